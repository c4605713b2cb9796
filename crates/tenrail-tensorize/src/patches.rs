//! Tensors of an image's patches, near or alike, and the image back from them (Phan, Cichocki,
//! Uschmajew, Tichavský, Luta and Mandic, 2020; matching as in Dabov and others, 2007).

use std::borrow::Cow;
use std::ops::Range;

use tenrail_core::iterate::positive;
use tenrail_core::linalg::simd::vectorized;
use tenrail_core::{Result, Scalar, Tensor, TensorView, ensure, shape};
use tenrail_linalg::memory;

use crate::checks::check_data;

const OP: &str = "patches";

/// The row and column of a patch's first pixel.
pub type Corner = (usize, usize);

/// The patches of one size in an image of the shape `(rows, columns, channels)`.
///
/// ```
/// use tenrail_core::Tensor;
/// use tenrail_tensorize::{Canvas, Patches};
///
/// let image = Tensor::from_fn(&[20, 20, 3], |i| (i[0] * i[1] + i[2]) as f64)?;
/// let patches = Patches::new(&image, 8, 8)?;
/// let mut canvas = Canvas::new(image.shape())?;
/// for corner in patches.grid(4) {
///     let local = patches.local_tensor(corner, 3)?;
///     assert_eq!(local.shape(), [8, 8, 3, 7, 7]);
///     canvas.add_local(&patches.neighbours(corner, 3), &local, 1.0)?;
/// }
/// assert!(canvas.finish()?.relative_error(&image)? < 1e-14);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Patches<'a, T: Scalar> {
    /// The image, row-major: borrowed if it already lies so.
    values: Cow<'a, [T]>,
    shape: [usize; 3],
    size: [usize; 2],
}

impl<'a, T: Scalar> Patches<'a, T> {
    /// Patches of `height` by `width` pixels, with all channels.
    pub fn new(image: impl Into<TensorView<'a, T>>, height: usize, width: usize) -> Result<Self> {
        let image = image.into();
        check_data(OP, &image)?;
        check_corners(image.shape(), [height, width], &[(0, 0)])?;
        let shape = [0, 1, 2].map(|mode| image.shape()[mode]);
        Ok(Self { values: image.values()?, shape, size: [height, width] })
    }

    /// Corners `step` apart, with the last row and column, so that a step of at most the patch's
    /// size covers the image.
    pub fn grid(&self, step: usize) -> Vec<Corner> {
        let [rows, cols] = [0, 1].map(|mode| {
            let last = self.last(mode);
            (0..last).step_by(step.max(1)).chain([last]).collect::<Vec<_>>()
        });
        rows.iter().flat_map(|&row| cols.iter().map(move |&col| (row, col))).collect()
    }

    /// The corners within `reach` of `corner`, row by row. At a border the square moves inwards.
    pub fn neighbours(&self, corner: Corner, reach: usize) -> Vec<Corner> {
        let [rows, cols] = self.window(corner, reach);
        rows.flat_map(|row| cols.clone().map(move |col| (row, col))).collect()
    }

    /// The `count` [neighbours](Self::neighbours) that are most like the patch at `corner`, with
    /// their squared distances from it. It comes first, and then the nearest.
    pub fn matches(
        &self,
        corner: Corner,
        reach: usize,
        count: usize,
    ) -> Result<Vec<(Corner, f64)>> {
        check_corners(&self.shape, self.size, &[corner])?;
        let distances = self.distances(corner, reach)?;
        let mut found: Vec<(Corner, f64)> =
            self.neighbours(corner, reach).into_iter().zip(distances).collect();
        let nearer = |a: &(Corner, f64), b: &(Corner, f64)| {
            a.1.total_cmp(&b.1).then_with(|| (a.0 != corner, a.0).cmp(&(b.0 != corner, b.0)))
        };
        if count < found.len() {
            found.select_nth_unstable_by(count, nearer);
            found.truncate(count);
        }
        found.sort_unstable_by(nearer);
        Ok(found)
    }

    /// The squared distance of each neighbour. With the window copied channel by channel, neighbours in a row lie
    /// side by side, and each takes a lane of the vector registers.
    fn distances(&self, corner: Corner, reach: usize) -> Result<Vec<f64>> {
        const LANES: usize = 16;
        let ([rows, cols], [height, width], channels) =
            (self.window(corner, reach), self.size, self.shape[2]);
        let [down, across] = [rows.len() + height - 1, cols.len() + width - 1];
        let mut planes: Vec<T> = memory::zeros(OP, &[channels * down * across + LANES])?;
        for (i, span) in spans(&self.shape, [down, across], (rows.start, cols.start)).enumerate() {
            for channel in 0..channels {
                let values = self.values[span.clone()].chunks_exact(channels);
                let row = &mut planes[(channel * down + i) * across..];
                row.iter_mut().zip(values).for_each(|(value, pixel)| *value = pixel[channel]);
            }
        }
        let lines = (0..channels)
            .flat_map(|channel| (0..height).map(move |i| (channel * down + i) * across));
        let (lines, own): (Vec<usize>, _) =
            (lines.collect(), (corner.0 - rows.start) * across + corner.1 - cols.start);
        let mut distances = Vec::with_capacity(rows.len() * cols.len());
        vectorized(
            #[inline(always)]
            || {
                for i in 0..rows.len() {
                    for j in (0..cols.len()).step_by(LANES) {
                        let mut sums = [0.0; LANES];
                        for line in &lines {
                            let theirs =
                                planes[line + i * across + j..][..width + LANES - 1].windows(LANES);
                            for (&value, theirs) in planes[line + own..][..width].iter().zip(theirs)
                            {
                                for lane in 0..LANES {
                                    sums[lane] += (theirs[lane] - value).modulus_squared();
                                }
                            }
                        }
                        distances.extend(sums.into_iter().take(cols.len() - j));
                    }
                }
            },
        );
        Ok(distances)
    }

    /// The patches at `corners`, as a tensor `(patch, height, width, channel)`.
    pub fn gather(&self, corners: &[Corner]) -> Result<Tensor<T>> {
        let shape = &self.shape;
        check_corners(shape, self.size, corners)?;
        let mut group = Tensor::zeros(&[corners.len(), self.size[0], self.size[1], shape[2]])?;
        let rows = group.as_mut_slice().chunks_exact_mut(self.size[1] * shape[2]);
        for (row, span) in
            rows.zip(corners.iter().flat_map(|&corner| spans(shape, self.size, corner)))
        {
            row.copy_from_slice(&self.values[span]);
        }
        Ok(group)
    }

    /// The [neighbours](Self::neighbours) as a tensor `(height, width, channel, row, column)`.
    pub fn local_tensor(&self, corner: Corner, reach: usize) -> Result<Tensor<T>> {
        check_corners(&self.shape, self.size, &[corner])?;
        let [rows, cols] = self.window(corner, reach);
        let local = self.gather(&self.neighbours(corner, reach))?.permute(&[1, 2, 3, 0])?;
        local.reshape(&[self.size[0], self.size[1], self.shape[2], rows.len(), cols.len()])
    }

    fn last(&self, mode: usize) -> usize {
        self.shape[mode] - self.size[mode]
    }

    fn window(&self, corner: Corner, reach: usize) -> [Range<usize>; 2] {
        [(0, corner.0), (1, corner.1)].map(|(mode, at)| {
            let span = reach.saturating_mul(2).min(self.last(mode));
            let start = at.saturating_sub(reach).min(self.last(mode) - span);
            start..start + span + 1
        })
    }
}

/// An image in the making: each pixel is the weighted mean of the patches laid over it.
#[derive(Debug, Clone)]
pub struct Canvas<T> {
    sums: Tensor<T>,
    /// The total weight on each pixel.
    weights: Tensor<f64>,
}

impl<T: Scalar> Canvas<T> {
    /// A blank canvas of the shape `(rows, columns, channels)`.
    pub fn new(shape: &[usize]) -> Result<Self> {
        shape::check_not_empty(OP, shape)?;
        check_corners(shape, [1, 1], &[])?;
        Ok(Self { sums: Tensor::zeros(shape)?, weights: Tensor::zeros(&shape[..2])? })
    }

    /// Lays down a tensor `(patch, height, width, channel)`, as from [`Patches::gather`].
    pub fn add(&mut self, corners: &[Corner], group: &Tensor<T>, weight: f64) -> Result<()> {
        let shape = [0, 1, 2].map(|mode| self.sums.shape()[mode]);
        let size = [1, 2].map(|mode| group.shape().get(mode).copied().unwrap_or(0));
        shape::check_same(OP, &[corners.len(), size[0], size[1], shape[2]], group.shape())?;
        check_corners(&shape, size, corners)?;
        positive(OP, "the weight", weight)?;
        let (sums, weights, len) =
            (self.sums.as_mut_slice(), self.weights.as_mut_slice(), size[1] * shape[2]);
        for (patch, &(top, left)) in group.as_slice().chunks_exact(size[0] * len).zip(corners) {
            for (i, row) in patch.chunks_exact(len).enumerate() {
                let pixel = (top + i) * shape[1] + left;
                sums[pixel * shape[2]..]
                    .iter_mut()
                    .zip(row)
                    .for_each(|(sum, x)| *sum += x.scale(weight));
                weights[pixel..][..size[1]].iter_mut().for_each(|total| *total += weight);
            }
        }
        Ok(())
    }

    /// Lays down a tensor as from [`Patches::local_tensor`], at its [neighbours](Patches::neighbours).
    pub fn add_local(&mut self, corners: &[Corner], local: &Tensor<T>, weight: f64) -> Result<()> {
        let &[height, width, channels, rows, cols] = local.shape() else {
            return Err(tenrail_core::Error::shape(
                OP,
                format!("a local tensor has 5 modes, not {}", local.order()),
            ));
        };
        let group =
            local.permute(&[3, 4, 0, 1, 2])?.reshape(&[rows * cols, height, width, channels])?;
        self.add(corners, &group, weight)
    }

    /// The image. It fails if some pixel lies under no patch.
    pub fn finish(mut self) -> Result<Tensor<T>> {
        if let Some(bare) = self.weights.as_slice().iter().position(|&weight| weight == 0.0) {
            let pixel = &shape::unravel(bare, self.weights.shape());
            return Err(tenrail_core::Error::invalid(
                OP,
                format!("no patch covers the pixel {pixel:?}"),
            ));
        }
        let channels = self.sums.shape()[2];
        for (pixel, weight) in
            self.sums.as_mut_slice().chunks_mut(channels).zip(self.weights.as_slice())
        {
            pixel.iter_mut().for_each(|sum| *sum = sum.scale(1.0 / weight));
        }
        self.sums.view().check_finite(OP)?;
        Ok(self.sums)
    }
}

/// Where each row of a patch lies among an image's values.
fn spans(shape: &[usize], size: [usize; 2], corner: Corner) -> impl Iterator<Item = Range<usize>> {
    let (cols, channels) = (shape[1], shape[2]);
    (corner.0..corner.0 + size[0]).map(move |row| {
        let start = (row * cols + corner.1) * channels;
        start..start + size[1] * channels
    })
}

fn check_corners(shape: &[usize], [height, width]: [usize; 2], corners: &[Corner]) -> Result<()> {
    ensure!(shape.len() == 3, shape, OP, "an image is (rows, columns, channels), not {shape:?}");
    ensure!(height > 0 && width > 0, shape, OP, "a patch of {height} x {width} is empty");
    for &(row, col) in corners {
        let inside =
            row.saturating_add(height) <= shape[0] && col.saturating_add(width) <= shape[1];
        ensure!(
            inside,
            shape,
            OP,
            "a patch of {height} x {width} at ({row}, {col}) leaves an image of {shape:?}"
        );
    }
    Ok(())
}
