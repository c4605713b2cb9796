//! The lengths of stochastic steps: constant while the loss falls, and then down to zero.

/// The share of the planned steps over which their length falls.
const COOLING: f64 = 0.3;
/// The fewest steps whose mean loss can show that it has stopped falling.
const TELLING: usize = 20;

pub(super) struct Schedule {
    planned: usize,
    steps: usize,
    /// The most that `steps` may grow to.
    most: usize,
    tolerance: f64,
    losses: Vec<f64>,
    settled: bool,
}

impl Schedule {
    /// So many steps or, if it is `open`, up to three times as many.
    pub(super) fn new(steps: usize, open: bool, tolerance: f64) -> Self {
        let most = if open { steps.saturating_mul(3) } else { steps };
        Self { planned: steps, steps, most, tolerance, losses: Vec::new(), settled: false }
    }

    /// The next step's number, and its length from 0 to 1.
    pub(super) fn advance(&mut self) -> Option<(usize, f64)> {
        let (step, cooling, fifth) =
            (self.losses.len(), COOLING * self.planned as f64, self.planned / 5);
        if self.steps - step == cooling.ceil() as usize && fifth >= TELLING {
            self.settled = self.mean(fifth, fifth) - self.mean(fifth, 0) <= self.tolerance;
            if !self.settled {
                self.steps = self.most.min(self.steps + fifth);
            }
        }
        (step < self.steps).then(|| (step, ((self.steps - step) as f64 / cooling).min(1.0)))
    }

    /// Ends a step, which met this loss.
    pub(super) fn record(&mut self, loss: f64) {
        self.losses.push(loss);
    }

    /// The mean loss of the `count` steps before the last `skipped`.
    pub(super) fn mean(&self, count: usize, skipped: usize) -> f64 {
        self.losses.iter().rev().skip(skipped).take(count).sum::<f64>() / count as f64
    }

    pub(super) fn steps(&self) -> usize {
        self.steps
    }

    /// Whether the loss had stopped falling when the steps began to shorten.
    pub(super) fn is_settled(&self) -> bool {
        self.settled
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_open_schedule_lasts_while_the_loss_falls() {
        for (steps, open, falls_until, expected) in [
            (100, true, 0, (100, true)),
            (100, true, 90, (160, true)),
            (100, true, 1000, (300, false)),
            (100, false, 90, (100, false)),
            (99, false, 0, (99, false)),
        ] {
            let mut schedule = Schedule::new(steps, open, 0.02);
            while let Some((step, _)) = schedule.advance() {
                schedule.record(10.0 - 0.01 * step.min(falls_until) as f64);
            }
            assert_eq!((schedule.steps(), schedule.is_settled()), expected);
        }
    }
}
