//! The two solvers for plain CP.

use tenrail_core::{Fit, Result, Scalar, Truncation, setters};
use tenrail_formats::Cp;

use super::{CpOperand, CpStart, Options};
use crate::blocked::Spread;
use crate::iteration::Iteration;

/// CP by alternating least squares, with a dimension tree and a line search.
///
/// With a rank, it iterates until the error stops falling. With a tolerance, it returns the smallest
/// rank that it finds to meet it, up to the cap if there is one. The result has unit columns, and
/// positive weights in descending order. A sweep over `N` entries costs `4 N R` operations.
///
/// ```
/// use tenrail_core::{Tensor, Truncation};
/// use tenrail_decomp::CpAls;
///
/// let x = Tensor::from_fn(&[6, 7, 8], |i| 1.0 + (i[0] * i[1] * i[2]) as f64)?;
/// let cp = CpAls::new(Truncation::tolerance(1e-9)).decompose(&x)?.converged()?;
/// assert_eq!(cp.rank(), 2);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct CpAls {
    options: Options,
}

/// CP by damped Gauss-Newton, for the nearly collinear factors on which ALS crawls.
///
/// It takes the same truncation and gives the same form of result as [`CpAls`]. An iteration costs an
/// ALS sweep, and up to 40 products of `O(Σ n R²)` operations each.
///
/// ```
/// use tenrail_core::{Tensor, Truncation};
/// use tenrail_decomp::CpGaussNewton;
///
/// let decay = |i: &[usize], rate: f64| (-rate * (i[0] + i[1] + i[2]) as f64).exp();
/// let x = Tensor::from_fn(&[8, 8, 8], |i| decay(i, 0.10) + decay(i, 0.15))?;
/// assert!(CpGaussNewton::new(Truncation::rank(2)).decompose(&x)?.report.error < 1e-10);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct CpGaussNewton {
    options: Options,
}

impl CpAls {
    /// A fit to this tolerance, this rank, or both: at most 1,000 sweeps, which end when the error
    /// improves by less than 1e-5 of itself.
    pub fn new(truncation: Truncation) -> Self {
        Self { options: Options::new(truncation, Iteration::new(1000, 1e-5), false) }
    }

    /// Gives up once the pace shows that the tolerance is out of reach.
    pub(crate) fn giving_up(self) -> Self {
        Self { options: Options { gives_up: true, ..self.options } }
    }

    setters! {
        in options;
        /// Keeps every factor nonnegative. Complex data is refused, and negative entries get a note.
        nonnegative: bool;
    }
}

impl CpGaussNewton {
    /// A fit to this tolerance, this rank, or both: at most 500 iterations, which end when the error
    /// improves by less than 1e-7 of itself.
    pub fn new(truncation: Truncation) -> Self {
        Self { options: Options::new(truncation, Iteration::new(500, 1e-7), true) }
    }
}

macro_rules! shared_methods {
    ($($solver:ident),+) => {$(
        impl $solver {
            setters! {
                in options;
                /// Runs up to this many more fits from random starts, and keeps the best.
                restarts: usize;
            }
            setters! { in options.iteration; max_iters; min_improvement; seed; control; }

            /// Chooses the starting guess.
            pub fn initial(self, start: CpStart) -> Self {
                Self { options: Options { start, ..self.options } }
            }

            /// Decomposes a dense array, a train or a Tucker tensor. A network is never expanded, and
            /// an array is copied only if it has gaps in memory.
            pub fn decompose<'a, T: Scalar>(&self, x: impl Into<CpOperand<'a, T>>) -> Result<Fit<Cp<T>>> {
                self.options.decompose(x.into(), None)
            }

            pub(crate) fn spread<T: Scalar>(&self, x: &Spread<'_, T>, limited: bool) -> Result<Fit<Cp<T>>> {
                self.options.spread(x, limited)
            }

            /// Decomposes `x` from `start`, at its rank. If a rank is set, the smallest terms of `start`
            /// are dropped, or random ones added.
            pub fn decompose_from<'a, T: Scalar>(
                &self,
                x: impl Into<CpOperand<'a, T>>,
                start: &Cp<T>,
            ) -> Result<Fit<Cp<T>>> {
                self.options.decompose(x.into(), Some(start))
            }
        }
    )+};
}

shared_methods!(CpAls, CpGaussNewton);

/// The best rank-one approximation found by the higher-order power method, from the singular vectors
/// and from eight random starts. Its weight is a lower bound on the spectral norm, and usually equals it.
///
/// ```
/// # use tenrail_core::Tensor;
/// let w = Tensor::from_fn(&[2, 2, 2], |i| f64::from(i[0] + i[1] + i[2] == 1))?;
/// let weight = tenrail_decomp::best_rank_one(&w)?.value.weights()[0];
/// assert!((weight - 2.0 / 3f64.sqrt()).abs() < 1e-9);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
pub fn best_rank_one<'a, T: Scalar>(x: impl Into<CpOperand<'a, T>>) -> Result<Fit<Cp<T>>> {
    CpAls::new(Truncation::rank(1)).min_improvement(10.0 * T::EPSILON).restarts(8).decompose(x)
}
