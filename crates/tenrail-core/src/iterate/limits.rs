//! The settings of a plain iteration, and the checks of numerical settings.

use tenrail_linalg::{Result, ensure};

use super::driver::Driver;
use super::stagnation::Stagnation;
use super::verdict::Goal;
use crate::control::Control;
use crate::report::Report;

/// A relative error in double precision under which a fit counts as exact.
const EXACT: f64 = 1e-12;

/// When an iteration ends.
#[derive(Debug, Clone)]
pub struct Limits {
    /// The most iterations.
    pub max_iters: usize,
    /// The residual, or the relative gain of an iteration, that is small enough.
    pub tolerance: f64,
    /// Takes progress, and cancels.
    pub control: Control,
}

impl Limits {
    /// Limits that nobody watches.
    pub fn new(max_iters: usize, tolerance: f64) -> Self {
        Self { max_iters, tolerance, control: Control::new() }
    }

    /// The same limits for a part of the work, which reports no progress.
    pub fn silent(&self) -> Self {
        Self { control: self.control.silent(), ..*self }
    }

    /// Fails if a setting is out of range, or the work is already cancelled.
    pub fn check(&self, operation: &'static str) -> Result<()> {
        at_least_one(operation, "the most iterations", self.max_iters)?;
        not_negative(operation, "the tolerance", self.tolerance)?;
        self.control.check(operation)
    }

    /// A run toward the tolerance.
    pub fn driver(&self, stage: &'static str) -> Driver {
        Driver::new(stage, self.max_iters, Goal::Tolerance(self.tolerance), &self.control)
    }

    /// Repeats `step` until the residual that it returns meets the tolerance.
    pub fn settle(
        &self,
        operation: &'static str,
        step: &mut dyn FnMut() -> Result<f64>,
    ) -> Result<Report> {
        self.repeat(operation, self.driver(operation), step)
    }

    /// Repeats `step` until the relative error that it returns stops falling.
    pub fn descend(
        &self,
        operation: &'static str,
        step: &mut dyn FnMut() -> Result<f64>,
    ) -> Result<Report> {
        let driver = Driver::new(operation, self.max_iters, Goal::Stationary, &self.control)
            .until(Stagnation::Floor(EXACT))
            .until(Stagnation::Flat(self.tolerance));
        self.repeat(operation, driver, step)
    }

    fn repeat(
        &self,
        operation: &'static str,
        driver: Driver,
        step: &mut dyn FnMut() -> Result<f64>,
    ) -> Result<Report> {
        at_least_one(operation, "the most iterations", self.max_iters)?;
        driver.run(&mut || {
            let error = step()?;
            let overflow = "the fit overflows: scale the data";
            ensure!(error.is_finite(), out_of_range, operation, "{overflow}");
            Ok(error)
        })
    }
}

/// Fails unless the setting `what` is finite and above 0.
pub fn positive(operation: &'static str, what: &str, value: f64) -> Result<()> {
    let sound = value > 0.0 && value.is_finite();
    ensure!(sound, invalid, operation, "{what} is {value}, but must be finite and above 0");
    Ok(())
}

/// Fails unless the setting `what` is finite and at least 0.
pub fn not_negative(operation: &'static str, what: &str, value: f64) -> Result<()> {
    let sound = value >= 0.0 && value.is_finite();
    ensure!(sound, invalid, operation, "{what} is {value}, but must be finite and not negative");
    Ok(())
}

/// Fails if the count `what` is 0.
pub fn at_least_one(operation: &'static str, what: &str, value: usize) -> Result<()> {
    ensure!(value > 0, invalid, operation, "{what} must be at least 1");
    Ok(())
}
