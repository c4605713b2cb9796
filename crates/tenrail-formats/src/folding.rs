//! How an array maps onto the modes of a network.

use tenrail_core::{Result, Scalar, Tensor, TensorView, ensure, shape};
use tenrail_linalg::memory;

/// The way from an array to a network's modes: flatten row by row, pad with zeros at the end,
/// reshape, and reorder the modes.
///
/// ```
/// # use tenrail_core::Tensor;
/// # use tenrail_formats::Folding;
/// let (folding, x) = (Folding::quantized(&[2, 3])?, Tensor::filled(&[2, 3], 1.0)?);
/// assert_eq!(folding.modes(), [2, 2, 2]);
/// assert_eq!(folding.unfold(folding.fold(&x)?)?, x);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Folding {
    shape: Vec<usize>,
    modes: Vec<usize>,
    order: Option<Vec<usize>>,
}

impl Folding {
    /// Folds an array of `shape` into `modes`, which must have room for all of it.
    pub fn new(shape: &[usize], modes: &[usize]) -> Result<Self> {
        shape::check_not_empty("fold", shape)?;
        shape::check_not_empty("fold", modes)?;
        let bits = |sizes: &[usize]| sizes.iter().map(|&size| (size as f64).log2()).sum::<f64>();
        let (needed, room) = (shape::saturating_len(shape), shape::saturating_len(modes));
        let fits = needed <= room && bits(shape) <= bits(modes) + 1e-9;
        ensure!(
            fits,
            shape,
            "fold",
            "the modes {modes:?} hold {room} entries, but the shape {shape:?} has {needed}"
        );
        Ok(Self { shape: shape.to_vec(), modes: modes.to_vec(), order: None })
    }

    /// Leaves an array as it is.
    pub fn identity(shape: &[usize]) -> Result<Self> {
        Self::new(shape, shape)
    }

    /// Folds into modes of size 2, padding up to a power of two.
    pub fn quantized(shape: &[usize]) -> Result<Self> {
        let len = memory::checked_len("fold", shape)?;
        let bits = len.saturating_sub(1).checked_ilog2().map_or(0, |bits| bits as usize + 1);
        Self::new(shape, &if bits == 0 { vec![1] } else { vec![2; bits] })
    }

    /// Reorders after folding: the network's mode `k` is the folded array's mode `order[k]`.
    pub fn with_mode_order(self, order: &[usize]) -> Result<Self> {
        shape::check_order("fold", order, self.modes.len())?;
        Ok(Self { order: (!order.is_sorted()).then(|| order.to_vec()), ..self })
    }

    /// The shape of the original array.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The sizes of the network's modes, after any reordering.
    pub fn modes(&self) -> Vec<usize> {
        self.order.as_ref().map_or_else(
            || self.modes.clone(),
            |order| order.iter().map(|&k| self.modes[k]).collect(),
        )
    }

    /// The order of the modes, unless it is the plain one.
    pub fn mode_order(&self) -> Option<&[usize]> {
        self.order.as_deref()
    }

    /// Whether zeros are added at the end.
    pub fn is_padded(&self) -> bool {
        shape::saturating_len(&self.shape) < shape::saturating_len(&self.modes)
    }

    /// Whether the network has the array's own modes.
    pub fn is_identity(&self) -> bool {
        self.shape == self.modes && self.order.is_none()
    }

    /// A copy of the array in the network's modes.
    pub fn fold<'a, T: Scalar>(&self, x: impl Into<TensorView<'a, T>>) -> Result<Tensor<T>> {
        let x = x.into();
        shape::check_same("fold", &self.shape, x.shape())?;
        let mut folded = Tensor::zeros(&self.modes)?;
        folded.as_mut_slice()[..x.len()].copy_from_slice(&x.values()?);
        match &self.order {
            Some(order) => folded.permute(order),
            None => Ok(folded),
        }
    }

    /// The original array, from the expanded network.
    pub fn unfold<T: Scalar>(&self, mut folded: Tensor<T>) -> Result<Tensor<T>> {
        shape::check_same("unfold", &self.modes(), folded.shape())?;
        if let Some(order) = &self.order {
            folded = folded.permute(&shape::inverse_order(order)?)?;
        }
        let mut values = folded.into_vec();
        values.truncate(shape::saturating_len(&self.shape));
        Tensor::from_vec(&self.shape, values)
    }
}
