//! How well a CP model matches another, and how well it suits its data.

use tenrail_core::{Matrix, Result, Scalar, TensorView, ensure, shape};
use tenrail_formats::{Cp, Network};
use tenrail_linalg::{pinv, pow2, vector};

use crate::factors::{self, Factors};
use crate::svd::{Array, guarded};

/// The outcome of [`factor_match`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct FactorMatch {
    /// The mean, over the pairs, of the product over the modes of the vectors' absolute cosines.
    pub score: f64,
    /// The same, with each pair also multiplied by its smaller norm over its larger.
    pub weighted_score: f64,
    /// For each term of the reference, the term of the estimate that it is paired with.
    pub pairing: Vec<usize>,
}

/// A phase, and the base-2 logarithm of a modulus.
type Weight<T> = (T, f64);

/// Unit columns, and each term's weight.
fn unit_terms<T: Scalar>(model: &Cp<T>) -> Result<(Factors<T>, Vec<Weight<T>>)> {
    let mut weights: Vec<(T, f64)> =
        model.weights().iter().map(|weight| (weight.phase(), weight.modulus().log2())).collect();
    let mut units = Vec::new();
    for factor in model.factors() {
        let mut columns = factor.transpose().to_matrix()?;
        columns
            .rows_mut()
            .zip(&mut weights)
            .for_each(|(column, weight)| weight.1 += vector::normalize(column).log2());
        units.push(columns.transpose().to_matrix()?);
    }
    Ok((units, weights))
}

/// The factor match score (Tomasi and Bro, 2006): 1 if the terms agree but for order, sign and scale.
///
/// The pairing is the best of all, by the Hungarian method. The estimate may have more terms.
///
/// ```
/// # use tenrail_core::{Rng, Truncation};
/// # use tenrail_decomp::{CpAls, factor_match};
/// # use tenrail_formats::Network;
/// let truth = tenrail_formats::Cp::<f64>::random(&[6, 7, 8], 3, &mut Rng::new(1))?;
/// let found = CpAls::new(Truncation::rank(3)).decompose(&truth.to_dense()?)?.value;
/// assert!(factor_match(&truth, &found)?.score > 0.999_999);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
pub fn factor_match<T: Scalar>(reference: &Cp<T>, estimate: &Cp<T>) -> Result<FactorMatch> {
    const OPERATION: &str = "factor match";
    shape::check_same(OPERATION, &reference.shape(), &estimate.shape())?;
    let (rank, found) = (reference.rank(), estimate.rank());
    ensure!(
        rank <= found,
        shape,
        OPERATION,
        "the reference has {rank} terms, but the estimate only {found}"
    );
    let ((ours, our_weights), (theirs, their_weights)) =
        (unit_terms(reference)?, unit_terms(estimate)?);
    let mut cosines = factors::ones::<f64>(rank, found)?;
    for (a, b) in ours.iter().zip(&theirs) {
        factors::times(
            cosines.as_mut_slice(),
            factors::overlap(a, b)?.map(|x| x.modulus().min(1.0)).as_slice(),
        );
    }
    let pairing = best_assignment(&cosines);
    let (mut score, mut weighted_score) = (0.0, 0.0);
    for (i, &j) in pairing.iter().enumerate() {
        let (a, b) = (our_weights[i].1, their_weights[j].1);
        score += cosines[(i, j)] / rank as f64;
        weighted_score +=
            cosines[(i, j)] / rank as f64 * if a == b { 1.0 } else { (-(a - b).abs()).exp2() };
    }
    Ok(FactorMatch { score, weighted_score, pairing })
}

/// A distinct column for each row, with the largest sum of gains, by shortest augmenting paths.
pub(super) fn best_assignment(gains: &Matrix<f64>) -> Vec<usize> {
    let (rows, cols) = gains.shape();
    let (mut row_price, mut col_price) = (vec![0.0; rows], vec![0.0; cols + 1]);
    // The extra column is where each new row starts.
    let mut owner: Vec<Option<usize>> = vec![None; cols + 1];
    for row in 0..rows {
        let (mut slack, mut from, mut seen) =
            (vec![f64::INFINITY; cols], vec![cols; cols], vec![false; cols + 1]);
        let mut col = cols;
        owner[col] = Some(row);
        while let Some(i) = owner[col] {
            seen[col] = true;
            let mut nearest = (f64::INFINITY, col);
            for j in (0..cols).filter(|&j| !seen[j]) {
                let cost = -gains[(i, j)] - row_price[i] - col_price[j];
                if cost < slack[j] {
                    (slack[j], from[j]) = (cost, col);
                }
                nearest = if slack[j] < nearest.0 { (slack[j], j) } else { nearest };
            }
            for j in 0..=cols {
                match owner[j].filter(|_| seen[j]) {
                    Some(i) => {
                        (row_price[i], col_price[j]) =
                            (row_price[i] + nearest.0, col_price[j] - nearest.0)
                    }
                    None => slack[j] -= nearest.0,
                }
            }
            col = nearest.1;
        }
        while col != cols {
            owner[col] = owner[from[col]];
            col = from[col];
        }
    }
    let mut pairing = vec![0; rows];
    (0..cols).filter_map(|j| Some((owner[j]?, j))).for_each(|(i, j)| pairing[i] = j);
    pairing
}

/// The core consistency (Bro and Kiers, 2003), in percent: 100 if the least-squares Tucker core for the
/// model's factors is diagonal, and low or negative if the model has too many terms.
///
/// Each term's norm is spread evenly over the modes. The core has `rank^order` entries.
///
/// ```
/// # use tenrail_formats::{Cp, Network};
/// let model = Cp::<f64>::random(&[5, 6, 7], 3, &mut tenrail_core::Rng::new(0))?;
/// assert!(tenrail_decomp::core_consistency(&model.to_dense()?, &model)? > 99.99);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
pub fn core_consistency<'a, T: Scalar>(
    x: impl Into<TensorView<'a, T>>,
    model: &Cp<T>,
) -> Result<f64> {
    const OPERATION: &str = "core consistency";
    let x = x.into();
    guarded(OPERATION, &x, || {
        shape::check_same(OPERATION, x.shape(), &model.shape())?;
        let (mut factors, weights) = unit_terms(model)?;
        let largest =
            weights.iter().fold(f64::NEG_INFINITY, |largest, weight| largest.max(weight.1));
        ensure!(largest.is_finite(), invalid, OPERATION, "the model is zero");
        let exponent = largest.floor();
        let shares: Vec<f64> = weights
            .iter()
            .map(|weight| ((weight.1 - exponent) / x.order() as f64).exp2())
            .collect();
        let phases: Vec<T> = weights.iter().map(|weight| weight.0).collect();
        factors[0].rows_mut().for_each(|row| factors::times(row, &phases));
        let mut core = Array::borrowed(&x);
        for (mode, factor) in factors.iter_mut().enumerate() {
            factor.scale_cols(&shares);
            core = core.contract(mode..mode + 1, &pinv(factor.view())?.transpose().to_matrix()?)?;
        }
        let mut core = core.view()?.to_tensor()?;
        pow2::scale_slice(core.as_mut_slice(), -(exponent as i64));
        (0..model.rank()).for_each(|term| core[vec![term; x.order()]] -= T::ONE);
        Ok(100.0 * (1.0 - core.norm().powi(2) / model.rank() as f64))
    })
}
