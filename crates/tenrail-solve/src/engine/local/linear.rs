//! Projected linear systems: by LU, or by preconditioned CG or GMRES.

use tenrail_core::{Error, MatRef, Result, Scalar};
use tenrail_linalg::krylov::{Dense, Limits, Map, System, cg, gmres};
use tenrail_linalg::{Lu, least_squares, vector};

use super::{DENSE, Spectrum, is_stuck};
use crate::engine::Projection;

const MAX_ITERATIONS: usize = 120;

/// Solves `operator x = b` from the guess in `x`, to the absolute residual `wanted`.
pub(crate) fn solve_linear<T: Scalar>(
    operator: &Projection<'_, T>,
    b: Vec<T>,
    x: &mut [T],
    wanted: f64,
    hermitian: bool,
) -> Result<()> {
    let mut defect = operator.apply(x)?;
    vector::axpy(-T::ONE, &b, &mut defect);
    let initial = vector::norm(&defect);
    if initial <= wanted {
        return Ok(());
    }
    if b.len() > DENSE {
        let spectrum = Spectrum::new(operator)?;
        let floor = (T::EPSILON * vector::max_abs(&spectrum.diagonal)).max(T::TINY.sqrt());
        let invert = |&value: &T| {
            if value.modulus() > floor { value.reciprocal() } else { T::from_f64(1.0 / floor) }
        };
        let factors: Vec<T> = spectrum.diagonal.iter().map(invert).collect();
        let definite = [1.0, -1.0]
            .iter()
            .any(|sign| spectrum.diagonal.iter().all(|value| sign * value.re() > floor));
        let (apply, inverse) =
            (|x: &Vec<T>| operator.apply(x), |x: &Vec<T>| spectrum.apply(&factors, x));
        // A diagonal of both signs may be far from the operator, so it must prove itself first.
        let helps = definite || {
            let mut rest = apply(&inverse(&defect)?)?;
            vector::axpy(-T::ONE, &defect, &mut rest);
            vector::norm(&rest) < initial
        };
        let system =
            System::new(&Dense, &apply).preconditioner(helps.then_some(&inverse as Map<'_, _>));
        let limits = Limits::new(wanted.max(1e-4 * initial), MAX_ITERATIONS);
        let zero = vec![T::ZERO; x.len()];
        let mut found = if hermitian && definite {
            Some(cg(&system, &defect, zero.clone(), limits)?)
        } else {
            None
        };
        if found.as_ref().is_none_or(|found| found.residual.is_nan() || found.residual > initial) {
            found = Some(gmres(&system, &defect, zero, limits)?);
        }
        if let Some(found) =
            found.filter(|found| !is_stuck(found.residual, initial, wanted, x.len()))
        {
            vector::axpy(-T::ONE, &found.value, x);
            return Ok(());
        }
    }
    let (matrix, defect) = (operator.to_matrix()?, MatRef::column(&defect));
    let correction = match Lu::new(matrix.view()) {
        Ok(factors) if factors.pivot_ratio() > 16.0 * T::EPSILON => factors.solve(defect),
        _ => least_squares(matrix.view(), defect),
    };
    match correction {
        // A projection that all but vanishes gives no correction. Enrichment may yet change the frames.
        Err(Error::OutOfRange { .. }) => {}
        correction => vector::axpy(-T::ONE, correction?.as_slice(), x),
    }
    Ok(())
}
