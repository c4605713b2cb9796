//! Block Gibbs sampling (Geman and Geman, 1984): the hidden units at once, and then each group of visible ones.

use tenrail_core::optim::loss::sigmoid;
use tenrail_core::{Result, Rng, Tensor};

use super::{NAME, Rbm};
use crate::data;
use crate::tape::{Tape, Var};

impl Rbm {
    /// One sweep of block Gibbs sampling, or without `rng` one of the means. At a `heat` of 0 the machine is the
    /// base, and at 1 itself.
    pub(super) fn sweep(
        &self,
        tape: &mut Tape,
        parameters: &[Var],
        states: &Tensor<f64>,
        heat: f64,
        mut rng: Option<&mut Rng>,
    ) -> Result<Tensor<f64>> {
        let visible = tape.constant(states);
        let input = self.hidden_input(tape, parameters, visible)?;
        let hidden = respond(tape.value(input)?.map(|v| heat * v), 0, rng.as_deref_mut());
        let mut all = self.split(tape, visible, 1)?;
        all.push(tape.constant(&hidden));
        let (mut next, mut first) = (states.clone(), 0);
        for (group, &size) in self.groups.iter().enumerate() {
            let input = self.visible_input(
                tape,
                parameters,
                &[&all[..group], &all[group + 1..]].concat(),
                group,
            )?;
            let (mut input, base) =
                (tape.value(input)?, self.base.as_slice()[first..first + size].iter().cycle());
            if heat < 1.0 {
                input
                    .as_mut_slice()
                    .iter_mut()
                    .zip(base)
                    .for_each(|(v, base)| *v = heat * *v + (1.0 - heat) * base);
            }
            let units = respond(input, self.gaussian, rng.as_deref_mut());
            next.set_block(&[0, first], &units)?;
            (all[group], first) = (tape.constant(&units), first + size);
        }
        Ok(next)
    }

    /// `count` states of the machine without weights.
    pub(super) fn base_states(&self, count: usize, rng: &mut Rng) -> Result<Tensor<f64>> {
        Ok(respond(
            Tensor::from_fn(&[count, self.visible()], |i| self.base.as_slice()[i[1]])?,
            self.gaussian,
            Some(rng),
        ))
    }

    /// `count` states, each the end of its own chain, which warms up over the first half of its sweeps.
    pub(super) fn sample_states(
        &self,
        count: usize,
        sweeps: usize,
        rng: &mut Rng,
    ) -> Result<Tensor<f64>> {
        data::check_sizes(NAME, "samples and sweeps", &[count, sweeps])?;
        let mut states = self.base_states(count, rng)?;
        for sweep in 1..=sweeps {
            let mut tape = Tape::new(self.precision);
            let parameters = tape.constants(&self.parameters);
            states = self.sweep(
                &mut tape,
                &parameters,
                &states,
                (2.0 * sweep as f64 / sweeps as f64).min(1.0),
                Some(rng),
            )?;
        }
        data::check_output(NAME, &states, self.precision)?;
        Ok(states)
    }

    /// `count` samples, each from its own chain of so many Gibbs sweeps.
    pub fn sample(&self, count: usize, sweeps: usize, rng: &mut Rng) -> Result<Tensor<f64>> {
        self.samples_of(&self.sample_states(count, sweeps, rng)?)
    }

    pub(super) fn samples_of(&self, states: &Tensor<f64>) -> Result<Tensor<f64>> {
        self.scaling.undo(states).reshape(&[&states.shape()[..1], &self.sample_shape].concat())
    }

    /// The means of the visible units, given the means of the hidden ones for each sample.
    pub fn reconstruct(&self, x: &Tensor<f64>) -> Result<Tensor<f64>> {
        self.samples_of(&self.evaluate(
            &self.states(x)?,
            self.precision,
            &|tape, parameters, x| {
                let means = self.sweep(tape, parameters, x, 1.0, None)?;
                Ok(tape.constant(&means))
            },
        )?)
    }
}

/// Units drawn from their inputs, or without `rng` their means. The first `gaussian` of each row are Gaussian.
pub(super) fn respond(
    mut inputs: Tensor<f64>,
    gaussian: usize,
    mut rng: Option<&mut Rng>,
) -> Tensor<f64> {
    let width = inputs.shape()[1];
    for row in inputs.as_mut_slice().chunks_mut(width) {
        let (real, binary) = row.split_at_mut(gaussian);
        binary.iter_mut().for_each(|v| *v = sigmoid(*v));
        if let Some(rng) = &mut rng {
            real.iter_mut().for_each(|v| *v += rng.normal::<f64>());
            binary
                .iter_mut()
                .filter(|v| !v.is_nan())
                .for_each(|v| *v = f64::from(rng.uniform() < *v));
        }
    }
    inputs
}
