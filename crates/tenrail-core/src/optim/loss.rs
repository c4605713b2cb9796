//! Losses of one prediction `f` of a target `y`, each with its derivative in `f`, and their links.

/// `(f - y)²`.
#[inline]
pub fn squared(f: f64, y: f64) -> (f64, f64) {
    ((f - y) * (f - y), 2.0 * (f - y))
}

/// The cross-entropy of the logit `f` and the probability `y`.
#[inline]
pub fn logistic(f: f64, y: f64) -> (f64, f64) {
    (softplus(f) - y * f, sigmoid(f) - y)
}

/// `max(0, 1 - y f)`, for `y = ±1`.
#[inline]
pub fn hinge(f: f64, y: f64) -> (f64, f64) {
    if y * f < 1.0 { (1.0 - y * f, -y) } else { (0.0, 0.0) }
}

/// `max(0, |f - y| - tube)`.
#[inline]
pub fn insensitive(f: f64, y: f64, tube: f64) -> (f64, f64) {
    if (f - y).abs() > tube { ((f - y).abs() - tube, (f - y).signum()) } else { (0.0, 0.0) }
}

/// `1 / (1 + exp(-x))`.
#[inline]
pub fn sigmoid(x: f64) -> f64 {
    1.0 / (1.0 + (-x).exp())
}

/// `log(1 + exp(x))`, without overflow.
#[inline]
pub fn softplus(x: f64) -> f64 {
    x.max(0.0) + (-x.abs()).exp().ln_1p()
}

/// `ln Σ exp(x)`, without overflow.
pub fn log_sum_exp(values: &[f64]) -> f64 {
    let largest = values.iter().copied().fold(f64::MIN, f64::max);
    largest + values.iter().map(|v| (v - largest).exp()).sum::<f64>().ln()
}

/// Turns scores into probabilities, and returns the logarithm of the sum of their exponentials.
pub fn softmax(row: &mut [f64]) -> f64 {
    let top = row.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    row.iter_mut().for_each(|f| *f = (*f - top).exp());
    let sum: f64 = row.iter().sum();
    row.iter_mut().for_each(|p| *p /= sum);
    top + sum.ln()
}
