//! The methods of separation, and all of them behind one set of options, as the command and Python offer them.

mod blind;
mod harmonics;
mod modulus;
mod rational;
mod separated;
mod trains;
mod whitening;

pub use blind::{BlindIdentification, Statistic};
pub use harmonics::{Harmonic, HarmonicMethod, HarmonicRetrieval, Harmonics};
pub use modulus::ModulusSeparation;
pub use rational::RationalSeparation;
pub use separated::Separated;
use tenrail_core::{Control, Fit, MatRef, Matrix, Result, Scalar, ensure, setters};
pub use trains::{Tensorization, TrainSeparation};

const OPERATION: &str = "separation";

/// A way to tell sources apart.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum SeparationMethod {
    /// [`HarmonicRetrieval`], from one signal.
    Harmonics(HarmonicMethod),
    /// [`TrainSeparation`], from one signal.
    Trains(Tensorization),
    /// [`BlindIdentification`] by a cumulant.
    Cumulant,
    /// [`BlindIdentification`] by derivatives of the characteristic function.
    Derivative,
    /// [`ModulusSeparation`].
    Modulus,
    /// [`RationalSeparation`].
    Loewner,
}

impl SeparationMethod {
    /// Each method, by its name.
    pub const NAMES: &'static [(&'static str, Self)] = &[
        ("harmonics", Self::Harmonics(HarmonicMethod::LeastSquares)),
        ("esprit", Self::Harmonics(HarmonicMethod::Esprit)),
        ("kumaresan-tufts", Self::Harmonics(HarmonicMethod::KumaresanTufts)),
        ("fold", Self::Trains(Tensorization::Folded)),
        ("hankel", Self::Trains(Tensorization::Hankel)),
        ("toeplitz", Self::Trains(Tensorization::Toeplitz)),
        ("cumulant", Self::Cumulant),
        ("derivative", Self::Derivative),
        ("modulus", Self::Modulus),
        ("loewner", Self::Loewner),
    ];

    /// Its name in [`NAMES`](Self::NAMES).
    pub fn name(self) -> &'static str {
        Self::NAMES.iter().find(|entry| entry.1 == self).map_or("", |entry| entry.0)
    }
}

/// Separates sources by the method that is set, or else by one that suits the signals and options.
///
/// ```
/// use tenrail_core::MatRef;
/// use tenrail_signal::Separation;
///
/// let signal: Vec<f64> = (0..100).map(|t| (0.5 * t as f64).cos() + (1.5 * t as f64).sin()).collect();
/// let found = Separation::new(2).separate(MatRef::new(&signal, 1, 100)?)?.converged()?;
/// assert!((found.sources[(0, 7)] - 3.5f64.cos()).abs() < 1e-8 && found.harmonics.len() == 2);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Separation {
    count: usize,
    method: Option<SeparationMethod>,
    ranks: Vec<usize>,
    shape: Vec<usize>,
    order: Option<usize>,
    moduli: Vec<f64>,
    max_iters: Option<usize>,
    seed: u64,
    control: Control,
}

impl Separation {
    /// Seeks `count` sources.
    pub fn new(count: usize) -> Self {
        Self {
            count,
            method: None,
            ranks: Vec::new(),
            shape: Vec::new(),
            order: None,
            moduli: Vec::new(),
            max_iters: None,
            seed: 0,
            control: Control::new(),
        }
    }

    setters! {
        /// Sets the method.
        method: SeparationMethod;
        /// The rank or rational degree of every source, or of each: 2, or 1 for complex data, by default.
        ranks: &[usize];
        /// The shape of the folded, Hankel or Toeplitz tensor.
        shape: &[usize];
        /// The order of the cumulant or the derivatives.
        order: usize;
        /// The squared moduli of the sources' symbols: 1 by default.
        moduli: &[f64];
        max_iters;
        seed;
        control;
    }

    /// The method for this many signals, or an error if an option does not go with it.
    pub fn method_for(&self, channels: usize) -> Result<SeparationMethod> {
        use SeparationMethod::{Cumulant, Derivative, Harmonics, Loewner, Modulus, Trains};
        let method = self.method.unwrap_or(match channels {
            _ if !self.moduli.is_empty() => Modulus,
            1 if self.ranks.is_empty() && self.shape.is_empty() => {
                Harmonics(HarmonicMethod::LeastSquares)
            }
            1 => Trains(Tensorization::Folded),
            _ if self.count > channels => Derivative,
            _ => Cumulant,
        });
        for (option, suits) in [
            ("rank", self.ranks.is_empty() || matches!(method, Trains(_) | Loewner)),
            ("shape", self.shape.is_empty() || matches!(method, Trains(_))),
            ("order", self.order.is_none() || matches!(method, Cumulant | Derivative)),
            ("moduli", self.moduli.is_empty() || method == Modulus),
        ] {
            ensure!(
                suits,
                invalid,
                OPERATION,
                "the option `{option}` does not go with the method {}",
                method.name()
            );
        }
        let (ranks, count) = (self.ranks.len(), self.count);
        ensure!(
            ranks <= 1 || ranks == count,
            invalid,
            OPERATION,
            "there are {ranks} ranks, for {count} sources"
        );
        Ok(method)
    }

    /// The sources of signals in rows, and their parameters if the method is for sinusoids.
    pub fn separate<T: Scalar>(&self, signals: MatRef<'_, T>) -> Result<Fit<Separated<T>>> {
        macro_rules! configured {
            ($method:expr) => {
                self.max_iters
                    .into_iter()
                    .fold($method, |method, count| method.max_iters(count))
                    .control(self.control.clone())
            };
        }
        let (count, seed, (channels, len)) = (self.count, self.seed, signals.shape());
        let method = self.method_for(channels)?;
        let single = || -> Result<Matrix<T>> {
            ensure!(
                channels == 1,
                shape,
                OPERATION,
                "the method {} takes one signal, but there are {channels}",
                method.name()
            );
            signals.to_matrix()
        };
        ensure!(count <= len, shape, OPERATION, "{count} sources need more than {len} samples");
        let ranks: Vec<usize> = self.ranks.iter().copied().cycle().take(count).collect();
        Ok(match method {
            SeparationMethod::Harmonics(method) => {
                let fit = configured!(HarmonicRetrieval::new(count).method(method))
                    .retrieve(single()?.as_slice())?;
                fit.try_map(|found| {
                    Ok(Separated {
                        harmonics: found.harmonics,
                        ..Separated::summands(found.sources)?
                    })
                })?
            }
            SeparationMethod::Trains(tensorization) => {
                let trains = if ranks.is_empty() {
                    TrainSeparation::new(count)
                } else {
                    TrainSeparation::with_ranks(&ranks)
                };
                let trains = if self.shape.is_empty() { trains } else { trains.shape(&self.shape) };
                configured!(trains.tensorization(tensorization).seed(seed))
                    .separate(single()?.as_slice())?
            }
            SeparationMethod::Cumulant | SeparationMethod::Derivative => {
                let statistic = if method == SeparationMethod::Cumulant {
                    Statistic::Cumulant
                } else {
                    Statistic::Derivatives(8 * count)
                };
                let blind = BlindIdentification::new(count).statistic(statistic).seed(seed);
                configured!(self.order.into_iter().fold(blind, BlindIdentification::order))
                    .separate(signals)?
            }
            SeparationMethod::Modulus => {
                let moduli = if self.moduli.is_empty() { &[1.0][..] } else { &self.moduli };
                configured!(ModulusSeparation::new(count, moduli).seed(seed)).separate(signals)?
            }
            SeparationMethod::Loewner => {
                let degrees = if ranks.is_empty() {
                    vec![if T::IS_COMPLEX { 1 } else { 2 }; count]
                } else {
                    ranks
                };
                configured!(RationalSeparation::new(&degrees).seed(seed)).separate(signals)?
            }
        })
    }
}
