//! The distributions of a patch, which all positions and classes share. Their entries are independent.

use std::f64::consts::TAU;

use tenrail_core::{Result, Rng, Tensor, ensure};

use super::NAME;
use crate::data;
use crate::tape::{Tape, Var};

/// Normal components, with means and log-variances `(entry, component)`, or categorical ones over `levels` whole
/// numbers, with logits `(entry, component, level)`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Components {
    pub(super) count: usize,
    pub(super) levels: Option<usize>,
}

impl Components {
    pub(super) fn new(count: usize, levels: Option<usize>) -> Result<Self> {
        data::check_sizes(NAME, "components and levels", &[count, levels.unwrap_or(1)])?;
        Ok(Self { count, levels })
    }

    /// How many parameter tensors they have.
    pub(super) fn tensors(self) -> usize {
        if self.levels.is_some() { 1 } else { 2 }
    }

    pub(super) fn shapes(self, entries: usize) -> Vec<Vec<usize>> {
        vec![[entries, self.count].into_iter().chain(self.levels).collect(); self.tensors()]
    }

    pub(super) fn check_samples(self, x: &Tensor<f64>) -> Result<()> {
        let Some(levels) = self.levels else { return Ok(()) };
        for &v in x.as_slice().iter().filter(|v| !v.is_nan()) {
            let level = v.fract() == 0.0 && (0.0..levels as f64).contains(&v);
            ensure!(level, invalid, NAME, "{v} is not one of the levels 0 to {}", levels - 1);
        }
        Ok(())
    }

    /// Components around some of the `patches`, each chosen by its squared distance from those before it
    /// (Arthur and Vassilvitskii, 2007).
    pub(super) fn start(self, patches: &Tensor<f64>, rng: &mut Rng) -> Result<Vec<Tensor<f64>>> {
        let entries = patches.shape()[2];
        let shape = &self.shapes(entries)[0];
        let mut first = data::normal(shape, 0.1, rng)?;
        let patches: Vec<&[f64]> = patches.as_slice().chunks(entries).collect();
        let mut log_distances = vec![50.0f64; patches.len()];
        for component in 0..self.count {
            let chosen = patches[data::draw(&log_distances, rng)];
            for (nearest, patch) in log_distances.iter_mut().zip(&patches) {
                let squares = patch.iter().zip(chosen).map(|(a, b)| (a - b) * (a - b));
                *nearest = nearest.min((squares.filter(|d| !d.is_nan()).sum::<f64>() + 1e-9).ln());
            }
            for (entry, &value) in chosen.iter().enumerate().filter(|(_, v)| !v.is_nan()) {
                match self.levels {
                    Some(_) => first[[entry, component, value as usize]] += 2.0,
                    None => first[[entry, component]] += value,
                }
            }
        }
        Ok([first, Tensor::zeros(shape)?].into_iter().take(self.tensors()).collect())
    }

    /// The log-density `(position, sample, component)` of the known entries of each patch.
    pub(super) fn log_densities(
        self,
        tape: &mut Tape,
        parameters: &[Var],
        patches: &Tensor<f64>,
    ) -> Result<Var> {
        if let Some(levels) = self.levels {
            let mut chosen = Tensor::zeros(&[patches.shape(), &[levels]].concat())?;
            for (row, &v) in chosen
                .as_mut_slice()
                .chunks_mut(levels)
                .zip(patches.as_slice())
                .filter(|(_, v)| !v.is_nan())
            {
                row[v as usize] = 1.0;
            }
            let (chosen, logs) = (tape.constant(&chosen), tape.log_softmax(parameters[0])?);
            return tape.einsum("pbsl,sml->pbm", chosen, logs);
        }
        // The logarithm is a quadratic in each entry, so each power of the entries takes one product.
        let (means, log_variances) = (parameters[0], parameters[1]);
        let negated = tape.affine(log_variances, -1.0, 0.0)?;
        let precisions = tape.exp(negated)?;
        let linear = tape.mul(means, precisions)?;
        let squares = tape.mul(linear, means)?;
        let sum = tape.add(squares, log_variances)?;
        let (constant, quadratic) =
            (tape.affine(sum, -0.5, -0.5 * TAU.ln())?, tape.affine(precisions, -0.5, 0.0)?);
        let known = patches.map(|v| if v.is_nan() { 0.0 } else { v });
        let mut term = |powers: &Tensor<f64>, factors: Var| {
            let powers = tape.constant(powers);
            tape.einsum("pbs,sm->pbm", powers, factors)
        };
        let terms = [
            term(&patches.map(|v| f64::from(u8::from(!v.is_nan()))), constant)?,
            term(&known, linear)?,
            term(&known.map(|v| v * v), quadratic)?,
        ];
        terms[1..].iter().try_fold(terms[0], |sum, &term| tape.add(sum, term))
    }

    /// One entry of a patch of a component.
    pub(super) fn draw(
        self,
        parameters: &[Tensor<f64>],
        entry: usize,
        component: usize,
        rng: &mut Rng,
    ) -> f64 {
        match self.levels {
            Some(levels) => data::draw(
                &parameters[0].as_slice()[(entry * self.count + component) * levels..][..levels],
                rng,
            ) as f64,
            None => {
                parameters[0][[entry, component]]
                    + (0.5 * parameters[1][[entry, component]]).exp() * rng.normal::<f64>()
            }
        }
    }
}
