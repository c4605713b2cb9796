//! Cross approximation (Oseledets and Tyrtyshnikov, 2010): a train that interpolates a tensor on a few of
//! its fibres. Each sweep adds random fibres, and those through the worst checked entries, so that ranks
//! can grow. At ranks `r` it samples about `d n r²` entries.

mod check;
mod oracle;
mod pivots;

use check::check;
use oracle::{Batches, Elementwise, Fibres, Oracle, Point};
pub use pivots::Pivoting;
use rayon::prelude::*;
use tenrail_core::iterate::{Best, Driver, End, Goal};
use tenrail_core::{
    Control, Error, Fit, Report, Result, Rng, Scalar, Tensor, Truncation, ensure, setters, shape,
};
use tenrail_formats::{Network, Tt};

use crate::iteration::end_after_truncation;
use crate::svd::ranks::{capped, is_capped, noise};

const OPERATION: &str = "cross approximation";
/// The cap on the ranks where the caller sets none: a function with no structure has to end somewhere.
const DEFAULT_CAP: usize = 200;
/// The sweeps in a row that may neither raise the ranks nor lower the error.
const PATIENCE: usize = 4;

/// A train of a tensor that is known only through its entries.
///
/// The reported error is an estimate from fresh samples, or exact for a tensor so small that all of it can
/// be checked. No sampling can rule out a narrow peak that it never meets: give [`hints`](Self::hints).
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
            pivots: vec![Vec::new(); caps.len()],
            accuracy: 0.1 * self.truncation.relative_tolerance().unwrap_or(0.0).min(0.1)
                / (sizes.len() as f64).sqrt(),
        };
        let (mut best, mut worst, mut widest, mut idle) = (Best::default(), Vec::new(), 0, 0);
        let mut driver = Driver::new("sweep", self.max_iters, Goal::Stationary, &self.control);
        while driver.proceeds() {
            let swept = sweeper.sweep(oracle, driver.iterations().is_multiple_of(2), &worst, rng);
            let Some(x) = driver.attempt(swept)? else { break };
            let (found, goal) = (check(oracle, &x, self.checks, rng)?, tolerance(&x)?);
            let width = x.ranks().iter().sum::<usize>();
            let gains = width > widest + widest / 20 || found.error < 0.8 * best.error();
            idle = if gains { 0 } else { idle + 1 };
            if width <= widest {
                sweeper.accuracy /= 10.0;
            }
            (widest, worst) = (widest.max(width), found.worst);
            best.offer(found.error, || x);
            driver.log(found.error);
            if goal != Some(0.0)
                && (found.error <= floor.max(0.3 * goal.unwrap_or(0.0)) || idle >= PATIENCE)
            {
                driver.end(End::Finished);
            }
        }
        let (x, error) = best.finish(OPERATION)?;
        let goal = tolerance(&x)?;
        let allowance = if error < 0.5 * goal.unwrap_or(0.0) {
            0.5 * goal.unwrap_or(0.0)
        } else {
            0.1 * error.min(1.0)
        };
        let x = x.round(&capped(&caps).with_tolerance(allowance))?.value;
        let found = check(oracle, &x, self.checks, rng)?;
        let (goal, is_capped) = (Goal::of(goal), is_capped(&x.ranks(), &caps));
        let end = end_after_truncation(driver.ended(), goal, found.error, is_capped);
        let mut report = Report::judged(goal, end, found.error);
        if found.is_blind {
            report.overrule(End::Failed);
            report = report
                .with_bound(true)
                .with_note("the function was zero at every sample: give hints where it is not");
        }
        Ok(Fit::new(x, report.with_history(driver.history().to_vec())))
    }
}

struct Sweeper<'a> {
    options: &'a Cross,
    sizes: &'a [usize],
    caps: Vec<usize>,
    /// The pivots of each bond, which hold the modes on the side that the last sweep came from.
    pivots: Vec<Vec<Point>>,
    /// The relative error allowed in each block of samples.
    accuracy: f64,
}

impl Sweeper<'_> {
    /// Renews the pivots of each bond in turn, and returns the train that interpolates on them.
    fn sweep<T: Scalar>(
        &mut self,
        oracle: &mut dyn Oracle<T>,
        forward: bool,
        worst: &[Point],
        rng: &mut Rng,
    ) -> Result<Tt<T>> {
        let (order, mut cores) = (self.sizes.len(), Vec::new());
        let end = vec![vec![0; order]];
        let mut behind = end.clone();
        for step in 0..order {
            let mode = if forward { step } else { order - 1 - step };
            let bond = (step + 1 < order).then(|| if forward { mode } else { mode - 1 });
            let ahead =
                bond.map_or_else(|| end.clone(), |bond| self.enriched(bond, forward, worst, rng));
            let (before, after) = if forward { (&behind, &ahead) } else { (&ahead, &behind) };
            let fibres = Fibres { before, mode, size: self.sizes[mode], after };
            // A backward sweep builds the reversed train.
            let block =
                Tensor::from_vec(&fibres.shape(), oracle.fibres(&fibres, &self.options.control)?)?;
            let block = if forward { block } else { block.permute(&[2, 1, 0])? };
            let Some(bond) = bond else {
                cores.push(block);
                break;
            };
            let accuracy = self.accuracy.max(8.0 * T::EPSILON);
            let skeleton =
                self.options.pivoting.skeleton(block.into_matrix(2)?, accuracy, self.caps[bond])?;
            cores.push(Tensor::from_matrix(
                skeleton.weights,
                &[behind.len(), self.sizes[mode], skeleton.rows.len()],
            )?);
            let pivot = |&row: &usize| {
                let mut point = behind[row / self.sizes[mode]].clone();
                point[mode] = row % self.sizes[mode];
                point
            };
            behind = skeleton.rows.iter().map(pivot).collect();
            self.pivots[bond].clone_from(&behind);
        }
        if forward { Tt::new(cores) } else { Tt::new(cores)?.reversed() }
    }

    /// The pivots of `bond` with new candidates, distinct on the side that the sweep is heading for.
    fn enriched(&self, bond: usize, forward: bool, worst: &[Point], rng: &mut Rng) -> Vec<Point> {
        let (order, mut points) = (self.sizes.len(), self.pivots[bond].clone());
        let (mode, beyond) = if forward {
            (bond + 1, self.pivots.get(bond + 1))
        } else {
            (bond, self.pivots.get(bond.wrapping_sub(1)))
        };
        for _ in 0..2 + points.len() / 6 {
            points.push(self.sizes.iter().map(|&size| rng.below(size)).collect());
            // A neighbour of a pivot stays where the function is large, which a random point need not.
            if let Some(mut point) =
                beyond.and_then(|pivots| pivots.get(rng.below(pivots.len()))).cloned()
            {
                point[mode] = rng.below(self.sizes[mode]);
                points.push(point);
            }
        }
        points.extend(
            worst.iter().cloned().chain(self.options.hints.chunks(order).map(<[usize]>::to_vec)),
        );
        let (side, mut seen) = (
            if forward { bond + 1..order } else { 0..bond + 1 },
            std::collections::BTreeSet::new(),
        );
        points.retain(|point| seen.insert(point[side.clone()].to_vec()));
        points
    }
}
