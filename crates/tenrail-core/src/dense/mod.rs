//! Dense tensors: owned, borrowed, and read by blocks.

pub mod blocks;
mod permute;
mod storage;
pub(crate) mod tensor;
pub(crate) mod view;
