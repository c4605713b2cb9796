//! From a sparse array to a network, without the dense array wherever the format and the method allow it.

use tenrail_core::{Fit, Result, Scalar, SparseTensor, shape};
use tenrail_formats::{AnyNetwork, Folded};

use super::{Compress, CompressMethod, Format};
use crate::tucker::SparseHooi;

/// The entries up to which any array may be expanded, and those for each nonzero beyond that.
const SMALL: (usize, usize) = (1 << 16, 8);

impl Compress {
    /// Decomposes a sparse array.
    ///
    /// CP, Tucker and trains take time and memory that follow the nonzeros, by their iterative methods.
    /// Any other format or method expands the array, as does one that is tiny or hardly sparse.
    ///
    /// ```
    /// # use tenrail_core::{SparseTensor, Truncation};
    /// # use tenrail_decomp::{Compress, Format};
    /// let x = SparseTensor::new(&[2000; 3], vec![0, 1, 2, 1999, 7, 500], vec![3.0, 4.0])?;
    /// let fit = Compress::new(Format::Cp, Truncation::rank(2)).decompose_sparse(&x)?;
    /// assert!(fit.report.error < 1e-6);
    /// # Ok::<(), tenrail_core::Error>(())
    /// ```
    pub fn decompose_sparse<T: Scalar>(&self, x: &SparseTensor<T>) -> Result<Fit<Folded<T>>> {
        self.decompose_sparse_from(x, None)
    }

    /// The same from `start`, if there is one.
    pub fn decompose_sparse_from<'a, T: Scalar>(
        &self,
        x: &SparseTensor<T>,
        start: impl Into<Option<&'a Folded<T>>>,
    ) -> Result<Fit<Folded<T>>> {
        let (method, start) = (self.checked_method(true)?, start.into());
        let stays_sparse = matches!(
            (self.format, method),
            (Format::Cp, _)
                | (Format::Tt | Format::Qtt, CompressMethod::Als | CompressMethod::Mals)
                | (Format::Tucker, CompressMethod::Hooi)
        );
        if !stays_sparse || shape::saturating_len(x.shape()) <= SMALL.0.max(SMALL.1 * x.len()) {
            return self.dense(&x.to_dense()?.view(), start);
        }
        let folding = self.checked_folding(x.shape(), method, start)?;
        let (mut folded, start) = (None, start.map(Folded::network));
        if !folding.is_identity() {
            let (modes, plain) = (folding.modes(), Vec::from_iter(0..folding.modes().len()));
            let order = folding.mode_order().unwrap_or(&plain);
            let sizes: Vec<usize> =
                shape::inverse_order(order)?.iter().map(|&k| modes[k]).collect();
            folded = Some(x.reshape_padded(&sizes)?.permute(order)?);
        }
        let x = folded.as_ref().unwrap_or(x);
        let mut fit = match (self.format, start) {
            (Format::Cp, Some(AnyNetwork::Cp(start))) => {
                self.cp(x.into(), Some(start))?.map(AnyNetwork::from)
            }
            (Format::Cp, _) => self.cp(x.into(), None)?.map(AnyNetwork::from),
            (Format::Tucker, Some(AnyNetwork::Tucker(start))) => {
                iteration!(self, SparseHooi).decompose_from(x, start)?.map(AnyNetwork::from)
            }
            (Format::Tucker, _) => iteration!(self, SparseHooi).decompose(x)?.map(AnyNetwork::from),
            _ => self.fitted_train(x.into(), start)?,
        };
        fit.report.error_is_bound |= folding.is_padded();
        fit.try_map(|network| Folded::new(network, folding))
    }
}
