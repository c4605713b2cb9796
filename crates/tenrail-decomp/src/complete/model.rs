//! What completion needs of a format: given the rest, an entry is linear in one slice of one mode's factor.

use tenrail_core::{Matrix, Result, Rng, Scalar, TryVec};
use tenrail_formats::AnyNetwork;

use super::entries::Entries;

/// A factorization of any format. The search is compiled once for all of them.
pub(super) type Boxed<T> = Box<dyn Factorization<T>>;

/// Makes the factorization of rank one with these columns, one for each mode.
pub(super) type RankOne<T> = fn(Vec<Matrix<T>>) -> Result<Boxed<T>>;

impl<T: Scalar> Clone for Boxed<T> {
    fn clone(&self) -> Self {
        self.boxed()
    }
}

/// A factorization of these ranks, in random directions.
pub(super) fn random<T: Scalar>(
    rank_one: RankOne<T>,
    sizes: &[usize],
    ranks: &[usize],
    rng: &mut Rng,
) -> Result<Boxed<T>> {
    let columns = sizes.iter().map(|&size| Matrix::random(size, 1, rng));
    let mut model = rank_one(columns.try_vec()?)?;
    for (bond, &rank) in ranks.iter().enumerate().filter(|&(_, &rank)| rank > 1) {
        model.grow(bond, rank, rng)?;
    }
    for (mode, &size) in sizes.iter().enumerate() {
        model.set_slices(mode, Matrix::random(size, model.slices(mode).cols(), rng)?);
    }
    Ok(model)
}

pub(super) trait Factorization<T: Scalar>: Sync {
    fn boxed(&self) -> Boxed<T>;

    /// The network of `scale * self`.
    fn network(&self, scale: f64) -> Result<AnyNetwork<T>>;

    /// The rank of each bond.
    fn ranks(&self) -> Vec<usize>;

    /// The largest rank that each bond can use.
    fn full_ranks(&self, sizes: &[usize]) -> Vec<usize>;

    /// The free parameters at these ranks.
    fn freedom(&self, sizes: &[usize], ranks: &[usize]) -> f64;

    /// The unknowns of `mode`, a row for each index.
    fn slices(&self, mode: usize) -> &Matrix<T>;

    fn set_slices(&mut self, mode: usize, slices: Matrix<T>);

    /// Readies the model for [`design`](Self::design) at `mode`.
    fn prepare(&mut self, _data: &Entries<'_, T>, _mode: usize) -> Result<()> {
        Ok(())
    }

    /// For each of these entries, the row whose product with its slice of `mode` is the model's value.
    fn design(&self, data: &Entries<'_, T>, mode: usize, entries: &[usize]) -> Result<Matrix<T>>;

    /// Improves the unknowns that belong to no mode.
    fn refit_core(&mut self, _data: &Entries<'_, T>, _ridge: f64) -> Result<()> {
        Ok(())
    }

    /// Shares the size of each component evenly among the factors that carry it.
    fn balance(&mut self) -> Result<()>;

    /// Raises the rank of `bond` and leaves the tensor much as it is. Returns the modes that hold the
    /// new unknowns, in the order in which to solve for them.
    fn grow(&mut self, bond: usize, rank: usize, rng: &mut Rng) -> Result<Vec<usize>>;

    /// The model without the components that are smaller than this part of it.
    fn pruned(&self, tolerance: f64) -> Result<Boxed<T>>;
}

/// `matrix` with `count` more columns, of normal entries of this size.
pub(super) fn widened<T: Scalar>(
    matrix: &Matrix<T>,
    count: usize,
    size: f64,
    rng: &mut Rng,
) -> Result<Matrix<T>> {
    let mut more = Matrix::random(matrix.rows(), count, rng)?;
    more.scale(T::from_f64(size));
    Matrix::hstack(&[matrix.view(), more.view()])
}

/// The size of the entries of a new component, beside data whose mean square is 1.
pub(super) const FRESH: f64 = 0.5;

/// Factors `left * right` afresh, so that both carry the roots of its singular values.
pub(super) fn balanced<T: Scalar>(
    left: &Matrix<T>,
    right: &Matrix<T>,
) -> Result<(Matrix<T>, Matrix<T>)> {
    let (left, right) = (tenrail_linalg::qr(left.view())?, tenrail_linalg::lq(right.view())?);
    let mut parts = tenrail_linalg::svd(left.r.matmul(right.l.view())?.view())?;
    parts.values.iter_mut().for_each(|value| *value = value.sqrt());
    parts.u.scale_cols(&parts.values);
    let (u, vh) = parts.weight_right();
    Ok((left.q.matmul(u.view())?, vh.matmul(right.q.view())?))
}
