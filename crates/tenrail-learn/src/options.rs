//! What the learners' parameters share.

use tenrail_core::iterate::at_least_one;
use tenrail_core::{Report, Result, ensure};

/// Defines the setters of the `Limits` at a path of fields.
macro_rules! limit_setters {
    ($($field:ident).+) => {
        tenrail_core::setters! {
            in $($field).+;
            max_iters;
            /// Stops once the relative change of an iteration, or its residual, is this small.
            tolerance: f64;
            control;
        }
    };
}

pub(crate) use limit_setters;

/// Notes that there is less of something than was asked for.
pub(crate) fn note_lowered(report: &mut Report, what: &str, asked: &[usize], given: &[usize]) {
    if asked.iter().zip(given).any(|(asked, given)| given < asked) {
        report
            .notes
            .push(format!("{what} lowered from {asked:?} to {given:?}, all the data allows"));
    }
}

/// `part / whole`, or 0 where there is nothing to explain.
pub(crate) fn relative(part: f64, whole: f64) -> f64 {
    if whole == 0.0 { 0.0 } else { part / whole }
}

/// A rank for each of `count` places, from one for all or one for each.
pub(crate) fn each_rank(
    operation: &'static str,
    ranks: &[usize],
    count: usize,
) -> Result<Vec<usize>> {
    let given = ranks.len();
    ensure!(
        given == 1 || given == count,
        shape,
        operation,
        "{given} ranks are given, but 1 or {count} are needed"
    );
    ranks.iter().try_for_each(|&rank| at_least_one(operation, "a rank", rank))?;
    Ok(ranks.iter().copied().cycle().take(count).collect())
}
