//! Kernel support tensor regression (Gao and Wu, 2012): `f(X) = uᵀ φ(X) v + b`, where `φ` maps each
//! row of `X` into a kernel's features.
//!
//! `v` and `u` are found in turns, each by support vector regression. The kernel between all rows of
//! all samples is computed once, and takes memory of the square of their number.

use std::sync::Arc;

use tenrail_core::iterate::{Limits, positive};
use tenrail_core::model::samples::{Missing, check_new};
use tenrail_core::model::{Learner, Model, Targets};
use tenrail_core::{Fit, MatRef, Result, Tensor, TryVec, setters, shape, stored};
use tenrail_linalg::vector;

use super::margin_loss;
use crate::convex::{Gram, Machine};
use crate::dense::{Mat, check_parts, from_columns, row_kron, row_times, shift_rows, times_column};
use crate::head::{Head, head_methods};
use crate::kernel::{Basis, Clipped, Expansion, Kernel};
use crate::loss::{Goal, each_output};
use crate::options::{limit_setters, relative};

const OPERATION: &str = "kernel support tensor regression";
const KIND: &str = "row kernel model";

/// A weighted sum, over the slices along a sample's first mode, of one nonlinear function of a slice.
/// With labels it classifies, under the hinge loss.
///
/// ```
/// use tenrail_core::model::{Learner, Model};
/// use tenrail_core::{Rng, Tensor};
/// use tenrail_learn::{KernelSupportTensorRegression, kernel::TensorKernel};
///
/// let x = Tensor::<f64>::random(&[100, 2, 1], &mut Rng::new(0))?;
/// let y = Tensor::from_fn(&[100], |i| x[[i[0], 0, 0]].sin() + 2.0 * x[[i[0], 1, 0]].sin())?;
/// let model = KernelSupportTensorRegression::new(TensorKernel::gaussian()).c(10.0).fit(&x, &y)?.value;
/// assert!(model.predict(&x)?.values()?.relative_error(&y)? < 0.15);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct KernelSupportTensorRegression {
    kernel: Arc<dyn Kernel>,
    c: f64,
    epsilon: f64,
    limits: Limits,
}

/// What [`KernelSupportTensorRegression`] gives.
#[derive(Debug, Clone)]
pub struct RowKernelModel {
    sample_shape: Vec<usize>,
    /// The function of a slice, for each output.
    functions: Expansion,
    row_weights: Mat,
    bias: Vec<f64>,
    head: Head,
}

/// For one output: the coefficient of each training slice, the weights of the slices, and the bias.
type Solution = (Vec<f64>, Vec<f64>, f64);

/// The slices of all samples, as samples.
fn slices(x: &Tensor<f64>) -> Result<Tensor<f64>> {
    let rest = if x.order() > 2 { &x.shape()[2..] } else { &[1] };
    x.clone().reshape(&[&[x.shape()[0] * x.shape()[1]], rest].concat())
}

impl KernelSupportTensorRegression {
    /// A fit with this kernel on slices, `C = 1` and `ε = 0.1`: at most 100 rounds, which end when the
    /// error improves by less than 1e-4 of itself.
    pub fn new(kernel: impl Kernel + 'static) -> Self {
        Self { kernel: Arc::new(kernel), c: 1.0, epsilon: 0.1, limits: Limits::new(100, 1e-4) }
    }

    setters! {
        /// Weights the loss against half the squared norm of `u vᵀ`.
        c: f64;
        /// Sets the error that costs nothing.
        epsilon: f64;
    }

    limit_setters!(limits);

    fn alternate(
        &self,
        (kernel, size): (&Mat, usize),
        samples: &[usize],
        goal: &Goal,
    ) -> Result<Fit<Solution>> {
        let (count, total) = (samples.len(), kernel.rows());
        let (mut machine, baseline) = (Machine::new(goal, self.c), self.c * goal.baseline()?.0);
        let inner = Limits { max_iters: 200, tolerance: 1e-5, ..self.limits.silent() };
        let (mut weights, mut solution) = (vec![1.0; size], Solution::default());
        let report = self.limits.silent().descend(OPERATION, &mut || {
            vector::normalize(&mut weights);
            // The kernel between each sample's weighted sum of slices, and every slice.
            let summed = samples
                .iter()
                .map(|m| row_times(&weights, kernel.view().row_range(m * size..(m + 1) * size)?));
            let summed = Mat::from_vec(count, total, summed.try_vec()?.concat())?;
            let both = times_column(
                MatRef::new(summed.as_slice(), count * total / size, size)?,
                &weights,
            )?;
            let products = Mat::from_fn(count, count, |i, j| both[i * total / size + samples[j]])?;
            machine.solve(Gram::Whole(&products), None, &inner)?;
            let mut fitted = products.matmul(MatRef::column(&machine.coefficients))?;
            let square = vector::dot(fitted.as_slice(), &machine.coefficients).max(0.0);
            shift_rows(&mut fitted, 1.0, &[machine.bias]);
            let mut shares = Mat::zeros(1, total / size)?;
            samples.iter().zip(&machine.coefficients).for_each(|(&m, &c)| shares[(0, m)] = c);
            let coefficients =
                row_kron(&shares, &Mat::from_vec(1, size, weights.clone())?)?.into_vec();
            solution = (coefficients, weights.clone(), machine.bias);
            if square > 0.0 {
                let values = row_times(&machine.coefficients, summed.view())?;
                let features = Mat::from_fn(count, size, |i, p| {
                    values[samples[i] * size + p] / square.sqrt()
                })?;
                machine.solve(Gram::OfRows(&features), None, &inner)?;
                weights = row_times(&machine.coefficients, features.view())?;
            }
            Ok(relative(square / 2.0 + self.c * goal.evaluate(&fitted).0, baseline).sqrt())
        })?;
        Ok(Fit::new(solution, report))
    }
}

impl Learner for KernelSupportTensorRegression {
    type Model = RowKernelModel;

    fn train(&self, x: &Tensor<f64>, y: &Targets) -> Result<Fit<RowKernelModel>> {
        positive(OPERATION, "C", self.c)?;
        self.limits.check(OPERATION)?;
        let (head, goal) =
            Head::encode(OPERATION, (x, y), margin_loss(y, self.epsilon), Missing::Refused)?;
        let basis = Basis::new(&self.kernel, slices(x)?)?;
        let mut kernel = basis.gram()?;
        let clipped = Clipped::apply(&*basis.kernel, &mut kernel)?;
        let mut fit = each_output(&goal, &|samples, goal| {
            self.alternate((&kernel, x.shape()[1]), samples, goal)
        })?;
        let (coefficients, weights, bias): (Vec<_>, Vec<_>, Vec<_>) =
            fit.value.into_iter().collect();
        let mut coefficients = from_columns(&coefficients)?;
        if let Some(clipped) = clipped {
            coefficients = clipped.project(&coefficients)?;
            clipped.note(&mut fit.report);
        }
        let functions = Expansion::new(basis, coefficients, vec![0.0; bias.len()])?.pruned()?;
        let (sample_shape, row_weights) = (x.shape()[1..].to_vec(), from_columns(&weights)?);
        Ok(Fit::new(
            RowKernelModel { sample_shape, functions, row_weights, bias, head }.checked()?,
            fit.report,
        ))
    }
}

impl RowKernelModel {
    /// `u`, of norm 1: a row for each slice of a sample, and a column for each output.
    pub fn row_weights(&self) -> &tenrail_core::Matrix<f64> {
        &self.row_weights
    }

    fn checked(self) -> Result<Self> {
        let (&size, rest) = self.sample_shape.split_first().unwrap_or((&0, &[]));
        let fit = [self.functions.count(), self.row_weights.cols(), self.bias.len()]
            == [self.head.outputs(); 3]
            && (size > 0 && self.row_weights.rows() == size)
            && shape::saturating_len(rest)
                == shape::saturating_len(self.functions.basis.sample_shape());
        check_parts(KIND, fit, &[self.row_weights.as_slice(), &self.bias])?;
        Ok(self)
    }

    fn outputs(&self, x: &Tensor<f64>) -> Result<Mat> {
        let mut outputs =
            Mat::zeros(check_new(KIND, x, &self.sample_shape, Missing::Refused)?, self.bias.len())?;
        let values = self.functions.values(&slices(x)?)?;
        let mut values = values.row_iter();
        for sums in outputs.rows_mut() {
            sums.copy_from_slice(&self.bias);
            for (weights, values) in self.row_weights.row_iter().zip(&mut values) {
                sums.iter_mut().zip(weights).zip(values).for_each(|((sum, u), f)| *sum += u * f);
            }
        }
        Ok(outputs)
    }
}

impl Model for RowKernelModel {
    fn sample_shape(&self) -> Vec<usize> {
        self.sample_shape.clone()
    }

    fn parameters(&self) -> usize {
        self.functions.parameters() + self.row_weights.as_slice().len()
    }

    head_methods!();
}

stored!(RowKernelModel, KIND, {
    "sample_shape": sample_shape, "functions": functions, "row_weights": row_weights, "bias": bias,
    "outputs": head,
} => Self::checked);
