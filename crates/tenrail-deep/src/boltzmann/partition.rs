//! The partition function: by summing over the smaller side, or by annealed importance sampling (Neal, 2001;
//! Salakhutdinov and Murray, 2008).

use std::f64::consts::{LN_2, TAU};

use tenrail_core::optim::loss::{log_sum_exp, softplus};
use tenrail_core::{Control, Result, Rng, Tensor, TryVec, ensure, setters};
use tenrail_linalg::vector;

use super::{NAME, Rbm, enumerate};
use crate::data;
use crate::tape::{Precision, Tape};

/// The most states times units that are summed over without being asked, and the most units if asked.
const CHEAP: f64 = 1e8;
const MOST_UNITS: usize = 30;
/// The states in one pass.
const PASS: usize = 4096;

/// The logarithm of a partition function.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct LogPartition {
    /// Its value.
    pub value: f64,
    /// The standard error of an estimate, from the spread of its chains; `None` if the value is exact. Near 1, a
    /// single chain rules the estimate, which then tends to be too low: use more temperatures.
    pub standard_error: Option<f64>,
}

impl Rbm {
    /// The logarithm of the partition function: exact if one side has about 20 units or fewer, and otherwise by
    /// the default [`Annealing`]. It is computed once.
    pub fn log_partition(&self) -> Result<LogPartition> {
        if let Some(known) = self.log_partition.get() {
            return Ok(*known);
        }
        let states = (self.summed_side().0 as f64).exp2();
        let found = if states * (self.visible() + self.hidden()) as f64 <= CHEAP {
            LogPartition { value: self.exact_log_partition()?, standard_error: None }
        } else {
            Annealing::new().estimate(self)?
        };
        Ok(*self.log_partition.get_or_init(|| found))
    }

    /// The units whose states are enumerated, and whether they are the hidden ones.
    fn summed_side(&self) -> (usize, bool) {
        let by_hidden =
            self.groups.len() == 1 && (self.gaussian > 0 || self.hidden() < self.visible());
        (if by_hidden { self.hidden() } else { self.visible() }, by_hidden)
    }

    /// The logarithm of the partition function, by summing over every state of one side, of up to 30 units.
    pub fn exact_log_partition(&self) -> Result<f64> {
        let (units, by_hidden) = self.summed_side();
        ensure!(
            units <= MOST_UNITS,
            too_large,
            NAME,
            "{units} units have too many states to sum over; anneal instead"
        );
        let pass = |first: usize| {
            let states = enumerate(units, first..(first + PASS).min(1 << units))?;
            Ok(log_sum_exp(&if by_hidden {
                self.hidden_log_weights(&states)?
            } else {
                self.log_weights(&states)?
            }))
        };
        Ok(log_sum_exp(&(0..1 << units).step_by(PASS).map(pass).try_vec()?))
    }

    /// The logarithm of each hidden state's unnormalized probability, in a machine with one group.
    pub(super) fn hidden_log_weights(&self, hidden: &Tensor<f64>) -> Result<Vec<f64>> {
        let inputs = self.visible_inputs(hidden, Precision::F64)?;
        let rows =
            inputs.as_slice().chunks(self.visible()).zip(hidden.as_slice().chunks(self.hidden()));
        Ok(rows
            .map(|(input, h)| {
                self.log_sum_over_visible(input) + vector::dot(h, self.hidden_biases())
            })
            .collect())
    }

    /// The logarithm of the sum, or integral, over independent visible units with these inputs.
    fn log_sum_over_visible(&self, inputs: &[f64]) -> f64 {
        let (real, binary) = inputs.split_at(self.gaussian);
        0.5 * (vector::sum_squares(real) + real.len() as f64 * TAU.ln())
            + binary.iter().map(|&v| softplus(v)).sum::<f64>()
    }
}

/// Estimates a machine's partition function, by chains that pass from a machine without weights to it.
///
/// ```
/// use tenrail_core::Matrix;
/// use tenrail_deep::{Annealing, Rbm, Units};
///
/// let rbm = Rbm::new(Units::Binary, Matrix::from_vec(2, 1, vec![2.0, 1.0])?, &[-1.0, 0.0], &[-1.0])?;
/// let estimate = Annealing::new().temperatures(200).estimate(&rbm)?;
/// assert!((estimate.value - rbm.exact_log_partition()?).abs() < 0.05);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Annealing {
    chains: usize,
    temperatures: usize,
    seed: u64,
    control: Control,
}

impl Default for Annealing {
    fn default() -> Self {
        Self::new()
    }
}

impl Annealing {
    /// 64 chains through 2,000 temperatures.
    pub fn new() -> Self {
        Self { chains: 64, temperatures: 2000, seed: 0, control: Control::new() }
    }

    setters! {
        /// Sets the number of chains.
        chains: usize;
        /// Sets the number of temperatures, each of which takes one Gibbs sweep.
        temperatures: usize;
        /// Seeds the chains.
        seed: u64;
        control;
    }

    /// The estimate, with its standard error.
    pub fn estimate(&self, rbm: &Rbm) -> Result<LogPartition> {
        let (chains, steps, rng) = (self.chains, self.temperatures, &mut Rng::new(self.seed));
        ensure!(
            chains >= 2 && steps >= 1,
            invalid,
            NAME,
            "annealing needs at least 2 chains and a temperature"
        );
        let mut states = rbm.base_states(chains, rng)?;
        let mut logs = vec![
            rbm.log_sum_over_visible(rbm.base.as_slice())
                + rbm.hidden() as f64 * LN_2;
            chains
        ];
        let mut shift = rbm.parameters[0].clone();
        shift.axpy(-1.0, &rbm.base)?;
        for step in 1..=steps {
            self.control.check(NAME)?;
            let (before, heat) = ((step - 1) as f64 / steps as f64, step as f64 / steps as f64);
            let mut tape = Tape::new(rbm.precision);
            let (parameters, visible) = (tape.constants(&rbm.parameters), tape.constant(&states));
            let input = rbm.hidden_input(&mut tape, &parameters, visible)?;
            let input = tape.value(input)?;
            let rows =
                states.as_slice().chunks(rbm.visible()).zip(input.as_slice().chunks(rbm.hidden()));
            for (log, (v, input)) in logs.iter_mut().zip(rows) {
                *log += (heat - before) * vector::dot(v, shift.as_slice());
                *log +=
                    input.iter().map(|&x| softplus(heat * x) - softplus(before * x)).sum::<f64>();
            }
            states = rbm.sweep(&mut tape, &parameters, &states, heat, Some(rng))?;
            self.control.progress("temperature", step, steps, None);
        }
        data::check_output(NAME, &logs.clone().into(), rbm.precision)?;
        let (count, value) = (chains as f64, log_sum_exp(&logs) - (chains as f64).ln());
        let spread: f64 = logs.iter().map(|log| ((log - value).exp() - 1.0).powi(2)).sum();
        Ok(LogPartition { value, standard_error: Some((spread / (count * (count - 1.0))).sqrt()) })
    }
}
