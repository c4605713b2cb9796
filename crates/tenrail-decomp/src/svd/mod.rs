//! One step of a sweep: the dominant row space of an unfolding, by the fastest route that is accurate
//! enough. A route that takes a short cut measures what it lost, and gives way if that is too much.

mod array;
mod passes;
pub(crate) mod plan;
pub(crate) mod ranks;
mod rule;
mod spectrum;

pub(crate) use array::{Array, dense_error, guarded, norm, renumbered, replaced};
pub(crate) use passes::Passes;
pub(crate) use rule::{Rule, lowered_ranks};
use spectrum::Gram;
pub(crate) use spectrum::Spectrum;
use tenrail_core::{Matrix, Result, Rng, Scalar};
use tenrail_linalg::tall::{self, Unfolding};
use tenrail_linalg::vector;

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

/// From this order, a few leading eigenvectors of a Gram matrix are sought by iteration on its root.
const ROOT_ORDER: usize = 200;
/// The ratio of singular values from which one round of that iteration is as good as exact.
const CLEAR_GAP: f64 = 0.2;

/// The relative error below which a difference of squares, or a Gram matrix, no longer gives it well.
pub(crate) fn resolution<T: Scalar>() -> f64 {
    (T::EPSILON * if T::EPSILON < 1e-10 { 1e6 } else { 1e4 }).sqrt()
}

/// Whether a relative error that came from sums of squares is good to three digits, and so fit to report.
pub(crate) fn is_resolved<T: Scalar>(error: f64) -> bool {
    error >= (1e6 * T::EPSILON).sqrt()
}

/// A subspace of the rows of an unfolding.
pub(crate) struct Cut<T> {
    /// Orthonormal columns.
    pub(crate) basis: Matrix<T>,
    /// The norm of the part outside the subspace.
    pub(crate) loss: f64,
}

/// Chooses the route of each step.
#[derive(Clone, Copy)]
pub(crate) struct Reducer<'a> {
    pub(crate) rule: &'a Rule,
    pub(crate) method: SvdMethod,
    pub(crate) seed: u64,
}

impl Reducer<'_> {
    fn is_loose<T: Scalar>(&self) -> bool {
        self.rule.tolerance.is_some_and(|tolerance| tolerance >= 10.0 * resolution::<T>())
    }

    fn tries_gram<T: Scalar>(&self) -> bool {
        self.method != SvdMethod::Qr && (self.is_loose::<T>() || self.rule.has_caps())
    }

    /// Whether a Gram matrix that showed these values is good enough for a cut with this loss.
    fn gram_holds<T: Scalar>(&self, values: &[f64], loss: f64) -> bool {
        let finest = values.last().map_or(loss, |&smallest| smallest.max(loss));
        self.is_loose::<T>() || finest >= resolution::<T>() * vector::norm(values)
    }

    /// The cut of `a` at step `step`, after earlier steps lost `spent`.
    pub(crate) fn cut<T: Scalar>(
        &self,
        a: &dyn Passes<T>,
        step: usize,
        spent: f64,
    ) -> Result<Cut<T>> {
        let choose = |values: &[f64]| self.rule.rank(values, step, spent);
        let (short, long) = (a.rows().min(a.cols()), a.rows().max(a.cols()));
        let most = match (self.method, a.range_limit()) {
            (SvdMethod::Auto | SvdMethod::Randomized, Some(limit)) => limit,
            (SvdMethod::Randomized, None) => short / 2,
            // The exact route of a nearly square matrix spends most of its time on the eigenvectors.
            (SvdMethod::Auto, None) if short >= 512 && !self.rule.has_caps() => {
                (short / 10 + short / (2 * long / short)).min(short / 4)
            }
            (SvdMethod::Auto, None) if short >= 512 => short / 10,
            _ => 0,
        };
        if let Some((spectrum, rank)) = self.iterated(a, (step, spent), most, self.separation())? {
            return Self::finish(a, spectrum, rank);
        }
        if self.method != SvdMethod::Auto
            || !self.tries_gram::<T>()
            || short < ROOT_ORDER
            || most > 0
        {
            return self.cut_at(a, choose);
        }
        let gram = Gram::new(a)?;
        if let Some(root) = gram.root()?
            && let Some((mut spectrum, rank)) =
                self.iterated(&Unfolding::from(root.view()), (step, spent), short / 5, CLEAR_GAP)?
            && self.gram_holds::<T>(&spectrum.values, vector::norm(&spectrum.values[rank..]))
        {
            spectrum.wide = gram.wide;
            return Self::finish(a, spectrum, rank);
        }
        self.exact(a, Some(gram), choose)
    }

    /// A tolerance is met at any rank that the loss allows, and trimming takes back what is spare.
    fn separation(&self) -> f64 {
        if self.rule.has_caps() { 0.4 } else { 0.7 }
    }

    /// The spectrum and the rank by subspace iteration on at most `most` vectors, if that settles, or if
    /// the last value found is within `separation` of the last one kept.
    fn iterated<T: Scalar>(
        &self,
        a: &dyn Passes<T>,
        (step, spent): (usize, f64),
        most: usize,
        separation: f64,
    ) -> Result<Option<(Spectrum<T>, usize)>> {
        let choose = |values: &[f64]| self.rule.rank(values, step, spent);
        let (short, forced) = (a.rows().min(a.cols()), self.method == SvdMethod::Randomized);
        // Where no exact route fits, the widest iteration is tried, and a second round is final.
        let is_needed = a.range_limit().is_some() && most > 0;
        let widest =
            self.rule.caps[step].saturating_add(10).min(if is_needed { most } else { usize::MAX });
        let mut count = if self.rule.tolerance.is_some() || !self.rule.has_caps() {
            widest.min(if forced { 16 } else { 40 })
        } else {
            widest
        };
        let mut rng = Rng::new(self.seed.wrapping_add(step as u64));
        let mut missed = f64::INFINITY;
        while count <= most {
            let mut start = Matrix::random(a.cols(), count, &mut rng)?;
            start.scale(T::from_f64(1.0 / (a.cols() as f64).sqrt()));
            let mut earlier = f64::INFINITY;
            // Further rounds may cost about as much as the exact route would.
            for round in 0..if is_needed { 2 } else { (short / (10 * count)).clamp(1, 12) } {
                let spectrum = Spectrum::by_range(a, start.view())?;
                let (values, rank) = (&spectrum.values, choose(&spectrum.values));
                if rank + 5 > count {
                    // Where three times the vectors catch little more, the spectrum is flat.
                    let before = std::mem::replace(&mut missed, vector::norm(&values[count..]));
                    if missed > 0.8 * before && !forced && !is_needed {
                        return Ok(None);
                    }
                    break;
                }
                let loss = vector::norm(&values[rank..]);
                if forced
                    || (is_needed && round == 1)
                    || values[count - 1] <= separation * values[rank - 1]
                    || (earlier - loss).abs() <= 1e-4 * loss
                {
                    return Ok(Some((spectrum, rank)));
                }
                (start, earlier) = (spectrum.vectors, loss);
            }
            count = match widest.min(3 * count) {
                next if next == count => usize::MAX,
                next if next > most && 2 * most >= 3 * count => most,
                next => next,
            };
        }
        Ok(None)
    }

    /// The exact cut of `a` at the rank that `choose` picks from the singular values.
    pub(crate) fn cut_at<T: Scalar>(
        &self,
        a: &dyn Passes<T>,
        choose: impl Fn(&[f64]) -> usize,
    ) -> Result<Cut<T>> {
        self.exact(a, self.tries_gram::<T>().then(|| Gram::new(a)).transpose()?, choose)
    }

    fn exact<T: Scalar>(
        &self,
        a: &dyn Passes<T>,
        gram: Option<Gram<T>>,
        choose: impl Fn(&[f64]) -> usize,
    ) -> Result<Cut<T>> {
        if let Some(gram) = gram {
            let spectrum = Spectrum::of_gram(&gram)?;
            let rank = choose(&spectrum.values);
            if self.gram_holds::<T>(&spectrum.values, vector::norm(&spectrum.values[rank..])) {
                return Self::finish(a, spectrum, rank);
            }
        }
        let spectrum = Spectrum::by_qr(a)?;
        let rank = choose(&spectrum.values);
        Self::finish(a, spectrum, rank)
    }

    fn finish<T: Scalar>(a: &dyn Passes<T>, spectrum: Spectrum<T>, rank: usize) -> Result<Cut<T>> {
        let loss = vector::norm(&spectrum.values[rank..]);
        Ok(Cut { basis: spectrum.basis(a, rank)?, loss })
    }

    /// The cut that `plan` makes of a square matrix with the Gram matrix of the tall `a`.
    pub(crate) fn cut_factor<T: Scalar>(
        &self,
        a: &dyn Passes<T>,
        mut plan: impl FnMut(Matrix<T>) -> Result<Cut<T>>,
    ) -> Result<Cut<T>> {
        if self.tries_gram::<T>() {
            let spectrum = Spectrum::by_gram(a)?;
            let cut = plan(spectrum.factor()?)?;
            if self.gram_holds::<T>(&spectrum.values, cut.loss) {
                return Ok(cut);
            }
        }
        plan(a.r_factor()?)
    }

    /// The rows of a sketch of a matrix of this shape, if one is worth trying.
    pub(crate) fn sketch_rows<T: Scalar>(&self, rows: usize, cols: usize) -> Option<usize> {
        let size = cols.saturating_mul(10).max(4096);
        let worthwhile = match self.method {
            SvdMethod::Auto => {
                cols > if self.tries_gram::<T>() { 160 } else { 80 } && rows / 6 >= size
            }
            SvdMethod::Randomized => rows / 2 >= size,
            _ => false,
        };
        worthwhile.then_some(size)
    }

    /// The cut that `plan` makes of a sketch of `a`, with its true loss, and the coordinates of `a` in it.
    ///
    /// The best cut of a sketch loses less than the best cut of `a`, on average. So a true loss close
    /// to the planned one shows that little was given away, and otherwise the answer is `None`.
    pub(crate) fn sketched<T: Scalar>(
        &self,
        a: &Unfolding<'_, T>,
        spent: f64,
        plan: impl FnOnce(Matrix<T>) -> Result<Cut<T>>,
    ) -> Result<Option<(Cut<T>, Matrix<T>)>> {
        let Some(rows) = self.sketch_rows::<T>(a.rows(), a.cols()) else { return Ok(None) };
        let sketch = tall::sketch(a, rows, self.seed)?;
        let size = sketch.norm();
        let Cut { basis, loss: planned } = plan(sketch)?;
        // A sketch of noise, or one with few rows for each vector, would only fail the test below.
        let is_poor = planned > 0.7 * size || 30 * basis.cols() > rows;
        if is_poor && self.method != SvdMethod::Randomized {
            return Ok(None);
        }
        let (coordinates, loss, kept) = if planned > resolution::<T>() * size {
            let (coordinates, norm) = tall::multiply(a, basis.view())?;
            let kept = norm_of(&coordinates)?;
            (coordinates, complement(norm, kept), kept)
        } else {
            let (coordinates, loss) = tall::project(a, basis.view())?;
            let kept = norm_of(&coordinates)?;
            (coordinates, loss, kept)
        };
        let norm = kept.hypot(loss).hypot(spent);
        let close = loss <= 1.04 * planned + self.rule.noise * norm;
        // A loss far below the tolerance is harmless, however it compares with the plan.
        let harmless = self.rule.tolerance.is_some_and(|tolerance| loss <= 0.1 * tolerance * norm);
        let overspent = self.rule.tolerance.is_some_and(|tolerance| {
            let allowed = tolerance * norm;
            spent.hypot(loss) > allowed
                && (spent.hypot(planned) < 1.1 * allowed || !self.rule.has_caps())
        });
        Ok(((close || harmless) && !overspent).then_some((Cut { basis, loss }, coordinates)))
    }
}

fn norm_of<T: Scalar>(matrix: &Matrix<T>) -> Result<f64> {
    tenrail_core::TensorView::from(matrix).norm()
}

/// The other side of a right triangle, without squaring a length.
pub(crate) fn complement(whole: f64, part: f64) -> f64 {
    if part < whole { whole * (1.0 - (part / whole).powi(2)).sqrt() } else { 0.0 }
}

/// `error / norm`, and 0 for the zero tensor.
pub(crate) fn relative(error: f64, norm: f64) -> f64 {
    if norm > 0.0 { error / norm } else { 0.0 }
}
