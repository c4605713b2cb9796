//! The blocked copy between strided layouts, behind every permutation.
//!
//! Neighbouring modes that are evenly spaced on both sides are merged first. What is left is copied
//! in tiles that are short runs of memory both in the source and in the target.

use tenrail_linalg::{MatMut, MatRef, Result, Scalar, threads};

use crate::dense::view::TensorView;

/// The most entries in a tile of small modes.
const TILE: usize = 1024;
/// The shortest run that is worth a matrix copy.
const RUN: usize = 8;
/// Entries below which a copy stays on one thread.
const PARALLEL: usize = 1 << 17;

/// A mode's size, and its strides in the source and the target.
#[derive(Clone, Copy)]
struct Axis {
    size: usize,
    from: usize,
    to: usize,
}

/// Copies `source` into `target`, whose `strides` are those of a block of a row-major array.
pub(crate) fn copy<T: Scalar>(
    source: &TensorView<'_, T>,
    target: &mut [T],
    strides: &[usize],
) -> Result<()> {
    if source.is_empty() {
        return Ok(());
    }
    let mut axes: Vec<Axis> = Vec::new();
    for ((&size, &from), &to) in source.shape().iter().zip(source.strides()).zip(strides) {
        match axes.last_mut() {
            _ if size == 1 => {}
            Some(last) if last.from == size * from && last.to == size * to => {
                *last = Axis { size: last.size * size, from, to };
            }
            _ => axes.push(Axis { size, from, to }),
        }
    }
    let threads = if source.len() >= PARALLEL { rayon::current_num_threads() } else { 1 };
    divide(source.storage(), target, axes, threads)
}

fn divide<T: Scalar>(
    source: &[T],
    target: &mut [T],
    mut axes: Vec<Axis>,
    threads: usize,
) -> Result<()> {
    axes.retain(|axis| axis.size > 1);
    let Some(&outer) = axes.first().filter(|_| threads > 1) else {
        return copy_tiles(source, target, axes);
    };
    let (half, mut rest) = (outer.size / 2, axes.clone());
    (axes[0].size, rest[0].size) = (half, outer.size - half);
    let (first, second) = target.split_at_mut(half * outer.to);
    let (a, b) = threads::both(
        true,
        || divide(source, first, axes, threads / 2),
        || divide(&source[half * outer.from..], second, rest, threads - threads / 2),
    );
    a.and(b)
}

fn copy_tiles<T: Scalar>(source: &[T], target: &mut [T], mut axes: Vec<Axis>) -> Result<()> {
    if let Some(&run) = axes.last().filter(|axis| axis.size >= RUN && axis.to == 1) {
        if run.from == 1 {
            return visit(&axes[..axes.len() - 1], 0, 0, &mut |from, to| {
                target[to..][..run.size].copy_from_slice(&source[from..][..run.size]);
                Ok(())
            });
        }
        let fits = |axis: &Axis| axis.from == 1 && (RUN..=run.from).contains(&axis.size);
        if let Some(across) = axes.iter().position(fits).map(|k| axes.remove(k)) {
            return visit(&axes[..axes.len() - 1], 0, 0, &mut |from, to| {
                let block = MatRef::strided(&source[from..], run.size, across.size, run.from)?;
                MatMut::strided(&mut target[to..], across.size, run.size, across.to)?
                    .copy_from(block.transpose())
            });
        }
    }
    // The fastest modes of either side make a table of offsets, and the next one a plain loop.
    axes.sort_by_key(|axis| std::cmp::Reverse(axis.from.min(axis.to)));
    let mut tile = vec![(0, 0)];
    while let Some(axis) = axes.pop_if(|axis| axis.size <= TILE / tile.len() / RUN) {
        let moved =
            |i| tile.iter().map(move |&(from, to)| (from + i * axis.from, to + i * axis.to));
        tile = (0..axis.size).flat_map(moved).collect();
    }
    let line = axes.pop().unwrap_or(Axis { size: 1, from: 0, to: 0 });
    visit(&axes, 0, 0, &mut |from, to| {
        for i in 0..line.size {
            let (source, target) =
                (&source[from + i * line.from..], &mut target[to + i * line.to..]);
            for &(from, to) in &tile {
                target[to] = source[from];
            }
        }
        Ok(())
    })
}

fn visit(
    axes: &[Axis],
    from: usize,
    to: usize,
    f: &mut impl FnMut(usize, usize) -> Result<()>,
) -> Result<()> {
    match axes {
        [] => f(from, to),
        [axis] => (0..axis.size).try_for_each(|i| f(from + i * axis.from, to + i * axis.to)),
        [axis, rest @ ..] => {
            (0..axis.size).try_for_each(|i| visit(rest, from + i * axis.from, to + i * axis.to, f))
        }
    }
}
