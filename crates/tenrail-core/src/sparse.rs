//! Sparse tensors in coordinate form.

use rayon::prelude::*;
use tenrail_linalg::{Error, Result, Scalar, ensure, memory, vector};

use crate::dense::tensor::Tensor;
use crate::dense::view::TensorView;
use crate::shape;

const NAME: &str = "sparse tensor";

/// A list of distinct coordinates with a finite value at each, sorted in row-major order.
///
/// A decomposition takes the entries that are not listed as zero, and a completion as unknown. So a
/// listed zero is kept. The shape may have any number of entries, such as 20^100.
///
/// ```
/// # use tenrail_core::SparseTensor;
/// let x = SparseTensor::new(&[1000, 1000], vec![7, 2, 0, 5], vec![3.0, 4.0])?;
/// assert_eq!((x.get(&[0, 5])?, x.get(&[1, 1])?, x.norm()), (4.0, 0.0, 5.0));
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct SparseTensor<T> {
    shape: Vec<usize>,
    indices: Vec<usize>,
    values: Vec<T>,
}

impl<T: Scalar> SparseTensor<T> {
    /// The tensor with these entries, in any order. `indices` holds one multi-index after another.
    /// A repeated coordinate is an error.
    pub fn new(shape: &[usize], indices: Vec<usize>, values: Vec<T>) -> Result<Self> {
        let x = Self::sorted(shape, indices, values)?;
        if let Some(entry) = (1..x.len()).find(|&entry| x.index(entry - 1) == x.index(entry)) {
            return Err(Error::invalid(
                NAME,
                format!("the coordinate {:?} is repeated", x.index(entry)),
            ));
        }
        Ok(x)
    }

    /// Like [`new`](Self::new), but the values at a repeated coordinate are added.
    pub fn summing(shape: &[usize], indices: Vec<usize>, values: Vec<T>) -> Result<Self> {
        let (mut x, order, mut kept) = (Self::sorted(shape, indices, values)?, shape.len(), 0);
        for entry in 0..x.len() {
            let value = x.values[entry];
            if kept > 0 && x.index(kept - 1) == x.index(entry) {
                x.values[kept - 1] += value;
            } else {
                x.indices.copy_within(entry * order..(entry + 1) * order, kept * order);
                x.values[kept] = value;
                kept += 1;
            }
        }
        x.indices.truncate(kept * order);
        x.values.truncate(kept);
        x.finite()
    }

    fn sorted(shape: &[usize], indices: Vec<usize>, values: Vec<T>) -> Result<Self> {
        shape::check_not_empty(NAME, shape)?;
        let (order, count, given) = (shape.len(), values.len(), indices.len());
        ensure!(
            count.checked_mul(order) == Some(given),
            shape,
            NAME,
            "{given} numbers are not {count} coordinates of {order} modes"
        );
        indices.chunks(order).try_for_each(|index| shape::check_index(NAME, index, shape))?;
        let x = Self { shape: shape.to_vec(), indices, values }.finite()?;
        if x.indices.chunks(order).is_sorted() {
            return Ok(x);
        }
        // As many leading modes as fit make one key, which settles most comparisons in cache.
        let keyed =
            (1..=order).take_while(|&k| shape::saturating_len(&shape[..k]) < usize::MAX).count();
        let key = |index: &[usize]| {
            index.iter().zip(&shape[..keyed]).fold(0, |key, (i, size)| key * size + i)
        };
        let mut keys: Vec<(usize, usize)> = x.indices.chunks(order).map(key).zip(0..).collect();
        keys.par_sort_unstable_by(|a, b| {
            a.0.cmp(&b.0).then_with(|| (x.index(a.1), a.1).cmp(&(x.index(b.1), b.1)))
        });
        let mut indices = memory::with_capacity(NAME, given)?;
        keys.iter().for_each(|&(_, entry)| indices.extend_from_slice(x.index(entry)));
        let values = keys.iter().map(|&(_, entry)| x.values[entry]).collect();
        Ok(Self { shape: x.shape, indices, values })
    }

    fn finite(self) -> Result<Self> {
        match vector::find_non_finite(&self.values) {
            Some(entry) => Err(Error::non_finite(NAME, format!("index {:?}", self.index(entry)))),
            None => Ok(self),
        }
    }

    /// The entries of `x` that are not zero.
    pub fn from_nonzeros<'a>(x: impl Into<TensorView<'a, T>>) -> Result<Self> {
        Self::selected(&x.into(), |_, value| value != T::ZERO)
    }

    /// The entries of `x` that are not NaN.
    pub fn from_known<'a>(x: impl Into<TensorView<'a, T>>) -> Result<Self> {
        Self::selected(&x.into(), |_, value| !(value.re().is_nan() || value.im().is_nan()))
    }

    /// The entries of `x` at which `mask`, in row-major order, is true.
    pub fn from_mask<'a>(x: impl Into<TensorView<'a, T>>, mask: &[bool]) -> Result<Self> {
        let x = x.into();
        ensure!(
            mask.len() == x.len(),
            shape,
            NAME,
            "the mask has {} entries, but the array has {}",
            mask.len(),
            x.len()
        );
        Self::selected(&x, |position, _| mask[position])
    }

    fn selected(x: &TensorView<'_, T>, keep: impl Fn(usize, T) -> bool) -> Result<Self> {
        shape::check_not_empty(NAME, x.shape())?;
        let all = x.values()?;
        let kept = || all.iter().enumerate().filter(|&(position, &value)| keep(position, value));
        let mut indices = memory::with_capacity(NAME, kept().count().saturating_mul(x.order()))?;
        kept().for_each(|(position, _)| indices.extend(shape::unravel(position, x.shape())));
        Self {
            shape: x.shape().to_vec(),
            indices,
            values: kept().map(|(_, &value)| value).collect(),
        }
        .finite()
    }

    /// The size of each mode.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The number of modes.
    pub fn order(&self) -> usize {
        self.shape.len()
    }

    /// The number of listed entries.
    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// Whether no entry is listed.
    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    /// The coordinates, one multi-index after another.
    pub fn indices(&self) -> &[usize] {
        &self.indices
    }

    /// The value at each coordinate.
    pub fn values(&self) -> &[T] {
        &self.values
    }

    /// Each coordinate with its value.
    pub fn iter(&self) -> impl Iterator<Item = (&[usize], T)> {
        self.indices.chunks(self.order()).zip(self.values.iter().copied())
    }

    fn index(&self, entry: usize) -> &[usize] {
        &self.indices[entry * self.order()..][..self.order()]
    }

    /// One entry: zero unless it is listed.
    pub fn get(&self, index: &[usize]) -> Result<T> {
        shape::check_index("entry", index, &self.shape)?;
        let (mut low, mut high) = (0, self.len());
        while low < high {
            let middle = low.midpoint(high);
            if self.index(middle) < index { low = middle + 1 } else { high = middle }
        }
        Ok(if low < self.len() && self.index(low) == index { self.values[low] } else { T::ZERO })
    }

    /// The Frobenius norm.
    pub fn norm(&self) -> f64 {
        vector::norm(&self.values)
    }

    /// The same coordinates with other values, of any element type.
    pub fn with_values<U: Scalar>(&self, values: Vec<U>) -> Result<SparseTensor<U>> {
        ensure!(
            values.len() == self.len(),
            shape,
            NAME,
            "there are {} values for {} coordinates",
            values.len(),
            self.len()
        );
        SparseTensor { shape: self.shape.clone(), indices: self.indices.clone(), values }.finite()
    }

    /// The tensor whose mode `k` is this one's mode `order[k]`.
    pub fn permute(&self, order: &[usize]) -> Result<Self> {
        shape::check_order("permute", order, self.order())?;
        let sizes: Vec<usize> = order.iter().map(|&mode| self.shape[mode]).collect();
        let indices = self.iter().flat_map(|(index, _)| order.iter().map(|&mode| index[mode]));
        Self::sorted(&sizes, indices.collect(), self.values.clone())
    }

    /// The row-major reshape into `sizes`. Room beyond this tensor's entries is padding at the end.
    pub fn reshape_padded(&self, sizes: &[usize]) -> Result<Self> {
        shape::check_not_empty("reshape", sizes)?;
        let count = |sizes: &[usize]| {
            sizes.iter().try_fold(1u128, |len, &size| len.checked_mul(size as u128))
        };
        let Some(len) = count(&self.shape) else {
            return Err(Error::too_large("reshape", "the tensor has more than 2^128 entries"));
        };
        ensure!(
            count(sizes).is_none_or(|room| room >= len),
            shape,
            "reshape",
            "{len} entries do not fit the shape {sizes:?}"
        );
        let mut indices: Vec<usize> = memory::zeros("reshape", &[self.len(), sizes.len()])?;
        for ((old, _), new) in self.iter().zip(indices.chunks_mut(sizes.len())) {
            let mut position = old
                .iter()
                .zip(&self.shape)
                .fold(0, |sum, (&i, &size)| sum * size as u128 + i as u128);
            for (digit, &size) in new.iter_mut().zip(sizes).rev() {
                (position, *digit) = (position / size as u128, (position % size as u128) as usize);
            }
        }
        Ok(Self { shape: sizes.to_vec(), indices, values: self.values.clone() })
    }

    /// The dense tensor, or an error if it cannot fit in memory.
    pub fn to_dense(&self) -> Result<Tensor<T>> {
        let mut dense = Tensor::zeros(&self.shape)?;
        self.iter().for_each(|(index, value)| dense[index] = value);
        Ok(dense)
    }
}
