//! Eigenvalues and singular values, and the analyses that come down to them.

use pyo3::prelude::*;
use tenrail::Fit;
use tenrail::solve::truncated::EigenMethod;
use tenrail::solve::{
    Cca, Components, Eigenpairs, Eigensolver, Embedding, SubspaceSolver, SvdSolver, TensorCca,
    Triplets,
};

use super::{Algorithm, Settings, block, operator, start};
use crate::convert::{Dense, Element, Object, Options, array, dtype_of, reported, typed};
use crate::error::{Result, invalid};
use crate::network::Network;
use crate::work::run;

fn pairs<T: Element>(py: Python<'_>, fit: Fit<Eigenpairs<T>>) -> Result<Object<'_>> {
    let Eigenpairs { values, vectors, residuals, .. } = fit.value;
    reported(py, (values, Network::of(vectors), residuals), fit.report)
}

fn triplets<T: Element>(py: Python<'_>, fit: Fit<Triplets<T>>) -> Result<Object<'_>> {
    let Triplets { left, values, right, residuals, .. } = fit.value;
    reported(py, (Network::of(left), values, Network::of(right), residuals), fit.report)
}

fn eig_as<'py, T: Element>(a: &Network, options: &Options<'py>) -> Result<Object<'py>> {
    let methods = [
        ("lobpcg", Algorithm::Eigen(EigenMethod::Lobpcg)),
        ("lanczos", Algorithm::Eigen(EigenMethod::Lanczos)),
        ("pinvit", Algorithm::Eigen(EigenMethod::InverseIteration)),
        ("riemann", Algorithm::Riemann),
    ];
    let (settings, a) = (Settings::new(options, &methods)?, a.operator::<T>()?);
    let metric = options.object("metric")?;
    let (metric, guess) = (operator::<T>(&metric)?, start(options, block::<T>)?);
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
                settings.truncated().control(control).eigenpairs(method, &solver, a)?
            }
            Algorithm::Riemann => settings.optimizer().control(control).eigenpairs(&solver, a)?,
            _ => solver.solve(a)?,
        })
    })?;
    pairs(options.py(), fit)
}

#[pyfunction]
pub(crate) fn eig<'py>(a: &Network, options: Options<'py>) -> Result<Object<'py>> {
    typed!(a.element(), T => eig_as::<T>(a, &options))
}

fn svd_as<'py, T: Element>(a: &Network, options: &Options<'py>) -> Result<Object<'py>> {
    let (sweeps, a, guess) =
        (Settings::sweeps_of(options)?, a.operator::<T>()?, start(options, block::<T>)?);
    let (count, smallest) = (options.or_default("k")?, options.or_default("smallest")?);
    let sparsity = options.get::<[f64; 2]>("sparsity")?;
    let fit = run(options.py(), |control| {
        let sweeps = sweeps.control(control);
        Ok(match sparsity {
            None => {
                let solver = SvdSolver::from(sweeps).count(count).smallest(smallest);
                guess.iter().fold(solver, SvdSolver::start).solve(a)?
            }
            Some(_) if smallest || guess.is_some() => {
                return Err(invalid("sparsity goes with neither smallest nor start"));
            }
            Some(sparsity) => {
                Components::from(sweeps).count(count).sparsity(sparsity).decompose(a)?
            }
        })
    })?;
    triplets(options.py(), fit)
}

#[pyfunction]
pub(crate) fn svd<'py>(a: &Network, options: Options<'py>) -> Result<Object<'py>> {
    typed!(a.element(), T => svd_as::<T>(a, &options))
}

#[pyfunction]
pub(crate) fn subspaces<'py>(a: &Network, options: Options<'py>) -> Result<Object<'py>> {
    let (py, sweeps) = (options.py(), Settings::sweeps_of(&options)?);
    let columns: Vec<usize> = options.or_default("columns")?;
    typed!(a.element(), T => {
        let a = a.operator::<T>()?;
        let fit = run(py, |control| Ok(SubspaceSolver::from(sweeps.control(control)).solve(a, &columns)?))?;
        reported(py, [fit.value.left, fit.value.core, fit.value.right].map(Network::of), fit.report)
    })
}

fn cca_as<'py, T: Element>(
    x: &Network,
    y: &Network,
    options: &Options<'py>,
) -> Result<Object<'py>> {
    let (sweeps, x, y) = (Settings::sweeps_of(options)?, x.operator::<T>()?, y.operator::<T>()?);
    let (count, ridge) = (options.or_default("k")?, options.or_default("ridge")?);
    let (kind, sparsity) =
        (options.or_default::<String>("kind")?, options.get::<[f64; 2]>("sparsity")?);
    let fit = run(options.py(), |control| {
        let sweeps = sweeps.control(control);
        let cca = Cca::from(sweeps.clone()).count(count).ridge(ridge);
        Ok(match (kind.as_str(), sparsity) {
            ("plain", None) => cca.solve(x, y)?,
            ("plain", Some(sparsity)) => cca.sparse(x, y, sparsity)?,
            ("kernel", None) => cca.kernel(x, y)?,
            ("orthogonal", None) => cca.orthogonal(x, y)?,
            ("pls", None) => Embedding::from(sweeps).count(count).pls(x, y)?,
            _ => {
                return Err(invalid(
                    "kind must be plain or, without sparsity, kernel or orthogonal",
                ));
            }
        })
    })?;
    triplets(options.py(), fit)
}

/// The pairs of directions of two views: by CCA of any `kind`, or by `pls`.
#[pyfunction]
pub(crate) fn cca<'py>(x: &Network, y: &Network, options: Options<'py>) -> Result<Object<'py>> {
    typed!(x.element(), T => cca_as::<T>(x, y, &options))
}

#[pyfunction]
pub(crate) fn tensor_cca<'py>(
    views: Vec<Object<'py>>,
    options: Options<'py>,
) -> Result<Object<'py>> {
    let (py, sweeps) = (options.py(), Settings::sweeps_of(&options)?);
    let (count, ridge) = (options.or_default("k")?, options.or_default("ridge")?);
    typed!(dtype_of(views.first().ok_or_else(|| invalid("there is no view"))?)?, T => {
        let dense = views.iter().map(Dense::<T>::new).collect::<Result<Vec<_>>>()?;
        let views = dense.iter().map(Dense::matrix).collect::<Result<Vec<_>>>()?;
        let fit = run(py, |control| Ok(TensorCca::from(sweeps.control(control)).count(count).ridge(ridge).solve(&views)?))?;
        let vectors = fit.value.vectors.into_iter().map(|vectors| array(py, vectors));
        reported(py, (fit.value.values, vectors.collect::<Result<Vec<_>>>()?), fit.report)
    })
}

fn embed_as<'py, T: Element>(x: &Network, options: &Options<'py>) -> Result<Object<'py>> {
    let (sweeps, x, other) =
        (Settings::sweeps_of(options)?, x.operator::<T>()?, options.object("other")?);
    let (count, ridge) = (options.or_default("k")?, options.or_default("ridge")?);
    let (kind, other) = (options.or_default::<String>("kind")?, operator::<T>(&other)?);
    let labels: Vec<usize> = options.or_default("labels")?;
    let fit = run(options.py(), |control| {
        let embedding = Embedding::from(sweeps.control(control)).count(count).ridge(ridge);
        Ok(match (kind.as_str(), other) {
            ("pca", _) => embedding.pca(x),
            ("mds", _) => embedding.mds(x),
            ("ratio-cut", _) => embedding.ratio_cut(x),
            ("normalized-cut", _) => embedding.normalized_cut(x),
            ("lda", _) => embedding.lda(x, &tenrail::solve::class_means(x.row_sizes(), &labels)?),
            ("lpp", Some(graph)) => embedding.lpp(x, graph),
            ("olpp", Some(graph)) => embedding.olpp(x, graph),
            ("npp", Some(graph)) => embedding.npp(x, graph),
            ("onpp", Some(graph)) => embedding.onpp(x, graph),
            ("opls", Some(y)) => embedding.opls(x, y),
            _ => return Err(invalid(format!("there is no embedding {kind:?} of these operands"))),
        }?)
    })?;
    pairs(options.py(), fit)
}

#[pyfunction]
pub(crate) fn embed<'py>(x: &Network, options: Options<'py>) -> Result<Object<'py>> {
    typed!(x.element(), T => embed_as::<T>(x, &options))
}

#[pyfunction]
pub(crate) fn trace_ratio<'py>(
    a: &Network,
    b: &Network,
    options: Options<'py>,
) -> Result<Object<'py>> {
    let (py, sweeps) = (options.py(), Settings::sweeps_of(&options)?);
    let (count, largest) = (options.or_default("k")?, options.or_default("largest")?);
    typed!(a.element(), T => {
        let (a, b) = (a.operator::<T>()?, b.operator::<T>()?);
        let fit = run(py, |control| Ok(Embedding::from(sweeps.control(control)).count(count).trace_ratio(a, b, largest)?))?;
        reported(py, (fit.value.value, Network::of(fit.value.vectors)), fit.report)
    })
}
