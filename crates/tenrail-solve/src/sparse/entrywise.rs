//! Functions of the entries of a train: exact while all can be visited, and by cross approximation beyond.

use tenrail_core::optim::prox::soft_threshold;
use tenrail_core::{Control, Matrix, Result, Rng, Scalar, Truncation, shape};
use tenrail_decomp::{Cross, TtSvd};
use tenrail_formats::cores::{right_rank, right_unfolding};
use tenrail_formats::{Network, Tt, TtMatrix};
use tenrail_linalg::{pow2, vector};

use crate::engine::settings::Sweeps;

/// The most entries that are all evaluated.
const EXACT: usize = 1 << 18;
/// The draws by squared modulus that lead a cross approximation to the large entries.
const DRAWS: usize = 64;
/// The least number of largest entries that lead it too.
const LEAST_HINTS: usize = 32;
/// The most slices that the search for large entries follows.
pub(super) const BEAM: usize = 2048;

/// An index, and the value there.
pub(super) type Entry<T> = (Vec<usize>, T);

/// Whether [`entrywise`] is exact for this shape.
pub(super) fn is_exact(sizes: &[usize]) -> bool {
    shape::saturating_len(sizes) <= EXACT
}

/// The train of `f(x)`, entry by entry, and the relative error that the caps caused.
pub(super) fn entrywise<T: Scalar>(
    x: &Tt<T>,
    sweeps: &Sweeps,
    f: &(dyn Fn(T) -> T + Sync),
) -> Result<(Tt<T>, f64)> {
    let caps = sweeps.caps(x.order())?;
    let truncation = if caps.is_empty() { Truncation::exact() } else { Truncation::ranks(&caps) };
    let fit = if is_exact(&x.shape()) {
        TtSvd::new(truncation).decompose(&x.to_dense()?.map(f))?
    } else if x.scaled_norm()?.is_zero() {
        return Ok((Tt::ones(&x.shape())?.scale(f(T::ZERO))?, 0.0));
    } else {
        let cross = Cross::new(truncation.with_tolerance(1e3 * T::EPSILON))
            .checks(100)
            .max_iters(8)
            .seed(sweeps.seed)
            .control(sweeps.control.silent());
        cross.hints(&hints(x, f, sweeps)?).map(&[x], |values| f(values[0]))?
    };
    let is_capped = fit.value.ranks().iter().zip(&caps).any(|(rank, cap)| rank >= cap);
    let is_cut = is_capped && fit.report.error > 1e3 * T::EPSILON;
    Ok((fit.value, if is_cut { fit.report.error } else { 0.0 }))
}

/// The soft threshold of `x`, the diagonal operator of its moduli, and the norm that the caps cut off.
pub(super) fn shrink<T: Scalar>(
    x: &Tt<T>,
    threshold: f64,
    sweeps: &Sweeps,
) -> Result<(Tt<T>, TtMatrix<T>, f64)> {
    let (shrunk, cut) = entrywise(x, sweeps, &|value| soft_threshold(value, threshold))?;
    let (moduli, _) = entrywise(&shrunk, sweeps, &|value| T::from_f64(value.modulus()))?;
    let lost = cut * shrunk.norm()? / (1.0 - cut * cut).max(T::EPSILON).sqrt();
    Ok((shrunk, TtMatrix::from_diagonal(&moduli)?, lost))
}

/// Indices at which `x` is large: its largest entries, for as long as `f` tells them from zero, and draws.
fn hints<T: Scalar>(x: &Tt<T>, f: &dyn Fn(T) -> T, sweeps: &Sweeps) -> Result<Vec<usize>> {
    let draws = x.sample_squared(DRAWS, &mut Rng::new(sweeps.seed))?;
    let mut found: Vec<Vec<usize>> = draws.chunks(x.order()).map(<[usize]>::to_vec).collect();
    let most = LEAST_HINTS.max(x.max_rank());
    let (large, _) = entries_above(x, noise(x)?, 2 * most, &sweeps.control)?;
    let large = large.into_iter().take(most).take_while(|entry| f(entry.1) != f(T::ZERO));
    found.extend(large.map(|entry| entry.0));
    found.sort();
    found.dedup();
    Ok(found.concat())
}

/// The modulus up to which an entry of `x` is rounding error.
fn noise<T: Scalar>(x: &Tt<T>) -> Result<f64> {
    Ok(100.0 * T::EPSILON * x.norm()?)
}

/// The entries of `x` that stand above rounding error, if they are few.
pub(super) fn nonzeros<T: Scalar>(x: &Tt<T>, control: &Control) -> Result<Option<Vec<Entry<T>>>> {
    let (entries, is_complete) = entries_above(x, noise(x)?, BEAM, control)?;
    Ok(is_complete.then_some(entries))
}

/// Entries whose modulus passes `level`, the largest first, and whether these are all.
///
/// Only a slice whose norm passes the level can hold one. So the search is complete unless more than `beam`
/// slices do. It then follows the heaviest, from both ends of the train.
pub(super) fn entries_above<T: Scalar>(
    x: &Tt<T>,
    level: f64,
    beam: usize,
    control: &Control,
) -> Result<(Vec<Entry<T>>, bool)> {
    let (mut found, mut is_complete) = search(x, level, beam, control)?;
    if !is_complete {
        let mut more;
        (more, is_complete) = search(&x.reversed()?, level, beam, control)?;
        more.iter_mut().for_each(|entry| entry.0.reverse());
        found.append(&mut more);
        found.sort_by(|a, b| a.0.cmp(&b.0));
        found.dedup_by(|a, b| a.0 == b.0);
        found.sort_by(|a, b| b.1.modulus().total_cmp(&a.1.modulus()));
    }
    Ok((found, is_complete))
}

fn search<T: Scalar>(
    x: &Tt<T>,
    level: f64,
    beam: usize,
    control: &Control,
) -> Result<(Vec<Entry<T>>, bool)> {
    // Beside right-orthogonal cores, the norm of a head is that of the whole slice behind it.
    let (cores, exponent) = x.orthogonalize(0)?.into_parts();
    let (mut heads, mut indices, mut is_complete) = (Matrix::identity(1)?, vec![Vec::new()], true);
    for core in &cores {
        control.check("lasso")?;
        let (size, rank) = (core.shape()[1], right_rank(core));
        let all = heads.matmul(right_unfolding(core)?)?.reshape(heads.rows() * size, rank)?;
        let norms: Vec<f64> =
            all.row_iter().map(|head| pow2::scale(vector::norm(head), exponent)).collect();
        let mut kept: Vec<usize> = (0..all.rows()).filter(|&row| norms[row] > level).collect();
        if kept.is_empty() {
            return Ok((Vec::new(), is_complete));
        }
        kept.sort_by(|&a, &b| norms[b].total_cmp(&norms[a]));
        is_complete &= kept.len() <= beam;
        kept.truncate(beam);
        heads = Matrix::from_fn(kept.len(), rank, |i, j| all[(kept[i], j)])?;
        indices =
            kept.iter().map(|row| [&indices[row / size][..], &[row % size]].concat()).collect();
    }
    let values = heads.as_slice().iter().map(|&value| pow2::scale(value, exponent));
    Ok((indices.into_iter().zip(values).collect(), is_complete))
}
