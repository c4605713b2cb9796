//! The models by name, for the command and for Python. Training is costly, so none of them is cross-validated:
//! each stops early on held-out samples instead.

use tenrail_core::model::{Learner, Model, Recipe, Request, Task};
use tenrail_core::{Result, Stored};

use crate::{Convac, Form, Functions, Optimizer, Pooling, Precision, Tmm, Trainer};

/// Every model of this crate, by name.
pub fn catalog() -> Vec<Recipe> {
    vec![convac(), rectifier(), tmm()]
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
    ("held_out", "the part of the samples that chooses the best epoch; 0.1 by default"),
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
    ("functions", "of a patch: relu (the default), sigmoid, tanh, gaussian, gabor or polynomial"),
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
            "the least variance of a component, relative to the data's; 0.01 by default",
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
