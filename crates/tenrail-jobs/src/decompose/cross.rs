//! A train from a function.

use tenrail::{Dtype, Error, decomp};

use crate::data::{Data, erased};
use crate::defaults;
use crate::error::Result;
use crate::options::{Options, Outcome};

request! {
    /// Approximates an array by a train, from the few entries that cross approximation asks for.
    pub struct Cross takes ["max_iters"] {
        /// The element type.
        dtype: Dtype = Dtype::F64,
        /// Where the function is known not to vanish: one multi-index after another.
        hints: Vec<usize>,
    }
}

impl Cross {
    /// The train of a function that takes one multi-index after another, and gives a value for each.
    pub fn run(
        &self,
        shape: &[usize],
        function: &mut dyn FnMut(&[usize]) -> tenrail::Result<Data>,
        options: &Options,
    ) -> Result<Outcome<Data>> {
        let goal = options.goal(defaults::SOLVER_TOL, self.dtype);
        let method = decomp::Cross::new(goal.options.truncation()).hints(&self.hints);
        let method = iterating!(method, options);
        let fit = with_dtype!(self.dtype, T => erased(method.approximate_batches(shape, |indices| {
            let values = function(indices)?.into_tensor::<T>();
            Ok(values.map_err(|error| Error::invalid("cross", error.to_string()))?.into_vec())
        })?));
        Ok(goal.approximation(fit))
    }
}
