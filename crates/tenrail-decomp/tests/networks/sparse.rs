use tenrail_core::{Complex64, Matrix, Result, Rng, Scalar, SparseTensor, Tensor, Truncation};
use tenrail_decomp::{CpAls, Hooi, SparseHooi, TtAls, factor_match};
use tenrail_formats::{Cp, Network};

use crate::{assert_fails, true_error};

/// A CP tensor whose columns have `count` nonzeros each, and its nonzeros.
fn planted<T: Scalar>(
    shape: &[usize],
    rank: usize,
    count: usize,
) -> Result<(Cp<T>, SparseTensor<T>)> {
    let (rng, mut indices, mut values) = (&mut Rng::new(0), Vec::new(), Vec::new());
    let mut factors =
        shape.iter().map(|&size| Matrix::<T>::zeros(size, rank)).collect::<Result<Vec<_>>>()?;
    for term in 0..rank {
        let rows: Vec<Vec<usize>> = shape
            .iter()
            .map(|&size| (0..count).map(|i| i * (size / count) + rng.below(size / count)).collect())
            .collect();
        for (factor, rows) in factors.iter_mut().zip(&rows) {
            rows.iter().for_each(|&row| {
                factor[(row, term)] = rng.normal::<T>().phase().scale(1.0 + rng.uniform())
            });
        }
        Tensor::from_fn(&vec![count; shape.len()], |picks| {
            let index = picks.iter().zip(&rows).map(|(&pick, rows)| rows[pick]);
            values.push(
                index
                    .clone()
                    .zip(&factors)
                    .fold(T::ONE, |value, (i, factor)| value * factor[(i, term)]),
            );
            indices.extend(index);
            0.0
        })?;
    }
    Ok((Cp::from_factors(factors)?, SparseTensor::summing(shape, indices, values)?))
}

fn recovery<T: Scalar>(shape: &[usize]) -> Result<()> {
    let (cp, x) = planted::<T>(shape, 3, 4)?;
    let (truth, tolerance) = (cp.to_tt()?, Truncation::tolerance(1e-11));
    let fit = CpAls::new(Truncation::rank(3)).decompose(&x)?;
    assert!(fit.report.error < 1e-11 && factor_match(&fit.value, &cp)?.score > 1.0 - 1e-9);
    let tucker = SparseHooi::new(tolerance.clone()).decompose(&x)?.converged()?;
    assert!(tucker.max_rank() == 3 && tucker.to_tt()?.relative_error(&truth)? < 1e-11);
    let train = TtAls::new(tolerance).decompose(&x)?.converged()?;
    assert!(train.max_rank() == 3 && train.relative_error(&truth)? < 1e-11);
    Ok(())
}

#[test]
fn planted_tensors_too_large_to_expand_are_recovered() -> Result<()> {
    recovery::<f64>(&[3000, 2000, 4000])?;
    recovery::<Complex64>(&[300, 200, 400, 100])
}

#[test]
fn every_term_is_found_where_a_core_would_be_too_dear() -> Result<()> {
    let (cp, x) = planted::<f64>(&[20_000; 3], 16, 12)?;
    let fit = CpAls::new(Truncation::rank(16)).max_iters(4).decompose(&x)?;
    assert!(factor_match(&fit.value, &cp)?.score > 0.999, "{:?}", fit.report);
    Ok(())
}

#[test]
fn errors_are_those_of_the_dense_tensor_at_every_size() -> Result<()> {
    let (rng, rank) = (&mut Rng::new(1), Truncation::rank(3));
    for noise in [1.0, 1e-9] {
        let (_, x) = planted::<Complex64>(&[12, 13, 14], 3, 4)?;
        let x = x.with_values(
            x.values().iter().map(|&value| value + noise * rng.normal::<Complex64>()).collect(),
        )?;
        let dense = x.to_dense()?;
        let tucker = true_error(&SparseHooi::new(rank.clone()).decompose(&x)?, &dense)?;
        assert!(tucker < 1.01 * Hooi::new(rank.clone()).decompose(&dense)?.report.error);
        let train = true_error(&TtAls::new(rank.clone()).decompose(&x)?, &dense)?;
        assert!(train < 1.01 * TtAls::new(rank.clone()).decompose(&dense)?.report.error);
        let cp = true_error(&CpAls::new(rank.clone()).decompose(&x)?, &dense)?;
        assert!(cp < 1.01 * CpAls::new(rank.clone()).decompose(&dense)?.report.error);
        true_error(&TtAls::new(rank.clone()).mals(true).decompose(&x)?, &dense)?;
    }
    Ok(())
}

#[test]
fn few_modes_no_entries_and_negative_entries_are_handled() -> Result<()> {
    let tolerance = Truncation::tolerance(1e-9);
    for (shape, indices) in
        [(&[5][..], vec![1, 3]), (&[5, 4], vec![1, 3, 2, 2]), (&[5, 4, 3], vec![])]
    {
        let x = SparseTensor::new(
            shape,
            indices.clone(),
            [2.0, -1.0][..indices.len() / shape.len()].to_vec(),
        )?;
        let dense = x.to_dense()?;
        assert!(true_error(&CpAls::new(tolerance.clone()).decompose(&x)?, &dense)? < 1e-9);
        assert!(true_error(&SparseHooi::new(tolerance.clone()).decompose(&x)?, &dense)? < 1e-9);
        assert!(true_error(&TtAls::new(tolerance.clone()).decompose(&x)?, &dense)? < 1e-9);
        let notes = CpAls::new(Truncation::rank(1)).nonnegative(true).decompose(&x)?.report.notes;
        assert_eq!(notes.iter().any(|note| note.contains("negative")), !x.is_empty());
    }
    Ok(())
}

#[test]
fn coordinates_are_sorted_checked_and_rearranged() -> Result<()> {
    let dense = Tensor::from_fn(&[3, 4, 5], |i| ((i[0] + 2 * i[1] + i[2]) % 3) as f64)?;
    let x = SparseTensor::from_nonzeros(&dense)?;
    assert_eq!(x.permute(&[2, 0, 1])?, SparseTensor::from_nonzeros(&dense.permute(&[2, 0, 1])?)?);
    assert_eq!(x.reshape_padded(&[2; 6])?.to_dense()?.as_slice()[..60], *dense.as_slice());
    assert_eq!(SparseTensor::from_known(&dense.map(|v| if v == 0.0 { f64::NAN } else { v }))?, x);
    assert_eq!(
        SparseTensor::from_mask(
            &dense,
            &dense.as_slice().iter().map(|&v| v > 0.0).collect::<Vec<_>>()
        )?,
        x
    );
    assert_eq!(
        SparseTensor::summing(&[3], vec![2, 0, 2], vec![1.0, 2.0, 4.0])?.values(),
        [2.0, 5.0]
    );
    assert_fails(
        SparseTensor::new(&[3, 3], vec![2, 1, 0, 0, 2, 1], vec![1.0; 3]),
        "[2, 1] is repeated",
    );
    assert_fails(SparseTensor::new(&[3, 3], vec![2, 3], vec![1.0]), "[2, 3] lies outside");
    assert_fails(SparseTensor::new(&[3, 3], vec![2, 1], vec![f64::INFINITY]), "[2, 1]");
    assert_fails(SparseTensor::new(&[3, 3], vec![2], vec![1.0]), "1 numbers are not 1 coordinates");
    Ok(())
}
