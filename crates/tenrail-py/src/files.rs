//! Reading and writing files.

use std::path::PathBuf;

use numpy::PyUntypedArray;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use tenrail::io::{Container, Content, Destination, Source};
use tenrail::models;

use crate::convert::{Dense, Element, Object, array, dtype_of, shaped, sparse, typed};
use crate::error::{Result, invalid};
use crate::loops::Loops;
use crate::models::{Model, targets_to_python};
use crate::network::{Network, folded};
use crate::weights::Weights;
use crate::work::run;

fn open(py: Python<'_>, path: PathBuf, name: Option<String>) -> Result<(Vec<String>, Source)> {
    let source = run(py, |_| match name {
        Some(name) => Ok(Source::open_named(path, &name)?),
        None => Ok(Source::open(path)?),
    })?;
    Ok((source.notes().to_vec(), source))
}

fn read<T: Element>(py: Python<'_>, source: Source) -> Result<Object<'_>> {
    Ok(match run(py, |_| Ok(source.read::<T>()?))? {
        Content::Network(network) => Network::of(network).into_bound_py_any(py)?,
        Content::Sparse(x) => {
            let indices = shaped(py, x.indices().to_vec(), &[x.len(), x.order()])?;
            (indices, array(py, x.values().to_vec())?, x.shape()).into_bound_py_any(py)?
        }
        content => array(py, run(py, |_| Ok(content.into_array()?.into_tensor()?))?)?,
    })
}

/// An array, a network, a model or the fields of a sparse array, and the reader's notes.
#[pyfunction]
pub(crate) fn load(
    py: Python<'_>,
    path: PathBuf,
    name: Option<String>,
) -> Result<(Object<'_>, Vec<String>)> {
    let (notes, source) = open(py, path, name)?;
    if source.holds_record() {
        let record = run(py, |_| Ok(source.read_record()?))?;
        let content = if Loops::KINDS.contains(&record.kind()) {
            Loops::checked(record)?.into_bound_py_any(py)?
        } else {
            Model(run(py, |_| Ok(models::load(&record)?))?).into_bound_py_any(py)?
        };
        return Ok((content, notes));
    }
    Ok((typed!(source.dtype(), T => read::<T>(py, source))?, notes))
}

/// Labels or values, and the reader's notes.
#[pyfunction]
pub(crate) fn load_targets(
    py: Python<'_>,
    path: PathBuf,
    name: Option<String>,
    samples: Option<usize>,
) -> Result<(Object<'_>, Vec<String>)> {
    let (notes, source) = open(py, path, name)?;
    Ok((targets_to_python(py, run(py, |_| Ok(source.read_targets(samples)?))?)?, notes))
}

fn write<T: Element>(destination: Destination, content: &Object<'_>) -> Result<()> {
    let py = content.py();
    if content.is_instance_of::<Network>() {
        let network = folded::<T>(content)?;
        run(py, |_| Ok(destination.write_network(network)?))
    } else if content.is_instance_of::<PyUntypedArray>() {
        let dense = Dense::<T>::new(content)?;
        let view = dense.view()?;
        run(py, |_| Ok(destination.write_array(view)?))
    } else {
        let x = sparse::<T>(content)?;
        run(py, |_| Ok(destination.write_sparse(&x)?))
    }
}

/// Writes an array, a sparse array, a network, a model, weights, or a list of text labels.
#[pyfunction]
pub(crate) fn save(path: PathBuf, content: Object<'_>) -> Result<()> {
    let is_named_npy =
        path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("npy"));
    let destination = Destination::new(path)?;
    let is_record = content.is_instance_of::<Model>() || content.is_instance_of::<Loops>();
    match destination.container() {
        // A name that means nothing is taken for .npy, and is as good as any.
        Container::Npy if !is_named_npy => {}
        container if is_record && container != Container::Tnr => {
            return Err(invalid("this needs a .tnr file"));
        }
        container if content.is_instance_of::<Weights>() && container != Container::Safetensors => {
            return Err(invalid("weights need a .safetensors file"));
        }
        _ => {}
    }
    if let Ok(model) = content.cast::<Model>() {
        let model = &model.get().0;
        run(content.py(), |_| Ok(destination.write_record(&model.to_record())?))
    } else if let Ok(loops) = content.cast::<Loops>() {
        let record = &loops.get().0;
        run(content.py(), |_| Ok(destination.write_record(record)?))
    } else if let Ok(weights) = content.cast::<Weights>() {
        let weights = &weights.get().0;
        run(content.py(), |_| Ok(destination.write_weights(weights)?))
    } else if content.is_instance_of::<pyo3::types::PyList>() {
        Ok(destination.write_targets(&crate::models::targets_from_python(&content)?)?)
    } else {
        typed!(dtype_of(&content)?, T => write::<T>(destination, &content))
    }
}
