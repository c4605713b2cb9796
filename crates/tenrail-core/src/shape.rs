//! Arithmetic and checks on shapes and multi-indices.

mod primes;

use tenrail_linalg::{Result, ensure};

/// The row-major strides of a shape whose product fits in a `usize`.
pub fn strides(shape: &[usize]) -> Vec<usize> {
    let mut strides = vec![1usize; shape.len()];
    for mode in (1..shape.len()).rev() {
        strides[mode - 1] = strides[mode].saturating_mul(shape[mode]);
    }
    strides
}

/// The product of the sizes, or `usize::MAX` if it is larger.
pub fn saturating_len(shape: &[usize]) -> usize {
    shape.iter().fold(1, |len, &size| len.saturating_mul(size))
}

/// The multi-index of a row-major position.
pub fn unravel(mut position: usize, shape: &[usize]) -> Vec<usize> {
    let mut index = vec![0; shape.len()];
    for (digit, &size) in index.iter_mut().zip(shape).rev() {
        (position, *digit) = (position / size.max(1), position % size.max(1));
    }
    index
}

/// Moves `index` on to the next in row-major order. After the last, it wraps and returns false.
pub fn advance(index: &mut [usize], shape: &[usize]) -> bool {
    for (digit, &size) in index.iter_mut().zip(shape).rev() {
        *digit += 1;
        if *digit < size {
            return true;
        }
        *digit = 0;
    }
    false
}

/// The prime factors of `n`, ascending. For 0 and 1, `n` itself.
pub fn prime_factors(mut n: usize) -> Vec<usize> {
    /// Larger factors are split off faster than they are tried.
    const TRIED: usize = 1 << 10;
    let (mut factors, mut prime) = (Vec::new(), 2);
    while prime <= n / prime {
        if prime > TRIED {
            let Some(part) = primes::divisor(n) else { break };
            factors.extend([part, n / part].into_iter().flat_map(prime_factors));
            factors.sort_unstable();
            return factors;
        } else if n.is_multiple_of(prime) {
            factors.push(prime);
            n /= prime;
        } else {
            prime += 1 + prime % 2;
        }
    }
    factors.push(n);
    factors
}

/// `n` as a product of `count` ascending factors: its primes, with the smallest merged or ones put before.
pub fn factors(n: usize, count: usize) -> Vec<usize> {
    let mut factors = prime_factors(n);
    while factors.len() > count.max(1) {
        let smallest = factors.remove(0);
        factors[0] *= smallest;
        factors.sort_unstable();
    }
    [vec![1; count.saturating_sub(factors.len())], factors].concat()
}

/// The permutation that undoes `order`, which must list each mode once.
pub fn inverse_order(order: &[usize]) -> Result<Vec<usize>> {
    check_order("permute", order, order.len())?;
    let mut inverse = vec![0; order.len()];
    order.iter().enumerate().for_each(|(position, &mode)| inverse[mode] = position);
    Ok(inverse)
}

/// Fails unless `mode` is one of `count` modes.
#[doc(hidden)]
pub fn check_mode(operation: &'static str, mode: usize, count: usize) -> Result<()> {
    ensure!(mode < count, shape, operation, "there is no mode {mode} among {count} modes");
    Ok(())
}

/// Fails unless `modes` are distinct, and among `count` modes.
#[doc(hidden)]
pub fn check_modes(operation: &'static str, modes: &[usize], count: usize) -> Result<()> {
    let mut seen = std::collections::BTreeSet::new();
    for &mode in modes {
        check_mode(operation, mode, count)?;
        ensure!(seen.insert(mode), shape, operation, "mode {mode} is repeated in {modes:?}");
    }
    Ok(())
}

/// Fails unless `order` lists each of `count` modes once.
#[doc(hidden)]
pub fn check_order(operation: &'static str, order: &[usize], count: usize) -> Result<()> {
    ensure!(order.len() == count, shape, operation, "{order:?} is no order of {count} modes");
    check_modes(operation, order, count)
}

/// Fails unless `index` lies within `shape`.
#[doc(hidden)]
pub fn check_index(operation: &'static str, index: &[usize], shape: &[usize]) -> Result<()> {
    let inside = index.len() == shape.len() && index.iter().zip(shape).all(|(i, size)| i < size);
    ensure!(inside, shape, operation, "index {index:?} lies outside the shape {shape:?}");
    Ok(())
}

/// Fails unless two operands have the same shape, and names the first difference.
#[doc(hidden)]
pub fn check_same(operation: &'static str, first: &[usize], second: &[usize]) -> Result<()> {
    let (a, b) = (first.len(), second.len());
    ensure!(a == b, shape, operation, "one operand has {a} modes, but the other has {b}");
    for (mode, (a, b)) in first.iter().zip(second).enumerate() {
        ensure!(
            a == b,
            shape,
            operation,
            "mode {mode} has size {a} in one operand, but {b} in the other"
        );
    }
    Ok(())
}

/// Fails if `shape` has no mode, or a mode of size 0.
#[doc(hidden)]
pub fn check_not_empty(operation: &'static str, shape: &[usize]) -> Result<()> {
    ensure!(!shape.is_empty(), invalid, operation, "the array has no modes");
    ensure!(!shape.contains(&0), invalid, operation, "the array is empty: its shape is {shape:?}");
    Ok(())
}
