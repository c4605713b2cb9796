//! MATLAB's files of versions 5 to 7, compressed or not, in either byte order. Version 7.3 is HDF5.
//!
//! An array within a struct or a cell is named as in MATLAB: `s.field`, `s(2).field`, `c{3}`.

mod stream;
pub(crate) mod write;

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};

use flate2::read::ZlibDecoder;
use tenrail_core::{Dtype, Scalar};

use self::stream::{COMPRESSED, MATRIX, Stream};
use crate::array::{Array, Storage};
use crate::content::Content;
use crate::error::{Cause, corrupt};
use crate::named::{Entry, vector_or_matrix};
use crate::{compressed_columns, limits};

const HEADER: u64 = 128;
const CELL: u8 = 1;
const OBJECT: u8 = 3;
const CHAR: u8 = 4;
const SPARSE: u8 = 5;
const DOUBLE: u8 = 6;
const SINGLE: u8 = 7;
const UINT64: u8 = 15;
const COMPLEX_FLAG: usize = 0x800;
const LOGICAL_FLAG: usize = 0x200;

/// The version that a file's header states: 1 for versions 5 to 7, and 2 for 7.3.
pub(crate) fn version(start: &[u8]) -> Option<u8> {
    match start.get(124..128)? {
        [0, version @ (1 | 2), b'I', b'M'] | [version @ (1 | 2), 0, b'M', b'I'] => Some(*version),
        _ => None,
    }
}

/// The start of an array's element.
struct Head {
    name: String,
    class: u8,
    flags: usize,
    shape: Vec<usize>,
}

impl Head {
    fn is_complex(&self) -> bool {
        self.flags & COMPLEX_FLAG != 0
    }
}

/// Is called at each array of numbers or letters, and may read on in it.
type Visitor<'a> = &'a mut dyn FnMut(&Head, &mut Stream<'_>) -> Result<(), Cause>;

/// Visits the array that `stream` holds, or those within it. Only a variable carries its own name.
fn walk(
    stream: &mut Stream<'_>,
    name: Option<String>,
    depth: usize,
    visit: Visitor<'_>,
) -> Result<(), Cause> {
    limits::check("the depth of its structs and cells", depth, limits::NESTING)?;
    if stream.is_empty() {
        return Ok(());
    }
    let flags = *stream.sizes(2)?.first().ok_or_else(|| corrupt("an array has no class"))?;
    let class = flags as u8;
    // Function handles, and objects such as tables, have no documented form.
    if !(CELL..=UINT64).contains(&class) {
        return Ok(());
    }
    let shape = stream.sizes(limits::ORDER)?;
    let own = String::from_utf8_lossy(&stream.short_bytes()?).into_owned();
    let head = Head { name: name.unwrap_or(own), class, flags, shape };
    limits::check("the length of a name", head.name.len(), 4096)?;
    if head.name.is_empty() {
        return Ok(());
    }
    if class > OBJECT {
        return visit(&head, stream);
    }
    let mut fields = vec![String::new()];
    if class != CELL {
        if class == OBJECT {
            stream.short_bytes()?;
        }
        let width = stream.sizes(1)?.first().copied().unwrap_or(0).max(1);
        let text = |name: &[u8]| {
            String::from_utf8_lossy(name.split(|&byte| byte == 0).next().unwrap_or(name))
                .into_owned()
        };
        fields = stream.short_bytes()?.chunks(width).map(text).collect();
    }
    let count = limits::expanded_len(&head.shape, 1)?;
    limits::check("the number of its arrays", count.saturating_mul(fields.len()), limits::ARRAYS)?;
    for k in 0..count * fields.len() {
        let (name, place, field) = (&head.name, k / fields.len() + 1, &fields[k % fields.len()]);
        let name = match class {
            CELL => format!("{name}{{{place}}}"),
            _ if count == 1 => format!("{name}.{field}"),
            _ => format!("{name}({place}).{field}"),
        };
        stream.within(|inner| walk(inner, Some(name), depth + 1, visit))?;
    }
    Ok(())
}

/// Visits the variable at `offset`, and returns the offset of the next.
fn variable(
    mut file: &File,
    offset: u64,
    to_the_end: bool,
    visit: Visitor<'_>,
) -> Result<u64, Cause> {
    let mut order = [0; 2];
    file.seek(SeekFrom::Start(HEADER - 2))?;
    file.read_exact(&mut order)?;
    file.seek(SeekFrom::Start(offset))?;
    let (big_endian, left) = (&order == b"MI", file.metadata()?.len().saturating_sub(offset));
    let mut reader = BufReader::new(file);
    let (kind, size) = Stream::new(&mut reader, left, big_endian).long_tag()?;
    match kind {
        MATRIX => walk(&mut Stream::new(&mut reader, size, big_endian), None, 0, visit)?,
        COMPRESSED => {
            let mut inflated = BufReader::new(ZlibDecoder::new(reader.take(size)));
            let (kind, size) =
                Stream::new(&mut inflated, limits::inflated(size), big_endian).long_tag()?;
            if kind == MATRIX {
                walk(&mut Stream::new(&mut inflated, size, big_endian), None, 0, visit)?;
            }
            if to_the_end {
                // The checksum is verified on reaching it.
                io::copy(&mut inflated, &mut io::sink())?;
            }
        }
        other => return Err(corrupt(format!("a variable has the unknown type {other}"))),
    }
    Ok(offset + 8 + if kind == COMPRESSED { size } else { size.next_multiple_of(8) })
}

/// The arrays, and the offset of the variable that holds each. A cell of strings is one array.
pub(crate) fn entries(file: &File) -> Result<(Vec<Entry>, Vec<u64>), Cause> {
    let (mut entries, mut offsets) = (Vec::<Entry>::new(), Vec::new());
    let (mut offset, size) = (HEADER, file.metadata()?.len());
    while offset < size {
        offset = variable(file, offset, false, &mut |head, _| {
            let dtype = match (head.class, head.is_complex()) {
                (CHAR, _) => None,
                (SINGLE, complex) => Some(if complex { Dtype::C32 } else { Dtype::F32 }),
                (_, complex) => Some(if complex { Dtype::C64 } else { Dtype::F64 }),
            };
            let name = if dtype.is_none() { text_name(&head.name) } else { &head.name };
            if dtype.is_some() || entries.last().is_none_or(|last| last.name != name) {
                entries.push(Entry {
                    name: name.into(),
                    shape: head.shape.clone(),
                    dtype,
                    may_be_labels: true,
                });
                offsets.push(offset);
            }
            limits::check("the number of its arrays", entries.len(), limits::ARRAYS)
        })?;
    }
    Ok((entries, offsets))
}

/// The name of the cell that a string lies in, or else its own.
fn text_name(name: &str) -> &str {
    name.rsplit_once('{').filter(|_| name.ends_with('}')).map_or(name, |(cell, _)| cell)
}

pub(crate) fn read<T: Scalar>(file: &File, offset: u64, name: &str) -> Result<Content<T>, Cause> {
    let mut content = None;
    variable(file, offset, true, &mut |head, stream| {
        if head.name == name && head.class != CHAR {
            content = Some(numbers(head, stream)?);
        }
        Ok(())
    })?;
    content.ok_or_else(|| corrupt("it changed while it was read"))
}

fn numbers<T: Scalar>(head: &Head, stream: &mut Stream<'_>) -> Result<Content<T>, Cause> {
    let values = |stream: &mut Stream<'_>| -> Result<Vec<T>, Cause> {
        let mut values = stream.values::<T>()?;
        if head.is_complex() {
            let imaginary = stream.values::<T>()?;
            if imaginary.len() != values.len() {
                return Err(corrupt("an array's real and imaginary parts differ in length"));
            }
            values.iter_mut().zip(imaginary).for_each(|(x, y)| *x = T::from_parts(x.re(), y.re()));
        }
        Ok(values)
    };
    if head.class == SPARSE {
        let (places, starts) = (stream.sizes(usize::MAX)?, stream.sizes(usize::MAX)?);
        // MATLAB mislabels the type of a logical matrix's values, which are all true.
        let values = if head.flags & LOGICAL_FLAG != 0 {
            vec![T::ONE; places.len()]
        } else {
            values(stream)?
        };
        return Ok(Content::Sparse(compressed_columns::assemble(
            &head.shape,
            &starts,
            &places,
            values,
            false,
        )?));
    }
    let (len, values) = (limits::expanded_len(&head.shape, 1)?, values(stream)?);
    if values.len() != len {
        return Err(corrupt(format!("an array of {:?} has {} values", head.shape, values.len())));
    }
    Ok(Content::Array(Array::new(
        Storage::Owned(values),
        vector_or_matrix(head.shape.clone()),
        true,
    )))
}

/// The rows of a matrix of letters, or the strings in a cell.
pub(crate) fn read_text(file: &File, offset: u64, name: &str) -> Result<Vec<String>, Cause> {
    let mut strings = Vec::new();
    variable(file, offset, true, &mut |head, stream| {
        if head.class == CHAR && text_name(&head.name) == name {
            strings.extend(rows_of_letters(
                &stream.letters()?,
                head.shape.first().copied().unwrap_or(1),
            ));
        }
        Ok(())
    })?;
    Ok(strings)
}

/// The rows of a column-major matrix of letters, without the spaces that pad them.
pub(crate) fn rows_of_letters(letters: &[char], rows: usize) -> impl Iterator<Item = String> {
    let rows = rows.clamp(1, letters.len().max(1));
    (0..rows).map(move |row| {
        letters.iter().skip(row).step_by(rows).collect::<String>().trim_end().into()
    })
}
