//! Completion: a network fitted to the known entries of a tensor, by alternating least squares, at a cost
//! that follows their number.

mod bayesian;
mod cp;
mod entries;
mod model;
mod posterior;
mod search;
mod slices;
mod threshold;
mod train;
mod tucker;

pub use bayesian::{BayesianCompletion, BayesianCp};
use cp::CpModel;
use entries::{Entries, empty_slices};
use model::Model;
use search::{Search, Tuning};
use tenrail_core::{
    Control, Fit, Matrix, Report, Result, Rng, Scalar, SparseTensor, Stop, Truncation, ensure,
    shape,
};
use tenrail_formats::{Cp, Network, Tt, Tucker};
pub use threshold::HardThresholding;
use train::TrainModel;
use tucker::TuckerModel;

use crate::monitor::{Limits, Monitor};
use crate::setters::setters;
use crate::svd::lowered_ranks;
use crate::svd::ranks::{lesser, noise};

const OPERATION: &str = "completion";

/// A completed tensor, with what was chosen for it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Completed<N> {
    /// The network, fitted to all the known entries.
    pub network: N,
    /// The error to expect on unknown entries, relative to the size of the known ones: that on the held-out
    /// entries, before they joined the fit. `None` if none was held out.
    pub held_out_error: Option<f64>,
    /// The ridge weight of each mode.
    pub ridge: Vec<f64>,
    /// The smoothness weight of each mode.
    pub smoothness: Vec<f64>,
}

/// Fits a CP, Tucker or TT tensor to the entries that a [`SparseTensor`] lists.
///
/// With the known values scaled to a mean square of 1, each step minimizes the sum of squared errors, plus
/// `ridge` times the squared norm of a factor or core, plus `smoothness` times that of the differences
/// between its neighbouring slices. Ranks, up to their caps, and the penalties that are not set, are
/// chosen on held-out entries. The reported error counts the known entries alone.
///
/// ```
/// use tenrail_core::{Rng, SparseTensor, Tensor, Truncation};
/// use tenrail_decomp::Completion;
/// use tenrail_formats::Network;
///
/// let truth = Tensor::from_fn(&[20; 3], |i| (0.3 * i.iter().sum::<usize>() as f64).sin())?;
/// let mut rng = Rng::new(0);
/// let known = SparseTensor::from_known(&truth.map(|x| if rng.uniform() < 0.2 { x } else { f64::NAN }))?;
/// let train = Completion::new(Truncation::tolerance(1e-9)).tt(&known)?.converged()?.network;
/// assert!(train.to_dense()?.relative_error(&truth)? < 1e-8);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Completion {
    truncation: Truncation,
    ridge: Option<f64>,
    smoothness: Option<Vec<f64>>,
    held_out: f64,
    limits: Limits,
    seed: u64,
    control: Control,
}

macro_rules! verbs {
    ($($fit:ident, $fit_from:ident: $network:ident, $model:ident, $name:literal;)+) => {$(
        #[doc = concat!("Completes `known` as ", $name, ".")]
        pub fn $fit<T: Scalar>(&self, known: &SparseTensor<T>) -> Result<Fit<Completed<$network<T>>>> {
            self.run::<T, $model<T>>(known, None)
        }

        #[doc = concat!("Completes `known` as ", $name, ", from `start` and at its ranks.")]
        pub fn $fit_from<T: Scalar>(&self, known: &SparseTensor<T>, start: &$network<T>) -> Result<Fit<Completed<$network<T>>>> {
            shape::check_same(OPERATION, known.shape(), &start.shape())?;
            self.run::<T, $model<T>>(known, Some(start))
        }
    )+};
}

impl Completion {
    /// A completion that stops at this tolerance, if it has one, and keeps within these rank caps. It runs
    /// at most 300 sweeps at each rank. The last ones end when the error improves by less than 0.2%.
    pub fn new(truncation: Truncation) -> Self {
        Self {
            truncation,
            ridge: None,
            smoothness: None,
            held_out: 0.1,
            limits: Limits::new(300, 2e-3),
            seed: 0,
            control: Control::new(),
        }
    }

    /// Fixes the ridge weight.
    pub fn ridge(self, weight: f64) -> Self {
        Self { ridge: Some(weight), ..self }
    }

    /// Fixes the smoothness weight of each mode. A list of one applies to all.
    pub fn smoothness(self, weights: &[f64]) -> Self {
        Self { smoothness: Some(weights.to_vec()), ..self }
    }

    /// Sets the part of the known entries that is held out while choosing, up to 100,000 of them. The
    /// default is 0.1. With fewer than 10, ranks grow to their caps, and a penalty that is not set is 0.
    pub fn held_out(self, fraction: f64) -> Self {
        Self { held_out: fraction, ..self }
    }

    setters!(limits, seed, control);

    verbs! {
        cp, cp_from: Cp, CpModel, "a CP tensor";
        tucker, tucker_from: Tucker, TuckerModel, "a Tucker tensor";
        tt, tt_from: Tt, TrainModel, "a train";
    }

    fn check(&self, order: usize) -> Result<()> {
        self.limits.check(OPERATION)?;
        ensure!(
            (0.0..=0.5).contains(&self.held_out),
            invalid,
            OPERATION,
            "the held-out part is {}, but must lie in [0, 0.5]",
            self.held_out
        );
        let smoothness = self.smoothness.as_deref().unwrap_or(&[0.0]);
        ensure!(
            [1, order].contains(&smoothness.len()),
            shape,
            OPERATION,
            "{} smoothness weights were given, but 1 or {order} are needed",
            smoothness.len()
        );
        for weight in smoothness.iter().chain(&self.ridge) {
            ensure!(
                (0.0..=1e20).contains(weight),
                invalid,
                OPERATION,
                "a penalty is {weight}, but must lie in [0, 1e20]"
            );
        }
        Ok(())
    }

    fn run<T: Scalar, M: Model<T>>(
        &self,
        known: &SparseTensor<T>,
        start: Option<&M::Network>,
    ) -> Result<Fit<Completed<M::Network>>> {
        self.check(known.order())?;
        let (sizes, rng, mut notes) =
            (known.shape(), &mut Rng::new(self.seed), empty_slices(known)?);
        let full = M::full_ranks(sizes);
        let (asked, data) = (
            self.truncation.caps(OPERATION, full.len())?,
            Entries::new(known, self.held_out, rng)?,
        );
        let column =
            |&size: &usize| Matrix::from_fn(size, 1, |_, _| T::ONE + rng.normal::<T>().scale(0.1));
        let flat = M::rank_one(sizes.iter().map(column).collect::<Result<_>>()?)?;
        if data.scale == 0.0 {
            let none = vec![0.0; sizes.len()];
            let zero = Completed {
                network: flat.to_network(0.0)?,
                held_out_error: None,
                ridge: none.clone(),
                smoothness: none,
            };
            return Ok(Fit::new(
                zero,
                notes.into_iter().fold(Report::new(Stop::Converged, 0.0), Report::with_note),
            ));
        }
        let (tolerance, floor) =
            (self.truncation.allowed_relative(known.norm(), 0), noise::<T>(sizes.len()));
        let search =
            Search { options: self, data: &data, goal: tolerance.unwrap_or(0.0).max(10.0 * floor) };
        let mut state = match start {
            Some(start) => {
                let mut state = search.begin(M::from_network(start, data.scale)?)?;
                search.settle(&mut state)?;
                state
            }
            None => search.grow(search.begin(flat)?, &lesser(&asked, &full), rng)?,
        };
        let held_out_error = data.has_held().then(|| state.variance.sqrt());
        if held_out_error.is_none() {
            state.drop_ridge();
        }

        // The held-out entries join in. The penalties keep their ratio to the error on the fitted ones.
        state.model.prepare(&data, 0)?;
        let fitted = slices::mean_error(&state.model, &data, 0, &data.fitted[0])?;
        let (variance, all) = (state.variance, Entries::new(known, 0.0, rng)?);
        let search = Search { data: &all, ..search };
        let mut monitor = Monitor::new::<T>(self.limits, tolerance, &self.control);
        let mut square = search.measure(&mut state.model, 0)?;
        let mut going = monitor.begin(square.sqrt());
        while going {
            square = search.sweep(&mut state, Tuning::Keep)?;
            state.variance = if square < fitted { variance * square / fitted } else { variance };
            going = monitor.proceed(square.sqrt());
        }
        let (mut report, ranks) = (monitor.report(square.sqrt()), state.model.ranks());
        if report.stop == Stop::Stalled
            && report.error > 10.0 * floor
            && ranks.iter().zip(&asked).any(|(rank, cap)| rank == cap)
        {
            report.stop = Stop::RankCap;
        }
        notes.extend(lowered_ranks(&asked, &full, &ranks));
        if M::freedom(sizes, &ranks) > known.len() as f64 {
            notes.push(format!(
                "{} known entries are too few to determine a model of ranks {ranks:?}",
                known.len()
            ));
        } else if let Some(error) = held_out_error.filter(|&error| error > 0.9) {
            notes.push(format!("the error on held-out entries is {error:.2}: the model does not predict unknown entries"));
        }
        report.notes = notes;
        let (ridge, smoothness) = search
            .penalties(&state)
            .iter()
            .map(|penalty| (penalty.ridge, penalty.smoothness))
            .unzip();
        Ok(Fit::new(
            Completed {
                network: state.model.to_network(data.scale)?,
                held_out_error,
                ridge,
                smoothness,
            },
            report,
        ))
    }
}
