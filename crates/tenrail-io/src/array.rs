//! A dense array from a file: mapped where the file holds it as it is needed, else converted.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};

use memmap2::Mmap;
use tenrail_core::{Error, Result, Scalar, Tensor, TensorView};

/// How an image or a sound was encoded.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Media {
    /// An image, whose values are those in the file.
    #[non_exhaustive]
    Image {
        /// The value of white: 255, 65535, or 1 for floating point.
        white: f64,
        /// Whether the last channel is opacity.
        alpha: bool,
    },
    /// A sound, whose full scale is -1 to 1.
    #[non_exhaustive]
    Sound {
        /// Samples a second.
        rate: u32,
    },
}

/// A dense array that was read from a file.
#[derive(Debug)]
pub struct Array<T> {
    storage: Storage<T>,
    shape: Vec<usize>,
    column_major: bool,
    media: Option<Media>,
}

#[derive(Debug)]
pub(crate) enum Storage<T> {
    Owned(Vec<T>),
    /// Exactly the values' bytes, aligned for `T`, with their file and their offset in it.
    Mapped(Mmap, File, u64),
}

impl<T: Scalar> Array<T> {
    pub(crate) fn new(storage: Storage<T>, shape: Vec<usize>, column_major: bool) -> Self {
        Self { storage, shape, column_major, media: None }
    }

    pub(crate) fn from_media(values: Vec<T>, shape: Vec<usize>, media: Media) -> Self {
        Self { media: Some(media), ..Self::new(Storage::Owned(values), shape, false) }
    }

    /// The size of each mode.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// Whether the values are still in the file, and take no memory of their own.
    pub fn is_mapped(&self) -> bool {
        matches!(self.storage, Storage::Mapped(..))
    }

    /// How an image or a sound was encoded, so that a result can be written the same way.
    pub fn media(&self) -> Option<Media> {
        self.media
    }

    /// The array, in the order in which the file has it.
    pub fn view(&self) -> Result<TensorView<'_, T>> {
        let values = match &self.storage {
            Storage::Owned(values) => &values[..],
            Storage::Mapped(map, ..) => bytemuck::try_cast_slice(map)
                .map_err(|error| Error::invalid("mapped array", error.to_string()))?,
        };
        if self.column_major {
            TensorView::column_major(values, &self.shape)
        } else {
            TensorView::new(values, &self.shape)
        }
    }

    /// The array, row-major and in memory. It is read from its file and not from the map, so a file
    /// that has become shorter is an error.
    pub fn into_tensor(self) -> Result<Tensor<T>> {
        match self.storage {
            Storage::Owned(values) if !self.column_major => Tensor::from_vec(&self.shape, values),
            Storage::Owned(_) => self.view()?.to_tensor(),
            Storage::Mapped(_, file, offset) => {
                read_values(&file, offset, &self.shape, self.column_major)
            }
        }
    }
}

/// The array whose values of type `T` lie in `file` from `offset` on.
fn read_values<T: Scalar>(
    mut file: &File,
    offset: u64,
    shape: &[usize],
    column_major: bool,
) -> Result<Tensor<T>> {
    /// A column-major array is read in about this many slabs, each of which is then transposed.
    const SLABS: usize = 8;
    let failed =
        |cause| Error::invalid("mapped array", format!("its file has changed or failed: {cause}"));
    file.seek(SeekFrom::Start(offset)).map_err(failed)?;
    let mut next = |shape: &[usize]| {
        let mut part = Tensor::<T>::zeros(shape)?;
        file.read_exact(bytemuck::cast_slice_mut(part.as_mut_slice())).map_err(failed)?;
        Ok(part)
    };
    let Some((&last, others)) = shape.split_last().filter(|_| column_major) else {
        return next(shape);
    };
    let (mut whole, step) = (Tensor::zeros(shape)?, last.div_ceil(SLABS));
    for first in (0..last).step_by(step) {
        let sizes = [others, &[step.min(last - first)]].concat();
        let corner = [vec![0; others.len()], vec![first]].concat();
        whole.set_block(&corner, TensorView::column_major(next(&sizes)?.as_slice(), &sizes)?)?;
    }
    Ok(whole)
}

impl<T: Scalar> From<Tensor<T>> for Array<T> {
    fn from(tensor: Tensor<T>) -> Self {
        let shape = tensor.shape().to_vec();
        Self::new(Storage::Owned(tensor.into_vec()), shape, false)
    }
}
