//! Ready costs, for any manifold of fixed ranks.

use tenrail_core::{Matrix, Result, Rng, Scalar, SparseTensor, ensure, shape};
use tenrail_formats::{BlockTt, Network, Tt, TtMatrix};
use tenrail_linalg::{Cholesky, vector};

use super::Objective;
use crate::engine::operator::{check_hermitian, misfit};
use crate::manifold::{Ambient, LowRankManifold, Tangent};
use crate::spectral::Eigenpairs;
use crate::spectral::pencil::Pencil;

/// Completion: half the squared error on the known entries. The error is that, relative.
#[derive(Debug, Clone)]
pub struct KnownEntries<T> {
    known: SparseTensor<T>,
    batch: usize,
}

impl<T: Scalar> KnownEntries<T> {
    /// The cost for these entries.
    pub fn new(known: SparseTensor<T>) -> Self {
        Self { batch: known.len().div_ceil(10), known }
    }

    tenrail_core::setters! {
        /// Sets the entries in a minibatch. The default is a tenth of them.
        batch: usize;
    }

    fn errors(&self, x: &Tt<T>) -> Result<Vec<T>> {
        shape::check_same("complete", self.known.shape(), &x.shape())?;
        let mut errors = x.entries(self.known.indices())?;
        vector::axpy(-T::ONE, self.known.values(), &mut errors);
        Ok(errors)
    }
}

impl<T: Scalar, M: LowRankManifold<T>> Objective<T, M> for KnownEntries<T> {
    fn cost(&self, m: &M, x: &M::Point) -> Result<f64> {
        Ok(0.5 * vector::sum_squares(&self.errors(m.value(x))?))
    }

    fn gradient(&self, m: &M, x: &M::Point) -> Result<Tangent<T>> {
        m.project(x, Ambient::Sparse(&self.known.with_values(self.errors(m.value(x))?)?))
    }

    fn curvature(&self, m: &M, x: &M::Point, v: &Tangent<T>) -> Result<Option<Tangent<T>>> {
        let seen = m.embed(x, v)?.entries(self.known.indices())?;
        m.project(x, Ambient::Sparse(&self.known.with_values(seen)?)).map(Some)
    }

    fn curvature_along(&self, m: &M, x: &M::Point, v: &Tangent<T>) -> Result<Option<f64>> {
        Ok(Some(vector::sum_squares(&m.embed(x, v)?.entries(self.known.indices())?)))
    }

    fn error(&self, _: &M, _: &M::Point, cost: f64) -> Result<Option<f64>> {
        Ok(Some(
            (2.0 * cost).sqrt() / Some(self.known.norm()).filter(|&norm| norm > 0.0).unwrap_or(1.0),
        ))
    }

    fn batch(&self, rng: &mut Rng) -> Result<Option<Box<dyn Objective<T, M> + '_>>> {
        let (order, mut chosen) = (self.known.order(), (0..self.known.len()).collect::<Vec<_>>());
        rng.shuffle(&mut chosen);
        chosen.truncate(self.batch.max(1));
        let indices = chosen
            .iter()
            .flat_map(|k| &self.known.indices()[k * order..][..order])
            .copied()
            .collect();
        let values = chosen.iter().map(|&k| self.known.values()[k]).collect();
        Ok(Some(Box::new(Self::new(SparseTensor::new(self.known.shape(), indices, values)?))))
    }
}

/// Best approximation: half the squared distance to a target. The error is the relative distance.
#[derive(Debug, Clone)]
pub struct Approximation<T> {
    target: Tt<T>,
}

impl<T: Scalar> Approximation<T> {
    /// The cost for a target in any format.
    pub fn new(target: &dyn Network<T>) -> Result<Self> {
        Ok(Self { target: target.to_tt()? })
    }
}

impl<T: Scalar, M: LowRankManifold<T>> Objective<T, M> for Approximation<T> {
    fn cost(&self, m: &M, x: &M::Point) -> Result<f64> {
        Ok(0.5 * m.value(x).sub(&self.target)?.norm()?.powi(2))
    }

    fn gradient(&self, m: &M, x: &M::Point) -> Result<Tangent<T>> {
        m.tangent(x, &m.value(x).sub(&self.target)?)
    }

    fn curvature(&self, _: &M, _: &M::Point, v: &Tangent<T>) -> Result<Option<Tangent<T>>> {
        Ok(Some(v.clone()))
    }

    fn error(&self, m: &M, x: &M::Point, _: f64) -> Result<Option<f64>> {
        m.value(x).relative_error(&self.target).map(Some)
    }
}

/// The projection of an optional preconditioner's product with `v`.
fn preconditioned<T: Scalar, M: LowRankManifold<T>>(
    inverse: Option<&TtMatrix<T>>,
    m: &M,
    x: &M::Point,
    v: &Tangent<T>,
) -> Result<Tangent<T>> {
    inverse.map_or_else(
        || Ok(v.clone()),
        |inverse| m.project(x, Ambient::Product(inverse, &m.embed(x, v)?)),
    )
}

/// A positive definite system `A x = b`, as the cost `<x, A x> / 2 - Re <b, x>` (Kressner,
/// Steinlechner and Vandereycken, 2016). The error is the true relative residual.
#[derive(Debug, Clone)]
pub struct Energy<T> {
    a: TtMatrix<T>,
    b: Tt<T>,
    inverse: Option<TtMatrix<T>>,
    /// The system whose residual counts, where this one is its normal equations.
    pub(super) original: Option<(TtMatrix<T>, Tt<T>)>,
}

impl<T: Scalar> Energy<T> {
    /// The cost of this system, with an optional positive definite approximate inverse.
    pub fn new(a: &TtMatrix<T>, b: &Tt<T>, inverse: Option<&TtMatrix<T>>) -> Result<Self> {
        check_hermitian("energy", a)?;
        shape::check_same("solve", a.row_sizes(), &b.shape())?;
        Ok(Self { a: a.clone(), b: b.clone(), inverse: inverse.cloned(), original: None })
    }
}

impl<T: Scalar, M: LowRankManifold<T>> Objective<T, M> for Energy<T> {
    fn cost(&self, m: &M, x: &M::Point) -> Result<f64> {
        let x = m.value(x);
        Ok(0.5 * x.scaled_dot(&self.a.apply(x)?)?.over(0).re() - self.b.scaled_dot(x)?.over(0).re())
    }

    fn gradient(&self, m: &M, x: &M::Point) -> Result<Tangent<T>> {
        m.combine(&[
            (1.0, &m.project(x, Ambient::Product(&self.a, m.value(x)))?),
            (-1.0, &m.tangent(x, &self.b)?),
        ])
    }

    fn curvature(&self, m: &M, x: &M::Point, v: &Tangent<T>) -> Result<Option<Tangent<T>>> {
        preconditioned(Some(&self.a), m, x, v).map(Some)
    }

    fn precondition(&self, m: &M, x: &M::Point, v: &Tangent<T>) -> Result<Tangent<T>> {
        preconditioned(self.inverse.as_ref(), m, x, v)
    }

    fn error(&self, m: &M, x: &M::Point, _: f64) -> Result<Option<f64>> {
        let (a, b) = self.original.as_ref().map_or((&self.a, &self.b), |(a, b)| (a, b));
        Ok(Some(misfit(a, m.value(x), Some(b))?.ratio(b.scaled_norm()?)))
    }
}

/// The smallest eigenpairs, as the cost `tr((X^H B X)⁻¹ X^H A X)` of a train whose last mode picks the
/// vector. The error is the largest residual of the Ritz pairs, for an operator of norm near 1.
#[derive(Debug, Clone)]
pub struct RayleighTrace<T> {
    pencil: Pencil<T>,
    inverse: Option<TtMatrix<T>>,
}

impl<T: Scalar> RayleighTrace<T> {
    /// The cost of this pencil, with an optional positive definite approximate inverse of `A`.
    pub fn new(
        a: &TtMatrix<T>,
        metric: Option<&TtMatrix<T>>,
        inverse: Option<&TtMatrix<T>>,
    ) -> Result<Self> {
        metric.into_iter().chain([a]).try_for_each(|a| check_hermitian("eig", a))?;
        Ok(Self { pencil: Pencil::new(a, metric), inverse: inverse.cloned() })
    }

    /// The Ritz values and vectors in the span of `x`, and their residuals.
    pub fn ritz_pairs(&self, x: &Tt<T>) -> Result<Eigenpairs<T>> {
        self.pencil.restore(self.pencil.ritz_pairs(&BlockTt::from_train(x.clone())?)?)
    }
}

/// An operator on each vector of a block whose train is `x`.
fn on_block<T: Scalar>(a: &TtMatrix<T>, x: &Tt<T>) -> Result<TtMatrix<T>> {
    ensure!(
        x.order() == a.order() + 1,
        shape,
        "eig",
        "the train needs one mode more than the operator"
    );
    a.kron(&TtMatrix::identity(&x.shape()[a.order()..])?)
}

impl<T: Scalar, M: LowRankManifold<T>> Objective<T, M> for RayleighTrace<T> {
    fn cost(&self, m: &M, x: &M::Point) -> Result<f64> {
        let [a, b] = self.pencil.projected(&BlockTt::from_train(m.value(x).clone())?)?;
        Cholesky::new(b.view())
            .map_or(Ok(f64::INFINITY), |factor| Ok(factor.solve(a.view())?.trace().re()))
    }

    fn gradient(&self, m: &M, x: &M::Point) -> Result<Tangent<T>> {
        let block = BlockTt::from_train(m.value(x).clone())?;
        let [a, b] = self.pencil.projected(&block)?;
        let inverse = Cholesky::new(b.view())?.solve(Matrix::identity(b.rows())?.view())?;
        let (first, second) = (
            block.combine(inverse.view())?,
            block.combine(inverse.matmul(a.view())?.matmul(inverse.view())?.view())?,
        );
        let pushed = m.project(
            x,
            Ambient::Product(&on_block(&self.pencil.operator, first.train())?, first.train()),
        )?;
        let held = match self.pencil.metric() {
            Some(metric) => {
                m.project(x, Ambient::Product(&on_block(metric, second.train())?, second.train()))?
            }
            None => m.tangent(x, second.train())?,
        };
        m.combine(&[(2.0, &pushed), (-2.0, &held)])
    }

    /// Also leaves out the directions that only mix the vectors, along which the cost is flat.
    fn precondition(&self, m: &M, x: &M::Point, v: &Tangent<T>) -> Result<Tangent<T>> {
        let block = BlockTt::from_train(m.value(x).clone())?;
        let gram = Cholesky::new(block.overlaps(&block)?.view())?;
        let across = |v: &Tangent<T>| {
            let mixing =
                gram.solve(block.overlaps(&BlockTt::from_train(m.embed(x, v)?)?)?.view())?;
            m.combine(&[(1.0, v), (-1.0, &m.tangent(x, block.combine(mixing.view())?.train())?)])
        };
        match &self.inverse {
            Some(inverse) => across(&preconditioned(
                Some(&on_block(inverse, block.train())?),
                m,
                x,
                &across(v)?,
            )?),
            None => across(v),
        }
    }

    fn error(&self, m: &M, x: &M::Point, _: f64) -> Result<Option<f64>> {
        Ok(Some(vector::max_abs(&self.ritz_pairs(m.value(x))?.residuals)))
    }
}
