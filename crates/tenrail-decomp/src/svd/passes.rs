//! The passes that the routes make over an unfolding, wherever its values are.

use tenrail_core::{MatRef, Matrix, Result, Scalar};
use tenrail_linalg::tall::{self, Unfolding};

/// A matrix that can be read a few times. Each method is that of [`tall`].
pub(crate) trait Passes<T: Scalar> {
    fn rows(&self) -> usize;

    fn cols(&self) -> usize;

    fn adjoint(&self) -> Box<dyn Passes<T> + '_>;

    fn scaled_gram(&self) -> Result<(Matrix<T>, i64)>;

    fn r_factor(&self) -> Result<Matrix<T>>;

    /// The transpose of the product with `b`.
    fn multiply(&self, b: MatRef<'_, T>) -> Result<Matrix<T>>;

    /// The same for an orthonormal basis, and the norm of what lies outside it.
    fn project(&self, basis: MatRef<'_, T>) -> Result<(Matrix<T>, f64)>;

    /// For a matrix that is not in memory, the most vectors of subspace iteration: 0 if the exact routes,
    /// which take fewer passes, fit the budget.
    fn range_limit(&self) -> Option<usize>;
}

impl<T: Scalar> Passes<T> for Unfolding<'_, T> {
    fn rows(&self) -> usize {
        Unfolding::rows(self)
    }

    fn cols(&self) -> usize {
        Unfolding::cols(self)
    }

    fn adjoint(&self) -> Box<dyn Passes<T> + '_> {
        Box::new(Unfolding::adjoint(self))
    }

    fn scaled_gram(&self) -> Result<(Matrix<T>, i64)> {
        tall::scaled_gram(self)
    }

    fn r_factor(&self) -> Result<Matrix<T>> {
        tall::r_factor(self)
    }

    fn multiply(&self, b: MatRef<'_, T>) -> Result<Matrix<T>> {
        Ok(tall::multiply(self, b)?.0)
    }

    fn project(&self, basis: MatRef<'_, T>) -> Result<(Matrix<T>, f64)> {
        tall::project(self, basis)
    }

    fn range_limit(&self) -> Option<usize> {
        None
    }
}
