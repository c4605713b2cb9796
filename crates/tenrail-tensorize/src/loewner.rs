//! Löwner matrices and tensors, whose rank is the degree of a sampled rational function (Antoulas
//! and Anderson, 1986; Debals, Van Barel and De Lathauwer, 2016).

use tenrail_core::{MatRef, Matrix, Result, Scalar, Tensor, ensure};
use tenrail_linalg::{solve_semidefinite, vector};

use crate::checks::{check_data, check_range};

const OP: &str = "Löwner tensor";

/// Distinct sample points, split into one group for each mode.
///
/// An entry of the tensor is the divided difference of the values at one point from each group:
/// `(f(x) - f(y)) / (x - y)` for a matrix.
///
/// ```
/// let points: Vec<f64> = (1..=8).map(f64::from).collect();
/// let values: Vec<f64> = points.iter().map(|x| 1.0 / x).collect();
/// let matrix = tenrail_tensorize::Loewner::interleaved(&points, 2)?.tensor(&values)?;
/// assert_eq!(tenrail_linalg::svd(matrix.matrix(1)?)?.numerical_rank(), 1);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Loewner {
    points: Vec<f64>,
    groups: Vec<Vec<usize>>,
}

impl Loewner {
    /// Deals the points out to `order` groups in turn, which conditions the tensor best.
    pub fn interleaved(points: &[f64], order: usize) -> Result<Self> {
        let len = points.len();
        ensure!(order <= len, shape, OP, "order {order} needs as many samples, not {len}");
        Self::new(points, (0..order).map(|first| (first..len).step_by(order).collect()).collect())
    }

    /// Splits the points into consecutive groups of the given sizes.
    pub fn blocks(points: &[f64], shape: &[usize]) -> Result<Self> {
        let (needed, len) =
            (shape.iter().fold(0usize, |sum, &n| sum.saturating_add(n)), points.len());
        ensure!(
            needed == len,
            shape,
            OP,
            "the shape {shape:?} needs a length of {needed}, not {len}"
        );
        let mut rest = 0..len;
        Self::new(points, shape.iter().map(|&size| rest.by_ref().take(size).collect()).collect())
    }

    fn new(points: &[f64], groups: Vec<Vec<usize>>) -> Result<Self> {
        check_data(OP, points)?;
        let filled = groups.len() >= 2 && groups.iter().all(|group| !group.is_empty());
        ensure!(filled, shape, OP, "it needs at least two modes, and a point for each");
        let mut order: Vec<usize> = (0..points.len()).collect();
        order.sort_by(|&a, &b| points[a].total_cmp(&points[b]));
        for pair in order.windows(2) {
            let (a, b) = (pair[0], pair[1]);
            ensure!(
                points[a] != points[b],
                invalid,
                OP,
                "points {a} and {b} coincide at {}",
                points[a]
            );
        }
        Ok(Self { points: points.to_vec(), groups })
    }

    /// The tensor's shape.
    pub fn shape(&self) -> Vec<usize> {
        self.groups.iter().map(Vec::len).collect()
    }

    /// The tensor of a function with these values at the points.
    pub fn tensor<T: Scalar>(&self, values: &[T]) -> Result<Tensor<T>> {
        self.stack(MatRef::new(values, 1, values.len())?)?.reshape(&self.shape())
    }

    /// The tensors of several functions, one in each row, stacked along a last mode.
    pub fn stack<T: Scalar>(&self, functions: MatRef<'_, T>) -> Result<Tensor<T>> {
        let (needed, len) = (self.points.len(), functions.cols());
        ensure!(needed == len, shape, OP, "the points need a length of {needed}, not {len}");
        let functions = functions.to_matrix()?;
        check_data(OP, &functions)?;
        let order = self.groups.len();
        let (mut at, mut table) = (vec![0.0; order], vec![T::ZERO; order]);
        let tensor = Tensor::from_fn(&[self.shape(), vec![functions.rows()]].concat(), |index| {
            for (k, group) in self.groups.iter().enumerate() {
                let sample = group[index[k]];
                (at[k], table[k]) = (self.points[sample], functions[(index[order], sample)]);
            }
            for span in 1..order {
                for k in 0..order - span {
                    table[k] = (table[k] - table[k + 1]).scale(1.0 / (at[k] - at[k + span]));
                }
            }
            table[0]
        })?;
        check_range(OP, tensor.as_slice())?;
        Ok(tensor)
    }

    /// The values whose Löwner matrix is nearest to `matrix`, in O(points³). A constant leaves no
    /// trace in the matrix, so they have mean zero.
    pub fn values<T: Scalar>(&self, matrix: MatRef<'_, T>) -> Result<Vec<T>> {
        tenrail_core::shape::check_same(OP, &self.shape(), &[matrix.rows(), matrix.cols()])?;
        matrix.check_finite(OP)?;
        let (matrix, len) = (matrix.to_matrix()?, self.points.len());
        // The normal equations are a graph Laplacian, here in units of the points' extent.
        let unit = vector::max_abs(&self.points);
        let (mut normal, mut right) = (Matrix::<T>::zeros(len, len)?, Matrix::<T>::zeros(len, 1)?);
        for (i, &a) in self.groups[0].iter().enumerate() {
            for (j, &b) in self.groups[1].iter().enumerate() {
                let weight = unit / (self.points[a] - self.points[b]);
                for (own, other, sign) in [(a, b, 1.0), (b, a, -1.0)] {
                    normal[(own, own)] += T::from_f64(weight * weight);
                    normal[(own, other)] -= T::from_f64(weight * weight);
                    right[(own, 0)] += matrix[(i, j)].scale(sign * weight * unit);
                }
            }
        }
        // Adding a constant to every entry holds the mean at zero.
        let pin = normal.trace().scale(1.0 / (len * len) as f64);
        Ok(solve_semidefinite(normal.map(|entry| entry + pin).view(), right.view())?.into_vec())
    }
}
