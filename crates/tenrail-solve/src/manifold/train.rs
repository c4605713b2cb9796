//! Trains of fixed ranks (Holtz, Rohwedder and Schneider, 2012; Steinlechner, 2016).
//!
//! The projector onto the tangent space is `Σ P≤k-1 P≥k+1 - Σ P≤k P≥k+1`, where the second sum
//! leaves out the last core. It costs `d n r³` for a train, and `d r²` for each entry of a list.

use tenrail_core::{Result, Rng, Scalar, Tensor, Truncation, TryVec, shape};
use tenrail_formats::cores::{absorb_left, from_left_unfolding, left_unfolding};
use tenrail_formats::{Network, Tt};
use tenrail_linalg::{gemm, svd};

use super::{
    Ambient, Frames, LowRankManifold, Manifold, Retraction, Tangent, low_rank_methods, padded,
};

/// The trains of one shape and fixed ranks. With two modes, these are the matrices of a fixed rank.
#[derive(Debug, Clone)]
pub struct TtManifold {
    shape: Vec<usize>,
    ranks: Vec<usize>,
    retraction: Retraction,
}

/// A point of a [`TtManifold`].
#[derive(Debug, Clone)]
pub struct TtPoint<T> {
    pub(crate) frames: Frames<T>,
    train: Tt<T>,
}

impl<T: Scalar> TtPoint<T> {
    /// The point `x`, at its own ranks.
    pub(crate) fn new(x: &Tt<T>) -> Result<Self> {
        let frames = Frames::new(x)?;
        Ok(Self { train: Tt::new(frames.left.clone())?, frames })
    }

    pub(crate) fn project(&self, z: &Ambient<'_, T>) -> Result<Tangent<T>> {
        z.check(&self.train.shape())?;
        let mut parts = self.frames.local(z)?;
        for (part, frame) in parts.iter_mut().zip(&self.frames.left).rev().skip(1) {
            let within = left_unfolding(frame)?.adjoint().matmul(left_unfolding(part)?)?;
            gemm(-T::ONE, left_unfolding(frame)?, within.view(), T::ONE, part.matrix_mut(2)?)?;
        }
        Ok(Tangent { parts })
    }

    /// `own * x + step * v`, at twice the ranks.
    pub(crate) fn moved(&self, own: f64, v: &Tangent<T>, step: f64) -> Result<Tt<T>> {
        let (Frames { left, right }, last) = (&self.frames, self.train.order() - 1);
        v.check_count(last + 1)?;
        let core = |k: usize| {
            shape::check_same("tangent", left[k].shape(), v.parts[k].shape())?;
            let [rows, size, cols] = [0, 1, 2].map(|mode| left[k].shape()[mode]);
            let (top, beside) = (if k > 0 { rows } else { 0 }, if k < last { cols } else { 0 });
            let (mut core, mut part) = (
                Tensor::zeros(&[top + rows, size, cols + beside])?,
                v.parts[k].map(|value| value.scale(step)),
            );
            if k > 0 {
                core.set_block(&[0; 3], &right[k])?;
            }
            if k < last {
                core.set_block(&[top, 0, cols], &left[k])?;
            } else {
                part.axpy(T::from_f64(own), &left[k])?;
            }
            core.set_block(&[top, 0, 0], &part)?;
            Ok(core)
        };
        Tt::new((0..=last).map(core).try_vec()?)
    }
}

impl TtManifold {
    /// The trains of these ranks (or of one rank for all), each lowered to what the shape allows.
    pub fn new(shape: &[usize], ranks: &[usize]) -> Result<Self> {
        shape::check_not_empty("manifold", shape)?;
        let mut ranks = Truncation::ranks(ranks).caps("manifold", shape.len() - 1)?;
        let mut most = 1usize;
        for (rank, &size) in ranks.iter_mut().zip(shape) {
            most = most.saturating_mul(size).min(*rank);
            *rank = most;
        }
        most = 1;
        for (rank, &size) in ranks.iter_mut().rev().zip(shape.iter().rev()) {
            most = most.saturating_mul(size).min(*rank);
            *rank = most;
        }
        Ok(Self { shape: shape.to_vec(), ranks, retraction: Retraction::default() })
    }

    /// The matrices of this size and rank.
    pub fn matrices(rows: usize, cols: usize, rank: usize) -> Result<Self> {
        Self::new(&[rows, cols], &[rank])
    }

    /// The ranks.
    pub fn ranks(&self) -> &[usize] {
        &self.ranks
    }

    tenrail_core::setters! {
        /// Chooses the retraction.
        retraction: Retraction;
    }

    /// `x` cut to the ranks. Rounding would also drop directions of no weight, which must stay.
    fn truncated<T: Scalar>(&self, x: &Tt<T>) -> Result<Tt<T>> {
        let (mut cores, exponent) = x.orthogonalize(0)?.into_parts();
        for (k, &rank) in self.ranks.iter().enumerate() {
            let mut parts = svd(left_unfolding(&cores[k])?)?;
            parts.truncate(rank);
            let (basis, rest) = parts.weight_right();
            (cores[k], cores[k + 1]) =
                (from_left_unfolding(basis, &cores[k])?, absorb_left(rest.view(), &cores[k + 1])?);
        }
        Tt::with_exponent(cores, exponent)
    }
}

impl<T: Scalar> Manifold<T> for TtManifold {
    type Value = Tt<T>;
    type Point = TtPoint<T>;
    type Tangent = Tangent<T>;

    /// Higher ranks are cut. Lower ones are filled up with directions of no weight.
    fn point(&self, value: &Tt<T>) -> Result<TtPoint<T>> {
        shape::check_same("manifold", &self.shape, &value.shape())?;
        let x = self.truncated(value)?;
        if x.ranks() == self.ranks {
            return TtPoint::new(&x);
        }
        let (ranks, rng) = (
            [&[1], &self.ranks[..], &[1]].concat(),
            &mut Rng::new(self.ranks.iter().sum::<usize>() as u64),
        );
        TtPoint::new(
            &x.map_cores(|k, core| padded(core, &[ranks[k], self.shape[k], ranks[k + 1]], rng))?,
        )
    }

    fn value<'a>(&self, x: &'a TtPoint<T>) -> &'a Tt<T> {
        &x.train
    }

    fn retract(&self, x: &TtPoint<T>, direction: &Tangent<T>, step: f64) -> Result<TtPoint<T>> {
        let target = x.moved(1.0, direction, step)?;
        match self.retraction {
            Retraction::Svd => self.point(&target),
            Retraction::Splitting => TtPoint::new(&x.frames.split(&target)?),
        }
    }

    low_rank_methods!();
}

impl<T: Scalar> LowRankManifold<T> for TtManifold {
    fn project(&self, x: &TtPoint<T>, z: Ambient<'_, T>) -> Result<Tangent<T>> {
        x.project(&z)
    }

    fn embed(&self, x: &TtPoint<T>, v: &Tangent<T>) -> Result<Tt<T>> {
        x.moved(0.0, v, 1.0)
    }

    fn ranks(&self) -> &[usize] {
        &self.ranks
    }

    fn with_ranks(&self, ranks: &[usize]) -> Result<Self> {
        Ok(Self::new(&self.shape, ranks)?.retraction(self.retraction))
    }
}
