//! Where a table's data starts, what its columns are called, and which of them hold numbers.

use super::records::{Cell, Row, Rows, is_formula_error, sample, usual_width};
use crate::error::{Cause, unsupported};
use crate::named::shown;
use crate::text::number::is_number;

#[derive(Debug)]
pub(super) struct Layout {
    pub(super) width: usize,
    /// The line from which rows are data.
    pub(super) start: usize,
    /// A name for each column, or none at all.
    pub(super) names: Vec<String>,
    /// Whether each column has a number in it.
    pub(super) numeric: Vec<bool>,
    /// Whether the first column is the index that pandas and R write.
    pub(super) indexed: bool,
}

impl Layout {
    pub(super) fn of(text: &str, delimiter: u8, notes: &mut Vec<String>) -> Result<Self, Cause> {
        let rows = sample(text, delimiter);
        let (width, _) = usual_width(&rows);
        let full: Vec<&Row<'_>> = rows.iter().filter(|row| row.cells.len() == width).collect();
        if full.is_empty() {
            Rows::new(text, delimiter).try_for_each(|row| row.map(drop))?;
            return Err(unsupported("it holds no rows of data"));
        }
        // Titles and headers lie at the top, so the lower half shows which columns hold numbers.
        let lower = &full[full.len() / 2..];
        let count = |k: usize, is: fn(&Cell<'_>) -> bool| {
            lower.iter().filter(|row| is(&row.cells[k])).count()
        };
        let wordy: Vec<bool> =
            (0..width).map(|k| count(k, |c| c.is_text()) > count(k, |c| c.is_number())).collect();
        let all_words = (0..width).all(|k| wordy[k] || count(k, |c| c.is_number()) == 0)
            && wordy.contains(&true);
        let mut first = first_row(&rows, &wordy, all_words);
        let titled = rows[..first]
            .last()
            .is_some_and(|row| row.filled() + 1 >= width && (width != 2 || row.filled() == 2));
        if !titled
            && first + 1 < rows.len()
            && (all_words && width > 1 || is_numbered_header(&rows[first..], &wordy, notes))
        {
            first += 1;
        }
        let is_doubtful = |row: &&Row<'_>| match &row.cells[..] {
            [cell] if width == 1 => cell.is_text() && cell.text.split(' ').any(is_number),
            cells => has_number(row) && cells.iter().any(is_word),
        };
        for Row { line, .. } in rows[..first].iter().filter(is_doubtful) {
            notes
                .push(format!("line {line} has both text and numbers, and is taken for a heading"));
        }

        let body = &rows[first..];
        let numeric = (0..width).map(|k| {
            let mut cells = body
                .iter()
                // A footer says nothing of the first column.
                .filter(|row| row.filled() > 1 || width == 1 || k > 0 || !wordy[0])
                .filter_map(|row| row.cells.get(k));
            !wordy[k] || cells.any(Cell::is_number)
        });
        let (names, indexed) = header(&rows[..first], body, width, notes);
        // An empty row right under the header may be one of missing values.
        let start = if names.is_empty() { body[0].line } else { rows[first - 1].line + 1 };
        Ok(Self { width, start, names, numeric: numeric.collect(), indexed })
    }

    /// A column as a message calls it.
    pub(super) fn describe(&self, column: usize) -> String {
        match self.names.get(column).filter(|name| !name.is_empty()) {
            Some(name) => format!("column {} ({})", column + 1, shown(name)),
            None => format!("column {}", column + 1),
        }
    }
}

fn has_number(row: &Row<'_>) -> bool {
    row.cells.iter().any(Cell::is_number)
}

/// Whether a cell is text, and not just a number with a slip in it or a spreadsheet's error.
fn is_word(cell: &Cell<'_>) -> bool {
    let letters = cell.text.chars().filter(|c| c.is_alphabetic()).count();
    let slips = usize::from(cell.trimmed().starts_with(|c: char| !c.is_alphabetic()));
    cell.is_text() && letters > slips && !is_formula_error(cell.trimmed())
}

/// The place of the first row of data, where `wordy` marks the columns of text. A damaged row is
/// data too, so that it is refused, and not skipped as a title.
fn first_row(rows: &[Row<'_>], wordy: &[bool], all_words: bool) -> usize {
    let width = wordy.len();
    let fits = |row: &Row<'_>| row.cells.len() >= width && row.filled() <= width;
    if all_words {
        return rows
            .iter()
            .position(|row| fits(row) && (width == 1 || row.filled() > 1))
            .unwrap_or(0);
    }
    let is_sound = |row: &Row<'_>| {
        let mut values =
            row.cells.iter().zip(wordy).filter(|(_, wordy)| !**wordy).map(|(cell, _)| cell);
        fits(row)
            && !values.clone().any(Cell::is_text)
            && (width == 1 || values.any(|cell| !cell.is_empty()))
    };
    let is_header = |row: &Row<'_>| width > 1 && row.filled() == width && !has_number(row);
    let is_damaged = |k: usize| {
        let cells = &rows[k].cells;
        let numbers_columns = cells.len() + 1 == width && counts_from(cells) == Some(0);
        let is_under_header = fits(&rows[k]) && rows[..k].iter().any(is_header);
        cells.iter().any(|cell| is_formula_error(cell.trimmed()))
            || has_number(&rows[k])
                && !numbers_columns
                && (is_under_header || !cells.iter().any(is_word))
    };
    let clear = rows.iter().position(|row| is_sound(row) && has_number(row));
    let clear = clear
        .or_else(|| rows.iter().position(has_number))
        .or_else(|| rows.iter().position(is_sound))
        .unwrap_or(0);
    clear - (0..clear).rev().take_while(|&k| is_sound(&rows[k]) || is_damaged(k)).count()
}

/// The columns' names, and whether the first column is an index.
fn header(
    above: &[Row<'_>],
    body: &[Row<'_>],
    width: usize,
    notes: &mut Vec<String>,
) -> (Vec<String>, bool) {
    let used = body.iter().map(Row::filled).max().unwrap_or(width).min(width);
    let names =
        |row: &Row<'_>| row.cells.iter().map(|cell| cell.trimmed().to_owned()).collect::<Vec<_>>();
    let first = || body.iter().map(|row| &row.cells[0]);
    // A row of units may follow the names, so the first full row counts.
    let full = above
        .iter()
        .rev()
        .take_while(|row| row.cells.len() >= used && (row.filled() > 1 || used == 1));
    if let Some(row) = if used == 1 { above.last() } else { full.last() } {
        let mut names = names(row);
        names.resize(width, String::new());
        let unnamed = names[0].is_empty() || names[0] == "Unnamed: 0";
        return (names, width > 1 && unnamed && first().any(|cell| !cell.is_empty()));
    }
    // R leaves out the index's cell, and so does a header that is aligned with spaces.
    let counting = counts_from(&first().cloned().collect::<Vec<_>>()).is_some_and(|from| from <= 1);
    match above.last().filter(|row| row.cells.len() + 1 == width) {
        Some(row)
            if first().all(|cell| cell.quoted || cell.is_text()) && !body[0].cells[1].quoted
                || counting && row.indented =>
        {
            ([vec![String::new()], names(row)].concat(), true)
        }
        Some(row) if counting && width > 2 => {
            notes.push(format!(
                "line {} may be a header that leaves out an index, but column 1 is read as data",
                row.line
            ));
            (Vec::new(), false)
        }
        _ => (Vec::new(), false),
    }
}

/// The first of the whole numbers in these cells, if each is one more than the last.
fn counts_from(cells: &[Cell<'_>]) -> Option<u32> {
    let from: u32 = cells.first()?.trimmed().parse().ok()?;
    let counts =
        cells.iter().zip(u64::from(from)..).all(|(cell, k)| cell.trimmed() == k.to_string());
    counts.then_some(from)
}

/// Whether the first row names the columns by numbers, as pandas does: `0,1,2` or `,0,1,2`.
fn is_numbered_header(rows: &[Row<'_>], wordy: &[bool], notes: &mut Vec<String>) -> bool {
    let (row, below) = (&rows[0], &rows[1..]);
    let cells = &row.cells[..row.filled()];
    let index: Vec<Cell<'_>> = below.iter().map(|row| row.cells[0].clone()).collect();
    if cells.len() > 1 && cells[0].is_empty() && !index.iter().any(Cell::is_empty) {
        let numbered = counts_from(&cells[1..]) == Some(0);
        if numbered || wordy[0] || index.len() > 1 && counts_from(&index) == Some(0) {
            return true;
        }
    }
    let skipped = usize::from(wordy[0]).min(cells.len());
    let Some(from) =
        counts_from(&cells[skipped..]).filter(|&from| from == 0 || wordy[0] && cells.len() > 2)
    else {
        return false;
    };
    let values = || below.iter().flat_map(|row| &row.cells).filter(|cell| cell.is_number());
    let is_whole = |cell: &Cell<'_>| cell.trimmed().parse::<i64>().is_ok();
    // Whatever wrote `2.0`, or all of a double's digits, would not have written a plain `0`.
    let is_full = |cell: &Cell<'_>| {
        cell.text.ends_with(".0") || cell.text.ends_with(",0") || cell.text.len() > 17
    };
    // Whole numbers that go on in small steps, as in a ramp or a table of distances, belong with it.
    let next: Option<Vec<i64>> =
        below[0].cells.iter().map(|cell| cell.trimmed().parse().ok()).collect();
    let jumps = next.is_some_and(|next| next.windows(2).any(|pair| pair[0].abs_diff(pair[1]) > 2));
    let is_header = match values().any(is_whole) {
        true => cells.len() > 2 && jumps,
        false => values().next().is_some() && (cells.len() > 2 || values().any(is_full)),
    };
    let line = row.line;
    if is_header {
        notes.push(format!("line {line} counts from {from}, and is taken for the header; if it is data, write {from}.0"));
    } else {
        notes.push(format!("line {line} counts from {from}, and is taken for data; if it is a header, start it with #"));
    }
    is_header
}
