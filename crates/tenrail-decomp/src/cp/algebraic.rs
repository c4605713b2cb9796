//! CP from the eigenvectors of a matrix pencil (Leurgans, Ross and Abel, 1993).
//!
//! It is exact for noiseless data whenever the modes fall into three groups, two of which span at
//! least `rank` dimensions, and the third at least two.

use tenrail_core::{Matrix, Result, Rng, Scalar, Tensor, TensorView, Truncation, shape};
use tenrail_formats::Network;
use tenrail_linalg::{Eigen, eig, pinv, svd};

use crate::factors::Factors;
use crate::tucker::Hosvd;

/// An order of the modes, and the number of modes in each of the first two groups.
fn groups(sizes: &[usize], rank: usize) -> Option<(Vec<usize>, [usize; 2])> {
    let mut free: Vec<usize> = (0..sizes.len()).collect();
    free.sort_by_key(|&mode| std::cmp::Reverse(sizes[mode]));
    let (mut order, mut counts) = (Vec::new(), [0; 2]);
    for count in &mut counts {
        let mut span = 1;
        while span < rank || *count == 0 {
            // The smallest mode that completes the group, or else the largest.
            let place = free.iter().rposition(|&mode| span * sizes[mode] >= rank).unwrap_or(0);
            span *= sizes[*free.get(place)?];
            order.push(free.remove(place));
            *count += 1;
        }
    }
    let distinct = rank == 1 || free.iter().any(|&mode| sizes[mode] > 1);
    distinct.then(|| ([order, free].concat(), counts))
}

/// At most `rank` terms, or `None` if the shape does not allow the method.
pub(crate) fn algebraic<T: Scalar>(
    x: &TensorView<'_, T>,
    rank: usize,
    rng: &mut Rng,
) -> Result<Option<Factors<T>>> {
    let Some((order, [first, second])) = groups(x.shape(), rank) else { return Ok(None) };
    let x = x.permute(&order)?.to_tensor()?;
    let sizes = x.shape();
    let (rows, cols) = (
        shape::saturating_len(&sizes[..first]),
        shape::saturating_len(&sizes[first..first + second]),
    );
    let unfolding = x.matrix(first + second)?;
    let mixed = unfolding.matmul(Matrix::random(unfolding.cols(), 2, rng)?.view())?;
    let pencil = Tensor::from_matrix(mixed, &[rows, cols, 2])?;
    let spaces = Hosvd::new(Truncation::ranks(&[rank, rank, 2])).decompose(&pencil)?.value;
    let found = spaces.ranks()[0].min(spaces.ranks()[1]);
    let [left, right] = [0, 1].map(|mode| spaces.factors()[mode].view().col_range(0..found));
    let (left, right) = (left?, right?);
    let slice = |k: usize| {
        left.adjoint().matmul(pencil.view().select(2, k)?.unfold(0)?.view())?.matmul(right.conj())
    };
    let Ok(pairs) = eig(slice(0)?.matmul(pinv(slice(1)?.view())?.view())?.view()) else {
        return Ok(None);
    };

    let leading = left.matmul(eigenvectors(&pairs)?.view())?;
    let trailing = pinv(leading.view())?.matmul(x.matrix(first)?)?;
    let mut grouped = split_rank_one(&leading.transpose().to_matrix()?, &sizes[..first])?;
    grouped.extend(split_rank_one(&trailing, &sizes[first..])?);
    Ok(Some(
        shape::inverse_order(&order)?.into_iter().map(|place| grouped[place].clone()).collect(),
    ))
}

/// The eigenvectors in the type of the data. Real data takes the real and imaginary parts of a complex pair.
pub(super) fn eigenvectors<T: Scalar>(pairs: &Eigen) -> Result<Matrix<T>> {
    let found = pairs.values.len();
    let mut vectors = Matrix::zeros(found, found)?;
    for (j, value) in pairs.values.iter().enumerate() {
        let column = (0..found).map(|i| pairs.vectors[(i, j)]);
        let peak =
            column.clone().max_by(|a, b| a.norm().total_cmp(&b.norm())).unwrap_or_default().phase();
        let imaginary = !T::IS_COMPLEX
            && value.im < 0.0
            && column.clone().any(|entry| (entry / peak).im.abs() > 1e-4);
        for (i, entry) in column.map(|entry| entry * Scalar::conj(peak)).enumerate() {
            vectors[(i, j)] = if imaginary { T::from_f64(entry.im) } else { entry.cast() };
        }
    }
    Ok(vectors)
}

/// Factors whose column `j` are the vectors of a rank-one tensor close to row `j` of `terms`.
pub(super) fn split_rank_one<T: Scalar>(terms: &Matrix<T>, sizes: &[usize]) -> Result<Factors<T>> {
    let mut factors = crate::factors::zeros(sizes, terms.rows())?;
    for (j, term) in terms.row_iter().enumerate() {
        let mut rest = term.to_vec();
        for (mode, (factor, &size)) in factors.iter_mut().zip(sizes).enumerate() {
            let column = if mode + 1 == sizes.len() {
                std::mem::take(&mut rest)
            } else {
                let mut parts = svd(tenrail_core::MatRef::new(&rest, size, rest.len() / size)?)?;
                parts.truncate(1);
                let (column, row) = parts.weight_right();
                rest = row.into_vec();
                column.into_vec()
            };
            column.into_iter().enumerate().for_each(|(i, entry)| factor[(i, j)] = entry);
        }
    }
    Ok(factors)
}
