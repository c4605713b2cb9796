//! Tables of text as people save them: CSV, TSV, and columns between spaces.
//!
//! The encoding, the delimiter, the header and the decimal mark are each found from the content.
//! What cannot be told is an error that names the line, and what is only likely leaves a note.

pub(crate) mod labels;
mod layout;
mod records;

use std::fs::File;
use std::io::Write;

use tenrail_core::{Dtype, Scalar, Tensor, TensorView};
use tenrail_linalg::memory;

use self::layout::Layout;
use self::records::{Cell, Row, Rows};
use crate::error::{Cause, unsupported};
use crate::named::{Chooser, list, shown, vector_or_matrix};
use crate::text;
use crate::text::number::{self, Decimal};

/// A table whose rows are known to be whole.
#[derive(Debug)]
pub(crate) struct Table {
    text: String,
    delimiter: u8,
    layout: Layout,
    /// The columns that were asked for, or else all that hold something but the index.
    columns: Vec<usize>,
    is_chosen: bool,
    /// The line of the last row of data, and the number of rows.
    end: usize,
    rows: usize,
    is_complex: bool,
    /// The decimal mark, or why it cannot be told.
    decimal: Result<Decimal, String>,
}

impl Table {
    pub(crate) fn open(
        file: &File,
        chooser: Chooser<'_>,
        notes: &mut Vec<String>,
    ) -> Result<Self, Cause> {
        let (text, code_page) = text::read(file)?;
        let delimiter = records::delimiter(&text, notes);
        let layout = Layout::of(&text, delimiter, notes)?;
        let wanted = chooser(&layout.names);
        let columns = match &wanted {
            Some(wanted) => choose(&layout, wanted)?,
            None => (usize::from(layout.indexed)..layout.width).collect(),
        };
        let is_chosen = wanted.is_some();
        let mut table = Self {
            text,
            delimiter,
            layout,
            columns,
            is_chosen,
            end: usize::MAX,
            rows: 0,
            is_complex: false,
            decimal: Ok(Decimal::Point),
        };
        table.survey(notes)?;
        let (numbers, words): (Vec<usize>, Vec<usize>) =
            table.columns.iter().partition(|&&k| table.layout.numeric[k]);
        if numbers.is_empty() {
            notes.extend(code_page.map(|name| format!("it is not Unicode, and is read as {name}; save it as UTF-8 if letters come out wrong")));
            return Ok(table);
        } else if !words.is_empty() && !is_chosen {
            let named = list(words.iter().map(|&k| table.layout.describe(k)));
            notes.push(format!("text is left out: {named}, from line {}", table.layout.start));
        }
        table.decimal = table.find_decimal(&numbers, notes);
        Ok(table)
    }

    pub(crate) fn dtype(&self) -> Dtype {
        if self.is_complex { Dtype::C64 } else { Dtype::F64 }
    }

    /// The rows from the first of the data to its last, but for repeats of the header.
    fn span(&self) -> impl Iterator<Item = Result<Row<'_>, Cause>> {
        let names = &self.layout.names;
        let has_numbers = self.layout.numeric.contains(&true);
        let is_header = move |row: &Row<'_>| {
            has_numbers
                && names.len() > 1
                && row.cells.iter().map(Cell::trimmed).eq(names)
                && row.cells.iter().any(Cell::is_text)
        };
        let rows = Rows::new(&self.text, self.delimiter);
        rows.filter(move |row| {
            row.as_ref().map_or(true, |row| {
                (self.layout.start..=self.end).contains(&row.line) && !is_header(row)
            })
        })
    }

    fn body(&self) -> impl Iterator<Item = Row<'_>> {
        self.span().flatten().filter(|row| !row.is_blank())
    }

    /// Checks each row's width, and finds the end of the data and the columns that are all empty.
    fn survey(&mut self, notes: &mut Vec<String>) -> Result<(), Cause> {
        let width = self.layout.width;
        let mut filled = vec![0; width];
        let (mut rows, mut end, mut is_complex, mut sums) = (0, 0, false, None);
        // The first blank row that might be one of missing values, and the first line of a footer.
        let (mut blank, mut gap, mut footer) = (None, None, None::<Row<'_>>);
        let ragged = |row: &Row<'_>| {
            let (line, found) = (row.line, row.cells.len());
            unsupported(format!("line {line} has {found} cells, but the other rows have {width}"))
        };
        let has_numbers = self.layout.numeric.contains(&true);
        for row in self.span() {
            let row = row?;
            if row.is_blank() {
                blank = blank.or((row.cells.len() == width).then_some(row.line));
                continue;
            }
            let is_remark = width > 1 && has_numbers && row.filled() == 1 && row.cells[0].is_text();
            if is_remark && (row.cells.len() < width || self.layout.numeric[0] || footer.is_some())
            {
                footer.get_or_insert(row);
                continue;
            }
            if let Some(remark) = &footer {
                let (line, text) = (remark.line, shown(remark.cells[0].trimmed()));
                return Err(unsupported(format!(
                    "line {line}: {text:?} stands between rows of numbers; start it with # to skip it"
                )));
            }
            if row.cells.len() < width || row.filled() > width {
                return Err(ragged(&row));
            }
            filled
                .iter_mut()
                .zip(&row.cells)
                .for_each(|(count, cell)| *count += usize::from(!cell.is_empty()));
            is_complex = is_complex
                || self
                    .columns
                    .iter()
                    .any(|&k| number::is_complex(&row.cells[k].text) && row.cells[k].is_number());
            let summary = ["total", "totals", "sum", "mean", "average"]
                .iter()
                .any(|word| word.eq_ignore_ascii_case(row.cells[0].trimmed()));
            sums = (summary && width > 1 && has_numbers && rows > 1).then_some((row.line, end));
            (rows, end, gap) = (rows + 1, row.line, gap.or(blank));
        }
        if rows == 0 {
            return Err(unsupported("it holds no rows of data"));
        }
        notes.extend(
            footer.map(|row| format!("the text from line {} on is taken for a footer", row.line)),
        );
        if let Some((line, before)) = sums {
            notes.push(format!("line {line} is taken for a summary, and left out"));
            (rows, end) = (rows - 1, before);
        }
        let trailing = blank.filter(|_| width > 1 && gap.is_none());
        if !self.is_chosen {
            let is_void = |k: &usize| {
                filled[*k] == 0 && self.layout.names.get(*k).is_none_or(String::is_empty)
            };
            let from = self.columns.iter().position(|k| !is_void(k)).unwrap_or(0);
            let to = self
                .columns
                .iter()
                .rposition(|k| !is_void(k))
                .map_or(self.columns.len(), |last| last + 1);
            if to - from < self.columns.len() {
                notes.push(
                    "the empty columns at its edge are left out; write NaN in them to keep them"
                        .into(),
                );
            }
            self.columns = self.columns[from..to].to_vec();
        }
        if let Some(line) = gap.or(trailing) {
            if gap.is_some()
                && width > 1
                && self.columns.iter().any(|&k| self.layout.numeric[k] && filled[k] < rows)
            {
                return Err(unsupported(format!(
                    "line {line} is empty, in a table with empty cells: write NaN in it if it is a row of missing values, or else delete it"
                )));
            }
            notes.push(format!(
                "line {line} is empty, and is skipped; write NaN in it if its values are missing"
            ));
        }
        (self.rows, self.end, self.is_complex) = (rows, end, is_complex);
        Ok(())
    }

    /// The decimal mark, by the first number that allows only one.
    fn find_decimal(&self, columns: &[usize], notes: &mut Vec<String>) -> Result<Decimal, String> {
        let (mut comma, mut point, mut whole) = (None, None, false);
        for row in self.body() {
            for cell in columns.iter().map(|&k| row.cells[k].trimmed()) {
                if !cell.contains([',', '.']) {
                    whole |= !number::is_missing(cell);
                    continue;
                }
                match (number::parse(cell, Decimal::Point), number::parse(cell, Decimal::Comma)) {
                    (Some(_), None) => return Ok(Decimal::Point),
                    (None, Some(_)) => return Ok(Decimal::Comma),
                    (None, None) => {}
                    _ => {
                        let first = if cell.contains(',') { &mut comma } else { &mut point };
                        first.get_or_insert_with(|| format!("line {}: {cell:?}", row.line));
                    }
                }
            }
        }
        // Semicolons part the cells where the comma is the decimal mark.
        let semicolons = self.delimiter == b';';
        match (comma, point) {
            (None, point) => {
                let doubtful = point.filter(|_| semicolons && whole);
                notes.extend(doubtful.map(|place| {
                    format!("{place} is read with a decimal point, not as thousands")
                }));
                Ok(Decimal::Point)
            }
            (Some(place), None) if semicolons => {
                notes
                    .extend(whole.then(|| {
                        format!("{place} is read with a decimal comma, not as thousands")
                    }));
                Ok(Decimal::Comma)
            }
            (Some(place), _) => Err(format!(
                "{place} may have a decimal comma or a comma between thousands; save the table with decimal points, and no separator of thousands"
            )),
        }
    }

    /// The numbers, with NaN where one is missing. One row or column is a vector.
    pub(crate) fn read<T: Scalar>(&self) -> Result<Tensor<T>, Cause> {
        let mut columns = self.columns.clone();
        if !self.is_chosen && columns.iter().any(|&k| self.layout.numeric[k]) {
            columns.retain(|&k| self.layout.numeric[k]);
        }
        let hint = if columns.iter().any(|&k| self.layout.numeric[k]) {
            ""
        } else {
            ": there is only text"
        };
        let decimal = self.decimal.clone().map_err(unsupported)?;
        let mut values: Vec<T> =
            memory::with_capacity("reading a table", self.rows.saturating_mul(columns.len()))?;
        for row in self.body() {
            for &k in &columns {
                let cell = row.cells[k].trimmed();
                values.push(match number::parse(cell, decimal) {
                    Some(value) => T::from_parts(value.re, value.im),
                    None if number::is_missing(cell) => T::from_f64(f64::NAN),
                    None => {
                        let fault = if number::is_number(cell) {
                            "has another decimal mark than the numbers before it"
                        } else {
                            "is no number"
                        };
                        let (column, cell) = (self.layout.describe(k), shown(cell));
                        return Err(unsupported(format!(
                            "line {}, {column}: {cell:?} {fault}{hint}",
                            row.line
                        )));
                    }
                });
            }
        }
        Ok(Tensor::from_vec(&vector_or_matrix(vec![self.rows, columns.len()]), values)?)
    }
}

/// The columns that `wanted` lists: names, numbers from 1, or ranges of numbers such as `2-5`.
fn choose(layout: &Layout, wanted: &str) -> Result<Vec<usize>, Cause> {
    let find = |part: &str| {
        let named: Vec<usize> =
            (0..layout.names.len()).filter(|&k| layout.names[k] == part).collect();
        let (from, to) = part.split_once('-').unwrap_or((part, part));
        let place =
            |text: &str| text.parse::<usize>().ok().filter(|k| (1..=layout.width).contains(k));
        match named.len() {
            0 => Some((place(from)? - 1..place(to)?).collect())
                .filter(|range: &Vec<_>| !range.is_empty()),
            1 => Some(named),
            _ => None,
        }
    };
    let parts = || wanted.split(',').map(|part| find(part.trim())).collect::<Option<Vec<_>>>();
    find(wanted).or_else(|| Some(parts()?.concat())).ok_or_else(|| {
        let all = list((0..layout.width).map(|k| layout.describe(k)));
        Cause::Choice(format!("it has no single column {wanted:?}, but {all}"))
    })
}

/// Writes a matrix, or a vector as a column, with no header.
pub(crate) fn write<T: Scalar>(
    writer: &mut dyn Write,
    array: &TensorView<'_, T>,
    delimiter: u8,
) -> Result<(), Cause> {
    let width = match *array.shape() {
        [] | [_] => 1,
        [_, width] => width.max(1),
        ref shape => {
            return Err(unsupported(format!(
                "a table cannot hold an array of {shape:?}; use .npy or .mat"
            )));
        }
    };
    for (k, &value) in array.values()?.iter().enumerate() {
        number::write(writer, value)?;
        writer.write_all(&[if (k + 1) % width == 0 { b'\n' } else { delimiter }])?;
    }
    Ok(())
}
