//! Principal component regression (Jolliffe, 1982), by one SVD of the centred samples.

use tenrail_core::iterate::at_least_one;
use tenrail_core::model::{Learner, Targets};
use tenrail_core::{Fit, Result, Tensor};
use tenrail_linalg::svd;

use super::{PlsModel, direct_report};
use crate::dense::{center, centered};
use crate::head::Head;
use crate::options::note_lowered;

const OPERATION: &str = "principal component regression";

/// Least squares on the leading principal components of the flattened samples. Unlike [`Pls`](super::Pls),
/// it chooses them without regard to the targets. Its model's `transform` gives them, each of norm 1
/// over the training samples.
///
/// ```
/// use tenrail_core::model::Learner;
/// use tenrail_core::Tensor;
///
/// let x = Tensor::from_fn(&[20, 3, 4], |i| (i[0] * (i[1] + i[2])) as f64)?;
/// let y = Tensor::from_fn(&[20], |i| 5.0 - i[0] as f64)?;
/// assert!(tenrail_learn::Pcr::new(1).fit(&x, &y)?.report.error < 1e-12);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Pcr {
    components: usize,
}

impl Pcr {
    /// A fit on this many components, or as many as the data holds.
    pub fn new(components: usize) -> Self {
        Self { components }
    }
}

impl Learner for Pcr {
    type Model = PlsModel;

    fn train(&self, x: &Tensor<f64>, y: &Targets) -> Result<Fit<PlsModel>> {
        at_least_one(OPERATION, "the number of components", self.components)?;
        let (head, mut targets) = Head::squared(OPERATION, x, y)?;
        let (bias, (rows, mean)) = (center(&mut targets), centered(x)?);
        let mut parts = svd(rows.view())?;
        let floor = super::pls::EXHAUSTED * parts.values[0];
        let count =
            parts.values.iter().take(self.components).filter(|&&value| value > floor).count();
        parts.truncate(count.max(1));
        // Constant samples have no component, and get one that is zero.
        let inverses = parts.values.iter().map(|&value| if count > 0 { 1.0 / value } else { 0.0 });
        let mut rotations = parts.vh;
        rotations.scale_rows(&inverses.collect::<Vec<_>>());
        let latent = rows.matmul(rotations.transpose())?;
        let loadings = latent.transpose().matmul(targets.view())?;
        let mut report = direct_report(&latent.matmul(loadings.view())?, &targets);
        note_lowered(&mut report, "the components are", &[self.components], &[count]);
        let sample_shape = x.shape()[1..].to_vec();
        let model = PlsModel { sample_shape, mean, rotations, loadings, bias, head };
        Ok(Fit::new(model.checked()?, report))
    }
}
