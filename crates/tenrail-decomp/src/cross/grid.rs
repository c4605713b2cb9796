//! The places where a function of quantized variables hides what random samples miss.
//!
//! The leading digits of an index pick a cell of the grid. A jump close to a cell's edge, or the tail of a
//! peak beyond a binary boundary, is a sliver that shows only where a variable's later digits are all
//! lowest or all highest. Which digit belongs to which variable is not known, so the usual layouts are tried.

use tenrail_core::Rng;

use super::oracle::Point;

/// The largest mode that is taken for a digit, and the fewest and the most digits: three variables of 64.
const LARGEST_DIGIT: usize = 10;
const DIGITS: std::ops::RangeInclusive<usize> = 4..=192;

/// The most digits for which several variables cross boundaries at once, since that takes their cube.
const MOST_CROSSED: usize = 64;

/// Which variable each digit belongs to. A variable's most significant digit comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Layout {
    /// This many variables, whose digits take turns.
    Interleaved(usize),
    /// This many variables of equal lengths, one after another.
    Serial(usize),
    /// Two variables, of which the second starts at this digit.
    Split(usize),
}

const USUAL: [Layout; 5] = [
    Layout::Interleaved(1),
    Layout::Interleaved(2),
    Layout::Interleaved(3),
    Layout::Serial(2),
    Layout::Serial(3),
];

impl Layout {
    fn variables(self) -> usize {
        match self {
            Self::Interleaved(count) | Self::Serial(count) => count,
            Self::Split(_) => 2,
        }
    }

    fn variable(self, digit: usize, order: usize) -> usize {
        match self {
            Self::Interleaved(count) => digit % count,
            Self::Serial(count) => digit * count / order,
            Self::Split(at) => usize::from(digit >= at),
        }
    }
}

/// The modes of a tensor, read as digits.
#[derive(Clone, Copy)]
pub(super) struct Grid<'a>(&'a [usize]);

impl<'a> Grid<'a> {
    /// The grid of these modes, if they can be digits.
    pub(super) fn new(sizes: &'a [usize]) -> Option<Self> {
        (DIGITS.contains(&sizes.len()) && sizes.iter().all(|&size| size <= LARGEST_DIGIT))
            .then_some(Self(sizes))
    }

    /// `point` with its digits from `first` on made highest or lowest, for each variable that `side` moves.
    fn moved(
        self,
        point: &[usize],
        first: usize,
        layout: Layout,
        side: &dyn Fn(usize) -> Option<bool>,
    ) -> Point {
        let mut point = point.to_vec();
        for (k, digit) in point.iter_mut().enumerate().skip(first) {
            let is_high = side(layout.variable(k, self.0.len()));
            *digit = is_high.map_or(*digit, |is_high| usize::from(is_high) * (self.0[k] - 1));
        }
        point
    }

    /// The corners of the cell of `point`'s `first` digits, for up to this many interleaved variables.
    pub(super) fn corners(self, point: &[usize], first: usize, variables: usize) -> Vec<Point> {
        let mut corners = Vec::new();
        for count in 1..=variables {
            let corner = |bits: usize| {
                self.moved(point, first, Layout::Interleaved(count), &|v| Some(bits >> v & 1 == 1))
            };
            corners.extend((0..1 << count).map(corner));
        }
        // A digit of size 4 or 8 may join a bit of each variable, and its corners then repeat one value.
        let joined = self.0.iter().filter(|size| size.is_power_of_two()).max();
        for value in 1..joined.map_or(0, |largest| largest - 1) {
            let repeated = self.0[first..].iter().map(|size| value.min(size - 1));
            corners.push(point[..first].iter().copied().chain(repeated).collect());
        }
        corners
    }

    /// Points on the faces of that cell, each with the layout that puts it there. The variables that are
    /// not at an edge come from `typical` points. `draws` of them have a random layout.
    pub(super) fn faces(
        self,
        point: &[usize],
        first: usize,
        typical: &[Point],
        draws: usize,
        rng: &mut Rng,
    ) -> Vec<(Point, Layout)> {
        let (order, mut faces) = (self.0.len(), Vec::new());
        let serial = [Layout::Serial(2), Layout::Serial(3)];
        for draw in 0..2 * serial.len() + draws {
            let layout = match serial.get(draw / 2) {
                Some(&layout) => layout,
                None if draw % 2 == 0 => Layout::Interleaved(2 + rng.below(2)),
                None => Layout::Split(first + 1 + rng.below(order - first)),
            };
            let own = layout.variable(first, order);
            let sides = [(); 3].map(|()| [None, Some(false), Some(true)][rng.below(3)]);
            let base = [&point[..first], &typical[rng.below(typical.len())][first..]].concat();
            if let Layout::Interleaved(_) = layout {
                faces.push((self.moved(&base, first, layout, &|v| sides[v]), layout));
            } else {
                let face =
                    |is_high| self.moved(&base, first, layout, &|v| (v == own).then_some(is_high));
                faces.extend([false, true].map(|is_high| (face(is_high), layout)));
            }
        }
        faces
    }

    /// The ends of the lines through `point` along each variable. With both ends of a line among its
    /// samples, a sweep sees which half of a cell holds a jump, and so bisects it.
    pub(super) fn line_ends(self, point: &[usize], found_by: Layout) -> Vec<Point> {
        let mut ends = Vec::new();
        for layout in USUAL.into_iter().chain([found_by]) {
            for own in 0..layout.variables() {
                ends.extend([false, true].map(|is_high| {
                    self.moved(point, 0, layout, &|v| (v == own).then_some(is_high))
                }));
            }
        }
        ends
    }

    /// The points that differ from `point` in one digit, mode by mode.
    pub(super) fn neighbours(self, point: &[usize]) -> Vec<Point> {
        let changed = |k: usize, step: usize| {
            let mut other = point.to_vec();
            other[k] = (point[k] + step) % self.0[k];
            other
        };
        (0..point.len()).flat_map(|k| (1..self.0[k]).map(move |step| changed(k, step))).collect()
    }

    /// The points just across the boundaries of the cells that hold `point`: along each variable, and if
    /// `together`, along several at once. They may be close to it, though most of their digits differ.
    pub(super) fn crossings(self, point: &[usize], together: bool) -> Vec<Point> {
        let (order, mut crossings) = (point.len(), Vec::new());
        for layout in USUAL {
            let mut reached = vec![point.to_vec()];
            for own in 0..layout.variables() {
                let starts = if together && order <= MOST_CROSSED { reached.len() } else { 1 };
                for k in (0..order).filter(|&k| layout.variable(k, order) == own) {
                    let steps = [(point[k] + 1, false), (point[k].wrapping_sub(1), true)];
                    for (digit, is_high) in steps.into_iter().filter(|step| step.0 < self.0[k]) {
                        for start in 0..starts {
                            let side = |v| (v == own).then_some(is_high);
                            let mut across = self.moved(&reached[start], k + 1, layout, &side);
                            across[k] = digit;
                            reached.push(across);
                        }
                    }
                }
            }
            crossings.append(&mut reached);
        }
        crossings.sort_unstable();
        crossings.dedup();
        crossings
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_binary_boundary_is_crossed_in_each_layout() {
        let grid = Grid::new(&[2; 6]).unwrap();
        assert!(grid.crossings(&[0, 1, 1, 1, 1, 1], false).contains(&vec![1, 0, 0, 0, 0, 0]));
        assert!(grid.crossings(&[0, 1, 1, 0, 1, 0], false).contains(&vec![1, 0, 0, 0, 1, 0]));
        assert!(grid.crossings(&[1, 1, 0, 0, 0, 1], false).contains(&vec![0, 1, 1, 0, 1, 1]));
        assert!(grid.crossings(&[0, 1, 0, 0, 0, 1], true).contains(&vec![1, 0, 0, 1, 0, 1]));
        assert!(Grid::new(&[32; 6]).is_none());
    }
}
