//! Local tensors under an error bound (Phan, Cichocki, Uschmajew, Tichavský, Luta and Mandic,
//! 2020), and their prefilter: thresholds on overlapping cosine transforms (Yu and Sapiro, 2011).

use std::sync::atomic::{AtomicUsize, Ordering};

use tenrail_core::{Control, Result, Tensor, Truncation, TryVec};
use tenrail_decomp::{Compress, CpAls, CpStart, Format};
use tenrail_formats::Network;

use super::Denoiser;
use super::groups::{Group, analyse, cosines, pass, patches, synthesize};

const SIDE: usize = 8;
/// How far a local tensor's patches are shifted, each way.
const REACH: usize = 3;
/// Cosine coefficients below this many standard deviations are noise.
const THRESHOLD: f64 = 3.0;
/// The share of the kept coefficients' noise that outlasts the mean over overlapping patches.
const OVERLAP: f64 = 0.7;

/// The filtered image, and the standard deviation of the noise that it still holds.
pub(super) fn cosine_filter(
    noisy: &Tensor<f64>,
    sigma: f64,
    control: &Control,
) -> Result<(Tensor<f64>, f64)> {
    let patches = patches(noisy, SIDE)?;
    let corners = patches.grid(2);
    let shape = patches.gather(&corners[..1])?.shape().to_vec();
    let bases = shape[1..].iter().map(|&size| cosines(size)).try_vec()?;
    let (size, kept) = (shape.iter().product::<usize>(), AtomicUsize::new(0));
    let image = pass(
        "cosine filter",
        noisy.shape(),
        &corners.chunks(32).collect::<Vec<_>>(),
        control,
        |corners| {
            let mut coefficients = analyse(patches.gather(corners)?, &bases)?;
            for patch in coefficients.as_mut_slice().chunks_mut(size) {
                // The first coefficients are the channels' means, which are always kept.
                patch[shape[3]..]
                    .iter_mut()
                    .filter(|c| c.abs() < THRESHOLD * sigma)
                    .for_each(|c| *c = 0.0);
                kept.fetch_add(patch.iter().filter(|&&c| c != 0.0).count(), Ordering::Relaxed);
            }
            Ok(Group {
                corners: corners.to_vec(),
                patches: synthesize(coefficients, &bases)?,
                weight: 1.0,
            })
        },
    )?;
    Ok((image, OVERLAP * sigma * (kept.into_inner() as f64 / (corners.len() * size) as f64).sqrt()))
}

pub(super) fn denoise(
    options: &Denoiser,
    format: Format,
    noisy: &Tensor<f64>,
    sigma: f64,
) -> Result<Tensor<f64>> {
    let (image, sigma) = if options.prefilter {
        cosine_filter(noisy, sigma, &options.control)?
    } else {
        (noisy.clone(), sigma)
    };
    let patches = patches(&image, SIDE)?;
    pass(
        "local tensors",
        noisy.shape(),
        &patches.grid(options.step.min(SIDE)),
        &options.control,
        |&corner| {
            let (local, corners) =
                (patches.local_tensor(corner, REACH)?, patches.neighbours(corner, REACH));
            let bound = Truncation::absolute(sigma * (local.len() as f64).sqrt()).with_rank(32);
            let approximation = if format == Format::Cp {
                // Thousands of small fits cannot each afford a search for the best start.
                let als = CpAls::new(bound).initial(CpStart::Random).max_iters(10);
                als.seed(options.seed).decompose(&local)?.value.to_dense()?
            } else {
                Compress::new(format, bound)
                    .seed(options.seed)
                    .decompose(&local)?
                    .value
                    .to_dense()?
            };
            let shape = [&[corners.len()], &local.shape()[..3]].concat();
            let patches = approximation.permute(&[3, 4, 0, 1, 2])?.reshape(&shape)?;
            Ok(Group { corners, patches, weight: 1.0 })
        },
    )
}
