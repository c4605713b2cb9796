//! A binary machine as a tensor network, and as a train (Chen, Cheng, Xie, Wang and Xiang, 2018).
//!
//! Summing over a hidden unit leaves a factor of rank 2, so the train is a product of those, rounded as it grows. A
//! rank is at most 2 to the number of hidden units that reach across its bond.

use std::f64::consts::LN_2;

use tenrail_core::optim::loss::log_sum_exp;
use tenrail_core::{
    Fit, Matrix, Report, Result, Rng, Tensor, Truncation, contract_network, ensure, shape,
};
use tenrail_formats::{Network, Scaled, Tt};

use super::{NAME, Rbm, enumerate};

/// The most visible units for which an error is summed over all states, and the states that otherwise estimate it.
pub(super) const ENUMERATED: usize = 14;
const PROBES: usize = 2048;
/// The rank beyond which a train needs an explicit cap.
const LARGEST_RANK: usize = 512;
/// The most tensors whose order of contraction is searched for.
const MOST_TENSORS: usize = 2000;

/// A machine as a network with a label for each unit, the visible first: a vector `(1, exp(bias))` at each unit,
/// which is the diagonal of its core, and a matrix `[1, 1; 1, exp(weight)]` for each weight that is not 0.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct RbmNetwork {
    /// The vectors and matrices, each divided by its largest entry.
    pub tensors: Vec<Tensor<f64>>,
    /// The units of each tensor, as [`contract_network`] takes them.
    pub labels: Vec<Vec<usize>>,
    /// The logarithm of the product of those divisors.
    pub log_scale: f64,
}

impl RbmNetwork {
    fn contract(&self, units: &[usize]) -> Result<(Tensor<f64>, f64)> {
        let count = self.tensors.len();
        ensure!(
            count <= MOST_TENSORS,
            too_large,
            NAME,
            "{count} tensors are too many to contract; use its train"
        );
        let sums = contract_network(
            &self.tensors.iter().map(Tensor::view).collect::<Vec<_>>(),
            &self.labels,
            units,
        )?;
        let total: f64 = sums.as_slice().iter().sum();
        ensure!(
            total > 1e-280 && total.is_finite(),
            out_of_range,
            NAME,
            "the contraction leaves the range of f64; use its train"
        );
        Ok((sums, total))
    }

    /// The logarithm of the partition function, by contracting every label.
    pub fn log_partition(&self) -> Result<f64> {
        Ok(self.contract(&[])?.1.ln() + self.log_scale)
    }

    /// The joint distribution of some units, visible or hidden, with a mode of size 2 for each.
    pub fn marginal(&self, units: &[usize]) -> Result<Tensor<f64>> {
        self.contract(units).map(|(sums, total)| sums.map(|sum| sum / total))
    }
}

/// The distribution of a machine's visible units, as a train.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct RbmTt {
    /// The probability of each state.
    pub distribution: Tt<f64>,
    /// The logarithm of the partition function, by contraction.
    pub log_partition: f64,
}

impl RbmTt {
    /// The joint distribution of some visible units, with a mode of size 2 for each.
    pub fn marginal(&self, units: &[usize]) -> Result<Tensor<f64>> {
        let order = self.distribution.order();
        shape::check_modes(NAME, units, order)?;
        let mut kept = units.to_vec();
        kept.sort_unstable();
        let sum = Matrix::from_vec(1, 2, vec![1.0; 2])?;
        let summed = self.distribution.map_cores(|k, core| {
            if units.contains(&k) {
                Ok(core.clone())
            } else {
                tenrail_core::mode_product(core, 1, sum.view())
            }
        })?;
        let modes: Vec<usize> =
            units.iter().map(|unit| kept.partition_point(|other| other < unit)).collect();
        summed.to_dense()?.reshape(&vec![2; units.len()])?.permute(&modes)
    }
}

/// `(1, exp(x))` over its larger entry, and the logarithm of that.
fn pair(x: f64) -> ([f64; 2], f64) {
    ([(-x.max(0.0)).exp(), x.min(0.0).exp()], x.max(0.0))
}

/// The train of `exp(constant + Σ slope * unit)`.
fn exponential(constant: f64, slopes: impl Iterator<Item = f64>) -> Result<Tt<f64>> {
    let (vectors, logs): (Vec<_>, Vec<f64>) = slopes.map(pair).unzip();
    let power = (constant + logs.iter().sum::<f64>()) / LN_2;
    ensure!(power.abs() < 1e12, out_of_range, NAME, "its weights are too large for a train");
    Tt::rank_one(&vectors)?.scale(Scaled::new(power.fract().exp2(), power.trunc() as i64))
}

/// The logarithm of the sum of a train's entries, and the train over that sum.
pub(super) fn normalize(train: &Tt<f64>) -> Result<(f64, Tt<f64>)> {
    let sum = train.scaled_dot(&Tt::ones(&train.shape())?)?;
    ensure!(sum.mantissa() > 0.0, invalid, NAME, "the train's entries do not have a positive sum");
    let log = sum.mantissa().ln() + sum.exponent() as f64 * LN_2;
    Ok((log, train.scale(Scaled::new(1.0 / sum.mantissa(), -sum.exponent()))?))
}

/// States as rows of units, from one multi-index after another.
pub(super) fn rows(indices: &[usize], units: usize) -> Result<Tensor<f64>> {
    Tensor::from_vec(&[indices.len() / units, units], indices.iter().map(|&i| i as f64).collect())
}

/// Each state's entry of a train over its norm, which keeps the entries of a long train in range.
pub(super) fn relative_entries(train: &Tt<f64>, states: &Tensor<f64>) -> Result<Vec<f64>> {
    train.normalized()?.entries(&states.as_slice().iter().map(|&v| v as usize).collect::<Vec<_>>())
}

impl Rbm {
    fn binary_weights(&self) -> Result<Matrix<f64>> {
        let plain = self.gaussian == 0 && self.groups.len() == 1;
        ensure!(
            plain,
            invalid,
            NAME,
            "only a machine with one group of binary units is such a network"
        );
        self.weights()?.into_matrix(1)
    }

    /// The machine as a tensor network.
    pub fn to_network(&self) -> Result<RbmNetwork> {
        let weights = self.binary_weights()?;
        let mut network = RbmNetwork { tensors: Vec::new(), labels: Vec::new(), log_scale: 0.0 };
        let mut add = |exponent: f64, labels: Vec<usize>| -> Result<()> {
            let ([off, on], log) = pair(exponent);
            network.tensors.push(Tensor::from_fn(&vec![2; labels.len()], |i| {
                if i.contains(&0) { off } else { on }
            })?);
            network.labels.push(labels);
            network.log_scale += log;
            Ok(())
        };
        for (unit, &bias) in self.visible_biases().iter().chain(self.hidden_biases()).enumerate() {
            add(bias, vec![unit])?;
        }
        for (place, &weight) in
            weights.as_slice().iter().enumerate().filter(|(_, weight)| **weight != 0.0)
        {
            add(weight, vec![place / self.hidden(), self.visible() + place % self.hidden()])?;
        }
        Ok(network)
    }

    /// The distribution of the visible units as a train, within `truncation`, which has at most one rank cap.
    ///
    /// A later factor can magnify what an earlier rounding dropped, so the error is measured against the machine itself:
    /// on all states of up to 14 units, and otherwise estimated from states drawn from both.
    pub fn to_tt(&self, truncation: &Truncation) -> Result<Fit<RbmTt>> {
        let (weights, visible, cap) =
            (self.binary_weights()?, self.visible(), truncation.caps(NAME, 1)?[0]);
        let tolerance = truncation.relative_tolerance();
        let steps =
            Truncation::tolerance(tolerance.unwrap_or(0.0) * 1e-3).with_rank(cap.saturating_mul(2));
        let (ones, mut train) = (
            Tt::ones(&vec![2; visible])?,
            exponential(0.0, self.visible_biases().iter().copied())?,
        );
        for (k, &bias) in self.hidden_biases().iter().enumerate() {
            let factor =
                ones.add(&exponential(bias, (0..visible).map(|unit| weights[(unit, k)]))?)?;
            train = train.hadamard(&factor)?.round(&steps)?.value;
            let within = cap < usize::MAX || train.max_rank() <= LARGEST_RANK;
            ensure!(
                within,
                too_large,
                NAME,
                "its train's ranks pass {LARGEST_RANK} at hidden unit {k}; give a cap"
            );
        }
        let last = tolerance.map_or(truncation.clone(), |tolerance| {
            truncation.clone().with_tolerance(0.9 * tolerance)
        });
        let (log_partition, distribution) = normalize(&train.round(&last)?.value)?;
        let (error, notes) = self.distance(&distribution, Some(log_partition))?;
        let mut report = Report::truncated(error, tolerance, distribution.max_rank() >= cap);
        report.notes = notes;
        Ok(Fit::new(RbmTt { distribution, log_partition }, report))
    }

    /// The relative Frobenius distance of the machine's distribution from one that is a train, and a note if that is an
    /// estimate. An estimate takes the partition function as given, or as the one that suits best.
    pub(super) fn distance(
        &self,
        distribution: &Tt<f64>,
        log_partition: Option<f64>,
    ) -> Result<(f64, Vec<String>)> {
        let visible = self.visible();
        if visible <= ENUMERATED {
            let logs = self.log_weights(&enumerate(visible, 0..1 << visible)?)?;
            let total = log_sum_exp(&logs);
            let exact =
                Tensor::from(logs).map(|log| (log - total).exp()).reshape(&vec![2; visible])?;
            return Ok((distribution.to_dense()?.relative_error(&exact)?, Vec::new()));
        }
        let rng = &mut Rng::new(0);
        let drawn = rows(&distribution.sample_squared(PROBES, rng)?, visible)?;
        let (logs, entries) = (self.log_weights(&drawn)?, relative_entries(distribution, &drawn)?);
        let suited =
            logs.iter().zip(&entries).map(|(log, entry)| log - entry.abs().ln()).sum::<f64>()
                / PROBES as f64;
        let shift = log_partition.map_or(Ok(suited), |log| {
            distribution.log10_norm().map(|norm| log + norm * std::f64::consts::LN_10)
        })?;
        let ratios = logs
            .iter()
            .zip(&entries)
            .map(|(log, entry)| ((log - shift).exp() / entry - 1.0).powi(2));
        let seen = (ratios.sum::<f64>() / PROBES as f64).sqrt();
        // The train's own states cannot show where it lacks mass. One wrong entry bounds the error from below.
        let own = self.sample_states(PROBES / 8, 50, rng)?;
        let pairs = self.log_weights(&own)?.into_iter().zip(relative_entries(distribution, &own)?);
        let missed =
            pairs.map(|(log, entry)| ((log - shift).exp() - entry).abs()).fold(0.0, f64::max);
        Ok((seen.max(missed), vec![format!("the error is estimated from {PROBES} states")]))
    }
}
