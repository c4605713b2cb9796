//! The error type that every numerical layer shares.

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation failed. Each message names the operation and the values at fault.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "`operation` and `detail` mean the same in every variant")]
pub enum Error {
    /// Sizes that must agree do not, or an index is out of range.
    #[error("{operation}: {detail}")]
    #[non_exhaustive]
    Shape { operation: &'static str, detail: String },
    /// An argument or option has a value that the operation cannot take.
    #[error("{operation}: {detail}")]
    #[non_exhaustive]
    Invalid { operation: &'static str, detail: String },
    /// The data holds NaN or infinity at `place`.
    #[error("{operation}: NaN or infinity at {place}")]
    #[non_exhaustive]
    NonFinite { operation: &'static str, place: String },
    /// The result would not fit in memory.
    #[error("{operation}: {detail}")]
    #[non_exhaustive]
    TooLarge { operation: &'static str, detail: String },
    /// The result lies outside the range of the element type.
    #[error("{operation}: {detail}")]
    #[non_exhaustive]
    OutOfRange { operation: &'static str, detail: String },
    /// A matrix or operator that must be positive definite is not.
    #[error("{operation}: the matrix is not positive definite")]
    #[non_exhaustive]
    NotPositiveDefinite { operation: &'static str },
    /// A matrix or operator that must be Hermitian is not.
    #[error("{operation}: the operator is not Hermitian: |A - A^H| / |A| is {deviation:.2e}")]
    #[non_exhaustive]
    NotHermitian { operation: &'static str, deviation: f64 },
    /// A matrix that must be invertible is singular.
    #[error("{operation}: the matrix is singular")]
    #[non_exhaustive]
    Singular { operation: &'static str },
    /// An iteration ended short of its tolerance, where the caller required it.
    #[error("{operation}: {detail}")]
    #[non_exhaustive]
    NotConverged { operation: &'static str, detail: String },
    /// The caller cancelled the work before there was any result.
    #[error("{operation}: cancelled")]
    #[non_exhaustive]
    Cancelled { operation: &'static str },
}

impl Error {
    /// The failure of an `ensure!`. It is out of line, since generic code has hundreds of those.
    #[doc(hidden)]
    #[cold]
    #[inline(never)]
    pub fn formatted(
        kind: fn(&'static str, String) -> Self,
        operation: &'static str,
        detail: std::fmt::Arguments<'_>,
    ) -> Self {
        kind(operation, detail.to_string())
    }

    /// An [`Error::Shape`].
    pub fn shape(operation: &'static str, detail: impl Into<String>) -> Self {
        Self::Shape { operation, detail: detail.into() }
    }

    /// An [`Error::Invalid`].
    pub fn invalid(operation: &'static str, detail: impl Into<String>) -> Self {
        Self::Invalid { operation, detail: detail.into() }
    }

    /// An [`Error::NonFinite`].
    pub fn non_finite(operation: &'static str, place: impl Into<String>) -> Self {
        Self::NonFinite { operation, place: place.into() }
    }

    /// An [`Error::TooLarge`].
    pub fn too_large(operation: &'static str, detail: impl Into<String>) -> Self {
        Self::TooLarge { operation, detail: detail.into() }
    }

    /// An [`Error::OutOfRange`].
    pub fn out_of_range(operation: &'static str, detail: impl Into<String>) -> Self {
        Self::OutOfRange { operation, detail: detail.into() }
    }

    /// An [`Error::NotConverged`].
    pub fn not_converged(operation: &'static str, detail: impl Into<String>) -> Self {
        Self::NotConverged { operation, detail: detail.into() }
    }

    /// An [`Error::NotPositiveDefinite`].
    pub fn not_positive_definite(operation: &'static str) -> Self {
        Self::NotPositiveDefinite { operation }
    }

    /// An [`Error::NotHermitian`].
    pub fn not_hermitian(operation: &'static str, deviation: f64) -> Self {
        Self::NotHermitian { operation, deviation }
    }

    /// An [`Error::Singular`].
    pub fn singular(operation: &'static str) -> Self {
        Self::Singular { operation }
    }

    /// An [`Error::Cancelled`].
    pub fn cancelled(operation: &'static str) -> Self {
        Self::Cancelled { operation }
    }
}

/// Returns `Error::$kind(operation, format!(…))` unless the condition holds.
///
/// ```
/// use tenrail_linalg::{Result, ensure};
///
/// fn halve(n: usize) -> Result<usize> {
///     ensure!(n % 2 == 0, invalid, "halve", "{n} is odd");
///     Ok(n / 2)
/// }
/// assert_eq!(halve(3).unwrap_err().to_string(), "halve: 3 is odd");
/// ```
#[macro_export]
macro_rules! ensure {
    ($condition:expr, $kind:ident, $operation:expr, $($detail:tt)+) => {{
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::formatted($crate::Error::$kind, $operation, format_args!($($detail)+)).into());
        }
    }};
}
