//! Dynamical approximation on any manifold of fixed ranks (Koch and Lubich, 2010; Lubich, Rohwedder,
//! Schneider and Vandereycken, 2013), by the projected midpoint rule (Kieri and Vandereycken, 2019).
//!
//! A step costs two values of the right-hand side, with a projection and a retraction for each.

use tenrail_core::{Fit, Result, Scalar};
use tenrail_formats::Tt;

use super::{Integrator, Stride};
use crate::manifold::LowRankManifold;

impl Integrator {
    /// Integrates `dx/dt = P(x) field(x, t)`, where `P` projects onto the tangent space of `manifold`:
    /// of Tucker or hierarchical Tucker tensors, for example.
    ///
    /// On Tucker tensors, with the field `-i H x`, these are the equations of the multi-configuration
    /// time-dependent Hartree method (MCTDH; Meyer, Manthe and Cederbaum, 1990): the factors are its
    /// single-particle functions, and the core holds its coefficients.
    ///
    /// The steps are explicit and of second order, whatever the scheme, and the ranks are the manifold's.
    /// The reported error includes what those leave out of the field.
    ///
    /// ```
    /// # use tenrail_formats::{Network, Tt};
    /// # use tenrail_solve::{dynamics::Integrator, manifold::TuckerManifold};
    /// let (manifold, start) = (TuckerManifold::new(&[5; 3], &[1])?, Tt::<f64>::ones(&[5; 3])?);
    /// let x = Integrator::new(1.0, 50).integrate_on(&manifold, |x, t| x.scale(-t), &start)?.value;
    /// assert!((x.entry(&[0, 1, 2])? - (-0.5f64).exp()).abs() < 1e-4);
    /// # Ok::<(), tenrail_core::Error>(())
    /// ```
    pub fn integrate_on<T: Scalar, M: LowRankManifold<T>>(
        &self,
        manifold: &M,
        field: impl Fn(&Tt<T>, f64) -> Result<Tt<T>>,
        start: &Tt<T>,
    ) -> Result<Fit<Tt<T>>> {
        let step = |x: &Tt<T>, stride: &Stride<'_>| {
            let (point, length) = (manifold.point(x)?, stride.length);
            let slope = manifold.tangent(&point, &field(manifold.value(&point), stride.time)?)?;
            let middle = manifold.retract(&point, &slope, 0.5 * length)?;
            let whole = field(manifold.value(&middle), stride.time + 0.5 * length)?;
            let along = manifold.embed(&middle, &manifold.tangent(&middle, &whole)?)?;
            let moved = |by| Tt::linear_combination(&[(T::ONE, x), (T::from_f64(length), by)]);
            let next = manifold.value(&manifold.point(&moved(&along)?)?).clone();
            let lost = next.relative_error(&moved(&whole)?)?;
            Ok((next, lost))
        };
        // The manifold sets the ranks, so no cap cuts the start.
        let truncation = self.truncation.clone().with_rank(usize::MAX);
        let mut fit = Self { truncation, ..self.clone() }.estimated(start, &step)?;
        let lost = fit.report.history.last().copied().unwrap_or(0.0);
        if !fit.report.converged() && lost > 0.5 * fit.report.error {
            fit.report.blame_cap(true);
            fit.report.notes = vec!["the manifold leaves too much out: raise its ranks".into()];
        }
        Ok(fit)
    }
}
