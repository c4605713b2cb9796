//! The 10 largest singular values of a 2^50 x 2^50 operator that is built as `U S V^T` from known ones.

use tenrail::formats::operators::shift;
use tenrail::linalg::qr;
use tenrail::prelude::*;

const DIGITS: usize = 50;

/// An orthogonal operator of rank 2: a rotation of each digit, after a cyclic shift that ties them together.
fn orthogonal(offset: isize, rng: &mut Rng) -> tenrail::Result<TtMatrix<f64>> {
    let rotation = |_| Ok(qr(Matrix::random(2, 2, rng)?.view())?.q);
    let rotations = (0..DIGITS).map(rotation).collect::<tenrail::Result<Vec<_>>>()?;
    TtMatrix::rank_one(&rotations.iter().map(Matrix::view).collect::<Vec<_>>())?.matmul(&shift(
        &[2; DIGITS],
        offset,
        true,
    )?)
}

fn main() -> tenrail::Result<()> {
    let (begun, rng) = (std::time::Instant::now(), &mut Rng::new(0));
    // Each digit that is set multiplies the singular value by a factor of its own.
    let factors: Vec<f64> = (0..DIGITS).map(|k| 0.9 - 0.015 * ((7 * k) % DIGITS) as f64).collect();
    let values = Tt::rank_one(&factors.iter().map(|&factor| [1.0, factor]).collect::<Vec<_>>())?;
    let (left, right) = (orthogonal(123_456_789, rng)?, orthogonal(-987_654_321, rng)?);
    let a = left.matmul(&TtMatrix::from_diagonal(&values)?)?.matmul(&right.transpose()?)?;

    let mut exact = vec![1.0];
    for factor in factors {
        exact.extend(exact.clone().iter().map(|value| value * factor));
        exact.sort_by(|a: &f64, b| b.total_cmp(a));
        exact.truncate(10);
    }
    let found = SvdSolver::new(1e-8).count(10).solve(&a)?.converged()?;
    println!("operator rank {}: {:.2?}", a.train().max_rank(), begun.elapsed());
    for (value, exact) in found.values.iter().zip(exact) {
        println!("  {value:.14}  off by {:.1e}", (value - exact).abs());
        assert!((value - exact).abs() < 1e-8);
    }
    Ok(())
}
