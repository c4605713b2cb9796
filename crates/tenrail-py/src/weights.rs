//! A trained network's weights, and shrinking them.

use std::collections::BTreeMap;
use std::path::PathBuf;

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyKeyError;
use pyo3::prelude::*;
use tenrail::deep::Shrink;
use tenrail::io::{self, Weight};

use crate::convert::{Object, Options, reported};
use crate::error::{Result, invalid};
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
    fn shrink<'py>(&self, options: Options<'py>) -> Result<Object<'py>> {
        let method = match options.get::<usize>("size")? {
            Some(size) => {
                let overhead = tenrail::weights::overhead(&self.0);
                let short = || {
                    invalid(format!(
                        "size is {size}, but the header and the vectors alone may need {overhead} bytes"
                    ))
                };
                Shrink::bytes(size.checked_sub(overhead).ok_or_else(short)?)
            }
            None => Shrink::tolerance(options.or_default("tol")?),
        };
        let (py, method) = (options.py(), method.seed(options.or_default("seed")?));
        let fit = run(py, |control| {
            Ok(tenrail::weights::shrink(self.0.clone(), &method.control(control))?)
        })?;
        reported(py, Self(fit.value.weights), fit.report)
    }
}
