//! The small steps of dense algebra that the models share.

use rayon::prelude::*;
pub(crate) use tenrail_core::linalg::simd::vectorized;
use tenrail_core::{Error, MatRef, Matrix, Result, Tensor, TensorView, ensure};
use tenrail_linalg::{eigh, lq, solve_semidefinite, svd, vector};

pub(crate) type Mat = Matrix<f64>;
pub(crate) type View<'a> = MatRef<'a, f64>;

/// The mean of the rows. A running mean is exact for a constant.
pub(crate) fn mean_row(a: &Mat) -> Vec<f64> {
    let mut mean = vec![0.0; a.cols()];
    for (seen, row) in a.row_iter().enumerate() {
        let share = 1.0 / (seen + 1) as f64;
        mean.iter_mut().zip(row).for_each(|(m, v)| *m += share * (v - *m));
    }
    mean
}

/// Adds `factor * row` to each row.
pub(crate) fn shift_rows(a: &mut Mat, factor: f64, row: &[f64]) {
    a.rows_mut().for_each(|own| own.iter_mut().zip(row).for_each(|(a, b)| *a += factor * b));
}

/// Takes the mean off the rows, and returns it.
pub(crate) fn center(a: &mut Mat) -> Vec<f64> {
    let mean = mean_row(a);
    shift_rows(a, -1.0, &mean);
    mean
}

/// The samples as centred rows, and their mean.
pub(crate) fn centered(x: &Tensor<f64>) -> Result<(Mat, Vec<f64>)> {
    let mut rows = x.matrix(1)?.to_matrix()?;
    let mean = center(&mut rows);
    Ok((rows, mean))
}

/// `row` times `a`.
pub(crate) fn row_times(row: &[f64], a: View<'_>) -> Result<Vec<f64>> {
    Ok(MatRef::new(row, 1, row.len())?.matmul(a)?.into_vec())
}

/// `a` times `column`.
pub(crate) fn times_column(a: View<'_>, column: &[f64]) -> Result<Vec<f64>> {
    Ok(a.matmul(MatRef::column(column))?.into_vec())
}

pub(crate) fn column(a: &Mat, j: usize) -> Vec<f64> {
    a.row_iter().map(|row| row[j]).collect()
}

pub(crate) fn select_rows(a: &Mat, rows: &[usize]) -> Result<Mat> {
    let mut picked = Mat::zeros(rows.len(), a.cols())?;
    for (row, &i) in picked.rows_mut().zip(rows) {
        row.copy_from_slice(&a.as_slice()[i * row.len()..][..row.len()]);
    }
    Ok(picked)
}

/// Matrices side by side.
pub(crate) fn beside(parts: &[Mat]) -> Result<Mat> {
    Mat::hstack(&parts.iter().map(Mat::view).collect::<Vec<_>>())
}

/// `part` of each run of `step` samples, across threads, one above the other.
pub(crate) fn by_runs(
    x: &Tensor<f64>,
    step: usize,
    part: &(dyn Fn(TensorView<'_, f64>) -> Result<Mat> + Sync),
) -> Result<Mat> {
    let (count, step) = (x.shape()[0], step.max(1));
    let run = |k: usize| part(x.view().slice(0, k * step..count.min((k + 1) * step))?);
    let parts = (0..count.div_ceil(step)).into_par_iter().map(run).collect::<Result<Vec<_>>>()?;
    Mat::vstack(&parts.iter().map(Mat::view).collect::<Vec<_>>())
}

/// The matrix with these columns, of which there is at least one.
pub(crate) fn from_columns(columns: &[Vec<f64>]) -> Result<Mat> {
    Mat::from_fn(columns[0].len(), columns.len(), |i, j| columns[j][i])
}

/// `aᵀ a`.
pub(crate) fn gram(a: View<'_>) -> Result<Mat> {
    a.transpose().matmul(a)
}

/// `a - b`, entry by entry.
pub(crate) fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

/// `|a - b|`.
pub(crate) fn distance(a: &[f64], b: &[f64]) -> f64 {
    vector::norm(&difference(a, b))
}

/// The largest eigenvalues of a symmetric matrix, at most `count`, with their vectors.
pub(crate) fn top_pairs(a: &Mat, count: usize) -> Result<(Vec<f64>, Mat)> {
    let pairs = eigh(a.view())?;
    let kept: Vec<usize> = (0..a.rows()).rev().take(count).collect();
    Ok((kept.iter().map(|&k| pairs.values[k]).collect(), pairs.vectors.select_cols(&kept)?))
}

/// The root `L` of a symmetric matrix's part `L Lᵀ` whose eigenvalues lie above `floor` times the
/// largest, and all its eigenpairs.
pub(crate) fn positive_root(a: &Mat, floor: f64) -> Result<(Mat, (Vec<f64>, Mat))> {
    let (values, vectors) = top_pairs(a, usize::MAX)?;
    let (mut root, least) = (vectors.clone(), floor * values[0].max(0.0));
    root.scale_cols(&values.iter().map(|value| value.max(0.0).sqrt()).collect::<Vec<_>>());
    root.truncate_cols(values.partition_point(|&value| value > least).max(1));
    Ok((root, (values, vectors)))
}

/// The leading left singular vectors, at most `count`.
pub(crate) fn leading_vectors(a: View<'_>, count: usize) -> Result<Mat> {
    if a.rows() <= a.cols() {
        return Ok(top_pairs(&gram(a.transpose())?, count)?.1);
    }
    let mut vectors = svd(a)?.u;
    vectors.truncate_cols(count);
    Ok(vectors)
}

/// A matrix of no more columns than rows with the same `a aᵀ`, and the rows that restore `a`.
pub(crate) fn narrowed(a: &Mat) -> Result<(Mat, Mat)> {
    if a.cols() <= a.rows() {
        return Ok((a.clone(), Mat::identity(a.cols())?));
    }
    let parts = lq(a.view())?;
    Ok((parts.l, parts.q))
}

/// `V f(Λ) Vᵀ` for a symmetric `V Λ Vᵀ`, over the eigenvalues above `floor` times the largest.
pub(crate) fn matrix_function(a: &Mat, floor: f64, f: impl Fn(f64) -> f64) -> Result<Mat> {
    let (values, vectors) = top_pairs(a, usize::MAX)?;
    let least = floor * values[0].max(0.0);
    let mut scaled = vectors.clone();
    scaled.scale_cols(
        &values.iter().map(|&v| if v > least { f(v) } else { 0.0 }).collect::<Vec<_>>(),
    );
    scaled.matmul(vectors.transpose())
}

/// `(a + shift I)⁻¹ b` for a semidefinite `a`: the shortest solution, if it is singular.
pub(crate) fn solve_shifted(mut a: Mat, shift: f64, b: View<'_>) -> Result<Mat> {
    a.add_to_diagonal(shift);
    solve_semidefinite(a.view(), b)
}

/// [`solve_shifted`], and `a` times that solution, without a copy of `a`.
pub(crate) fn solve_and_fit(mut a: Mat, shift: f64, b: View<'_>) -> Result<(Mat, Mat)> {
    let diagonal: Vec<f64> = (0..a.rows()).map(|i| a[(i, i)]).collect();
    a.add_to_diagonal(shift);
    let solution = solve_semidefinite(a.view(), b)?;
    diagonal.into_iter().enumerate().for_each(|(i, value)| a[(i, i)] = value);
    let fitted = a.matmul(solution.view())?;
    Ok((solution, fitted))
}

/// The `w` that minimizes `|z w - y|² + strength |w|²`, through the smaller Gram matrix.
pub(crate) fn ridge(z: View<'_>, y: View<'_>, strength: f64) -> Result<Mat> {
    if z.cols() <= z.rows() {
        return solve_shifted(gram(z)?, strength, z.transpose().matmul(y)?.view());
    }
    z.transpose().matmul(solve_shifted(gram(z.transpose())?, strength, y)?.view())
}

/// The Kronecker products of the rows. Where one matrix has `k` times the rows of the other, each
/// row of that one meets `k` in turn.
pub(crate) fn row_kron(a: &Mat, b: &Mat) -> Result<Mat> {
    let rows = a.rows().max(b.rows());
    let mut product = Mat::zeros(rows, a.cols().saturating_mul(b.cols()))?;
    let (a_step, b_step, p, q) = (rows / a.rows(), rows / b.rows(), a.cols(), b.cols());
    for (i, row) in product.rows_mut().enumerate() {
        let (left, right) =
            (&a.as_slice()[i / a_step * p..][..p], &b.as_slice()[i / b_step * q..][..q]);
        for (part, &factor) in row.chunks_exact_mut(q).zip(left) {
            part.iter_mut().zip(right).for_each(|(out, value)| *out = factor * value);
        }
    }
    Ok(product)
}

pub(crate) fn ones(rows: usize, cols: usize) -> Result<Mat> {
    Mat::from_fn(rows, cols, |_, _| 1.0)
}

/// Multiplies `a` by `b`, entry by entry.
pub(crate) fn multiply_entries(a: &mut Mat, b: &Mat) {
    a.as_mut_slice().iter_mut().zip(b.as_slice()).for_each(|(a, b)| *a *= b);
}

/// `a` with its singular values lowered by `threshold`, or to zero.
pub(crate) fn shrink_singular_values(a: &Mat, threshold: f64) -> Result<Mat> {
    let keep = |square: f64| (1.0 - threshold / square.sqrt()).max(0.0);
    if a.rows() <= a.cols() {
        return matrix_function(&gram(a.transpose())?, 0.0, keep)?.matmul(a.view());
    }
    a.matmul(matrix_function(&gram(a.view())?, 0.0, keep)?.view())
}

/// Rows as samples of the given shape.
pub(crate) fn as_samples(rows: Mat, shape: &[usize]) -> Result<Tensor<f64>> {
    let shape = [&[rows.rows()], shape].concat();
    Tensor::from_matrix(rows, &shape)
}

/// Fails unless the results for some samples are finite.
pub(crate) fn finite_rows(operation: &'static str, a: Mat) -> Result<Mat> {
    if let Some(at) = vector::find_non_finite(a.as_slice()) {
        let detail = format!("the result for sample {} overflows", at / a.cols());
        return Err(Error::out_of_range(operation, detail));
    }
    Ok(a)
}

/// Fails unless the parts of a model fit each other, and hold finite numbers.
pub(crate) fn check_parts(operation: &'static str, fit: bool, numbers: &[&[f64]]) -> Result<()> {
    ensure!(fit, shape, operation, "the sizes of the model's parts do not agree");
    let finite = numbers.iter().all(|part| vector::find_non_finite(part).is_none());
    ensure!(finite, non_finite, operation, "the model's coefficients");
    Ok(())
}
