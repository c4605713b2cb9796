//! Whole passes over a real matrix, tile by tile and across threads.
//!
//! The rows are halved recursively down to a size that depends on the shape alone, and the halves
//! are joined in that tree's order. So the bits do not depend on the threads, and rounding errors
//! grow with the logarithm of the height.

use std::ops::Range;

use rand::{Rng as _, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::products::Coefficients;
use super::reflect::absorb;
use super::source::{Block, Reals, Source, parts};
use super::tile::{PANEL, STRIP, Tile};

/// Where to halve `rows`, unless they are few enough for one task.
fn middle(rows: &Range<usize>, columns: usize, fewest: usize) -> Option<usize> {
    let work = rows.len().saturating_mul(columns * (columns + 16));
    let enough = rows.len() >= 2 * fewest.max(128) && work >= 1 << 23;
    enough.then(|| rows.start + (rows.len() / 2).next_multiple_of(STRIP))
}

fn reduce<V: Send>(
    rows: Range<usize>,
    columns: usize,
    fewest: usize,
    leaf: &(impl Fn(Range<usize>) -> V + Sync),
    join: &(impl Fn(V, V) -> V + Sync),
) -> V {
    let Some(middle) = middle(&rows, columns, fewest) else { return leaf(rows) };
    let half = |rows| reduce(rows, columns, fewest, leaf, join);
    let (top, bottom) = rayon::join(|| half(rows.start..middle), || half(middle..rows.end));
    join(top, bottom)
}

/// The rows below which a task that ends with a square matrix is not split: joining two costs as
/// much as `columns` rows, so only a matrix that would leave threads idle is cut finely.
fn fewest_rows(a: &Source) -> usize {
    (a.rows() / 8).clamp(4 * a.columns(), 64 * a.columns())
}

/// The triangular factor, row-major, padded to a multiple of `PANEL` rows and columns.
pub(super) fn triangle(a: &Source) -> Vec<f64> {
    let n = a.columns().next_multiple_of(PANEL);
    let height = Tile::height(n).min(256);
    let leaf = |rows| {
        let mut factor = vec![0.0; n * n];
        a.tiles(rows, (height, n), |tile, _| absorb(&mut factor, tile));
        factor
    };
    let join = |mut top: Vec<f64>, bottom: Vec<f64>| {
        let bottom = Source::new(Reals::Double(&bottom), &[(n, n)], &[(n, 1)]);
        bottom.tiles(0..n, (height, n), |tile, _| absorb(&mut top, tile));
        top
    };
    reduce(0..a.rows(), n, fewest_rows(a), &leaf, &join)
}

/// The upper triangle of the Gram matrix, laid out like the result of [`triangle`].
pub(super) fn gram(a: &Source) -> Vec<f64> {
    let n = a.columns().next_multiple_of(PANEL);
    let leaf = |rows| {
        let mut gram = vec![0.0; n * n];
        a.tiles(rows, (Tile::height(n).max(256), n), |tile, _| tile.add_gram(None, &mut gram));
        gram
    };
    // Each task has a Gram matrix of its own to clear and to add, so a wide one takes many rows.
    let fewest = (a.rows() / 16).max((a.rows() / 4).min(4 * n)).min(64 * n);
    reduce(0..a.rows(), n, fewest, &leaf, &add)
}

fn add(mut top: Vec<f64>, bottom: Vec<f64>) -> Vec<f64> {
    top.iter_mut().zip(bottom).for_each(|(sum, x)| *sum += x);
    top
}

/// The product of the transpose of `a` with `b`, row-major, padded like the result of [`triangle`].
pub(super) fn inner(a: &Source, b: &Source) -> Vec<f64> {
    let (n, k) = (a.columns().next_multiple_of(PANEL), b.columns().next_multiple_of(PANEL));
    let (height, width) = a.tile_shape();
    let leaf = |rows: Range<usize>| {
        let (mut sums, mut other) = (vec![0.0; n * k], Tile::new(height.min(rows.len()), k));
        a.tiles(rows, (height, width), |tile, block| {
            if block.columns.start == 0 {
                b.read(&b.whole(block.rows.clone()), &mut other);
            }
            tile.add_gram(Some(&other), &mut sums[block.columns.start * k..]);
        });
        sums
    };
    let fewest = (a.rows() / 16).max((a.rows() / 4).min(4 * k)).min(16 * height);
    reduce(0..a.rows(), n, fewest, &leaf, &add)
}

/// The Frobenius norm of `a`, or of `a + left * right`.
pub(super) fn norm(a: &Source, product: Option<(&Source, &Coefficients)>) -> f64 {
    let (height, width) = a.tile_shape();
    let leaf = |rows: Range<usize>| {
        let depth = product.map_or(0, |(left, _)| left.columns());
        let (mut left_tile, mut norm) = (Tile::new(height.min(rows.len()), depth), 0.0f64);
        a.tiles(rows, (height, width), |tile, block| {
            if let Some((left, right)) = product {
                if block.columns.start == 0 {
                    left.read(&left.whole(block.rows.clone()), &mut left_tile);
                }
                tile.multiply(
                    &left_tile,
                    right,
                    Block { rows: 0..depth, columns: block.columns.clone() },
                    true,
                );
            }
            norm = norm.hypot(tile.norm());
        });
        norm
    };
    reduce(0..a.rows(), a.columns(), (a.rows() / 16).min(16 * height), &leaf, &f64::hypot)
}

/// One column of a product: real, or with real and imaginary parts in turn.
pub(super) enum Column<'a> {
    Single(&'a mut [f32]),
    Double(&'a mut [f64]),
}

impl Column<'_> {
    fn split_at(self, at: usize) -> (Self, Self) {
        match self {
            Self::Single(column) => {
                let (top, bottom) = column.split_at_mut(at);
                (Self::Single(top), Self::Single(bottom))
            }
            Self::Double(column) => {
                let (top, bottom) = column.split_at_mut(at);
                (Self::Double(top), Self::Double(bottom))
            }
        }
    }

    fn write(&mut self, first: usize, step: usize, values: &[f64]) {
        match self {
            Self::Double(column) if step == 1 => {
                column[first..][..values.len()].copy_from_slice(values)
            }
            Self::Double(column) => {
                column[first..].chunks_mut(step).zip(values).for_each(|(x, &v)| x[0] = v)
            }
            Self::Single(column) => {
                column[first..].chunks_mut(step).zip(values).for_each(|(x, &v)| x[0] = v as f32)
            }
        }
    }
}

/// The product `a * right`, written column by column.
pub(super) struct Product<'a> {
    pub(super) a: &'a Source<'a>,
    pub(super) right: &'a Coefficients,
    /// If given, the norm of `a + a * right * back` is measured in place of that of `a`.
    pub(super) back: Option<&'a Coefficients>,
    /// The real columns in one [`Column`].
    pub(super) parts: usize,
}

impl Product<'_> {
    /// Fills `out` with these rows of the product, and returns the measured norm.
    pub(super) fn write(&self, rows: Range<usize>, mut out: Vec<Column>) -> f64 {
        let (parts, (height, width)) = (self.parts, self.a.tile_shape());
        if let Some(middle) = middle(&rows, self.a.columns(), (self.a.rows() / 32).min(16 * height))
        {
            let (top, bottom) = out
                .into_iter()
                .map(|column| column.split_at((middle - rows.start) * parts))
                .unzip();
            let norms = rayon::join(
                || self.write(rows.start..middle, top),
                || self.write(middle..rows.end, bottom),
            );
            return norms.0.hypot(norms.1);
        }
        let count = out.len() * parts;
        let (mut product, mut norm) = (Tile::new(height.min(rows.len()), count), 0.0f64);
        self.a.tiles(rows.clone(), (height, width), |tile, block| {
            let coefficients = Block { rows: block.columns.clone(), columns: 0..count };
            product.multiply(tile, self.right, coefficients, block.columns.start > 0);
            if self.back.is_none() {
                norm = norm.hypot(tile.norm());
            }
            if block.columns.end < self.a.columns() {
                return;
            }
            for j in 0..count {
                let first = (block.rows.start - rows.start) * parts + j % parts;
                out[j / parts].write(first, parts, &product.column(j)[..block.rows.len()]);
            }
            let Some(back) = self.back else { return };
            // The tile at hand goes first, and the others of these rows are still in the cache.
            let earlier = super::source::parts(0..block.columns.start, width);
            for columns in std::iter::once(block.columns.clone()).chain(earlier) {
                if columns != block.columns {
                    tile.upcoming.clear();
                    self.a
                        .read(&Block { rows: block.rows.clone(), columns: columns.clone() }, tile);
                }
                tile.multiply(&product, back, Block { rows: 0..count, columns }, true);
                norm = norm.hypot(tile.norm());
            }
        });
        norm
    }
}

/// The sums of the rows, with random signs, in buckets. One tile of every round of tiles falls into
/// each block of buckets, at a random cyclic shift.
pub(super) struct Sketch<'a> {
    a: &'a Source<'a>,
    /// The blocks of buckets, and the buckets in each.
    pub(super) count: usize,
    pub(super) height: usize,
    turns: Vec<usize>,
    seed: u64,
}

impl<'a> Sketch<'a> {
    /// A sketch with at least `fewest` buckets.
    pub(super) fn new(a: &'a Source<'a>, fewest: usize, seed: u64) -> Self {
        let (height, mut random) = (a.tile_shape().0, ChaCha8Rng::seed_from_u64(seed));
        let count = fewest.div_ceil(height).max(1).next_multiple_of(2);
        let turns = (0..a.rows().div_ceil(count * height)).map(|_| random.next_u32() as usize);
        Self { a, count, height, turns: turns.collect(), seed }
    }

    /// One block of buckets, as tiles side by side.
    pub(super) fn block(&self, index: usize) -> Vec<(Range<usize>, Tile)> {
        // Two tiles must share the cache.
        let width = (self.a.tile_shape().1 / 2).next_multiple_of(8);
        let across: Vec<_> = parts(0..self.a.columns(), width).collect();
        across.into_par_iter().map(|columns| (columns.clone(), self.sums(index, columns))).collect()
    }

    fn sums(&self, index: usize, columns: Range<usize>) -> Tile {
        let Self { a, count, height, .. } = *self;
        let mut random = ChaCha8Rng::seed_from_u64(self.seed);
        random.set_stream(1 + index as u64);
        let [mut sum, mut tile] = [(); 2].map(|()| Tile::new(height, columns.len()));
        let mut signs = vec![0.0; height];
        for (round, turn) in self.turns.iter().enumerate() {
            let first = (round * count + (index + turn % count) % count) * height;
            if first < a.rows() {
                for strip in signs.chunks_mut(STRIP) {
                    let bits = random.next_u32();
                    strip
                        .iter_mut()
                        .enumerate()
                        .for_each(|(i, sign)| *sign = f64::from(bits >> i & 1) * 2.0 - 1.0);
                }
                let rows = first..a.rows().min(first + height);
                a.read(&Block { rows, columns: columns.clone() }, &mut tile);
                sum.add_signed(&tile, &signs, random.next_u32() as usize % height);
            }
        }
        sum
    }
}
