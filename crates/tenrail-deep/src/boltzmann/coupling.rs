//! The networks that can hold a machine's weights.

use tenrail_core::{Result, Rng, Tensor, ensure};

use super::NAME;
use crate::options::named;
use crate::wiring::Wiring;

named! {
    /// How the weight tensor is held. Its modes are those of a sample, or the groups of a higher-order machine, and
    /// then those of the hidden units.
    Coupling {
        /// Every weight on its own.
        Full = "full",
        /// A CP tensor: the tensor-variate machine (Nguyen and others, 2015), or the factored higher-order one
        /// (Memisevic and Hinton, 2010).
        Cp = "cp",
        /// A train with a core for each mode.
        Tt = "tt",
        /// A train with two modes at each core. Each mode of a sample meets the same mode of the hidden units, which at
        /// rank 1 is the matrix-variate machine (Qi and others, 2016). Groups are paired in their order.
        TtMatrix = "tt-matrix",
    }
}

impl Coupling {
    /// A wiring with small random cores. The `visible` modes are groups of their own if they are `grouped`.
    pub(super) fn start(
        self,
        visible: &[usize],
        grouped: bool,
        hidden: &[usize],
        rank: usize,
        rng: &mut Rng,
    ) -> Result<(Wiring, Vec<Tensor<f64>>)> {
        let (first, mut sizes) = (visible.len(), [visible, hidden].concat());
        let modes: Vec<usize> = (0..sizes.len()).collect();
        let mut legs: Vec<Vec<usize>> =
            modes[..first].chunks(if grouped { 1 } else { first }).map(<[usize]>::to_vec).collect();
        legs.push(modes[first..].to_vec());
        let at_cores: Vec<Vec<usize>> = match self {
            Self::Full => vec![modes.clone()],
            Self::TtMatrix if !grouped => {
                ensure!(
                    hidden.len() == first,
                    shape,
                    NAME,
                    "samples of shape {visible:?} need {first} modes of hidden units, not {hidden:?}"
                );
                (0..first).map(|mode| vec![mode, first + mode]).collect()
            }
            _ => modes
                .chunks(if self == Self::TtMatrix { 2 } else { 1 })
                .map(<[usize]>::to_vec)
                .collect(),
        };
        let (open, last) = (modes.len(), at_cores.len() - 1);
        let with_ranks = |(k, own): (usize, Vec<usize>)| match self {
            Self::Cp => own.into_iter().chain([open]).collect(),
            _ => (k > 0)
                .then(|| open + k - 1)
                .into_iter()
                .chain(own)
                .chain((k < last).then_some(open + k))
                .collect(),
        };
        let wiring = Wiring::new(at_cores.into_iter().enumerate().map(with_ranks).collect(), legs);
        sizes.extend(vec![rank; if self == Self::Cp { 1 } else { last }]);
        let inputs: f64 = visible.iter().map(|&size| size as f64).product();
        let cores = wiring.random_cores(&sizes, 0.5 / inputs.sqrt(), rng)?;
        Ok((wiring, cores))
    }
}
