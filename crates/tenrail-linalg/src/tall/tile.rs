//! A cache-sized block of rows.
//!
//! A tile is real, double precision and column-major, whatever the matrix it was read from, so each
//! kernel exists once per instruction set.

use pulp::{Simd, WithSimd};

use crate::simd::arch;

/// Columns are handled this many at a time, and padded with zero columns to a multiple of it.
pub(super) const PANEL: usize = 4;
/// Rows are padded with zeros to a multiple of this: four of the widest vectors.
pub(super) const STRIP: usize = 32;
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

impl Tile {
    /// A tile of zeros.
    pub(super) fn new(rows: usize, columns: usize) -> Self {
        let (rows, columns) = (rows.next_multiple_of(STRIP), columns.next_multiple_of(PANEL));
        let stride = rows + LINE;
        let buffer = vec![0.0; stride * columns + LINE];
        let start = buffer.as_ptr().align_offset(LINE * size_of::<f64>()).min(LINE);
        Self { buffer, start, stride, rows, columns, upcoming: Vec::new() }
    }

    /// The rows of a tile that has so many columns and stays in a second-level cache of 512 KiB,
    /// with the lines of the next tile.
    pub(super) fn height(columns: usize) -> usize {
        ((1 << 14) / columns.max(1)).clamp(128, 512) / STRIP * STRIP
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

    /// Adds `other` with a sign on each row, moved down cyclically by `shift` rows.
    pub(super) fn add_signed(&mut self, other: &Tile, signs: &[f64], shift: usize) {
        arch().dispatch(AddSigned { out: self, other, signs, shift });
    }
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
