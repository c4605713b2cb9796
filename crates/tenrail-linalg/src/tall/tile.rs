//! A cache-sized block of rows, and the vector kernels that work on it.
//!
//! A tile is real, double precision and column-major, whatever the matrix it was read from, so each
//! kernel exists once per instruction set. Vectors run down the columns.

use pulp::{Simd, WithSimd};

use super::source::Block;
use crate::simd::{arch, prefetch};
use crate::{MatRef, backend};

/// Columns are handled this many at a time, and padded with zero columns to a multiple of it.
pub(super) const PANEL: usize = 4;
/// Rows are padded with zeros to a multiple of this: four of the widest vectors.
pub(super) const STRIP: usize = 32;
/// From this many columns, a general matrix product makes inner products faster than the kernel here.
pub(super) const WIDE: usize = 144;
/// One cache line, in entries.
const LINE: usize = 8;
/// A sum of squares inside this range lost nothing that matters to overflow or underflow.
pub(super) const SAFE_SQUARES: std::ops::Range<f64> = 1e-200..1e200;

pub(super) struct Tile {
    buffer: Vec<f64>,
    /// Where the first cache line starts in `buffer`.
    start: usize,
    /// The distance between columns: an odd number of cache lines, so that they share no cache set.
    pub(super) stride: usize,
    /// The rows in use, padding included.
    pub(super) rows: usize,
    /// The columns, padding included.
    pub(super) columns: usize,
    /// The addresses of the cache lines that the next read needs. The kernels ask for them one by one
    /// as they compute, so that memory and arithmetic are busy at once.
    pub(super) upcoming: Vec<usize>,
}

/// Removes up to `count` addresses from the front of `upcoming`.
#[inline(always)]
fn take<'a>(upcoming: &mut &'a [usize], count: usize) -> &'a [usize] {
    let (front, rest) = upcoming.split_at(count.min(upcoming.len()));
    *upcoming = rest;
    front
}

impl Tile {
    /// A tile of zeros.
    pub(super) fn new(rows: usize, columns: usize) -> Self {
        let (rows, columns) = (rows.next_multiple_of(STRIP), columns.next_multiple_of(PANEL));
        let stride = rows + LINE;
        let buffer = vec![0.0; stride * columns + LINE];
        let start = buffer.as_ptr().align_offset(LINE * size_of::<f64>()).min(LINE);
        Self { buffer, start, stride, rows, columns, upcoming: Vec::new() }
    }

    /// The rows of a tile that has so many columns and stays in the second-level cache.
    pub(super) fn height(columns: usize) -> usize {
        ((1 << 16) / columns.max(1)).clamp(128, 512) / STRIP * STRIP
    }

    #[inline(always)]
    pub(super) fn entries(&self) -> &[f64] {
        &self.buffer[self.start..][..self.stride * self.columns]
    }

    #[inline(always)]
    pub(super) fn entries_mut(&mut self) -> &mut [f64] {
        &mut self.buffer[self.start..][..self.stride * self.columns]
    }

    #[inline(always)]
    pub(super) fn column(&self, j: usize) -> &[f64] {
        &self.buffer[self.start + j * self.stride..][..self.rows]
    }

    #[inline(always)]
    pub(super) fn column_mut(&mut self, j: usize) -> &mut [f64] {
        &mut self.buffer[self.start + j * self.stride..][..self.rows]
    }

    /// Uses so many rows and columns from now on, and zeroes the padding around them.
    pub(super) fn set_shape(&mut self, rows: usize, columns: usize) {
        (self.rows, self.columns) = (rows.next_multiple_of(STRIP), columns.next_multiple_of(PANEL));
        for j in if rows < self.rows { 0 } else { columns }..self.columns {
            self.column_mut(j)[if j < columns { rows } else { 0 }..].fill(0.0);
        }
    }

    /// The Frobenius norm, at any scale. It is NaN or infinite if an entry is.
    pub(super) fn norm(&self) -> f64 {
        let squares = arch().dispatch(Squares(self));
        if SAFE_SQUARES.contains(&squares) || squares.is_nan() {
            return squares.sqrt();
        }
        let scale = 2f64.powi(if squares < 1.0 { 600 } else { -600 });
        let entries = (0..self.columns).flat_map(|j| self.column(j));
        entries.map(|x| (x * scale).powi(2)).sum::<f64>().sqrt() / scale
    }

    /// Adds the inner products of this tile's columns with those of `other` to `gram`, row by row.
    /// Without `other` it is the tile itself, and only the upper triangle is filled.
    pub(super) fn add_gram(&self, other: Option<&Tile>, gram: &mut [f64]) {
        if other.unwrap_or(self).columns >= WIDE && self.columns >= 48 {
            return backend::add_inner_products(self.by_rows(), other.map(Self::by_rows), gram);
        }
        arch().dispatch(AddGram { tile: self, other, gram });
    }

    /// The transpose.
    fn by_rows(&self) -> MatRef<'_, f64> {
        MatRef::trusted(self.entries(), self.columns, self.rows, self.stride)
    }

    /// Sets this tile to `left` times a block of `right`, or adds that product to it. The block's
    /// first column is a multiple of `PANEL`.
    pub(super) fn multiply(&mut self, left: &Tile, right: &Coefficients, block: Block, add: bool) {
        self.rows = left.rows;
        arch().dispatch(Multiply { out: self, left, right, block, add });
    }

    /// Adds `other` with a sign on each row, moved down cyclically by `shift` rows.
    pub(super) fn add_signed(&mut self, other: &Tile, signs: &[f64], shift: usize) {
        arch().dispatch(AddSigned { out: self, other, signs, shift });
    }
}

/// The small right factor of a product, stored in the order in which the kernel reads it.
pub(super) struct Coefficients {
    depth: usize,
    panels: Vec<[f64; PANEL]>,
}

impl Coefficients {
    pub(super) fn new(depth: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut panels = Vec::with_capacity(depth * columns.div_ceil(PANEL));
        for first in (0..columns).step_by(PANEL) {
            let padded = |i, j| if j < columns { entry(i, j) } else { 0.0 };
            panels.extend((0..depth).map(|i| std::array::from_fn(|j| padded(i, first + j))));
        }
        Self { depth, panels }
    }
}

/// The first `N` columns of `entries`, as vectors.
#[inline(always)]
pub(super) fn vectors<S: Simd, const N: usize>(
    entries: &[f64],
    stride: usize,
    rows: usize,
) -> [&[S::f64s]; N] {
    std::array::from_fn(|j| S::as_simd_f64s(&entries[j * stride..][..rows]).0)
}

/// The inner product of each column of `a` with each column of `b`.
#[inline(always)]
pub(super) fn dots<S: Simd, const A: usize, const B: usize>(
    simd: S,
    mut a: [&[S::f64s]; A],
    mut b: [&[S::f64s]; B],
    upcoming: &mut &[usize],
) -> [[f64; B]; A] {
    let length = a[0].len();
    for column in &mut a {
        *column = &column[..length];
    }
    for column in &mut b {
        *column = &column[..length];
    }
    let mut sums = [[simd.splat_f64s(0.0); B]; A];
    let lines = take(upcoming, length);
    for row in 0..length {
        if let Some(&line) = lines.get(row) {
            prefetch(line);
        }
        for i in 0..A {
            for j in 0..B {
                sums[i][j] = simd.mul_add_e_f64s(a[i][row], b[j][row], sums[i][j]);
            }
        }
    }
    let mut out = [[0.0; B]; A];
    for i in 0..A {
        for j in 0..B {
            out[i][j] = simd.reduce_sum_f64s(sums[i][j]);
        }
    }
    out
}

struct Squares<'a>(&'a Tile);

impl WithSimd for Squares<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let mut sums = [simd.splat_f64s(0.0); 4];
        for j in 0..self.0.columns {
            for four in S::as_simd_f64s(self.0.column(j)).0.as_chunks::<4>().0 {
                for k in 0..4 {
                    sums[k] = simd.mul_add_e_f64s(four[k], four[k], sums[k]);
                }
            }
        }
        simd.reduce_sum_f64s(
            simd.add_f64s(simd.add_f64s(sums[0], sums[1]), simd.add_f64s(sums[2], sums[3])),
        )
    }
}

struct AddGram<'a> {
    tile: &'a Tile,
    other: Option<&'a Tile>,
    gram: &'a mut [f64],
}

impl AddGram<'_> {
    #[inline(always)]
    fn run<S: Simd, const WIDTH: usize>(self, simd: S) {
        let Tile { stride, rows, .. } = *self.tile;
        let other = self.other.unwrap_or(self.tile);
        let columns = other.columns;
        let (entries, mut upcoming) = (self.tile.entries(), &self.tile.upcoming[..]);
        for i in (0..self.tile.columns).step_by(PANEL) {
            let panel = vectors::<S, PANEL>(&entries[i * stride..], stride, rows);
            for j in (if self.other.is_some() { 0 } else { i }..columns).step_by(WIDTH) {
                let right =
                    vectors::<S, WIDTH>(&other.entries()[j * other.stride..], other.stride, rows);
                let block = dots(simd, panel, right, &mut upcoming);
                for (k, sums) in block.iter().enumerate() {
                    for (entry, sum) in
                        self.gram[(i + k) * columns + j..][..WIDTH].iter_mut().zip(sums)
                    {
                        *entry += sum;
                    }
                }
            }
        }
    }
}

impl WithSimd for AddGram<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        if S::REGISTER_COUNT >= 32 { self.run::<S, 4>(simd) } else { self.run::<S, 2>(simd) }
    }
}

struct Multiply<'a> {
    out: &'a mut Tile,
    left: &'a Tile,
    right: &'a Coefficients,
    block: Block,
    add: bool,
}

impl Multiply<'_> {
    /// Holds `HEIGHT` vectors of each of a panel's columns in registers.
    #[inline(always)]
    fn run<S: Simd, const HEIGHT: usize>(self, simd: S) {
        let Self { out, left, right, block, add } = self;
        let panels = block.columns.start / PANEL..block.columns.end.div_ceil(PANEL);
        let (left_stride, out_stride) = (left.stride / S::F64_LANES, out.stride / S::F64_LANES);
        let lines = std::mem::take(&mut out.upcoming);
        let mut upcoming = if lines.is_empty() { &left.upcoming[..] } else { &lines[..] };
        let source = S::as_simd_f64s(left.entries()).0;
        let target = S::as_mut_simd_f64s(out.entries_mut()).0;
        for row in (0..left.rows / S::F64_LANES).step_by(HEIGHT) {
            for (p, panel) in panels.clone().enumerate() {
                let panel = &right.panels[panel * right.depth..][block.rows.clone()];
                let target = &mut target[p * PANEL * out_stride + row..];
                let mut sums = [[simd.splat_f64s(0.0); HEIGHT]; PANEL];
                if add {
                    for j in 0..PANEL {
                        sums[j].copy_from_slice(&target[j * out_stride..][..HEIGHT]);
                    }
                }
                let lines = take(&mut upcoming, panel.len());
                for (k, weights) in panel.iter().enumerate() {
                    if let Some(&line) = lines.get(k) {
                        prefetch(line);
                    }
                    let strip = &source[k * left_stride + row..][..HEIGHT];
                    for j in 0..PANEL {
                        let weight = simd.splat_f64s(weights[j]);
                        for i in 0..HEIGHT {
                            sums[j][i] = simd.mul_add_e_f64s(strip[i], weight, sums[j][i]);
                        }
                    }
                }
                for j in 0..PANEL {
                    target[j * out_stride..][..HEIGHT].copy_from_slice(&sums[j]);
                }
            }
        }
        out.upcoming = lines;
    }
}

impl WithSimd for Multiply<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        if S::REGISTER_COUNT >= 32 { self.run::<S, 4>(simd) } else { self.run::<S, 2>(simd) }
    }
}

struct AddSigned<'a> {
    out: &'a mut Tile,
    other: &'a Tile,
    signs: &'a [f64],
    shift: usize,
}

impl WithSimd for AddSigned<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        for j in 0..self.other.columns {
            let (wrapped, moved) = self.out.column_mut(j).split_at_mut(self.shift);
            let column = self.other.column(j);
            let split = moved.len().min(column.len());
            for (target, first) in [(moved, 0), (wrapped, split)] {
                for ((sum, x), sign) in
                    target.iter_mut().zip(&column[first..]).zip(&self.signs[first..])
                {
                    *sum += x * sign;
                }
            }
        }
    }
}
