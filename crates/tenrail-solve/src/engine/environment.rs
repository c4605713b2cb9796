//! A term, contracted over all the cores on one side of a bond.

use std::ops::Range;
use std::sync::OnceLock;

use tenrail_core::{MatMut, MatRef, Matrix, Result, Scalar, Tensor};
use tenrail_formats::cores::{left_unfolding, right_rank};
use tenrail_linalg::{gemm, memory, pow2, vector};

use super::projection::{Pool, is_parallel, sum_of_halves};
use super::site::Site;
use crate::local::Axis;

/// Channels that are multiples of the identity are looked for between these sizes: below them
/// nothing is saved, and among many channels one large product is faster.
const SKIP_RANK: usize = 16;
const SKIP_CHANNELS: usize = 8;

/// `2^exponent` times a tensor `(bra rank, operator rank, ket rank)`, the same on either side.
#[derive(Clone)]
pub(crate) struct Environment<T> {
    pub(crate) values: Tensor<T>,
    pub(crate) exponent: i64,
    /// For each channel of the operator rank, its factor if it is a multiple of the identity.
    identities: Vec<Option<T>>,
    /// Its part of a preconditioner, which the pass back finds here.
    pub(crate) axis: OnceLock<Axis<T>>,
}

/// Two buffers that the steps of a product write in turn.
#[derive(Default)]
pub(crate) struct Scratch<T> {
    current: Vec<T>,
    other: Vec<T>,
}

impl<T: Scalar> Environment<T> {
    pub(crate) fn new(mut values: Tensor<T>, exponent: i64) -> Self {
        let exponent = exponent + pow2::normalize(values.as_mut_slice()).unwrap_or(0);
        let [bra, channels, ket] = [0, 1, 2].map(|mode| values.shape()[mode]);
        let multiple = |channel: usize| {
            let factor = values[[0, channel, 0]];
            let slack = (64.0 * T::EPSILON * factor.modulus()).powi(2);
            let row = |(a, slab): (usize, &[T])| {
                let mut row = slab[channel * ket..][..ket].iter().enumerate();
                row.all(|(b, &value)| {
                    (if a == b { value - factor } else { value }).modulus_squared() <= slack
                })
            };
            let worthwhile = bra == ket && bra >= SKIP_RANK && channels <= SKIP_CHANNELS;
            (worthwhile && values.as_slice().chunks(channels * ket).enumerate().all(row))
                .then_some(factor)
        };
        let identities = (0..channels).map(multiple).collect();
        Self { identities, values, exponent, axis: OnceLock::new() }
    }

    /// The overlap of an orthonormal frame with itself, and at size 1 the end of a train.
    pub(crate) fn identity(size: usize) -> Result<Self> {
        let values = Tensor::from_matrix(Matrix::identity(size)?, &[size, 1, size])?;
        Ok(Self { values, exponent: 0, identities: vec![Some(T::ONE)], axis: OnceLock::new() })
    }

    pub(crate) fn dims(&self) -> [usize; 3] {
        [0, 1, 2].map(|mode| self.values.shape()[mode])
    }

    /// Applies this left environment's `rows`, and then the sites, to `x`, which is
    /// `(ket rank, columns…, inner)`. The result is `(rows, site rows…) x (operator rank, inner)`.
    pub(crate) fn open<'s>(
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
    pub(crate) fn close(&self, factor: T, opened: MatRef<'_, T>, out: &mut [T]) -> Result<()> {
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
    pub(crate) fn extend(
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
