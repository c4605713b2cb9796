//! The quadratic programme of every support vector and support tensor machine, on working sets
//! (Joachims, 1999): the samples that violate optimality most are solved among themselves, and only then
//! are the other samples' residuals renewed.
//!
//! With a signed coefficient `c` for each sample, it minimizes `cᵀ K c / 2 - yᵀ c + ε |c|₁` over a box,
//! subject to `Σ c = 0`. The box is `[0, C]` or `[-C, 0]` for the hinge loss, and `[-C, C]` for the
//! insensitive one. The predictions are `K c` plus a bias.

use std::borrow::Cow;

use tenrail_core::iterate::Limits;
use tenrail_core::{Report, Result};
use tenrail_linalg::vector;

use super::smo::{self, Unknown};
use crate::dense::{Mat, select_rows, times_column};
use crate::loss::{Goal, Loss};
use crate::tiles::row_products;

/// The most samples in a working set, and the most that are solved without one.
const WORKING: usize = 128;
const WHOLE: usize = 256;

/// The samples' inner products.
#[derive(Clone, Copy)]
pub(crate) enum Gram<'a> {
    Whole(&'a Mat),
    /// Those of these rows. If there are many, and they are short, the matrix is never formed.
    OfRows(&'a Mat),
}

/// The Gram matrix of some of the samples, which are distinct.
pub(crate) fn among<'a>(gram: &'a Mat, samples: &[usize]) -> Result<Cow<'a, Mat>> {
    if samples.iter().copied().eq(0..gram.rows()) {
        return Ok(Cow::Borrowed(gram));
    }
    let mut part = Mat::zeros(samples.len(), samples.len())?;
    for (row, &i) in part.rows_mut().zip(samples) {
        let all = &gram.as_slice()[i * gram.cols()..];
        row.iter_mut().zip(samples).for_each(|(value, &j)| *value = all[j]);
    }
    Ok(Cow::Owned(part))
}

impl<'a> Gram<'a> {
    fn among(self, samples: &[usize]) -> Result<Cow<'a, Mat>> {
        match self {
            Self::Whole(gram) => among(gram, samples),
            Self::OfRows(rows) => {
                let own = select_rows(rows, samples)?;
                own.matmul(own.transpose()).map(Cow::Owned)
            }
        }
    }

    /// Takes off the residuals what these changes of some samples' coefficients add to the predictions.
    fn subtract(
        self,
        changes: impl Iterator<Item = (usize, f64)>,
        residuals: &mut [f64],
    ) -> Result<()> {
        let (Self::Whole(matrix) | Self::OfRows(matrix)) = self;
        let mut sum = vec![0.0; matrix.cols()];
        for (i, change) in changes.filter(|(_, change)| *change != 0.0) {
            vector::axpy(change, &matrix.as_slice()[i * sum.len()..], &mut sum);
        }
        if let Self::OfRows(rows) = self {
            sum = times_column(rows.view(), &sum)?;
        }
        vector::axpy(-1.0, &sum, residuals);
        Ok(())
    }
}

/// The programme for one output. Each solve starts from the last, as an alternating fit wants.
pub(crate) struct Machine {
    targets: Vec<f64>,
    bounds: Vec<(f64, f64)>,
    tube: f64,
    /// The size of the targets, to which the tolerance is relative.
    unit: f64,
    pub(crate) coefficients: Vec<f64>,
    pub(crate) bias: f64,
}

impl Machine {
    /// The programme of a goal with one output, whose loss is weighted by `c`.
    pub(crate) fn new(goal: &Goal, c: f64) -> Self {
        let targets = goal.targets.as_slice().to_vec();
        let tube = if let Loss::Insensitive(tube) = goal.loss { tube } else { 0.0 };
        let bound = |&y: &f64| match goal.loss {
            Loss::Hinge => ((y * c).min(0.0), (y * c).max(0.0)),
            _ => (-c, c),
        };
        let unit = targets.iter().map(|y| (y - targets[0]).abs() / 2.0).fold(0.0, f64::max);
        let (bounds, coefficients) =
            (targets.iter().map(bound).collect(), vec![0.0; targets.len()]);
        Self { targets, bounds, tube, unit, coefficients, bias: 0.0 }
    }

    /// Solves for this Gram matrix, with `offsets` added to the predictions. An iteration is `4 n` steps or 100,
    /// and the error is the largest violation of optimality.
    pub(crate) fn solve(
        &mut self,
        gram: Gram<'_>,
        offsets: Option<&[f64]>,
        limits: &Limits,
    ) -> Result<Report> {
        let n = self.targets.len();
        let size = if n <= WHOLE { n } else { WORKING };
        match gram {
            Gram::OfRows(rows) if n <= WHOLE || 4 * rows.cols() > n => {
                self.solve_by(size, Gram::Whole(&row_products(rows.view())?), offsets, limits)
            }
            _ => self.solve_by(size, gram, offsets, limits),
        }
    }

    fn solve_by(
        &mut self,
        size: usize,
        gram: Gram<'_>,
        offsets: Option<&[f64]>,
        limits: &Limits,
    ) -> Result<Report> {
        let (n, mut residuals) = (self.targets.len(), self.targets.clone());
        vector::axpy(-1.0, offsets.unwrap_or_default(), &mut residuals);
        gram.subtract(self.coefficients.iter().copied().enumerate(), &mut residuals)?;
        let (unit, mut working) = (if self.unit > 0.0 { self.unit } else { 1.0 }, Vec::new());
        limits.settle("quadratic programme", &mut || {
            let mut steps = (4 * n).max(100);
            loop {
                // What each coefficient gains by rising, and by falling. At the optimum, the bias parts the two.
                let mut gains = [Vec::with_capacity(n), Vec::with_capacity(n)];
                for (k, residual) in residuals.iter().enumerate() {
                    let [up, down] = self.unknown(k).premiums(self.tube);
                    gains[0].push((up + residual, k));
                    gains[1].push((down - residual, k));
                }
                let [up, down] = [0, 1].map(|way| {
                    gains[way].iter().fold(f64::NEG_INFINITY, |most, gain| most.max(gain.0))
                });
                self.bias = (up - down) / 2.0;
                let violation = ((up + down) / unit).max(0.0);
                if violation <= limits.tolerance || steps == 0 {
                    return Ok(violation);
                }
                // A working set is not worth solving exactly while the others are far from their optimum.
                let (mut aim, mut most) = (0.9 * limits.tolerance * unit, steps);
                if size < n {
                    working = self.working_set(gains, [-down, -up], size, &working);
                    (aim, most) = (aim.max(0.1 * (up + down)), most.min(4 * size));
                } else {
                    working = (0..n).collect();
                }
                let mut unknowns: Vec<Unknown> = working.iter().map(|&k| self.unknown(k)).collect();
                let own = working.iter().map(|&k| residuals[k]).collect();
                let taken = smo::descend(
                    &*gram.among(&working)?,
                    &mut unknowns,
                    own,
                    self.tube,
                    (aim, most),
                );
                steps = steps.saturating_sub(taken.max(size / 8).max(1));
                let changes = working.iter().zip(unknowns).map(|(&k, new)| {
                    (k, new.value - std::mem::replace(&mut self.coefficients[k], new.value))
                });
                gram.subtract(changes, &mut residuals)?;
            }
        })
    }

    fn unknown(&self, k: usize) -> Unknown {
        Unknown { value: self.coefficients[k], bounds: self.bounds[k] }
    }

    /// The samples that gain most either way, beyond `least`, and then the newest of the last set, the free ones first.
    fn working_set(
        &self,
        gains: [Vec<(f64, usize)>; 2],
        least: [f64; 2],
        size: usize,
        last: &[usize],
    ) -> Vec<usize> {
        let mut chosen = Vec::new();
        for (mut gains, least) in gains.into_iter().zip(least) {
            gains.retain(|gain| gain.0 > least);
            if gains.len() > size / 4 {
                gains.select_nth_unstable_by(size / 4, |a, b| b.0.total_cmp(&a.0));
            }
            chosen.extend(gains.iter().take(size / 4).map(|gain| gain.1));
        }
        let (free, held): (Vec<usize>, Vec<usize>) =
            last.iter().partition(|&&k| self.unknown(k).is_free());
        let mut seen = vec![false; self.targets.len()];
        let all = chosen.into_iter().chain(free).chain(held);
        all.filter(|&k| !std::mem::replace(&mut seen[k], true)).take(size).collect()
    }
}

#[cfg(test)]
mod tests {
    use tenrail_core::Rng;

    use super::*;
    use crate::dense::{distance, row_times};

    #[test]
    fn working_sets_and_unformed_matrices_reach_the_optimum_of_the_whole() -> Result<()> {
        let (rng, limits) = (&mut Rng::new(0), Limits::new(1000, 1e-9));
        for (n, features) in [(WHOLE, 9), (WHOLE + 1, 9), (400, 100), (400, 101)] {
            let rows = Mat::random(n, features, rng)?;
            let values = Mat::from_fn(n, 1, |i, _| rows[(i, 0)] + rng.normal::<f64>())?;
            let gram = rows.matmul(rows.transpose())?;
            for (loss, targets) in
                [(Loss::Hinge, values.map(f64::signum)), (Loss::Insensitive(0.2), values)]
            {
                let goal = Goal { loss, exclusive: false, targets };
                let mut plain = Machine::new(&goal, 0.05);
                assert!(plain.solve_by(n, Gram::Whole(&gram), None, &limits)?.converged());
                let weights = row_times(&plain.coefficients, rows.view())?;
                for form in [Gram::Whole(&gram), Gram::OfRows(&rows)] {
                    let mut fast = Machine::new(&goal, 0.05);
                    assert!(fast.solve(form, None, &limits)?.converged());
                    assert!(
                        distance(&row_times(&fast.coefficients, rows.view())?, &weights) < 1e-6
                    );
                    assert!((fast.bias - plain.bias).abs() < 1e-6, "{n} x {features}");
                }
            }
        }
        Ok(())
    }
}
