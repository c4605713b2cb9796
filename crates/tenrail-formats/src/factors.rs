//! What the formats share in handling a matrix, or a vector of weights, for each mode.

use std::ops::Range;

use tenrail_core::{Error, MatRef, Matrix, Result, Scalar, ensure, khatri_rao, shape};
use tenrail_linalg::vector;

/// Fails unless there are factors, finite and not empty, with `rank(k)` columns in factor `k`.
pub(crate) fn check_factors<T: Scalar>(
    operation: &'static str,
    factors: &[Matrix<T>],
    rank: impl Fn(usize) -> usize,
) -> Result<()> {
    ensure!(!factors.is_empty(), invalid, operation, "there are no factors");
    for (k, factor) in factors.iter().enumerate() {
        let ((rows, cols), rank) = (factor.shape(), rank(k));
        ensure!(
            cols == rank,
            shape,
            operation,
            "factor {k} has {cols} columns, but its rank is {rank}"
        );
        ensure!(
            rows > 0 && cols > 0,
            shape,
            operation,
            "factor {k} is empty: it is {rows} x {cols}"
        );
        if let Some(at) = vector::find_non_finite(factor.as_slice()) {
            return Err(Error::non_finite(
                operation,
                format!("row {}, column {} of factor {k}", at / cols, at % cols),
            ));
        }
    }
    Ok(())
}

pub(crate) fn sizes<T: Scalar>(factors: &[Matrix<T>]) -> Vec<usize> {
    factors.iter().map(Matrix::rows).collect()
}

pub(crate) fn check_range(sizes: &[usize], mode: usize, range: &Range<usize>) -> Result<()> {
    shape::check_mode("slice", mode, sizes.len())?;
    let size = sizes[mode];
    ensure!(
        !range.is_empty() && range.end <= size,
        shape,
        "slice",
        "{range:?} is no part of mode {mode}, of size {size}"
    );
    Ok(())
}

/// The weights that pick `index` of `mode`.
pub(crate) fn unit_vector<T: Scalar>(sizes: &[usize], mode: usize, index: usize) -> Result<Vec<T>> {
    check_range(sizes, mode, &(index..index.saturating_add(1)))?;
    Ok((0..sizes[mode]).map(|i| if i == index { T::ONE } else { T::ZERO }).collect())
}

/// The checked weights of each mode, or `None` for a mode that stays.
pub(crate) fn check_weights<'a, T: Scalar>(
    sizes: &[usize],
    weights: &[(usize, &'a [T])],
) -> Result<Vec<Option<&'a [T]>>> {
    const NAME: &str = "weighted sum";
    shape::check_modes(NAME, &weights.iter().map(|pair| pair.0).collect::<Vec<_>>(), sizes.len())?;
    let mut by_mode = vec![None; sizes.len()];
    for &(mode, weights) in weights {
        let (size, given) = (sizes[mode], weights.len());
        ensure!(
            size == given,
            shape,
            NAME,
            "mode {mode} has size {size}, but there are {given} weights"
        );
        MatRef::column(weights).check_finite(NAME)?;
        by_mode[mode] = Some(weights);
    }
    Ok(by_mode)
}

/// The factors, with that of `mode` cut to the rows in `range`.
pub(crate) fn sliced<T: Scalar>(
    factors: &[Matrix<T>],
    mode: usize,
    range: Range<usize>,
) -> Result<Vec<Matrix<T>>> {
    check_range(&sizes(factors), mode, &range)?;
    let mut factors = factors.to_vec();
    factors[mode] = factors[mode].view().row_range(range)?.to_matrix()?;
    Ok(factors)
}

/// The factors, with that of `mode` multiplied by `matrix`.
pub(crate) fn multiplied<T: Scalar>(
    factors: &[Matrix<T>],
    mode: usize,
    matrix: MatRef<'_, T>,
) -> Result<Vec<Matrix<T>>> {
    shape::check_mode("mode product", mode, factors.len())?;
    let (size, cols) = (factors[mode].rows(), matrix.cols());
    ensure!(
        size == cols,
        shape,
        "mode product",
        "mode {mode} has size {size}, but the matrix has {cols} columns"
    );
    let mut factors = factors.to_vec();
    factors[mode] = matrix.matmul(factors[mode].view())?;
    Ok(factors)
}

/// How two tensors in one format are combined, which decides how their factors pair up.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Pairing {
    Sum,
    Hadamard,
    Kronecker,
}

pub(crate) fn paired<T: Scalar>(
    pairing: Pairing,
    ours: &[Matrix<T>],
    theirs: &[Matrix<T>],
) -> Result<Vec<Matrix<T>>> {
    let (a, b) = (ours.len(), theirs.len());
    match pairing {
        Pairing::Sum => shape::check_same("sum", &sizes(ours), &sizes(theirs))?,
        Pairing::Hadamard => shape::check_same("hadamard product", &sizes(ours), &sizes(theirs))?,
        Pairing::Kronecker => {
            ensure!(a == b, shape, "kronecker product", "the tensors have {a} and {b} modes")
        }
    }
    let pair = |(a, b): (&Matrix<T>, &Matrix<T>)| match pairing {
        Pairing::Sum => Matrix::hstack(&[a.view(), b.view()]),
        Pairing::Hadamard => khatri_rao(&[a.transpose(), b.transpose()])?.transpose().to_matrix(),
        Pairing::Kronecker => tenrail_core::kron(a, b)?.into_matrix(1),
    };
    ours.iter().zip(theirs).map(pair).collect()
}
