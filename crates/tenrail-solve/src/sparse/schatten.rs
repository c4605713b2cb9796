//! Multivariate regression with a Schatten penalty, by reweighting (Mohan and Fazel, 2012).

use tenrail_core::iterate::not_negative;
use tenrail_core::{Fit, Result, Scalar};
use tenrail_formats::{BlockTt, Network, Tt, TtMatrix};
use tenrail_linalg::eigh;

use super::reweighting::{DEFAULT_ITERATIONS, Regression, Reweighting, check_power};
use crate::engine::operator::exact;
use crate::engine::settings::{Sweeps, solver};

/// Minimizes `|A X - B|² + weight Σ σ(X)^power`, which favours an `X` of low matrix rank.
///
/// The weights are a small matrix on the side of the columns, so this objective is minimized
/// exactly at any size (locally, for a power below 1). The error is the relative violation of optimality.
///
/// ```
/// # use tenrail_formats::{BlockTt, Network, Tt, TtMatrix};
/// # use tenrail_solve::SchattenRegression;
/// let unit = Tt::<f64>::unit(&[2; 40], &[0; 40])?;
/// let (a, b) = (TtMatrix::identity(&[2; 40])?, BlockTt::from_vectors(&[&unit.scale(3.0)?, &unit.scale(4.0)?])?);
/// let x = SchattenRegression::new(1e-6).solve(&a, &b, 2.0)?.converged()?;
/// assert!((x.train().norm()? - 4.0).abs() < 1e-4);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct SchattenRegression {
    sweeps: Sweeps,
    power: f64,
    iterations: usize,
}

solver!(SchattenRegression { power: 1.0, iterations: DEFAULT_ITERATIONS });

impl SchattenRegression {
    tenrail_core::setters! {
        /// Sets the power `q`, in `(0, 2]`. The default, 1, is the nuclear norm.
        power: f64;
    }

    /// Limits the reweightings. The default is 1,000.
    pub fn max_reweightings(self, iterations: usize) -> Self {
        Self { iterations, ..self }
    }

    /// Solves for the columns `X`.
    pub fn solve<T: Scalar>(
        &self,
        a: &TtMatrix<T>,
        b: &BlockTt<T>,
        weight: f64,
    ) -> Result<Fit<BlockTt<T>>> {
        check_power(self.power)?;
        not_negative("schatten", "the weight", weight)?;
        let run = Reweighting::new::<T>(&self.sweeps, self.iterations)?;
        let problem = Regression::new(&a.kron(&TtMatrix::identity(&[b.count()])?)?, b.train())?;
        if problem.rhs.scaled_norm()?.is_zero() {
            return exact(BlockTt::from_train(problem.rhs)?);
        }
        let shrink = |x: &Tt<T>, weight: f64| {
            let x = BlockTt::from_train(x.clone())?;
            let pairs = eigh(x.overlaps(&x)?.view())?;
            let function = |f: &dyn Fn(f64, f64) -> f64| {
                let of_square = |square: &f64| {
                    let value = square.max(T::TINY).sqrt();
                    f(value, shrunk(value, weight, self.power))
                };
                let mut scaled = pairs.vectors.clone();
                scaled.scale_cols(&pairs.values.iter().map(of_square).collect::<Vec<_>>());
                scaled.matmul(pairs.vectors.adjoint())
            };
            let (factors, inverse) =
                (function(&|old, new| new / old)?, function(&|_, new| new.powf(2.0 - self.power))?);
            let inverse = TtMatrix::identity(a.col_sizes())?
                .kron(&TtMatrix::rank_one(&[inverse.transpose()])?)?;
            Ok((x.combine(factors.view())?.train().clone(), inverse, 0.0))
        };
        let weight = problem.weight(weight, self.power);
        let start = problem.ridge_start(&run, weight)?;
        let fit =
            run.proximal((&problem.normal, &problem.rhs), weight, self.power, start, &shrink)?;
        fit.try_map(|x| BlockTt::from_train(problem.unit.restore(&x)?))
    }
}

/// The `s` that minimizes `(s - value)² / 2 + weight s^power`, for a positive value.
fn shrunk(value: f64, weight: f64, power: f64) -> f64 {
    // The slope rises from its lowest point on, so a minimum above zero is its one root there.
    let slope = |s: f64| s - value + weight * power * s.powf(power - 1.0);
    let lowest =
        if power < 1.0 { (weight * power * (1.0 - power)).powf(1.0 / (2.0 - power)) } else { 0.0 };
    let halve = |(low, high): (f64, f64), _| match low.midpoint(high) {
        middle if slope(middle) > 0.0 => (low, middle),
        middle => (middle, high),
    };
    let root = (0..64).fold((lowest.min(value), value), halve).0;
    if (root - value).powi(2) + 2.0 * weight * root.powf(power) < value * value {
        root
    } else {
        0.0
    }
}
