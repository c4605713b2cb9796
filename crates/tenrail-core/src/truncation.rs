//! How much of a tensor may be dropped, and the spending of that allowance over several steps.

use tenrail_linalg::{Result, ensure};

/// A Frobenius tolerance for the whole result, rank caps, or both. With both, the caps win.
///
/// With a relative and an absolute tolerance, meeting either is enough.
///
/// ```
/// # use tenrail_core::Truncation;
/// let truncation = Truncation::tolerance(1e-3).with_rank(20);
/// assert_eq!(truncation.allowed_error(1000.0), Some(1.0));
/// assert_eq!(truncation.caps("example", 2)?, [20, 20]);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Truncation {
    relative: Option<f64>,
    absolute: Option<f64>,
    ranks: Option<Vec<usize>>,
}

impl Truncation {
    /// No tolerance and no cap: only rounding noise is dropped.
    pub fn exact() -> Self {
        Self::default()
    }

    /// An error of at most `relative` times the norm.
    pub fn tolerance(relative: f64) -> Self {
        Self::exact().with_tolerance(relative)
    }

    /// An error of at most `error`.
    pub fn absolute(error: f64) -> Self {
        Self::exact().with_absolute(error)
    }

    /// One cap on every rank.
    pub fn rank(cap: usize) -> Self {
        Self::exact().with_rank(cap)
    }

    /// A cap for each rank.
    pub fn ranks(caps: &[usize]) -> Self {
        Self::exact().with_ranks(caps)
    }

    /// Sets the relative tolerance.
    pub fn with_tolerance(self, relative: f64) -> Self {
        Self { relative: Some(relative), ..self }
    }

    /// Sets the absolute tolerance.
    pub fn with_absolute(self, error: f64) -> Self {
        Self { absolute: Some(error), ..self }
    }

    /// Sets one cap on every rank.
    pub fn with_rank(self, cap: usize) -> Self {
        self.with_ranks(&[cap])
    }

    /// Sets a cap for each rank. A list of one applies to all.
    pub fn with_ranks(self, caps: &[usize]) -> Self {
        Self { ranks: Some(caps.to_vec()), ..self }
    }

    /// The relative tolerance, if one is set.
    pub fn relative_tolerance(&self) -> Option<f64> {
        self.relative
    }

    /// The absolute tolerance, if one is set.
    pub fn absolute_tolerance(&self) -> Option<f64> {
        self.absolute
    }

    /// The caps as they were given, if any.
    pub fn rank_caps(&self) -> Option<&[usize]> {
        self.ranks.as_deref()
    }

    /// The absolute error allowed to a tensor of this norm, if there is a tolerance.
    pub fn allowed_error(&self, norm: f64) -> Option<f64> {
        self.relative
            .map(|relative| relative * norm)
            .into_iter()
            .chain(self.absolute)
            .reduce(f64::max)
    }

    /// The relative error allowed to a tensor of norm `norm * 2^exponent`, if there is a tolerance.
    #[doc(hidden)]
    pub fn allowed_relative(&self, norm: f64, exponent: i64) -> Option<f64> {
        let relative =
            |error| tenrail_linalg::pow2::scale(error, -exponent) / norm.max(f64::MIN_POSITIVE);
        self.absolute
            .map(|error| relative(error).min(1.0))
            .into_iter()
            .chain(self.relative)
            .reduce(f64::max)
    }

    /// Checks every setting, and returns a cap for each of `count` ranks: `usize::MAX` where none is set.
    #[doc(hidden)]
    pub fn caps(&self, operation: &'static str, count: usize) -> Result<Vec<usize>> {
        for tolerance in self.relative.into_iter().chain(self.absolute) {
            let sound = tolerance >= 0.0 && tolerance.is_finite();
            ensure!(
                sound,
                invalid,
                operation,
                "the tolerance is {tolerance}, but must be finite and at least 0"
            );
        }
        let caps = self.rank_caps().unwrap_or(&[usize::MAX]);
        ensure!(!caps.contains(&0), invalid, operation, "a rank is 0, but must be at least 1");
        if let [cap] = caps {
            return Ok(vec![*cap; count]);
        }
        let given = caps.len();
        ensure!(
            given == count,
            shape,
            operation,
            "{given} ranks were given, but 1 or {count} are needed"
        );
        Ok(caps.to_vec())
    }
}

/// An allowed Frobenius error, spent over steps whose errors are orthogonal. Each step may use an
/// equal share of what the earlier ones left.
#[derive(Debug, Clone)]
#[doc(hidden)]
pub struct Budget {
    allowed: f64,
    spent: f64,
    steps: usize,
    capped: bool,
}

impl Budget {
    /// An absolute error for `steps` truncations.
    pub fn new(allowed: f64, steps: usize) -> Self {
        Self { allowed, spent: 0.0, steps, capped: false }
    }

    /// The error that the next step may make.
    pub fn share(&self) -> f64 {
        if self.spent >= self.allowed {
            return 0.0;
        }
        self.allowed
            * ((1.0 - (self.spent / self.allowed).powi(2)) / self.steps.max(1) as f64).sqrt()
    }

    /// Takes one step: returns the rank to keep of singular `values` (largest first), which is at
    /// least 1 and at most `cap`. A tail below `noise` is dropped even beyond the step's share.
    pub fn spend(&mut self, values: &[f64], cap: usize, noise: f64) -> usize {
        let (share, mut rank, mut tail) = (self.share().max(noise), values.len(), 0.0f64);
        while rank > 1 && (rank > cap || tail.hypot(values[rank - 1]) <= share) {
            rank -= 1;
            tail = tail.hypot(values[rank]);
        }
        self.capped |= tail > share;
        self.spent = self.spent.hypot(tail);
        self.steps = self.steps.saturating_sub(1);
        rank
    }

    /// The error made so far.
    pub fn spent(&self) -> f64 {
        self.spent
    }

    /// Whether a cap made some step exceed its share.
    pub fn capped(&self) -> bool {
        self.capped
    }
}
