//! A sweep over the factors of a Tucker model. The modes are halved recursively, and projecting one
//! half serves all of the other, so the array is read twice, whatever its order.

use std::ops::Range;

use tenrail_core::{Matrix, Result, Scalar, Tensor, TensorView};

use crate::svd::Array;

/// Changes the factor of one mode, given the array projected on the factors of all the others.
type Renew<'f, T> = dyn FnMut(&Array<'_, T>, usize, &mut [Matrix<T>]) -> Result<()> + 'f;

/// Renews each factor in turn, and returns `x` projected on all the new ones.
pub(super) fn renew_factors<T: Scalar>(
    x: &TensorView<'_, T>,
    factors: &mut [Matrix<T>],
    renew: &mut Renew<'_, T>,
) -> Result<Tensor<T>> {
    descend(&Array::borrowed(x), 0..x.order(), factors, renew)
}

/// `array` is already projected on the factors outside `modes`.
fn descend<T: Scalar>(
    array: &Array<'_, T>,
    modes: Range<usize>,
    factors: &mut [Matrix<T>],
    renew: &mut Renew<'_, T>,
) -> Result<Tensor<T>> {
    let view = array.view()?;
    let project = |modes: Range<usize>, factors: &[Matrix<T>]| {
        modes.into_iter().try_fold(Array::borrowed(&view), |rest, mode| {
            rest.contract(mode..mode + 1, &factors[mode].map(T::conj))
        })
    };
    if modes.len() == 1 {
        renew(array, modes.start, factors)?;
        return project(modes, factors)?.view()?.to_tensor();
    }
    let middle = modes.start + modes.len() / 2;
    descend(&project(middle..modes.end, factors)?, modes.start..middle, factors, renew)?;
    descend(&project(modes.start..middle, factors)?, middle..modes.end, factors, renew)
}
