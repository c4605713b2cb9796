//! The sequentially truncated higher-order SVD (Vannieuwenhoven, Vandebril and Meerbergen, 2012).
//!
//! Each mode is cut and projected out before the next is looked at, so only the first reads the whole
//! array: twice, for about `n + 2 r` operations an entry, or `2 r` where a sketch finds the subspace.

use tenrail_core::{Control, Fit, Matrix, Result, Scalar, Tensor, TensorView, Truncation};
use tenrail_formats::Tucker;

use super::Parts;
use crate::SvdMethod;
use crate::reduce::{self, Array, Reducer, Rule, complement, guarded, resolution};
use crate::setters::setters;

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

    setters!(method, seed, control);

    /// Decomposes `x`, which may have any strides and is not copied.
    pub fn decompose<'a, T: Scalar>(
        &self,
        x: impl Into<TensorView<'a, T>>,
    ) -> Result<Fit<Tucker<T>>> {
        let x = x.into();
        guarded(OPERATION, &x, || {
            let rule = Rule::new(OPERATION, &self.truncation, x.order(), &x)?;
            super::finish(self.parts(&x, &rule, 1.0)?, &rule)
        })
    }

    /// The decomposition, which spends only `share` of the tolerance, or else what cuts off the noise.
    pub(crate) fn parts<T: Scalar>(
        &self,
        x: &TensorView<'_, T>,
        rule: &Rule,
        share: f64,
    ) -> Result<Parts<T>> {
        let mut parts = self.sweep(x, rule)?;
        if rule.has_caps() && rule.tolerance.is_some_and(|tolerance| parts.error() > tolerance) {
            parts = self.sweep(x, &rule.caps_alone())?;
        }
        parts.verify(x)?;
        let rule =
            &Rule { tolerance: rule.tolerance.map(|tolerance| share * tolerance), ..rule.clone() };
        parts.trim(x, Reducer { rule, method: self.method, seed: self.seed })?;
        Ok(parts)
    }

    fn sweep<T: Scalar>(&self, x: &TensorView<'_, T>, rule: &Rule) -> Result<Parts<T>> {
        // The mode that shrinks the array most goes first. Without caps, that is likely the longest.
        let mut order = x.memory_order();
        let shrink = |mode: usize| x.shape()[mode] as f64 / rule.caps[mode].min(x.len()) as f64;
        order.sort_by(|&a, &b| shrink(b).total_cmp(&shrink(a)));
        let rule =
            Rule { caps: order.iter().map(|&mode| rule.caps[mode]).collect(), ..rule.clone() };
        let reducer = Reducer { rule: &rule, method: self.method, seed: self.seed };

        let mut array = Array::borrowed(x);
        let mut bases = vec![Matrix::zeros(0, 0)?; x.order()];
        let (mut lost, mut waiting) = (0.0f64, None::<usize>);
        for (step, &mode) in order.iter().enumerate() {
            self.control.check(OPERATION)?;
            let a = array.unfold(mode..mode + 1)?;
            let plan = |sketch: Matrix<T>| reducer.cut(&sketch.view().into(), step, lost);
            let sketched = if waiting.is_none() { reducer.sketched(&a, lost, plan)? } else { None };
            let (cut, coordinates) = match sketched {
                Some((cut, coordinates)) => (cut, Some(coordinates)),
                None => (reducer.cut(&a, step, lost)?, None),
            };
            (bases[mode], lost) = (cut.basis, lost.hypot(cut.loss));
            if let Some(coordinates) = coordinates {
                array = array.replace(mode..mode + 1, coordinates);
            } else if let Some(first) = waiting.take() {
                array = contract_two(x, [first, mode], &bases)?;
                // The second loss was taken before the first projection, so their sum is only a bound.
                // A loss too small for this difference of squares is measured at the end.
                let norm = reduce::norm(x)?;
                if lost >= resolution::<T>() * norm {
                    lost = complement(norm, reduce::norm(&array.view()?)?);
                }
            } else if step == 0
                && x.order() > 2
                && x.len() >= 1 << 22
                && 5 * bases[mode].cols() > bases[mode].rows()
            {
                // This projection alone would leave a large array, so it waits for the next.
                waiting = Some(mode);
            } else {
                array = array.contract(mode..mode + 1, &bases[mode])?;
            }
            self.control.progress("mode", step + 1, x.order(), None);
        }
        let factors = bases.iter().map(|basis| basis.map(T::conj)).collect();
        Ok(Parts { core: array.view()?.to_tensor()?, factors, lost })
    }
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
