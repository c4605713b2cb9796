//! Nonnegative Tucker decomposition by block coordinate descent (Xu and Yin, 2013): factors column by
//! column, the core by accelerated projected gradients, and a longer step wherever it pays.
//!
//! An iteration reads the array twice; all else works on arrays of the core's size.

use tenrail_core::iterate::Driver;
mod starts;

use tenrail_core::{
    Fit, Matrix, Report, Result, Rng, Scalar, Stop, Tensor, TensorView, Truncation, ensure,
    mode_product, setters, shape,
};
use tenrail_formats::{Network, Tucker};
use tenrail_linalg::{eigh, pow2, tall};

use super::TuckerParts;
use super::tree::renew_factors;
use crate::factors::{
    check_real, descend_nonnegative, grams, negative_entries, normalize, positive_part,
};
use crate::iteration::{EXACT, Iteration};
use crate::svd::ranks::{is_capped, lesser, lowered_ranks};
use crate::svd::{self, Array, RankRule, guarded};
use crate::tucker::Hosvd;

const OPERATION: &str = "nonnegative Tucker";
/// Projected-gradient steps on the core in one iteration.
const CORE_STEPS: usize = 25;

/// A Tucker tensor whose core and factors are nonnegative. The factors have unit columns.
///
/// With ranks, it iterates until the error stops falling. With a tolerance, it starts at the ranks of
/// the [`Hosvd`] and raises them, up to any caps, until the tolerance is met. Complex data is refused,
/// and negative entries get a note. A fit with over twice the HOSVD's error gets up to three more starts.
///
/// ```
/// use tenrail_core::{Tensor, Truncation};
/// use tenrail_decomp::NonnegativeTucker;
///
/// let x = Tensor::from_fn(&[8, 9, 10], |i| (i[0] + i[1] * i[2]) as f64)?;
/// let tucker = NonnegativeTucker::new(Truncation::tolerance(1e-3)).decompose(&x)?.converged()?;
/// assert!(tucker.core().as_slice().iter().all(|&entry| entry >= 0.0));
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct NonnegativeTucker {
    truncation: Truncation,
    iteration: Iteration,
}

/// A model of the array over `2^exponent`.
#[derive(Clone)]
struct Factorization<T> {
    core: Tensor<T>,
    factors: Vec<Matrix<T>>,
}

struct Problem<'a, T> {
    x: TensorView<'a, T>,
    /// The norm of the array over `2^exponent`.
    norm: f64,
    exponent: i64,
}

impl NonnegativeTucker {
    /// A fit to this tolerance, these ranks, or both: at most 1,000 iterations, which end when the
    /// error improves by less than 1e-5 of itself.
    pub fn new(truncation: Truncation) -> Self {
        Self { truncation, iteration: Iteration::new(1000, 1e-5) }
    }

    setters! { in iteration; max_iters; min_improvement; seed; control; }

    /// Decomposes `x`, which may have any strides.
    pub fn decompose<'a, T: Scalar>(
        &self,
        x: impl Into<TensorView<'a, T>>,
    ) -> Result<Fit<Tucker<T>>> {
        let x = x.into();
        guarded(OPERATION, &x, || self.run(&x, None))
    }

    /// Decomposes `x` from the moduli of the entries of `start`, at its ranks unless the caps are lower.
    pub fn decompose_from<'a, T: Scalar>(
        &self,
        x: impl Into<TensorView<'a, T>>,
        start: &Tucker<T>,
    ) -> Result<Fit<Tucker<T>>> {
        let x = x.into();
        guarded(OPERATION, &x, || self.run(&x, Some(start)))
    }

    fn run<T: Scalar>(
        &self,
        x: &TensorView<'_, T>,
        start: Option<&Tucker<T>>,
    ) -> Result<Fit<Tucker<T>>> {
        check_real(OPERATION, T::IS_COMPLEX)?;
        self.iteration.check(OPERATION)?;
        let (rule, norm) =
            (RankRule::new(OPERATION, &self.truncation, x.order(), x)?, svd::norm(x)?);
        ensure!(norm <= T::HUGE, out_of_range, OPERATION, "the norm overflows");
        let exponent = pow2::exponent(norm);
        let problem = Problem { x: x.clone(), norm: pow2::scale(norm, -exponent), exponent };
        let most = lesser(&rule.caps, x.shape());
        let mut rng = Rng::new(self.iteration.seed);
        let (mut model, unconstrained) = if let Some(start) = start {
            shape::check_same(OPERATION, x.shape(), &start.shape())?;
            let (core, factors) = (start.core().map(modulus), start.factors().iter());
            let given = Factorization {
                core,
                factors: factors.map(|factor| factor.map(modulus)).collect(),
            };
            (given.resized(&lesser(&start.ranks(), &most), &mut rng)?, f64::INFINITY)
        } else {
            let hosvd = Hosvd::new(self.truncation.clone()).seed(self.iteration.seed);
            let parts =
                hosvd.control(self.iteration.control.silent()).parts(&x.into(), &rule, 1.0)?;
            let given = rule.tolerance.is_none() && rule.has_caps() && norm > 0.0;
            let ranks = if given { &most } else { parts.core.shape() };
            (
                starts::by_signs(&parts, self.iteration.seed, &mut rng).resized(ranks, &mut rng)?,
                parts.error(),
            )
        };
        // Other starts are tried where the fit is much worse than one with free signs.
        let mut enough = (2.0 * unconstrained).max(T::EPSILON.sqrt());
        let tolerance = self.truncation.allowed_relative(norm, 0);
        let others = starts::others(self.iteration.max_iters, tolerance);
        let mut report = Report::new(Stop::Converged, 0.0);
        loop {
            if norm == 0.0 {
                model.core.scale(T::ZERO);
                break;
            }
            let ranks = model.core.shape().to_vec();
            let can_grow = start.is_none() && rule.tolerance.is_some() && ranks != most;
            let mut last = Some(model);
            let goal = enough.max(tolerance.unwrap_or(0.0));
            let best = self.iteration.best_of(others, goal, true, &mut |attempt| {
                let other = || starts::equilibrated(x, &ranks, attempt, &self.iteration, &mut rng);
                let mut driver = self.iteration.at_rank(T::EPSILON, tolerance, can_grow);
                let mut model = last.take().map_or_else(other, Ok)?;
                let error = problem.iterate(&mut model, &mut driver, &mut rng)?;
                Ok(Fit::new(model, driver.report(error)))
            })?;
            (model, report, enough) = (best.value, best.report, f64::INFINITY);
            let error = report.error;
            if !can_grow
                || error <= EXACT * T::EPSILON
                || matches!(report.stop, Stop::Converged | Stop::Cancelled)
            {
                break;
            }
            let larger: Vec<usize> = ranks.iter().map(|rank| rank + rank.div_ceil(8)).collect();
            model = model.resized(&lesser(&larger, &most), &mut rng)?;
        }
        report.blame_cap(is_capped(model.core.shape(), &rule.caps));
        report.notes.extend(lowered_ranks(&rule.caps, x.shape(), model.core.shape()));
        report.notes.extend(negative_entries(x)?);
        pow2::scale_slice(model.core.as_mut_slice(), exponent);
        Ok(Fit::new(Tucker::new(model.core, model.factors)?, report))
    }
}

impl<T: Scalar> Factorization<T> {
    /// The model cut or padded to these ranks, with a core near 1 whatever its scale was.
    fn resized(mut self, ranks: &[usize], rng: &mut Rng) -> Result<Self> {
        let kept = lesser(ranks, self.core.shape());
        pow2::normalize(self.core.as_mut_slice());
        let (faint, old) =
            (1e-3 * self.core.norm() / (self.core.len() as f64).sqrt(), self.core.view());
        let mut core = Tensor::from_fn(ranks, |_| T::from_f64(faint * rng.uniform()))?;
        core.set_block(
            &vec![0; ranks.len()],
            TensorView::strided(old.storage(), &kept, old.strides())?,
        )?;
        for (factor, &rank) in self.factors.iter_mut().zip(ranks) {
            pow2::normalize(factor.as_mut_slice());
            *factor = Matrix::from_fn(factor.rows(), rank, |i, j| {
                factor.view().get(i, j).unwrap_or_else(|| T::from_f64(rng.uniform().powi(4)))
            })?;
        }
        Ok(Self { core, factors: self.factors })
    }

    /// Gives the factor of `mode` unit columns, and moves their norms into the core.
    fn normalize(
        core: &mut Tensor<T>,
        factor: &mut Matrix<T>,
        mode: usize,
        rng: &mut Rng,
    ) -> Result<()> {
        let mut norms = Matrix::identity(factor.cols())?;
        norms.scale_rows(&normalize(factor, rng));
        *core = mode_product(&*core, mode, norms.view())?;
        Ok(())
    }

    /// The nonnegative part of `self + reach * (self - earlier)`.
    fn beyond(&self, earlier: &Self, reach: f64) -> Self {
        let mut far = self.clone();
        let extend = |far: &mut [T], earlier: &[T]| {
            far.iter_mut()
                .zip(earlier)
                .for_each(|(x, &old)| *x = positive_part(*x + (*x - old).scale(reach)));
        };
        extend(far.core.as_mut_slice(), earlier.core.as_slice());
        far.factors
            .iter_mut()
            .zip(&earlier.factors)
            .for_each(|(far, old)| extend(far.as_mut_slice(), old.as_slice()));
        far
    }
}

fn modulus<T: Scalar>(value: T) -> T {
    T::from_f64(value.modulus())
}

/// `core` times each Gram matrix but that of mode `skip`.
fn weighted<T: Scalar>(
    core: &Tensor<T>,
    grams: &[Matrix<T>],
    skip: Option<usize>,
) -> Result<Tensor<T>> {
    let mut modes = (0..grams.len()).filter(|&mode| Some(mode) != skip);
    modes.try_fold(core.clone(), |core, mode| mode_product(&core, mode, grams[mode].view()))
}

impl<T: Scalar> Problem<'_, T> {
    /// Improves `best` until `driver` stops, and returns its relative error.
    fn iterate(
        &self,
        best: &mut Factorization<T>,
        driver: &mut Driver,
        rng: &mut Rng,
    ) -> Result<f64> {
        for (mode, factor) in best.factors.iter_mut().enumerate() {
            Factorization::normalize(&mut best.core, factor, mode, rng)?;
        }
        let projected = renew_factors(&self.x, &mut best.factors, &mut |_, _, _| Ok(()))?;
        let mut error = self.fit_core(best, projected)?;
        let (mut from, mut reach) = (None::<Factorization<T>>, 0.4);
        driver.start(error);
        while driver.proceeds() {
            let is_longer = from.is_some();
            let mut next = from.take().unwrap_or_else(|| best.clone());
            let next_error = self.sweep(&mut next, rng)?;
            if next_error < error {
                from = Some(next.beyond(best, reach));
                (*best, error, reach) = (next, next_error, f64::min(1.05 * reach, 0.99));
            } else if is_longer {
                reach /= 1.3;
                continue;
            }
            driver.record(error);
        }
        Ok(error)
    }

    fn sweep(&self, model: &mut Factorization<T>, rng: &mut Rng) -> Result<f64> {
        let core = &mut model.core;
        let projected = renew_factors(&self.x, &mut model.factors, &mut |array, mode, factors| {
            let (columns, rows) = (mode..mode + 1, array.row_modes(mode..mode + 1));
            let others = weighted(core, &grams(factors)?, Some(mode))?;
            let (plain, others) = (Array::borrowed(&core.view()), Array::borrowed(&others.view()));
            let fibres = plain.unfold_as(&rows, columns.clone())?;
            let gram = tall::inner(&fibres, others.unfold_as(&rows, columns.clone())?)?;
            let mut right = tall::inner(array.unfold(columns)?, fibres)?;
            pow2::scale_slice(right.as_mut_slice(), -self.exponent);
            descend_nonnegative(&mut factors[mode], &gram, &right, 8);
            Factorization::normalize(core, &mut factors[mode], mode, rng)
        })?;
        self.fit_core(model, projected)
    }

    /// Improves the core, given the array projected on the factors, and returns the relative error.
    fn fit_core(&self, model: &mut Factorization<T>, mut projected: Tensor<T>) -> Result<f64> {
        pow2::scale_slice(projected.as_mut_slice(), -self.exponent);
        let grams = grams(&model.factors)?;
        let largest = |gram: &Matrix<T>| Ok(eigh(gram.view())?.values[gram.rows() - 1]);
        let step = 1.0 / grams.iter().map(largest).product::<Result<f64>>()?;
        let size = weighted(&model.core, &grams, None)?.dot(&model.core)?.re();
        if size > 0.0 {
            model.core.scale(T::from_f64(model.core.dot(&projected)?.re().max(0.0) / size));
        }
        let mut ahead = model.core.clone();
        for k in 0..CORE_STEPS {
            let image = weighted(&ahead, &grams, None)?;
            let entries = ahead.as_mut_slice().iter_mut().zip(model.core.as_mut_slice());
            for ((ahead, entry), (&image, &wanted)) in
                entries.zip(image.as_slice().iter().zip(projected.as_slice()))
            {
                let next = positive_part(*ahead + (wanted - image).scale(step));
                (*ahead, *entry) = (next + (next - *entry).scale(k as f64 / (k + 3) as f64), next);
            }
        }
        let size = weighted(&model.core, &grams, None)?.dot(&model.core)?.re();
        let square = 1.0 + (size - 2.0 * model.core.dot(&projected)?.re()) / self.norm.powi(2);
        if square > T::EPSILON.sqrt() {
            return Ok(square.sqrt());
        }
        let mut parts =
            TuckerParts { core: model.core.clone(), factors: model.factors.clone(), lost: 0.0 };
        pow2::scale_slice(parts.core.as_mut_slice(), self.exponent);
        parts.measure(&(&self.x).into())?;
        Ok(pow2::scale(parts.lost, -self.exponent) / self.norm)
    }
}
