//! The polynomial features of a batch of samples: the modes of `tenrail_tensorize::features`, each as a
//! matrix with a row for each sample.

use tenrail_core::iterate::{at_least_one, positive};
use tenrail_core::{Result, ensure, stored};
use tenrail_linalg::{memory, vector};

use crate::dense::{Mat, View, beside, center, check_parts, column, ones, row_kron, shift_rows};

const KIND: &str = "polynomial features";

/// The highest degree. Beyond it, the powers of almost any input overflow or vanish.
pub(super) const HIGHEST_DEGREE: usize = 1024;

/// How a flat sample is shifted, scaled, cut into input vectors and raised to powers.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct FeatureMap {
    lengths: Vec<usize>,
    degree: usize,
    /// Whether an input has `degree` modes `[1, x]`, rather than one `[1, x, x ⊗ x, …]`.
    quantized: bool,
    offsets: Vec<f64>,
    scales: Vec<f64>,
}

impl FeatureMap {
    /// With a `spread`, each entry is standardized, and each input vector then scaled to that norm.
    pub(super) fn new(
        rows: View<'_>,
        lengths: Vec<usize>,
        (degree, quantized): (usize, bool),
        spread: Option<f64>,
    ) -> Result<Self> {
        let (offsets, scales) = (vec![0.0; rows.cols()], vec![1.0; rows.cols()]);
        let mut map = Self { lengths, degree, quantized, offsets, scales }.checked()?;
        if let Some(spread) = spread {
            positive(KIND, "the spread", spread)?;
            let mut rows = rows.to_matrix()?;
            map.offsets = center(&mut rows);
            let lengths =
                map.lengths.iter().flat_map(|&length| std::iter::repeat_n(length, length));
            for (j, (scale, length)) in map.scales.iter_mut().zip(lengths).enumerate() {
                let size =
                    vector::norm(&column(&rows, j)) * (length as f64 / rows.rows() as f64).sqrt();
                *scale = if size.is_normal() { spread / size } else { 0.0 };
            }
        }
        Ok(map)
    }

    fn checked(self) -> Result<Self> {
        let (entries, degree) = (self.entries(), self.degree);
        at_least_one(KIND, "the degree", degree)?;
        ensure!(
            degree <= HIGHEST_DEGREE,
            invalid,
            KIND,
            "the degree is {degree}, but can be at most {HIGHEST_DEGREE}"
        );
        self.lengths
            .iter()
            .try_for_each(|&length| at_least_one(KIND, "an input's length", length))?;
        let total = self.lengths.iter().fold(0usize, |total, &length| total.saturating_add(length));
        ensure!(
            total == entries,
            shape,
            KIND,
            "the inputs' lengths add up to {total}, but a sample has {entries} entries"
        );
        check_parts(KIND, self.scales.len() == entries, &[&self.offsets, &self.scales])?;
        Ok(self)
    }

    /// The entries of a sample.
    pub(crate) fn entries(&self) -> usize {
        self.offsets.len()
    }

    /// The size of each mode.
    pub(crate) fn sizes(&self) -> Result<Vec<usize>> {
        let (repeats, degree) = self.layout();
        let mut sizes = memory::with_capacity(KIND, repeats * self.lengths.len())?;
        for &length in &self.lengths {
            let size =
                (0..degree).fold(1usize, |size, _| size.saturating_mul(length).saturating_add(1));
            sizes.extend(std::iter::repeat_n(size, repeats));
        }
        Ok(sizes)
    }

    /// The modes of an input, and the degree of each.
    fn layout(&self) -> (usize, usize) {
        if self.quantized { (self.degree, 1) } else { (1, self.degree) }
    }

    /// The shifted and scaled samples.
    pub(super) fn standardized(&self, rows: View<'_>) -> Result<Mat> {
        let mut rows = rows.to_matrix()?;
        shift_rows(&mut rows, -1.0, &self.offsets);
        rows.scale_cols(&self.scales);
        Ok(rows)
    }

    pub(crate) fn modes(&self, rows: View<'_>) -> Result<Vec<Mat>> {
        let width = self.sizes()?.into_iter().fold(0usize, usize::saturating_add);
        memory::ensure_fits::<f64>(KIND, width.saturating_mul(rows.rows()))?;
        let ((repeats, degree), rows) = (self.layout(), self.standardized(rows)?);
        let (mut modes, mut first) = (Vec::new(), 0);
        for &length in &self.lengths {
            let input = rows.view().col_range(first..first + length)?.to_matrix()?;
            let mut powers = vec![ones(rows.rows(), 1)?];
            for k in 0..degree {
                powers.push(row_kron(&powers[k], &input)?);
            }
            modes.extend(std::iter::repeat_n(
                crate::dense::finite_rows(KIND, beside(&powers)?)?,
                repeats,
            ));
            first += length;
        }
        Ok(modes)
    }
}

stored!(FeatureMap, KIND, {
    "lengths": lengths, "degree": degree, "quantized": quantized, "offsets": offsets,
    "scales": scales,
} => Self::checked);
