//! Writing one variable, called `data`, in version 5's form.

use std::io::{self, Write};

use tenrail_core::{Dtype, Scalar, SparseTensor, TensorView};
use tenrail_linalg::memory;

use super::{COMPLEX_FLAG, DOUBLE, SINGLE, SPARSE, stream};
use crate::error::{Cause, unsupported};

const NAME: &[u8] = b"data";
/// MATLAB loads no larger variable from this version, nor a larger size.
const LIMIT: usize = i32::MAX as usize;

fn too_large() -> Cause {
    unsupported("a variable in a .mat file holds less than 2 GiB; use .npy")
}

/// The bytes of an element with `size` bytes of data.
fn padded(size: usize) -> usize {
    8 + size.next_multiple_of(8)
}

fn element<const N: usize>(
    writer: &mut dyn Write,
    kind: u32,
    mut items: impl ExactSizeIterator<Item = [u8; N]>,
) -> io::Result<()> {
    let size = N * items.len();
    writer.write_all(&[kind.to_le_bytes(), (size as u32).to_le_bytes()].concat())?;
    items.try_for_each(|item| writer.write_all(&item))?;
    writer.write_all(&[0; 8][..padded(size) - 8 - size])
}

fn integers(
    writer: &mut dyn Write,
    kind: u32,
    values: impl ExactSizeIterator<Item = usize>,
) -> io::Result<()> {
    element(writer, kind, values.map(|n| (n as u32).to_le_bytes()))
}

/// Writes the file's header, and the variable up to the `rest` bytes that follow its name.
fn begin<T: Scalar>(
    writer: &mut dyn Write,
    class: u8,
    shape: &[usize],
    capacity: usize,
    rest: usize,
) -> Result<(), Cause> {
    let mut shape = shape.to_vec();
    shape.resize(shape.len().max(2), 1);
    let size = padded(8) + padded(4 * shape.len()) + padded(NAME.len()) + rest;
    if size > LIMIT || shape.iter().any(|&n| n > LIMIT) {
        return Err(too_large());
    }
    write!(writer, "{:116}\0\0\0\0\0\0\0\0\0\x01IM", "MATLAB 5.0 MAT-file, written by tenrail")?;
    writer.write_all(&[stream::MATRIX.to_le_bytes(), (size as u32).to_le_bytes()].concat())?;
    let flags = usize::from(class) | if T::IS_COMPLEX { COMPLEX_FLAG } else { 0 };
    integers(writer, stream::UINT32, [flags, capacity].into_iter())?;
    integers(writer, stream::INT32, shape.into_iter())?;
    Ok(element(writer, stream::INT8, NAME.iter().map(|&byte| [byte]))?)
}

/// The real part, and the imaginary one if there is one.
fn parts<T: Scalar>() -> Vec<fn(T) -> f64> {
    if T::IS_COMPLEX { vec![T::re, T::im] } else { vec![T::re] }
}

fn values<T: Scalar>(writer: &mut dyn Write, values: &[T], single: bool) -> io::Result<()> {
    parts::<T>().into_iter().try_for_each(|part| {
        let numbers = values.iter().map(|&value| part(value));
        if single {
            element(writer, stream::SINGLE, numbers.map(|x| (x as f32).to_le_bytes()))
        } else {
            element(writer, stream::DOUBLE, numbers.map(f64::to_le_bytes))
        }
    })
}

pub(crate) fn array<T: Scalar>(
    writer: &mut dyn Write,
    array: &TensorView<'_, T>,
) -> Result<(), Cause> {
    let single = matches!(T::DTYPE, Dtype::F32 | Dtype::C32);
    let rest = parts::<T>().len() * padded(array.len().min(LIMIT) * size_of::<T::Real>());
    begin::<T>(writer, if single { SINGLE } else { DOUBLE }, array.shape(), 0, rest)?;
    Ok(values(writer, &array.reversed().values()?, single)?)
}

/// Writes a sparse matrix, which MATLAB has in double precision only.
pub(crate) fn sparse<T: Scalar>(writer: &mut dyn Write, x: &SparseTensor<T>) -> Result<(), Cause> {
    let (by_columns, count, cols) = (x.permute(&[1, 0])?, x.len(), x.shape()[1].min(LIMIT));
    let rest = padded(4 * count) + padded(4 * (cols + 1)) + parts::<T>().len() * padded(8 * count);
    begin::<T>(writer, SPARSE, x.shape(), count.max(1), rest)?;
    let mut starts: Vec<usize> = memory::zeros("writing a sparse matrix", &[cols + 1])?;
    by_columns.iter().for_each(|(index, _)| starts[index[0] + 1] += 1);
    (0..cols).for_each(|j| starts[j + 1] += starts[j]);
    integers(writer, stream::INT32, by_columns.indices().chunks(2).map(|index| index[1]))?;
    integers(writer, stream::INT32, starts.into_iter())?;
    Ok(values(writer, by_columns.values(), false)?)
}
