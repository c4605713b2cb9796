//! The Jacobi-Davidson method (Sleijpen and van der Vorst, 1996).

use super::ritz::{Tracked, beyond};
use super::{Iterate, Limits, Lobpcg, RitzPairs, Space, System, gmres};
use crate::error::Result;
use crate::scalar::Scalar;

/// The GMRES steps on a correction equation, and the fraction of its residual that is enough.
const INNER_STEPS: usize = 4;
const INNER_REDUCTION: f64 = 0.1;
/// The search space starts again from the pairs when it has this many vectors for each.
const RESTART: usize = 8;

/// The `count` smallest eigenpairs of a Hermitian operator or pencil, from at least as many independent
/// starting vectors. Each iteration widens the search space by a rough solution of `(A - λ B) t = r`, in
/// the complement of the pairs. The residual is that of [`lobpcg`](super::lobpcg).
///
/// ```
/// # use tenrail_linalg::krylov::{Dense, Limits, System, jacobi_davidson};
/// let diagonal = |x: &Vec<f64>| Ok((1..).zip(x).map(|(k, x)| f64::from(k) * x).collect());
/// let system = System::new(&Dense, &diagonal);
/// let found = jacobi_davidson(&system, vec![vec![1.0; 20]], 1, Limits::new(1e-8, 50))?;
/// assert!((found.value.values[0] - 1.0).abs() < 1e-10);
/// # Ok::<(), tenrail_linalg::Error>(())
/// ```
pub fn jacobi_davidson<T: Scalar, S: Space<T>>(
    system: &System<'_, S, S::Vector>,
    start: Vec<S::Vector>,
    count: usize,
    limits: Limits,
) -> Result<Iterate<RitzPairs<S::Vector>>> {
    let (mut ritz, mut basis) = (Lobpcg::new(system, start, count)?, Vec::new());
    let (initial_residual, mut iterations) = (ritz.residual(), 0);
    while ritz.residual() > limits.residual && iterations < limits.iterations {
        if basis.is_empty() || basis.len() >= RESTART * count {
            basis.clone_from(&ritz.pairs);
        }
        for k in (0..count).filter(|&k| ritz.defects[k].norm > limits.residual) {
            let correction = correction(system, &ritz, k)?;
            basis.push(Tracked::new(system, correction)?);
            // Near an inner eigenvalue the correction only sharpens that pair, but the residual leads lower.
            let descent = system.precondition(&ritz.defects[k].vector)?;
            basis.push(Tracked::new(system, beyond(system.space, &ritz.pairs, &descent)?)?);
        }
        ritz = Lobpcg::within(system.space, &basis, count)?;
        iterations += 1;
    }
    Ok(ritz.finish(initial_residual, iterations))
}

fn correction<T: Scalar, S: Space<T>>(
    system: &System<'_, S, S::Vector>,
    ritz: &Lobpcg<S::Vector>,
    k: usize,
) -> Result<S::Vector> {
    let (space, residual, shift) = (system.space, &ritz.defects[k].vector, -ritz.values()[k]);
    let projected = |t: &S::Vector| {
        let t = Tracked::new(system, t.clone())?;
        let image = space.combine(&[(T::ONE, &t.image), (T::from_f64(shift), t.weighted())])?;
        let mut terms = vec![(T::ONE, &image)];
        for pair in &ritz.pairs {
            terms.push((-space.dot(&pair.vector, &image)?, pair.weighted()));
        }
        space.combine(&terms)
    };
    let inverse = |x: &S::Vector| beyond(space, &ritz.pairs, &system.precondition(x)?);
    let inner = System::new(space, &projected).preconditioner(Some(&inverse));
    let limits = Limits::new(INNER_REDUCTION * space.norm(residual)?, INNER_STEPS);
    Ok(gmres(&inner, residual, space.combine(&[(T::ZERO, residual)])?, limits)?.value)
}
