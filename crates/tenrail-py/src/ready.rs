//! Operators and vectors that are known in closed form, and the modes to fold a size into.

use pyo3::prelude::*;
use tenrail::formats::operators::{Boundary, SpinChain, laplace};
use tenrail::formats::{Folded, Tt, TtMatrix};
use tenrail::{Rng, shape};

use crate::convert::Options;
use crate::error::Result;
use crate::network::Network;

/// A ready operator or vector. `axes` lists the digits of each axis.
#[pyfunction]
pub(crate) fn ready(kind: &str, axes: Vec<Vec<usize>>, options: Options<'_>) -> Result<Network> {
    let modes = axes.concat();
    let network: Folded<f64> = match kind {
        "laplace" => {
            let boundaries = [
                ("dirichlet", Boundary::Dirichlet),
                ("neumann", Boundary::Neumann),
                ("periodic", Boundary::Periodic),
            ];
            laplace(&axes, options.choice("boundary", &boundaries)?.unwrap_or(Boundary::Dirichlet))?
                .into()
        }
        "chain" => {
            let chain = options.apply(
                SpinChain::new(modes.len()),
                "couplings",
                |chain, [x, y, z]: [f64; 3]| chain.couplings(x, y, z),
            )?;
            let chain =
                options.apply(chain, "fields", |chain, [x, z]: [f64; 2]| chain.fields(x, z))?;
            chain.periodic(options.or_default("periodic")?).build()?.into()
        }
        "identity" => TtMatrix::identity(&modes)?.into(),
        "random" => Tt::random(
            &modes,
            options.or_default("rank")?,
            &mut Rng::new(options.or_default("seed")?),
        )?
        .into(),
        _ => Tt::ones(&modes)?.into(),
    };
    Ok(Network::of(network))
}

#[pyfunction]
pub(crate) fn prime_factors(size: usize) -> Vec<usize> {
    shape::prime_factors(size)
}

/// `count` factors of `size`, as even as they can be.
#[pyfunction]
pub(crate) fn factors(size: usize, count: usize) -> Vec<usize> {
    shape::factors(size, count)
}
