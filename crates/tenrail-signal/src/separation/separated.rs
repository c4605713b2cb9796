//! The result of every separation, and how a method is run at any scale and precision.

use tenrail_core::{Fit, MatRef, Matrix, Result, Scalar, Tensor};

use crate::common::{normalized, restored};
use crate::separation::Harmonic;

/// Sources, and how they were mixed.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Separated<T> {
    /// The sources in rows. From one signal, they add up to it but for the noise. From several,
    /// their order and their signs or phases are arbitrary.
    pub sources: Matrix<T>,
    /// A row for each mixture: `mixing * sources` is near the input.
    pub mixing: Matrix<T>,
    /// Each source's parameters, if the method was one for sinusoids. Otherwise it is empty.
    pub harmonics: Vec<Harmonic>,
}

impl<T: Scalar> Separated<T> {
    pub(crate) fn new(sources: Matrix<T>, mixing: Matrix<T>) -> Self {
        Self { sources, mixing, harmonics: Vec::new() }
    }

    /// Sources that add up to one signal.
    pub(crate) fn summands(sources: Matrix<T>) -> Result<Self> {
        let mixing = Matrix::from_fn(1, sources.rows(), |_, _| T::ONE)?;
        Ok(Self::new(sources, mixing))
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
    method.run(&mixtures.into_matrix(1)?)?.try_map(|Separated { sources, mixing, harmonics }| {
        Ok(Separated {
            sources: restore(&sources, !S::SOURCES_HAVE_SCALE)?,
            mixing: restore(&mixing, S::SOURCES_HAVE_SCALE)?,
            harmonics,
        })
    })
}

/// The relative error with which the mixed sources give back the mixtures.
pub(crate) fn misfit<T: Scalar>(found: &Separated<T>, mixtures: &Matrix<T>) -> Result<f64> {
    Tensor::from(found.mixing.matmul(found.sources.view())?).relative_error(mixtures)
}
