//! A signal as a sum of geometric sequences, which is a CP decomposition of each of its Hankel,
//! Toeplitz and folded tensors at once.
//!
//! The nodes come from the shift invariance of the Hankel matrix's column space (ESPRIT: Roy and
//! Kailath, 1989; for damped signals Kung, Arun and Bhaskar Rao, 1983).

use std::f64::consts::TAU;

use tenrail_core::{
    Complex64, Control, Fit, MatRef, Matrix, Report, Result, Scalar, Tensor, TryVec, ensure,
};
use tenrail_formats::Cp;
use tenrail_linalg::{eig, least_squares};

use crate::checks::{check_data, check_range};
use crate::fft;
use crate::layout::Layout;
use crate::structured::{hankel_svd, hankel_svd_with};

const OP: &str = "Vandermonde decomposition";

/// [`Vandermonde::decompose`] looks for at most this many nodes before it takes the Fourier ones.
const MAX_NODES: usize = 256;

/// The sequence `y[t] = Σ weights[r] nodes[r]^t`.
#[derive(Debug, Clone, PartialEq)]
pub struct Vandermonde {
    nodes: Vec<Complex64>,
    weights: Vec<Complex64>,
}

impl Vandermonde {
    /// A decomposition within a relative `tolerance`, with the fewest nodes that are found.
    ///
    /// Where no short one exists, as for noise or for `y[t] = t`, the nodes are the roots of unity,
    /// one for each sample, and the report says so.
    ///
    /// ```
    /// let signal: Vec<f64> = (0..20).map(|t| 0.9f64.powi(t) + (0.5 * t as f64).cos()).collect();
    /// let fit = tenrail_tensorize::Vandermonde::decompose(&signal, 1e-10)?;
    /// assert_eq!(fit.value.nodes().len(), 3);
    /// # Ok::<(), tenrail_core::Error>(())
    /// ```
    pub fn decompose<T: Scalar>(signal: &[T], tolerance: f64) -> Result<Fit<Self>> {
        check_data(OP, signal)?;
        ensure!(tolerance > 0.0, invalid, OP, "the tolerance {tolerance} is not positive");
        let len = signal.len();
        let (most, mut count) = ((len / 2).min(MAX_NODES), 0);
        while count < most {
            let tried = count;
            count = (2 * count).max(8).min(most);
            let space = hankel_svd(signal, len / 2 + 1, count)?;
            let rank = space.values.iter().filter(|&&s| s > tolerance * space.values[0]).count();
            // A longer window weighs the samples otherwise, so a few more nodes may be needed.
            for rank in rank.max(tried + 1)..=(rank + 2).min(count) {
                let fit = Self::with_weights(signal, shifts(space.u.view().col_range(0..rank)?)?)?;
                if fit.report.error <= tolerance {
                    return Ok(fit);
                }
            }
        }
        let nodes = (0..len).map(|k| Complex64::cis(TAU * k as f64 / len as f64)).collect();
        let weights: Vec<_> = fft::forward(signal, len)?.iter().map(|w| w / len as f64).collect();
        check_range(OP, &weights)?;
        let report = Report::truncated(len as f64 * f64::EPSILON, Some(tolerance), false);
        let note = "no short decomposition was found, so the nodes are the roots of unity";
        Ok(Fit::new(Self { nodes, weights }, report.with_bound(true).with_note(note)))
    }

    /// `count` nodes by ESPRIT on a Hankel matrix of `rows` rows, with least-squares weights.
    pub fn estimate<T: Scalar>(signal: &[T], count: usize, rows: usize) -> Result<Fit<Self>> {
        Self::with_weights(signal, Self::nodes_of(signal, count, rows, &Control::new())?)
    }

    /// The nodes of [`estimate`](Self::estimate) alone, which `control` can cancel.
    #[doc(hidden)]
    pub fn nodes_of<T: Scalar>(
        signal: &[T],
        count: usize,
        rows: usize,
        control: &Control,
    ) -> Result<Vec<Complex64>> {
        let (len, needed) = (signal.len(), count.saturating_mul(2));
        ensure!(len >= needed, shape, OP, "{count} nodes need {needed} samples, not {len}");
        ensure!(rows > count, invalid, OP, "{count} nodes need more than {rows} rows");
        shifts(hankel_svd_with(signal, rows, count, control)?.u.view())
    }

    /// The sequence with these nodes that is nearest to `signal`.
    #[doc(hidden)]
    pub fn with_weights<T: Scalar>(signal: &[T], nodes: Vec<Complex64>) -> Result<Fit<Self>> {
        let len = signal.len();
        // A growing sequence is measured from its end, so that no column overflows.
        let origin = |node: Complex64| if node.norm() > 1.0 { (len - 1) as f64 } else { 0.0 };
        let basis =
            Matrix::from_fn(len, nodes.len(), |t, r| power(nodes[r], t as f64 - origin(nodes[r])))?;
        let data = Matrix::from_fn(len, 1, |t, _| signal[t].cast())?;
        let scaled = least_squares(basis.view(), data.view())?;
        let error = Tensor::from(basis.matmul(scaled.view())?).relative_error(&data)?;
        let weights = nodes.iter().zip(scaled.as_slice()).map(|(&z, w)| w * power(z, -origin(z)));
        let weights = weights.collect();
        Ok(Fit::new(Self { nodes, weights }, Report::truncated(error, None, false)))
    }

    /// The ratios of the sequences.
    pub fn nodes(&self) -> &[Complex64] {
        &self.nodes
    }

    /// Their first terms.
    pub fn weights(&self) -> &[Complex64] {
        &self.weights
    }

    /// The sequence's tensor in CP form, with a term for each node. A cubical Hankel tensor gets
    /// the same Vandermonde matrix for every factor.
    pub fn to_cp(&self, layout: &Layout) -> Result<Cp<Complex64>> {
        let factors = layout.axes.iter().map(|axis| {
            Matrix::from_fn(axis.size, self.nodes.len(), |i, r| {
                power(self.nodes[r], axis.offset(i))
            })
        });
        Cp::new(self.weights.clone(), factors.try_vec()?)
    }
}

/// The eigenvalues of the map that moves the rows of a shift-invariant `space` on by one.
fn shifts<T: Scalar>(space: MatRef<'_, T>) -> Result<Vec<Complex64>> {
    let rows = space.rows();
    let shift = least_squares(space.row_range(0..rows - 1)?, space.row_range(1..rows)?)?;
    Ok(eig(shift.view())?.values)
}

fn power(node: Complex64, exponent: f64) -> Complex64 {
    Complex64::from_polar(node.norm().powf(exponent), node.arg() * exponent)
}
