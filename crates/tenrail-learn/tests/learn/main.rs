//! Tests of supervised learning, against peers' numbers, dense computations and planted models.

mod catalog;
mod common;
mod discriminants;
mod kernels;
mod machines;
mod peers;
mod polynomials;
mod principal;
mod processes;
mod properties;
mod regression;
mod stops;
