//! Reading tiles from a strided matrix of any scalar type.
//!
//! A complex matrix is read as a real one with twice the columns: real and imaginary parts in turn.

use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::tile::Tile;
use crate::simd::{arch, prefetch};

/// A size and a stride.
pub(super) type Axis = (usize, usize);

#[derive(Clone, Copy)]
pub(super) enum Reals<'a> {
    Single(&'a [f32]),
    Double(&'a [f64]),
}

/// A real matrix whose row index runs over several axes of an array.
pub(super) struct Source<'a> {
    data: Reals<'a>,
    /// The row axes but the last, most significant first.
    outer: Vec<Axis>,
    inner: Axis,
    /// Where each column starts.
    offsets: Vec<usize>,
    /// Each entry is multiplied by this as it is read.
    pub(super) scale: f64,
}

impl<'a> Source<'a> {
    pub(super) fn new(data: Reals<'a>, rows: &[Axis], columns: &[Axis]) -> Self {
        let mut outer: Vec<Axis> = Vec::new();
        for &(size, stride) in rows.iter().filter(|axis| axis.0 != 1) {
            match outer.last_mut() {
                Some(last) if last.1 == size * stride => *last = (last.0 * size, stride),
                _ => outer.push((size, stride)),
            }
        }
        let inner = outer.pop().unwrap_or((1, 1));
        let width = columns.iter().map(|axis| axis.0).product();
        let offsets = (0..width).map(|j| offset(columns, j)).collect();
        Self { data, outer, inner, offsets, scale: 1.0 }
    }

    pub(super) fn rows(&self) -> usize {
        self.outer.iter().map(|axis| axis.0).product::<usize>() * self.inner.0
    }

    pub(super) fn columns(&self) -> usize {
        self.offsets.len()
    }

    /// These rows as runs along the innermost axis: each is a start in the data, and a length.
    fn runs(&self, rows: Range<usize>) -> Vec<(usize, usize)> {
        let (size, step) = self.inner;
        let mut runs = Vec::new();
        let mut row = rows.start;
        while row < rows.end {
            let length = (size - row % size).min(rows.end - row);
            runs.push((offset(&self.outer, row / size) + row % size * step, length));
            row += length;
        }
        runs
    }

    /// Lists the cache lines that hold a block, in the order of their addresses where that is easy.
    fn announce(&self, block: &Block, lines: &mut Vec<usize>) {
        let (base, bytes) = match self.data {
            Reals::Single(data) => (data.as_ptr().addr(), size_of::<f32>()),
            Reals::Double(data) => (data.as_ptr().addr(), size_of::<f64>()),
        };
        let step = self.inner.1 * bytes;
        let skip = (64 / step.max(1)).max(1);
        let mut starts = Vec::new();
        for (start, length) in self.runs(block.rows.clone()) {
            starts
                .extend((0..length.div_ceil(skip)).map(|i| base + start * bytes + i * skip * step));
        }
        let mut columns: Vec<usize> =
            self.offsets[block.columns.clone()].iter().map(|offset| offset * bytes).collect();
        columns.dedup_by(|next, kept| next.abs_diff(*kept) < 64);
        let (outer, inner) = if skip > 1 { (columns, starts) } else { (starts, columns) };
        for first in outer {
            lines.extend(inner.iter().map(|second| first + second));
        }
    }

    /// Reads a block into `tile`.
    pub(super) fn read(&self, block: &Block, tile: &mut Tile) {
        tile.set_shape(block.rows.len(), block.columns.len());
        match self.data {
            Reals::Single(data) => arch().dispatch(Read { source: self, data, block, tile }),
            Reals::Double(data) => arch().dispatch(Read { source: self, data, block, tile }),
        }
    }

    /// These rows, with all their columns.
    pub(super) fn whole(&self, rows: Range<usize>) -> Block {
        Block { rows, columns: 0..self.columns() }
    }

    /// The rows and columns of a tile, for a pass that can take the columns a part at a time.
    /// Where the columns are contiguous, a tall tile keeps the runs long.
    pub(super) fn tile_shape(&self) -> (usize, usize) {
        let contiguous = self.inner.1 <= 2 && self.inner.0 >= 8;
        let parts = self.columns().div_ceil(if contiguous { 64 } else { 512 });
        let width = self.columns().div_ceil(parts).next_multiple_of(8);
        (Tile::height(width), width)
    }

    /// Calls `visit` with each tile of these rows, left to right and then top to bottom, and its place.
    pub(super) fn tiles(
        &self,
        rows: Range<usize>,
        (height, width): (usize, usize),
        mut visit: impl FnMut(&mut Tile, &Block),
    ) {
        let mut tile = Tile::new(height.min(rows.len()), width.min(self.columns()));
        let across = |rows: Range<usize>| {
            parts(0..self.columns(), width)
                .map(move |columns| Block { rows: rows.clone(), columns })
        };
        let mut blocks = parts(rows, height).flat_map(across).peekable();
        while let Some(block) = blocks.next() {
            self.read(&block, &mut tile);
            tile.upcoming.clear();
            if let Some(next) = blocks.peek() {
                self.announce(next, &mut tile.upcoming);
            }
            visit(&mut tile, &block);
        }
    }
}

/// A rectangle of a matrix.
pub(super) struct Block {
    pub(super) rows: Range<usize>,
    pub(super) columns: Range<usize>,
}

/// `range` in pieces of `size`.
pub(super) fn parts(range: Range<usize>, size: usize) -> impl Iterator<Item = Range<usize>> {
    range.clone().step_by(size).map(move |first| first..range.end.min(first + size))
}

/// Where the entry with this row-major index lies.
pub(super) fn offset(axes: &[Axis], mut index: usize) -> usize {
    let mut offset = 0;
    for &(size, stride) in axes.iter().rev() {
        offset += index % size * stride;
        index /= size;
    }
    offset
}

struct Read<'a, R> {
    source: &'a Source<'a>,
    data: &'a [R],
    block: &'a Block,
    tile: &'a mut Tile,
}

impl<R: Copy + Into<f64>> WithSimd for Read<'_, R> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self { source, data, block, tile } = self;
        let (rows, offsets) = (&block.rows, &source.offsets[block.columns.clone()]);
        let (size, step) = source.inner;
        let runs = source.runs(rows.clone());
        match step {
            1 if size >= 8 => down_columns::<R, 1>(offsets, source.scale, data, &runs, tile),
            2 if size >= 8 => down_columns::<R, 2>(offsets, source.scale, data, &runs, tile),
            _ => {
                let mut starts = Vec::with_capacity(rows.len());
                for (start, length) in runs {
                    starts.extend((0..length).map(|i| start + i * step));
                }
                along_rows(offsets, source.scale, data, &starts, tile);
            }
        }
    }
}

/// Reads where a column's entries lie `STEP` apart. Memory is fastest with several streams at once, so
/// a few columns advance together, while the same lines of the next few are asked for.
#[inline(always)]
fn down_columns<R: Copy + Into<f64>, const STEP: usize>(
    offsets: &[usize],
    scale: f64,
    data: &[R],
    runs: &[(usize, usize)],
    tile: &mut Tile,
) {
    let (stride, streams) = (tile.stride, 8 * STEP);
    let groups = offsets.chunks(streams).zip(tile.entries_mut().chunks_mut(streams * stride));
    for (g, (columns, targets)) in groups.enumerate() {
        let next = offsets.get((g + 1) * streams..).unwrap_or_default();
        let mut row = 0;
        for &(start, length) in runs {
            // The last eight rows of a run overlap the others, unless the run is a multiple of eight.
            for first in (0..length).step_by(8).map(|first| first.min(length.saturating_sub(8))) {
                let at = start + first * STEP;
                for (j, &column) in columns.iter().enumerate() {
                    if let Some(ahead) = next.get(j) {
                        prefetch(
                            data.as_ptr().addr() + (ahead + at + j % STEP * 7) * size_of::<R>(),
                        );
                    }
                    let target = &mut targets[j * stride + row + first..];
                    if length >= 8 {
                        let line = &data[column + at..][..7 * STEP + 1];
                        let values: [f64; 8] =
                            std::array::from_fn(|i| line[i * STEP].into() * scale);
                        target[..8].copy_from_slice(&values);
                    } else {
                        (0..length)
                            .for_each(|i| target[i] = data[column + at + i * STEP].into() * scale);
                    }
                }
            }
            row += length;
        }
    }
}

/// Reads eight rows at a time, so that each write fills a cache line.
#[inline(always)]
fn along_rows<R: Copy + Into<f64>>(
    offsets: &[usize],
    scale: f64,
    data: &[R],
    starts: &[usize],
    tile: &mut Tile,
) {
    let stride = tile.stride;
    let entries = tile.entries_mut();
    let (groups, rest) = starts.as_chunks::<8>();
    let is_contiguous = offsets.windows(2).all(|pair| pair[1] == pair[0] + 1);
    let span = offsets.iter().max().map_or(0, |last| last + 1);
    for (g, group) in groups.iter().enumerate() {
        let rows: [&[R]; 8] = std::array::from_fn(|i| &data[group[i]..][..span]);
        let next = groups.get(g + 1).unwrap_or(group);
        for (targets, columns) in entries.chunks_mut(8 * stride).zip(offsets.chunks(8)) {
            for ahead in next {
                prefetch(data.as_ptr().addr() + (ahead + columns[0]) * size_of::<R>());
            }
            if is_contiguous && columns.len() == 8 {
                let mut square = [[0.0; 8]; 8];
                for (line, row) in square.iter_mut().zip(rows) {
                    line.iter_mut()
                        .zip(&row[columns[0]..][..8])
                        .for_each(|(entry, &x)| *entry = x.into() * scale);
                }
                for j in 0..8 {
                    targets[j * stride + 8 * g..][..8].copy_from_slice(&square.map(|line| line[j]));
                }
                continue;
            }
            for (target, &column) in targets.chunks_exact_mut(stride).zip(columns) {
                let target = &mut target[8 * g..][..8];
                for i in 0..8 {
                    target[i] = rows[i][column].into() * scale;
                }
            }
        }
    }
    for (i, start) in (8 * groups.len()..).zip(rest) {
        for (target, column) in entries.chunks_exact_mut(stride).zip(offsets) {
            target[i] = data[start + column].into() * scale;
        }
    }
}
