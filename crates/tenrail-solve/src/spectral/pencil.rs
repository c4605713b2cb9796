//! A Hermitian eigenproblem at the scale of 1, as the sweeps see it, and the verdict on its pairs.

use tenrail_core::iterate::End;
use tenrail_core::{Error, Fit, Matrix, Result, Scalar, Stop, TryVec};
use tenrail_formats::operators::kronecker_sum;
use tenrail_formats::{BlockTt, Network, Scaled, TtMatrix};
use tenrail_linalg::{eigh_generalized, vector};

use super::accuracy::{Bounded, Digits, bounds, digits};
use super::eigen::Eigenpairs;
use super::rows::lives_on_hidden_rows;
use crate::engine::local::{Spectrum, lowest_pairs};
use crate::engine::operator::{diagonal, two_to};
use crate::engine::settings::{Step, Sweeps};
use crate::engine::{Local, Problem, Solution, Summand, Swept, Term};

/// The weight of the field that tests a zero, in units of the rounding error.
const FIELD: f64 = 1e3;
/// The rank that the tests of a zero may take beyond that of its vectors, and their sweeps.
const TEST_RANK: usize = 16;
const TEST_SWEEPS: usize = 12;

/// Each relative `|A v - λ B v|`, for a solution whose coefficients are those of `a` and of the metric.
pub(super) fn solution_residuals<T: Scalar>(
    a: &TtMatrix<T>,
    metric: Option<&TtMatrix<T>>,
    x: &BlockTt<T>,
    solution: &Solution<T>,
) -> Result<Vec<f64>> {
    let weights = solution.coefficients();
    let terms = [Summand::new(&weights[0], Some(a), x), Summand::new(&weights[1], metric, x)];
    solution.relative_residuals(&terms, 0, x)
}

/// What residuals are relative to, for an operator whose norm is near 1.
pub(crate) fn residual_scale<T: Scalar>(values: &[f64]) -> f64 {
    vector::max_abs(values).max(T::EPSILON.powf(0.25))
}

/// A positive definite operator at the scale of 1.
#[derive(Debug, Clone)]
pub(crate) struct Metric<T> {
    pub(crate) operator: TtMatrix<T>,
    /// The even power of two that was taken out.
    pub(crate) exponent: i64,
    /// An estimate of its least eigenvalue.
    pub(super) least: f64,
}

/// The lowest pairs of a pencil at the scale of 1.
#[derive(Debug, Clone)]
pub(crate) struct Pencil<T> {
    pub(crate) operator: TtMatrix<T>,
    pub(super) metric: Option<Metric<T>>,
    /// What turns its values into those that were asked for.
    pub(super) unit: Scaled<f64>,
}

impl<T: Scalar> Pencil<T> {
    /// The pencil of these operators as they are, with no estimate for the metric but its vectors.
    pub(crate) fn new(a: &TtMatrix<T>, metric: Option<&TtMatrix<T>>) -> Self {
        let metric = metric.map(|b| Metric { operator: b.clone(), exponent: 0, least: 1.0 });
        Self { operator: a.clone(), metric, unit: 1.0.into() }
    }

    pub(crate) fn metric(&self) -> Option<&TtMatrix<T>> {
        self.metric.as_ref().map(|metric| &metric.operator)
    }

    fn metric_exponent(&self) -> i64 {
        self.metric.as_ref().map_or(0, |metric| metric.exponent)
    }

    /// `X^H A X` and `X^H B X`.
    pub(crate) fn projected(&self, x: &BlockTt<T>) -> Result<[Matrix<T>; 2]> {
        let weighted =
            self.metric().map_or_else(|| Ok(x.clone()), |metric| metric.apply_block(x))?;
        Ok([x.overlaps(&self.operator.apply_block(x)?)?, x.overlaps(&weighted)?])
    }

    /// The best pairs in the span of `x`.
    pub(crate) fn ritz_pairs(&self, x: &BlockTt<T>) -> Result<Swept<T>> {
        let [a, b] = self.projected(x)?;
        let pairs = eigh_generalized(a.view(), b.view())?;
        self.measured(pairs.values, x.combine(pairs.vectors.view())?)
    }

    /// These pairs, with their true residuals.
    fn measured(&self, values: Vec<f64>, vectors: BlockTt<T>) -> Result<Swept<T>> {
        let coefficients = vec![Matrix::identity(values.len())?, diagonal(-1.0, &values)?];
        let (scale, vectors) = (residual_scale::<T>(&values), vec![vectors]);
        let residuals = self.residuals(&vectors, &Solution::new(coefficients, scale))?;
        Ok(Swept::new(vectors, values, residuals, scale))
    }

    /// A residual counts in the norm of the metric's inverse, for a vector of length 1 in the metric.
    pub(super) fn bounds(&self, found: &Swept<T>) -> Result<Vec<Bounded>> {
        let Some(metric) = &self.metric else { return Ok(bounds(found, self.operator.order())) };
        let lengths: Vec<f64> =
            found.vectors[0].scaled_norms()?.iter().map(|norm| norm.over(0)).collect();
        let (mut weighted, inverse) =
            (found.clone(), vector::max_abs(&lengths).max(metric.least.sqrt().recip()));
        weighted
            .residuals
            .iter_mut()
            .zip(&lengths)
            .for_each(|(own, length)| *own *= length * inverse);
        let mut all = bounds(&weighted, self.operator.order());
        all.iter_mut().zip(lengths).for_each(|(own, length)| own.rounding *= length * length);
        Ok(all)
    }

    /// The pairs of the original problem.
    pub(crate) fn restore(&self, found: Swept<T>) -> Result<Eigenpairs<T>> {
        let values =
            found.values.iter().map(|&value| (self.unit * value.into()).value()).try_vec()?;
        let error_bounds = self
            .bounds(&found)?
            .iter()
            .map(|own| (self.unit * own.bound().into()).over(0).abs())
            .collect();
        let vectors = BlockTt::from_train(
            found.vectors[0].train().scale(two_to(-self.metric_exponent() / 2))?,
        )?;
        Ok(Eigenpairs { values, vectors, residuals: found.residuals, error_bounds })
    }

    /// The same, converged only if the values have digits.
    pub(super) fn conclude(
        &self,
        sweeps: &Sweeps,
        mut fit: Fit<Swept<T>>,
    ) -> Result<Fit<Eigenpairs<T>>> {
        let bounds = self.bounds(&fit.value)?;
        let mut found = digits(&bounds, sweeps.tolerance.is_some());
        if found == Digits::AllZero && fit.report.converged() {
            match self.zero_has_gap(sweeps, &fit.value.vectors[0], bounds[0].rounding) {
                Err(Error::Cancelled { .. }) => fit.report.stop = Stop::Cancelled,
                has_gap => found = if has_gap? { Digits::Enough } else { found },
            }
        }
        found.judge(&mut fit.report, sweeps.may_bind(&fit.value.vectors));
        fit.try_map(|found| self.restore(found))
    }

    /// The verdict on pairs that another method found, which are also checked against a search.
    pub(crate) fn verified(
        &self,
        sweeps: &Sweeps,
        fit: Fit<(Vec<f64>, BlockTt<T>)>,
    ) -> Result<Fit<Eigenpairs<T>>> {
        let mut fit = fit.try_map(|(values, vectors)| self.measured(values, vectors))?;
        let mut skew = self.projected(&fit.value.vectors[0])?[1].clone();
        skew.add_to_diagonal(-T::ONE);
        // Vectors that were cut one by one are no longer orthonormal, and may even coincide.
        if skew.norm() > T::EPSILON.sqrt() {
            let ritz = self.ritz_pairs(&fit.value.vectors[0]);
            let is_independent = ritz.map(|pairs| fit.value = pairs).is_ok();
            fit.report.error = vector::max_abs(&fit.value.residuals);
            if !is_independent || sweeps.tolerance.is_some_and(|goal| fit.report.error > goal) {
                fit.report.overrule(End::finished(sweeps.may_bind(&fit.value.vectors)));
            }
        }
        sweeps.verify(self, &mut fit)?;
        self.conclude(sweeps, fit)
    }

    /// Whether a gap parts the rest of the spectrum from these vectors, whose values are zero to `rounding`.
    ///
    /// The next value shows it, unless that is zero too. Then the rows must be visible, and a weak field
    /// is added on every mode. It only
    /// picks among true zeros, but it mixes in any small values beside them, which raises the quotient.
    pub(super) fn zero_has_gap(
        &self,
        sweeps: &Sweeps,
        zeros: &BlockTt<T>,
        rounding: f64,
    ) -> Result<bool> {
        let (sizes, count) = (zeros.shape(), zeros.count());
        if count == tenrail_core::shape::saturating_len(&sizes) {
            return Ok(true);
        }
        let test = Sweeps::new(10.0 * rounding / residual_scale::<T>(&[]))
            .step(Step::Amen)
            .max_rank(zeros.train().max_rank() + count + TEST_RANK);
        let test = Sweeps {
            control: sweeps.control.silent(),
            is_rough: true,
            ..test.max_iters(TEST_SWEEPS)
        };
        let run = |pencil: &Self, count| {
            let fit = test.run(pencil, &[test.start(None, &sizes, count)?])?;
            test.control.check("eig").map(|()| fit.value)
        };
        let next = self.bounds(&run(self, count + 1)?)?[count];
        if next.leaves_gap(rounding)
            || (next.value > 2.0 * rounding && next.value > 10.0 * next.residual)
        {
            return Ok(next.leaves_gap(rounding));
        }
        if lives_on_hidden_rows(&self.operator, &zeros.vector(0)?)? {
            return Ok(false);
        }
        let ramp = |&size: &usize| {
            let heights: Vec<f64> = (0..size).map(|i| i as f64 / size as f64).collect();
            TtMatrix::rank_one(&[diagonal::<T>(FIELD * rounding, &heights)?.view()])
        };
        let field = kronecker_sum(&sizes.iter().map(ramp).try_vec()?)?;
        let tilted = Self {
            operator: self.operator.add(&field)?,
            metric: self.metric.clone(),
            unit: self.unit,
        };
        let x = run(&tilted, 1)?.vectors.swap_remove(0);
        Ok(x.overlaps(&self.operator.apply_block(&x)?)?[(0, 0)].re() <= 2.0 * rounding)
    }

    /// The divisor of residuals. The plain eigenvalue is the one divided by the metric's scale, but a
    /// small metric is not allowed to make a poor pair look good.
    fn scale(&self, values: &[f64]) -> f64 {
        let largest = Scaled::new(vector::max_abs(values), -self.metric_exponent().max(0));
        residual_scale::<T>(&[largest.over(0)])
    }
}

impl<T: Scalar> Problem<T> for Pencil<T> {
    fn terms(&self) -> Vec<Term<'_, T>> {
        vec![Term::coupling(0, Some(&self.operator), 0), Term::coupling(0, self.metric(), 0)]
    }

    fn objective(&self, values: &[f64]) -> Option<f64> {
        Some(values.iter().sum())
    }

    fn solve(&self, local: &Local<'_, T>, blocks: &mut [Matrix<T>]) -> Result<Solution<T>> {
        let metric = self.metric().map(|_| local.term(1)).transpose()?;
        let wanted = |values: &[f64]| 0.5 * local.tolerance() * self.scale(values);
        let pairs = lowest_pairs(local.term(0)?, metric, &mut blocks[0], local.reduction, wanted)?;
        let (values, scale) = (&pairs.values, self.scale(&pairs.values));
        let solution =
            Solution::new(vec![Matrix::identity(values.len())?, diagonal(-1.0, values)?], scale);
        Ok(solution
            .with_progress(values.iter().sum(), pairs.initial_residual / scale)
            .with_values(pairs.values))
    }

    fn residuals(&self, vectors: &[BlockTt<T>], solution: &Solution<T>) -> Result<Vec<f64>> {
        solution_residuals(&self.operator, self.metric(), &vectors[0], solution)
    }

    fn preconditions(&self) -> bool {
        true
    }

    fn precondition(
        &self,
        local: &Local<'_, T>,
        solution: &Solution<T>,
        residual: &mut Matrix<T>,
    ) -> Result<()> {
        let spectrum = Spectrum::new(local.term(0)?)?;
        let weights = self.metric().map(|_| spectrum.diagonal_of(local.term(1)?)).transpose()?;
        let (factors, _) = spectrum.shifted(
            weights.as_deref(),
            solution.values().first().copied(),
            residual.rows(),
        );
        residual.rows_mut().try_for_each(|row| {
            let improved = spectrum.apply(&factors, row)?;
            row.copy_from_slice(&improved);
            Ok(())
        })
    }
}
