//! Results into Python. A struct becomes the tuple of its fields.

use numpy::PyArray1;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use tenrail::decomp::FactorMatch;
use tenrail::signal::Harmonic;
use tenrail::{Complex64, Report};
use tenrail_jobs::{Completed, Data, Outcome, Separated, Spectrum, with_dtype};

use crate::classes::{Loops, Network};
use crate::error::Result;
use crate::input::{Bytes, Object};
use crate::work::run;

pub(crate) trait Output {
    fn give(self, py: Python<'_>) -> Result<Object<'_>>;
}

/// Each type, and the Python value that it is given as.
macro_rules! outputs {
    ($py:ident; $($type:ty, $x:ident => $value:expr;)+) => {$(
        impl Output for $type {
            fn give(self, $py: Python<'_>) -> Result<Object<'_>> {
                let $x = self;
                Ok($value.into_bound_py_any($py)?)
            }
        }
    )+};
}

outputs! { py;
    usize, x => x;
    f64, x => x;
    Complex64, x => x;
    Bytes, x => PyBytes::new(py, &x.0);
    tenrail_jobs::Loops, x => Loops(x);
    Completed, x => x.network.give(py)?;
    Spectrum, x => (x.values, x.vectors.give(py)?, x.residuals, x.error_bounds);
    FactorMatch, x => (x.score, x.weighted_score, x.pairing);
    Harmonic, x => (x.frequency, x.damping, x.amplitude, x.phase);
    Separated, x => (x.sources.give(py)?, x.mixing.give(py)?, x.harmonics.give(py)?);
}

impl<V: Output> Output for Vec<V> {
    fn give(self, py: Python<'_>) -> Result<Object<'_>> {
        let items = self.into_iter().map(|item| item.give(py)).collect::<Result<Vec<_>>>()?;
        Ok(items.into_bound_py_any(py)?)
    }
}

impl<A: Output, B: Output> Output for (A, B) {
    fn give(self, py: Python<'_>) -> Result<Object<'_>> {
        Ok((self.0.give(py)?, self.1.give(py)?).into_bound_py_any(py)?)
    }
}

/// A NumPy array that takes over these values.
pub(crate) fn shaped<'py, V: numpy::Element>(
    py: Python<'py>,
    values: Vec<V>,
    shape: &[usize],
) -> Result<Object<'py>> {
    Ok(PyArray1::from_vec(py, values).call_method1("reshape", (shape.to_vec(),))?)
}

/// A network, an array, or the indices, values and shape of a sparse one.
impl Output for Data {
    fn give(self, py: Python<'_>) -> Result<Object<'_>> {
        let shape = self.shape();
        if self.is_network() {
            return Ok(Network::from(self).into_bound_py_any(py)?);
        } else if let Some((indices, values)) = self.to_entries() {
            let indices = shaped(py, indices, &[values.shape()[0], shape.len()])?;
            return Ok((indices, values.give(py)?, shape).into_bound_py_any(py)?);
        }
        with_dtype!(self.dtype(), T => {
            shaped(py, run(py, |_| Ok(self.into_tensor::<T>()?.into_vec()))?, &shape)
        })
    }
}

/// The value, and what the package's `conclude` takes.
impl<V: Output> Output for Outcome<V> {
    fn give(self, py: Python<'_>) -> Result<Object<'_>> {
        let (converged, warnings) = (self.report.converged(), self.warnings(str::to_owned));
        let Report { stop, error, error_is_bound, iterations, history, mut notes, .. } =
            self.report;
        notes.extend(self.candidates.into_iter().flatten());
        let fields =
            (converged, stop.to_string(), error, error_is_bound, iterations, history, notes);
        Ok((self.value.give(py)?, (fields, warnings, self.missed)).into_bound_py_any(py)?)
    }
}
