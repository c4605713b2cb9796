//! What the methods share: their setters, their input's scale and precision, and their result.

use tenrail_core::{Fit, MatRef, Matrix, Result, Scalar, Tensor, TensorView, ensure, shape};
use tenrail_linalg::{pow2, vector};

/// Defines the named setters, each for the field of its name.
macro_rules! setters {
    ($($name:ident),+) => { $($crate::common::setters!(@one $name);)+ };
    (@one seed) => {
        /// Seeds the random choices.
        pub fn seed(self, seed: u64) -> Self {
            Self { seed, ..self }
        }
    };
    (@one max_iters) => {
        /// Sets the most iterations.
        pub fn max_iters(self, max_iters: usize) -> Self {
            Self { max_iters, ..self }
        }
    };
    (@one control) => {
        /// Reports progress to `control`, and stops when it is cancelled.
        pub fn control(self, control: tenrail_core::Control) -> Self {
            Self { control, ..self }
        }
    };
}

pub(crate) use setters;

/// A copy of checked data in the type `U`, near 1 in size, and the power of two that was taken out.
pub(crate) fn normalized<'a, T: Scalar, U: Scalar>(
    operation: &'static str,
    data: impl Into<TensorView<'a, T>>,
) -> Result<(Tensor<U>, i64)> {
    let data = data.into();
    shape::check_not_empty(operation, data.shape())?;
    data.check_finite(operation)?;
    let mut copy = data.to_tensor()?.map(T::cast::<U>);
    let exponent = pow2::normalize(copy.as_mut_slice()).unwrap_or(0);
    Ok((copy, exponent))
}

/// Undoes [`normalized`] on a result.
pub(crate) fn restored<U: Scalar, T: Scalar>(
    operation: &'static str,
    values: &[U],
    exponent: i64,
) -> Result<Vec<T>> {
    let values: Vec<T> = values.iter().map(|&x| pow2::scale(x, exponent).cast()).collect();
    let finite = vector::find_non_finite(&values).is_none();
    ensure!(finite, out_of_range, operation, "the result is out of the range of {}", T::DTYPE);
    Ok(values)
}

/// Sources, and how they were mixed.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Separated<T> {
    /// The sources in rows. From one signal, they add up to it but for the noise. From several,
    /// their order and their signs or phases are arbitrary.
    pub sources: Matrix<T>,
    /// A row for each mixture: `mixing * sources` is near the input.
    pub mixing: Matrix<T>,
}

impl<T: Scalar> Separated<T> {
    /// Sources that add up to one signal.
    pub(crate) fn summands(sources: Matrix<T>) -> Result<Self> {
        Ok(Self { mixing: Matrix::from_fn(1, sources.rows(), |_, _| T::ONE)?, sources })
    }
}

/// A separation that works on normalized mixtures of either double-precision type.
pub(crate) trait Separator {
    const OPERATION: &'static str;
    /// Whether the sources have a scale of their own, so that the input's goes to the mixing.
    const SOURCES_HAVE_SCALE: bool = false;

    fn run<U: Scalar>(&self, mixtures: &Matrix<U>) -> Result<Fit<Separated<U>>>;

    fn run_at_any_scale<T: Scalar>(&self, mixtures: MatRef<'_, T>) -> Result<Fit<Separated<T>>> {
        if T::IS_COMPLEX {
            run_as::<_, T, tenrail_core::Complex64>(self, mixtures)
        } else {
            run_as::<_, T, f64>(self, mixtures)
        }
    }
}

fn run_as<S: Separator + ?Sized, T: Scalar, U: Scalar>(
    method: &S,
    mixtures: MatRef<'_, T>,
) -> Result<Fit<Separated<T>>> {
    let (mixtures, exponent) = normalized::<T, U>(S::OPERATION, &mixtures.to_matrix()?)?;
    let restore = |matrix: &Matrix<U>, scaled: bool| {
        let values = restored(S::OPERATION, matrix.as_slice(), if scaled { exponent } else { 0 })?;
        Matrix::from_vec(matrix.rows(), matrix.cols(), values)
    };
    method.run(&mixtures.into_matrix(1)?)?.try_map(|Separated { sources, mixing }| {
        Ok(Separated {
            sources: restore(&sources, !S::SOURCES_HAVE_SCALE)?,
            mixing: restore(&mixing, S::SOURCES_HAVE_SCALE)?,
        })
    })
}

/// Fails unless there is a source to find, and `needed` samples to find `count` of them from.
pub(crate) fn check_samples(
    operation: &'static str,
    count: usize,
    needed: usize,
    len: usize,
) -> Result<()> {
    ensure!(count > 0, invalid, operation, "the number of sources must be at least 1");
    ensure!(
        len >= needed,
        shape,
        operation,
        "{count} sources need at least {needed} samples, but there are {len}"
    );
    Ok(())
}

/// The relative error with which the mixed sources give back the mixtures.
pub(crate) fn misfit<T: Scalar>(found: &Separated<T>, mixtures: &Matrix<T>) -> Result<f64> {
    Tensor::from(found.mixing.matmul(found.sources.view())?).relative_error(mixtures)
}
