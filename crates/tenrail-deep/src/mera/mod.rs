//! The multiscale entanglement renormalization ansatz (Vidal, 2008).

mod layout;
pub use layout::MeraLayout;
const NAME: &str = "MERA";
