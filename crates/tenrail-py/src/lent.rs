//! A NumPy array as a `Tensor`, for the models, which take no view.

use std::panic::AssertUnwindSafe;

use numpy::{PyArrayDyn, PyArrayMethods, PyUntypedArrayMethods};
use pyo3::prelude::*;
use tenrail::Tensor;

use crate::convert::{Object, tensor};
use crate::error::Result;

/// A row-major array, which this keeps alive.
struct Lender {
    _array: AssertUnwindSafe<Py<PyArrayDyn<f64>>>,
    /// The address of its values, as an integer so that threads can share it.
    start: usize,
    len: usize,
}

impl AsRef<[f64]> for Lender {
    #[allow(unsafe_code)]
    fn as_ref(&self) -> &[f64] {
        // SAFETY: these are the parts of the array's own slice, and NumPy neither frees nor moves the values of an
        // array that is referred to. As for every array that is lent, nothing may write to it during the call.
        unsafe {
            std::slice::from_raw_parts(std::ptr::with_exposed_provenance(self.start), self.len)
        }
    }
}

/// The array's own memory if it is row-major, and otherwise a copy. It must not outlive the call.
pub(crate) fn lent(object: &Object<'_>) -> Result<Tensor<f64>> {
    let array = object.cast::<PyArrayDyn<f64>>()?;
    if !array.is_c_contiguous() {
        return tensor(object);
    }
    let borrowed = array.try_readonly().map_err(PyErr::from)?;
    let values = borrowed.as_slice().map_err(PyErr::from)?;
    let lender = Lender {
        _array: AssertUnwindSafe(array.clone().unbind()),
        start: values.as_ptr().expose_provenance(),
        len: values.len(),
    };
    Ok(Tensor::lent(array.shape(), lender)?)
}
