//! One step of a sweep: the dominant row space of an unfolding, by the fastest route that is accurate
//! enough. A route that takes a short cut measures what it lost, and gives way if that is too much.

mod array;
mod passes;
pub(crate) mod plan;
pub(crate) mod ranks;
mod routes;
mod rule;
mod spectrum;

pub(crate) use array::{Array, dense_error, guarded, norm, renumbered, replaced};
pub(crate) use passes::Passes;
pub use routes::SvdMethod;
pub(crate) use routes::{is_resolved, resolution};
pub(crate) use rule::RankRule;
use spectrum::Gram;
pub(crate) use spectrum::Spectrum;
use tenrail_core::{Matrix, Result, Rng, Scalar};
use tenrail_linalg::tall::{self, Unfolding};
use tenrail_linalg::vector;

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
    pub(crate) rule: &'a RankRule,
    pub(crate) method: SvdMethod,
    pub(crate) seed: u64,
}

impl Reducer<'_> {
    /// The cut of `a` at step `step`, after earlier steps lost `spent`.
    pub(crate) fn cut<T: Scalar>(
        &self,
        a: &dyn Passes<T>,
        step: usize,
        spent: f64,
    ) -> Result<Cut<T>> {
        let choose = |values: &[f64]| self.rule.rank(values, step, spent);
        let most = self.iteration_width(a.rows(), a.cols(), a.range_limit());
        if let Some((spectrum, rank)) = self.iterated(a, (step, spent), most, self.separation())? {
            return Self::finish(a, spectrum, rank);
        }
        let Some(most) = self.root_width(a.rows().min(a.cols())).filter(|_| most == 0) else {
            return self.cut_at(a, choose);
        };
        let gram = Gram::new(a)?;
        if let Some(root) = gram.root()?
            && let Some((mut spectrum, rank)) = self.iterated(
                &Unfolding::from(root.view()),
                (step, spent),
                most,
                routes::CLEAR_GAP,
            )?
            && self.gram_holds(&spectrum.values, vector::norm(&spectrum.values[rank..]))
        {
            spectrum.wide = gram.wide;
            return Self::finish(a, spectrum, rank);
        }
        self.exact(a, Some(gram), choose)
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
        let (mut count, widest) = self.first_width(step, if is_needed { most } else { usize::MAX });
        let mut rng = Rng::new(self.seed.wrapping_add(step as u64));
        let mut missed = f64::INFINITY;
        while count <= most {
            let mut start = Matrix::random(a.cols(), count, &mut rng)?;
            start.scale(T::from_f64(1.0 / (a.cols() as f64).sqrt()));
            let mut earlier = f64::INFINITY;

            for round in 0..if is_needed { 2 } else { routes::rounds(short, count) } {
                let spectrum = Spectrum::by_range(a, start.view())?;
                let (values, rank) = (&spectrum.values, choose(&spectrum.values));
                if rank + routes::SPARE_VECTORS > count {
                    let before = std::mem::replace(&mut missed, vector::norm(&values[count..]));
                    if missed > routes::FLAT * before && !forced && !is_needed {
                        return Ok(None);
                    }
                    break;
                }
                let loss = vector::norm(&values[rank..]);
                if forced
                    || (is_needed && round == 1)
                    || values[count - 1] <= separation * values[rank - 1]
                    || (earlier - loss).abs() <= routes::SETTLED * loss
                {
                    return Ok(Some((spectrum, rank)));
                }
                (start, earlier) = (spectrum.vectors, loss);
            }
            count = routes::next_width(count, widest, most);
        }
        Ok(None)
    }

    /// The exact cut of `a` at the rank that `choose` picks from the singular values.
    pub(crate) fn cut_at<T: Scalar>(
        &self,
        a: &dyn Passes<T>,
        choose: impl Fn(&[f64]) -> usize,
    ) -> Result<Cut<T>> {
        self.exact(a, self.tries_gram().then(|| Gram::new(a)).transpose()?, choose)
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
            if self.gram_holds(&spectrum.values, vector::norm(&spectrum.values[rank..])) {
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
        if self.tries_gram() {
            let spectrum = Spectrum::by_gram(a)?;
            let cut = plan(spectrum.factor()?)?;
            if self.gram_holds(&spectrum.values, cut.loss) {
                return Ok(cut);
            }
        }
        plan(a.r_factor()?)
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
        let Some(rows) = self.sketch_rows(a.rows(), a.cols()) else { return Ok(None) };
        let sketch = tall::sketch(a, rows, self.seed)?;
        let size = sketch.norm();
        let Cut { basis, loss: planned } = plan(sketch)?;
        if !self.is_promising(planned, size, basis.cols(), rows) {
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
        Ok(self
            .accepts_sketch(planned, loss, spent, norm)
            .then_some((Cut { basis, loss }, coordinates)))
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
