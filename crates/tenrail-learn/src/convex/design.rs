//! The predictions as a linear function of one block of a weight network.
//!
//! The network's inputs and outputs meet in one link of `R` values, so the predictions are the product
//! of a matrix for the samples and one for the outputs. A block belongs to one side, and the matrix
//! of the other is fixed.

use std::borrow::Cow;

use tenrail_core::{MatRef, Result};

use super::Operator;
use crate::dense::{Mat, row_kron, row_times, times_column};

/// How a block gives the `n × R` matrix of its own side.
pub(crate) enum Layout {
    /// `below` times the block, whose last leg is the link.
    Top { below: Mat, links: usize },
    /// The same, and then through `above`, which has a row for each of `n` and each link.
    Chained { below: Mat, above: Mat },
    /// A row for each of `n` and each link, times the whole block.
    Full { rows: Mat, links: usize },
    /// A CP factor: each row of `terms` has its shape, and column `r` feeds link `r` alone. The
    /// unknown times `mix` is the factor.
    Terms { terms: Mat, links: usize, mix: Option<Mat> },
}

pub(crate) struct Design {
    pub(crate) layout: Layout,
    /// The matrix of the other side. Without one, the links are the outputs.
    pub(crate) other: Option<Mat>,
    /// Whether the block is on the side of the outputs.
    pub(crate) of_outputs: bool,
}

impl Layout {
    pub(crate) fn apply(&self, block: &[f64]) -> Result<Mat> {
        match self {
            Self::Top { below, links } => below.matmul(MatRef::new(block, below.cols(), *links)?),
            Self::Chained { below, above } => {
                let up = below.matmul(MatRef::new(block, below.cols(), above.cols())?)?;
                let mut own = Mat::zeros(up.rows(), above.rows() / up.rows())?;
                let mut above = above.row_iter();
                for (own, up) in own.rows_mut().zip(up.row_iter()) {
                    for (value, row) in own.iter_mut().zip(&mut above) {
                        *value = row.iter().zip(up).map(|(a, b)| a * b).sum();
                    }
                }
                Ok(own)
            }
            Self::Full { rows, links } => {
                Mat::from_vec(rows.rows() / links, *links, times_column(rows.view(), block)?)
            }
            Self::Terms { terms, links, mix } => {
                let factor = mixed(block.to_vec(), mix)?;
                let mut own = Mat::zeros(terms.rows(), *links)?;
                for (own, row) in own.rows_mut().zip(terms.row_iter()) {
                    for (row, factor) in row.chunks_exact(*links).zip(factor.chunks_exact(*links)) {
                        own.iter_mut().zip(row).zip(factor).for_each(|((o, z), a)| *o += z * a);
                    }
                }
                Ok(own)
            }
        }
    }

    fn adjoint(&self, own: &Mat) -> Result<Vec<f64>> {
        match self {
            Self::Top { below, .. } => Ok(below.transpose().matmul(own.view())?.into_vec()),
            Self::Chained { below, above } => {
                let (mut up, mut above) = (Mat::zeros(own.rows(), above.cols())?, above.row_iter());
                for (own, up) in own.row_iter().zip(up.rows_mut()) {
                    for (value, row) in own.iter().zip(&mut above) {
                        up.iter_mut().zip(row).for_each(|(u, a)| *u += value * a);
                    }
                }
                Ok(below.transpose().matmul(up.view())?.into_vec())
            }
            Self::Full { rows, .. } => row_times(own.as_slice(), rows.view()),
            Self::Terms { terms, links, mix } => {
                let mut factor = vec![0.0; terms.cols()];
                for (own, row) in own.row_iter().zip(terms.row_iter()) {
                    for (row, factor) in
                        row.chunks_exact(*links).zip(factor.chunks_exact_mut(*links))
                    {
                        factor.iter_mut().zip(row).zip(own).for_each(|((a, z), o)| *a += z * o);
                    }
                }
                mixed(factor, mix)
            }
        }
    }
}

/// Runs of `R` values, each times the symmetric `mix`.
fn mixed(values: Vec<f64>, mix: &Option<Mat>) -> Result<Vec<f64>> {
    let Some(mix) = mix else { return Ok(values) };
    Ok(MatRef::new(&values, values.len() / mix.rows(), mix.rows())?.matmul(mix.view())?.into_vec())
}

impl Design {
    /// Plain linear predictions of some outputs from the rows.
    pub(crate) fn plain(rows: Mat, outputs: usize) -> Self {
        Self { layout: Layout::Top { below: rows, links: outputs }, other: None, of_outputs: false }
    }

    /// The matrix of the map, where there is a single output.
    pub(crate) fn matrix(&self) -> Result<Cow<'_, Mat>> {
        Ok(match &self.layout {
            Layout::Top { below: rows, .. } | Layout::Full { rows, .. } => Cow::Borrowed(rows),
            Layout::Chained { below, above } => Cow::Owned(row_kron(below, above)?),
            Layout::Terms { terms, mix, .. } => {
                let values = mixed(terms.as_slice().to_vec(), mix)?;
                Cow::Owned(Mat::from_vec(terms.rows(), terms.cols(), values)?)
            }
        })
    }
}

impl Operator for Design {
    fn apply(&self, block: &[f64]) -> Result<Mat> {
        let own = self.layout.apply(block)?;
        match &self.other {
            None => Ok(own),
            Some(other) if self.of_outputs => other.matmul(own.transpose()),
            Some(other) => own.matmul(other.transpose()),
        }
    }

    fn adjoint(&self, slopes: &Mat) -> Result<Vec<f64>> {
        let slopes_by_side = if self.of_outputs { slopes.transpose() } else { slopes.view() };
        match &self.other {
            None => self.layout.adjoint(slopes),
            Some(other) => self.layout.adjoint(&slopes_by_side.matmul(other.view())?),
        }
    }
}
