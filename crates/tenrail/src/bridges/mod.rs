//! Conversions with other crates' arrays, each behind a feature that is named for its version.
//!
//! Views borrow in both directions, and copy nothing. Bring a module's traits into scope with `*`.

#[cfg(any(test, feature = "faer-0-24"))]
pub mod faer_0_24;
#[cfg(any(test, feature = "ndarray-0-17"))]
pub mod ndarray_0_17;
