//! Single passes over a matrix with many more rows than columns.
//!
//! The matrix may be any [`Unfolding`] of a strided array, and is never copied: cache-sized blocks of
//! rows are read once, across the threads of the caller's pool, with the processor's widest vector
//! instructions. Sums are taken in double precision, and the bits do not depend on the threads.
//!
//! [`r_factor`] is the tall-skinny QR without Q of Röhrig-Zöllner, Thies and Basermann (2022). Blocks
//! of rows may be reduced apart: the factor of their stacked factors is the factor of the whole, and
//! their Gram matrices add.
//!
//! ```
//! use tenrail_linalg::{Matrix, svd, tall};
//!
//! let a = Matrix::from_fn(10_000, 3, |i, j| (i + j) as f64)?;
//! let values = svd(tall::r_factor(a.view())?.view())?.values;
//! assert!(values[2] < 1e-15 * values[0]);
//! # Ok::<(), tenrail_linalg::Error>(())
//! ```

mod passes;
mod products;
mod reflect;
mod source;
#[cfg(test)]
mod tests;
mod tile;
mod unfolding;

use passes::{Column, Product, Sketch};
use products::Coefficients;
use source::Source;
use tile::{PANEL, SAFE_SQUARES};

use crate::threads;

pub use unfolding::Unfolding;

use crate::error::Result;
use crate::matrix::Matrix;
use crate::scalar::{Dtype, Scalar};
use crate::view::MatRef;
use crate::{ensure, memory, pow2, vector};
use num_complex::Complex64;

/// A wide matrix with more columns than this is read as its adjoint, whose rows fit the cache.
const WIDEST: usize = 1024;

/// The real numbers in one entry.
fn parts<T: Scalar>() -> usize {
    1 + usize::from(T::IS_COMPLEX)
}

/// The triangular factor of `a = q r`: square, of order `a.cols()`, with a real, nonnegative diagonal.
///
/// It has the singular values and right singular vectors of `a`, to a few units of rounding in the
/// largest value. An `m x n` matrix costs `2 m n²` operations.
pub fn r_factor<'a, T: Scalar>(a: impl Into<Unfolding<'a, T>>) -> Result<Matrix<T>> {
    const OPERATION: &str = "tall QR";
    let a = a.into();
    let n = a.cols();
    let (real, stride, exponent) =
        square_pass(OPERATION, &a, passes::triangle, |r, _| vector::sum_squares(r))?;
    let factor: Vec<T> = if T::IS_COMPLEX {
        complex_factor(&real, stride, n, a.conjugated)
            .into_iter()
            .map(|x| restore(x, exponent))
            .collect()
    } else {
        real_factor(real, stride, n).into_iter().map(|x| restore(x, exponent)).collect()
    };
    if vector::max_abs(&factor).is_finite() {
        Matrix::from_vec(n, n, factor)
    } else {
        Err(a.fault(OPERATION))
    }
}

#[inline]
fn restore<W: Scalar, T: Scalar>(value: W, exponent: i64) -> T {
    if exponent == 0 { value.cast() } else { pow2::scale(value, exponent).cast() }
}

fn real_factor(padded: Vec<f64>, stride: usize, n: usize) -> Vec<f64> {
    let mut factor = Vec::with_capacity(n * n);
    for i in 0..n {
        let row = &padded[i * stride..][..n];
        factor.extend(row.iter().map(|x| x * row[i].signum()));
    }
    factor
}

/// If `[Re a, Im a] = q [r₁, r₂]` with a real `q`, then `a = q (r₁ + i r₂)`, which is small.
fn complex_factor(padded: &[f64], stride: usize, n: usize, conjugated: bool) -> Vec<Complex64> {
    let mut factor: Vec<Complex64> = Vec::with_capacity(2 * n * n);
    (0..2 * n).for_each(|i| {
        factor.extend(bytemuck::cast_slice::<f64, Complex64>(&padded[i * stride..][..2 * n]))
    });
    reflect::close_staircase(&mut factor, n);
    factor.truncate(n * n);
    for (i, row) in factor.chunks_mut(n.max(1)).enumerate() {
        let diagonal = row[i];
        vector::scale(diagonal.phase().conj(), &mut row[i..]);
        row[i] = diagonal.norm().into();
    }
    if conjugated {
        factor.iter_mut().for_each(|x| x.im = -x.im);
    }
    factor
}

/// Runs a pass that ends in a padded square matrix, and runs it again on scaled data if its `squares`
/// show a scale at which that is not safe. Returns the matrix, its order and the exponent taken out.
fn square_pass<T: Scalar>(
    operation: &'static str,
    a: &Unfolding<'_, T>,
    pass: fn(&Source) -> Vec<f64>,
    squares: fn(&[f64], usize) -> f64,
) -> Result<(Vec<f64>, usize, i64)> {
    memory::checked_len(operation, &[a.cols(), a.cols(), 64])?;
    let order = (a.cols() * parts::<T>()).next_multiple_of(PANEL);
    memory::ensure_fits::<f64>(operation, 4 * order * order)?;
    if a.is_empty() {
        return Ok((vec![0.0; order * order], order, 0));
    }
    let mut source = a.source(operation)?;
    let result = pass(&source);
    if SAFE_SQUARES.contains(&squares(&result, order)) {
        return Ok((result, order, 0));
    }
    let exponent = pow2::exponent(norm(a).map_err(|_| a.fault(operation))?).clamp(-1000, 1000);
    source.scale = pow2::scale(1.0, -exponent);
    Ok((pass(&source), order, exponent))
}

/// The Gram matrix `a^H a`, for half the work of [`r_factor`]. Its eigenvalues resolve singular values
/// only down to the square root of the precision. It fails if it overflows; [`scaled_gram`] does not.
pub fn gram<'a, T: Scalar>(a: impl Into<Unfolding<'a, T>>) -> Result<Matrix<T>> {
    let (mut gram, exponent) = scaled_gram(a)?;
    pow2::scale_slice(gram.as_mut_slice(), 2 * exponent);
    let finite = vector::max_abs(gram.as_slice()).is_finite();
    ensure!(finite, out_of_range, "gram", "the Gram matrix is beyond the range of {}", T::DTYPE);
    Ok(gram)
}

/// The Gram matrix of `a / 2^exponent`, and that exponent, which brings the trace near 1.
pub fn scaled_gram<'a, T: Scalar>(a: impl Into<Unfolding<'a, T>>) -> Result<(Matrix<T>, i64)> {
    let a = a.into();
    let trace = |gram: &[f64], order: usize| gram.iter().step_by(order + 1).sum();
    let (real, order, exponent) = square_pass("gram", &a, passes::gram, trace)?;
    let rest = pow2::exponent(trace(&real, order)) / 2;
    let scale = pow2::scale(1.0, -2 * rest);
    let at = |i: usize, j: usize| real[i.min(j) * order + i.max(j)] * scale;
    let gram = Matrix::from_fn(a.cols(), a.cols(), |i, j| {
        combine(at, (i, j), (a.conjugated, a.conjugated))
    })?;
    Ok((gram, exponent + rest))
}

/// The Frobenius norm, at any scale.
pub fn norm<'a, T: Scalar>(a: impl Into<Unfolding<'a, T>>) -> Result<f64> {
    let a = a.into();
    let tall = if a.cols() > a.rows() { a.adjoint() } else { a.clone() };
    let norm = if a.is_empty() { 0.0 } else { passes::norm(&tall.source("norm")?, None) };
    if norm.is_finite() { Ok(norm) } else { Err(a.fault("norm")) }
}

/// `sign * b` as it acts on real and imaginary parts in turn. With `conjugated.0` the parts that it
/// takes are those of the conjugate, and with `conjugated.1` those that it gives are.
fn coefficients<T: Scalar>(b: MatRef<'_, T>, sign: f64, conjugated: (bool, bool)) -> Coefficients {
    let parts = parts::<T>();
    Coefficients::new(b.rows() * parts, b.cols() * parts, |i, j| {
        let value = b.get(i / parts, j / parts).unwrap_or_default();
        let (takes, gives) = (i % parts == 1, j % parts == 1);
        let flips = (takes && !gives) ^ (takes && conjugated.0) ^ (gives && conjugated.1);
        (if takes == gives { value.re() } else { value.im() }) * if flips { -sign } else { sign }
    })
}

/// The transpose of `a * b`, and the norm of `a`.
///
/// The transpose is the next unfolding of a sweep over the modes, so no pass is spent on reshaping.
pub fn multiply<'a, T: Scalar>(
    a: impl Into<Unfolding<'a, T>>,
    b: MatRef<'_, T>,
) -> Result<(Matrix<T>, f64)> {
    product(&a.into(), b, false)
}

/// The transpose of `a * basis`, and the norm of `a - a * basis * basis^H`, for twice the work of
/// [`multiply`]. That norm is summed entry by entry, so it is right however small it is.
pub fn project<'a, T: Scalar>(
    a: impl Into<Unfolding<'a, T>>,
    basis: MatRef<'_, T>,
) -> Result<(Matrix<T>, f64)> {
    product(&a.into(), basis, true)
}

fn product<T: Scalar>(
    a: &Unfolding<'_, T>,
    b: MatRef<'_, T>,
    residual: bool,
) -> Result<(Matrix<T>, f64)> {
    const OPERATION: &str = "tall product";
    let (rows, cols) = (a.rows(), a.cols());
    ensure!(
        cols == b.rows(),
        shape,
        OPERATION,
        "{:?} cannot multiply {:?}",
        (rows, cols),
        b.shape()
    );
    b.check_finite(OPERATION)?;
    if cols > WIDEST.max(rows) {
        let (tall, product) = (a.adjoint(), inner(a.adjoint(), b)?);
        let norm = if residual { distance(tall, b, product.adjoint())? } else { norm(tall)? };
        return Ok((product.transpose().to_matrix()?, norm));
    }
    let mut out = Matrix::<T>::zeros(b.cols(), rows)?;
    if a.is_empty() || b.cols() == 0 {
        return Ok((out, norm(a)?));
    }
    let columns = out.rows_mut().map(|column| match T::DTYPE {
        Dtype::F32 | Dtype::C32 => Column::Single(bytemuck::cast_slice_mut(column)),
        Dtype::F64 | Dtype::C64 => Column::Double(bytemuck::cast_slice_mut(column)),
    });
    let right = coefficients(b, 1.0, (a.conjugated, false));
    let back = residual.then(|| coefficients(b.adjoint(), -1.0, (false, a.conjugated)));
    let product = Product {
        a: &a.source(OPERATION)?,
        right: &right,
        back: back.as_ref(),
        parts: parts::<T>(),
    };
    let norm = product.write(0..rows, columns.collect());
    if norm <= T::HUGE { Ok((out, norm)) } else { Err(a.fault(OPERATION)) }
}

/// The product `a^H b` of two matrices with the same rows.
pub fn inner<'a, 'b, T: Scalar>(
    a: impl Into<Unfolding<'a, T>>,
    b: impl Into<Unfolding<'b, T>>,
) -> Result<Matrix<T>> {
    const OPERATION: &str = "tall product";
    let (a, b) = (a.into(), b.into());
    ensure!(
        a.rows() == b.rows(),
        shape,
        OPERATION,
        "the matrices have {} and {} rows",
        a.rows(),
        b.rows()
    );
    memory::ensure_fits::<f64>(
        OPERATION,
        memory::checked_len(OPERATION, &[a.cols(), b.cols(), 8])?,
    )?;
    if a.is_empty() || b.is_empty() {
        return Matrix::zeros(a.cols(), b.cols());
    }
    let real = passes::inner(&a.source(OPERATION)?, &b.source(OPERATION)?);
    let stride = (b.cols() * parts::<T>()).next_multiple_of(PANEL);
    let product = Matrix::from_fn(a.cols(), b.cols(), |i, j| {
        combine(|i, j| real[i * stride + j], (i, j), (a.conjugated, b.conjugated))
    })?;
    if vector::max_abs(product.as_slice()).is_finite() {
        return Ok(product);
    }
    norm(b)?;
    Err(a.fault(OPERATION))
}

/// The inner product of columns `i` and `j`, from those of their real and imaginary parts.
#[inline]
fn combine<T: Scalar>(
    at: impl Fn(usize, usize) -> f64,
    (i, j): (usize, usize),
    conjugated: (bool, bool),
) -> T {
    if !T::IS_COMPLEX {
        return T::from_f64(at(i, j));
    }
    let [left, right] = [conjugated.0, conjugated.1].map(|flag| if flag { -1.0 } else { 1.0 });
    let (i, j) = (2 * i, 2 * j);
    T::from_parts(
        at(i, j) + left * right * at(i + 1, j + 1),
        right * at(i, j + 1) - left * at(i + 1, j),
    )
}

/// The norm of `a - left * right`, summed entry by entry without forming the product.
pub fn distance<'a, 'b, T: Scalar>(
    a: impl Into<Unfolding<'a, T>>,
    left: impl Into<Unfolding<'b, T>>,
    right: MatRef<'_, T>,
) -> Result<f64> {
    const OPERATION: &str = "distance";
    let (a, left) = (a.into(), left.into());
    let shapes = [(a.rows(), a.cols()), (left.rows(), left.cols()), right.shape()];
    let agree = left.cols() == right.rows() && shapes[0] == (left.rows(), right.cols());
    ensure!(
        agree,
        shape,
        OPERATION,
        "{:?} is not the shape of {:?} times {:?}",
        shapes[0],
        shapes[1],
        shapes[2]
    );
    if a.is_empty() || left.is_empty() {
        return norm(a);
    }
    let negated = coefficients(right, -1.0, (left.conjugated, a.conjugated));
    let distance = passes::norm(&a.source(OPERATION)?, Some((&left.source(OPERATION)?, &negated)));
    if distance.is_finite() {
        return Ok(distance);
    }
    right.check_finite(OPERATION)?;
    norm(left)?;
    Err(a.fault(OPERATION))
}

/// A matrix of at least `rows` rows whose Gram matrix is that of `a` in expectation: each row of `a`
/// is added to one of them with a random sign (Clarkson and Woodruff, 2013). It costs one read of `a`.
pub fn sketch<'a, T: Scalar>(
    a: impl Into<Unfolding<'a, T>>,
    rows: usize,
    seed: u64,
) -> Result<Matrix<T>> {
    const OPERATION: &str = "sketch";
    let a = a.into();
    if a.is_empty() {
        return Matrix::zeros(rows, a.cols());
    }
    memory::ensure_fits::<f64>(OPERATION, memory::checked_len(OPERATION, &[rows, a.cols(), 4])?)?;
    let source = a.source(OPERATION)?;
    let (sketch, cols) = (Sketch::new(&source, rows, seed), a.cols());
    let mut out = Matrix::zeros(sketch.count * sketch.height, cols)?;
    let (parts, sign) = (parts::<T>(), if a.conjugated { -1.0 } else { 1.0 });
    threads::each_chunk(out.as_mut_slice(), sketch.height * cols, &|index, block| {
        for (columns, sums) in sketch.block(index) {
            let (entries, stride) = (sums.entries(), sums.stride);
            for (i, row) in block.chunks_mut(cols).enumerate() {
                for (j, entry) in
                    row[columns.start / parts..columns.end / parts].iter_mut().enumerate()
                {
                    let part = |k: usize| entries[(j * parts + k) * stride + i];
                    *entry = T::from_parts(part(0), sign * part(parts - 1));
                }
            }
        }
        Ok(())
    })?;
    if vector::max_abs(out.as_slice()).is_finite() { Ok(out) } else { Err(a.fault(OPERATION)) }
}
