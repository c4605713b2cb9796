//! Tensor powers of vectors, in an orthonormal basis of the tensors with their symmetry.

use tenrail_core::{MatRef, Matrix, Result, Scalar, Tensor, TryVec, ensure};

use crate::checks::{check_data, check_range};
use crate::monomials::Monomials;

const OP: &str = "symmetric powers";

/// The distinct entries of `x ⊗ … ⊗ x ⊗ conj(x) ⊗ … ⊗ conj(x)`, each times the root of the number
/// of its repeats, so that products of coordinates equal products of the tensors.
///
/// ```
/// use tenrail_core::MatRef;
///
/// let squares = tenrail_tensorize::SymmetricPowers::new(2, 2, 0)?;
/// let coordinates = squares.coordinates(MatRef::new(&[1.0f64, 3.0], 1, 2)?)?;
/// assert_eq!(squares.dimension(), 3);
/// assert!((squares.expand(coordinates.view())?[[0, 1, 0]] - 3.0).abs() < 1e-15);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug)]
pub struct SymmetricPowers {
    monomials: Monomials,
    width: usize,
    /// The root of each distinct entry's number of repeats.
    roots: Vec<f64>,
}

impl SymmetricPowers {
    /// Powers of vectors of length `width`, with at most 64 plain and conjugated modes together.
    pub fn new(width: usize, plain: usize, conjugated: usize) -> Result<Self> {
        let order = plain.saturating_add(conjugated);
        ensure!(
            width > 0 && (1..=64).contains(&order),
            invalid,
            OP,
            "there are none of length {width} and order {order}"
        );
        let monomials = Monomials::new(OP, width, &[plain, conjugated])?;
        let factorial = |n: usize| (1..=n).map(|k| k as f64).product::<f64>();
        let root = |m: usize| {
            let repeats: f64 = monomials.variables[m]
                .chunk_by(|a, b| a == b)
                .map(|run| factorial(run.len()))
                .product();
            (factorial(plain) * factorial(conjugated) / repeats).sqrt()
        };
        Ok(Self { roots: monomials.top().map(root).collect(), monomials, width })
    }

    /// The number of coordinates.
    pub fn dimension(&self) -> usize {
        self.roots.len()
    }

    /// The coordinates of the power of each row.
    pub fn coordinates<T: Scalar>(&self, vectors: MatRef<'_, T>) -> Result<Matrix<T>> {
        let (width, vectors) = (self.width, vectors.to_matrix()?);
        ensure!(
            vectors.cols() == width,
            shape,
            OP,
            "the vectors have length {}, not {width}",
            vectors.cols()
        );
        check_data(OP, &vectors)?;
        let top = &self.monomials.variables[self.monomials.top()];
        let coordinates = Matrix::from_fn(vectors.rows(), top.len(), |row, m| {
            let entry = |&v: &usize| {
                if v < width { vectors[(row, v)] } else { vectors[(row, v - width)].conj() }
            };
            top[m].iter().map(entry).fold(T::from_f64(self.roots[m]), |product, x| product * x)
        })?;
        check_range(OP, coordinates.as_slice())?;
        Ok(coordinates)
    }

    /// The dense tensor of each row of coordinates, stacked along a first mode.
    pub fn expand<T: Scalar>(&self, coordinates: MatRef<'_, T>) -> Result<Tensor<T>> {
        let (given, dimension) = (coordinates.cols(), self.dimension());
        ensure!(given == dimension, shape, OP, "there are {given} coordinates, not {dimension}");
        let coordinates = coordinates.to_matrix()?;
        let tensors = coordinates.row_iter().map(|row| {
            let mut values = vec![T::ZERO; self.monomials.top().start];
            values.extend(row.iter().zip(&self.roots).map(|(x, root)| x.scale(1.0 / root)));
            let tensor = self.monomials.expand(&values)?;
            let shape = [&[1], tensor.shape()].concat();
            tensor.reshape(&shape)
        });
        let tensors = tensors.try_vec()?;
        Tensor::concatenate(&tensors.iter().map(Tensor::view).collect::<Vec<_>>(), 0)
    }
}
