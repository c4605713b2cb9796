//! serde for whatever has a stored form. It needs the feature `serde`.
//!
//! Tensors, networks, options, reports and fitted models implement `Serialize` and `Deserialize`.
//! Any other [`Field`], such as a [`Matrix`](tenrail_linalg::Matrix), takes this module as
//! `#[serde(with = "…")]`. What is written is a versioned [`Record`], and reading it validates as
//! a constructor does.

use std::cell::Cell;
use std::collections::BTreeMap;

use serde::de::{self, Visitor};
#[doc(hidden)]
pub use serde::{Deserialize, Deserializer, Serialize, Serializer};
use tenrail_linalg::{Result, Scalar, ensure};

use super::{DEEPEST, Field, OPERATION, Record, Value};
use crate::dense::tensor::Tensor;

/// The kind of the record around a field that is no record itself.
const BARE: &str = "value";

/// Writes the stored form of `field`.
pub fn serialize<F: Field, S: Serializer>(field: &F, serializer: S) -> Result<S::Ok, S::Error> {
    let record = match field.to_value() {
        Value::Record(record) if record.kind != BARE => record,
        other => Record::new(BARE, 1).with_value(BARE, other),
    };
    RecordV1::from(record).serialize(serializer)
}

/// Reads what [`serialize`] wrote.
pub fn deserialize<'de, F: Field, D: Deserializer<'de>>(deserializer: D) -> Result<F, D::Error> {
    let field = RecordV1::deserialize(deserializer)?.into_record().and_then(|record| {
        if record.kind == BARE {
            return record.expect(BARE, 1)?.get(BARE);
        }
        F::from_value(&Value::Record(record))
    });
    field.map_err(de::Error::custom)
}

// Positional formats such as bincode know fields and variants by their order. So these three types
// never change, but for a new variant at the end.

#[derive(Serialize, Deserialize)]
#[serde(rename = "Record", deny_unknown_fields)]
struct RecordV1 {
    kind: String,
    version: u32,
    #[serde(deserialize_with = "nested")]
    fields: BTreeMap<String, ValueV1>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Value", rename_all = "snake_case")]
enum ValueV1 {
    Absent,
    Integer(i64),
    /// In decimal digits, since few formats have integers of 128 bits.
    WideInteger(String),
    Real(Number<f64>),
    Text(String),
    Float32(ArrayV1<f32>),
    Float64(ArrayV1<f64>),
    Complex64(ArrayV1<f32>),
    Complex128(ArrayV1<f64>),
    List(#[serde(deserialize_with = "nested")] Vec<ValueV1>),
    Record(RecordV1),
}

/// Row-major values. A complex one is its real part, and then its imaginary part.
#[derive(Serialize, Deserialize)]
#[serde(rename = "Array", deny_unknown_fields, bound = "R: Real")]
struct ArrayV1<R> {
    shape: Vec<usize>,
    values: Vec<Number<R>>,
}

/// Reads one level deeper, unless damaged input would overflow the stack.
fn nested<'de, V: Deserialize<'de>, D: Deserializer<'de>>(deserializer: D) -> Result<V, D::Error> {
    thread_local!(static DEPTH: Cell<usize> = const { Cell::new(0) });
    struct Restore(usize);
    impl Drop for Restore {
        fn drop(&mut self) {
            DEPTH.set(self.0);
        }
    }
    let depth = Restore(DEPTH.replace(DEPTH.get() + 1));
    if depth.0 > DEEPEST {
        return Err(de::Error::custom(format!("a record may be at most {DEEPEST} levels deep")));
    }
    V::deserialize(deserializer)
}

impl From<Record> for RecordV1 {
    fn from(Record { kind, version, fields }: Record) -> Self {
        let fields = fields.into_iter().map(|(name, value)| (name, value.into())).collect();
        Self { kind, version, fields }
    }
}

impl RecordV1 {
    fn into_record(self) -> Result<Record> {
        let Self { kind, version, fields } = self;
        let fields = fields.into_iter().map(|(name, value)| Ok((name, value.into_value()?)));
        Ok(Record { kind, version, fields: fields.collect::<Result<_>>()? })
    }
}

impl From<Value> for ValueV1 {
    fn from(value: Value) -> Self {
        match value {
            Value::Absent => Self::Absent,
            Value::Integer(n) => {
                n.try_into().map_or_else(|_| Self::WideInteger(n.to_string()), Self::Integer)
            }
            Value::Real(x) => Self::Real(Number(x)),
            Value::Text(text) => Self::Text(text),
            Value::F32(x) => Self::Float32(ArrayV1::of(&x)),
            Value::F64(x) => Self::Float64(ArrayV1::of(&x)),
            Value::C32(x) => Self::Complex64(ArrayV1::of(&x)),
            Value::C64(x) => Self::Complex128(ArrayV1::of(&x)),
            Value::List(items) => Self::List(items.into_iter().map(Self::from).collect()),
            Value::Record(record) => Self::Record(record.into()),
        }
    }
}

impl ValueV1 {
    fn into_value(self) -> Result<Value> {
        Ok(match self {
            Self::Absent => Value::Absent,
            Self::Integer(n) => Value::Integer(n.into()),
            Self::WideInteger(digits) => Value::Integer(digits.parse().map_err(|_| {
                tenrail_linalg::Error::invalid(OPERATION, format!("`{digits}` is no integer"))
            })?),
            Self::Real(Number(x)) => Value::Real(x),
            Self::Text(text) => Value::Text(text),
            Self::Float32(x) => Value::F32(x.into_tensor()?),
            Self::Float64(x) => Value::F64(x.into_tensor()?),
            Self::Complex64(x) => Value::C32(x.into_tensor()?),
            Self::Complex128(x) => Value::C64(x.into_tensor()?),
            Self::List(items) => {
                Value::List(items.into_iter().map(Self::into_value).collect::<Result<_>>()?)
            }
            Self::Record(record) => Value::Record(record.into_record()?),
        })
    }
}

impl<R: Real> ArrayV1<R> {
    fn of<T: Scalar>(x: &Tensor<T>) -> Self {
        let parts = |x: &T| [x.re(), x.im()].into_iter().take(1 + usize::from(T::IS_COMPLEX));
        let values = x.as_slice().iter().flat_map(parts).map(|x| Number(R::from_f64(x)));
        Self { shape: x.shape().to_vec(), values: values.collect() }
    }

    fn into_tensor<T: Scalar>(self) -> Result<Tensor<T>> {
        let width = 1 + usize::from(T::IS_COMPLEX);
        let is_whole = self.values.len().is_multiple_of(width);
        ensure!(is_whole, shape, OPERATION, "a complex number lacks its imaginary part");
        let entry =
            |x: &[Number<R>]| T::from_parts(x[0].0.re(), x.get(1).map_or(0.0, |x| x.0.re()));
        Tensor::from_vec(&self.shape, self.values.chunks(width).map(entry).collect())
    }
}

trait Real: Scalar + Serialize + de::DeserializeOwned {}
impl Real for f32 {}
impl Real for f64 {}

/// A number. JSON has none for NaN and infinity, so formats of text get their names.
struct Number<R>(R);

impl<R: Real> Serialize for Number<R> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() && !self.0.is_finite() {
            return serializer.collect_str(&self.0.re());
        }
        self.0.serialize(serializer)
    }
}

impl<'de, R: Real> Deserialize<'de> for Number<R> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if !deserializer.is_human_readable() {
            return R::deserialize(deserializer).map(Self);
        }
        let wide = deserializer.deserialize_any(NumberOrName)?;
        let number = R::from_f64(wide);
        if wide.is_finite() && !number.is_finite() {
            return Err(de::Error::custom(format!("{wide:e} is beyond the range of {}", R::DTYPE)));
        }
        Ok(Self(number))
    }
}

struct NumberOrName;

impl Visitor<'_> for NumberOrName {
    type Value = f64;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("a number, \"NaN\", \"inf\" or \"-inf\"")
    }

    fn visit_f64<E>(self, x: f64) -> Result<f64, E> {
        Ok(x)
    }

    fn visit_i64<E>(self, n: i64) -> Result<f64, E> {
        Ok(n as f64)
    }

    fn visit_u64<E>(self, n: u64) -> Result<f64, E> {
        Ok(n as f64)
    }

    fn visit_str<E: de::Error>(self, name: &str) -> Result<f64, E> {
        match name {
            "NaN" => Ok(f64::NAN),
            "inf" => Ok(f64::INFINITY),
            "-inf" => Ok(f64::NEG_INFINITY),
            _ => Err(E::invalid_value(de::Unexpected::Str(name), &self)),
        }
    }
}

/// Implements serde's traits for types that have a stored form.
#[doc(hidden)]
#[macro_export]
macro_rules! serde_through_record {
    (@ [$($generics:tt)*] $type:ty) => {
        impl<$($generics)*> $crate::serialized::Serialize for $type {
            fn serialize<S: $crate::serialized::Serializer>(
                &self,
                serializer: S,
            ) -> ::core::result::Result<S::Ok, S::Error> {
                $crate::serialized::serialize(self, serializer)
            }
        }

        impl<'de, $($generics)*> $crate::serialized::Deserialize<'de> for $type {
            fn deserialize<D: $crate::serialized::Deserializer<'de>>(
                deserializer: D,
            ) -> ::core::result::Result<Self, D::Error> {
                $crate::serialized::deserialize(deserializer)
            }
        }
    };
    (<T: $bound:path> $($name:ident),+) => {
        $($crate::serde_through_record!(@ [T: $bound] $name<T>);)+
    };
    ($($type:ty),+) => { $($crate::serde_through_record!(@ [] $type);)+ };
}
