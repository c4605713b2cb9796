//! Choosing one of the named arrays in a file.

use tenrail_core::Dtype;

use crate::error::{Cause, unsupported};

/// Is shown the names that a file has, and may ask for one.
pub(crate) type Chooser<'a> = &'a mut dyn FnMut(&[String]) -> Option<String>;

/// An array in a file of several.
#[derive(Debug, Clone)]
pub(crate) struct Entry {
    pub(crate) name: String,
    pub(crate) shape: Vec<usize>,
    /// `None` for text.
    pub(crate) dtype: Option<Dtype>,
    /// Whether whole numbers in it stand for classes: its type is an integer, or it is MATLAB's.
    pub(crate) may_be_labels: bool,
}

impl Entry {
    pub(crate) fn of_weight((name, weight): (&str, &crate::weights::Weight)) -> Self {
        let may_be_labels =
            weight.type_name().starts_with(['I', 'U']) || weight.type_name() == "BOOL";
        Self {
            name: name.into(),
            shape: weight.shape().into(),
            dtype: Some(weight.dtype()),
            may_be_labels,
        }
    }
}

/// What `chooser` asks for among `entries`.
pub(crate) fn ask(entries: &[Entry], chooser: Chooser<'_>) -> Option<String> {
    chooser(&entries.iter().map(|entry| entry.name.clone()).collect::<Vec<_>>())
}

/// The place of the array called `wanted`, or else of the only one of numbers, or the only one.
pub(crate) fn choose(entries: &[Entry], wanted: Option<&str>) -> Result<usize, Cause> {
    let all = || list(entries.iter().map(describe));
    if entries.is_empty() {
        return Err(unsupported("it holds no array of numbers"));
    }
    if let Some(wanted) = wanted {
        let found = entries.iter().position(|entry| {
            entry.name == wanted || Some(entry.name.as_str()) == wanted.strip_prefix('/')
        });
        return found
            .ok_or_else(|| Cause::Choice(format!("it has no array {wanted:?}, but {}", all())));
    }
    let mut numeric = (0..entries.len()).filter(|&k| entries[k].dtype.is_some());
    match (numeric.next(), numeric.next()) {
        (Some(only), None) => Ok(only),
        _ if entries.len() == 1 => Ok(0),
        _ => Err(Cause::Choice(format!("it holds several arrays: {}", all()))),
    }
}

fn describe(entry: &Entry) -> String {
    let sizes: Vec<String> = entry.shape.iter().take(12).map(usize::to_string).collect();
    let kind = match entry.dtype {
        None => "text".into(),
        Some(_) if sizes.is_empty() => "a number".into(),
        Some(_) => sizes.join(" x "),
    };
    format!("{} ({kind})", shown(&entry.name))
}

/// The first few dozen items, with commas between them.
pub(crate) fn list(items: impl ExactSizeIterator<Item = String>) -> String {
    const SHOWN: usize = 60;
    let more = items.len().saturating_sub(SHOWN);
    let text = items.take(SHOWN).collect::<Vec<_>>().join(", ");
    if more == 0 { text } else { format!("{text} and {more} more") }
}

/// Text from a file as a message shows it: short, and with nothing that a terminal would obey.
pub(crate) fn shown(text: &str) -> String {
    let mut letters = text.chars().map(|c| if c.is_control() { '\u{fffd}' } else { c });
    let start: String = letters.by_ref().take(100).collect();
    if letters.next().is_some() { start + "…" } else { start }
}

/// A matrix of one row or one column is a vector, in formats that have no vectors of their own.
pub(crate) fn vector_or_matrix(shape: Vec<usize>) -> Vec<usize> {
    match shape[..] {
        [1, len] | [len, 1] => vec![len],
        _ => shape,
    }
}
