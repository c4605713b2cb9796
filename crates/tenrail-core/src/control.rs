//! Progress and cancellation.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::{Error, Result};

/// A finished step of a long call.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// What is being done, such as `"sweep"`.
    pub stage: &'static str,
    /// The steps done.
    pub step: usize,
    /// The most steps that the stage can take.
    pub total: usize,
    /// The current error or residual, where it is known.
    pub error: Option<f64>,
}

type Observer = dyn Fn(&Progress) + Send + Sync;

/// Watches and cancels a long call. Clones share the cancellation, so one can go to another thread.
///
/// A cancelled iteration returns its best answer with [`Stop::Cancelled`](crate::Stop::Cancelled).
/// A method with no answer yet returns [`Error::Cancelled`].
///
/// ```
/// # use tenrail_core::Control;
/// let control = Control::new().on_progress(|p| eprintln!("{} {}", p.stage, p.step));
/// control.clone().cancel();
/// assert!(control.is_cancelled());
/// ```
#[derive(Clone, Default)]
pub struct Control {
    cancelled: Arc<AtomicBool>,
    observer: Option<Arc<Observer>>,
}

impl Control {
    /// A control that nobody watches.
    pub fn new() -> Self {
        Self::default()
    }

    /// Calls `observer` after each step.
    pub fn on_progress(self, observer: impl Fn(&Progress) + Send + Sync + 'static) -> Self {
        Self { observer: Some(Arc::new(observer)), ..self }
    }

    /// The same cancellation without the observer, for an inner run.
    pub fn silent(&self) -> Self {
        Self { cancelled: self.cancelled.clone(), observer: None }
    }

    /// Asks the work to stop at its next step.
    pub fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }

    /// Whether [`cancel`](Self::cancel) was called on this control or a clone.
    pub fn is_cancelled(&self) -> bool {
        self.cancelled.load(Ordering::Relaxed)
    }

    /// Fails if the work was cancelled.
    pub fn check(&self, operation: &'static str) -> Result<()> {
        if self.is_cancelled() { Err(Error::Cancelled { operation }) } else { Ok(()) }
    }

    /// Tells the observer that `step` of at most `total` is done.
    pub fn progress(&self, stage: &'static str, step: usize, total: usize, error: Option<f64>) {
        if let Some(observer) = &self.observer {
            observer(&Progress { stage, step, total, error });
        }
    }
}

impl fmt::Debug for Control {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Control").field("cancelled", &self.is_cancelled()).finish_non_exhaustive()
    }
}
