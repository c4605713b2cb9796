//! A model or a checkpoint in the native container: a tree of named values.
//!
//! The tree is a flat list in which each node precedes its children, so that no file can make the
//! decoder recurse without a limit. The arrays' values follow the list, in its order.

use std::io::{Read, Write};

use bincode::{Decode, Encode};
use tenrail_core::{Complex32, Complex64, DEEPEST, Dtype, Record, Scalar, Tensor, Value};

use super::{DTYPES, Frame, code_of, config, take_array, write_frame};
use crate::error::{Cause, corrupt, unsupported};
use crate::npy::write_values;

/// The kind of a file that holds a record.
pub(super) const RECORD: u16 = 8;
const MOST_NODES: usize = 1 << 21;

/// A node of format version 1. A released variant never changes, and a new one goes last.
#[derive(Debug, Encode, Decode)]
enum NodeV1 {
    Absent,
    Integer(i128),
    Real(f64),
    Text(String),
    Array { dtype: u16, shape: Vec<usize> },
    List { count: usize },
    Record { kind: String, version: u32, names: Vec<String> },
}

/// The nodes of a tree, and the arrays among its values.
#[derive(Default)]
struct Flat<'a> {
    nodes: Vec<NodeV1>,
    arrays: Vec<&'a Value>,
    bytes: usize,
}

impl<'a> Flat<'a> {
    fn record(&mut self, record: &'a Record, depth: usize) -> Result<(), Cause> {
        let names = record.fields().map(|(name, _)| name.to_owned()).collect();
        let (kind, version) = (record.kind().to_owned(), record.version());
        self.nodes.push(NodeV1::Record { kind, version, names });
        record.fields().try_for_each(|(_, value)| self.value(value, depth + 1))
    }

    fn value(&mut self, value: &'a Value, depth: usize) -> Result<(), Cause> {
        if depth > DEEPEST {
            return Err(unsupported(format!("a record may be at most {DEEPEST} levels deep")));
        }
        match value {
            Value::Absent => self.nodes.push(NodeV1::Absent),
            Value::Integer(n) => self.nodes.push(NodeV1::Integer(*n)),
            Value::Real(x) => self.nodes.push(NodeV1::Real(*x)),
            Value::Text(text) => self.nodes.push(NodeV1::Text(text.clone())),
            Value::F32(x) => self.array(value, x),
            Value::F64(x) => self.array(value, x),
            Value::C32(x) => self.array(value, x),
            Value::C64(x) => self.array(value, x),
            Value::List(items) => {
                self.nodes.push(NodeV1::List { count: items.len() });
                items.iter().try_for_each(|item| self.value(item, depth + 1))?;
            }
            Value::Record(record) => self.record(record, depth)?,
            _ => return Err(unsupported("a value of the record has no .tnr form")),
        }
        Ok(())
    }

    fn array<T: Scalar>(&mut self, value: &'a Value, x: &Tensor<T>) {
        self.nodes.push(NodeV1::Array { dtype: code_of(T::DTYPE), shape: x.shape().to_vec() });
        self.arrays.push(value);
        self.bytes += size_of_val(x.as_slice());
    }
}

pub(crate) fn write(writer: &mut dyn Write, record: &Record) -> Result<(), Cause> {
    let mut flat = Flat::default();
    flat.record(record, 0)?;
    // The reader's limit counts the nodes as they lie in memory.
    if flat.nodes.len() > MOST_NODES {
        return Err(unsupported(format!(
            "a record may hold {MOST_NODES} values beside its arrays"
        )));
    }
    write_frame(writer, (RECORD, Dtype::F64), &flat.nodes, flat.bytes, &|writer| {
        Ok(flat.arrays.iter().try_for_each(|array| match array {
            Value::F32(x) => write_values(writer, x.as_slice()),
            Value::F64(x) => write_values(writer, x.as_slice()),
            Value::C32(x) => write_values(writer, x.as_slice()),
            Value::C64(x) => write_values(writer, x.as_slice()),
            _ => Ok(()),
        })?)
    })
}

/// Reads the record of a file of `size` bytes.
pub(crate) fn read(reader: &mut dyn Read, size: u64) -> Result<Record, Cause> {
    let frame = Frame::read(reader, size)?;
    if frame.kind != RECORD {
        return Err(unsupported("it holds a network, not a model or a checkpoint"));
    }
    let body = frame.body(reader)?;
    let (nodes, used): (Vec<NodeV1>, _) =
        bincode::decode_from_slice(&body, config()).map_err(|error| corrupt(error.to_string()))?;
    let (mut nodes, mut values) = (nodes.into_iter(), &body[used..]);
    match grow(&mut nodes, &mut values, 0)? {
        Value::Record(record) if nodes.len() == 0 && values.is_empty() => Ok(record),
        _ => Err(corrupt("its body is not one record")),
    }
}

fn grow(
    nodes: &mut std::vec::IntoIter<NodeV1>,
    values: &mut &[u8],
    depth: usize,
) -> Result<Value, Cause> {
    if depth > DEEPEST {
        return Err(corrupt(format!("its record is more than {DEEPEST} levels deep")));
    }
    Ok(match nodes.next().ok_or_else(|| corrupt("its record ends too early"))? {
        NodeV1::Absent => Value::Absent,
        NodeV1::Integer(n) => Value::Integer(n),
        NodeV1::Real(x) => Value::Real(x),
        NodeV1::Text(text) => Value::Text(text),
        NodeV1::Array { dtype, shape } => match DTYPES.get(usize::from(dtype)) {
            Some(Dtype::F32) => Value::F32(take_array(values, Dtype::F32, &shape)?),
            Some(Dtype::F64) => Value::F64(take_array(values, Dtype::F64, &shape)?),
            Some(Dtype::C32) => Value::C32(take_array::<Complex32>(values, Dtype::C32, &shape)?),
            Some(Dtype::C64) => Value::C64(take_array::<Complex64>(values, Dtype::C64, &shape)?),
            None => return Err(corrupt("an array's element type is unknown")),
        },
        NodeV1::List { count } => Value::List(
            (0..count).map(|_| grow(nodes, values, depth + 1)).collect::<Result<_, _>>()?,
        ),
        NodeV1::Record { kind, version, names } => {
            let mut record = Record::new(kind, version);
            for name in names {
                record = record.with_value(&name, grow(nodes, values, depth + 1)?);
            }
            Value::Record(record)
        }
    })
}

/// The bytes of the .tnr file that holds `record`.
///
/// ```
/// let record = tenrail_core::Record::new("line", 1).with("slope", &2.5);
/// let bytes = tenrail_io::record_to_bytes(&record)?;
/// assert_eq!(tenrail_io::record_from_bytes(&bytes)?, record);
/// # Ok::<(), tenrail_io::Cause>(())
/// ```
pub fn record_to_bytes(record: &Record) -> Result<Vec<u8>, Cause> {
    let mut bytes = Vec::new();
    write(&mut bytes, record)?;
    Ok(bytes)
}

/// The record that the bytes of a .tnr file hold.
pub fn record_from_bytes(mut bytes: &[u8]) -> Result<Record, Cause> {
    let size = bytes.len() as u64;
    read(&mut bytes, size)
}
