//! Each job by name: the arguments that it needs, the fields of its request, and its call.

use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use tenrail::{Complex64, Dtype};
use tenrail_jobs::defaults::BEAM;
use tenrail_jobs::*;

use crate::error::{Result, invalid};
use crate::input::{Bytes, Given, Indices, Input, Object, filled};
use crate::output::{Output, shaped};
use crate::work::{run, run_calling};

/// Matches a name with rows `"name"(argument: Type, …) Request[field …] => call;`, in which the
/// call has the request as `job`, and the common `options`.
macro_rules! table {
    ($name:ident, $given:ident, $job:ident, $options:ident;
        $($key:literal ($($argument:ident: $type:ty),*) $($request:ident $fields:tt)?
            => $call:expr;)+
    ) => {{
        let (py, common) = ($given.0.py(), $given.options()?);
        match $name {
            $($key => {
                $(let $argument: $type = $given.need(stringify!($argument))?;)*
                $(let $job = filled!($given, $request $fields);)?
                let work = |control| {
                    #[allow(unused_variables, reason = "algebra takes no options")]
                    let $options = &common.control(control);
                    Ok($call)
                };
                run(py, work)?.give(py)
            })+
            other => Err(invalid(format!("there is no job {other:?}"))),
        }
    }};
}

type Terms = Vec<(Vec<usize>, Data)>;

/// The result of the job `name`. If the job has a report, that comes with it.
#[pyfunction]
pub(crate) fn job<'py>(name: &str, given: Given<'py>) -> Result<Object<'py>> {
    table! { name, given, job, options;
        "assemble"(kind: String, arrays: Vec<Data>, tree: String)
            => Data::from_arrays(&kind, &arrays, &tree)?;
        "from_bytes"(data: Bytes, dtype: Dtype) => Data::from_bytes(&data.0, dtype)?;
        "to_bytes"(x: Data) => Bytes(x.to_bytes()?);
        "arrays"(x: Data) => x.to_arrays()?;
        "expand"(x: Data) => x.expanded()?;
        "astype"(x: Data, dtype: Dtype) => x.astype(dtype)?;
        "entries"(x: Data, at: Indices) => x.entries(&at.0)?;
        "norm"(x: Data) => x.norm()?.value()?;
        "log10_norm"(x: Data) => x.norm()?.log10_abs();
        "singular_values"(x: Data) => x.singular_values()?;
        "largest"(x: Data, beam: usize) => x.largest(beam)?;
        "dot"(x: Data, y: Data) => x.dot(&y)?.value()?;
        "add"(x: Data, y: Data) => x.add(&y)?;
        "sub"(x: Data, y: Data) => x.sub(&y)?;
        "hadamard"(x: Data, y: Data) => x.hadamard(&y)?;
        "matmul"(x: Data, y: Data) => x.matmul(&y)?;
        "kron"(x: Data, y: Data) => x.kron(&y)?;
        "scale"(x: Data, factor: Complex64) => x.scale(factor)?;
        "conj"(x: Data) => x.conj()?;
        "transpose"(x: Data) => x.transpose()?;
        "diagonal"(x: Data) => x.diagonal()?;
        "to_tt"(x: Data) => x.to_tt()?;
        "vector"(x: Data, k: usize) => x.vector(k)?;
        "select"(x: Data, mode: usize, at: usize) => x.select(mode, at)?;
        "take"(x: Data, mode: usize, at: Vec<usize>) => x.take(mode, &at)?;
        "mode_product"(x: Data, mode: usize, matrix: Data) => x.mode_product(mode, &matrix)?;

        "ones"() Make[shape quantized keeps_grid] => job.ones()?;
        "random"() Make[shape quantized keeps_grid rank seed] => job.random()?;
        "identity"() Make[shape quantized] => job.identity()?;
        "laplace"() Make[shape quantized boundary] => job.laplace()?;
        "chain"() Make[sites couplings fields periodic] => job.chain()?;

        "compress"(x: Data) Compress[format shape pairs tree nonneg caps_large_sparse]
            => job.run(&x, options)?;
        "round"(x: Data) => Compress::lossless().run(&x, options)?;
        "complete"(x: Data) Complete[format ridge smoothness held_out] => job.run(&x, options)?;
        "symmetric_cp"(x: Data) Factorize[components conjugated] => job.symmetric(&x, options)?;
        "coupled_cp"(all: Vec<Data>) Factorize[components labels] => job.coupled(&all, options)?;
        "block_terms"(x: Data) Factorize[ranks] => job.blocks(&x, options)?;
        "sparse_nmf"(x: Data) Factorize[components l1] => job.nmf(&x, options)?;
        "sparse_pca"(x: Data) Factorize[components nonzeros max_l1 smoothness]
            => job.pca(&x, options)?;
        "factor_match"(x: Data, y: Data) => x.factor_match(&y)?;
        "core_consistency"(x: Data, model: Data) => x.core_consistency(&model)?;

        "solve"(a: Data, b: Data) Solve[ridge lasso flat] => job.run(&a, &b, options)?;
        "sparse_solve"(a: Data, b: Data)
            SparseSolve[penalty weight max_penalty max_misfit power groups transform ridge flat]
            => job.run(&a, &b, options)?;
        "pinv"(a: Data) Pinv[ridge] => job.run(&a, options)?;
        "evolve"(a: Data, x: Data) Evolve[time steps] => job.run(&a, &x, options)?;
        "eig"(a: Data) Eig[count largest metric] => job.run(&a, options)?;
        "trace_ratio"(a: Data, b: Data) Eig[count largest] => job.trace_ratio(&a, &b, options)?;
        "svd"(a: Data) Svd[count smallest sparsity] => job.run(&a, options)?;
        "subspaces"(a: Data, columns: Vec<usize>) => Svd::subspaces(&a, &columns, options)?;
        "cca"(views: Vec<Data>) Cca[kind count ridge sparsity] => job.run(&views, options)?;
        "tensor_cca"(views: Vec<Data>) Cca[count ridge] => job.tensor(&views, options)?;
        "embed"(x: Data) Embed[kind count ridge graph y labels] => job.run(&x, options)?;

        "tensorize"(x: Data) Tensorize[kind shape order points conjugated as_train]
            => job.run(&x, options)?;
        "convolve"(x: Data, y: Data) Convolve[] => job.run(&x, &y, options)?;
        "separate"(x: Data) Separate[count shape order moduli] => job.run(&x, options)?;
        "denoise"(x: Data) Denoise[sigma step prefilter] => job.run(&x, options)?;

        "loop_cores"(x: Loops) => x.cores();
        "loop_expand"(x: Loops) => x.expanded()?;
        "mera"(cores: Vec<Data>) MakeMera[layout block periodic top] => job.of_cores(&cores)?;
        "mera_random"() MakeMera[layout block periodic top] => job.random(options)?;
        "mera_ground"(terms: Terms) MakeMera[layout block periodic top rate guess]
            => job.ground_state(&terms, options)?;
        "mera_nearest"(x: Data) MakeMera[layout block periodic top rate guess]
            => job.nearest(&x, options)?;
        "mera_shape"(x: Loops) => x.mera().map(|m| vec![m.layout().size(); m.layout().sites()])?;
        "mera_density"(x: Loops, sites: Vec<usize>) => x.reduced_density(&sites)?;
        "mera_energy"(x: Loops, terms: Terms) => x.energy(&terms)?;
        "mera_scores"(x: Loops, features: Data) => x.scores(features)?;
        "peps"(columns: usize, cores: Vec<Data>) => Loops::peps(columns, &cores)?;
        "peps_random"(sizes: [usize; 4], honeycomb: bool)
            => Loops::random_peps(sizes, honeycomb, options.seed)?;
        "peps_grid"(x: Loops) => x.grid()?;
        "peps_score"(x: Loops, features: Vec<Data>) => x.score(&features, options)?;
        "peps_dot"(x: Loops, y: Loops) => x.dot(&y, options)?;
        "peps_expectation"(x: Loops, terms: Vec<(usize, Data)>) => x.expectation(&terms, options)?;
    }
}

/// A train from a function that takes indices in rows, and returns an array with a value for each.
#[pyfunction]
pub(crate) fn cross(function: Py<PyAny>, given: Given<'_>) -> Result<Object<'_>> {
    let (job, options) = (filled!(given, Cross [dtype hints]), given.options()?);
    let (function, shape) = (Arc::new(function), given.need::<Vec<usize>>("shape")?);
    let (py, order) = (given.0.py(), shape.len().max(1));
    let outcome = run_calling(py, |control, caller| {
        let mut evaluate = |indices: &[usize]| {
            // Signed, since a difference of indices would otherwise wrap round.
            let indices: Vec<i64> = indices.iter().map(|&i| i as i64).collect();
            let (function, shape) = (function.clone(), [indices.len() / order, order]);
            caller.call(move |py| {
                <Data as Input>::read(
                    "values",
                    &function.bind(py).call1((shaped(py, indices, &shape)?,))?,
                )
            })
        };
        Ok(job.run(&shape, &mut evaluate, &options.control(control))?)
    });
    outcome?.give(py)
}

/// The defaults that the package's signatures show.
#[pyfunction]
pub(crate) fn defaults(py: Python<'_>) -> PyResult<Bound<'_, PyDict>> {
    let (all, make) = (PyDict::new(py), Make::default());
    all.set_item("seed", Options::default().seed)?;
    all.set_item("format", Compress::default().format)?;
    all.set_item("complete", Complete::METHOD)?;
    all.set_item("penalty", SparseSolve::default().penalty)?;
    all.set_item("count", Cca::default().count)?;
    all.set_item("ridge", Cca::default().ridge)?;
    all.set_item("cca", Cca::default().kind)?;
    all.set_item("denoise", Denoise::METHOD)?;
    all.set_item("prefilter", Denoise::default().prefilter)?;
    all.set_item("folds", Train::default().folds)?;
    all.set_item("boundary", make.boundary)?;
    all.set_item("random_rank", make.rank)?;
    all.set_item("beam", BEAM)?;
    Ok(all)
}
