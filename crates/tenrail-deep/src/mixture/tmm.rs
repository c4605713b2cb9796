//! Training a tensorial mixture model, on its likelihood, on the cross-entropy of its classes, or on both.

use tenrail_core::model::samples::{Missing, check_training, select};
use tenrail_core::model::{Learner, Targets};
use tenrail_core::{Fit, Result, Rng, Tensor, ensure, setters};

use super::{Components, Mixture, NAME};
use crate::circuit::geometry::Patches;
use crate::data::{self, Scaling};
use crate::tape::{Tape, Var};
use crate::trainer::{Defaults, Objective, Trainer};

/// The largest logit of a weight, which keeps every mixture within the range of `f32`.
const LOGIT: f64 = 12.0;
/// About how many patches the components' start is chosen from.
const SEEDS: usize = 4096;

/// Trains a [`Mixture`], with labels or without. NaN in a sample is a missing entry.
///
/// ```
/// use tenrail_core::model::{Learner, Model, Targets};
/// use tenrail_core::{Rng, Tensor};
/// use tenrail_deep::{Tmm, Trainer};
///
/// let x = Tensor::<f64>::random(&[200, 4], &mut Rng::new(0))?;
/// let mixture = Tmm::new().trainer(Trainer::new().max_iters(5)).fit(&x, Targets::None)?.value;
/// // With every entry integrated out, the probability is 1.
/// assert!(mixture.log_likelihood(&Tensor::filled(&[1, 4], f64::NAN)?)?[0].abs() < 1e-5);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Tmm {
    components: Option<usize>,
    levels: Option<usize>,
    patch: Option<usize>,
    ranks: Option<Vec<usize>>,
    windows: Vec<usize>,
    shared: bool,
    generative: f64,
    dropout: Option<f64>,
    min_variance: Option<f64>,
    trainer: Trainer,
}

impl Default for Tmm {
    fn default() -> Self {
        Self::new()
    }
}

impl Tmm {
    /// Normal components under a hierarchical prior, with sizes that follow from the samples' shape.
    pub fn new() -> Self {
        Self {
            components: None,
            levels: None,
            patch: None,
            ranks: None,
            windows: vec![4],
            shared: false,
            generative: 0.5,
            dropout: None,
            min_variance: None,
            trainer: Trainer::new(),
        }
    }

    setters! {
        /// Sets the number of components: by default 8, up to 32 for larger patches.
        components: usize;
        /// Makes the components categorical, for entries that are whole numbers below `levels`.
        levels: usize;
        /// Sets the side of a patch: by default an eighth of an image's, or a 64th of a vector. Patches do not overlap.
        patch: usize;
        /// Sets the channels of each layer. The last holds for all the rest.
        ranks: &[usize];
        /// Sets the positions in a pooling window of each layer, 4 by default. A window of all of them makes the prior
        /// a CP tensor.
        windows: &[usize];
        /// Shares the weights between the positions of a layer.
        shared: bool;
        /// Sets the share of the loss that is the negative log-likelihood of an entry, a half by default. The rest is
        /// the cross-entropy of the classes: 0 trains discriminatively, and 1 generatively.
        generative: f64;
        /// Integrates out this part of the entries at each step of training: by default a quarter, for a classifier
        /// whose patches have several entries.
        dropout: f64;
        /// Sets the least variance of a component, relative to the data's: by default 0.1 for a classifier,
        /// and 0.01 for generative training alone.
        min_variance: f64;
        /// Sets the trainer.
        trainer: Trainer;
    }

    fn start(&self, x: &Tensor<f64>, y: &Targets) -> Result<Mixture> {
        let (shape, rng) = (&x.shape()[1..], &mut self.trainer.rng());
        let side = self.patch.unwrap_or(Patches::side_for(shape, 8));
        let patches = Patches::new(shape, side, side)?;
        let count =
            self.components.unwrap_or((2 * patches.size()).next_power_of_two().clamp(8, 32));
        let components = Components::new(count, self.levels)?;
        components.check_samples(x)?;
        let scaling =
            if self.levels.is_some() { Scaling::identity() } else { Scaling::of_samples(x) };
        let seeds: Vec<usize> =
            (0..SEEDS.div_ceil(patches.count())).map(|_| rng.below(x.shape()[0])).collect();
        let parameters =
            components.start(&patches.cut(&scaling.apply(&select(x, &seeds)?), f64::NAN)?, rng)?;
        let labels = if *y == Targets::None { None } else { Some(y.labels()?) };
        let counts = labels.map_or(vec![x.shape()[0]], |labels| labels.counts());
        let mut mixture = Mixture {
            patches,
            scaling,
            components,
            windows: self.windows.clone(),
            ranks: self
                .ranks
                .clone()
                .unwrap_or([1, 2, 4].map(|growth| growth * count.clamp(16, 32)).to_vec()),
            shared: self.shared,
            parameters,
            log_priors: counts
                .iter()
                .map(|&n| (n as f64 / x.shape()[0] as f64).ln())
                .collect::<Vec<_>>()
                .into(),
            classes: labels.map(|labels| labels.classes().clone()),
            precision: self.trainer.usual_precision(),
        };
        for shape in mixture.layer_shapes()? {
            mixture.parameters.push(data::normal(&shape, 1.0, rng)?);
        }
        Ok(mixture)
    }

    fn objective<'a>(
        &self,
        mixture: &'a Mixture,
        x: &Tensor<f64>,
        y: &Targets,
    ) -> Result<Likelihood<'a>> {
        let generative = if mixture.classes.is_some() { self.generative } else { 1.0 };
        let floor = self.min_variance.unwrap_or(if generative < 1.0 { 0.1 } else { 0.01 });
        ensure!(
            (0.0..=1.0).contains(&self.generative),
            invalid,
            NAME,
            "the generative share {} is not in [0, 1]",
            self.generative
        );
        ensure!(
            floor > 0.0 && floor <= 1.0,
            invalid,
            NAME,
            "the least variance {floor} is not in (0, 1]"
        );
        let dropout = self.dropout.unwrap_or(if generative < 1.0 && mixture.patches.size() > 1 {
            0.25
        } else {
            0.0
        });
        data::check_fraction(NAME, "dropout", dropout)?;
        let classes = y.labels().map_or(vec![0; x.shape()[0]], |labels| labels.indices().to_vec());
        Ok(Likelihood {
            mixture,
            x: mixture.scaling.apply(x),
            classes,
            generative,
            dropout,
            floor: floor.ln(),
        })
    }
}

impl Learner for Tmm {
    type Model = Mixture;

    fn train(&self, x: &Tensor<f64>, y: &Targets) -> Result<Fit<Mixture>> {
        check_training(NAME, x, y, Missing::Allowed)?;
        ensure!(x.as_slice().iter().any(|v| !v.is_nan()), invalid, NAME, "every entry is missing");
        let start = self.start(x, y)?;
        let defaults = Defaults { rate: 0.05, ..Defaults::USUAL };
        let fit = self.trainer.run(
            &mut self.objective(&start, x, y)?,
            start.parameters.clone(),
            defaults,
        )?;
        Ok(fit.map(|parameters| Mixture { parameters, ..start }))
    }
}

struct Likelihood<'a> {
    mixture: &'a Mixture,
    /// The samples, scaled.
    x: Tensor<f64>,
    classes: Vec<usize>,
    generative: f64,
    dropout: f64,
    /// The least log-variance.
    floor: f64,
}

impl Likelihood<'_> {
    /// The mean negative log-likelihood of an entry, and the logits of the classes.
    fn terms(
        &self,
        tape: &mut Tape,
        parameters: &[Var],
        x: &Tensor<f64>,
        classes: &[usize],
    ) -> Result<(Var, Var)> {
        let logs = self.mixture.forward(tape, parameters, x)?;
        let (own, priors) = (tape.mean_at(logs, classes)?, tape.constant(&self.mixture.log_priors));
        Ok((
            tape.affine(own, -(classes.len() as f64) / x.len() as f64, 0.0)?,
            tape.add(logs, priors)?,
        ))
    }
}

impl Objective for Likelihood<'_> {
    fn samples(&self) -> usize {
        self.classes.len()
    }

    fn loss(
        &mut self,
        tape: &mut Tape,
        parameters: &[Var],
        batch: &[usize],
        rng: &mut Rng,
    ) -> Result<Var> {
        let (mut x, classes) = (select(&self.x, batch)?, data::pick(&self.classes, batch));
        if self.dropout > 0.0 {
            x.as_mut_slice()
                .iter_mut()
                .filter(|_| rng.uniform() < self.dropout)
                .for_each(|v| *v = f64::NAN);
        }
        let (surprise, logits) = self.terms(tape, parameters, &x, &classes)?;
        let entropy = tape.cross_entropy(logits, &classes)?;
        let parts = (
            tape.affine(surprise, self.generative, 0.0)?,
            tape.affine(entropy, 1.0 - self.generative, 0.0)?,
        );
        tape.add(parts.0, parts.1)
    }

    fn measure(&mut self, tape: &mut Tape, parameters: &[Var], batch: &[usize]) -> Result<f64> {
        let classes = data::pick(&self.classes, batch);
        let (surprise, logits) =
            self.terms(tape, parameters, &select(&self.x, batch)?, &classes)?;
        let brier = data::brier_score(tape.value(logits)?, &classes)?;
        Ok(self.generative * tape.number(surprise)? + (1.0 - self.generative) * brier)
    }

    fn constrain(&self, parameters: &mut [Tensor<f64>]) -> Result<()> {
        let normal = self.mixture.components.levels.is_none();
        for (k, tensor) in parameters.iter_mut().enumerate().skip(usize::from(normal)) {
            let least = if normal && k == 1 { self.floor } else { -LOGIT };
            tensor.as_mut_slice().iter_mut().for_each(|v| *v = v.clamp(least, LOGIT));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gradients_with_missing_entries() {
        let rng = &mut Rng::new(2);
        let x = Tensor::from_fn(&[4, 3, 5], |_| [0.0, 1.0, 2.0, f64::NAN][rng.below(4)]).unwrap();
        let base = Tmm::new().patch(2).components(3).ranks(&[2, 3]);
        for learner in
            [base.clone(), base.clone().levels(3).shared(true), base.windows(&[6]).generative(0.0)]
        {
            for y in [Targets::from(&vec![0, 1, 1, 2]), Targets::None] {
                let start = learner.start(&x, &y).unwrap();
                let mut objective = learner.objective(&start, &x, &y).unwrap();
                crate::differences::check_objective(
                    &format!("{learner:?}"),
                    &mut objective,
                    start.parameters.clone(),
                );
            }
        }
    }
}
