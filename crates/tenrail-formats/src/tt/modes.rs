//! Operations on chosen modes of a train, none of which raises a rank.

use std::ops::Range;

use tenrail_core::{MatRef, Matrix, Result, Scalar, Tensor, TryVec, ensure, mode_product, shape};

use crate::cores::{absorb_left, absorb_right};
use crate::factors::{check_weights, unit_vector};
use crate::scaled::normalize;
use crate::tt::{Network, Tt};

impl<T: Scalar> Tt<T> {
    /// The train with every fibre along `mode` multiplied by `matrix`.
    pub fn mode_product(&self, mode: usize, matrix: MatRef<'_, T>) -> Result<Self> {
        shape::check_mode("mode product", mode, self.order())?;
        let (size, cols) = (self.dims(mode).1, matrix.cols());
        ensure!(
            size == cols,
            shape,
            "mode product",
            "mode {mode} has size {size}, but the matrix has {cols} columns"
        );
        self.map_cores(
            |k, core| if k == mode { mode_product(core, 1, matrix) } else { Ok(core.clone()) },
        )
    }

    /// The part whose index in `mode` lies in `range`.
    pub fn slice(&self, mode: usize, range: Range<usize>) -> Result<Self> {
        crate::factors::check_range(&self.shape(), mode, &range)?;
        self.map_cores(|k, core| {
            if k == mode {
                core.view().slice(1, range.clone())?.to_tensor()
            } else {
                Ok(core.clone())
            }
        })
    }

    /// The slice at one index of `mode`, without that mode.
    pub fn select(&self, mode: usize, index: usize) -> Result<Self> {
        self.weighted_sum(&[(mode, &unit_vector(&self.shape(), mode, index)?)])
    }

    /// Sums over each listed mode with its weights, which are not conjugated. With every mode
    /// listed, one mode of size 1 remains.
    ///
    /// ```
    /// # use tenrail_formats::{Network, Tt};
    /// let x = Tt::rank_one(&[vec![1.0, 2.0], vec![3.0, 5.0]])?;
    /// assert_eq!(x.weighted_sum(&[(1, &[0.5, 0.5])])?.to_dense()?.as_slice(), [4.0, 8.0]);
    /// # Ok::<(), tenrail_core::Error>(())
    /// ```
    pub fn weighted_sum(&self, weights: &[(usize, &[T])]) -> Result<Self> {
        let weights = check_weights(&self.shape(), weights)?;
        let (mut cores, mut exponent, mut carry) = (Vec::new(), self.exponent, None::<Matrix<T>>);
        for (core, weights) in self.cores.iter().zip(weights) {
            let core = carry
                .take()
                .map_or_else(|| Ok(core.clone()), |carry| absorb_left(carry.view(), core))?;
            if let Some(weights) = weights {
                let mut weights = weights.to_vec();
                exponent += normalize(&mut weights);
                let summed = mode_product(&core, 1, MatRef::column(&weights).transpose())?;
                exponent += normalize(carry.insert(summed.into_matrix(1)?).as_mut_slice());
            } else {
                cores.push(core);
            }
        }
        if let Some(carry) = carry {
            let last = cores.pop().map_or_else(|| Tensor::filled(&[1, 1, 1], T::ONE), Ok)?;
            cores.push(absorb_right(&last, carry.view())?);
        }
        let last = cores.len() - 1;
        Self::settled(cores, exponent, last)
    }

    /// The sum of all entries.
    pub fn sum(&self) -> Result<T> {
        Self::ones(&self.shape())?.dot(self)
    }

    /// The modes in reverse order.
    pub fn reversed(&self) -> Result<Self> {
        let cores = self.cores.iter().rev().map(|core| core.permute(&[2, 1, 0]));
        Self::with_exponent(cores.try_vec()?, self.exponent)
    }

    /// The stored cores in `range` as a train whose first and last modes are the two open ranks.
    /// The sub-train that ends with the last core carries the exponent.
    pub fn subtrain(&self, range: Range<usize>) -> Result<Self> {
        let order = self.order();
        ensure!(
            !range.is_empty() && range.end <= order,
            shape,
            "subtrain",
            "{range:?} is no range of {order} cores"
        );
        let (left, right) = (self.dims(range.start).0, self.dims(range.end - 1).2);
        let exponent = if range.end == order { self.exponent } else { 0 };
        let mut cores = vec![Tensor::from_matrix(Matrix::identity(left)?, &[1, left, left])?];
        cores.extend_from_slice(&self.cores[range]);
        cores.push(Tensor::from_matrix(Matrix::identity(right)?, &[right, right, 1])?);
        Self::with_exponent(cores, exponent)
    }
}
