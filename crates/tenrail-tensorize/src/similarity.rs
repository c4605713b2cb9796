//! Symmetric tensors of the similarity or divergence among several points at once. Each distinct
//! entry is computed once.

use tenrail_core::{Matrix, Result, Scalar, Tensor, TensorView, TryVec, ensure};
use tenrail_linalg::{memory, qr, vector};

use crate::checks::{check_data, check_range};
use crate::monomials::Monomials;

const OP: &str = "similarity tensor";

/// A measure of how alike several points are.
///
/// ```
/// use tenrail_core::Tensor;
/// use tenrail_tensorize::Similarity;
///
/// let corners = Tensor::from_vec(&[3, 2], vec![0.0, 0.0, 3.0, 0.0, 0.0, 4.0])?;
/// let areas = Similarity::Volume.tensor(&corners, 3)?;
/// assert!((areas[[2, 0, 1]] - 6.0).abs() < 1e-12);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Similarity {
    /// The root of the sum of the squared distances between all pairs.
    Distance,
    /// `exp(-d² / (2 width²))` of that distance `d`, with the given width.
    Gaussian(f64),
    /// The volume of the simplex that the points span: a length, an area, and so on.
    Volume,
    /// The Jensen-Shannon divergence (Lin, 1991), in nats, of nonnegative points scaled to sum to 1.
    JensenShannon,
}

impl Similarity {
    /// The tensor whose entry measures the `order` points that its indices name.
    ///
    /// `points` is `(points, coordinates)`. With a third mode, such as trials or time, the result
    /// gets that as its last mode.
    pub fn tensor<'a, T: Scalar>(
        self,
        points: impl Into<TensorView<'a, T>>,
        order: usize,
    ) -> Result<Tensor<f64>> {
        let points = points.into();
        check_data(OP, &points)?;
        ensure!(order >= 2, invalid, OP, "the order is {order}, but must be at least 2");
        if let &[count, _, trials] = points.shape() {
            let slices = (0..trials).map(|trial| {
                self.tensor(points.select(2, trial)?, order)?
                    .reshape(&[vec![count; order], vec![1]].concat())
            });
            let slices = slices.try_vec()?;
            return Tensor::concatenate(
                &slices.iter().map(Tensor::view).collect::<Vec<_>>(),
                order,
            );
        }
        ensure!(
            points.order() == 2,
            shape,
            OP,
            "the points have the shape {:?}, not 2 or 3 modes",
            points.shape()
        );
        let points = points.to_tensor()?.into_matrix(1)?.map(T::cast::<tenrail_core::Complex64>);
        let rows: Vec<_> = points.row_iter().collect();
        match self {
            Self::Gaussian(width) => {
                ensure!(width > 0.0, invalid, OP, "the width {width} is not positive")
            }
            Self::JensenShannon => {
                for (i, row) in rows.iter().enumerate() {
                    let valid = row.iter().all(|p| p.re >= 0.0 && p.im == 0.0)
                        && row.iter().any(|p| p.re > 0.0);
                    ensure!(
                        valid,
                        invalid,
                        OP,
                        "point {i} is not a distribution: it is zero, or has a negative or complex entry"
                    );
                }
            }
            Self::Distance | Self::Volume => {}
        }
        symmetric_tensor(rows.len(), order, |index| {
            self.measure(&index.iter().map(|&i| rows[i]).collect::<Vec<_>>())
        })
    }

    fn measure<T: Scalar>(self, points: &[&[T]]) -> Result<f64> {
        let (count, dimension) = (points.len(), points[0].len());
        let distance = || {
            let pairs = (0..count).flat_map(|a| (0..a).map(move |b| (points[a], points[b])));
            let differences = pairs.flat_map(|(a, b)| a.iter().zip(b).map(|(&x, &y)| x - y));
            vector::norm(&differences.collect::<Vec<_>>())
        };
        Ok(match self {
            Self::Distance => distance(),
            Self::Gaussian(width) => (-0.5 * (distance() / width).powi(2)).exp(),
            Self::Volume if count - 1 > dimension => 0.0,
            Self::Volume => {
                let edges =
                    Matrix::from_fn(dimension, count - 1, |i, j| points[j + 1][i] - points[0][i])?;
                let r = qr(edges.view())?.r;
                (0..count - 1).map(|k| r[(k, k)].re() / (k + 1) as f64).product()
            }
            Self::JensenShannon => {
                let totals: Vec<f64> =
                    points.iter().map(|p| p.iter().map(|x| x.re()).sum()).collect();
                let terms = (0..dimension).map(|i| {
                    let shares = points.iter().zip(&totals).map(|(p, total)| p[i].re() / total);
                    let mean = shares.clone().sum::<f64>() / count as f64;
                    shares.filter(|&p| p > 0.0).map(|p| p * (p / mean).ln()).sum::<f64>()
                });
                (terms.sum::<f64>() / count as f64).max(0.0)
            }
        })
    }
}

/// The symmetric tensor of any measure, which is called once for each ascending list of indices.
/// The order is at most 64.
pub fn symmetric_tensor<T: Scalar>(
    size: usize,
    order: usize,
    mut measure: impl FnMut(&[usize]) -> Result<T>,
) -> Result<Tensor<T>> {
    ensure!(
        size > 0 && (1..=64).contains(&order),
        invalid,
        OP,
        "there is none of size {size} and order {order}"
    );
    memory::ensure_fits::<T>(OP, memory::checked_len(OP, &vec![size; order])?)?;
    let monomials = Monomials::new(OP, size, &[order])?;
    let mut values = vec![T::ZERO; monomials.len()];
    for m in monomials.top() {
        values[m] = measure(&monomials.variables[m])?;
    }
    check_range(OP, &values)?;
    monomials.expand(&values)
}
