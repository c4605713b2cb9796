//! Restricted Boltzmann machines (Smolensky, 1986), whose weights may be a tensor network, and stacks of them.
//!
//! The energy is `F(v) - a·v - b·h - <W, v ∘ h>`, where `F` is 0 for binary units and `|v|² / 2` for Gaussian ones.
//! A higher-order machine (Sejnowski, 1986) splits `v` into groups, and has a mode of `W` for each. A Gibbs sweep
//! costs one product with the weights' cores for each group, and one for the hidden units.

mod belief;
mod contrastive;
mod coupling;
mod deep;
mod gibbs;
mod inverse;
mod network;
mod partition;

use std::sync::OnceLock;

pub use belief::{BeliefNetwork, Dbn};
pub use contrastive::ContrastiveDivergence;
pub use coupling::Coupling;
pub use deep::{Dbm, DeepMachine};
use gibbs::respond;
pub use inverse::RbmFromTt;
pub use network::{RbmNetwork, RbmTt};
pub use partition::{Annealing, LogPartition};
use tenrail_core::model::samples::{Missing, check_new};
use tenrail_core::model::{Model, Targets};
use tenrail_core::{Matrix, Record, Result, Stored, Tensor, ensure};
use tenrail_linalg::memory;

use crate::data::{self, Scaling};
use crate::options::named;
use crate::tape::{Precision, Tape, Var};
use crate::wiring::Wiring;

const NAME: &str = "Boltzmann machine";

type Forward<'a> = dyn Fn(&mut Tape, &[Var], &Tensor<f64>) -> Result<Var> + Sync + 'a;

named! {
    /// The kind of the visible units.
    Units {
        /// 0 or 1. A value between them counts as a probability, except in a likelihood.
        Binary = "binary",
        /// Real numbers with normal noise.
        Gaussian = "gaussian",
    }
}

/// A restricted Boltzmann machine with binary hidden units. [`ContrastiveDivergence`] trains one.
///
/// [`Model::transform`] and [`Model::predict`] give the probability that each hidden unit is on.
///
/// ```
/// use tenrail_core::model::Model;
/// use tenrail_core::{Matrix, Tensor};
/// use tenrail_deep::{Rbm, Units};
///
/// let rbm = Rbm::new(Units::Binary, Matrix::from_vec(2, 1, vec![2.0, 2.0])?, &[-1.0, -1.0], &[-2.0])?;
/// let states = Tensor::from_vec(&[4, 2], vec![0.0, 0.0, 0.0, 1.0, 1.0, 0.0, 1.0, 1.0])?;
/// let total: f64 = rbm.log_likelihood(&states)?.iter().map(|log| log.exp()).sum();
/// assert!((total - 1.0).abs() < 1e-12);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Rbm {
    sample_shape: Vec<usize>,
    scaling: Scaling,
    /// How many of the visible units, from the first on, are Gaussian.
    gaussian: usize,
    /// The weights' wiring: a group of legs for each group of visible units, and then one for the hidden.
    wiring: Wiring,
    /// The size of each group of visible units.
    groups: Vec<usize>,
    /// The visible biases, the hidden biases, and the weights' cores.
    parameters: Vec<Tensor<f64>>,
    /// The visible biases of the machine without weights that annealing and sampling start from.
    base: Tensor<f64>,
    precision: Precision,
    log_partition: OnceLock<LogPartition>,
}

impl Rbm {
    /// The machine with these weights `(visible, hidden)` and biases. Gaussian units have a variance of 1.
    pub fn new(
        units: Units,
        weights: Matrix<f64>,
        visible_biases: &[f64],
        hidden_biases: &[f64],
    ) -> Result<Self> {
        let visible = weights.rows();
        let parameters =
            vec![visible_biases.to_vec().into(), hidden_biases.to_vec().into(), weights.into()];
        Self::full(if units == Units::Gaussian { visible } else { 0 }, parameters)
    }

    /// A machine with one matrix of weights.
    fn full(gaussian: usize, parameters: Vec<Tensor<f64>>) -> Result<Self> {
        Self::assemble(
            &[parameters[0].len()],
            gaussian,
            Wiring::new(vec![vec![0, 1]], vec![vec![0], vec![1]]),
            parameters,
        )
    }

    fn assemble(
        sample_shape: &[usize],
        gaussian: usize,
        wiring: Wiring,
        parameters: Vec<Tensor<f64>>,
    ) -> Result<Self> {
        ensure!(
            parameters.len() > 2 && wiring.legs.len() > 1,
            shape,
            NAME,
            "it needs biases and weights"
        );
        let mut groups = wiring.shape(&parameters[2..])?;
        let (hidden, visible) =
            (groups.pop().unwrap_or(0), memory::checked_len(NAME, sample_shape)?);
        let covered = groups.iter().try_fold(0usize, |sum, &size| sum.checked_add(size));
        ensure!(
            covered == Some(visible),
            shape,
            NAME,
            "the groups {groups:?} do not make a sample of shape {sample_shape:?}"
        );
        data::check_shapes(NAME, &parameters[..2], &[vec![visible], vec![hidden]])?;
        data::check_finite(NAME, &parameters)?;
        ensure!(gaussian <= visible, shape, NAME, "it has fewer than {gaussian} visible units");
        ensure!(
            gaussian == 0 || groups.len() == 1,
            invalid,
            NAME,
            "a higher-order machine needs binary units: with Gaussian ones it has no distribution"
        );
        Ok(Self {
            sample_shape: sample_shape.to_vec(),
            scaling: Scaling::identity(),
            gaussian,
            wiring,
            groups,
            base: parameters[0].clone(),
            parameters,
            precision: Precision::F64,
            log_partition: OnceLock::new(),
        })
    }

    /// The visible biases. Those of a trained Gaussian machine are for data in units of its noise, about its mean.
    pub fn visible_biases(&self) -> &[f64] {
        self.parameters[0].as_slice()
    }

    /// The hidden biases.
    pub fn hidden_biases(&self) -> &[f64] {
        self.parameters[1].as_slice()
    }

    /// The dense weights, with a mode for each group of visible units and one for the hidden.
    pub fn weights(&self) -> Result<Tensor<f64>> {
        self.wiring.expand(&self.parameters[2..])
    }

    fn visible(&self) -> usize {
        self.parameters[0].len()
    }

    fn hidden(&self) -> usize {
        self.parameters[1].len()
    }

    /// The samples as rows of visible units.
    fn states(&self, x: &Tensor<f64>) -> Result<Tensor<f64>> {
        states(x, &self.sample_shape, &self.scaling, self.gaussian)
    }

    /// Each group's part of `x`, along `mode`.
    fn split(&self, tape: &mut Tape, x: Var, mode: usize) -> Result<Vec<Var>> {
        if self.groups.len() == 1 {
            return Ok(vec![x]);
        }
        let mut next = 0;
        let part = |&size: &usize| {
            next += size;
            tape.gather(x, mode, (next - size..next).map(Some).collect())
        };
        self.groups.iter().map(part).collect()
    }

    /// The log-odds of the hidden units.
    fn hidden_input(&self, tape: &mut Tape, parameters: &[Var], visible: Var) -> Result<Var> {
        let groups = self.split(tape, visible, 1)?;
        let field = self.wiring.apply(tape, &parameters[2..], &groups, groups.len(), None)?;
        tape.add(field, parameters[1])
    }

    /// The log-odds, or the means, of one group of visible units, given the other groups and then the hidden.
    fn visible_input(
        &self,
        tape: &mut Tape,
        parameters: &[Var],
        others: &[Var],
        group: usize,
    ) -> Result<Var> {
        let field = self.wiring.apply(tape, &parameters[2..], others, group, None)?;
        let biases = self.split(tape, parameters[0], 0)?[group];
        tape.add(field, biases)
    }

    /// Minus the free energy `(sample, 1)`, without the Gaussian units' own term, which has no parameter.
    fn harmony(&self, tape: &mut Tape, parameters: &[Var], states: &Tensor<f64>) -> Result<Var> {
        let visible = tape.constant(states);
        let input = self.hidden_input(tape, parameters, visible)?;
        let (experts, own) =
            (tape.softplus(input)?, tape.einsum("bv,v->b", visible, parameters[0])?);
        let (experts, own) =
            (tape.sum_over(experts, 1)?, tape.reshape(own, &[states.shape()[0], 1])?);
        tape.add(experts, own)
    }

    /// `forward` of the rows of `x`, with the parameters as constants.
    fn evaluate(
        &self,
        x: &Tensor<f64>,
        precision: Precision,
        forward: &Forward<'_>,
    ) -> Result<Tensor<f64>> {
        data::evaluate(NAME, x, precision, &|tape, x| {
            let parameters = tape.constants(&self.parameters);
            forward(tape, &parameters, x)
        })
    }

    /// The logarithm of each state's unnormalized probability.
    fn log_weights(&self, states: &Tensor<f64>) -> Result<Vec<f64>> {
        let harmony = self.evaluate(states, Precision::F64, &|tape, parameters, x| {
            self.harmony(tape, parameters, x)
        })?;
        let own = states
            .as_slice()
            .chunks(self.visible())
            .map(|v| 0.5 * tenrail_linalg::vector::sum_squares(&v[..self.gaussian]));
        let logs = Tensor::from(
            harmony.as_slice().iter().zip(own).map(|(h, own)| h - own).collect::<Vec<_>>(),
        );
        data::check_output(NAME, &logs, Precision::F64)?;
        Ok(logs.into_vec())
    }

    fn hidden_means(&self, states: &Tensor<f64>) -> Result<Tensor<f64>> {
        self.evaluate(states, self.precision, &|tape, parameters, x| {
            let visible = tape.constant(x);
            let input = self.hidden_input(tape, parameters, visible)?;
            tape.sigmoid(input)
        })
    }

    /// The inputs of the visible units of a machine with one group, given the hidden.
    fn visible_inputs(&self, hidden: &Tensor<f64>, precision: Precision) -> Result<Tensor<f64>> {
        self.evaluate(hidden, precision, &|tape, parameters, x| {
            let hidden = tape.constant(x);
            self.visible_input(tape, parameters, &[hidden], 0)
        })
    }

    /// Each sample's free energy, `-ln Σ_h exp(-E(v, h))`.
    pub fn free_energy(&self, x: &Tensor<f64>) -> Result<Vec<f64>> {
        Ok(self.log_weights(&self.states(x)?)?.into_iter().map(|log| -log).collect())
    }
}

/// Checks samples, and gives them as rows of units.
fn states(
    x: &Tensor<f64>,
    sample_shape: &[usize],
    scaling: &Scaling,
    gaussian: usize,
) -> Result<Tensor<f64>> {
    check_new(NAME, x, sample_shape, Missing::Refused)?;
    let states = data::flat(scaling.apply(x))?;
    let mut binary = states.as_slice().chunks(states.shape()[1]).flat_map(|row| &row[gaussian..]);
    if let Some(value) = binary.find(|v| !(0.0..=1.0).contains(*v)) {
        ensure!(false, invalid, NAME, "binary units need values from 0 to 1, not {value}");
    }
    Ok(states)
}

/// The log-likelihoods of samples, from the `logs` of their `states`, whose binary units must be 0 or 1.
fn in_units(
    logs: Vec<f64>,
    x: &Tensor<f64>,
    states: &Tensor<f64>,
    scaling: &Scaling,
    gaussian: usize,
) -> Result<Vec<f64>> {
    let mut binary = states.as_slice().chunks(states.shape()[1]).flat_map(|row| &row[gaussian..]);
    if let Some(value) = binary.find(|v| v.fract() != 0.0) {
        ensure!(
            false,
            invalid,
            NAME,
            "the likelihood of binary units needs values of 0 or 1, not {value}"
        );
    }
    Ok(data::add_sums(logs.into(), &scaling.log_jacobians(x), 1).into_vec())
}

/// The binary states of so many units whose numbers lie in `range`, the first unit the most significant.
fn enumerate(units: usize, range: std::ops::Range<usize>) -> Result<Tensor<f64>> {
    Tensor::from_fn(&[range.len(), units], |i| {
        ((range.start + i[0]) >> (units - 1 - i[1]) & 1) as f64
    })
}

impl Model for Rbm {
    fn sample_shape(&self) -> Vec<usize> {
        self.sample_shape.clone()
    }

    fn parameters(&self) -> usize {
        data::count(&self.parameters)
    }

    fn predict(&self, x: &Tensor<f64>) -> Result<Targets> {
        self.transform(x).map(Targets::Values)
    }

    fn transform(&self, x: &Tensor<f64>) -> Result<Tensor<f64>> {
        let shape = self.wiring.leg_sizes(&self.parameters[2..])?.pop().unwrap_or_default();
        self.hidden_means(&self.states(x)?)?.reshape(&[&x.shape()[..1], &shape].concat())
    }

    /// Exact for a small machine, and otherwise an estimate: see [`Rbm::log_partition`].
    fn log_likelihood(&self, x: &Tensor<f64>) -> Result<Vec<f64>> {
        let states = self.states(x)?;
        let logs = in_units(self.log_weights(&states)?, x, &states, &self.scaling, self.gaussian)?;
        let total = self.log_partition()?.value;
        Ok(logs.into_iter().map(|log| log - total).collect())
    }
}

impl Stored for Rbm {
    fn to_record(&self) -> Record {
        Record::new("rbm", 1)
            .with("sample_shape", &self.sample_shape)
            .with("scaling", &self.scaling)
            .with("gaussian", &self.gaussian)
            .with("wiring", &self.wiring)
            .with("parameters", &self.parameters)
            .with("base", &self.base)
            .with("precision", &self.precision)
    }

    fn from_record(record: &Record) -> Result<Self> {
        let shape: Vec<usize> = record.expect("rbm", 1)?.get("sample_shape")?;
        let plain = Self::assemble(
            &shape,
            record.get("gaussian")?,
            record.get("wiring")?,
            record.get("parameters")?,
        )?;
        let read = Self {
            scaling: record.get("scaling")?,
            base: record.get("base")?,
            precision: record.get("precision")?,
            ..plain
        };
        read.scaling.check(read.visible())?;
        data::check_shapes(NAME, std::slice::from_ref(&read.base), &[vec![read.visible()]])?;
        Ok(read)
    }
}
