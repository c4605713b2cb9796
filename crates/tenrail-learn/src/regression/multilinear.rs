//! Multilinear Tucker regression (Hoff, 2015), by alternating least squares over the modes' matrices.

use tenrail_core::iterate::{Limits, not_negative};
use tenrail_core::model::{Learner, Targets};
use tenrail_core::{Fit, Result, Rng, Tensor, TryVec, mode_product, setters};

use crate::dense::{Mat, as_samples, center, distance, ridge};
use crate::head::Head;
use crate::linear::{LinearModel, centered_samples};
use crate::options::{limit_setters, relative};
use crate::weights::{Weights, map_modes};

const OPERATION: &str = "multilinear regression";

/// Takes each mode of a sample to the same mode of its target, by a matrix of its own.
///
/// Whichever has fewer modes gets more of size 1, in front.
///
/// ```
/// use tenrail_core::model::{Learner, Model};
/// use tenrail_core::{Rng, Tensor};
/// use tenrail_learn::MultilinearRegression;
///
/// let x = Tensor::<f64>::random(&[200, 3, 4], &mut Rng::new(0))?;
/// let y = Tensor::from_fn(&[200, 2, 4], |i| x[[i[0], i[1], i[2]]] - x[[i[0], 2, i[2]]])?;
/// let model = MultilinearRegression::new().fit(&x, &y)?.value;
/// assert!(model.predict(&x)?.values()?.relative_error(&y)? < 1e-3);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct MultilinearRegression {
    ridge: f64,
    seed: u64,
    limits: Limits,
}

impl Default for MultilinearRegression {
    fn default() -> Self {
        Self { ridge: 0.0, seed: 0, limits: Limits::new(500, 1e-6) }
    }
}

impl MultilinearRegression {
    /// Least squares with no ridge: at most 500 sweeps, which end when the error improves by less than
    /// 1e-6 of itself.
    pub fn new() -> Self {
        Self::default()
    }

    setters! {
        /// Adds this times the squared norm of the whole map to the loss.
        ridge: f64;
        /// Seeds the start.
        seed: u64;
    }

    limit_setters!(limits);
}

impl Learner for MultilinearRegression {
    type Model = LinearModel;

    fn train(&self, x: &Tensor<f64>, y: &Targets) -> Result<Fit<LinearModel>> {
        not_negative(OPERATION, "the ridge", self.ridge)?;
        self.limits.check(OPERATION)?;
        let (head, mut targets) = Head::squared(OPERATION, x, y)?;
        let order = head.modes().len().max(x.order() - 1);
        let [from, to] = [&x.shape()[1..], head.modes()]
            .map(|sizes| [&vec![1; order - sizes.len()], sizes].concat());
        let (bias, rng) = (center(&mut targets), &mut Rng::new(self.seed));
        let (inputs, mean) = centered_samples(&as_samples(x.matrix(1)?.to_matrix()?, &from)?)?;
        let targets = as_samples(targets, &to)?;
        let maps = to.iter().zip(&from).map(|(&rows, &cols)| Mat::random(rows, cols, rng));
        let mut maps = maps.try_vec()?;
        let report = self.limits.descend(OPERATION, &mut || {
            let mut cost = 0.0;
            for mode in 0..order {
                // The others have unit norms, so this matrix has the norm of the whole map.
                for map in maps.iter_mut().filter(|map| map.norm() > 0.0) {
                    map.scale(1.0 / map.norm());
                }
                let mapped = map_modes(&inputs, &maps, Some(mode))?;
                let [rows, wanted] = [&mapped, &targets].map(|side| side.view().unfold(mode + 1));
                maps[mode] = ridge(rows?.transpose(), wanted?.transpose(), self.ridge)?
                    .transpose()
                    .to_matrix()?;
                let fitted = mode_product(&mapped, mode + 1, maps[mode].view())?;
                cost = distance(fitted.as_slice(), targets.as_slice())
                    .hypot(self.ridge.sqrt() * maps[mode].norm());
            }
            Ok(relative(cost, targets.norm()))
        })?;
        let parts = (vec![Weights::ModeMatrices(maps)], bias);
        Ok(Fit::new(LinearModel::about_mean(&x.shape()[1..], mean, parts, head)?, report))
    }
}
