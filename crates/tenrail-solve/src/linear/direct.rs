//! Dense least squares, for operators that are small as matrices, or gain nothing from being trains.

use tenrail_core::iterate::{End, Goal};
use tenrail_core::{Fit, Matrix, Report, Result, Scalar, Stop, Truncation, shape};
use tenrail_decomp::TtSvd;
use tenrail_formats::{Network, Scaled, TtMatrix};
use tenrail_linalg::{Svd, svd};

use crate::engine::operator::{DENSE_ENTRIES, two_to};
use crate::engine::settings::Sweeps;

/// From this many entries in a core of the operator that acts on all columns, sweeps are the slower way.
const WIDE_CORE: usize = 1 << 14;
/// A matrix of up to this many times the entries of its train is no burden, whatever its size.
const EXPANSION: usize = 4;
/// Up to this smaller side, a factorization costs less than the sweeps whose result it checks.
const CHECKED_SIDE: usize = 256;

/// How a regression is solved.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Route {
    Dense,
    /// By sweeps, with the null space from a dense factorization.
    SweepsCheckedDensely,
    Sweeps,
}

impl Route {
    /// No `b` is the identity, and so is no regularizer `l`.
    pub(super) fn of<T: Scalar>(
        a: &TtMatrix<T>,
        b: Option<&TtMatrix<T>>,
        l: Option<&TtMatrix<T>>,
    ) -> Self {
        let targets = b.map_or(a.row_sizes(), TtMatrix::col_sizes);
        let [rows, cols, count] =
            [a.row_sizes(), a.col_sizes(), targets].map(shape::saturating_len);
        let rows = rows.saturating_add(l.map_or(0, |l| shape::saturating_len(l.row_sizes())));
        let cores = a.train().cores().iter().zip(targets);
        let widest =
            cores.map(|(core, &size)| core.len().saturating_mul(size).saturating_mul(size)).max();
        Self::by_sizes([rows, cols, count], b.is_none(), a.parameters(), widest.unwrap_or(0))
    }

    /// `A` is `rows` by `cols` and stores `stored` numbers. `B` has `count` columns.
    fn by_sizes(
        [rows, cols, count]: [usize; 3],
        is_inverse: bool,
        stored: usize,
        widest: usize,
    ) -> Self {
        let right = if is_inverse { 0 } else { rows.saturating_mul(count) };
        let entries = rows.max(count).saturating_mul(cols).max(right);
        if entries > DENSE_ENTRIES.max(EXPANSION.saturating_mul(stored)) {
            Self::Sweeps
        } else if widest >= WIDE_CORE {
            Self::Dense
        } else if rows.min(cols) <= CHECKED_SIDE {
            Self::SweepsCheckedDensely
        } else {
            Self::Sweeps
        }
    }
}

/// The residual that a solution may have after its part in the null space is taken out.
pub(super) fn allowed_residual<T: Scalar>(sweeps: &Sweeps, report: &Report) -> f64 {
    sweeps.tolerance.unwrap_or(2.0 * report.error).max(1e3 * T::EPSILON)
}

/// Withdraws convergence from a minimizer that is not shown to be the shortest.
pub(super) fn not_shortest(report: &mut Report, is_capped: bool) {
    let cure =
        if is_capped { "raise the rank cap, or add a ridge" } else { "a ridge makes it unique" };
    report.overrule(End::finished(is_capped));
    report.notes.push(format!("the solution may not be the shortest one: {cure}"));
}

/// `|A X - B|² + ridge |L X|²` at the scale of 1, by the SVD of `A` stacked on the penalty. Singular values
/// at the level of rounding count as zero.
pub(super) struct Dense<'a, T> {
    sweeps: &'a Sweeps,
    /// The row sizes and the column sizes of `X`, and the power of two that was taken out of it.
    sizes: [&'a [usize]; 2],
    exponent: i64,
    parts: Svd<T>,
    /// A ridge on the identity, which only shifts the squares of the singular values.
    shift: f64,
    /// `U^H B`.
    projected: Matrix<T>,
}

impl<'a, T: Scalar> Dense<'a, T> {
    /// No `b` is the identity, and so is no `l`.
    pub(super) fn new(
        a: &'a TtMatrix<T>,
        b: Option<&'a TtMatrix<T>>,
        ridge: f64,
        l: Option<&TtMatrix<T>>,
        sweeps: &'a Sweeps,
    ) -> Result<Self> {
        let (root, l) = (Scaled::from(ridge.sqrt()), l.filter(|_| ridge > 0.0));
        let penalty = l.map_or(Ok(root), |l| Ok(l.train().scaled_norm()? * root))?;
        let own = a.train().scaled_norm()?.exponent().max(if penalty.is_zero() {
            i64::MIN
        } else {
            penalty.exponent()
        });
        let mut matrix = a.scale(two_to(-own))?.to_matrix()?;
        let rows = matrix.rows();
        if let Some(l) = l {
            let penalty = l.scale(root.cast::<T>() * two_to(-own))?.to_matrix()?;
            matrix = Matrix::vstack(&[matrix.view(), penalty.view()])?;
        }
        sweeps.control.check("least squares")?;
        let mut parts = svd(matrix.view())?;
        parts.truncate(parts.numerical_rank().max(1));
        let top = parts.u.view().row_range(0..rows)?.adjoint();
        let given = b.map_or(Ok(0), |b| b.train().scaled_norm().map(Scaled::exponent))?;
        let projected = b.map_or_else(
            || top.to_matrix(),
            |b| top.matmul(b.scale(two_to(-given))?.to_matrix()?.view()),
        )?;
        let shift = if l.is_none() { root.over(own).powi(2) } else { 0.0 };
        let sizes = [a.col_sizes(), b.map_or(a.row_sizes(), TtMatrix::col_sizes)];
        Ok(Self { sweeps, sizes, exponent: given - own, parts, shift, projected })
    }

    /// The rows of `matrix`, each times `f` of its singular value.
    fn weighted(&self, mut matrix: Matrix<T>, f: impl Fn(f64) -> f64) -> Matrix<T> {
        let rows = matrix.rows_mut().zip(&self.parts.values);
        rows.for_each(|(row, &value)| tenrail_linalg::vector::scale_real(f(value), row));
        matrix
    }

    /// The part of `x` outside the null space, and its coordinates there.
    fn visible(&self, x: &Matrix<T>) -> Result<(Matrix<T>, Matrix<T>)> {
        let coordinates = self.parts.vh.matmul(x.view())?;
        Ok((self.parts.vh.adjoint().matmul(coordinates.view())?, coordinates))
    }

    /// The relative residual of the normal equations, and the relative part of `x` in the null space.
    fn errors(&self, x: &Matrix<T>) -> Result<(f64, f64)> {
        let (mut null, coordinates) = self.visible(x)?;
        null.axpy(-T::ONE, x)?;
        let rhs = self.weighted(self.projected.clone(), |value| value);
        let mut defect = self.weighted(coordinates, |value| value * value + self.shift);
        defect.axpy(-T::ONE, &rhs)?;
        // The factorization is that of a matrix within rounding of the true one.
        let noise = T::EPSILON * self.parts.values[0].powi(2) * x.norm();
        let residual = defect.norm().hypot(self.shift * null.norm()).hypot(noise);
        Ok((
            residual / rhs.norm().max(f64::MIN_POSITIVE),
            null.norm() / x.norm().max(f64::MIN_POSITIVE),
        ))
    }

    /// The shortest minimizer.
    pub(super) fn solve(&self) -> Result<Fit<TtMatrix<T>>> {
        let invert =
            |value: f64| if value > 0.0 { 1.0 / (value + self.shift / value) } else { 0.0 };
        self.fold(
            &self
                .parts
                .vh
                .adjoint()
                .matmul(self.weighted(self.projected.clone(), invert).view())?,
        )
    }

    /// A minimizer that sweeps found, less its part in the null space.
    pub(super) fn shortened(&self, mut fit: Fit<TtMatrix<T>>) -> Result<Fit<TtMatrix<T>>> {
        let x = fit.value.scale(two_to(-self.exponent))?.to_matrix()?;
        let (allowed, null) = (allowed_residual::<T>(self.sweeps, &fit.report), self.errors(&x)?.1);
        if null <= allowed {
            return Ok(fit);
        }
        let short = self.fold(&self.visible(&x)?.0)?;
        if short.report.converged() && short.report.error <= allowed {
            (fit.value, fit.report.error) = (short.value, short.report.error);
        } else if null > allowed.sqrt() {
            let caps = self.sweeps.caps(short.value.order())?;
            not_shortest(
                &mut fit.report,
                short.value.ranks().iter().zip(&caps).any(|(rank, cap)| rank >= cap),
            );
        }
        Ok(fit)
    }

    /// `x` as a train. An error in it grows in the residual, so it is cut more and more finely until that is
    /// small enough.
    fn fold(&self, x: &Matrix<T>) -> Result<Fit<TtMatrix<T>>> {
        let caps = Truncation::ranks(&self.sweeps.caps(self.sizes[0].len())?);
        let mut accuracy = self.sweeps.tolerance.unwrap_or(0.0).min(0.1);
        loop {
            let folding = TtSvd::new(caps.clone().with_tolerance(accuracy.max(T::EPSILON)));
            let folded = folding.decompose_matrix(x, self.sizes[0], self.sizes[1])?;
            let (error, null) = self.errors(&folded.value.to_matrix()?)?;
            let is_capped = folded.report.stop == Stop::RankCap;
            let mut report = Report::estimated(
                Goal::strict(self.sweeps.tolerance),
                End::finished(is_capped),
                error,
            );
            if report.converged()
                && self.shift == 0.0
                && null > allowed_residual::<T>(self.sweeps, &report).sqrt()
            {
                not_shortest(&mut report, is_capped);
            }
            if report.stop != Stop::Stalled || accuracy <= T::EPSILON {
                return Ok(Fit::new(folded.value.scale(two_to(self.exponent))?, report));
            }
            accuracy *= 1e-3;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Route::{self, Dense, Sweeps, SweepsCheckedDensely};

    #[test]
    fn the_route_follows_the_sizes() {
        for (sizes, is_inverse, stored, widest, route) in [
            ([10_000, 10, 1], false, 200_000, 80_000, Dense),
            ([2004, 10, 2004], true, 20_000, 1 << 20, Dense),
            ([2004, 10, 2004], false, 20_000, 1 << 20, Sweeps),
            ([1_000_000, 10, 1], false, 10_000_000, 1 << 20, Dense),
            ([256, 256, 256], true, 300, 144, SweepsCheckedDensely),
            ([1024, 1024, 1], false, 400, 36, Sweeps),
            ([1 << 20, 1 << 20, 1], false, 1 << 20, 1 << 16, Sweeps),
        ] {
            assert_eq!(Route::by_sizes(sizes, is_inverse, stored, widest), route, "{sizes:?}");
        }
    }
}
