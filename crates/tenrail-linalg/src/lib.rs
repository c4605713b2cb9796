//! Guarded dense linear algebra and Krylov methods for tenrail.
