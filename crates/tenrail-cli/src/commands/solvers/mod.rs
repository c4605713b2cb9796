//! The commands that pose a problem in tensor trains.

pub(super) mod cca;
pub(super) mod eig;
pub(super) mod evolve;
pub(super) mod make;
pub(super) mod pinv;
mod run;
pub(super) mod solve;
pub(super) mod svd;
