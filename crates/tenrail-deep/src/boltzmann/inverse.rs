//! The way back from a train to a machine.
//!
//! A machine's log-probability is linear but for one softplus for each hidden unit. Those equations are solved on all
//! states, or on several for each unknown, by Levenberg-Marquardt steps from random starts.

use tenrail_core::iterate::{Best, Driver, End, Goal};
use tenrail_core::optim::loss::{sigmoid, softplus};
use tenrail_core::{Control, Fit, Matrix, Result, Rng, Stop, Tensor, ensure, setters};
use tenrail_formats::{Network, Tt};
use tenrail_linalg::{solve_semidefinite, vector};

use super::network::{normalize, relative_entries, rows};
use super::{NAME, Rbm, Units, enumerate};
use crate::data;

/// The most units whose states are all fitted.
const ALL_STATES: usize = 10;
/// Below this share of the largest entry, a train's rounding errors would show in the logarithm.
const RESOLVED: f64 = 1e-6;

/// Finds a binary machine whose distribution is a given train over its sum, where one exists.
///
/// Most trains have none with few hidden units, and the search can miss one that exists. Either way the report says
/// that it did not converge, with the distance of the nearest machine found.
///
/// ```
/// use tenrail_core::{Matrix, Truncation};
/// use tenrail_deep::{Rbm, RbmFromTt, Units};
///
/// let rbm = Rbm::new(Units::Binary, Matrix::from_vec(2, 1, vec![2.0, 1.0])?, &[-1.0, 0.0], &[-1.0])?;
/// let train = rbm.to_tt(&Truncation::exact())?.value.distribution;
/// assert!(RbmFromTt::new(1).convert(&train)?.report.error <= 1e-8);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct RbmFromTt {
    hidden: usize,
    tolerance: f64,
    max_iters: usize,
    restarts: usize,
    seed: u64,
    control: Control,
}

impl RbmFromTt {
    /// A search for so many hidden units, to a relative error of 1e-8. A train of rank `r` needs at least `log2 r`.
    pub fn new(hidden: usize) -> Self {
        Self {
            hidden,
            tolerance: 1e-8,
            max_iters: 200,
            restarts: 20,
            seed: 0,
            control: Control::new(),
        }
    }

    setters! {
        /// Sets the relative error at which the distributions count as equal.
        tolerance: f64;
        /// Sets the most steps from one start.
        max_iters: usize;
        /// Allows this many more starts.
        restarts: usize;
        /// Seeds the starts.
        seed: u64;
        /// Reports each start to `control`, and stops when it is cancelled.
        control: Control;
    }

    /// The machine. A train with a negative entry, or a mode that is not binary, is an error.
    pub fn convert(&self, train: &Tt<f64>) -> Result<Fit<Rbm>> {
        let (hidden, rng) = (self.hidden, &mut Rng::new(self.seed));
        ensure!(
            train.shape().iter().all(|&size| size == 2),
            shape,
            NAME,
            "every mode of the train must have size 2"
        );
        ensure!(
            self.tolerance > 0.0,
            invalid,
            NAME,
            "the tolerance {} is not positive",
            self.tolerance
        );
        data::check_sizes(NAME, "hidden units", &[hidden])?;
        let distribution = normalize(train)?.1;
        let equations = Equations::new(&distribution, hidden, rng)?;
        let (starts, goal) = (self.restarts.saturating_add(1), Goal::Tolerance(self.tolerance));
        let (mut run, mut best) =
            (Driver::new("start", starts, goal, &self.control), Best::default());
        while run.proceeds() {
            let rbm = equations.solve(self.max_iters, &self.control, rng)?;
            let (error, notes) = rbm.distance(&distribution, None)?;
            best.offer(error, || (rbm, notes));
            run.record(error);
            if run.remaining() == 0 && !self.control.is_cancelled() {
                run.end(End::Finished);
            }
        }
        let ((rbm, mut notes), error) = best.finish(NAME)?;
        let mut report = run.report(error);
        if report.stop == Stop::Stalled {
            notes.push(format!("no machine with {hidden} hidden units was found for this train"));
        }
        report.notes = notes;
        Ok(Fit::new(rbm, report))
    }
}

/// `ln entry = u₀·s + Σ_k softplus(u_k·s)`, for states `s` that end in a 1. The unknowns `u` are rows of a matrix.
struct Equations {
    states: Matrix<f64>,
    logs: Vec<f64>,
    weights: Vec<f64>,
    hidden: usize,
}

impl Equations {
    fn new(distribution: &Tt<f64>, hidden: usize, rng: &mut Rng) -> Result<Self> {
        let visible = distribution.order();
        let unknowns =
            tenrail_linalg::memory::checked_len(NAME, &[visible + 1, hidden.saturating_add(1)])?;
        tenrail_linalg::memory::ensure_fits::<[f64; 16]>(NAME, unknowns.saturating_mul(unknowns))?;
        let states = if visible <= ALL_STATES {
            enumerate(visible, 0..1 << visible)?
        } else {
            // Likely states, and each with a few units flipped.
            let likely = distribution.sample_squared(4 * unknowns + 256, rng)?;
            let near: Vec<usize> =
                likely.iter().map(|&unit| unit ^ usize::from(rng.below(visible) < 4)).collect();
            rows(&[likely, near].concat(), visible)?
        };
        let entries = relative_entries(distribution, &states)?;
        let largest = vector::max_abs(&entries);
        ensure!(largest > 0.0, out_of_range, NAME, "the train's entries are too small for f64");
        ensure!(
            entries.iter().all(|&entry| entry > -RESOLVED * largest),
            invalid,
            NAME,
            "the train has a negative entry, so it is no distribution"
        );
        let shares = entries.iter().map(|entry| (entry / largest).max(1e-14));
        let (logs, weights) = shares.map(|share| (share.ln(), (share / RESOLVED).min(1.0))).unzip();
        let ones = Tensor::filled(&[entries.len(), 1], 1.0)?;
        let states = Tensor::concatenate(&[states.view(), ones.view()], 1)?.into_matrix(1)?;
        Ok(Self { states, logs, weights, hidden })
    }

    /// The weighted residuals, and the products of the states with the unknowns.
    fn residuals(&self, unknowns: &Matrix<f64>) -> Result<(Matrix<f64>, Matrix<f64>)> {
        let inputs = self.states.matmul(unknowns.transpose())?;
        let model = inputs
            .row_iter()
            .map(|row| row[0] + row[1..].iter().map(|&x| softplus(x)).sum::<f64>());
        let residuals = model
            .zip(&self.logs)
            .zip(&self.weights)
            .map(|((model, log), weight)| weight * (model - log));
        Ok((Matrix::from_vec(self.logs.len(), 1, residuals.collect())?, inputs))
    }

    fn solve(&self, steps: usize, control: &Control, rng: &mut Rng) -> Result<Rbm> {
        let width = self.states.cols();
        let mut unknowns =
            data::normal(&[self.hidden + 1, width], (4.0 / width as f64).sqrt(), rng)?
                .into_matrix(1)?;
        let ((mut residuals, mut inputs), mut damping) = (self.residuals(&unknowns)?, 1.0);
        for _ in (0..steps).take_while(|_| !control.is_cancelled()) {
            let mut jacobian = Matrix::zeros(self.logs.len(), unknowns.as_slice().len())?;
            for (s, (row, state)) in jacobian.rows_mut().zip(self.states.row_iter()).enumerate() {
                for (k, part) in row.chunks_mut(width).enumerate() {
                    vector::axpy(
                        self.weights[s] * if k == 0 { 1.0 } else { sigmoid(inputs[(s, k)]) },
                        state,
                        part,
                    );
                }
            }
            let mut gram = jacobian.transpose().matmul(jacobian.view())?;
            gram.add_to_diagonal(damping);
            let step = solve_semidefinite(
                gram.view(),
                jacobian.transpose().matmul(residuals.view())?.view(),
            )?;
            let mut moved = unknowns.clone();
            vector::axpy(-1.0, step.as_slice(), moved.as_mut_slice());
            let trial = self.residuals(&moved)?;
            if trial.0.norm() < residuals.norm() {
                (unknowns, (residuals, inputs), damping) = (moved, trial, damping / 5.0);
            } else {
                damping *= 4.0;
            }
            if step.norm() < 1e-12 {
                break;
            }
        }
        let weights =
            unknowns.view().block(1..self.hidden + 1, 0..width - 1)?.transpose().to_matrix()?;
        let hidden: Vec<f64> = (1..=self.hidden).map(|k| unknowns[(k, width - 1)]).collect();
        Rbm::new(Units::Binary, weights, &unknowns.as_slice()[..width - 1], &hidden)
    }
}
