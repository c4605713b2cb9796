//! Linear systems, with or without a penalty, and the pseudo-inverse.

use tenrail::formats::{BlockTt, Network, Tt, TtMatrix};
use tenrail::solve::truncated::{LinearMethod, Truncated};
use tenrail::solve::{Lasso, LeastSquares, LinearSolver, SchattenRegression, SliceLasso, Sparsity};
use tenrail::{Fit, Scalar, Truncation, ensure};

use super::dense::{self, Problem};
use super::operand::{
    Side, System, count_loss, operator, operator_within, row_modes, start, vectors_within,
};
use super::plan::{Method, Plan, Route};
use crate::data::{Data, erased, no_matrix};
use crate::defaults;
use crate::error::Result;
use crate::options::{Options, Outcome, pick, set};

/// The sweeps for each reweighting, whose own count is what `max_iters` limits.
const INNER_SWEEPS: usize = 50;

const METHODS: [(&str, Method); 4] = [
    ("cg", Method::Linear(LinearMethod::Cg)),
    ("gmres", Method::Linear(LinearMethod::Gmres)),
    ("richardson", Method::Linear(LinearMethod::Richardson)),
    ("riemann", Method::Riemann),
];

/// Several right-hand sides are solved for at once, as one train with a further mode.
impl<T: Scalar> System<T> {
    fn joined(&self, x: &BlockTt<T>) -> Result<Tt<T>> {
        Ok(if self.b.count() > 1 { x.train().clone() } else { x.vector(0)? })
    }

    fn widened(&self, a: TtMatrix<T>) -> Result<TtMatrix<T>> {
        let count = self.b.count();
        Ok(if count > 1 { a.kron(&TtMatrix::identity(&[count])?)? } else { a })
    }

    fn guess(&self, options: &Options) -> Result<Option<Tt<T>>> {
        start(options, self.a.col_sizes())?.map(|x| self.joined(&x)).transpose()
    }

    /// The operator and the right-hand side of that one problem.
    fn problem(&self) -> Result<(TtMatrix<T>, Tt<T>)> {
        Ok((self.widened(self.a.clone())?, self.joined(&self.b)?))
    }

    /// The problem as it was given, if its operator is a matrix.
    fn dense(&self, ridge: Option<f64>) -> Result<Option<Box<dyn Problem>>> {
        let [a, b] = &self.given;
        if row_modes(a).is_some() {
            return Ok(None);
        }
        let b = if b.is_network() { self.b.train().to_dense()?.into() } else { b.clone() };
        dense::problem(a, Some(&b), ridge).map(Some)
    }

    fn split(&self, x: Tt<T>) -> tenrail::Result<BlockTt<T>> {
        if self.b.count() > 1 { BlockTt::from_train(x) } else { BlockTt::from_vectors(&[&x]) }
    }
}

request! {
    /// Solves `a x = b`, or least squares where `a` is not square or a penalty is given.
    pub struct Solve takes ["method", "max_iters", "start"] {
        /// The weight of `|x|^2` beside the squared residual.
        ridge: Option<f64>,
        /// The weight of `|x|_1`.
        lasso: Option<f64>,
        /// With a dense `a`, give plain columns also where `b` has the modes of its train.
        flat: bool,
    }
}

impl Solve {
    /// `x`, in the form of `b`, which may hold several right-hand sides in its last index.
    pub fn run(&self, a: &Data, b: &Data, options: &Options) -> Result<Outcome<Data>> {
        let dtype = options.dtype([a, b]);
        let plan = Plan::new(options, dtype, &METHODS)?;
        if let (Some(weight), Method::Sweeps(_)) = (self.lasso.filter(|&w| w != 0.0), plan.method) {
            let lasso = SparseSolve::default().weight(weight).ridge(self.ridge).flat(self.flat);
            return lasso.run(a, b, options);
        }
        let fit = with_dtype!(dtype, T => self.solve::<T>(a, b, &plan))?;
        Ok(plan.goal.solution(fit))
    }

    fn solve<T: Scalar>(&self, a: &Data, b: &Data, plan: &Plan) -> Result<Fit<Data>> {
        let route = plan.route(a, self.ridge.unwrap_or(0.0), T::EPSILON, &mut |cut| {
            Ok(System::<T>::within(a, b, cut)?.losses[0])
        })?;
        // A direct solution needs only the operator's modes.
        let cut = if route == Route::Direct { Truncation::rank(1) } else { Truncation::exact() };
        let (system, options) = (System::<T>::within(a, b, cut)?, &plan.goal.options);
        let is_plain = system.is_square() && self.ridge.or(self.lasso).is_none();
        let problem = system.dense((!is_plain).then(|| self.ridge.unwrap_or(0.0)))?;
        let shaped = |x| system.solution(x, self.flat, options.squeeze);
        if route != Route::Direct {
            let Fit { value, mut report, .. } = self.iterate(&system, is_plain, plan)?;
            match &problem {
                Some(problem) => {
                    problem.verify(&value.train().to_dense()?.into(), &mut report, options.tol)?
                }
                None => count_loss(&mut report, system.losses[1], options.tol),
            }
            if report.converged() || route == Route::Iterative || options.control.is_cancelled() {
                return Ok(Fit::new(shaped(value)?, report));
            }
        }
        let problem = problem.ok_or_else(|| no_matrix(&a.shape()))?;
        problem.compressed(T::DTYPE, options.tol, &|x, cut| {
            let x = vectors_within::<T>(x, system.a.col_sizes(), cut)?.value;
            Ok([x.train().to_dense()?.into(), shaped(x)?])
        })
    }

    fn iterate<T: Scalar>(
        &self,
        system: &System<T>,
        is_plain: bool,
        plan: &Plan,
    ) -> Result<Fit<BlockTt<T>>> {
        let (options, sweeps) = (&plan.goal.options, plan.sweeps.clone());
        let ((a, b), guess) = (system.problem()?, system.guess(options)?);
        let is_able = is_plain || matches!(plan.method, Method::Sweeps(_));
        ensure!(is_able, invalid, "solve", "this method needs a square system without a penalty");
        let guess = guess.as_ref();
        let fit = match plan.method {
            Method::Linear(method) => {
                set(plan.truncated(), guess, Truncated::start).solve(method, &a, &b)?
            }
            Method::Riemann => options.optimizer().solve_from(&a, &b, guess)?,
            _ if is_plain => {
                set(LinearSolver::from(sweeps), guess, LinearSolver::start).solve(&a, &b)?
            }
            _ => {
                let solver = set(LeastSquares::from(sweeps), self.ridge, LeastSquares::ridge);
                set(solver, guess, LeastSquares::start).solve(&a, &b)?
            }
        };
        Ok(fit.try_map(|x| system.split(x))?)
    }
}

request! {
    /// Trades the misfit `|a x - b|` against a penalty that makes `x` sparse. With no weight and no
    /// bound, it finds the least penalty with `a x = b`.
    pub struct SparseSolve takes ["method", "max_iters", "start"] {
        /// `entries`, or with a weight `slices` or `schatten`.
        penalty: String = Penalty::NAMES[0].0.into(),
        /// The weight of the penalty beside the squared misfit.
        weight: Option<f64>,
        /// Or a bound on the penalty.
        max_penalty: Option<f64>,
        /// Or one on the misfit.
        max_misfit: Option<f64>,
        /// The power of each magnitude or singular value: 1 by default.
        power: Option<f64>,
        /// A matrix of 0 and 1 with a row for each group of entries, whose norm counts for theirs.
        groups: Option<Data>,
        /// A matrix that is applied to `x` first.
        transform: Option<Data>,
        /// The weight of `|x|^2`.
        ridge: Option<f64>,
        /// As in [`Solve`].
        flat: bool,
    }
}

choices!(Penalty: Entries "entries", Slices "slices", Schatten "schatten");

impl SparseSolve {
    /// `x`, in the form of `b`.
    pub fn run(&self, a: &Data, b: &Data, options: &Options) -> Result<Outcome<Data>> {
        let forms = [self.weight, self.max_penalty, self.max_misfit].iter().flatten().count();
        require!(forms <= 1, Usage, "give at most one of `weight`, `max_penalty` and `max_misfit`");
        let (name, penalty) = (&self.penalty, pick("penalty", &self.penalty, Penalty::NAMES)?);
        if penalty != Penalty::Entries {
            let more = self.groups.iter().chain(&self.transform).chain(&options.start).count();
            let fault = "takes no `groups`, `transform`, `ridge` or `start`";
            require!(more == 0 && self.ridge.is_none(), Usage, "the penalty {name} {fault}");
            let has_power = penalty == Penalty::Schatten;
            require!(has_power || self.power.is_none(), Usage, "slices takes no `power`");
            require!(self.weight.is_some(), Value, "the penalty {name} needs `weight`");
        }
        let saves = penalty == Penalty::Slices || !options.resumable;
        require!(saves, Usage, "the penalty {name} takes no `checkpoint`");
        let dtype = options.dtype([a, b].into_iter().chain(&self.groups).chain(&self.transform));
        let plan = Plan::new(options, dtype, &[])?;
        let fit = with_dtype!(dtype, T => self.solve::<T>(&System::new(a, b)?, penalty, &plan))?;
        Ok(plan.goal.solution(fit))
    }

    fn sparsity(&self) -> Sparsity {
        (self.weight.map(Sparsity::Weight))
            .or(self.max_penalty.map(Sparsity::PenaltyAtMost))
            .or(self.max_misfit.map(Sparsity::MisfitAtMost))
            .unwrap_or(Sparsity::Exact)
    }

    fn solve<T: Scalar>(
        &self,
        system: &System<T>,
        penalty: Penalty,
        plan: &Plan,
    ) -> Result<Fit<Data>> {
        let (options, weight) = (&plan.goal.options, self.weight.unwrap_or_default());
        let ((a, b), guess) = (system.problem()?, system.guess(options)?);
        let reweighted = plan.sweeps.clone().max_iters(INNER_SWEEPS);
        let fit = match penalty {
            Penalty::Slices => {
                let solver = SliceLasso::from(plan.sweeps.clone());
                solver.solve(&a, &b, weight)?.try_map(|x| system.split(x))?
            }
            Penalty::Schatten => {
                let solver =
                    set(SchattenRegression::from(reweighted), self.power, |s, p| s.power(p));
                let solver = set(solver, options.max_iters, SchattenRegression::max_reweightings);
                solver.solve(&system.a, &system.b, weight)?
            }
            Penalty::Entries => {
                let side = Side::Columns(system.a.col_sizes());
                let wide = |x: &Option<Data>| {
                    x.as_ref().map(|x| system.widened(operator(x, side)?)).transpose()
                };
                let mut lasso = set(Lasso::from(reweighted), self.ridge, Lasso::ridge);
                lasso = set(lasso, self.power, Lasso::power);
                lasso = set(lasso, options.max_iters, Lasso::max_reweightings);
                lasso = set(lasso, wide(&self.groups)?.as_ref(), Lasso::groups);
                lasso = set(lasso, wide(&self.transform)?.as_ref(), Lasso::transform);
                lasso = set(lasso, guess.as_ref(), Lasso::start);
                lasso.solve(&a, &b, self.sparsity())?.try_map(|x| system.split(x))?
            }
        };
        Ok(Fit::new(system.solution(fit.value, self.flat, options.squeeze)?, fit.report))
    }
}

request! {
    /// The pseudo-inverse of an operator.
    pub struct Pinv takes ["method", "max_iters", "start"] {
        /// Give `(a^H a + ridge I)^-1 a^H`.
        ridge: f64 = defaults::RIDGE,
    }
}

impl Pinv {
    /// A TT-matrix. The report's error is the residual of the normal equations.
    pub fn run(&self, a: &Data, options: &Options) -> Result<Outcome<Data>> {
        let dtype = options.dtype([a]);
        let plan = Plan::new(options, dtype, &[])?;
        Ok(plan.goal.solution(with_dtype!(dtype, T => self.invert::<T>(a, &plan))?))
    }

    fn invert<T: Scalar>(&self, a: &Data, plan: &Plan) -> Result<Fit<Data>> {
        let (options, within) =
            (&plan.goal.options, |cut| operator_within::<T>(a, Side::Rows(None), cut));
        let route =
            plan.route(a, self.ridge, T::EPSILON, &mut |cut| Ok(within(cut)?.report.error))?;
        let train =
            within(if route == Route::Direct { Truncation::rank(1) } else { Truncation::exact() })?
                .value;
        let side = Side::Rows(Some(train.col_sizes()));
        let problem = row_modes(a)
            .is_none()
            .then(|| dense::problem(a, None, Some(self.ridge)))
            .transpose()?;
        if route != Route::Direct {
            let mut solver = LeastSquares::from(plan.sweeps.clone()).ridge(self.ridge);
            if let Some(start) = &options.start {
                solver = solver.start(operator(start, side)?.train());
            }
            let mut fit = erased(solver.pseudo_inverse(&train)?);
            if let Some(problem) = &problem {
                problem.verify(&fit.value, &mut fit.report, options.tol)?;
            }
            if fit.report.converged() || route == Route::Iterative || options.control.is_cancelled()
            {
                return Ok(fit);
            }
        }
        let problem = problem.ok_or_else(|| no_matrix(&a.shape()))?;
        problem.compressed(T::DTYPE, options.tol, &|x, cut| {
            let x = Data::from_network(operator_within::<T>(x, side, cut)?.value);
            Ok([x.clone(), x])
        })
    }
}
