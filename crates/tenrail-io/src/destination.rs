//! Writing a file so that it appears whole or not at all.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;
use tenrail_core::model::{Labels, Targets};
use tenrail_core::{Scalar, SparseTensor, TensorView, blocks};
use tenrail_formats::Folded;
use tenrail_linalg::memory::checked_len;

use crate::array::Media;
use crate::container::Container;
use crate::error::{Cause, Error, Result, unsupported};
use crate::place::Place;
use crate::{mat, media, mtx, npy, npz, table, tnr, tns};

/// A file about to be written.
///
/// The content goes to a temporary file in the same folder, which takes the name once it is
/// complete and on disk. Dropping the destination removes it, and leaves any older file as it was.
/// A symbolic link is followed. A device or a pipe gets the content once that is complete.
#[derive(Debug)]
pub struct Destination {
    path: PathBuf,
    place: Place,
    container: Container,
    temporary: NamedTempFile,
    media: Option<Media>,
}

impl Destination {
    /// Chooses the container by the extension, and fails at once if `path` cannot be written.
    pub fn new(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::prepare(path).map_err(|cause| Error::writing(path, cause))
    }

    fn prepare(path: &Path) -> Result<Self, Cause> {
        let (container, place) = (Container::of_name(path)?, Place::of(path)?);
        let temporary = place.temporary()?;
        Ok(Self { path: path.to_owned(), place, container, temporary, media: None })
    }

    /// The file that will be made or replaced, with every link followed. A device or a pipe is none.
    pub fn target(&self) -> Option<&Path> {
        if let Place::File(target) = &self.place { Some(target) } else { None }
    }

    /// The kind of file that will be written.
    pub fn container(&self) -> Container {
        self.container
    }

    /// The temporary file, for a signal handler to remove.
    pub fn temporary_path(&self) -> &Path {
        self.temporary.path()
    }

    /// Sets how an image or a sound is encoded: as the one whose [`Array::media`](crate::Array::media) this is.
    pub fn media(self, media: Option<Media>) -> Self {
        Self { media, ..self }
    }

    /// Writes a dense array. A .tnr file cannot hold one. A .tns file lists its nonzeros, or, if it has
    /// NaN for missing entries, all the others.
    pub fn write_array<'a, T: Scalar>(self, array: impl Into<TensorView<'a, T>>) -> Result<()> {
        let (array, container, like) = (array.into(), self.container, self.media);
        self.write(|writer| match container {
            Container::Npy => npy::write(writer, &array),
            Container::Npz => npz::write_array(writer, &array),
            Container::Safetensors => crate::weights::safetensors::write_array(writer, &array),
            Container::Tnr => Err(unsupported("a .tnr file holds a network, not a plain array")),
            Container::Tns if array.check_finite("write").is_ok() => {
                tns::write(writer, &SparseTensor::from_nonzeros(&array)?)
            }
            Container::Tns => tns::write(writer, &SparseTensor::from_known(&array)?),
            Container::Wav => media::sound::write(writer, &array, like),
            Container::Mat => mat::write::array(writer, &array),
            Container::MatrixMarket => mtx::write_array(writer, &array),
            Container::Csv => table::write(writer, &array, b','),
            Container::Tsv => table::write(writer, &array, b'\t'),
            image => media::image::write(writer, &array, image, like),
        })
    }

    /// Writes labels: integers to any container of arrays, and text to a table, .npy or .npz.
    ///
    /// In a table, an apostrophe goes before text that a spreadsheet would take for a formula, a
    /// number or a date. Reading takes it off again.
    pub fn write_labels(self, labels: &Labels) -> Result<()> {
        match (self.container, labels.to_integers()) {
            (Container::Csv | Container::Tsv, _) => {
                self.write(|writer| table::labels::write(writer, labels))
            }
            (Container::Npy, _) => self.write(|writer| npy::write_labels(writer, labels)),
            (Container::Npz, _) => self.write(|writer| {
                let mut archive = npz::Writer::new(writer);
                archive.labels("arr_0", labels)?;
                archive.finish()
            }),
            (_, Some(numbers)) if numbers.iter().all(|n| n.unsigned_abs() <= 1 << 53) => {
                self.write_array(&numbers.iter().map(|&n| n as f64).collect::<Vec<_>>()[..])
            }
            _ => Err(Error::writing(
                &self.path,
                unsupported("it cannot hold these labels; use .csv or .npy"),
            )),
        }
    }

    /// Writes a model's predictions: labels, or values.
    pub fn write_targets(self, targets: &Targets) -> Result<()> {
        match targets.values() {
            Ok(values) => self.write_array(values),
            Err(_) => {
                let labels = targets.labels().map_err(|cause| Error::writing(&self.path, cause))?;
                self.write_labels(labels)
            }
        }
    }

    /// Writes a sparse array to a .tns file, a sparse matrix also to .mtx or .mat, and otherwise
    /// its expansion.
    pub fn write_sparse<T: Scalar>(self, x: &SparseTensor<T>) -> Result<()> {
        match self.container {
            Container::Tns => return self.write(|writer| tns::write(writer, x)),
            Container::MatrixMarket => return self.write(|writer| mtx::write_sparse(writer, x)),
            Container::Mat if x.order() == 2 => {
                return self.write(|writer| mat::write::sparse(writer, x));
            }
            _ => {}
        }
        let array = x.to_dense().map_err(|cause| Error::writing(&self.path, cause))?;
        self.write_array(&array)
    }

    /// Writes a network to a .tnr or .npz file, and its expanded array to any other.
    pub fn write_network<T: Scalar>(self, network: &Folded<T>) -> Result<()> {
        match self.container {
            Container::Tnr => self.write(|writer| tnr::write(writer, network)),
            Container::Npz => self.write(|writer| npz::write_network(writer, network)),
            _ => {
                let array =
                    network.to_dense().map_err(|cause| Error::writing(&self.path, cause))?;
                self.write_array(&array)
            }
        }
    }

    /// Writes a block of a network's array, in a `shape` of as many entries.
    ///
    /// A .npy file is expanded in parts, within about `memory` bytes, once the disk is known to have room.
    pub fn write_block<T: Scalar>(
        self,
        network: &Folded<T>,
        block: &[Range<usize>],
        shape: &[usize],
        memory: usize,
    ) -> Result<()> {
        /// A part and what its contraction needs. Beyond some megabytes, larger parts gain nothing.
        const PART: (usize, usize) = (8, 32 << 20);
        let fault = |cause: Cause| Error::writing(&self.path, cause);
        let (count, len) =
            (checked_len("expand", &blocks::sizes(block)), checked_len("expand", shape));
        let bytes = count.map_err(|error| fault(error.into()))? as f64 * size_of::<T>() as f64;
        if len.is_ok_and(|len| len as f64 * size_of::<T>() as f64 != bytes) {
            return Err(fault(unsupported(format!("the shape {shape:?} does not hold {block:?}"))));
        }
        let gib = |bytes: f64| bytes / f64::from(1 << 30);
        if self.container != Container::Npy {
            if bytes > memory as f64 {
                let detail = format!(
                    "{:.2} GiB cannot fit in memory, and only a .npy file is written in parts",
                    gib(bytes)
                );
                return Err(fault(unsupported(detail)));
            }
            let array = network.block(block).and_then(|part| part.reshape(shape));
            let array = array.map_err(|error| fault(error.into()))?;
            return self.write_array(&array);
        }
        let free =
            fs4::available_space(self.temporary.path()).map_or(f64::INFINITY, |free| free as f64);
        if bytes > free {
            let (needed, free) = (gib(bytes), gib(free));
            let detail = format!(
                "{needed:.2} GiB cannot fit in memory or on the disk, which has {free:.2} GiB free"
            );
            return Err(fault(unsupported(detail)));
        }
        let (modes, limit): (Vec<_>, _) =
            ((0..block.len()).collect(), (memory / PART.0).min(PART.1));
        let parts =
            blocks::tiles(block, &modes, limit / size_of::<T>()).map(|tile| network.block(&tile));
        self.write(|writer| npy::write_parts(writer, shape, parts))
    }

    /// Writes a model or a checkpoint as a .tnr file, whatever the extension.
    pub fn write_record(self, record: &tenrail_core::Record) -> Result<()> {
        self.write(|writer| tnr::stored::write(writer, record))
    }

    /// Writes a model's weights in the safetensors format, whatever the extension.
    pub fn write_weights(self, weights: &crate::weights::Weights) -> Result<()> {
        self.write(|writer| weights.write(writer))
    }

    /// Writes bytes as they are, whatever the extension.
    pub fn write_bytes(self, bytes: &[u8]) -> Result<()> {
        self.write(|writer| Ok(writer.write_all(bytes)?))
    }

    fn write(self, content: impl FnOnce(&mut BufWriter<&File>) -> Result<(), Cause>) -> Result<()> {
        let Self { path, place, temporary, .. } = self;
        let attempt = || -> Result<(), Cause> {
            let mut writer = BufWriter::new(temporary.as_file());
            content(&mut writer)?;
            writer.into_inner().map_err(|error| error.into_error())?;
            Ok(place.receive(temporary)?)
        };
        attempt().map_err(|cause| Error::writing(&path, cause))
    }
}
