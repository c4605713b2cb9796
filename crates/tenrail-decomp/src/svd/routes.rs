//! Which route finds the singular vectors of an unfolding, as a function of its shape and the request.

use tenrail_core::Scalar;
use tenrail_linalg::vector;

use super::Reducer;

/// How [`TtSvd`](crate::TtSvd) and [`Hosvd`](crate::Hosvd) find singular vectors. Each meets the tolerance,
/// and reports the true error.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum SvdMethod {
    /// The fastest route for each unfolding. A randomized one is kept only if its measured error
    /// shows it to be as good as the exact one, within a few percent.
    #[default]
    Auto,
    /// Gram matrices where they resolve the error, and QR elsewhere. Nothing is random.
    Gram,
    /// A tall-skinny QR and an SVD for every unfolding. Nothing is random.
    Qr,
    /// Sketches and randomized subspace iteration wherever the rank is low. Under a rank cap, a slowly
    /// decaying spectrum gives a somewhat larger error than the other methods do.
    Randomized,
}

/// The short side from which subspace iteration can beat the exact routes.
const ITERATION_SIDE: usize = 512;
/// From this order, a few leading eigenvectors of a Gram matrix are sought by iteration on its root.
const ROOT_ORDER: usize = 200;
/// The ratio of singular values from which one round of that iteration is as good as exact.
pub(super) const CLEAR_GAP: f64 = 0.2;
/// The vectors that an iteration carries beyond a cap, and the fewest beyond a rank that it finds.
const OVERSAMPLING: usize = 10;
pub(super) const SPARE_VECTORS: usize = 5;
/// Where three times the vectors still miss this share of what was missed, the spectrum is flat.
pub(super) const FLAT: f64 = 0.8;
/// The relative change of the loss at which an iteration has settled.
pub(super) const SETTLED: f64 = 1e-4;
/// The columns from which a sketch is faster than a Gram matrix, and than a QR.
const SKETCH_COLS: (usize, usize) = (160, 80);
/// The factor by which the true loss of a sketch's cut may pass the planned one.
const SKETCH_SLACK: f64 = 1.04;

/// The relative error below which a difference of squares, or a Gram matrix, no longer gives it well.
pub(crate) fn resolution<T: Scalar>() -> f64 {
    (T::EPSILON * if T::EPSILON < 1e-10 { 1e6 } else { 1e4 }).sqrt()
}

/// Whether a relative error that came from sums of squares is good to three digits, and so fit to report.
pub(crate) fn is_resolved<T: Scalar>(error: f64) -> bool {
    error >= (1e6 * T::EPSILON).sqrt()
}

impl Reducer<'_> {
    fn is_loose(&self) -> bool {
        self.rule.tolerance.is_some_and(|tolerance| tolerance >= 10.0 * self.rule.resolution)
    }

    pub(super) fn tries_gram(&self) -> bool {
        self.method != SvdMethod::Qr && (self.is_loose() || self.rule.has_caps())
    }

    /// Whether a Gram matrix that showed these values is good enough for a cut with this loss.
    pub(super) fn gram_holds(&self, values: &[f64], loss: f64) -> bool {
        let finest = values.last().map_or(loss, |&smallest| smallest.max(loss));
        self.is_loose() || finest >= self.rule.resolution * vector::norm(values)
    }

    /// The most vectors for which subspace iteration is tried. A matrix out of memory sets its own `limit`.
    pub(super) fn iteration_width(&self, rows: usize, cols: usize, limit: Option<usize>) -> usize {
        let (short, long) = (rows.min(cols), rows.max(cols));
        // The products for a tenth of the short side cost what its Gram matrix does.
        let even = short / 10;
        match (self.method, limit) {
            (SvdMethod::Auto | SvdMethod::Randomized, Some(limit)) => limit,
            (SvdMethod::Randomized, None) => short / 2,
            (SvdMethod::Auto, None) if short >= ITERATION_SIDE => {
                // The squarer the matrix, the more of the exact route's time goes to the eigenvectors.
                let eigenvectors =
                    if self.rule.has_caps() { 0 } else { short / (2 * long / short) };
                (even + eigenvectors).min(short / 4)
            }
            _ => 0,
        }
    }

    /// The most vectors of an iteration on the root of a Gram matrix of this order, if that is tried.
    pub(super) fn root_width(&self, order: usize) -> Option<usize> {
        let is_tried = self.method == SvdMethod::Auto && self.tries_gram() && order >= ROOT_ORDER;
        is_tried.then_some(order / 5)
    }

    /// The vectors that an iteration starts with, and the most that it needs. An unknown rank starts low.
    pub(super) fn first_width(&self, step: usize, most: usize) -> (usize, usize) {
        let widest = self.rule.caps[step].saturating_add(OVERSAMPLING).min(most);
        let is_known = self.rule.tolerance.is_none() && self.rule.has_caps();
        let low = if self.method == SvdMethod::Randomized { 16 } else { 40 };
        (if is_known { widest } else { widest.min(low) }, widest)
    }

    /// The ratio of the last value found to the last one kept, at which an iteration has found its cut.
    /// A tolerance is met at any rank that the loss allows, and trimming takes back what is spare.
    pub(super) fn separation(&self) -> f64 {
        if self.rule.has_caps() { 0.4 } else { 0.7 }
    }

    /// The rows of a sketch of a matrix of this shape, if one is worth trying.
    pub(crate) fn sketch_rows(&self, rows: usize, cols: usize) -> Option<usize> {
        let size = cols.saturating_mul(10).max(4096);
        let narrow = if self.tries_gram() { SKETCH_COLS.0 } else { SKETCH_COLS.1 };
        let worthwhile = match self.method {
            SvdMethod::Auto => cols > narrow && rows / 6 >= size,
            SvdMethod::Randomized => rows / 2 >= size,
            _ => false,
        };
        worthwhile.then_some(size)
    }

    /// Whether a sketch is worth measuring. One of noise, or with few rows for each vector, would fail.
    pub(super) fn is_promising(&self, planned: f64, norm: f64, rank: usize, rows: usize) -> bool {
        self.method == SvdMethod::Randomized || !(planned > 0.7 * norm || 30 * rank > rows)
    }

    /// Whether a sketch's cut stands, whose true `loss` comes after earlier steps have `spent` their part.
    pub(super) fn accepts_sketch(&self, planned: f64, loss: f64, spent: f64, norm: f64) -> bool {
        let is_close = loss <= SKETCH_SLACK * planned + self.rule.noise * norm;
        let Some(allowed) = self.rule.tolerance.map(|tolerance| tolerance * norm) else {
            return is_close;
        };
        // Where a cap is far from meeting the tolerance, the exact route would miss it too.
        let could_meet = spent.hypot(planned) < 1.1 * allowed || !self.rule.has_caps();
        // A loss far below the tolerance is harmless, however it compares with the plan.
        (is_close || loss <= 0.1 * allowed) && !(spent.hypot(loss) > allowed && could_meet)
    }
}

/// The rounds on `count` vectors that cost about as much as the exact route would.
pub(super) fn rounds(short: usize, count: usize) -> usize {
    (short / (10 * count)).clamp(1, 12)
}

/// Three times the vectors, or the `most` if that is still half as many again. Beyond `most`, it ends.
pub(super) fn next_width(count: usize, widest: usize, most: usize) -> usize {
    match widest.min(3 * count) {
        next if next == count => usize::MAX,
        next if next > most && 2 * most >= 3 * count => most,
        next => next,
    }
}

#[cfg(test)]
mod tests {
    use tenrail_core::{Result, Truncation};

    use super::SvdMethod::{Auto, Gram, Qr, Randomized};
    use super::*;
    use crate::svd::RankRule;

    #[test]
    fn each_shape_and_request_has_its_routes() -> Result<()> {
        let (loose, tight) = (Truncation::tolerance(1e-2), Truncation::tolerance(1e-9));
        // Whether a Gram matrix is tried, the vectors of an iteration, and the rows of a sketch.
        for (method, truncation, (rows, cols), routes) in [
            (Auto, &loose, (1000, 511), (true, 0, None)),
            (Auto, &loose, (1000, 1000), (true, 250, None)),
            (Auto, &loose, (100_000, 1000), (true, 105, Some(10_000))),
            (Auto, &Truncation::rank(5), (1000, 1000), (true, 100, None)),
            (Auto, &loose, (100_000, 100), (true, 0, None)),
            (Auto, &tight, (100_000, 100), (false, 0, Some(4096))),
            (Gram, &loose, (100_000, 1000), (true, 0, None)),
            (Qr, &loose, (100_000, 1000), (false, 0, None)),
            (Randomized, &tight, (9000, 20), (false, 10, Some(4096))),
        ] {
            let rule = &RankRule::with_norm::<f64>("test", truncation, 2, &|| Ok(1.0))?;
            let by = Reducer { rule, method, seed: 0 };
            let found =
                (by.tries_gram(), by.iteration_width(rows, cols, None), by.sketch_rows(rows, cols));
            assert_eq!(found, routes, "{method:?} on {rows} x {cols}");
        }
        assert_eq!([40, 100, 150].map(|count| next_width(count, 150, 145)), [120, 150, usize::MAX]);
        Ok(())
    }

    #[test]
    fn a_sketch_stands_if_it_is_near_its_plan_or_harmless_and_within_the_tolerance() -> Result<()> {
        let rule =
            &RankRule::with_norm::<f64>("test", &Truncation::tolerance(0.1), 2, &|| Ok(1.0))?;
        let cases = [(0.05, 0.051), (0.05, 0.06), (0.001, 0.009), (0.099, 0.101)];
        let by = Reducer { rule, method: Auto, seed: 0 };
        let found = cases.map(|(planned, loss)| by.accepts_sketch(planned, loss, 0.0, 1.0));
        assert_eq!(found, [true, false, true, false]);
        Ok(())
    }
}
