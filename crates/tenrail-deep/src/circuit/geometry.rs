//! Where a sample's patches lie, and which of them each layer pools.

use tenrail_core::{Record, Result, Stored, Tensor, ensure, shape};
use tenrail_linalg::memory;

use crate::data::{at_level, check_sizes};
use crate::generalized::Pyramid;

const NAME: &str = "patches";

/// Patches on a regular grid, which is centred on the sample and covers it. A vector is one row; the modes
/// after the first two are channels, which every patch has in full.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Patches {
    shape: Vec<usize>,
    side: usize,
    stride: usize,
}

impl Patches {
    pub(crate) fn new(shape: &[usize], side: usize, stride: usize) -> Result<Self> {
        shape::check_not_empty(NAME, shape)?;
        check_sizes(NAME, "patch and its stride", &[side, stride])?;
        ensure!(
            stride <= side,
            invalid,
            NAME,
            "a stride of {stride} would skip entries between patches of {side}"
        );
        memory::ensure_fits::<f64>(NAME, memory::checked_len(NAME, shape)?)?;
        let patches = Self { shape: shape.to_vec(), side, stride };
        memory::ensure_fits::<[usize; 2]>(
            NAME,
            memory::checked_len(NAME, &[patches.count(), patches.size()])?,
        )?;
        Ok(patches)
    }

    /// The side that cuts an image into `across` patches each way, or a vector into their square.
    pub(crate) fn side_for(shape: &[usize], across: usize) -> usize {
        match shape {
            [len] => len.div_ceil(across * across),
            _ => shape.iter().take(2).max().map_or(1, |longest| longest.div_ceil(across)),
        }
    }

    pub(crate) fn sample_shape(&self) -> &[usize] {
        &self.shape
    }

    /// Whether patches share entries.
    pub(crate) fn overlap(&self) -> bool {
        self.stride < self.side
    }

    /// The rows, columns and channels of a sample.
    fn image(&self) -> [usize; 3] {
        match self.shape[..] {
            [rows, cols, ref channels @ ..] => [rows, cols, channels.iter().product()],
            _ => [1, self.shape[0], 1],
        }
    }

    /// The rows, columns and channels of a patch.
    pub(crate) fn patch(&self) -> [usize; 3] {
        let [rows, cols, channels] = self.image();
        [rows.min(self.side), cols.min(self.side), channels]
    }

    /// The patches down and across.
    pub(crate) fn grid(&self) -> [usize; 2] {
        [0, 1].map(|axis| (self.image()[axis] - self.patch()[axis]).div_ceil(self.stride) + 1)
    }

    pub(crate) fn count(&self) -> usize {
        self.grid().iter().product()
    }

    pub(crate) fn size(&self) -> usize {
        self.patch().iter().product()
    }

    /// The place in a sample of each entry of each patch, unless it lies beyond the border.
    pub(crate) fn places(&self) -> Vec<Option<usize>> {
        let (image, patch, grid) = (self.image(), self.patch(), self.grid());
        let along = |axis: usize, position: usize, offset: usize| {
            let margin = ((grid[axis] - 1) * self.stride + patch[axis] - image[axis]) / 2;
            (position * self.stride + offset).checked_sub(margin).filter(|&i| i < image[axis])
        };
        let mut places = Vec::with_capacity(self.count() * self.size());
        for position in 0..self.count() {
            for entry in 0..patch[0] * patch[1] {
                let row = along(0, position / grid[1], entry / patch[1]);
                let pixel = row.zip(along(1, position % grid[1], entry % patch[1]));
                places.extend(
                    (0..patch[2]).map(|c| pixel.map(|(i, j)| (i * image[1] + j) * image[2] + c)),
                );
            }
        }
        places
    }

    /// The patches `(position, sample, entry)` of the samples, with `beyond` outside the border.
    pub(crate) fn cut(&self, x: &Tensor<f64>, beyond: f64) -> Result<Tensor<f64>> {
        let (samples, size) = (x.shape()[0], self.size());
        let mut patches = Tensor::zeros(&[self.count(), samples, size])?;
        for (block, places) in
            patches.as_mut_slice().chunks_mut(samples * size).zip(self.places().chunks(size))
        {
            for (patch, sample) in
                block.chunks_mut(size).zip(x.as_slice().chunks(x.len() / samples))
            {
                patch
                    .iter_mut()
                    .zip(places)
                    .for_each(|(v, place)| *v = place.map_or(beyond, |p| sample[p]));
            }
        }
        Ok(patches)
    }

    /// Layers that pool `windows[level]` positions each, until one is left. On a grid a window is as square as
    /// its size allows, with its longer side along the longer axis. Those at the border may be smaller.
    pub(crate) fn pyramid(&self, windows: &[usize]) -> Result<Pyramid> {
        let sound = !windows.is_empty() && windows.iter().all(|&window| window >= 2);
        ensure!(
            sound,
            invalid,
            NAME,
            "a pooling window must hold at least 2 positions, not {windows:?}"
        );
        let (mut levels, [mut rows, mut cols]) = (Pyramid::new(), self.grid());
        while levels.is_empty() || rows * cols > 1 {
            let window = at_level(windows, levels.len());
            let (down, across) = if window >= rows * cols {
                (rows, cols)
            } else {
                let fits =
                    |short: &usize| window.is_multiple_of(*short) && *short <= rows.min(cols);
                let short = (1..=window.isqrt()).rfind(fits).unwrap_or(1);
                if rows > cols { (window / short, short) } else { (short, window / short) }
            };
            let coarse = [rows.div_ceil(down), cols.div_ceil(across)];
            let mut level = vec![Vec::new(); coarse[0] * coarse[1]];
            (0..rows * cols)
                .for_each(|p| level[p / cols / down * coarse[1] + p % cols / across].push(p));
            levels.push(level);
            [rows, cols] = coarse;
        }
        Ok(levels)
    }
}

/// The shapes of a layered network's weights: `(position, in, out)` for each layer, without the position if it
/// is `shared`, and then `(in, classes)`.
pub(crate) fn layer_shapes(
    pyramid: &Pyramid,
    features: usize,
    ranks: &[usize],
    classes: usize,
    shared: bool,
) -> Vec<Vec<usize>> {
    let (mut shapes, mut channels) = (Vec::new(), features);
    for (level, windows) in pyramid.iter().enumerate() {
        let positions = (!shared).then(|| windows.iter().map(Vec::len).sum());
        shapes.push(positions.into_iter().chain([channels, at_level(ranks, level)]).collect());
        channels = at_level(ranks, level);
    }
    shapes.push(vec![channels, classes]);
    shapes
}

impl Stored for Patches {
    fn to_record(&self) -> Record {
        Record::new("patches", 1)
            .with("shape", &self.shape)
            .with("side", &self.side)
            .with("stride", &self.stride)
    }

    fn from_record(record: &Record) -> Result<Self> {
        let record = record.expect("patches", 1)?;
        Self::new(&record.get::<Vec<usize>>("shape")?, record.get("side")?, record.get("stride")?)
    }
}
