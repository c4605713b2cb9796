//! Pooling of values `(position, sample, channel)` over windows of positions.
//!
//! A product keeps a power of two for each channel while it grows, so a window of any length neither
//! overflows nor vanishes. Each sample's result is then scaled by the power of its largest channel.

use tenrail_core::{Result, Scalar, Tensor, ensure};
use tenrail_linalg::{pow2, vector};

use super::NAME;

/// The magnitudes within which a running product needs no scaling.
const SAFE: std::ops::Range<f64> = 1e-100..1e100;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reduction {
    Sum,
    Mean,
    Max,
    Product,
}

/// For each channel, the product of the factors that are not zero, and the count of those that are.
struct Products {
    mantissas: Vec<f64>,
    exponents: Vec<i64>,
    zeros: Vec<usize>,
    /// Whether no factor was zero and no exponent was needed.
    plain: bool,
}

impl Products {
    fn new(channels: usize) -> Self {
        let (exponents, zeros) = (vec![0; channels], vec![0; channels]);
        Self { mantissas: vec![1.0; channels], exponents, zeros, plain: true }
    }

    fn multiply<'a, T: Scalar>(&mut self, rows: impl Iterator<Item = &'a [T]> + Clone) {
        self.mantissas.fill(1.0);
        if !self.plain {
            self.exponents.fill(0);
            self.zeros.fill(0);
        }
        // Nearly always no product leaves the safe range, and this loop, which has no branch, is all.
        let mut outside = 0;
        for row in rows.clone() {
            for (mantissa, factor) in self.mantissas.iter_mut().zip(row) {
                *mantissa *= factor.re();
                outside += u64::from(!SAFE.contains(&mantissa.abs()));
            }
        }
        self.plain = outside == 0;
        if self.plain {
            return;
        }
        self.mantissas.fill(1.0);
        for row in rows {
            for (k, (mantissa, factor)) in self.mantissas.iter_mut().zip(row).enumerate() {
                let product = *mantissa * factor.re();
                if SAFE.contains(&product.abs()) {
                    *mantissa = product;
                    continue;
                }
                if *factor == T::ZERO {
                    self.zeros[k] += 1;
                } else {
                    let (own, new) = (pow2::exponent(*mantissa), pow2::exponent(factor.re()));
                    *mantissa = pow2::scale(*mantissa, -own) * pow2::scale(factor.re(), -new);
                    self.exponents[k] += own + new;
                }
            }
        }
    }

    /// The power of two of the largest product.
    fn exponent(&self) -> i64 {
        if self.plain {
            return pow2::exponent(vector::max_abs(&self.mantissas));
        }
        let alive = (0..self.zeros.len()).filter(|&k| self.zeros[k] == 0);
        alive.map(|k| self.exponents[k] + pow2::exponent(self.mantissas[k])).max().unwrap_or(0)
    }

    /// Makes each mantissa its product over `2^exponent`.
    fn divide(&mut self, exponent: i64) {
        if self.plain {
            return pow2::scale_slice(&mut self.mantissas, -exponent);
        }
        for (mantissa, own) in self.mantissas.iter_mut().zip(&self.exponents) {
            *mantissa = pow2::scale(*mantissa, own - exponent);
        }
    }
}

pub(super) fn forward<T: Scalar>(
    x: &Tensor<T>,
    how: Reduction,
    windows: &[Vec<usize>],
    exponents: &mut Vec<i64>,
) -> Result<Tensor<T>> {
    let within =
        |window: &Vec<usize>| !window.is_empty() && window.iter().all(|&p| p < x.shape()[0]);
    let sound = x.order() == 3 && !x.is_empty() && windows.iter().all(within);
    ensure!(sound, shape, NAME, "the pooling windows do not suit the shape {:?}", x.shape());
    let (samples, channels) = (x.shape()[1], x.shape()[2]);
    let mut result = Tensor::zeros(&[windows.len(), samples, channels])?;
    let (len, mut products) = (samples * channels, Products::new(channels));
    for (window, pooled) in windows.iter().zip(result.as_mut_slice().chunks_mut(len)) {
        let slices = || window.iter().map(|&p| &x.as_slice()[p * len..][..len]);
        match how {
            Reduction::Sum | Reduction::Mean => {
                slices().for_each(|slice| vector::axpy(share(how, window), slice, pooled));
            }
            Reduction::Max => {
                for (place, most) in pooled.iter_mut().enumerate() {
                    *most = x.as_slice()[winner(x, window, len, place)];
                }
            }
            Reduction::Product => {
                for (sample, row) in pooled.chunks_mut(channels).enumerate() {
                    products.multiply(slices().map(|slice| &slice[sample * channels..]));
                    let exponent = products.exponent();
                    products.divide(exponent);
                    exponents.push(exponent);
                    for ((y, &product), &zeros) in
                        row.iter_mut().zip(&products.mantissas).zip(&products.zeros)
                    {
                        *y = if zeros == 0 { T::from_f64(product) } else { T::ZERO };
                    }
                }
            }
        }
    }
    Ok(result)
}

pub(super) fn backward<T: Scalar>(
    x: &Tensor<T>,
    how: Reduction,
    windows: &[Vec<usize>],
    exponents: &[i64],
    gradient: &Tensor<T>,
) -> Result<Tensor<T>> {
    let (samples, channels) = (x.shape()[1], x.shape()[2]);
    let (len, mut products) = (samples * channels, Products::new(channels));
    let mut result = Tensor::zeros(x.shape())?;
    let (values, sums) = (x.as_slice(), result.as_mut_slice());
    for (w, (window, pooled)) in windows.iter().zip(gradient.as_slice().chunks(len)).enumerate() {
        match how {
            Reduction::Sum | Reduction::Mean => {
                for &p in window {
                    vector::axpy(share(how, window), pooled, &mut sums[p * len..][..len]);
                }
            }
            Reduction::Max => {
                for (place, &g) in pooled.iter().enumerate() {
                    sums[winner(x, window, len, place)] += g;
                }
            }
            Reduction::Product => {
                for (sample, row) in pooled.chunks(channels).enumerate() {
                    let starts = || window.iter().map(|&p| p * len + sample * channels);
                    products.multiply(starts().map(|start| &values[start..]));
                    products.divide(exponents[w * samples + sample]);
                    for start in starts() {
                        let factors = sums[start..].iter_mut().zip(&values[start..]);
                        if products.plain {
                            for (((sum, factor), product), g) in
                                factors.zip(&products.mantissas).zip(row)
                            {
                                *sum += T::from_f64(g.re() * (product / factor.re()));
                            }
                            continue;
                        }
                        let whole = products.mantissas.iter().zip(&products.zeros);
                        for (((sum, &factor), (&product, &zeros)), g) in factors.zip(whole).zip(row)
                        {
                            let others = match zeros {
                                0 => product / factor.re(),
                                1 if factor == T::ZERO => product,
                                _ => 0.0,
                            };
                            *sum += T::from_f64(g.re() * others);
                        }
                    }
                }
            }
        }
    }
    Ok(result)
}

fn share<T: Scalar>(how: Reduction, window: &[usize]) -> T {
    T::from_f64(if how == Reduction::Mean { 1.0 / window.len() as f64 } else { 1.0 })
}

/// Where the largest value of a window lies, for one sample and channel. NaN wins, so that it shows.
#[inline(always)]
fn winner<T: Scalar>(x: &Tensor<T>, window: &[usize], len: usize, place: usize) -> usize {
    let (values, mut best) = (x.as_slice(), window[0] * len + place);
    for &p in &window[1..] {
        let value = values[p * len + place].re();
        if value > values[best].re() || value.is_nan() {
            best = p * len + place;
        }
    }
    best
}
