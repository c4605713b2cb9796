//! Circuits with diagonal cores, as layers: a 1 x 1 convolution, then pooling, and at last a dense layer.
//!
//! All positions of a layer are one batched matrix product, of `positions x samples x in x out` operations.
//!
//! Under product pooling the stored weights are centred. Channel 0 is a reference near 1; a layer sees the
//! other channels' deviations from it, and adds its output to it. That is only another basis for the same
//! coefficient tensors, but one in which a product of hundreds of factors starts near 1 and trains like a sum.

use tenrail_core::{Matrix, Result, Rng, Tensor, stored};

use super::NAME;
use super::geometry::{Patches, layer_shapes};
use crate::data::{self, normal};
use crate::generalized::Pooling;
use crate::tape::{Reduction, Tape, Var};

/// The factor on the stored weights under product pooling, which makes their steps smaller than the neurons'.
const GAIN: f64 = 0.5;

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Layered {
    pub(super) pooling: Pooling,
    pub(super) windows: Vec<usize>,
    pub(super) ranks: Vec<usize>,
    pub(super) shared: bool,
}

impl Layered {
    pub(super) fn shapes(
        &self,
        patches: &Patches,
        features: usize,
        classes: usize,
    ) -> Result<Vec<Vec<usize>>> {
        data::check_sizes(NAME, "ranks", &self.ranks)?;
        Ok(layer_shapes(
            &patches.pyramid(&self.windows)?,
            features,
            &self.ranks,
            classes,
            self.shared,
        ))
    }

    pub(super) fn start(
        &self,
        patches: &Patches,
        features: usize,
        classes: usize,
        rng: &mut Rng,
    ) -> Result<Vec<Tensor<f64>>> {
        let pyramid = patches.pyramid(&self.windows)?;
        let weights = |(level, shape): (usize, &Vec<usize>)| {
            let (inputs, window) =
                (shape[shape.len() - 2], pyramid.get(level).map_or(1, |w| w[0].len()));
            let variance =
                if self.pooling == Pooling::Product { 0.36 / window.max(4) as f64 } else { 1.0 };
            normal(shape, (variance / inputs as f64).sqrt(), rng)
        };
        self.shapes(patches, features, classes)?.iter().enumerate().map(weights).collect()
    }

    /// The scores `(sample, class)` of features `(position, sample, feature)`, less each sample's power of two.
    pub(super) fn forward(
        &self,
        tape: &mut Tape,
        patches: &Patches,
        weights: &[Var],
        features: Var,
        exponents: &mut [i64],
    ) -> Result<Var> {
        let (pyramid, mut values) = (patches.pyramid(&self.windows)?, features);
        for (level, &weights) in weights.iter().enumerate() {
            let notation =
                if tape.shape(weights)?.len() == 2 { "pbi,io->pbo" } else { "pbi,pio->pbo" };
            let mixed = if self.pooling == Pooling::Product {
                let reference = tape.gather(values, 2, vec![Some(0)])?;
                let centred =
                    if level == 0 { values } else { deviations(tape, values, reference)? };
                let centred = tape.affine(centred, GAIN, 0.0)?;
                let change = tape.einsum(notation, centred, weights)?;
                tape.add(change, reference)?
            } else {
                tape.einsum(notation, values, weights)?
            };
            values = match (pyramid.get(level), self.pooling) {
                (None, _) => mixed,
                (Some(windows), Pooling::Product) => {
                    tape.pool(mixed, Reduction::Product, windows)?
                }
                (Some(windows), pooling) => {
                    let rectified = tape.relu(mixed)?;
                    tape.pool(
                        rectified,
                        if pooling == Pooling::Max { Reduction::Max } else { Reduction::Mean },
                        windows,
                    )?
                }
            };
            tape.collect_exponents(values, exponents)?;
        }
        tape.reshape(values, &tape.shape(values)?[1..])
    }

    /// The matrix `(in, out)` that a layer applies at one position.
    pub(super) fn matrix(
        &self,
        weights: &[Tensor<f64>],
        level: usize,
        position: usize,
    ) -> Result<Matrix<f64>> {
        let stored = &weights[level];
        let slice =
            if stored.order() == 2 { stored.view() } else { stored.view().select(0, position)? };
        let mut matrix = slice.to_tensor()?.into_matrix(1)?;
        if self.pooling == Pooling::Product {
            matrix.scale(GAIN);
            for out in 0..matrix.cols() {
                matrix[(0, out)] += reference_weight(&matrix, level, out);
            }
        }
        Ok(matrix)
    }

    /// The stored weights of a matrix under product pooling.
    pub(super) fn centre(mut matrix: Matrix<f64>, level: usize) -> Tensor<f64> {
        for out in 0..matrix.cols() {
            matrix[(0, out)] -= reference_weight(&matrix, level, out);
        }
        matrix.scale(1.0 / GAIN);
        matrix.into()
    }
}

/// What centring adds to the weight of channel 0.
fn reference_weight(matrix: &Matrix<f64>, level: usize, out: usize) -> f64 {
    if level == 0 { 1.0 } else { 1.0 - (1..matrix.rows()).map(|k| matrix[(k, out)]).sum::<f64>() }
}

/// The reference, and each other channel less it.
fn deviations(tape: &mut Tape, values: Var, reference: Var) -> Result<Var> {
    let others = (0..tape.shape(values)?[2]).map(|k| (k > 0).then_some(0)).collect();
    let repeated = tape.gather(reference, 2, others)?;
    tape.sub(values, repeated)
}

stored!(Layered, "layers", {
    "pooling": pooling, "shared": shared, "windows": windows, "ranks": ranks,
} => Ok);
