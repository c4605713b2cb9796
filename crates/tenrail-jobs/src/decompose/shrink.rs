//! A trained network's weights into factors.

use tenrail::io::Weights;
use tenrail::weights::{self, ShrunkWeights};
use tenrail::{deep, ensure};

use crate::defaults;
use crate::error::Result;
use crate::options::{Options, Outcome};

request! {
    /// Replaces each matrix or kernel by the smallest of several factorizations, if one is smaller.
    pub struct Shrink takes [] {
        /// The most bytes of the file, in place of a tolerance for each weight.
        size: Option<usize>,
    }
}

impl Shrink {
    /// The shrunk weights, and the tolerance that each is within.
    pub fn run(&self, model: Weights, options: &Options) -> Result<Outcome<ShrunkWeights>> {
        require!(
            options.tol.is_none() || self.size.is_none(),
            Usage,
            "give either `tol` or `size`"
        );
        let method = match self.size {
            Some(size) => {
                let least = weights::overhead(&model);
                let fault = "the header and the vectors alone may need";
                ensure!(
                    size >= least,
                    invalid,
                    "shrink",
                    "the size is {size}, but {fault} {least} bytes"
                );
                deep::Shrink::bytes(size - least)
            }
            None => deep::Shrink::tolerance(options.tol.unwrap_or(defaults::SHRINK_TOL)),
        };
        let fit =
            weights::shrink(model, &method.seed(options.seed).control(options.control.clone()))?;
        let tolerance = fit.value.tolerance;
        let advice = (fit.value.weights.shrunk_layers()?.is_empty())
            .then(|| format!("no layer gets smaller within an error of {tolerance}"));
        let default_tol = (options.tol.is_none() && self.size.is_none()).then_some(tolerance);
        Ok(Outcome { advice, default_tol, ..Outcome::new(fit, options) })
    }
}
