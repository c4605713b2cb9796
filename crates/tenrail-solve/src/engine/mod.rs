//! The sweep engine: freeze all cores but one or two, project the problem onto them, solve it
//! there, and move on.
//!
//! It has three independent parts. The unknowns are block trains, whose block index travels with the
//! active core (Dolgov, Khoromskij, Oseledets and Savostyanov, 2014). A [`Problem`] lists its terms
//! `<bra | operator | ket>` and solves their projection. The [`Step`](crate::Step) decides how ranks
//! change. With ranks `r`, operator ranks `R` and `d` modes of size `n`, a sweep costs
//! `d (n R r³ + n² R² r²)` times the iterations of a local solve.
//!
//! This problem finds the train nearest to a target:
//!
//! ```
//! use tenrail_core::{Matrix, Result};
//! use tenrail_formats::{BlockTt, Network, Tt};
//! use tenrail_solve::Sweeps;
//! use tenrail_solve::engine::{Local, Problem, Solution, Term};
//!
//! struct Nearest(Tt<f64>);
//!
//! impl Problem<f64> for Nearest {
//!     fn terms(&self) -> Vec<Term<'_, f64>> {
//!         vec![Term::source(0, None, &self.0), Term::coupling(0, None, 0)]
//!     }
//!     fn solve(&self, local: &Local<'_, f64>, blocks: &mut [Matrix<f64>]) -> Result<Solution<f64>> {
//!         blocks[0] = local.source(0)?;
//!         Solution::linear(&[1.0, -1.0])
//!     }
//!     fn residuals(&self, x: &[BlockTt<f64>], _: &Solution<f64>) -> Result<Vec<f64>> {
//!         Ok(vec![x[0].vector(0)?.relative_error(&self.0)?])
//!     }
//! }
//!
//! let target = Tt::random(&[4; 8], 5, &mut tenrail_core::Rng::new(1))?;
//! let start = BlockTt::from_vectors(&[&Tt::ones(&[4; 8])?])?;
//! let found = Sweeps::new(1e-10).run(&Nearest(target), &[start])?.converged()?;
//! assert_eq!(found.vectors[0].train().max_rank(), 5);
//! # Ok::<(), tenrail_core::Error>(())
//! ```

mod deflated;
mod dense;
mod expanded;
pub(crate) mod local;
pub(crate) mod operator;
mod problem;
mod projection;
mod residual;
mod restart;
mod run;
mod search;
pub(crate) mod settings;
mod state;
mod stopping;
mod sweep;
mod truncation;

pub use dense::Swept;
pub use problem::{Local, Problem, Solution, Term};
pub use projection::Projection;
pub use residual::{Summand, residual_norms};
pub(crate) use state::{Side, State};
