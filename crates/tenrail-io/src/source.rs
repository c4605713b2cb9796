//! Reading a file of any container.

use std::fs::File;
use std::io::{Read, Seek};
use std::path::{Path, PathBuf};

use tenrail_core::{Dtype, Scalar, SparseTensor};
use tenrail_formats::Folded;

use crate::error::{Cause, unsupported};
use crate::{Array, Container, Error, Result, media, npy, npz, tnr, tns};

/// What a file holds.
#[derive(Debug)]
#[non_exhaustive]
pub enum Content<T> {
    /// A dense array.
    Array(Array<T>),
    /// A sparse array.
    Sparse(SparseTensor<T>),
    /// A network.
    Network(Folded<T>),
}

impl<T: Scalar> Content<T> {
    /// The shape of the array, or of the one that the network stands for.
    pub fn shape(&self) -> Vec<usize> {
        match self {
            Self::Array(array) => array.shape().to_vec(),
            Self::Sparse(x) => x.shape().to_vec(),
            Self::Network(network) => network.shape(),
        }
    }

    /// The array, with a sparse one or a network expanded.
    pub fn into_array(self) -> tenrail_core::Result<Array<T>> {
        match self {
            Self::Array(array) => Ok(array),
            Self::Sparse(x) => Ok(x.to_dense()?.into()),
            Self::Network(network) => Ok(network.to_dense()?.into()),
        }
    }
}

/// An open file, whose container and element type are known and whose values are not yet read.
#[derive(Debug)]
pub struct Source {
    path: PathBuf,
    file: File,
    container: Container,
    dtype: Dtype,
}

impl Source {
    /// Opens a file, and recognizes it by its content, whatever its name. Only text must be named `.tns`.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::recognize(path).map_err(|cause| Error::reading(path, cause))
    }

    fn recognize(path: &Path) -> Result<Self, Cause> {
        // Checked before opening, which would wait for ever on a pipe with no writer.
        if !path.metadata()?.is_file() {
            return Err(unsupported("it is not a regular file"));
        }
        let (mut file, mut start) = (File::open(path)?, Vec::new());
        (&file).take(16).read_to_end(&mut start)?;
        file.rewind()?;
        // Any table of whole numbers would pass for a sparse array, so that takes its name too.
        let is_tns = matches!(Container::of_name(path), Ok(Container::Tns))
            && !start.starts_with(&[0x1f, 0x8b]);
        let container = Container::of_content(&start)
            .or_else(|cause| is_tns.then_some(Container::Tns).ok_or(cause))?;
        let dtype = match container {
            Container::Npy => {
                npy::Header::read(&mut &file, file.metadata()?.len())?.element.dtype()?
            }
            Container::Npz => npz::dtype(&file)?,
            Container::Safetensors => return Err(unsupported("it holds a model's weights")),
            Container::Tnr => tnr::dtype(&file)?,
            Container::Tns => tns::dtype(&file)?,
            Container::Png | Container::Jpeg | Container::Tiff | Container::Wav => Dtype::F64,
        };
        Ok(Self { path: path.to_owned(), file, container, dtype })
    }

    /// The path that was opened.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The kind of file.
    pub fn container(&self) -> Container {
        self.container
    }

    /// The element type that suits the values. Integers, booleans and long doubles become `f64`,
    /// and half precision becomes `f32`.
    pub fn dtype(&self) -> Dtype {
        self.dtype
    }

    /// Reads the content as `T`. Complex values are refused for a real `T`.
    ///
    /// A .npy file of that very type is mapped into memory, so no other program may rewrite it in
    /// place while the array lives. An array's NaNs are kept; a network's are an error.
    pub fn read<T: Scalar>(self) -> Result<Content<T>> {
        self.content().map_err(|cause| Error::reading(&self.path, cause))
    }

    /// Reads a file that must hold an array. A sparse one is expanded.
    pub fn read_array<T: Scalar>(self) -> Result<Array<T>> {
        let array = self.content().and_then(|content| match content {
            Content::Array(array) => Ok(array),
            Content::Sparse(x) => Ok(x.to_dense()?.into()),
            _ => Err(unsupported("it holds a network, where a dense array is needed")),
        });
        array.map_err(|cause| Error::reading(&self.path, cause))
    }

    /// Reads a file that must hold a network.
    pub fn read_network<T: Scalar>(self) -> Result<Folded<T>> {
        let network = self.content().and_then(|content| match content {
            Content::Network(network) => Ok(network),
            _ => Err(unsupported("it holds a plain array, where a network is needed")),
        });
        network.map_err(|cause| Error::reading(&self.path, cause))
    }

    /// Whether the file holds a model or a checkpoint.
    pub fn holds_record(&self) -> bool {
        self.container == Container::Tnr && tnr::holds_record(&self.file)
    }

    /// Reads a .tnr file that must hold a model or a checkpoint.
    pub fn read_record(self) -> Result<tenrail_core::Record> {
        let read = |mut file: &File| {
            file.rewind()?;
            let size = file.metadata()?.len();
            tnr::stored::read(&mut file, size)
        };
        read(&self.file).map_err(|cause| Error::reading(&self.path, cause))
    }

    /// Whether the file stores its entries as integers or booleans.
    pub fn stores_integers(&self) -> Result<bool> {
        let read = |mut file: &File| -> Result<bool, Cause> {
            file.rewind()?;
            let size = file.metadata()?.len();
            Ok(self.container == Container::Npy
                && npy::Header::read(&mut file, size)?.element.descr().contains(['b', 'u', 'i']))
        };
        read(&self.file).map_err(|cause| Error::reading(&self.path, cause))
    }

    fn content<T: Scalar>(&self) -> Result<Content<T>, Cause> {
        let mut file = &self.file;
        file.rewind()?;
        Ok(match self.container {
            Container::Npy => Content::Array(npy::open(file)?),
            Container::Npz => npz::read(file)?,
            Container::Safetensors => return Err(unsupported("it holds a model's weights")),
            Container::Tnr => Content::Network(tnr::read(file)?),
            Container::Tns => Content::Sparse(tns::read(file)?),
            Container::Png | Container::Jpeg | Container::Tiff => {
                Content::Array(media::image::read(file)?)
            }
            Container::Wav => Content::Array(media::sound::read(file)?),
        })
    }
}
