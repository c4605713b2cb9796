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

use std::fs::File;
use std::io::{Read, Write};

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

struct Header {
    bytes: [u8; HEADER],
    kind: u16,
    dtype: Dtype,
    body: u64,
}

impl Header {
    fn read(mut file: &File) -> Result<Self, Cause> {
        let mut bytes = [0; HEADER];
        file.read_exact(&mut bytes)?;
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
        let (body, size) = (field(16, 24), file.metadata()?.len());
        let claimed = body.saturating_add(HEADER as u64 + 4);
        if claimed != size {
            return Err(corrupt(format!("its header claims {claimed} bytes, but it has {size}")));
        }
        Ok(Self { bytes, kind: field(12, 14) as u16, dtype, body })
    }
}

pub(crate) fn dtype(file: &File) -> Result<Dtype, Cause> {
    Ok(Header::read(file)?.dtype)
}

pub(crate) fn read<T: Scalar>(mut file: &File) -> Result<Folded<T>, Cause> {
    let header = Header::read(file)?;
    let mut body: Vec<u8> =
        memory::zeros("reading a network", &[header.body.try_into().unwrap_or(usize::MAX)])?;
    let mut checksum = [0; 4];
    file.read_exact(&mut body)?;
    file.read_exact(&mut checksum)?;
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&header.bytes);
    hasher.update(&body);
    if hasher.finalize() != u32::from_le_bytes(checksum) {
        return Err(corrupt("its checksum does not match"));
    }

    let (record, used): (NetworkV1, _) =
        bincode::decode_from_slice(&body, config()).map_err(|error| corrupt(error.to_string()))?;
    let (element, mut values) = (Element::of(header.dtype), &body[used..]);
    let mut arrays = Vec::new();
    for shape in &record.arrays {
        let count = memory::checked_len("reading a network", shape)?;
        if count > values.len() / element.size {
            return Err(corrupt(format!(
                "it claims an array of {shape:?}, but {} bytes remain",
                values.len()
            )));
        }
        arrays.push(Tensor::from_vec(shape, element.read(&mut values, count)?)?);
    }
    if !values.is_empty() {
        return Err(corrupt(format!("{} bytes follow its last array", values.len())));
    }
    record.assemble(header.kind, arrays)
}

pub(crate) fn write<T: Scalar>(writer: &mut dyn Write, network: &Folded<T>) -> Result<(), Cause> {
    let (kind, record, arrays) = NetworkV1::of(network)?;
    let record =
        bincode::encode_to_vec(record, config()).map_err(|error| unsupported(error.to_string()))?;
    let body =
        record.len() + arrays.iter().map(|array| array.len() * size_of::<T>()).sum::<usize>();
    let code = DTYPES.iter().take_while(|&&dtype| dtype != T::DTYPE).count() as u16;

    let mut writer = Checksummed { writer, hasher: crc32fast::Hasher::new() };
    let fields = [MAGIC, &VERSION.to_le_bytes(), &kind.to_le_bytes(), &code.to_le_bytes()];
    writer.write_all(&[&fields.concat()[..], &(body as u64).to_le_bytes(), &record].concat())?;
    for array in arrays {
        write_values(&mut writer, &array.values()?)?;
    }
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
