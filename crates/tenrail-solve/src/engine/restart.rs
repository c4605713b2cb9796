//! An independent search for extreme values, and a restart from what it finds.
//!
//! Sweeps can come to rest at an exact eigenvector that is not the extreme one, such as the wrong
//! polarization of a ferromagnet. So the values are sought again: over the whole space if that is
//! small, and else in one pass that keeps several low states of the cores behind it (Wilson, 1975).
//! Projected values are bounds, so better ones prove that the sweeps were trapped.

use tenrail_core::{Error, Fit, Matrix, Result, Rng, Scalar, Stop, Tensor, shape};
use tenrail_formats::BlockTt;

use super::dense::{DenseTrains, Swept};
use super::problem::Problem;
use super::settings::{Step, Sweeps, continued};
use super::state::{Side, State};
use super::stopping::STRICT_REDUCTION;
use super::sweep::Pass;

/// Up to this dimension the search is over the whole space.
const WHOLE: usize = 512;
/// The sweeps that so small a problem gets before that solution takes over.
const WHOLE_AFTER: usize = 10;
/// The most calls of the local solver on the whole space. Each gains a few digits.
const WHOLE_SOLVES: usize = 10;
/// The states that the pass keeps beside those that are sought.
const SPARE: usize = 7;
/// The accuracy of that pass.
const ROUGH: f64 = 1e-3;

/// A start whose last core has a local space of `room` dimensions, at the lowest ranks that allow it.
fn opening<T: Scalar>(
    sizes: &[usize],
    count: usize,
    room: usize,
    rng: &mut Rng,
) -> Result<BlockTt<T>> {
    let rank = |k: usize| room.div_ceil(shape::saturating_len(&sizes[k..]));
    let core = |k: usize| {
        let (left, right) = (rank(k), if k + 1 == sizes.len() { count } else { rank(k + 1) });
        let shape = [left, sizes[k], right];
        if right == 1 && left == 1 {
            // An even mixture favours no state of the cores that are yet to come.
            return Tensor::filled(&shape, T::from_f64((sizes[k] as f64).sqrt().recip()));
        }
        Tensor::from_matrix(Matrix::random(left * sizes[k], right, rng)?, &shape)
    };
    BlockTt::new((0..sizes.len()).map(core).collect::<Result<_>>()?)
}

/// A search for better vectors than those that the sweeps found.
struct Search<'a, T> {
    settings: &'a Sweeps,
    problem: &'a dyn Problem<T>,
    shapes: Vec<Vec<usize>>,
    count: usize,
    /// The objective that it must fall below.
    bar: f64,
}

impl<T: Scalar> Search<'_, T> {
    fn state(&self, count: usize, room: impl Fn(&[usize]) -> usize) -> Result<State<T>> {
        let rng = &mut Rng::new(self.settings.seed).fork();
        let start = self.shapes.iter().map(|sizes| opening(sizes, count, room(sizes), rng));
        let start = start.collect::<Result<Vec<_>>>()?;
        State::new(&self.problem.terms(), &start, &[Side::Own], 0, rng)
    }

    fn wins(&self, values: &[f64]) -> bool {
        self.problem.objective(&values[..self.count]).is_some_and(|value| value < self.bar)
    }

    /// The solution over the whole space, if it wins.
    fn whole(&self) -> Result<Option<Vec<BlockTt<T>>>> {
        let mut state = self.state(self.count, shape::saturating_len)?;
        let tolerance = (0.1 * self.settings.tolerance.unwrap_or(0.0)).max(10.0 * T::EPSILON);
        let blocks = state.blocks.iter().map(|block| block.clone().into_matrix(1));
        let (mut blocks, mut wins) = (blocks.collect::<Result<Vec<_>>>()?, false);
        let local = state.local(state.order() - 1, 1, (Side::Own, Side::Own), tolerance)?;
        for step in 0..WHOLE_SOLVES {
            self.settings.control.check("sweep")?;
            let solution = self.problem.solve(&local, &mut blocks)?;
            wins = self.wins(&solution.values);
            let before = solution.progress.map_or(0.0, |progress| progress.1);
            if step > 0 && before <= tolerance.max(1e3 * T::EPSILON) {
                break;
            }
        }
        drop(local);
        for (old, new) in state.blocks.iter_mut().zip(blocks) {
            *old = Tensor::from_matrix(new, old.shape())?;
        }
        wins.then(|| state.vectors()).transpose()
    }

    /// The best of the states that one pass keeps, if they win.
    fn grown(&self) -> Result<Option<Vec<BlockTt<T>>>> {
        let dimensions = self.shapes.iter().map(|sizes| shape::saturating_len(sizes));
        let kept = dimensions.fold(self.count + SPARE, usize::min);
        let settings = self.settings.clone().step(Step::Als).max_rank(kept);
        let state = self.state(kept, |_| kept)?;
        let mut trains = DenseTrains::new(&settings, self.problem, state, Rng::new(0))?;
        // The pass back makes the vectors readable.
        for _ in 0..2 {
            Pass { enrichment: 0, tolerance: ROUGH, reduction: STRICT_REDUCTION }
                .run(&mut trains)?;
            if !self.wins(&trains.solution.values) {
                return Ok(None);
            }
        }
        let first = Matrix::identity(kept)?;
        let best = |vectors: &BlockTt<T>| vectors.combine(first.view().col_range(0..self.count)?);
        trains.state.vectors()?.iter().map(best).collect::<Result<_>>().map(Some)
    }
}

impl Sweeps {
    /// Sweeps for extreme values, and again from what a search finds, if that proves better.
    pub(super) fn run_with_restart<T: Scalar>(
        &self,
        problem: &dyn Problem<T>,
        start: &[BlockTt<T>],
    ) -> Result<Fit<Swept<T>>> {
        let shapes: Vec<Vec<usize>> = start.iter().map(BlockTt::shape).collect();
        let small = shapes.iter().all(|sizes| shape::saturating_len(sizes) <= WHOLE);
        let allowed = if small { self.max_iters.min(WHOLE_AFTER) } else { self.max_iters };
        let mut first = self.clone().max_iters(allowed).descend(problem, start, 1.0)?;
        let (left, count) = (self.max_iters - first.report.iterations, start[0].count());
        if first.report.stop == Stop::Cancelled || (left == 0 && !first.report.converged()) {
            return Ok(first);
        }
        let objective = |found: &Swept<T>| problem.objective(&found.values).unwrap_or(0.0);
        let slack = count as f64 * self.tolerance.unwrap_or(0.0).max(1e3 * T::EPSILON);
        let (reached, unfinished) = (objective(&first.value), small && !first.report.converged());
        let bar = if unfinished { f64::INFINITY } else { reached - slack };
        let search = Search { settings: self, problem, shapes, count, bar };
        let again = |better: Vec<BlockTt<T>>| {
            self.clone().max_iters(left).descend(problem, &better, if small { 0.0 } else { 1.0 })
        };
        let second = match if small { search.whole() } else { search.grown() } {
            Ok(None) => return Ok(first),
            Ok(Some(_)) if left == 0 => {
                first.report.stop = Stop::MaxIterations;
                return Ok(first);
            }
            Ok(Some(better)) => again(better),
            Err(error) => Err(error),
        };
        let second = match second {
            Err(Error::Cancelled { .. }) => {
                first.report.stop = Stop::Cancelled;
                return Ok(first);
            }
            second => second?,
        };
        let gain = reached - objective(&second.value);
        let closer = second.report.converged() || second.report.error < first.report.error;
        if gain <= slack && !(unfinished && closer && gain >= -slack) {
            return Ok(first);
        }
        let note = "the first sweeps fell short of an independent search, so the last began there";
        Ok(continued(first.report, second, note))
    }
}
