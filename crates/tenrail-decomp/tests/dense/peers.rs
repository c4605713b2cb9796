//! The numbers that TensorLy, pyttb and scikit-learn reach, from `cargo xtask refdata dense_decompositions`.

use serde_json::Value;
use tenrail_core::{Matrix, Result, Tensor, Truncation};
use tenrail_decomp::{
    CpAls, CpGaussNewton, Hooi, Hosvd, NonnegativeTucker, SparseNmf, TtSvd, best_rank_one,
    factor_match,
};
use tenrail_formats::{Cp, Network};

#[test]
fn the_errors_are_those_of_the_peers() -> Result<()> {
    let peers: Value = serde_json::from_str(include_str!("../data/dense.json")).unwrap();
    let values = |name: &str| serde_json::from_value::<Vec<f64>>(peers[name].clone()).unwrap();
    let x = Tensor::from_vec(&[7, 6, 8], values("x"))?;
    let matrix = x.clone().reshape(&[7, 48])?;
    let model = |name| {
        let stacked = Matrix::from_vec(21, 3, values(name))?;
        let factors = [0..7, 7..13, 13..21].map(|rows| stacked.view().row_range(rows)?.to_matrix());
        Cp::from_factors(factors.into_iter().collect::<Result<_>>()?)
    };
    let (three, uneven) = (Truncation::rank(3), Truncation::ranks(&[2, 3, 2]));
    let nmf = SparseNmf::new(3).min_improvement(1e-12).max_iters(20_000);
    let sparse = nmf.clone().penalties(0.02, 0.05).decompose(&matrix)?.value;
    let sum = |side: usize| sparse.factors()[side].as_slice().iter().sum::<f64>();
    let misfit = sparse.to_dense()?.relative_error(&matrix)? * matrix.norm();
    let ours = [
        ("tt", TtSvd::new(Truncation::ranks(&[2, 3])).decompose(&x)?.report.error, 1e-9),
        ("hosvd", Hosvd::new(Truncation::rank(2)).decompose(&x)?.report.error, 1e-9),
        ("hooi", Hooi::new(uneven.clone()).decompose(&x)?.report.error, 1e-6),
        ("cp", CpAls::new(three.clone()).decompose(&x)?.report.error, 1e-5),
        ("cp", CpGaussNewton::new(three.clone()).decompose(&x)?.report.error, 1e-7),
        ("rank_one", best_rank_one(&x)?.report.error, 1e-9),
        ("nonnegative_cp", CpAls::new(three).nonnegative(true).decompose(&x)?.report.error, 1e-4),
        ("nonnegative_tucker", NonnegativeTucker::new(uneven).decompose(&x)?.report.error, 1e-3),
        ("nmf", nmf.decompose(&matrix)?.report.error, 1e-7),
        ("sparse_nmf", misfit * misfit + 0.02 * sum(0) + 0.05 * sum(1), 1e-7),
        ("factor_match", factor_match(&model("factors")?, &model("moved")?)?.score, 1e-9),
    ];
    for (name, value, slack) in ours {
        let theirs = peers[name].as_f64().unwrap();
        assert!((value / theirs - 1.0).abs() < slack, "{name}: {value} against {theirs}");
    }
    Ok(())
}
