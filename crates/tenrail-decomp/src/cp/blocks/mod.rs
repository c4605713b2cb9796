//! Block-term decompositions (De Lathauwer, 2008): sums of Tucker tensors of given ranks.
//!
//! A block is a CP model with one term for each entry of its core, whose terms share columns, so it is
//! fitted by the Gauss-Newton method of CP, on a Tucker core of the tensor first. A block with only
//! two ranks above 1 needs only its core's diagonal. A step costs `O(Σ n K² + K³)` for `K` such terms.

mod commutant;
mod layout;

use layout::Layout;
use tenrail_core::{Fit, Report, Result, Rng, Scalar, Stop, Tensor, Truncation, setters};
use tenrail_formats::Tucker;

use crate::cp::dense::Dense;
use crate::cp::newton::minimize;
use crate::cp::objective::{Objective, Weighted, zeros_like};
use crate::cp::start::lift;
use crate::cp::target::Target;
use crate::cp::{CpOperand, Options};
use crate::factors::{self, Factors};
use crate::iteration::{EXACT, Iteration};

const OPERATION: &str = "block terms";

/// A sum of Tucker tensors with given multilinear ranks, such as `(L, L, 1)` terms for source separation.
///
/// Each block comes back with orthonormal factors, in the order in which its ranks were given.
///
/// ```
/// use tenrail_core::Rng;
/// use tenrail_decomp::BlockTerms;
/// use tenrail_formats::{Network, Tucker};
///
/// let mut rng = Rng::new(1);
/// let first = Tucker::<f64>::random(&[9, 10, 4], &[2, 2, 1], &mut rng)?;
/// let x = first.add(&Tucker::random(&[9, 10, 4], &[3, 3, 1], &mut rng)?)?.to_dense()?;
/// let blocks = BlockTerms::new(&[[2, 2, 1], [3, 3, 1]]).decompose(&x)?.converged()?;
/// assert!(blocks[0].to_dense()?.relative_error(&first.to_dense()?)? < 1e-10);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct BlockTerms {
    ranks: Vec<Vec<usize>>,
    tolerance: Option<f64>,
    iteration: Iteration,
    restarts: usize,
}

impl BlockTerms {
    /// One block for each list of ranks: up to 8 starts of at most 300 iterations, which end when the
    /// error improves by less than 1e-7 of itself. The cores may have 4,096 entries in all.
    pub fn new(ranks: &[impl AsRef<[usize]>]) -> Self {
        let ranks = ranks.iter().map(|ranks| ranks.as_ref().to_vec()).collect();
        Self { ranks, tolerance: None, iteration: Iteration::new(300, 1e-7), restarts: 7 }
    }

    setters! {
        /// Stops once the relative error is this small. With 0, every iteration is run.
        tolerance: f64;
        /// Allows this many more starts, until one is exact or three end at the same error.
        restarts: usize;
    }
    setters! { in iteration; max_iters; min_improvement; seed; control; }

    /// Decomposes a dense array, a train or a Tucker tensor.
    pub fn decompose<'a, T: Scalar>(
        &self,
        x: impl Into<CpOperand<'a, T>>,
    ) -> Result<Fit<Vec<Tucker<T>>>> {
        self.run(x.into(), None)
    }

    /// The same from one block for each list of ranks, with those ranks.
    pub fn decompose_from<'a, T: Scalar>(
        &self,
        x: impl Into<CpOperand<'a, T>>,
        start: &[Tucker<T>],
    ) -> Result<Fit<Vec<Tucker<T>>>> {
        self.run(x.into(), Some(start))
    }

    fn run<T: Scalar>(
        &self,
        x: CpOperand<'_, T>,
        start: Option<&[Tucker<T>]>,
    ) -> Result<Fit<Vec<Tucker<T>>>> {
        self.iteration.check(OPERATION)?;
        Truncation::tolerance(self.tolerance.unwrap_or(0.0)).caps(OPERATION, 1)?;
        let mut target = Weighted::new(x.target(OPERATION)?);
        let layout = Layout::new(&self.ranks, target.inner.shape())?;
        let mut rng = Rng::new(self.iteration.seed);
        let mut fit = if target.norm() == 0.0 {
            let zero = layout.random::<T>(target.shape(), &mut rng)?;
            Fit::new(zeros_like(&zero), Report::new(Stop::Converged, 0.0))
        } else if let Some(start) = start {
            let unknowns = layout.given(start, target.inner.shape())?;
            self.refine(&layout, &mut target, unknowns, &self.iteration)?
        } else {
            let spans: Vec<usize> = layout.widths().into_iter().take(x.order()).collect();
            match target.inner.compress(Truncation::ranks(&spans), &self.iteration)? {
                Some(parts) => {
                    let mut core = Weighted::new(Box::new(Dense::unscaled(&parts.core.view())?));
                    // White noise leaves the core a share that follows its size, and no start goes below that.
                    let share = parts.core.len() as f64
                        / target.shape().iter().map(|&size| size as f64).product::<f64>();
                    let noise =
                        parts.error() * (1.3 * (share / (1.0 - share)).sqrt()).clamp(0.2, 3.0);
                    let mut found =
                        self.explore(&layout, &mut core, Some(&parts.core), noise, &mut rng)?.value;
                    let weights = found.split_off(x.order());
                    let unknowns = [lift(&parts, &found)?, weights].concat();
                    self.refine(&layout, &mut target, unknowns, &self.iteration)?
                }
                None => self.explore(&layout, &mut target, None, 0.0, &mut rng)?,
            }
        };
        if layout.ranks != self.ranks {
            let ranks = &layout.ranks;
            let note = format!("the ranks were lowered to {ranks:?}, the most that are possible");
            fit.report.notes.push(note);
        }
        fit.try_map(|unknowns| layout.blocks(&unknowns, target.exponent()))
    }

    fn refine<T: Scalar>(
        &self,
        layout: &Layout,
        target: &mut Weighted<'_, T>,
        mut unknowns: Factors<T>,
        iteration: &Iteration,
    ) -> Result<Fit<Factors<T>>> {
        let order = unknowns.len() - 1;
        unknowns[..order]
            .iter_mut()
            .for_each(|factor| _ = factors::normalize(factor, &mut Rng::new(0)));
        let mut objective = Objective { target, slots: layout.slots.clone(), weight: 1.0 };
        objective.relax(order, &mut unknowns)?;
        let mut driver = iteration.driver(T::EPSILON, self.tolerance);
        let (unknowns, error) = minimize(&mut [objective], unknowns, &mut driver)?;
        Ok(Fit::new(unknowns, driver.report(error)))
    }

    /// The best of several starts.
    fn explore<T: Scalar>(
        &self,
        layout: &Layout,
        target: &mut Weighted<'_, T>,
        core: Option<&Tensor<T>>,
        enough: f64,
        rng: &mut Rng,
    ) -> Result<Fit<Factors<T>>> {
        let starts = Iteration { max_iters: 40, min_improvement: 0.0, ..self.iteration.clone() };
        let plain = Options::new(Truncation::exact(), starts, false);
        let silent = self.iteration.trial(usize::MAX, self.iteration.min_improvement);
        let enough = enough.max(self.tolerance.unwrap_or(0.0)).max(EXACT * T::EPSILON);
        self.iteration.best_of(self.restarts, enough, true, &mut |attempt| {
            let mut unknowns = layout.random(target.shape(), rng)?;
            if attempt < 2 && !layout.vector_modes().is_empty() {
                let found = plain.initial(&mut *target.inner, layout.owners.len(), None, rng)?;
                layout.cluster(found, &mut unknowns)?;
            } else if let Some(core) = core.filter(|_| attempt < 2)
                && let Some(bases) = commutant::bases(core, &layout.ranks, rng)?
            {
                unknowns.splice(..core.order(), bases);
            }
            let mut objective = Objective { target, slots: layout.slots.clone(), weight: 1.0 };
            objective.relax(unknowns.len() - 1, &mut unknowns)?;
            for mode in (0..unknowns.len()).cycle().take(3 * unknowns.len()) {
                objective.relax(mode, &mut unknowns)?;
            }
            let fit = self.refine(layout, target, unknowns, &silent)?;
            let starts = self.restarts.saturating_add(1);
            self.iteration.control.progress("start", attempt + 1, starts, Some(fit.report.error));
            Ok(fit)
        })
    }
}
