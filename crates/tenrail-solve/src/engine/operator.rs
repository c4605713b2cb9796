//! What the solvers ask of an operator before they start.

use tenrail_core::{
    Error, Fit, Matrix, Report, Result, Rng, Scalar, Stop, Truncation, TryVec, ensure, kron, shape,
};
use tenrail_decomp::TtSvd;
use tenrail_formats::{BlockTt, Network, Scaled, Tt, TtMatrix};

use crate::engine::{Summand, residual_norms};

/// The most entries of a matrix that is factorized densely.
pub(crate) const DENSE_ENTRIES: usize = 1 << 21;
/// Up to this rank a product of operators is always formed core by core.
const DENSE_RANK: usize = 64;

/// An operator scaled exactly so that its spectral norm is near 1.
pub(crate) struct Normalized<T> {
    pub(crate) operator: TtMatrix<T>,
    /// The power of two that was taken out.
    pub(crate) exponent: i64,
}

impl<T: Scalar> Normalized<T> {
    /// The scale is a lower bound on the spectral norm, from two power steps at low rank.
    pub(crate) fn new(a: &TtMatrix<T>) -> Result<Self> {
        let (adjoint, mut probe) = (a.adjoint()?, Tt::random(a.col_sizes(), 1, &mut Rng::new(0))?);
        let mut bits = None;
        for step in [a, &adjoint, a] {
            let image = step.apply(&probe.normalized()?)?;
            let norm = image.scaled_norm()?;
            bits = bits.max((!norm.is_zero()).then(|| norm.exponent()));
            probe = image.round(&Truncation::rank(1))?.value;
        }
        let exponent = bits.unwrap_or(0);
        Ok(Self { operator: a.scale(two_to(-exponent))?, exponent })
    }
}

/// `2^exponent`, by which a train is scaled exactly.
pub(crate) fn two_to<T: Scalar>(exponent: i64) -> Scaled<T> {
    Scaled::new(T::ONE, exponent)
}

/// The result that needs no iteration.
pub(crate) fn exact<V>(value: V) -> Result<Fit<V>> {
    Ok(Fit::new(value, Report::new(Stop::Converged, 0.0)))
}

/// `A x = b`, scaled exactly so that `A` and `b` have norms near 1.
pub(crate) struct UnitSystem<T> {
    pub(crate) a: TtMatrix<T>,
    pub(crate) b: Tt<T>,
    /// The powers of two taken out of `b`, and so out of the solution.
    pub(crate) data_exponent: i64,
    pub(crate) solution_exponent: i64,
}

impl<T: Scalar> UnitSystem<T> {
    pub(crate) fn new(operation: &'static str, a: &TtMatrix<T>, b: &Tt<T>) -> Result<Self> {
        shape::check_same(operation, a.row_sizes(), &b.shape())?;
        let (own, data_exponent) = (Normalized::new(a)?, b.scaled_norm()?.exponent());
        let (b, solution_exponent) =
            (b.scale(two_to(-data_exponent))?, data_exponent - own.exponent);
        Ok(Self { a: own.operator, b, data_exponent, solution_exponent })
    }

    /// A guess at the original solution, at this scale.
    pub(crate) fn guess(&self, x: Option<&Tt<T>>) -> Result<Option<Tt<T>>> {
        x.map(|x| x.scale(two_to(-self.solution_exponent))).transpose()
    }

    /// A solution at the original scale.
    pub(crate) fn restore(&self, x: &Tt<T>) -> Result<Tt<T>> {
        x.scale(two_to(self.solution_exponent))
    }
}

/// `|A - A^H| / |A|`.
pub(crate) fn asymmetry<T: Scalar>(a: &TtMatrix<T>) -> Result<f64> {
    a.adjoint()?.train().relative_error(a.train())
}

/// Fails unless `a` is square and, to half the digits, Hermitian.
pub(crate) fn check_hermitian<T: Scalar>(operation: &'static str, a: &TtMatrix<T>) -> Result<()> {
    a.check_square(operation)?;
    let deviation = asymmetry(a)?;
    if deviation <= T::EPSILON.sqrt() {
        Ok(())
    } else {
        Err(Error::not_hermitian(operation, deviation))
    }
}

/// `a b` at its exact ranks. Small operators of high rank, as dense matrices fold into, multiply densely.
pub(crate) fn product<T: Scalar>(a: &TtMatrix<T>, b: &TtMatrix<T>) -> Result<TtMatrix<T>> {
    let [rows, inner, cols] =
        [a.row_sizes(), a.col_sizes(), b.col_sizes()].map(shape::saturating_len);
    let entries = rows.max(cols).saturating_mul(inner).max(rows.saturating_mul(cols));
    let rank = a.train().max_rank().saturating_mul(b.train().max_rank());
    if rank <= DENSE_RANK || entries > rank.saturating_pow(3) || a.col_sizes() != b.row_sizes() {
        return a.matmul(b)?.without_redundancy();
    }
    let (left, right) = (a.train().scaled_norm()?.exponent(), b.train().scaled_norm()?.exponent());
    let unit = |a: &TtMatrix<T>, exponent: i64| a.scale(two_to(-exponent))?.to_matrix();
    let dense = unit(a, left)?.matmul(unit(b, right)?.view())?;
    let folded =
        TtSvd::new(Truncation::exact()).decompose_matrix(&dense, a.row_sizes(), b.col_sizes())?;
    folded.value.scale(two_to(left + right))
}

/// `a^H b`.
pub(crate) fn cross<T: Scalar>(a: &TtMatrix<T>, b: &TtMatrix<T>) -> Result<TtMatrix<T>> {
    product(&a.adjoint()?, b)
}

/// `a + shift I`.
pub(crate) fn shifted<T: Scalar>(
    a: &TtMatrix<T>,
    shift: impl Into<Scaled<f64>>,
) -> Result<TtMatrix<T>> {
    let shift = shift.into();
    if shift.is_zero() {
        return Ok(a.clone());
    }
    a.add(&TtMatrix::identity(a.row_sizes())?.scale(shift.cast::<T>())?)?.without_redundancy()
}

/// One train as a block.
pub(crate) fn single<T: Scalar>(x: &Tt<T>) -> Result<BlockTt<T>> {
    BlockTt::from_train(x.outer(&Tt::ones(&[1])?)?)
}

/// The diagonal matrix of `factor * values`.
pub(crate) fn diagonal<T: Scalar>(factor: f64, values: &[f64]) -> Result<Matrix<T>> {
    Matrix::from_fn(values.len(), values.len(), |i, j| {
        T::from_f64(if i == j { factor * values[i] } else { 0.0 })
    })
}

/// `|a x - b|`, or `|a x|` without `b`.
pub(crate) fn misfit<T: Scalar>(
    a: &TtMatrix<T>,
    x: &Tt<T>,
    b: Option<&Tt<T>>,
) -> Result<Scaled<f64>> {
    let (plus, minus) = (diagonal(1.0, &[1.0])?, diagonal(-1.0, &[1.0])?);
    let (x, b) = (single(x)?, b.map(single).transpose()?);
    let terms = [Summand::new(&plus, Some(a), &x)]
        .into_iter()
        .chain(b.iter().map(|b| Summand::new(&minus, None, b)));
    Ok(residual_norms(&terms.collect::<Vec<_>>())?[0])
}

/// The operator that applies `a` to every column of a TT-matrix with these column sizes.
pub(crate) fn on_columns<T: Scalar>(a: &TtMatrix<T>, cols: &[usize]) -> Result<TtMatrix<T>> {
    let (own, given) = (a.order(), cols.len());
    ensure!(
        own == given,
        shape,
        "regression",
        "the operator has {own} cores, but the right-hand side has {given}"
    );
    let identity = TtMatrix::identity(cols)?;
    let cores = (0..own).map(|k| kron(a.core(k)?, identity.core(k)?));
    TtMatrix::with_exponent(cores.try_vec()?, a.train().exponent())
}

/// The data, whose rows are samples, less its mean sample.
pub(crate) fn centered<T: Scalar>(x: &TtMatrix<T>) -> Result<TtMatrix<T>> {
    let uniform = Tt::ones(x.row_sizes())?.normalized()?;
    let column = TtMatrix::from_train(uniform, x.row_sizes(), &vec![1; x.order()])?;
    let difference = x.sub(&column.matmul(&column.adjoint()?.matmul(x)?)?)?;
    // A large mean must cancel here: in a product of two such differences it would cost twice the digits.
    let train = difference.without_redundancy()?.train().orthogonalize(0)?;
    TtMatrix::from_train(train.orthogonalize(x.order() - 1)?, x.row_sizes(), x.col_sizes())
}

/// The matrix `u v^H`.
pub(crate) fn dyad<T: Scalar>(u: &Tt<T>, v: &Tt<T>) -> Result<TtMatrix<T>> {
    TtMatrix::from_train(u.kron(&v.conj())?, &u.shape(), &v.shape())
}
