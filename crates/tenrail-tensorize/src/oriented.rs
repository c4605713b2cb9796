//! Tensors of an image's content at several scales and orientations.
//!
//! Each band is a product in the Fourier domain, and costs `O(N log N)` for `N` pixels. No band is
//! subsampled, so that all of them stack, and the image counts as periodic.

use std::f64::consts::{FRAC_PI_2, PI};

use tenrail_core::{Complex64, MatRef, Matrix, Result, Scalar, Tensor, ensure};

use crate::checks::{check_data, check_range};
use crate::fft;

const OPERATION: &str = "oriented transform";

/// The shape of a band about its central frequency.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum OrientedFilter {
    /// A Gaussian whose deviation is a third of that frequency (Daugman, 1985). The coefficients are
    /// complex, and a plane wave at the centre comes out unchanged.
    Gabor,
    /// An octave's ring, times a power of the angle's cosine (Simoncelli and Freeman, 1995). The band of
    /// any other angle is a combination of those that are given.
    Steerable,
    /// An octave's square frame, cut into wedges of equal ranges of slope: contourlets in their
    /// nonsubsampled form, with windows in place of filters (Do and Vetterli, 2005; Lu and Do, 2006).
    Contourlet,
}

/// Turns an image into a tensor `(scale, orientation, row, column)`.
///
/// Scale `s` is centred on `2^-(s + 2)` cycles a pixel. Orientation 0 answers to waves along a row, and
/// the others turn from there towards waves along a column, over half a turn. Steerable and contourlet
/// bands are real for a real image, and between the first and the last centre they keep its energy.
///
/// ```
/// use tenrail_core::Matrix;
/// use tenrail_tensorize::{Oriented, OrientedFilter};
///
/// let stripes = Matrix::from_fn(16, 16, |row, _| (std::f64::consts::TAU * row as f64 / 8.0).sin())?;
/// let bands = Oriented::new(OrientedFilter::Contourlet, 2, 4).transform(stripes.view())?;
/// assert!((bands.view().select(0, 1)?.select(0, 2)?.norm()? - stripes.norm()).abs() < 1e-12);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone, Copy)]
#[must_use]
pub struct Oriented {
    filter: OrientedFilter,
    scales: usize,
    orientations: usize,
}

impl Oriented {
    /// A bank of so many octaves, up to 30, and orientations, from 2 to 256.
    pub fn new(filter: OrientedFilter, scales: usize, orientations: usize) -> Self {
        Self { filter, scales, orientations }
    }

    /// The coefficients of every band at every pixel.
    pub fn transform<T: Scalar>(&self, image: MatRef<'_, T>) -> Result<Tensor<T::Complex>> {
        let (scales, count, (rows, cols)) = (self.scales, self.orientations, image.shape());
        ensure!(
            (1..=30).contains(&scales) && (2..=256).contains(&count),
            invalid,
            OPERATION,
            "there are {scales} scales and {count} orientations, but 1 to 30 and 2 to 256 are needed"
        );
        let image = image.to_matrix()?;
        check_data(OPERATION, &image)?;
        let mut bands = Tensor::<T::Complex>::zeros(&[scales, count, rows, cols])?;
        let spectrum = both_ways(image.map(Scalar::cast), |line| fft::forward(line, line.len()))?;
        let frequency = |k: usize, len: usize| k as f64 / len as f64 - f64::from(2 * k >= len);
        for (k, band) in bands.as_mut_slice().chunks_mut(rows * cols).enumerate() {
            let centre = 0.5f64.powi((k / count) as i32 + 2);
            let filtered = Matrix::from_fn(rows, cols, |i, j| {
                let place = [frequency(j, cols) / centre, frequency(i, rows) / centre];
                spectrum[(i, j)] * self.gain(place, k % count)
            })?;
            let values = both_ways(filtered, |line| Ok(fft::inverse(line.to_vec())))?;
            band.iter_mut().zip(values.as_slice()).for_each(|(to, from)| *to = from.cast());
        }
        check_range(OPERATION, bands.as_slice())?;
        Ok(bands)
    }

    /// A band's gain at a frequency along a row and along a column, both in units of the band's centre.
    fn gain(&self, [x, y]: [f64; 2], orientation: usize) -> Complex64 {
        let count = self.orientations as f64;
        let (sin, cos) = (PI * orientation as f64 / count).sin_cos();
        // The squares of neighbouring windows, a unit apart, add up to 1.
        let window =
            |offset: f64| if offset.abs() < 1.0 { (FRAC_PI_2 * offset).cos() } else { 0.0 };
        match self.filter {
            OrientedFilter::Gabor => (-4.5 * ((x - cos).powi(2) + (y - sin).powi(2))).exp().into(),
            _ if x == 0.0 && y == 0.0 => Complex64::ZERO,
            OrientedFilter::Steerable => {
                let (radius, power) = (x.hypot(y), self.orientations as i32 - 1);
                // The mean of that cosine's squared power over the orientations, at any angle.
                let mean: f64 = (1..=power).map(|k| 1.0 - 0.5 / f64::from(k)).product();
                let turned = Complex64::new(0.0, -(x * cos + y * sin) / radius).powi(power);
                turned * (window(radius.log2()) / (count * mean).sqrt())
            }
            OrientedFilter::Contourlet => {
                // The way along half the square's edge, from 0 to 4.
                let along = if x.abs() >= y.abs() { y / x } else { 2.0 - x / y };
                let offset = along * count / 4.0 - orientation as f64;
                let offset = offset - count * (offset / count).round();
                (window(x.abs().max(y.abs()).log2()) * window(offset)).into()
            }
        }
    }
}

/// `transform` of each row, and then of each column.
fn both_ways(
    mut values: Matrix<Complex64>,
    transform: impl Fn(&[Complex64]) -> Result<Vec<Complex64>>,
) -> Result<Matrix<Complex64>> {
    for _ in 0..2 {
        for row in values.rows_mut() {
            let transformed = transform(row)?;
            row.copy_from_slice(&transformed);
        }
        values = values.transpose().to_matrix()?;
    }
    Ok(values)
}
