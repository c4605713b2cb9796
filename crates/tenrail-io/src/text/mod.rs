//! Text in any encoding, and the numbers in it.

pub(crate) mod number;

use std::fs::File;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::error::{Cause, corrupt};

/// How letters are stored.
enum Units {
    Bytes,
    Marked(&'static Encoding),
    Utf32 { big_endian: bool },
}

/// By the byte-order mark or, since a table is mostly ASCII, by where the zero bytes lie.
fn units(bytes: &[u8]) -> Units {
    let start = &bytes[..bytes.len().min(4096)];
    let zeros = |first| start.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    match start {
        [0xff, 0xfe, 0, 0, ..] | [1..=255, 0, 0, 0, 1..=255, 0, 0, 0, ..] => {
            Units::Utf32 { big_endian: false }
        }
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=255, 0, 0, 0, 1..=255, ..] => {
            Units::Utf32 { big_endian: true }
        }
        _ => match Encoding::for_bom(start) {
            Some((encoding, _)) if encoding != UTF_8 => Units::Marked(encoding),
            _ if 4 * zeros(1) > start.len() && 8 * zeros(0) < zeros(1) => Units::Marked(UTF_16LE),
            _ if 4 * zeros(0) > start.len() && 8 * zeros(1) < zeros(0) => Units::Marked(UTF_16BE),
            _ => Units::Bytes,
        },
    }
}

/// Whether a file that starts so is text.
pub(crate) fn is_text(start: &[u8]) -> bool {
    let binary = |&byte: &u8| matches!(byte, 0..=8 | 14..=25 | 28..=30);
    // A stray one may lie in a cell.
    let count = start.iter().filter(|byte| binary(byte)).count();
    !matches!(units(start), Units::Bytes) || count <= usize::from(start.len() > 32)
}

/// A file's text, and the code page that was guessed if it is not Unicode.
pub(crate) fn read(file: &File) -> Result<(String, Option<&'static str>), Cause> {
    let (mut text, guess) = decode(crate::bytes::contents(file)?)?;
    // DOS ended text with Ctrl-Z. Marks also stand where two files were joined.
    text.truncate(text.trim_end_matches('\u{1a}').len());
    if text.contains('\u{feff}') {
        text.retain(|letter| letter != '\u{feff}');
    }
    Ok((text, guess))
}

fn decode(bytes: Vec<u8>) -> Result<(String, Option<&'static str>), Cause> {
    let invalid = |name: &str| corrupt(format!("it starts as {name} text, but does not go on so"));
    match units(&bytes) {
        Units::Utf32 { big_endian } => {
            let (units, rest) = bytes.as_chunks();
            let code = if big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
            let text: Option<String> =
                units.iter().map(|&unit| char::from_u32(code(unit))).collect();
            Ok((text.filter(|_| rest.is_empty()).ok_or_else(|| invalid("UTF-32"))?, None))
        }
        Units::Marked(encoding) => {
            let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes);
            Ok((text.ok_or_else(|| invalid("UTF-16"))?.into_owned(), None))
        }
        Units::Bytes => String::from_utf8(bytes).map(|text| (text, None)).or_else(|error| {
            let bytes = error.as_bytes();
            let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
            let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
            let sample = bytes.len().min(error.utf8_error().valid_up_to() + (1 << 20));
            detector.feed(&bytes[..sample], sample == bytes.len());
            let encoding = detector.guess(None, Utf8Detection::Deny);
            Ok((encoding.decode_without_bom_handling(bytes).0.into_owned(), Some(encoding.name())))
        }),
    }
}

/// The lines that are not blank, trimmed and numbered from 1, whatever ends them.
pub(crate) fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let all = text.split('\n').flat_map(|line| line.trim_end_matches('\r').split('\r'));
    (1..).zip(all.map(str::trim)).filter(|(_, line)| !line.is_empty())
}
