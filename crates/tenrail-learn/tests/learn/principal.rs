//! Principal component regression, against its definition.

use tenrail_core::model::{Learner, samples};
use tenrail_core::{Matrix, Result, Tensor};
use tenrail_learn::Pcr;
use tenrail_linalg::{eigh, least_squares};

use crate::common::*;

#[test]
fn pcr_is_least_squares_on_the_leading_eigenvectors() -> Result<()> {
    let (x, y, new) = (noise(&[30, 2, 3], 1), noise(&[30, 2], 2), noise(&[5, 2, 3], 3));
    let mean = samples::mean(&x)?;
    let centred =
        |x: &Tensor<f64>| Tensor::from_fn(x.shape(), |i| x[i] - mean[&i[1..]])?.into_matrix(1);
    let rows = centred(&x)?;
    let vectors = eigh(rows.transpose().matmul(rows.view())?.view())?.vectors;
    for count in [2, 6] {
        let design = |rows: &Matrix<f64>| {
            let scores = rows.matmul(vectors.view().col_range(6 - count..6)?)?;
            Matrix::hstack(&[scores.view(), Matrix::from_fn(rows.rows(), 1, |_, _| 1.0)?.view()])
        };
        let weights = least_squares(design(&rows)?.view(), y.matrix(1)?)?;
        let exact = design(&centred(&new)?)?.matmul(weights.view())?;
        let model = Pcr::new(count).fit(&x, &y)?.converged()?;
        assert_near(predicted(&model, &new).as_slice(), exact.as_slice(), 1e-10);
    }
    let constant = Pcr::new(3).fit(&x.map(|_| 2.0), &y)?;
    assert!(
        constant.report.notes[0].contains("lowered") && (constant.report.error - 1.0).abs() < 1e-12
    );
    assert_refused(Pcr::new(0).fit(&x, &y), "components");
    Ok(())
}
