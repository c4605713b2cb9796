//! The LASSO of a huge train with few nonzeros, by an active set (Osborne, Presnell and Turlach, 2000).
//!
//! The problem is solved on a list of entries. A search of the gradient then finds the entries outside
//! that violate optimality, and the worst of them join the list. With `s` nonzeros and a normal operator
//! of rank `R`, a round costs `d (s R)³`, and the list may double in each.

use std::collections::BTreeSet;

use tenrail_core::iterate::{Best, Driver, Goal, Stagnation};
use tenrail_core::{Fit, Matrix, Result, Scalar, Truncation};
use tenrail_formats::{Network, Tt, TtMatrix};
use tenrail_linalg::vector;

use super::entrywise::{BEAM, Entry, entries_above, nonzeros, shrink};
use super::reweighting::Reweighting;
use crate::engine::settings::Sweeps;

/// The longest list, which is the default cap on the ranks.
const MAX_ACTIVE: usize = 512;
/// The least number of entries that may join in a round.
const LEAST_JOINING: usize = 64;
/// The rounds without a better error that end a run.
const PATIENCE: usize = 5;

/// Minimizes `|A x - b|² + weight |x|₁` from `A^H A` and `A^H b`. Gives nothing if the solution has too many
/// nonzeros for a list, or for the caps.
pub(super) fn by_active_set<T: Scalar>(
    run: &Reweighting<'_>,
    (normal, rhs): (&TtMatrix<T>, &Tt<T>),
    weight: f64,
    start: &Tt<T>,
) -> Result<Option<Fit<Tt<T>>>> {
    let Sweeps { tolerance, control, .. } = run.sweeps;
    let Some(mut active) = nonzeros(start, control)? else { return Ok(None) };
    let (sizes, threshold, pull) = (rhs.shape(), 0.5 * weight, rhs.norm()?.max(T::TINY));
    let caps = run.sweeps.caps(sizes.len())?;
    let driver =
        Driver::new("reweighting", run.limit, Goal::strict(tolerance.map(|_| run.goal)), control);
    let mut driver =
        driver.until(Stagnation::Floor(run.goal)).until(Stagnation::Patience(PATIENCE));
    // Gives the solution on the list, its error and whether that is certain, and then lengthens the list.
    let mut round = || {
        if active.len() > MAX_ACTIVE {
            return Ok(None);
        }
        let mut violations = solve_on(&mut active, run, (normal, rhs), weight)?;
        let (indices, values): (Vec<_>, Vec<_>) = active.iter().cloned().unzip();
        let x = Tt::from_entries(&sizes, &indices.concat(), &values, &Truncation::exact())?.value;
        let gradient = rhs.sub(&normal.apply(&x)?)?;
        let (mut outside, is_complete) = entries_above(&gradient, threshold, BEAM, control)?;
        if outside.len() >= BEAM || x.ranks().iter().zip(&caps).any(|(rank, cap)| rank > cap) {
            return Ok(None);
        }
        let known: BTreeSet<_> = indices.iter().collect();
        outside.retain(|entry| !known.contains(&entry.0));
        violations.extend(outside.iter().map(|entry| entry.1.modulus() - threshold));
        let joining = active.len().max(LEAST_JOINING);
        active.extend(outside.into_iter().take(joining).map(|entry| (entry.0, T::ZERO)));
        Ok(Some((x, vector::norm(&violations) / pull, is_complete)))
    };
    let mut best = Best::default();
    while driver.proceeds()
        && let Some(found) = driver.attempt(round())?
    {
        let Some((x, error, is_complete)) = found else { return Ok(None) };
        best.offer(error, || (x, is_complete));
        driver.record(error);
    }
    let ((x, is_complete), error) = best.finish("lasso")?;
    let mut report = driver.report(error);
    if !is_complete {
        report
            .notes
            .push("only the heaviest slices were searched, so the error is an estimate".into());
    }
    Ok(Some(Fit::new(x, report)))
}

/// Solves on the `active` entries, and drops those that vanish. Gives each other one's violation of optimality.
fn solve_on<T: Scalar>(
    active: &mut Vec<Entry<T>>,
    run: &Reweighting<'_>,
    (normal, rhs): (&TtMatrix<T>, &Tt<T>),
    weight: f64,
) -> Result<Vec<f64>> {
    let (count, sizes) = (active.len(), normal.col_sizes());
    if count == 0 {
        return Ok(Vec::new());
    }
    let mut gram = Matrix::zeros(count, count)?;
    for (i, (row, _)) in active.iter().enumerate() {
        run.sweeps.control.check("lasso")?;
        let merged = |(col, _): &Entry<T>| -> Vec<usize> {
            (0..sizes.len()).map(|k| row[k] * sizes[k] + col[k]).collect()
        };
        let indices: Vec<usize> = active[..=i].iter().flat_map(merged).collect();
        for (j, value) in normal.train().entries(&indices)?.into_iter().enumerate() {
            (gram[(j, i)], gram[(i, j)]) = (value.conj(), value);
        }
    }
    let (indices, values): (Vec<_>, Vec<_>) = active.iter().cloned().unzip();
    let (gram, pull) =
        (TtMatrix::rank_one(&[gram.view()])?, Tt::rank_one(&[rhs.entries(&indices.concat())?])?);
    // The rest of the goal is for the entries outside.
    let sweeps = Sweeps::new(0.1 * run.goal).control(run.sweeps.control.silent());
    let inner = Reweighting {
        sweeps: &sweeps,
        goal: (0.1 * run.goal).max(10.0 * T::EPSILON),
        limit: run.limit,
    };
    let shrink = |x: &Tt<T>, threshold| shrink(x, threshold, &sweeps);
    let x = inner.proximal((&gram, &pull), weight, 1.0, Tt::rank_one(&[values])?, &shrink)?.value;
    let (gradient, x) = (pull.sub(&gram.apply(&x)?)?.to_dense()?, x.to_dense()?);
    let kept = || (0..count).filter(|&k| x.as_slice()[k] != T::ZERO);
    *active = kept().map(|k| (indices[k].clone(), x.as_slice()[k])).collect();
    let violation =
        |k: usize| (gradient.as_slice()[k] - x.as_slice()[k].phase().scale(0.5 * weight)).modulus();
    Ok(kept().map(violation).collect())
}
