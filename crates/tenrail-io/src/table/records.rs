//! Text as rows of cells, and the choice of the delimiter.

use std::borrow::Cow;
use std::collections::BTreeMap;

use crate::error::{Cause, unsupported};
use crate::text::number::{is_missing, is_number};

/// The rows that decide the delimiter, and the kind of each column.
pub(super) const SAMPLE: usize = 1000;
/// Stands for any run of spaces and tabs.
pub(super) const SPACES: u8 = b' ';
/// Stands for no delimiter: each line is one cell.
pub(super) const NONE: u8 = b'\n';

#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Cell<'a> {
    pub(super) text: Cow<'a, str>,
    pub(super) quoted: bool,
}

impl Cell<'_> {
    pub(super) fn trimmed(&self) -> &str {
        self.text.trim()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.trimmed().is_empty()
    }

    pub(super) fn is_number(&self) -> bool {
        // A spreadsheet's mark for text, as labels are written with.
        let guarded = self.quoted && self.text.starts_with('\'');
        !guarded && !is_missing(self.trimmed()) && is_number(self.trimmed())
    }

    /// Whether it is neither a number nor missing.
    pub(super) fn is_text(&self) -> bool {
        !is_missing(self.trimmed()) && !self.is_number()
    }
}

#[derive(Debug, Clone)]
pub(super) struct Row<'a> {
    /// Where it starts, from 1.
    pub(super) line: usize,
    pub(super) cells: Vec<Cell<'a>>,
    /// Whether it starts with a space.
    pub(super) indented: bool,
}

impl Row<'_> {
    /// Whether it has nothing in it. A lone `""` is how pandas writes a missing value.
    pub(super) fn is_blank(&self) -> bool {
        self.cells.iter().all(Cell::is_empty) && !matches!(&self.cells[..], [cell] if cell.quoted)
    }

    /// The number of cells up to the last that is not empty.
    pub(super) fn filled(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }
}

/// Whether text starts with what a spreadsheet shows for a formula that failed.
pub(super) fn is_formula_error(text: &str) -> bool {
    let errors = ["#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NULL!", "#NAME?", "#SPILL!", "#CALC!"];
    text.starts_with('#') && errors.iter().any(|error| text.starts_with(error))
}

/// The rows of a text, blank ones too, without its comment lines.
pub(super) struct Rows<'a> {
    rest: &'a str,
    line: usize,
    delimiter: u8,
    width: usize,
}

impl<'a> Rows<'a> {
    pub(super) fn new(text: &'a str, delimiter: u8) -> Self {
        Self { rest: text, line: 1, delimiter, width: 0 }
    }

    fn skip_padding(&mut self) {
        let tabs = self.delimiter != b'\t';
        self.rest = self.rest.trim_start_matches(|c| c == ' ' || c == '\t' && tabs);
    }

    /// Takes all up to the next delimiter or line end.
    fn take_plain(&mut self, delimiter: u8) -> &'a str {
        let other = if delimiter == SPACES { b'\t' } else { delimiter };
        let ends = |byte| byte == delimiter || byte == other || byte == b'\n' || byte == b'\r';
        let taken;
        (taken, self.rest) =
            self.rest.split_at(self.rest.bytes().position(ends).unwrap_or(self.rest.len()));
        taken
    }

    fn end_line(&mut self) {
        // A program that writes CRLF through Windows' text mode doubles the CR.
        let ending =
            ["\r\r\n", "\r\n", "\n", "\r"].iter().find_map(|end| self.rest.strip_prefix(end));
        self.rest = ending.unwrap_or(self.rest);
        self.line += 1;
    }

    fn at_comment(&self) -> bool {
        let rest = self.rest.trim_start_matches([' ', '\t']);
        let is_value = is_formula_error(rest) || rest.starts_with("#N/A");
        ["#", "%", "//", "```"].iter().any(|mark| rest.starts_with(mark)) && !is_value
            || rest.starts_with("sep=") && self.line == 1
    }

    fn cell(&mut self) -> Result<Cell<'a>, Cause> {
        // `="007"` is how some programs keep a spreadsheet from taking text for a number.
        let Some(body) = self.rest.strip_prefix('"').or_else(|| self.rest.strip_prefix("=\""))
        else {
            return Ok(Cell { text: self.take_plain(self.delimiter).trim().into(), quoted: false });
        };
        let mut end = 0;
        loop {
            end += body[end..].find('"').ok_or_else(|| {
                unsupported(format!("line {}: a quotation mark is never closed", self.line))
            })?;
            if !body[end + 1..].starts_with('"') {
                break;
            }
            end += 2;
        }
        let inner = &body[..end];
        self.line += inner.matches('\n').count();
        self.rest = &body[end + 1..];
        let mut text =
            if inner.contains('"') { inner.replace("\"\"", "\"").into() } else { Cow::from(inner) };
        let tail = self.take_plain(self.delimiter).trim_end();
        if !tail.is_empty() {
            text.to_mut().push_str(tail);
        }
        Ok(Cell { text, quoted: true })
    }

    fn row(&mut self) -> Result<Row<'a>, Cause> {
        let (line, indented) = (self.line, self.rest.starts_with(' '));
        let mut row = Row { line, cells: Vec::with_capacity(self.width), indented };
        let at_end = |rest: &str| rest.is_empty() || rest.starts_with(['\n', '\r']);
        self.skip_padding();
        loop {
            row.cells.push(self.cell()?);
            if self.delimiter == SPACES {
                self.skip_padding();
            }
            if at_end(self.rest) {
                break;
            }
            self.rest = &self.rest[usize::from(self.delimiter != SPACES)..];
            self.skip_padding();
        }
        self.end_line();
        self.width = row.cells.len();
        Ok(row)
    }
}

impl<'a> Iterator for Rows<'a> {
    type Item = Result<Row<'a>, Cause>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.at_comment() {
            self.take_plain(NONE);
            self.end_line();
        }
        (!self.rest.is_empty()).then(|| self.row().inspect_err(|_| self.rest = ""))
    }
}

/// The first rows that are not blank, and no more than about a million cells.
pub(super) fn sample(text: &str, delimiter: u8) -> Vec<Row<'_>> {
    let mut cells = 0;
    let rows = Rows::new(text, delimiter).map_while(Result::ok).filter(|row| !row.is_blank());
    let within = rows.enumerate().take_while(|(k, row)| {
        cells += row.cells.len();
        *k < 8 || cells < 1 << 20
    });
    within.map(|(_, row)| row).take(SAMPLE).collect()
}

/// What the rows of one width hold, in the order of its weight as evidence.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Tally {
    digits: usize,
    rows: usize,
    numbers: usize,
}

/// The width of the rows that hold the most digits in numbers or, failing that, of the most rows.
pub(super) fn usual_width(rows: &[Row<'_>]) -> (usize, Tally) {
    let mut widths = BTreeMap::<usize, Tally>::new();
    for row in rows {
        let tally = widths.entry(row.cells.len()).or_default();
        tally.rows += 1;
        for cell in row.cells.iter().filter(|cell| cell.is_number()) {
            tally.numbers += 1;
            tally.digits += cell.text.bytes().filter(u8::is_ascii_digit).count().max(1);
        }
    }
    widths.into_iter().max_by_key(|&(_, tally)| tally).unwrap_or_default()
}

/// The delimiter that the text declares, or the one that leaves the most digits in numbers.
pub(super) fn delimiter(text: &str, notes: &mut Vec<String>) -> u8 {
    if let [b's', b'e', b'p', b'=', declared @ ..0x80, b'\r' | b'\n', ..] = *text.as_bytes() {
        return declared;
    }
    if let Some(delimiter) = one_comma_a_line(text, notes) {
        return delimiter;
    }
    let mut best = (0, NONE, false, 0);
    // A later one wins a tie, if it splits the lines at all.
    for delimiter in [NONE, SPACES, b'|', b',', b';', b'\t'] {
        if delimiter != NONE && delimiter != SPACES && !text.as_bytes().contains(&delimiter) {
            continue;
        }
        let rows = sample(text, delimiter);
        let (width, tally) = usual_width(&rows);
        // Text such as `class 1` is one cell.
        let words = delimiter == SPACES
            && (tally.numbers == 0
                || width == 2
                    && tally.numbers <= tally.rows
                    && rows.iter().all(|row| row.cells[0].is_text()));
        // Spaces may find more digits, as in dates or names, but a table with tabs or semicolons means those.
        let is_meant = best.1 == SPACES
            && (best.2 || best.3 == width && 4 * tally.digits > 3 * best.0)
            && delimiter != b','
            && tally.numbers > 0;
        if delimiter == NONE || width > 1 && !words && (tally.digits >= best.0 || is_meant) {
            let has_text = rows.last().is_some_and(|row| row.cells.iter().any(Cell::is_text));
            best = (tally.digits, delimiter, has_text, width);
        }
    }
    best.1
}

/// Decides lines such as `12,5`, which are two whole numbers or one with a decimal comma.
fn one_comma_a_line(text: &str, notes: &mut Vec<String>) -> Option<u8> {
    let rows = sample(text, b',');
    let start = rows.iter().position(|row| !row.cells.iter().any(Cell::is_text))?;
    let body = &rows[start..];
    let digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let whole = |cell: &Cell<'_>| digits(cell.text.trim_start_matches(['-', '+', '−']));
    let fraction = |cell: &Cell<'_>| {
        cell.is_number() && digits(cell.text.split(['e', 'E']).next().unwrap_or(""))
    };
    let fits = |row: &Row<'_>| match &row.cells[..] {
        [only] => whole(only) || is_missing(&only.text),
        [first, second] => whole(first) && fraction(second) && !first.quoted && !second.quoted,
        _ => false,
    };
    let pair = body.iter().find(|row| row.cells.len() == 2)?;
    let heading = rows[..start].last().map(|row| row.cells.len());
    let spaced =
        crate::text::lines(text).any(|(line, text)| line == pair.line && text.contains(", "));
    if !body.iter().all(fits) || heading == Some(2) || spaced {
        return None;
    }
    let padded = |row: &Row<'_>| {
        row.cells[0].text == "-0"
            || row.cells.get(1).is_none_or(|cell| cell.text.len() > 1 && cell.text.starts_with('0'))
    };
    let is_decimal = heading == Some(1) || body.iter().any(padded);
    let reading = if is_decimal {
        "one number with a decimal comma, not two"
    } else {
        "two numbers, not one with a decimal comma"
    };
    let (first, second) = (&pair.cells[0].text, &pair.cells[1].text);
    let other = if is_decimal { "sep=," } else { "sep=;" };
    notes.push(format!(
        "line {}: \"{first},{second}\" is read as {reading}; a first line `{other}` says otherwise",
        pair.line
    ));
    Some(if is_decimal { NONE } else { b',' })
}
