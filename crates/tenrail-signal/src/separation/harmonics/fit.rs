//! Least squares over the sources' complex rates, with the amplitudes projected out (Golub and
//! Pereyra, 1973; Kaufman, 1975), by Levenberg-Marquardt. A step costs O(L K²).

use tenrail_core::iterate::{Driver, End, Goal, Stagnation};
use tenrail_core::{Complex64, Control, Fit, MatRef, Matrix, Result};
use tenrail_linalg::{gemm, solve_semidefinite, svd, vector};

use super::Harmonic;

/// A source may grow or fall by this many powers of e over the signal, at the most.
const STEEPEST_GROWTH: f64 = 200.0;
/// A source that falls by this many powers of e a sample is a lone spike.
const STEEPEST_DECAY: f64 = 40.0;

/// The relative error at which only rounding is left.
const EXACT: f64 = 1e-14;

/// A signal, also as the real numbers that are fitted: both parts of a complex one.
pub(super) struct Signal {
    pub(super) values: Vec<Complex64>,
    pub(super) complex: bool,
    reals: Vec<f64>,
    /// Cancels the long steps on the signal.
    pub(super) control: Control,
}

/// The sum of `weights[k] * wave(rates[k])`, or its real part, with the best weights.
pub(super) struct Exponentials {
    pub(super) rates: Vec<Complex64>,
    weights: Vec<Complex64>,
    /// An orthonormal basis of what the weights can reach, in columns.
    basis: Matrix<f64>,
    residual: Vec<f64>,
    pub(super) error: f64,
}

impl Signal {
    pub(super) fn new(values: Vec<Complex64>, complex: bool, control: &Control) -> Self {
        let mut signal = Self { values, complex, reals: Vec::new(), control: control.silent() };
        signal.reals = signal.parts(signal.values.iter().copied()).collect();
        signal
    }

    pub(super) fn len(&self) -> usize {
        self.values.len()
    }

    /// A real sinusoid is a pair of conjugate exponentials.
    pub(super) fn poles_a_source(&self) -> usize {
        if self.complex { 1 } else { 2 }
    }

    fn parts(&self, values: impl Iterator<Item = Complex64>) -> impl Iterator<Item = f64> {
        let count = 1 + usize::from(self.complex);
        values.flat_map(move |z| [z.re, z.im].into_iter().take(count))
    }

    /// `exp(rate t)`, scaled to a largest modulus of 1.
    fn wave(&self, rate: Complex64) -> Vec<Complex64> {
        const RUN: usize = 64;
        let peak = (rate.re * (self.len() - 1) as f64).max(0.0);
        let steps: Vec<Complex64> =
            (0..RUN.min(self.len())).map(|t| (rate * t as f64).exp()).collect();
        let starts = (0..self.len()).step_by(RUN).map(|t| (rate * t as f64 - peak).exp());
        starts
            .flat_map(|start| steps.iter().map(move |step| start * step))
            .take(self.len())
            .collect()
    }

    /// For each rate, two rows of reals: `shape(k, t) * wave`, and `i` times that.
    fn rows(
        &self,
        rates: &[Complex64],
        shape: impl Fn(usize, usize) -> Complex64,
    ) -> Result<Matrix<f64>> {
        let mut rows = Matrix::zeros(2 * rates.len(), self.reals.len())?;
        for (k, pair) in rows.as_mut_slice().chunks_mut(2 * self.reals.len()).enumerate() {
            let wave = self.wave(rates[k]);
            let shaped = wave.iter().enumerate().map(|(t, z)| z * shape(k, t));
            let parts = self.parts(shaped.clone().chain(shaped.map(|z| z * Complex64::I)));
            pair.iter_mut().zip(parts).for_each(|(slot, part)| *slot = part);
        }
        Ok(rows)
    }

    /// The best model with these rates, at least one.
    pub(super) fn model(&self, mut rates: Vec<Complex64>) -> Result<Exponentials> {
        self.control.check(super::OPERATION)?;
        for rate in &mut rates {
            rate.re = rate.re.clamp(-STEEPEST_DECAY, STEEPEST_GROWTH / self.len() as f64);
        }
        let mut columns = svd(self.rows(&rates, |_, _| Complex64::ONE)?.transpose())?;
        columns.truncate(columns.numerical_rank());
        let mut coordinates = columns.u.transpose().matmul(MatRef::column(&self.reals))?;
        let mut residual = self.reals.clone();
        vector::axpy(-1.0, columns.u.matmul(coordinates.view())?.as_slice(), &mut residual);
        coordinates.scale_rows(&columns.values.iter().map(|value| 1.0 / value).collect::<Vec<_>>());
        let weights = columns.vh.transpose().matmul(coordinates.view())?;
        let weights =
            weights.as_slice().chunks(2).map(|pair| Complex64::new(pair[0], pair[1])).collect();
        let error = vector::norm(&residual) / vector::norm(&self.reals).max(f64::MIN_POSITIVE);
        Ok(Exponentials { rates, weights, basis: columns.u, residual, error })
    }

    /// The model of the `count` rates that carry the most energy. If there are too few, the rest
    /// come from the peaks of what is left.
    pub(super) fn strongest(&self, rates: Vec<Complex64>, count: usize) -> Result<Exponentials> {
        let mut model = self.model(if rates.is_empty() {
            vec![super::starts::peak(&self.values)?]
        } else {
            rates
        })?;
        if model.rates.len() > count {
            let energies =
                self.sources(&model).into_iter().map(|(_, samples)| vector::norm(&samples));
            let mut ranked: Vec<(f64, Complex64)> = energies.zip(model.rates).collect();
            ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
            model = self.model(ranked[..count].iter().map(|pair| pair.1).collect())?;
        }
        while model.rates.len() < count {
            model = self.with_next_peak(model)?;
        }
        Ok(model)
    }

    /// The model with one more source, at the highest peak of what it leaves.
    pub(super) fn with_next_peak(&self, mut model: Exponentials) -> Result<Exponentials> {
        let samples = model.residual.chunks(1 + usize::from(self.complex));
        let residual: Vec<_> =
            samples.map(|z| Complex64::new(z[0], z.get(1).copied().unwrap_or(0.0))).collect();
        model.rates.push(super::starts::peak(&residual)?);
        self.model(model.rates)
    }

    pub(super) fn refine(
        &self,
        mut model: Exponentials,
        max_iters: usize,
        control: &Control,
    ) -> Result<Fit<Exponentials>> {
        let mut driver = Driver::new("iteration", max_iters, Goal::Stationary, control)
            .until(Stagnation::Floor(EXACT));
        let mut damping = 1e-3;
        driver.start(model.error);
        while driver.proceeds() {
            let Some(better) = driver.attempt(self.step(&model, &mut damping))?.flatten() else {
                driver.end(End::Finished);
                break;
            };
            // The squared error moves by about 1 / len of itself within the noise's uncertainty.
            if 1.0 - better.error / model.error < 1e-6 / self.len() as f64 {
                driver.end(End::Finished);
            }
            model = better;
            driver.record(model.error);
        }
        Ok(Fit::new(model, driver.report(driver.error())))
    }

    /// A model of lower error, if some damping gives one.
    fn step(&self, model: &Exponentials, damping: &mut f64) -> Result<Option<Exponentials>> {
        let len = self.len() as f64;
        let mut jacobian = self.rows(&model.rates, |k, t| model.weights[k] * (t as f64 / len))?;
        let along = jacobian.matmul(model.basis.view())?;
        gemm(-1.0, along.view(), model.basis.transpose(), 1.0, jacobian.view_mut())?;
        let normal = jacobian.matmul(jacobian.transpose())?;
        let gradient = jacobian.matmul(MatRef::column(&model.residual))?;
        while *damping < 1e8 {
            let mut damped = normal.clone();
            (0..normal.rows()).for_each(|k| damped[(k, k)] *= 1.0 + *damping);
            let step = solve_semidefinite(damped.view(), gradient.view())?;
            let moves =
                step.as_slice().chunks(2).map(|pair| Complex64::new(pair[0], pair[1]) / len);
            let trial = self
                .model(model.rates.iter().zip(moves).map(|(rate, step)| rate + step).collect())?;
            if trial.error < model.error {
                *damping = (*damping / 10.0).max(1e-15);
                return Ok(Some(trial));
            }
            *damping *= 10.0;
        }
        Ok(None)
    }

    /// Each source's parameters and samples.
    pub(super) fn sources(&self, model: &Exponentials) -> Vec<(Harmonic, Vec<Complex64>)> {
        let source = |(&rate, &weight): (&Complex64, &Complex64)| {
            let wave = self.wave(rate);
            let samples =
                wave.iter().map(|z| if self.complex { z * weight } else { (z * weight).re.into() });
            (Harmonic::new(rate, wave[0] * weight, self.complex), samples.collect())
        };
        model.rates.iter().zip(&model.weights).map(source).collect()
    }
}
