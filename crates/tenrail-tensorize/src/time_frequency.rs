//! Time-frequency tensors of multichannel signals, by FFT. Signals lie in rows, and the result is
//! `(frequency, time, channel)`.

use std::f64::consts::TAU;

use tenrail_core::{Complex64, MatRef, Result, Scalar, Tensor, ensure};
use tenrail_linalg::memory;

use crate::checks::{check_data, check_range};
use crate::convolution::full;
use crate::fft;

/// The short-time Fourier transform, under a periodic Hann window.
///
/// ```
/// use tenrail_core::Matrix;
///
/// let signals = Matrix::from_fn(3, 256, |channel, t| (0.2 * (channel * t) as f64).sin())?;
/// let tensor = tenrail_tensorize::Stft::new(64).transform(signals.view())?;
/// assert_eq!(tensor.shape(), [33, 7, 3]);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Stft {
    window: usize,
    hop: usize,
}

impl Stft {
    /// Windows of this many samples, which overlap by half.
    pub fn new(window: usize) -> Self {
        Self { window, hop: window / 2 }
    }

    /// The samples from one window to the next.
    pub fn hop(self, hop: usize) -> Self {
        Self { hop, ..self }
    }

    /// The spectra of the windows that lie within the signals. Row `k` is `k / window` cycles a
    /// sample; real signals keep only the rows up to one half.
    pub fn transform<T: Scalar>(&self, signals: MatRef<'_, T>) -> Result<Tensor<T::Complex>> {
        const OP: &str = "short-time Fourier transform";
        let (window, hop, len) = (self.window, self.hop, signals.cols());
        ensure!(
            window >= 2 && hop >= 1,
            invalid,
            OP,
            "a window of {window} with a hop of {hop} is too short"
        );
        ensure!(window <= len, shape, OP, "the window needs a length of {window}, not {len}");
        let signals = signals.to_matrix()?;
        check_data(OP, &signals)?;
        let bins = if T::IS_COMPLEX { window } else { window / 2 + 1 };
        let mut tensor = Tensor::zeros(&[bins, (len - window) / hop + 1, signals.rows()])?;
        let taper: Vec<f64> =
            (0..window).map(|t| 0.5 - 0.5 * (TAU * t as f64 / window as f64).cos()).collect();
        for (channel, signal) in signals.row_iter().enumerate() {
            for (frame, samples) in signal.windows(window).step_by(hop).enumerate() {
                let tapered: Vec<T> =
                    samples.iter().zip(&taper).map(|(x, &w)| x.scale(w)).collect();
                for (bin, value) in fft::forward(&tapered, window)?[..bins].iter().enumerate() {
                    tensor[[bin, frame, channel]] = value.cast();
                }
            }
        }
        check_range(OP, tensor.as_slice())?;
        Ok(tensor)
    }
}

/// The continuous wavelet transform with Morlet wavelets (Grossmann and Morlet, 1984), scaled so
/// that a complex exponential at a wavelet's frequency comes out unchanged.
///
/// ```
/// use tenrail_core::{Complex64, Matrix};
/// use tenrail_tensorize::Morlet;
///
/// let tone = Matrix::from_fn(1, 400, |_, t| Complex64::cis(std::f64::consts::TAU * 0.1 * t as f64))?;
/// let tensor = Morlet::new(&[0.1, 0.3]).transform(tone.view())?;
/// assert!((tensor[[0, 200, 0]].norm() - 1.0).abs() < 1e-9 && tensor[[1, 200, 0]].norm() < 1e-3);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Morlet {
    frequencies: Vec<f64>,
    cycles: f64,
}

impl Morlet {
    /// A wavelet for each frequency, in cycles a sample: not zero, and at most one half in size.
    pub fn new(frequencies: &[f64]) -> Self {
        Self { frequencies: frequencies.to_vec(), cycles: 6.0 }
    }

    /// The envelope's standard deviation, in radians of the wave (6 by default). More resolves
    /// frequency better, and time worse.
    pub fn cycles(self, cycles: f64) -> Self {
        Self { cycles, ..self }
    }

    /// The coefficients at every sample. The signals count as zero beyond their ends.
    pub fn transform<T: Scalar>(&self, signals: MatRef<'_, T>) -> Result<Tensor<T::Complex>> {
        const OP: &str = "wavelet transform";
        check_data(OP, &self.frequencies[..])?;
        ensure!(self.cycles > 0.0, invalid, OP, "the cycles, {}, are not positive", self.cycles);
        let signals = signals.to_matrix()?.map(T::cast::<Complex64>);
        check_data(OP, &signals)?;
        let len = signals.cols();
        let mut tensor = Tensor::zeros(&[self.frequencies.len(), len, signals.rows()])?;
        for (row, &frequency) in self.frequencies.iter().enumerate() {
            let valid = frequency != 0.0 && frequency.abs() <= 0.5;
            ensure!(
                valid,
                invalid,
                OP,
                "the frequency {frequency} is 0, or above half a cycle a sample"
            );
            let width = self.cycles / (TAU * frequency.abs());
            let reach = (8.0 * width).ceil() as usize;
            let mut wavelet: Vec<Complex64> =
                memory::zeros(OP, &[reach.saturating_mul(2).saturating_add(1)])?;
            for (k, tap) in wavelet.iter_mut().enumerate() {
                let t = k as f64 - reach as f64;
                *tap =
                    Complex64::from_polar((-0.5 * (t / width).powi(2)).exp(), TAU * frequency * t);
            }
            let gain: f64 = wavelet.iter().map(|tap| tap.norm()).sum();
            for (channel, signal) in signals.row_iter().enumerate() {
                for (t, value) in full(signal, &wavelet, 1)?[reach..][..len].iter().enumerate() {
                    tensor[[row, t, channel]] = (value / gain).cast();
                }
            }
        }
        check_range(OP, tensor.as_slice())?;
        Ok(tensor)
    }
}
