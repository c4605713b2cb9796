//! Sparse tensors as FROSTT text: a line for each entry, with its indices from 1 and then its value.

use std::io::Write;
use std::ops::ControlFlow;

use tenrail_core::{Dtype, Scalar, SparseTensor};

use crate::error::{Cause, corrupt, unsupported};
use crate::text::number::{self, Decimal};

/// The comment that gives the shape, which the largest indices do not where the last slices are empty.
const SHAPE: &str = "# shape:";

/// Calls `visit` with the number and the text of each line that is not blank.
fn lines(
    text: &str,
    mut visit: impl FnMut(usize, &str) -> Result<ControlFlow<()>, String>,
) -> Result<(), Cause> {
    for (number, line) in crate::text::lines(text) {
        if visit(number, line)
            .map_err(|detail| corrupt(format!("line {number}: {detail}")))?
            .is_break()
        {
            break;
        }
    }
    Ok(())
}

/// The first three lines that are no comments.
fn opening(text: &str) -> Result<Vec<String>, Cause> {
    let mut found = Vec::new();
    lines(text, |_, text| {
        found.extend((!text.starts_with(['#', '%'])).then(|| text.to_owned()));
        Ok(if found.len() < 3 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
    })?;
    Ok(found)
}

pub(crate) fn dtype(text: &str) -> Result<Dtype, Cause> {
    Ok(if opening(text)?.iter().any(|text| number::is_complex(text)) {
        Dtype::C64
    } else {
        Dtype::F64
    })
}

fn sizes(text: &str) -> Result<Vec<usize>, String> {
    text.split_ascii_whitespace()
        .map(|field| field.parse().map_err(|_| format!("{field:?} is no size")))
        .collect()
}

/// The shape and perhaps the count of entries, where the file opens with a line of its order (and that
/// count) and a line of its sizes.
fn header(opening: &[String]) -> Option<(Vec<usize>, Option<usize>)> {
    let (first, shape) = (sizes(opening.first()?).ok()?, sizes(opening.get(1)?).ok()?);
    let fields = opening.get(2)?.split_ascii_whitespace().count();
    let is_header = first.len() <= 2 && first[0] == shape.len() && fields == shape.len() + 1;
    is_header.then(|| (shape, first.get(1).copied()))
}

/// A real number, or a complex one such as `1.5-2e-3j`.
fn value<T: Scalar>(field: &str) -> Result<T, String> {
    let value = number::parse(field, Decimal::Point).filter(|_| !field.contains(','));
    let value = value.ok_or_else(|| format!("{field:?} is no number"))?;
    if number::is_complex(field) && !T::IS_COMPLEX {
        return Err(format!("{field} is complex, where real values are read"));
    }
    let value = T::from_parts(value.re, value.im);
    if value.is_finite() {
        Ok(value)
    } else {
        Err(format!("{field} is NaN or infinite in {}", T::DTYPE))
    }
}

pub(crate) fn read<T: Scalar>(text: &str) -> Result<SparseTensor<T>, Cause> {
    let (mut shape, count) = header(&opening(text)?).unwrap_or_default();
    let (mut is_declared, mut skipped) = (!shape.is_empty(), if shape.is_empty() { 2 } else { 0 });
    let (mut indices, mut values) = (Vec::new(), Vec::new());
    lines(text, |_, text| {
        if let Some(text) = text.strip_prefix(SHAPE).filter(|_| shape.is_empty()) {
            (shape, is_declared) = (sizes(text)?, true);
        } else if text.starts_with(['#', '%']) {
        } else if skipped < 2 {
            skipped += 1;
        } else {
            let (coordinate, last) =
                text.rsplit_once([' ', '\t']).ok_or("an entry needs its indices and a value")?;
            let start = indices.len();
            for field in coordinate.split_ascii_whitespace() {
                let index = field.parse::<usize>().ok().and_then(|index| index.checked_sub(1));
                indices.push(index.ok_or_else(|| {
                    format!("{field:?} is no index: indices are whole numbers from 1")
                })?);
            }
            let index = &indices[start..];
            if shape.is_empty() {
                shape = vec![0; index.len()];
            }
            if index.len() > crate::limits::ORDER {
                return Err(format!("it has more than {} indices", crate::limits::ORDER));
            } else if index.len() != shape.len() {
                return Err(format!(
                    "it has {} indices, but the tensor has {} modes",
                    index.len(),
                    shape.len()
                ));
            }
            for (size, &i) in shape.iter_mut().zip(index).filter(|(size, i)| **i >= **size) {
                if is_declared {
                    return Err(format!(
                        "the index {} is out of range for a mode of size {size}",
                        i + 1
                    ));
                }
                *size = i + 1;
            }
            values.push(value(last)?);
        }
        Ok(ControlFlow::Continue(()))
    })?;
    if shape.is_empty() {
        return Err(corrupt("it lists no entry"));
    } else if let Some(count) = count.filter(|&count| count != values.len()) {
        return Err(corrupt(format!(
            "its header claims {count} entries, but it has {}",
            values.len()
        )));
    }
    SparseTensor::new(&shape, indices, values).map_err(|error| {
        unsupported(format!("{error} (counting from 0, where the file counts from 1)"))
    })
}

pub(crate) fn write<T: Scalar>(writer: &mut impl Write, x: &SparseTensor<T>) -> Result<(), Cause> {
    writeln!(
        writer,
        "{SHAPE} {}",
        x.shape().iter().map(usize::to_string).collect::<Vec<_>>().join(" ")
    )?;
    for (index, value) in x.iter() {
        index.iter().try_for_each(|i| write!(writer, "{} ", i + 1))?;
        if T::IS_COMPLEX {
            writeln!(writer, "{:?}{:+?}j", value.re(), value.im())?
        } else {
            writeln!(writer, "{:?}", value.re())?
        }
    }
    Ok(())
}
