//! The records of format version 1.
//!
//! bincode is positional, so a released record never changes: a new need gets a new kind, or a new
//! record and version. Reading goes through the formats' constructors, which validate.

use bincode::{Decode, Encode};
use tenrail_core::{Scalar, Tensor, TensorView};
use tenrail_formats::{
    AnyNetwork, BlockTt, Cp, Folded, Ht, Network, Ring, Tt, TtMatrix, TtTucker, Tucker,
};

use crate::error::{Cause, corrupt, unsupported};
use crate::parts::{factors, fold};

/// The cores.
const TT: u16 = 1;
/// The cores, of four modes each.
const TT_MATRIX: u16 = 2;
/// The cores, the last of which picks the vector.
const BLOCK_TT: u16 = 3;
/// The weights, then the factors.
const CP: u16 = 4;
/// The core, then the factors.
const TUCKER: u16 = 5;
/// The cores.
const RING: u16 = 6;
/// The nodes. The structure is the character codes of the tree's text.
const HT: u16 = 7;
/// The train's cores, then as many factors. Kind 8 is a record.
const TT_TUCKER: u16 = 9;

/// A network of any kind. The kind says what its arrays are.
#[derive(Debug, Default, Encode, Decode)]
pub(super) struct NetworkV1 {
    /// The shape of the array that was folded into the network.
    shape: Option<Vec<usize>>,
    mode_order: Option<Vec<usize>>,
    /// The power of two beside a train's cores.
    exponent: i64,
    /// Lists of integers that a kind needs beyond its arrays' shapes, such as a tree.
    structure: Vec<Vec<usize>>,
    /// The shapes of the arrays whose values follow the record.
    pub(super) arrays: Vec<Vec<usize>>,
}

impl NetworkV1 {
    /// A network's kind, record and arrays.
    pub(super) fn of<T: Scalar>(
        folded: &Folded<T>,
    ) -> Result<(u16, Self, Vec<TensorView<'_, T>>), Cause> {
        fn views<'a, T: Scalar, A>(
            first: Option<TensorView<'a, T>>,
            rest: &'a [A],
        ) -> Vec<TensorView<'a, T>>
        where
            &'a A: Into<TensorView<'a, T>>,
        {
            first.into_iter().chain(rest.iter().map(Into::into)).collect()
        }
        let mut structure = Vec::new();
        let (kind, exponent, arrays) = match folded.network() {
            AnyNetwork::Tt(train) => (TT, train.exponent(), views(None, train.cores())),
            AnyNetwork::TtMatrix(operator) => {
                let cores = (0..operator.order()).map(|k| operator.core(k));
                (TT_MATRIX, operator.train().exponent(), cores.collect::<Result<_, _>>()?)
            }
            AnyNetwork::BlockTt(block) => {
                (BLOCK_TT, block.train().exponent(), views(None, block.train().cores()))
            }
            AnyNetwork::Cp(cp) => (CP, 0, views(Some(cp.weights().into()), cp.factors())),
            AnyNetwork::Tucker(tucker) => {
                (TUCKER, 0, views(Some(tucker.core().view()), tucker.factors()))
            }
            AnyNetwork::Ring(ring) => (
                RING,
                ring.exponent(),
                (0..ring.order()).map(|k| ring.core(k)).collect::<Result<_, _>>()?,
            ),
            AnyNetwork::Ht(ht) => {
                structure.push(ht.tree().to_string().bytes().map(usize::from).collect());
                (HT, ht.exponent(), views(None, ht.nodes()))
            }
            AnyNetwork::TtTucker(x) => {
                let parts = [views(None, x.core().cores()), views(None, x.factors())];
                (TT_TUCKER, x.core().exponent(), parts.concat())
            }
            other => return Err(unsupported(format!("a {} has no .tnr form", other.format()))),
        };
        let record = Self {
            shape: folded.folding().map(|folding| folding.shape().to_vec()),
            mode_order: folded
                .folding()
                .and_then(|folding| folding.mode_order())
                .map(<[_]>::to_vec),
            exponent,
            arrays: arrays.iter().map(|array| array.shape().to_vec()).collect(),
            structure,
        };
        Ok((kind, record, arrays))
    }

    pub(super) fn assemble<T: Scalar>(
        self,
        kind: u16,
        mut arrays: Vec<Tensor<T>>,
    ) -> Result<Folded<T>, Cause> {
        if arrays.is_empty() {
            return Err(corrupt("it lists no array"));
        }
        let network: AnyNetwork<T> = match kind {
            TT => Tt::with_exponent(arrays, self.exponent)?.into(),
            TT_MATRIX => TtMatrix::with_exponent(arrays, self.exponent)?.into(),
            BLOCK_TT => BlockTt::from_train(Tt::with_exponent(arrays, self.exponent)?)?.into(),
            CP => Cp::new(arrays.remove(0).into_vec(), factors(arrays)?)?.into(),
            TUCKER => Tucker::new(arrays.remove(0), factors(arrays)?)?.into(),
            RING => Ring::with_exponent(arrays, self.exponent)?.into(),
            TT_TUCKER => {
                let factors = factors(arrays.split_off(arrays.len() / 2))?;
                TtTucker::new(Tt::with_exponent(arrays, self.exponent)?, factors)?.into()
            }
            HT => {
                let codes = self.structure.iter().flatten();
                let text: String =
                    codes.map(|&code| u8::try_from(code).map_or('?', char::from)).collect();
                Ht::with_exponent(text.parse()?, arrays, self.exponent)?.into()
            }
            _ => {
                return Err(unsupported(format!(
                    "its content, of kind {kind}, needs a newer tenrail"
                )));
            }
        };
        fold(network, self.shape, self.mode_order)
    }
}
