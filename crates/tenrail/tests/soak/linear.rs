//! Linear systems, least squares and pseudo-inverses.

use tenrail_core::linalg::{eigh, svd};
use tenrail_core::{Complex64, Fit, Matrix, Result, Rng, Scalar};
use tenrail_formats::{Tt, TtMatrix};
use tenrail_solve::{LeastSquares, LinearSolver, OperatorProduct};

use crate::Family;
use crate::operators::{
    Exact, Operator, Request, Structure, expand, minus, modes, other_modes, times,
};
use crate::problems::pick;
use crate::rule::Outcome;

pub(crate) const FAMILIES: &[Family] = &[
    family!("solve", solve),
    family!("product", product),
    family!("least-squares", least_squares, false),
    family!("pinv", least_squares, true),
];

/// The rounding error of a product, in units of ε times the norms of its factors.
const ROUNDING: f64 = 30.0;

fn vector<T: Scalar>(rng: &mut Rng, sizes: &[usize]) -> Result<Tt<T>> {
    if rng.below(4) == 0 { Tt::ones(sizes) } else { Tt::random(sizes, 1 + rng.below(3), rng) }
}

/// `|a x - b| / |b|`, and its rounding error in the precision of `T`.
fn residual<T: Scalar>(a: &Exact, x: &Exact, b: &Exact) -> Result<(f64, f64)> {
    let size = b.norm().max(f64::MIN_POSITIVE);
    Ok((
        minus(times(a, x)?, b)?.norm() / size,
        ROUNDING * T::EPSILON * (1.0 + a.norm() * x.norm() / size),
    ))
}

fn solve<T: Scalar>(rng: &mut Rng) -> Result<Outcome> {
    let (sizes, structure) = (modes(rng), pick(rng, &[Structure::General, Structure::Hermitian]));
    let operator = Operator::<T>::new(rng, &sizes, &sizes, structure)?;
    let (b, request) = (vector(rng, &sizes)?, Request::new::<T>(rng, 1));
    let mut solver = LinearSolver::from(request.sweeps.clone());
    if rng.below(4) == 0 {
        solver = solver.start(&Tt::random(&sizes, 6, rng)?);
    }
    let Fit { value: x, report, .. } = solver.solve(&operator.a, &b)?;
    let error =
        residual::<T>(&operator.exact, &expand(&x, 0, operator.exponent)?, &expand(&b, 0, 0)?)?;
    // The best answer at a rank to a definite system may have any residual.
    let values = eigh(operator.exact.view())?.values;
    let is_best = request.tolerance.is_none() && values[0] * values[values.len() - 1] > 0.0;
    let broken = (error.0 > 1.0 + error.1 && !is_best).then(|| "worse than zero".into());
    Ok(request.outcome(&operator, report, error, broken))
}

fn product<T: Scalar>(rng: &mut Rng) -> Result<Outcome> {
    let rows = modes(rng);
    let cols = other_modes(rng, &rows);
    let operator = Operator::<T>::new(rng, &rows, &cols, Structure::General)?;
    let (x, request) = (vector(rng, &cols)?, Request::new::<T>(rng, 1));
    let fit = OperatorProduct::from(request.sweeps.clone()).apply(&operator.a, &x)?;
    let (found, x) = (expand(&fit.value, 0, -operator.exponent)?, expand(&x, 0, 0)?);
    let exact = times(&operator.exact, &x)?;
    let size = exact.norm().max(f64::MIN_POSITIVE);
    let noise = ROUNDING * T::EPSILON * operator.exact.norm() * x.norm() / size;
    Ok(request.outcome(&operator, fit.report, (minus(found, &exact)?.norm() / size, noise), None))
}

fn least_squares<T: Scalar>(rng: &mut Rng, inverts: bool) -> Result<Outcome> {
    let mut sides = [modes(rng), Vec::new()];
    sides[1] = other_modes(rng, &sides[0]);
    sides.rotate_left(rng.below(2));
    let [rows, cols] = &sides;
    let operator = Operator::<T>::new(rng, rows, cols, Structure::General)?;
    let (request, ridge) = (Request::new::<T>(rng, 1), pick(rng, &[0.0, 0.0, 0.0, 1e-5, 1.0]));
    let solver = LeastSquares::from(request.sweeps.clone())
        .ridge(ridge * (2.0 * operator.exponent as f64).exp2());
    let (b, fit) = if inverts {
        (TtMatrix::identity(rows)?, solver.pseudo_inverse(&operator.a)?)
    } else {
        let (b, ones) = (vector(rng, rows)?, vec![1; rows.len()]);
        let fit =
            solver.solve(&operator.a, &b)?.try_map(|x| TtMatrix::from_train(x, cols, &ones))?;
        (TtMatrix::from_train(b, rows, &ones)?, fit)
    };
    let x = fit.value.cast()?.scale(crate::operators::two_to(operator.exponent))?.to_matrix()?;
    let (a, b): (_, Exact) = (&operator.exact, b.cast()?.to_matrix()?);
    let (mut normal, rhs) = (a.adjoint().matmul(a.view())?, a.adjoint().matmul(b.view())?);
    normal.add_to_diagonal(Complex64::from(ridge));
    let (error, noise) = residual::<T>(&normal, &x, &rhs)?;
    let noise =
        noise + ROUNDING * T::EPSILON * a.norm() * b.norm() / rhs.norm().max(f64::MIN_POSITIVE);

    // The null space is only as well defined as the least singular value beside it allows.
    let mut parts = svd(a.view())?;
    let top = parts.values[0];
    parts.truncate(parts.values.iter().filter(|&&value| value > T::EPSILON * top).count().max(1));
    let seen: Matrix<_> = parts.vh.adjoint().matmul(times(&parts.vh, &x)?.view())?;
    let null = minus(seen, &x)?.norm() / x.norm().max(f64::MIN_POSITIVE);
    let allowed = request.tolerance.unwrap_or(2.0 * fit.report.error).max(1e3 * T::EPSILON).sqrt();
    let blur = ROUNDING * T::EPSILON * top / parts.values[parts.values.len() - 1];
    let broken =
        (ridge == 0.0 && null > allowed + blur).then(|| format!("{null:.1e} in the null space"));
    Ok(request.outcome(&operator, fit.report, (error, noise), broken))
}
