//! Environments: `<bra | operator | ket>`, contracted over all the cores on one side of a bond.
//!
//! Sweeps, fits, expectations and tangent projections all use these. A right environment is the left one of
//! the mirrored trains, so each contraction is written once.

mod operand;
mod site;
mod sparse;

use std::ops::Range;
use std::sync::{Mutex, OnceLock, PoisonError};

pub use operand::{Operand, mirror};
pub use site::Site;
pub use sparse::{Entries, accumulate, add_scaled, through_slices};
use tenrail_core::{MatMut, MatRef, Matrix, Result, Scalar, Tensor};
use tenrail_linalg::{gemm, memory, pow2, threads, vector};

use crate::cores::{left_unfolding, right_rank};
use crate::scaled::Scaled;

/// Multiply-adds below which a product stays on one thread.
const PARALLEL: usize = 1 << 19;
/// Channels that are multiples of the identity are looked for between these sizes: below them
/// nothing is saved, and among many channels one large product is faster.
const SKIP_RANK: usize = 16;
const SKIP_CHANNELS: usize = 8;

/// `2^exponent` times a tensor `(bra rank, operator rank, ket rank)`, the same on either side.
#[derive(Clone)]
pub struct Environment<T> {
    /// The tensor, whose largest entry is near 1.
    pub values: Tensor<T>,
    /// The power of two that was taken out of it.
    pub exponent: i64,
    /// For each channel of the operator rank, its factor if it is a multiple of the identity.
    identities: Vec<Option<T>>,
    /// Its part of a preconditioner, which the pass back finds here.
    pub axis: OnceLock<Axis<T>>,
}

/// A basis for the square blocks of an environment or a site, and the diagonals of the blocks in it.
#[derive(Clone)]
pub struct Axis<T> {
    /// The vectors in columns, or `None` for the unit vectors.
    pub basis: Option<Matrix<T>>,
    /// A row for each block.
    pub diagonals: Matrix<T>,
}

/// Two buffers that the steps of a product write in turn.
#[derive(Default)]
pub struct Scratch<T> {
    current: Vec<T>,
    other: Vec<T>,
}

/// Buffers that the products of a whole run borrow and give back.
#[derive(Default)]
pub struct Pool<T>(Mutex<Vec<Scratch<T>>>);

impl<T: Scalar> Pool<T> {
    /// Runs `work` on buffers that no other thread holds.
    pub fn with<R>(&self, work: impl FnOnce(&mut Scratch<T>) -> R) -> R {
        let lock = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut scratch = lock().pop().unwrap_or_default();
        let result = work(&mut scratch);
        lock().push(scratch);
        result
    }
}

/// Whether a product with so many multiply-adds is shared between threads.
pub fn is_parallel(work: usize) -> bool {
    work >= PARALLEL && rayon::current_num_threads() > 1
}

/// `part(0..len)`, or if `parallel` the sum of the parts for the two halves.
pub fn sum_of_halves<T: Scalar>(
    parallel: bool,
    len: usize,
    part: impl Fn(Range<usize>) -> Result<Matrix<T>> + Sync,
) -> Result<Matrix<T>> {
    if !parallel || len < 2 {
        return part(0..len);
    }
    let (first, second) = threads::both(true, || part(0..len / 2), || part(len / 2..len));
    let mut sum = first?;
    sum.axpy(T::ONE, &second?)?;
    Ok(sum)
}

impl<T: Scalar> Environment<T> {
    /// `2^exponent` times `values`.
    pub fn new(mut values: Tensor<T>, exponent: i64) -> Self {
        let exponent = exponent + pow2::normalize(values.as_mut_slice()).unwrap_or(0);
        let [bra, channels, ket] = [0, 1, 2].map(|mode| values.shape()[mode]);
        let multiple = |channel: usize| {
            let worthwhile = bra == ket && bra >= SKIP_RANK && channels <= SKIP_CHANNELS;
            let factor = worthwhile.then(|| values[[0, channel, 0]])?;
            let slack = (64.0 * T::EPSILON * factor.modulus()).powi(2);
            let row = |(a, slab): (usize, &[T])| {
                let mut row = slab[channel * ket..][..ket].iter().enumerate();
                row.all(|(b, &value)| {
                    (if a == b { value - factor } else { value }).modulus_squared() <= slack
                })
            };
            values.as_slice().chunks(channels * ket).enumerate().all(row).then_some(factor)
        };
        let identities = (0..channels).map(multiple).collect();
        Self { identities, values, exponent, axis: OnceLock::new() }
    }

    /// The overlap of an orthonormal frame with itself, and at size 1 the end of a train.
    pub fn identity(size: usize) -> Result<Self> {
        let values = Tensor::from_matrix(Matrix::identity(size)?, &[size, 1, size])?;
        Ok(Self { values, exponent: 0, identities: vec![Some(T::ONE)], axis: OnceLock::new() })
    }

    /// The same for a matrix `(bra rank, ket rank)`, with no operator between.
    pub fn of_matrix(values: Matrix<T>, exponent: i64) -> Result<Self> {
        let shape = [values.rows(), 1, values.cols()];
        Ok(Self::new(Tensor::from_matrix(values, &shape)?, exponent))
    }

    /// The whole contraction, if all the cores beyond are orthonormal and carry no operator.
    pub fn trace(&self) -> Scaled<T> {
        let diagonal = (0..self.dims()[0]).map(|i| self.values[[i, 0, i]]);
        Scaled::new(diagonal.sum(), self.exponent)
    }

    /// The bra's rank, the operator's and the ket's.
    pub fn dims(&self) -> [usize; 3] {
        [0, 1, 2].map(|mode| self.values.shape()[mode])
    }

    /// Applies this left environment's `rows`, and then the sites, to `x`, which is
    /// `(ket rank, columns…, inner)`. The result is `(rows, site rows…) x (operator rank, inner)`.
    pub fn open<'s>(
        &self,
        rows: Range<usize>,
        sites: &[Site<T>],
        x: &[T],
        scratch: &'s mut Scratch<T>,
    ) -> Result<MatRef<'s, T>> {
        let [_, mut channels, ket] = self.dims();
        let (mut outer, mut inner) = (rows.len(), x.len() / ket);
        let (own, ket_rows) =
            (&self.values.as_slice()[rows.start * channels * ket..], MatRef::new(x, ket, inner)?);
        let out = memory::sized("sweep", &mut scratch.current, &[outer, channels, inner])?;
        if self.identities.iter().all(Option::is_none) {
            let stacked = MatRef::new(own, outer * channels, ket)?;
            gemm(T::ONE, stacked, ket_rows, T::ZERO, MatMut::new(out, outer * channels, inner)?)?;
        } else {
            for (channel, identity) in self.identities.iter().enumerate() {
                let mut part =
                    MatMut::strided(&mut out[channel * inner..], outer, inner, channels * inner)?;
                if let Some(factor) = *identity {
                    for (to, from) in part.rows_mut().zip(x.chunks(inner).skip(rows.start)) {
                        to.iter_mut().zip(from).for_each(|(to, &from)| *to = factor * from);
                    }
                } else {
                    let block = MatRef::strided(&own[channel * ket..], outer, ket, channels * ket)?;
                    gemm(T::ONE, block, ket_rows, T::ZERO, part)?;
                }
            }
        }
        for site in sites {
            let ([_, site_rows, cols, right], len) = (site.shape, outer * channels * inner);
            (outer, channels, inner) = (outer * site_rows, right, inner / cols);
            if site.is_identity() {
                continue;
            }
            site.apply(
                &scratch.current[..len],
                memory::sized("sweep", &mut scratch.other, &[outer, channels, inner])?,
                inner,
            )?;
            std::mem::swap(&mut scratch.current, &mut scratch.other);
        }
        MatRef::new(&scratch.current, outer, channels * inner)
    }

    /// Closes what [`open`](Self::open) gave with this right environment: `out += factor * …`.
    pub fn close(&self, factor: T, opened: MatRef<'_, T>, out: &mut [T]) -> Result<()> {
        let [bra, _, ket] = self.dims();
        let ((values, stride), mut first) = (opened.storage(), 0);
        for run in self.identities.chunk_by(|a, b| a.is_none() && b.is_none()) {
            let cols = first * ket..(first + run.len()) * ket;
            first += run.len();
            if let Some(multiple) = run[0] {
                let rows = out.chunks_mut(bra).zip(values.chunks(stride));
                rows.for_each(|(out, row)| {
                    vector::axpy(factor * multiple, &row[cols.clone()], out)
                });
            } else {
                let own = self.values.matrix(1)?.col_range(cols.clone())?.transpose();
                gemm(
                    factor,
                    opened.col_range(cols)?,
                    own,
                    T::ONE,
                    MatMut::new(out, opened.rows(), bra)?,
                )?;
            }
        }
        Ok(())
    }

    /// The environment one core further on.
    pub fn extend(
        &self,
        bra: &Tensor<T>,
        site: &Site<T>,
        ket: &Tensor<T>,
        pool: &Pool<T>,
    ) -> Result<Self> {
        let ([rank, channels, _], size) = (self.dims(), site.shape[1]);
        let part = |rows: Range<usize>| {
            let own = left_unfolding(bra)?.row_range(rows.start * size..rows.end * size)?;
            let sites = std::slice::from_ref(site);
            pool.with(|scratch| {
                own.adjoint().matmul(self.open(rows, sites, ket.as_slice(), scratch)?)
            })
        };
        let values =
            sum_of_halves(is_parallel((rank * channels).saturating_mul(ket.len())), rank, part)?;
        let shape = [right_rank(bra), site.shape[3], right_rank(ket)];
        Ok(Self::new(Tensor::from_matrix(values, &shape)?, self.exponent))
    }
}
