//! Why a command gave no result.

use std::fmt;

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

impl<E: std::error::Error> From<E> for Failure {
    fn from(error: E) -> Self {
        Self::failed(error.to_string())
    }
}
