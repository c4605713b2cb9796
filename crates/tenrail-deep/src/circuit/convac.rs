//! Choosing a circuit's architecture, and training it on the cross-entropy.

use tenrail_core::model::samples::{Missing, check_new, check_training, select};
use tenrail_core::model::{Classes, Learner, Model, Targets};
use tenrail_core::{Fit, Result, Rng, Tensor, ensure, setters};

use super::forms::{self, Sizes};
use super::geometry::Patches;
use super::layered::Layered;
use super::{Body, Circuit, Functions, NAME, Representation};
use crate::data::{self, Scaling};
use crate::generalized::Pooling;
use crate::options::named;
use crate::tape::{Tape, Var};
use crate::trainer::{Defaults, Objective, Trainer};

named! {
    /// The network that holds a circuit's coefficient tensor.
    Form {
        /// CP: one hidden layer, pooled over all positions.
        Cp = "cp",
        /// Hierarchical Tucker with diagonal cores: 1 x 1 convolutions, each followed by pooling.
        Ht = "ht",
        /// A tree with full cores. With windows of 2 it is the plain hierarchical Tucker format.
        Tree = "tree",
        /// A train along the positions, row by row.
        Tt = "tt",
        /// A train with a core for each prime factor of the number of features.
        Qtt = "qtt",
        /// A train whose cores take two neighbouring positions, as rows and columns.
        TtMatrix = "tt-matrix",
        /// A ring.
        Ring = "ring",
        /// A binary MERA along the positions. As a classifier its cores are not kept isometric.
        Mera = "mera",
        /// A ternary MERA.
        TernaryMera = "ternary-mera",
        /// A PEPS on the grid of positions, contracted exactly.
        Peps = "peps",
        /// A honeycomb on that grid, as a brick wall that is closed along its last line.
        Honeycomb = "honeycomb",
    }
}

/// Trains a [`Circuit`].
///
/// ```
/// use tenrail_core::model::{Learner, Model, scores};
/// use tenrail_core::{Rng, Tensor};
/// use tenrail_deep::{Convac, Form};
///
/// // The class is the sign of a product, which no linear model can tell.
/// let x = Tensor::<f64>::random(&[400, 4], &mut Rng::new(0))?;
/// let y: Vec<i64> = x.as_slice().chunks(4).map(|v| i64::from(v[0] * v[3] > 0.0)).collect();
/// let circuit = Convac::new(Form::Ht).fit(&x, &y)?.value;
/// let truth = tenrail_core::model::Labels::from_integers(&y);
/// assert!(scores::accuracy(circuit.predict(&x)?.labels()?, &truth)? > 0.9);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Convac {
    form: Form,
    pooling: Pooling,
    functions: Functions,
    features: Option<usize>,
    patch: Option<usize>,
    stride: Option<usize>,
    ranks: Option<Vec<usize>>,
    windows: Option<Vec<usize>>,
    shared: bool,
    periodic: bool,
    dropout: Option<f64>,
    trainer: Trainer,
}

impl Convac {
    /// An arithmetic circuit of this form on rectified neurons, with sizes that follow from the samples' shape.
    pub fn new(form: Form) -> Self {
        Self {
            form,
            pooling: Pooling::Product,
            functions: Functions::Relu,
            features: None,
            patch: None,
            stride: None,
            ranks: None,
            windows: None,
            shared: false,
            periodic: false,
            dropout: None,
            trainer: Trainer::new(),
        }
    }

    setters! {
        /// Chooses the pooling. Max and average pooling make a rectifier network, of the form `Cp` or `Ht`.
        pooling: Pooling;
        /// Chooses the representation functions.
        functions: Functions;
        /// Sets the features of a patch, the constant among them: by default 8, up to 32 for larger patches.
        features: usize;
        /// Sets the side of a patch: by default a quarter of an image's, or a sixteenth of a vector of over 64 entries.
        patch: usize;
        /// Sets the step between patches: by default half a patch for `Cp` and `Ht`, and otherwise a whole one.
        stride: usize;
        /// Sets the channels of each layer of a tree, or the rank of each bond of a train. The last holds for all the
        /// rest. MERA, PEPS and honeycombs have one rank.
        ranks: &[usize];
        /// Sets the positions in a pooling window of each layer of `Ht` or `Tree`. The last holds for all the rest.
        /// The default is 4 for `Ht` and 2 for `Tree`.
        windows: &[usize];
        /// Shares the weights between the positions of a layer.
        shared: bool;
        /// Closes a MERA to a ring.
        periodic: bool;
        /// Leaves out this part of the patches at each step of training: by default a quarter where they overlap.
        dropout: f64;
        /// Sets the trainer.
        trainer: Trainer;
    }

    /// The circuit that training starts from, for samples like `x`.
    pub fn start(&self, x: &Tensor<f64>, classes: Classes) -> Result<Circuit> {
        check_training(NAME, x, &Targets::None, Missing::Refused)?;
        let (form, shape, rng) = (self.form, &x.shape()[1..], &mut self.trainer.rng());
        let layered = matches!(form, Form::Cp | Form::Ht);
        self.check(layered, classes.count())?;
        let side = self.patch.unwrap_or(if matches!(shape, [..=64]) {
            1
        } else {
            Patches::side_for(shape, 4)
        });
        let stride = self.stride.unwrap_or(if layered { (side / 2).max(1) } else { side });
        let entries = Patches::new(shape, side, stride)?.size();
        let features = self
            .features
            .unwrap_or(entries.next_power_of_two().clamp(8, if layered { 32 } else { 16 }));
        let mut representation =
            Representation::new(shape, side, stride, self.functions, features, rng)?;
        representation.scaling = Scaling::of_samples(x);
        let patches = &representation.patches;
        let ranks = self.ranks.clone().unwrap_or_else(|| match form {
            Form::Cp => vec![4 * features.min(32)],
            Form::Ht => [1, 2, 4].map(|growth| growth * features.clamp(16, 32)).to_vec(),
            Form::Tree | Form::Tt | Form::Qtt | Form::TtMatrix => vec![16],
            Form::Ring => vec![8],
            _ => vec![4],
        });
        data::check_sizes(NAME, "ranks", &ranks)?;
        let window = match form {
            Form::Cp => usize::MAX,
            Form::Ht => 4,
            _ => 2,
        };
        let windows = self.windows.clone().unwrap_or(vec![window]);
        let (body, weights) = if layered {
            let layered = Layered { pooling: self.pooling, windows, ranks, shared: self.shared };
            let weights = layered.start(patches, features, classes.count(), rng)?;
            (Body::Layered(layered), weights)
        } else {
            let sizes = Sizes {
                positions: patches.count(),
                features,
                classes: classes.count(),
                ranks: &ranks,
            };
            let tree = (form == Form::Tree)
                .then(|| forms::pooling_tree(&patches.pyramid(&windows)?, sizes.positions))
                .transpose()?;
            let plan = match (form, &tree) {
                (_, Some(tree)) => forms::tree(sizes, tree),
                (Form::Qtt, _) => forms::quantized(sizes),
                (Form::TtMatrix, _) => forms::chain(sizes, 2, 1),
                (Form::Ring, _) => forms::chain(sizes, 1, data::at_level(&ranks, sizes.positions)),
                (Form::Mera | Form::TernaryMera, _) => {
                    forms::mera(sizes, form == Form::TernaryMera, self.periodic)?
                }
                (Form::Peps | Form::Honeycomb, _) => {
                    forms::lattice(sizes, patches.grid(), form == Form::Honeycomb)
                }
                _ => forms::chain(sizes, 1, 1),
            };
            let (wiring, cores) = plan.start(self.shared, rng)?;
            (Body::Wired(wiring, tree), cores)
        };
        let precision = self.trainer.usual_precision();
        Circuit { representation, body, weights, exponent: 0, classes, precision }.checked()
    }

    fn check(&self, layered: bool, classes: usize) -> Result<()> {
        let (form, name) = (self.form, self.form.name());
        ensure!(classes > 0, invalid, NAME, "there are no classes");
        ensure!(
            layered || self.pooling == Pooling::Product,
            invalid,
            NAME,
            "{} pooling needs the form cp or ht, not {name}",
            self.pooling.name()
        );
        ensure!(
            self.windows.is_none() || matches!(form, Form::Ht | Form::Tree),
            invalid,
            NAME,
            "the form {name} has no choice of windows"
        );
        ensure!(
            !self.periodic || matches!(form, Form::Mera | Form::TernaryMera),
            invalid,
            NAME,
            "only a MERA can be made periodic, not the form {name}"
        );
        Ok(())
    }

    /// Trains on from `start`, whose architecture and classes are kept.
    pub fn fit_from(
        &self,
        x: &Tensor<f64>,
        y: impl Into<Targets>,
        start: &Circuit,
    ) -> Result<Fit<Circuit>> {
        self.train_from(x, &y.into(), start)
    }

    fn train_from(&self, x: &Tensor<f64>, y: &Targets, start: &Circuit) -> Result<Fit<Circuit>> {
        check_training(NAME, x, y, Missing::Refused)?;
        check_new(NAME, x, &start.sample_shape(), Missing::Refused)?;
        let labels = y.labels()?;
        ensure!(
            *labels.classes() == start.classes,
            invalid,
            NAME,
            "the labels' classes are not the circuit's"
        );
        let dropout =
            self.dropout.unwrap_or(if start.representation.patches.overlap() { 0.25 } else { 0.0 });
        data::check_fraction(NAME, "dropout", dropout)?;
        // A step changes every core of a chain at once, and their changes multiply.
        let rate = match &start.body {
            Body::Layered(layered) => {
                let widest = start
                    .representation
                    .patches
                    .pyramid(&layered.windows)?
                    .iter()
                    .flatten()
                    .map(Vec::len)
                    .max();
                let factors = widest.filter(|_| layered.pooling == Pooling::Product).unwrap_or(1);
                3e-3 * (16.0 / factors as f64).min(1.0)
            }
            Body::Wired(wiring, _) => (0.06 / wiring.cores.len() as f64).min(5e-3),
        };
        let defaults = Defaults { rate, precision: start.precision, ..Defaults::USUAL };
        let mut objective = CrossEntropy { circuit: start, x, classes: labels.indices(), dropout };
        self.trainer.run(&mut objective, start.all_parameters(), defaults)?.try_map(
            |mut parameters| {
                let mut circuit = start.clone();
                circuit.weights = parameters.split_off(start.representation.parameters.len());
                circuit.representation.parameters = parameters;
                circuit.checked()
            },
        )
    }
}

impl Learner for Convac {
    type Model = Circuit;

    fn train(&self, x: &Tensor<f64>, y: &Targets) -> Result<Fit<Circuit>> {
        check_training(NAME, x, y, Missing::Refused)?;
        self.train_from(x, y, &self.start(x, y.labels()?.classes().clone())?)
    }
}

struct CrossEntropy<'a> {
    circuit: &'a Circuit,
    x: &'a Tensor<f64>,
    classes: &'a [usize],
    dropout: f64,
}

impl Objective for CrossEntropy<'_> {
    fn samples(&self) -> usize {
        self.classes.len()
    }

    fn loss(
        &mut self,
        tape: &mut Tape,
        parameters: &[Var],
        batch: &[usize],
        rng: &mut Rng,
    ) -> Result<Var> {
        let logits = self.circuit.logits(
            tape,
            parameters,
            &select(self.x, batch)?,
            Some((self.dropout, rng)),
        )?;
        tape.cross_entropy(logits, &data::pick(self.classes, batch))
    }

    fn measure(&mut self, tape: &mut Tape, parameters: &[Var], batch: &[usize]) -> Result<f64> {
        let logits = self.circuit.logits(tape, parameters, &select(self.x, batch)?, None)?;
        data::brier_score(tape.value(logits)?, &data::pick(self.classes, batch))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::differences::check_objective;

    fn check(learner: Convac) {
        let x = Tensor::random(&[3, 4, 6], &mut Rng::new(1)).unwrap();
        let learner = learner.patch(2).stride(2).features(4).ranks(&[3, 2]);
        let circuit = learner.start(&x, Classes::Integers(vec![0, 1, 2])).unwrap();
        let mut objective =
            CrossEntropy { circuit: &circuit, x: &x, classes: &[2, 0, 1], dropout: 0.2 };
        check_objective(&format!("{learner:?}"), &mut objective, circuit.all_parameters());
    }

    #[test]
    fn gradients_of_every_form_pooling_and_representation() {
        for shared in [false, true] {
            Form::NAMES.iter().for_each(|&(_, form)| check(Convac::new(form).shared(shared)));
            for &(_, pooling) in Pooling::NAMES {
                [Form::Cp, Form::Ht]
                    .into_iter()
                    .for_each(|form| check(Convac::new(form).pooling(pooling).shared(shared)));
            }
        }
        Functions::NAMES
            .iter()
            .for_each(|&(_, functions)| check(Convac::new(Form::Ht).functions(functions)));
        check(Convac::new(Form::Mera).periodic(true));
    }
}
