//! Denoising by groups of patches that look alike (Dabov, Foi, Katkovnik and Egiazarian, 2007).
//!
//! The channels are turned to their principal axes, which puts most detail in the first. In each,
//! two passes shrink each group's singular values by the rule that is best under white noise
//! (Gavish and Donoho, 2017); the second works on the first's result with some of the noise put
//! back (Gu, Zhang, Zuo and Feng, 2014). A last pass is a Wiener filter in the Tucker bases of the
//! cleaned groups (Rajwade, Rangarajan and Banerjee, 2013). The cost is linear in the pixels.

use rayon::prelude::*;
use tenrail_core::{Matrix, Result, Tensor, TryVec};
use tenrail_linalg::{eigh, memory, vector};
use tenrail_tensorize::Corner;

use super::groups::{Group, analyse, pass, patches, synthesize};
use super::local::cosine_filter;
use super::spectrum::pairs_above;
use super::{Denoiser, OPERATION};

/// The share of the removed noise that is put back, which restores detail to match and to keep.
const FEEDBACK: f64 = 0.2;
/// The noise after feedback, over the original: what is put back, and what a pass leaves.
const REMAINING: f64 = 0.24;

/// The principal channels that are shrunk each by itself. Any others are faint, and go together.
const SEPARATE: usize = 3;

/// Which patches form a group.
struct Search {
    side: usize,
    count: usize,
    reach: usize,
}

pub(super) fn denoise(options: &Denoiser, noisy: &Tensor<f64>, sigma: f64) -> Result<Tensor<f64>> {
    let axes = [principal_channels(noisy)?];
    let guide = analyse(cosine_filter(noisy, sigma, &options.control)?.0, &axes)?;
    let noisy = &analyse(noisy.clone(), &axes)?;
    // More channels give a patch as many numbers to match by at a smaller side.
    let sides = if noisy.shape()[2] == 1 { [8, 8, 11] } else { [7, 8, 8] };
    // A small image has few patches that are alike without sharing their noise.
    let count = (noisy.shape()[0] * noisy.shape()[1] / 64).clamp(8, 64);
    let low_rank = |side| Search { side, count, reach: 15 };
    let with_feedback = |mut estimate: Tensor<f64>| {
        estimate.scale(1.0 - FEEDBACK);
        estimate.axpy(FEEDBACK, noisy).map(|()| estimate)
    };

    let guide = with_feedback(guide)?;
    let first = low_rank(sides[0]).shrink("first pass", options, &guide, noisy, sigma)?;
    let guide = with_feedback(first)?;
    let pilot =
        low_rank(sides[1]).shrink("second pass", options, &guide, &guide, REMAINING * sigma)?;
    let (last, models) =
        (Search { side: sides[2], count: count / 2, reach: 20 }, patches(&pilot, sides[2])?);
    let clean = |corners: &[Corner], group| wiener(group, models.gather(corners)?, sigma);
    synthesize(
        last.run("Wiener pass", options, &last.groups(options, &pilot)?, noisy, clean)?,
        &axes,
    )
}

/// The principal axes of the differences between pixels, strongest first. White noise favours none.
fn principal_channels(image: &Tensor<f64>) -> Result<Matrix<f64>> {
    /// At this distance, detail stands out from the noise better than between neighbours.
    const LAG: usize = 3;
    let (pixels, channels) = (image.matrix(2)?, image.shape()[2]);
    let mut spread = Matrix::zeros(channels, channels)?;
    for lag in [LAG, LAG * image.shape()[1]].into_iter().filter(|&lag| lag < pixels.rows()) {
        let mut steps = pixels.row_range(lag..pixels.rows())?.to_matrix()?;
        vector::axpy(-1.0, &image.as_slice()[..steps.as_slice().len()], steps.as_mut_slice());
        spread.axpy(1.0, &steps.transpose().matmul(steps.view())?)?;
    }
    eigh(spread.view())?.vectors.select_cols(&(0..channels).rev().collect::<Vec<_>>())
}

impl Search {
    /// For each patch of a grid, those that are most like it in `guide`.
    fn groups(&self, options: &Denoiser, guide: &Tensor<f64>) -> Result<Vec<Vec<Corner>>> {
        let guide = patches(guide, self.side)?;
        let grid = guide.grid(options.step.min(self.side));
        memory::ensure_fits::<Corner>(OPERATION, grid.len().saturating_mul(self.count))?;
        let group = |&corner: &Corner| {
            options.control.check(OPERATION)?;
            Ok(guide.matches(corner, self.reach, self.count)?.iter().map(|found| found.0).collect())
        };
        grid.par_iter().map(group).collect()
    }

    /// Matches in `guide`, and shrinks those groups of `data`, a channel at a time.
    fn shrink(
        &self,
        stage: &'static str,
        options: &Denoiser,
        guide: &Tensor<f64>,
        data: &Tensor<f64>,
        sigma: f64,
    ) -> Result<Tensor<f64>> {
        let (groups, channels) = (self.groups(options, guide)?, data.shape()[2]);
        let mut result = Tensor::zeros(data.shape())?;
        for first in 0..channels.min(SEPARATE + 1) {
            let end = if first < SEPARATE { first + 1 } else { channels };
            let part = data.view().slice(2, first..end)?.to_tensor()?;
            result.set_block(
                &[0, 0, first],
                &self.run(stage, options, &groups, &part, |_, group| shrink(group, sigma))?,
            )?;
        }
        Ok(result)
    }

    /// Cleans these groups of `data`. `clean` also returns the squared norm of its gains, which
    /// measures the noise that it lets through.
    fn run(
        &self,
        stage: &'static str,
        options: &Denoiser,
        groups: &[Vec<Corner>],
        data: &Tensor<f64>,
        clean: impl Fn(&[Corner], Tensor<f64>) -> Result<(Tensor<f64>, f64)> + Sync,
    ) -> Result<Tensor<f64>> {
        let (shape, data) = (data.shape(), patches(data, self.side)?);
        pass(stage, shape, groups, &options.control, |corners| {
            let (patches, passed) = clean(corners, data.gather(corners)?)?;
            Ok(Group { corners: corners.clone(), patches, weight: 1.0 / (1.0 + passed) })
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

    let is_tall = rows.rows() > rows.cols();
    let wide = if is_tall { rows.transpose() } else { rows.view() };
    let [a, b] = [rows.rows() - 1, rows.cols()].map(|size| size as f64 * sigma * sigma);
    // Noise alone reaches up to this squared singular value.
    let edge = (a.sqrt() + b.sqrt()).powi(2);
    let (values, basis) = pairs_above(&wide.matmul(wide.transpose())?, edge)?;
    let gain = |&value: &f64| ((value - a - b).powi(2) - 4.0 * a * b).max(0.0).sqrt() / value;
    let gains: Vec<f64> = values.iter().map(gain).collect();
    let mut coefficients = basis.matmul(wide)?;
    coefficients.scale_rows(&gains);

    let mut rows = if is_tall {
        coefficients.transpose().matmul(basis.view())?
    } else {
        basis.transpose().matmul(coefficients.view())?
    };
    rows.rows_mut().for_each(|row| vector::axpy(1.0, &mean, row));
    Ok((Tensor::from_matrix(rows, &shape)?, vector::sum_squares(&gains)))
}

/// Scales each of the group's coefficients in the model's Tucker bases by the share of signal in it.
fn wiener(group: Tensor<f64>, model: Tensor<f64>, sigma: f64) -> Result<(Tensor<f64>, f64)> {
    let bases = (0..model.order()).map(|mode| {
        let unfolding = model.view().unfold(mode)?;
        Ok(eigh(unfolding.matmul(unfolding.transpose())?.view())?.vectors)
    });
    let bases: Vec<Matrix<f64>> = bases.try_vec()?;
    let gains = analyse(model, &bases)?.map(|x| x * x / (x * x + sigma * sigma));
    let coefficients = tenrail_core::hadamard(&analyse(group, &bases)?, &gains)?;
    Ok((synthesize(coefficients, &bases)?, vector::sum_squares(gains.as_slice())))
}
