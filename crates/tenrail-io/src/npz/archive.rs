//! A zip archive of .npy files, as `numpy.savez` and `numpy.savez_compressed` write it.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};

use tenrail_core::model::Labels;
use tenrail_core::{Dtype, Scalar, Tensor, TensorView};
use zip::result::ZipError;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use crate::array::Array;
use crate::error::{Cause, corrupt, unsupported};
use crate::limits;
use crate::named::Entry;
use crate::npy::{self, Header};

impl From<ZipError> for Cause {
    fn from(error: ZipError) -> Self {
        match error {
            ZipError::Io(error) => error.into(),
            other => corrupt(other.to_string()),
        }
    }
}

/// The arrays of an archive, by name.
pub(crate) struct Reader<'a> {
    zip: ZipArchive<BufReader<&'a File>>,
    places: BTreeMap<String, usize>,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(mut file: &'a File) -> Result<Self, Cause> {
        let mut zip = ZipArchive::new(BufReader::new(file))?;
        limits::check("the number of its arrays", zip.len(), limits::ARRAYS)?;
        let mut places = BTreeMap::new();
        for place in 0..zip.len() {
            let entry = zip.by_index_raw(place)?;
            // No checksum covers a name, and a damaged one would drop a core. But each is stored twice.
            let mut again = vec![0; entry.name_raw().len()];
            file.seek(SeekFrom::Start(entry.header_start().saturating_add(30)))?;
            file.read_exact(&mut again)?;
            if again != entry.name_raw() {
                return Err(corrupt("an array's name is damaged"));
            }
            if entry.size() > limits::inflated(entry.compressed_size().min(file.metadata()?.len()))
            {
                return Err(corrupt(format!(
                    "an array claims to expand to {} bytes",
                    entry.size()
                )));
            } else if again == b"[Content_Types].xml" || again == b"mimetype" {
                return Err(unsupported(crate::container::WORKBOOK));
            } else if again.ends_with(b".pkl") {
                return Err(unsupported("it holds a pickle, which is never loaded"));
            }
            if let Some(name) = again.strip_suffix(b".npy") {
                places.insert(String::from_utf8_lossy(name).into_owned(), place);
            }
        }
        Ok(Self { zip, places })
    }

    pub(crate) fn names(&self) -> Vec<String> {
        self.places.keys().cloned().collect()
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.places.contains_key(name)
    }

    /// The names `prefix_0`, `prefix_1`, …, which must leave no gap.
    pub(crate) fn numbered(&self, prefix: &str) -> Result<Vec<String>, Cause> {
        let number =
            |name: &String| name.strip_prefix(prefix)?.strip_prefix('_')?.parse::<usize>().ok();
        let count = self.places.keys().filter_map(number).count();
        let names: Vec<String> = (0..count.max(1)).map(|k| format!("{prefix}_{k}")).collect();
        names.iter().try_for_each(|name| self.place(name).map(drop))?;
        Ok(names)
    }

    pub(crate) fn header(&mut self, name: &str) -> Result<Header, Cause> {
        let mut entry = self.zip.by_index(self.place(name)?)?;
        let size = entry.size();
        Header::read(&mut entry, size)
    }

    /// The arrays of numbers or text. Any other, such as a pickle, is left alone.
    pub(crate) fn entries(&mut self) -> Result<Vec<Entry>, Cause> {
        let mut entries = Vec::new();
        for name in self.names() {
            match self.header(&name) {
                Ok(Header { element, shape, .. }) => {
                    entries.push(Entry {
                        name,
                        shape,
                        dtype: element.dtype().ok(),
                        may_be_labels: element.is_integer(),
                    });
                }
                Err(Cause::Unsupported(_)) => {}
                Err(cause) => return Err(cause),
            }
        }
        Ok(entries)
    }

    pub(crate) fn strings(&mut self, name: &str) -> Result<Vec<String>, Cause> {
        self.read(name, npy::read_strings)
    }

    /// The type that holds all of the named arrays.
    pub(crate) fn dtype(&mut self, names: &[String]) -> Result<Dtype, Cause> {
        names
            .iter()
            .try_fold(Dtype::F32, |all, name| Ok(all.promote(self.header(name)?.element.dtype()?)))
    }

    pub(crate) fn array<T: Scalar>(&mut self, name: &str) -> Result<Array<T>, Cause> {
        self.read(name, npy::read)
    }

    pub(crate) fn tensors<T: Scalar>(&mut self, names: &[String]) -> Result<Vec<Tensor<T>>, Cause> {
        names.iter().map(|name| Ok(self.array(name)?.into_tensor()?)).collect()
    }

    /// A list of sizes, if the archive has it.
    pub(crate) fn sizes(&mut self, name: &str) -> Result<Option<Vec<usize>>, Cause> {
        if !self.has(name) {
            return Ok(None);
        }
        self.read(name, |reader, header| header.element.read_sizes(reader, header.entries))
            .map(Some)
    }

    pub(crate) fn text(&mut self, name: &str) -> Result<String, Cause> {
        self.read(name, |reader, header| header.element.read_text(reader))
    }

    fn place(&self, name: &str) -> Result<usize, Cause> {
        self.places
            .get(name)
            .copied()
            .ok_or_else(|| unsupported(format!("it has no array `{name}`")))
    }

    fn read<V>(
        &mut self,
        name: &str,
        body: impl FnOnce(&mut dyn Read, Header) -> Result<V, Cause>,
    ) -> Result<V, Cause> {
        let mut entry = self.zip.by_index(self.place(name)?)?;
        let size = entry.size();
        let header = Header::read(&mut entry, size)?;
        let value = body(&mut entry, header)?;
        // The checksum is verified on reaching the end.
        if entry.read(&mut [0])? > 0 {
            return Err(corrupt(format!("`{name}` is longer than its header says")));
        }
        Ok(value)
    }
}

/// An archive in the making. Entries are stored, since numbers hardly compress.
pub(crate) struct Writer<W: Write + Seek>(ZipWriter<W>);

impl<W: Write + Seek> Writer<W> {
    pub(crate) fn new(writer: W) -> Self {
        Self(ZipWriter::new(writer))
    }

    pub(crate) fn array<'a, T: Scalar>(
        &mut self,
        name: &str,
        array: impl Into<TensorView<'a, T>>,
    ) -> Result<(), Cause> {
        let array = array.into();
        self.start(name, array.len().saturating_mul(size_of::<T>()))?;
        npy::write(&mut self.0, &array)
    }

    /// Writes the arrays as `prefix_0`, `prefix_1`, ….
    pub(crate) fn numbered<'a, T: Scalar>(
        &mut self,
        prefix: &str,
        arrays: impl IntoIterator<Item = impl Into<TensorView<'a, T>>>,
    ) -> Result<(), Cause> {
        arrays
            .into_iter()
            .enumerate()
            .try_for_each(|(k, array)| self.array(&format!("{prefix}_{k}"), array))
    }

    pub(crate) fn labels(&mut self, name: &str, labels: &Labels) -> Result<(), Cause> {
        self.start(name, 0)?;
        npy::write_labels(&mut self.0, labels)
    }

    pub(crate) fn sizes(&mut self, name: &str, sizes: &[usize]) -> Result<(), Cause> {
        self.start(name, 0)?;
        Ok(self.0.write_all(&npy::encode_sizes(sizes))?)
    }

    pub(crate) fn text(&mut self, name: &str, text: &str) -> Result<(), Cause> {
        self.start(name, 0)?;
        Ok(self.0.write_all(&npy::encode_text(text))?)
    }

    pub(crate) fn finish(self) -> Result<(), Cause> {
        Ok(self.0.finish().map_err(io::Error::from)?.flush()?)
    }

    fn start(&mut self, name: &str, bytes: usize) -> Result<(), Cause> {
        let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
        Ok(self.0.start_file(format!("{name}.npy"), options.large_file(bytes >= 1 << 31))?)
    }
}
