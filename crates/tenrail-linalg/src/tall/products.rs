//! Products of tiles, with their sums held in registers. Vectors run down the columns.

use pulp::{Simd, WithSimd};

use super::source::Block;
use super::tile::{PANEL, Tile};
use crate::backend;
use crate::simd::{arch, prefetch};
use crate::view::MatRef;

/// From this many columns, a general matrix product makes inner products faster than the kernel here.
pub(super) const WIDE: usize = 144;

impl Tile {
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
}

/// Asks for cache lines at an even pace. Asked for at once, they would stall the arithmetic.
#[derive(Default)]
pub(super) struct Pace<'a> {
    lines: &'a [usize],
    each: usize,
}

impl<'a> Pace<'a> {
    /// Spreads `lines` over about so many turns.
    pub(super) fn new(lines: &'a [usize], turns: usize) -> Self {
        Self { lines, each: lines.len().div_ceil(turns.max(1)) }
    }

    #[inline(always)]
    fn turn(&mut self) {
        for _ in 0..self.each {
            let Some(&line) = self.lines.split_off_first() else { return };
            prefetch(line);
        }
    }
}

/// How many of the `left` vectors or columns, an even number at first, a kernel holds beside a panel's
/// four. Sixteen registers have room for three.
#[inline(always)]
fn group<S: Simd>(left: usize) -> usize {
    match left {
        _ if S::REGISTER_COUNT >= 32 => 4,
        2 | 4 => 2,
        _ => 3,
    }
}

/// Stops the compiler from loading the next operand early, for which it would spill a sum.
#[inline(always)]
fn keep_order() {
    std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::SeqCst);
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

/// The inner product of each column of `a` with each column of `b`. Four vectors are a turn.
#[inline(always)]
pub(super) fn dots<S: Simd, const A: usize, const B: usize>(
    simd: S,
    a: [&[S::f64s]; A],
    b: [&[S::f64s]; B],
    pace: &mut Pace<'_>,
) -> [[f64; B]; A] {
    let turns = a[0].len() / 4;
    let (mut left, mut right) = ([&[][..]; A], [&[][..]; B]);
    for i in 0..A {
        left[i] = &a[i].as_chunks::<4>().0[..turns];
    }
    for j in 0..B {
        right[j] = &b[j].as_chunks::<4>().0[..turns];
    }
    let mut sums = [[simd.splat_f64s(0.0); B]; A];
    for turn in 0..turns {
        pace.turn();
        for k in 0..4 {
            let mut entries = [simd.splat_f64s(0.0); B];
            for j in 0..B {
                entries[j] = right[j][turn][k];
            }
            for i in 0..A {
                for j in 0..B {
                    sums[i][j] = simd.mul_add_e_f64s(left[i][turn][k], entries[j], sums[i][j]);
                }
                keep_order();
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

struct AddGram<'a> {
    tile: &'a Tile,
    other: Option<&'a Tile>,
    gram: &'a mut [f64],
}

impl AddGram<'_> {
    /// Adds the products of the panel at column `i` with `WIDTH` columns from `j`.
    #[inline(always)]
    fn block<S: Simd, const WIDTH: usize>(
        &mut self,
        simd: S,
        (i, j): (usize, usize),
        pace: &mut Pace<'_>,
    ) {
        let (stride, rows) = (self.tile.stride, self.tile.rows);
        let other = self.other.unwrap_or(self.tile);
        let panel = vectors::<S, PANEL>(&self.tile.entries()[i * stride..], stride, rows);
        let right = vectors::<S, WIDTH>(&other.entries()[j * other.stride..], other.stride, rows);
        for (k, sums) in dots(simd, panel, right, pace).iter().enumerate() {
            let entries = &mut self.gram[(i + k) * other.columns + j..][..WIDTH];
            entries.iter_mut().zip(sums).for_each(|(entry, sum)| *entry += sum);
        }
    }
}

impl WithSimd for AddGram<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let (tile, columns) = (self.tile, self.other.unwrap_or(self.tile).columns);
        let pairs = tile.columns * columns / if self.other.is_some() { 1 } else { 2 };
        let turns = pairs * tile.rows / (PANEL * group::<S>(0) * 4 * S::F64_LANES);
        let pace = &mut Pace::new(&tile.upcoming, turns);
        for i in (0..tile.columns).step_by(PANEL) {
            let mut j = if self.other.is_some() { 0 } else { i };
            while j < columns {
                let width = group::<S>(columns - j);
                match width {
                    2 => self.block::<S, 2>(simd, (i, j), pace),
                    3 => self.block::<S, 3>(simd, (i, j), pace),
                    _ => self.block::<S, 4>(simd, (i, j), pace),
                }
                j += width;
            }
        }
    }
}

struct Multiply<'a> {
    out: &'a mut Tile,
    left: &'a Tile,
    right: &'a Coefficients,
    block: Block,
    add: bool,
}

/// The columns of the left factor that make a turn.
const DEPTH: usize = 8;

impl Multiply<'_> {
    /// Holds `HEIGHT` vectors of each of a panel's columns in registers, from vector `row` on.
    #[inline(always)]
    fn strip<S: Simd, const HEIGHT: usize>(&mut self, simd: S, row: usize, pace: &mut Pace<'_>) {
        let Self { out, left, right, block, add } = self;
        let panels = block.columns.start / PANEL..block.columns.end.div_ceil(PANEL);
        let stride = out.stride / S::F64_LANES;
        let source = S::as_simd_f64s(left.entries()).0.chunks_exact(left.stride / S::F64_LANES);
        let target = S::as_mut_simd_f64s(out.entries_mut()).0;
        // This takes the bounds checks out of the inner loop.
        assert!(row <= left.stride / S::F64_LANES && HEIGHT <= left.stride / S::F64_LANES - row);
        for (p, panel) in panels.enumerate() {
            let panel = &right.panels[panel * right.depth..][block.rows.clone()];
            let (target, mut columns) = (&mut target[p * PANEL * stride + row..], source.clone());
            let mut sums = [[simd.splat_f64s(0.0); HEIGHT]; PANEL];
            if *add {
                for j in 0..PANEL {
                    sums[j].copy_from_slice(&target[j * stride..][..HEIGHT]);
                }
            }
            for turn in panel.chunks(DEPTH) {
                pace.turn();
                for (weights, column) in turn.iter().zip(&mut columns) {
                    let mut strip = [simd.splat_f64s(0.0); HEIGHT];
                    strip.copy_from_slice(&column[row..][..HEIGHT]);
                    for j in 0..PANEL {
                        let weight = simd.splat_f64s(weights[j]);
                        for i in 0..HEIGHT {
                            sums[j][i] = simd.mul_add_e_f64s(strip[i], weight, sums[j][i]);
                        }
                        keep_order();
                    }
                }
            }
            for j in 0..PANEL {
                target[j * stride..][..HEIGHT].copy_from_slice(&sums[j]);
            }
        }
    }
}

impl WithSimd for Multiply<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let (left, lines) = (self.left, std::mem::take(&mut self.out.upcoming));
        let (mut row, rows) = (0, left.rows / S::F64_LANES);
        let turns =
            self.block.columns.len().div_ceil(PANEL) * self.block.rows.len().div_ceil(DEPTH);
        let upcoming = if lines.is_empty() { &left.upcoming } else { &lines };
        let pace = &mut Pace::new(upcoming, turns * rows / group::<S>(0));
        while row < rows {
            let height = group::<S>(rows - row);
            match height {
                2 => self.strip::<S, 2>(simd, row, pace),
                3 => self.strip::<S, 3>(simd, row, pace),
                _ => self.strip::<S, 4>(simd, row, pace),
            }
            row += height;
        }
        self.out.upcoming = lines;
    }
}
