//! Eigenvalues and singular values. A converged value must lie within its bound of the one at its place in
//! the dense spectrum.

use tenrail_core::linalg::{eig, eigh, eigh_generalized, svd, vector};
use tenrail_core::{Complex64, Error, Fit, Matrix, Report, Result, Rng, Scalar, Stop};
use tenrail_formats::TtMatrix;
use tenrail_solve::optimize::Optimizer;
use tenrail_solve::truncated::{EigenMethod, Truncated};
use tenrail_solve::{Eigensolver, SubspaceSolver, SvdSolver, TransferSolver};

use crate::Family;
use crate::operators::{
    Exact, Operator, Request, Structure, expand, minus, modes, other_modes, times,
};
use crate::problems::pick;
use crate::rule::{ESTIMATED, MEASURED, Outcome};

pub(crate) const FAMILIES: &[Family] = &[
    family!("eig", eigenpairs, "sweeps"),
    family!("eig-generalized", eigenpairs, "pencil"),
    family!("eig-lobpcg", eigenpairs, "lobpcg"),
    family!("eig-riemannian", eigenpairs, "riemannian"),
    family!("eig-transfer", transfer),
    family!("svd", triplets, false),
    family!("svd-smallest", triplets, true),
    family!("svd-subspaces", subspaces),
];

/// The rounding error of a residual or of a dense value, in units of ε times the operator's norm.
const ROUNDING: f64 = 30.0;

/// A number of vectors that these sides can hold, and a request that leaves them room.
fn request<T: Scalar>(rng: &mut Rng, sides: &[&[usize]]) -> (usize, Request) {
    let count = sides.iter().map(|sizes| sizes.iter().product()).fold(1 + rng.below(4), usize::min);
    let ends = sides.iter().flat_map(|sizes| [sizes[0], sizes[sizes.len() - 1]]);
    (count, Request::new::<T>(rng, count.div_ceil(ends.fold(count, usize::min))))
}

/// The first value that is further than `factor` times its bound from the exact one, in words.
fn off(
    values: &[f64],
    bounds: &[f64],
    unit: f64,
    exact: &[f64],
    factor: f64,
    noise: f64,
) -> Option<String> {
    let is_off =
        |&k: &usize| (values[k] / unit - exact[k]).abs() > factor * bounds[k] / unit + noise;
    let k = (0..values.len()).find(is_off)?;
    Some(format!(
        "value {k} is {:e} ± {:.1e}, not {:e}",
        values[k] / unit,
        bounds[k] / unit,
        exact[k]
    ))
}

/// Whether the columns of `x` are far from orthonormal against those of `weighted`, in words.
fn skew<T: Scalar>(x: &Exact, weighted: &Exact) -> Result<Option<String>> {
    let skew = minus(x.adjoint().matmul(weighted.view())?, &Matrix::identity(x.cols())?)?.norm();
    Ok((skew > T::EPSILON.powf(0.25)).then(|| format!("the vectors are skew by {skew:.1e}")))
}

/// The largest `|image - value * other|` over the columns, for unit columns of `x`.
fn defect(image: Exact, mut other: Exact, values: &[f64], x: &Exact) -> Result<f64> {
    other.scale_cols(values);
    let [defects, x] = [&minus(image, &other)?, x].map(|columns| columns.transpose().to_matrix());
    let (defects, x) = (defects?, x?);
    Ok(defects
        .row_iter()
        .zip(x.row_iter())
        .map(|(r, x)| vector::norm(r) / vector::norm(x))
        .fold(0.0, f64::max))
}

/// A residual over the largest value, or over `ε^(1/4)` of a power of two near the `norm`, and its noise.
fn relative<T: Scalar>(defect: f64, values: &[f64], norm: f64, noise: f64) -> (f64, f64) {
    let scale =
        vector::max_abs(values).max(2.0 * norm * T::EPSILON.powf(0.25)).max(f64::MIN_POSITIVE);
    (defect / scale, ROUNDING * T::EPSILON * noise / scale)
}

fn eigenpairs<T: Scalar>(rng: &mut Rng, method: &str) -> Result<Outcome> {
    let (sizes, largest) = (modes(rng), rng.below(2) == 0);
    let operator = Operator::<T>::new(rng, &sizes, &sizes, Structure::Hermitian)?;
    let (count, request) = request::<T>(rng, &[&sizes]);
    let mut solver = Eigensolver::from(request.sweeps.clone()).count(count).largest(largest);
    let (a, mut b, mut exponent) = (&operator.exact, Matrix::identity(operator.exact.rows())?, 0);
    if method == "pencil" {
        let metric = Operator::<T>::new(rng, &sizes, &sizes, Structure::Definite)?;
        (solver, b, exponent) = (solver.metric(&metric.a), metric.exact, metric.exponent);
    }
    let Fit { value: pairs, report, .. } = match method {
        "lobpcg" => {
            let truncated =
                request.tolerance.map_or(Truncated::at_rank(request.cap), Truncated::new);
            truncated.max_rank(request.cap).max_iters(10).eigenpairs(
                EigenMethod::Lobpcg,
                &solver,
                &operator.a,
            )
        }
        "riemannian" => {
            let optimizer =
                request.tolerance.map_or(Optimizer::at_rank(request.cap), Optimizer::new);
            optimizer.max_rank(request.cap).max_iters(40).eigenpairs(&solver, &operator.a)
        }
        _ => solver.solve(&operator.a),
    }?;
    let (mut exact, weights) =
        (eigh_generalized(a.view(), b.view())?.values, eigh(b.view())?.values);
    if largest {
        exact.reverse();
    }
    let (unit, norm) = (((operator.exponent - exponent) as f64).exp2(), svd(a.view())?.values[0]);
    let values: Vec<f64> = pairs.values.iter().map(|value| value / unit).collect();
    let mut x = expand(pairs.vectors.train(), 1, 0)?;
    x.scale(Complex64::from((0.5 * exponent as f64).exp2()));
    let (weighted, heaviest) = (times(&b, &x)?, weights[weights.len() - 1]);
    let dense_noise =
        ROUNDING * f64::EPSILON * (norm + vector::max_abs(&exact) * heaviest) / weights[0];
    let broken = off(&pairs.values, &pairs.error_bounds, unit, &exact, MEASURED, dense_noise)
        .or(skew::<T>(&x, &weighted)?);
    let defect = defect(times(a, &x)?, weighted, &values, &x)?;
    // The solver holds the metric at a power of two that is up to four times its norm.
    let sized: Vec<f64> = values
        .iter()
        .map(|value| value * if method == "pencil" { 4.0 * heaviest } else { 1.0 })
        .collect();
    Ok(request.outcome(
        &operator,
        report,
        relative::<T>(defect, &sized, norm, a.norm() + vector::max_abs(&sized)),
        broken,
    ))
}

fn triplets<T: Scalar>(rng: &mut Rng, smallest: bool) -> Result<Outcome> {
    let mut sides = [modes(rng), Vec::new()];
    sides[1] = other_modes(rng, &sides[0]);
    sides.rotate_left(rng.below(2));
    let operator = Operator::<T>::new(rng, &sides[0], &sides[1], Structure::General)?;
    let (count, request) = request::<T>(rng, &[&sides[0], &sides[1]]);
    let solver = SvdSolver::from(request.sweeps.clone()).count(count).smallest(smallest);
    let (Fit { value: found, report, .. }, a) = (solver.solve(&operator.a)?, &operator.exact);
    let mut exact = svd(a.view())?.values;
    let (norm, unit) = (exact[0], (operator.exponent as f64).exp2());
    if smallest {
        exact.reverse();
    }
    let (u, v) = (expand(found.left.train(), 1, 0)?, expand(found.right.train(), 1, 0)?);
    let broken = off(
        &found.values,
        &found.error_bounds,
        unit,
        &exact,
        MEASURED,
        ROUNDING * f64::EPSILON * norm,
    );
    let broken = broken.or(skew::<T>(&u, &u)?).or(skew::<T>(&v, &v)?);
    let values: Vec<f64> = found.values.iter().map(|value| value / unit).collect();
    let forward = defect(times(a, &v)?, u.clone(), &values, &u)?;
    let worst = forward.max(defect(a.adjoint().matmul(u.view())?, v.clone(), &values, &v)?);
    Ok(request.outcome(&operator, report, relative::<T>(worst, &values, norm, a.norm()), broken))
}

fn transfer<T: Scalar>(rng: &mut Rng) -> Result<Outcome> {
    let (sizes, structure) =
        (modes(rng), pick(rng, &[Structure::General, Structure::General, Structure::Definite]));
    let (operator, request) =
        (Operator::<T>::new(rng, &sizes, &sizes, structure)?, Request::new::<T>(rng, 1));
    let Fit { value: pair, report, .. } =
        TransferSolver::from(request.sweeps.clone()).solve(&operator.a)?;
    let (a, value) = (&operator.exact, pair.value.over(operator.exponent).cast::<Complex64>());
    let exact = eig(a.view())?.values;
    let top = vector::max_abs(&exact).max(f64::MIN_POSITIVE);
    let dominant = exact.iter().filter(|own| own.norm() >= top * (1.0 - T::EPSILON.sqrt()));
    let distance = dominant.map(|own| (own - value).norm() / top).fold(f64::INFINITY, f64::min);
    let (bound, noise) = (pair.relative_error_bound, ROUNDING * T::EPSILON * a.norm() / top);
    let broken = (distance > ESTIMATED * bound + noise)
        .then(|| format!("the value is off by {distance:.1e}, not {bound:.1e}"));
    // The sweeps measure the residual at the vector's own quotient.
    let v = expand(&pair.right, 0, 0)?;
    let image = times(a, &v)?;
    let quotient = v.adjoint().matmul(image.view())?;
    let size = quotient.norm().max(T::TINY.sqrt());
    let error = minus(image, &times(&v, &quotient)?)?.norm() / size;
    Ok(request.outcome(&operator, report, (error, ROUNDING * T::EPSILON * a.norm() / size), broken))
}

fn subspaces<T: Scalar>(rng: &mut Rng) -> Result<Outcome> {
    let sizes: Vec<usize> = (0..1 + rng.below(3)).map(|_| 2 + rng.below(2)).collect();
    let (operator, request) =
        (Operator::<T>::new(rng, &sizes, &sizes, Structure::General)?, Request::new::<T>(rng, 2));
    let columns: Vec<usize> = sizes.iter().map(|_| 1 + rng.below(2)).collect();
    let fit = match SubspaceSolver::from(request.sweeps.clone()).solve(&operator.a, &columns) {
        // It refuses an operator whose rank is too low for the vectors.
        Err(Error::NotConverged { .. }) => {
            return Ok(request.outcome(
                &operator,
                Report::new(Stop::Stalled, 1.0),
                (1.0, 0.0),
                None,
            ));
        }
        fit => fit?,
    };
    let dense = |x: &TtMatrix<T>, exponent| {
        x.cast::<Complex64>()?.scale(crate::operators::two_to(exponent))?.to_matrix()
    };
    let (found, a) = (&fit.value, &operator.exact);
    let (u, s, v) =
        (dense(&found.left, 0)?, dense(&found.core, -operator.exponent)?, dense(&found.right, 0)?);
    let (values, unit) = (found.values()?, (operator.exponent as f64).exp2());
    let bounds = vec![found.error_bound; values.len()];
    let broken =
        off(&values, &bounds, unit, &svd(a.view())?.values, ESTIMATED, ROUNDING * f64::EPSILON);
    let image = times(a, &v)?;
    let skew = minus(u.adjoint().matmul(u.view())?, &Matrix::identity(u.cols())?)?.norm();
    let error = minus(times(&u, &s)?, &image)?.norm() / image.norm();
    let error = error.max(skew / (u.cols() as f64).sqrt());
    Ok(request.outcome(
        &operator,
        fit.report,
        (error, ROUNDING * T::EPSILON * a.norm() / image.norm()),
        broken,
    ))
}
