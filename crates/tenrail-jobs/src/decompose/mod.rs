//! Networks from arrays, from known entries, from functions and from a model's weights.

pub(crate) mod complete;
pub(crate) mod compress;
pub(crate) mod cross;
pub(crate) mod factorize;
pub(crate) mod shrink;
pub(crate) mod streamed;
