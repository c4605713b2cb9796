//! Kernel higher-order PLS (Rosipal and Trejo, 2001; Zhao and others, 2013).
//!
//! A latent variable is the leading eigenvector of `Kx Ky`, for the centred and deflated Gram matrices of
//! the samples and of the targets. With `Ky = L Lᵀ`, it costs a product of `Kx` and `L`, and an
//! eigenproblem as large as the rank of `Ky`.

use std::sync::Arc;

use tenrail_core::iterate::at_least_one;
use tenrail_core::model::{Learner, Targets};
use tenrail_core::{Control, Fit, Result, Tensor, setters};
use tenrail_linalg::vector::{self, dot};

use super::direct_report;
use super::pls::{EXHAUSTED, deflate};
use crate::dense::{
    Mat, as_samples, center, from_columns, narrowed, positive_root, row_times, times_column,
    top_pairs,
};
use crate::kernel::{Basis, Kernel, KernelModel, Training};
use crate::loss::Loss;
use crate::options::note_lowered;

/// Partial least squares in the features of a kernel, which are centred and deflated. Its model's
/// `transform` gives the latent variables.
///
/// ```
/// use tenrail_core::model::{Learner, Model};
/// use tenrail_core::{Rng, Tensor};
/// use tenrail_learn::{KernelHopls, kernel::TensorKernel};
///
/// let x = Tensor::<f64>::random(&[200, 1, 2], &mut Rng::new(0))?;
/// let y = Tensor::from_fn(&[200, 2], |i| (x[[i[0], 0, 0]] + x[[i[0], 0, 1]] * i[1] as f64).sin())?;
/// let model = KernelHopls::new(TensorKernel::gaussian(), 20).fit(&x, &y)?.value;
/// assert!(model.predict(&x)?.values()?.relative_error(&y)? < 0.05);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct KernelHopls {
    kernel: Arc<dyn Kernel>,
    target_kernel: Option<Arc<dyn Kernel>>,
    components: usize,
    control: Control,
}

impl KernelHopls {
    /// A fit of this many latent variables, or as many as the data holds.
    pub fn new(kernel: impl Kernel + 'static, components: usize) -> Self {
        Self { kernel: Arc::new(kernel), target_kernel: None, components, control: Control::new() }
    }

    /// Compares the targets by this kernel, in place of their inner product. That chooses the latent
    /// variables; the predictions stay linear in them.
    pub fn target_kernel(self, kernel: impl Kernel + 'static) -> Self {
        Self { target_kernel: Some(Arc::new(kernel)), ..self }
    }

    /// A root `L` of the targets' centred Gram matrix. The negative part of its spectrum is dropped.
    fn target_features(&self, training: &Training, centred: &Mat) -> Result<Mat> {
        let Some(kernel) = &self.target_kernel else { return Ok(narrowed(centred)?.0) };
        let modes = training.head.modes();
        let targets =
            as_samples(training.goal.targets.clone(), if modes.is_empty() { &[1] } else { modes })?;
        let mut features = positive_root(&Basis::new(kernel, targets)?.gram()?, EXHAUSTED)?.0;
        center(&mut features);
        Ok(features)
    }

    setters! {
        control;
    }
}

impl Learner for KernelHopls {
    type Model = KernelModel;

    fn train(&self, x: &Tensor<f64>, y: &Targets) -> Result<Fit<KernelModel>> {
        const OPERATION: &str = "kernel HOPLS";
        at_least_one(OPERATION, "the number of components", self.components)?;
        let mut training = Training::new(OPERATION, &self.kernel, (x, y), Loss::Squared)?;
        let noise = EXHAUSTED * training.gram.trace();
        let (gram, targets) = training.center()?;
        let mut left = self.target_features(&training, &targets)?;
        let whole = left.norm();
        let (mut latent, mut coefficients) = (Vec::<Vec<f64>>::new(), Vec::<Vec<f64>>::new());
        while latent.len() < self.components.min(gram.rows()) {
            self.control.check(OPERATION)?;
            self.control.progress(OPERATION, latent.len(), self.components, None);
            let covariance = left.transpose().matmul(gram.matmul(left.view())?.view())?;
            // The targets are orthogonal to the earlier latent variables, so only `t` is left to deflate.
            let mut u = times_column(left.view(), top_pairs(&covariance, 1)?.1.as_slice())?;
            let (mut t, size) = (times_column(gram.view(), &u)?, vector::norm(&u));
            for (earlier, source) in latent.iter().zip(&coefficients).cycle().take(2 * latent.len())
            {
                let share = dot(earlier, &t);
                vector::axpy(-share, earlier, &mut t);
                vector::axpy(-share, source, &mut u);
            }
            let norm = vector::normalize(&mut t);
            if norm <= noise * size || size <= EXHAUSTED * whole {
                break;
            }
            vector::scale(1.0 / norm, &mut u);
            let loading = row_times(&t, left.view())?;
            deflate(&mut left, &t, &loading)?;
            latent.push(t);
            coefficients.push(u);
        }
        let found = latent.len();
        if found == 0 {
            (latent, coefficients) = (vec![vec![0.0; gram.rows()]], vec![vec![0.0; gram.rows()]]);
        }
        let latent = from_columns(&latent)?;
        let readout = latent.transpose().matmul(targets.view())?;
        let mut report = direct_report(&latent.matmul(readout.view())?, &targets);
        note_lowered(&mut report, "the components are", &[self.components], &[found]);
        training.centered_model(from_columns(&coefficients)?, Some(readout), report)
    }
}
