//! Gaussian processes on tensors (Rasmussen and Williams, 2006; Zhao and others, 2013 and 2014).
//!
//! Training on `n` samples takes memory of `n²`, and each step of the tuning time of `n³`.

mod amnr;
mod evidence;
mod probit;

use std::sync::Arc;

pub use amnr::{Amnr, AmnrModel};
use evidence::{Evidence, Hyperparameters};
use tenrail_core::iterate::{Limits, not_negative, positive};
use tenrail_core::model::{Learner, Model, Targets, lacks};
use tenrail_core::{Fit, Matrix, Report, Result, Stop, Tensor, TryVec, setters, stored};
use tenrail_linalg::{Cholesky, vector};

use crate::dense::{Mat, center, check_parts, finite_rows, row_times, shift_rows};
use crate::head::{Head, head_methods};
use crate::kernel::{Clipped, Expansion, Kernel, Training};
use crate::loss::Loss;
use crate::options::limit_setters;
use crate::tiles::inverse_root;

const OPERATION: &str = "Gaussian process";

/// The prior variance of a classifier's latent functions, over that of the probit's noise.
const PROBIT_AMPLITUDE: f64 = 25.0;

/// Gaussian-process regression for values, and multinomial probit classification for labels.
///
/// The covariance is `amplitude` times the kernel, about the mean target. What is not set maximizes
/// the marginal likelihood, and so do the kernel's widths. A kernel without widths, such as the linear
/// one, has its mean diagonal added, which gives it an intercept. A classifier tunes them on its coded labels.
///
/// ```
/// use tenrail_core::model::{Learner, Model};
/// use tenrail_core::{Rng, Tensor};
/// use tenrail_learn::{GaussianProcess, kernel::TensorKernel};
///
/// let rng = &mut Rng::new(0);
/// let x = Tensor::<f64>::random(&[150, 1, 2], rng)?;
/// let y: Vec<f64> = x.as_slice().chunks(2).map(|s| (s[0] + s[1]).sin() + 0.1 * rng.normal::<f64>()).collect();
/// let model = GaussianProcess::new(TensorKernel::gaussian()).fit(&x, y)?.converged()?;
/// assert!((model.noise().sqrt() - 0.1).abs() < 0.03);
/// assert!(model.variances(&Tensor::filled(&[1, 1, 2], 50.0)?)?[[0]] > 0.3);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct GaussianProcess {
    kernel: Arc<dyn Kernel>,
    amplitude: Option<f64>,
    noise: Option<f64>,
    tune_widths: bool,
    limits: Limits,
}

/// A Gaussian process given its training data. For values it has variances, which include the noise,
/// and for labels it has probabilities.
#[derive(Debug, Clone)]
pub struct GpModel {
    mean: Expansion,
    /// The kernel's row of a sample times this has the squared norm of the variance that is explained.
    root: Mat,
    /// What is added to the kernel for an intercept, and what that adds to such a product.
    constant: f64,
    shift: Vec<f64>,
    amplitude: f64,
    noise: f64,
    log_evidence: f64,
    head: Head,
}

impl GaussianProcess {
    /// A process with all left to tune: at most 500 steps, which end when the log-likelihood of a
    /// target gains less than 1e-8.
    pub fn new(kernel: impl Kernel + 'static) -> Self {
        Self {
            kernel: Arc::new(kernel),
            amplitude: None,
            noise: None,
            tune_widths: true,
            limits: Limits::new(500, 1e-8),
        }
    }

    setters! {
        /// Fixes the factor of the kernel. A classifier's default gives its latent functions a variance of 25.
        amplitude: f64;
        /// Fixes the variance of a regression's noise. That of a classifier is 1.
        noise: f64;
        /// With `false`, keeps the kernel's widths.
        tune_widths: bool;
    }

    limit_setters!(limits);
}

impl Learner for GaussianProcess {
    type Model = GpModel;

    fn train(&self, x: &Tensor<f64>, y: &Targets) -> Result<Fit<GpModel>> {
        self.amplitude.map_or(Ok(()), |value| positive(OPERATION, "the amplitude", value))?;
        self.noise.map_or(Ok(()), |value| positive(OPERATION, "the noise", value))?;
        self.limits.check(OPERATION)?;
        let (mut basis, head, mut goal) =
            Training::prepare(OPERATION, &self.kernel, (x, y), Loss::Squared)?;
        let (mut level, labels) = (center(&mut goal.targets), y.labels().ok());
        let fixed = if labels.is_some() { [None; 2] } else { [self.amplitude, self.noise] };
        let evidence = Evidence::new(&basis, &goal.targets, fixed, self.tune_widths)?;
        let tuned = match labels {
            Some(_) if evidence.widths() == 0 => {
                Fit::new(evidence.start(), Report::new(Stop::Converged, 0.0))
            }
            _ => evidence.maximize(&self.limits)?,
        };
        let constant = evidence.constant;
        let Hyperparameters { kernel, mut amplitude, mut noise, mut log_evidence } = tuned.value;
        basis.kernel = kernel;
        let (mut covariance, mut report) = (basis.gram()?, tuned.report);
        let clipped = Clipped::apply(&*basis.kernel, &mut covariance)?;
        let size = evidence::mean_diagonal(&covariance);
        covariance.as_mut_slice().iter_mut().for_each(|k| *k += constant);
        if let Some(labels) = labels {
            (amplitude, noise) = (self.amplitude.unwrap_or(PROBIT_AMPLITUDE / size), 1.0);
            let posterior =
                probit::posterior(&covariance.map(|k| amplitude * k), labels, &self.limits)?;
            (goal.targets, log_evidence) = posterior.value;
            (level, report) = (vec![0.0; level.len()], Report::worst([report, posterior.report]));
        }
        covariance.scale(amplitude);
        covariance.add_to_diagonal(noise);
        let factor = Cholesky::new(covariance.view())?;
        let mut parts = [factor.solve(goal.targets.view())?, inverse_root(&factor)?];
        parts.iter_mut().for_each(|part| part.scale(amplitude));
        let constants = vec![constant; basis.len()];
        vector::axpy(1.0, &row_times(&constants, parts[0].view())?, &mut level);
        let shift = row_times(&constants, parts[1].view())?;
        if let Some(clipped) = clipped {
            parts = [clipped.project(&parts[0])?, clipped.project(&parts[1])?];
            clipped.note(&mut report);
        }
        let [coefficients, root] = parts;
        let mean = Expansion::new(basis, coefficients, level)?;
        Ok(Fit::new(
            GpModel { mean, root, constant, shift, amplitude, noise, log_evidence, head }
                .checked()?,
            report,
        ))
    }
}

impl GpModel {
    /// The kernel, at its tuned widths.
    pub fn kernel(&self) -> &dyn Kernel {
        &*self.mean.basis.kernel
    }

    /// The factor of the kernel in the covariance.
    pub fn amplitude(&self) -> f64 {
        self.amplitude
    }

    /// The variance of the noise.
    pub fn noise(&self) -> f64 {
        self.noise
    }

    /// The logarithm of the marginal likelihood of the training targets: for labels, a lower bound.
    pub fn log_evidence(&self) -> f64 {
        self.log_evidence
    }

    fn checked(self) -> Result<Self> {
        let fit = self.root.shape() == (self.mean.basis.len(), self.mean.basis.len())
            && self.shift.len() == self.root.cols();
        not_negative(OPERATION, "the constant", self.constant)?;
        check_parts(
            OPERATION,
            fit && self.mean.count() == self.head.outputs(),
            &[self.root.as_slice(), &self.shift],
        )?;
        positive(OPERATION, "the amplitude", self.amplitude)?;
        positive(OPERATION, "the noise", self.noise)?;
        Ok(self)
    }

    fn outputs(&self, x: &Tensor<f64>) -> Result<Mat> {
        self.mean.values(x)
    }

    /// The variance of each sample's outputs, which is the same for all of them.
    fn spread(&self, x: &Tensor<f64>) -> Result<Vec<f64>> {
        let basis = &self.mean.basis;
        let variances = basis.answer(x, &|factors| {
            let mut explained = basis.rows(factors)?.matmul(self.root.view())?;
            shift_rows(&mut explained, 1.0, &self.shift);
            let variance = |(own, explained)| {
                let left = self.amplitude * (basis.kernel.compare(own, own)? + self.constant)
                    - vector::sum_squares(explained);
                Ok(self.noise + left.clamp(0.0, f64::INFINITY))
            };
            Mat::from_vec(
                factors.len(),
                1,
                factors.iter().zip(explained.row_iter()).map(variance).try_vec()?,
            )
        });
        Ok(finite_rows(OPERATION, variances?)?.into_vec())
    }
}

impl Model for GpModel {
    fn sample_shape(&self) -> Vec<usize> {
        self.mean.basis.sample_shape().to_vec()
    }

    fn parameters(&self) -> usize {
        self.mean.parameters() + self.root.as_slice().len()
    }

    head_methods!();

    fn probabilities(&self, x: &Tensor<f64>) -> Result<Matrix<f64>> {
        self.head.classes().ok_or_else(|| lacks("probabilities"))?;
        let mut latent = self.scores(x)?;
        for (row, variance) in latent.rows_mut().zip(self.spread(x)?) {
            vector::scale(1.0 / variance.sqrt(), row);
            probit::probabilities(row);
        }
        Ok(latent)
    }

    fn variances(&self, x: &Tensor<f64>) -> Result<Tensor<f64>> {
        let spread = self.spread(x)?;
        self.head.variances(Mat::from_fn(spread.len(), self.head.outputs(), |i, _| spread[i])?)
    }
}

stored!(GpModel, OPERATION, {
    "mean": mean, "root": root, "constant": constant, "shift": shift, "amplitude": amplitude,
    "noise": noise, "log_evidence": log_evidence, "outputs": head,
} => Self::checked);
