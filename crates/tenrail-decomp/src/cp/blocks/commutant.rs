//! An algebraic start for blocks that are independent in two modes (Domanov, Vervliet, Evert and
//! De Lathauwer, 2024).
//!
//! A pair of matrices that act alike on the tensor, one in each of those modes, scales each block by a
//! number of its own. So the eigenspaces of a random such pair are the blocks' subspaces.

use tenrail_core::{
    Complex64, MatRef, Matrix, Result, Rng, Scalar, Tensor, TryVec, contract, mode_product,
};
use tenrail_linalg::{eig, eigh, pinv, svd};

use crate::cp::algebraic::eigenvectors;
use crate::cp::diagnostics::best_assignment;
use crate::factors::Factors;

/// The most unknowns in a pair of matrices. Finding it costs their cube.
const MOST_UNKNOWNS: usize = 1300;

/// For each mode, the bases of the blocks side by side, or `None` if the method does not apply.
pub(super) fn bases<T: Scalar>(
    core: &Tensor<T>,
    ranks: &[Vec<usize>],
    rng: &mut Rng,
) -> Result<Option<Factors<T>>> {
    let sizes = core.shape();
    let mut modes: Vec<usize> = (0..core.order())
        .filter(|&mode| ranks.iter().map(|ranks| ranks[mode]).sum::<usize>() == sizes[mode])
        .collect();
    modes.sort_by_key(|&mode| sizes[mode]);
    let [first, second, ..] = modes[..] else { return Ok(None) };
    let (rows, cols) = (sizes[first], sizes[second]);
    if rows * rows + cols * cols > MOST_UNKNOWNS || core.order() < 3 {
        return Ok(None);
    }
    // A block may itself fall into smaller pieces, each with a number of its own.
    let solutions = eigh(normal_matrix(core, first, second)?.view())?;
    let floor = 100.0 * T::EPSILON * solutions.values[solutions.values.len() - 1];
    let gap = |&count: &usize| {
        solutions.values[count].max(floor) / solutions.values[count - 1].max(floor)
    };
    let count = (ranks.len()..=rows).max_by(|a, b| gap(a).total_cmp(&gap(b))).unwrap_or(rows);
    let pair = solutions
        .vectors
        .view()
        .col_range(0..count)?
        .matmul(Matrix::random(count, 1, rng)?.view())?;
    let Ok(pairs) = eig(MatRef::new(pair.as_slice(), rows, rows)?) else { return Ok(None) };
    let vectors = eigenvectors::<T>(&pairs)?;
    let separated = mode_product(core, first, pinv(vectors.view())?.view())?;

    let (mut pieces, mut best) = (groups(&pairs.values, count), (f64::NEG_INFINITY, None));
    for _ in 0..if count > ranks.len() { 30 } else { 1 } {
        rng.shuffle(&mut pieces);
        let mut bins = vec![Vec::new(); ranks.len()];
        for piece in &pieces {
            let room = |&block: &usize| ranks[block][first].saturating_sub(bins[block].len());
            let block =
                (0..ranks.len()).filter(|block| room(block) >= piece.len()).min_by_key(room);
            bins[block.unwrap_or(0)].extend(piece);
        }
        let block = |bin: &Vec<usize>| {
            let mut basis = vectors.clone();
            basis.scale_cols(&(0..rows).map(|j| f64::from(bin.contains(&j))).collect::<Vec<_>>());
            mode_product(&separated, first, basis.view())
        };
        let bins = if count > ranks.len() { &bins } else { &pieces };
        let (gain, bases) = subspaces(&bins.iter().map(block).try_vec()?, ranks)?;
        best = if gain > best.0 { (gain, bases) } else { best };
    }
    Ok(best.1)
}

/// Gives each block the ranks at which its singular values fall most sharply. Returns the sum of the
/// logarithms of those falls, and the singular vectors, if there are enough of them.
fn subspaces<T: Scalar>(
    blocks: &[Tensor<T>],
    ranks: &[Vec<usize>],
) -> Result<(f64, Option<Factors<T>>)> {
    let modes = 0..ranks[0].len();
    let spectra = |block: &Tensor<T>| {
        modes.clone().map(|mode| svd(block.view().unfold(mode)?.view())).collect()
    };
    let found = blocks.iter().map(spectra).collect::<Result<Vec<Vec<_>>>>()?;
    let fall = |values: &[f64], rank: usize| {
        let at = |k: usize| values.get(k).unwrap_or(&0.0) + 1e-8 * values[0] + f64::MIN_POSITIVE;
        at(rank - 1).ln() - at(rank).ln()
    };
    let gain = |block: usize, j: usize| {
        found[j].iter().zip(&ranks[block]).map(|(parts, &rank)| fall(&parts.values, rank)).sum()
    };
    let pairing = best_assignment(&Matrix::from_fn(ranks.len(), found.len(), gain)?);
    let side_by_side = |mode: usize| {
        let columns = pairing
            .iter()
            .zip(ranks)
            .map(|(&j, ranks)| found[j][mode].u.view().col_range(0..ranks[mode]));
        Matrix::hstack(&columns.try_vec()?)
    };
    let total = pairing.iter().enumerate().map(|(block, &j)| gain(block, j)).sum();
    Ok((total, modes.map(side_by_side).try_vec().ok()))
}

/// The normal matrix of `(a, b) -> core ×first a - core ×second b`, with both matrices read row by row.
fn normal_matrix<T: Scalar>(core: &Tensor<T>, first: usize, second: usize) -> Result<Matrix<T>> {
    let others: Vec<usize> =
        (0..core.order()).filter(|mode| ![first, second].contains(mode)).collect();
    let products = contract(&core.conj(), &others, core, &others)?;
    let products = if first < second { products } else { products.permute(&[1, 0, 3, 2])? };
    let (rows, cols) = (core.shape()[first], core.shape()[second]);
    let mut normal = Matrix::zeros(rows * rows + cols * cols, rows * rows + cols * cols)?;
    for (i, j) in (0..rows).flat_map(|i| (0..rows).map(move |j| (i, j))) {
        for (k, l) in (0..cols).flat_map(|k| (0..cols).map(move |l| (k, l))) {
            let (product, own, other) =
                (products[[i, k, j, l]], j * rows + i, rows * rows + k * cols + l);
            (normal[(own, other)], normal[(other, own)]) = (-product, -product.conj());
            if k == l {
                (0..rows).for_each(|a| normal[(a * rows + i, a * rows + j)] += product);
            }
            if i == j {
                (0..cols).for_each(|b| {
                    normal[(rows * rows + b * cols + k, rows * rows + b * cols + l)] += product
                });
            }
        }
    }
    Ok(normal)
}

/// `count` groups of the positions of `values`, made by joining the closest values first.
fn groups(values: &[Complex64], count: usize) -> Vec<Vec<usize>> {
    let mut links: Vec<(usize, usize)> =
        (0..values.len()).flat_map(|i| (0..i).map(move |j| (i, j))).collect();
    let gap = |&(i, j): &(usize, usize)| (values[i] - values[j]).norm();
    links.sort_by(|a, b| gap(a).total_cmp(&gap(b)));
    let mut groups: Vec<Vec<usize>> = (0..values.len()).map(|i| vec![i]).collect();
    for (i, j) in links {
        let [a, b] = [i, j]
            .map(|member| groups.iter().position(|group| group.contains(&member)).unwrap_or(0));
        if a != b && groups.len() > count {
            let joined = groups.remove(a.max(b));
            groups[a.min(b)].extend(joined);
        }
    }
    groups
}
