//! A dense array from a file: mapped where the file holds it as it is needed, else converted.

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
    /// Exactly the values' bytes, aligned for `T`.
    Mapped(Mmap),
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
        matches!(self.storage, Storage::Mapped(_))
    }

    /// How an image or a sound was encoded, so that a result can be written the same way.
    pub fn media(&self) -> Option<Media> {
        self.media
    }

    /// The array, in the order in which the file has it.
    pub fn view(&self) -> Result<TensorView<'_, T>> {
        let values = match &self.storage {
            Storage::Owned(values) => &values[..],
            Storage::Mapped(map) => bytemuck::try_cast_slice(map)
                .map_err(|error| Error::invalid("mapped array", error.to_string()))?,
        };
        if self.column_major {
            TensorView::column_major(values, &self.shape)
        } else {
            TensorView::new(values, &self.shape)
        }
    }

    /// The array, row-major and in memory.
    pub fn into_tensor(self) -> Result<Tensor<T>> {
        match self.storage {
            Storage::Owned(values) if !self.column_major => Tensor::from_vec(&self.shape, values),
            _ => self.view()?.to_tensor(),
        }
    }
}

impl<T: Scalar> From<Tensor<T>> for Array<T> {
    fn from(tensor: Tensor<T>) -> Self {
        let shape = tensor.shape().to_vec();
        Self::new(Storage::Owned(tensor.into_vec()), shape, false)
    }
}
