//! The run that a solver's options ask for.

use tenrail::formats::Tt;
use tenrail::solve::truncated::{EigenMethod, LinearMethod, Truncated};
use tenrail::solve::{Step, Sweeps};
use tenrail::{Dtype, Scalar};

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

    pub(super) fn truncated<T: Scalar>(&self) -> Truncated<T, Tt<T>> {
        let options = &self.goal.options;
        let method = set(aimed!(Truncated, options), options.max_iters, Truncated::max_iters);
        method.control(options.control.clone())
    }
}
