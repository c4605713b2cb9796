//! The choice of ranks and penalties on held-out entries.
//!
//! Ranks grow from 1, a bond at a time, for as long as that lowers the held-out error. Each mode's
//! penalties are multiples of the held-out mean squared error, as a Gaussian prior would make them, so
//! they fade out on exact data. Every sweep tries a larger and a smaller multiple of one of them.

use tenrail_core::iterate::{Driver, End, Goal};
use tenrail_core::{Result, Rng, Scalar};

use super::Completion;
use super::entries::Entries;
use super::model::{self, Boxed, RankOne};
use super::slices::{Penalty, Systems, mean_error};
use crate::iteration::Iteration;

/// The factor between the multiples that are tried, and the range that they stay in.
const STEP: f64 = 3.0;
const MULTIPLES: (f64, f64) = (1e-3, 1e5);
/// The part of the error that a sweep, or a higher rank, must remove to be worth another.
const SWEEP_GAIN: f64 = 0.005;
const RANK_GAIN: f64 = 0.02;
/// The sweeps that lead a fresh start from the zero-filled tensor to the known entries alone.
const BLENDED: usize = 15;
/// The free parameters below which a model is cheap enough to be patient with.
const SMALL: f64 = 5e3;

/// A model with its penalties.
#[derive(Clone)]
pub(super) struct State<T: Scalar> {
    pub(super) model: Boxed<T>,
    multiples: Vec<Penalty>,
    /// The mean squared error on the held-out entries, or on the fitted ones where none is held out.
    pub(super) variance: f64,
    sweeps: usize,
}

impl<T: Scalar> State<T> {
    /// Drops the ridge that keeps a search from degenerate fits, where no held-out entries have chosen it.
    pub(super) fn drop_ridge(&mut self) {
        self.multiples.iter_mut().for_each(|multiple| multiple.ridge = 0.0);
    }
}

/// What a step does with the penalties.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Tuning {
    Keep,
    Tune,
    /// Lifts them, so that new components can take shape before they are shrunk.
    Relax,
    /// Lifts them, and [blends](Systems::blend) the systems by this share.
    Blend(f64),
}

pub(super) struct Search<'a, T: Scalar> {
    pub(super) rank_one: RankOne<T>,
    pub(super) options: &'a Completion,
    pub(super) data: &'a Entries<'a, T>,
    /// The relative error at which the work is done.
    pub(super) goal: f64,
}

impl<T: Scalar> Search<'_, T> {
    pub(super) fn begin(&self, model: Boxed<T>) -> Result<State<T>> {
        let first = Penalty { ridge: 1.0, smoothness: 0.0 };
        let mut state =
            State { model, multiples: vec![first; self.data.x.order()], variance: 1.0, sweeps: 0 };
        state.variance = self.measure(&mut state.model, 0)?.min(1.0);
        Ok(state)
    }

    /// The mean squared error by which models are compared.
    pub(super) fn measure(&self, model: &mut Boxed<T>, mode: usize) -> Result<f64> {
        model.prepare(self.data, mode)?;
        let chosen = if self.data.has_held() { &self.data.held } else { &self.data.fitted };
        mean_error(model, self.data, mode, &chosen[mode])
    }

    pub(super) fn penalties(&self, state: &State<T>) -> Vec<Penalty> {
        (0..state.multiples.len())
            .map(|mode| self.penalty(mode, state.multiples[mode], state.variance))
            .collect()
    }

    fn penalty(&self, mode: usize, multiple: Penalty, variance: f64) -> Penalty {
        let fixed = self.options.smoothness.as_ref().map(|weights| weights[mode % weights.len()]);
        Penalty {
            ridge: self.options.ridge.unwrap_or(multiple.ridge * variance.min(1.0)),
            smoothness: fixed.unwrap_or(multiple.smoothness * variance.min(1.0)),
        }
    }

    /// The other multiples to try in this sweep.
    fn alternatives(&self, now: Penalty, sweeps: usize) -> Vec<Penalty> {
        let near = |multiple: f64| {
            [multiple / STEP, multiple * STEP]
                .map(|multiple| multiple.clamp(MULTIPLES.0, MULTIPLES.1))
        };
        let (is_ridge_free, is_smoothness_free) =
            (self.options.ridge.is_none(), self.options.smoothness.is_none());
        if is_ridge_free && (sweeps.is_multiple_of(2) || !is_smoothness_free) {
            return near(now.ridge).map(|ridge| Penalty { ridge, ..now }).to_vec();
        }
        let tried = match now.smoothness {
            0.0 => [1.0, 10.0],
            slight if slight < 0.1 => [0.0, STEP * slight],
            multiple => near(multiple),
        };
        tried
            .into_iter()
            .filter(|_| is_smoothness_free)
            .map(|smoothness| Penalty { smoothness, ..now })
            .collect()
    }

    /// Solves for these modes in turn, and then for the core. Returns the new mean squared error.
    pub(super) fn refit(
        &self,
        state: &mut State<T>,
        modes: &[usize],
        tuning: Tuning,
    ) -> Result<f64> {
        let is_lifted = matches!(tuning, Tuning::Relax | Tuning::Blend(_));
        let variance = if is_lifted { 0.01 * state.variance } else { state.variance };
        for &mode in modes {
            state.model.prepare(self.data, mode)?;
            let mut systems = Systems::new(&state.model, self.data, mode)?;
            if let Tuning::Blend(share) = tuning {
                systems.blend(share)?;
            }
            let solve = |multiple| {
                systems.solve(state.model.slices(mode), self.penalty(mode, multiple, variance))
            };
            let mut best = solve(state.multiples[mode])?;
            if tuning == Tuning::Tune && self.data.has_held() {
                // A gain of a few entries' worth of error is chance.
                let least =
                    systems.held_error(&best)? * (1.0 - 2.0 / self.data.held[0].len() as f64);
                for multiple in self.alternatives(state.multiples[mode], state.sweeps) {
                    let slices = solve(multiple)?;
                    let error = systems.held_error(&slices)?;
                    if error < least {
                        (best, state.multiples[mode]) = (slices, multiple);
                        break;
                    }
                }
            }
            state.model.set_slices(mode, best);
        }
        let ridges = (0..state.multiples.len())
            .map(|mode| self.penalty(mode, state.multiples[mode], variance).ridge);
        state.model.refit_core(self.data, ridges.fold(f64::INFINITY, f64::min))?;
        self.measure(&mut state.model, modes[modes.len() - 1])
    }

    pub(super) fn sweep(&self, state: &mut State<T>, tuning: Tuning) -> Result<f64> {
        if tuning != Tuning::Relax {
            state.model.balance()?;
        }
        state.sweeps += 1;
        self.refit(state, &(0..self.data.x.order()).collect::<Vec<_>>(), tuning)
    }

    fn is_done(&self, state: &State<T>) -> bool {
        state.variance.sqrt() <= self.goal || self.options.iteration.control.is_cancelled()
    }

    fn is_small(&self, state: &State<T>) -> bool {
        state.model.freedom(self.data.x.shape(), &state.model.ranks()) < SMALL
    }

    /// Sweeps until little is gained, twice in a row for a small model, and keeps the best.
    pub(super) fn settle(&self, state: &mut State<T>) -> Result<()> {
        let (mut next, mut slow) = (state.clone(), 0);
        let Iteration { max_iters, control, .. } = &self.options.iteration;
        let mut driver = Driver::new("rank search", *max_iters, Goal::Stationary, control);
        while driver.proceeds() {
            let (before, sweep) = (next.variance, driver.iterations());
            next.variance = self.sweep(&mut next, Tuning::Tune)?;
            slow = if gains(before, next.variance, SWEEP_GAIN) { 0 } else { slow + 1 };
            if sweep == 0 || next.variance < state.variance {
                *state = next.clone();
            }
            driver.log(next.variance.sqrt());
            let patience = if sweep < 2 || self.is_small(state) { 2 } else { 1 };
            if slow >= patience || self.is_done(state) {
                driver.end(End::Finished);
            }
        }
        Ok(())
    }

    /// The best model found on the way from `state` to these ranks.
    pub(super) fn grow(
        &self,
        mut state: State<T>,
        caps: &[usize],
        rng: &mut Rng,
    ) -> Result<State<T>> {
        let (sizes, is_capped) =
            (self.data.x.shape(), self.options.truncation.rank_caps().is_some());
        let room = self.data.fitted[0].len() as f64 / if is_capped { 1.0 } else { 1.5 };
        let raised = |ranks: &[usize], bond: usize| {
            caps[bond]
                .min(ranks[bond] + if ranks[bond] < 6 { 1 } else { ranks[bond] / 2 })
                .max(ranks[bond])
        };
        self.settle(&mut state)?;
        self.restart(&mut state, &vec![1; caps.len()], rng)?;
        let (mut best, mut failures) = (state.clone(), 0);
        while !self.is_done(&best) {
            let before = state.model.ranks();
            for bond in (0..caps.len()).filter(|_| caps.len() > 1 && self.data.has_held()) {
                let mut ranks = state.model.ranks();
                let old = ranks[bond];
                ranks[bond] = raised(&ranks, bond);
                if ranks[bond] > old
                    && state.model.freedom(sizes, &ranks) <= room
                    && !self.is_done(&state)
                {
                    self.try_bond(&mut state, bond, ranks[bond], rng)?;
                }
            }
            if state.model.ranks() == before {
                // Some structure shows only when several bonds grow together.
                let ranks: Vec<usize> = (0..caps.len()).map(|bond| raised(&before, bond)).collect();
                if ranks == before || state.model.freedom(sizes, &ranks) > room {
                    break;
                }
                for bond in (0..caps.len()).filter(|&bond| ranks[bond] > before[bond]) {
                    state.model.grow(bond, ranks[bond], rng)?;
                }
                self.sweep(&mut state, Tuning::Relax)?;
            }
            let ranks = state.model.ranks();
            self.settle(&mut state)?;
            self.restart(&mut state, &ranks, rng)?;
            failures =
                if gains(best.variance, state.variance, RANK_GAIN) { 0 } else { failures + 1 };
            // A large model has to earn the cost of its last sweeps.
            let least = if self.is_small(&state) { 0.001 } else { RANK_GAIN / 2.0 };
            if gains(best.variance, state.variance, least) || !self.data.has_held() {
                best = state.clone();
            }
            // Small models are cheap, and a plateau among them often ends.
            let patience = if self.is_small(&state) { 3 } else { 1 };
            if state.model.ranks() == before
                || (failures >= patience && (self.data.has_held() || !is_capped))
            {
                break;
            }
        }
        self.prune(best)
    }

    /// Tries fresh starts at these ranks, where the fit is poor or a trial is cheap. A model of too low a
    /// rank can settle on spikes among the unknown entries, which more rank does not undo.
    fn restart(&self, state: &mut State<T>, ranks: &[usize], rng: &mut Rng) -> Result<()> {
        let is_cheap = self.is_small(state) && self.data.x.indices().len() <= 100_000;
        for _ in 0..if is_cheap { 2 } else { 1 } {
            if state.variance <= (if is_cheap { 1e-4 } else { 0.04 }) || self.is_done(state) {
                break;
            }
            let mut trial =
                self.begin(model::random(self.rank_one, self.data.x.shape(), ranks, rng)?)?;
            for sweep in (0..BLENDED.min(self.options.iteration.max_iters))
                .take_while(|_| !self.options.iteration.control.is_cancelled())
            {
                let share = 0.7f64.powi(sweep.saturating_sub(BLENDED / 3) as i32);
                trial.variance = self.sweep(&mut trial, Tuning::Blend(share))?;
            }
            self.settle(&mut trial)?;
            if trial.variance < state.variance {
                *state = trial;
            }
        }
        Ok(())
    }

    /// Raises the rank of one bond, if that does better than the same steps at the old rank.
    fn try_bond(
        &self,
        state: &mut State<T>,
        bond: usize,
        rank: usize,
        rng: &mut Rng,
    ) -> Result<()> {
        let mut trial = state.clone();
        let modes = trial.model.grow(bond, rank, rng)?;
        self.refit(&mut trial, &modes, Tuning::Relax)?;
        for _ in 0..2 {
            trial.variance = self.refit(&mut trial, &modes, Tuning::Keep)?;
        }
        state.variance = self.refit(state, &modes, Tuning::Keep)?;
        if gains(state.variance, trial.variance, RANK_GAIN / self.data.x.order() as f64) {
            *state = trial;
        }
        Ok(())
    }

    /// Drops the components that are lost in the error, unless the error then stays higher.
    fn prune(&self, state: State<T>) -> Result<State<T>> {
        let error = state.variance.sqrt().max(self.goal);
        let is_worthwhile = self.data.has_held() && (self.is_small(&state) || error < 1e-3);
        for tolerance in [(0.5 * error).max(error.sqrt().min(0.01)), 0.2 * error]
            .into_iter()
            .filter(|_| is_worthwhile)
        {
            let mut trial = State { model: state.model.pruned(tolerance)?, ..state.clone() };
            if trial.model.ranks() == state.model.ranks()
                || self.options.iteration.control.is_cancelled()
                || error > 0.5
            {
                break;
            }
            trial.variance = self.measure(&mut trial.model, 0)?;
            self.settle(&mut trial)?;
            // The larger model was chosen on these held-out entries, so a slight lead of it is chance.
            let is_close = error > self.goal && !gains(trial.variance, state.variance, RANK_GAIN);
            if trial.variance.sqrt() <= error || is_close {
                return Ok(trial);
            }
        }
        Ok(state)
    }
}

/// Whether the root of a mean square fell by this fraction.
fn gains(before: f64, after: f64, fraction: f64) -> bool {
    after.sqrt() < (1.0 - fraction) * before.sqrt()
}
