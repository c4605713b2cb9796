//! What one process tells another: a word for its kind, a tag, and then numbers or a failure's text.

#[derive(Debug)]
pub(crate) enum Message {
    Values { tag: u64, values: Vec<f64> },
    Failure(String),
}

const VALUES: u64 = 0;
const FAILURE: u64 = 1;

impl Message {
    pub(crate) fn encode(&self) -> Vec<u8> {
        match self {
            Self::Values { tag, values } => {
                let words =
                    [VALUES, *tag].into_iter().chain(values.iter().map(|value| value.to_bits()));
                words.flat_map(u64::to_le_bytes).collect()
            }
            Self::Failure(text) => [&FAILURE.to_le_bytes()[..], &[0; 8], text.as_bytes()].concat(),
        }
    }

    pub(crate) fn decode(bytes: &[u8]) -> Self {
        let mut words = bytes.as_chunks().0.iter().copied().map(u64::from_le_bytes);
        match (words.next(), words.next()) {
            (Some(VALUES), Some(tag)) => {
                Self::Values { tag, values: words.map(f64::from_bits).collect() }
            }
            (Some(FAILURE), Some(_)) => {
                Self::Failure(String::from_utf8_lossy(&bytes[16..]).into_owned())
            }
            _ => Self::Failure("a message is damaged".into()),
        }
    }
}
