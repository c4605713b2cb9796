//! The models by name, for the command and for Python. Training is costly, so none of them is cross-validated:
//! each stops early on held-out samples instead.

use tenrail_core::model::{Learner, Model, Recipe, Request, Task};
use tenrail_core::{Result, Stored};

use crate::boltzmann::{ContrastiveDivergence, Coupling, Dbm, Dbn, Units};
use crate::circuit::{Convac, Form, Functions};
use crate::generalized::Pooling;
use crate::layers::{Factorization, Feedforward};
use crate::mixture::Tmm;
use crate::tape::Precision;
use crate::trainer::{Optimizer, Trainer};

/// Every model of this crate, by name.
///
/// ```
/// use tenrail_core::model::Task;
///
/// let recipes = tenrail_deep::catalog();
/// assert!(recipes.iter().any(|r| r.name() == "tmm" && r.tasks().contains(&Task::Unsupervised)));
/// # Ok::<(), tenrail_core::Error>(())
/// ```
pub fn catalog() -> Vec<Recipe> {
    vec![convac(), rectifier(), tmm(), rbm(), dbn(), dbm(), mlp(), cnn()]
}

/// Applies each setter whose value is given.
macro_rules! set {
    ($learner:expr, $($setter:ident: $value:expr),+ $(,)?) => {{
        let mut learner = $learner;
        $(if let Some(value) = $value {
            learner = learner.$setter(value);
        })+
        learner
    }};
}

/// A recipe with its own settings, and then the trainer's.
fn recipe<L: Learner<Model: Model + Stored + 'static> + 'static>(
    (name, about): (&'static str, &'static str),
    tasks: &'static [Task],
    settings: &[(&'static str, &'static str)],
    learner: fn(&Request<'_>, Trainer) -> Result<L>,
) -> Recipe {
    let train = move |request: &Request<'_>| {
        learner(request, trainer(request)?)?.train(request.x, request.y)
    };
    settings
        .iter()
        .chain(TRAINER)
        .fold(Recipe::new(name, about, tasks, train), |recipe, (name, about)| {
            recipe.setting(name, about)
        })
}

const TRAINER: &[(&str, &str)] = &[
    ("optimizer", "adam (the default) or sgd"),
    ("rate", "the highest learning rate; by default one that suits the model"),
    ("epochs", "the passes over the data; by default 30, and more for few samples"),
    ("batch", "the samples in a step; 32 by default"),
    ("weight_decay", "how fast the weights shrink; 0 by default"),
    (
        "held_out",
        "the part of the samples that chooses the best epoch; 0.1 by default, or 0 for a Boltzmann machine",
    ),
    ("patience", "the epochs without improvement that end training; half of all by default"),
    ("precision", "f32 (the default) or f64"),
];

fn trainer(request: &Request<'_>) -> Result<Trainer> {
    let settings = &request.settings;
    let epochs = [settings.count("epochs")?, request.max_iters].into_iter().flatten().min();
    Ok(set!(
        Trainer::new().seed(request.seed).control(request.control.clone()),
        optimizer: settings.one_of("optimizer", Optimizer::NAMES)?,
        rate: settings.real("rate")?,
        max_iters: epochs,
        batch: settings.count("batch")?,
        weight_decay: settings.real("weight_decay")?,
        held_out: settings.real("held_out")?,
        patience: settings.count("patience")?,
        precision: settings.one_of("precision", Precision::NAMES)?,
    ))
}

const CIRCUIT: &[(&str, &str)] = &[
    (
        "functions",
        "of a patch: relu (the default), sigmoid, tanh, gaussian, gabor, polynomial or spline",
    ),
    ("features", "the functions of a patch, the constant among them; 8 to 32 by default"),
    ("patch", "the side of a patch; by default a quarter of an image's"),
    ("stride", "the step between patches; by default half a patch for cp and ht, else a whole one"),
    ("ranks", "the channels of each layer, or the rank of each bond; the last holds for the rest"),
    ("windows", "the positions that each layer pools; by default 4 for ht and 2 for tree"),
    ("shared", "whether a layer's positions share their weights; false by default"),
    (
        "dropout",
        "the part of the patches left out at each step; by default 0.25 where they overlap",
    ),
];

fn circuit(request: &Request<'_>, trainer: Trainer) -> Result<Convac> {
    let settings = &request.settings;
    Ok(set!(
        Convac::new(settings.one_of("form", Form::NAMES)?.unwrap_or(Form::Ht)).trainer(trainer),
        functions: settings.one_of("functions", Functions::NAMES)?,
        features: settings.count("features")?,
        patch: settings.count("patch")?,
        stride: settings.count("stride")?,
        ranks: settings.counts("ranks")?.as_deref(),
        windows: settings.counts("windows")?.as_deref(),
        shared: settings.flag("shared")?,
        periodic: settings.flag("periodic")?,
        dropout: settings.real("dropout")?,
    ))
}

fn convac() -> Recipe {
    let own = [
        (
            "form",
            "ht (the default), cp, tree, tt, qtt, tt-matrix, ring, mera, ternary-mera, peps or honeycomb",
        ),
        ("periodic", "whether a MERA is closed to a ring; false by default"),
    ];
    recipe(
        ("convac", "a convolutional arithmetic circuit"),
        &[Task::Classification],
        &[&own, CIRCUIT].concat(),
        circuit,
    )
}

fn rectifier() -> Recipe {
    let own = [("form", "ht (the default) or cp"), ("pooling", "max (the default) or average")];
    recipe(
        ("rectifier", "a convolutional rectifier network"),
        &[Task::Classification],
        &[&own, CIRCUIT].concat(),
        |request, trainer| {
            let pooling = request
                .settings
                .one_of("pooling", &[("max", Pooling::Max), ("average", Pooling::Average)])?;
            Ok(circuit(request, trainer)?.pooling(pooling.unwrap_or(Pooling::Max)))
        },
    )
}

fn tmm() -> Recipe {
    let own = [
        ("components", "the distributions of a patch; 8 to 32 by default"),
        (
            "levels",
            "makes them categorical, for whole numbers below this; by default they are normal",
        ),
        ("patch", "the side of a patch; by default an eighth of an image's"),
        ("ranks", "the channels of each layer; the last holds for the rest"),
        ("windows", "the positions that each layer pools; 4 by default"),
        ("shared", "whether a layer's positions share their weights; false by default"),
        ("generative", "the likelihood's share of the loss, from 0 to 1; 0.5 by default"),
        (
            "dropout",
            "the part of the entries integrated out at each step; by default 0.25 for images",
        ),
        (
            "min_variance",
            "a component's least variance over the data's; 0.1, or 0.01 if only generative",
        ),
    ];
    let about = ("tmm", "a tensorial mixture model, which takes NaN as missing");
    recipe(about, &[Task::Classification, Task::Unsupervised], &own, |request, trainer| {
        let settings = &request.settings;
        Ok(set!(
            Tmm::new().trainer(trainer),
            components: settings.count("components")?,
            levels: settings.count("levels")?,
            patch: settings.count("patch")?,
            ranks: settings.counts("ranks")?.as_deref(),
            windows: settings.counts("windows")?.as_deref(),
            shared: settings.flag("shared")?,
            generative: settings.real("generative")?,
            dropout: settings.real("dropout")?,
            min_variance: settings.real("min_variance")?,
        ))
    })
}

const MACHINE: &[(&str, &str)] = &[
    ("units", "binary or gaussian; by default binary if all the data lies from 0 to 1"),
    ("noise", "the deviation of a Gaussian unit, relative to the data's; 0.5 by default"),
    ("sweeps", "the Gibbs sweeps for each step; 1 by default"),
    ("persistent", "whether the chains live on from step to step; true by default"),
];

fn machine(
    request: &Request<'_>,
    hidden: &[usize],
    trainer: Trainer,
) -> Result<ContrastiveDivergence> {
    let settings = &request.settings;
    Ok(set!(
        ContrastiveDivergence::new(hidden).trainer(trainer),
        units: settings.one_of("units", Units::NAMES)?,
        noise: settings.real("noise")?,
        sweeps: settings.count("sweeps")?,
        persistent: settings.flag("persistent")?,
    ))
}

/// The default width of a hidden layer: twice a sample's entries, from 16 to `most`.
fn width(request: &Request<'_>, most: usize) -> usize {
    (2 * request.x.len() / request.x.shape()[0]).next_power_of_two().clamp(16, most)
}

fn rbm() -> Recipe {
    let own = [
        ("hidden", "the hidden units, or their shape; 16 to 128 by default"),
        (
            "coupling",
            "the weights: full (the default), cp (tensor-variate), tt, or tt-matrix (matrix-variate at rank 1)",
        ),
        ("rank", "the rank of those weights; by default 32 for cp, 8 for tt and 1 for tt-matrix"),
        ("groups", "the sizes of a sample's parts, which makes a higher-order machine"),
    ];
    let about = ("rbm", "a restricted Boltzmann machine, which predicts its hidden units");
    recipe(about, &[Task::Unsupervised], &[&own, MACHINE].concat(), |request, trainer| {
        let (settings, shape) = (&request.settings, &request.x.shape()[1..]);
        let (coupling, groups) = (
            settings.one_of("coupling", Coupling::NAMES)?.unwrap_or(Coupling::Full),
            settings.counts("groups")?,
        );
        let (hidden, rank) = match coupling {
            Coupling::TtMatrix if groups.is_none() => {
                (shape.iter().map(|size| size.div_ceil(2)).collect(), 1)
            }
            Coupling::TtMatrix | Coupling::Tt => (vec![width(request, 128)], 8),
            _ => (vec![width(request, 128)], 32),
        };
        let learner = machine(request, &settings.counts("hidden")?.unwrap_or(hidden), trainer)?;
        Ok(
            set!(learner.coupling(coupling, settings.count("rank")?.unwrap_or(rank)), groups: groups.as_deref()),
        )
    })
}

const LAYERS: (&str, &str) =
    ("hidden", "the units of each hidden layer; by default 16 to 128, and then half that");

/// The first layer's method, and the widths above it.
fn stack(request: &Request<'_>, trainer: Trainer) -> Result<(ContrastiveDivergence, Vec<usize>)> {
    let first = width(request, 128);
    let hidden = request.settings.counts("hidden")?.unwrap_or(vec![first, first / 2]);
    Ok((machine(request, &hidden[..1], trainer)?, hidden[1..].to_vec()))
}

fn dbn() -> Recipe {
    let about = ("dbn", "a deep belief network, which predicts its top units");
    recipe(about, &[Task::Unsupervised], &[&[LAYERS], MACHINE].concat(), |request, trainer| {
        stack(request, trainer).map(|(first, above)| Dbn::new(first, &above))
    })
}

fn dbm() -> Recipe {
    let about = ("dbm", "a deep Boltzmann machine, which predicts its top units");
    recipe(about, &[Task::Unsupervised], &[&[LAYERS], MACHINE].concat(), |request, trainer| {
        stack(request, trainer).map(|(first, above)| Dbm::new(first, &above))
    })
}

const SUPERVISED: &[Task] = &[Task::Classification, Task::Regression];
const LINEAR: [(&str, &str); 2] = [
    ("matrices", "the hidden layers' weights: tt-matrix (the default), low-rank or dense"),
    ("rank", "the largest rank of a weight; 16 by default"),
];

fn feedforward(request: &Request<'_>, hidden: Vec<usize>, trainer: Trainer) -> Result<Feedforward> {
    let settings = &request.settings;
    Ok(set!(
        Feedforward::new(&settings.counts("hidden")?.unwrap_or(hidden)).trainer(trainer),
        channels: settings.counts("channels")?.as_deref(),
        kernel: settings.count("kernel")?,
        kernels: settings.one_of("kernels", Factorization::NAMES)?,
        matrices: settings.one_of("matrices", Factorization::NAMES)?,
        rank: settings.count("rank")?,
        pretrained: settings.flag("pretrained")?,
    ))
}

fn mlp() -> Recipe {
    let own = [
        ("hidden", "the units of each hidden layer; by default one of 64 to 256"),
        (
            "pretrained",
            "whether to start from a deep belief network, with dense layers; false by default",
        ),
    ];
    recipe(
        ("mlp", "a network of factorized linear layers"),
        SUPERVISED,
        &[own, LINEAR].concat(),
        |request, trainer| feedforward(request, vec![width(request, 256).max(64)], trainer),
    )
}

fn cnn() -> Recipe {
    let own = [
        ("channels", "the channels of each convolution, whose stride is 2; 16,32 by default"),
        ("kernel", "the side of a kernel; 5 by default"),
        ("kernels", "their format: tucker (the default), cp or dense"),
        ("hidden", "the units of each linear layer before the output; none by default"),
    ];
    recipe(
        ("cnn", "a network of factorized convolutions"),
        SUPERVISED,
        &[&own[..], &LINEAR].concat(),
        |request, trainer| {
            let learner = feedforward(request, Vec::new(), trainer)?;
            Ok(if request.settings.get("channels").is_some() {
                learner
            } else {
                learner.channels(&[16, 32])
            })
        },
    )
}
