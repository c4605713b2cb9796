//! The elements of a .mat file: a type, a length, and data that is padded to 8 bytes.

use std::io::{self, Read};

use tenrail_core::Scalar;

use crate::error::{Cause, corrupt};
use crate::limits;
use crate::npy::Element;

pub(super) const INT8: u32 = 1;
pub(super) const INT32: u32 = 5;
pub(super) const UINT32: u32 = 6;
pub(super) const SINGLE: u32 = 7;
pub(super) const DOUBLE: u32 = 9;
pub(super) const MATRIX: u32 = 14;
pub(super) const COMPRESSED: u32 = 15;
const UTF8: u32 = 16;

/// Elements within a known number of bytes, which no length may exceed.
pub(super) struct Stream<'a> {
    reader: &'a mut dyn Read,
    left: u64,
    big_endian: bool,
}

impl<'a> Stream<'a> {
    pub(super) fn new(reader: &'a mut dyn Read, left: u64, big_endian: bool) -> Self {
        Self { reader, left, big_endian }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.left == 0
    }

    fn claim(&mut self, bytes: u64) -> Result<(), Cause> {
        let left = self.left;
        self.left = left.checked_sub(bytes).ok_or_else(|| {
            corrupt(format!("an element claims {bytes} bytes, but at most {left} follow"))
        })?;
        Ok(())
    }

    fn word(&mut self) -> Result<u32, Cause> {
        let mut bytes = [0; 4];
        self.claim(4)?;
        self.reader.read_exact(&mut bytes)?;
        Ok(if self.big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) })
    }

    /// The type and the length of a variable.
    pub(super) fn long_tag(&mut self) -> Result<(u32, u64), Cause> {
        let (kind, size) = (self.word()?, self.word()?.into());
        self.claim(size)?;
        Ok((kind, size))
    }

    /// Gives `body` the next element's type and data, and steps over whatever it leaves.
    fn element<V>(
        &mut self,
        body: impl FnOnce(u32, &mut dyn Read, usize) -> Result<V, Cause>,
    ) -> Result<V, Cause> {
        let (kind, size, padded) = match self.word()? {
            kind @ ..0x1_0000 => {
                let size = u64::from(self.word()?);
                (kind, size, size.next_multiple_of(8))
            }
            // Up to four bytes share their 8 with the tag.
            small @ ..0x5_0000 => (small & 0xffff, u64::from(small >> 16), 4),
            _ => return Err(corrupt("an element has no valid tag")),
        };
        self.claim(size)?;
        let padding = (padded - size).min(self.left);
        self.claim(padding)?;
        let mut data = (&mut *self.reader).take(size + padding);
        let value = body(kind, &mut data, size as usize)?;
        io::copy(&mut data, &mut io::sink())?;
        Ok(value)
    }

    /// Gives `body` the elements of the next one, which is an array.
    pub(super) fn within(
        &mut self,
        body: impl FnOnce(&mut Stream<'_>) -> Result<(), Cause>,
    ) -> Result<(), Cause> {
        let big_endian = self.big_endian;
        self.element(|kind, data, size| match kind {
            MATRIX => body(&mut Stream::new(data, size as u64, big_endian)),
            _ => Err(corrupt("a struct or a cell holds something else than arrays")),
        })
    }

    /// Gives `body` the type and the count of the next element's numbers.
    fn numbers<V>(
        &mut self,
        body: impl FnOnce(u32, Element, &mut dyn Read, usize) -> Result<V, Cause>,
    ) -> Result<V, Cause> {
        let order = if self.big_endian { '>' } else { '<' };
        self.element(|kind, data, size| {
            let letters = match kind {
                INT8 => "i1",
                2 | UTF8 => "u1",
                3 => "i2",
                4 | 17 => "u2",
                INT32 => "i4",
                UINT32 | 18 => "u4",
                SINGLE => "f4",
                DOUBLE => "f8",
                12 => "i8",
                13 => "u8",
                _ => return Err(corrupt(format!("numbers have the unknown type {kind}"))),
            };
            let element = Element::parse(&format!("{order}{letters}"))?;
            body(kind, element, data, size / element.size)
        })
    }

    pub(super) fn values<T: Scalar>(&mut self) -> Result<Vec<T>, Cause> {
        self.numbers(|_, element, data, count| element.read(data, count))
    }

    pub(super) fn sizes(&mut self, limit: usize) -> Result<Vec<usize>, Cause> {
        self.numbers(|_, element, data, count| {
            limits::check("the number of modes", count, limit)?;
            element.read_sizes(data, count)
        })
    }

    /// A name, or a struct's list of them.
    pub(super) fn short_bytes(&mut self) -> Result<Vec<u8>, Cause> {
        self.element(|_, data, size| {
            limits::check("the length of a name", size, limits::HEADER_BYTES)?;
            let mut bytes = vec![0; size];
            data.read_exact(&mut bytes)?;
            Ok(bytes)
        })
    }

    pub(super) fn letters(&mut self) -> Result<Vec<char>, Cause> {
        self.numbers(|kind, element, data, count| {
            let codes = element.read_sizes(data, count)?.into_iter();
            Ok(match kind {
                UTF8 => String::from_utf8_lossy(&codes.map(|code| code as u8).collect::<Vec<_>>())
                    .chars()
                    .collect(),
                _ => codes.map(|code| char::from_u32(code as u32).unwrap_or('\u{fffd}')).collect(),
            })
        })
    }
}
