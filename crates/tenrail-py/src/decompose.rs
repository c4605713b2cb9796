//! Networks from arrays, and from a Python function.

use std::sync::Arc;

use numpy::PyUntypedArray;
use pyo3::prelude::*;
use tenrail::decomp::{Compress, Cross, Format, TtTuckerSvd};
use tenrail::formats::{AnyNetwork, Folded, TtTucker};

use crate::convert::{
    Dense, Element, Object, Options, dtype_named, dtype_of, shaped, sparse, tensor, typed,
};
use crate::error::{Result, invalid};
use crate::network::{Network, fitted, folded};
use crate::work::{run, run_calling};

/// Each format's name, and what `Compress` calls it if it makes it.
const FORMATS: [(&str, Option<Format>); 9] = [
    ("tt", Some(Format::Tt)),
    ("qtt", Some(Format::Qtt)),
    ("tt-matrix", Some(Format::TtMatrix)),
    ("cp", Some(Format::Cp)),
    ("tucker", Some(Format::Tucker)),
    ("tt-tucker", None),
    ("ht", Some(Format::Ht)),
    ("ring", Some(Format::Ring)),
    ("auto", Some(Format::Auto)),
];

fn compression(format: Format, options: &Options<'_>) -> Result<Compress> {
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

/// The one format that `Compress` does not make.
fn tt_tucker<'py, T: Element>(x: &Object<'py>, options: &Options<'py>) -> Result<Object<'py>> {
    for name in ["method", "modes", "tree", "start", "max_iters"] {
        options
            .object(name)?
            .map_or(Ok(()), |_| Err(invalid("tt-tucker takes only tol, rank and seed")))?;
    }
    if options.or_default("nonneg")? {
        return Err(invalid("tt-tucker cannot be kept nonnegative"));
    }
    let (py, truncation) = (x.py(), options.truncation()?);
    if x.is_instance_of::<Network>() {
        let x = folded::<T>(x)?;
        return fitted(
            py,
            run(py, |_| {
                let fit = match x.network() {
                    AnyNetwork::TtTucker(x) => x.round(&truncation)?,
                    _ => TtTucker::from_tt(&*x.to_masked_tt()?, &tenrail::Truncation::exact())?
                        .value
                        .round(&truncation)?,
                };
                Ok(fit.try_map(|network| Folded::new(network, x.folding().cloned()))?)
            })?,
        );
    }
    let (dense, method) =
        (Dense::<T>::new(x)?, TtTuckerSvd::new(truncation).seed(options.or_default("seed")?));
    let x = dense.view()?;
    fitted(py, run(py, |control| Ok(method.control(control).decompose(x)?))?)
}

fn compress_as<'py, T: Element>(x: &Object<'py>, options: &Options<'py>) -> Result<Object<'py>> {
    let Some(format) = options.choice("format", &FORMATS)?.unwrap_or(Some(Format::Tt)) else {
        return tt_tucker::<T>(x, options);
    };
    let (py, method, start) = (x.py(), compression(format, options)?, options.object("start")?);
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
        run(py, |control| Ok(method.control(control).decompose_sparse_from(&x, start)?))
    };
    fitted(py, fit?)
}

/// An array, a sparse array or a network into a network.
#[pyfunction]
pub(crate) fn compress<'py>(x: Object<'py>, options: Options<'py>) -> Result<Object<'py>> {
    typed!(dtype_of(&x)?, T => compress_as::<T>(&x, &options))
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
