//! Linear systems, with or without a penalty, and linear evolution.

use pyo3::prelude::*;
use tenrail::formats::Folded;
use tenrail::solve::dynamics::{Integrator, Scheme};
use tenrail::solve::truncated::{LinearMethod, Truncated};
use tenrail::solve::{Lasso, LeastSquares, LinearSolver, SchattenRegression, SliceLasso, Sparsity};

use super::{Algorithm, Settings, block, operator, start};
use crate::convert::{Element, Object, Options, typed};
use crate::error::{Result, invalid};
use crate::network::{Network, fitted, train};
use crate::work::run;

fn solve_as<'py, T: Element>(
    a: &Network,
    b: &Network,
    options: &Options<'py>,
) -> Result<Object<'py>> {
    let methods = [
        ("cg", Algorithm::Linear(LinearMethod::Cg)),
        ("gmres", Algorithm::Linear(LinearMethod::Gmres)),
        ("richardson", Algorithm::Linear(LinearMethod::Richardson)),
        ("riemann", Algorithm::Riemann),
    ];
    let (settings, a, b) =
        (Settings::new(options, &methods)?, a.operator::<T>()?, b.folded::<T>()?);
    let ridge = options.get::<f64>("ridge")?;
    let plain = a.row_sizes() == a.col_sizes() && ridge.is_none();
    let guess = start(options, |start: &Folded<T>| Ok(train(start)?))?;
    let fit = run(options.py(), |control| {
        let (b, sweeps, ridge) =
            (train(b)?, settings.sweeps().control(control.clone()), ridge.unwrap_or(0.0));
        Ok(match settings.algorithm {
            Algorithm::Sweeps(_) if plain => {
                guess.iter().fold(LinearSolver::from(sweeps), LinearSolver::start).solve(a, &b)?
            }
            Algorithm::Sweeps(_) => guess
                .iter()
                .fold(LeastSquares::from(sweeps), LeastSquares::start)
                .ridge(ridge)
                .solve(a, &b)?,
            _ if !plain => {
                return Err(invalid("this method needs a square system without a penalty"));
            }
            Algorithm::Linear(method) => guess
                .iter()
                .fold(settings.truncated().control(control), Truncated::start)
                .solve(method, a, &b)?,
            _ => settings.optimizer().control(control).solve_from(a, &b, guess.as_ref())?,
        })
    })?;
    fitted(options.py(), fit)
}

#[pyfunction]
pub(crate) fn solve<'py>(a: &Network, b: &Network, options: Options<'py>) -> Result<Object<'py>> {
    typed!(a.element(), T => solve_as::<T>(a, b, &options))
}

/// The sweeps for each reweighting, whose own count is what `max_iters` limits.
const INNER_SWEEPS: usize = 50;

fn sparse_solve_as<'py, T: Element>(
    a: &Network,
    b: &Network,
    options: &Options<'py>,
) -> Result<Object<'py>> {
    let (py, settings, a, b) =
        (options.py(), Settings::new(options, &[])?, a.operator::<T>()?, b.folded::<T>()?);
    let (weight, power) = (options.get::<f64>("weight")?, options.get("power")?.unwrap_or(1.0));
    let reweighted = settings.sweeps().max_iters(INNER_SWEEPS);
    match (options.or_default::<String>("penalty")?.as_str(), weight) {
        ("slices", Some(weight)) => fitted(
            py,
            run(py, |control| {
                Ok(SliceLasso::from(settings.sweeps().control(control)).solve(
                    a,
                    &train(b)?,
                    weight,
                )?)
            })?,
        ),
        ("schatten", Some(weight)) => fitted(
            py,
            run(py, |control| {
                let solver = SchattenRegression::from(reweighted.control(control)).power(power);
                let solver = settings
                    .max_iters
                    .into_iter()
                    .fold(solver, SchattenRegression::max_reweightings);
                Ok(solver.solve(a, &block(b)?, weight)?)
            })?,
        ),
        ("entries", _) => {
            let sparsity = (weight.map(Sparsity::Weight))
                .or(options.get("max_penalty")?.map(Sparsity::PenaltyAtMost))
                .or(options.get("max_misfit")?.map(Sparsity::MisfitAtMost))
                .unwrap_or(Sparsity::Exact);
            let (groups, transform) = (options.object("groups")?, options.object("transform")?);
            let (groups, transform) = (operator::<T>(&groups)?, operator::<T>(&transform)?);
            let (ridge, guess) =
                (options.or_default("ridge")?, start(options, |x: &Folded<T>| Ok(train(x)?))?);
            fitted(
                py,
                run(py, |control| {
                    let mut lasso =
                        Lasso::from(reweighted.control(control)).ridge(ridge).power(power);
                    lasso = settings.max_iters.into_iter().fold(lasso, Lasso::max_reweightings);
                    lasso = groups.into_iter().fold(lasso, Lasso::groups);
                    lasso = transform.into_iter().fold(lasso, Lasso::transform);
                    Ok(guess.iter().fold(lasso, Lasso::start).solve(a, &train(b)?, sparsity)?)
                })?,
            )
        }
        _ => Err(invalid("penalty must be entries or, with a weight, slices or schatten")),
    }
}

#[pyfunction]
pub(crate) fn sparse_solve<'py>(
    a: &Network,
    b: &Network,
    options: Options<'py>,
) -> Result<Object<'py>> {
    typed!(a.element(), T => sparse_solve_as::<T>(a, b, &options))
}

#[pyfunction]
pub(crate) fn pinv<'py>(a: &Network, options: Options<'py>) -> Result<Object<'py>> {
    let (py, sweeps, ridge) =
        (options.py(), Settings::sweeps_of(&options)?, options.or_default("ridge")?);
    typed!(a.element(), T => {
        let a = a.operator::<T>()?;
        fitted(py, run(py, |control| Ok(LeastSquares::from(sweeps.control(control)).ridge(ridge).pseudo_inverse(a)?))?)
    })
}

#[pyfunction]
pub(crate) fn evolve<'py>(a: &Network, x: &Network, options: Options<'py>) -> Result<Object<'py>> {
    let schemes = [
        ("strang", Scheme::Strang),
        ("lie", Scheme::Lie),
        ("factors", Scheme::FactorEquations),
        ("retraction", Scheme::Retraction),
    ];
    let (py, scheme) = (options.py(), options.choice("method", &schemes)?.unwrap_or_default());
    let integrator = Integrator::new(options.or_default("time")?, options.or_default("steps")?)
        .scheme(scheme)
        .truncation(options.truncation()?);
    typed!(a.element(), T => {
        let (a, x) = (a.operator::<T>()?, x.folded::<T>()?);
        fitted(py, run(py, |control| Ok(integrator.control(control).evolve(a, &train(x)?)?))?)
    })
}
