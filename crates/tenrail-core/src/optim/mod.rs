//! The pieces of optimization that several layers use: losses, proximal maps, L-BFGS and ADMM.

pub mod admm;
pub mod lbfgs;
pub mod loss;
pub mod prox;
