//! Cross approximation (Oseledets and Tyrtyshnikov, 2010): a train that interpolates a tensor on a few of
//! its fibres. Each sweep adds random fibres, and those through the worst checked entries, so that ranks
//! can grow. At ranks `r` it samples about `d n r²` entries.
//!
//! Where the modes can be digits, a train that passes its check must also pass a [`search`] for its worst
//! entries. If it fails, the sweeps go on through those.

mod check;
mod grid;
mod oracle;
mod pivots;
mod search;
mod sweep;

use check::{Check, check, is_complete};
use grid::Grid;
use oracle::{Batches, Elementwise, Oracle};
pub use pivots::Pivoting;
use rayon::prelude::*;
use search::{Search, Worst};
use sweep::Sweeper;
use tenrail_core::iterate::{Best, Driver, End, Goal};
use tenrail_core::{
    Control, Error, Fit, Report, Result, Rng, Scalar, Truncation, ensure, setters, shape,
};
use tenrail_formats::{Network, Tt};

use crate::iteration::end_after_truncation;
use crate::svd::ranks::{capped, is_capped, noise};

const OPERATION: &str = "cross approximation";
/// The cap on the ranks where the caller sets none: a function with no structure has to end somewhere.
const DEFAULT_CAP: usize = 200;
/// The sweeps in a row that may neither raise the ranks nor lower the error.
const PATIENCE: usize = 4;
/// The shares of a tolerance at which the sweeps end, within which a search confirms them, and that
/// rounding may spend. The last two add up to less than 1.
const SHARES: (f64, f64, f64) = (0.3, 0.45, 0.5);
/// The share of a tolerance below which nothing that a search finds is worth another sweep.
const NEGLIGIBLE: f64 = 0.01;
/// A search that finds this many times the checked error has found something new.
const SURPRISE: f64 = 3.0;
/// The latest trains, which a search compares with the best one.
const RECENT: usize = 3;
/// The most points of failed searches that every later sweep samples.
const REMEMBERED: usize = 60;

/// A train of a tensor that is known only through its entries.
///
/// The reported error is an estimate from fresh samples, or exact for a tensor so small that all of it can
/// be checked. Modes of size 10 or less are also searched as the digits of one to three variables, serial or
/// interleaved, which finds steps and kinks wherever they lie. No sampling can rule out a peak so narrow
/// that it meets not even the tails: give [`hints`](Self::hints).
///
/// ```
/// use tenrail_core::Truncation;
/// use tenrail_decomp::Cross;
/// use tenrail_formats::Network;
///
/// let wave = |index: &[usize]| (0.1 * index.iter().sum::<usize>() as f64).sin();
/// let train = Cross::new(Truncation::tolerance(1e-10)).approximate(&[10; 20], wave)?.converged()?;
/// assert!(train.max_rank() == 2 && (train.entry(&[3; 20])? - 6f64.sin()).abs() < 1e-10);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Cross {
    truncation: Truncation,
    pivoting: Pivoting,
    hints: Vec<usize>,
    checks: usize,
    max_iters: usize,
    seed: u64,
    control: Control,
}

impl Cross {
    /// An approximation to this tolerance, these ranks, or both. Without caps, ranks stop at 200.
    pub fn new(truncation: Truncation) -> Self {
        Self {
            truncation,
            pivoting: Pivoting::default(),
            hints: Vec::new(),
            checks: 1000,
            max_iters: 50,
            seed: 0,
            control: Control::new(),
        }
    }

    setters! {
        /// Chooses how pivots are found.
        pivoting: Pivoting;
        /// Gives multi-indices, one after another, at which the tensor is large. Every sweep samples there.
        hints: &[usize];
        /// Sets the number of fresh samples in each error estimate. The default is 1,000.
        checks: usize;
        /// Sets the most sweeps, each of which passes the modes once. The default is 50.
        max_iters: usize;
        seed;
        control;
    }

    /// The train of `entry(index)`, which is called across threads.
    pub fn approximate<T: Scalar>(
        &self,
        shape: &[usize],
        entry: impl Fn(&[usize]) -> T + Sync,
    ) -> Result<Fit<Tt<T>>> {
        self.approximate_batches(shape, |indices| {
            Ok(indices.par_chunks(shape.len()).with_min_len(256).map(&entry).collect())
        })
    }

    /// The train of a function that takes many multi-indices, one after another, and returns a value for
    /// each. An error that it returns ends the run.
    pub fn approximate_batches<T: Scalar>(
        &self,
        shape: &[usize],
        mut entries: impl FnMut(&[usize]) -> Result<Vec<T>>,
    ) -> Result<Fit<Tt<T>>> {
        self.run(shape, &mut Batches { order: shape.len(), function: &mut entries })
    }

    /// The train of `function`, applied at each index to the entries of `trains` there.
    ///
    /// ```
    /// # use tenrail_core::Truncation;
    /// # use tenrail_decomp::Cross;
    /// # use tenrail_formats::{Network, Tt};
    /// let x = Tt::rank_one(&[[1.0, 1.1, 1.2]; 8])?;
    /// let logarithm = Cross::new(Truncation::tolerance(1e-10)).map(&[&x], |x: &[f64]| x[0].ln())?;
    /// assert_eq!(logarithm.converged()?.max_rank(), 2);
    /// # Ok::<(), tenrail_core::Error>(())
    /// ```
    pub fn map<T: Scalar>(
        &self,
        trains: &[&Tt<T>],
        function: impl Fn(&[T]) -> T + Sync,
    ) -> Result<Fit<Tt<T>>> {
        let sizes =
            trains.first().ok_or_else(|| Error::invalid(OPERATION, "there are no trains"))?.shape();
        trains.iter().try_for_each(|train| shape::check_same(OPERATION, &sizes, &train.shape()))?;
        self.run(&sizes, &mut Elementwise { trains, function: &function })
    }

    fn run<T: Scalar>(&self, sizes: &[usize], oracle: &mut dyn Oracle<T>) -> Result<Fit<Tt<T>>> {
        shape::check_not_empty(OPERATION, sizes)?;
        ensure!(
            self.checks > 0 && self.max_iters > 0,
            invalid,
            OPERATION,
            "the checks and the sweeps must each be at least 1"
        );
        self.hints
            .chunks(sizes.len())
            .try_for_each(|hint| shape::check_index(OPERATION, hint, sizes))?;
        let mut caps = self.truncation.caps(OPERATION, sizes.len() - 1)?;
        caps.iter_mut().filter(|cap| **cap == usize::MAX).for_each(|cap| *cap = DEFAULT_CAP);
        let (rng, floor) = (&mut Rng::new(self.seed), noise::<T>(sizes.len()));
        let tolerance = |x: &Tt<T>| {
            x.scaled_norm()
                .map(|norm| self.truncation.allowed_relative(norm.mantissa(), norm.exponent()))
        };
        let mut sweeper = Sweeper {
            options: self,
            sizes,
            // Rounding from somewhat higher ranks is better than interpolating at the caps.
            caps: caps.iter().map(|cap| cap.saturating_add((cap / 4).clamp(2, 10))).collect(),
            pivots: [(); 2].map(|()| vec![Vec::new(); caps.len()]),
            accuracy: 0.1 * self.truncation.relative_tolerance().unwrap_or(0.0).min(0.1)
                / (sizes.len() as f64).sqrt(),
        };
        let is_complete = is_complete(sizes, self.checks);
        let grid = Grid::new(sizes).filter(|_| !is_complete);
        // With the first and the last entry among its samples, a sweep bisects a jump of one variable.
        let ends = grid.map_or(Vec::new(), |grid| grid.corners(&vec![0; sizes.len()], 0, 1));
        let (mut best, mut gains, mut searches) =
            (Best::<(Tt<T>, bool)>::default(), Gains::default(), Gains::default());
        let (mut worst, mut mismatches, mut lines, mut searched_at) =
            (Vec::new(), Vec::new(), Vec::new(), 0);
        let (mut confirmed, mut recent) = (None::<Check>, Vec::new());
        let mut driver = Driver::new("sweep", self.max_iters, Goal::Stationary, &self.control);
        while driver.proceeds() {
            let through = [&worst[..], &ends, &mismatches, &lines].concat();
            let swept = sweeper.sweep(oracle, driver.iterations().is_multiple_of(2), &through, rng);
            let Some(x) = driver.attempt(swept)? else { break };
            let (found, goal) = (check(oracle, &x, self.checks, &[], rng)?, tolerance(&x)?);
            let (within, width) =
                (|share: f64| floor.max(share * goal.unwrap_or(0.0)), x.ranks().iter().sum());
            if width <= gains.widest {
                sweeper.accuracy /= 10.0;
            }
            let passes = found.error <= within(SHARES.0);
            recent.push(x.clone());
            recent.drain(..recent.len().saturating_sub(RECENT));
            let is_done = gains.record(width, found.error) >= PATIENCE || passes;
            if passes || found.error < best.error() || best.value().is_none() {
                best.keep(found.error, (x, found.is_blind));
                confirmed = None;
            }
            worst = found.worst;
            driver.log(found.error);
            // A search needs the pivots of a sweep each way since the last one.
            let is_due = grid.is_none() || driver.iterations() >= searched_at + 2;
            let is_last = driver.remaining() == 0;
            if !(is_last || (is_done && is_due && goal != Some(0.0))) {
                continue;
            }
            let (Some(grid), Some((x, was_blind))) = (grid, best.value().cloned()) else {
                driver.end(if is_done { End::Finished } else { End::Limit });
                break;
            };
            let search = Search { grid, sizes, pivots: &sweeper.pivots, checks: self.checks };
            let Some(Worst { peaks, points, ends }) =
                driver.attempt(search.run(oracle, &x, &recent, &self.control, rng))?
            else {
                break;
            };
            let found = check(oracle, &x, self.checks, &peaks, rng)?;
            // An error that the check had missed hints at more, even if it is within the tolerance.
            let known = if was_blind { 0.0 } else { SURPRISE * best.error() };
            let must_meet = goal.is_some() && !is_capped(&x.ranks(), &caps);
            let expected =
                within(NEGLIGIBLE).max(if must_meet { known.min(within(SHARES.1)) } else { known });
            let is_stuck = searches.record(width, found.error) >= PATIENCE;
            if is_done && (found.error <= expected || found.is_blind || is_stuck) {
                driver.end(End::Finished);
            }
            mismatches.splice(..0, points);
            mismatches.truncate(REMEMBERED);
            best.keep(found.error, (x, found.is_blind));
            (gains.idle, gains.least) = (0, found.error);
            (lines, searched_at, confirmed) = (ends, driver.iterations(), Some(found));
        }
        let ((x, _), _) = best.finish(OPERATION)?;
        // The check that chose this train is biased in its favour, so only a fresh one is reported.
        let found = confirmed.map_or_else(|| check(oracle, &x, self.checks, &[], rng), Ok)?;
        let (goal, exact) = (tolerance(&x)?, is_complete.then_some(oracle));
        self.finish(&x, found, goal, &caps, exact, &driver)
    }

    /// Rounds `x`, whose check `found` is, and judges the result. A tensor that is checked in full gives its
    /// `exact` entries for that.
    fn finish<T: Scalar>(
        &self,
        x: &Tt<T>,
        found: Check,
        goal: Option<f64>,
        caps: &[usize],
        exact: Option<&mut dyn Oracle<T>>,
        driver: &Driver,
    ) -> Result<Fit<Tt<T>>> {
        let share = SHARES.2 * goal.unwrap_or(0.0);
        let allowance = if found.error < share { share } else { 0.1 * found.error.min(1.0) };
        let Fit { value: x, report: rounding, .. } =
            x.round(&capped(caps).with_tolerance(allowance))?;
        let (goal, is_complete) = (Goal::of(goal), exact.is_some());
        let error = match exact {
            Some(oracle) => check(oracle, &x, self.checks, &[], &mut Rng::new(self.seed))?.error,
            None => found.error.hypot(rounding.error),
        };
        let end = end_after_truncation(driver.ended(), goal, error, is_capped(&x.ranks(), caps));
        let mut report = if is_complete {
            Report::judged(goal, end, error)
        } else {
            Report::estimated(goal, end, error)
        };
        if found.is_blind {
            report = report
                .with_bound(true)
                .with_note("the function was zero at every sample: give hints where it is not");
        }
        Ok(Fit::new(x, report.with_history(driver.history().to_vec())))
    }
}

/// Counts the steps in a row that neither raise the sum of the ranks nor lower the error.
struct Gains {
    widest: usize,
    least: f64,
    idle: usize,
}

impl Default for Gains {
    fn default() -> Self {
        Self { widest: 0, least: f64::INFINITY, idle: 0 }
    }
}

impl Gains {
    /// Takes a step, and returns the count. A twentieth more rank, or a fifth less error, is a gain.
    fn record(&mut self, width: usize, error: f64) -> usize {
        let gains = width > self.widest + self.widest / 20 || error < 0.8 * self.least;
        let idle = if gains { 0 } else { self.idle + 1 };
        *self = Self { widest: self.widest.max(width), least: self.least.min(error), idle };
        idle
    }
}
