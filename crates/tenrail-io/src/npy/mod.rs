//! NumPy's .npy files, versions 1 to 3.

mod element;
mod header;

use std::fs::File;
use std::io::{BufReader, Read, Write};

use memmap2::MmapOptions;
use tenrail_core::model::Labels;
use tenrail_core::{Scalar, TensorView};
use tenrail_linalg::memory;

pub(crate) use self::element::{Element, write as write_values};
pub(crate) use self::header::{Header, MAGIC};
use crate::array::{Array, Storage};
use crate::error::{Cause, unsupported};

/// Reads the array of a file, and maps it if its bytes are already values of `T`.
pub(crate) fn open<T: Scalar>(file: &File) -> Result<Array<T>, Cause> {
    let mut reader = BufReader::new(file);
    let header = Header::read(&mut reader, file.metadata()?.len())?;
    let aligned = header.offset.is_multiple_of(align_of::<T>());
    if header.element.is_native::<T>() && aligned && header.entries > 0 {
        let bytes = header.entries * size_of::<T>();
        let mut options = MmapOptions::new();
        options.offset(header.offset as u64).len(bytes);
        // One call maps the pages far faster than a fault for each, if they can all stay.
        if memory::available().is_some_and(|free| bytes as u64 <= free / 2) {
            options.populate();
        }
        // SAFETY: the map is read-only, lies within the file, and every bit pattern is a valid
        // `T`. What remains is that no other program may rewrite the file in place meanwhile,
        // which `Source::read` states. Our own writes replace a file by renaming.
        #[allow(unsafe_code, reason = "the memory map")]
        let map = unsafe { options.map(file) };
        // Some file systems cannot map; their files are read.
        if let Ok(map) = map {
            let storage = Storage::Mapped(map, file.try_clone()?, header.offset as u64);
            return Ok(Array::new(storage, header.shape, header.fortran_order));
        }
    }
    read(&mut reader, header)
}

/// Reads the values that follow `header`.
pub(crate) fn read<T: Scalar>(reader: &mut dyn Read, header: Header) -> Result<Array<T>, Cause> {
    let values = header.element.read(reader, header.entries)?;
    Ok(Array::new(Storage::Owned(values), header.shape, header.fortran_order))
}

/// Reads the strings that follow `header`, one for each sample.
pub(crate) fn read_strings(reader: &mut dyn Read, header: Header) -> Result<Vec<String>, Cause> {
    if header.shape.iter().filter(|&&size| size > 1).count() > 1 || header.element.size == 0 {
        return Err(unsupported(format!(
            "its text of shape {:?} is no list of labels",
            header.shape
        )));
    }
    memory::ensure_fits::<String>("reading labels", header.entries)?;
    (0..header.entries).map(|_| header.element.read_text(reader)).collect()
}

/// Writes a vector of 64-bit integers, or of strings.
pub(crate) fn write_labels(writer: &mut dyn Write, labels: &Labels) -> Result<(), Cause> {
    let shape = [labels.indices().len()];
    if let Some(numbers) = labels.to_integers() {
        writer.write_all(&header::encode("<i8", &shape))?;
        return Ok(numbers
            .iter()
            .try_for_each(|number| writer.write_all(&number.to_le_bytes()))?);
    }
    let names = labels.classes().names();
    let width = names.iter().map(|name| name.chars().count()).fold(1, usize::max);
    writer.write_all(&header::encode(&format!("<U{width}"), &shape))?;
    let padded = |&class: &usize| names[class].chars().chain(std::iter::repeat('\0')).take(width);
    let mut letters = labels.indices().iter().flat_map(padded);
    Ok(letters.try_for_each(|letter| writer.write_all(&u32::from(letter).to_le_bytes()))?)
}

/// Writes an array in C order.
pub(crate) fn write<T: Scalar>(
    writer: &mut dyn Write,
    array: &TensorView<'_, T>,
) -> Result<(), Cause> {
    writer.write_all(&header::encode(&Element::of(T::DTYPE).descr(), array.shape()))?;
    Ok(write_values(writer, &array.values()?)?)
}

/// Writes an array whose values come in parts, in C order.
pub(crate) fn write_parts<T: Scalar>(
    writer: &mut dyn Write,
    shape: &[usize],
    parts: impl Iterator<Item = tenrail_core::Result<tenrail_core::Tensor<T>>>,
) -> Result<(), Cause> {
    writer.write_all(&header::encode(&Element::of(T::DTYPE).descr(), shape))?;
    parts.into_iter().try_for_each(|part| Ok(write_values(writer, part?.as_slice())?))
}

/// The file of a list of sizes.
pub(crate) fn encode_sizes(sizes: &[usize]) -> Vec<u8> {
    let mut bytes = header::encode("<i8", &[sizes.len()]);
    bytes.extend(sizes.iter().flat_map(|&size| (size as u64).to_le_bytes()));
    bytes
}

/// The file of one string.
pub(crate) fn encode_text(text: &str) -> Vec<u8> {
    let mut bytes = header::encode(&format!("<U{}", text.chars().count()), &[]);
    bytes.extend(text.chars().flat_map(|letter| u32::from(letter).to_le_bytes()));
    bytes
}
