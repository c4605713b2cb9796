//! Why a job gave no result.

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a job gave no result. In the messages of this crate, an option's name stands in backticks.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An option, a name that it does not know, and those that it does.
    #[error("`{0}` is {1:?}, but here must be one of: {names}", names = .2.join(", "))]
    Unknown(&'static str, String, Vec<&'static str>),
    /// A value of an option does not suit the others.
    #[error("{0}")]
    Value(String),
    /// An option is missing, or is given where it has no meaning.
    #[error("{0}")]
    Usage(String),
    /// An operand is of the wrong kind.
    #[error("{0}")]
    Operand(String),
    /// The library refused the data, or failed.
    #[error(transparent)]
    Numerical(#[from] tenrail::Error),
    /// A file could not be read or written.
    #[error(transparent)]
    File(#[from] tenrail::io::Error),
}

impl Error {
    /// The message, with each option's name as `spell` writes it.
    pub fn spelled(&self, spell: fn(&str) -> String) -> String {
        match self {
            Self::Unknown(option, ..) => {
                self.to_string().replacen(&format!("`{option}`"), &spell(option), 1)
            }
            Self::Value(text) | Self::Usage(text) | Self::Operand(text) => spelled(text, spell),
            other => other.to_string(),
        }
    }
}

pub(crate) fn spelled(text: &str, spell: fn(&str) -> String) -> String {
    let parts = text.split('`').enumerate();
    parts.map(|(k, part)| if k % 2 == 1 { spell(part) } else { part.to_owned() }).collect()
}
