//! Higher-order low-rank regression and its kernel form (Rabusseau and Kadri, 2016).
//!
//! Both are a ridge solution, projected onto the leading directions of its fitted values and onto the
//! leading singular vectors of each mode of the targets. The cost is that of the ridge.

use std::sync::Arc;

use tenrail_core::iterate::not_negative;
use tenrail_core::model::{Learner, Targets};
use tenrail_core::{Fit, Result, Tensor, TryVec, setters};
use tenrail_formats::Tucker;
use tenrail_linalg::qr;

use super::direct_report;
use crate::dense::{
    Mat, as_samples, center, centered, leading_vectors, narrowed, ridge, solve_and_fit, top_pairs,
};
use crate::head::Head;
use crate::kernel::{Kernel, KernelModel, Training};
use crate::linear::LinearModel;
use crate::loss::Loss;
use crate::options::{each_rank, note_lowered};
use crate::weights::{Weights, map_modes};

/// Ridge regression whose weights have a low multilinear rank, in closed form.
///
/// The weights are a Tucker tensor. Its first mode holds all the entries of a sample, and the others
/// are the target's.
///
/// ```
/// use tenrail_core::model::{Learner, Model};
/// use tenrail_core::{Rng, Tensor};
/// use tenrail_learn::Holrr;
///
/// let x = Tensor::<f64>::random(&[200, 3, 4], &mut Rng::new(0))?;
/// let y = Tensor::from_fn(&[200, 2, 4], |i| x[[i[0], i[1], i[2]]] - x[[i[0], 2, i[2]]])?;
/// let model = Holrr::new(&[8, 2, 4]).fit(&x, &y)?.value;
/// assert!(model.predict(&x)?.values()?.relative_error(&y)? < 1e-6);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Holrr {
    ranks: Vec<usize>,
    ridge: f64,
}

/// [`Holrr`] in the features of a kernel, which are centred. Its model's `transform` gives the latent
/// variables. At full ranks it is kernel ridge regression.
///
/// ```
/// use tenrail_core::model::{Learner, Model};
/// use tenrail_core::{Rng, Tensor};
/// use tenrail_learn::{KernelHolrr, kernel::TensorKernel};
///
/// let x = Tensor::<f64>::random(&[200, 1, 2], &mut Rng::new(0))?;
/// let y = Tensor::from_fn(&[200, 2], |i| (x[[i[0], 0, 0]] + x[[i[0], 0, 1]] * i[1] as f64).sin())?;
/// let model = KernelHolrr::new(TensorKernel::gaussian(), &[2]).ridge(1e-4).fit(&x, &y)?.value;
/// assert!(model.predict(&x)?.values()?.relative_error(&y)? < 0.05);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct KernelHolrr {
    kernel: Arc<dyn Kernel>,
    ranks: Vec<usize>,
    ridge: f64,
}

/// A solution of low rank: `coefficients` give the latent variables, and the rows of `core`, through
/// the `factors`, what each adds to the targets.
struct Reduced {
    coefficients: Mat,
    core: Tensor<f64>,
    factors: Vec<Mat>,
}

impl Reduced {
    /// `solve` takes targets to their ridge coefficients and fitted values.
    fn new(
        operation: &'static str,
        (targets, modes): (&Mat, &[usize]),
        ranks: &[usize],
        solve: impl FnOnce(&Mat) -> Result<(Mat, Mat)>,
    ) -> Result<Fit<Self>> {
        let ranks = each_rank(operation, ranks, 1 + modes.len())?;
        let (narrow, restore) = narrowed(targets)?;
        let (full, fitted) = solve(&narrow)?;
        let explained = narrow.transpose().matmul(fitted.view())?;
        let directions = top_pairs(&explained, ranks[0].min(full.rows()))?.1;
        let targets_tensor = as_samples(targets.clone(), modes)?;
        let factor =
            |mode: usize| leading_vectors(targets_tensor.view().unfold(mode)?.view(), ranks[mode]);
        let factors = (1..ranks.len()).map(factor).try_vec()?;
        let projections = factors.iter().map(|factor| factor.transpose().to_matrix()).try_vec()?;
        let rows = as_samples(directions.transpose().matmul(restore.view())?, modes)?;
        let core = map_modes(&rows, &projections, None)?;
        let reduced = Self { coefficients: full.matmul(directions.view())?, core, factors };
        let fitted = fitted.matmul(directions.view())?.matmul(reduced.readout()?.view())?;
        let mut report = direct_report(&fitted, targets);
        note_lowered(&mut report, "the ranks are", &ranks, reduced.core.shape());
        Ok(Fit::new(reduced, report))
    }

    fn readout(&self) -> Result<Mat> {
        map_modes(&self.core, &self.factors, None)?.into_matrix(1)
    }
}

impl Holrr {
    /// A fit with one rank for all modes, or with that of the samples and then one for each mode of a
    /// target. The ridge is 1e-6.
    pub fn new(ranks: &[usize]) -> Self {
        Self { ranks: ranks.to_vec(), ridge: 1e-6 }
    }

    setters! {
        /// Adds this times the squared norm of the weights to the loss.
        ridge: f64;
    }
}

impl Learner for Holrr {
    type Model = LinearModel;

    fn train(&self, x: &Tensor<f64>, y: &Targets) -> Result<Fit<LinearModel>> {
        const OPERATION: &str = "HOLRR";
        not_negative(OPERATION, "the ridge", self.ridge)?;
        let (head, mut targets) = Head::squared(OPERATION, x, y)?;
        let (bias, (rows, mean)) = (center(&mut targets), centered(x)?);
        let solve = |targets: &Mat| {
            let weights = ridge(rows.view(), targets.view(), self.ridge)?;
            rows.matmul(weights.view()).map(|fitted| (weights, fitted))
        };
        Reduced::new(OPERATION, (&targets, head.modes()), &self.ranks, solve)?.try_map(|reduced| {
            let parts = qr(reduced.coefficients.view())?;
            let core = tenrail_core::mode_product(&reduced.core, 0, parts.r.view())?;
            let weights =
                Weights::Tucker(Tucker::new(core, [vec![parts.q], reduced.factors].concat())?);
            let mean = Tensor::from_vec(&[1, mean.len()], mean)?;
            LinearModel::about_mean(&x.shape()[1..], mean, (vec![weights], bias), head)
        })
    }
}

impl KernelHolrr {
    /// A fit with ranks as for [`Holrr::new`], and a ridge of 0.1.
    pub fn new(kernel: impl Kernel + 'static, ranks: &[usize]) -> Self {
        Self { kernel: Arc::new(kernel), ranks: ranks.to_vec(), ridge: 0.1 }
    }

    setters! {
        /// Adds this times the squared norm of the weights to the loss.
        ridge: f64;
    }
}

impl Learner for KernelHolrr {
    type Model = KernelModel;

    fn train(&self, x: &Tensor<f64>, y: &Targets) -> Result<Fit<KernelModel>> {
        const OPERATION: &str = "kernel HOLRR";
        not_negative(OPERATION, "the ridge", self.ridge)?;
        let mut training = Training::new(OPERATION, &self.kernel, (x, y), Loss::Squared)?;
        let (gram, targets) = training.center()?;
        let solve = |targets: &Mat| solve_and_fit(gram, self.ridge, targets.view());
        let fit = Reduced::new(OPERATION, (&targets, training.head.modes()), &self.ranks, solve)?;
        let readout = fit.value.readout()?;
        training.centered_model(fit.value.coefficients, Some(readout), fit.report)
    }
}
