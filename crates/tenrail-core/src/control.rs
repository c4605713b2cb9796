//! Progress, cancellation and checkpoints.

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use tenrail_linalg::{Error, Result};

use crate::record::Record;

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
type Saver = dyn Fn(&Record) + Send + Sync;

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
    saver: Option<Arc<Saver>>,
    resumed: Arc<Mutex<Option<Record>>>,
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

    /// Gives `saver` the state of a solver after each sweep or time step.
    pub fn on_checkpoint(self, saver: impl Fn(&Record) + Send + Sync + 'static) -> Self {
        Self { saver: Some(Arc::new(saver)), ..self }
    }

    /// Makes the next such solver go on from a state that it saved for the same problem.
    pub fn resume_from(self, state: Record) -> Self {
        Self { resumed: Arc::new(Mutex::new(Some(state))), ..self }
    }

    /// Saves a state, which is made only if somebody takes it.
    #[doc(hidden)]
    pub fn checkpoint(&self, state: impl FnOnce() -> Result<Record>) -> Result<()> {
        self.saver.as_ref().map_or(Ok(()), |saver| state().map(|state| saver(&state)))
    }

    /// The state to go on from. Only the first call gets it.
    #[doc(hidden)]
    pub fn take_resumed(&self) -> Option<Record> {
        self.resumed.lock().ok()?.take()
    }

    /// The same cancellation without the observer and the checkpoints, for an inner run.
    pub fn silent(&self) -> Self {
        Self { cancelled: self.cancelled.clone(), ..Self::default() }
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
        if self.is_cancelled() { Err(Error::cancelled(operation)) } else { Ok(()) }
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
