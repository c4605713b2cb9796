//! Truncated iterations for linear systems, against the dense residual.

use tenrail_core::linalg::svd;
use tenrail_core::{Complex64, Result, Rng, Scalar};
use tenrail_formats::{Network, Scaled, Tt, TtMatrix};
use tenrail_solve::truncated::{LinearMethod, Truncated};

use crate::Family;
use crate::problems::{digits, pick};
use crate::rule::{MEASURED, Outcome};

pub(crate) const FAMILIES: &[Family] = &[
    family!("truncated-cg", linear, LinearMethod::Cg),
    family!("truncated-gmres", linear, LinearMethod::Gmres),
    family!("truncated-richardson", linear, LinearMethod::Richardson),
];

fn linear<T: Scalar>(rng: &mut Rng, method: LinearMethod) -> Result<Outcome> {
    let sizes = pick(rng, &[&[5][..], &[3, 4], &[2, 3, 2], &[2; 4]]);
    let squares: Vec<usize> = sizes.iter().map(|size| size * size).collect();
    let mut a =
        TtMatrix::from_train(Tt::<T>::random(&squares, 1 + rng.below(2), rng)?, sizes, sizes)?;
    if method == LinearMethod::Cg || rng.below(2) == 0 {
        a = a.adjoint()?.matmul(&a)?;
    }
    let top = svd(a.to_matrix()?.view())?.values[0];
    let shift = 2.0 * 10f64.powf(-0.5 * digits::<T>() * rng.uniform().powi(2));
    let a = a
        .scale(T::from_f64(top.recip()))?
        .add(&TtMatrix::identity(sizes)?.scale(T::from_f64(shift))?)?;
    let mut scale = || Scaled::new(T::ONE, pick(rng, &[0, 0, -2000, 2000]));
    let (a, unit) = (a.scale(scale())?, scale());
    let b = Tt::<T>::random(sizes, 1 + rng.below(3), rng)?.scale(unit)?;
    let (cap, asked) =
        (pick(rng, &[1, 2, 64, 64]), 10f64.powf(-1.0 - rng.uniform() * digits::<T>()));
    let tolerance = (rng.below(4) > 0).then_some(asked);
    let solver =
        tolerance.map_or(Truncated::at_rank(cap), Truncated::new).max_rank(cap).max_iters(8);
    let fit = solver.solve(method, &a, &b)?;

    let (a, b, x) =
        (a.cast::<Complex64>()?, b.cast::<Complex64>()?, fit.value.cast::<Complex64>()?);
    let (own, given) = (a.train().scaled_norm()?.exponent(), b.scaled_norm()?.exponent());
    let dense = |x: &Tt<Complex64>, exponent: i64| {
        x.scale(Scaled::new(Complex64::ONE, -exponent))?.to_dense()?.into_matrix(sizes.len())
    };
    let a = a.scale(Scaled::new(Complex64::ONE, -own))?.to_matrix()?;
    let (b, x) = (dense(&b, given)?, dense(&x, given - own)?);
    let mut residual = a.matmul(x.view())?;
    residual.axpy(-Complex64::ONE, &b)?;
    let problem =
        format!("{} {sizes:?} shifted by {shift:.1e}, {tolerance:?} at rank {cap}", T::DTYPE);
    let (error, noise) =
        (residual.norm() / b.norm(), 30.0 * T::EPSILON * (1.0 + x.norm() / b.norm()));
    Ok(Outcome { problem, report: fit.report, error, tolerance, factor: MEASURED, noise })
}
