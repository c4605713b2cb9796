//! Operands and options from Python. A NumPy array is lent, not copied.

use std::marker::PhantomData;
use std::panic::AssertUnwindSafe;

use numpy::{PyArrayDyn, PyArrayMethods, PyUntypedArray, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};
use tenrail::{Complex64, Dtype, Scalar, Tensor};
use tenrail_jobs::{Data, Options, pick, with_dtype};

use crate::classes::{Loops, Network};
use crate::error::{Result, invalid};

pub(crate) type Object<'py> = Bound<'py, PyAny>;

/// What can be read from the argument of this `name`.
pub(crate) trait Input: Sized {
    fn read(name: &str, object: &Object<'_>) -> Result<Self>;
}

macro_rules! extracted {
    ($($type:ty),+) => {$(
        impl Input for $type {
            fn read(name: &str, object: &Object<'_>) -> Result<Self> {
                object.extract().map_err(|error: PyErr| {
                    invalid(format!("{name} cannot be {object:?}: {}", error.value(object.py())))
                })
            }
        }
    )+};
}

extracted!(usize, u64, f64, Complex64, String);

impl Input for bool {
    fn read(_: &str, object: &Object<'_>) -> Result<Self> {
        Ok(object.is_truthy()?)
    }
}

impl<V: Input> Input for Option<V> {
    fn read(name: &str, object: &Object<'_>) -> Result<Self> {
        (!object.is_none()).then(|| V::read(name, object)).transpose()
    }
}

/// The items of a sequence, or a lone one.
impl<V: Input> Input for Vec<V> {
    fn read(name: &str, object: &Object<'_>) -> Result<Self> {
        let Ok(items) = object.try_iter() else { return Ok(vec![V::read(name, object)?]) };
        items.map(|item| V::read(name, &item?)).collect()
    }
}

impl<V: Input, const N: usize> Input for [V; N] {
    fn read(name: &str, object: &Object<'_>) -> Result<Self> {
        let items = Vec::read(name, object)?.try_into();
        items.map_err(|_| invalid(format!("{name} cannot be {object:?}: it must have {N} items")))
    }
}

impl<A: Input, B: Input> Input for (A, B) {
    fn read(name: &str, object: &Object<'_>) -> Result<Self> {
        let pair = object.extract::<[Object<'_>; 2]>();
        let [a, b] = pair.map_err(|_| invalid(format!("{name} needs pairs, not {object:?}")))?;
        Ok((A::read(name, &a)?, B::read(name, &b)?))
    }
}

/// Python's `bytes`.
pub(crate) struct Bytes(pub(crate) Vec<u8>);

impl Input for Bytes {
    fn read(_: &str, object: &Object<'_>) -> Result<Self> {
        Ok(Self(object.cast::<PyBytes>()?.as_bytes().into()))
    }
}

/// The values of a contiguous array of `numpy.uintp`.
pub(crate) struct Indices(pub(crate) Vec<usize>);

impl Input for Indices {
    fn read(_: &str, object: &Object<'_>) -> Result<Self> {
        Ok(Self(object.cast::<PyArrayDyn<usize>>()?.to_vec().map_err(PyErr::from)?))
    }
}

impl Input for Dtype {
    fn read(_: &str, object: &Object<'_>) -> Result<Self> {
        let all = [Self::F32, Self::F64, Self::C32, Self::C64].map(|dtype| (dtype.name(), dtype));
        Ok(pick("dtype", &object.str()?.to_cow()?, &all)?)
    }
}

impl Input for tenrail_jobs::Loops {
    fn read(_: &str, object: &Object<'_>) -> Result<Self> {
        Ok(object.cast::<Loops>()?.get().0.clone())
    }
}

/// A network, an array in C or Fortran order, or the package's `Sparse`. An array's data must not
/// outlive the call.
impl Input for Data {
    fn read(name: &str, object: &Object<'_>) -> Result<Self> {
        if let Ok(network) = object.cast::<Network>() {
            return Ok(network.get().data.clone());
        } else if object.is_instance_of::<PyUntypedArray>() {
            let dtype = Dtype::read(name, &object.getattr("dtype")?)?;
            return with_dtype!(dtype, T => lent::<T>(object));
        }
        let shape = Vec::read(name, &object.getattr("shape")?)?;
        let indices = Indices::read(name, &object.getattr("indices")?)?;
        Ok(Self::sparse(&shape, indices.0, &Input::read(name, &object.getattr("values")?)?)?)
    }
}

/// A contiguous array, which this keeps alive.
struct Lender<T> {
    _array: AssertUnwindSafe<Py<PyAny>>,
    /// The address of its values, as an integer so that threads can share it.
    start: usize,
    len: usize,
    element: PhantomData<fn() -> T>,
}

impl<T> AsRef<[T]> for Lender<T> {
    #[allow(unsafe_code)]
    fn as_ref(&self) -> &[T] {
        // SAFETY: these are the parts of the array's own slice, and NumPy neither frees nor moves the values of an
        // array that is referred to. As for every array that is lent, nothing may write to it during the call.
        unsafe {
            std::slice::from_raw_parts(std::ptr::with_exposed_provenance(self.start), self.len)
        }
    }
}

fn lent<T: Scalar + numpy::Element>(object: &Object<'_>) -> Result<Data> {
    let array = object.cast::<PyArrayDyn<T>>()?.try_readonly().map_err(PyErr::from)?;
    let values = array.as_slice().map_err(PyErr::from)?;
    let lender = Lender::<T> {
        _array: AssertUnwindSafe(object.clone().unbind()),
        start: values.as_ptr().expose_provenance(),
        len: values.len(),
        element: PhantomData,
    };
    if array.is_c_contiguous() {
        return Ok(Tensor::lent(array.shape(), lender)?.into());
    }
    let reversed: Vec<usize> = array.shape().iter().rev().copied().collect();
    Ok(Data::column_major(Tensor::lent(&reversed, lender)?))
}

/// A call's arguments by name. One that is `None` is not given.
#[derive(FromPyObject)]
pub(crate) struct Given<'py>(pub(crate) Bound<'py, PyDict>);

/// The request of this type, with those of the listed fields that are given.
macro_rules! filled {
    ($given:expr, $request:ident [$($field:ident)*]) => {{
        #[allow(unused_mut, reason = "there may be no field")]
        let mut request = <$request>::default();
        $($given.fill(stringify!($field), &mut request.$field)?;)*
        request
    }};
}

pub(crate) use filled;

impl Given<'_> {
    pub(crate) fn need<V: Input>(&self, name: &str) -> Result<V> {
        V::read(name, &self.0.as_any().get_item(name)?)
    }

    pub(crate) fn fill<V: Input>(&self, name: &str, field: &mut V) -> Result<()> {
        if let Some(object) = self.0.get_item(name)?.filter(|object| !object.is_none()) {
            *field = V::read(name, &object)?;
        }
        Ok(())
    }

    pub(crate) fn options(&self) -> Result<Options> {
        Ok(filled!(self, Options [tol rank method max_iters start seed]))
    }
}
