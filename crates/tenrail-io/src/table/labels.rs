//! A column of labels, written so that a spreadsheet keeps text as text.

use std::io::Write;

use tenrail_core::model::Labels;

use super::Table;
use super::records::Cell;
use crate::error::{Cause, unsupported};
use crate::named::list;
use crate::text::number;

/// What the header of a column of labels is often called.
const HEADERS: [&str; 12] = [
    "label", "labels", "class", "classes", "target", "category", "group", "species", "name", "y",
    "x", "0",
];

fn is_header(text: &str) -> bool {
    HEADERS.iter().any(|name| name.eq_ignore_ascii_case(text))
}

/// Whether a spreadsheet would take the text for a formula, a number, a date or a truth value. Text
/// that looks guarded already needs it too, so that reading takes off only what writing put on.
fn needs_guard(text: &str) -> bool {
    const MONTHS: [&str; 12] =
        ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
    let bare = text.trim_start_matches('\'');
    let lower = bare.trim().to_lowercase();
    bare.starts_with(['\t', '\r', '\n'])
        || lower.starts_with(|c: char| c.is_numeric() || "=+-@.(#＝＋－＠".contains(c))
        || MONTHS.iter().any(|month| lower.starts_with(month)) && lower.ends_with(char::is_numeric)
        || number::is_number(&lower)
        || number::is_missing(&lower)
}

impl Table {
    /// The labels, if the table is one row or column of text or of whole numbers. The number of
    /// `samples` settles whether its first line is a header.
    pub(crate) fn labels(&self, samples: Option<usize>) -> Result<Option<Labels>, Cause> {
        if self.columns.len() > 1 && self.rows > 1 {
            if self.columns.iter().all(|&k| self.layout.numeric[k]) {
                return Ok(None);
            }
            let all = list(self.columns.iter().map(|&k| self.layout.describe(k)));
            return Err(Cause::Choice(format!(
                "it has several columns, and text among them: {all}"
            )));
        }
        let mut cells: Vec<(usize, Cell<'_>)> = Vec::new();
        for row in self.body() {
            cells.extend(self.columns.iter().map(|&k| (row.line, row.cells[k].clone())));
        }
        let occurs = |cells: &[(usize, Cell<'_>)], text: &str| {
            cells.iter().any(|(_, cell)| cell.text == text)
        };
        if let [name] = &self.layout.names[..] {
            if occurs(&cells, name) && samples.is_none_or(|count| count > cells.len()) {
                cells.insert(
                    0,
                    (
                        self.layout.start.saturating_sub(1),
                        Cell { text: name.into(), quoted: false },
                    ),
                );
            }
        } else if self.layout.names.is_empty() && cells.len() > 1 {
            let extra = samples.map_or(1, |count| cells.len().saturating_sub(count));
            let is_heading = (1..cells.len().min(6)).contains(&extra) && {
                let last = &cells[extra - 1].1;
                let is_word = last.is_text() && !occurs(&cells[extra..], &last.text);
                let counted = samples.is_some() && extra == 1;
                is_word && (counted || is_header(&last.text)) || counted && last.text == "0"
            };
            cells.drain(..if is_heading { extra } else { 0 });
        }

        let texts = cells.iter().filter(|(_, cell)| cell.is_text()).count();
        let is_truth = cells
            .iter()
            .all(|(_, cell)| ["true", "false"].contains(&cell.text.to_lowercase().as_str()));
        let is_guarded = |cell: &Cell<'_>| cell.text.starts_with('\'') && needs_guard(&cell.text);
        if !is_truth && !cells.iter().any(|(_, cell)| is_guarded(cell)) {
            let whole: Option<Vec<i64>> =
                cells.iter().map(|(_, cell)| cell.trimmed().parse().ok()).collect();
            let fractions =
                cells.iter().any(|(_, cell)| cell.is_number() && cell.text.contains(['.', ',']));
            if whole.is_some() || texts == 0 || fractions && 2 * texts < cells.len() {
                return Ok(whole.map(|whole| Labels::from_integers(&whole)));
            }
        }
        let names = cells.iter().map(|(line, cell)| match &*cell.text {
            "" => Err(*line),
            "NA" | "NaN" | "nan" | "N/A" | "#N/A" | "<NA>" if !cell.quoted => Err(*line),
            text => Ok(&text[usize::from(is_guarded(cell))..]),
        });
        let names: Result<Vec<&str>, usize> = names.collect();
        let missing = |line| {
            unsupported(format!(
                "line {line}: the label is missing; put it in quotation marks if it is a name"
            ))
        };
        Ok(Some(Labels::from_text(&names.map_err(missing)?)))
    }
}

/// Writes a label on each line. Text is quoted, and guarded by an apostrophe where it needs it.
pub(crate) fn write(writer: &mut dyn Write, labels: &Labels) -> Result<(), Cause> {
    if let Some(numbers) = labels.to_integers() {
        return Ok(numbers.iter().try_for_each(|number| writeln!(writer, "{number}"))?);
    }
    let names = labels.to_text();
    // Without the mark, Excel takes UTF-8 for its own code page.
    if !names.iter().all(|name| name.is_ascii()) {
        write!(writer, "\u{feff}")?;
    }
    // A first label that would pass for a header gets a real one above it.
    if names
        .first()
        .is_some_and(|first| is_header(first) && !needs_guard(first) && !names[1..].contains(first))
    {
        let unused = HEADERS.iter().find(|header| !names.iter().any(|name| name == *header));
        writeln!(writer, "{}", unused.unwrap_or(&HEADERS[0]))?;
    }
    for name in &names {
        let guard = if needs_guard(name) { "'" } else { "" };
        writeln!(writer, "\"{guard}{}\"", name.replace('"', "\"\""))?;
    }
    Ok(())
}
