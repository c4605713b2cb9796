//! The native container. All numbers are little-endian.
//!
//! | bytes | hold |
//! |---|---|
//! | 8 | the magic number |
//! | 4 | the format version |
//! | 2, 2 | the kind, and the element type |
//! | 8 | the body's length |
//! | … | the body: a bincode record, then the values of the arrays that it lists |
//! | 4 | the CRC-32 of all that precedes it |

mod record;
pub(crate) mod stored;

use std::fs::File;
use std::io::{Read, Seek, Write};

use bincode::Encode;
use tenrail_core::{Dtype, Scalar, Tensor};
use tenrail_formats::Folded;
use tenrail_linalg::memory;

use self::record::NetworkV1;
use crate::error::{Cause, corrupt, unsupported};
use crate::npy::{Element, write_values};

pub(crate) const MAGIC: &[u8] = b"\x89TNR\r\n\x1a\n";
const VERSION: u32 = 1;
const HEADER: usize = 24;
/// The element types, in the order of their codes.
const DTYPES: [Dtype; 4] = [Dtype::F32, Dtype::F64, Dtype::C32, Dtype::C64];

/// The limit bounds what a record can make the decoder allocate. The values lie outside it.
fn config() -> impl bincode::config::Config {
    bincode::config::standard().with_limit::<{ 256 << 20 }>()
}

fn code_of(dtype: Dtype) -> u16 {
    DTYPES.iter().take_while(|&&other| other != dtype).count() as u16
}

/// What the header says of the body.
struct Frame {
    bytes: [u8; HEADER],
    kind: u16,
    dtype: Dtype,
    body: u64,
}

impl Frame {
    fn of(mut file: &File) -> Result<Self, Cause> {
        file.rewind()?;
        let size = file.metadata()?.len();
        Self::read(&mut file, size)
    }

    /// Reads the header of a file of `size` bytes.
    fn read(reader: &mut dyn Read, size: u64) -> Result<Self, Cause> {
        let mut bytes = [0; HEADER];
        reader.read_exact(&mut bytes)?;
        if !bytes.starts_with(MAGIC) {
            return Err(unsupported("it is not a .tnr file"));
        }
        let field = |from: usize, to: usize| {
            bytes[from..to].iter().rev().fold(0, |n, &b| n << 8 | u64::from(b))
        };
        match field(8, 12) as u32 {
            0 => return Err(corrupt("its version is 0")),
            VERSION => {}
            found => return Err(Cause::NewerVersion { found, supported: VERSION }),
        }
        let dtype = *DTYPES
            .get(field(14, 16) as usize)
            .ok_or_else(|| corrupt("its element type is unknown"))?;
        let body = field(16, 24);
        let claimed = body.saturating_add(HEADER as u64 + 4);
        if claimed != size {
            return Err(corrupt(format!("its header claims {claimed} bytes, but it has {size}")));
        }
        Ok(Self { bytes, kind: field(12, 14) as u16, dtype, body })
    }

    /// Reads the body, and checks its sum.
    fn body(&self, reader: &mut dyn Read) -> Result<Vec<u8>, Cause> {
        let mut body: Vec<u8> =
            memory::zeros("reading a .tnr file", &[self.body.try_into().unwrap_or(usize::MAX)])?;
        let mut checksum = [0; 4];
        reader.read_exact(&mut body)?;
        reader.read_exact(&mut checksum)?;
        let mut hasher = crc32fast::Hasher::new();
        hasher.update(&self.bytes);
        hasher.update(&body);
        if hasher.finalize() != u32::from_le_bytes(checksum) {
            return Err(corrupt("its checksum does not match"));
        }
        Ok(body)
    }
}

pub(crate) fn dtype(file: &File) -> Result<Dtype, Cause> {
    Ok(Frame::of(file)?.dtype)
}

/// Whether the file holds a model or a checkpoint.
pub(crate) fn holds_record(file: &File) -> bool {
    Frame::of(file).is_ok_and(|frame| frame.kind == stored::RECORD)
}

/// Takes an array that is stored as `dtype` off the front of `values`.
fn take_array<T: Scalar>(
    values: &mut &[u8],
    dtype: Dtype,
    shape: &[usize],
) -> Result<Tensor<T>, Cause> {
    let (element, count) = (Element::of(dtype), memory::checked_len("reading a .tnr file", shape)?);
    if count > values.len() / element.size {
        let left = values.len();
        return Err(corrupt(format!("it claims an array of {shape:?}, but {left} bytes remain")));
    }
    Ok(Tensor::from_vec(shape, element.read(values, count)?)?)
}

pub(crate) fn read<T: Scalar>(mut file: &File) -> Result<Folded<T>, Cause> {
    read_body(&Frame::of(file)?, &mut file)
}

/// The bytes of a network's .tnr file.
pub fn network_to_bytes<T: Scalar>(network: &Folded<T>) -> Result<Vec<u8>, Cause> {
    let mut bytes = Vec::new();
    write(&mut bytes, network)?;
    Ok(bytes)
}

/// The network that the bytes of a .tnr file hold.
pub fn network_from_bytes<T: Scalar>(mut bytes: &[u8]) -> Result<Folded<T>, Cause> {
    let size = bytes.len() as u64;
    read_body(&Frame::read(&mut bytes, size)?, &mut bytes)
}

fn read_body<T: Scalar>(frame: &Frame, reader: &mut dyn Read) -> Result<Folded<T>, Cause> {
    if frame.kind == stored::RECORD {
        return Err(unsupported("it holds a model or a checkpoint, not an array or a network"));
    }
    let body = frame.body(reader)?;
    let (record, used): (NetworkV1, _) =
        bincode::decode_from_slice(&body, config()).map_err(|error| corrupt(error.to_string()))?;
    let mut values = &body[used..];
    let arrays = record.arrays.iter().map(|shape| take_array(&mut values, frame.dtype, shape));
    let arrays = arrays.collect::<Result<_, _>>()?;
    if !values.is_empty() {
        return Err(corrupt(format!("{} bytes follow its last array", values.len())));
    }
    record.assemble(frame.kind, arrays)
}

pub(crate) fn write<T: Scalar>(writer: &mut dyn Write, network: &Folded<T>) -> Result<(), Cause> {
    let (kind, record, arrays) = NetworkV1::of(network)?;
    let bytes = arrays.iter().map(|array| array.len() * size_of::<T>()).sum();
    write_frame(writer, (kind, T::DTYPE), &record, bytes, &|writer| {
        arrays.iter().try_for_each(|array| Ok(write_values(writer, &array.values()?)?))
    })
}

/// Writes the header, the record, the `bytes` that `values` gives, and the checksum.
fn write_frame(
    writer: &mut dyn Write,
    (kind, dtype): (u16, Dtype),
    record: &impl Encode,
    bytes: usize,
    values: &dyn Fn(&mut dyn Write) -> Result<(), Cause>,
) -> Result<(), Cause> {
    let record =
        bincode::encode_to_vec(record, config()).map_err(|error| unsupported(error.to_string()))?;
    let body = (record.len() + bytes) as u64;
    let mut writer = Checksummed { writer, hasher: crc32fast::Hasher::new() };
    let fields =
        [MAGIC, &VERSION.to_le_bytes(), &kind.to_le_bytes(), &code_of(dtype).to_le_bytes()];
    writer.write_all(&[&fields.concat()[..], &body.to_le_bytes(), &record].concat())?;
    values(&mut writer)?;
    Ok(writer.writer.write_all(&writer.hasher.finalize().to_le_bytes())?)
}

struct Checksummed<'a> {
    writer: &'a mut dyn Write,
    hasher: crc32fast::Hasher,
}

impl Write for Checksummed<'_> {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        let written = self.writer.write(bytes)?;
        self.hasher.update(&bytes[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        self.writer.flush()
    }
}
