//! One collective operation, from which a failure cannot make any process hang.
//!
//! Values are joined up a binomial tree, and the result comes down it. A process that has failed sends
//! its message in place of values, in whatever round the others are in, so all learn of it together.

use std::cell::{Cell, RefCell};
use std::fmt::Display;

use tenrail_core::blocks::{Join, Team};
use tenrail_core::{Error, Result};

use crate::message::Message;

/// The tag of the round that ends a piece of work.
const CONCLUSION: u64 = u64::MAX;
const DIVERGED: &str = "the processes no longer agree: give each the same command, file, kind of \
                        processor and number of threads";

/// Carries messages between processes, in order.
pub trait Link {
    /// This process's place, from 0.
    fn index(&self) -> usize;
    /// How many processes there are.
    fn count(&self) -> usize;
    /// Sends a message. It may wait until that is received.
    fn send(&self, to: usize, bytes: &[u8]);
    /// Waits for the next message from a process.
    fn receive(&self, from: usize) -> Vec<u8>;
}

/// A team of processes over a link.
#[derive(Debug)]
pub struct Processes<L> {
    link: L,
    /// The failure that all processes know of. No round follows it.
    failure: RefCell<Option<String>>,
    rounds: Cell<u64>,
    bytes: Cell<u64>,
}

impl<L: Link> Processes<L> {
    /// The team of all that the link connects.
    pub fn new(link: L) -> Self {
        Self { link, failure: RefCell::default(), rounds: Cell::new(0), bytes: Cell::new(0) }
    }

    /// The link.
    pub fn link(&self) -> &L {
        &self.link
    }

    /// The reductions so far.
    pub fn rounds(&self) -> u64 {
        self.rounds.get()
    }

    /// The bytes that this process has sent.
    pub fn bytes_sent(&self) -> u64 {
        self.bytes.get()
    }

    /// Ends a piece of shared work, with this process's outcome. Every process must call it, above all
    /// one that failed. If any did, all return the message of the first.
    pub fn conclude<V>(&self, outcome: Result<V, impl Display>) -> Result<V> {
        let own = match &outcome {
            Ok(_) => Message::Values { tag: CONCLUSION, values: Vec::new() },
            Err(error) => Message::Failure(error.to_string()),
        };
        self.round(own, &|_, _| Ok(()))?;
        outcome.map_err(|error| failed(error.to_string()))
    }

    fn round(&self, mut own: Message, join: &Join<'_>) -> Result<Vec<f64>> {
        if let Some(failure) = self.failure.borrow().clone() {
            return Err(failed(failure));
        }
        let (index, count) = (self.link.index(), self.link.count());
        let name = |text: String| Message::Failure(format!("process {index}: {text}"));
        if let Message::Failure(text) = own {
            own = name(text);
        }
        let steps = (0..index.trailing_zeros().min(usize::BITS - 1)).map(|bit| index + (1 << bit));
        let children: Vec<usize> = steps.take_while(|&child| child < count).collect();
        for &child in &children {
            own = match (own, Message::decode(&self.link.receive(child))) {
                (failure @ Message::Failure(_), _) | (_, failure @ Message::Failure(_)) => failure,
                (
                    Message::Values { tag, mut values },
                    Message::Values { tag: theirs, values: more },
                ) => {
                    if tag != theirs || values.len() != more.len() {
                        name(DIVERGED.into())
                    } else {
                        let joined = join(&mut values, &more);
                        joined.map_or_else(
                            |error| name(error.to_string()),
                            |()| Message::Values { tag, values },
                        )
                    }
                }
            };
        }
        let mut bytes = own.encode();
        if index > 0 {
            let parent = index & (index - 1);
            self.send(parent, &bytes);
            bytes = self.link.receive(parent);
        }
        children.iter().rev().for_each(|&child| self.send(child, &bytes));
        self.rounds.set(self.rounds.get() + 1);
        match Message::decode(&bytes) {
            Message::Values { values, .. } => Ok(values),
            Message::Failure(text) => Err(failed(self.failure.borrow_mut().insert(text).clone())),
        }
    }

    fn send(&self, to: usize, bytes: &[u8]) {
        self.bytes.set(self.bytes.get() + bytes.len() as u64);
        self.link.send(to, bytes);
    }
}

fn failed(message: String) -> Error {
    Error::invalid("MPI", message)
}

impl<L: Link> Team for Processes<L> {
    fn index(&self) -> usize {
        self.link.index()
    }

    fn count(&self) -> usize {
        self.link.count()
    }

    fn reduce(&self, tag: u64, values: Vec<f64>, join: &Join<'_>) -> Result<Vec<f64>> {
        self.round(Message::Values { tag, values }, join)
    }
}
