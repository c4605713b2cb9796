//! Tensors of fixed multilinear rank (Koch and Lubich, 2010; Kressner, Steinlechner and Vandereycken, 2014).
//!
//! A factor's variation multiplies the orthonormal rows of the core's unfolding, not the core itself,
//! so no small singular value is ever inverted.

use tenrail_core::{
    MatRef, Matrix, Result, Rng, Scalar, Tensor, TensorView, Truncation, TryVec, khatri_rao,
    mode_product, shape,
};
use tenrail_formats::{Network, Tt, Tucker};
use tenrail_linalg::{gemm, lq, qr, svd, vector};

use super::{Ambient, LowRankManifold, Manifold, Retraction, Tangent, low_rank_methods, padded};

/// The Tucker tensors of one shape and fixed ranks.
///
/// ```
/// # use tenrail_formats::{Network, Tt, Tucker};
/// # use tenrail_solve::manifold::TuckerManifold;
/// # use tenrail_solve::optimize::{Approximation, Optimizer};
/// let target = Tucker::<f64>::random(&[8; 3], &[2], &mut tenrail_core::Rng::new(0))?;
/// let (manifold, cost) = (TuckerManifold::new(&[8; 3], &[2])?, Approximation::new(&target)?);
/// let x = Optimizer::new(1e-8).minimize(&manifold, &cost, &Tt::ones(&[8; 3])?)?.converged()?;
/// assert!(x.relative_error(&target.to_tt()?)? < 1e-7);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct TuckerManifold {
    shape: Vec<usize>,
    ranks: Vec<usize>,
    retraction: Retraction,
}

/// A point of a [`TuckerManifold`].
#[derive(Debug, Clone)]
pub struct TuckerPoint<T> {
    tucker: Tucker<T>,
    /// For each mode, the core's unfolding as a triangle times orthonormal rows.
    unfoldings: Vec<tenrail_linalg::Lq<T>>,
    train: Tt<T>,
}

impl<T: Scalar> TuckerPoint<T> {
    fn new(tucker: Tucker<T>) -> Result<Self> {
        let unfoldings =
            (0..tucker.order()).map(|mode| lq(tucker.core().view().unfold(mode)?.view()));
        Ok(Self { unfoldings: unfoldings.try_vec()?, train: tucker.to_tt()?, tucker })
    }

    /// The tensor, with orthonormal factors.
    pub fn tucker(&self) -> &Tucker<T> {
        &self.tucker
    }

    /// The unfolding along `mode` of `z` times the adjoint of every other factor.
    fn reduced(&self, z: &Ambient<'_, T>, mode: usize) -> Result<Matrix<T>> {
        let factors = self.tucker.factors();
        let mut others = factors.iter().enumerate().filter(|other| other.0 != mode);
        let of_train = |z: &Tt<T>| {
            let core = |k: usize, core: &Tensor<T>| {
                if k == mode {
                    Ok(core.clone())
                } else {
                    mode_product(core, 1, factors[k].adjoint())
                }
            };
            z.map_cores(core)?.to_dense()?.view().unfold(mode)
        };
        match z {
            Ambient::Dense(z) => others
                .try_fold(z.to_tensor()?, |z, (k, factor)| mode_product(&z, k, factor.adjoint()))?
                .view()
                .unfold(mode),
            Ambient::RankOne(vectors) => of_train(&Tt::rank_one(vectors)?),
            Ambient::Cp(z) => of_train(&z.to_tt()?),
            Ambient::Tt(z) => of_train(z),
            Ambient::Product(a, z) => {
                let identity = Matrix::identity(factors[mode].rows())?;
                let narrow = factors
                    .iter()
                    .enumerate()
                    .map(|(k, factor)| if k == mode { identity.view() } else { factor.adjoint() });
                let narrow = tenrail_formats::TtMatrix::rank_one(&narrow.collect::<Vec<_>>())?;
                narrow.matmul(a)?.apply(z)?.to_dense()?.view().unfold(mode)
            }
            Ambient::Sparse(z) => {
                let mut sum = Matrix::zeros(factors[mode].rows(), self.unfoldings[mode].q.cols())?;
                let cols = sum.cols();
                for (index, value) in z.iter() {
                    let row = |(k, factor): (usize, &'_ Matrix<T>)| {
                        factor.view().row_range(index[k]..index[k] + 1)?.adjoint().to_matrix()
                    };
                    let rows = others.clone().map(row).try_vec()?;
                    let value = [value];
                    let product = khatri_rao(
                        &rows
                            .iter()
                            .map(Matrix::view)
                            .chain([MatRef::column(&value)])
                            .collect::<Vec<_>>(),
                    )?;
                    vector::axpy(
                        T::ONE,
                        product.as_slice(),
                        &mut sum.as_mut_slice()[index[mode] * cols..],
                    );
                }
                Ok(sum)
            }
        }
    }

    /// `own * x + step * v`, at twice the ranks.
    fn moved(&self, own: f64, v: &Tangent<T>, step: f64) -> Result<Tucker<T>> {
        let (ranks, order) = (self.tucker.ranks(), self.tucker.order());
        v.check_count(order + 1)?;
        let (mut core, mut corner) = (
            Tensor::zeros(&ranks.iter().map(|rank| 2 * rank).collect::<Vec<_>>())?,
            v.parts[order].map(|value| value.scale(step)),
        );
        corner.axpy(T::from_f64(own), self.tucker.core())?;
        core.set_block(&vec![0; order], &corner)?;
        let mut factors = Vec::new();
        for (mode, (factor, part)) in self.tucker.factors().iter().zip(&v.parts).enumerate() {
            let place: Vec<usize> =
                (0..order).map(|k| if k == mode { ranks[k] } else { 0 }).collect();
            core.set_block(
                &place,
                &Tensor::fold(
                    self.unfoldings[mode].q.map(|value| value.scale(step)),
                    mode,
                    &ranks,
                )?,
            )?;
            factors.push(Matrix::hstack(&[factor.view(), part.matrix(1)?])?);
        }
        Tucker::new(core, factors)
    }
}

impl TuckerManifold {
    /// The tensors of these ranks (or of one rank for all), each lowered to what the others and the shape allow.
    pub fn new(shape: &[usize], ranks: &[usize]) -> Result<Self> {
        shape::check_not_empty("manifold", shape)?;
        let caps = Truncation::ranks(ranks).caps("manifold", shape.len())?;
        let mut ranks: Vec<usize> =
            caps.iter().zip(shape).map(|(&cap, &size)| cap.min(size)).collect();
        for mode in 0..ranks.len() {
            let others = shape::saturating_len(&ranks[..mode])
                .saturating_mul(shape::saturating_len(&ranks[mode + 1..]));
            ranks[mode] = ranks[mode].min(others);
        }
        Ok(Self { shape: shape.to_vec(), ranks, retraction: Retraction::default() })
    }

    tenrail_core::setters! {
        /// Chooses the retraction. Splitting updates all factors at once (Ceruti and Lubich, 2022).
        retraction: Retraction;
    }

    /// The point at or near a Tucker tensor: higher ranks are cut, and lower ones filled up.
    pub fn point_of<T: Scalar>(&self, x: &Tucker<T>) -> Result<TuckerPoint<T>> {
        shape::check_same("manifold", &self.shape, &x.shape())?;
        let (mut core, mut factors) = x.orthogonalize()?.into_parts();
        for (mode, factor) in factors.iter_mut().enumerate() {
            let mut basis = svd(core.view().unfold(mode)?.view())?.u;
            basis.truncate_cols(self.ranks[mode]);
            (core, *factor) =
                (mode_product(&core, mode, basis.adjoint())?, factor.matmul(basis.view())?);
        }
        if core.shape() == self.ranks {
            return TuckerPoint::new(Tucker::new(core, factors)?);
        }
        let rng = &mut Rng::new(self.ranks.iter().sum::<usize>() as u64);
        for (factor, &rank) in factors.iter_mut().zip(&self.ranks) {
            let extra = Matrix::random(factor.rows(), rank - factor.cols(), rng)?;
            *factor = qr(Matrix::hstack(&[factor.view(), extra.view()])?.view())?.q;
        }
        TuckerPoint::new(Tucker::new(padded(&core, &self.ranks, rng)?, factors)?)
    }
}

impl<T: Scalar> Manifold<T> for TuckerManifold {
    type Value = Tt<T>;
    type Point = TuckerPoint<T>;
    type Tangent = Tangent<T>;

    fn point(&self, value: &Tt<T>) -> Result<TuckerPoint<T>> {
        shape::check_same("manifold", &self.shape, &value.shape())?;
        let (mut small, mut factors) = (value.clone(), Vec::new());
        for (mode, &rank) in self.ranks.iter().enumerate() {
            small = small.orthogonalize(mode)?;
            let mut basis = svd(TensorView::from(&small.cores()[mode]).unfold(1)?.view())?.u;
            basis.truncate_cols(rank);
            small = small.mode_product(mode, basis.adjoint())?;
            factors.push(basis);
        }
        self.point_of(&Tucker::new(small.to_dense()?, factors)?)
    }

    fn value<'a>(&self, x: &'a TuckerPoint<T>) -> &'a Tt<T> {
        &x.train
    }

    fn retract(
        &self,
        x: &TuckerPoint<T>,
        direction: &Tangent<T>,
        step: f64,
    ) -> Result<TuckerPoint<T>> {
        let target = x.moved(1.0, direction, step)?;
        if self.retraction == Retraction::Svd {
            return self.point_of(&target);
        }
        let (mut core, mut factors) = (target.core().clone(), Vec::new());
        for (mode, wide) in target.factors().iter().enumerate() {
            let rows = target.core().view().unfold(mode)?;
            let own = Tensor::fold(x.unfoldings[mode].q.clone(), mode, x.tucker.core().shape())?;
            let mut within = Tensor::zeros(target.core().shape())?;
            within.set_block(&vec![0; own.order()], &own)?;
            let mut within = within.view().unfold(mode)?;
            within.truncate_rows(own.shape()[mode]);
            let basis = qr(wide.matmul(rows.matmul(within.adjoint())?.view())?.view())?.q;
            core = mode_product(&core, mode, basis.adjoint().matmul(wide.view())?.view())?;
            factors.push(basis);
        }
        TuckerPoint::new(Tucker::new(core, factors)?)
    }

    low_rank_methods!();
}

impl<T: Scalar> LowRankManifold<T> for TuckerManifold {
    fn project(&self, x: &TuckerPoint<T>, z: Ambient<'_, T>) -> Result<Tangent<T>> {
        z.check(&x.tucker.shape())?;
        let (mut parts, mut core) = (Vec::new(), None);
        for (mode, factor) in x.tucker.factors().iter().enumerate() {
            let mut reduced = x.reduced(&z, mode)?;
            let within = factor.adjoint().matmul(reduced.view())?;
            gemm(-T::ONE, factor.view(), within.view(), T::ONE, reduced.view_mut())?;
            parts.push(reduced.matmul(x.unfoldings[mode].q.adjoint())?.into());
            core = Some(Tensor::fold(within, mode, x.tucker.core().shape())?);
        }
        parts.extend(core);
        Ok(Tangent { parts })
    }

    fn embed(&self, x: &TuckerPoint<T>, v: &Tangent<T>) -> Result<Tt<T>> {
        x.moved(0.0, v, 1.0)?.to_tt()
    }

    fn ranks(&self) -> &[usize] {
        &self.ranks
    }

    fn with_ranks(&self, ranks: &[usize]) -> Result<Self> {
        Ok(Self::new(&self.shape, ranks)?.retraction(self.retraction))
    }
}
