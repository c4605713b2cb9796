//! Dense arrays into tensor rings (Zhao, Zhou, Xie, Zhang and Cichocki, 2016).

mod als;
mod svd;

pub use als::RingAls;
pub use svd::RingSvd;
