//! Operators as trains (Oseledets, 2010).

use tenrail_core::{Fit, MatRef, Matrix, Result, Scalar, Tensor, TensorView, Truncation, TryVec};
use tenrail_core::{contract, ensure, shape};
use tenrail_linalg::memory;

use crate::scaled::Scaled;
use crate::tt::{Network, Tt};

/// A matrix held as a train whose core `k` is `(left rank, rows, columns, right rank)`.
///
/// Core 0 carries the most significant digit, so at rank 1 it is `kron(core 0, core 1, …)`. Norms,
/// ranks and inner products are those of [`train`](Self::train).
///
/// ```
/// # use tenrail_formats::{Network, Tt, TtMatrix};
/// let x = Tt::rank_one(&[[1.0, 2.0], [3.0, 4.0]])?;
/// let squares = TtMatrix::from_diagonal(&x)?.apply(&x)?;
/// assert_eq!(squares.to_dense()?.as_slice(), [9.0, 16.0, 36.0, 64.0]);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct TtMatrix<T> {
    train: Tt<T>,
    rows: Vec<usize>,
    cols: Vec<usize>,
}

impl<T: Scalar> TtMatrix<T> {
    /// The operator of these cores.
    pub fn new(cores: Vec<Tensor<T>>) -> Result<Self> {
        Self::with_exponent(cores, 0)
    }

    /// `2^exponent` times the operator of these cores.
    pub fn with_exponent(cores: Vec<Tensor<T>>, exponent: i64) -> Result<Self> {
        let (mut rows, mut cols, mut merged) = (Vec::new(), Vec::new(), Vec::new());
        for (k, core) in cores.into_iter().enumerate() {
            let sizes = core.shape().to_vec();
            ensure!(
                sizes.len() == 4,
                shape,
                "TT-matrix",
                "core {k} has shape {sizes:?}, but needs four sizes"
            );
            rows.push(sizes[1]);
            cols.push(sizes[2]);
            merged.push(core.reshape(&[sizes[0], sizes[1].saturating_mul(sizes[2]), sizes[3]])?);
        }
        Ok(Self { train: Tt::with_exponent(merged, exponent)?, rows, cols })
    }

    /// The operator whose train has modes of size `rows[k] * cols[k]`, the row index first.
    pub fn from_train(train: Tt<T>, rows: &[usize], cols: &[usize]) -> Result<Self> {
        let paired: Vec<usize> = rows.iter().zip(cols).map(|(m, &n)| m.saturating_mul(n)).collect();
        let (sizes, fits) = (train.shape(), rows.len() == cols.len() && paired == train.shape());
        ensure!(
            fits,
            shape,
            "TT-matrix",
            "modes {sizes:?} are not rows {rows:?} times columns {cols:?}"
        );
        Ok(Self { train, rows: rows.to_vec(), cols: cols.to_vec() })
    }

    /// The Kronecker product of the matrices, at rank 1.
    pub fn rank_one(factors: &[MatRef<'_, T>]) -> Result<Self> {
        let core =
            |a: &MatRef<'_, T>| Tensor::from_matrix(a.to_matrix()?, &[1, a.rows(), a.cols(), 1]);
        Self::new(factors.iter().map(core).try_vec()?)
    }

    /// The identity on tensors of this shape.
    pub fn identity(sizes: &[usize]) -> Result<Self> {
        Self::from_diagonal(&Tt::ones(sizes)?)
    }

    /// The diagonal operator with the entries of `x`.
    pub fn from_diagonal(x: &Tt<T>) -> Result<Self> {
        let train = x.map_cores(|k, core| {
            let (left, size, right) = x.dims(k);
            let mut wide =
                Tensor::zeros(&[left, memory::checked_len("diagonal", &[size, size])?, right])?;
            for i in 0..size {
                wide.set_block(&[0, i * (size + 1), 0], core.view().slice(1, i..i + 1)?)?;
            }
            Ok(wide)
        })?;
        Ok(Self { train, rows: x.shape(), cols: x.shape() })
    }

    /// The entries as a train, each mode a pair of a row and a column index.
    pub fn train(&self) -> &Tt<T> {
        &self.train
    }

    /// The rows of each core.
    pub fn row_sizes(&self) -> &[usize] {
        &self.rows
    }

    /// The columns of each core.
    pub fn col_sizes(&self) -> &[usize] {
        &self.cols
    }

    /// The ranks between the cores.
    pub fn ranks(&self) -> Vec<usize> {
        self.train.ranks()
    }

    /// The numbers stored.
    pub fn parameters(&self) -> usize {
        self.train.parameters()
    }

    /// The Frobenius norm, or an error if it is beyond `f64`.
    pub fn norm(&self) -> Result<f64> {
        self.train.norm()
    }

    /// The number of cores.
    pub fn order(&self) -> usize {
        self.rows.len()
    }

    /// The stored core `k`, which leaves out the train's exponent.
    pub fn core(&self, k: usize) -> Result<TensorView<'_, T>> {
        shape::check_mode("core", k, self.order())?;
        self.train.cores()[k].view().reshape(&self.core_shape(k))
    }

    /// Cores whose plain product is the operator: the exponent is spread evenly over them.
    pub fn to_cores(&self) -> Result<Vec<Tensor<T>>> {
        let cores = self.train.to_cores()?.into_iter().enumerate();
        cores.map(|(k, core)| core.reshape(&self.core_shape(k))).collect()
    }

    fn core_shape(&self, k: usize) -> [usize; 4] {
        let (left, _, right) = self.train.dims(k);
        [left, self.rows[k], self.cols[k], right]
    }

    fn holding<U>(&self, train: Tt<U>) -> TtMatrix<U> {
        TtMatrix { train, rows: self.rows.clone(), cols: self.cols.clone() }
    }

    /// The entry at a row and a column, each given by its digits.
    pub fn entry(&self, row: &[usize], col: &[usize]) -> Result<T> {
        shape::check_index("entry", row, &self.rows)?;
        shape::check_index("entry", col, &self.cols)?;
        self.train
            .entry(&(0..self.order()).map(|k| row[k] * self.cols[k] + col[k]).collect::<Vec<_>>())
    }

    /// The dense matrix, or an error if it cannot fit in memory.
    pub fn to_matrix(&self) -> Result<Matrix<T>> {
        let order = self.order();
        let paired: Vec<usize> =
            self.rows.iter().zip(&self.cols).flat_map(|(&m, &n)| [m, n]).collect();
        let apart: Vec<usize> =
            (0..2 * order).step_by(2).chain((1..2 * order).step_by(2)).collect();
        self.train.to_dense()?.reshape(&paired)?.permute(&apart)?.into_matrix(order)
    }

    /// The operator in another element type.
    pub fn cast<U: Scalar>(&self) -> Result<TtMatrix<U>> {
        Ok(self.holding(self.train.cast()?))
    }

    /// The complex conjugate.
    pub fn conj(&self) -> Self {
        self.holding(self.train.conj())
    }

    /// The transpose.
    pub fn transpose(&self) -> Result<Self> {
        let flip = |k, core: &Tensor<T>| {
            self.core(k)?.permute(&[0, 2, 1, 3])?.to_tensor()?.reshape(core.shape())
        };
        Self::from_train(self.train.map_cores(flip)?, &self.cols, &self.rows)
    }

    /// The conjugate transpose.
    pub fn adjoint(&self) -> Result<Self> {
        Ok(self.transpose()?.conj())
    }

    /// `factor * self`.
    pub fn scale(&self, factor: impl Into<Scaled<T>>) -> Result<Self> {
        Ok(self.holding(self.train.scale(factor)?))
    }

    /// `self + other`.
    pub fn add(&self, other: &Self) -> Result<Self> {
        self.combine("sum", other, Tt::add)
    }

    /// `self - other`.
    pub fn sub(&self, other: &Self) -> Result<Self> {
        self.combine("difference", other, Tt::sub)
    }

    /// The entrywise product.
    pub fn hadamard(&self, other: &Self) -> Result<Self> {
        self.combine("hadamard product", other, Tt::hadamard)
    }

    fn combine(
        &self,
        operation: &'static str,
        other: &Self,
        f: fn(&Tt<T>, &Tt<T>) -> Result<Tt<T>>,
    ) -> Result<Self> {
        shape::check_same(operation, &self.rows, &other.rows)?;
        shape::check_same(operation, &self.cols, &other.cols)?;
        Ok(self.holding(f(&self.train, &other.train)?))
    }

    /// The Kronecker product: this operator's cores, then the other's.
    pub fn kron(&self, other: &Self) -> Result<Self> {
        let (rows, cols) =
            ([&self.rows[..], &other.rows].concat(), [&self.cols[..], &other.cols].concat());
        Ok(Self { train: self.train.outer(&other.train)?, rows, cols })
    }

    /// The operator at the lowest ranks that meet `truncation`, in the Frobenius norm.
    pub fn round(&self, truncation: &Truncation) -> Result<Fit<Self>> {
        Ok(self.train.round(truncation)?.map(|train| self.holding(train)))
    }

    /// The exact product with a train, whose ranks are the products of both ranks.
    pub fn apply(&self, x: &Tt<T>) -> Result<Tt<T>> {
        shape::check_same("operator times vector", &self.cols, &x.shape())?;
        self.times(x)
    }

    /// The exact product `self * other`.
    pub fn matmul(&self, other: &Self) -> Result<Self> {
        shape::check_same("operator times operator", &self.cols, &other.rows)?;
        Self::from_train(self.times(&other.train)?, &self.rows, &other.cols)
    }

    /// The product with a train, each of whose modes starts with this operator's column index.
    fn times(&self, x: &Tt<T>) -> Result<Tt<T>> {
        self.train.zip_cores(x, |k, _, core| {
            let ([a, rows, cols, b], (c, size, d)) = (self.core_shape(k), x.dims(k));
            let product = contract(
                self.core(k)?,
                &[2],
                core.view().reshape(&[c, cols, size / cols, d])?,
                &[1],
            )?;
            product.permute(&[0, 3, 1, 4, 2, 5])?.reshape(&[a * c, rows * (size / cols), b * d])
        })
    }

    /// The diagonal, of an operator whose cores are square.
    pub fn diagonal(&self) -> Result<Tt<T>> {
        self.check_square("diagonal")?;
        let n = &self.rows;
        self.train
            .map_cores(|k, core| core.view().slice_step(1, 0..n[k] * n[k], n[k] + 1)?.to_tensor())
    }

    /// The trace, or an error if it is beyond the element type.
    pub fn trace(&self) -> Result<T> {
        self.diagonal()?.sum()
    }

    /// Fails unless every core has as many rows as columns.
    #[doc(hidden)]
    pub fn check_square(&self, operation: &'static str) -> Result<()> {
        let (rows, cols) = (&self.rows, &self.cols);
        ensure!(
            rows == cols,
            shape,
            operation,
            "the operator is not square: it has rows {rows:?} and columns {cols:?}"
        );
        Ok(())
    }
}
