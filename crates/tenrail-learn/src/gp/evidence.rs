//! The marginal likelihood of a Gaussian-process regression, and its maximum over the logarithms of
//! the amplitude, the noise and the widths. All outputs share them.

use std::cell::RefCell;
use std::f64::consts::TAU;
use std::sync::Arc;

use tenrail_core::iterate::Limits;
use tenrail_core::optim::lbfgs::minimize;
use tenrail_core::{Fit, Result, ensure};
use tenrail_linalg::vector::dot;
use tenrail_linalg::{Cholesky, gemm};

use super::OPERATION;
use crate::dense::{Mat, multiply_entries, narrowed};
use crate::kernel::{Basis, Clipped, Kernel, radial};
use crate::tiles::inverse;

/// A tuned noise stays above this fraction of the prior variance, so that the covariance can be factored.
const JITTER: f64 = 1e-9;
/// No parameter's logarithm moves much further than this from its start, where the data leaves it free.
const RANGE: f64 = 16.0;

pub(super) struct Hyperparameters {
    pub(super) kernel: Arc<dyn Kernel>,
    pub(super) amplitude: f64,
    pub(super) noise: f64,
    pub(super) log_evidence: f64,
}

pub(super) struct Evidence<'a> {
    basis: &'a Basis,
    targets: Mat,
    outputs: f64,
    /// The amplitude and the noise, then the widths that are tuned. The unknowns are the logarithms of
    /// factors of these.
    start: Vec<f64>,
    free: [bool; 2],
    /// The mean diagonal of the first Gram matrix.
    size: f64,
    /// What is added to the kernel for an intercept.
    pub(super) constant: f64,
    distances: Option<Vec<Mat>>,
}

pub(super) fn mean_diagonal(gram: &Mat) -> f64 {
    Some(gram.trace() / gram.rows() as f64).filter(|size| size.is_normal()).unwrap_or(1.0)
}

impl<'a> Evidence<'a> {
    pub(super) fn new(
        basis: &'a Basis,
        targets: &Mat,
        fixed: [Option<f64>; 2],
        tune_widths: bool,
    ) -> Result<Self> {
        let variance = targets.norm().powi(2) / targets.as_slice().len() as f64;
        ensure!(
            variance.is_finite(),
            out_of_range,
            OPERATION,
            "the targets' variance overflows: scale them"
        );
        let variance = if variance.is_normal() { variance } else { 1e-30 };
        let widths = if tune_widths { basis.kernel.widths() } else { Vec::new() };
        let distances = if widths.is_empty() {
            None
        } else {
            basis.kernel.distances(&basis.factors, &basis.factors)?
        };
        let distances = distances.filter(|distances| distances.len() == widths.len());
        let size = if distances.is_some() { 1.0 } else { mean_diagonal(&basis.gram()?) };
        let start =
            [vec![fixed[0].unwrap_or(variance / size), fixed[1].unwrap_or(0.1 * variance)], widths]
                .concat();
        let constant = if basis.kernel.widths().is_empty() { size } else { 0.0 };
        let (outputs, free) = (targets.cols() as f64, fixed.map(|value| value.is_none()));
        Ok(Self {
            basis,
            targets: narrowed(targets)?.0,
            outputs,
            start,
            free,
            size,
            constant,
            distances,
        })
    }

    /// The number of widths that are tuned.
    pub(super) fn widths(&self) -> usize {
        self.start.len() - 2
    }

    pub(super) fn start(&self) -> Hyperparameters {
        self.at(&vec![0.0; self.start.len()])
    }

    fn at(&self, logs: &[f64]) -> Hyperparameters {
        let values: Vec<f64> =
            self.start.iter().zip(logs).map(|(start, log)| start * log.exp()).collect();
        let tuned =
            (self.widths() > 0).then(|| self.basis.kernel.with_widths(&values[2..])).flatten();
        let (kernel, amplitude) = (tuned.unwrap_or_else(|| self.basis.kernel.clone()), values[0]);
        Hyperparameters {
            kernel,
            amplitude,
            noise: values[1] + self.jitter(amplitude),
            log_evidence: 0.0,
        }
    }

    fn jitter(&self, amplitude: f64) -> f64 {
        if self.free[1] { JITTER * amplitude * self.size } else { 0.0 }
    }

    fn gram(&self, kernel: &dyn Kernel) -> Result<Mat> {
        match &self.distances {
            Some(distances) => radial(distances, &kernel.widths()),
            None => kernel.gram(&self.basis.factors, &self.basis.factors),
        }
    }

    /// Minus the logarithm of the likelihood, and its gradient.
    fn cost(&self, logs: &[f64]) -> Result<(f64, Vec<f64>)> {
        let Hyperparameters { kernel, amplitude, noise, .. } = self.at(logs);
        let (raw, count) = (self.gram(&*kernel)?, self.basis.len());
        let mut covariance = raw.clone();
        let clipped = Clipped::apply(&*kernel, &mut covariance)?;
        covariance.as_mut_slice().iter_mut().for_each(|k| *k = amplitude * (*k + self.constant));
        covariance.add_to_diagonal(noise);
        let Ok(factor) = Cholesky::new(covariance.view()) else {
            return Ok((f64::INFINITY, vec![0.0; logs.len()]));
        };
        let solved = factor.solve(self.targets.view())?;
        let volume = self.outputs * (factor.log_det() + count as f64 * TAU.ln());
        let cost = (dot(solved.as_slice(), self.targets.as_slice()) + volume) / 2.0;
        // The derivative by the covariance.
        let mut slopes = inverse(&factor)?;
        gemm(-0.5, solved.view(), solved.transpose(), self.outputs / 2.0, slopes.view_mut())?;
        let jitter = self.jitter(amplitude);
        let by_amplitude =
            dot(slopes.as_slice(), covariance.as_slice()) - (noise - jitter) * slopes.trace();
        let own = [by_amplitude, (noise - jitter) * slopes.trace()];
        let mut gradient: Vec<f64> =
            own.iter().zip(self.free).map(|(g, free)| g * f64::from(free)).collect();
        if let Some(clipped) = clipped.filter(|_| self.widths() > 0) {
            slopes = through_clipping(&clipped, &slopes)?;
        }
        if self.distances.is_some() {
            multiply_entries(&mut slopes, &raw);
        }
        for (k, width) in kernel.widths().into_iter().take(self.widths()).enumerate() {
            let slope = match &self.distances {
                Some(distances) => dot(slopes.as_slice(), distances[k].as_slice()) / width / width,
                None => {
                    let (mut moved, step) = (logs.to_vec(), 1e-7);
                    moved[2 + k] += step;
                    let mut change = self.gram(&*self.at(&moved).kernel)?;
                    change.axpy(-1.0, &raw)?;
                    dot(slopes.as_slice(), change.as_slice()) / step
                }
            };
            gradient.push(amplitude * slope);
        }
        Ok((cost, gradient))
    }

    pub(super) fn maximize(&self, limits: &Limits) -> Result<Fit<Hyperparameters>> {
        let (mut logs, total) =
            (vec![0.0; self.start.len()], self.outputs * self.basis.len() as f64);
        // The search asks again for its start, and ends where it last asked.
        let last = RefCell::new((logs.clone(), self.cost(&logs)?));
        let cost = |logs: &[f64]| -> Result<_> {
            if last.borrow().0 != logs {
                last.replace((logs.to_vec(), self.cost(logs)?));
            }
            Ok(last.borrow().1.clone())
        };
        let first = cost(&logs)?.0;
        ensure!(
            first.is_finite(),
            invalid,
            OPERATION,
            "the covariance is singular: raise the noise"
        );
        let function = |logs: &[f64]| {
            let (cost, gradient) = cost(logs)?;
            let excess = || logs.iter().map(|log| log - log.clamp(-RANGE, RANGE));
            let value = (cost - first) / total + excess().map(|e| e * e).sum::<f64>();
            Ok((value, gradient.iter().zip(excess()).map(|(g, e)| g / total + 2.0 * e).collect()))
        };
        let report = minimize(OPERATION, &function, (&mut logs, 2.0), limits)?.report;
        Ok(Fit::new(Hyperparameters { log_evidence: -cost(&logs)?.0, ..self.at(&logs) }, report))
    }
}

/// A derivative by the clipped matrix as one by the original, after Daleckii and Krein.
fn through_clipping(Clipped { values, vectors }: &Clipped, slopes: &Mat) -> Result<Mat> {
    let mut inner = vectors.transpose().matmul(slopes.matmul(vectors.view())?.view())?;
    let slope = |a: f64, b: f64| {
        if a == b { f64::from(a > 0.0) } else { (a.max(0.0) - b.max(0.0)) / (a - b) }
    };
    multiply_entries(
        &mut inner,
        &Mat::from_fn(values.len(), values.len(), |i, j| slope(values[i], values[j]))?,
    );
    vectors.matmul(inner.matmul(vectors.transpose())?.view())
}

#[cfg(test)]
mod tests {
    use tenrail_core::{Rng, Tensor};

    use super::*;
    use crate::kernel::TensorKernel;

    #[test]
    fn the_gradient_matches_differences() -> Result<()> {
        let rng = &mut Rng::new(0);
        let (x, y) = (Tensor::<f64>::random(&[25, 2, 3], rng)?, Mat::random(25, 2, rng)?);
        for kernel in [
            TensorKernel::gaussian(),
            TensorKernel::kullback_leibler().stretch(3.0),
            TensorKernel::cp(2),
            TensorKernel::linear(),
        ] {
            let basis = Basis::new(&(Arc::new(kernel) as _), x.clone())?;
            let evidence = Evidence::new(&basis, &y, [None; 2], true)?;
            let logs: Vec<f64> = evidence.start.iter().map(|_| 0.3 * rng.normal::<f64>()).collect();
            for (k, slope) in evidence.cost(&logs)?.1.into_iter().enumerate() {
                let at = |step: f64| {
                    let mut moved = logs.clone();
                    moved[k] += step;
                    evidence.cost(&moved).unwrap().0
                };
                let difference = (at(1e-5) - at(-1e-5)) / 2e-5;
                assert!(
                    (slope - difference).abs() < 1e-4 * (1.0 + slope.abs()),
                    "{slope} against {difference}"
                );
            }
        }
        Ok(())
    }
}
