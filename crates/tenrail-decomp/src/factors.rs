//! Arithmetic on the factor matrices of a CP or Tucker model. A CP model's weights lie inside them.

use tenrail_core::{Matrix, Result, Rng, Scalar, TensorView, TryVec, ensure};
use tenrail_linalg::vector;

pub(crate) type Factors<T> = Vec<Matrix<T>>;

/// `a^T conj(b)`. The entrywise product of these over the modes holds the inner products of the terms.
pub(crate) fn overlap<T: Scalar>(a: &Matrix<T>, b: &Matrix<T>) -> Result<Matrix<T>> {
    a.transpose().matmul(b.view().conj())
}

pub(crate) fn grams<T: Scalar>(factors: &[Matrix<T>]) -> Result<Vec<Matrix<T>>> {
    factors.iter().map(|factor| overlap(factor, factor)).collect()
}

pub(crate) fn ones<T: Scalar>(rows: usize, cols: usize) -> Result<Matrix<T>> {
    Matrix::from_fn(rows, cols, |_, _| T::ONE)
}

/// `target *= other`, entry by entry.
pub(crate) fn times<T: Scalar>(target: &mut [T], other: &[T]) {
    target.iter_mut().zip(other).for_each(|(x, &y)| *x *= y);
}

/// `target += a * b`, entry by entry.
pub(crate) fn add_product<T: Scalar>(target: &mut [T], a: &[T], b: &[T]) {
    target.iter_mut().zip(a).zip(b).for_each(|((sum, &x), &y)| *sum += x * y);
}

/// The entrywise product of all the Gram matrices but that of mode `skip`.
pub(crate) fn gram_product<T: Scalar>(
    grams: &[Matrix<T>],
    skip: Option<usize>,
) -> Result<Matrix<T>> {
    let mut product = ones(grams[0].rows(), grams[0].cols())?;
    for (_, gram) in grams.iter().enumerate().filter(|&(mode, _)| Some(mode) != skip) {
        times(product.as_mut_slice(), gram.as_slice());
    }
    Ok(product)
}

/// The Khatri-Rao product, which is a row of ones for no factor.
pub(crate) fn khatri_rao<T: Scalar>(factors: &[Matrix<T>], rank: usize) -> Result<Matrix<T>> {
    if factors.is_empty() {
        return ones(1, rank);
    }
    tenrail_core::khatri_rao(&factors.iter().map(Matrix::view).collect::<Vec<_>>())
}

pub(crate) fn column_norms<T: Scalar>(factor: &Matrix<T>) -> Vec<f64> {
    let mut squares = vec![0.0; factor.cols()];
    for row in factor.row_iter() {
        squares.iter_mut().zip(row).for_each(|(sum, x)| *sum += x.modulus_squared());
    }
    squares.into_iter().map(f64::sqrt).collect()
}

/// Scales the columns to unit norm, and returns the norms that they had. A zero column becomes a
/// random positive one, so that its term can come back.
pub(crate) fn normalize<T: Scalar>(factor: &mut Matrix<T>, rng: &mut Rng) -> Vec<f64> {
    let mut norms = column_norms(factor);
    let mut scales = Vec::with_capacity(norms.len());
    for (j, norm) in norms.iter_mut().enumerate() {
        if *norm > T::TINY.sqrt() {
            scales.push(1.0 / *norm);
        } else {
            let column: Vec<f64> = (0..factor.rows()).map(|_| 1.0 - rng.uniform()).collect();
            column.iter().enumerate().for_each(|(i, &x)| factor[(i, j)] = T::from_f64(x));
            scales.push(1.0 / vector::norm(&column));
            *norm = 0.0;
        }
    }
    factor.scale_cols(&scales);
    norms
}

/// Scales every factor's columns to unit norm, and returns the norm of each term.
pub(crate) fn extract_weights<T: Scalar>(factors: &mut [Matrix<T>]) -> Vec<f64> {
    let (mut weights, mut rng) = (vec![1.0; factors[0].cols()], Rng::new(0));
    factors.iter_mut().for_each(|factor| times(&mut weights, &normalize(factor, &mut rng)));
    weights
}

/// Gives each term the same norm in every mode, and a vanished term a small one.
pub(crate) fn balance<T: Scalar>(factors: &mut [Matrix<T>]) {
    let weights = extract_weights(factors);
    let share =
        |&weight: &f64| if weight > 0.0 { weight } else { 1e-6 }.powf(1.0 / factors.len() as f64);
    let shares: Vec<f64> = weights.iter().map(share).collect();
    factors.iter_mut().for_each(|factor| factor.scale_cols(&shares));
}

/// Factors with random columns of unit norm.
pub(crate) fn random<T: Scalar>(shape: &[usize], rank: usize, rng: &mut Rng) -> Result<Factors<T>> {
    let mut factors = shape.iter().map(|&size| Matrix::random(size, rank, rng)).try_vec()?;
    extract_weights(&mut factors);
    Ok(factors)
}

/// The `rank` largest terms, followed by random terms of zero weight if there are fewer.
pub(crate) fn resized<T: Scalar>(
    mut factors: Factors<T>,
    rank: usize,
    rng: &mut Rng,
) -> Result<Factors<T>> {
    let mut weights = extract_weights(&mut factors);
    let mut order = descending(&weights);
    order.truncate(rank);
    let shape: Vec<usize> = factors.iter().map(Matrix::rows).collect();
    for (factor, extra) in factors.iter_mut().zip(random::<T>(&shape, rank - order.len(), rng)?) {
        *factor = Matrix::hstack(&[factor.select_cols(&order)?.view(), extra.view()])?;
    }
    weights = order.iter().map(|&term| weights[term]).collect();
    weights.resize(rank, 0.0);
    factors[0].scale_cols(&weights);
    Ok(factors)
}

/// The positions of `values`, largest first.
pub(crate) fn descending(values: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&a, &b| values[b].total_cmp(&values[a]));
    order
}

/// The real inner product of two lists of matrices.
pub(crate) fn dot<T: Scalar>(a: &[Matrix<T>], b: &[Matrix<T>]) -> f64 {
    a.iter().zip(b).map(|(a, b)| vector::dot(a.as_slice(), b.as_slice()).re()).sum()
}

/// `target += alpha * step`, matrix by matrix.
pub(crate) fn axpy<T: Scalar>(alpha: f64, step: &[Matrix<T>], target: &mut [Matrix<T>]) {
    for (target, step) in target.iter_mut().zip(step) {
        vector::axpy(T::from_f64(alpha), step.as_slice(), target.as_mut_slice());
    }
}

/// Of each column, the positive part or the negated negative part, whichever is larger.
pub(crate) fn larger_sign<T: Scalar>(factor: &Matrix<T>) -> Matrix<T> {
    let upper = column_norms(&factor.map(positive_part));
    let lower = column_norms(&factor.map(|x| positive_part(-x)));
    let mut signed = factor.clone();
    signed.scale_cols(
        &upper.iter().zip(lower).map(|(upper, lower)| (upper - lower).signum()).collect::<Vec<_>>(),
    );
    signed.map(positive_part)
}

pub(crate) fn positive_part<T: Scalar>(x: T) -> T {
    T::from_f64(x.re().max(0.0))
}

/// Passes of coordinate descent towards the nonnegative least-squares solution of `x * gram = right`.
pub(crate) fn descend_nonnegative<T: Scalar>(
    x: &mut Matrix<T>,
    gram: &Matrix<T>,
    right: &Matrix<T>,
    passes: usize,
) {
    for (row, right) in x.rows_mut().zip(right.row_iter()) {
        for _ in 0..passes {
            for (j, line) in gram.row_iter().enumerate().filter(|(j, line)| line[*j].re() > 0.0) {
                row[j] = positive_part(row[j] + (right[j] - vector::dot(line, row)) / line[j]);
            }
        }
    }
}

/// A note on the negative entries of `x`, if it has any.
pub(crate) fn negative_entries<T: Scalar>(x: &TensorView<'_, T>) -> Result<Option<String>> {
    let values = x.permute(&x.memory_order())?.values()?;
    let negative = values.iter().map(|value| value.re()).filter(|&value| value < 0.0);
    let (count, lowest) =
        negative.fold((0usize, 0.0f64), |(count, lowest), value| (count + 1, lowest.min(value)));
    let len = x.len();
    Ok((count > 0).then(|| format!("{count} of {len} entries are negative, down to {lowest:.3e}: a nonnegative model cannot fit them")))
}

pub(crate) fn zeros<T: Scalar>(shape: &[usize], rank: usize) -> Result<Factors<T>> {
    shape.iter().map(|&size| Matrix::zeros(size, rank)).collect()
}

/// Fails for complex data, which has no nonnegative model.
pub(crate) fn check_real(operation: &'static str, is_complex: bool) -> Result<()> {
    ensure!(!is_complex, invalid, operation, "complex data has no nonnegative factors");
    Ok(())
}
