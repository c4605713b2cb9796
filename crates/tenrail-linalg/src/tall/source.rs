//! Reading tiles from a strided matrix of any scalar type.
//!
//! A complex matrix is read as a real one with twice the columns: real and imaginary parts in turn.

use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::tile::{Tile, arch, prefetch};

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

    /// Lists the cache lines that hold these rows, in the order of their addresses where that is easy.
    fn announce(&self, rows: Range<usize>, lines: &mut Vec<usize>) {
        let (base, bytes) = match self.data {
            Reals::Single(data) => (data.as_ptr().addr(), size_of::<f32>()),
            Reals::Double(data) => (data.as_ptr().addr(), size_of::<f64>()),
        };
        let step = self.inner.1 * bytes;
        let skip = (64 / step.max(1)).max(1);
        let mut starts = Vec::new();
        for (start, length) in self.runs(rows) {
            starts
                .extend((0..length.div_ceil(skip)).map(|i| base + start * bytes + i * skip * step));
        }
        let mut columns: Vec<usize> = self.offsets.iter().map(|offset| offset * bytes).collect();
        columns.dedup_by(|next, kept| next.abs_diff(*kept) < 64);
        let (outer, inner) = if skip > 1 { (columns, starts) } else { (starts, columns) };
        lines.clear();
        for first in outer {
            lines.extend(inner.iter().map(|second| first + second));
        }
    }

    /// Reads these rows into `tile`.
    pub(super) fn read(&self, rows: Range<usize>, tile: &mut Tile) {
        tile.set_rows(rows.len());
        match self.data {
            Reals::Single(data) => arch().dispatch(Read { source: self, data, rows, tile }),
            Reals::Double(data) => arch().dispatch(Read { source: self, data, rows, tile }),
        }
    }

    /// Calls `visit` with each tile of these rows, and the rows that it holds.
    pub(super) fn tiles(
        &self,
        rows: Range<usize>,
        height: usize,
        mut visit: impl FnMut(&mut Tile, Range<usize>),
    ) {
        let mut tile = Tile::new(height.min(rows.len()), self.columns());
        for first in rows.clone().step_by(height) {
            let part = first..rows.end.min(first + height);
            self.read(part.clone(), &mut tile);
            self.announce(part.end..rows.end.min(part.end + height), &mut tile.upcoming);
            visit(&mut tile, part);
        }
    }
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
    rows: Range<usize>,
    tile: &'a mut Tile,
}

impl<R: Copy + Into<f64>> WithSimd for Read<'_, R> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self { source, data, rows, tile } = self;
        let (size, step) = source.inner;
        let runs = source.runs(rows.clone());
        match step {
            1 if size >= 8 => down_columns::<R, 1>(source, data, &runs, tile),
            2 if size >= 8 => down_columns::<R, 2>(source, data, &runs, tile),
            _ => {
                let mut starts = Vec::with_capacity(rows.len());
                for (start, length) in runs {
                    starts.extend((0..length).map(|i| start + i * step));
                }
                along_rows(source, data, &starts, tile);
            }
        }
    }
}

/// Reads a column at a time, where a column's entries lie `STEP` apart.
#[inline(always)]
fn down_columns<R: Copy + Into<f64>, const STEP: usize>(
    source: &Source,
    data: &[R],
    runs: &[(usize, usize)],
    tile: &mut Tile,
) {
    let scale = source.scale;
    for (j, &column) in source.offsets.iter().enumerate() {
        let ahead = source.offsets.get(j + 2 * STEP);
        let mut rest = tile.column_mut(j);
        for &(start, length) in runs {
            if let Some(&ahead) = ahead.filter(|_| j % STEP == 0) {
                data[ahead + start..][..(length - 1) * STEP + 1]
                    .chunks(64 / size_of::<R>())
                    .for_each(|line| prefetch(line.as_ptr().addr()));
            }
            let (target, tail) = rest.split_at_mut(length);
            let run = &data[column + start..][..(length - 1) * STEP + 1];
            let (groups, last) = run.as_chunks::<STEP>();
            for (entry, group) in target.iter_mut().zip(groups) {
                *entry = group[0].into() * scale;
            }
            if let Some(&last) = last.first() {
                target[length - 1] = last.into() * scale;
            }
            rest = tail;
        }
    }
}

/// Reads eight rows at a time, so that each write fills a cache line.
#[inline(always)]
fn along_rows<R: Copy + Into<f64>>(source: &Source, data: &[R], starts: &[usize], tile: &mut Tile) {
    let (stride, scale) = (tile.stride, source.scale);
    let entries = tile.entries_mut();
    let (groups, rest) = starts.as_chunks::<8>();
    let span = source.offsets.iter().max().map_or(0, |last| last + 1);
    for (g, group) in groups.iter().enumerate() {
        let rows: [&[R]; 8] = std::array::from_fn(|i| &data[group[i]..][..span]);
        for (target, &column) in entries.chunks_exact_mut(stride).zip(&source.offsets) {
            let target = &mut target[8 * g..][..8];
            for i in 0..8 {
                target[i] = rows[i][column].into() * scale;
            }
        }
    }
    for (i, start) in (8 * groups.len()..).zip(rest) {
        for (target, column) in entries.chunks_exact_mut(stride).zip(&source.offsets) {
            target[i] = data[start + column].into() * scale;
        }
    }
}
