//! Signals into tensors, and convolution. Either gives an exact array, or a train within a goal.

use tenrail::decomp::{Compress, Format};
use tenrail::tensorize::{self, Cumulants, Layout, Loewner, quantized};
use tenrail::{Fit, Report, Scalar, Stop, Truncation, shape};

use super::{in_rows, signal_shape};
use crate::data::{Data, common_dtype, erased};
use crate::decompose::compress::decompose;
use crate::defaults;
use crate::error::Result;
use crate::options::{Options, Outcome, pick};

/// The outcome of an exact result, which is compressed if it is to be a train or there is a goal.
fn finished(x: Data, format: Format, as_train: bool, options: &Options) -> Result<Outcome<Data>> {
    if !as_train && !options.has_goal() {
        return Ok(Outcome::new(Fit::new(x, Report::new(Stop::Converged, 0.0)), options));
    }
    let goal = options.goal(defaults::LOSSLESS_TOL, x.dtype());
    let method = Compress::new(format, goal.options.truncation()).seed(options.seed);
    let method = method.control(options.control.clone());
    Ok(goal.approximation(with_dtype!(x.dtype(), T => decompose::<T>(&method, &x, None))?))
}

request! {
    /// Turns one signal, or several in rows, into a tensor.
    pub struct Tensorize takes [] {
        /// One of [`KINDS`](Self::KINDS).
        kind: String,
        /// The size of each mode.
        shape: Vec<usize>,
        /// Or the number of modes, for the most even shape.
        order: Option<usize>,
        /// The points of a Löwner tensor: 0, 1, 2, … by default.
        points: Option<Vec<f64>>,
        /// How many of a cumulant's last modes are conjugated: half by default.
        conjugated: Option<usize>,
        /// Give a train also without a goal.
        as_train: bool,
    }
}

/// A tensorization of signals of a known length.
enum Plan {
    Layout(Layout),
    Loewner(Loewner),
    Cumulants(Cumulants),
}

impl Tensorize {
    /// The kinds of tensor.
    pub const KINDS: &[(&str, ())] =
        &[("fold", ()), ("hankel", ()), ("toeplitz", ()), ("loewner", ()), ("cumulant", ())];

    /// The tensor. Several signals give it a last mode, but a cumulant a mode for each order.
    pub fn run(&self, signals: &Data, options: &Options) -> Result<Outcome<Data>> {
        Ok(self
            .tensor(signals, options)?
            .unused("points", self.points.is_some() && self.kind != "loewner")
            .unused("conjugated", self.conjugated.is_some() && self.kind != "cumulant"))
    }

    fn tensor(&self, signals: &Data, options: &Options) -> Result<Outcome<Data>> {
        let [count, len] = signal_shape(signals)?;
        let (plan, as_train) = (self.plan(len)?, self.as_train || options.has_goal());
        // A tensor with more entries than the square of the signal's length is never formed.
        if let Plan::Layout(layout) = &plan
            && as_train
            && count == 1
            && shape::saturating_len(&layout.shape()) / len > len
        {
            let goal = options.goal(defaults::LOSSLESS_TOL, signals.dtype());
            let fit =
                with_dtype!(signals.dtype(), T => train::<T>(layout, signals, &goal.options))?;
            return Ok(goal.approximation(fit));
        }
        let x = with_dtype!(signals.dtype(), T => apply::<T>(&plan, signals, count))?;
        finished(x, Format::Tt, as_train, options)
    }

    fn plan(&self, len: usize) -> Result<Plan> {
        pick("kind", &self.kind, Self::KINDS)?;
        require!(
            self.shape.is_empty() == self.order.is_some(),
            Usage,
            "give either `shape` or `order`"
        );
        let shape = |even: fn(usize, usize) -> tenrail::Result<Vec<usize>>| {
            self.order.map_or_else(|| Ok(self.shape.clone()), |order| even(len, order))
        };
        let points = || self.points.clone().unwrap_or_else(|| (0..len).map(|t| t as f64).collect());
        Ok(match (self.kind.as_str(), self.order) {
            ("fold", _) => {
                Plan::Layout(Layout::folded(&shape(Layout::even_folding)?, Default::default())?)
            }
            ("hankel", _) => Plan::Layout(Layout::hankel(&shape(Layout::even_shape)?)?),
            ("toeplitz", _) => Plan::Layout(Layout::toeplitz(&shape(Layout::even_shape)?)?),
            ("loewner", Some(order)) => Plan::Loewner(Loewner::interleaved(&points(), order)?),
            ("loewner", None) => Plan::Loewner(Loewner::blocks(&points(), &self.shape)?),
            (_, order) => {
                require!(order.is_some(), Value, "a cumulant takes `order`, not `shape`");
                let order = order.unwrap_or_default();
                Plan::Cumulants(
                    Cumulants::new(order).conjugated(self.conjugated.unwrap_or(order / 2)),
                )
            }
        })
    }
}

fn train<T: Scalar>(layout: &Layout, signal: &Data, options: &Options) -> Result<Fit<Data>> {
    let signal = signal.dense::<T>()?;
    let signal = signal.view()?;
    signal.check_finite("signals")?;
    let fit =
        layout.view(&signal.values()?)?.approximate_tt(&options.truncation(), &options.control)?;
    Ok(fit.map(Data::from_network))
}

fn apply<T: Scalar>(plan: &Plan, x: &Data, count: usize) -> Result<Data> {
    let x = x.dense::<T>()?;
    x.view()?.check_finite("signals")?;
    let signals = in_rows(&x, count)?;

    let stack = match plan {
        Plan::Layout(layout) => layout.stack(signals)?,
        Plan::Loewner(loewner) => loewner.stack(signals)?,
        Plan::Cumulants(cumulants) => return Ok(cumulants.tensor(signals.transpose())?.into()),
    };
    let shape = stack.shape()[..stack.order() - usize::from(count == 1)].to_vec();
    Ok(stack.reshape(&shape)?.into())
}

request! {
    /// The full convolution of two arrays, or of vectors of which one at least is quantized.
    pub struct Convolve takes [] {
        /// Give a quantized train also of two arrays, and without a goal.
        as_train: bool,
    }
}

fn is_quantized(x: &Data) -> bool {
    each!(x, x: T => x.network().is_ok_and(|x| quantized::vector_len(x).is_some()))
}

/// A vector in modes of size 2, with nothing lost.
fn quantize<T: Scalar>(vector: &Data) -> Result<Data> {
    if is_quantized(vector) {
        return vector.astype(T::DTYPE);
    }
    let exact = Compress::new(Format::Qtt, Truncation::exact());
    let exact = if vector.shape() == [1] { exact.modes(&[2]) } else { exact };
    Ok(decompose::<T>(&exact, &vector.expanded()?, None)?.value)
}

impl Convolve {
    /// The convolution. Quantized vectors are never expanded, and give a train.
    pub fn run(&self, x: &Data, y: &Data, options: &Options) -> Result<Outcome<Data>> {
        let (dtype, is_vector) =
            (common_dtype([x, y]), |x: &Data| is_quantized(x) || x.shape().len() == 1);
        if is_vector(x) && is_vector(y) && (is_quantized(x) || is_quantized(y)) {
            let goal = options.goal(defaults::LOSSLESS_TOL, dtype);
            return Ok(goal.approximation(with_dtype!(dtype, T => {
                let (x, y) = (quantize::<T>(x)?, quantize::<T>(y)?);
                let (x, y) = (x.own::<T>().network()?, y.own::<T>().network()?);
                erased(quantized::convolve_vectors(x, y, &goal.options.truncation())?)
            })));
        }
        let z: Data = with_dtype!(dtype, T => {
            tensorize::convolve(x.dense::<T>()?.view()?, y.dense::<T>()?.view()?)?.into()
        });
        finished(z.like(y).like(x), Format::Qtt, self.as_train, options)
    }
}
