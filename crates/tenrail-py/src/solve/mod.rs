//! Problems posed in tensor trains. Operators are TT-matrices, and vectors are trains of their modes.

pub(crate) mod linear;
pub(crate) mod spectral;

use tenrail::formats::{AnyNetwork, BlockTt, Folded, Tt, TtMatrix};
use tenrail::solve::optimize::Optimizer;
use tenrail::solve::truncated::{EigenMethod, LinearMethod, Truncated};
use tenrail::solve::{Step, Sweeps};

use crate::convert::{Element, Object, Options};
use crate::error::Result;
use crate::network::{Network, folded, train};

/// The sweeps' steps, or one of a solver's other methods.
#[derive(Clone, Copy)]
enum Algorithm {
    Sweeps(Step),
    Linear(LinearMethod),
    Eigen(EigenMethod),
    Riemann,
}

/// The options that all solvers share.
pub(crate) struct Settings {
    algorithm: Algorithm,
    tolerance: Option<f64>,
    caps: Vec<usize>,
    max_iters: Option<usize>,
    seed: u64,
}

/// A solver of any family, for the tolerance and the caps.
macro_rules! aimed {
    ($family:ident, $settings:expr) => {{
        let solver = $settings.tolerance.map_or_else(|| $family::at_rank(1), $family::new);
        if $settings.caps.is_empty() { solver } else { solver.max_ranks(&$settings.caps) }
    }};
}

impl Settings {
    /// Those of a solver that only sweeps.
    fn sweeps_of(options: &Options<'_>) -> Result<Sweeps> {
        Ok(Self::new(options, &[])?.sweeps())
    }

    /// Those of a method that is always Riemannian.
    pub(crate) fn optimizer_of(options: &Options<'_>) -> Result<Optimizer> {
        Ok(Self::new(options, &[("riemann", Algorithm::Riemann)])?.optimizer())
    }

    fn new(options: &Options<'_>, more: &[(&str, Algorithm)]) -> Result<Self> {
        let steps = [("amen", Step::Amen), ("als", Step::Als), ("mals", Step::Mals)]
            .map(|(name, step)| (name, Algorithm::Sweeps(step)));
        Ok(Self {
            algorithm: options.choice("method", &[&steps, more].concat())?.unwrap_or(steps[0].1),
            tolerance: options.get("tol")?,
            caps: options.or_default("rank")?,
            max_iters: options.get("max_iters")?,
            seed: options.or_default("seed")?,
        })
    }

    fn sweeps(&self) -> Sweeps {
        let sweeps = aimed!(Sweeps, self).seed(self.seed);
        let Algorithm::Sweeps(step) = self.algorithm else { return sweeps };
        self.max_iters.into_iter().fold(sweeps.step(step), Sweeps::max_iters)
    }

    fn truncated<T: Element>(&self) -> Truncated<T, Tt<T>> {
        self.max_iters.into_iter().fold(aimed!(Truncated, self), Truncated::max_iters)
    }

    fn optimizer(&self) -> Optimizer {
        self.max_iters
            .into_iter()
            .fold(aimed!(Optimizer, self).seed(self.seed), Optimizer::max_iters)
    }
}

/// One or several vectors.
fn block<T: Element>(x: &Folded<T>) -> Result<BlockTt<T>> {
    let is_block = matches!(x.network(), AnyNetwork::BlockTt(_));
    Ok(if is_block {
        BlockTt::from_train(train(x)?)?
    } else {
        BlockTt::from_vectors(&[&train(x)?])?
    })
}

fn start<T: Element, V>(
    options: &Options<'_>,
    convert: impl Fn(&Folded<T>) -> Result<V>,
) -> Result<Option<V>> {
    options.object("start")?.map(|start| convert(folded(&start)?)).transpose()
}

/// The operator that an option holds.
fn operator<'a, T: Element>(option: &'a Option<Object<'_>>) -> Result<Option<&'a TtMatrix<T>>> {
    option.as_ref().map(|object| object.cast::<Network>()?.get().operator()).transpose()
}
