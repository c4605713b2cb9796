//! The sequentially truncated higher-order SVD (Vannieuwenhoven, Vandebril and Meerbergen, 2012).
//!
//! Each mode is cut and projected out before the next is looked at, so only the first reads the whole
//! array: twice, for about `n + 2 r` operations an entry, or `2 r` where a sketch finds the subspace.

use tenrail_core::{
    Control, Fit, Matrix, Result, Scalar, Tensor, TensorView, Truncation, setters, shape,
};
use tenrail_formats::Tucker;
use tenrail_linalg::tall::Unfolding;

use super::TuckerParts;
use crate::blocked::Operand;
use crate::svd::{Array, RankRule, Reducer, SvdMethod, complement, guarded, resolution};

const OPERATION: &str = "HOSVD";

/// A Tucker tensor with orthonormal factors, within a tolerance or at given ranks.
///
/// A tolerance is a guarantee, unless a rank cap is in its way. The error at given ranks is within a
/// factor `√order` of the best; [`Hooi`](crate::Hooi) lowers it further.
///
/// ```
/// use tenrail_core::{Tensor, Truncation};
/// use tenrail_decomp::Hosvd;
/// use tenrail_formats::Network;
///
/// let x = Tensor::from_fn(&[20, 30, 40], |i| ((i[0] + i[1] + i[2]) as f64).sin())?;
/// let fit = Hosvd::new(Truncation::tolerance(1e-10)).decompose(&x)?;
/// assert_eq!(fit.value.ranks(), [2, 2, 2]);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Hosvd {
    truncation: Truncation,
    method: SvdMethod,
    seed: u64,
    control: Control,
}

impl Hosvd {
    /// A decomposition to this tolerance, these ranks (one for each mode), or both.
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
    pub fn decompose<'a, T: Scalar>(
        &self,
        x: impl Into<TensorView<'a, T>>,
    ) -> Result<Fit<Tucker<T>>> {
        let x = x.into();
        guarded(OPERATION, &x, || self.tucker(&(&x).into()))
    }

    pub(crate) fn tucker<T: Scalar>(&self, x: &Operand<'_, T>) -> Result<Fit<Tucker<T>>> {
        let rule =
            RankRule::with_norm::<T>(OPERATION, &self.truncation, x.shape().len(), &|| x.norm())?;
        super::finish(self.parts(x, &rule, 1.0)?, &rule)
    }

    /// The decomposition, which spends only `share` of the tolerance, or else what cuts off the noise.
    pub(crate) fn parts<T: Scalar>(
        &self,
        x: &Operand<'_, T>,
        rule: &RankRule,
        share: f64,
    ) -> Result<TuckerParts<T>> {
        let mut parts = self.sweep(x, rule)?;
        if rule.has_caps() && rule.tolerance.is_some_and(|tolerance| parts.error() > tolerance) {
            parts = self.sweep(x, &rule.caps_alone())?;
        }
        parts.verify(x)?;
        let rule = &RankRule {
            tolerance: rule.tolerance.map(|tolerance| share * tolerance),
            ..rule.clone()
        };
        parts.trim(x, Reducer { rule, method: self.method, seed: self.seed })?;
        Ok(parts)
    }

    fn sweep<T: Scalar>(&self, x: &Operand<'_, T>, rule: &RankRule) -> Result<TuckerParts<T>> {
        let order = cutting_order(x.shape(), &x.memory_order(), &rule.caps);
        let rule =
            RankRule { caps: order.iter().map(|&mode| rule.caps[mode]).collect(), ..rule.clone() };
        let reducer = Reducer { rule: &rule, method: self.method, seed: self.seed };

        let mut array = x.clone();
        let mut bases = vec![Matrix::zeros(0, 0)?; order.len()];
        let (mut lost, mut waiting) = (0.0f64, None::<usize>);
        for (step, &mode) in order.iter().enumerate() {
            self.control.check(OPERATION)?;
            let plan = |sketch: Matrix<T>| reducer.cut(&Unfolding::from(sketch.view()), step, lost);
            let sketched = match waiting {
                None => array.sketched(&reducer, mode..mode + 1, lost, plan)?,
                Some(_) => None,
            };
            let (cut, next) = match sketched {
                Some((cut, next)) => (cut, Some(next)),
                None => (reducer.cut(&*array.unfold(mode..mode + 1)?, step, lost)?, None),
            };
            (bases[mode], lost) = (cut.basis, lost.hypot(cut.loss));
            if let Some(next) = next {
                array = next;
            } else if let Some(first) = waiting.take() {
                array = match x.whole() {
                    Some(x) => Operand::Whole(contract_two(&x.view()?, [first, mode], &bases)?),
                    None => x
                        .contract_later(first..first + 1, &bases[first])?
                        .contract(mode..mode + 1, &bases[mode])?,
                };
                // The second loss was taken before the first projection, so their sum is only a bound.
                // A loss too small for this difference of squares is measured at the end.
                let norm = x.norm()?;
                if lost >= resolution::<T>() * norm {
                    lost = complement(norm, array.norm()?);
                }
            } else if step == 0
                && order.len() > 2
                && shape::saturating_len(x.shape()) >= 1 << 22
                && 5 * bases[mode].cols() > bases[mode].rows()
                && !x.is_split_along(order[1])
                && !x.is_split_along(mode)
            {
                // This projection alone would leave a large array, so it waits for the next.
                waiting = Some(mode);
            } else {
                array = array.contract(mode..mode + 1, &bases[mode])?;
            }
            self.control.progress("mode", step + 1, order.len(), None);
        }
        let factors = bases.iter().map(|basis| basis.map(T::conj)).collect();
        Ok(TuckerParts { core: array.to_tensor()?, factors, lost })
    }
}

/// The mode that shrinks the array most goes first. Without caps, that is likely the longest. Among
/// equals the slowest goes last, so that the blocks of a file, which are cut along it, stay whole.
pub(crate) fn cutting_order(sizes: &[usize], memory_order: &[usize], caps: &[usize]) -> Vec<usize> {
    let (mut order, len) = (memory_order.to_vec(), shape::saturating_len(sizes));
    order.rotate_left(usize::from(sizes.len() > 2));
    let shrink = |mode: usize| sizes[mode] as f64 / caps[mode].min(len) as f64;
    order.sort_by(|&a, &b| shrink(b).total_cmp(&shrink(a)));
    order
}

/// Projects two modes of `x` in slabs along a third, so that no large array stands between the two.
fn contract_two<T: Scalar>(
    x: &TensorView<'_, T>,
    modes: [usize; 2],
    bases: &[Matrix<T>],
) -> Result<Array<'static, T>> {
    let others = x.memory_order().into_iter().filter(|mode| !modes.contains(mode));
    let along = others.min_by_key(|&mode| x.shape()[mode] < 8).unwrap_or(0);
    let mut shape = x.shape().to_vec();
    modes.iter().for_each(|&mode| shape[mode] = bases[mode].cols());
    let order: Vec<usize> =
        x.memory_order().into_iter().filter(|mode| !modes.contains(mode)).collect();
    let order = [&[modes[1], modes[0]], &order[..]].concat();
    let mut whole = Tensor::zeros(&order.iter().map(|&mode| shape[mode]).collect::<Vec<_>>())?;
    let thickness = shape[along].div_ceil(8);
    for first in (0..shape[along]).step_by(thickness) {
        let mut slab =
            Array::borrowed(&x.slice(along, first..shape[along].min(first + thickness))?);
        for mode in modes {
            slab = slab.contract(mode..mode + 1, &bases[mode])?;
        }
        let corner: Vec<usize> =
            order.iter().map(|&mode| if mode == along { first } else { 0 }).collect();
        whole.set_block(&corner, slab.view()?.permute(&order)?)?;
    }
    Ok(Array::stored(whole.into_vec(), shape, &order))
}
