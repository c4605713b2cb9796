//! Convolutions, structured matrices and Fourier transforms of quantized vectors: trains whose
//! modes are the binary digits of the index, most significant first.
//!
//! Costs follow the digits and the ranks, or the length where that is less. Sums of indices carry from digit to
//! digit along a rank index (Kazeev, Khoromskij and Tyrtyshnikov, 2013). The Fourier matrix has low
//! rank once its output digits are reversed, with cores from Chebyshev interpolation (Chen and
//! Lindsey, 2024).

mod dense;
mod vectors;

use std::f64::consts::PI;

use tenrail_core::{
    Complex64, Fit, MatRef, Result, Scalar, Tensor, Truncation, TryVec, ensure, mode_product,
};
use tenrail_formats::{Network, Tt, TtMatrix};

pub use self::vectors::{convolve_vectors, vector_len};

/// The full convolution, with one digit more than the longer vector, rounded by `truncation`.
///
/// ```
/// use tenrail_core::Truncation;
/// use tenrail_formats::{Network, Tt};
///
/// // Two boxes of length 2^40 give a triangle.
/// let ones = Tt::<f64>::ones(&[2; 40])?;
/// let z = tenrail_tensorize::quantized::convolve(&ones, &ones, &Truncation::tolerance(1e-14))?;
/// let mut middle = [1; 41];
/// middle[0] = 0;
/// assert!((z.value.entry(&middle)? / 2f64.powi(40) - 1.0).abs() < 1e-12);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
pub fn convolve<T: Scalar>(x: &Tt<T>, y: &Tt<T>, truncation: &Truncation) -> Result<Fit<Tt<T>>> {
    exact_convolution(x, y)?.round(truncation)
}

fn exact_convolution<T: Scalar>(x: &Tt<T>, y: &Tt<T>) -> Result<Tt<T>> {
    if let Some(train) = dense::convolution(x, y, false)? {
        return Ok(train);
    }
    let mut cores = adder_cores(x, y)?;
    cores.insert(0, Tensor::from_vec(&[1, 2, 2], vec![T::ONE, T::ZERO, T::ZERO, T::ONE])?);
    Tt::with_exponent(cores, x.exponent() + y.exponent())
}

/// The circular convolution of two vectors of the same length, rounded by `truncation`.
///
/// ```
/// # use tenrail_core::Truncation;
/// # use tenrail_formats::{Network, Tt};
/// # use tenrail_tensorize::quantized::convolve_circular;
/// let (last, second) = (Tt::<f64>::unit(&[2; 3], &[1, 1, 1])?, Tt::unit(&[2; 3], &[0, 0, 1])?);
/// let wrapped = convolve_circular(&last, &second, &Truncation::exact())?.value;
/// assert!((wrapped.entry(&[0; 3])? - 1.0).abs() < 1e-14);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
pub fn convolve_circular<T: Scalar>(
    x: &Tt<T>,
    y: &Tt<T>,
    truncation: &Truncation,
) -> Result<Fit<Tt<T>>> {
    tenrail_core::shape::check_same("circular convolution", &x.shape(), &y.shape())?;
    if let Some(train) = dense::convolution(x, y, true)? {
        return train.round(truncation);
    }
    close(&[T::ONE; 2], adder_cores(x, y)?, x.exponent() + y.exponent())?.round(truncation)
}

/// The cores of the sum over `i + j`, whose first still has the top carry as its left rank.
fn adder_cores<T: Scalar>(x: &Tt<T>, y: &Tt<T>) -> Result<Vec<Tensor<T>>> {
    check_binary("convolve", &x.shape())?;
    check_binary("convolve", &y.shape())?;
    let digits = x.order().max(y.order());
    let zero_digit = Tensor::from_vec(&[1, 2, 1], vec![T::ONE, T::ZERO])?;
    let cores = (0..digits).map(|k| {
        let [a, b] = [x, y]
            .map(|v| (k + v.order()).checked_sub(digits).map_or(&zero_digit, |k| &v.cores()[k]));
        let pairs = tenrail_core::kron(a, b)?;
        carry_core(&pairs, 2, if k + 1 < digits { 2 } else { 1 }, 2, 4, |pair, carry| {
            let sum = pair / 2 + pair % 2 + carry;
            (sum / 2, sum % 2, pair)
        })
    });
    cores.collect()
}

/// The Hankel tensor of this order with modes of size `2^d`, from a vector with the modes
/// `[m, 2, …, 2]`: `d` binary digits under a top digit with `m ≥ order`.
///
/// It equals the tensor of [`Layout::hankel`](crate::Layout::hankel) on the vector's leading
/// samples. Mode `k` of the train, of size `2^order`, joins digit `k` of every index. Its ranks are
/// at most `order` times the vector's.
pub fn hankel_tensor<T: Scalar>(vector: &Tt<T>, order: usize) -> Result<Tt<T>> {
    structured(vector, order, false)
}

/// As [`hankel_tensor`], for [`Layout::toeplitz`](crate::Layout::toeplitz).
pub fn toeplitz_tensor<T: Scalar>(vector: &Tt<T>, order: usize) -> Result<Tt<T>> {
    structured(vector, order, true)
}

/// The `n x n` matrix of `vector[i + j]`, for a vector of length `2n`.
pub fn hankel_matrix<T: Scalar>(vector: &Tt<T>) -> Result<TtMatrix<T>> {
    square(hankel_tensor(vector, 2)?)
}

/// The `n x n` matrix of `vector[n - 1 - i + j]`, for a vector of length `2n`.
pub fn toeplitz_matrix<T: Scalar>(vector: &Tt<T>) -> Result<TtMatrix<T>> {
    square(toeplitz_tensor(vector, 2)?)
}

/// The matrix of `vector[(i - j) mod n]`, which convolves circularly with the vector.
pub fn circulant_matrix<T: Scalar>(vector: &Tt<T>) -> Result<TtMatrix<T>> {
    check_binary("circulant matrix", &vector.shape())?;
    let cores = vector.cores().iter().enumerate().map(|(k, core)| {
        carry_core(core, 2, if k + 1 < vector.order() { 2 } else { 1 }, 4, 4, |pair, carry| {
            let (digit, column) = (pair / 2, pair % 2);
            let sum = digit + column + carry;
            (sum / 2, sum % 2 * 2 + column, digit)
        })
    });
    square(close(&[T::ONE; 2], cores.try_vec()?, vector.exponent())?)
}

fn structured<T: Scalar>(vector: &Tt<T>, order: usize, toeplitz: bool) -> Result<Tt<T>> {
    const OP: &str = "quantized structured tensor";
    let (shape, digits) = (vector.shape(), vector.order() - 1);
    ensure!((1..=30).contains(&order), invalid, OP, "the order {order} is not from 1 to 30");
    ensure!(
        digits > 0 && shape[0] >= order,
        shape,
        OP,
        "order {order} needs a vector with the modes [{order}, 2, …, 2], not {shape:?}"
    );
    check_binary(OP, &shape[1..])?;
    let (size, flipped) = (1 << order, if toeplitz { (1usize << order) - 2 } else { 0 });
    let cores = vector.cores()[1..].iter().enumerate().map(|(k, core)| {
        carry_core(
            core,
            order,
            if k + 1 < digits { order } else { 1 },
            size,
            size,
            |bits, carry| {
                let sum = (bits ^ flipped).count_ones() as usize + carry;
                (sum / 2, bits, sum % 2)
            },
        )
    });
    // The last carry is the vector's top digit.
    let top = &vector.cores()[0];
    close(&top.as_slice()[..order * top.shape()[2]], cores.try_vec()?, vector.exponent())
}

/// A core whose ranks are a carry and the ranks of `source`. For each of `cases` and each carry in,
/// `rule` gives the carry out, the new core's index, and the index of the slice to add there.
fn carry_core<T: Scalar>(
    source: &Tensor<T>,
    carries_out: usize,
    carries_in: usize,
    size: usize,
    cases: usize,
    rule: impl Fn(usize, usize) -> (usize, usize, usize),
) -> Result<Tensor<T>> {
    let (left, right) = (source.shape()[0], source.shape()[2]);
    let mut core = Tensor::zeros(&[carries_out * left, size, carries_in * right])?;
    for (case, carry) in (0..cases).flat_map(|case| (0..carries_in).map(move |c| (case, c))) {
        let (out, index, slice) = rule(case, carry);
        for (a, b) in (0..left).flat_map(|a| (0..right).map(move |b| (a, b))) {
            core[[out * left + a, index, carry * right + b]] += source[[a, slice, b]];
        }
    }
    Ok(core)
}

/// The train of `cores`, with the first one's left rank summed under `weights`.
fn close<T: Scalar>(weights: &[T], mut cores: Vec<Tensor<T>>, exponent: i64) -> Result<Tt<T>> {
    cores[0] = mode_product(&cores[0], 0, MatRef::new(weights, 1, weights.len())?)?;
    Tt::with_exponent(cores, exponent)
}

fn square<T: Scalar>(train: Tt<T>) -> Result<TtMatrix<T>> {
    let sides = vec![2; train.order()];
    TtMatrix::from_train(train, &sides, &sides)
}

/// The discrete Fourier transform `Σ x[t] exp(-2πi kt / n)`, rounded by `truncation`.
///
/// ```
/// # use tenrail_core::Truncation;
/// # use tenrail_formats::{Network, Tt};
/// # use tenrail_tensorize::quantized::{fourier, inverse_fourier};
/// let (ones, tight) = (Tt::<f64>::ones(&[2; 30])?, Truncation::tolerance(1e-12));
/// let spike = fourier(&ones, &tight)?.value;
/// assert!((spike.entry(&[0; 30])?.re / 2f64.powi(30) - 1.0).abs() < 1e-10);
/// assert!(inverse_fourier(&spike, &tight)?.value.relative_error(&ones.cast()?)? < 1e-10);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
pub fn fourier<T: Scalar>(x: &Tt<T>, truncation: &Truncation) -> Result<Fit<Tt<T::Complex>>> {
    transform(x, -1.0, 0)?.round(truncation)
}

/// The inverse of [`fourier`].
pub fn inverse_fourier<T: Scalar>(
    x: &Tt<T>,
    truncation: &Truncation,
) -> Result<Fit<Tt<T::Complex>>> {
    transform(x, 1.0, -(x.order() as i64))?.round(truncation)
}

fn transform<T: Scalar>(x: &Tt<T>, sign: f64, exponent: i64) -> Result<Tt<T::Complex>> {
    // Interpolating exp(2πi x) on [0, 1] at this many nodes is exact to double precision.
    const NODES: usize = 22;
    check_binary("Fourier transform", &x.shape())?;
    if dense::is_cheaper(x.order(), x.ranks().iter().map(|rank| NODES * rank)) {
        return dense::transform(x, sign, exponent);
    }
    let node = |k: usize| (1.0 - (PI * k as f64 / (NODES - 1) as f64).cos()) / 2.0;
    let lagrange = |k: usize, at: f64| -> f64 {
        (0..NODES).filter(|&m| m != k).map(|m| (at - node(m)) / (node(k) - node(m))).product()
    };
    // The rank index stands for the binary fraction that the later input digits make.
    let kernel = Tensor::<T::Complex>::from_fn(&[NODES, 2, 2, NODES], |i| {
        let (output, fraction) = (i[1] as f64, (i[2] as f64 + node(i[3])) / 2.0);
        (Complex64::cis(sign * 2.0 * PI * fraction * output) * lagrange(i[0], fraction)).cast()
    })?;
    let cores = x.cores().iter().enumerate().map(|(k, core)| {
        // After the last digit the fraction is 0, which is node 0.
        let nodes = if k + 1 < x.order() { NODES } else { 1 };
        let product = tenrail_core::contract(
            kernel.view().slice(3, 0..nodes)?,
            &[2],
            &core.map(T::cast),
            &[1],
        )?;
        product.permute(&[0, 3, 1, 2, 4])?.reshape(&[
            NODES * core.shape()[0],
            2,
            nodes * core.shape()[2],
        ])
    });
    close(&[Scalar::ONE; NODES], cores.try_vec()?, x.exponent() + exponent)?.reversed()
}

fn check_binary(operation: &'static str, shape: &[usize]) -> Result<()> {
    let binary = shape.iter().all(|&size| size == 2);
    ensure!(binary, shape, operation, "a quantized vector has modes of size 2, not {shape:?}");
    Ok(())
}
