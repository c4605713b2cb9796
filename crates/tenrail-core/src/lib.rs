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

pub mod blocks;
mod contract;
mod control;
mod einsum;
pub mod model;
mod order;
mod permute;
mod products;
mod record;
mod report;
pub mod shape;
mod sparse;
mod storage;
mod tensor;
mod truncation;
mod view;

pub use contract::{contract, mode_product};
pub use control::{Control, Progress};
pub use einsum::{contract_network, contraction_order, einsum};
pub use products::{hadamard, khatri_rao, kron, outer, strong_kron};
pub use record::{Field, Record, Stored, Value};
pub use report::{Fit, Report, Stop};
pub use sparse::SparseTensor;
pub use tenrail_linalg as linalg;
pub use tenrail_linalg::{
    Complex32, Complex64, Dtype, Error, MatMut, MatRef, Matrix, Result, Rng, Scalar, ensure,
};
pub use tensor::Tensor;
pub use truncation::{Budget, Truncation};
pub use view::TensorView;
