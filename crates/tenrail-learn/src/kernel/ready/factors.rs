//! A sample's subspaces, CP terms or train cores, and how two of each are compared.
//!
//! The chordal distance is that of Signoretto, De Lathauwer and Suykens (2011). The kernels on CP terms
//! are Hao and others' (2013) and He and others' (2014), and that on cores is Chen and others' (2022).

use tenrail_core::{Result, Tensor, TensorView, Truncation};
use tenrail_decomp::{CpAls, CpStart};
use tenrail_linalg::vector::{self, dot};
use tenrail_linalg::{MatRef, Svd, eigh};

use crate::dense::Mat;

/// Closer than this, two numbers are tied, as they often are in binary or symmetric samples. Rounding must
/// not decide between them, or a stored model would predict otherwise on another processor.
const TIE: f64 = 1e-9;

/// Weights that no symmetry of a sample shares, to decide ties by.
fn arbiter(index: usize) -> f64 {
    (index as f64 + 1.0).sin()
}

/// The SVD in which the left vectors of tied values diagonalize the arbiter.
fn svd(a: MatRef<'_, f64>) -> Result<Svd<f64>> {
    let mut parts = tenrail_linalg::svd(a)?;
    let (values, mut first) = (parts.values[..parts.numerical_rank()].to_vec(), 0);
    for tied in values.chunk_by(|larger, smaller| larger - smaller <= TIE * larger) {
        let range = first..first + tied.len();
        first = range.end;
        if tied.len() > 1 {
            let left = parts.u.view().col_range(range.clone())?;
            let mut weighted = left.to_matrix()?;
            weighted.scale_rows(&(0..a.rows()).map(arbiter).collect::<Vec<_>>());
            let turn = eigh(left.transpose().matmul(weighted.view())?.view())?.vectors;
            let left = left.matmul(turn.view())?;
            let right = turn.transpose().matmul(parts.vh.view().row_range(range.clone())?)?;
            parts.u.view_mut().block(0..a.rows(), range.clone())?.copy_from(left.view())?;
            parts.vh.view_mut().block(range, 0..a.cols())?.copy_from(right.view())?;
        }
    }
    Ok(parts)
}

/// For each mode, orthonormal rows that span the leading row space of the unfolding. A vector, whose
/// unfolding has no such space to speak of, gives its own direction.
pub(super) fn subspaces(sample: &TensorView<'_, f64>, rank: usize) -> Result<Vec<Mat>> {
    let space = |mode: usize| {
        let unfolding = sample.unfold(mode)?;
        let mut parts =
            svd(if sample.order() == 1 { unfolding.transpose() } else { unfolding.view() })?;
        let rank = rank.min(parts.numerical_rank());
        parts.vh.truncate_rows(rank.max(1));
        parts.vh.scale(f64::from(rank > 0));
        Ok(parts.vh)
    };
    (0..sample.order()).map(space).collect()
}

/// The dimension of such a space.
pub(super) fn dimension(space: &Mat) -> f64 {
    match space.rows() {
        1 => vector::sum_squares(space.as_slice()).round(),
        rows => rows as f64,
    }
}

/// The squared distance between the projectors onto two such spaces.
pub(super) fn chordal(a: &Mat, b: &Mat) -> f64 {
    let overlap: f64 =
        a.row_iter().flat_map(|u| b.row_iter().map(move |v| dot(u, v).powi(2))).sum();
    (dimension(a) + dimension(b) - 2.0 * overlap).max(0.0)
}

/// The sign that makes the large entries of a unit vector positive, on the whole.
fn sign(values: impl Iterator<Item = f64>) -> f64 {
    let add = |(skew, lean), (i, v): (usize, f64)| (skew + v * v * v, lean + v * arbiter(i));
    let (skew, lean): (f64, f64) = values.enumerate().fold((0.0, 0.0), add);
    if skew.abs() > TIE { skew.signum() } else { lean.signum() }
}

/// For each mode, a row for each CP term. A term's vectors have equal norms, and fixed signs but for
/// that of the largest mode.
pub(crate) fn cp_factors(sample: &TensorView<'_, f64>, rank: usize) -> Result<Vec<Mat>> {
    let (weights, mut factors) = match sample.order() {
        1 => return Ok(vec![sample.unfold(0)?.transpose().to_matrix()?]),
        2 => {
            let mut parts = svd(sample.unfold(0)?.view())?;
            parts.truncate(rank);
            (parts.values, vec![parts.u, parts.vh.transpose().to_matrix()?])
        }
        // A stored model repeats this fit, so it takes no search whose outcome rounding could tip.
        _ => CpAls::new(Truncation::rank(rank))
            .initial(CpStart::Svd)
            .max_iters(50)
            .decompose(sample)?
            .value
            .into_parts(),
    };
    let largest = (0..factors.len()).max_by_key(|&mode| factors[mode].rows()).unwrap_or(0);
    let shares: Vec<f64> =
        weights.iter().map(|w| w.abs().powf(1.0 / factors.len() as f64)).collect();
    let mut carried: Vec<f64> = weights.iter().map(|w| w.signum()).collect();
    for (_, factor) in factors.iter_mut().enumerate().filter(|(mode, _)| *mode != largest) {
        let signs: Vec<f64> =
            (0..shares.len()).map(|r| sign(factor.row_iter().map(|row| row[r]))).collect();
        factor.scale_cols(&signs);
        carried.iter_mut().zip(signs).for_each(|(carried, sign)| *carried *= sign);
    }
    factors[largest].scale_cols(&carried);
    factors.iter_mut().for_each(|factor| factor.scale_cols(&shares));
    factors.iter().map(|factor| factor.transpose().to_matrix()).collect()
}

/// For each core of the TT-SVD, its fibres in rows, by left rank and then right. The singular vectors
/// have fixed signs, and the last core has the norm.
pub(super) fn tt_factors(sample: &TensorView<'_, f64>, rank: usize) -> Result<Vec<Mat>> {
    // `TtSvd` may return a train in any gauge, and this kernel needs the singular vectors themselves.
    let (mut rest, mut cores) = (sample.to_tensor()?.into_matrix(0)?, Vec::new());
    for (mode, &size) in sample.shape().iter().enumerate() {
        let (left, cols) = (rest.rows(), rest.cols() / size);
        let mut core = rest.reshape(left * size, cols)?;
        rest = Mat::zeros(0, 0)?;
        if mode + 1 < sample.order() {
            let mut parts = svd(core.view())?;
            parts.truncate(rank.min(parts.numerical_rank()).max(1));
            (core, rest) = parts.weight_right();
            let signs: Vec<f64> =
                (0..core.cols()).map(|r| sign(core.row_iter().map(|row| row[r]))).collect();
            core.scale_cols(&signs);
            rest.scale_rows(&signs);
        }
        let shape = [left, size, core.cols()];
        cores.push(Tensor::from_matrix(core, &shape)?.permute(&[0, 2, 1])?.into_matrix(2)?);
    }
    Ok(cores)
}

pub(super) fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    // Four sums, so that the loop runs on vectors.
    let ((a_runs, a_rest), (b_runs, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a_runs.iter().zip(b_runs) {
        (0..4).for_each(|k| sums[k] += (a[k] - b[k]) * (a[k] - b[k]));
    }
    sums.iter().sum::<f64>()
        + a_rest.iter().zip(b_rest).map(|(a, b)| (a - b) * (a - b)).sum::<f64>()
}

/// A kernel on the vectors of a mode.
pub(super) type OnVectors<'a> = &'a dyn Fn(usize, &[f64], &[f64]) -> f64;

/// The sum, over all pairs of CP terms, of the product over the modes.
pub(super) fn over_terms(a: &[Mat], b: &[Mat], kernel: OnVectors<'_>) -> f64 {
    let pairs = (0..a[0].rows()).flat_map(|p| (0..b[0].rows()).map(move |q| (p, q)));
    let product = |(p, q)| {
        (0..a.len()).map(|mode| kernel(mode, row(&a[mode], p), row(&b[mode], q))).product::<f64>()
    };
    pairs.map(product).sum()
}

/// The sum, over all pairs of paths through two trains, of the product over the modes.
pub(super) fn over_paths(a: &[Mat], b: &[Mat], kernel: OnVectors<'_>) -> f64 {
    let (mut sums, mut ranks) = (vec![1.0], (1, 1));
    for (mode, (a, b)) in a.iter().zip(b).enumerate() {
        let right = ((a.rows() / ranks.0).max(1), (b.rows() / ranks.1).max(1));
        let mut next = vec![0.0; right.0 * right.1];
        for (p, u) in a.row_iter().enumerate().take(ranks.0 * right.0) {
            for (q, v) in b.row_iter().enumerate().take(ranks.1 * right.1) {
                let before = sums[p / right.0 * ranks.1 + q / right.1];
                next[p % right.0 * right.1 + q % right.1] += before * kernel(mode, u, v);
            }
        }
        (sums, ranks) = (next, right);
    }
    sums[0]
}

/// A row, or nothing beyond the last.
pub(super) fn row(a: &Mat, i: usize) -> &[f64] {
    a.row_iter().nth(i).unwrap_or_default()
}
