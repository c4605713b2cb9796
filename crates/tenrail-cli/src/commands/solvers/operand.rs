//! Operators and vectors from files. A dense one takes the modes of the other operand, or else its
//! ascending prime factors.

use tenrail::formats::AnyNetwork;
use tenrail::io::{Content, Source};
use tenrail::prelude::*;
use tenrail::shape::{factors, inverse_order, prime_factors, saturating_len};

use crate::context::Context;
use crate::failure::{Failure, Result};

/// An operator as it was read.
pub(super) enum Operator<T> {
    Train(TtMatrix<T>),
    Dense(Tensor<T>),
}

impl<T: Scalar> Operator<T> {
    pub(super) fn read(context: &Context, source: Source) -> Result<Self> {
        Self::read_as(context, source, false)
    }

    /// The same, with a vector taken as one column.
    pub(super) fn read_columns(context: &Context, source: Source) -> Result<Self> {
        Self::read_as(context, source, true)
    }

    fn read_as(context: &Context, source: Source, vector_is_column: bool) -> Result<Self> {
        let name = source.path().display().to_string();
        let content = context.read::<T>(source)?;
        if let Content::Network(folded) = &content
            && let AnyNetwork::TtMatrix(operator) = folded.network()
        {
            return Ok(Self::Train(operator.clone()));
        }
        match content.shape().as_slice() {
            &[rows, cols] if rows > 0 && cols > 0 => {
                Ok(Self::Dense(content.into_array()?.into_tensor()?))
            }
            &[rows] if vector_is_column && rows > 0 => {
                Ok(Self::Dense(content.into_array()?.into_tensor()?.reshape(&[rows, 1])?))
            }
            shape => Err(Failure::failed(format!(
                "{name} has shape {shape:?}, but must be a matrix or a TT-matrix"
            ))),
        }
    }

    pub(super) fn rows(&self) -> usize {
        match self {
            Self::Train(operator) => saturating_len(operator.row_sizes()),
            Self::Dense(matrix) => matrix.shape()[0],
        }
    }

    /// The sizes of the rows' modes, if the operator has its own.
    pub(super) fn row_sizes(&self) -> Option<Vec<usize>> {
        match self {
            Self::Train(operator) => Some(operator.row_sizes().to_vec()),
            Self::Dense(_) => None,
        }
    }

    /// The operator as a train. `rows` are the modes of the other operand, if it has any.
    pub(super) fn into_train(self, rows: Option<&[usize]>) -> Result<TtMatrix<T>> {
        let matrix = match self {
            Self::Train(operator) => return Ok(operator),
            Self::Dense(matrix) => matrix,
        };
        let (height, width) = (matrix.shape()[0], matrix.shape()[1]);
        let order = prime_factors(height).len().max(prime_factors(width).len());
        let rows = rows.map_or_else(|| factors(height, order), <[usize]>::to_vec);
        if saturating_len(&rows) != height {
            return Err(Failure::failed(format!(
                "the matrix has {height} rows, but the other operand has modes {rows:?}"
            )));
        }
        let cols = if height == width { rows.clone() } else { factors(width, rows.len()) };
        Ok(TtSvd::new(Truncation::exact()).decompose_matrix(&matrix, &rows, &cols)?.value)
    }
}

/// One or several vectors as they were read, and the shape of the array that they are.
pub(super) struct Vectors<T> {
    pub(super) shape: Vec<usize>,
    values: Values<T>,
}

enum Values<T> {
    Train(BlockTt<T>),
    Dense(Tensor<T>),
}

impl<T: Scalar> Vectors<T> {
    pub(super) fn new(content: Content<T>) -> Result<Self> {
        let shape = content.shape();
        let Content::Network(folded) = content else {
            return Ok(Self { shape, values: Values::Dense(content.into_array()?.into_tensor()?) });
        };
        let mut train = folded.to_masked_tt()?.into_owned();
        if let Some(order) = folded.folding().and_then(Folding::mode_order) {
            train = train.permute(&inverse_order(order)?, &Truncation::exact())?.value;
        }
        let block = match folded.network() {
            AnyNetwork::TtMatrix(_) => {
                return Err(Failure::failed("a TT-matrix was given where a vector is needed"));
            }
            AnyNetwork::BlockTt(_) => BlockTt::from_train(train)?,
            _ => BlockTt::from_vectors(&[&train])?,
        };
        let shape = if folded.is_padded() { folded.network().tensor().shape() } else { shape };
        Ok(Self { shape, values: Values::Train(block) })
    }

    /// The vectors that go with `operator`. A dense one has no rows for padding, so they are expanded.
    pub(super) fn beside(content: Content<T>, operator: &Operator<T>) -> Result<Self> {
        let padded = matches!(&content, Content::Network(folded) if folded.is_padded());
        let expand = padded && operator.row_sizes().is_none();
        Self::new(if expand { Content::Array(content.into_array()?) } else { content })
    }

    /// The sizes of the modes, if the vectors have their own.
    pub(super) fn modes(&self) -> Option<Vec<usize>> {
        match &self.values {
            Values::Train(block) => Some(block.shape()),
            Values::Dense(_) => None,
        }
    }

    /// The vectors as a train. A dense array is one vector of `modes`, or has one in each last index.
    pub(super) fn to_block(&self, modes: &[usize]) -> Result<BlockTt<T>> {
        let array = match &self.values {
            Values::Train(block) => return Ok(block.clone()),
            Values::Dense(array) => array,
        };
        let (needed, last) = (saturating_len(modes), self.shape.last().copied().unwrap_or(1));
        let count = if array.len() == needed { 1 } else { last };
        if array.len() != needed.saturating_mul(count) {
            return Err(Failure::failed(format!(
                "the array has shape {:?}, but the operator needs {needed} entries",
                self.shape
            )));
        }
        array.view().check_finite("vector")?;
        let folded = array.view().reshape(&[modes, &[count]].concat())?;
        Ok(BlockTt::from_train(TtSvd::new(Truncation::exact()).decompose(folded)?.value)?)
    }
}

/// The vectors of `--start`, in these modes.
pub(super) fn start<T: Scalar>(context: &Context, modes: &[usize]) -> Result<Option<BlockTt<T>>> {
    context.start()?.map(|source| Vectors::new(context.read(source)?)?.to_block(modes)).transpose()
}

/// Vectors as a file holds them. `shape` is that of the whole array, if not that of the modes.
pub(super) fn stored<T: Scalar>(
    vectors: &BlockTt<T>,
    shape: Option<Vec<usize>>,
) -> Result<Folded<T>> {
    let network: AnyNetwork<T> =
        if vectors.count() == 1 { vectors.vector(0)?.into() } else { vectors.clone().into() };
    let folding = shape.map(|shape| Folding::new(&shape, &network.tensor().shape())).transpose()?;
    Ok(Folded::new(network, folding)?)
}

/// Vectors that are plain columns, where the operator was dense.
pub(super) fn stored_columns<T: Scalar>(vectors: &BlockTt<T>, dense: bool) -> Result<Folded<T>> {
    let count = Some(vectors.count()).filter(|&count| count > 1);
    stored(
        vectors,
        dense.then(|| [saturating_len(&vectors.shape())].into_iter().chain(count).collect()),
    )
}
