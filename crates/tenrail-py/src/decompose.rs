//! Networks from arrays, from known entries, and from a Python function.

use std::sync::Arc;

use numpy::PyUntypedArray;
use pyo3::prelude::*;
use tenrail::decomp::{
    BlockTerms, Completed, Completion, Compress, CoupledCp, CoupledTensor, Cross, Format,
    SymmetricCp,
};
use tenrail::formats::Folded;
use tenrail::{Fit, SparseTensor};

use crate::convert::{
    Dense, Element, Object, Options, dtype_named, dtype_of, reported, shaped, sparse, tensor, typed,
};
use crate::error::{Result, invalid};
use crate::network::{Network, folded};
use crate::work::{run, run_calling};

const FORMATS: [(&str, Format); 8] = [
    ("tt", Format::Tt),
    ("qtt", Format::Qtt),
    ("tt-matrix", Format::TtMatrix),
    ("cp", Format::Cp),
    ("tucker", Format::Tucker),
    ("ht", Format::Ht),
    ("ring", Format::Ring),
    ("auto", Format::Auto),
];

/// A network with its report.
pub(crate) fn fitted<T: Element>(
    py: Python<'_>,
    fit: Fit<impl Into<Folded<T>>>,
) -> Result<Object<'_>> {
    reported(py, Network::of(fit.value), fit.report)
}

fn compression(options: &Options<'_>) -> Result<Compress> {
    let format = options.choice("format", &FORMATS)?.unwrap_or(Format::Tt);
    let mut method = Compress::new(format, options.truncation()?).seed(options.or_default("seed")?);
    method = options.apply(method, "nonneg", Compress::nonnegative)?;
    method = options.apply(method, "max_iters", Compress::max_iters)?;
    method = options.apply(method, "modes", |method, modes: Vec<usize>| method.modes(&modes))?;
    method = options
        .apply(method, "pairs", |method, pairs: Vec<(usize, usize)>| method.pairs(&pairs))?;
    if let Some(tree) = options.get::<String>("tree")? {
        method = method.tree(tree.parse()?);
    }
    Ok(options.choice("method", &format.methods())?.into_iter().fold(method, Compress::method))
}

fn compress_as<'py, T: Element>(x: &Object<'py>, options: &Options<'py>) -> Result<Object<'py>> {
    let (py, method, start) = (x.py(), compression(options)?, options.object("start")?);
    let start = start.as_ref().map(folded::<T>).transpose()?;
    let fit = if x.is_instance_of::<PyUntypedArray>() {
        let dense = Dense::<T>::new(x)?;
        let x = dense.view()?;
        run(py, |control| match start {
            Some(start) => Ok(method.control(control).decompose_from(x, start)?),
            None => Ok(method.control(control).decompose(x)?),
        })
    } else if x.is_instance_of::<Network>() {
        let x = folded::<T>(x)?;
        run(py, |control| match start {
            Some(start) => Ok(method.control(control).decompose_from(&x.to_dense()?, start)?),
            None => Ok(method.control(control).convert(x)?),
        })
    } else {
        let x = sparse::<T>(x)?;
        run(py, |control| Ok(method.control(control).decompose_sparse(&x, start)?))
    };
    fitted(py, fit?)
}

/// An array, a sparse array or a network into a network.
#[pyfunction]
pub(crate) fn compress<'py>(x: Object<'py>, options: Options<'py>) -> Result<Object<'py>> {
    typed!(dtype_of(&x)?, T => compress_as::<T>(&x, &options))
}

fn complete_as<'py, T: Element>(x: &Object<'py>, options: &Options<'py>) -> Result<Object<'py>> {
    fn network<T, N: Into<Folded<T>>>(fit: Fit<Completed<N>>) -> Fit<Folded<T>> {
        fit.map(|completed| completed.network.into())
    }
    let mut method = Completion::new(options.truncation()?).seed(options.or_default("seed")?);
    method = options.apply(method, "max_iters", Completion::max_iters)?;
    method = options.apply(method, "ridge", Completion::ridge)?;
    method = options.apply(method, "held_out", Completion::held_out)?;
    method = options
        .apply(method, "smoothness", |method, weights: Vec<f64>| method.smoothness(&weights))?;
    let format = options
        .choice("format", &[("cp", Format::Cp), ("tucker", Format::Tucker), ("tt", Format::Tt)])?;
    let known = if x.is_instance_of::<PyUntypedArray>() {
        SparseTensor::from_known(Dense::<T>::new(x)?.view()?)?
    } else {
        sparse(x)?
    };
    let fit = run(x.py(), |control| {
        let method = method.control(control);
        Ok(match format {
            Some(Format::Cp) => network(method.cp(&known)?),
            Some(Format::Tucker) => network(method.tucker(&known)?),
            _ => network(method.tt(&known)?),
        })
    })?;
    fitted(x.py(), fit)
}

#[pyfunction]
pub(crate) fn complete<'py>(x: Object<'py>, options: Options<'py>) -> Result<Object<'py>> {
    typed!(dtype_of(&x)?, T => complete_as::<T>(&x, &options))
}

fn cross_as<'py, T: Element>(
    function: Py<PyAny>,
    shape: &[usize],
    options: &Options<'py>,
) -> Result<Object<'py>> {
    let mut method = Cross::new(options.truncation()?).seed(options.or_default("seed")?);
    method = options.apply(method, "max_iters", Cross::max_iters)?;
    method = options.apply(method, "hints", |method, hints: Vec<usize>| method.hints(&hints))?;
    let (function, order) = (Arc::new(function), shape.len().max(1));
    let fit = run_calling(options.py(), |control, caller| {
        Ok(method.control(control).approximate_batches(shape, |indices| {
            // Signed, since a difference of indices would otherwise wrap round.
            let (function, indices) =
                (function.clone(), indices.iter().map(|&i| i as i64).collect::<Vec<_>>());
            caller.call(move |py| {
                let shape = [indices.len() / order, order];
                Ok(tensor::<T>(&function.bind(py).call1((shaped(py, indices, &shape)?,))?)?
                    .into_vec())
            })
        })?)
    })?;
    fitted(options.py(), fit)
}

/// A train from a function that takes indices in rows, and returns a value of `dtype` for each.
#[pyfunction]
pub(crate) fn cross<'py>(
    function: Py<PyAny>,
    shape: Vec<usize>,
    dtype: &str,
    options: Options<'py>,
) -> Result<Object<'py>> {
    typed!(dtype_named(dtype)?, T => cross_as::<T>(function, &shape, &options))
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

/// `symmetric` CP, `blocks` terms or `coupled` CP, as a list of networks. `lists` has the conjugated
/// modes, each term's ranks, or each array's labels.
#[pyfunction]
pub(crate) fn structured<'py>(
    kind: &str,
    arrays: Vec<Object<'py>>,
    options: Options<'py>,
) -> Result<Object<'py>> {
    let first = arrays.first().ok_or_else(|| invalid("there is no array"))?;
    typed!(dtype_of(first)?, T => structured_as::<T>(kind, &arrays, &options))
}
