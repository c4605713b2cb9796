//! NumPy's numeric types, in either byte order, and their conversion to a [`Scalar`].

use std::io::Read;

use tenrail_linalg::{Dtype, Scalar, memory, pow2};

use crate::error::{Cause, corrupt, unsupported};

/// The type of an array's entries in a file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Element {
    /// NumPy's letter: `b`, `u`, `i`, `f` or `c` for numbers, and `U` or `S` for text.
    kind: char,
    /// Bytes an entry.
    pub(crate) size: usize,
    big_endian: bool,
}

impl Element {
    /// Parses a description such as `<f8`.
    pub(crate) fn parse(descr: &str) -> Result<Self, Cause> {
        let big_endian = match descr.chars().next() {
            Some('>') => true,
            Some('<') => false,
            _ => cfg!(target_endian = "big"),
        };
        let mut rest = descr.trim_start_matches(['<', '>', '|', '=']).chars();
        let (kind, size) = match (rest.next(), rest.as_str().parse::<usize>()) {
            (Some('O'), _) => {
                return Err(unsupported("it holds pickled Python objects, which are never loaded"));
            }
            (Some(kind @ 'b'), Ok(size @ 1))
            | (Some(kind @ ('u' | 'i')), Ok(size @ (1 | 2 | 4 | 8)))
            | (Some(kind @ 'f'), Ok(size @ (2 | 4 | 8 | 16)))
            | (Some(kind @ 'c'), Ok(size @ (8 | 16 | 32)))
            | (Some(kind @ 'S'), Ok(size)) => (kind, size),
            (Some('U'), Ok(letters)) => ('U', letters.saturating_mul(4)),
            _ => {
                let descr: String = descr.chars().take(20).collect();
                return Err(unsupported(format!(
                    "its entries, of type {descr:?}, are not numbers"
                )));
            }
        };
        Ok(Self { kind, size, big_endian })
    }

    /// The little-endian form of one of our types.
    pub(crate) fn of(dtype: Dtype) -> Self {
        let (kind, size) = match dtype {
            Dtype::F32 => ('f', 4),
            Dtype::F64 => ('f', 8),
            Dtype::C32 => ('c', 8),
            Dtype::C64 => ('c', 16),
        };
        Self { kind, size, big_endian: false }
    }

    /// The description that [`parse`](Self::parse) reads, for a number.
    pub(crate) fn descr(self) -> String {
        format!("{}{}{}", if self.big_endian { '>' } else { '<' }, self.kind, self.size)
    }

    /// The type that entries are read as, unless another is asked for.
    pub(crate) fn dtype(self) -> Result<Dtype, Cause> {
        match (self.kind, self.size) {
            ('U' | 'S', _) => Err(unsupported("it holds text, not numbers")),
            ('f', 2 | 4) => Ok(Dtype::F32),
            ('c', 8) => Ok(Dtype::C32),
            ('c', _) => Ok(Dtype::C64),
            _ => Ok(Dtype::F64),
        }
    }

    pub(crate) fn is_text(self) -> bool {
        matches!(self.kind, 'U' | 'S')
    }

    pub(crate) fn is_integer(self) -> bool {
        matches!(self.kind, 'b' | 'u' | 'i')
    }

    /// Whether the bytes in the file are a `T` as it lies in memory.
    pub(crate) fn is_native<T: Scalar>(self) -> bool {
        self == Self { big_endian: cfg!(target_endian = "big"), ..Self::of(T::DTYPE) }
    }

    /// Reads and converts `count` entries.
    pub(crate) fn read<T: Scalar>(
        self,
        reader: &mut dyn Read,
        count: usize,
    ) -> Result<Vec<T>, Cause> {
        let mut values: Vec<T> = memory::zeros("reading an array", &[count])?;
        self.read_into(reader, &mut values)?;
        Ok(values)
    }

    /// Reads and converts as many entries as `values` holds.
    pub(crate) fn read_into<T: Scalar>(
        self,
        reader: &mut dyn Read,
        values: &mut [T],
    ) -> Result<(), Cause> {
        const BATCH: usize = 4096;
        if self.dtype()?.is_complex() && !T::IS_COMPLEX {
            return Err(unsupported("it holds complex numbers, where real ones are needed"));
        }
        if self.is_native::<T>() {
            return Ok(reader.read_exact(bytemuck::cast_slice_mut(values))?);
        }
        let parts = if self.kind == 'c' { 2 } else { 1 };
        let mut bytes = vec![0; values.len().min(BATCH) * self.size];
        let mut reals = Vec::new();
        for batch in values.chunks_mut(BATCH) {
            let bytes = &mut bytes[..batch.len() * self.size];
            reader.read_exact(bytes)?;
            self.decode(bytes, self.size / parts, &mut reals);
            for (value, parts) in batch.iter_mut().zip(reals.chunks_exact(parts)) {
                *value = T::from_parts(parts[0], parts.get(1).copied().unwrap_or(0.0));
            }
        }
        Ok(())
    }

    /// Reads `count` whole numbers, none negative, with all their digits.
    pub(crate) fn read_sizes(
        self,
        reader: &mut dyn Read,
        count: usize,
    ) -> Result<Vec<usize>, Cause> {
        if !matches!(self.kind, 'i' | 'u') {
            return Err(corrupt("a list of sizes or modes does not hold integers"));
        }
        memory::ensure_fits::<usize>("reading an array", count)?;
        let sizes = (0..count).map(|_| {
            let mut bytes = [0; 8];
            reader.read_exact(&mut bytes[..self.size])?;
            if self.big_endian {
                bytes[..self.size].reverse();
            }
            let negative = self.kind == 'i' && bytes[self.size - 1] >= 0x80;
            let size = usize::try_from(u64::from_le_bytes(bytes)).ok().filter(|_| !negative);
            size.ok_or_else(|| corrupt("a size or a mode is negative or too large"))
        });
        sizes.collect()
    }

    /// Reads one string.
    pub(crate) fn read_text(self, reader: &mut dyn Read) -> Result<String, Cause> {
        if !self.is_text() || self.size > 1 << 24 {
            return Err(corrupt("a name is not a short string"));
        }
        let mut bytes = vec![0; self.size];
        reader.read_exact(&mut bytes)?;
        let code = if self.big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
        let letter = |&unit| char::from_u32(code(unit)).unwrap_or(char::REPLACEMENT_CHARACTER);
        let text: String = match self.kind {
            'U' => bytes.as_chunks().0.iter().map(letter).collect(),
            _ => String::from_utf8_lossy(&bytes).into_owned(),
        };
        Ok(text.trim_end_matches('\0').to_owned())
    }

    /// Decodes real numbers of `width` bytes each.
    fn decode(self, bytes: &mut [u8], width: usize, reals: &mut Vec<f64>) {
        fn each<const N: usize>(bytes: &[u8], reals: &mut Vec<f64>, f: impl Fn([u8; N]) -> f64) {
            reals.clear();
            reals.extend(bytes.as_chunks().0.iter().map(|&number| f(number)));
        }
        if self.big_endian {
            bytes.chunks_exact_mut(width).for_each(<[u8]>::reverse);
        }
        match (self.kind, width) {
            ('b', _) => each(bytes, reals, |[b]| f64::from(b != 0)),
            ('u', 1) => each(bytes, reals, |[b]| b.into()),
            ('u', 2) => each(bytes, reals, |b| u16::from_le_bytes(b).into()),
            ('u', 4) => each(bytes, reals, |b| u32::from_le_bytes(b).into()),
            ('u', _) => each(bytes, reals, |b| u64::from_le_bytes(b) as f64),
            ('i', 1) => each(bytes, reals, |b| i8::from_le_bytes(b).into()),
            ('i', 2) => each(bytes, reals, |b| i16::from_le_bytes(b).into()),
            ('i', 4) => each(bytes, reals, |b| i32::from_le_bytes(b).into()),
            ('i', _) => each(bytes, reals, |b| i64::from_le_bytes(b) as f64),
            (_, 2) => each(bytes, reals, |b| half::f16::from_le_bytes(b).into()),
            (_, 4) => each(bytes, reals, |b| f32::from_le_bytes(b).into()),
            (_, 8) => each(bytes, reals, f64::from_le_bytes),
            _ => each(bytes, reals, |b| long_double(u128::from_le_bytes(b))),
        }
    }
}

/// A C `long double`. The file does not say which kind it is, so, as in NumPy, it is taken to be
/// this machine's: 80-bit extended precision on x86, and IEEE quadruple precision elsewhere.
fn long_double(bits: u128) -> f64 {
    let (top, significand) = if cfg!(any(target_arch = "x86", target_arch = "x86_64")) {
        ((bits >> 64) as u16, bits as u64)
    } else {
        ((bits >> 112) as u16, (bits >> 49) as u64 | 1 << 63)
    };
    let magnitude = match top & 0x7fff {
        0 => 0.0,
        0x7fff if significand << 1 == 0 => f64::INFINITY,
        0x7fff => f64::NAN,
        biased => pow2::scale(significand as f64, i64::from(biased) - 16383 - 63),
    };
    if top >> 15 == 1 { -magnitude } else { magnitude }
}

/// Writes values as little-endian bytes.
pub(crate) fn write<T: Scalar>(
    writer: &mut dyn std::io::Write,
    values: &[T],
) -> std::io::Result<()> {
    let bytes: &[u8] = bytemuck::cast_slice(values);
    if cfg!(target_endian = "little") {
        return writer.write_all(bytes);
    }
    bytes
        .chunks_exact(size_of::<T::Real>())
        .try_for_each(|number| writer.write_all(&number.iter().rev().copied().collect::<Vec<_>>()))
}
