//! Files of arrays and tensor networks.
