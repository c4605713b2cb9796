//! What all jobs share: their options, the goal that these set, and the account of a run.

use tenrail::solve::optimize::Optimizer;
use tenrail::{Control, Dtype, Fit, Report, Truncation};

use crate::data::{Data, common_dtype};
use crate::defaults;
use crate::error::{Error, Result, spelled};

/// Above this residual, the best answer at a given rank comes with advice.
const POOR_RESIDUAL: f64 = 0.1;

request! {
    /// The options that mean the same in every job.
    pub struct Options {
        /// The relative error or residual to reach. 0 sets no target.
        tol: Option<f64>,
        /// A cap on every rank, or one for each. With neither this nor `tol`, a default holds.
        rank: Vec<usize>,
        /// The algorithm. An unknown name gives an error that lists the job's own.
        method: Option<String>,
        /// The most iterations or sweeps.
        max_iters: Option<usize>,
        /// A guess to start from. Its element type counts like an operand's.
        start: Option<Data>,
        /// The seed of every random choice.
        seed: u64 = defaults::SEED,
        /// Progress, cancellation and checkpoints.
        control: Control,
        /// Refuse a method that `control` would get no checkpoints from.
        resumable: bool,
        /// Give a lone vector as a plain train, and not as a block of one.
        squeeze: bool,
    }
}

/// The values of an option, by name.
pub type Choices<V> = [(&'static str, V)];

/// The one of `choices` that an option names. An underscore may stand for a hyphen.
pub fn pick<V: Clone>(option: &'static str, name: &str, choices: &Choices<V>) -> Result<V> {
    let found = choices.iter().find(|choice| choice.0 == name.replace('_', "-"));
    found.map(|choice| choice.1.clone()).ok_or_else(|| {
        Error::Unknown(option, name.into(), choices.iter().map(|choice| choice.0).collect())
    })
}

/// `method` with `setter` applied, if there is a value.
pub(crate) fn set<M, V>(method: M, value: Option<V>, setter: impl FnOnce(M, V) -> M) -> M {
    match value {
        Some(value) => setter(method, value),
        None => method,
    }
}

impl Options {
    /// Whether there is a tolerance or a rank.
    pub fn has_goal(&self) -> bool {
        self.tol.is_some() || !self.rank.is_empty()
    }

    /// The element type that holds the operands and the start.
    pub(crate) fn dtype<'a>(&'a self, operands: impl IntoIterator<Item = &'a Data>) -> Dtype {
        common_dtype(operands.into_iter().chain(&self.start))
    }

    /// The one of `methods` that is named, if any is.
    pub(crate) fn named<M: Clone>(&self, methods: &Choices<M>) -> Result<Option<M>> {
        self.method.as_deref().map(|name| pick("method", name, methods)).transpose()
    }

    pub(crate) fn truncation(&self) -> Truncation {
        let truncation = set(Truncation::exact(), self.tol, Truncation::with_tolerance);
        if self.rank.is_empty() { truncation } else { truncation.with_ranks(&self.rank) }
    }

    pub(crate) fn optimizer(&self) -> Optimizer {
        iterating!(aimed!(Optimizer, self), self)
    }

    /// The goal as it is given, or else the tolerance `default`, raised to what `dtype` resolves.
    pub(crate) fn goal(&self, default: f64, dtype: Dtype) -> Goal {
        let is_single = matches!(dtype, Dtype::F32 | Dtype::C32);
        let default = if is_single { default.max(defaults::SINGLE_TOL) } else { default };
        let default_tol = (!self.has_goal()).then_some(default);
        Goal { options: self.clone().tol(self.tol.or(default_tol)), default_tol }
    }
}

/// Options with their default tolerance filled in.
pub(crate) struct Goal {
    pub(crate) options: Options,
    default_tol: Option<f64>,
}

impl Goal {
    /// The outcome of an approximation, which may miss a tolerance that nobody asked for.
    pub(crate) fn approximation<V>(&self, fit: Fit<V>) -> Outcome<V> {
        let (default_tol, required) = (self.default_tol, self.default_tol.is_none());
        Outcome { default_tol, required, ..Outcome::new(fit, &self.options) }
    }

    /// The outcome of a solver, which may not.
    pub(crate) fn solution<V>(&self, fit: Fit<V>) -> Outcome<V> {
        let residual = fit.report.error;
        let advice = (self.options.tol.is_none() && residual > POOR_RESIDUAL)
            .then(|| format!("the residual at this rank is {residual:.2e}: raise `rank`"));
        Outcome { advice, required: true, ..self.approximation(fit) }
    }
}

/// A job's result, with the account of its run.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Outcome<V> {
    /// The best answer found, also without convergence.
    pub value: V,
    /// How good it is, and why the run stopped.
    pub report: Report,
    /// The tolerance, if it is a default.
    pub default_tol: Option<f64>,
    /// The rank, if it is a default.
    pub default_rank: Option<usize>,
    /// What each format stored, where the job chose among them.
    pub candidates: Option<Vec<String>>,
    /// Whether the run had a target, and did not reach it.
    pub missed: bool,
    /// Whether a miss makes the result unfit, or is only worth a warning.
    pub required: bool,
    pub(crate) advice: Option<String>,
    /// The options that were given, and that the method has no use for.
    pub(crate) unused: Vec<&'static str>,
}

impl<V> Outcome<V> {
    pub(crate) fn new(fit: Fit<V>, options: &Options) -> Self {
        Self {
            missed: !fit.report.converged() && options.tol != Some(0.0),
            value: fit.value,
            report: fit.report,
            default_tol: None,
            default_rank: None,
            candidates: None,
            required: true,
            advice: None,
            unused: Vec::new(),
        }
    }

    /// Warns of an option that had no effect. Released programs may pass it, so it is not refused.
    pub(crate) fn unused(mut self, option: &'static str, is_unused: bool) -> Self {
        self.unused.extend(is_unused.then_some(option));
        self
    }

    /// The report's notes and the job's advice, with each option's name as `spell` writes it.
    pub fn warnings(&self, spell: fn(&str) -> String) -> Vec<String> {
        let advice = self.advice.as_deref().map(|advice| spelled(advice, spell));
        let unused =
            self.unused.iter().map(|option| format!("{} has no effect here", spell(option)));
        self.report.notes.iter().cloned().chain(advice).chain(unused).collect()
    }
}
