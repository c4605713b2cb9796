//! HDF5 files, as h5py writes them and as MATLAB does from version 7.3.
//!
//! A dataset is named by its path. MATLAB's arrays are column-major, and named as in MATLAB.

mod layout;
mod numbers;

use std::fmt;
use std::fs::File;
use std::panic::{AssertUnwindSafe, catch_unwind};

use hdf5_pure::{AttrValue, Dataset, Datatype, Group, Object, ReadSeekSource};
use tenrail_core::{Dtype, Scalar};

use self::layout::Relabelled;
use self::numbers::{Numbers, checked_shape, indices, sizes, values};
use crate::array::{Array, Storage};
use crate::content::Content;
use crate::error::{Cause, corrupt, unsupported};
use crate::named::{self, Chooser, Entry, shown, vector_or_matrix};
use crate::{compressed_columns, limits, mat};

const MAGIC: &[u8] = b"\x89HDF\r\n\x1a\n";

/// Whether a file that starts so is one. A block of the user's own may come first.
pub(crate) fn is_start(start: &[u8]) -> bool {
    [0, 512, 1024, 2048]
        .iter()
        .any(|&at| start.get(at..).is_some_and(|rest| rest.starts_with(MAGIC)))
}

impl From<hdf5_pure::Error> for Cause {
    fn from(error: hdf5_pure::Error) -> Self {
        match error {
            hdf5_pure::Error::Io(error) => error.into(),
            other => unsupported(format!(
                "its HDF5 structure is damaged or not supported: {}",
                shown(&other.to_string())
            )),
        }
    }
}

/// Keeps a fault of the HDF5 reader, on a damaged file, from becoming the caller's panic.
fn guarded<V>(work: impl FnOnce() -> Result<V, Cause>) -> Result<V, Cause> {
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(corrupt("its HDF5 structure is invalid")))
}

/// Where an entry's values lie.
enum Place {
    Dense(Dataset),
    /// MATLAB's sparse matrix.
    Sparse(Group),
    Strings(Dataset),
    /// MATLAB's matrices of letters: one, or those of a cell.
    Letters(Vec<Dataset>),
}

pub(crate) struct Hdf5 {
    is_matlab: bool,
    pub(crate) entries: Vec<Entry>,
    places: Vec<Place>,
    visited: usize,
}

impl fmt::Debug for Hdf5 {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Hdf5").field("entries", &self.entries).finish_non_exhaustive()
    }
}

impl Hdf5 {
    /// The file, and the place among its entries of the one that is chosen.
    pub(crate) fn open(
        file: &File,
        is_matlab: bool,
        chooser: Chooser<'_>,
    ) -> Result<(Self, usize), Cause> {
        guarded(|| {
            let source = ReadSeekSource::new(file.try_clone()?).map_err(hdf5_pure::Error::from)?;
            let file = hdf5_pure::File::from_source(Relabelled::new(source))?;
            let mut all = Self { is_matlab, entries: Vec::new(), places: Vec::new(), visited: 0 };
            let wanted = match all.group("", file.root(), 0) {
                Ok(()) => named::ask(&all.entries, chooser),
                // A group of the older kind cannot be listed if it has a symbolic link, but a path
                // through it can still be followed.
                Err(cause) => {
                    let unlisted = || {
                        Cause::Choice(format!(
                            "its arrays cannot be listed, as with symbolic links: {cause}"
                        ))
                    };
                    let name =
                        chooser(&["/".into()]).filter(|_| !is_matlab).ok_or_else(unlisted)?;
                    all.visited = 0;
                    all.dataset(&name, file.dataset(&name)?, 0)?;
                    Some(name)
                }
            };
            let place = named::choose(&all.entries, wanted.as_deref())?;
            Ok((all, place))
        })
    }

    fn push(&mut self, name: &str, shape: Vec<usize>, dtype: Option<Dtype>, place: Place) {
        let is_integer = |dataset: &Dataset| {
            matches!(
                dataset.datatype(),
                Ok(Datatype::FixedPoint { .. } | Datatype::Enumeration { .. })
            )
        };
        let may_be_labels =
            self.is_matlab || matches!(&place, Place::Dense(dataset) if is_integer(dataset));
        self.entries.push(Entry { name: name.into(), shape, dtype, may_be_labels });
        self.places.push(place);
    }

    /// Counts an object, since links can make a small file an endless tree.
    fn visit(&mut self, depth: usize) -> Result<(), Cause> {
        self.visited += 1;
        limits::check("the number of its objects", self.visited, limits::ARRAYS)?;
        limits::check("the depth of its groups", depth, limits::NESTING)
    }

    fn group(&mut self, name: &str, group: Group, depth: usize) -> Result<(), Cause> {
        self.visit(depth)?;
        if self.is_matlab
            && let Some(rows) = group.attrs()?.get("MATLAB_sparse").and_then(AttrValue::as_u64)
        {
            let cols =
                group.dataset("jc")?.shape()?.iter().fold(1u64, |n, &size| n.saturating_mul(size));
            let numbers =
                group.dataset("data").ok().and_then(|data| Numbers::of(&data.datatype().ok()?));
            let dtype = numbers.map_or(Ok(Dtype::F64), |numbers| numbers.dtype())?;
            self.push(
                name,
                sizes(vec![rows, cols.saturating_sub(1)]),
                Some(dtype),
                Place::Sparse(group),
            );
            return Ok(());
        }
        let (is_matlab, separator) = (self.is_matlab, if self.is_matlab { '.' } else { '/' });
        let path = |child: &str| {
            if name.is_empty() { child.to_owned() } else { format!("{name}{separator}{child}") }
        };
        for (child, dataset) in group.iter_datasets()? {
            self.dataset(&path(&child), dataset, depth + 1)?;
        }
        // MATLAB keeps the contents of cells in `#refs#`.
        for (child, group) in
            group.iter_groups()?.filter(|(child, _)| !(is_matlab && child.starts_with('#')))
        {
            self.group(&path(&child), group, depth + 1)?;
        }
        Ok(())
    }

    fn dataset(&mut self, name: &str, dataset: Dataset, depth: usize) -> Result<(), Cause> {
        self.visit(depth)?;
        // One of a type that is unknown here should not hide the others.
        let Ok(datatype) = dataset.datatype() else { return Ok(()) };
        let mut shape = sizes(dataset.shape()?);
        if self.is_matlab {
            shape.reverse();
            let attributes = dataset.attrs()?;
            if attributes.contains_key("MATLAB_empty")
                || attributes.contains_key("MATLAB_object_decode")
            {
                return Ok(());
            } else if attributes.get("MATLAB_class").and_then(AttrValue::as_str) == Some("char") {
                self.push(name, shape, None, Place::Letters(vec![dataset]));
                return Ok(());
            } else if let Datatype::Reference { .. } = datatype {
                return self.cell(name, &dataset, depth);
            }
        }
        if let Some(numbers) = Numbers::of(&datatype) {
            self.push(name, shape, Some(numbers.dtype()?), Place::Dense(dataset));
        } else if let Datatype::String { .. } | Datatype::VariableLength { is_string: true, .. } =
            datatype
        {
            self.push(name, shape, None, Place::Strings(dataset));
        }
        Ok(())
    }

    /// Lists the arrays in a cell. Strings alone make one entry.
    fn cell(&mut self, name: &str, cell: &Dataset, depth: usize) -> Result<(), Cause> {
        let (count, before) = (limits::expanded_len(&checked_shape(cell)?, 8)?, self.places.len());
        limits::check("the number of its objects", count, limits::ARRAYS)?;
        for (k, object) in cell.dereference()?.into_iter().enumerate() {
            let name = format!("{name}{{{}}}", k + 1);
            match object {
                Object::Dataset(dataset) => self.dataset(&name, *dataset, depth + 1)?,
                Object::Group(group) => self.group(&name, group, depth + 1)?,
                _ => {}
            }
        }
        let added = &self.places[before..];
        if added.len() == count && added.iter().all(|place| matches!(place, Place::Letters(_))) {
            self.entries.truncate(before);
            let strings = self.places.drain(before..).flat_map(|place| match place {
                Place::Letters(strings) => strings,
                _ => Vec::new(),
            });
            let place = Place::Letters(strings.collect());
            self.push(name, vec![count], None, place);
        }
        Ok(())
    }

    pub(crate) fn read<T: Scalar>(&self, entry: usize) -> Result<Content<T>, Cause> {
        let shape = self.entries[entry].shape.clone();
        guarded(|| match &self.places[entry] {
            Place::Dense(dataset) => {
                let shape = if self.is_matlab { vector_or_matrix(shape) } else { shape };
                Ok(Content::Array(Array::new(
                    Storage::Owned(values(dataset)?),
                    shape,
                    self.is_matlab,
                )))
            }
            Place::Sparse(group) => {
                let starts = indices(&group.dataset("jc")?)?;
                // A matrix of zeros has neither of the others.
                let (places, values) = match starts.last() {
                    Some(0) => (Vec::new(), Vec::new()),
                    _ => (indices(&group.dataset("ir")?)?, values(&group.dataset("data")?)?),
                };
                Ok(Content::Sparse(compressed_columns::assemble(
                    &shape, &starts, &places, values, false,
                )?))
            }
            _ => Err(unsupported("it holds text, not numbers")),
        })
    }

    pub(crate) fn read_text(&self, entry: usize) -> Result<Vec<String>, Cause> {
        guarded(|| match &self.places[entry] {
            Place::Strings(dataset) => {
                checked_shape(dataset).and_then(|_| Ok(dataset.read_string()?))
            }
            Place::Letters(matrices) => {
                matrices.iter().try_fold(Vec::new(), |mut strings, matrix| {
                    let letter = |code| char::from_u32(code as u32).unwrap_or('\u{fffd}');
                    let letters: Vec<char> = indices(matrix)?.into_iter().map(letter).collect();
                    let rows = sizes(matrix.shape()?).last().copied().unwrap_or(1);
                    strings.extend(mat::rows_of_letters(&letters, rows));
                    Ok(strings)
                })
            }
            _ => Err(unsupported("it holds numbers, not text")),
        })
    }
}
