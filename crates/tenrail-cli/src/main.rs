//! The tenrail command.

fn main() {}
