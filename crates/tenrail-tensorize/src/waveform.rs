//! Exact networks of `p(t) exp(rate t) sin(ω t + φ)`, for a polynomial `p` and `t = 0, 1, …`.
//!
//! Such a signal is a combination of the functions `t^a exp(rate t) cos(ω t)` and the same with the
//! sine. Each of these, at `s + t`, is a sum of products of them at `s` and at `t`, by the binomial
//! and addition theorems. That one table is every core of a train, whose Tucker factors are the
//! functions at each mode's offsets (Khoromskij, 2011; Oseledets, 2013).

use tenrail_core::{
    Complex64, MatRef, Matrix, Result, Scalar, Tensor, TryVec, ensure, mode_product,
};
use tenrail_formats::{Tt, TtTucker, Tucker};

use crate::checks::{check_data, check_range};
use crate::layout::Layout;

const OP: &str = "waveform";

/// A polynomial times an exponential times a sinusoid, any of which may be absent.
///
/// Its rank in every [`Layout`] is the number of coefficients, doubled by a sinusoid.
///
/// ```
/// use tenrail_formats::Network;
/// use tenrail_tensorize::{DigitOrder, Layout, Waveform};
///
/// // t sin(t / 1000), at 2^50 points.
/// let layout = Layout::folded(&[2; 50], DigitOrder::default())?;
/// let train = Waveform::sinusoid(1e-3, 0.0).modulated(&[0.0, 1.0]).to_tt(&layout)?;
/// assert_eq!(train.ranks(), [4; 49]);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Waveform<T> {
    coefficients: Vec<T>,
    rate: Complex64,
    /// The angular frequency and the phase.
    sinusoid: Option<(f64, f64)>,
}

impl<T: Scalar> Waveform<T> {
    /// `Σ coefficients[a] t^a`.
    pub fn polynomial(coefficients: &[T]) -> Self {
        Self { coefficients: coefficients.to_vec(), rate: Complex64::ZERO, sinusoid: None }
    }

    /// `exp(rate t)`.
    pub fn exponential(rate: T) -> Self {
        Self { rate: rate.cast(), ..Self::polynomial(&[T::ONE]) }
    }

    /// `sin(frequency t + phase)`, in radians.
    pub fn sinusoid(frequency: f64, phase: f64) -> Self {
        Self { sinusoid: Some((frequency, phase)), ..Self::polynomial(&[T::ONE]) }
    }

    /// This waveform times `exp(-damping t)`.
    pub fn damped(self, damping: f64) -> Self {
        Self { rate: self.rate - damping, ..self }
    }

    /// This waveform times the polynomial `Σ coefficients[a] t^a`. One coefficient is an amplitude.
    pub fn modulated(self, coefficients: &[T]) -> Self {
        let mut product = vec![T::ZERO; (self.coefficients.len() + coefficients.len()).max(1) - 1];
        for (a, &x) in self.coefficients.iter().enumerate() {
            coefficients.iter().enumerate().for_each(|(b, &y)| product[a + b] += x * y);
        }
        Self { coefficients: product, ..self }
    }

    /// The value at `t`.
    pub fn at(&self, t: f64) -> T {
        let polynomial = self.coefficients.iter().rev().fold(T::ZERO, |sum, &c| sum.scale(t) + c);
        let sine = self.sinusoid.map_or(1.0, |(frequency, phase)| (frequency * t + phase).sin());
        polynomial * ((self.rate * t).exp() * sine).cast()
    }

    /// The train of its tensor.
    pub fn to_tt(&self, layout: &Layout) -> Result<Tt<T>> {
        let (cores, factors) = (self.cores(layout)?, self.factors(layout)?);
        let cores =
            cores.iter().zip(&factors).map(|(core, factor)| mode_product(core, 1, factor.view()));
        Tt::new(cores.try_vec()?)
    }

    /// The Tucker form of its tensor. The dense core limits it to few modes.
    pub fn to_tucker(&self, layout: &Layout) -> Result<Tucker<T>> {
        self.to_tt_tucker(layout)?.to_tucker()
    }

    /// The Tucker form with its core as a train.
    pub fn to_tt_tucker(&self, layout: &Layout) -> Result<TtTucker<T>> {
        TtTucker::new(Tt::new(self.cores(layout)?)?, self.factors(layout)?)
    }

    /// The number of trigonometric functions. Basis function `f` has the power `f / waves`.
    fn waves(&self) -> usize {
        1 + usize::from(self.sinusoid.is_some())
    }

    fn factors(&self, layout: &Layout) -> Result<Vec<Matrix<T>>> {
        let (waves, frequency) = (self.waves(), self.sinusoid.unwrap_or_default().0);
        let factors = layout.axes.iter().map(|axis| {
            let factor = Matrix::from_fn(axis.size, self.coefficients.len() * waves, |i, f| {
                let t = axis.offset(i);
                let wave =
                    if f % waves == 0 { (frequency * t).cos() } else { (frequency * t).sin() };
                ((self.rate * t).exp() * t.powi((f / waves) as i32) * wave).cast()
            })?;
            check_range(OP, factor.as_slice())?;
            Ok(factor)
        });
        factors.collect()
    }

    /// The train over the basis functions, with a core for each mode.
    fn cores(&self, layout: &Layout) -> Result<Vec<Tensor<T>>> {
        check_data(OP, &self.coefficients[..])?;
        let (frequency, phase) = self.sinusoid.unwrap_or_default();
        let finite = self.rate.is_finite() && frequency.is_finite() && phase.is_finite();
        ensure!(finite, invalid, OP, "the rate, frequency and phase must be finite");
        let waves = self.waves();
        let rank = self.coefficients.len() * waves;

        let mut table = Tensor::zeros(&[rank; 3])?;
        for power in 0..self.coefficients.len() {
            let mut binomial = 1.0;
            for part in 0..=power {
                for (first, second) in (0..waves * waves).map(|pair| (pair / waves, pair % waves)) {
                    // cos = cos cos - sin sin, and sin = sin cos + cos sin.
                    let sign = if first + second == 2 { -1.0 } else { 1.0 };
                    let whole = power * waves + (first ^ second);
                    let index = [whole, part * waves + first, (power - part) * waves + second];
                    table[index] = T::from_f64(sign * binomial);
                }
                binomial *= (power - part) as f64 / (part + 1) as f64;
            }
        }

        let mut cores = vec![table; layout.axes.len() - 1];
        cores.push(Tensor::from_matrix(Matrix::identity(rank)?, &[rank, rank, 1])?);
        let mix = if waves == 2 { vec![phase.sin(), phase.cos()] } else { vec![1.0] };
        let weights = self.coefficients.iter().flat_map(|c| mix.iter().map(|&m| c.scale(m)));
        let weights: Vec<T> = weights.collect();
        cores[0] = mode_product(&cores[0], 0, MatRef::new(&weights, 1, rank)?)?;
        Ok(cores)
    }
}
