//! Denoising by groups of patches that look alike (Dabov, Foi, Katkovnik and Egiazarian, 2007).
//!
//! Two passes shrink each group's singular values by the rule that is best under white noise
//! (Gavish and Donoho, 2017); the second works on the first's result with some of the noise put
//! back (Gu, Zhang, Zuo and Feng, 2014). A last pass is a Wiener filter in the Tucker bases of the
//! cleaned groups (Rajwade, Rangarajan and Banerjee, 2013). The cost is linear in the pixels.

use tenrail_core::{Matrix, Result, Tensor};
use tenrail_linalg::{eigh, vector};
use tenrail_tensorize::Corner;

use super::Denoiser;
use super::groups::{Group, analyse, pass, patches, synthesize};
use super::local::cosine_filter;

/// The share of the removed noise that is put back, which restores detail to match and to keep.
const FEEDBACK: f64 = 0.2;
/// The noise after feedback, over the original: what is put back, and what a pass leaves.
const REMAINING: f64 = 0.25;

/// Which patches form a group.
struct Search {
    side: usize,
    count: usize,
    reach: usize,
}

pub(super) fn denoise(options: &Denoiser, noisy: &Tensor<f64>, sigma: f64) -> Result<Tensor<f64>> {
    // More channels give a patch as many numbers at a smaller side.
    let sides = if noisy.shape()[2] == 1 { [8, 8, 11] } else { [5, 6, 7] };
    // A small image has few patches that are alike without sharing their noise.
    let count = (noisy.shape()[0] * noisy.shape()[1] / 64).clamp(8, 64);
    let low_rank = |side| Search { side, count, reach: 12 };
    let with_feedback = |mut estimate: Tensor<f64>| {
        estimate.scale(1.0 - FEEDBACK);
        estimate.axpy(FEEDBACK, noisy).map(|()| estimate)
    };

    let guide = with_feedback(cosine_filter(noisy, sigma, &options.control)?.0)?;
    let first = low_rank(sides[0])
        .run("first pass", options, &guide, noisy, |_, group| shrink(group, 0.97 * sigma))?;
    let guide = with_feedback(first)?;
    let pilot = low_rank(sides[1])
        .run("second pass", options, &guide, &guide, |_, group| shrink(group, REMAINING * sigma))?;
    let models = patches(&pilot, sides[2])?;
    Search { side: sides[2], count: count / 2, reach: 20 }.run(
        "Wiener pass",
        options,
        &pilot,
        noisy,
        |corners, group| wiener(group, models.gather(corners)?, sigma),
    )
}

impl Search {
    /// Matches in `guide`, and cleans those patches of `data`. `clean` also returns the squared
    /// norm of its gains, which measures the noise that it lets through.
    fn run(
        &self,
        stage: &'static str,
        options: &Denoiser,
        guide: &Tensor<f64>,
        data: &Tensor<f64>,
        clean: impl Fn(&[Corner], Tensor<f64>) -> Result<(Tensor<f64>, f64)> + Sync,
    ) -> Result<Tensor<f64>> {
        let (shape, guide, data) =
            (data.shape(), patches(guide, self.side)?, patches(data, self.side)?);
        pass(stage, shape, &data.grid(options.step.min(self.side)), &options.control, |&corner| {
            let corners: Vec<Corner> = guide
                .matches(corner, self.reach, self.count)?
                .iter()
                .map(|found| found.0)
                .collect();
            let (patches, passed) = clean(&corners, data.gather(&corners)?)?;
            Ok(Group { corners, patches, weight: 1.0 / (1.0 + passed) })
        })
    }
}

/// Shrinks the singular values of the patches' deviations from their mean.
fn shrink(group: Tensor<f64>, sigma: f64) -> Result<(Tensor<f64>, f64)> {
    let shape = group.shape().to_vec();
    let mut rows = group.into_matrix(1)?;
    let mut mean = vec![0.0; rows.cols()];
    rows.row_iter().for_each(|row| vector::axpy(1.0 / shape[0] as f64, row, &mut mean));
    rows.rows_mut().for_each(|row| vector::axpy(-1.0, &mean, row));

    let spectrum = eigh(rows.matmul(rows.transpose())?.view())?;
    let [a, b] = [rows.rows() - 1, rows.cols()].map(|size| size as f64 * sigma * sigma);
    // Noise alone reaches up to this squared singular value.
    let edge = (a.sqrt() + b.sqrt()).powi(2);
    let gain = |&value: &f64| {
        if value > edge {
            ((value - a - b).powi(2) - 4.0 * a * b).max(0.0).sqrt() / value
        } else {
            0.0
        }
    };
    let gains: Vec<f64> = spectrum.values.iter().map(gain).collect();
    let first = gains.partition_point(|&gain| gain == 0.0).min(gains.len() - 1);
    let basis = spectrum.vectors.view().col_range(first..gains.len())?;
    let mut coefficients = basis.transpose().matmul(rows.view())?;
    coefficients.scale_rows(&gains[first..]);

    let mut rows = basis.matmul(coefficients.view())?;
    rows.rows_mut().for_each(|row| vector::axpy(1.0, &mean, row));
    Ok((Tensor::from_matrix(rows, &shape)?, vector::sum_squares(&gains)))
}

/// Scales each of the group's coefficients in the model's Tucker bases by the share of signal in it.
fn wiener(group: Tensor<f64>, model: Tensor<f64>, sigma: f64) -> Result<(Tensor<f64>, f64)> {
    let bases = (0..model.order()).map(|mode| {
        let unfolding = model.view().unfold(mode)?;
        Ok(eigh(unfolding.matmul(unfolding.transpose())?.view())?.vectors)
    });
    let bases: Vec<Matrix<f64>> = bases.collect::<Result<_>>()?;
    let gains = analyse(model, &bases)?.map(|x| x * x / (x * x + sigma * sigma));
    let coefficients = tenrail_core::hadamard(&analyse(group, &bases)?, &gains)?;
    Ok((synthesize(coefficients, &bases)?, vector::sum_squares(gains.as_slice())))
}
