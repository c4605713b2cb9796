//! The layout messages of `libver="latest"` that the HDF5 reader refuses, rewritten as equal ones that it takes.
//!
//! HDF5 2.0 gives compressed data version 5 of the message. That differs from version 4 only in the width of a chunk's
//! size in the index, which the reader takes from the index itself. And a chunk's sides take three bytes each
//! from 65,536 on, where the reader knows four.

use std::sync::atomic::{AtomicBool, Ordering};

use hdf5_pure::{FormatError, Source};

/// Two kinds of message.
const PADDING: u8 = 0;
const LAYOUT: u8 = 8;
/// The class of a layout in chunks.
const CHUNKED: u8 = 2;

/// A file whose layout messages read as rewritten.
pub(super) struct Relabelled<S> {
    file: S,
    /// Whether the messages of the last header are numbered. Its continuations, which are read next, do not say.
    is_numbered: AtomicBool,
}

impl<S> Relabelled<S> {
    pub(super) fn new(file: S) -> Self {
        Self { file, is_numbered: AtomicBool::new(false) }
    }

    /// Changes a whole block of an object header. Anything else is left, and so is a block with a wrong checksum.
    fn relabel(&self, block: &mut [u8]) -> Option<()> {
        let (body, sum) = block.split_last_chunk_mut::<4>()?;
        let start = match *body {
            [b'O', b'H', b'D', b'R', 2, flags, ..] => {
                let has = |bit: u8| usize::from(flags >> bit & 1);
                self.is_numbered.store(has(2) == 1, Ordering::Relaxed);
                // Four times, two thresholds for attributes, and the block's size.
                6 + 16 * has(5) + 4 * has(4) + (1 << (flags & 3))
            }
            [b'O', b'C', b'H', b'K', ..] => 4,
            _ => return None,
        };
        (checksum(body) == u32::from_le_bytes(*sum)).then_some(())?;
        let prefix = if self.is_numbered.load(Ordering::Relaxed) { 6 } else { 4 };
        let (mut messages, mut rest) = (Vec::new(), &body[start.min(body.len())..]);
        while let [_, low, high, ..] = *rest
            && let Some((message, later)) =
                rest.split_at_checked(prefix + usize::from(u16::from_le_bytes([low, high])))
        {
            messages.push(message.to_vec());
            rest = later;
        }
        let layout = messages.iter_mut().find(|message| message[0] == LAYOUT)?;
        let grown = rewrite(layout, prefix)?;
        if grown > 0 {
            let padding = messages
                .iter_mut()
                .find(|message| message[0] == PADDING && message.len() >= prefix + grown)?;
            padding.truncate(padding.len() - grown);
        }
        for message in &mut messages {
            let size = u16::try_from(message.len() - prefix).ok()?;
            message[1..3].copy_from_slice(&size.to_le_bytes());
        }
        let messages = messages.concat();
        body[start..][..messages.len()].copy_from_slice(&messages);
        *sum = checksum(body).to_le_bytes();
        Some(())
    }
}

/// Rewrites a message whose content starts at `prefix`, and returns the bytes that it grows by.
fn rewrite(message: &mut Vec<u8>, prefix: usize) -> Option<usize> {
    let [4 | 5, CHUNKED, _, sides, width, ..] = message[prefix..] else { return None };
    message[prefix] = 4;
    let (first, sides) = (prefix + 5, usize::from(sides));
    if width != 3 || message.len() < first + 3 * sides {
        return Some(0);
    }
    message[prefix + 4] = 4;
    (0..sides).for_each(|side| message.insert(first + 4 * side + 3, 0));
    Some(sides)
}

impl<S: Source> Source for Relabelled<S> {
    fn len(&self) -> u64 {
        self.file.len()
    }

    fn read_at(&self, offset: u64, bytes: &mut [u8]) -> Result<(), FormatError> {
        self.file.read_at(offset, bytes)
    }

    /// Arrays' values never pass through this.
    fn read_metadata_at(&self, offset: u64, len: usize) -> Result<Vec<u8>, FormatError> {
        let mut block = self.file.read_metadata_at(offset, len)?;
        self.relabel(&mut block);
        Ok(block)
    }
}

/// HDF5's checksum, which is Jenkins' lookup3 hash (2006), of at least one byte.
fn checksum(bytes: &[u8]) -> u32 {
    let mut state = [0xdead_beef_u32.wrapping_add(bytes.len() as u32); 3];
    for (index, group) in bytes.chunks(12).enumerate() {
        if index > 0 {
            for (step, turn) in [4, 6, 8, 16, 19, 4].into_iter().enumerate() {
                let [a, b, c] = [step, step + 1, step + 2].map(|k| k % 3);
                state[a] = state[a].wrapping_sub(state[c]) ^ state[c].rotate_left(turn);
                state[c] = state[c].wrapping_add(state[b]);
            }
        }
        for (k, &byte) in group.iter().enumerate() {
            state[k / 4] = state[k / 4].wrapping_add(u32::from(byte) << (8 * (k % 4)));
        }
    }
    for (step, turn) in [14, 11, 25, 16, 4, 14, 24].into_iter().enumerate() {
        let [to, from] = [step + 2, step + 1].map(|k| k % 3);
        state[to] = (state[to] ^ state[from]).wrapping_sub(state[from].rotate_left(turn));
    }
    state[2]
}
