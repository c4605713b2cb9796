//! The values of one dataset.

use hdf5_pure::{Dataset, Datatype, DatatypeByteOrder};
use tenrail_core::{Dtype, Scalar};
use tenrail_linalg::memory;

use crate::error::{Cause, corrupt};
use crate::limits;
use crate::npy::Element;

/// About this many bytes are held beside the array while it is read.
const WINDOW: usize = 32 << 20;

/// How numbers are stored: one element, or a real and an imaginary one at these offsets.
pub(super) struct Numbers {
    element: Element,
    parts: Option<[usize; 2]>,
    size: usize,
}

impl Numbers {
    pub(super) fn of(datatype: &Datatype) -> Option<Self> {
        let plain = |kind: char, size: u32, order: &DatatypeByteOrder| {
            let order = match order {
                DatatypeByteOrder::LittleEndian => '<',
                DatatypeByteOrder::BigEndian => '>',
                _ => return None,
            };
            let element = Element::parse(&format!("{order}{kind}{size}")).ok()?;
            Some(Self { element, parts: None, size: element.size })
        };
        match datatype {
            Datatype::FixedPoint { size, byte_order, layout }
                if layout.bit_offset == 0 && u32::from(layout.bit_precision) / 8 == *size =>
            {
                plain(if layout.signed { 'i' } else { 'u' }, *size, byte_order)
            }
            Datatype::FloatingPoint { size, byte_order, layout }
                if matches!(
                    (size, layout.mantissa_size),
                    (2, 10) | (4, 23) | (8, 52) | (16, 64)
                ) =>
            {
                plain('f', *size, byte_order)
            }
            Datatype::Enumeration { base_type, .. } => Self::of(base_type),
            Datatype::Compound { size, members } if members.len() == 2 => {
                let named = |names: [&str; 3]| {
                    members
                        .iter()
                        .find(|member| names.contains(&member.name.to_lowercase().as_str()))
                };
                let (real, imaginary) = (named(["r", "re", "real"])?, named(["i", "im", "imag"])?);
                let part = Self::of(&real.datatype)
                    .filter(|part| part.parts.is_none() && real.datatype == imaginary.datatype)?;
                let (size, offsets) =
                    (*size as usize, [real, imaginary].map(|member| member.byte_offset as usize));
                let inside =
                    size <= 64 && offsets.iter().all(|at| at.saturating_add(part.size) <= size);
                inside.then_some(Self { element: part.element, parts: Some(offsets), size })
            }
            _ => None,
        }
    }

    pub(super) fn dtype(&self) -> Result<Dtype, Cause> {
        let dtype = self.element.dtype()?;
        Ok(if self.parts.is_some() { dtype.promote(Dtype::C32) } else { dtype })
    }

    fn decode<T: Scalar>(&self, mut bytes: &[u8]) -> Result<Vec<T>, Cause> {
        let count = bytes.len() / self.size;
        let Some([real, imaginary]) = self.parts else {
            return self.element.read(&mut bytes, count);
        };
        let part = |at: usize| {
            let part =
                bytes.chunks_exact(self.size).flat_map(|entry| &entry[at..at + self.element.size]);
            self.element.read::<f64>(&mut &part.copied().collect::<Vec<u8>>()[..], count)
        };
        Ok(part(real)?
            .into_iter()
            .zip(part(imaginary)?)
            .map(|(re, im)| T::from_parts(re, im))
            .collect())
    }
}

pub(super) fn sizes(sizes: Vec<u64>) -> Vec<usize> {
    sizes.into_iter().map(|n| n.try_into().unwrap_or(usize::MAX)).collect()
}

/// The shape, once it and its chunks are known to be within the limits.
pub(super) fn checked_shape(dataset: &Dataset) -> Result<Vec<usize>, Cause> {
    let (shape, size) = (sizes(dataset.shape()?), dataset.element_size()? as usize);
    for shape in [Some(shape.clone()), dataset.chunk_shape()?.map(sizes)].into_iter().flatten() {
        memory::ensure_fits::<u8>("reading an array", limits::expanded_len(&shape, size)? * size)?;
    }
    Ok(shape)
}

/// The values in the order of the file.
pub(super) fn values<T: Scalar>(dataset: &Dataset) -> Result<Vec<T>, Cause> {
    let numbers =
        Numbers::of(&dataset.datatype()?).ok_or_else(|| corrupt("an array holds no numbers"))?;
    let shape = checked_shape(dataset)?;
    let (len, rows) =
        (limits::expanded_len(&shape, size_of::<T>())?, shape.first().copied().unwrap_or(1));
    let mut values = memory::with_capacity("reading an array", len)?;
    if len > 0 {
        let chunk = dataset.chunk_shape()?.and_then(|chunk| chunk.first().copied()).unwrap_or(1);
        let step =
            (WINDOW / (len / rows * numbers.size)).max(1).next_multiple_of(chunk.max(1) as usize);
        for row in (0..rows).step_by(step) {
            values.extend(numbers.decode::<T>(&dataset.read_raw_rows(row as u64, step as u64)?)?);
        }
    }
    if values.len() != len {
        return Err(corrupt(format!("an array of {shape:?} has {} values", values.len())));
    }
    Ok(values)
}

pub(super) fn indices(dataset: &Dataset) -> Result<Vec<usize>, Cause> {
    Ok(values::<f64>(dataset)?.into_iter().map(|index| index as usize).collect())
}
