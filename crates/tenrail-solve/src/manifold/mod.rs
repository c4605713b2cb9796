//! Smooth sets on which a cost can be [minimized](crate::optimize) (Absil, Mahony and Sepulchre, 2008).
//!
//! A tangent vector is stored by its parameters, in a gauge in which their plain inner product is
//! that of the tensors that they stand for.
//!
//! ```
//! use tenrail_core::Rng;
//! use tenrail_formats::{Network, Tt};
//! use tenrail_solve::manifold::{Ambient, LowRankManifold, Manifold, TtManifold};
//!
//! let manifold = TtManifold::new(&[10; 15], &[3])?;
//! let x = manifold.point(&Tt::<f64>::random(&[10; 15], 3, &mut Rng::new(0))?)?;
//! let along = manifold.project(&x, Ambient::Tt(manifold.value(&x)))?;
//! let twice = manifold.retract(&x, &along, 1.0)?;
//! assert!((manifold.value(&twice).norm()? / manifold.value(&x).norm()? - 2.0).abs() < 1e-10);
//! # Ok::<(), tenrail_core::Error>(())
//! ```

mod frames;
mod stiefel;
mod train;
mod tree;
mod tucker;

pub(crate) use frames::Frames;
pub use stiefel::Stiefel;
pub use train::{TtManifold, TtPoint};
pub use tree::{HtManifold, HtPoint};
pub use tucker::{TuckerManifold, TuckerPoint};

use tenrail_core::{Result, Scalar, SparseTensor, Tensor, TensorView, ensure, shape};
use tenrail_formats::{Cp, Network, Tt, TtMatrix};

/// A Riemannian manifold, with the real part of the Frobenius inner product.
pub trait Manifold<T: Scalar> {
    /// The kind of thing that a point is, and that a Euclidean gradient is.
    type Value;
    /// A point, with what has been worked out about it.
    type Point: Clone;
    /// A tangent vector, which has meaning only at its own point.
    type Tangent: Clone;

    /// The point at or near `value`.
    fn point(&self, value: &Self::Value) -> Result<Self::Point>;

    /// What a point stands for.
    fn value<'a>(&self, x: &'a Self::Point) -> &'a Self::Value;

    /// The projection of `direction` onto the tangent space, which makes a Euclidean gradient Riemannian.
    fn tangent(&self, x: &Self::Point, direction: &Self::Value) -> Result<Self::Tangent>;

    /// The inner product of two vectors at one point.
    fn inner(&self, u: &Self::Tangent, v: &Self::Tangent) -> Result<f64>;

    /// The sum of `weight * vector` over at least one term.
    fn combine(&self, terms: &[(f64, &Self::Tangent)]) -> Result<Self::Tangent>;

    /// The point near `x + step * direction`.
    fn retract(&self, x: &Self::Point, direction: &Self::Tangent, step: f64)
    -> Result<Self::Point>;

    /// A vector at `from`, carried to `to` by projection.
    fn transport(
        &self,
        from: &Self::Point,
        to: &Self::Point,
        v: &Self::Tangent,
    ) -> Result<Self::Tangent>;

    /// The length of a vector.
    fn norm(&self, v: &Self::Tangent) -> Result<f64> {
        Ok(self.inner(v, v)?.sqrt())
    }
}

/// The tensors of one shape and fixed ranks. Their values are trains, whatever the format.
pub trait LowRankManifold<T: Scalar>:
    Manifold<T, Value = Tt<T>, Tangent = Tangent<T>> + Sized
{
    /// The orthogonal projection onto the tangent space at `x`. Nothing is expanded.
    fn project(&self, x: &Self::Point, z: Ambient<'_, T>) -> Result<Tangent<T>>;

    /// The tensor that a tangent vector stands for, at twice the ranks.
    fn embed(&self, x: &Self::Point, v: &Tangent<T>) -> Result<Tt<T>>;

    /// The ranks.
    fn ranks(&self) -> &[usize];

    /// The same kind of manifold at other ranks, each lowered to what the shape allows.
    fn with_ranks(&self, ranks: &[usize]) -> Result<Self>;
}

/// A tensor that can be projected.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Ambient<'a, T> {
    /// A dense array.
    Dense(TensorView<'a, T>),
    /// A list of entries.
    Sparse(&'a SparseTensor<T>),
    /// The outer product of vectors.
    RankOne(&'a [Vec<T>]),
    /// A sum of outer products, such as the gradient on a batch of samples.
    Cp(&'a Cp<T>),
    /// A train.
    Tt(&'a Tt<T>),
    /// An operator times a train.
    Product(&'a TtMatrix<T>, &'a Tt<T>),
}

impl<T: Scalar> Ambient<'_, T> {
    fn check(&self, sizes: &[usize]) -> Result<()> {
        let own = match self {
            Self::Dense(x) => x.check_finite("project").map(|_| x.shape().to_vec())?,
            Self::Sparse(x) => x.shape().to_vec(),
            Self::RankOne(vectors) => vectors.iter().map(Vec::len).collect(),
            Self::Cp(x) => x.shape(),
            Self::Tt(x) => x.shape(),
            Self::Product(a, x) => shape::check_same("project", a.col_sizes(), &x.shape())
                .map(|()| a.row_sizes().to_vec())?,
        };
        shape::check_same("project", sizes, &own)
    }
}

/// How a step returns to a manifold of fixed ranks. Both agree with a geodesic to second order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Retraction {
    /// By truncated SVDs.
    #[default]
    Svd,
    /// By projector splitting, which needs QR factorizations alone.
    Splitting,
}

/// The parameters of a tangent vector of a [`LowRankManifold`].
#[derive(Debug, Clone)]
pub struct Tangent<T> {
    pub(crate) parts: Vec<Tensor<T>>,
}

impl<T: Scalar> Tangent<T> {
    /// A variation of each core or node; for Tucker, of each factor and then of the core.
    pub fn parts(&self) -> &[Tensor<T>] {
        &self.parts
    }

    fn check_count(&self, count: usize) -> Result<()> {
        ensure!(
            self.parts.len() == count,
            shape,
            "tangent",
            "the vector belongs to another manifold"
        );
        Ok(())
    }

    fn inner(&self, other: &Self) -> Result<f64> {
        other.check_count(self.parts.len())?;
        self.parts.iter().zip(&other.parts).map(|(a, b)| Ok(a.dot(b)?.re())).sum()
    }

    fn combine(terms: &[(f64, &Self)]) -> Result<Self> {
        ensure!(!terms.is_empty(), invalid, "tangent", "there are no terms");
        let mut parts: Vec<Tensor<T>> =
            terms[0].1.parts.iter().map(|part| part.map(|_| T::ZERO)).collect();
        for &(weight, term) in terms {
            term.check_count(parts.len())?;
            parts
                .iter_mut()
                .zip(&term.parts)
                .try_for_each(|(sum, part)| sum.axpy(T::from_f64(weight), part))?;
        }
        Ok(Self { parts })
    }
}

/// The methods of [`Manifold`] that follow from those of [`LowRankManifold`].
macro_rules! low_rank_methods {
    () => {
        fn tangent(&self, x: &Self::Point, direction: &Tt<T>) -> Result<Tangent<T>> {
            self.project(x, Ambient::Tt(direction))
        }

        fn inner(&self, u: &Tangent<T>, v: &Tangent<T>) -> Result<f64> {
            u.inner(v)
        }

        fn combine(&self, terms: &[(f64, &Tangent<T>)]) -> Result<Tangent<T>> {
            Tangent::combine(terms)
        }

        fn transport(
            &self,
            from: &Self::Point,
            to: &Self::Point,
            v: &Tangent<T>,
        ) -> Result<Tangent<T>> {
            self.tangent(to, &self.embed(from, v)?)
        }
    };
}
use low_rank_methods;

/// `x` in the corner of a larger tensor, whose other entries are noise far below its own.
fn padded<T: Scalar>(
    x: &Tensor<T>,
    sizes: &[usize],
    rng: &mut tenrail_core::Rng,
) -> Result<Tensor<T>> {
    let mut wide = Tensor::random(sizes, rng)?;
    wide.scale(T::from_f64(T::EPSILON.powf(0.75) * x.norm().max(T::TINY.powf(0.25)) / wide.norm()));
    wide.set_block(&vec![0; sizes.len()], x)?;
    Ok(wide)
}
