//! Operators with which to pose a problem, built exactly and at small rank.
//!
//! A grid axis is given by the sizes of its digits: `[32]` is one mode of 32 points, and `[2; 5]`
//! the same axis quantized.
//!
//! ```
//! use tenrail_formats::Network;
//! use tenrail_formats::operators::{Boundary, laplace};
//!
//! let a = laplace::<f64>(&[[2; 5]; 10], Boundary::Dirichlet)?;
//! assert_eq!((a.order(), a.train().max_rank()), (50, 4));
//! # Ok::<(), tenrail_core::Error>(())
//! ```

mod grid;
mod local_sum;

pub use grid::{Boundary, gradient, laplace, shift, tridiagonal};
pub use local_sum::{LocalSum, SpinChain};

use tenrail_core::{Fit, Result, Scalar, Tensor, Truncation, ensure, shape};

use crate::tt::{Tt, TtMatrix};

/// `A₀ ⊗ I ⊗ … + I ⊗ A₁ ⊗ … + …`, of square operators. Between two of them the rank is 2.
///
/// ```
/// # use tenrail_formats::{TtMatrix, operators::kronecker_sum};
/// let sum = kronecker_sum(&vec![TtMatrix::<f64>::identity(&[2])?; 3])?;
/// assert_eq!(sum.entry(&[0, 1, 0], &[0, 1, 0])?, 3.0);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
pub fn kronecker_sum<T: Scalar>(terms: &[TtMatrix<T>]) -> Result<TtMatrix<T>> {
    // Channel 0 carries the identity before a term, channel 1 that after it, and the rest the term.
    let mut cores = Vec::new();
    for term in terms {
        term.check_square("kronecker sum")?;
        for (k, own) in term.to_cores()?.into_iter().enumerate() {
            let [left, size, _, right] = [0, 1, 2, 3].map(|mode| own.shape()[mode]);
            let (from, to) =
                (if k == 0 { 0 } else { 2 }, if k + 1 == term.order() { 1 } else { 2 });
            let mut core = Tensor::zeros(&[(from + left).max(2), size, size, (to + right).max(2)])?;
            (0..size).for_each(|i| [0, 1].into_iter().for_each(|c| core[[c, i, i, c]] = T::ONE));
            core.set_block(&[from, 0, 0, to], &own)?;
            cores.push(core);
        }
    }
    between_channels(cores, 0, 1)
}

/// The operator that enters the first core by one channel, and leaves the last by another.
fn between_channels<T: Scalar>(
    mut cores: Vec<Tensor<T>>,
    enter: usize,
    leave: usize,
) -> Result<TtMatrix<T>> {
    ensure!(!cores.is_empty(), invalid, "operator", "there are no modes");
    let last = cores.len() - 1;
    cores[0] = cores[0].view().slice(0, enter..enter + 1)?.to_tensor()?;
    cores[last] = cores[last].view().slice(3, leave..leave + 1)?.to_tensor()?;
    TtMatrix::new(cores)?.without_redundancy()
}

/// The operator of a sparse matrix, given as `(row, column, value)`; repeated places add up. Time and
/// memory follow the entries, as in [`Tt::from_entries`].
///
/// ```
/// # use tenrail_formats::operators::from_entries;
/// let entries = [(0, 0, 2.0f64), (5, 900_000, 3.0), (1_000_000, 1_000_000, 4.0)];
/// let a = from_entries(&[2; 20], &[2; 20], &entries, &tenrail_core::Truncation::exact())?.value;
/// assert!((a.trace()? - 6.0).abs() < 1e-12);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
pub fn from_entries<T: Scalar>(
    rows: &[usize],
    cols: &[usize],
    entries: &[(usize, usize, T)],
    truncation: &Truncation,
) -> Result<Fit<TtMatrix<T>>> {
    ensure!(
        rows.len() == cols.len(),
        shape,
        "sparse matrix",
        "rows {rows:?} and columns {cols:?} differ in length"
    );
    let (height, width, mut indices) =
        (shape::saturating_len(rows), shape::saturating_len(cols), Vec::new());
    for &(i, j, _) in entries {
        shape::check_index("sparse matrix", &[i, j], &[height, width])?;
        let digits = shape::unravel(i, rows).into_iter().zip(shape::unravel(j, cols));
        indices.extend(
            digits.zip(cols).map(|((i, j), &size)| i.saturating_mul(size).saturating_add(j)),
        );
    }
    let sizes: Vec<usize> = rows.iter().zip(cols).map(|(m, &n)| m.saturating_mul(n)).collect();
    let values: Vec<T> = entries.iter().map(|entry| entry.2).collect();
    Tt::from_entries(&sizes, &indices, &values, truncation)?
        .try_map(|train| TtMatrix::from_train(train, rows, cols))
}

impl<T: Scalar> TtMatrix<T> {
    /// The same operator at its exact ranks, as by [`Tt::without_redundancy`].
    pub fn without_redundancy(&self) -> Result<Self> {
        Self::from_train(self.train().without_redundancy()?, self.row_sizes(), self.col_sizes())
    }
}
