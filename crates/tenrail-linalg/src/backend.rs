//! Every call into faer. The guards around these calls live with each factorization.
#![allow(clippy::disallowed_methods, reason = "this is the one place that may call faer")]

use faer::diag::DiagMut;
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::cholesky::llt;
use faer::linalg::lu::partial_pivoting;
use faer::linalg::{evd, matmul, svd, triangular_solve};
use faer::{Accum, Conj, Par};
use num_complex::{Complex32, Complex64};

use crate::eigen::{Eigen, HermitianEigen};
use crate::error::{Error, Result};
use crate::matrix::Matrix;
use crate::memory;
use crate::scalar::Scalar;
use crate::svd::Svd;
use crate::view::{MatMut, MatRef};

/// A scalar, as faer also sees it.
pub(crate) trait Native: Scalar + faer::traits::ComplexField {
    /// The type in which its eigenvalues and singular values are found.
    type Double: Native;
}

macro_rules! doubles {
    ($($t:ty => $double:ty),*) => {$(impl Native for $t { type Double = $double; })*};
}

doubles!(f32 => f64, f64 => f64, Complex32 => Complex64, Complex64 => Complex64);

/// Multiply-adds below which a product stays on one thread.
const PARALLEL_PRODUCT: usize = 1 << 20;
/// The most rows of a factor that counts as thin.
const THIN: usize = 64;
/// The size from which the other factor is unlikely to be in a cache, and the size of its blocks.
const STREAMED_BYTES: usize = 8 << 20;
const BLOCK_BYTES: usize = 256 << 10;
/// The order below which a factorization stays on one thread.
const PARALLEL_ORDER: usize = 768;

fn parallelism(order: usize) -> Par {
    if order >= PARALLEL_ORDER { Par::rayon(0) } else { Par::Seq }
}

fn borrow<'a, T: Native>(a: MatRef<'a, T>) -> (faer::MatRef<'a, T>, Conj) {
    let (data, stride) = a.storage();
    let lend =
        |len, lines| faer::MatRef::from_column_major_slice_with_stride(data, len, lines, stride);
    let view = if a.is_column_major() {
        lend(a.rows(), a.cols())
    } else {
        lend(a.cols(), a.rows()).transpose()
    };
    (view, if a.is_conjugated() { Conj::Yes } else { Conj::No })
}

/// The transpose of `a`, which is column-major, as faer prefers.
fn transposed<'a, T: Native>(a: MatMut<'a, T>) -> faer::MatMut<'a, T> {
    faer::MatMut::from_column_major_slice_with_stride_mut(a.data, a.cols, a.rows, a.stride)
}

fn scratch(operation: &'static str, request: StackReq) -> Result<MemBuffer> {
    memory::ensure_fits::<u8>(operation, request.size_bytes())?;
    memory::fallible(|| MemBuffer::try_new(request))
        .map_err(|_| Error::too_large(operation, "the scratch space cannot fit in memory"))
}

pub(crate) fn gemm<T: Native>(
    alpha: T,
    a: MatRef<'_, T>,
    b: MatRef<'_, T>,
    add: bool,
    c: MatMut<'_, T>,
) {
    let ((left, left_conj), (right, right_conj)) = (borrow(b.transpose()), borrow(a.transpose()));
    let product = Product { alpha, left_conj, right_conj };
    let large = (a.rows() * a.cols()).saturating_mul(b.cols()) >= PARALLEL_PRODUCT;
    let threads = if large { rayon::current_num_threads() } else { 1 };
    product.run(transposed(c), if add { Accum::Add } else { Accum::Replace }, left, right, threads);
}

/// Adds `a b^T` to the rows that `sums` starts with, or without `b` the upper triangle of `a a^T`.
pub(crate) fn add_inner_products(a: MatRef<'_, f64>, b: Option<MatRef<'_, f64>>, sums: &mut [f64]) {
    use matmul::triangular::{BlockStructure::*, matmul};
    let (left, right) = (borrow(b.unwrap_or(a)).0, borrow(a.transpose()).0);
    let sums = &mut sums[..left.nrows() * a.rows()];
    let sums = faer::MatMut::from_column_major_slice_mut(sums, left.nrows(), a.rows());
    let part = if b.is_some() { Rectangular } else { TriangularLower };
    matmul(sums, part, Accum::Add, left, Rectangular, right, Rectangular, 1.0, Par::Seq);
}

struct Product<T> {
    alpha: T,
    left_conj: Conj,
    right_conj: Conj,
}

impl<T: Native> Product<T> {
    /// A thin `a` uses each entry of `b` only a few times, and faer would wait for each to come from
    /// memory. So a large `b` is taken in blocks, which are first fetched in long, parallel runs.
    fn run_serial(
        &self,
        mut c: faer::MatMut<'_, T>,
        accum: Accum,
        a: faer::MatRef<'_, T>,
        b: faer::MatRef<'_, T>,
    ) {
        let (ca, cb, (k, n)) = (self.left_conj, self.right_conj, b.shape());
        if a.nrows() > THIN || k.min(n) < 32 || k * n * size_of::<T>() < STREAMED_BYTES {
            return matmul::matmul_with_conj(c, accum, a, ca, b, cb, self.alpha, Par::Seq);
        }
        let by_columns = b.row_stride() == 1;
        let length = if by_columns { k } else { n };
        let run = length.div_ceil(length.div_ceil(512)).next_multiple_of(8);
        let lines = (BLOCK_BYTES / size_of::<T>() / run).next_multiple_of(8);
        let (depth, width) = if by_columns { (run, lines) } else { (lines, run) };
        for first in (0..k).step_by(depth) {
            let (depth, accum) =
                (depth.min(k - first), if first == 0 { accum } else { Accum::Add });
            for column in (0..n).step_by(width) {
                let block = b.submatrix(first, column, depth, width.min(n - column));
                fetch(if by_columns { block } else { block.transpose() });
                let (c, a) =
                    (c.as_mut().subcols_mut(column, block.ncols()), a.subcols(first, depth));
                matmul::matmul_with_conj(c, accum, a, ca, block, cb, self.alpha, Par::Seq);
            }
        }
    }

    /// Divides the longest dimension between the threads.
    fn run(
        &self,
        mut c: faer::MatMut<'_, T>,
        accum: Accum,
        a: faer::MatRef<'_, T>,
        b: faer::MatRef<'_, T>,
        threads: usize,
    ) {
        let (m, k, n) = (a.nrows(), a.ncols(), b.ncols());
        if threads < 2 || (m * k).saturating_mul(n) < PARALLEL_PRODUCT {
            return self.run_serial(c, accum, a, b);
        }
        let (first, second) = (threads / 2, threads - threads / 2);
        let cut = |len: usize| (len * first / threads).next_multiple_of(8).min(len);
        let both = |c0, a0, b0, c1, accum1, a1, b1| {
            rayon::join(
                || self.run(c0, accum, a0, b0, first),
                || self.run(c1, accum1, a1, b1, second),
            );
        };
        if k > 8 * m.max(n) {
            let ((a0, a1), (b0, b1)) = (a.split_at_col(cut(k)), b.split_at_row(cut(k)));
            let mut rest = faer::Mat::zeros(m, n);
            both(c.as_mut(), a0, b0, rest.as_mut(), Accum::Replace, a1, b1);
            faer::zip!(c, &rest).for_each(|faer::unzip!(c, rest)| *c += *rest);
        } else if n >= m {
            let ((c0, c1), (b0, b1)) = (c.split_at_col_mut(cut(n)), b.split_at_col(cut(n)));
            both(c0, a, b0, c1, accum, a, b1);
        } else {
            let ((c0, c1), (a0, a1)) = (c.split_at_row_mut(cut(m)), a.split_at_row(cut(m)));
            both(c0, a0, b, c1, accum, a1, b);
        }
    }
}

/// Brings a column-major block into the cache, eight columns at a time.
fn fetch<T>(block: faer::MatRef<'_, T>) {
    for first in (0..block.ncols()).step_by(8) {
        for row in (0..block.nrows()).step_by(64 / size_of::<T>()) {
            (first..block.ncols().min(first + 8))
                .for_each(|column| crate::simd::prefetch(block.ptr_at(row, column).addr()));
        }
    }
}

/// The SVD of a square matrix, or `None` if the iteration fails.
pub(crate) fn square_svd<T: Native>(a: &Matrix<T>) -> Result<Option<Svd<T>>> {
    let (n, thin) = (a.rows(), svd::ComputeSvdVectors::Thin);
    let par = parallelism(n);
    let mut buffer =
        scratch("svd", svd::svd_scratch::<T>(n, n, thin, thin, par, Default::default()))?;
    let (mut u_adjoint, mut vh) = (Matrix::zeros(n, n)?, Matrix::zeros(n, n)?);
    let mut values = vec![T::ZERO; n];
    // faer sees the transpose, conj(V) S conj(U)^H, and writes its factors column by column.
    let done = svd::svd(
        borrow(a.transpose()).0,
        DiagMut::from_slice_mut(&mut values),
        Some(transposed(vh.view_mut())),
        Some(transposed(u_adjoint.view_mut())),
        par,
        MemStack::new(&mut buffer),
        Default::default(),
    );
    let (u, values) = (u_adjoint.adjoint().to_matrix()?, values.iter().map(|s| s.re()).collect());
    Ok(done.is_ok().then_some(Svd { u, values, vh }))
}

/// The eigenpairs of a Hermitian matrix, or `None` if the iteration fails.
pub(crate) fn eigh<T: Native>(a: &Matrix<T>) -> Result<Option<HermitianEigen<T>>> {
    let (n, par) = (a.rows(), parallelism(a.rows()));
    let request = evd::self_adjoint_evd_scratch::<T>(
        n,
        evd::ComputeEigenvectors::Yes,
        par,
        Default::default(),
    );
    let mut buffer = scratch("eigh", request)?;
    let (mut values, mut adjoint) = (vec![T::ZERO; n], Matrix::zeros(n, n)?);
    let done = evd::self_adjoint_evd(
        borrow(a.transpose()).0,
        DiagMut::from_slice_mut(&mut values),
        Some(transposed(adjoint.view_mut())),
        par,
        MemStack::new(&mut buffer),
        Default::default(),
    );
    let (values, vectors) =
        (values.iter().map(|v| v.re()).collect(), adjoint.adjoint().to_matrix()?);
    Ok(done.is_ok().then_some(HermitianEigen { values, vectors }))
}

/// The eigenpairs of any square matrix, or `None` if the iteration fails.
pub(crate) fn eig(a: &Matrix<Complex64>) -> Result<Option<Eigen>> {
    let (n, no, yes) = (a.rows(), evd::ComputeEigenvectors::No, evd::ComputeEigenvectors::Yes);
    let request = evd::evd_scratch::<Complex64>(n, no, yes, Par::Seq, Default::default());
    let mut buffer = scratch("eig", request)?;
    let (mut values, mut rows) = (vec![Complex64::default(); n], Matrix::zeros(n, n)?);
    let done = evd::evd_cplx(
        borrow(a.view()).0,
        DiagMut::from_slice_mut(&mut values),
        None,
        Some(transposed(rows.view_mut())),
        Par::Seq,
        MemStack::new(&mut buffer),
        Default::default(),
    );
    rows.rows_mut().for_each(|row| _ = crate::vector::normalize(row));
    let vectors = rows.transpose().to_matrix()?;
    Ok(done.is_ok().then_some(Eigen { values, vectors }))
}

/// Overwrites the upper triangle of `a` with `R`, where `a = R^H R`. False if there is none.
pub(crate) fn cholesky<T: Native>(a: &mut Matrix<T>) -> bool {
    let (n, par) = (a.rows(), parallelism(a.rows()));
    let request = llt::factor::cholesky_in_place_scratch::<T>(n, par, Default::default());
    let (a, mut buffer) = (transposed(a.view_mut()), MemBuffer::new(request));
    let stack = MemStack::new(&mut buffer);
    llt::factor::cholesky_in_place(a, Default::default(), par, stack, Default::default()).is_ok()
}

/// Overwrites `a` with the transposed LU factors of its transpose, and returns the pivot order.
pub(crate) fn lu<T: Native>(a: &mut Matrix<T>) -> Vec<usize> {
    let (n, par) = (a.rows(), parallelism(a.rows()));
    let request =
        partial_pivoting::factor::lu_in_place_scratch::<usize, T>(n, n, par, Default::default());
    let (mut order, mut inverse) = (vec![0usize; n], vec![0usize; n]);
    partial_pivoting::factor::lu_in_place(
        transposed(a.view_mut()),
        &mut order,
        &mut inverse,
        par,
        MemStack::new(&mut MemBuffer::new(request)),
        Default::default(),
    );
    order
}

/// The part of a square matrix that a triangular solve reads.
#[derive(Clone, Copy)]
pub(crate) enum Triangle {
    Lower,
    UnitLower,
    Upper,
}

pub(crate) fn solve_triangular<T: Native>(a: MatRef<'_, T>, triangle: Triangle, b: &mut Matrix<T>) {
    use triangular_solve::{
        solve_lower_triangular_in_place_with_conj as lower,
        solve_unit_lower_triangular_in_place_with_conj as unit_lower,
        solve_upper_triangular_in_place_with_conj as upper,
    };
    let par = parallelism(b.rows().min(b.cols()));
    let ((a, conj), b) = (borrow(a), transposed(b.view_mut()).transpose_mut());
    match triangle {
        Triangle::Lower => lower(a, conj, b, par),
        Triangle::UnitLower => unit_lower(a, conj, b, par),
        Triangle::Upper => upper(a, conj, b, par),
    }
}
