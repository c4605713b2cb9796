//! Norms of large residuals, from the inner products of their terms.
//!
//! This takes a quarter of the operations of a triangular factor, all in matrix products, but loses
//! half the digits. So a result stands only if it lies far above a bound on its rounding error.

use tenrail_core::{Matrix, Result, Scalar, Tensor, TryVec};
use tenrail_formats::cores::{absorb_left, from_left_unfolding, left_unfolding};
use tenrail_formats::environment::{Environment, Pool, Site};
use tenrail_formats::{Network, Scaled, Tt, TtMatrix};
use tenrail_linalg::{pow2, threads, vector};

use super::Summand;

/// The rank of a residual below which too little is saved.
const LEAST_RANK: usize = 48;
/// The largest rank of an operator that is squared.
pub(super) const OPERATOR_RANK: usize = 16;
/// The most that the bound on its rounding error may be of a squared norm.
pub(super) const TRUSTED: f64 = 2e-3;

/// The norm of each residual, unless it is too small to be trusted, or `expected` to be. All the cores of
/// each train but one must be orthonormal, and its norm at most `length`.
pub(super) fn expanded_norms<T: Scalar>(
    summands: &[Summand<'_, T>],
    length: f64,
    expected: f64,
) -> Result<Option<Vec<Scaled<f64>>>> {
    let mut operators = summands.iter().filter_map(|term| term.operator);
    if summands.iter().map(Summand::rank).sum::<usize>() < LEAST_RANK
        || operators.any(|a| a.train().max_rank() > OPERATOR_RANK)
    {
        return Ok(None);
    }
    let mut size = 0.0;
    for term in summands {
        let weight = term.weights.row_iter().map(vector::norm).fold(0.0, f64::max);
        let operator = term.operator.map_or(Ok(1.0), gross_norm)?;
        size += weight * operator * length;
    }
    let least = size * (T::EPSILON * summands[0].vectors.order() as f64 / TRUSTED).sqrt();
    if !(1e-100..1e100).contains(&least) || least >= expected {
        return Ok(None);
    }
    let squares = squared_norms(summands)?;
    let are_trusted = squares.iter().all(|&square| square.is_finite() && square > least * least);
    Ok(are_trusted.then(|| squares.iter().map(|square| square.sqrt().into()).collect()))
}

/// A bound on the spectral norm that the operator would have if none of its terms cancelled.
fn gross_norm<T: Scalar>(a: &TtMatrix<T>) -> Result<f64> {
    let (channels, exponent) = &gross_norms(a)?[0];
    Ok(pow2::scale(channels[(0, 0)], exponent + a.train().exponent()))
}

/// The same for the cores from each one on, for each channel that enters them, with a power of two.
pub(super) fn gross_norms<T: Scalar>(a: &TtMatrix<T>) -> Result<Vec<(Matrix<f64>, i64)>> {
    let mut tails = vec![(Matrix::<f64>::identity(1)?, 0)];
    for (done, k) in (0..a.order()).rev().enumerate() {
        let (core, values) = (a.core(k)?, a.train().cores()[k].as_slice());
        let [left, rows, cols, right] = [0, 1, 2, 3].map(|mode| core.shape()[mode]);
        let norms = Matrix::from_fn(left, right, |from, to| {
            let at =
                |i: usize, j: usize| values[((from * rows + i) * cols + j) * right + to].modulus();
            let row = |i| (0..cols).map(|j| at(i, j)).sum::<f64>();
            let column = |j| (0..rows).map(|i| at(i, j)).sum::<f64>();
            ((0..rows).map(row).fold(0.0, f64::max) * (0..cols).map(column).fold(0.0, f64::max))
                .sqrt()
        })?;
        let mut channels = norms.matmul(tails[done].0.view())?;
        let exponent = tails[done].1 + pow2::normalize(channels.as_mut_slice()).unwrap_or(0);
        tails.push((channels, exponent));
    }
    tails.reverse();
    Ok(tails)
}

fn squared_norms<T: Scalar>(summands: &[Summand<'_, T>]) -> Result<Vec<f64>> {
    let mut squares = vec![0.0; summands[0].weights.rows()];
    for (k, ket) in summands.iter().enumerate() {
        for (j, bra) in summands[..=k].iter().enumerate() {
            vector::axpy(if j == k { 1.0 } else { 2.0 }, &inner_products(bra, ket)?, &mut squares);
        }
    }
    Ok(squares)
}

/// `a^H b`, with the channels merged that are multiples of each other. Unlike any further reduction, this
/// makes no terms cancel, so the bound on the rounding error holds.
fn squared<T: Scalar>(a: &TtMatrix<T>, b: &TtMatrix<T>) -> Result<TtMatrix<T>> {
    let merged = |train: &Tt<T>| {
        let (mut cores, exponent) = train.reversed()?.into_parts();
        for k in 0..cores.len() - 1 {
            let columns = left_unfolding(&cores[k])?.transpose().to_matrix()?;
            let (kept, weights) = distinct_rows(&columns)?;
            cores[k + 1] = absorb_left(weights.view(), &cores[k + 1])?;
            let columns = left_unfolding(&cores[k])?.to_matrix()?.select_cols(&kept)?;
            cores[k] = from_left_unfolding(columns, &cores[k])?;
        }
        Tt::with_exponent(cores, exponent)
    };
    let train = merged(&merged(a.adjoint()?.matmul(b)?.train())?)?;
    TtMatrix::from_train(train, a.col_sizes(), b.col_sizes())
}

/// The first row and those that are no multiples of earlier ones, and the weight of each in every row.
fn distinct_rows<T: Scalar>(matrix: &Matrix<T>) -> Result<(Vec<usize>, Matrix<T>)> {
    let (rows, mut kept) = (matrix.row_iter().collect::<Vec<_>>(), Vec::<usize>::new());
    let mut weights = Matrix::zeros(rows.len(), rows.len())?;
    for (j, row) in rows.iter().enumerate() {
        let lead = row.iter().position(|&value| value != T::ZERO);
        let multiple = |(place, &i): (usize, &usize)| {
            let factor = lead.map_or(T::ZERO, |at| row[at] * rows[i][at].reciprocal());
            let fits =
                |(&x, &y): (&T, &T)| (x - factor * y).modulus() <= 2.0 * T::EPSILON * x.modulus();
            row.iter().zip(rows[i]).all(fits).then_some((place, factor))
        };
        let (place, factor) =
            kept.iter().enumerate().find_map(multiple).unwrap_or((kept.len(), T::ONE));
        weights[(place, j)] = factor;
        kept.resize(kept.len().max(place + 1), j);
    }
    weights.truncate_rows(kept.len());
    Ok((kept, weights))
}

/// The real part of the inner product of two terms, in each residual.
fn inner_products<T: Scalar>(bra: &Summand<'_, T>, ket: &Summand<'_, T>) -> Result<Vec<f64>> {
    let operator = match (bra.operator, ket.operator) {
        (Some(a), Some(b)) => Some(squared(a, b)?),
        (Some(a), None) => Some(a.adjoint()?),
        (None, b) => b.cloned(),
    };
    let (sizes, pool) = (ket.vectors.shape(), Pool::default());
    let sweep = |mut environment: Environment<T>, count: usize, mirrored: bool| {
        let sites = Site::all(operator.as_ref(), &sizes, mirrored)?;
        for (k, site) in sites.iter().enumerate().take(count) {
            let (bra, ket) = (bra.core(k, mirrored)?, ket.core(k, mirrored)?);
            environment = environment.extend(&bra, site, &ket, &pool)?;
        }
        Ok(environment)
    };
    let trains = [bra, ket].map(|term| term.vectors.train().exponent());
    let exponent = trains[0] + trains[1] + operator.as_ref().map_or(0, |a| a.train().exponent());
    let (ends, count) = ([bra.end(true)?, ket.end(true)?], ket.weights.rows());
    // A sweep from the right serves one residual alone.
    let from_right = if count == 1 { sizes.len() / 2 } else { 0 };
    let end = |row: usize| {
        let shape = [ends[0].dims()[2], 1, ends[1].dims()[2]];
        let at = |side: usize, i: usize| ends[side].values[[row, 0, i]];
        let values = Tensor::from_fn(&shape, |i| at(0, i[0]).conj() * at(1, i[2]))?;
        let end = Environment::new(values, exponent + ends[0].exponent + ends[1].exponent);
        if from_right > 0 { sweep(end, from_right, true) } else { Ok(end) }
    };
    let (left, rights) = threads::both(
        from_right > 0,
        || sweep(Environment::identity(1)?, sizes.len() - from_right, false),
        || (0..count).map(end).try_vec(),
    );
    let left = left?;
    let product = |right: &Environment<T>| {
        let pairs = left.values.as_slice().iter().zip(right.values.as_slice());
        pow2::scale(pairs.map(|(&x, &y)| (x * y).re()).sum::<f64>(), left.exponent + right.exponent)
    };
    Ok(rights?.iter().map(product).collect())
}

#[cfg(test)]
mod tests {
    use tenrail_core::{Complex64 as C, Rng};
    use tenrail_formats::BlockTt;
    use tenrail_formats::operators::SpinChain;

    use super::*;
    use crate::engine::residual_norms;

    fn vectors(count: usize, rank: usize) -> Result<BlockTt<C>> {
        let x = Tt::random(&[[2; 12].as_slice(), &[count]].concat(), rank, &mut Rng::new(1))?;
        BlockTt::from_train(x.normalized()?.orthogonalize(12)?)
    }

    fn agree(terms: &[Summand<'_, C>], tolerance: f64) -> Result<Option<bool>> {
        let plain = residual_norms(terms)?;
        let near = |(fast, &plain): (&Scaled<f64>, _)| (fast.ratio(plain) - 1.0).abs() < tolerance;
        Ok(expanded_norms(terms, 1.0, f64::INFINITY)?.map(|fast| fast.iter().zip(&plain).all(near)))
    }

    #[test]
    fn inner_products_give_the_norms_of_the_triangular_factor_from_their_rank_on() -> Result<()> {
        let rng = &mut Rng::new(2);
        let a = TtMatrix::from_train(Tt::random(&[4; 12], 2, rng)?, &[2; 12], &[2; 12])?;
        let a = a.scale(C::new(0.0, 1e9))?;
        for (count, rank, expected) in [(1, 15, None), (1, 16, Some(true)), (3, 16, Some(true))] {
            let (x, mut weights) = (vectors(count, rank)?, Matrix::random(count, count, rng)?);
            let other = Matrix::random(count, count, rng)?;
            weights.scale(C::from(1e-9 * 64.0 / a.scale(C::from(1e-9))?.norm()?));
            let terms = [Summand::new(&weights, Some(&a), &x), Summand::new(&other, None, &x)];
            assert_eq!(agree(&terms, 1e-12)?, expected);
        }
        Ok(())
    }

    #[test]
    fn a_square_keeps_its_entries_and_its_bound_at_lower_ranks() -> Result<()> {
        let h = SpinChain::new(6).fields(0.3, 0.7).build::<C>()?.scale(C::new(0.3, 0.4))?;
        let (square, dense) = (squared(&h, &h)?, h.to_matrix()?);
        let exact = dense.adjoint().matmul(dense.view())?;
        assert!(Tensor::from(square.to_matrix()?).relative_error(&exact)? < 1e-14);
        assert!(square.train().max_rank() < 20, "{:?}", square.ranks());
        assert!(gross_norm(&square)? <= 1.000001 * gross_norm(&h)?.powi(2));
        Ok(())
    }

    #[test]
    fn a_residual_near_the_rounding_error_is_left_to_the_triangular_factor() -> Result<()> {
        let (h, x) = (SpinChain::new(12).build::<C>()?, vectors(1, 16)?);
        let (plus, minus) = (Matrix::identity(1)?, Matrix::from_vec(1, 1, vec![-C::ONE])?);
        for (gap, expected) in [(1e-3, Some(true)), (3e-5, Some(true)), (3e-6, None), (1e-12, None)]
        {
            let near = h.scale(C::from(1.0 + gap))?;
            let terms = [Summand::new(&plus, Some(&near), &x), Summand::new(&minus, Some(&h), &x)];
            assert_eq!(agree(&terms, 1e-4)?, expected, "{gap}");
            // The terms may as well cancel within one operator.
            assert_eq!(agree(&[Summand::new(&plus, Some(&near.sub(&h)?), &x)], 1e-4)?, expected);
        }
        Ok(())
    }
}
