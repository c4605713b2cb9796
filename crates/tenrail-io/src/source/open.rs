//! Opening a file: what it is, and which part of it is meant.

use std::fs::File;
use std::path::Path;

use tenrail_core::Dtype;

use super::{Part, Source};
use crate::bytes::{contents, start};
use crate::container::Container;
use crate::error::{Cause, Error, Result, unsupported};
use crate::hdf5::Hdf5;
use crate::mtx::Market;
use crate::named::{self, Chooser, Entry};
use crate::table::Table;
use crate::weights::Weights;
use crate::{gzip, mat, npy, npz, text, tnr, tns};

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
            let images = super::folder::images(path, &mut notes)?;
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
        let container = match crate::recognize::container_of(&start)? {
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
}
