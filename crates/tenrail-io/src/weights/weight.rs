//! One tensor of a model, in the type that it is stored in.

use half::{bf16, f16};
use tenrail_core::{Dtype, Result, Scalar, Tensor, TensorView, ensure};
use tenrail_linalg::memory;

use super::NAME;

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
pub(super) fn bits(dtype: &str) -> Option<usize> {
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

/// One tensor of a [`Weights`](crate::Weights) file, as it is stored.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Weight {
    dtype: String,
    shape: Vec<usize>,
    bytes: Vec<u8>,
}

impl Weight {
    /// The tensor with these little-endian bytes, in row-major order, of a type such as `"F16"` or `"I64"`.
    pub fn new(dtype: &str, shape: &[usize], bytes: Vec<u8>) -> Result<Self> {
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
    pub fn from_tensor<'a>(values: impl Into<TensorView<'a, f64>>, float: Float) -> Result<Self> {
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
    pub fn len(&self) -> usize {
        tenrail_core::shape::saturating_len(&self.shape)
    }

    /// Whether a mode has size 0.
    pub fn is_empty(&self) -> bool {
        self.bytes.is_empty()
    }

    /// The stored bytes.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The values as `T`. Floating-point types of 8 bits or fewer are refused, and so is complex for a real `T`.
    pub fn to_tensor<T: Scalar>(&self) -> Result<Tensor<T>> {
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
