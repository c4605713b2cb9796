//! Numbers as people and programs write them.

use std::io::{self, Write};

use tenrail_core::{Complex64, Dtype, Scalar};

/// The mark before the fraction. The other one, spaces and apostrophes may group thousands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Decimal {
    Point,
    Comma,
}

/// Whether a trimmed cell stands for a missing value.
pub(crate) fn is_missing(cell: &str) -> bool {
    const WORDS: [&str; 14] = [
        "", "na", "n/a", "nan", "-nan", "null", "none", "nil", "#n/a", "#na", "<na>", "missing",
        "?", "\\n",
    ];
    cell.len() <= 7 && WORDS.iter().any(|word| word.eq_ignore_ascii_case(cell))
}

/// Whether a trimmed cell is a number with either decimal mark.
pub(crate) fn is_number(cell: &str) -> bool {
    parse(cell, Decimal::Point).or_else(|| parse(cell, Decimal::Comma)).is_some()
}

/// Whether a cell is written as a complex number, if it is a number at all.
pub(crate) fn is_complex(cell: &str) -> bool {
    cell.trim_end_matches(')').ends_with(['i', 'j', 'I', 'J'])
}

/// A real number, a complex one such as `(1.5-2e-3j)`, or a truth value.
pub(crate) fn parse(cell: &str, decimal: Decimal) -> Option<Complex64> {
    if !is_complex(cell) {
        return real(cell, decimal).map(Complex64::from);
    }
    let inner = cell.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).unwrap_or(cell);
    let parts = inner.strip_suffix(['i', 'j', 'I', 'J'])?.replace(' ', "").replace("+-", "-");
    let mut signs = parts.rmatch_indices(['+', '-']).map(|(at, _)| at);
    Some(match signs.find(|&at| at > 0 && !parts[..at].ends_with(['e', 'E'])) {
        Some(at) => Complex64::new(real(&parts[..at], decimal)?, real(&parts[at..], decimal)?),
        None => Complex64::new(0.0, real(&parts, decimal)?),
    })
}

fn real(cell: &str, decimal: Decimal) -> Option<f64> {
    if (decimal == Decimal::Point || !cell.contains('.'))
        && let Ok(value) = cell.parse()
    {
        return Some(value);
    }
    if let Some(truth) = ["false", "true"].iter().position(|word| word.eq_ignore_ascii_case(cell)) {
        return Some(truth as f64);
    }
    plain(cell, decimal)?.parse().ok()
}

/// A number without a spreadsheet's dress: currency, percent, grouped or wide digits, and
/// an accountant's brackets or trailing minus.
fn plain(cell: &str, decimal: Decimal) -> Option<String> {
    let dress = |c: char| c.is_whitespace() || matches!(c, '$' | '€' | '£' | '¥');
    cell.contains(char::is_numeric).then_some(())?;
    let narrow = |c| {
        if ('！'..='～').contains(&c) { char::from((u32::from(c) - 0xfee0) as u8) } else { c }
    };
    let cell = if cell.is_ascii() { cell } else { &cell.chars().map(narrow).collect::<String>() };
    let cell = cell.trim_matches('\'').trim_matches(dress);
    let bracketed = cell
        .strip_prefix('(')
        .and_then(|rest| rest.strip_suffix(')'))
        .or_else(|| cell.strip_suffix('-'));
    let (sign, cell) = match bracketed.or_else(|| cell.strip_prefix(['-', '−', '–'])) {
        Some(rest) => ("-", rest),
        None => ("", cell.strip_prefix('+').unwrap_or(cell)),
    };
    let cell = cell.trim_matches(dress);
    let (digits, exponent) = match cell.strip_suffix('%') {
        Some(rest) => (rest.trim_end(), "-2"),
        None => cell.split_once(['e', 'E', 'd', 'D']).unwrap_or((cell, "0")),
    };
    let (mark, other) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    let (whole, fraction) = digits.split_once(mark).unwrap_or((digits, ""));
    let is_separator =
        |c: char| c == other || matches!(c, ' ' | '\'' | '’' | '\u{a0}' | '\u{202f}' | '\u{2009}');
    let groups: Vec<&str> = whole.split(is_separator).collect();
    if let [first, middle @ .., last] = &groups[..] {
        // India groups by twos, but for the last three digits.
        let grouped = (1..=3).contains(&first.len())
            && !first.starts_with('0')
            && (middle.iter().all(|g| g.len() == 3)
                || other == ',' && middle.iter().all(|g| g.len() == 2))
            && last.len() == 3;
        grouped.then_some(())?;
    }
    let whole = groups.concat();
    let only_digits = whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit());
    only_digits.then(|| format!("{sign}{whole}.{fraction}e{}", exponent.replace('−', "-")))
}

/// Writes the fewest digits that read back as the same real number in the precision of `T`.
pub(crate) fn write_real<T: Scalar>(writer: &mut dyn Write, x: f64) -> io::Result<()> {
    match T::DTYPE {
        Dtype::F32 | Dtype::C32 => write!(writer, "{:?}", x as f32),
        _ => write!(writer, "{x:?}"),
    }
}

/// Writes a number as Python reads it.
pub(crate) fn write<T: Scalar>(writer: &mut dyn Write, x: T) -> io::Result<()> {
    write_real::<T>(writer, x.re())?;
    if T::IS_COMPLEX {
        writer.write_all(if x.im().is_sign_negative() { b"-" } else { b"+" })?;
        write_real::<T>(writer, x.im().abs())?;
        writer.write_all(b"j")?;
    }
    Ok(())
}
