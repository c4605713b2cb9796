//! One entry point to the decompositions, for callers that choose the format at run time.

mod network;

use tenrail_core::{Control, Error, Fit, Result, Scalar, TensorView, Truncation, ensure, shape};
use tenrail_formats::{AnyNetwork, Cp, Folded, Folding};

use crate::setters::setters;
use crate::{CpAls, CpGaussNewton, CpOperand, Hooi, Hosvd, SvdMethod, TtSvd};

const OPERATION: &str = "compress";

/// The network that [`Compress`] makes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A tensor train.
    Tt,
    /// A train with modes of size 2, of the array padded with zeros to a power of two.
    Qtt,
    /// A matrix as an operator.
    TtMatrix,
    /// A CP tensor.
    Cp,
    /// A Tucker tensor.
    Tucker,
}

impl Format {
    /// The format that a network has.
    pub fn of<T: Scalar>(network: &AnyNetwork<T>) -> Result<Self> {
        match network {
            AnyNetwork::Tt(_) | AnyNetwork::BlockTt(_) => Ok(Self::Tt),
            AnyNetwork::TtMatrix(_) => Ok(Self::TtMatrix),
            AnyNetwork::Cp(_) => Ok(Self::Cp),
            AnyNetwork::Tucker(_) => Ok(Self::Tucker),
            other => Err(Error::invalid(
                OPERATION,
                format!("the format {} is not covered", other.format()),
            )),
        }
    }

    /// The methods that make this format from an array, by name. The first is the default.
    pub fn methods(self) -> Vec<(&'static str, Method)> {
        let direct = [
            ("auto", SvdMethod::Auto),
            ("gram", SvdMethod::Gram),
            ("qr", SvdMethod::Qr),
            ("randomized", SvdMethod::Randomized),
        ];
        let direct = direct.map(|(name, method)| (name, Method::Svd(method)));
        match self {
            Self::Tt | Self::Qtt | Self::TtMatrix => direct.into(),
            Self::Tucker => [&direct[..], &[("hooi", Method::Hooi)]].concat(),
            Self::Cp => vec![("als", Method::Als), ("gauss-newton", Method::GaussNewton)],
        }
    }
}

/// How [`Compress`] finds a network. [`Format::methods`] lists those that suit a format.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// [`TtSvd`] or [`Hosvd`].
    Svd(SvdMethod),
    /// [`Hooi`].
    Hooi,
    /// [`CpAls`].
    Als,
    /// [`CpGaussNewton`].
    GaussNewton,
}

/// An array or a network into a network of a chosen format, which remembers the array's shape.
///
/// ```
/// use tenrail_core::{Tensor, Truncation};
/// use tenrail_decomp::{Compress, Format};
///
/// let x = Tensor::from_fn(&[1000], |i| (i[0] as f64 / 50.0).sin())?;
/// let network = Compress::new(Format::Qtt, Truncation::tolerance(1e-9)).decompose(&x)?.value;
/// assert!(network.ratio() > 5.0 && network.to_dense()?.relative_error(&x)? < 1e-9);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Compress {
    format: Format,
    truncation: Truncation,
    modes: Option<Vec<usize>>,
    pairs: Option<Vec<(usize, usize)>>,
    method: Option<Method>,
    max_iters: Option<usize>,
    nonnegative: bool,
    seed: u64,
    control: Control,
}

/// An iteration with the settings that it shares with a [`Compress`].
macro_rules! iteration {
    ($compress:expr, $method:ident) => {{
        let Compress { truncation, seed, control, max_iters, .. } = $compress;
        let method = $method::new(truncation.clone()).seed(*seed).control(control.clone());
        max_iters.iter().fold(method, |method, &count| method.max_iters(count))
    }};
}

impl Compress {
    /// A decomposition to this tolerance, these ranks, or both, by the format's default method.
    pub fn new(format: Format, truncation: Truncation) -> Self {
        let (modes, pairs, method, max_iters) = (None, None, None, None);
        Self {
            format,
            truncation,
            modes,
            pairs,
            method,
            max_iters,
            nonnegative: false,
            seed: 0,
            control: Control::new(),
        }
    }

    /// Folds the array into these modes first. Only [`Format::Qtt`] pads it to fill them.
    pub fn modes(self, modes: &[usize]) -> Self {
        Self { modes: Some(modes.to_vec()), ..self }
    }

    /// The rows and columns of each core of an operator. By default they are the ascending prime
    /// factors of the matrix's sides.
    pub fn pairs(self, pairs: &[(usize, usize)]) -> Self {
        Self { pairs: Some(pairs.to_vec()), ..self }
    }

    /// Chooses the method.
    pub fn method(self, method: Method) -> Self {
        Self { method: Some(method), ..self }
    }

    /// Sets the most iterations, for a method that iterates.
    pub fn max_iters(self, count: usize) -> Self {
        Self { max_iters: Some(count), ..self }
    }

    /// Keeps every factor nonnegative, which CP by ALS can.
    pub fn nonnegative(self, nonnegative: bool) -> Self {
        Self { nonnegative, ..self }
    }

    setters!(seed, control);

    /// Decomposes a dense array.
    pub fn decompose<'a, T: Scalar>(
        &self,
        x: impl Into<TensorView<'a, T>>,
    ) -> Result<Fit<Folded<T>>> {
        self.dense(&x.into(), None)
    }

    /// Decomposes a dense array by an iteration from `start`, in the modes of `start`.
    pub fn decompose_from<'a, T: Scalar>(
        &self,
        x: impl Into<TensorView<'a, T>>,
        start: &Folded<T>,
    ) -> Result<Fit<Folded<T>>> {
        self.dense(&x.into(), Some(start))
    }

    fn dense<T: Scalar>(
        &self,
        x: &TensorView<'_, T>,
        start: Option<&Folded<T>>,
    ) -> Result<Fit<Folded<T>>> {
        shape::check_not_empty(OPERATION, x.shape())?;
        let method = self.checked_method(start.is_some())?;
        let folding = match start {
            Some(start) => {
                let (given, wanted) = (start.network().format(), self.format);
                let usable =
                    Format::of(start.network())? == wanted && !matches!(method, Method::Svd(_));
                ensure!(
                    usable,
                    invalid,
                    OPERATION,
                    "a start in the format {given} does not suit {wanted:?} by {method:?}"
                );
                shape::check_same("compress from a start", x.shape(), &start.shape())?;
                start
                    .folding()
                    .cloned()
                    .filter(|_| self.modes.is_none())
                    .map_or_else(|| self.folding(x.shape()), Ok)?
            }
            None => self.folding(x.shape())?,
        };
        let start = start.map(Folded::network);
        let svd_method = if let Method::Svd(method) = method { method } else { SvdMethod::Auto };
        let svd = TtSvd::new(self.truncation.clone())
            .method(svd_method)
            .seed(self.seed)
            .control(self.control.clone());

        let fit = match self.format {
            Format::TtMatrix => {
                let (rows, cols) = self.sides(x.shape())?;
                return Ok(svd.decompose_matrix(x, &rows, &cols)?.map(Folded::from));
            }
            Format::Tt | Format::Qtt => svd.decompose_folded(x, &folding)?.map(AnyNetwork::from),
            Format::Cp => with_folded(x, &folding, |x| {
                let start = if let Some(AnyNetwork::Cp(cp)) = start { Some(cp) } else { None };
                Ok(self.cp(x.into(), start)?.map(AnyNetwork::from))
            })?,
            Format::Tucker => with_folded(x, &folding, |x| {
                let fit = match (method, start) {
                    (_, Some(AnyNetwork::Tucker(start))) => {
                        iteration!(self, Hooi).decompose_from(x, start)
                    }
                    (Method::Hooi, _) => iteration!(self, Hooi).decompose(x),
                    _ => Hosvd::new(self.truncation.clone())
                        .method(svd_method)
                        .seed(self.seed)
                        .control(self.control.clone())
                        .decompose(x),
                };
                Ok(fit?.map(AnyNetwork::from))
            })?,
        };
        fit.try_map(|network| Folded::new(network, folding))
    }

    fn cp<T: Scalar>(&self, x: CpOperand<'_, T>, start: Option<&Cp<T>>) -> Result<Fit<Cp<T>>> {
        let (als, newton) = (
            iteration!(self, CpAls).nonnegative(self.nonnegative),
            iteration!(self, CpGaussNewton),
        );
        match (self.method, start) {
            (Some(Method::GaussNewton), Some(start)) => newton.decompose_from(x, start),
            (Some(Method::GaussNewton), None) => newton.decompose(x),
            (_, Some(start)) => als.decompose_from(x, start),
            (_, None) => als.decompose(x),
        }
    }

    /// The method, once it is known to suit the other settings.
    fn checked_method(&self, started: bool) -> Result<Method> {
        let (format, methods) = (self.format, self.format.methods());
        let default = if started && format == Format::Tucker { Method::Hooi } else { methods[0].1 };
        let method = self.method.unwrap_or(default);
        ensure!(
            methods.iter().any(|&(_, m)| m == method),
            invalid,
            OPERATION,
            "{method:?} cannot make the format {format:?}"
        );
        let constrains = method == Method::Als;
        ensure!(
            constrains || !self.nonnegative,
            invalid,
            OPERATION,
            "{format:?} by {method:?} cannot be kept nonnegative"
        );
        let misplaced =
            if format == Format::TtMatrix { self.modes.is_some() } else { self.pairs.is_some() };
        ensure!(
            !misplaced,
            invalid,
            OPERATION,
            "an operator, and only an operator, has rows by columns for its modes"
        );
        Ok(method)
    }

    fn folding(&self, shape: &[usize]) -> Result<Folding> {
        let folding = match &self.modes {
            Some(modes) => Folding::new(shape, modes)?,
            None if self.format == Format::Qtt => Folding::quantized(shape)?,
            None => Folding::identity(shape)?,
        };
        let (modes, len) = (folding.modes(), shape::saturating_len(shape));
        ensure!(
            self.format == Format::Qtt || !folding.is_padded(),
            shape,
            OPERATION,
            "the modes {modes:?} need {} entries, but the shape {shape:?} has {len}",
            shape::saturating_len(&modes)
        );
        Ok(folding)
    }

    /// The rows and the columns of an operator's cores.
    fn sides(&self, shape: &[usize]) -> Result<(Vec<usize>, Vec<usize>)> {
        ensure!(
            shape.len() == 2,
            shape,
            OPERATION,
            "an operator is made from a matrix, not from the shape {shape:?}"
        );
        if let Some(pairs) = &self.pairs {
            return Ok(pairs.iter().copied().unzip());
        }
        let factors = [shape[0], shape[1]].map(shape::prime_factors);
        let cores = factors[0].len().max(factors[1].len());
        Ok(factors.map(|sizes| [vec![1; cores - sizes.len()], sizes].concat()).into())
    }
}

/// Calls `f` on the folded array, which is copied only if it is not already laid out so.
fn with_folded<T: Scalar, V>(
    x: &TensorView<'_, T>,
    folding: &Folding,
    f: impl FnOnce(TensorView<'_, T>) -> Result<V>,
) -> Result<V> {
    if folding.is_identity() {
        return f(x.clone());
    }
    // Checked here, so that a NaN is located in the caller's indices.
    x.check_finite(OPERATION)?;
    match x.reshape(&folding.modes()) {
        Ok(view) if folding.mode_order().is_none() => f(view),
        _ => f(folding.fold(x)?.view()),
    }
}
