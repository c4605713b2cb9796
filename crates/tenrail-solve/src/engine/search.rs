//! Searches for extreme values that owe nothing to the sweeps' start.
//!
//! A small space is solved whole. A large one is grown site by site, and keeps its lowest states each time
//! (Wilson, 1975), which for a diagonal operator is a beam search.

use tenrail_core::{Matrix, Result, Rng, Scalar, Tensor, TryVec, shape};
use tenrail_formats::{BlockTt, Tt};
use tenrail_linalg::qr;

use super::dense::DenseTrains;
use super::problem::Problem;
use super::settings::{Step, Sweeps};
use super::state::{Side, State};
use super::stopping::{ROUNDING, STRICT_REDUCTION};
use super::sweep::Pass;

/// Up to this dimension the whole space is solved.
const WHOLE: usize = 512;
/// The most calls of the local solver on the whole space. Each gains a few digits.
const WHOLE_SOLVES: usize = 10;
/// The fewest states that a growing space keeps beside those that are sought.
const SPARE: usize = 7;
/// The dimensions of the local problems of a wide search, and of the one that follows if it finds a trap.
const WIDE: usize = 64;
const WIDEST: usize = 256;
/// On more sites a wide search would cost many times the sweeps, so it waits for a narrow one to find a trap.
const LONG: usize = 200;
/// The accuracy of the states that are kept.
const ROUGH: f64 = 1e-3;

/// What a search found. Its values are those of a projection, so the true ones are at least as extreme.
pub(super) struct Found<T> {
    pub(super) values: Vec<f64>,
    pub(super) objective: f64,
    state: State<T>,
}

/// A search for `count` vectors of each of these shapes.
pub(super) struct Search<'a, T> {
    pub(super) settings: &'a Sweeps,
    pub(super) problem: &'a dyn Problem<T>,
    pub(super) shapes: Vec<Vec<usize>>,
    pub(super) count: usize,
}

/// An even mixture, which favours no state of the sites that are yet to come.
fn even<T: Scalar>(size: usize) -> Result<Tensor<T>> {
    Tensor::filled(&[1, size, 1], T::from_f64((size as f64).sqrt().recip()))
}

impl<'a, T: Scalar> Search<'a, T> {
    pub(super) fn new(
        settings: &'a Sweeps,
        problem: &'a dyn Problem<T>,
        like: &[BlockTt<T>],
    ) -> Self {
        Self {
            settings,
            problem,
            shapes: like.iter().map(BlockTt::shape).collect(),
            count: like[0].count(),
        }
    }

    pub(super) fn is_whole(&self) -> bool {
        self.shapes.iter().all(|sizes| shape::saturating_len(sizes) <= WHOLE)
    }

    /// The best that is found. A `wide` search runs from both ends, and again with more states if it
    /// falls below the objective `bar`, since that shows that there are local minima.
    pub(super) fn run(&self, wide: bool, bar: f64) -> Result<Found<T>> {
        if self.is_whole() {
            return self.grow(usize::MAX, false);
        }
        let least = self.count + SPARE;
        if !wide || self.settings.is_rough {
            return self.grow(least, true);
        }
        let size = self.shapes.iter().flatten().copied().fold(2, usize::max);
        let better = |a: Found<T>, b: Found<T>| if b.objective < a.objective { b } else { a };
        let both = |states: usize| Ok(better(self.grow(states, true)?, self.grow(states, false)?));
        let found = both(if self.shapes[0].len() > LONG { least } else { least.max(WIDE / size) })?;
        if found.objective >= bar || WIDEST / size <= least {
            return Ok(found);
        }
        Ok(better(found, both(WIDEST / size)?))
    }

    /// One pass that keeps at most `states` vectors, from the first site or if `mirrored` from the last.
    fn grow(&self, states: usize, mirrored: bool) -> Result<Found<T>> {
        let rng = &mut Rng::new(self.settings.seed).fork();
        let start = |sizes: &Vec<usize>| {
            Ok(Tt::new(sizes.iter().map(|&size| even(size)).try_vec()?)?.into())
        };
        let start = self.shapes.iter().map(start).try_vec()?;
        let mut state = State::new(&self.problem.terms(), &start, &[Side::Own], 0, rng)?;
        let (last, unknowns) = (state.order() - 1, 0..start.len());
        state.mirror()?;
        if !mirrored {
            for k in 0..last {
                let cores = self.shapes.iter().map(|sizes| even(sizes[last - k]));
                state.advance(k, cores.try_vec()?)?;
            }
            state.mirror()?;
        }
        let mut ranks = vec![1; start.len()];
        for k in 0..last {
            let sizes: Vec<usize> = unknowns.clone().map(|u| state.core(u, k).shape()[1]).collect();
            let dimensions: Vec<usize> = unknowns.clone().map(|u| ranks[u] * sizes[u]).collect();
            let mut blocks =
                guesses(&ranks, &sizes, if states == usize::MAX { 1 } else { states }, rng)?;
            if dimensions.iter().any(|&dimension| dimension > states) {
                self.settings.control.check("sweep")?;
                self.problem
                    .solve(&state.local(k, 1, (Side::Own, Side::Own), ROUGH)?, &mut blocks)?;
            }
            let mut cores = Vec::new();
            for (u, block) in blocks.iter().enumerate() {
                let basis = if dimensions[u] <= states {
                    Matrix::identity(dimensions[u])?
                } else {
                    // The other unknown of a pair may have had too few dimensions to give them all.
                    let rest = Matrix::random(dimensions[u], states - block.rows(), rng)?;
                    qr(Matrix::hstack(&[block.transpose(), rest.view()])?.view())?.q
                };
                let shape =
                    [std::mem::replace(&mut ranks[u], basis.cols()), sizes[u], basis.cols()];
                cores.push(Tensor::from_matrix(basis, &shape)?);
            }
            state.advance(k, cores)?;
        }
        self.finish(state, &ranks, rng)
    }

    /// Solves at the last site, whose frames have these `ranks`.
    fn finish(&self, mut state: State<T>, ranks: &[usize], rng: &mut Rng) -> Result<Found<T>> {
        let (last, is_whole) = (state.order() - 1, self.is_whole());
        let sizes: Vec<usize> = (0..ranks.len()).map(|u| state.core(u, last).shape()[1]).collect();
        let random = |(rank, size)| Matrix::random(self.count, rank * size, rng);
        let mut blocks = ranks.iter().zip(&sizes).map(random).try_vec()?;
        // The whole space gives the values themselves, against which the bounds are checked.
        let is_exact = is_whole && !self.settings.is_rough;
        let tolerance = 0.1 * self.settings.tolerance.filter(|_| !is_exact).unwrap_or(0.0);
        let tolerance = tolerance.max(10.0 * T::EPSILON);
        let (local, mut values) =
            (state.local(last, 1, (Side::Own, Side::Own), tolerance)?, vec![]);
        for step in 0..if is_whole { WHOLE_SOLVES } else { 2 } {
            self.settings.control.check("sweep")?;
            let solution = self.problem.solve(&local, &mut blocks)?;
            let before = solution.progress.map_or(0.0, |progress| progress.1);
            values = solution.values;
            if step > 0 && before <= tolerance.max(ROUNDING * T::EPSILON) {
                break;
            }
        }
        drop(local);
        for (u, block) in blocks.into_iter().enumerate() {
            state.blocks[u] = Tensor::from_matrix(block, &[self.count, ranks[u], sizes[u], 1])?;
        }
        Ok(Found { objective: self.problem.objective(&values).unwrap_or(0.0), values, state })
    }

    /// The vectors that were found.
    pub(super) fn vectors(&self, found: Found<T>) -> Result<Vec<BlockTt<T>>> {
        if !found.state.is_mirrored() || self.count == 1 {
            return found.state.vectors();
        }
        // A pass back carries the block index to the last core.
        let settings =
            self.settings.clone().step(Step::Als).max_rank(WIDEST.max(self.count + SPARE));
        let mut trains = DenseTrains::new(&settings, self.problem, found.state, Rng::new(0))?;
        Pass { enrichment: 0, tolerance: ROUGH, reduction: STRICT_REDUCTION }.run(&mut trains)?;
        trains.state.vectors()
    }
}

/// For each unknown, up to `states` local vectors: the states kept so far, each with an even mixture on the
/// new site, and a random part that makes them independent.
fn guesses<T: Scalar>(
    ranks: &[usize],
    sizes: &[usize],
    states: usize,
    rng: &mut Rng,
) -> Result<Vec<Matrix<T>>> {
    let count = ranks.iter().zip(sizes).map(|(rank, size)| rank * size).fold(states, usize::min);
    let guess = |(&rank, &size): (&usize, &usize)| {
        Matrix::from_fn(count, rank * size, |i, j| {
            T::from_f64(f64::from(i == j / size)) + rng.normal::<T>().scale(ROUGH)
        })
    };
    ranks.iter().zip(sizes).map(guess).collect()
}
