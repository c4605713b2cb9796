//! Arrays, options and reports between Python and Rust.

use numpy::{PyArray1, PyArrayDyn, PyArrayMethods, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::IntoPyObjectExt;
use pyo3::conversion::FromPyObjectOwned;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use tenrail::formats::Folded;
use tenrail::{
    Complex32, Complex64, Dtype, MatRef, Report, Scalar, SparseTensor, Tensor, TensorView,
    Truncation,
};

use crate::error::{Result, invalid};

pub(crate) type Object<'py> = Bound<'py, PyAny>;

/// A network of any element type.
pub(crate) enum Typed {
    F32(Folded<f32>),
    F64(Folded<f64>),
    C32(Folded<Complex32>),
    C64(Folded<Complex64>),
}

/// An element type of both tenrail and NumPy.
pub(crate) trait Element: Scalar + numpy::Element {
    fn wrap(network: Folded<Self>) -> Typed;
    fn unwrap(network: &Typed) -> Option<&Folded<Self>>;
}

macro_rules! elements {
    ($($variant:ident: $element:ty),+) => {$(
        impl Element for $element {
            fn wrap(network: Folded<Self>) -> Typed {
                Typed::$variant(network)
            }

            fn unwrap(network: &Typed) -> Option<&Folded<Self>> {
                if let Typed::$variant(network) = network { Some(network) } else { None }
            }
        }
    )+};
}

elements!(F32: f32, F64: f64, C32: Complex32, C64: Complex64);

/// Evaluates `body` with `T` as the element type that a `Dtype` names.
macro_rules! typed {
    ($dtype:expr, $T:ident => $body:expr) => {
        match $dtype {
            tenrail::Dtype::F32 => {
                type $T = f32;
                $body
            }
            tenrail::Dtype::F64 => {
                type $T = f64;
                $body
            }
            tenrail::Dtype::C32 => {
                type $T = tenrail::Complex32;
                $body
            }
            tenrail::Dtype::C64 => {
                type $T = tenrail::Complex64;
                $body
            }
        }
    };
}

pub(crate) use typed;

pub(crate) fn dtype_named(name: &str) -> Result<Dtype> {
    pick(
        "dtype",
        name,
        &[Dtype::F32, Dtype::F64, Dtype::C32, Dtype::C64].map(|dtype| (dtype.name(), dtype)),
    )
}

/// The element type of an array, a sparse array or a network.
pub(crate) fn dtype_of(operand: &Object<'_>) -> Result<Dtype> {
    dtype_named(&operand.getattr("dtype")?.str()?.to_cow()?)
}

/// The one of `choices` that is called `name`.
pub(crate) fn pick<V: Clone>(option: &str, name: &str, choices: &[(&str, V)]) -> Result<V> {
    choices.iter().find(|choice| choice.0 == name).map(|choice| choice.1.clone()).ok_or_else(|| {
        let names: Vec<&str> = choices.iter().map(|choice| choice.0).collect();
        invalid(format!("{option} is {name:?}, but must be one of: {}", names.join(", ")))
    })
}

/// A NumPy array in C or Fortran order, borrowed where it lies.
pub(crate) struct Dense<'py, T: Element>(PyReadonlyArrayDyn<'py, T>);

impl<'py, T: Element> Dense<'py, T> {
    pub(crate) fn new(array: &Object<'py>) -> Result<Self> {
        Ok(Self(array.cast::<PyArrayDyn<T>>()?.try_readonly().map_err(PyErr::from)?))
    }

    pub(crate) fn view(&self) -> Result<TensorView<'_, T>> {
        let (values, shape) = (self.0.as_slice().map_err(PyErr::from)?, self.0.shape());
        Ok(if self.0.is_c_contiguous() {
            TensorView::new(values, shape)?
        } else {
            TensorView::column_major(values, shape)?
        })
    }

    pub(crate) fn matrix(&self) -> Result<MatRef<'_, T>> {
        let matrix = self.view()?.as_matrix(1).filter(|_| self.0.ndim() == 2);
        matrix.ok_or_else(|| {
            invalid(format!("a matrix is needed, not an array of shape {:?}", self.0.shape()))
        })
    }
}

/// A copy of a NumPy array.
pub(crate) fn tensor<T: Element>(array: &Object<'_>) -> Result<Tensor<T>> {
    Ok(Dense::<T>::new(array)?.view()?.to_tensor()?)
}

/// The values of a contiguous array of `numpy.uintp`.
pub(crate) fn indices(array: &Object<'_>) -> Result<Vec<usize>> {
    Ok(array.cast::<PyArrayDyn<usize>>()?.to_vec().map_err(PyErr::from)?)
}

/// A copy of the package's `Sparse`.
pub(crate) fn sparse<T: Element>(x: &Object<'_>) -> Result<SparseTensor<T>> {
    let shape: Vec<usize> = x.getattr("shape")?.extract()?;
    Ok(SparseTensor::new(
        &shape,
        indices(&x.getattr("indices")?)?,
        tensor(&x.getattr("values")?)?.into_vec(),
    )?)
}

/// A NumPy array that takes over these values.
pub(crate) fn shaped<'py, V: numpy::Element>(
    py: Python<'py>,
    values: Vec<V>,
    shape: &[usize],
) -> Result<Object<'py>> {
    Ok(PyArray1::from_vec(py, values).call_method1("reshape", (shape.to_vec(),))?)
}

pub(crate) fn array<T: Element>(py: Python<'_>, x: impl Into<Tensor<T>>) -> Result<Object<'_>> {
    let x = x.into();
    let shape = x.shape().to_vec();
    shaped(py, x.into_vec(), &shape)
}

/// A result with the fields of the package's `Report`.
pub(crate) fn reported<'py>(
    py: Python<'py>,
    value: impl IntoPyObject<'py>,
    report: Report,
) -> Result<Object<'py>> {
    let (converged, stop) = (report.converged(), report.stop.to_string());
    let Report { error, error_is_bound, iterations, history, notes, .. } = report;
    let fields = (converged, stop, error, error_is_bound, iterations, history, notes);
    Ok((value.into_bound_py_any(py)?, fields).into_bound_py_any(py)?)
}

/// A call's options by name. One that is `None` is not set.
#[derive(FromPyObject)]
pub(crate) struct Options<'py>(Bound<'py, PyDict>);

impl<'py> Options<'py> {
    pub(crate) fn py(&self) -> Python<'py> {
        self.0.py()
    }

    pub(crate) fn object(&self, name: &str) -> Result<Option<Object<'py>>> {
        Ok(self.0.get_item(name)?.filter(|value| !value.is_none()))
    }

    /// The items of a list.
    pub(crate) fn objects(&self, name: &str) -> Result<Vec<Object<'py>>> {
        self.object(name)?.map_or(Ok(Vec::new()), |list| Ok(list.extract()?))
    }

    pub(crate) fn get<V: FromPyObjectOwned<'py>>(&self, name: &str) -> Result<Option<V>> {
        let extract = |value: Object<'py>| {
            value.extract::<V>().map_err(|error| {
                invalid(format!("{name} cannot be {value:?}: {}", error.into().value(self.py())))
            })
        };
        self.object(name)?.map(extract).transpose()
    }

    /// The option, or else 0, false or nothing.
    pub(crate) fn or_default<V: FromPyObjectOwned<'py> + Default>(&self, name: &str) -> Result<V> {
        Ok(self.get(name)?.unwrap_or_default())
    }

    /// `method` with `setter` applied, if the option is set.
    pub(crate) fn apply<M, V: FromPyObjectOwned<'py>>(
        &self,
        method: M,
        name: &str,
        setter: impl FnOnce(M, V) -> M,
    ) -> Result<M> {
        Ok(match self.get(name)? {
            Some(value) => setter(method, value),
            None => method,
        })
    }

    /// The one of `choices` that the option names.
    pub(crate) fn choice<V: Clone>(&self, name: &str, choices: &[(&str, V)]) -> Result<Option<V>> {
        self.get::<String>(name)?.map(|given| pick(name, &given, choices)).transpose()
    }

    /// `tol` and `rank`.
    pub(crate) fn truncation(&self) -> Result<Truncation> {
        let truncation = self.apply(Truncation::exact(), "tol", Truncation::with_tolerance)?;
        self.apply(truncation, "rank", |truncation, caps: Vec<usize>| truncation.with_ranks(&caps))
    }
}
