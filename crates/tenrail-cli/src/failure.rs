//! Why a command gave no result.

use std::fmt;
use std::io::Write;

use tenrail_jobs::Error;

pub(crate) type Result<T> = std::result::Result<T, Failure>;

/// A message, with the exit status that goes with it.
#[derive(Debug)]
pub(crate) struct Failure {
    status: u8,
    message: String,
}

impl Failure {
    /// Bad input, or work that could not be done.
    pub(crate) fn failed(message: impl Into<String>) -> Self {
        Self { status: 1, message: message.into() }
    }

    /// Flags that make no sense, whatever the input.
    pub(crate) fn usage(message: impl Into<String>) -> Self {
        Self { status: 2, message: message.into() }
    }

    pub(crate) fn status(&self) -> u8 {
        self.status
    }

    pub(crate) fn json(&self) -> String {
        format!("{}\n", serde_json::json!({ "message": self.message }))
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

/// Prints to standard error, where a failure to print has nowhere to be reported.
pub(crate) fn say(level: &str, message: &dyn fmt::Display) {
    let _ = writeln!(std::io::stderr(), "{level}: {message}");
}

/// The flag of a job's option.
pub(crate) fn flag(option: &str) -> String {
    format!("--{}", option.replace('_', "-"))
}

impl<E: std::error::Error + 'static> From<E> for Failure {
    fn from(error: E) -> Self {
        match (&error as &dyn std::error::Error).downcast_ref::<Error>() {
            Some(job @ (Error::Unknown(..) | Error::Value(_) | Error::Usage(_))) => {
                Self::usage(job.spelled(flag))
            }
            Some(job) => Self::failed(job.spelled(flag)),
            None => Self::failed(error.to_string()),
        }
    }
}
