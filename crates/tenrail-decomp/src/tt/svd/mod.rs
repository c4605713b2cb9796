//! TT-SVD (Oseledets, 2011), organized around single passes over memory as by Röhrig-Zöllner, Thies and
//! Basermann (2022).
//!
//! At a low rank it reads the array two or three times, and holds a small fraction of it besides.

mod sweep;
mod trim;

use sweep::Sweep;
use tenrail_core::{
    Control, Fit, MatRef, Matrix, Report, Result, Scalar, Tensor, TensorView, Truncation, ensure,
    setters, shape,
};
use tenrail_formats::{Folding, Network, Tt, TtMatrix};
use tenrail_linalg::{pow2, vector};
use trim::{Canonical, distance};

use crate::blocked::Operand;
use crate::svd::ranks::{full_ranks, is_capped, lowered_ranks};
use crate::svd::{RankRule, Reducer, SvdMethod, complement, guarded, is_resolved, relative};

const OPERATION: &str = "TT-SVD";

/// A tensor train within a tolerance or at given ranks, with all cores but the last left-orthogonal.
///
/// A tolerance is a guarantee, unless a rank cap is in its way, and it is spent on the bonds where it
/// saves the most numbers. The error at given ranks is within a factor `√(order - 1)` of the best.
///
/// ```
/// use tenrail_core::{Tensor, Truncation};
/// use tenrail_decomp::TtSvd;
/// use tenrail_formats::Network;
///
/// let x = Tensor::from_fn(&[8; 5], |i| (i.iter().sum::<usize>() as f64).sin())?;
/// let fit = TtSvd::new(Truncation::tolerance(1e-10)).decompose(&x)?;
/// assert_eq!(fit.value.ranks(), [2, 2, 2, 2]);
/// assert!(fit.report.error < 1e-10);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct TtSvd {
    truncation: Truncation,
    method: SvdMethod,
    seed: u64,
    control: Control,
}

impl TtSvd {
    /// A decomposition to this tolerance, these ranks (one for each bond), or both.
    pub fn new(truncation: Truncation) -> Self {
        Self { truncation, method: SvdMethod::Auto, seed: 0, control: Control::new() }
    }

    setters! {
        /// Chooses how singular vectors are found.
        method: SvdMethod;
        seed;
        control;
    }

    /// Decomposes `x`, which may have any strides and is not copied.
    pub fn decompose<'a, T: Scalar>(&self, x: impl Into<TensorView<'a, T>>) -> Result<Fit<Tt<T>>> {
        let x = x.into();
        guarded(OPERATION, &x, || self.train(&(&x).into(), 1))
    }

    /// Decomposes `x` in the modes of `folding`: [`Folding::quantized`] gives a quantized train of an
    /// array of any length. The error leaves out the padding.
    ///
    /// The array is copied only if it needs padding, or if its strides do not allow the new shape.
    ///
    /// ```
    /// # use tenrail_core::{Tensor, Truncation};
    /// # use tenrail_formats::{Folding, Network};
    /// let wave = Tensor::from_fn(&[4096], |t| (t[0] as f64 / 50.0).sin())?;
    /// let svd = tenrail_decomp::TtSvd::new(Truncation::tolerance(1e-10));
    /// assert_eq!(svd.decompose_folded(&wave, &Folding::quantized(&[4096])?)?.value.ranks(), [2; 11]);
    /// # Ok::<(), tenrail_core::Error>(())
    /// ```
    pub fn decompose_folded<'a, T: Scalar>(
        &self,
        x: impl Into<TensorView<'a, T>>,
        folding: &Folding,
    ) -> Result<Fit<Tt<T>>> {
        let x = x.into();
        guarded(OPERATION, &x, || {
            shape::check_same(OPERATION, folding.shape(), x.shape())?;
            let order = folding
                .mode_order()
                .map_or_else(|| (0..folding.modes().len()).collect(), <[usize]>::to_vec);
            let modes: Vec<usize> =
                shape::inverse_order(&order)?.iter().map(|&k| folding.modes()[k]).collect();
            if let Some(view) = refold(&x, &modes) {
                return self.train(&(&view.permute(&order)?).into(), 1);
            }
            let Fit { value, mut report, .. } =
                self.train(&(&folding.fold(&x)?.view()).into(), 1)?;
            if folding.is_padded() && folding.mode_order().is_none() {
                let norm = crate::svd::norm(&x)?;
                let inside = complement(report.error, relative(norm_from(&value, x.len())?, norm));
                // Below this, the difference of the two errors is rounding noise.
                let floor = (100.0 * T::EPSILON * report.error).sqrt().min(report.error);
                report.remeasure(inside.max(floor), self.truncation.allowed_relative(norm, 0));
                report.error_is_bound = inside < floor;
            } else {
                report.error_is_bound |= folding.is_padded();
            }
            Ok(Fit::new(value, report))
        })
    }

    /// Decomposes a matrix into cores of `rows[k] x cols[k]`, without copying it.
    ///
    /// ```
    /// # use tenrail_core::{Matrix, Truncation};
    /// # use tenrail_formats::Network;
    /// let laplace = Matrix::from_fn(64, 64, |i, j| [2.0, -1.0, 0.0][i.abs_diff(j).min(2)])?;
    /// let svd = tenrail_decomp::TtSvd::new(Truncation::tolerance(1e-12));
    /// let operator = svd.decompose_matrix(&laplace, &[2; 6], &[2; 6])?.value;
    /// assert_eq!(operator.train().ranks(), [3; 5]);
    /// # Ok::<(), tenrail_core::Error>(())
    /// ```
    pub fn decompose_matrix<'a, T: Scalar>(
        &self,
        x: impl Into<TensorView<'a, T>>,
        rows: &[usize],
        cols: &[usize],
    ) -> Result<Fit<TtMatrix<T>>> {
        let x = x.into();
        guarded(OPERATION, &x, || {
            let paired = paired(x.shape(), rows, cols)?;
            let view = refold(&x, &[rows, cols].concat()).ok_or_else(|| {
                tenrail_core::Error::shape(OPERATION, "the matrix cannot be folded")
            })?;
            self.train(&(&view.permute(&paired)?).into(), 2)?
                .try_map(|train| TtMatrix::from_train(train, rows, cols))
        })
    }

    /// The train of `x`, of which each `axes` axes make one mode.
    pub(crate) fn train<T: Scalar>(&self, x: &Operand<'_, T>, axes: usize) -> Result<Fit<Tt<T>>> {
        let modes: Vec<usize> = x.shape().chunks(axes).map(shape::saturating_len).collect();
        let rule =
            RankRule::with_norm::<T>(OPERATION, &self.truncation, modes.len() - 1, &|| x.norm())?;
        let sweep = |rule: &RankRule| -> Result<(Vec<Tensor<T>>, f64, f64)> {
            let reducer = Reducer { rule, method: self.method, seed: self.seed };
            let (cores, lost) =
                Sweep { reducer, control: &self.control, modes: &modes, axes }.run(x)?;
            let norm = cores[cores.len() - 1].norm().hypot(lost);
            ensure!(norm <= T::HUGE, out_of_range, OPERATION, "the norm overflows");
            Ok((cores, relative(lost, norm), norm))
        };
        let (mut cores, mut error, mut norm) = sweep(&rule)?;
        if rule.has_caps() && rule.tolerance.is_some_and(|tolerance| error > tolerance) {
            (cores, error, norm) = sweep(&rule.caps_alone())?;
        }
        let tolerance =
            rule.tolerance.filter(|&tolerance| modes.len() > 2 && norm > 0.0 && error < tolerance);
        let trimmed = tolerance
            .map(|tolerance| self.trim(x, &cores, axes, norm, error, tolerance))
            .transpose()?;
        if let Some(smaller) = trimmed.flatten() {
            (cores, error) = smaller;
        } else if !is_resolved::<T>(error) {
            error = relative(distance(x, &cores, axes)?, norm);
        }
        let train = Tt::new(cores)?;
        let ranks = train.ranks();
        let mut report = Report::truncated(error, rule.tolerance, is_capped(&ranks, &rule.caps));
        let most = full_ranks(&modes);
        // One cap for all is expected not to be reached near the ends.
        if !matches!(self.truncation.rank_caps(), Some([cap]) if most.iter().any(|most| most >= cap))
        {
            report.notes.extend(lowered_ranks(&rule.caps, &most, &ranks));
        }
        Ok(Fit::new(train, report))
    }

    /// A smaller train that still meets the tolerance, and its error. The errors of the sweep and of
    /// this second cut are not quite orthogonal, so their sum is measured against `x`.
    fn trim<T: Scalar>(
        &self,
        x: &Operand<'_, T>,
        cores: &[Tensor<T>],
        axes: usize,
        norm: f64,
        error: f64,
        tolerance: f64,
    ) -> Result<Option<(Vec<Tensor<T>>, f64)>> {
        let size = |cores: &[Tensor<T>]| cores.iter().map(Tensor::len).sum::<usize>();
        let canonical = Canonical::new(cores.to_vec(), norm)?;
        let mut room = complement(tolerance.min(1.0), error) * (1.0 - 1e-4);
        for _ in 0..4 {
            self.control.check(OPERATION)?;
            let smaller = canonical.trimmed(room)?.filter(|smaller| size(smaller) < size(cores));
            let Some(smaller) = smaller else { break };
            let measured = distance(x, &smaller, axes)? / norm;
            if measured <= tolerance {
                return Ok(Some((smaller, measured)));
            }
            room = complement(room, 1.5 * complement(measured, tolerance)) * 0.995;
        }
        Ok(None)
    }
}

/// The order that puts each mode of a matrix's rows beside that of its columns.
pub(crate) fn paired(shape: &[usize], rows: &[usize], cols: &[usize]) -> Result<Vec<usize>> {
    let (count, sizes) = (rows.len(), [shape::saturating_len(rows), shape::saturating_len(cols)]);
    ensure!(
        count == cols.len() && count > 0,
        shape,
        OPERATION,
        "rows {rows:?} and columns {cols:?} do not pair up"
    );
    ensure!(
        shape == sizes,
        shape,
        OPERATION,
        "rows {rows:?} and columns {cols:?} make a matrix of {sizes:?}, but the array is {shape:?}"
    );
    Ok((0..count).flat_map(|k| [k, count + k]).collect())
}

/// `x` in another shape of the same size, if its strides allow that.
fn refold<'a, T: Scalar>(x: &TensorView<'a, T>, modes: &[usize]) -> Option<TensorView<'a, T>> {
    let mut axes =
        x.shape().iter().copied().zip(x.strides().iter().copied()).rev().filter(|axis| axis.0 > 1);
    let (mut strides, mut left, mut stride) = (vec![0; modes.len()], 1usize, 0);
    for (k, &size) in modes.iter().enumerate().rev() {
        while !left.is_multiple_of(size) {
            let (next_size, next_stride) =
                axes.next().filter(|next| left == 1 || next.1 == left * stride)?;
            (left, stride) = (left * next_size, if left == 1 { next_stride } else { stride });
        }
        strides[k] = stride;
        (left, stride) = (left / size, stride * size);
    }
    TensorView::strided(x.storage(), modes, &strides).ok().filter(|view| view.len() == x.len())
}

/// The norm of a train's entries from row-major position `start` on.
fn norm_from<T: Scalar>(train: &Tt<T>, start: usize) -> Result<f64> {
    let train = train.orthogonalize(0)?;
    let (mut prefix, mut norm) = (Matrix::identity(1)?, 0.0f64);
    for (core, digit) in train.cores().iter().zip(shape::unravel(start, &train.shape())) {
        let (rows, rank) = (prefix.matmul(core.matrix(1)?)?.into_vec(), core.shape()[2]);
        norm = norm.hypot(vector::norm(&rows[(digit + 1) * rank..]));
        prefix = MatRef::new(&rows[digit * rank..], 1, rank)?.to_matrix()?;
    }
    Ok(pow2::scale(norm.hypot(prefix.norm()), train.exponent()))
}
