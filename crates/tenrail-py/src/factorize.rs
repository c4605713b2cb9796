//! Factorizations with a structure or a penalty, and the diagnostics of CP.

use pyo3::prelude::*;
use tenrail::decomp::{
    self, BlockTerms, Constraint, CoupledCp, CoupledTensor, SparseNmf, SparsePca, SymmetricCp,
};
use tenrail::formats::{AnyNetwork, Cp, Folded};

use crate::convert::{Dense, Element, Object, Options, dtype_of, reported, typed};
use crate::error::{Result, invalid};
use crate::network::Network;
use crate::work::run;

/// The constraint on one side of sparse PCA, from the options that are pairs.
fn penalty(options: &Options<'_>, side: usize) -> Result<Constraint> {
    let real = |name| options.or_default::<[Option<f64>; 2]>(name).map(|pair| pair[side]);
    let nonzeros = options.or_default::<[Option<usize>; 2]>("nonzeros")?[side];
    Ok(match (nonzeros, real("max_l1")?, real("smoothness")?) {
        (None, None, None) => Constraint::None,
        (Some(count), None, None) => Constraint::L0(count),
        (None, Some(bound), None) => Constraint::L1(bound),
        (None, Some(bound), Some(smoothness)) => Constraint::Fused { bound, smoothness },
        _ => return Err(invalid("a factor takes nonzeros, or max_l1 with or without smoothness")),
    })
}

fn structured_as<'py, T: Element>(
    kind: &str,
    arrays: &[Object<'py>],
    options: &Options<'py>,
) -> Result<Object<'py>> {
    macro_rules! configured {
        ($kind:ident, $size:expr) => {{
            let method = options.apply(
                $kind::new($size).seed(options.or_default("seed")?),
                "tol",
                $kind::tolerance,
            )?;
            options.apply(method, "max_iters", $kind::max_iters)?
        }};
    }
    fn all<T: Element>(networks: Vec<impl Into<Folded<T>>>) -> Vec<Network> {
        networks.into_iter().map(Network::of).collect()
    }
    let dense = arrays.iter().map(Dense::<T>::new).collect::<Result<Vec<_>>>()?;
    let views = dense.iter().map(Dense::view).collect::<Result<Vec<_>>>()?;
    let (py, lists) = (options.py(), options.or_default::<Vec<Vec<usize>>>("lists")?);
    let fit = match kind {
        "symmetric" => {
            let method = configured!(SymmetricCp, options.or_default("components")?)
                .conjugated(&lists.concat());
            run(py, |control| {
                Ok(method.control(control).decompose(views[0].clone())?.map(|cp| all(vec![cp])))
            })
        }
        "blocks" => {
            let method = configured!(BlockTerms, &lists);
            run(py, |control| Ok(method.control(control).decompose(views[0].clone())?.map(all)))
        }
        "nmf" => {
            let [left, right] =
                options.or_default::<[Option<f64>; 2]>("l1")?.map(Option::unwrap_or_default);
            let method = SparseNmf::new(options.or_default("components")?).penalties(left, right);
            let method = options.apply(
                method.seed(options.or_default("seed")?),
                "max_iters",
                SparseNmf::max_iters,
            )?;
            run(py, |control| {
                Ok(method.control(control).decompose(&views[0])?.map(|cp| all(vec![cp])))
            })
        }
        "pca" => {
            let method =
                SparsePca::new(options.or_default("components")?).seed(options.or_default("seed")?);
            let method = method.scores(penalty(options, 0)?).loadings(penalty(options, 1)?);
            let method = options.apply(method, "max_iters", SparsePca::max_iters)?;
            run(py, |control| {
                Ok(method.control(control).decompose(&views[0])?.map(|cp| all(vec![cp])))
            })
        }
        _ => {
            let method = configured!(CoupledCp, options.or_default("components")?);
            run(py, |control| {
                let tensors = views
                    .iter()
                    .zip(&lists)
                    .map(|(x, labels)| CoupledTensor::new(x.clone(), labels));
                Ok(method.control(control).decompose(&tensors.collect::<Vec<_>>())?.map(all))
            })
        }
    }?;
    reported(py, fit.value, fit.report)
}

/// `symmetric` CP, `blocks` terms, `coupled` CP, or sparse `nmf` or `pca`, as a list of networks.
/// `lists` has the conjugated modes, each term's ranks, or each array's labels.
#[pyfunction]
pub(crate) fn structured<'py>(
    kind: &str,
    arrays: Vec<Object<'py>>,
    options: Options<'py>,
) -> Result<Object<'py>> {
    let first = arrays.first().ok_or_else(|| invalid("there is no array"))?;
    typed!(dtype_of(first)?, T => structured_as::<T>(kind, &arrays, &options))
}

fn cp<T: Element>(network: &Network) -> Result<&Cp<T>> {
    match network.folded()?.network() {
        AnyNetwork::Cp(cp) => Ok(cp),
        other => Err(invalid(format!("a CP is needed, not a {}", other.format()))),
    }
}

/// The score, the weighted score, and the pairing.
#[pyfunction]
pub(crate) fn factor_match(
    py: Python<'_>,
    reference: &Network,
    estimate: &Network,
) -> Result<(f64, f64, Vec<usize>)> {
    let found = run(
        py,
        |_| typed!(reference.element(), T => Ok(decomp::factor_match(cp::<T>(reference)?, cp(estimate)?)?)),
    )?;
    Ok((found.score, found.weighted_score, found.pairing))
}

#[pyfunction]
pub(crate) fn core_consistency(x: Object<'_>, model: &Network) -> Result<f64> {
    typed!(model.element(), T => {
        let dense = Dense::<T>::new(&x)?;
        let view = dense.view()?;
        run(x.py(), |_| Ok(decomp::core_consistency(view, cp(model)?)?))
    })
}
