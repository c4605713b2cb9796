//! How exactly a pass must solve, which vectors are the best, and when sweeps stop. All of it follows from a
//! few numbers for each pass.

use tenrail_core::iterate::End;

use super::settings::{Step, Sweeps};
use super::sweep::{Outcome, Pass};

/// The relative residual, in units of ε, under which rounding hides progress.
pub(crate) const ROUNDING: f64 = 1e3;
/// Local problems are solved to this fraction of the error of the whole.
const FORCING: f64 = 0.01;
/// After a pass without progress, local tolerances fall by this factor, in case they were the obstacle.
const TIGHTENING: f64 = 0.3;
/// Where passes gain little, the next cores undo an exact local solve. So a local iteration must lower its
/// residual only by this share of what the last pass did, between the strict and the loose fraction.
const RATE_SHARE: f64 = 0.8;
pub(super) const STRICT_REDUCTION: f64 = 0.01;
const LOOSE_REDUCTION: f64 = 0.3;
/// A residual must fall to this fraction of the best to count as progress.
const PROGRESS: f64 = 0.9;
/// The relative gain in the objective that is worth a pass, and the fastest fall of gains that is believed.
const LEAST_GAIN: f64 = 1e-9;
const FASTEST_RATE: f64 = 0.5;
/// The passes without progress that end a run. Growing ranks often pay only after several.
const PATIENCE: usize = 4;
const PATIENCE_WHILE_GROWING: usize = 10;
/// A gain goes as the square of the residual. So a resting objective shows that the cap is the obstacle only
/// where the residual is above this, and this many times the goal.
const VISIBLE_RESIDUAL: f64 = 1e-6;
const FAR_FROM_GOAL: f64 = 100.0;
/// Up to this rank of the residual, its true norm is taken after every pass.
const CHEAP_RANK: usize = 48;
/// Above this rank of the residual, passes cost too much to be spent on patience at the cap.
const COSTLY_RANK: usize = 512;

/// How the objective moved in a pass.
#[derive(Debug, Clone, Copy)]
pub(super) struct Trend {
    /// Its relative fall, if there is an objective.
    gain: Option<f64>,
    /// Whether another pass is worth running for it.
    is_falling: bool,
}

/// The residual and the objective of the vectors that are kept.
#[derive(Debug, Clone, Copy)]
pub(super) struct Score {
    pub(super) error: f64,
    objective: f64,
}

/// The course of a run.
pub(super) struct Monitor {
    has_tolerance: bool,
    is_one_site: bool,
    order: usize,
    epsilon: f64,
    /// The tolerance, or without one the residual at which precision ends.
    goal: f64,
    /// The factor by which local tolerances lie under the goal.
    margin: f64,
    /// The latest error, true or estimated.
    pub(super) error: f64,
    pub(super) best: Option<Score>,
    /// The objective after the last pass, and what that pass gained.
    objective: f64,
    gain: f64,
    /// The local residuals of the last pass, and their fraction of those before.
    estimate: f64,
    rate: f64,
    /// The error and the ranks at the last progress, and the passes since.
    marked_error: f64,
    marked_ranks: usize,
    idle: usize,
}

impl Monitor {
    /// For `order` sites in a precision of `epsilon`, from a start whose residual is taken to be `error`.
    pub(super) fn new(settings: &Sweeps, order: usize, epsilon: f64, error: f64) -> Self {
        Self {
            has_tolerance: settings.tolerance.is_some(),
            is_one_site: settings.step == Step::Als,
            order,
            epsilon,
            goal: settings.tolerance.unwrap_or(ROUNDING * epsilon),
            // The errors of the sites add up in squares.
            margin: 0.5 / (order as f64).sqrt(),
            error,
            best: None,
            objective: f64::INFINITY,
            gain: f64::INFINITY,
            rate: 0.0,
            estimate: f64::INFINITY,
            marked_error: f64::INFINITY,
            marked_ranks: 0,
            idle: 0,
        }
    }

    fn pass(&self, enrichment: usize, needed: f64) -> Pass {
        let tolerance = (self.margin * needed).max(2.0 * self.epsilon);
        let reduction = (RATE_SHARE * self.rate).clamp(STRICT_REDUCTION, LOOSE_REDUCTION);
        Pass { enrichment, tolerance, reduction }
    }

    /// A pass that is only as exact as the present error warrants.
    pub(super) fn next_pass(&self, enrichment: usize) -> Pass {
        self.pass(enrichment, self.goal.max(FORCING * self.error.min(1.0)))
    }

    /// A pass that only sheds ranks.
    pub(super) fn last_pass(&self) -> Pass {
        self.pass(0, self.goal)
    }

    /// Sets the effort of local iterations by how fast their residuals fall from pass to pass.
    pub(super) fn adapt(&mut self, estimate: f64) {
        let before = std::mem::replace(&mut self.estimate, estimate);
        self.rate = if estimate < before { estimate / before } else { 1.0 };
    }

    /// Takes the objective after a pass. At the cap gains shrink from pass to pass, so the next one is
    /// foreseen, and no pass is run only to show that it is small.
    pub(super) fn trend(&mut self, outcome: Outcome) -> Trend {
        let Some(now) = outcome.objective else { return Trend { gain: None, is_falling: false } };
        let gain = (std::mem::replace(&mut self.objective, now) - now) / outcome.scale;
        let before = std::mem::replace(&mut self.gain, gain);
        let shrinks = outcome.capped && gain < before && before.is_finite();
        let next = if shrinks { gain * (gain / before).max(FASTEST_RATE) } else { gain };
        // Each core adds its rounding error to the objective, which must not pass for a gain.
        let noise = (10 + self.order) as f64 * self.epsilon;
        Trend { gain: Some(gain), is_falling: gain > noise && next > LEAST_GAIN }
    }

    /// Whether the run will go on in any case, so that the local residuals can stand in for the true one.
    pub(super) fn defers(&mut self, trend: Trend, outcome: Outcome, residual_rank: usize) -> bool {
        let grows = residual_rank > COSTLY_RANK && !outcome.capped && self.rate < PROGRESS;
        let goes_on = (trend.is_falling || grows) && outcome.estimate > self.goal;
        let defers = goes_on && residual_rank > CHEAP_RANK && self.best.is_some();
        if defers {
            (self.error, self.idle) = (self.error.min(outcome.estimate), 0);
        }
        defers
    }

    /// Takes a true residual, and tells whether its vectors are the best so far. A clearly lower objective
    /// wins over a lower residual, which may be that of a higher state.
    pub(super) fn offer(&mut self, error: f64, scale: f64) -> bool {
        let (objective, slack) = (self.objective, scale * self.epsilon.sqrt());
        let is_best =
            self.best.is_none_or(|best| error <= best.error || objective < best.objective - slack);
        self.error = error;
        if is_best {
            self.best = Some(Score { error, objective });
        }
        is_best
    }

    /// Takes the residual after ranks were shed, and tells whether it still meets the goal.
    pub(super) fn accept(&mut self, error: f64) -> bool {
        if error <= self.goal {
            (self.error, self.best) = (error, Some(Score { error, objective: self.objective }));
        }
        error <= self.goal
    }

    /// A small residual shows an eigenpair, but not yet an extreme one: the objective must rest too.
    pub(super) fn is_solved(&self, trend: Trend, is_last: bool) -> bool {
        let rests = trend.gain.is_none_or(|gain| gain <= self.goal.max(ROUNDING * self.epsilon));
        self.error <= self.goal && (rests || is_last || self.order == 1)
    }

    /// Counts `passes` that left these `ranks` and missed the goal. Tells why no more should follow, if so.
    pub(super) fn stagnation(
        &mut self,
        trend: Trend,
        Outcome { capped, estimate, .. }: Outcome,
        (ranks, residual_rank): (usize, usize),
        passes: usize,
    ) -> Option<End> {
        if self.error < PROGRESS * self.marked_error || trend.is_falling {
            (self.marked_error, self.marked_ranks, self.idle) =
                (self.error.min(self.marked_error), ranks, 0);
        } else {
            (self.idle, self.margin) = (self.idle + passes, self.margin * TIGHTENING);
        }
        let grows = ranks > self.marked_ranks;
        let is_far = self.error > VISIBLE_RESIDUAL.max(FAR_FROM_GOAL * self.goal);
        // Local residuals below the true one show that the rest of it lies outside the ranks.
        let is_stationary = !self.has_tolerance || estimate < self.error;
        let is_shown = is_far || (residual_rank > COSTLY_RANK && is_stationary);
        let rests_at_cap = capped && is_shown && trend.gain.is_some() && !trend.is_falling;
        if !rests_at_cap && self.idle < if grows { PATIENCE_WHILE_GROWING } else { PATIENCE } {
            return None;
        }
        let ranks_are_final = capped || (self.is_one_site && !grows);
        Some(if !self.has_tolerance && (ranks_are_final || self.error < self.epsilon.sqrt()) {
            End::Finished
        } else if capped {
            End::BeyondCap
        } else {
            End::Failed
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The pass at which a run ends and why, if its error stays and its objective falls by `gains`.
    fn end(
        settings: &Sweeps,
        error: f64,
        gains: &[f64],
        capped: bool,
        growth: usize,
    ) -> Option<(usize, End)> {
        let mut monitor = Monitor::new(settings, 10, f64::EPSILON, 1.0);
        (1..20).find_map(|pass| {
            let objective = (!gains.is_empty()).then(|| -gains.iter().take(pass).sum::<f64>());
            let outcome = Outcome { objective, scale: 1.0, estimate: error, capped };
            let trend = monitor.trend(outcome);
            monitor.offer(error, 1.0);
            let solved = monitor.is_solved(trend, false).then_some(End::Finished);
            Some((
                pass,
                solved.or_else(|| {
                    monitor.stagnation(trend, outcome, (growth * pass, 5 * settings.cap()), 1)
                })?,
            ))
        })
    }

    #[test]
    fn each_course_ends_at_its_pass_for_its_reason() {
        let (aimed, free) = (&Sweeps::new(1e-8).max_rank(4), &Sweeps::at_rank(4));
        for (settings, error, gains, capped, growth, expected) in [
            (aimed, 1e-8, &[][..], false, 0, (1, End::Finished)),
            (aimed, 1e-8, &[1.0, 1e-3], false, 0, (3, End::Finished)),
            (aimed, 1e-3, &[], false, 0, (1 + PATIENCE, End::Failed)),
            (aimed, 1e-3, &[], false, 1, (1 + PATIENCE_WHILE_GROWING, End::Failed)),
            (aimed, 1e-3, &[], true, 0, (1 + PATIENCE, End::BeyondCap)),
            (aimed, 1e-3, &[1.0, 1e-3, 1.5e-9], true, 0, (3, End::BeyondCap)),
            (aimed, 1e-7, &[1.0], true, 0, (1 + PATIENCE, End::BeyondCap)),
            (&Sweeps::at_rank(256), 1e-7, &[1.0], true, 0, (2, End::Finished)),
            (free, 1e-3, &[], true, 0, (1 + PATIENCE, End::Finished)),
            (free, 1e-3, &[], false, 0, (1 + PATIENCE, End::Failed)),
            (free, 1e-9, &[], false, 0, (1 + PATIENCE, End::Finished)),
        ] {
            assert_eq!(
                end(settings, error, gains, capped, growth),
                Some(expected),
                "{error} {gains:?}"
            );
        }
    }
}
