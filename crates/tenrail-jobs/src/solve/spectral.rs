//! Eigenvalues and singular values.

use tenrail::formats::TtMatrix;
use tenrail::solve::truncated::EigenMethod;
use tenrail::solve::{
    Components, Eigenpairs, Eigensolver, Embedding, SubspaceSolver, SvdSolver, Triplets,
    check_against_matrix,
};
use tenrail::{Fit, Scalar};

use super::operand::{Side, columns, operator, row_modes, start};
use super::plan::{Method, Plan};
use crate::data::Data;
use crate::defaults;
use crate::error::Result;
use crate::options::{Options, Outcome, set};

/// Values, the most extreme first, with their vectors.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Spectrum {
    /// The eigenvalues, singular values or correlations.
    pub values: Vec<f64>,
    /// The eigenvectors, the left and the right vectors, or those of each view.
    pub vectors: Vec<Data>,
    /// Each value's relative residual, where it has one.
    pub residuals: Vec<f64>,
    /// A bound on each value's absolute error, where it has one.
    pub error_bounds: Vec<f64>,
}

pub(super) type Found = Result<Outcome<Spectrum>>;

pub(super) fn pairs<T: Scalar>(fit: Fit<Eigenpairs<T>>, a: &Data, plan: &Plan) -> Found {
    let Eigenpairs { values, vectors, residuals, error_bounds, .. } = fit.value;
    let vectors = vec![columns(vectors, a, plan.goal.options.squeeze)?];
    Ok(plan
        .goal
        .solution(Fit::new(Spectrum { values, vectors, residuals, error_bounds }, fit.report)))
}

pub(super) fn triplets<T: Scalar>(fit: Fit<Triplets<T>>, [x, y]: [&Data; 2], plan: &Plan) -> Found {
    let Triplets { values, left, right, residuals, error_bounds, .. } = fit.value;
    let squeeze = plan.goal.options.squeeze;
    let vectors = vec![columns(left, x, squeeze)?, columns(right, y, squeeze)?];
    Ok(plan
        .goal
        .solution(Fit::new(Spectrum { values, vectors, residuals, error_bounds }, fit.report)))
}

const METHODS: [(&str, Method); 4] = [
    ("lobpcg", Method::Eigen(EigenMethod::Lobpcg)),
    ("lanczos", Method::Eigen(EigenMethod::Lanczos)),
    ("pinvit", Method::Eigen(EigenMethod::InverseIteration)),
    ("riemann", Method::Riemann),
];

request! {
    /// The smallest or largest eigenpairs of a Hermitian operator or pencil.
    pub struct Eig takes ["method", "max_iters", "start"] {
        /// The number of pairs.
        count: usize = defaults::COUNT,
        /// Find the largest.
        largest: bool,
        /// The positive definite `b` of `a v = λ b v`.
        metric: Option<Data>,
    }
}

impl Eig {
    /// The pairs.
    pub fn run(&self, a: &Data, options: &Options) -> Found {
        let dtype = options.dtype(self.metric.iter().chain([a]));
        let plan = Plan::new(options, dtype, &METHODS)?;
        with_dtype!(dtype, T => pairs(self.solve::<T>(a, &plan)?, a, &plan))
    }

    fn solve<T: Scalar>(&self, given: &Data, plan: &Plan) -> Result<Fit<Eigenpairs<T>>> {
        let (a, options) = (first_of_pencil::<T>(given, self.metric.as_ref())?, &plan.goal.options);
        let metric = self.metric.as_ref().map(|b| operator(b, Side::Rows(Some(a.row_sizes()))));
        let solver = Eigensolver::from(plan.sweeps.clone()).count(self.count).largest(self.largest);
        let solver = set(solver, metric.transpose()?.as_ref(), Eigensolver::metric);
        let solver = set(solver, start(options, a.col_sizes())?.as_ref(), Eigensolver::start);
        let mut fit = match plan.method {
            Method::Eigen(method) => plan.truncated().eigenpairs(method, &solver, &a)?,
            Method::Riemann => options.optimizer().eigenpairs(&solver, &a)?,
            _ => solver.solve(&a)?,
        };
        if row_modes(given).is_none() {
            let Eigenpairs { values, vectors, error_bounds, .. } = &mut fit.value;
            let (matrix, sides) =
                (given.dense::<T>()?, (&*vectors, self.metric.is_none().then_some(&*vectors)));
            check_against_matrix(matrix.matrix()?, sides, (values, error_bounds), &mut fit.report)?;
        }
        Ok(fit)
    }

    /// The extreme `tr(v^H a v) / tr(v^H b v)` over orthonormal vectors `v`, as the one value.
    pub fn trace_ratio(&self, a: &Data, b: &Data, options: &Options) -> Found {
        require!(self.metric.is_none(), Usage, "a ratio of traces takes no `metric`");
        let dtype = options.dtype([a, b]);
        let plan = Plan::new(options, dtype, &[])?;
        let method = Embedding::from(plan.sweeps.clone()).count(self.count);
        with_dtype!(dtype, T => {
            let above = first_of_pencil::<T>(a, Some(b))?;
            let below = operator(b, Side::Rows(Some(above.row_sizes())))?;
            let Fit { value, report, .. } = method.trace_ratio(&above, &below, self.largest)?;
            let vectors = vec![columns(value.vectors, a, options.squeeze)?];
            let found = Spectrum { values: vec![value.value], vectors, ..Spectrum::default() };
            Ok(plan.goal.solution(Fit::new(found, report)))
        })
    }
}

fn first_of_pencil<T: Scalar>(a: &Data, b: Option<&Data>) -> Result<TtMatrix<T>> {
    operator(a, Side::Rows(b.and_then(row_modes).as_deref()))
}

request! {
    /// The largest or smallest singular triplets of an operator. A start is of the right vectors.
    pub struct Svd takes ["method", "max_iters", "start"] {
        /// The number of triplets.
        count: usize = defaults::COUNT,
        /// Find the smallest.
        smallest: bool,
        /// Give sparse components: shrink the slices of either side by this part of the strongest.
        /// Those of a dense matrix are its single entries, unless a rank is given.
        sparsity: Option<[f64; 2]>,
    }
}

impl Svd {
    /// The triplets.
    pub fn run(&self, a: &Data, options: &Options) -> Found {
        let suits = self.sparsity.is_none() || !(self.smallest || options.start.is_some());
        require!(suits, Value, "`sparsity` goes with neither `smallest` nor `start`");
        let dtype = options.dtype([a]);
        let plan = Plan::new(options, dtype, &[])?;
        let found = with_dtype!(dtype, T => triplets(self.solve::<T>(a, &plan)?, [a, a], &plan))?;
        Ok(found.unused("method", self.sparsity.is_some() && plan.steps_in_one_core([a])))
    }

    fn solve<T: Scalar>(&self, given: &Data, plan: &Plan) -> Result<Fit<Triplets<T>>> {
        // The slices of a single core are the entries.
        let is_whole = self.sparsity.is_some() && plan.goal.options.rank.is_empty();
        let rows = is_whole.then(|| given.shape().into_iter().take(1).collect::<Vec<_>>());
        let (a, sweeps) = (operator::<T>(given, Side::Rows(rows.as_deref()))?, plan.sweeps.clone());
        if let Some(sparsity) = self.sparsity {
            return Ok(Components::from(sweeps)
                .count(self.count)
                .sparsity(sparsity)
                .decompose(&a)?);
        }
        let solver = SvdSolver::from(sweeps).count(self.count).smallest(self.smallest);
        let guess = start(&plan.goal.options, a.col_sizes())?;
        let mut fit = set(solver, guess.as_ref(), SvdSolver::start).solve(&a)?;
        if row_modes(given).is_none() {
            let (Triplets { values, left, right, error_bounds, .. }, matrix) =
                (&mut fit.value, given.dense::<T>()?);
            let matrix = matrix.matrix()?;
            for (matrix, to, from) in [(matrix, &*left, &*right), (matrix.adjoint(), right, left)] {
                check_against_matrix(
                    matrix,
                    (to, Some(from)),
                    (values, error_bounds),
                    &mut fit.report,
                )?;
            }
        }
        Ok(fit)
    }

    /// The dominant subspaces, with these columns in each core: the left basis, the core, the right one.
    pub fn subspaces(a: &Data, columns: &[usize], options: &Options) -> Result<Outcome<Vec<Data>>> {
        require!(
            options.method.is_none(),
            Value,
            "subspaces are found by one iteration, so they take no `method`"
        );
        let plan = Plan::new(options, a.dtype(), &[])?;
        Ok(plan.goal.solution(with_dtype!(a.dtype(), T => {
            let solver = SubspaceSolver::from(plan.sweeps.clone());
            let fit = solver.solve(&operator::<T>(a, Side::Rows(None))?, columns)?;
            fit.map(|found| [found.left, found.core, found.right].map(Data::from_network).into())
        })))
    }
}
