//! The header of a .npy file: a magic string, a version, and a Python dictionary literal.
//!
//! The dictionary has three fixed keys, so it is scanned rather than evaluated: nothing recurses,
//! and no size is trusted before it is checked.

use std::io::Read;

use super::element::Element;
use crate::error::{Cause, corrupt};
use crate::limits;

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";

/// What a header says of the data behind it.
#[derive(Debug)]
pub(crate) struct Header {
    pub(crate) element: Element,
    pub(crate) fortran_order: bool,
    pub(crate) shape: Vec<usize>,
    /// Where the data starts.
    pub(crate) offset: usize,
    /// The number of entries, whose bytes are known to be in the file.
    pub(crate) entries: usize,
}

impl Header {
    /// Reads the header of a file of `size` bytes, and checks that all of its data is there.
    pub(crate) fn read(reader: &mut dyn Read, size: u64) -> Result<Self, Cause> {
        let mut start = [0; 8];
        reader.read_exact(&mut start)?;
        if !start.starts_with(MAGIC) {
            return Err(corrupt("it does not start as a .npy file does"));
        }
        let width = match start[6] {
            0 => return Err(corrupt("its .npy version is 0")),
            1 => 2,
            2 | 3 => 4,
            found => return Err(Cause::NewerVersion { found: found.into(), supported: 3 }),
        };
        let mut length = [0; 4];
        reader.read_exact(&mut length[..width])?;
        let length = u32::from_le_bytes(length) as usize;
        limits::check("the length of its header", length, limits::HEADER_BYTES)?;
        let mut text = vec![0; length];
        reader.read_exact(&mut text)?;
        let (element, fortran_order, shape) = parse(&String::from_utf8_lossy(&text))?;
        limits::check_order(shape.len())?;

        let offset = start.len() + width + length;
        let present = size.saturating_sub(offset as u64);
        let entries = shape.iter().try_fold(1usize, |product, &n| product.checked_mul(n));
        match entries.zip(entries.and_then(|n| n.checked_mul(element.size))) {
            Some((entries, bytes)) if bytes as u64 <= present => {
                Ok(Self { element, fortran_order, shape, offset, entries })
            }
            _ => Err(corrupt(format!(
                "its header claims the shape {shape:?} at {} bytes an entry, but only {present} \
                 bytes follow",
                element.size
            ))),
        }
    }
}

/// The header of a C-order array, padded so that the data starts at a multiple of 64 bytes.
pub(crate) fn encode(descr: &str, shape: &[usize]) -> Vec<u8> {
    let sizes: String = shape.iter().map(|n| format!("{n}, ")).collect();
    let text = format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': ({sizes}), }}");
    let (version, width) = if text.len() < 65_000 { (1, 2) } else { (2, 4) };
    let total = (8 + width + text.len() + 1).next_multiple_of(64);
    let length = (total - 8 - width).to_le_bytes();
    let mut bytes = [MAGIC, &[version, 0], &length[..width], text.as_bytes()].concat();
    bytes.resize(total - 1, b' ');
    bytes.push(b'\n');
    bytes
}

fn parse(text: &str) -> Result<(Element, bool, Vec<usize>), Cause> {
    let bad = |key: &str| corrupt(format!("its header has no valid '{key}'"));
    let value = |key: &str| {
        let after = |quote: char| text.split_once(&format!("{quote}{key}{quote}"));
        let rest = after('\'').or_else(|| after('"')).map(|(_, rest)| rest.trim_start());
        rest.and_then(|rest| rest.strip_prefix(':')).map(str::trim_start).ok_or_else(|| bad(key))
    };

    let descr = value("descr")?;
    if descr.starts_with('[') {
        return Err(Cause::Unsupported("it holds records with named fields, not numbers".into()));
    }
    let descr = descr.strip_prefix(['\'', '"']).and_then(|rest| rest.split_once(['\'', '"']));
    let element = Element::parse(descr.ok_or_else(|| bad("descr"))?.0)?;

    let fortran_order = match value("fortran_order")? {
        order if order.starts_with("True") => true,
        order if order.starts_with("False") => false,
        _ => return Err(bad("fortran_order")),
    };

    let tuple = value("shape")?.strip_prefix('(').and_then(|rest| rest.split_once(')'));
    let sizes = tuple.ok_or_else(|| bad("shape"))?.0.trim().split_terminator(',');
    // Python 2 wrote its long integers with a trailing L.
    let shape: Result<_, _> = sizes.map(|n| n.trim().trim_end_matches('L').parse()).collect();
    Ok((element, fortran_order, shape.map_err(|_| bad("shape"))?))
}
