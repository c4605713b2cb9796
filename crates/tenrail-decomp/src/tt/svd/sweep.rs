//! The sweep that turns an array into a left-orthogonal train.
//!
//! Several small modes are taken as one group, so that a single pass already shrinks the array. The
//! group's cores come from a small matrix with the Gram matrix of its unfolding, or from a sketch.

use tenrail_core::{Control, Matrix, Result, Scalar, Tensor};

use super::OPERATION;
use crate::blocked::Operand;
use crate::svd::{Array, Cut, Reducer};

/// The entries from which an array is worth sparing a product that cuts nothing.
const LARGE: usize = 1 << 16;

pub(super) struct Sweep<'a> {
    pub(super) reducer: Reducer<'a>,
    pub(super) control: &'a Control,
    /// The size of each core's mode.
    pub(super) modes: &'a [usize],
    /// The axes of the array that make one mode: two for a matrix.
    pub(super) axes: usize,
}

impl Sweep<'_> {
    /// The cores, and the norm of what they lose.
    pub(super) fn run<T: Scalar>(&self, x: &Operand<'_, T>) -> Result<(Vec<Tensor<T>>, f64)> {
        let mut array = x.clone().with_leading_mode();
        let (mut cores, mut spent) = (Vec::new(), 0.0f64);
        while cores.len() + 1 < self.modes.len() {
            self.control.check(OPERATION)?;
            let (first, rank) = (cores.len(), array.shape()[0]);
            let count = self.group(first, rank, &array);
            let columns = 0..1 + count * self.axes;
            let mut group = Vec::new();
            let mut plan =
                |factor| self.split(factor, first..first + count, rank, spent, &mut group);
            let (loss, next) = if let Some(step) =
                array.sketched(&self.reducer, columns.clone(), spent, &mut plan)?
            {
                (step.0.loss, step.1)
            } else {
                let a = array.unfold(columns.clone())?;
                let cut = if count > 1 {
                    self.reducer.cut_factor(&*a, plan)?
                } else {
                    self.reducer.cut(&*a, first, spent)?
                };
                self.control.check(OPERATION)?;
                let keeps_all =
                    cut.basis.rows() == cut.basis.cols() && a.rows() >= LARGE / a.cols();
                let whole = array.whole().filter(|_| keeps_all);
                if let Some(merged) = whole.and_then(|array| array.merged(columns.clone())) {
                    // Nothing is cut, so identities serve as cores, and the array stays as it is.
                    group = identities(rank, &self.modes[first..first + count])?;
                    (cut.loss, Operand::Whole(merged))
                } else {
                    let next = array.contract(columns, &cut.basis)?;
                    if count == 1 {
                        group = vec![core(cut.basis, rank)?];
                    }
                    (cut.loss, next)
                }
            };
            (array, spent) = (next, spent.hypot(loss));
            cores.append(&mut group);
            self.control.progress("core", cores.len(), self.modes.len(), None);
        }
        let shape = [array.shape()[0], self.modes[cores.len()], 1];
        let last = array.to_tensor()?.reshape(&shape)?;
        last.view().check_finite(OPERATION)?;
        cores.push(last);
        self.control.progress("core", cores.len(), self.modes.len(), None);
        Ok((cores, spent))
    }

    /// How many modes to take at once, from mode `first` on.
    fn group<T: Scalar>(&self, first: usize, rank: usize, array: &Operand<'_, T>) -> usize {
        let len = rank * self.modes[first..].iter().product::<usize>();
        let cap = self.reducer.rule.caps[first];
        let wanted = (4 * rank.max(if cap <= 32 { cap } else { 0 })).max(48);
        let (mut count, mut width) = (1, rank * self.modes[first]);
        while first + count + 1 < self.modes.len() && width < wanted {
            let wider = width * self.modes[first + count];
            let rows = len / wider;
            let cheap =
                wider <= 128 || (wider <= 512 && self.reducer.sketch_rows(rows, wider).is_some());
            if !cheap || rows < 16 * wider || !array.factorizes(wider) {
                break;
            }
            (count, width) = (count + 1, wider);
        }
        count
    }

    /// Sets `cores` to those of a group, from a matrix that stands in for its unfolding.
    fn split<T: Scalar>(
        &self,
        factor: Matrix<T>,
        steps: std::ops::Range<usize>,
        rank: usize,
        spent: f64,
        cores: &mut Vec<Tensor<T>>,
    ) -> Result<Cut<T>> {
        let shape = [&[rank], &self.modes[steps.clone()], &[factor.rows()]].concat();
        let order: Vec<usize> = std::iter::once(steps.len() + 1).chain(0..=steps.len()).collect();
        let mut array = Array::stored(factor.into_vec(), shape, &order);
        let mut whole = Cut { basis: Matrix::identity(rank)?, loss: 0.0 };
        cores.clear();
        for step in steps.clone() {
            let Cut { basis, loss } =
                self.reducer.cut(&array.unfold(0..2)?, step, spent.hypot(whole.loss))?;
            if step + 1 < steps.end {
                array = array.contract(0..2, &basis)?;
            }
            let (rows, left, right) = (whole.basis.rows(), whole.basis.cols(), basis.cols());
            cores.push(core(basis.clone(), left)?);
            let product =
                whole.basis.matmul(basis.reshape(left, self.modes[step] * right)?.view())?;
            whole = Cut {
                basis: product.reshape(rows * self.modes[step], right)?,
                loss: whole.loss.hypot(loss),
            };
        }
        Ok(whole)
    }
}

/// An unfolding's rows lie near the span of `basis^H`, so the core is the conjugate of the basis.
fn core<T: Scalar>(mut basis: Matrix<T>, left_rank: usize) -> Result<Tensor<T>> {
    let shape = [left_rank, basis.rows() / left_rank, basis.cols()];
    basis.as_mut_slice().iter_mut().for_each(|x| *x = x.conj());
    Tensor::from_matrix(basis, &shape)
}

/// The cores that pass these modes on whole.
fn identities<T: Scalar>(mut rank: usize, modes: &[usize]) -> Result<Vec<Tensor<T>>> {
    let identity = |&size: &usize| {
        rank *= size;
        core(Matrix::identity(rank)?, rank / size)
    };
    modes.iter().map(identity).collect()
}
