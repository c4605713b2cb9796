//! Reading a file of any container.

use std::fs::File;
use std::io::{BufReader, Read, Seek};
use std::path::{Path, PathBuf};

use tenrail_core::model::{Labels, Targets};
use tenrail_core::{Dtype, Scalar, SparseTensor};
use tenrail_formats::Folded;

use crate::error::{Cause, unsupported};
use crate::hdf5::Hdf5;
use crate::mtx::Market;
use crate::named::{self, Chooser, Entry};
use crate::table::Table;
use crate::{
    Array, Container, Error, Result, Weight, Weights, container, gzip, mat, media, npy, npz, text,
    tnr, tns,
};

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

/// The bytes that show what a file is.
pub(crate) fn start(mut file: &File) -> Result<Vec<u8>, Cause> {
    let mut start = Vec::new();
    file.take(container::START).read_to_end(&mut start)?;
    file.rewind()?;
    Ok(start)
}

/// All of a file's bytes.
pub(crate) fn contents(mut file: &File) -> Result<Vec<u8>, Cause> {
    let size = file.metadata()?.len().try_into().unwrap_or(usize::MAX);
    let mut bytes = tenrail_linalg::memory::with_capacity("reading a file", size)?;
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    Ok(bytes)
}

impl Source {
    /// Opens a file, or a folder of images, and recognizes it by its content. Only FROSTT text needs
    /// its name, `.tns`. A file of several arrays is a [`Cause::Choice`] that lists them.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_with(path, |_| None)
    }

    /// Opens one array of a file, such as `"group/x"` in HDF5 or `"s.x"` in .mat, or some columns of
    /// a table, such as `"speed"` or `"1,3-5"`.
    pub fn open_named(path: impl AsRef<Path>, name: &str) -> Result<Self> {
        let mut was_asked = false;
        let source = Self::open_with(path, |_| {
            was_asked = true;
            Some(name.to_owned())
        })?;
        let nameless = || {
            Error::reading(
                &source.path,
                unsupported(format!("it has no named arrays, and so no {name:?}")),
            )
        };
        if was_asked { Ok(source) } else { Err(nameless()) }
    }

    /// Opens a file, and lets `choose` name a part of it, if it is of a kind that has parts.
    ///
    /// `choose` sees the names of the arrays or columns. A network, or a table with no header, has none.
    pub fn open_with(
        path: impl AsRef<Path>,
        mut choose: impl FnMut(&[String]) -> Option<String>,
    ) -> Result<Self> {
        let path = path.as_ref();
        let mut choice = None;
        let mut chooser =
            |names: &[String]| choose(names).inspect(|name| choice = Some(name.clone()));
        let source =
            Self::recognize(path, &mut chooser).map_err(|cause| Error::reading(path, cause))?;
        Ok(Self { choice, ..source })
    }

    fn recognize(path: &Path, chooser: Chooser<'_>) -> Result<Self, Cause> {
        let (metadata, mut notes) = (path.metadata()?, Vec::new());
        if metadata.is_dir() {
            let images = media::stack::images(path, &mut notes)?;
            let (file, container, dtype) = (File::open(&images[0])?, Container::Images, Dtype::F64);
            return Ok(Self {
                path: path.to_owned(),
                choice: None,
                file,
                container,
                dtype,
                part: Part::Images(images),
                notes,
            });
        } else if !metadata.is_file() {
            // Checked before opening, which would wait for ever on a pipe with no writer.
            return Err(unsupported("it is not a regular file"));
        }
        let (mut file, mut name) = (File::open(path)?, path.to_owned());
        if start(&file)?.starts_with(gzip::MAGIC) {
            file = gzip::expand(&file)?;
            if name.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz")) {
                name.set_extension("");
            }
        }
        let start = start(&file)?;
        let container = match Container::of_content(&start)? {
            // Any table of whole numbers would pass for a sparse array, so that takes its name too.
            Container::Csv if matches!(Container::of_name(&name), Ok(Container::Tns)) => {
                Container::Tns
            }
            container => container,
        };
        let (part, dtype) = match container {
            Container::Npy => {
                let npy::Header { element, shape, .. } =
                    npy::Header::read(&mut &file, file.metadata()?.len())?;
                let dtype = if element.is_text() { None } else { Some(element.dtype()?) };
                (
                    Part::Npy(Entry {
                        name: String::new(),
                        shape,
                        dtype,
                        may_be_labels: element.is_integer(),
                    }),
                    None,
                )
            }
            Container::Npz => match npz::open(&file, chooser)? {
                npz::Part::Whole(dtype) => (Part::Whole, Some(dtype)),
                npz::Part::Array(entry) => (Part::Npz(entry), None),
            },
            Container::Mat if mat::version(&start) == Some(1) => {
                let (mut entries, offsets) = mat::entries(&file)?;
                let place = named::choose(&entries, named::ask(&entries, chooser).as_deref())?;
                (Part::Mat(entries.swap_remove(place), offsets[place]), None)
            }
            Container::Mat | Container::Hdf5 => {
                let (all, place) = Hdf5::open(&file, container == Container::Mat, chooser)?;
                (Part::Hdf5(all, place), None)
            }
            Container::Safetensors => {
                let mut weights = Weights::parse(&contents(&file)?)?;
                let mut entries: Vec<Entry> = weights.iter().map(Entry::of_weight).collect();
                let entry = entries.swap_remove(named::choose(
                    &entries,
                    named::ask(&entries, chooser).as_deref(),
                )?);
                let weight =
                    weights.remove(&entry.name).ok_or_else(|| unsupported("it holds no array"))?;
                (Part::Weight(entry, weight), None)
            }
            Container::Tnr => (Part::Whole, Some(tnr::dtype(&file)?)),
            Container::Tns => {
                let (text, _) = text::read(&file)?;
                let dtype = tns::dtype(&text)?;
                (Part::Tns(text), Some(dtype))
            }
            Container::MatrixMarket => {
                let market = Market::open(&file)?;
                let dtype = market.dtype();
                (Part::Market(market), Some(dtype))
            }
            Container::Csv => {
                let table = Table::open(&file, chooser, &mut notes)?;
                let dtype = table.dtype();
                (Part::Table(table), Some(dtype))
            }
            _ => (Part::Whole, None),
        };
        let dtype = dtype.or_else(|| part.entry()?.dtype).unwrap_or(Dtype::F64);
        Ok(Self { path: path.to_owned(), choice: None, file, container, dtype, part, notes })
    }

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

    /// Reads a file that must hold a network.
    pub fn read_network<T: Scalar>(self) -> Result<Folded<T>> {
        let network = self.content().and_then(|content| match content {
            Content::Network(network) => Ok(network),
            _ => Err(unsupported("it holds a plain array, where a network is needed")),
        });
        network.map_err(|cause| Error::reading(&self.path, cause))
    }

    /// A .npy file as a source of blocks. Any other file gives `None`.
    pub fn streamed(&self) -> Result<Option<crate::Streamed>> {
        let open = || crate::Streamed::of(&self.path, self.file.try_clone()?);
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
            (Part::Images(images), _) => Content::Array(media::stack::read(images)?),
            (Part::Whole, Container::Npz) => npz::read(file)?,
            (Part::Whole, Container::Tnr) => Content::Network(tnr::read(file)?),
            (Part::Whole, Container::Wav) => Content::Array(media::sound::read(file)?),
            (Part::Whole, _) => Content::Array(media::image::read(file)?),
        })
    }
}
