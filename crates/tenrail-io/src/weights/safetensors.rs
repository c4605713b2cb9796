//! The safetensors format: the length of a JSON header, the header, and the tensors' little-endian bytes.

use std::io::Write;
use std::path::Path;

use serde_json::{Map, Value, json};
use tenrail_core::{Dtype, Scalar, TensorView};
use tenrail_linalg::memory;

use super::weight::bits;
use super::{METADATA, NAME, Weight, Weights};
use crate::error::{Cause, Error, Result, corrupt};

/// The longest header that the format allows.
const LONGEST_HEADER: u64 = 100_000_000;

impl Weights {
    /// Reads a whole file. Its header must account for every byte. The format has no checksum, so a changed value
    /// goes unnoticed.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let attempt = || -> Result<Self, Cause> {
            let len = usize::try_from(std::fs::metadata(path)?.len()).unwrap_or(usize::MAX);
            // The file, and a copy of each tensor.
            memory::ensure_fits::<[u8; 2]>(NAME, len)?;
            Self::parse(&std::fs::read(path)?)
        };
        attempt().map_err(|cause| Error::reading(path, cause))
    }

    /// Whether the file is named .safetensors, or starts like one.
    pub fn recognizes(path: impl AsRef<Path>) -> bool {
        let (path, mut start) = (path.as_ref(), [0; 9]);
        let mut read = || std::io::Read::read_exact(&mut std::fs::File::open(path)?, &mut start);
        let named =
            path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("safetensors"));
        named || (path.is_file() && read().is_ok() && is_start(&start))
    }

    pub(crate) fn parse(file: &[u8]) -> Result<Self, Cause> {
        let (len, rest) = file.split_first_chunk().ok_or_else(|| corrupt("it ends too early"))?;
        if !is_start(file) {
            return Err(corrupt("it does not start with a safetensors header"));
        }
        let parts = rest.split_at_checked(u64::from_le_bytes(*len) as usize);
        let (header, data) = parts.ok_or_else(|| corrupt("it ends within its header"))?;
        let header: Map<String, Value> = serde_json::from_slice(header)
            .map_err(|error| corrupt(format!("its header is no JSON object: {error}")))?;
        let (mut weights, mut entries) = (Self::default(), Vec::new());
        for (name, entry) in &header {
            if name == METADATA {
                let metadata = serde_json::from_value::<Option<_>>(entry.clone());
                weights.metadata = metadata
                    .map_err(|_| corrupt("its metadata is not all text"))?
                    .unwrap_or_default();
                continue;
            }
            let described =
                (entry["dtype"].as_str(), sizes(&entry["shape"]), sizes(&entry["data_offsets"]));
            let (Some(dtype), Some(shape), Some(&[start, end])) =
                (described.0, described.1, described.2.as_deref())
            else {
                return Err(corrupt(format!("`{name}` lacks its type, shape or place")));
            };
            entries.push((start, end, name, dtype, shape));
        }
        entries.sort();
        let mut reached = 0;
        for (start, end, name, dtype, shape) in entries {
            if start != reached {
                return Err(corrupt(format!("`{name}` overlaps another tensor, or leaves a gap")));
            }
            let bytes =
                data.get(start..end).ok_or_else(|| corrupt(format!("it ends within `{name}`")))?;
            let weight = Weight::new(dtype, &shape, bytes.to_vec())
                .map_err(|error| corrupt(format!("`{name}`: {error}")))?;
            weights.tensors.insert(name.clone(), weight);
            reached = end;
        }
        if reached != data.len() {
            return Err(corrupt(format!("{} bytes follow its last tensor", data.len() - reached)));
        }
        Ok(weights)
    }

    /// Writes the widest types first, so that every tensor is aligned.
    pub(crate) fn write(&self, writer: &mut impl Write) -> Result<(), Cause> {
        let mut tensors: Vec<_> = self.iter().collect();
        tensors.sort_by_key(|(_, weight)| std::cmp::Reverse(bits(weight.type_name())));
        let (mut header, mut reached) = (Map::new(), 0);
        if !self.metadata.is_empty() {
            header.insert(METADATA.into(), json!(self.metadata));
        }
        for (name, weight) in &tensors {
            let offsets = [reached, reached + weight.as_bytes().len()];
            header.insert(
                (*name).into(),
                json!({ "dtype": weight.type_name(), "shape": weight.shape(), "data_offsets": offsets }),
            );
            reached = offsets[1];
        }
        let mut header = Value::Object(header).to_string().into_bytes();
        header.resize(header.len().next_multiple_of(8), b' ');
        writer.write_all(&(header.len() as u64).to_le_bytes())?;
        writer.write_all(&header)?;
        tensors.iter().try_for_each(|(_, weight)| Ok(writer.write_all(weight.as_bytes())?))
    }
}

/// Whether a file that starts with these bytes is of this format.
pub(crate) fn is_start(start: &[u8]) -> bool {
    matches!(start.split_first_chunk(), Some((len, [b'{', ..])) if (2..=LONGEST_HEADER).contains(&u64::from_le_bytes(*len)))
}

/// A JSON list of sizes.
pub(super) fn sizes(list: &Value) -> Option<Vec<usize>> {
    list.as_array()?.iter().map(|size| size.as_u64()?.try_into().ok()).collect()
}

/// Writes one array, under the name `array`.
pub(crate) fn write_array<T: Scalar>(
    writer: &mut impl Write,
    array: &TensorView<'_, T>,
) -> Result<(), Cause> {
    let dtype = match T::DTYPE {
        Dtype::F32 => "F32",
        Dtype::F64 => "F64",
        Dtype::C32 => "C64",
        Dtype::C64 => {
            return Err(crate::error::unsupported(
                "safetensors has no type for complex128; use .npy",
            ));
        }
    };
    let mut bytes: Vec<u8> = bytemuck::cast_slice(&array.values()?).to_vec();
    if cfg!(target_endian = "big") {
        bytes.chunks_mut(size_of::<T::Real>()).for_each(<[u8]>::reverse);
    }
    let mut weights = Weights::default();
    weights.insert("array", Weight::new(dtype, array.shape(), bytes)?)?;
    weights.write(writer)
}
