//! Operators in the hierarchical Tucker format.

use tenrail_core::{Fit, Result, Scalar, Truncation, contract, ensure, shape};

use super::{DimensionTree, Ht};
use crate::cores::right_rank;
use crate::tt::{Network, TtMatrix};

/// A matrix held as a hierarchical tensor whose mode `k` is a pair of a row and a column index.
///
/// ```
/// # use tenrail_formats::{DimensionTree, Ht, HtMatrix, TtMatrix};
/// let tree = DimensionTree::balanced(8)?;
/// let twice = HtMatrix::from_tt(&TtMatrix::identity(&[2; 8])?.scale(2.0)?, &tree)?;
/// let x = Ht::<f64>::ones(&tree, &[2; 8])?;
/// assert!((x.dot(&twice.apply(&x)?)? - 512.0).abs() < 1e-10);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct HtMatrix<T> {
    entries: Ht<T>,
    rows: Vec<usize>,
    cols: Vec<usize>,
}

impl<T: Scalar> HtMatrix<T> {
    /// The operator whose entries have modes of size `rows[k] * cols[k]`, the row index first.
    pub fn new(entries: Ht<T>, rows: &[usize], cols: &[usize]) -> Result<Self> {
        const NAME: &str = "hierarchical operator";
        ensure!(
            rows.len() == cols.len(),
            shape,
            NAME,
            "there are {} row sizes, but {} column sizes",
            rows.len(),
            cols.len()
        );
        let pairs: Vec<usize> =
            rows.iter().zip(cols).map(|(rows, &cols)| rows.saturating_mul(cols)).collect();
        shape::check_same(NAME, &entries.shape(), &pairs)?;
        Ok(Self { entries, rows: rows.to_vec(), cols: cols.to_vec() })
    }

    /// The train operator on `tree`, to rounding error.
    pub fn from_tt(a: &TtMatrix<T>, tree: &DimensionTree) -> Result<Self> {
        Self::new(Ht::from_tt(a.train(), tree)?, a.row_sizes(), a.col_sizes())
    }

    /// The operator as a train.
    pub fn to_tt(&self) -> Result<TtMatrix<T>> {
        TtMatrix::from_train(self.entries.to_tt()?, &self.rows, &self.cols)
    }

    /// The entries, each mode a pair of a row and a column index.
    pub fn tensor(&self) -> &Ht<T> {
        &self.entries
    }

    /// The rows of each mode.
    pub fn row_sizes(&self) -> &[usize] {
        &self.rows
    }

    /// The columns of each mode.
    pub fn col_sizes(&self) -> &[usize] {
        &self.cols
    }

    /// The operator at lower ranks that meet `truncation`, in the Frobenius norm.
    pub fn round(&self, truncation: &Truncation) -> Result<Fit<Self>> {
        self.entries
            .round(truncation)?
            .try_map(|entries| Self::new(entries, &self.rows, &self.cols))
    }

    /// The exact product with a tensor on the same tree, whose ranks are the products of both ranks.
    pub fn apply(&self, x: &Ht<T>) -> Result<Ht<T>> {
        shape::check_same("operator product", &self.cols, &x.shape())?;
        self.entries.product("operator product", x, |mode, a, x| {
            let matrices = a.view().reshape(&[self.rows[mode], self.cols[mode], right_rank(a)])?;
            contract(matrices, &[1], x, &[0])?
                .reshape(&[self.rows[mode], right_rank(a) * right_rank(x)])
        })
    }
}
