//! A network of any format, and one that remembers the array that it was made from.
//!
//! Files and the command work on these, since they learn the format only at run time.

mod algebra;
mod parts;

use std::borrow::Cow;

use tenrail_core::{Result, Scalar, Tensor, TensorView, Truncation, TryVec, ensure, shape};
use tenrail_linalg::{pow2, vector};

use crate::tt::{BlockTt, Network, Tt, TtMatrix};
use crate::tucker::{TtTucker, Tucker};
use crate::{cp::Cp, folding::Folding, ht::Ht, ring::Ring, scaled::Scaled};

/// A network of any format.
///
/// ```
/// # use tenrail_formats::{AnyNetwork, Tt};
/// let network = AnyNetwork::from(Tt::<f64>::ones(&[3, 4])?);
/// assert_eq!((network.format(), network.tensor().entry(&[2, 3])?), ("tt", 1.0));
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum AnyNetwork<T> {
    /// A tensor train.
    Tt(Tt<T>),
    /// An operator.
    TtMatrix(TtMatrix<T>),
    /// Several vectors in one train.
    BlockTt(BlockTt<T>),
    /// A CP tensor.
    Cp(Cp<T>),
    /// A Tucker tensor.
    Tucker(Tucker<T>),
    /// A tensor ring.
    Ring(Ring<T>),
    /// A hierarchical Tucker tensor.
    Ht(Ht<T>),
    /// A Tucker tensor whose core is a train.
    TtTucker(TtTucker<T>),
}

impl<T: Scalar> AnyNetwork<T> {
    /// The format's name: `tt` (also for several vectors), `tt-matrix`, `cp`, `tucker`, `ring`, `ht` or
    /// `tt-tucker`.
    pub fn format(&self) -> &'static str {
        match self {
            Self::Tt(_) | Self::BlockTt(_) => "tt",
            Self::TtMatrix(_) => "tt-matrix",
            Self::Cp(_) => "cp",
            Self::Tucker(_) => "tucker",
            Self::Ring(_) => "ring",
            Self::Ht(_) => "ht",
            Self::TtTucker(_) => "tt-tucker",
        }
    }

    /// The tensor that is held. For an operator or several vectors, it is the train that they wrap.
    pub fn tensor(&self) -> &dyn Network<T> {
        match self {
            Self::Tt(train) => train,
            Self::TtMatrix(operator) => operator.train(),
            Self::BlockTt(block) => block.train(),
            Self::Cp(cp) => cp,
            Self::Tucker(tucker) => tucker,
            Self::Ring(ring) => ring,
            Self::Ht(ht) => ht,
            Self::TtTucker(tucker) => tucker,
        }
    }

    /// The ranks. Several vectors have those between the modes of one.
    pub fn ranks(&self) -> Vec<usize> {
        let mut ranks = self.tensor().ranks();
        if let Self::BlockTt(_) = self {
            ranks.pop();
        }
        ranks
    }

    /// The count of stored numbers. Several vectors count as cores whose last rank picks the vector.
    pub fn parameters(&self) -> usize {
        let Self::BlockTt(block) = self else { return self.tensor().parameters() };
        let ranks = [vec![1], self.ranks(), vec![block.count()]].concat();
        ranks.windows(2).zip(block.shape()).map(|(pair, size)| pair[0] * size * pair[1]).sum()
    }
}

/// A network, and the array that it stands for: its own tensor, or one that was folded into it.
///
/// ```
/// use tenrail_formats::{Folded, Folding, Tt};
///
/// let x = Folded::new(Tt::<f64>::ones(&[2, 2, 2])?, Folding::quantized(&[7])?)?;
/// assert_eq!(x.to_dense()?.shape(), [7]);
/// assert_eq!(x.scaled_dot(&x)?.value()?, 7.0);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Folded<T> {
    network: AnyNetwork<T>,
    folding: Option<Folding>,
}

macro_rules! from_formats {
    ($($format:ident),+) => {$(
        impl<T> From<$format<T>> for AnyNetwork<T> {
            fn from(network: $format<T>) -> Self {
                Self::$format(network)
            }
        }

        impl<T> From<$format<T>> for Folded<T> {
            fn from(network: $format<T>) -> Self {
                AnyNetwork::from(network).into()
            }
        }
    )+};
}

from_formats!(Tt, TtMatrix, BlockTt, Cp, Tucker, Ring, Ht, TtTucker);

impl<T> From<AnyNetwork<T>> for Folded<T> {
    fn from(network: AnyNetwork<T>) -> Self {
        Self { network, folding: None }
    }
}

impl<T: Scalar> Folded<T> {
    /// A network with the modes of `folding`, if there is one. For several vectors, the last mode
    /// is their count. An operator takes no folding: its array is its matrix.
    pub fn new(
        network: impl Into<AnyNetwork<T>>,
        folding: impl Into<Option<Folding>>,
    ) -> Result<Self> {
        let (network, folding) = (network.into(), folding.into());
        if let Some(folding) = &folding {
            shape::check_same("folded network", &folding.modes(), &network.tensor().shape())?;
            let operator = matches!(network, AnyNetwork::TtMatrix(_));
            ensure!(!operator, invalid, "folded network", "an operator takes no folding");
        }
        Ok(Self { network, folding: folding.filter(|folding| !folding.is_identity()) })
    }

    /// The network.
    pub fn network(&self) -> &AnyNetwork<T> {
        &self.network
    }

    /// The folding, unless the array is the network's own tensor or matrix.
    pub fn folding(&self) -> Option<&Folding> {
        self.folding.as_ref()
    }

    /// The network and the folding.
    pub fn into_parts(self) -> (AnyNetwork<T>, Option<Folding>) {
        (self.network, self.folding)
    }

    /// The array's shape. A side of an operator that is beyond `usize` reads `usize::MAX`.
    pub fn shape(&self) -> Vec<usize> {
        match (&self.network, &self.folding) {
            (AnyNetwork::TtMatrix(a), _) => {
                [a.row_sizes(), a.col_sizes()].map(shape::saturating_len).into()
            }
            (_, Some(folding)) => folding.shape().to_vec(),
            (network, None) => network.tensor().shape(),
        }
    }

    /// The array's entries over the stored numbers. It is infinite past 1e308 entries.
    pub fn ratio(&self) -> f64 {
        let sizes = self
            .folding
            .as_ref()
            .map_or_else(|| self.network.tensor().shape(), |f| f.shape().to_vec());
        sizes.iter().map(|&size| size as f64).product::<f64>() / self.network.parameters() as f64
    }

    /// The array, or an error if it cannot fit in memory.
    pub fn to_dense(&self) -> Result<Tensor<T>> {
        match (&self.network, &self.folding) {
            (AnyNetwork::TtMatrix(operator), _) => Ok(operator.to_matrix()?.into()),
            (network, Some(folding)) => folding.unfold(network.tensor().to_dense()?),
            (network, None) => network.tensor().to_dense(),
        }
    }

    /// The network's tensor as a train that is exactly zero on the padding.
    pub fn to_masked_tt(&self) -> Result<Cow<'_, Tt<T>>> {
        let train = match &self.network {
            AnyNetwork::Tt(train) => Cow::Borrowed(train),
            AnyNetwork::TtMatrix(operator) => Cow::Borrowed(operator.train()),
            other => Cow::Owned(other.tensor().to_tt()?),
        };
        match &self.folding {
            Some(folding) if folding.is_padded() => {
                Ok(Cow::Owned(train.hadamard(&mask(folding)?)?))
            }
            _ => Ok(train),
        }
    }

    /// The array's Frobenius norm, however large or small. What lies on the padding does not count.
    pub fn scaled_norm(&self) -> Result<Scaled<f64>> {
        if self.is_padded() {
            self.to_masked_tt()?.scaled_norm()
        } else {
            self.network.tensor().scaled_norm()
        }
    }

    /// The arrays' inner product, with `self` conjugated. Networks that are folded differently are
    /// expanded, unless they are mere reshapes of each other.
    pub fn scaled_dot(&self, other: &Self) -> Result<Scaled<T>> {
        use AnyNetwork::{Cp, Ht, Ring, TtMatrix, Tucker};
        shape::check_same("dot", &self.shape(), &other.shape())?;
        let same_modes = self.network.tensor().shape() == other.network.tensor().shape();
        let alike = match (&self.network, &other.network) {
            (TtMatrix(a), TtMatrix(b)) => same_modes && a.row_sizes() == b.row_sizes(),
            (TtMatrix(_), _) | (_, TtMatrix(_)) => false,
            _ => same_modes && self.folding == other.folding,
        };
        match (&self.network, &other.network) {
            (Cp(x), Cp(y)) if alike && !self.is_padded() => x.scaled_dot(y),
            (Tucker(x), Tucker(y)) if alike && !self.is_padded() => x.scaled_dot(y),
            (Ring(x), Ring(y)) if alike && !self.is_padded() => x.scaled_dot(y),
            (Ht(x), Ht(y)) if alike && !self.is_padded() && x.tree() == y.tree() => x.scaled_dot(y),
            _ if alike => self.to_masked_tt()?.scaled_dot(&*other.to_masked_tt()?),
            _ if self.is_reshape() && other.is_reshape() => {
                let (x, y) = (self.to_masked_tt()?, other.to_masked_tt()?);
                x.scaled_dot(&y.reshape(&x.shape(), &Truncation::exact())?.value)
            }
            _ => Scaled::dense_dot(&self.to_dense()?, &other.to_dense()?),
        }
    }

    /// Whether the network has more entries than the array.
    pub fn is_padded(&self) -> bool {
        self.folding.as_ref().is_some_and(Folding::is_padded)
    }

    /// Whether the network's entries are the array's, in the same order.
    fn is_reshape(&self) -> bool {
        let reordered = self.folding.as_ref().is_some_and(|folding| folding.mode_order().is_some());
        !(reordered || self.is_padded() || matches!(self.network, AnyNetwork::TtMatrix(_)))
    }
}

/// The train that is 1 on the array's entries and 0 on the padding.
fn mask<T: Scalar>(folding: &Folding) -> Result<Tt<T>> {
    let (modes, order) = (folding.modes(), folding.mode_order());
    let sizes = match order {
        Some(order) => shape::inverse_order(order)?.iter().map(|&k| modes[k]).collect(),
        None => modes,
    };
    let last = shape::unravel(shape::saturating_len(folding.shape()) - 1, &sizes);
    // State 0: the digits so far equal those of the last entry. State 1: they are below.
    let cores = sizes.iter().enumerate().map(|(k, &size)| {
        let (left, right) = (if k == 0 { 1 } else { 2 }, if k + 1 == sizes.len() { 1 } else { 2 });
        Tensor::from_fn(&[left, size, right], |i| {
            let below = i[0] == 1 || i[1] < last[k];
            let inside = (below || i[1] == last[k]) && (right == 1 || i[2] == usize::from(below));
            if inside { T::ONE } else { T::ZERO }
        })
    });
    let plain = Tt::new(cores.try_vec()?)?;
    match order {
        Some(order) => Ok(plain.permute(order, &Truncation::exact())?.value),
        None => Ok(plain),
    }
}

impl<T: Scalar> Scaled<T> {
    /// The inner product of two dense arrays, with `x` conjugated, at any scale.
    #[doc(hidden)]
    pub fn dense_dot<'a, 'b>(
        x: impl Into<TensorView<'a, T>>,
        y: impl Into<TensorView<'b, T>>,
    ) -> Result<Self> {
        const BLOCK: usize = 1024;
        let (x, y) = (x.into(), y.into());
        shape::check_same("dot", x.shape(), y.shape())?;
        shape::check_not_empty("dot", x.shape())?;
        x.check_finite("dot, in the first array")?;
        y.check_finite("dot, in the second array")?;
        // The same order of modes for both, which copies neither if they are stored alike.
        let order = x.memory_order();
        let (x, y) = (x.permute(&order)?.values()?, y.permute(&order)?.values()?);
        let mut sum = Scaled::from(tenrail_core::Complex64::ZERO);
        for (x, y) in x.chunks(BLOCK).zip(y.chunks(BLOCK)) {
            let (mut x, mut y) = (x.to_vec(), y.to_vec());
            let exponent =
                pow2::normalize(&mut x).unwrap_or(0) + pow2::normalize(&mut y).unwrap_or(0);
            sum = sum + Scaled::new(vector::dot(&x, &y).cast(), exponent);
        }
        Ok(sum.cast())
    }

    /// The Frobenius norm of a dense array, at any scale.
    #[doc(hidden)]
    pub fn dense_norm<'a>(x: impl Into<TensorView<'a, T>>) -> Result<Scaled<f64>> {
        let x = x.into();
        shape::check_not_empty("norm", x.shape())?;
        x.check_finite("norm")?;
        let square = Self::dense_dot(&x, &x)?;
        let (half, odd) = (square.exponent().div_euclid(2), square.exponent().rem_euclid(2));
        Ok(Scaled::new(pow2::scale(square.mantissa().re(), odd).sqrt(), half))
    }
}
