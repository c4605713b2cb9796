//! A trained network's weights, and shrinking them.

use std::collections::BTreeMap;
use std::path::PathBuf;

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyKeyError;
use pyo3::prelude::*;
use tenrail::io::{self, Weight};
use tenrail::weights::ShrunkWeights;
use tenrail_jobs::Shrink;

use crate::error::Result;
use crate::input::{Given, Object, filled};
use crate::output::Output;
use crate::work::run;

/// Named tensors, as a .safetensors file has them.
#[pyclass(frozen, module = "tenrail._tenrail")]
pub(crate) struct Weights(pub(crate) io::Weights);

/// A tensor's type, shape and little-endian bytes.
type Raw<Bytes> = (String, Vec<usize>, Bytes);
/// A layer's name, format, shape, contraction and error, and the names of its factors.
type Layer = (String, String, Vec<usize>, String, f64, Vec<String>);

#[pymethods]
impl Weights {
    #[new]
    fn new(
        tensors: Vec<(String, Raw<PyReadonlyArray1<'_, u8>>)>,
        metadata: BTreeMap<String, String>,
    ) -> Result<Self> {
        let mut weights = io::Weights::default();
        *weights.metadata_mut() = metadata;
        for (name, (dtype, shape, bytes)) in tensors {
            let bytes = bytes.as_slice().map_err(PyErr::from)?.to_vec();
            weights.insert(&name, Weight::new(&dtype, &shape, bytes)?)?;
        }
        Ok(Self(weights))
    }

    #[staticmethod]
    fn read(py: Python<'_>, path: PathBuf) -> Result<Self> {
        run(py, |_| Ok(Self(io::Weights::read(path)?)))
    }

    #[getter]
    fn names(&self) -> Vec<&str> {
        self.0.iter().map(|(name, _)| name).collect()
    }

    #[getter]
    fn metadata(&self) -> BTreeMap<String, String> {
        self.0.metadata().clone()
    }

    #[getter]
    fn bytes(&self) -> usize {
        self.0.bytes()
    }

    #[getter]
    fn layers(&self) -> Result<Vec<Layer>> {
        let described = self.0.shrunk_layers()?.into_iter().map(|layer| {
            let factors = layer.factor_names().collect();
            (layer.name, layer.format, layer.shape, layer.einsum, layer.error, factors)
        });
        Ok(described.collect())
    }

    fn raw<'py>(&self, py: Python<'py>, name: &str) -> Result<Raw<Bound<'py, PyArray1<u8>>>> {
        let weight = self.0.get(name).ok_or_else(|| PyKeyError::new_err(name.to_owned()))?;
        Ok((
            weight.type_name().into(),
            weight.shape().into(),
            PyArray1::from_slice(py, weight.as_bytes()),
        ))
    }

    fn expand(&self, py: Python<'_>) -> Result<Self> {
        run(py, |_| Ok(Self(self.0.clone().expand()?)))
    }

    /// The shrunk weights, within `tol` or a file of `size` bytes, and their report.
    fn shrink<'py>(&self, given: Given<'py>) -> Result<Object<'py>> {
        let (py, job, options) = (given.0.py(), filled!(given, Shrink[size]), given.options()?);
        run(py, |control| Ok(job.run(self.0.clone(), &options.control(control))?))?.give(py)
    }
}

impl Output for ShrunkWeights {
    fn give(self, py: Python<'_>) -> Result<Object<'_>> {
        Ok(Weights(self.weights).into_bound_py_any(py)?)
    }
}
