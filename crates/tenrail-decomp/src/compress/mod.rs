//! One entry point to the decompositions, for callers that choose the format at run time.

/// An iteration with the settings that it shares with a [`Compress`].
macro_rules! iteration {
    ($compress:expr, $method:ident) => {{
        let Compress { truncation, seed, control, max_iters, .. } = $compress;
        let method = $method::new(truncation.clone()).seed(*seed).control(control.clone());
        max_iters.iter().fold(method, |method, &count| method.max_iters(count))
    }};
}

mod blocked;
mod format;
mod network;
mod smallest;
mod sparse;

pub use format::{CompressMethod, Format};
pub use smallest::Smallest;
use tenrail_core::{Control, Fit, Result, Scalar, TensorView, Truncation, ensure, setters, shape};
use tenrail_formats::{AnyNetwork, Cp, DimensionTree, Folded, Folding};

use crate::cp::{CpAls, CpGaussNewton, CpOperand};
use crate::ht::{HtDirection, HtSvd};
use crate::ring::{RingAls, RingSvd};
use crate::svd::SvdMethod;
use crate::tt::{TtAls, TtOperand, TtSvd};
use crate::tucker::{Hooi, Hosvd, NonnegativeTucker};

const OPERATION: &str = "compress";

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
    tree: Option<DimensionTree>,
    method: Option<CompressMethod>,
    max_iters: Option<usize>,
    nonnegative: bool,
    seed: u64,
    control: Control,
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
            tree: None,
            method,
            max_iters,
            nonnegative: false,
            seed: 0,
            control: Control::new(),
        }
    }

    setters! {
        /// Folds the array into these modes first. Only [`Format::Qtt`] pads it to fill them.
        modes: &[usize];
        /// The rows and columns of each core of an operator. By default they are the ascending prime
        /// factors of the matrix's sides.
        pairs: &[(usize, usize)];
        /// The dimension tree of [`Format::Ht`]. By default it is balanced and binary.
        tree: DimensionTree;
        /// Chooses the method.
        method: CompressMethod;
        /// Sets the most iterations, for a method that iterates.
        max_iters: usize;
        /// Keeps every factor nonnegative, which CP and Tucker by ALS can.
        nonnegative: bool;
        seed;
        control;
    }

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
        let folding = self.checked_folding(x.shape(), method, start)?;
        let start = start.map(Folded::network);
        let svd_method =
            if let CompressMethod::Svd(method) = method { method } else { SvdMethod::Auto };
        macro_rules! direct {
            ($method:ident) => {
                $method::new(self.truncation.clone())
                    .method(svd_method)
                    .seed(self.seed)
                    .control(self.control.clone())
            };
        }
        let fit = match (self.format, method) {
            (Format::Auto, _) => {
                return Smallest::new(self.truncation.clone())
                    .seed(self.seed)
                    .control(self.control.clone())
                    .decompose(x);
            }
            (Format::TtMatrix, _) => {
                let (rows, cols) = self.sides(x.shape())?;
                return Ok(direct!(TtSvd).decompose_matrix(x, &rows, &cols)?.map(Folded::from));
            }
            (Format::Tt | Format::Qtt, CompressMethod::Svd(_)) => {
                direct!(TtSvd).decompose_folded(x, &folding)?.map(AnyNetwork::from)
            }
            (Format::Tt | Format::Qtt, _) => with_folded(x, &folding, |x| {
                let mut fit = self.fitted_train(x.into(), start)?;
                fit.report.error_is_bound |= folding.is_padded();
                Ok(fit)
            })?,
            (Format::Cp, _) => with_folded(x, &folding, |x| {
                let start = if let Some(AnyNetwork::Cp(cp)) = start { Some(cp) } else { None };
                Ok(self.cp(x.into(), start)?.map(AnyNetwork::from))
            })?,
            (Format::Tucker, _) => with_folded(x, &folding, |x| {
                let fit = match (method, start) {
                    (_, Some(AnyNetwork::Tucker(start))) if self.nonnegative => {
                        iteration!(self, NonnegativeTucker).decompose_from(x, start)
                    }
                    _ if self.nonnegative => iteration!(self, NonnegativeTucker).decompose(x),
                    (_, Some(AnyNetwork::Tucker(start))) => {
                        iteration!(self, Hooi).decompose_from(x, start)
                    }
                    (CompressMethod::Svd(_), _) => direct!(Hosvd).decompose(x),
                    _ => iteration!(self, Hooi).decompose(x),
                };
                Ok(fit?.map(AnyNetwork::from))
            })?,
            (Format::Ht, _) => with_folded(x, &folding, |x| {
                let direction = if method == CompressMethod::RootToLeaves {
                    HtDirection::RootToLeaves
                } else {
                    HtDirection::LeavesToRoot
                };
                Ok(direct!(HtSvd)
                    .tree(self.tree_of(x.order())?)
                    .direction(direction)
                    .decompose(x)?
                    .map(AnyNetwork::from))
            })?,
            (Format::Ring, _) => with_folded(x, &folding, |x| {
                let fit = match (method, start) {
                    (_, Some(AnyNetwork::Ring(start))) => {
                        iteration!(self, RingAls).decompose_from(x, start)
                    }
                    (CompressMethod::Svd(_), _) => direct!(RingSvd).decompose(x),
                    _ => iteration!(self, RingAls).decompose(x),
                };
                Ok(fit?.map(AnyNetwork::from))
            })?,
        };
        fit.try_map(|network| Folded::new(network, folding))
    }

    /// The folding of an array of this shape: that of `start`, which must suit the method, unless modes are set.
    fn checked_folding<T: Scalar>(
        &self,
        sizes: &[usize],
        method: CompressMethod,
        start: Option<&Folded<T>>,
    ) -> Result<Folding> {
        let Some(start) = start else { return self.folding(sizes) };
        let (given, wanted) = (
            start.network().format(),
            if self.format == Format::Qtt { Format::Tt } else { self.format },
        );
        let usable = Format::of(start.network())? == wanted
            && !matches!(method, CompressMethod::Svd(_) | CompressMethod::RootToLeaves);
        ensure!(
            usable,
            invalid,
            OPERATION,
            "a start in the format {given} does not suit {wanted:?} by {method:?}"
        );
        shape::check_same("compress from a start", sizes, &start.shape())?;
        start
            .folding()
            .cloned()
            .filter(|_| self.modes.is_none())
            .map_or_else(|| self.folding(sizes), Ok)
    }

    fn tree_of(&self, order: usize) -> Result<DimensionTree> {
        self.tree.clone().map_or_else(|| DimensionTree::balanced(order), Ok)
    }

    fn fitted_train<T: Scalar>(
        &self,
        x: TtOperand<'_, T>,
        start: Option<&AnyNetwork<T>>,
    ) -> Result<Fit<AnyNetwork<T>>> {
        let als = iteration!(self, TtAls).mals(self.method == Some(CompressMethod::Mals));
        let fit = match start {
            Some(start) => als.decompose_from(x, &start.tensor().to_tt()?),
            None => als.decompose(x),
        };
        Ok(fit?.map(AnyNetwork::from))
    }

    fn cp<T: Scalar>(&self, x: CpOperand<'_, T>, start: Option<&Cp<T>>) -> Result<Fit<Cp<T>>> {
        let (als, newton) = (
            iteration!(self, CpAls).nonnegative(self.nonnegative),
            iteration!(self, CpGaussNewton),
        );
        match (self.method, start) {
            (Some(CompressMethod::GaussNewton), Some(start)) => newton.decompose_from(x, start),
            (Some(CompressMethod::GaussNewton), None) => newton.decompose(x),
            (_, Some(start)) => als.decompose_from(x, start),
            (_, None) => als.decompose(x),
        }
    }

    /// The method, once it is known to suit the other settings. The default `iterates` if it has to.
    fn checked_method(&self, iterates: bool) -> Result<CompressMethod> {
        let (format, methods) = (self.format, self.format.methods());
        let default = match format {
            Format::Tucker if self.nonnegative => CompressMethod::Als,
            Format::Tucker if iterates => CompressMethod::Hooi,
            Format::Tt | Format::Qtt | Format::Ring if iterates => CompressMethod::Als,
            _ => methods[0].1,
        };
        let method = self.method.unwrap_or(default);
        ensure!(
            methods.iter().any(|&(_, m)| m == method),
            invalid,
            OPERATION,
            "{method:?} cannot make the format {format:?}"
        );
        let constrains =
            method == CompressMethod::Als && matches!(format, Format::Cp | Format::Tucker);
        ensure!(
            constrains || !self.nonnegative,
            invalid,
            OPERATION,
            "{format:?} by {method:?} cannot be kept nonnegative: only CP and Tucker by ALS can"
        );
        let misplaced =
            if format == Format::TtMatrix { self.modes.is_some() } else { self.pairs.is_some() };
        ensure!(
            !misplaced,
            invalid,
            OPERATION,
            "an operator, and only an operator, has rows by columns for its modes"
        );
        ensure!(
            self.tree.is_none() || format == Format::Ht,
            invalid,
            OPERATION,
            "only the format Ht has a tree"
        );
        ensure!(
            self.modes.is_none() || format != Format::Auto,
            invalid,
            OPERATION,
            "the format Auto chooses its own modes"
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
