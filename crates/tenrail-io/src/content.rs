//! What a file holds, where that is known only once it is open.

use tenrail_core::{Scalar, SparseTensor};
use tenrail_formats::Folded;

use crate::array::Array;

/// What a file holds.
#[derive(Debug)]
#[non_exhaustive]
pub enum Content<T> {
    /// A dense array.
    Array(Array<T>),
    /// A sparse array.
    Sparse(SparseTensor<T>),
    /// A network.
    Network(Folded<T>),
}

impl<T: Scalar> Content<T> {
    /// The shape of the array, or of the one that the network stands for.
    pub fn shape(&self) -> Vec<usize> {
        match self {
            Self::Array(array) => array.shape().to_vec(),
            Self::Sparse(x) => x.shape().to_vec(),
            Self::Network(network) => network.shape(),
        }
    }

    /// The array, with a sparse one or a network expanded.
    pub fn into_array(self) -> tenrail_core::Result<Array<T>> {
        match self {
            Self::Array(array) => Ok(array),
            Self::Sparse(x) => Ok(x.to_dense()?.into()),
            Self::Network(network) => Ok(network.to_dense()?.into()),
        }
    }
}
