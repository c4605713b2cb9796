//! The known entries, split into those that are fitted and those that are held out, and grouped by slice.

use tenrail_core::{Result, Rng, Scalar, SparseTensor, TryVec, ensure};
use tenrail_linalg::{memory, vector};

use super::OPERATION;

/// Fewer entries than this say too little about a model, and more add nothing.
const HELD_OUT: std::ops::RangeInclusive<usize> = 10..=100_000;

/// Some of the entries, in the order of their index in one mode.
pub(super) struct Slices {
    starts: Vec<usize>,
    entries: Vec<usize>,
}

impl Slices {
    fn new<T: Scalar>(x: &SparseTensor<T>, mode: usize, chosen: &[usize]) -> Result<Self> {
        let index = |entry: usize| x.indices()[entry * x.order() + mode];
        let mut starts: Vec<usize> =
            memory::zeros(OPERATION, &[x.shape()[mode].saturating_add(2)])?;
        chosen.iter().for_each(|&entry| starts[index(entry) + 2] += 1);
        (1..starts.len()).for_each(|i| starts[i] += starts[i - 1]);
        let mut entries = vec![0; chosen.len()];
        for &entry in chosen {
            entries[starts[index(entry) + 1]] = entry;
            starts[index(entry) + 1] += 1;
        }
        Ok(Self { starts, entries })
    }

    /// The entries of slice `i`.
    pub(super) fn get(&self, i: usize) -> &[usize] {
        &self.entries[self.starts[i]..self.starts[i + 1]]
    }

    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }
}

pub(super) struct Entries<'a, T> {
    pub(super) x: &'a SparseTensor<T>,
    /// The values over `scale`, which brings their mean square to 1.
    pub(super) values: Vec<T>,
    pub(super) scale: f64,
    /// For each mode, the entries that are fitted.
    pub(super) fitted: Vec<Slices>,
    /// For each mode, the entries that are held out.
    pub(super) held: Vec<Slices>,
}

impl<'a, T: Scalar> Entries<'a, T> {
    /// Holds out about this `fraction` of the entries.
    pub(super) fn new(x: &'a SparseTensor<T>, fraction: f64, rng: &mut Rng) -> Result<Self> {
        let mut values = x.values().to_vec();
        let (norm, root) = (vector::normalize(&mut values), (x.len() as f64).sqrt());

        vector::scale_real(root, &mut values);
        let count = ((fraction * x.len() as f64) as usize).min(*HELD_OUT.end());
        let mut order: Vec<usize> = (0..x.len()).collect();
        rng.shuffle(&mut order);
        let (held, fitted) = order.split_at_mut(if HELD_OUT.contains(&count) { count } else { 0 });
        let group = |chosen: &mut [usize]| {
            chosen.sort_unstable();
            (0..x.order()).map(|mode| Slices::new(x, mode, chosen)).try_vec()
        };
        Ok(Self { x, values, scale: norm / root, fitted: group(fitted)?, held: group(held)? })
    }

    pub(super) fn index(&self, entry: usize) -> &[usize] {
        &self.x.indices()[entry * self.x.order()..][..self.x.order()]
    }

    /// The multi-indices of these entries. A loop that does nothing else waits for many of them at once.
    pub(super) fn indices(&self, entries: &[usize]) -> Vec<usize> {
        entries.iter().for_each(|&entry| tenrail_linalg::simd::fetch(self.index(entry)));
        let mut indices = Vec::with_capacity(entries.len() * self.x.order());
        entries.iter().for_each(|&entry| indices.extend(self.index(entry).iter().copied()));
        indices
    }

    pub(super) fn has_held(&self) -> bool {
        self.held[0].len() > 0
    }
}

/// Fails without entries in range. Otherwise, a note for each mode that has slices with no known entry.
pub(super) fn empty_slices<T: Scalar>(x: &SparseTensor<T>) -> Result<Vec<String>> {
    ensure!(!x.is_empty(), invalid, OPERATION, "no entry is known");
    let is_finite = x.norm().is_finite();
    ensure!(is_finite, out_of_range, OPERATION, "the norm of the known entries is beyond float64");
    let mut notes = Vec::new();
    for (mode, &size) in x.shape().iter().enumerate() {
        let mut seen: Vec<bool> = memory::zeros(OPERATION, &[size])?;
        x.iter().for_each(|(index, _)| seen[index[mode]] = true);
        if let Some(first) = seen.iter().position(|&seen| !seen) {
            let count = seen.iter().filter(|&&seen| !seen).count();
            notes.push(format!("mode {mode} has no known entry in {count} of its {size} slices, first at index {first}: the values there are guesses"));
        }
    }
    Ok(notes)
}
