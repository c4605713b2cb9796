//! Functions of the entries of a train: exact while all can be visited, and by cross approximation beyond.

use tenrail_core::{Result, Rng, Scalar, Truncation, shape};
use tenrail_decomp::{Cross, TtSvd};
use tenrail_formats::{Network, Tt};

use crate::engine::settings::Sweeps;

/// The most entries that are all evaluated.
const EXACT: usize = 1 << 18;
/// The draws by squared modulus that lead a cross approximation to the large entries.
const DRAWS: usize = 64;
/// The width of the search for a largest entry, and the most entries that it may add.
const BEAM: usize = 32;

/// Whether [`entrywise`] is exact for this shape.
pub(super) fn is_exact(sizes: &[usize]) -> bool {
    shape::saturating_len(sizes) <= EXACT
}

/// The train of `f(x)`, entry by entry.
pub(super) fn entrywise<T: Scalar>(
    x: &Tt<T>,
    sweeps: &Sweeps,
    f: &(dyn Fn(T) -> T + Sync),
) -> Result<Tt<T>> {
    let truncation = Truncation::rank(sweeps.cap());
    if is_exact(&x.shape()) {
        return Ok(TtSvd::new(truncation).decompose(&x.to_dense()?.map(f))?.value);
    }
    if x.scaled_norm()?.is_zero() {
        return Tt::ones(&x.shape())?.scale(f(T::ZERO));
    }
    let cross = Cross::new(truncation.with_tolerance(1e3 * T::EPSILON))
        .checks(100)
        .max_iters(8)
        .seed(sweeps.seed)
        .control(sweeps.control.silent());
    Ok(cross.hints(&large_entries(x, f, sweeps.seed)?).map(&[x], |values| f(values[0]))?.value)
}

/// Indices at which `x` is large: its largest entries, for as long as `f` tells them from zero, and draws.
fn large_entries<T: Scalar>(x: &Tt<T>, f: &dyn Fn(T) -> T, seed: u64) -> Result<Vec<usize>> {
    let mut found: Vec<Vec<usize>> = x
        .sample_squared(DRAWS, &mut Rng::new(seed))?
        .chunks(x.order())
        .map(<[usize]>::to_vec)
        .collect();
    let (sizes, noise, mut rest) = (x.shape(), 1e3 * T::EPSILON * x.norm()?, x.clone());
    found.sort();
    found.dedup();
    for _ in 0..BEAM {
        let (index, value) =
            rest.largest_entry(BEAM).map(|(index, value)| (index, value.over(0)))?;
        if value.modulus() <= noise || f(value) == f(T::ZERO) {
            break;
        }
        rest = Tt::linear_combination(&[(T::ONE, &rest), (-value, &Tt::unit(&sizes, &index)?)])?
            .round(&Truncation::exact())?
            .value;
        found.push(index);
    }
    Ok(found.concat())
}
