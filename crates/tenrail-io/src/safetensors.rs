//! The safetensors format: the length of a JSON header, the header, and the tensors' little-endian bytes.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;

use half::{bf16, f16};
use serde_json::{Map, Value, json};
use tenrail_core::{Dtype, Scalar, Tensor, TensorView, ensure};
use tenrail_linalg::memory;

use crate::error::{Cause, corrupt};
use crate::{Error, Result};

const NAME: &str = "weights";
const METADATA: &str = "__metadata__";
/// The longest header that the format allows.
const LONGEST_HEADER: u64 = 100_000_000;

/// A floating-point type that weights are stored in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Float {
    /// Double precision.
    F64,
    /// Single precision.
    F32,
    /// Half precision.
    F16,
    /// The upper half of single precision.
    Bf16,
}

impl Float {
    /// The format's name for the type.
    pub fn name(self) -> &'static str {
        match self {
            Self::F64 => "F64",
            Self::F32 => "F32",
            Self::F16 => "F16",
            Self::Bf16 => "BF16",
        }
    }

    /// The nearest number of this type, which is infinite beyond its range.
    pub fn round(self, value: f64) -> f64 {
        match self {
            Self::F64 => value,
            Self::F32 => f64::from(value as f32),
            Self::F16 => f16::from_f64(value).to_f64(),
            Self::Bf16 => bf16::from_f64(value).to_f64(),
        }
    }
}

/// The bits in a value of each type of the format.
fn bits(dtype: &str) -> Option<usize> {
    Some(match dtype {
        "F4" => 4,
        "F6_E2M3" | "F6_E3M2" => 6,
        "BOOL" | "U8" | "I8" => 8,
        "U16" | "I16" | "F16" | "BF16" => 16,
        "U32" | "I32" | "F32" => 32,
        "U64" | "I64" | "F64" | "C64" => 64,
        _ if dtype.starts_with("F8_") => 8,
        _ => return None,
    })
}

/// One tensor of a [`Weights`] file, as it is stored.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Weight {
    dtype: String,
    shape: Vec<usize>,
    bytes: Vec<u8>,
}

impl Weight {
    /// The tensor with these little-endian bytes, in row-major order, of a type such as `"F16"` or `"I64"`.
    pub fn new(dtype: &str, shape: &[usize], bytes: Vec<u8>) -> tenrail_core::Result<Self> {
        let width = bits(dtype);
        ensure!(width.is_some(), invalid, NAME, "`{dtype}` is no type of the safetensors format");
        let needed = memory::checked_len(NAME, shape)?.checked_mul(width.unwrap_or(0));
        let len = bytes.len();
        ensure!(
            needed == len.checked_mul(8),
            shape,
            NAME,
            "{len} bytes are no {dtype} tensor of shape {shape:?}"
        );
        Ok(Self { dtype: dtype.to_owned(), shape: shape.to_vec(), bytes })
    }

    /// The values, rounded to a type. A finite value beyond its range is an error.
    pub fn from_tensor<'a>(
        values: impl Into<TensorView<'a, f64>>,
        float: Float,
    ) -> tenrail_core::Result<Self> {
        let (view, mut bytes) = (values.into(), Vec::new());
        for &value in view.values()?.iter() {
            let fits = float.round(value).is_finite() || !value.is_finite();
            ensure!(fits, out_of_range, NAME, "{value:e} is beyond the range of {}", float.name());
            match float {
                Float::F64 => bytes.extend(value.to_le_bytes()),
                Float::F32 => bytes.extend((value as f32).to_le_bytes()),
                Float::F16 => bytes.extend(f16::from_f64(value).to_le_bytes()),
                Float::Bf16 => bytes.extend(bf16::from_f64(value).to_le_bytes()),
            }
        }
        Self::new(float.name(), view.shape(), bytes)
    }

    /// The format's name for the type.
    pub fn type_name(&self) -> &str {
        &self.dtype
    }

    /// The type, if it is one of real floating-point numbers of 16 bits or more.
    pub fn float(&self) -> Option<Float> {
        [Float::F64, Float::F32, Float::F16, Float::Bf16]
            .into_iter()
            .find(|float| float.name() == self.dtype)
    }

    /// The element type that suits the values. Integers and booleans become `f64`.
    pub fn dtype(&self) -> Dtype {
        match self.dtype.as_str() {
            "F32" | "F16" | "BF16" => Dtype::F32,
            "C64" => Dtype::C32,
            _ => Dtype::F64,
        }
    }

    /// The size of each mode.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The number of entries.
    pub fn entries(&self) -> usize {
        tenrail_core::shape::saturating_len(&self.shape)
    }

    /// The stored bytes.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The values as `T`. Floating-point types of 8 bits or fewer are refused, and so is complex for a real `T`.
    pub fn to_tensor<T: Scalar>(&self) -> tenrail_core::Result<Tensor<T>> {
        let mut tensor = Tensor::zeros(&self.shape)?;
        let (bytes, values) = (&self.bytes[..], tensor.as_mut_slice());
        let real = T::from_f64;
        match self.dtype.as_str() {
            "F64" => decode(bytes, values, |b| real(f64::from_le_bytes(b))),
            "F32" => decode(bytes, values, |b| real(f32::from_le_bytes(b).into())),
            "F16" => decode(bytes, values, |b| real(f16::from_le_bytes(b).into())),
            "BF16" => decode(bytes, values, |b| real(bf16::from_le_bytes(b).into())),
            "I64" => decode(bytes, values, |b| real(i64::from_le_bytes(b) as f64)),
            "U64" => decode(bytes, values, |b| real(u64::from_le_bytes(b) as f64)),
            "I32" => decode(bytes, values, |b| real(i32::from_le_bytes(b).into())),
            "U32" => decode(bytes, values, |b| real(u32::from_le_bytes(b).into())),
            "I16" => decode(bytes, values, |b| real(i16::from_le_bytes(b).into())),
            "U16" => decode(bytes, values, |b| real(u16::from_le_bytes(b).into())),
            "I8" => decode(bytes, values, |b| real(i8::from_le_bytes(b).into())),
            "U8" | "BOOL" => decode(bytes, values, |[b]| real(b.into())),
            "C64" if T::IS_COMPLEX => decode(bytes, values, |b| {
                let part =
                    |shift: u32| f32::from_bits((u64::from_le_bytes(b) >> shift) as u32).into();
                T::from_parts(part(0), part(32))
            }),
            other => ensure!(
                false,
                invalid,
                NAME,
                "values of type {other} cannot be read as {}",
                T::DTYPE
            ),
        }
        Ok(tensor)
    }
}

fn decode<T, const WIDTH: usize>(bytes: &[u8], values: &mut [T], read: impl Fn([u8; WIDTH]) -> T) {
    values.iter_mut().zip(bytes.as_chunks().0).for_each(|(value, &bytes)| *value = read(bytes));
}

/// The content of a .safetensors file: named tensors, and text metadata.
///
/// ```
/// use tenrail_core::Tensor;
/// use tenrail_io::{Destination, Float, Weight, Weights};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("model.safetensors");
/// let mut weights = Weights::default();
/// weights.insert("bias", Weight::from_tensor(&Tensor::from(vec![0.5, 2.0]), Float::Bf16)?)?;
/// Destination::new(&path)?.write_weights(&weights)?;
/// assert_eq!(Weights::read(&path)?, weights);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Weights {
    tensors: BTreeMap<String, Weight>,
    metadata: BTreeMap<String, String>,
}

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
        tensors.sort_by_key(|(_, weight)| std::cmp::Reverse(bits(&weight.dtype)));
        let (mut header, mut reached) = (Map::new(), 0);
        if !self.metadata.is_empty() {
            header.insert(METADATA.into(), json!(self.metadata));
        }
        for (name, Weight { dtype, shape, bytes }) in &tensors {
            let offsets = [reached, reached + bytes.len()];
            header.insert(
                (*name).into(),
                json!({ "dtype": dtype, "shape": shape, "data_offsets": offsets }),
            );
            reached = offsets[1];
        }
        let mut header = Value::Object(header).to_string().into_bytes();
        header.resize(header.len().next_multiple_of(8), b' ');
        writer.write_all(&(header.len() as u64).to_le_bytes())?;
        writer.write_all(&header)?;
        tensors.iter().try_for_each(|(_, weight)| Ok(writer.write_all(&weight.bytes)?))
    }

    /// The tensors, in the order of their names.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &Weight)> {
        self.tensors.iter().map(|(name, weight)| (name.as_str(), weight))
    }

    /// The tensor of this name.
    pub fn get(&self, name: &str) -> Option<&Weight> {
        self.tensors.get(name)
    }

    /// Adds a tensor under a name that is not taken.
    pub fn insert(&mut self, name: &str, weight: Weight) -> tenrail_core::Result<()> {
        ensure!(
            name != METADATA && !self.tensors.contains_key(name),
            invalid,
            NAME,
            "the name `{name}` is taken"
        );
        self.tensors.insert(name.to_owned(), weight);
        Ok(())
    }

    /// Takes out the tensor of this name.
    pub fn remove(&mut self, name: &str) -> Option<Weight> {
        self.tensors.remove(name)
    }

    /// The metadata.
    pub fn metadata(&self) -> &BTreeMap<String, String> {
        &self.metadata
    }

    /// The metadata, to change.
    pub fn metadata_mut(&mut self) -> &mut BTreeMap<String, String> {
        &mut self.metadata
    }

    /// The bytes of all tensors.
    pub fn bytes(&self) -> usize {
        self.tensors.values().map(|weight| weight.bytes.len()).sum()
    }

    /// The entries of all tensors.
    pub fn parameters(&self) -> usize {
        self.tensors.values().map(Weight::entries).sum()
    }
}

/// Whether a file that starts with these bytes is of this format.
pub(crate) fn is_start(start: &[u8]) -> bool {
    matches!(start.split_first_chunk(), Some((len, [b'{', ..])) if (2..=LONGEST_HEADER).contains(&u64::from_le_bytes(*len)))
}

/// A JSON list of sizes.
pub(crate) fn sizes(list: &Value) -> Option<Vec<usize>> {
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
