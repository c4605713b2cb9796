//! What a network tells of itself, and its algebra. Operands are brought to one element type.

use tenrail::formats::{AnyNetwork, Folded, Folding};
use tenrail::{Complex64, Dtype, Scalar, Tensor, TryVec, shape};

use super::{Data, Held, common_dtype};
use crate::error::Result;

/// What some data is.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Description {
    /// `dense`, `sparse`, or a network's [format](AnyNetwork::format).
    pub format: &'static str,
    /// A network's [kind](AnyNetwork::kind).
    pub kind: &'static str,
    /// The modes of the tensor that a network holds.
    pub modes: Vec<usize>,
    /// The rows and the columns of an operator's cores.
    pub sides: Option<[Vec<usize>; 2]>,
    /// How the array was folded into the modes, if it was.
    pub folding: Option<Folding>,
    /// The dimension tree of `ht`.
    pub tree: Option<String>,
    /// The count of vectors in a block train.
    pub vectors: Option<usize>,
    /// A network's ranks.
    pub ranks: Vec<usize>,
    /// The count of stored numbers.
    pub parameters: usize,
    /// A network's entries over its stored numbers.
    pub ratio: f64,
}

fn describe<T: Scalar>(x: &Folded<T>) -> Description {
    let network = x.network();
    Description {
        format: network.format(),
        kind: network.kind(),
        modes: network.tensor().shape(),
        sides: x.operator().ok().map(|a| [a.row_sizes().into(), a.col_sizes().into()]),
        folding: x.folding().cloned(),
        tree: if let AnyNetwork::Ht(ht) = network { Some(ht.tree().to_string()) } else { None },
        vectors: if let AnyNetwork::BlockTt(block) = network { Some(block.count()) } else { None },
        ranks: network.ranks(),
        parameters: network.parameters(),
        ratio: x.ratio(),
    }
}

/// Methods that call those of the same name of [`Folded`].
macro_rules! algebra {
    ($($name:ident($($argument:ident: $type:ty),*);)+) => {$(
        #[doc = concat!("[`Folded::", stringify!($name), "`] of a network.")]
        pub fn $name(&self, $($argument: $type),*) -> Result<Self> {
            each!(self, x: T => Ok(Self::from_network(x.network()?.$name($($argument),*)?)))
        }
    )+};
    ($($name:ident),+ of two) => {$(
        #[doc = concat!("[`Folded::", stringify!($name), "`] of two networks.")]
        pub fn $name(&self, other: &Self) -> Result<Self> {
            with_dtype!(common_dtype([self, other]), T => {
                let (x, y) = (self.typed::<T>()?, other.typed::<T>()?);
                Ok(Self::from_network(x.network()?.$name(y.network()?)?))
            })
        }
    )+};
}

impl Data {
    /// What it is.
    pub fn describe(&self) -> Description {
        let plain = |format, parameters| Description { format, parameters, ..Default::default() };
        each!(self, x: T => match x {
            Held::Network(x) => describe(x),
            Held::Sparse(x) => plain("sparse", x.len()),
            _ => plain("dense", shape::saturating_len(&self.shape())),
        })
    }

    /// [`AnyNetwork::from_arrays`], of copies.
    pub fn from_arrays(kind: &str, arrays: &[Self], tree: &str) -> Result<Self> {
        with_dtype!(common_dtype(arrays), T => {
            let arrays = arrays.iter().map(Self::to_tensor::<T>).try_vec()?;
            Ok(Self::from_network(AnyNetwork::from_arrays(kind, arrays, tree)?))
        })
    }

    /// [`AnyNetwork::to_arrays`].
    pub fn to_arrays(&self) -> Result<Vec<Self>> {
        each!(self, x: T => {
            Ok(x.network()?.network().to_arrays()?.into_iter().map(Self::from).collect())
        })
    }

    algebra!(add, sub, hadamard, matmul of two);
    algebra! {
        conj(); transpose(); diagonal(); to_tt();
        vector(k: usize); select(mode: usize, index: usize);
    }

    /// [`Folded::kron`] of two networks.
    pub fn kron(&self, other: &Self) -> Result<Self> {
        let alike = self.describe().sides.is_some() == other.describe().sides.is_some();
        require!(alike, Operand, "a TT-matrix has a Kronecker product only with another");
        with_dtype!(common_dtype([self, other]), T => {
            let (x, y) = (self.typed::<T>()?, other.typed::<T>()?);
            Ok(Self::from_network(x.network()?.kron(y.network()?)?))
        })
    }

    /// A network times a number, which makes it complex if the number has an imaginary part.
    pub fn scale(&self, factor: Complex64) -> Result<Self> {
        let least = if factor.im == 0.0 { Dtype::F32 } else { Dtype::C32 };
        with_dtype!(self.dtype.promote(least), T => {
            Ok(Self::from_network(self.typed::<T>()?.network()?.scale(factor.cast())?))
        })
    }

    /// [`Folded::mode_product`] of a network.
    pub fn mode_product(&self, mode: usize, matrix: &Self) -> Result<Self> {
        with_dtype!(common_dtype([self, matrix]), T => {
            let (x, matrix) = (self.typed::<T>()?, matrix.dense::<T>()?);
            Ok(Self::from_network(x.network()?.mode_product(mode, matrix.matrix()?)?))
        })
    }

    /// The part of a network at these indices of a mode.
    pub fn take(&self, mode: usize, indices: &[usize]) -> Result<Self> {
        let (modes, first) = (self.shape(), indices.first().copied().unwrap_or(0));
        shape::check_mode("take", mode, modes.len())?;
        indices.iter().try_for_each(|&i| shape::check_index("take", &[i], &modes[mode..=mode]))?;
        let range = first..first + indices.len();
        if indices.iter().copied().eq(range.clone()) {
            return each!(self, x: T => Ok(Self::from_network(x.network()?.slice(mode, range)?)));
        }
        let is_chosen = |i: &[usize]| f32::from(indices[i[0]] == i[1]);
        self.mode_product(mode, &Tensor::from_fn(&[indices.len(), modes[mode]], is_chosen)?.into())
    }

    /// The entries of the tensor that a network holds, at one multi-index after another.
    pub fn entries(&self, indices: &[usize]) -> Result<Self> {
        each!(self, x: T => {
            Ok(Tensor::from(x.network()?.network().tensor().entries(indices)?).into())
        })
    }

    /// [`AnyNetwork::singular_values`].
    pub fn singular_values(&self) -> Result<Vec<Vec<f64>>> {
        each!(self, x: T => Ok(x.network()?.network().singular_values()?))
    }

    /// The index, in [`to_tt`](Self::to_tt), of the largest entry that a beam search finds.
    pub fn largest(&self, beam: usize) -> Result<Vec<usize>> {
        each!(self, x: T => Ok(x.network()?.to_tt()?.largest_entry(beam)?.0))
    }
}
