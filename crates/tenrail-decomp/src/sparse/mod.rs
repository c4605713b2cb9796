//! The passes over a list of entries that the decompositions of sparse tensors share.

mod distance;

pub(crate) use distance::distance;
use tenrail_core::{Matrix, Scalar};
pub(crate) use tenrail_formats::environment::{accumulate, add_scaled};

/// Sets each `target` to `f(target, a, b)`, in pieces of a fixed length, which rows this short need in
/// order to be vectorized.
#[inline(always)]
pub(crate) fn update<T: Scalar>(target: &mut [T], a: &[T], b: &[T], f: impl Fn(T, T, T) -> T) {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let (target, rest) = target.as_chunks_mut::<4>();
    for ((target, a), b) in target.iter_mut().zip(a).zip(b) {
        *target = std::array::from_fn(|k| f(target[k], a[k], b[k]));
    }
    for ((target, &a), &b) in rest.iter_mut().zip(a_rest).zip(b_rest) {
        *target = f(*target, a, b);
    }
}

/// Row `i` of `matrix`.
#[inline(always)]
pub(crate) fn row<T: Scalar>(matrix: &Matrix<T>, i: usize) -> &[T] {
    &matrix.as_slice()[i * matrix.cols()..][..matrix.cols()]
}
