//! Tensors, their products, and the options and reports that tenrail's algorithms share.
//!
//! Tensors are row-major, and modes count from 0. A [`TensorView`] borrows memory with any strides,
//! so column-major data needs no copy.
//!
//! ```
//! use tenrail_core::{Tensor, einsum};
//!
//! let x = Tensor::from_fn(&[2, 3, 4], |i| (i[0] + i[1] + i[2]) as f64)?;
//! let gram = einsum("ijk,ljk->il", &[x.view(), x.view()])?;
//! assert_eq!(gram.shape(), [2, 2]);
//! # Ok::<(), tenrail_core::Error>(())
//! ```

mod contract;
mod control;
mod dense;
#[doc(hidden)]
pub mod iterate;
pub mod model;
#[doc(hidden)]
pub mod optim;
mod record;
mod report;
pub mod shape;
mod sparse;
mod stored;
mod truncation;

pub use contract::einsum::{contract_network, contraction_order, einsum};
pub use contract::pair::{contract, mode_product};
pub use contract::products::{hadamard, khatri_rao, kron, outer, strong_kron};
pub use control::{Control, Progress};
pub use dense::blocks;
pub use dense::tensor::Tensor;
pub use dense::view::TensorView;
#[cfg(feature = "serde")]
pub use record::serialized;
#[doc(hidden)]
pub use record::{DEEPEST, named_option};
pub use record::{Field, Record, Stored, Value};
pub use report::{Fit, Report, Stop};
pub use sparse::SparseTensor;
pub use tenrail_linalg as linalg;
#[doc(hidden)]
pub use tenrail_linalg::TryVec;
pub use tenrail_linalg::{
    Complex32, Complex64, Dtype, Error, MatMut, MatRef, Matrix, Result, Rng, Scalar, ensure,
};
pub use truncation::{Budget, Truncation};
