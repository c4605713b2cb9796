//! True norms of sums of operator-times-train products, which are never formed.
//!
//! A sweep keeps the triangular factor of all the terms side by side. Unlike expanded inner
//! products, which lose half the digits, it resolves a residual down to rounding error.

use tenrail_core::{Matrix, Result, Scalar, Tensor, ensure, shape};
use tenrail_formats::cores::right_unfolding;
use tenrail_formats::{BlockTt, Scaled, TtMatrix};
use tenrail_linalg::{gemm, pow2, tall, vector};

use super::environment::{Environment, Scratch};
use super::site::Site;

/// A part of several residuals: residual `k` takes `weights[(k, l)] * operator * vector l`.
pub struct Summand<'a, T> {
    weights: &'a Matrix<T>,
    operator: Option<&'a TtMatrix<T>>,
    vectors: &'a BlockTt<T>,
}

impl<'a, T> Summand<'a, T> {
    /// Joins the three. No operator is the identity.
    pub fn new(
        weights: &'a Matrix<T>,
        operator: Option<&'a TtMatrix<T>>,
        vectors: &'a BlockTt<T>,
    ) -> Self {
        Self { weights, operator, vectors }
    }
}

/// The norm of each residual, however large or small.
pub fn residual_norms<T: Scalar>(summands: &[Summand<'_, T>]) -> Result<Vec<Scaled<f64>>> {
    ensure!(!summands.is_empty(), invalid, "residual", "there are no terms");
    let rows = |term: &Summand<'_, T>| {
        term.operator.map_or_else(|| term.vectors.shape(), |a| a.row_sizes().to_vec())
    };
    let (sizes, mut sites, mut parts) = (rows(&summands[0]), Vec::new(), Vec::new());
    for term in summands {
        let cols = term.vectors.shape();
        shape::check_same("residual", &sizes, &rows(term))?;
        shape::check_same("residual", &cols, term.operator.map_or(&cols, |a| a.col_sizes()))?;
        sites.push(Site::all(term.operator, &cols, false)?);
        let exponent =
            term.vectors.train().exponent() + term.operator.map_or(0, |a| a.train().exponent());
        parts.push(Environment::new(Tensor::filled(&[1, 1, 1], T::ONE)?, exponent));
    }
    let mut scratch: Vec<Scratch<T>> = summands.iter().map(|_| Scratch::default()).collect();
    for k in 0..sizes.len() {
        let mut opened = Vec::new();
        for (((part, sites), term), scratch) in
            parts.iter().zip(&sites).zip(summands).zip(&mut scratch)
        {
            let core = &term.vectors.train().cores()[k];
            opened.push(part.open(0..part.dims()[0], &sites[k..=k], core.as_slice(), scratch)?);
        }
        let joined = Matrix::hstack(&opened)?;
        let factor =
            if joined.rows() > joined.cols() { tall::r_factor(joined.view())? } else { joined };
        let mut start = 0;
        for ((part, sites), opened) in parts.iter_mut().zip(&sites).zip(opened) {
            let (own, channels) =
                (factor.view().col_range(start..start + opened.cols())?, sites[k].shape[3]);
            let values = Tensor::from_matrix(
                own.to_matrix()?,
                &[own.rows(), channels, own.cols() / channels],
            )?;
            (*part, start) = (Environment::new(values, part.exponent), start + opened.cols());
        }
    }

    let mut images = Vec::new();
    for (part, term) in parts.iter().zip(summands) {
        let picker = right_unfolding(&term.vectors.train().cores()[sizes.len()])?;
        let mut weights = term.weights.clone();
        let exponent = part.exponent + pow2::normalize(weights.as_mut_slice()).unwrap_or(0);
        let image = part.values.matrix(1)?.matmul(picker)?;
        images.push((weights, image, exponent));
    }
    let present = images.iter().filter(|(weights, image, _)| weights.norm() * image.norm() > 0.0);
    let top = present.map(|image| image.2).max().unwrap_or(0);
    let mut sum = Matrix::zeros(summands[0].weights.rows(), parts[0].dims()[0])?;
    for (weights, image, exponent) in images {
        gemm(
            pow2::scale(T::ONE, (exponent - top).min(0)),
            weights.view(),
            image.transpose(),
            T::ONE,
            sum.view_mut(),
        )?;
    }
    Ok(sum.row_iter().map(|row| Scaled::new(vector::norm(row), top)).collect())
}
