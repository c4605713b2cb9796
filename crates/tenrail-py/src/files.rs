//! Reading and writing files.

use std::path::PathBuf;

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use tenrail::io::{Container, Destination, Source};
use tenrail::models;
use tenrail_jobs::Data;

use crate::classes::Loops;
use crate::error::{Result, invalid};
use crate::input::{Input, Object};
use crate::models::{Model, targets_from_python, targets_to_python};
use crate::output::Output;
use crate::weights::Weights;
use crate::work::run;

fn open(py: Python<'_>, path: PathBuf, name: Option<String>) -> Result<(Vec<String>, Source)> {
    let source = run(py, |_| match name {
        Some(name) => Ok(Source::open_named(path, &name)?),
        None => Ok(Source::open(path)?),
    })?;
    Ok((source.notes().to_vec(), source))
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
        let content = if tenrail_jobs::Loops::KINDS.contains(&record.kind()) {
            tenrail_jobs::Loops::from_record(record)?.give(py)?
        } else {
            Model(run(py, |_| Ok(models::load(&record)?))?).into_bound_py_any(py)?
        };
        return Ok((content, notes));
    }
    Ok((run(py, |_| Ok(Data::read(source)?))?.give(py)?, notes))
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
        let record = loops.get().0.record();
        run(content.py(), |_| Ok(destination.write_record(record)?))
    } else if let Ok(weights) = content.cast::<Weights>() {
        let weights = &weights.get().0;
        run(content.py(), |_| Ok(destination.write_weights(weights)?))
    } else if content.is_instance_of::<pyo3::types::PyList>() {
        Ok(destination.write_targets(&targets_from_python(&content)?)?)
    } else {
        let data: Data = Input::read("x", &content)?;
        run(content.py(), |_| Ok(data.write(destination)?))
    }
}
