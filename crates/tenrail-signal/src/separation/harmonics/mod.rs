//! Harmonic retrieval: the frequencies, damping, amplitudes and phases of damped sinusoids.
//!
//! Linear prediction and ESPRIT read them from the signal's Hankel matrix, in O(L log L) a source
//! for L samples. Least squares, which is the most likely answer under white noise, refines them.

mod fit;
mod starts;

use std::f64::consts::TAU;

use tenrail_core::iterate::End;
use tenrail_core::{
    Complex64, Control, Error, Fit, Matrix, Report, Result, Scalar, Stop, TryVec, setters,
};

use self::fit::{Exponentials, Signal};
use crate::common::{check_samples, normalized, restored, start_control};
use crate::separation::{Tensorization, TrainSeparation};

const OPERATION: &str = "harmonic retrieval";

/// One source: `amplitude exp(-damping t) cos(2π frequency t + phase)` for `t = 0, 1, …`, or the
/// complex exponential of that angle in a complex signal.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Harmonic {
    /// Cycles a sample: from 0 to one half, or from minus one half in a complex signal.
    pub frequency: f64,
    /// The decay rate, per sample. It is negative for a source that grows.
    pub damping: f64,
    /// The size at the first sample.
    pub amplitude: f64,
    /// The angle at the first sample, in radians.
    pub phase: f64,
}

/// The sources of a signal, by ascending frequency.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Harmonics<T> {
    /// Their parameters.
    pub harmonics: Vec<Harmonic>,
    /// Their samples, in rows.
    pub sources: Matrix<T>,
}

/// How the frequencies and the damping are found. Amplitudes and phases are always least squares.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum HarmonicMethod {
    /// The best least-squares fit from three starts: ESPRIT, Kumaresan-Tufts, and the spectrum's peaks in turn.
    #[default]
    LeastSquares,
    /// The shift invariance of the Hankel matrix (Roy and Kailath, 1989).
    Esprit,
    /// Backward linear prediction with a truncated SVD (Kumaresan and Tufts, 1982).
    KumaresanTufts,
    /// The same on each source by itself, once a sum of trains has separated the signal's Toeplitz tensor
    /// (TT-KT). That tensor favours the middle samples, which costs some accuracy in white noise.
    TrainKumaresanTufts,
}

/// Finds a given number of damped sinusoids in one signal. The [crate's example](crate) shows it.
///
/// The reported error is the relative norm of what they leave, which is the noise.
///
/// ```
/// use tenrail_signal::HarmonicRetrieval;
///
/// let signal: Vec<f64> = (0..50).map(|t| (-0.02 * t as f64).exp() * (0.5 * t as f64).cos()).collect();
/// let found = HarmonicRetrieval::new(1).retrieve(&signal)?.converged()?;
/// assert!((found.harmonics[0].damping - 0.02).abs() < 1e-10);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct HarmonicRetrieval {
    count: usize,
    method: HarmonicMethod,
    max_iters: usize,
    control: Control,
}

impl HarmonicRetrieval {
    /// A search for `count` sources, by least squares with at most 200 iterations from each start.
    pub fn new(count: usize) -> Self {
        Self { count, method: HarmonicMethod::default(), max_iters: 200, control: Control::new() }
    }

    setters! {
        /// Chooses the method.
        method: HarmonicMethod;
        max_iters;
        control;
    }

    /// The sources of `signal`, which needs four samples for each, or two if it is complex.
    pub fn retrieve<T: Scalar>(&self, signal: &[T]) -> Result<Fit<Harmonics<T>>> {
        let (values, exponent) = normalized::<T, Complex64>(OPERATION, signal)?;
        let control = start_control(&self.control, self.count, signal.len());
        let signal = Signal::new(values.into_vec(), T::IS_COMPLEX, &control);
        self.model(&signal)?.try_map(|model| {
            let mut sources = signal.sources(&model);
            sources.sort_by(|a, b| a.0.frequency.total_cmp(&b.0.frequency));
            let samples: Vec<Complex64> =
                sources.iter().flat_map(|source| &source.1).copied().collect();
            let harmonics = sources.into_iter().map(|(harmonic, _)| {
                Ok(Harmonic {
                    amplitude: restored(OPERATION, &[harmonic.amplitude], exponent)?[0],
                    ..harmonic
                })
            });
            let sources = Matrix::from_vec(
                self.count,
                signal.len(),
                restored(OPERATION, &samples, exponent)?,
            )?;
            Ok(Harmonics { harmonics: harmonics.try_vec()?, sources })
        })
    }

    fn model(&self, signal: &Signal) -> Result<Fit<Exponentials>> {
        let count = self.count;
        check_samples(
            OPERATION,
            count,
            count.saturating_mul(2 * signal.poles_a_source()),
            signal.len(),
        )?;
        let direct = |rates| -> Result<Fit<Exponentials>> {
            let model = signal.strongest(rates, count)?;
            let report = Report::new(Stop::Converged, model.error);
            Ok(Fit::new(model, report))
        };
        match self.method {
            HarmonicMethod::Esprit => direct(starts::esprit(signal, count)?),
            HarmonicMethod::KumaresanTufts => direct(starts::kumaresan_tufts(signal, count)?),
            HarmonicMethod::TrainKumaresanTufts => {
                let trains = TrainSeparation::new(count).tensorization(Tensorization::Toeplitz);
                let trains = trains.max_iters(self.max_iters).control(self.control.clone());
                let rates = starts::of_trains(signal, &trains)?;
                let mut fit = direct(rates.value)?;
                fit.report = Report::new(rates.report.stop, fit.report.error)
                    .with_history(rates.report.history);
                Ok(fit)
            }
            HarmonicMethod::LeastSquares => {
                let refine = |model| signal.refine(model, self.max_iters, &self.control);
                let mut best = refine(direct(starts::esprit(signal, count)?)?.value)?;
                for other in 0..2 {
                    if best.report.error < 1e-13 || self.control.is_cancelled() {
                        break;
                    }
                    let start = match other {
                        0 => starts::peaks(signal, count, &self.control),
                        _ => starts::kumaresan_tufts(signal, count)
                            .and_then(|rates| signal.strongest(rates, count)),
                    };
                    let fit = match start {
                        Err(Error::Cancelled { .. }) => break,
                        start => refine(start?)?,
                    };
                    if fit.report.error < best.report.error * (1.0 - 1e-9) {
                        best = fit;
                    }
                }
                if self.control.is_cancelled() {
                    best.report.overrule(End::Cancelled);
                }
                Ok(best)
            }
        }
    }
}

impl Harmonic {
    /// The source `first exp(rate t)`, or its real part.
    fn new(rate: Complex64, first: Complex64, complex: bool) -> Self {
        let turns = rate.im / TAU - (rate.im / TAU).round();
        let sign = if !complex && turns < 0.0 { -1.0 } else { 1.0 };
        Self {
            frequency: sign * turns,
            damping: -rate.re,
            amplitude: first.norm(),
            phase: sign * first.arg(),
        }
    }
}
