//! What the methods share: a pass over an image's patches, and orthogonal transforms of a group.

use std::f64::consts::PI;

use rayon::prelude::*;
use tenrail_core::{Control, Matrix, Result, Tensor, mode_product};
use tenrail_tensorize::{Canvas, Corner, Patches};

use super::OPERATION;

/// Cleaned patches `(patch, height, width, channel)`, where they belong, and how far to trust them.
pub(super) struct Group {
    pub(super) corners: Vec<Corner>,
    pub(super) patches: Tensor<f64>,
    pub(super) weight: f64,
}

/// Square patches of this side, or as large as the image allows.
pub(super) fn patches(image: &Tensor<f64>, side: usize) -> Result<Patches<'_, f64>> {
    Patches::new(image, side.min(image.shape()[0]), side.min(image.shape()[1]))
}

/// The weighted mean of the groups that `clean` makes of each job. They are made across threads,
/// and laid down in order, so that the result does not depend on the threads.
pub(super) fn pass<J: Sync>(
    stage: &'static str,
    shape: &[usize],
    jobs: &[J],
    control: &Control,
    clean: impl Fn(&J) -> Result<Group> + Sync,
) -> Result<Tensor<f64>> {
    let (mut canvas, mut done) = (Canvas::new(shape)?, 0);
    for batch in jobs.chunks(32 * rayon::current_num_threads()) {
        control.check(OPERATION)?;
        for group in batch.par_iter().map(&clean).collect::<Result<Vec<_>>>()? {
            canvas.add(&group.corners, &group.patches, group.weight)?;
        }
        done += batch.len();
        control.progress(stage, done, jobs.len(), None);
    }
    canvas.finish()
}

/// The orthonormal cosine basis, in columns.
pub(super) fn cosines(size: usize) -> Result<Matrix<f64>> {
    let n = size as f64;
    Matrix::from_fn(size, size, |t, k| {
        (if k == 0 { 1.0 / n } else { 2.0 / n }).sqrt()
            * (PI * (t as f64 + 0.5) * k as f64 / n).cos()
    })
}

/// A tensor's coefficients in a basis for each of its last modes.
pub(super) fn analyse(tensor: Tensor<f64>, bases: &[Matrix<f64>]) -> Result<Tensor<f64>> {
    let modes = tensor.order() - bases.len()..;
    modes
        .zip(bases)
        .try_fold(tensor, |tensor, (mode, basis)| mode_product(&tensor, mode, basis.transpose()))
}

/// The inverse of [`analyse`].
pub(super) fn synthesize(tensor: Tensor<f64>, bases: &[Matrix<f64>]) -> Result<Tensor<f64>> {
    let modes = tensor.order() - bases.len()..;
    modes
        .zip(bases)
        .try_fold(tensor, |tensor, (mode, basis)| mode_product(&tensor, mode, basis.view()))
}
