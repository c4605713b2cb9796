//! The settings that every solver shares.

use tenrail_core::iterate::{Driver, Goal, Stagnation};
use tenrail_core::{Control, Fit, Report, Result, Rng, Scalar, Truncation, ensure, shape};
use tenrail_formats::{BlockTt, Network, Tt};

/// The highest rank, unless [`Sweeps::max_rank`] sets another.
pub(crate) const DEFAULT_CAP: usize = 512;
/// The rank of a one-site run for one vector that is given neither a cap nor a start.
const DEFAULT_ALS_RANK: usize = 16;

/// How many cores are solved for at once, and how ranks change.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Step {
    /// One core, whose frame is then enriched with the residual (AMEn, EVAMEn). Ranks adapt.
    #[default]
    Amen,
    /// One core (ALS). Ranks adapt only with several vectors; for one they are those of the start,
    /// or else the cap.
    Als,
    /// Two neighbouring cores (MALS, DMRG). Ranks adapt, at a cost that grows with the mode size.
    Mals,
}

/// A target and the limits of a run. Every solver has these setters, and converts from this.
///
/// ```
/// # use tenrail_formats::operators::SpinChain;
/// # use tenrail_solve::{Eigensolver, Step, Sweeps};
/// let sweeps = Sweeps::new(1e-8).step(Step::Mals).max_rank(16);
/// let singlet = Eigensolver::<f64>::from(sweeps).solve(&SpinChain::new(2).build()?)?.converged()?;
/// assert!((singlet.values[0] + 0.75).abs() < 1e-10);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Sweeps {
    pub(crate) tolerance: Option<f64>,
    pub(crate) max_rank: Option<usize>,
    /// A cap for each bond, if they differ. `max_rank` is then the largest.
    pub(crate) bond_caps: Vec<usize>,
    pub(crate) max_iters: usize,
    pub(crate) step: Step,
    pub(crate) enrichment: usize,
    pub(crate) seed: u64,
    /// Whether an extreme value is only estimated, so that the narrowest search is enough.
    pub(crate) is_rough: bool,
    pub(crate) control: Control,
}

/// The setters of [`Sweeps`], for itself or for a type that holds one in a field.
macro_rules! sweep_setters {
    ($($field:ident)?) => {
        /// Caps every rank. The default is 512.
        pub fn max_rank(self, cap: usize) -> Self {
            self.max_ranks(&[cap])
        }

        /// Caps each rank by itself. A list of one applies to all.
        pub fn max_ranks(mut self, caps: &[usize]) -> Self {
            self$(.$field)?.max_rank = caps.iter().copied().max();
            self$(.$field)?.bond_caps = if caps.len() > 1 { caps.to_vec() } else { Vec::new() };
            self
        }

        tenrail_core::setters! {
            $(in $field;)?
            /// Limits the sweeps, each a pass there and back. The default is 50.
            max_iters: usize;
            /// Chooses the step. The default is [`Step::Amen`](crate::Step::Amen).
            step: $crate::engine::settings::Step;
            /// Sets the least rank of the residual that enriches a frame. The default is 4, and with
            /// 0 ranks can only fall.
            enrichment: usize;
            seed;
            control;
        }
    };
}
pub(crate) use sweep_setters;

/// The constructors and setters of a solver that holds its [`Sweeps`] as `sweeps`. It lists the defaults of
/// its other fields.
macro_rules! solver {
    ($name:ident $(<$scalar:ident>)? { $($field:ident: $default:expr),* }) => {
        impl$(<$scalar>)? From<$crate::engine::settings::Sweeps> for $name$(<$scalar>)? {
            fn from(sweeps: $crate::engine::settings::Sweeps) -> Self {
                Self { sweeps, $($field: $default),* }
            }
        }

        impl$(<$scalar: tenrail_core::Scalar>)? $name$(<$scalar>)? {
            /// Aims at this true relative residual. With 0, every sweep is run.
            pub fn new(tolerance: f64) -> Self {
                $crate::engine::settings::Sweeps::new(tolerance).into()
            }

            /// Seeks the best answer at this rank, and has converged when it stops improving.
            pub fn at_rank(cap: usize) -> Self {
                $crate::engine::settings::Sweeps::at_rank(cap).into()
            }

            $crate::engine::settings::sweep_setters!(sweeps);
        }
    };
}
pub(crate) use solver;

impl Sweeps {
    /// Aims at this true relative residual. With 0, every sweep is run.
    pub fn new(tolerance: f64) -> Self {
        let (step, control) = (Step::default(), Control::new());
        Self {
            tolerance: Some(tolerance),
            max_rank: None,
            bond_caps: Vec::new(),
            max_iters: 50,
            step,
            enrichment: 4,
            seed: 0,
            is_rough: false,
            control,
        }
    }

    /// Seeks the best answer at this rank, and has converged when it stops improving.
    pub fn at_rank(cap: usize) -> Self {
        Self { tolerance: None, ..Self::new(0.0).max_rank(cap) }
    }

    sweep_setters!();

    pub(crate) fn cap(&self) -> usize {
        self.max_rank.unwrap_or(DEFAULT_CAP)
    }

    /// The cap of each bond of `order` modes. One mode more than the list covers picks a right-hand side.
    pub(crate) fn caps(&self, order: usize) -> Result<Vec<usize>> {
        let mut caps = self.bond_caps.clone();
        if caps.is_empty() || caps.len() + 2 == order {
            caps.push(self.cap());
        }
        Truncation::ranks(&caps).caps("sweep", order - 1)
    }

    pub(crate) fn check(&self) -> Result<()> {
        Truncation::tolerance(self.tolerance.unwrap_or(0.0))
            .with_rank(self.cap())
            .caps("sweep", 0)?;
        ensure!(self.max_iters > 0, invalid, "sweep", "at least one sweep is needed");
        Ok(())
    }

    /// The settings for a run inside another iteration: quiet, and `factor` times as strict.
    pub(crate) fn inner(&self, factor: f64) -> Self {
        let tolerance =
            self.tolerance.filter(|&tolerance| tolerance > 0.0).map(|tolerance| tolerance * factor);
        Self { tolerance, control: self.control.silent(), ..self.clone() }
    }

    /// The settings of a run that finds an extreme value to a few digits.
    pub(crate) fn rough(control: &Control) -> Self {
        Self {
            is_rough: true,
            ..Self::new(1e-3).max_rank(8).max_iters(4).control(control.silent())
        }
    }

    /// The driver of an outer iteration. Without a tolerance it ends at the error `floor`. Unless the
    /// tolerance is 0, it also ends after `patience` iterations without a better error.
    pub(crate) fn driver(&self, stage: &'static str, floor: f64, patience: usize) -> Driver {
        let driver =
            Driver::new(stage, self.max_iters, Goal::strict(self.tolerance), &self.control);
        match self.tolerance {
            None => driver.until(Stagnation::Floor(floor)).until(Stagnation::Patience(patience)),
            Some(0.0) => driver,
            Some(_) => driver.until(Stagnation::Patience(patience)),
        }
    }

    /// A start of `count` vectors: the given ones, if they leave the local space room for all, and
    /// else random ones.
    pub(crate) fn start<T: Scalar>(
        &self,
        given: Option<&BlockTt<T>>,
        sizes: &[usize],
        count: usize,
    ) -> Result<BlockTt<T>> {
        self.check()?;
        let dimension = shape::saturating_len(sizes);
        ensure!(count > 0, invalid, "sweep", "at least one vector must be asked for");
        ensure!(
            count <= dimension,
            invalid,
            "sweep",
            "{count} vectors were asked for, but the dimension is {dimension}"
        );
        let (last, cap) = (sizes.len() - 1, self.cap());
        let least = count.div_ceil(sizes[0].min(sizes[last]));
        ensure!(
            last == 0 || least <= cap,
            invalid,
            "sweep",
            "{count} vectors need a rank of {least}, but the cap is {cap}"
        );
        let rank = match self.step {
            Step::Als if count == 1 => self.max_rank.unwrap_or(DEFAULT_ALS_RANK),
            _ => (count + 1).min(cap),
        };
        let random =
            Tt::random(&[sizes, &[count]].concat(), rank.max(least), &mut Rng::new(self.seed))?;
        let Some(given) = given else { return BlockTt::from_train(random) };
        shape::check_same("starting guess", sizes, &given.shape())?;
        let (own, weights) =
            (given.count(), tenrail_core::Matrix::identity(count.max(given.count()))?);
        let given = given.combine(weights.view().block(0..own, 0..count)?)?;
        let tight = given.train().orthogonalize(last)?;
        if last == 0 || tight.ranks()[last - 1] * sizes[last] >= count {
            return BlockTt::from_train(tight);
        }
        BlockTt::from_train(Tt::linear_combination(&[
            (T::ONE, &tight),
            (T::from_f64(T::EPSILON.sqrt()), &random),
        ])?)
    }
}

/// The result of a `second` run, with the history of the `first` before its own.
pub(crate) fn continued<V>(first: Report, mut second: Fit<V>) -> Fit<V> {
    second.report.notes.splice(0..0, first.notes);
    let history = [first.history, std::mem::take(&mut second.report.history)].concat();
    Fit::new(second.value, second.report.with_history(history))
}
