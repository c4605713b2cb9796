//! Householder reflections that fold a tile into a triangular factor.
//!
//! A reflector acts on one row of the factor and on the whole tile, and its vector is the tile's
//! column as it stands, so nothing is stored or normalized. Reflectors are applied a panel at a time.

use num_complex::Complex64;
use pulp::{Simd, WithSimd};

use super::products::{Pace, dots, vectors};
use super::tile::{PANEL, Tile};
use crate::simd::arch;

/// A column with a smaller sum of squares counts as zero. The matrix's own is above 1e-200.
const NEGLIGIBLE: f64 = 1e-280;

/// Replaces `factor`, which is upper triangular and `tile.columns` square, by the triangular factor
/// of itself stacked on the tile. The tile is overwritten.
pub(super) fn absorb(factor: &mut [f64], tile: &mut Tile) {
    arch().dispatch(Absorb { factor, tile });
}

struct Absorb<'a> {
    factor: &'a mut [f64],
    tile: &'a mut Tile,
}

/// The reflectors `I - weight * u * u^T` of a panel, where `u` is `head` on top of a tile column.
#[derive(Default)]
struct Reflectors {
    head: [f64; PANEL],
    weight: [f64; PANEL],
    /// Below the diagonal, the inner products of the panel's finished columns.
    overlap: [[f64; PANEL]; PANEL],
}

impl Absorb<'_> {
    #[inline(always)]
    fn run<S: Simd, const WIDTH: usize>(self, simd: S) {
        let Tile { stride, rows, columns, .. } = *self.tile;
        let lines = std::mem::take(&mut self.tile.upcoming);
        let turns = columns * (columns - PANEL) * rows / (2 * PANEL * WIDTH * 4 * S::F64_LANES);
        let pace = &mut Pace::new(&lines, turns);
        for first in (0..columns).step_by(PANEL) {
            let (panel, rest) =
                self.tile.entries_mut()[first * stride..].split_at_mut(PANEL * stride);
            let factor = &mut self.factor[first * columns + first..];
            let reflectors = factor_panel(simd, panel, stride, rows, factor, columns);
            let panel = vectors::<S, PANEL>(panel, stride, rows);
            for (b, block) in rest.chunks_exact_mut(WIDTH * stride).enumerate() {
                let mut steps = dots(simd, panel, vectors::<S, WIDTH>(block, stride, rows), pace);
                for i in 0..PANEL {
                    let top = &mut factor[i * columns + PANEL + b * WIDTH..][..WIDTH];
                    for j in 0..WIDTH {
                        let mut product = steps[i][j] + reflectors.head[i] * top[j];
                        for (overlap, earlier) in reflectors.overlap[i].iter().zip(&steps[..i]) {
                            product += overlap * earlier[j];
                        }
                        steps[i][j] = -reflectors.weight[i] * product;
                        top[j] += steps[i][j] * reflectors.head[i];
                    }
                }
                add_combinations(simd, panel, steps, block, stride);
            }
        }
        self.tile.upcoming = lines;
    }
}

impl WithSimd for Absorb<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        if S::REGISTER_COUNT >= 32 { self.run::<S, 4>(simd) } else { self.run::<S, 2>(simd) }
    }
}

/// Eliminates a panel's columns one by one. `factor` starts at the panel's diagonal entry.
#[inline(always)]
fn factor_panel<S: Simd>(
    simd: S,
    panel: &mut [f64],
    stride: usize,
    rows: usize,
    factor: &mut [f64],
    columns: usize,
) -> Reflectors {
    let mut reflectors = Reflectors::default();
    for i in 0..PANEL {
        let all = vectors::<S, PANEL>(panel, stride, rows);
        let [products] = dots(simd, [all[i]], all, &mut Pace::default());
        if products[i] < NEGLIGIBLE {
            continue;
        }
        let top = &mut factor[i * columns..][..PANEL];
        let norm = (top[i] * top[i] + products[i]).sqrt().copysign(top[i]);
        let head = top[i] + norm;
        let weight = 1.0 / (norm * head);
        top[i] = -norm;
        (reflectors.head[i], reflectors.weight[i], reflectors.overlap[i]) =
            (head, weight, products);
        let (done, rest) = panel.split_at_mut((i + 1) * stride);
        let column = vectors::<S, 1>(&done[i * stride..], stride, rows);
        for (j, target) in (i + 1..PANEL).zip(rest.chunks_exact_mut(stride)) {
            let step = -weight * (products[j] + head * top[j]);
            top[j] += step * head;
            add_combinations(simd, column, [[step]], target, stride);
        }
    }
    reflectors
}

/// Adds `columns * weights` to the first `B` columns of `block`.
#[inline(always)]
fn add_combinations<S: Simd, const A: usize, const B: usize>(
    simd: S,
    mut columns: [&[S::f64s]; A],
    weights: [[f64; B]; A],
    block: &mut [f64],
    stride: usize,
) {
    let length = columns[0].len();
    for column in &mut columns {
        *column = &column[..length];
    }
    let mut splats = [[simd.splat_f64s(0.0); B]; A];
    for i in 0..A {
        for j in 0..B {
            splats[i][j] = simd.splat_f64s(weights[i][j]);
        }
    }
    let mut rest = S::as_mut_simd_f64s(block).0;
    let mut targets: [&mut [S::f64s]; B] = std::array::from_fn(|_| Default::default());
    for target in &mut targets {
        let (column, tail) = rest.split_at_mut(stride / S::F64_LANES);
        (*target, rest) = (&mut column[..length], tail);
    }
    for row in 0..length {
        let mut entries = [simd.splat_f64s(0.0); A];
        for i in 0..A {
            entries[i] = columns[i][row];
        }
        for j in 0..B {
            let mut sum = targets[j][row];
            for i in 0..A {
                sum = simd.mul_add_e_f64s(entries[i], splats[i][j], sum);
            }
            targets[j][row] = sum;
        }
    }
}

/// Makes the first `n` rows of a row-major `2n x n` matrix its triangular factor. Column `j` must be
/// zero below row `2j + 1`, as it is in the real factor of interleaved real and imaginary parts.
pub(super) fn close_staircase(matrix: &mut [Complex64], n: usize) {
    let mut products = vec![Complex64::ZERO; n];
    for j in 0..n {
        let rows = &mut matrix[j * n..(2 * j + 2) * n];
        let squares: f64 = rows.chunks_exact(n).map(|row| row[j].norm_sqr()).sum();
        let top = rows[j];
        let diagonal = Complex64::from_polar(squares.sqrt(), top.arg());
        if squares >= NEGLIGIBLE {
            rows[j] += diagonal;
            let weight = 1.0 / (squares + squares.sqrt() * top.norm());
            products.fill(Complex64::ZERO);
            for row in rows.chunks_exact(n) {
                let entry = row[j].conj();
                products[j + 1..]
                    .iter_mut()
                    .zip(&row[j + 1..])
                    .for_each(|(sum, x)| *sum += entry * x);
            }
            for row in rows.chunks_exact_mut(n) {
                let entry = row[j] * weight;
                row[j + 1..]
                    .iter_mut()
                    .zip(&products[j + 1..])
                    .for_each(|(x, sum)| *x -= entry * sum);
            }
        }
        rows.chunks_exact_mut(n).for_each(|row| row[j] = Complex64::ZERO);
        rows[j] = -diagonal;
    }
}
