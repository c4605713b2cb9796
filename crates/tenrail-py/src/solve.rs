//! Problems posed in tensor trains. Operators are TT-matrices, and vectors are trains of their modes.

use pyo3::prelude::*;
use tenrail::formats::{AnyNetwork, BlockTt, Folded, Tt};
use tenrail::solve::dynamics::{Integrator, Scheme};
use tenrail::solve::optimize::Optimizer;
use tenrail::solve::truncated::{EigenMethod, LinearMethod, Truncated};
use tenrail::solve::{
    Cca, Eigensolver, Lasso, LeastSquares, LinearSolver, Sparsity, Step, SvdSolver, Sweeps,
};

use crate::convert::{Element, Object, Options, reported, typed};
use crate::decompose::fitted;
use crate::error::{Result, invalid};
use crate::network::{Network, folded, train};
use crate::work::run;

/// The sweeps' steps, or one of a solver's other methods.
#[derive(Clone, Copy)]
enum Algorithm {
    Sweeps(Step),
    Linear(LinearMethod),
    Eigen(EigenMethod),
    Riemann,
}

/// The options that all solvers share.
struct Settings {
    algorithm: Algorithm,
    tolerance: Option<f64>,
    caps: Vec<usize>,
    max_iters: Option<usize>,
    seed: u64,
}

/// A solver of any family, for the tolerance and the caps.
macro_rules! aimed {
    ($family:ident, $settings:expr) => {{
        let solver = $settings.tolerance.map_or_else(|| $family::at_rank(1), $family::new);
        if $settings.caps.is_empty() { solver } else { solver.max_ranks(&$settings.caps) }
    }};
}

impl Settings {
    fn new(options: &Options<'_>, more: &[(&str, Algorithm)]) -> Result<Self> {
        let steps = [("amen", Step::Amen), ("als", Step::Als), ("mals", Step::Mals)]
            .map(|(name, step)| (name, Algorithm::Sweeps(step)));
        Ok(Self {
            algorithm: options.choice("method", &[&steps, more].concat())?.unwrap_or(steps[0].1),
            tolerance: options.get("tol")?,
            caps: options.or_default("rank")?,
            max_iters: options.get("max_iters")?,
            seed: options.or_default("seed")?,
        })
    }

    fn sweeps(&self) -> Sweeps {
        let sweeps = aimed!(Sweeps, self).seed(self.seed);
        let Algorithm::Sweeps(step) = self.algorithm else { return sweeps };
        self.max_iters.into_iter().fold(sweeps.step(step), Sweeps::max_sweeps)
    }

    fn truncated<T: Element>(&self) -> Truncated<T, Tt<T>> {
        self.max_iters.into_iter().fold(aimed!(Truncated, self), Truncated::max_iters)
    }

    fn optimizer(&self) -> Optimizer {
        self.max_iters
            .into_iter()
            .fold(aimed!(Optimizer, self).seed(self.seed), Optimizer::max_iters)
    }
}

/// One or several vectors.
fn block<T: Element>(x: &Folded<T>) -> Result<BlockTt<T>> {
    let is_block = matches!(x.network(), AnyNetwork::BlockTt(_));
    Ok(if is_block {
        BlockTt::from_train(train(x)?)?
    } else {
        BlockTt::from_vectors(&[&train(x)?])?
    })
}

fn start<T: Element, V>(
    options: &Options<'_>,
    convert: impl Fn(&Folded<T>) -> Result<V>,
) -> Result<Option<V>> {
    options.object("start")?.map(|start| convert(folded(&start)?)).transpose()
}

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
    let (ridge, lasso) = (options.get::<f64>("ridge")?, options.get::<f64>("lasso")?);
    let plain = a.row_sizes() == a.col_sizes() && ridge.is_none() && lasso.is_none();
    let guess = start(options, |start: &Folded<T>| Ok(train(start)?))?;
    let fit = run(options.py(), |control| {
        let (b, sweeps, ridge) =
            (train(b)?, settings.sweeps().control(control.clone()), ridge.unwrap_or(0.0));
        Ok(match (settings.algorithm, lasso.filter(|&weight| weight != 0.0)) {
            (Algorithm::Sweeps(_), Some(weight)) => {
                let lasso = Lasso::from(sweeps.max_sweeps(50)).ridge(ridge);
                let lasso = settings.max_iters.into_iter().fold(lasso, Lasso::max_iters);
                guess.iter().fold(lasso, Lasso::start).solve(a, &b, Sparsity::Weight(weight))?
            }
            (Algorithm::Sweeps(_), _) if plain => {
                guess.iter().fold(LinearSolver::from(sweeps), LinearSolver::start).solve(a, &b)?
            }
            (Algorithm::Sweeps(_), _) => guess
                .iter()
                .fold(LeastSquares::from(sweeps), LeastSquares::start)
                .ridge(ridge)
                .solve(a, &b)?,
            _ if !plain => {
                return Err(invalid("this method needs a square system without a penalty"));
            }
            (Algorithm::Linear(method), _) => guess
                .iter()
                .fold(settings.truncated().control(control), Truncated::start)
                .solve_train(method, a, &b)?,
            _ => settings.optimizer().control(control).solve(a, &b, guess.as_ref())?,
        })
    })?;
    fitted(options.py(), fit)
}

#[pyfunction]
pub(crate) fn solve<'py>(a: &Network, b: &Network, options: Options<'py>) -> Result<Object<'py>> {
    typed!(a.element(), T => solve_as::<T>(a, b, &options))
}

fn eig_as<'py, T: Element>(
    a: &Network,
    metric: Option<&Network>,
    options: &Options<'py>,
) -> Result<Object<'py>> {
    let methods = [
        ("lobpcg", Algorithm::Eigen(EigenMethod::Lobpcg)),
        ("lanczos", Algorithm::Eigen(EigenMethod::Lanczos)),
        ("pinvit", Algorithm::Eigen(EigenMethod::InverseIteration)),
        ("riemann", Algorithm::Riemann),
    ];
    let (settings, a) = (Settings::new(options, &methods)?, a.operator::<T>()?);
    let (metric, guess) =
        (metric.map(Network::operator::<T>).transpose()?, start(options, block::<T>)?);
    let (count, largest) = (options.or_default("k")?, options.or_default("largest")?);
    let fit = run(options.py(), |control| {
        let solver = Eigensolver::from(settings.sweeps().control(control.clone()))
            .count(count)
            .largest(largest);
        let solver = guess
            .iter()
            .fold(metric.into_iter().fold(solver, Eigensolver::metric), Eigensolver::start);
        Ok(match settings.algorithm {
            Algorithm::Eigen(method) => {
                settings.truncated().control(control).eigenpairs_of(method, &solver, a)?
            }
            Algorithm::Riemann => settings.optimizer().control(control).eigenpairs(&solver, a)?,
            _ => solver.solve(a)?,
        })
    })?;
    let pairs = fit.value;
    reported(options.py(), (pairs.values, Network::of(pairs.vectors), pairs.residuals), fit.report)
}

#[pyfunction]
pub(crate) fn eig<'py>(
    a: &Network,
    metric: Option<&Network>,
    options: Options<'py>,
) -> Result<Object<'py>> {
    typed!(a.element(), T => eig_as::<T>(a, metric, &options))
}

fn svd_as<'py, T: Element>(a: &Network, options: &Options<'py>) -> Result<Object<'py>> {
    let (settings, a, guess) =
        (Settings::new(options, &[])?, a.operator::<T>()?, start(options, block::<T>)?);
    let (count, smallest) = (options.or_default("k")?, options.or_default("smallest")?);
    let fit = run(options.py(), |control| {
        let solver =
            SvdSolver::from(settings.sweeps().control(control)).count(count).smallest(smallest);
        Ok(guess.iter().fold(solver, SvdSolver::start).solve(a)?)
    })?;
    let found = fit.value;
    reported(
        options.py(),
        (Network::of(found.left), found.values, Network::of(found.right), found.residuals),
        fit.report,
    )
}

#[pyfunction]
pub(crate) fn svd<'py>(a: &Network, options: Options<'py>) -> Result<Object<'py>> {
    typed!(a.element(), T => svd_as::<T>(a, &options))
}

#[pyfunction]
pub(crate) fn pinv<'py>(a: &Network, options: Options<'py>) -> Result<Object<'py>> {
    let (py, sweeps, ridge) =
        (options.py(), Settings::new(&options, &[])?.sweeps(), options.or_default("ridge")?);
    typed!(a.element(), T => {
        let a = a.operator::<T>()?;
        fitted(py, run(py, |control| Ok(LeastSquares::from(sweeps.control(control)).ridge(ridge).pseudo_inverse(a)?))?)
    })
}

#[pyfunction]
pub(crate) fn cca<'py>(x: &Network, y: &Network, options: Options<'py>) -> Result<Object<'py>> {
    let (py, sweeps) = (options.py(), Settings::new(&options, &[])?.sweeps());
    let (count, ridge) = (options.or_default("k")?, options.or_default("ridge")?);
    typed!(x.element(), T => {
        let (x, y) = (x.operator::<T>()?, y.operator::<T>()?);
        let fit = run(py, |control| Ok(Cca::from(sweeps.control(control)).count(count).ridge(ridge).solve(x, y)?))?;
        reported(py, (fit.value.values, Network::of(fit.value.left), Network::of(fit.value.right)), fit.report)
    })
}

#[pyfunction]
pub(crate) fn evolve<'py>(
    a: &Network,
    x: &Network,
    time: f64,
    options: Options<'py>,
) -> Result<Object<'py>> {
    let schemes = [
        ("strang", Scheme::Strang),
        ("lie", Scheme::Lie),
        ("factors", Scheme::FactorEquations),
        ("retraction", Scheme::Retraction),
    ];
    let (py, scheme) = (options.py(), options.choice("method", &schemes)?.unwrap_or_default());
    let integrator = Integrator::new(time, options.or_default("steps")?)
        .scheme(scheme)
        .truncation(options.truncation()?);
    typed!(a.element(), T => {
        let (a, x) = (a.operator::<T>()?, x.folded::<T>()?);
        fitted(py, run(py, |control| Ok(integrator.control(control).evolve(a, &train(x)?)?))?)
    })
}
