//! Several vectors in one train (Dolgov, Khoromskij, Oseledets and Savostyanov, 2014).

use tenrail_core::{Fit, MatRef, Matrix, Result, Scalar, Tensor, Truncation, TryVec, ensure};

use crate::cores::{absorb_right, right_rank, right_unfolding};
use crate::tt::{Network, Tt, TtMatrix};

/// `K` vectors that share their cores: a train with one more mode, the last, that picks the vector.
///
/// ```
/// # use tenrail_formats::{BlockTt, Tt};
/// let (x, y) = (Tt::<f64>::unit(&[2, 3], &[0, 1])?, Tt::ones(&[2, 3])?);
/// let block = BlockTt::from_vectors(&[&x, &y])?;
/// assert_eq!(block.overlaps(&block)?.as_slice(), [1.0, 1.0, 1.0, 6.0]);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct BlockTt<T> {
    train: Tt<T>,
}

impl<T: Scalar> BlockTt<T> {
    /// The vectors of cores whose last right rank is their count.
    pub fn new(cores: Vec<Tensor<T>>) -> Result<Self> {
        Self::with_exponent(cores, 0)
    }

    /// `2^exponent` times the vectors of [`new`](Self::new).
    pub fn with_exponent(mut cores: Vec<Tensor<T>>, exponent: i64) -> Result<Self> {
        let count = cores.last().map_or(1, right_rank);
        cores.push(Tensor::from_matrix(Matrix::identity(count)?, &[count, count, 1])?);
        Self::from_train(Tt::with_exponent(cores, exponent)?)
    }

    /// The slices of `train` along its last mode.
    pub fn from_train(train: Tt<T>) -> Result<Self> {
        ensure!(
            train.order() > 1,
            shape,
            "block train",
            "it needs a mode beside the one that picks the vector"
        );
        Ok(Self { train })
    }

    /// The given vectors, whose ranks add up.
    pub fn from_vectors(vectors: &[&Tt<T>]) -> Result<Self> {
        let one = Tt::ones(&[1])?;
        let columns = vectors.iter().map(|vector| vector.outer(&one)).try_vec()?;
        let last = vectors.first().map_or(0, |vector| vector.order());
        Self::from_train(Tt::concatenate(&columns.iter().collect::<Vec<_>>(), last)?)
    }

    /// The train, with the mode that picks the vector.
    pub fn train(&self) -> &Tt<T> {
        &self.train
    }

    /// The number of vectors.
    pub fn count(&self) -> usize {
        self.train.dims(self.order()).1
    }

    /// The shape of each vector.
    pub fn shape(&self) -> Vec<usize> {
        self.train.shape()[..self.order()].to_vec()
    }

    /// The number of modes of each vector.
    pub fn order(&self) -> usize {
        self.train.order() - 1
    }

    /// Vector `k`.
    pub fn vector(&self, k: usize) -> Result<Tt<T>> {
        self.train.select(self.order(), k)
    }

    /// Cores whose last right rank is the count, with the exponent spread over them.
    pub fn to_cores(&self) -> Result<Vec<Tensor<T>>> {
        let (mut cores, last) = (self.train.to_cores()?, self.order() - 1);
        cores[last] = absorb_right(&cores[last], right_unfolding(&cores[last + 1])?)?;
        cores.pop();
        Ok(cores)
    }

    /// The dense matrix with the vectors in its columns.
    pub fn to_matrix(&self) -> Result<Matrix<T>> {
        self.train.to_dense()?.into_matrix(self.order())
    }

    /// The vectors in another element type.
    pub fn cast<U: Scalar>(&self) -> Result<BlockTt<U>> {
        Ok(BlockTt { train: self.train.cast()? })
    }

    /// The vectors `Σ_j vector j * weights[j, k]`.
    pub fn combine(&self, weights: MatRef<'_, T>) -> Result<Self> {
        Ok(Self { train: self.train.mode_product(self.order(), weights.transpose())? })
    }

    /// The ranks between the modes.
    pub fn ranks(&self) -> Vec<usize> {
        self.train.ranks()[..self.order() - 1].to_vec()
    }

    /// The numbers stored.
    pub fn parameters(&self) -> usize {
        self.train.parameters()
    }

    /// The matrix of inner products `<vector i of self, vector j of other>`.
    pub fn overlaps(&self, other: &Self) -> Result<Matrix<T>> {
        tenrail_core::shape::check_same("inner product", &self.shape(), &other.shape())?;
        let (shared, growth) = self.train.overlaps(&other.train, self.order())?;
        let last = |block: &Self| right_unfolding(&block.train.cores()[block.order()])?.to_matrix();
        let mut overlaps =
            last(self)?.adjoint().matmul(shared.matmul(last(other)?.view())?.view())?;
        let exponent = self.train.exponent() + other.train.exponent() + growth.iter().sum::<i64>();
        crate::scaled::restore("inner product", overlaps.as_mut_slice(), exponent)?;
        Ok(overlaps)
    }

    /// The norm of each vector, however large or small. It keeps its digits where terms cancel.
    pub fn scaled_norms(&self) -> Result<Vec<crate::scaled::Scaled<f64>>> {
        let (picker, exponent) = self.train.reversed()?.tail_weights(1)?;
        let weights = right_unfolding(&self.train.cores()[self.order()])?
            .transpose()
            .matmul(picker.view())?;
        Ok(weights
            .row_iter()
            .map(|row| crate::scaled::Scaled::new(tenrail_linalg::vector::norm(row), exponent))
            .collect())
    }

    /// The vectors at the lowest ranks that meet `truncation`, in the norm of them all. A list of
    /// caps covers the bonds within a vector.
    pub fn round(&self, truncation: &Truncation) -> Result<Fit<Self>> {
        let mut caps = truncation.caps("round", self.order() - 1)?;
        caps.push(usize::MAX);
        self.train.round(&truncation.clone().with_ranks(&caps))?.try_map(Self::from_train)
    }
}

impl<T: Scalar> From<Tt<T>> for BlockTt<T> {
    /// The block of this one vector.
    fn from(vector: Tt<T>) -> Self {
        Self { train: vector.with_trailing_mode() }
    }
}

impl<T: Scalar> TtMatrix<T> {
    /// The exact product with every vector of a block.
    pub fn apply_block(&self, x: &BlockTt<T>) -> Result<BlockTt<T>> {
        tenrail_core::shape::check_same("operator times vector", self.col_sizes(), &x.shape())?;
        Ok(BlockTt { train: self.kron(&Self::identity(&[x.count()])?)?.apply(&x.train)? })
    }
}
