//! Time evolution in each scheme, against the dense exponential.

use tenrail_core::linalg::{matrix_exponential, svd};
use tenrail_core::{Complex64, Error, Report, Result, Rng, Scalar, Stop, Tensor, Truncation};
use tenrail_decomp::TtSvd;
use tenrail_formats::operators::{Boundary, laplace, shift};
use tenrail_formats::{Network, Scaled, Tt, TtMatrix};
use tenrail_solve::dynamics::{Integrator, Scheme};

use crate::Family;
use crate::problems::{digits, pick};
use crate::rule::{ESTIMATED, Outcome};

pub(crate) const FAMILIES: &[Family] = &[
    family!("evolve-strang", evolve, Scheme::Strang),
    family!("evolve-lie", evolve, Scheme::Lie),
    family!("evolve-factors", evolve, Scheme::FactorEquations),
    family!("evolve-retraction", evolve, Scheme::Retraction),
];

/// An operator of this kind, with a spectral norm of 1.
fn generator<T: Scalar>(rng: &mut Rng, kind: &str, sizes: &[usize]) -> Result<TtMatrix<T>> {
    let squares: Vec<usize> = sizes.iter().map(|size| size * size).collect();
    let random = TtMatrix::from_train(Tt::random(&squares, 1 + rng.below(2), rng)?, sizes, sizes)?;
    let a = match kind {
        "skew" => random.sub(&random.adjoint()?)?,
        "hermitian" => random.add(&random.adjoint()?)?,
        "heat" => laplace(&[sizes], Boundary::Dirichlet)?.scale(-T::ONE)?,
        "transport" => shift(sizes, 1, false)?.sub(&TtMatrix::identity(sizes)?)?,
        _ => random,
    };
    a.scale(T::from_f64(svd(a.to_matrix()?.view())?.values[0].recip()))
}

fn evolve<T: Scalar>(rng: &mut Rng, scheme: Scheme) -> Result<Outcome> {
    let sizes = pick(rng, &[&[6][..], &[4, 5], &[3, 3, 3], &[2; 4], &[2; 5], &[2, 3, 2, 3]]);
    let kind = pick(rng, &["skew", "hermitian", "heat", "transport", "non-normal"]);
    let a = generator::<T>(rng, kind, sizes)?;
    let time = 10f64.powf(rng.uniform() * if kind == "heat" { 4.0 } else { 2.3 } - 1.3);
    let (steps, rank) = (pick(rng, &[1, 2, 3, 5, 8, 16]), rng.below(4));
    let x = match rank {
        0 => Tt::unit(sizes, &sizes.iter().map(|&size| rng.below(size)).collect::<Vec<_>>())?,
        _ => Tt::<T>::random(sizes, rank, rng)?.normalized()?,
    };
    let (cap, asked) = (1 + rng.below(4), 10f64.powf(-1.0 - rng.uniform().powi(2) * digits::<T>()));
    let truncation = match rng.below(6) {
        0 => Truncation::exact(),
        1 | 2 => Truncation::rank(cap),
        3 => Truncation::tolerance(asked).with_rank(cap),
        _ => Truncation::tolerance(asked),
    };
    let problem = format!(
        "{kind} {} {sizes:?} from rank {rank} to {time:.2e} in {steps}, {truncation:?}",
        T::DTYPE
    );

    let (flow, exponent) =
        matrix_exponential(a.cast::<Complex64>()?.to_matrix()?.map(|entry| entry * time).view())?;
    let exact = flow.matmul(x.cast::<Complex64>()?.to_dense()?.matrix(sizes.len())?)?;
    // Rounding errors grow as the flow's norm does, and so may outgrow the state.
    let noise = 30.0 * T::EPSILON * (time + steps as f64) * flow.norm() / exact.norm();
    let exact =
        TtSvd::new(Truncation::exact()).decompose(&Tensor::from_matrix(exact, sizes)?)?.value;
    let scale = pick(rng, &[0, 0, -3000, 3000]);
    let exact = exact.scale(Scaled::new(Complex64::ONE, exponent + scale))?;

    let integrator = Integrator::new(time, steps).scheme(scheme).truncation(truncation.clone());
    let (report, error) = match integrator.evolve(&a, &x.scale(Scaled::new(T::ONE, scale))?) {
        Ok(fit) => (fit.report, fit.value.cast()?.relative_error(&exact)?),
        // A breakdown claims nothing, and names its cure.
        Err(error @ (Error::NotConverged { .. } | Error::Invalid { .. }))
            if ["take more steps", "use a splitting scheme"]
                .iter()
                .any(|cure| error.to_string().contains(cure)) =>
        {
            (Report::new(Stop::Stalled, f64::MAX), f64::MAX)
        }
        Err(error) => return Err(error),
    };
    let tolerance = truncation.relative_tolerance();
    Ok(Outcome { problem, report, error, tolerance, factor: ESTIMATED, noise })
}
