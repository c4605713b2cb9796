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
use model::{Boxed, RankOne};
use search::{Search, Tuning};
use tenrail_core::{
    Error, Fit, Matrix, Report, Result, Rng, Scalar, SparseTensor, Stop, Truncation, TryVec,
    ensure, setters, shape,
};
use tenrail_formats::{AnyNetwork, Cp, Network, Tt, Tucker};
pub use threshold::HardThresholding;
use train::TrainModel;
use tucker::TuckerModel;

use crate::iteration::Iteration;
use crate::svd::ranks::{is_capped, lesser, lowered_ranks, noise};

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
    iteration: Iteration,
}

impl<T> Completed<AnyNetwork<T>> {
    /// The same result with the network in the type of its format.
    fn narrowed<N>(self, of: fn(AnyNetwork<T>) -> Option<N>) -> Result<Completed<N>> {
        let Self { network, held_out_error, ridge, smoothness } = self;
        let network = of(network).ok_or_else(|| Error::invalid(OPERATION, "the format changed"))?;
        Ok(Completed { network, held_out_error, ridge, smoothness })
    }
}

macro_rules! verbs {
    (@only $network:ident) => {
        |any| if let AnyNetwork::$network(network) = any { Some(network) } else { None }
    };
    ($($fit:ident, $fit_from:ident: $network:ident, $model:ident, $name:literal;)+) => {$(
        #[doc = concat!("Completes `known` as ", $name, ".")]
        pub fn $fit<T: Scalar>(&self, known: &SparseTensor<T>) -> Result<Fit<Completed<$network<T>>>> {
            let fit = self.run(known, |columns| Ok(Box::new($model::rank_one(columns)?)), None)?;
            fit.try_map(|found| found.narrowed(verbs!(@only $network)))
        }

        #[doc = concat!("Completes `known` as ", $name, ", from `start` and at its ranks.")]
        pub fn $fit_from<T: Scalar>(&self, known: &SparseTensor<T>, start: &$network<T>) -> Result<Fit<Completed<$network<T>>>> {
            shape::check_same(OPERATION, known.shape(), &start.shape())?;
            let start = |scale| Ok(Box::new($model::from_network(start, scale)?) as Boxed<T>);
            let fit = self.run(known, |columns| Ok(Box::new($model::rank_one(columns)?)), Some(&start))?;
            fit.try_map(|found| found.narrowed(verbs!(@only $network)))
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
            iteration: Iteration::new(300, 2e-3),
        }
    }

    setters! {
        /// Fixes the ridge weight.
        ridge: f64;
        /// Fixes the smoothness weight of each mode. A list of one applies to all.
        smoothness: &[f64];
        /// Sets the part of the known entries that is held out while choosing, up to 100,000 of them. The
        /// default is 0.1. With fewer than 10, ranks grow to their caps, and a penalty that is not set is 0.
        held_out: f64;
    }

    setters! { in iteration; max_iters; min_improvement; seed; control; }

    verbs! {
        cp, cp_from: Cp, CpModel, "a CP tensor";
        tucker, tucker_from: Tucker, TuckerModel, "a Tucker tensor";
        tt, tt_from: Tt, TrainModel, "a train";
    }

    fn check(&self, order: usize) -> Result<()> {
        self.iteration.check(OPERATION)?;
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

    /// Fits the format of `rank_one`. `start` gives a factorization of the data over a scale.
    fn run<T: Scalar>(
        &self,
        known: &SparseTensor<T>,
        rank_one: RankOne<T>,
        start: Option<&dyn Fn(f64) -> Result<Boxed<T>>>,
    ) -> Result<Fit<Completed<AnyNetwork<T>>>> {
        self.check(known.order())?;
        let (sizes, rng, mut notes) =
            (known.shape(), &mut Rng::new(self.iteration.seed), empty_slices(known)?);
        let data = Entries::new(known, self.held_out, rng)?;
        let column =
            |&size: &usize| Matrix::from_fn(size, 1, |_, _| T::ONE + rng.normal::<T>().scale(0.1));
        let flat = rank_one(sizes.iter().map(column).try_vec()?)?;
        let full = flat.full_ranks(sizes);
        let asked = self.truncation.caps(OPERATION, full.len())?;
        if data.scale == 0.0 {
            let (network, ridge) = (flat.network(0.0)?, vec![0.0; sizes.len()]);
            let zero =
                Completed { network, held_out_error: None, smoothness: ridge.clone(), ridge };
            let report =
                notes.into_iter().fold(Report::new(Stop::Converged, 0.0), Report::with_note);
            return Ok(Fit::new(zero, report));
        }
        let (tolerance, floor) =
            (self.truncation.allowed_relative(known.norm(), 0), noise::<T>(sizes.len()));
        let goal = tolerance.unwrap_or(0.0).max(10.0 * floor);
        let search = Search { rank_one, options: self, data: &data, goal };
        let mut state = match start {
            Some(start) => {
                let mut state = search.begin(start(data.scale)?)?;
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
        let mut driver = self.iteration.driver(T::EPSILON, tolerance);
        let mut square = search.measure(&mut state.model, 0)?;
        driver.start(square.sqrt());
        while driver.proceeds() {
            square = search.sweep(&mut state, Tuning::Keep)?;
            state.variance = if square < fitted { variance * square / fitted } else { variance };
            driver.record(square.sqrt());
        }
        let (mut report, ranks) = (driver.report(square.sqrt()), state.model.ranks());
        report.blame_cap(report.error > 10.0 * floor && is_capped(&ranks, &asked));
        notes.extend(lowered_ranks(&asked, &full, &ranks));
        if state.model.freedom(sizes, &ranks) > known.len() as f64 {
            let count = known.len();
            notes.push(format!(
                "{count} known entries are too few to determine a model of ranks {ranks:?}"
            ));
        } else if let Some(error) = held_out_error.filter(|&error| error > 0.9) {
            notes.push(format!("the error on held-out entries is {error:.2}: the model does not predict unknown entries"));
        }
        report.notes = notes;
        let penalties = search.penalties(&state).into_iter();
        let (ridge, smoothness) = penalties.map(|each| (each.ridge, each.smoothness)).unzip();
        let network = state.model.network(data.scale)?;
        Ok(Fit::new(Completed { network, held_out_error, ridge, smoothness }, report))
    }
}
