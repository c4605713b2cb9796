//! Symmetric CP with a nonnegative factor, whose columns are soft clusters of the points of a
//! similarity tensor (Shashua, Zass and Hazan, 2006).
//!
//! It starts from a plain nonnegative CP, and takes projected gradient steps of spectral length (Birgin,
//! Martínez and Raydan, 2000). A step over `N` entries in `d` modes costs `2 (d + 1) N R` operations.

use tenrail_core::iterate::{Driver, End};
use tenrail_core::{
    Fit, Matrix, Result, Scalar, Tensor, TensorView, Truncation, ensure, khatri_rao, setters, shape,
};
use tenrail_formats::Cp;
use tenrail_linalg::{gemm, vector};

use super::CpAls;
use crate::factors::check_real;
use crate::iteration::Iteration;

const OPERATION: &str = "nonnegative symmetric CP";

/// The model `Σ_r w_r a_r ⊗ … ⊗ a_r`, in which nothing is negative.
///
/// The vectors have unit norm, and the weights fall. The tensor need not be exactly symmetric.
///
/// ```
/// use tenrail_core::Tensor;
/// use tenrail_decomp::NonnegativeSymmetricCp;
///
/// let together = Tensor::from_fn(&[5; 3], |i| f64::from(i.iter().all(|&k| (k < 3) == (i[0] < 3))))?;
/// let model = NonnegativeSymmetricCp::new(2).decompose(&together)?.value;
/// assert!((0..5).all(|point| (model.factors()[0][(point, 0)] > 0.5) == (point < 3)));
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct NonnegativeSymmetricCp {
    rank: usize,
    tolerance: Option<f64>,
    iteration: Iteration,
}

impl NonnegativeSymmetricCp {
    /// A fit of `rank` terms: at most 5,000 steps, which end when the error improves by less than 1e-7
    /// of itself.
    pub fn new(rank: usize) -> Self {
        Self { rank, tolerance: None, iteration: Iteration::new(5000, 1e-7) }
    }

    setters! {
        /// Stops once the relative error is this small. With 0, every iteration is run.
        tolerance: f64;
    }
    setters! { in iteration; max_iters; min_improvement; seed; control; }

    /// Decomposes a real array of two modes or more, all of one size. Negative entries get a note.
    pub fn decompose<'a, T: Scalar>(&self, x: impl Into<TensorView<'a, T>>) -> Result<Fit<Cp<T>>> {
        let x = x.into();
        let (order, sizes) = (x.order(), x.shape());
        shape::check_not_empty(OPERATION, sizes)?;
        self.iteration.check(OPERATION)?;
        Truncation::tolerance(self.tolerance.unwrap_or(0.0)).caps(OPERATION, 0)?;
        check_real(OPERATION, T::IS_COMPLEX)?;
        ensure!(
            order >= 2 && sizes.iter().all(|&size| size == sizes[0]),
            shape,
            OPERATION,
            "the array has shape {sizes:?}, but needs two modes or more, all of one size"
        );
        let scale = x.check_finite(OPERATION)?;
        let scale = if scale > 0.0 { scale } else { 1.0 };
        let target = x.to_tensor()?.map(|value| value.re() / scale);
        let plain =
            CpAls::new(Truncation::rank(self.rank)).nonnegative(true).seed(self.iteration.seed);
        let start = plain.control(self.iteration.control.silent()).decompose(&target)?.value;
        let start = Matrix::from_fn(sizes[0], start.rank(), |i, r| {
            let mean = start.factors().iter().map(|factor| factor[(i, r)]).sum::<f64>();
            mean / order as f64 * start.weights()[r].powf(1.0 / order as f64)
        })?;
        let mut driver = self.iteration.driver(T::EPSILON, self.tolerance);
        let (factor, error) = descend(&target, start, &mut driver)?;
        let mut report = driver.report(error);
        report.notes.extend(crate::factors::negative_entries(&x)?);
        let model = Cp::from_factors(vec![factor; order])?.normalized()?;
        Ok(Fit::new(model.scale(scale)?.cast()?, report))
    }
}

/// The factor that the steps end at, and its relative error.
fn descend(
    x: &Tensor<f64>,
    mut factor: Matrix<f64>,
    driver: &mut Driver,
) -> Result<(Matrix<f64>, f64)> {
    let norm = x.norm().max(f64::MIN_POSITIVE);
    let ((mut distance, mut gradient), mut length) = (misfit(x, &factor)?, 1.0 / norm.max(1.0));
    driver.start(distance / norm);
    while driver.proceeds() {
        let mut found = None;
        for _ in 0..60 {
            let mut next = factor.clone();
            next.axpy(-length, &gradient)?;
            let next = next.map(|value| value.max(0.0));
            let mut step = next.clone();
            step.axpy(-1.0, &factor)?;
            let (reached, slope) = misfit(x, &next)?;
            let promised = vector::dot(gradient.as_slice(), step.as_slice());
            if reached < distance && reached.powi(2) <= distance.powi(2) + 2e-4 * promised {
                let bend = vector::dot(slope.as_slice(), step.as_slice()) - promised;
                length = if bend > 0.0 { step.norm().powi(2) / bend } else { 2.0 * length };
                found = Some((next, reached, slope));
                break;
            }
            length *= 0.5;
        }
        let Some(next) = found else {
            driver.end(End::Finished);
            break;
        };
        (factor, distance, gradient) = next;
        driver.record(distance / norm);
    }
    Ok((factor, distance / norm))
}

/// The distance of the model from `x`, and the gradient of half its square.
fn misfit(x: &Tensor<f64>, factor: &Matrix<f64>) -> Result<(f64, Matrix<f64>)> {
    let others = khatri_rao(&vec![factor.view(); x.order() - 1])?;
    let mut residual = x.clone();
    gemm(1.0, factor.view(), others.transpose(), -1.0, residual.matrix_mut(1)?)?;
    let mut gradient = Matrix::zeros(factor.rows(), factor.cols())?;
    for mode in 0..x.order() {
        gemm(1.0, residual.view().unfold(mode)?.view(), others.view(), 1.0, gradient.view_mut())?;
    }
    Ok((residual.norm(), gradient))
}
