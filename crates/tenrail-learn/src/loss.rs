//! The losses, each summed over the samples.

use rayon::prelude::*;
use tenrail_core::optim::loss::{self, softmax};
use tenrail_core::{Fit, Report, Result};

use crate::dense::Mat;

/// What a prediction `f` of a target `y` costs. Two classes are coded as `y = ±1`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Loss {
    /// `(y - f)²`. More classes than two each get an output, of target `±1`.
    Squared,
    /// `log(1 + exp(-y f))`, and its multinomial form for more classes. Values between 0 and 1 are
    /// fitted entry by entry, as probabilities.
    Logistic,
    /// `max(0, 1 - y f)`, for labels. Each pair of classes gets a machine, and they vote.
    Hinge,
    /// `max(0, |y - f| - ε)` with this `ε`, for values.
    Insensitive(f64),
}

/// A loss with its targets: a row for each sample. Logistic targets are probabilities.
#[derive(Debug, Clone)]
pub(crate) struct Goal {
    pub(crate) loss: Loss,
    /// Whether the logistic outputs compete, as classes do.
    pub(crate) exclusive: bool,
    pub(crate) targets: Mat,
}

impl Loss {
    pub(crate) fn is_smooth(self) -> bool {
        matches!(self, Self::Squared | Self::Logistic)
    }

    /// The loss of one prediction, and its derivative.
    pub(crate) fn at(self, f: f64, y: f64) -> (f64, f64) {
        match self {
            Self::Squared => loss::squared(f, y),
            Self::Logistic => loss::logistic(f, y),
            Self::Hinge => loss::hinge(f, y),
            Self::Insensitive(tube) => loss::insensitive(f, y, tube),
        }
    }
}

impl Goal {
    /// The loss of the predictions, and its gradient.
    pub(crate) fn evaluate(&self, f: &Mat) -> (f64, Mat) {
        let (mut sum, mut slopes) = (0.0, f.clone());
        if self.exclusive {
            for (row, y) in slopes.rows_mut().zip(self.targets.row_iter()) {
                let own: f64 = row.iter().zip(y).map(|(f, y)| f * y).sum();
                sum += softmax(row) - own;
                row.iter_mut().zip(y).for_each(|(p, y)| *p -= y);
            }
            return (sum, slopes);
        }
        for (f, &y) in slopes.as_mut_slice().iter_mut().zip(self.targets.as_slice()) {
            let (value, slope) = self.loss.at(*f, y);
            (sum, *f) = (sum + value, slope);
        }
        (sum, slopes)
    }

    /// The second derivative along `change`, at the predictions whose gradient is `slopes`.
    pub(crate) fn curvature(&self, slopes: &Mat, change: &Mat) -> f64 {
        if self.loss != Loss::Logistic {
            return 2.0 * change.norm().powi(2);
        }
        let width = if self.exclusive { change.cols() } else { 1 };
        let [slopes, targets, change] =
            [slopes, &self.targets, change].map(|part| part.as_slice().chunks_exact(width));
        let variance = |((slopes, y), change): ((&[f64], &[f64]), &[f64])| {
            let terms = slopes.iter().zip(y).zip(change).map(|((slope, y), d)| (slope + y, d));
            let (mean, square) =
                terms.fold((0.0, 0.0), |(m, s), (p, d)| (m + p * d, s + p * d * d));
            f64::max(square - mean * mean, 0.0)
        };
        slopes.zip(targets).zip(change).map(variance).sum()
    }

    /// A good constant prediction: the best one, for a smooth loss.
    pub(crate) fn constant(&self) -> Vec<f64> {
        let link = |mean: f64| match (self.loss, mean.clamp(1e-9, 1.0 - 1e-9)) {
            (Loss::Logistic, p) if self.exclusive => p.ln(),
            (Loss::Logistic, p) => (p / (1.0 - p)).ln(),
            _ => mean,
        };
        crate::dense::mean_row(&self.targets).into_iter().map(link).collect()
    }

    /// The loss of the constant prediction, and its gradient.
    pub(crate) fn baseline(&self) -> Result<(f64, Mat)> {
        let (constant, (rows, cols)) = (self.constant(), self.targets.shape());
        Ok(self.evaluate(&Mat::from_fn(rows, cols, |_, j| constant[j])?))
    }

    /// The samples that count for one output, and their goal. The hinge loss leaves out those of
    /// other classes.
    fn output(&self, j: usize) -> Result<(Vec<usize>, Self)> {
        let counts = |&i: &usize| self.loss != Loss::Hinge || self.targets[(i, j)] != 0.0;
        let rows: Vec<usize> = (0..self.targets.rows()).filter(counts).collect();
        let targets = Mat::from_fn(rows.len(), 1, |i, _| self.targets[(rows[i], j)])?;
        Ok((rows, Self { loss: self.loss, exclusive: false, targets }))
    }
}

/// Fits each output by itself, across threads. `fit` gets the samples that count for it, and their goal.
#[allow(clippy::type_complexity, reason = "a name would hide the arguments")]
pub(crate) fn each_output<V: Send>(
    goal: &Goal,
    fit: &(dyn Fn(&[usize], &Goal) -> Result<Fit<V>> + Sync),
) -> Result<Fit<Vec<V>>> {
    let one = |j: usize| {
        let (rows, goal) = goal.output(j)?;
        fit(&rows, &goal).map(|fit| (fit.value, fit.report))
    };
    let fits = (0..goal.targets.cols()).into_par_iter().map(one).collect::<Result<Vec<_>>>()?;
    let (values, reports): (_, Vec<_>) = fits.into_iter().unzip();
    Ok(Fit::new(values, Report::worst(reports)))
}

#[cfg(test)]
mod tests {
    use tenrail_core::Rng;
    use tenrail_linalg::vector;

    use super::*;

    #[test]
    fn slopes_and_curvatures_match_differences() -> Result<()> {
        let rng = &mut Rng::new(0);
        let (f, change) = (Mat::random(7, 3, rng)?, Mat::random(7, 3, rng)?);
        let hot = Mat::from_fn(7, 3, |i, j| f64::from(i % 3 == j))?;
        let losses = [Loss::Squared, Loss::Logistic, Loss::Hinge, Loss::Insensitive(0.3)];
        for (loss, exclusive) in
            losses.map(|loss| (loss, false)).into_iter().chain([(Loss::Logistic, true)])
        {
            let goal = Goal { loss, exclusive, targets: hot.clone() };
            let at = |step: f64| {
                let moved = Mat::from_fn(7, 3, |i, j| f[(i, j)] + step * change[(i, j)]);
                goal.evaluate(&moved.unwrap()).0
            };
            let (h, slopes) = (1e-4, goal.evaluate(&f).1);
            let slope = vector::dot(slopes.as_slice(), change.as_slice());
            // A short step, which crosses no kink.
            assert!((slope - (at(1e-7) - at(-1e-7)) / 2e-7).abs() < 1e-6, "{loss:?}");
            let second = (at(h) - 2.0 * at(0.0) + at(-h)) / (h * h);
            assert!(!loss.is_smooth() || (goal.curvature(&slopes, &change) - second).abs() < 1e-4);
        }
        Ok(())
    }
}
