//! The search for the entries at which a train of a quantized function is worst.
//!
//! It looks at points spread over the whole grid, and at the corners and faces of every cell that the pivots
//! have told apart, or that the train treats as special, and across the boundaries around the points where
//! it is large. From the worst of them it climbs to a local maximum of the error.

use std::collections::BTreeSet;

use tenrail_core::{Control, Matrix, Result, Rng, Scalar};
use tenrail_formats::{Network, Tt};
use tenrail_linalg::vector;

use super::OPERATION;
use super::check::{Peak, spread};
use super::grid::{Grid, Layout};
use super::oracle::{Oracle, Point};
use crate::factors::descending;

/// In multiples of the checks: the points spread over the grid, the most while all are zero, and the
/// most on the edges of cells.
const SPREAD: usize = 4;
const WHILE_ZERO: usize = 256;
const EDGES: usize = 32;
/// The difference from another train gets one point for this many of the checks.
const CHECKS_A_DISPUTE: usize = 10;
/// The points drawn in the bulk of each cell, and the most in all, in multiples of the checks.
const BULK: (usize, usize) = (4, 16);
/// The points from which the error is climbed, and the further ones that are handed to the sweeps.
const CLIMBS: usize = 3;
const MISMATCHES: usize = 12;

/// The leverage from which a cell counts as special: a feature of the train shows in at most 20 such.
const SPECIAL: f64 = 0.05;
/// The points of each kind around which the boundaries are crossed.
const CENTRES: usize = 4;

/// One centre of each kind crosses in several variables at once for this much rank. A peak in several
/// variables has a high rank, and the sweeps then cost more than these points do.
const RANK_A_CENTRE: usize = 12;

/// The modulus of the error at each point.
type Errors<'a> = dyn FnMut(&[Point]) -> Result<Vec<f64>> + 'a;

/// What a search found.
#[derive(Default)]
pub(super) struct Worst {
    /// Local maxima of the error.
    pub(super) peaks: Vec<Peak>,
    /// Points of large error, with those maxima first.
    pub(super) points: Vec<Point>,
    /// The ends of lines through the worst, which lead a sweep from a mismatch to its jump.
    pub(super) ends: Vec<Point>,
}

pub(super) struct Search<'a> {
    pub(super) grid: Grid<'a>,
    pub(super) sizes: &'a [usize],
    /// The pivots of each bond from the left, and from the right.
    pub(super) pivots: &'a [Vec<Vec<Point>>; 2],
    pub(super) checks: usize,
}

impl Search<'_> {
    /// The worst entries of `x`. Where it differs most from `others`, which other sweeps gave, one is wrong.
    pub(super) fn run<T: Scalar>(
        &self,
        oracle: &mut dyn Oracle<T>,
        x: &Tt<T>,
        others: &[Tt<T>],
        control: &Control,
        rng: &mut Rng,
    ) -> Result<Worst> {
        let is_zero = x.scaled_norm()?.is_zero();
        let heavy = if is_zero { Vec::new() } else { x.sample_squared(CENTRES, rng)? };
        let mut errors = |points: &[Point]| {
            control.check(OPERATION)?;
            let indices = points.concat();
            let mut values = oracle.entries(&indices)?;
            if !is_zero {
                vector::axpy(-T::ONE, &x.entries(&indices)?, &mut values);
            }
            Ok(values.into_iter().map(T::modulus).collect())
        };
        let mut heavy: Vec<Point> = heavy.chunks(self.sizes.len()).map(<[usize]>::to_vec).collect();
        let (special, last) = leading_cells(x)?;
        heavy.extend(
            last.iter().step_by(last.len().div_ceil(CENTRES)).filter(|_| !is_zero).cloned(),
        );
        let cells = self.cells(&special);
        let mut probes = self.edges(&heavy, &cells, rng);
        let inside = bulk(x, &cells, BULK.1 * self.checks, rng)?;
        let last = special
            .last()
            .into_iter()
            .flatten()
            .flat_map(|point| self.grid.corners(point, cells.len(), 1));
        probes.extend(inside.into_iter().chain(last).map(|point| (point, Layout::Interleaved(1))));
        for other in others.iter().filter(|&other| other != x) {
            let difference = x.sub(other)?;
            if !difference.scaled_norm()?.is_zero() {
                // A difference that is all rounding noise may have nothing to draw.
                let disputed = difference
                    .sample_squared(self.checks.div_ceil(CHECKS_A_DISPUTE), rng)
                    .unwrap_or_default();
                probes.extend(
                    disputed
                        .chunks(self.sizes.len())
                        .map(|point| (point.to_vec(), Layout::Interleaved(1))),
                );
            }
        }
        self.worst(&mut errors, probes, is_zero, rng)
    }

    /// The worst of `probes` and of points spread over the grid, which are many if the train `is_zero`.
    fn worst(
        &self,
        errors: &mut Errors<'_>,
        mut probes: Vec<(Point, Layout)>,
        is_zero: bool,
        rng: &mut Rng,
    ) -> Result<Worst> {
        let mut found = Vec::new();
        for _ in 0..if is_zero { WHILE_ZERO / SPREAD } else { 1 } {
            let even = spread(self.sizes, SPREAD * self.checks, rng);
            probes.extend(
                even.chunks(self.sizes.len()).map(|point| (point.to_vec(), Layout::Interleaved(1))),
            );
            let (points, layouts): (Vec<Point>, Vec<Layout>) = probes.drain(..).unzip();
            let all = errors(&points)?.into_iter().zip(points.into_iter().zip(layouts));
            found.extend(all.filter(|(error, _)| *error > 0.0));
            if !found.is_empty() {
                break;
            }
        }
        found.sort_by(|a, b| b.0.total_cmp(&a.0));
        found.truncate(CLIMBS + MISMATCHES);
        let mut worst = Worst::default();
        for (error, (point, layout)) in found.iter().take(CLIMBS) {
            let (top, peak) = self.climb(errors, point.clone(), *error)?;
            if worst.points.is_empty() {
                worst.ends =
                    [self.grid.corners(&top, 0, 3), self.grid.line_ends(&top, *layout)].concat();
            }
            worst.points.push(top);
            worst.peaks.push(peak);
        }
        worst.points.extend(found.into_iter().map(|(_, (point, _))| point));
        Ok(worst)
    }

    /// For each bond, the cells that extend a pivot or a `special` cell by one digit. The train is exact if it
    /// is so on the first kind, since it interpolates all others from them.
    fn cells(&self, special: &[Vec<Point>]) -> Vec<Vec<Point>> {
        let origin = vec![vec![0; self.sizes.len()]];
        let children = |k: usize| {
            let parents = if k == 0 {
                origin.clone()
            } else {
                [&self.pivots[0][k - 1][..], &special[k - 1]].concat()
            };
            let child =
                |parent: &Point, digit| [&parent[..k], &[digit], &origin[0][k + 1..]].concat();
            let all = parents
                .iter()
                .flat_map(|parent| (0..self.sizes[k]).map(|digit| child(parent, digit)));
            Vec::from_iter(BTreeSet::from_iter(all))
        };
        (0..special.len()).map(children).collect()
    }

    /// The corners and faces of `cells`, and the points across the boundaries around the `heavy` points, at
    /// which the train is large or special.
    fn edges(&self, heavy: &[Point], cells: &[Vec<Point>], rng: &mut Rng) -> Vec<(Point, Layout)> {
        let ([left, right], origin) = (self.pivots, vec![vec![0; self.sizes.len()]]);
        let count: usize = cells.iter().map(Vec::len).sum();
        // Where the ranks are low, more of the unusual layouts can be afforded.
        let draws = (2 * self.checks / count).clamp(2, 2 * self.sizes.len());
        let (mut edges, most) = (Vec::new(), EDGES * self.checks);
        for (k, right) in right.iter().enumerate() {
            let heavy = heavy.iter().cycle().skip(k).take(right.len().div_ceil(2));
            let typical: Vec<Point> = right
                .iter()
                .chain(heavy)
                .chain(origin.iter().filter(|_| right.is_empty()))
                .cloned()
                .collect();
            let mut here = Vec::new();
            for cell in &cells[k] {
                let corners = self.grid.corners(cell, k + 1, 3).into_iter();
                here.extend(corners.map(|corner| (corner, Layout::Interleaved(1))));
                here.extend(self.grid.faces(cell, k + 1, &typical, draws, rng));
            }
            rng.shuffle(&mut here);
            here.truncate((most - edges.len()) / (left.len() - k));
            edges.append(&mut here);
        }
        let rank = left.iter().map(Vec::len).max().unwrap_or(1);
        let across = heavy
            .iter()
            .enumerate()
            .flat_map(|(k, point)| self.grid.crossings(point, k % CENTRES < rank / RANK_A_CENTRE));
        edges.extend(across.map(|point| (point, Layout::Interleaved(1))));
        edges.sort_unstable();
        edges.dedup_by(|a, b| a.0 == b.0);
        edges
    }

    /// Steepest ascent by single digits, and across a boundary where none of them gains.
    fn climb(
        &self,
        errors: &mut Errors<'_>,
        mut point: Point,
        mut error: f64,
    ) -> Result<(Point, Peak)> {
        /// A step must raise the error by this factor: a gentler slope leads to no narrow peak.
        const GAIN: f64 = 1.5;
        let higher = |values: &[f64], error: f64| {
            (0..values.len())
                .max_by(|&a, &b| values[a].total_cmp(&values[b]))
                .filter(|&at| values[at] > GAIN * error)
        };
        let mut steps_left = self.sizes.len();
        loop {
            let mut others = self.grid.neighbours(&point);
            let mut values = errors(&others)?;
            let peak = Peak::new(self.sizes, &point, error, &values);
            if higher(&values, error).is_none() {
                others = self.grid.crossings(&point, false);
                values = errors(&others)?;
            }
            match higher(&values, error).filter(|_| steps_left > 0) {
                Some(at) => (point, error) = (others.swap_remove(at), values[at]),
                None => return Ok((point, peak)),
            }
            steps_left -= 1;
        }
    }
}

/// For each bond, the cells whose leverage is [`SPECIAL`], and then the leading cells of the last bond.
///
/// A cell has a high leverage if few others are like it. The pivots hold one of each kind, and this finds the
/// rest: a train may give a cell a copy of another's jump, where its own is only near.
fn leading_cells<T: Scalar>(x: &Tt<T>) -> Result<(Vec<Vec<Point>>, Vec<Point>)> {
    let (cores, beam) = (x.orthogonalize(x.order() - 1)?.into_parts().0, 4 * x.max_rank());
    let (mut heads, mut cells, mut special) =
        (Matrix::identity(1)?, vec![vec![0; cores.len()]], Vec::new());
    for (k, core) in cores[..cores.len() - 1].iter().enumerate() {
        let (size, rank) = (core.shape()[1], core.shape()[2]);
        let all = heads.matmul(core.matrix(1)?)?.reshape(heads.rows() * size, rank)?;
        let leverages: Vec<f64> = all.row_iter().map(vector::sum_squares).collect();
        let mut kept = descending(&leverages);
        kept.truncate(beam);
        let cell = |&row: &usize| {
            let mut cell = cells[row / size].clone();
            cell[k] = row % size;
            cell
        };
        special.push(kept.iter().take_while(|&&row| leverages[row] >= SPECIAL).map(cell).collect());
        cells = kept.iter().map(cell).collect();
        heads = Matrix::from_fn(kept.len(), rank, |i, j| all[(kept[i], j)])?;
    }
    Ok((special, cells))
}

/// Up to `most` points in the `cells` of each bond, drawn by the train's squared entries there. A cell that
/// holds only a faint tail is so checked where it matters.
fn bulk<T: Scalar>(
    x: &Tt<T>,
    cells: &[Vec<Point>],
    most: usize,
    rng: &mut Rng,
) -> Result<Vec<Point>> {
    let all =
        cells.iter().enumerate().flat_map(|(k, cells)| cells.iter().map(move |cell| (k, cell)));
    let mut draws: Vec<_> = all.flat_map(|cell| [cell; BULK.0]).collect();
    rng.shuffle(&mut draws);
    draws.truncate(most);
    let mut points: Vec<Point> = draws.iter().map(|(_, cell)| cell.to_vec()).collect();
    let mut heads = Matrix::from_fn(points.len(), 1, |_, _| T::ONE)?;
    for (k, core) in x.orthogonalize(0)?.cores().iter().enumerate() {
        let (all, rank) = (heads.matmul(core.matrix(1)?)?, core.shape()[2]);
        heads = Matrix::zeros(points.len(), rank)?;
        for (((head, slices), point), (fixed, _)) in
            heads.rows_mut().zip(all.row_iter()).zip(&mut points).zip(&draws)
        {
            if k > *fixed {
                let mut left = rng.uniform() * vector::sum_squares(slices);
                let is_drawn = |slice: &[T]| {
                    left -= vector::sum_squares(slice);
                    left < 0.0
                };
                point[k] = slices.chunks(rank).position(is_drawn).unwrap_or(0);
            }
            head.copy_from_slice(&slices[point[k] * rank..][..rank]);
            vector::normalize(head);
        }
    }
    Ok(points)
}
