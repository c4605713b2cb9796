//! The run that a solver's options ask for.

use tenrail::formats::Tt;
use tenrail::solve::truncated::{EigenMethod, LinearMethod, Truncated};
use tenrail::solve::{Step, Sweeps};
use tenrail::{Dtype, Scalar, Truncation};

use super::operand::{matrix_shape, row_modes};
use crate::data::Data;
use crate::defaults;
use crate::error::Result;
use crate::options::{Choices, Goal, Options, set};

#[derive(Clone, Copy)]
pub(super) enum Method {
    Sweeps(Step),
    Linear(LinearMethod),
    Eigen(EigenMethod),
    Riemann,
}

/// The methods of every solver, the default first.
const STEPS: [(&str, Method); 3] = [
    ("amen", Method::Sweeps(Step::Amen)),
    ("als", Method::Sweeps(Step::Als)),
    ("mals", Method::Sweeps(Step::Mals)),
];

/// A matrix with a side of at most this is factorized in less time than sweeps would take.
const THIN: usize = 256;
/// So is any matrix whose train needs ranks above this.
const LOW_RANK: usize = 32;
/// The largest side at which a factorization is still worth trying after the sweeps have missed.
const FACTORIZABLE: usize = 4096;

/// How a linear problem is solved.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Route {
    Iterative,
    /// By sweeps, and if they miss, by a factorization.
    IterativeFirst,
    Direct,
}

/// The route for a matrix whose shorter side is `side`.
fn route(side: usize, has_low_rank: bool) -> Route {
    match side {
        _ if side <= THIN || !has_low_rank => Route::Direct,
        ..=FACTORIZABLE => Route::IterativeFirst,
        _ => Route::Iterative,
    }
}

pub(super) struct Plan {
    pub(super) goal: Goal,
    pub(super) method: Method,
    pub(super) sweeps: Sweeps,
}

impl Plan {
    /// The plan of a solver that has `more` methods than the sweeps.
    pub(super) fn new(options: &Options, dtype: Dtype, more: &Choices<Method>) -> Result<Self> {
        let goal = options.goal(defaults::SOLVER_TOL, dtype);
        let method = options.named(&[&STEPS, more].concat())?.unwrap_or(STEPS[0].1);
        let mut sweeps = aimed!(Sweeps, goal.options).seed(options.seed);
        if let Method::Sweeps(step) = method {
            sweeps = set(sweeps.step(step), options.max_iters, Sweeps::max_iters);
        } else {
            require!(
                !options.resumable,
                Usage,
                "`checkpoint` is for the methods amen, als and mals"
            );
        }
        Ok(Self { sweeps: sweeps.control(options.control.clone()), goal, method })
    }

    /// The route for the operator `a`. A ridge, or any option of an iteration, asks for one. `probe` gives the
    /// error of its train under a truncation.
    pub(super) fn route(
        &self,
        a: &Data,
        ridge: f64,
        epsilon: f64,
        probe: &mut dyn FnMut(Truncation) -> Result<f64>,
    ) -> Result<Route> {
        let Options { rank, method, max_iters, start, resumable, .. } = &self.goal.options;
        let iterates = method.is_some() || max_iters.is_some() || start.is_some() || *resumable;
        if iterates || ridge > 0.0 || !rank.is_empty() || row_modes(a).is_some() {
            return Ok(Route::Iterative);
        }
        let ([rows, columns], noise) = (matrix_shape(a)?, 100.0 * epsilon);
        let side = rows.min(columns);
        let is_low =
            side > THIN && probe(Truncation::tolerance(noise).with_rank(LOW_RANK))? <= noise;
        Ok(route(side, is_low))
    }

    /// Whether a method is named though sparse factors of these matrices have one core, and so no sweep.
    pub(super) fn steps_in_one_core<'a>(&self, all: impl IntoIterator<Item = &'a Data>) -> bool {
        let Options { method, rank, .. } = &self.goal.options;
        method.is_some() && rank.is_empty() && all.into_iter().all(|a| row_modes(a).is_none())
    }

    pub(super) fn truncated<T: Scalar>(&self) -> Truncated<T, Tt<T>> {
        let options = &self.goal.options;
        let method = set(aimed!(Truncated, options), options.max_iters, Truncated::max_iters);
        method.control(options.control.clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_large_matrix_of_low_rank_is_swept() {
        let routes = [(256, true), (257, true), (4097, true), (4097, false)]
            .map(|(side, is_low)| route(side, is_low));
        assert_eq!(routes, [Route::Direct, Route::IterativeFirst, Route::Iterative, Route::Direct]);
    }
}
