//! Volterra kernels that are symmetric CP tensors (Favier, Kibangou and Bouilloc, 2012): the output is
//! `h₀ + Σ λ (aᵀx)ⁿ` over the orders `n` and their terms.
//!
//! The model is not linear in any `a`, so all are fitted at once, by Levenberg and Marquardt's method.

use tenrail_core::{Fit, MatRef, Result, Rng, TryVec};
use tenrail_formats::Cp;
use tenrail_linalg::vector::{self, sum_squares};

use crate::dense::{Mat, center, difference, gram, ridge, solve_shifted};
use crate::options::relative;
use crate::weights::Alternating;

/// The filters `a`, in rows, and the order of each. The best `λ` are solved for whenever they move.
struct Terms<'a> {
    windows: &'a Mat,
    targets: &'a [f64],
    orders: Vec<i32>,
    ridge: f64,
}

/// Filters of unit norm, with their best weights.
struct State {
    filters: Mat,
    filtered: Mat,
    powers: Mat,
    weights: Vec<f64>,
    /// The mean of the output, without `h₀`.
    level: f64,
    residuals: Vec<f64>,
    cost: f64,
}

impl Terms<'_> {
    fn at(&self, mut filters: Mat) -> Result<State> {
        filters.rows_mut().for_each(|row| _ = vector::normalize(row));
        let filtered = self.windows.matmul(filters.transpose())?;
        let mut powers = Mat::from_fn(filtered.rows(), filtered.cols(), |t, k| {
            filtered[(t, k)].powi(self.orders[k])
        })?;
        let mean = center(&mut powers);
        let weights = ridge(powers.view(), MatRef::column(self.targets), self.ridge)?;
        let residuals = difference(self.targets, powers.matmul(weights.view())?.as_slice());
        let weights = weights.into_vec();
        let cost = sum_squares(&residuals) + self.ridge * sum_squares(&weights);
        Ok(State {
            level: vector::dot(&mean, &weights),
            filters,
            filtered,
            powers,
            weights,
            residuals,
            cost,
        })
    }

    /// The derivatives by the filters, along their spheres, less what the weights can do (Kaufman, 1975).
    fn jacobian(&self, now: &State) -> Result<Mat> {
        let memory = self.windows.cols();
        let mut jacobian =
            Mat::from_fn(self.windows.rows(), now.filters.as_slice().len(), |t, column| {
                let (k, delay) = (column / memory, column % memory);
                let (order, value) = (self.orders[k], now.filtered[(t, k)]);
                let across = self.windows[(t, delay)] - value * now.filters[(k, delay)];
                now.weights[k] * f64::from(order) * value.powi(order - 1) * across
            })?;
        center(&mut jacobian);
        jacobian.axpy(
            -1.0,
            &now.powers.matmul(ridge(now.powers.view(), jacobian.view(), self.ridge)?.view())?,
        )?;
        Ok(jacobian)
    }
}

/// The offset, and the kernels of orders 1 to `order`, for centred targets. The ridge is on each `λ`.
pub(super) fn fit(
    operation: &'static str,
    (windows, targets): (&Mat, &[f64]),
    order: usize,
    options: &Alternating,
) -> Result<Fit<(f64, Vec<Cp<f64>>)>> {
    let (rank, rng) = (options.ranks[0].min(windows.rows()), &mut Rng::new(options.seed));
    let count = |n: usize| if n == 1 { 1 } else { rank };
    let orders = (1..=order).flat_map(|n| std::iter::repeat_n(n as i32, count(n))).collect();
    let (terms, baseline) =
        (Terms { windows, targets, orders, ridge: options.penalty.ridge() }, sum_squares(targets));
    let best = options.best_run(&mut |_| {
        let (mut now, mut damping) =
            (terms.at(Mat::random(terms.orders.len(), windows.cols(), rng)?)?, 1e-2);
        let report = options.limits.descend(operation, &mut || {
            let jacobian = terms.jacobian(&now)?;
            let (normal, right) = (
                gram(jacobian.view())?,
                jacobian.transpose().matmul(MatRef::column(&now.residuals))?,
            );
            for _ in 0..12 {
                let step = solve_shifted(
                    normal.clone(),
                    damping * normal.trace() / normal.rows() as f64,
                    right.view(),
                )?;
                let mut filters = step.reshape(now.filters.rows(), now.filters.cols())?;
                filters.axpy(1.0, &now.filters)?;
                let next = terms.at(filters)?;
                if next.cost < now.cost {
                    (now, damping) = (next, f64::max(damping / 5.0, 1e-12));
                    break;
                }
                damping *= 10.0;
            }
            Ok(relative(now.cost, baseline).sqrt())
        })?;
        Ok(Fit::new(now, report))
    })?;
    best.try_map(|State { filters, weights, level, .. }| {
        let kernel = |n: usize| {
            let first = if n == 1 { 0 } else { 1 + (n - 2) * rank };
            let factor =
                filters.view().row_range(first..first + count(n))?.transpose().to_matrix()?;
            Cp::new(weights[first..][..count(n)].to_vec(), vec![factor; n])
        };
        Ok((-level, (1..=order).map(kernel).try_vec()?))
    })
}
