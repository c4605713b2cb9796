//! Reading a file of any container.

mod folder;
mod open;
mod streamed;

use std::fs::File;
use std::io::{BufReader, Read, Seek};
use std::path::{Path, PathBuf};

use tenrail_core::model::{Labels, Targets};
use tenrail_core::{Dtype, Scalar, Tensor};
use tenrail_formats::Folded;

pub use self::streamed::Streamed;
use crate::array::Array;
use crate::container::Container;
use crate::content::Content;
use crate::error::{Cause, unsupported};
use crate::error::{Error, Result};
use crate::hdf5::Hdf5;
use crate::mtx::Market;
use crate::named::Entry;
use crate::table::Table;
use crate::weights::Weight;
use crate::{mat, media, npy, npz, tnr, tns};

/// An open file, whose container and element type are known and whose values are not yet read.
#[derive(Debug)]
pub struct Source {
    path: PathBuf,
    file: File,
    container: Container,
    dtype: Dtype,
    part: Part,
    notes: Vec<String>,
    /// The array or the columns that were asked for by name.
    choice: Option<String>,
}

/// What opening has found, for reading to go on from.
#[derive(Debug)]
enum Part {
    /// The file as a whole.
    Whole,
    Npy(Entry),
    Npz(Entry),
    /// An array, and the offset of its variable.
    Mat(Entry, u64),
    Hdf5(Hdf5, usize),
    Weight(Entry, Weight),
    Tns(String),
    Market(Market),
    Table(Table),
    Images(Vec<PathBuf>),
}

impl Part {
    fn entry(&self) -> Option<&Entry> {
        match self {
            Self::Npy(entry) | Self::Npz(entry) | Self::Mat(entry, _) | Self::Weight(entry, _) => {
                Some(entry)
            }
            Self::Hdf5(all, place) => Some(&all.entries[*place]),
            _ => None,
        }
    }
}

impl Source {
    /// What was guessed or left out, such as a column of text. A user should be shown these.
    pub fn notes(&self) -> &[String] {
        &self.notes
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

    /// Reads any content as a row-major tensor in memory. A sparse array or a network is expanded.
    pub fn read_tensor<T: Scalar>(self) -> Result<Tensor<T>> {
        let tensor = self.content().and_then(|content| Ok(content.into_array()?.into_tensor()?));
        tensor.map_err(|cause| Error::reading(&self.path, cause))
    }

    /// Reads a file that must hold a network.
    pub fn read_network<T: Scalar>(self) -> Result<Folded<T>> {
        let network = self.content().and_then(|content| match content {
            Content::Network(network) => Ok(network),
            _ => Err(unsupported("it holds a plain array, where a network is needed")),
        });
        network.map_err(|cause| Error::reading(&self.path, cause))
    }

    /// A .npy file as a source of blocks. Any other file gives `None`.
    pub fn streamed(&self) -> Result<Option<Streamed>> {
        let open = || Streamed::of(&self.path, self.file.try_clone()?);
        let streamed = (self.container == Container::Npy).then(open).transpose();
        streamed.map_err(|cause| Error::reading(&self.path, cause))
    }

    /// A hash (FNV-1a) of the file's bytes, and of the name of the part that is chosen in it.
    pub fn checksum(&self) -> Result<u64> {
        // Not CRC-32: every .tnr file ends in its own, which gives them all the same.
        let mix = |hash: u64, bytes: &[u8]| {
            bytes
                .iter()
                .fold(hash, |hash, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
        };
        let sum = |mut file: &File| -> Result<u64, Cause> {
            file.rewind()?;
            let name = self.choice.as_deref().unwrap_or_default();
            let (mut hash, mut bytes) =
                (mix(0xcbf2_9ce4_8422_2325, name.as_bytes()), vec![0; 1 << 16]);
            loop {
                match file.read(&mut bytes)? {
                    0 => return Ok(hash),
                    count => hash = mix(hash, &bytes[..count]),
                }
            }
        };
        sum(&self.file).map_err(|cause| Error::reading(&self.path, cause))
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

    /// Reads what a model is to predict. Text, or one integer for each sample, gives labels, and
    /// anything else gives values.
    ///
    /// The number of `samples`, if it is known, settles whether a table's first word is a header.
    pub fn read_targets(self, samples: Option<usize>) -> Result<Targets> {
        self.targets(samples).map_err(|cause| Error::reading(&self.path, cause))
    }

    fn targets(&self, samples: Option<usize>) -> Result<Targets, Cause> {
        let mut file = &self.file;
        file.rewind()?;
        let is_text = self.part.entry().is_some_and(|entry| entry.dtype.is_none());
        let strings = match &self.part {
            Part::Table(table) => {
                return Ok(match table.labels(samples)? {
                    Some(labels) => labels.into(),
                    None => table.read::<f64>()?.into(),
                });
            }
            Part::Npy(_) if is_text => {
                let mut reader = BufReader::new(file);
                let header = npy::Header::read(&mut reader, file.metadata()?.len())?;
                npy::read_strings(&mut reader, header)?
            }
            Part::Npz(entry) if is_text => npz::Reader::new(file)?.strings(&entry.name)?,
            Part::Mat(entry, offset) if is_text => mat::read_text(file, *offset, &entry.name)?,
            Part::Hdf5(all, place) if is_text => all.read_text(*place)?,
            part => {
                let values = self.content::<f64>()?.into_array()?.into_tensor()?;
                let may_be_labels = part.entry().is_some_and(|entry| entry.may_be_labels);
                let labels = may_be_labels.then(|| Labels::from_values(&values).ok()).flatten();
                return Ok(labels.map_or(values.into(), Targets::from));
            }
        };
        Ok(Labels::from_text(&strings).into())
    }

    fn content<T: Scalar>(&self) -> Result<Content<T>, Cause> {
        if self.part.entry().is_some_and(|entry| entry.dtype.is_none()) {
            return Err(unsupported("it holds text, not numbers"));
        } else if self.dtype.is_complex() && !T::IS_COMPLEX {
            return Err(unsupported("it holds complex numbers, where real ones are needed"));
        }
        let mut file = &self.file;
        file.rewind()?;
        Ok(match (&self.part, self.container) {
            (Part::Npy(_), _) => Content::Array(npy::open(file)?),
            (Part::Npz(entry), _) => Content::Array(npz::Reader::new(file)?.array(&entry.name)?),
            (Part::Mat(entry, offset), _) => mat::read(file, *offset, &entry.name)?,
            (Part::Hdf5(all, place), _) => all.read(*place)?,
            (Part::Weight(_, weight), _) => Content::Array(weight.to_tensor()?.into()),
            (Part::Tns(text), _) => Content::Sparse(tns::read(text)?),
            (Part::Market(market), _) => market.read()?,
            (Part::Table(table), _) => Content::Array(table.read()?.into()),
            (Part::Images(images), _) => Content::Array(folder::read(images)?),
            (Part::Whole, Container::Npz) => npz::read(file)?,
            (Part::Whole, Container::Tnr) => Content::Network(tnr::read(file)?),
            (Part::Whole, Container::Wav) => Content::Array(media::sound::read(file)?),
            (Part::Whole, _) => Content::Array(media::image::read(file)?),
        })
    }
}
