//! `--slice`: a part of an array, written as in NumPy.

use std::ops::Range;
use std::str::FromStr;

use crate::failure::{Failure, Result};

/// What to take of each mode. Modes that it leaves out at the end are taken whole.
#[derive(Debug, Clone, Default)]
pub(crate) struct Slice(Vec<Item>);

#[derive(Debug, Clone, Copy, PartialEq)]
enum Item {
    Index(i128),
    Range(Option<i128>, Option<i128>),
    /// As many whole modes as the others leave.
    Rest,
}

const ALL: Item = Item::Range(None, None);

impl FromStr for Slice {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let item = |text: &str| {
            let bound = |text: &str| (!text.is_empty()).then(|| text.parse()).transpose().ok();
            Some(match text.split(':').map(str::trim).collect::<Vec<_>>()[..] {
                ["..."] => Item::Rest,
                [index] => Item::Index(index.parse().ok()?),
                [start, end] | [start, end, "" | "1"] => Item::Range(bound(start)?, bound(end)?),
                _ => return None,
            })
        };
        let items = text.trim().trim_start_matches('[').trim_end_matches(']').split(',');
        let items = items
            .map(|text| item(text).ok_or(format!("`{text}` is not I, A:B without a step, or ...")));
        let items = items.collect::<std::result::Result<Vec<_>, _>>()?;
        let rests = items.iter().filter(|&&item| item == Item::Rest).count();
        if rests > 1 { Err("... may stand only once".into()) } else { Ok(Self(items)) }
    }
}

impl Slice {
    /// The block of an array of this shape, and the part's own shape, which lacks the modes of one index.
    pub(crate) fn of(&self, shape: &[usize]) -> Result<(Vec<Range<usize>>, Vec<usize>)> {
        let mut items = self.0.clone();
        let rest = items.iter().position(|&item| item == Item::Rest).inspect(|&at| {
            items.remove(at);
        });
        let missing = shape.len().checked_sub(items.len()).ok_or_else(|| {
            Failure::failed(format!(
                "--slice names {} modes, but the shape is {shape:?}",
                items.len()
            ))
        })?;
        let at = rest.unwrap_or(items.len());
        items.splice(at..at, vec![ALL; missing]);
        let (mut block, mut kept) = (Vec::new(), Vec::new());
        for (mode, (item, &size)) in items.into_iter().zip(shape).enumerate() {
            let size = size as i128;
            let place = |index: i128| if index < 0 { index + size } else { index };
            let (start, end) = match item {
                Item::Index(index) => (place(index), place(index).saturating_add(1)),
                Item::Range(start, end) => {
                    (start.map_or(0, place).max(0), end.map_or(size, place).min(size))
                }
                Item::Rest => (0, size),
            };
            if start < 0 || start >= end || end > size {
                return Err(Failure::failed(format!(
                    "--slice takes nothing of mode {mode}, which has size {size}"
                )));
            }
            kept.extend((!matches!(item, Item::Index(_))).then_some((end - start) as usize));
            block.push(start as usize..end as usize);
        }
        Ok((block, kept))
    }
}
