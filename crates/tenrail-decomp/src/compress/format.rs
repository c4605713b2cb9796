//! The formats and methods that can be chosen at run time.

use tenrail_core::{Error, Result, Scalar};
use tenrail_formats::AnyNetwork;

use super::OPERATION;
use crate::svd::SvdMethod;

/// The network that [`Compress`](crate::Compress) makes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A tensor train.
    Tt,
    /// A train with modes of size 2, of the array padded with zeros to a power of two.
    Qtt,
    /// A matrix as an operator.
    TtMatrix,
    /// A CP tensor.
    Cp,
    /// A Tucker tensor.
    Tucker,
    /// A hierarchical Tucker tensor.
    Ht,
    /// A tensor ring.
    Ring,
    /// Whichever format and order of modes [`Smallest`](crate::Smallest) finds to store the least.
    Auto,
}

impl Format {
    /// The format that a network has.
    pub fn of<T: Scalar>(network: &AnyNetwork<T>) -> Result<Self> {
        match network {
            AnyNetwork::Tt(_) | AnyNetwork::BlockTt(_) => Ok(Self::Tt),
            AnyNetwork::TtMatrix(_) => Ok(Self::TtMatrix),
            AnyNetwork::Cp(_) => Ok(Self::Cp),
            AnyNetwork::Tucker(_) => Ok(Self::Tucker),
            AnyNetwork::Ht(_) => Ok(Self::Ht),
            AnyNetwork::Ring(_) => Ok(Self::Ring),
            other => Err(Error::invalid(
                OPERATION,
                format!("the format {} is not covered", other.format()),
            )),
        }
    }

    /// The methods that make this format from an array, by name. The first is the default.
    pub fn methods(self) -> Vec<(&'static str, CompressMethod)> {
        let direct = [
            ("auto", SvdMethod::Auto),
            ("gram", SvdMethod::Gram),
            ("qr", SvdMethod::Qr),
            ("randomized", SvdMethod::Randomized),
        ];
        let direct = direct.map(|(name, method)| (name, CompressMethod::Svd(method)));
        match self {
            Self::Auto => direct[..1].into(),
            Self::TtMatrix => direct.into(),
            Self::Tt | Self::Qtt => {
                [&direct[..], &[("als", CompressMethod::Als), ("mals", CompressMethod::Mals)]]
                    .concat()
            }
            Self::Tucker => {
                [&direct[..], &[("hooi", CompressMethod::Hooi), ("als", CompressMethod::Als)]]
                    .concat()
            }
            Self::Ht => [&direct[..], &[("root-to-leaves", CompressMethod::RootToLeaves)]].concat(),
            Self::Ring => [&direct[..], &[("als", CompressMethod::Als)]].concat(),
            Self::Cp => {
                vec![("als", CompressMethod::Als), ("gauss-newton", CompressMethod::GaussNewton)]
            }
        }
    }
}

/// How [`Compress`](crate::Compress) finds a network. [`Format::methods`] lists those that suit a format.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum CompressMethod {
    /// The format's sequence of SVDs, such as [`TtSvd`](crate::TtSvd) or [`Hosvd`](crate::Hosvd).
    Svd(SvdMethod),
    /// [`Hooi`](crate::Hooi).
    Hooi,
    /// [`CpAls`](crate::CpAls), [`TtAls`](crate::TtAls) or [`RingAls`](crate::RingAls). For Tucker it is
    /// [`NonnegativeTucker`](crate::NonnegativeTucker), or HOOI where signs are free.
    Als,
    /// [`TtAls`](crate::TtAls), two cores at a time.
    Mals,
    /// [`HtSvd`](crate::HtSvd), from the root.
    RootToLeaves,
    /// [`CpGaussNewton`](crate::CpGaussNewton).
    GaussNewton,
}
