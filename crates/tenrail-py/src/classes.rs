//! What the package's networks wrap. They never change, so threads can share them.

use pyo3::prelude::*;
use pyo3::types::PyBytes;
use tenrail::io;
use tenrail_jobs::Data;

use crate::error::Result;

/// A network of any format and element type, with its description.
#[pyclass(frozen, module = "tenrail._tenrail")]
pub(crate) struct Network {
    pub(crate) data: Data,
    #[pyo3(get)]
    kind: &'static str,
    #[pyo3(get)]
    dtype: &'static str,
    /// The modes of the tensor that is held, or an operator's rows and then its columns.
    #[pyo3(get)]
    modes: Vec<usize>,
    /// The array's shape and the order of the modes, if it was folded.
    #[pyo3(get)]
    folding: Option<(Vec<usize>, Option<Vec<usize>>)>,
    #[pyo3(get)]
    ranks: Vec<usize>,
    #[pyo3(get)]
    parameters: usize,
    #[pyo3(get)]
    ratio: f64,
    #[pyo3(get)]
    tree: String,
}

impl From<Data> for Network {
    fn from(data: Data) -> Self {
        let about = data.describe();
        Self {
            kind: about.kind,
            dtype: data.dtype().name(),
            modes: about.sides.map_or(about.modes, |sides| sides.concat()),
            folding: about.folding.map(|f| (f.shape().into(), f.mode_order().map(Vec::from))),
            ranks: about.ranks,
            parameters: about.parameters,
            ratio: about.ratio,
            tree: about.tree.unwrap_or_default(),
            data,
        }
    }
}

/// A MERA or a PEPS.
#[pyclass(frozen, module = "tenrail._tenrail")]
pub(crate) struct Loops(pub(crate) tenrail_jobs::Loops);

#[pymethods]
impl Loops {
    #[new]
    fn new(bytes: &[u8]) -> Result<Self> {
        Ok(Self(tenrail_jobs::Loops::from_record(io::record_from_bytes(bytes)?)?))
    }

    fn __getnewargs__<'py>(&self, py: Python<'py>) -> Result<(Bound<'py, PyBytes>,)> {
        Ok((PyBytes::new(py, &io::record_to_bytes(self.0.record())?),))
    }

    #[getter]
    fn kind(&self) -> &str {
        self.0.record().kind()
    }
}
