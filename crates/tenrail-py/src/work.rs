//! Running the library without the interpreter's lock, and so that Ctrl-C stops it.
//!
//! The work goes to a thread of the pool. The caller's thread, which alone may handle signals,
//! waits for it, and takes the lock now and then to look for one.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use tenrail::Control;

use crate::error::Result;

const POLL: Duration = Duration::from_millis(50);

/// The pool, and the process that made it: a fork inherits the pool, but none of its threads.
static POOL: Mutex<Option<(u32, Arc<ThreadPool>)>> = Mutex::new(None);

fn new_pool(threads: usize) -> Result<Arc<ThreadPool>> {
    let pool = ThreadPoolBuilder::new().num_threads(threads).stack_size(8 << 20).build();
    Ok(Arc::new(pool.map_err(|error| PyRuntimeError::new_err(error.to_string()))?))
}

/// The pool, made anew if `threads` are asked for. It is locked only with the interpreter's lock
/// held, and so never across a fork.
fn pool(_: Python<'_>, threads: Option<usize>) -> Result<Arc<ThreadPool>> {
    let (mut slot, process) =
        (POOL.lock().unwrap_or_else(PoisonError::into_inner), std::process::id());
    let pool = match slot.take() {
        Some((maker, inherited)) if maker != process => {
            let threads = threads.unwrap_or(inherited.current_num_threads());
            std::mem::forget(inherited);
            new_pool(threads)?
        }
        Some((_, pool)) if threads.is_none() => pool,
        _ => new_pool(threads.unwrap_or(0))?,
    };
    *slot = Some((process, pool.clone()));
    Ok(pool)
}

/// Sets the number of threads, where 0 is one for each core, and returns it.
#[pyfunction]
pub(crate) fn set_threads(py: Python<'_>, count: usize) -> Result<usize> {
    Ok(pool(py, Some(count))?.current_num_threads())
}

/// Something that the work wants done on the caller's thread, with the lock.
type Errand = Box<dyn FnOnce(Python<'_>) -> Result<()> + Send>;

/// The work's line to the caller's thread.
pub(crate) struct Caller(Sender<Errand>);

impl Caller {
    /// Runs Python code there. If it raises, so does the whole call, and the work is cancelled.
    pub(crate) fn call<V: Send + 'static>(
        &self,
        errand: impl FnOnce(Python<'_>) -> Result<V> + Send + 'static,
    ) -> tenrail::Result<V> {
        let (reply, answer) = mpsc::channel();
        let sent = self.0.send(Box::new(move |py| errand(py).map(|value| drop(reply.send(value)))));
        sent.ok()
            .and_then(|()| answer.recv().ok())
            .ok_or(tenrail::Error::cancelled("a Python function"))
    }
}

/// Runs `work`, and raises what a signal's handler raises meanwhile.
pub(crate) fn run<V: Send>(
    py: Python<'_>,
    work: impl FnOnce(Control) -> Result<V> + Send,
) -> Result<V> {
    run_on(py, &*pool(py, None)?, |control, _| work(control))
}

/// The same for work that calls back. It has threads of its own, since the callback may use ours.
pub(crate) fn run_calling<V: Send>(
    py: Python<'_>,
    work: impl FnOnce(Control, &Caller) -> Result<V> + Send,
) -> Result<V> {
    run_on(py, &*new_pool(pool(py, None)?.current_num_threads())?, work)
}

fn run_on<V: Send>(
    py: Python<'_>,
    pool: &ThreadPool,
    work: impl FnOnce(Control, &Caller) -> Result<V> + Send,
) -> Result<V> {
    let mut outcome = None;
    attend(py, pool, Box::new(|control, caller| outcome = Some(work(control, caller))))?;
    outcome
        .unwrap_or_else(|| Err(PyRuntimeError::new_err("the work ended without a result").into()))
}

type Work<'a> = Box<dyn FnOnce(Control, &Caller) + Send + 'a>;

fn attend(py: Python<'_>, pool: &ThreadPool, work: Work<'_>) -> Result<()> {
    let control = Control::new();
    py.detach(|| {
        pool.in_place_scope(|scope| {
            let ((line, errands), shared) = (mpsc::channel::<Errand>(), control.clone());
            scope.spawn(move |_| work(shared, &Caller(line)));
            loop {
                let errand = match errands.recv_timeout(POLL) {
                    Err(RecvTimeoutError::Disconnected) => return Ok(()),
                    waited => waited.ok(),
                };
                let served = Python::attach(|py| {
                    py.check_signals()?;
                    errand.map_or(Ok(()), |errand| errand(py))
                });
                // The scope still waits for the work, which borrows the caller's arrays.
                served.inspect_err(|_| control.cancel())?;
            }
        })
    })
}
