//! What every format can tell about the tensor that it stands for.

use tenrail_core::{Result, Scalar, Tensor, ensure};
use tenrail_linalg::threads;

use crate::scaled::Scaled;
use crate::tt::Tt;

/// A tensor held as a network of small cores.
///
/// ```
/// # use tenrail_formats::{Cp, Network};
/// let x = Cp::<f64>::random(&[4, 5, 6], 2, &mut tenrail_core::Rng::new(0))?;
/// assert!((x.to_tt()?.entry(&[1, 2, 3])? - x.to_dense()?[[1, 2, 3]]).abs() < 1e-12);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
pub trait Network<T: Scalar>: Sync {
    /// The size of each mode.
    fn shape(&self) -> Vec<usize>;

    /// The ranks: a train's inner ones, Tucker's core sizes, or CP's one.
    fn ranks(&self) -> Vec<usize>;

    /// The count of stored numbers.
    fn parameters(&self) -> usize;

    /// One entry.
    fn entry(&self, index: &[usize]) -> Result<T>;

    /// The dense tensor, or an error if it cannot fit in memory or in the element type.
    fn to_dense(&self) -> Result<Tensor<T>>;

    /// The same tensor as a train, without expanding it.
    fn to_tt(&self) -> Result<Tt<T>>;

    /// The Frobenius norm, however large or small. It keeps its digits where terms cancel.
    fn scaled_norm(&self) -> Result<Scaled<f64>>;

    /// The number of modes.
    fn order(&self) -> usize {
        self.shape().len()
    }

    /// The largest rank.
    fn max_rank(&self) -> usize {
        self.ranks().into_iter().max().unwrap_or(1)
    }

    /// A batch of entries, across threads. `indices` holds one multi-index after another.
    fn entries(&self, indices: &[usize]) -> Result<Vec<T>> {
        let order = self.order();
        check_batch(indices, order)?;
        let mut values = vec![T::ZERO; indices.len() / order];
        threads::each_chunk(&mut values, 64, &|k, values| {
            for (value, index) in values.iter_mut().zip(indices[64 * k * order..].chunks(order)) {
                *value = self.entry(index)?;
            }
            Ok(())
        })?;
        Ok(values)
    }

    /// The Frobenius norm, or an error if it is beyond `f64`.
    fn norm(&self) -> Result<f64> {
        self.scaled_norm()?.value()
    }

    /// The decimal logarithm of the norm: minus infinity for zero.
    fn log10_norm(&self) -> Result<f64> {
        Ok(self.scaled_norm()?.log10_abs())
    }
}

/// Fails unless `indices` is a whole number of multi-indices.
pub(crate) fn check_batch(indices: &[usize], order: usize) -> Result<()> {
    let len = indices.len();
    ensure!(
        len.is_multiple_of(order),
        shape,
        "entries",
        "{len} numbers are no list of indices of {order} modes"
    );
    Ok(())
}
