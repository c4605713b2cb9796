//! What a model or a checkpoint stores: named values under a kind and a version.
//!
//! A record is separate from the type's private fields, so those can change while old files open.

#[cfg(feature = "serde")]
pub mod serialized;

use std::collections::BTreeMap;

use tenrail_linalg::{Complex32, Complex64, Dtype, Error, Matrix, Result, Scalar, ensure};

use crate::dense::tensor::Tensor;

pub(crate) const OPERATION: &str = "stored record";
/// How deep lists and records may lie in each other, so that no input overflows a reader's stack.
#[doc(hidden)]
pub const DEEPEST: usize = 64;

/// Without the feature `serde`, a stored form gives no more.
#[cfg(not(feature = "serde"))]
#[doc(hidden)]
#[macro_export]
macro_rules! serde_through_record {
    ($($types:tt)+) => {};
}

/// A value in a [`Record`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant holds what it is named for")]
pub enum Value {
    Absent,
    Integer(i128),
    Real(f64),
    Text(String),
    F32(Tensor<f32>),
    F64(Tensor<f64>),
    C32(Tensor<Complex32>),
    C64(Tensor<Complex64>),
    List(Vec<Value>),
    Record(Record),
}

/// Named values, with the kind of thing that they describe and the version of their layout.
///
/// ```
/// # use tenrail_core::Record;
/// let record = Record::new("line", 1).with("slope", &2.5).with("ranks", &vec![3usize, 4]);
/// assert_eq!(record.expect("line", 1)?.get::<Vec<usize>>("ranks")?, [3, 4]);
/// assert!(record.get::<String>("slope").is_err());
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Record {
    kind: String,
    version: u32,
    fields: BTreeMap<String, Value>,
}

impl Record {
    /// A record with no fields.
    pub fn new(kind: impl Into<String>, version: u32) -> Self {
        Self { kind: kind.into(), version, fields: BTreeMap::new() }
    }

    /// Adds or replaces a field.
    pub fn with(self, name: &str, field: &impl Field) -> Self {
        self.with_value(name, field.to_value())
    }

    /// Adds or replaces a field, without a copy.
    pub fn with_value(mut self, name: &str, value: Value) -> Self {
        self.fields.insert(name.to_owned(), value);
        self
    }

    /// What the record describes.
    pub fn kind(&self) -> &str {
        &self.kind
    }

    /// The version of the layout.
    pub fn version(&self) -> u32 {
        self.version
    }

    /// The fields, in the order of their names.
    pub fn fields(&self) -> impl ExactSizeIterator<Item = (&str, &Value)> {
        self.fields.iter().map(|(name, value)| (name.as_str(), value))
    }

    /// The record itself, if it is of this kind and no newer than `version`.
    pub fn expect(&self, kind: &str, version: u32) -> Result<&Self> {
        let Self { kind: found, version: stored, .. } = self;
        ensure!(found == kind, invalid, OPERATION, "it holds a `{found}`, not a `{kind}`");
        ensure!(
            *stored <= version,
            invalid,
            OPERATION,
            "this `{kind}` of version {stored} needs a newer tenrail, as this one reads {version}"
        );
        Ok(self)
    }

    /// A field. One that is missing reads as `None` for an `Option`, and is an error otherwise.
    pub fn get<F: Field>(&self, name: &str) -> Result<F> {
        F::from_value(self.fields.get(name).unwrap_or(&Value::Absent)).map_err(|error| {
            let detail = error.to_string();
            let detail = detail.strip_prefix("stored record: ").unwrap_or(&detail);
            Error::invalid(OPERATION, format!("`{name}` of the `{}`: {detail}", self.kind))
        })
    }
}

/// What can be a field of a [`Record`]. Reading validates as a constructor does.
pub trait Field: Sized {
    /// The stored form.
    fn to_value(&self) -> Value;
    /// The way back, with identical bits.
    fn from_value(value: &Value) -> Result<Self>;
}

/// What is stored as a record of its own. It can also be a field of another.
pub trait Stored: Sized {
    /// The stored form.
    fn to_record(&self) -> Record;
    /// The way back, with identical bits. It validates as a constructor does.
    fn from_record(record: &Record) -> Result<Self>;
}

/// Implements [`Stored`] at version 1, for a struct whose record has a value for each field.
///
/// The names in quotes are the record's, and never change. Reading ends in the function after `=>`,
/// which validates. It gets the struct or, after `new`, the fields in their order.
#[doc(hidden)]
#[macro_export]
macro_rules! stored {
    ($type:ty, $kind:expr, { $($name:literal: $field:ident),+ $(,)? } => $($read:tt)+) => {
        impl $crate::Stored for $type {
            fn to_record(&self) -> $crate::Record {
                $crate::Record::new($kind, 1)$(.with($name, &self.$field))+
            }

            fn from_record(record: &$crate::Record) -> $crate::Result<Self> {
                record.expect($kind, 1)?;
                $(let $field = record.get($name)?;)+
                $crate::stored!(@read [$($field),+] $($read)+)
            }
        }
    };
    (@read [$($field:ident),+] new) => { Self::new($($field),+) };
    (@read [$($field:ident),+] $checked:path) => { $checked(Self { $($field),+ }) };
}

impl Stored for Record {
    fn to_record(&self) -> Record {
        self.clone()
    }

    fn from_record(record: &Record) -> Result<Self> {
        Ok(record.clone())
    }
}

impl<S: Stored> Field for S {
    fn to_value(&self) -> Value {
        Value::Record(self.to_record())
    }

    fn from_value(value: &Value) -> Result<Self> {
        match value {
            Value::Record(record) => Self::from_record(record),
            other => Err(mismatch(other, "a record")),
        }
    }
}

fn mismatch(found: &Value, wanted: &str) -> Error {
    let found = match found {
        Value::Absent => "nothing",
        Value::Integer(_) => "an integer",
        Value::Real(_) => "a real number",
        Value::Text(_) => "text",
        Value::F32(_) => "an array of float32",
        Value::F64(_) => "an array of float64",
        Value::C32(_) => "an array of complex64",
        Value::C64(_) => "an array of complex128",
        Value::List(_) => "a list",
        Value::Record(_) => "a record",
    };
    Error::invalid(OPERATION, format!("expected {wanted}, but found {found}"))
}

macro_rules! integer_fields {
    ($($integer:ty),+) => {$(
        impl Field for $integer {
            fn to_value(&self) -> Value {
                Value::Integer(*self as i128)
            }

            fn from_value(value: &Value) -> Result<Self> {
                let &Value::Integer(n) = value else { return Err(mismatch(value, "an integer")) };
                n.try_into().map_err(|_| Error::invalid(OPERATION, format!("{n} is out of range")))
            }
        }
    )+};
}

integer_fields!(u8, u32, u64, usize, i32, i64);

impl Field for bool {
    fn to_value(&self) -> Value {
        Value::Integer(i128::from(*self))
    }

    fn from_value(value: &Value) -> Result<Self> {
        match value {
            Value::Integer(n @ (0 | 1)) => Ok(*n == 1),
            other => Err(mismatch(other, "0 or 1")),
        }
    }
}

impl Field for f64 {
    fn to_value(&self) -> Value {
        Value::Real(*self)
    }

    fn from_value(value: &Value) -> Result<Self> {
        match value {
            Value::Real(x) => Ok(*x),
            other => Err(mismatch(other, "a real number")),
        }
    }
}

impl Field for String {
    fn to_value(&self) -> Value {
        Value::Text(self.clone())
    }

    fn from_value(value: &Value) -> Result<Self> {
        match value {
            Value::Text(text) => Ok(text.clone()),
            other => Err(mismatch(other, "text")),
        }
    }
}

/// The option that a stored name stands for.
#[doc(hidden)]
pub fn named_option<V: Copy>(options: &[(&str, V)], name: &str) -> Result<V> {
    let found = options.iter().find(|option| option.0 == name).map(|option| option.1);
    found.ok_or_else(|| Error::invalid(OPERATION, format!("`{name}` is no known option")))
}

impl<F: Field> Field for Option<F> {
    fn to_value(&self) -> Value {
        self.as_ref().map_or(Value::Absent, F::to_value)
    }

    fn from_value(value: &Value) -> Result<Self> {
        (!matches!(value, Value::Absent)).then(|| F::from_value(value)).transpose()
    }
}

impl<F: Field> Field for Vec<F> {
    fn to_value(&self) -> Value {
        Value::List(self.iter().map(F::to_value).collect())
    }

    fn from_value(value: &Value) -> Result<Self> {
        match value {
            Value::List(items) => items.iter().map(F::from_value).collect(),
            other => Err(mismatch(other, "a list")),
        }
    }
}

impl<T: Scalar> Field for Tensor<T> {
    fn to_value(&self) -> Value {
        match T::DTYPE {
            Dtype::F32 => Value::F32(self.map(T::cast)),
            Dtype::F64 => Value::F64(self.map(T::cast)),
            Dtype::C32 => Value::C32(self.map(T::cast)),
            Dtype::C64 => Value::C64(self.map(T::cast)),
        }
    }

    fn from_value(value: &Value) -> Result<Self> {
        match (value, T::DTYPE) {
            (Value::F32(x), Dtype::F32) => Ok(x.map(Scalar::cast)),
            (Value::F64(x), Dtype::F64) => Ok(x.map(Scalar::cast)),
            (Value::C32(x), Dtype::C32) => Ok(x.map(Scalar::cast)),
            (Value::C64(x), Dtype::C64) => Ok(x.map(Scalar::cast)),
            (other, dtype) => Err(mismatch(other, &format!("an array of {dtype}"))),
        }
    }
}

impl<T: Scalar> Field for Matrix<T> {
    fn to_value(&self) -> Value {
        Tensor::from(self.clone()).to_value()
    }

    fn from_value(value: &Value) -> Result<Self> {
        let tensor = Tensor::from_value(value)?;
        let order = tensor.order();
        ensure!(order == 2, shape, OPERATION, "expected a matrix, but found {order} modes");
        tensor.into_matrix(1)
    }
}
