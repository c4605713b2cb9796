//! The ready kernels, as one type.

mod compare;
mod factors;
mod gaussians;
mod stacked;

pub(crate) use factors::cp_factors;
use tenrail_core::iterate::positive;
use tenrail_core::{Error, Record, Result, Stored};

use super::{Kernel, OPERATION};

pub(super) const KIND: &str = "tensor kernel";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Kind {
    Linear,
    Gaussian,
    Chordal,
    KullbackLeibler,
    JensenShannon,
    CpLinear,
    Cp,
    Tt,
}

const NAMES: [(&str, Kind); 8] = [
    ("linear", Kind::Linear),
    ("gaussian", Kind::Gaussian),
    ("chordal", Kind::Chordal),
    ("kl", Kind::KullbackLeibler),
    ("js", Kind::JensenShannon),
    ("cp-linear", Kind::CpLinear),
    ("cp", Kind::Cp),
    ("tt", Kind::Tt),
];

/// A ready kernel on tensors. All are positive definite but the two probabilistic ones.
///
/// Those with a width are made of factors `exp(-d / 2 width²)`, one for each mode but for the Gaussian.
/// Unless widths are set, training chooses them so that a median pair of samples gets about `1 / e`.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct TensorKernel {
    kind: Kind,
    /// For the probabilistic kernels, the largest mode with a full covariance.
    rank: usize,
    widths: Vec<f64>,
    stretch: f64,
    varying: Option<usize>,
}

impl TensorKernel {
    fn of(kind: Kind, rank: usize) -> Self {
        Self { kind, rank, widths: Vec::new(), stretch: 1.0, varying: None }
    }

    /// The inner product.
    pub fn linear() -> Self {
        Self::of(Kind::Linear, 1)
    }

    /// `d` is the squared Frobenius distance.
    pub fn gaussian() -> Self {
        Self::of(Kind::Gaussian, 1)
    }

    /// `d` is the squared distance between the projectors onto the unfoldings' leading row spaces.
    pub fn chordal(rank: usize) -> Self {
        Self::of(Kind::Chordal, rank)
    }

    /// `d` is the symmetric Kullback-Leibler divergence between Gaussians, fitted to the fibres along a
    /// mode. NaN is missing. Each variance is raised by 1% of the sample's.
    pub fn kullback_leibler() -> Self {
        Self::of(Kind::KullbackLeibler, 16)
    }

    /// The same with the Jensen-Shannon divergence. That has no closed form, so the two Gaussians'
    /// mixture is replaced by the Gaussian of its moments.
    pub fn jensen_shannon() -> Self {
        Self::of(Kind::JensenShannon, 16)
    }

    /// The inner product of the samples' CP approximations.
    pub fn cp_linear(rank: usize) -> Self {
        Self::of(Kind::CpLinear, rank)
    }

    /// The sum over all pairs of the samples' CP terms. `d` is the squared distance of their vectors.
    pub fn cp(rank: usize) -> Self {
        Self::of(Kind::Cp, rank)
    }

    /// The sum over all pairs of paths through the samples' trains. `d` is the squared distance of the
    /// cores' fibres.
    pub fn tt(rank: usize) -> Self {
        Self::of(Kind::Tt, rank)
    }

    /// The kernel of a name: `linear`, `gaussian`, `chordal`, `kl`, `js`, `cp-linear`, `cp` or `tt`. The
    /// rank is for those that take one.
    pub fn named(name: &str, rank: usize) -> Result<Self> {
        match NAMES.iter().find(|known| known.0 == name) {
            Some((_, Kind::KullbackLeibler)) => Ok(Self::kullback_leibler()),
            Some((_, Kind::JensenShannon)) => Ok(Self::jensen_shannon()),
            Some(&(_, kind)) => Ok(Self::of(kind, rank)),
            None => {
                let names = NAMES.map(|known| known.0).join(", ");
                Err(Error::invalid(OPERATION, format!("`{name}` is not one of {names}")))
            }
        }
    }

    /// Sets one width for all modes.
    pub fn width(self, width: f64) -> Self {
        self.mode_widths(&[width])
    }

    /// Sets a width for each mode that the kernel compares.
    pub fn mode_widths(self, widths: &[f64]) -> Self {
        Self { widths: widths.to_vec(), ..self }
    }

    tenrail_core::setters! {
        /// Multiplies the widths that training chooses.
        stretch: f64;
        /// Lets one mode, such as time, differ in length, for a probabilistic kernel. Only the fibres along
        /// the others are compared. In an array of samples, pad the shorter ones with NaN.
        varying: usize;
    }

    /// Gives a probabilistic kernel full covariances in the modes up to this size, and diagonal ones in
    /// larger modes. The default is 16.
    pub fn full_covariance_up_to(self, size: usize) -> Self {
        Self { rank: if self.accepts_missing() { size.max(1) } else { self.rank }, ..self }
    }
}

impl Stored for TensorKernel {
    fn to_record(&self) -> Record {
        let name = NAMES.iter().find(|known| known.1 == self.kind).map_or("", |known| known.0);
        Record::new(KIND, 1)
            .with("name", &name.to_owned())
            .with("rank", &self.rank)
            .with("widths", &self.widths)
            .with("stretch", &self.stretch)
            .with("varying", &self.varying)
    }

    fn from_record(record: &Record) -> Result<Self> {
        let kind = Self::named(&record.expect(KIND, 1)?.get::<String>("name")?, 1)?.kind;
        let (rank, widths): (_, Vec<f64>) = (record.get("rank")?, record.get("widths")?);
        widths.iter().try_for_each(|&width| positive(OPERATION, "a width", width))?;
        Ok(Self {
            kind,
            rank,
            widths,
            stretch: record.get("stretch")?,
            varying: record.get("varying")?,
        })
    }
}
