//! The setters of every algorithm, so that a shared name means the same everywhere.

/// Defines a setter for each field that is listed.
///
/// `seed`, `control`, `max_iters` and `min_improvement` need no more. Another takes its documentation
/// and the type of its argument. A slice is copied, and an optional field is filled. After
/// `in a.b;`, the fields are those of `self.a.b`.
///
/// ```
/// use tenrail_core::iterate::Limits;
///
/// struct Method { seed: u64, ranks: Option<Vec<usize>>, limits: Limits }
///
/// impl Method {
///     tenrail_core::setters! {
///         seed;
///         /// Fixes the ranks.
///         ranks: &[usize];
///     }
///     tenrail_core::setters! { in limits; max_iters; control; }
/// }
///
/// let method = Method { seed: 0, ranks: None, limits: Limits::new(9, 0.1) };
/// let method = method.seed(7).ranks(&[2]).max_iters(3);
/// assert_eq!((method.seed, method.ranks, method.limits.max_iters), (7, Some(vec![2]), 3));
/// ```
#[doc(hidden)]
#[macro_export]
macro_rules! setters {
    (@all $path:tt $($(#[$doc:meta])* $name:ident $(: $type:ty)?;)+) => {
        $($crate::setters!(@one $path $(#[$doc])* $name $(: $type)?);)+
    };
    (@one $path:tt seed) => {
        $crate::setters!(@one $path
            /// Seeds the random choices. The same seed and thread count give the same bits.
            seed: u64);
    };
    (@one $path:tt control) => {
        $crate::setters!(@one $path
            /// Reports progress to `control`, and stops when it is cancelled.
            control: $crate::Control);
    };
    (@one $path:tt max_iters) => {
        $crate::setters!(@one $path
            /// Sets the most iterations or sweeps.
            max_iters: usize);
    };
    (@one $path:tt min_improvement) => {
        $crate::setters!(@one $path
            /// Stops once two iterations in a row each lower the error by less than this fraction of it,
            /// or one by less than a thousandth of that.
            min_improvement: f64);
    };
    (@one [$($field:ident)*] $(#[$doc:meta])+ $name:ident: $type:ty) => {
        $(#[$doc])+
        pub fn $name(mut self, $name: $type) -> Self {
            self$(.$field)*.$name = $name.to_owned().into();
            self
        }
    };
    (in $($field:ident).+; $($setters:tt)+) => {
        $crate::setters!(@all [$($field)+] $($setters)+);
    };
    ($($setters:tt)+) => {
        $crate::setters!(@all [] $($setters)+);
    };
}
