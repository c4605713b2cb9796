//! Polynomial, vector-variate and Volterra features as trains of rank one.
//!
//! A model that is polynomial in its inputs is the product of a weight tensor with such a train,
//! so weights of low rank make it cheap at any number of inputs.
//!
//! ```
//! use tenrail_formats::Tt;
//! use tenrail_tensorize::features;
//!
//! // All weights 1: (1 + 2 + 4) (1 + 3 + 9).
//! let y = Tt::ones(&[3, 3])?.dot(&features::polynomial(&[2.0, 3.0], 2)?)?;
//! assert!((y - 91.0f64).abs() < 1e-12);
//! # Ok::<(), tenrail_core::Error>(())
//! ```

use tenrail_core::{MatRef, Matrix, Result, Scalar, Tensor, TryVec, ensure};
use tenrail_formats::Tt;
use tenrail_linalg::{memory, pow2};

use crate::checks::{check_data, check_range};
use crate::monomials::Monomials;

const OP: &str = "features";

/// A mode `[1, x, …, x^degree]` for each input. Degree 1 gives the multilinear model.
///
/// ```
/// use tenrail_formats::Network;
/// use tenrail_tensorize::features;
///
/// let powers = features::polynomial(&[2.0f64, 3.0], 2)?.to_dense()?;
/// assert!((powers[[2, 1]] - 12.0).abs() < 1e-12);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
pub fn polynomial<T: Scalar>(inputs: &[T], degree: usize) -> Result<Tt<T>> {
    vector_variate(&inputs.chunks(1).collect::<Vec<_>>(), degree)
}

/// `degree` modes `[1, x]` for each input: the monomials of [`polynomial`], in modes of size 2.
pub fn quantized_polynomial<T: Scalar>(inputs: &[T], degree: usize) -> Result<Tt<T>> {
    quantized_vector_variate(&inputs.chunks(1).collect::<Vec<_>>(), degree)
}

/// A mode `[1, x, x ⊗ x, …]`, up to `degree` factors, for each input vector.
pub fn vector_variate<T: Scalar>(inputs: &[&[T]], degree: usize) -> Result<Tt<T>> {
    let modes = inputs.iter().map(|&input| {
        check_data(OP, input)?;
        let (width, powers) = (input.len() as f64, degree as f64 + 1.0);
        let len = if width > 1.0 { (width.powf(powers) - 1.0) / (width - 1.0) } else { powers };
        let mut mode = memory::with_capacity(OP, len as usize)?;
        mode.push(T::ONE);
        let mut last = 0..1;
        for _ in 0..degree {
            for k in last.clone() {
                let lower = mode[k];
                mode.extend(input.iter().map(|&x| lower * x));
            }
            last = last.end..mode.len();
        }
        check_range(OP, &mode)?;
        Ok(mode)
    });
    rank_one(modes.try_vec()?, 1)
}

/// `degree` modes `[1, x]` for each input vector.
pub fn quantized_vector_variate<T: Scalar>(inputs: &[&[T]], degree: usize) -> Result<Tt<T>> {
    inputs.iter().try_for_each(|&input| check_data(OP, input))?;
    rank_one(inputs.iter().map(|input| [&[T::ONE], *input].concat()).collect(), degree)
}

/// `order` modes `[1, s[t], s[t - 1], …]` with `memory` samples, zero before the start. One weight
/// tensor then holds the Volterra kernels of all orders (Batselier, Chen and Wong, 2017).
pub fn volterra<T: Scalar>(signal: &[T], t: usize, memory: usize, order: usize) -> Result<Tt<T>> {
    tenrail_core::shape::check_index(OP, &[t], &[signal.len()])?;
    let mut recent = memory::zeros(OP, &[memory])?;
    recent.iter_mut().zip(signal[..=t].iter().rev()).for_each(|(slot, &x)| *slot = x);
    quantized_vector_variate(&[&recent], order)
}

/// The distinct products of 1 to `order` entries of each row, each times the number of its
/// arrangements. Symmetric Volterra kernels are linear in these.
///
/// The columns go by degree, and then by their ascending indices.
pub fn volterra_terms<T: Scalar>(samples: MatRef<'_, T>, order: usize) -> Result<Matrix<T>> {
    ensure!(order > 0, invalid, OP, "the order must be at least 1");
    let samples = samples.to_matrix()?;
    check_data(OP, &samples)?;
    let monomials = Monomials::new(OP, samples.cols(), &[order])?;
    let mut terms = Matrix::zeros(samples.rows(), monomials.len() - 1)?;
    for (row, sample) in terms.rows_mut().zip(samples.row_iter()) {
        for (m, variables) in monomials.variables.iter().enumerate().skip(1) {
            let last = variables[variables.len() - 1];
            let repeats = variables.iter().rev().take_while(|&&v| v == last).count();
            let lower = monomials.parents[m].checked_sub(1).map_or(T::ONE, |parent| row[parent]);
            row[m - 1] = (lower * sample[last]).scale(variables.len() as f64 / repeats as f64);
        }
    }
    check_range(OP, terms.as_slice())?;
    Ok(terms)
}

/// The response to `signal` of one homogeneous Volterra kernel, whose indices are delays. Each core
/// is convolved with the signal, so the kernel is never expanded. Convert a CP kernel to a train.
pub fn volterra_response<T: Scalar>(kernel: &Tt<T>, signal: &[T]) -> Result<Vec<T>> {
    check_data(OP, signal)?;
    let len = signal.len();
    let mut state = vec![T::ONE; len];
    for core in kernel.cores() {
        let mut next: Vec<T> = memory::zeros(OP, &[core.shape()[2], len])?;
        for (right, row) in next.chunks_exact_mut(len).enumerate() {
            for (left, before) in state.chunks_exact(len).enumerate() {
                let taps: Vec<T> =
                    (0..core.shape()[1]).map(|delay| core[[left, delay, right]]).collect();
                let filtered = crate::convolution::full(signal, &taps, 1)?;
                row.iter_mut().zip(before).zip(filtered).for_each(|((y, &a), b)| *y += a * b);
            }
        }
        state = next;
    }
    pow2::scale_slice(&mut state, kernel.exponent());
    check_range(OP, &state)?;
    Ok(state)
}

fn rank_one<T: Scalar>(modes: Vec<Vec<T>>, repeats: usize) -> Result<Tt<T>> {
    ensure!(
        !modes.is_empty() && repeats > 0,
        invalid,
        OP,
        "there must be an input, and a degree of at least 1"
    );
    let each: usize = modes.iter().map(|mode| mode.len() + 16).sum();
    memory::ensure_fits::<T>(OP, each.saturating_mul(repeats))?;
    let repeated = modes.into_iter().flat_map(|mode| std::iter::repeat_n(mode, repeats));
    Tt::new(repeated.map(|mode| Tensor::from_vec(&[1, mode.len(), 1], mode)).try_vec()?)
}
