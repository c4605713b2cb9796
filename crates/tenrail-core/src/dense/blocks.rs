//! Arrays that are handled a block at a time: where their values come from, who shares the work,
//! and how a block, which is a range of indices in each mode, is cut up.

use std::ops::Range;

use tenrail_linalg::{Result, Scalar, ensure};

use crate::dense::view::TensorView;
use crate::shape;

/// An array whose values are fetched on demand, such as a file.
pub trait BlockSource<T>: Sync {
    /// The size of each mode.
    fn shape(&self) -> &[usize];

    /// Whether the first index runs fastest in storage.
    fn is_column_major(&self) -> bool;

    /// Fills `values` with the entries from position `start` on, in the order of storage.
    fn read(&self, start: usize, values: &mut [T]) -> Result<()>;
}

/// A view is a source too, if it is row-major or column-major without gaps.
impl<T: Scalar> BlockSource<T> for TensorView<'_, T> {
    fn shape(&self) -> &[usize] {
        TensorView::shape(self)
    }

    fn is_column_major(&self) -> bool {
        self.as_slice().is_none()
    }

    fn read(&self, start: usize, values: &mut [T]) -> Result<()> {
        let stored = self.as_slice().or_else(|| self.reversed().as_slice());
        let run = stored.and_then(|stored| stored.get(start..)?.get(..values.len()));
        ensure!(run.is_some(), shape, "read", "the view has gaps, or ends before the entries do");
        values.copy_from_slice(run.unwrap_or_default());
        Ok(())
    }
}

/// Merges the second list of numbers into the first.
pub type Join<'a> = dyn Fn(&mut Vec<f64>, &[f64]) -> Result<()> + 'a;

/// Processes that each hold a part of an array, and all make the same calls in the same order.
pub trait Team {
    /// This process's place, from 0.
    fn index(&self) -> usize;

    /// How many processes there are.
    fn count(&self) -> usize;

    /// Joins the `values` of all processes, and gives each the same result.
    ///
    /// It fails on all of them if one has failed, or if their `tag`s or lengths differ.
    fn reduce(&self, tag: u64, values: Vec<f64>, join: &Join<'_>) -> Result<Vec<f64>>;
}

/// The block that is the whole of an array.
#[doc(hidden)]
pub fn whole(shape: &[usize]) -> Vec<Range<usize>> {
    shape.iter().map(|&size| 0..size).collect()
}

/// The shape of a block.
#[doc(hidden)]
pub fn sizes(block: &[Range<usize>]) -> Vec<usize> {
    block.iter().map(Range::len).collect()
}

/// Fails unless the block has entries, and lies in an array of this shape.
#[doc(hidden)]
pub fn check(operation: &'static str, block: &[Range<usize>], shape: &[usize]) -> Result<()> {
    let inside = block.len() == shape.len()
        && block.iter().zip(shape).all(|(range, &size)| !range.is_empty() && range.end <= size);
    ensure!(inside, shape, operation, "{block:?} is empty, or lies outside the shape {shape:?}");
    Ok(())
}

/// Cuts a block into tiles of at most `limit` entries, as far as cutting `modes` can achieve that.
///
/// A mode is cut only once those before it are down to one index, and the last of them runs fastest.
///
/// ```
/// let tiles: Vec<_> = tenrail_core::blocks::tiles(&[0..3, 0..4], &[0, 1], 8).collect();
/// assert_eq!(tiles, [[0..2, 0..4], [2..3, 0..4]]);
/// ```
#[doc(hidden)]
pub fn tiles(
    block: &[Range<usize>],
    modes: &[usize],
    limit: usize,
) -> impl Iterator<Item = Vec<Range<usize>>> + use<> {
    let (block, mut tile) = (block.to_vec(), sizes(block));
    let modes: Vec<usize> = modes.iter().copied().filter(|&mode| mode < block.len()).collect();
    let mut going = !tile.contains(&0);
    for &mode in &modes {
        let size = std::mem::replace(&mut tile[mode], 1).max(1);
        let most = (limit / shape::saturating_len(&tile).max(1)).clamp(1, size);
        tile[mode] = size.div_ceil(size.div_ceil(most));
    }
    let counts: Vec<usize> = modes.iter().map(|&k| block[k].len().div_ceil(tile[k])).collect();
    let mut index = vec![0; modes.len()];
    std::iter::from_fn(move || {
        let mut next = going.then(|| block.clone())?;
        for (&mode, &i) in modes.iter().zip(&index) {
            let start = block[mode].start + i * tile[mode];
            next[mode] = start..block[mode].end.min(start.saturating_add(tile[mode]));
        }
        going = shape::advance(&mut index, &counts);
        Some(next)
    })
}

/// The fewest blocks, in order, whose entries are those at the row-major `positions`.
///
/// ```
/// assert_eq!(tenrail_core::blocks::cover(3..8, &[3, 4]), [[0..1, 3..4], [1..2, 0..4]]);
/// ```
#[doc(hidden)]
pub fn cover(positions: Range<usize>, shape: &[usize]) -> Vec<Vec<Range<usize>>> {
    let strides: Vec<usize> =
        (1..=shape.len()).map(|k| shape::saturating_len(&shape[k..])).collect();
    let (mut start, end) = (positions.start, positions.end.min(shape::saturating_len(shape)));
    let mut blocks = Vec::new();
    while start < end {
        let fits = |&stride: &usize| start.is_multiple_of(stride) && stride <= end - start;
        let Some(mode) = strides.iter().position(fits) else { return vec![Vec::new()] };
        let (index, mut block) = (shape::unravel(start, shape), whole(shape));
        let count = ((end - start) / strides[mode]).min(shape[mode] - index[mode]);
        (0..mode).for_each(|k| block[k] = index[k]..index[k] + 1);
        block[mode] = index[mode]..index[mode] + count;
        blocks.push(block);
        start += count * strides[mode];
    }
    blocks
}

/// The stretches of consecutive row-major positions that make up a block, in order.
///
/// ```
/// let runs: Vec<_> = tenrail_core::blocks::runs(&[1..3, 2..4], &[3, 4]).collect();
/// assert_eq!(runs, [6..8, 10..12]);
/// ```
#[doc(hidden)]
pub fn runs(block: &[Range<usize>], shape: &[usize]) -> impl Iterator<Item = Range<usize>> + use<> {
    let full = block.iter().zip(shape).rev().take_while(|(range, size)| range.len() == **size);
    let outer = block.len().saturating_sub(full.count() + 1);
    let (counts, length) = (sizes(&block[..outer]), shape::saturating_len(&sizes(&block[outer..])));
    let (strides, mut index) = (shape::strides(shape), vec![0; outer]);
    let offset = |index: &mut dyn Iterator<Item = usize>, strides: &[usize]| {
        index
            .zip(strides)
            .fold(0usize, |sum, (i, &stride)| sum.saturating_add(i.saturating_mul(stride)))
    };
    let corner = offset(&mut block.iter().map(|range| range.start), &strides);
    let mut going = length > 0 && !counts.contains(&0);
    std::iter::from_fn(move || {
        let start =
            going.then(|| corner.saturating_add(offset(&mut index.iter().copied(), &strides)))?;
        going = shape::advance(&mut index, &counts);
        Some(start..start.saturating_add(length))
    })
}
