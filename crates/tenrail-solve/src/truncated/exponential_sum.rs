//! The inverse of a Kronecker sum as a short sum of Kronecker products (Grasedyck, 2004).
//!
//! The trapezoidal rule on `1 / λ = ∫ exp(s - λ exp(s)) ds` gives `Σ w exp(-t λ)`, and the exponential
//! of a Kronecker sum is the Kronecker product of its terms' exponentials.

use tenrail_core::{Error, Matrix, Result, Scalar, Tensor, TryVec, ensure};
use tenrail_formats::operators::kronecker_sum;
use tenrail_formats::{Cp, Network, TtMatrix};
use tenrail_linalg::{HermitianEigen, eigh};

/// The error of the sum that a solver builds for itself.
pub(crate) const AUTOMATIC_ERROR: f64 = 0.1;
/// The most terms, which is a condition number far beyond any precision.
const MAX_TERMS: f64 = 2000.0;

/// An approximate inverse of a Kronecker sum with a term for each core, whose Hermitian part is
/// positive definite. Each eigenvalue of that part is inverted to about the relative `error`, and the
/// rank grows with the logarithms of the error and of the condition number.
///
/// ```
/// # use tenrail_formats::operators::{Boundary, laplace};
/// let a = laplace::<f64>(&[[10]; 5], Boundary::Dirichlet)?;
/// let inverse = tenrail_solve::truncated::exponential_sum(&a, 1e-3)?;
/// assert!((inverse.matmul(&a)?.trace()? / 1e5 - 1.0).abs() < 1e-3);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
pub fn exponential_sum<T: Scalar>(a: &TtMatrix<T>, error: f64) -> Result<TtMatrix<T>> {
    inverse_power(a, error, 1)
}

/// The same for the inverse of the first or second `power`, whose weights have one more factor `t`.
pub(crate) fn inverse_power<T: Scalar>(
    a: &TtMatrix<T>,
    error: f64,
    power: i32,
) -> Result<TtMatrix<T>> {
    const NAME: &str = "exponential sum";
    ensure!(
        error > 0.0 && error < 1.0,
        invalid,
        NAME,
        "the error is {error}, but must lie in (0, 1)"
    );
    a.check_square(NAME)?;
    let terms = terms(a)?;
    let rebuilt =
        kronecker_sum(&terms.iter().map(|term| TtMatrix::rank_one(&[term.view()])).try_vec()?)?;
    let distance = rebuilt.train().relative_error(a.train())?;
    ensure!(
        distance <= T::EPSILON.sqrt(),
        invalid,
        NAME,
        "the operator is no Kronecker sum of its cores: it is off by {distance:.1e}"
    );
    let spectra = terms.iter().map(|term| eigh(term.view())).try_vec()?;
    let lowest: f64 = spectra.iter().map(|pairs| pairs.values[0]).sum();
    let highest: f64 = spectra.iter().map(|pairs| pairs.values[pairs.values.len() - 1]).sum();
    if lowest <= 16.0 * T::EPSILON * highest.abs() {
        return Err(Error::not_positive_definite(NAME));
    }
    let spacing = std::f64::consts::PI.powi(2) / (40.0 / error).ln();
    let (first, last) = ((0.5 * error / highest).ln(), ((4.0 / error).ln() / lowest).ln());
    let count = ((last - first) / spacing + 1.0).ceil().min(MAX_TERMS) as usize;
    let times: Vec<f64> = (0..count).map(|j| (first + j as f64 * spacing).exp()).collect();
    // Each factor is shifted to norm 1, and the weights take the rest.
    let factor = |HermitianEigen { values, vectors, .. }: &HermitianEigen<T>| {
        let exponential = |time: &f64| {
            let mut scaled = vectors.clone();
            scaled.scale_cols(
                &values.iter().map(|value| (-time * (value - values[0])).exp()).collect::<Vec<_>>(),
            );
            Ok(scaled.matmul(vectors.adjoint())?.into_vec())
        };
        let rows = times.iter().map(exponential).try_vec()?.concat();
        Matrix::from_vec(count, values.len().pow(2), rows)?.transpose().to_matrix()
    };
    let weights = times
        .iter()
        .map(|time| T::from_f64(spacing * time.powi(power) * (-time * lowest).exp()))
        .collect();
    let sum = Cp::new(weights, spectra.iter().map(factor).try_vec()?)?;
    TtMatrix::from_train(sum.to_tt()?, a.row_sizes(), a.col_sizes())
}

/// The terms of the Kronecker sum that is nearest to `a`: its mean over all other modes, for each mode.
fn terms<T: Scalar>(a: &TtMatrix<T>) -> Result<Vec<Matrix<T>>> {
    let mean = |&n: &usize| {
        Ok(Matrix::identity(n)?.map(|value: T| value.scale(1.0 / n as f64)).into_vec())
    };
    let means = a.row_sizes().iter().map(mean).try_vec()?;
    let term = |k: usize| {
        let others: Vec<(usize, &[T])> =
            means.iter().map(Vec::as_slice).enumerate().filter(|other| other.0 != k).collect();
        let (n, dense): (usize, Tensor<T>) =
            (a.row_sizes()[k], a.train().weighted_sum(&others)?.to_dense()?);
        let mut term = Matrix::from_vec(n, n, dense.into_vec())?;
        let share = term.trace().scale((1.0 - 1.0 / a.order() as f64) / n as f64);
        term.add_to_diagonal(-share);
        Ok(term)
    };
    (0..a.order()).map(term).collect()
}
