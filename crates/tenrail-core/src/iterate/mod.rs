//! What every iteration shares: its loop, the rule for what counts as converged, and its setters.
//!
//! A method supplies its steps and says why it can go no further. The [`Driver`] owns the limit,
//! cancellation, progress and the history, and `verdict` alone turns all that into a `Stop`.

mod driver;
mod limits;
mod setters;
mod stagnation;
mod verdict;

pub use driver::{Best, Driver};
pub use limits::{Limits, at_least_one, not_negative, positive};
pub use stagnation::Stagnation;
pub use verdict::{End, Goal, verdict};
