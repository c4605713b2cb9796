//! The setters that the algorithms of this crate share, so that each means the same everywhere.

/// Defines the named setters, each for the field of its name.
macro_rules! setters {
    ($($name:ident),+) => { $($crate::setters::setters!(@one $name);)+ };
    (@one seed) => {
        /// Seeds the random choices. The same seed and thread count give the same bits.
        pub fn seed(self, seed: u64) -> Self {
            Self { seed, ..self }
        }
    };
    (@one control) => {
        /// Reports progress to `control`, and stops when it is cancelled.
        pub fn control(self, control: tenrail_core::Control) -> Self {
            Self { control, ..self }
        }
    };
    (@one method) => {
        /// Chooses how singular vectors are found.
        pub fn method(self, method: $crate::svd::SvdMethod) -> Self {
            Self { method, ..self }
        }
    };
    (@one tolerance) => {
        /// Stops once the relative error is this small. With 0, every iteration is run.
        pub fn tolerance(self, tolerance: f64) -> Self {
            Self { tolerance: Some(tolerance), ..self }
        }
    };
    (@one restarts) => {
        /// Allows this many more starts, until one is exact or three end at the same error.
        pub fn restarts(self, restarts: usize) -> Self {
            Self { restarts, ..self }
        }
    };
    (@one limits) => {
        /// Sets the most iterations.
        pub fn max_iters(mut self, count: usize) -> Self {
            self.limits.max_iters = count;
            self
        }

        /// Stops once two iterations in a row each lower the error by less than this fraction of it,
/// or one by less than a thousandth of that.
        pub fn min_improvement(mut self, fraction: f64) -> Self {
            self.limits.min_improvement = fraction;
            self
        }
    };
}

pub(crate) use setters;
