//! Cubic B-splines of the entries of a patch.

use tenrail_core::{Result, Tensor};

/// The splines are centred within so many deviations of the mean.
const REACH: f64 = 2.0;

/// `count` functions of each of the patches `(position, sample, entry)`. The entries take turns, and the splines of one
/// entry are centred on equal parts of its reach.
pub(super) fn values(patches: &Tensor<f64>, count: usize) -> Result<Tensor<f64>> {
    let size = patches.shape()[2];
    Tensor::from_fn(&[patches.shape()[0], patches.shape()[1], count], |i| {
        let (number, entry) = (i[2] / size, i[2] % size);
        let parts = (count - entry).div_ceil(size) as f64;
        let place = (patches[[i[0], i[1], entry]] + REACH) / (2.0 * REACH) * parts;
        let distance = (place - number as f64 - 0.5).abs();
        let cube = |radius: f64| (radius - distance).max(0.0).powi(3);
        (cube(2.0) - 4.0 * cube(1.0)) / 6.0
    })
}
