//! Convolution of quantized vectors that remember their length.

use tenrail_core::{Fit, Result, Scalar, Truncation, ensure, shape};
use tenrail_formats::{Folded, Folding, Network};

/// The length of the vector that a network stands for, if it is one in modes of size 2: a folded
/// vector, or a bare network, whose length is all of its entries.
pub fn vector_len<T: Scalar>(x: &Folded<T>) -> Option<usize> {
    let modes = x.network().tensor().shape();
    let is_vector = x
        .folding()
        .map_or(x.shape() == modes, |f| f.shape().len() == 1 && f.mode_order().is_none());
    (is_vector && modes.iter().all(|&size| size == 2)).then(|| shape::saturating_len(&x.shape()))
}

/// [`convolve`](super::convolve) for vectors of any length, whose padding does not count. The
/// result has the length `m + n - 1`, and no more digits than that needs.
///
/// ```
/// # use tenrail_core::Truncation;
/// # use tenrail_formats::{Folded, Tt};
/// let x = Folded::from(Tt::<f64>::ones(&[2; 3])?);
/// let triangle = tenrail_tensorize::quantized::convolve_vectors(&x, &x, &Truncation::exact())?.value;
/// assert_eq!(triangle.shape(), [15]);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
pub fn convolve_vectors<T: Scalar>(
    x: &Folded<T>,
    y: &Folded<T>,
    truncation: &Truncation,
) -> Result<Fit<Folded<T>>> {
    let lengths = [x, y].map(|v| vector_len(v).unwrap_or(0));
    ensure!(
        !lengths.contains(&0),
        shape,
        "convolve",
        "both networks must be vectors in modes of size 2"
    );
    let mut exact = super::exact_convolution(&*x.to_masked_tt()?, &*y.to_masked_tt()?)?;
    // A length beyond `usize` cannot be recorded, so that train stays bare.
    let folding =
        lengths[0].checked_add(lengths[1]).map(|sum| Folding::quantized(&[(sum - 1).max(2)]));
    let folding = folding
        .transpose()?
        .map(|f| Folding::new(&[lengths[0] + lengths[1] - 1], &f.modes()))
        .transpose()?;
    while folding.as_ref().is_some_and(|folding| folding.modes().len() < exact.order()) {
        exact = exact.select(0, 0)?;
    }
    let mut fit = exact.round(truncation)?.try_map(|train| Folded::new(train, folding))?;
    if fit.value.is_padded() {
        let (norm, error) =
            (exact.scaled_norm()?, fit.value.to_masked_tt()?.relative_error(&exact)?);
        fit.report.remeasure(error, truncation.allowed_relative(norm.mantissa(), norm.exponent()));
    }
    Ok(fit)
}
