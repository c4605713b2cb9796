//! Support vector machines (Cortes and Vapnik, 1995), support vector regression (Smola and Vapnik,
//! 1997) and their least-squares form (Suykens and Vandewalle, 1999), on any kernel.
//!
//! The Gram matrix is computed once, and shared by all outputs.

use std::sync::Arc;

use tenrail_core::iterate::{Limits, positive};
use tenrail_core::model::{Learner, Targets};
use tenrail_core::{Fit, Result, Tensor, setters};

use super::margin_loss;
use crate::convex::{Gram, Machine, among};
use crate::dense::{from_columns, solve_and_fit};
use crate::kernel::{Kernel, KernelModel, Training};
use crate::loss::{Loss, each_output};
use crate::options::limit_setters;
use crate::regression::direct_report;

/// A support vector machine for labels, or support vector regression for values.
///
/// With [`TensorKernel::cp_linear`](crate::kernel::TensorKernel::cp_linear) it is the support tensor
/// machine in its dual CP form. The report's error is the largest violation of optimality.
///
/// ```
/// use tenrail_core::model::{Learner, Model};
/// use tenrail_core::{Rng, Tensor};
/// use tenrail_learn::{Svm, kernel::TensorKernel};
///
/// let x = Tensor::<f64>::random(&[100, 2, 2], &mut Rng::new(0))?;
/// let name = |m: &[f64]| if m[0] * m[3] > m[1] * m[2] { "keeps" } else { "mirrors" };
/// let y: Vec<&str> = x.as_slice().chunks(4).map(name).collect();
/// let model = Svm::new(TensorKernel::gaussian()).c(1e3).fit(&x, &y[..])?.converged()?;
/// assert_eq!(model.predict(&x)?.labels()?.to_text(), y);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Svm {
    kernel: Arc<dyn Kernel>,
    c: f64,
    epsilon: f64,
    limits: Limits,
}

impl Svm {
    /// A machine with `C = 1` and `ε = 0.1`: at most 10,000 passes, to an error of 1e-4.
    pub fn new(kernel: impl Kernel + 'static) -> Self {
        Self { kernel: Arc::new(kernel), c: 1.0, epsilon: 0.1, limits: Limits::new(10_000, 1e-4) }
    }

    setters! {
        /// Weights the loss against half the squared norm of the weights.
        c: f64;
        /// Sets the error of a regression that costs nothing.
        epsilon: f64;
    }

    limit_setters!(limits);
}

impl Learner for Svm {
    type Model = KernelModel;

    fn train(&self, x: &Tensor<f64>, y: &Targets) -> Result<Fit<KernelModel>> {
        const OPERATION: &str = "SVM";
        positive(OPERATION, "C", self.c)?;
        self.limits.check(OPERATION)?;
        let training =
            Training::new(OPERATION, &self.kernel, (x, y), margin_loss(y, self.epsilon))?;
        let limits =
            if training.head.outputs() == 1 { self.limits.clone() } else { self.limits.silent() };
        let fit = each_output(&training.goal, &|rows, goal| {
            let mut machine = Machine::new(goal, self.c);
            let report =
                machine.solve(Gram::Whole(&*among(&training.gram, rows)?), None, &limits)?;
            let mut coefficients = vec![0.0; training.gram.rows()];
            rows.iter().zip(machine.coefficients).for_each(|(&row, c)| coefficients[row] = c);
            Ok(Fit::new((coefficients, machine.bias), report))
        })?;
        let (coefficients, bias): (Vec<_>, _) = fit.value.into_iter().unzip();
        training.model(from_columns(&coefficients)?, bias, None, fit.report)
    }
}

/// A least-squares support vector machine, for labels or values: one linear system for all outputs.
///
/// ```
/// use tenrail_core::model::{Learner, Model};
/// use tenrail_core::{Rng, Tensor};
/// use tenrail_learn::{LeastSquaresSvm, kernel::TensorKernel};
///
/// let x = Tensor::<f64>::random(&[200, 1, 2], &mut Rng::new(0))?;
/// let y = Tensor::from_fn(&[200, 2], |i| (x[[i[0], 0, 0]] + x[[i[0], 0, 1]] * i[1] as f64).sin())?;
/// let model = LeastSquaresSvm::new(TensorKernel::gaussian()).c(1e4).fit(&x, &y)?.value;
/// assert!(model.predict(&x)?.values()?.relative_error(&y)? < 0.05);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct LeastSquaresSvm {
    kernel: Arc<dyn Kernel>,
    c: f64,
}

impl LeastSquaresSvm {
    /// A machine with `C = 1`.
    pub fn new(kernel: impl Kernel + 'static) -> Self {
        Self { kernel: Arc::new(kernel), c: 1.0 }
    }

    setters! {
        /// Weights the squared errors against the squared norm of the weights: the inverse of a ridge.
        c: f64;
    }
}

impl Learner for LeastSquaresSvm {
    type Model = KernelModel;

    fn train(&self, x: &Tensor<f64>, y: &Targets) -> Result<Fit<KernelModel>> {
        const OPERATION: &str = "least-squares SVM";
        positive(OPERATION, "C", self.c)?;
        let mut training = Training::new(OPERATION, &self.kernel, (x, y), Loss::Squared)?;
        let (gram, targets) = training.center()?;
        let (coefficients, fitted) = solve_and_fit(gram, 1.0 / self.c, targets.view())?;
        let report = direct_report(&fitted, &targets);
        training.centered_model(coefficients, None, report)
    }
}
