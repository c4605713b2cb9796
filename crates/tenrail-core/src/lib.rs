//! Dense and sparse tensors, contraction, and the options and reports of tenrail.
