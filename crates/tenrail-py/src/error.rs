//! The library's errors as Python's ordinary exceptions.

use std::io::ErrorKind;

use pyo3::exceptions::{
    PyMemoryError, PyOSError, PyOverflowError, PyRuntimeError, PyTypeError, PyValueError,
};
use pyo3::{CastError, PyErr};
use tenrail::io::Cause;

pyo3::import_exception!(numpy.linalg, LinAlgError);

pub(crate) type Result<T> = std::result::Result<T, Failure>;

/// An exception, which `?` makes of any error here.
pub(crate) struct Failure(PyErr);

/// A `ValueError`.
pub(crate) fn invalid(message: impl Into<String>) -> Failure {
    Failure(PyValueError::new_err(message.into()))
}

fn exception(error: &tenrail::Error, message: String) -> PyErr {
    use tenrail::Error;
    match error {
        Error::TooLarge { .. } => PyMemoryError::new_err(message),
        Error::OutOfRange { .. } => PyOverflowError::new_err(message),
        Error::NotPositiveDefinite { .. } | Error::NotHermitian { .. } | Error::Singular { .. } => {
            LinAlgError::new_err(message)
        }
        Error::NotConverged { .. } | Error::Cancelled { .. } => PyRuntimeError::new_err(message),
        _ => PyValueError::new_err(message),
    }
}

impl From<tenrail::Error> for Failure {
    fn from(error: tenrail::Error) -> Self {
        Self(exception(&error, error.to_string()))
    }
}

impl From<tenrail::io::Error> for Failure {
    fn from(error: tenrail::io::Error) -> Self {
        let message = error.to_string();
        match error.cause() {
            Cause::System(cause) if cause.kind() != ErrorKind::Other => {
                Self(std::io::Error::new(cause.kind(), message).into())
            }
            Cause::System(_) => Self(PyOSError::new_err(message)),
            Cause::Content(cause) => Self(exception(cause, message)),
            Cause::Choice(_) => invalid(format!("{message}; give one as `name`")),
            _ => invalid(message),
        }
    }
}

impl From<tenrail_jobs::Error> for Failure {
    fn from(error: tenrail_jobs::Error) -> Self {
        use tenrail_jobs::Error;
        let message = error.spelled(str::to_owned);
        match error {
            Error::Numerical(error) => error.into(),
            Error::File(error) => error.into(),
            Error::Usage(_) | Error::Operand(_) => Self(PyTypeError::new_err(message)),
            _ => invalid(message),
        }
    }
}

impl From<Cause> for Failure {
    fn from(cause: Cause) -> Self {
        invalid(cause.to_string())
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

impl From<CastError<'_, '_>> for Failure {
    fn from(error: CastError<'_, '_>) -> Self {
        Self(error.into())
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        failure.0
    }
}
