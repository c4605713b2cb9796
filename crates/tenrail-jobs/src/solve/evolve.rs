//! Linear evolution.

use tenrail::formats::BlockTt;
use tenrail::solve::dynamics::{Integrator, Scheme};
use tenrail::{Fit, Scalar, ensure};

use super::operand::{System, count_loss};
use crate::data::{Data, common_dtype};
use crate::defaults;
use crate::error::Result;
use crate::options::{Options, Outcome, set};

const SCHEMES: [(&str, Scheme); 4] = [
    ("strang", Scheme::Strang),
    ("lie", Scheme::Lie),
    ("factors", Scheme::FactorEquations),
    ("retraction", Scheme::Retraction),
];

request! {
    /// Integrates `dx/dt = a x`. Ranks adapt to the tolerance, or stay at a cap that is given alone.
    pub struct Evolve takes ["method"] {
        /// The time to reach, which may be negative.
        time: f64,
        /// The number of equal steps.
        steps: usize,
    }
}

impl Evolve {
    /// The last state, in the form of `x`. The report's error is an estimate.
    pub fn run(&self, a: &Data, x: &Data, options: &Options) -> Result<Outcome<Data>> {
        let dtype = common_dtype([a, x]);
        let goal = options.goal(defaults::EVOLVE_TOL, dtype);
        let method = Integrator::new(self.time, self.steps).truncation(goal.options.truncation());
        let method = set(method, options.named(&SCHEMES)?, Integrator::scheme);
        let method = method.control(options.control.clone());
        let (mut fit, [of_operator, of_state]) = with_dtype!(dtype, T => {
            let system = System::<T>::new(a, x)?;
            (evolve(&method, &system)?, system.losses)
        });
        // What a dense operator lost as a train acts on the state for the whole time.
        let drift =
            if of_operator > 0.0 { of_operator * a.norm()?.over(0) * self.time.abs() } else { 0.0 };
        count_loss(&mut fit.report, drift + of_state, goal.options.tol.filter(|&tol| tol > 0.0));
        let mut outcome = goal.approximation(fit);
        // A state without a correct digit is unfit, whatever the tolerance.
        if outcome.report.error >= 1.0 {
            (outcome.missed, outcome.required) = (true, true);
        }
        Ok(outcome)
    }
}

fn evolve<T: Scalar>(method: &Integrator, system: &System<T>) -> Result<Fit<Data>> {
    let count = system.b.count();
    ensure!(count == 1, shape, "evolve", "one state is needed, but there are {count}");
    let fit = method.evolve(&system.a, &system.b.vector(0)?)?;
    Ok(Fit::new(system.solution(BlockTt::from_vectors(&[&fit.value])?, false, true)?, fit.report))
}
