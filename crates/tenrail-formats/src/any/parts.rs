//! A network of any format from its arrays and back, and in another element type.

use tenrail_core::{Error, Matrix, Result, Scalar, Tensor, ensure};

use super::{AnyNetwork, Folded};
use crate::tt::{BlockTt, Tt, TtMatrix};
use crate::tucker::{TtTucker, Tucker};
use crate::{cp::Cp, ht::Ht, ring::Ring};

const OPERATION: &str = "network";

fn matrices<T: Scalar>(factors: Vec<Tensor<T>>) -> Result<Vec<Matrix<T>>> {
    let matrices = factors.into_iter().enumerate().map(|(k, factor)| {
        let shape = factor.shape();
        ensure!(shape.len() == 2, shape, OPERATION, "factor {k}, of {shape:?}, is no matrix");
        factor.into_matrix(1)
    });
    matrices.collect()
}

impl<T: Scalar> AnyNetwork<T> {
    /// The [`format`](Self::format), but `block-tt` for several vectors.
    pub fn kind(&self) -> &'static str {
        if let Self::BlockTt(_) = self { "block-tt" } else { self.format() }
    }

    /// The network of a [`kind`](Self::kind) whose arrays are those of [`to_arrays`](Self::to_arrays).
    /// Only `ht` reads `tree`.
    pub fn from_arrays(kind: &str, mut arrays: Vec<Tensor<T>>, tree: &str) -> Result<Self> {
        ensure!(!arrays.is_empty(), invalid, OPERATION, "it needs at least one core");
        Ok(match kind {
            "tt" => Tt::new(arrays)?.into(),
            "block-tt" => BlockTt::new(arrays)?.into(),
            "tt-matrix" => TtMatrix::new(arrays)?.into(),
            "ring" => Ring::new(arrays)?.into(),
            "ht" => Ht::new(tree.parse()?, arrays)?.into(),
            "cp" => Cp::new(arrays.remove(0).into_vec(), matrices(arrays)?)?.into(),
            "tucker" => Tucker::new(arrays.remove(0), matrices(arrays)?)?.into(),
            "tt-tucker" => {
                let factors = matrices(arrays.split_off(arrays.len() / 2))?;
                TtTucker::new(Tt::new(arrays)?, factors)?.into()
            }
            _ => return Err(Error::invalid(OPERATION, format!("there is no format {kind:?}"))),
        })
    }

    /// The cores, the nodes or the weights, with the scale spread over them, and then any factors.
    pub fn to_arrays(&self) -> Result<Vec<Tensor<T>>> {
        let with = |first: Vec<Tensor<T>>, factors: &[Matrix<T>]| {
            Ok(first.into_iter().chain(factors.iter().cloned().map(Tensor::from)).collect())
        };
        match self {
            Self::Tt(train) => train.to_cores(),
            Self::TtMatrix(operator) => operator.to_cores(),
            Self::BlockTt(block) => block.to_cores(),
            Self::Ring(ring) => ring.to_cores(),
            Self::Ht(ht) => ht.to_nodes(),
            Self::Cp(cp) => with(vec![cp.weights().to_vec().into()], cp.factors()),
            Self::Tucker(tucker) => with(vec![tucker.core().clone()], tucker.factors()),
            Self::TtTucker(x) => with(x.core().to_cores()?, x.factors()),
        }
    }

    /// The singular values at each node of a tree, or across each bond of the network as a train.
    pub fn singular_values(&self) -> Result<Vec<Vec<f64>>> {
        match self {
            Self::Ht(ht) => ht.singular_values(),
            other => other.tensor().to_tt()?.singular_values(),
        }
    }
}

impl<T: Scalar> Folded<T> {
    /// The same network in another element type, as each format's own `cast` gives it.
    pub fn cast<U: Scalar>(&self) -> Result<Folded<U>> {
        let network: AnyNetwork<U> = match &self.network {
            AnyNetwork::Tt(x) => x.cast()?.into(),
            AnyNetwork::TtMatrix(x) => x.cast()?.into(),
            AnyNetwork::BlockTt(x) => x.cast()?.into(),
            AnyNetwork::Ring(x) => x.cast()?.into(),
            AnyNetwork::Ht(x) => x.cast()?.into(),
            AnyNetwork::Cp(x) => x.cast()?.into(),
            AnyNetwork::Tucker(x) => x.cast()?.into(),
            AnyNetwork::TtTucker(x) => {
                let factors = x.factors().iter().map(|factor| factor.map(T::cast));
                TtTucker::new(x.core().cast()?, factors.collect())?.into()
            }
        };
        Folded::new(network, self.folding.clone())
    }
}
