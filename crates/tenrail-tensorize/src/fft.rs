//! The discrete Fourier transform of any length, in double precision, as NumPy defines it.

use std::cell::RefCell;

use rustfft::{FftDirection, FftPlanner};
use tenrail_core::{Complex64, Result, Scalar};
use tenrail_linalg::{memory, vector};

thread_local! {
    static PLANNER: RefCell<FftPlanner<f64>> = RefCell::new(FftPlanner::new());
}

/// The transform `X[k] = Σ x[t] exp(-2πi kt / len)` of `signal`, cut or padded with zeros to `len`.
pub fn forward<T: Scalar>(signal: &[T], len: usize) -> Result<Vec<Complex64>> {
    let mut values: Vec<Complex64> = memory::zeros("Fourier transform", &[len])?;
    values.iter_mut().zip(signal).for_each(|(value, x)| *value = x.cast());
    transform(&mut values, FftDirection::Forward);
    Ok(values)
}

/// The signal whose [`forward`] transform is `spectrum`.
pub fn inverse(mut spectrum: Vec<Complex64>) -> Vec<Complex64> {
    transform(&mut spectrum, FftDirection::Inverse);
    vector::scale_real(1.0 / spectrum.len() as f64, &mut spectrum);
    spectrum
}

/// A length of at least `len` that transforms quickly: a power of two, or three times one.
pub(crate) fn fast_len(len: usize) -> usize {
    len.next_power_of_two().min(3 * len.div_ceil(3).next_power_of_two())
}

fn transform(values: &mut [Complex64], direction: FftDirection) {
    if !values.is_empty() {
        PLANNER
            .with_borrow_mut(|planner| planner.plan_fft(values.len(), direction))
            .process(values);
    }
}
