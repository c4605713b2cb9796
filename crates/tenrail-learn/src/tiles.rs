//! Matrices over all pairs of samples, built tile by tile across threads, so that each tile is finished
//! while it is in the cache. A symmetric one costs half.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;
use tenrail_core::{MatMut, Result};
use tenrail_linalg::{Cholesky, gemm, vector};

use crate::dense::{Mat, View};

const SIDE: usize = 192;

/// The rows and the columns of a tile.
pub(crate) type Tile = [Range<usize>; 2];

fn span(k: usize, len: usize) -> Range<usize> {
    k * SIDE..len.min((k + 1) * SIDE)
}

/// The matrix of these tiles. If it is `symmetric`, only those up to the diagonal are asked for.
pub(crate) fn tiled(
    (rows, cols): (usize, usize),
    symmetric: bool,
    tile: &(dyn Fn(&Tile) -> Result<Mat> + Sync),
) -> Result<Mat> {
    let mut whole = Mat::zeros(rows, cols)?;
    let strips: Vec<_> =
        whole.as_mut_slice().chunks_mut(SIDE * cols.max(1)).map(Mutex::new).collect();
    let lay = |i: usize, j: usize, values: &Mat| {
        let mut strip = strips[i].lock().unwrap_or_else(PoisonError::into_inner);
        for (row, own) in strip.chunks_mut(cols).zip(values.row_iter()) {
            row[span(j, cols)].copy_from_slice(own);
        }
    };
    let places: Vec<(usize, usize)> = (0..strips.len())
        .flat_map(|i| (0..if symmetric { i + 1 } else { cols.div_ceil(SIDE) }).map(move |j| (i, j)))
        .collect();
    places.into_par_iter().try_for_each(|(i, j)| -> Result<()> {
        let mut values = tile(&[span(i, rows), span(j, cols)])?;
        if symmetric && i == j {
            for p in 0..values.rows() {
                (0..p).for_each(|q| values[(q, p)] = values[(p, q)]);
            }
        } else if symmetric {
            lay(j, i, &values.transpose().to_matrix()?);
        }
        lay(i, j, &values);
        Ok(())
    })?;
    drop(strips);
    Ok(whole)
}

/// `a aᵀ`.
pub(crate) fn row_products(a: View<'_>) -> Result<Mat> {
    tiled((a.rows(), a.rows()), true, &|[rows, cols]| {
        a.row_range(rows.clone())?.matmul(a.row_range(cols.clone())?.transpose())
    })
}

/// `L⁻ᵀ`, which is upper triangular. Leaving out the zeros takes a third of the work of a solve.
pub(crate) fn inverse_root(factor: &Cholesky<f64>) -> Result<Mat> {
    let lower = factor.lower()?;
    let n = lower.rows();
    let diagonal = (0..n.div_ceil(SIDE)).into_par_iter().map(|k| {
        let block = lower.view().block(span(k, n), span(k, n))?.to_matrix()?;
        let (side, mut inverse) = (block.rows(), Mat::identity(block.rows())?);
        for (i, own) in block.row_iter().enumerate() {
            let (above, rest) = inverse.as_mut_slice().split_at_mut(i * side);
            for (j, earlier) in above.chunks(side).enumerate() {
                vector::axpy(-own[j], &earlier[..=j], rest);
            }
            vector::scale(1.0 / own[i], &mut rest[..=i]);
        }
        Ok(inverse)
    });
    let diagonal = diagonal.collect::<Result<Vec<_>>>()?;
    let mut root = Mat::zeros(n, n)?;
    root.as_mut_slice().par_chunks_mut(SIDE * n.max(1)).enumerate().try_for_each(
        |(i, strip)| -> Result<()> {
            let (own, height) = (span(i, n), strip.len() / n);
            MatMut::new(strip, height, n)?
                .block(0..height, own.clone())?
                .copy_from(diagonal[i].transpose())?;
            for (j, inverse) in diagonal.iter().enumerate().skip(i + 1) {
                let known = own.start..j * SIDE;
                let sums = View::new(strip, height, n)?
                    .col_range(known.clone())?
                    .matmul(lower.view().block(span(j, n), known)?.transpose())?;
                let target = MatMut::new(strip, height, n)?.block(0..height, span(j, n))?;
                gemm(-1.0, sums.view(), inverse.transpose(), 0.0, target)?;
            }
            Ok(())
        },
    )?;
    Ok(root)
}

/// The inverse of the matrix that has this factor.
pub(crate) fn inverse(factor: &Cholesky<f64>) -> Result<Mat> {
    let root = inverse_root(factor)?;
    tiled(root.shape(), true, &|[rows, cols]| {
        let part = |own: &Range<usize>| root.view().block(own.clone(), rows.start..root.cols());
        part(rows)?.matmul(part(cols)?.transpose())
    })
}

#[cfg(test)]
mod tests {
    use tenrail_core::Rng;

    use super::*;
    use crate::dense::{distance, gram};

    #[test]
    fn the_inverses_match_solves_within_a_tile_and_beyond() -> Result<()> {
        for n in [1, SIDE, SIDE + 1, 2 * SIDE + 37] {
            let mut a = gram(Mat::random(n, n, &mut Rng::new(0))?.view())?;
            a.add_to_diagonal(0.1);
            let (factor, unit) = (Cholesky::new(a.view())?, Mat::identity(n)?);
            for (fast, plain) in [
                (inverse_root(&factor)?, factor.solve_upper(unit.view())?),
                (inverse(&factor)?, factor.solve(unit.view())?),
            ] {
                assert!(distance(fast.as_slice(), plain.as_slice()) < 1e-12 * plain.norm(), "{n}");
            }
        }
        Ok(())
    }
}
