//! CP decompositions of several tensors that share factors (Acar, Kolda and Dunlavy, 2011), by
//! Gauss-Newton on all factors at once.

use tenrail_core::iterate::positive;
use tenrail_core::{
    Fit, Matrix, Report, Result, Rng, Scalar, Stop, Truncation, TryVec, ensure, setters, shape,
};
use tenrail_formats::{Cp, Network};
use tenrail_linalg::pow2;

use super::diagnostics::best_assignment;
use super::newton::minimize;
use super::objective::{Objective, Slot, Weighted};
use super::target::Target;
use super::{CpOperand, Options, disassemble};
use crate::factors::{self, Factors};
use crate::iteration::{EXACT, Iteration};

const OPERATION: &str = "coupled CP";

/// One tensor of a coupled decomposition, with a label on each mode. Modes with the same label, in
/// this tensor or in another, have the same factor.
#[derive(Debug, Clone)]
#[must_use]
pub struct CoupledTensor<'a, T> {
    tensor: CpOperand<'a, T>,
    labels: Vec<usize>,
    conjugated: Vec<usize>,
    weight: f64,
}

impl<'a, T: Scalar> CoupledTensor<'a, T> {
    /// A dense array (a matrix too), train or Tucker tensor, and a label for each of its modes.
    pub fn new(tensor: impl Into<CpOperand<'a, T>>, labels: &[usize]) -> Self {
        Self { tensor: tensor.into(), labels: labels.to_vec(), conjugated: Vec::new(), weight: 1.0 }
    }

    setters! {
        /// These modes take the complex conjugate of their label's factor.
        conjugated: &[usize];
        /// Multiplies this tensor's squared error in the objective. The default is 1.
        weight: f64;
    }
}

/// CP models of one rank for several tensors, with shared factors.
///
/// It minimizes the weighted sum of the squared errors, and reports its root relative to that of the
/// weighted squared norms. Factors have unit columns, and each tensor has weights of its own, so term
/// `r` is the same in every model. A label may repeat within a tensor, which makes it symmetric there.
///
/// ```
/// use tenrail_core::Rng;
/// use tenrail_decomp::{CoupledCp, CoupledTensor};
/// use tenrail_formats::{Cp, Network};
///
/// let cube = Cp::<f64>::random(&[6, 7, 8], 3, &mut Rng::new(1))?;
/// let side = Cp::from_factors(vec![cube.factors()[2].clone(), cube.factors()[0].map(f64::sin)])?;
/// let (x, y) = (cube.to_dense()?, side.to_dense()?);
/// let tensors = [CoupledTensor::new(&x, &[0, 1, 2]), CoupledTensor::new(&y, &[2, 3])];
/// let models = CoupledCp::new(3).decompose(&tensors)?.converged()?;
/// assert_eq!(models[0].factors()[2], models[1].factors()[0]);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct CoupledCp {
    rank: usize,
    tolerance: Option<f64>,
    iteration: Iteration,
    restarts: usize,
}

impl CoupledCp {
    /// A fit of `rank` terms: up to 5 starts of at most 500 iterations, which end when the error
    /// improves by less than 1e-7 of itself.
    pub fn new(rank: usize) -> Self {
        Self { rank, tolerance: None, iteration: Iteration::new(500, 1e-7), restarts: 4 }
    }

    setters! {
        /// Stops once the relative error is this small. With 0, every iteration is run.
        tolerance: f64;
        /// Allows this many more starts, until one is exact or three end at the same error.
        restarts: usize;
    }
    setters! { in iteration; max_iters; min_improvement; seed; control; }

    /// One model for each tensor.
    pub fn decompose<T: Scalar>(
        &self,
        tensors: &[CoupledTensor<'_, T>],
    ) -> Result<Fit<Vec<Cp<T>>>> {
        self.run(OPERATION, tensors, None)
    }

    /// The same from a model for each tensor. A shared factor starts from the first mode that has it.
    pub fn decompose_from<T: Scalar>(
        &self,
        tensors: &[CoupledTensor<'_, T>],
        start: &[Cp<T>],
    ) -> Result<Fit<Vec<Cp<T>>>> {
        self.run(OPERATION, tensors, Some(start))
    }

    pub(super) fn run<T: Scalar>(
        &self,
        operation: &'static str,
        tensors: &[CoupledTensor<'_, T>],
        start: Option<&[Cp<T>]>,
    ) -> Result<Fit<Vec<Cp<T>>>> {
        self.iteration.check(operation)?;
        Truncation::tolerance(self.tolerance.unwrap_or(0.0))
            .with_rank(self.rank)
            .caps(operation, 1)?;
        let mut problem = Problem::new(operation, tensors)?;
        let mut rng = Rng::new(self.iteration.seed);
        if problem.targets.iter().all(|target| target.norm() == 0.0) {
            let zero = factors::zeros(&problem.sizes, self.rank)?;
            return Ok(Fit::new(
                problem.models(operation, zero)?,
                Report::new(Stop::Converged, 0.0),
            ));
        }
        let given = start.map(|start| problem.given(operation, start, self.rank)).transpose()?;
        let enough = self.tolerance.unwrap_or(0.0).max(EXACT * T::EPSILON);
        let restarts = if given.is_some() { 0 } else { self.restarts };
        let best = self.iteration.best_of(restarts, enough, true, &mut |attempt| {
            let mut unknowns = match &given {
                Some(unknowns) => unknowns.clone(),
                None => problem.guess(self, attempt, &mut rng)?,
            };
            let mut objectives = problem.objectives();
            for objective in &mut objectives {
                let (target, slots) = (&mut *objective.target, objective.slots.clone());
                let weights = slots.len() - 1;
                Objective { target, slots, weight: 1.0 }.relax(weights, &mut unknowns)?;
            }
            let mut driver = self.iteration.driver(T::EPSILON, self.tolerance);
            let (unknowns, error) = minimize(&mut objectives, unknowns, &mut driver)?;
            Ok(Fit::new(unknowns, driver.report(error)))
        })?;
        best.try_map(|unknowns| problem.models(operation, unknowns))
    }
}

/// The unknowns are the labelled factors, and then each tensor's row of weights.
struct Problem<'a, T> {
    targets: Vec<Weighted<'a, T>>,
    slots: Vec<Vec<Slot>>,
    weights: Vec<f64>,
    /// The rows of each unknown.
    sizes: Vec<usize>,
}

impl<'a, T: Scalar> Problem<'a, T> {
    fn new(operation: &'static str, tensors: &[CoupledTensor<'a, T>]) -> Result<Self> {
        ensure!(!tensors.is_empty(), invalid, operation, "there are no tensors");
        let (mut targets, mut slots, mut labels, mut sizes) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (t, tensor) in tensors.iter().enumerate() {
            let target = tensor.tensor.target(operation)?;
            let (order, given, weight) = (target.shape().len(), tensor.labels.len(), tensor.weight);
            ensure!(
                order == given,
                shape,
                operation,
                "tensor {t} has {order} modes, but {given} labels"
            );
            positive(operation, &format!("the weight of tensor {t}"), weight)?;
            shape::check_modes(operation, &tensor.conjugated, order)?;
            let mut own = Vec::new();
            for (mode, (&label, &size)) in tensor.labels.iter().zip(target.shape()).enumerate() {
                let unknown =
                    labels.iter().position(|&known| known == label).unwrap_or_else(|| {
                        labels.push(label);
                        sizes.push(size);
                        labels.len() - 1
                    });
                let rows = sizes[unknown];
                ensure!(
                    rows == size,
                    shape,
                    operation,
                    "mode {mode} of tensor {t} has size {size}, but shares a factor of {rows} rows"
                );
                own.push(Slot {
                    conjugated: tensor.conjugated.contains(&mode),
                    ..Slot::plain(unknown)
                });
            }
            targets.push(Weighted::new(target));
            slots.push(own);
        }
        for own in &mut slots {
            own.push(Slot::plain(sizes.len()));
            sizes.push(1);
        }
        let logarithms: Vec<f64> = tensors
            .iter()
            .zip(&targets)
            .map(|(tensor, target)| tensor.weight.log2() + 2.0 * target.exponent() as f64)
            .collect();
        let largest = logarithms
            .iter()
            .zip(&targets)
            .filter(|pair| pair.1.norm() > 0.0)
            .fold(f64::NEG_INFINITY, |largest, pair| largest.max(*pair.0));
        let weights =
            logarithms.iter().map(|logarithm| (logarithm - largest).min(0.0).exp2()).collect();
        Ok(Self { targets, slots, weights, sizes })
    }

    fn objectives(&mut self) -> Vec<Objective<'_, T>> {
        let parts = self.targets.iter_mut().zip(&self.slots).zip(&self.weights);
        parts
            .map(|((target, slots), &weight)| Objective { target, slots: slots.clone(), weight })
            .collect()
    }

    /// Sets those of tensor `t`'s unknowns that are not yet known from `factors`.
    fn adopt(
        &self,
        t: usize,
        mut factors: Factors<T>,
        unknowns: &mut [Matrix<T>],
        known: &mut [bool],
    ) -> Result<()> {
        factors::extract_weights(&mut factors);
        for (slot, factor) in self.slots[t].iter().zip(factors) {
            if !std::mem::replace(&mut known[slot.unknown], true) {
                unknowns[slot.unknown] = slot.factor(&factor)?;
            }
        }
        Ok(())
    }

    fn given(&self, operation: &'static str, start: &[Cp<T>], rank: usize) -> Result<Factors<T>> {
        let (models, count) = (start.len(), self.targets.len());
        ensure!(
            models == count,
            shape,
            operation,
            "there are {count} tensors, but {models} starting models"
        );
        let mut unknowns = factors::random(&self.sizes, rank, &mut Rng::new(0))?;
        let mut known = vec![false; self.sizes.len()];
        for (t, model) in start.iter().enumerate() {
            shape::check_same(operation, self.targets[t].inner.shape(), &model.shape())?;
            let terms = model.rank();
            ensure!(
                terms == rank,
                shape,
                operation,
                "starting model {t} has {terms} terms, not {rank}"
            );
            self.adopt(t, disassemble(model, &self.targets[t])?, &mut unknowns, &mut known)?;
        }
        Ok(unknowns)
    }

    /// A plain CP of one tensor, a different one at each attempt, carried over to the others through
    /// the shared factors. Once each has had its turn, the start is random.
    fn guess(&mut self, solver: &CoupledCp, attempt: usize, rng: &mut Rng) -> Result<Factors<T>> {
        let mut unknowns = factors::random(&self.sizes, solver.rank, rng)?;
        let mut waiting: Vec<usize> =
            (0..self.targets.len()).filter(|&t| self.targets[t].norm() > 0.0).collect();
        let merit =
            |t: usize| (self.slots[t].len().min(4), shape::saturating_len(self.targets[t].shape()));
        waiting.sort_by_key(|&t| std::cmp::Reverse(merit(t)));
        if attempt >= waiting.len().min(2) {
            return Ok(unknowns);
        }
        waiting.rotate_left(attempt);
        let plain = Options::new(Truncation::exact(), solver.iteration.clone(), false);
        let mut known = vec![false; self.sizes.len()];
        while !waiting.is_empty() {
            let linked =
                waiting.iter().position(|&t| self.slots[t].iter().any(|slot| known[slot.unknown]));
            let t = waiting.remove(linked.unwrap_or(0));
            let slots = self.slots[t].clone();
            let order = slots.len() - 1;
            let open: Vec<usize> = (0..order).filter(|&mode| !known[slots[mode].unknown]).collect();
            if linked.is_some() && open.len() <= 1 {
                for mode in open {
                    let unknown = slots[mode].unknown;
                    Objective { target: &mut self.targets[t], slots: slots.clone(), weight: 1.0 }
                        .relax(mode, &mut unknowns)?;
                    factors::normalize(&mut unknowns[unknown], rng);
                    known[unknown] = true;
                }
                continue;
            }
            let mut found = plain.initial(&mut *self.targets[t].inner, solver.rank, None, rng)?;
            if linked.is_some() {
                factors::extract_weights(&mut found);
                let mut cosines = factors::ones::<f64>(solver.rank, solver.rank)?;
                for (slot, factor) in slots.iter().zip(&found).filter(|pair| known[pair.0.unknown])
                {
                    let overlap = factors::overlap(&slot.factor(&unknowns[slot.unknown])?, factor)?;
                    factors::times(cosines.as_mut_slice(), overlap.map(T::modulus).as_slice());
                }
                let pairing = best_assignment(&cosines);
                found = found.iter().map(|factor| factor.select_cols(&pairing)).try_vec()?;
            }
            self.adopt(t, found, &mut unknowns, &mut known)?;
        }
        Ok(unknowns)
    }

    /// The models, with unit columns, and the terms in descending order of their weights in the first.
    fn models(&self, operation: &'static str, mut unknowns: Factors<T>) -> Result<Vec<Cp<T>>> {
        let (shared, rows) = unknowns.split_at_mut(self.sizes.len() - self.targets.len());
        let norms: Vec<Vec<f64>> =
            shared.iter_mut().map(|factor| factors::normalize(factor, &mut Rng::new(0))).collect();
        for (slots, row) in self.slots.iter().zip(&mut *rows) {
            slots[..slots.len() - 1].iter().for_each(|slot| row.scale_cols(&norms[slot.unknown]));
        }
        let order = factors::descending(rows[0].map(T::modulus).as_slice());
        let model = |((slots, target), row): ((&Vec<Slot>, &Weighted<'_, T>), &Matrix<T>)| {
            let mut weights = row.select_cols(&order)?.into_vec();
            pow2::scale_slice(&mut weights, target.exponent());
            super::check_weights(operation, &weights)?;
            let factors = slots[..slots.len() - 1]
                .iter()
                .map(|slot| slot.factor(&shared[slot.unknown])?.select_cols(&order));
            Cp::new(weights, factors.try_vec()?)
        };
        self.slots.iter().zip(&self.targets).zip(&*rows).map(model).collect()
    }
}
