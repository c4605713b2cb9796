//! Discriminants recover the directions in which classes were planted.

use tenrail_core::model::{Learner, Model};
use tenrail_core::{Matrix, Result, Rng, Tensor};
use tenrail_formats::{Cp, Network, Tucker};
use tenrail_learn::*;

use crate::common::*;

/// Samples about the means, class after class in turn.
fn around(means: &Array, count: usize, scale: f64, seed: u64) -> (Array, Vec<i64>) {
    let (classes, white) =
        (means.shape()[0], noise(&[&[count], &means.shape()[1..]].concat(), seed));
    let x = Tensor::from_fn(white.shape(), |i| {
        white[i] + scale * means[[&[i[0] % classes], &i[1..]].concat()] / means.norm()
    });
    (x.unwrap(), (0..count).map(|i| (i % classes) as i64).collect())
}

/// The share of `factor` that lies in the span of orthonormal rows.
fn captured(rows: &Matrix<f64>, factor: &Matrix<f64>) -> f64 {
    rows.matmul(factor.view()).unwrap().norm() / factor.norm()
}

#[test]
fn hoda_recovers_the_subspaces_from_fewer_samples_than_entries() -> Result<()> {
    let means = Tucker::random(&[5, 8, 9, 7], &[5, 2, 3, 2], &mut Rng::new(1))?.orthogonalize()?;
    let [(x, y), (new, truth)] =
        [2, 3].map(|seed| around(&means.to_dense().unwrap(), 200, 16.0, seed));
    for trace_ratio in [false, true] {
        let model = Hoda::new(&[2, 3, 2]).trace_ratio(trace_ratio).fit(&x, &y)?.converged()?;
        for (rows, factor) in model.projections().iter().zip(&means.factors()[1..]) {
            assert!(captured(rows, factor) > 0.95, "{}", captured(rows, factor));
        }
        assert_eq!(model.transform(&new)?.shape(), [200, 2, 3, 2]);
        assert!(accuracy(&model, &new, &truth) > 0.95);
    }
    assert!(Hoda::new(&[99]).fit(&x, &y)?.report.notes[0].contains("[8, 9, 7]"));
    assert_refused(Hoda::new(&[2]).shrinkage(1.5).fit(&x, &y), "from 0 to 1");
    assert_refused(Hoda::new(&[2]).fit(&x, noise(&[200], 1)), "labels are needed");
    Ok(())
}

#[test]
fn the_fisher_discriminant_sees_past_correlated_noise() -> Result<()> {
    // The classes differ in entry (0, 0), and entry (0, 1) has most of its noise.
    let (white, y): (_, Vec<i64>) = (noise(&[400, 3, 4], 1), (0..400).map(|i| i % 2).collect());
    let shared = |i: &[usize]| if i[1] == 0 && i[2] < 2 { 5.0 * white[[i[0], 2, 3]] } else { 0.0 };
    let own = |i: &[usize]| if i[1..] == [2, 3] { 0.0 } else { 0.3 * white[i] };
    let x = Tensor::from_fn(white.shape(), |i| {
        own(i) + shared(i) + 2.0 * f64::from(i[1] + i[2] == 0 && i[0] % 2 == 1)
    })?;
    let model = TensorFisher::new(1).shrinkage(0.0).fit(&x, &y)?.converged()?;
    assert!(cosine(model.projections()[1].as_slice(), &[1.0, -1.0, 0.0, 0.0]).abs() > 0.99);
    assert!(accuracy(&model, &x, &y) > 0.97);
    Ok(())
}

#[test]
fn multiway_discriminants_separate_several_classes() -> Result<()> {
    let mut factors =
        Cp::<f64>::random(&[4, 7, 8], 3, &mut Rng::new(1))?.normalized()?.into_parts().1;
    factors[0] = Matrix::from_fn(4, 3, |class, term| f64::from(class == term))?;
    let means = Cp::from_factors(factors)?.to_dense()?;
    let [(x, y), (new, truth)] = [2, 3].map(|seed| around(&means, 200, 10.0, seed));
    let score = |count| {
        accuracy(&TensorFisher::new(count).fit(&x, &y).unwrap().converged().unwrap(), &new, &truth)
    };
    assert!(score(3) > 0.97 && score(1) < 0.85, "{} {}", score(3), score(1));
    Ok(())
}

#[test]
fn volterra_features_separate_classes_of_equal_means() -> Result<()> {
    let [(x, y), (new, truth)] = [1, 2].map(|seed| {
        let (white, y): (_, Vec<i64>) =
            (noise(&[450, 4, 4], seed), (0..450).map(|i| i % 3).collect());
        // Neighbours in a row are alike, unrelated or opposite.
        let tied = |i: &[usize]| i[2] % 2 == 1 && y[i[0]] != 1;
        let entry = |i: &[usize]| {
            if tied(i) { (y[i[0]] - 1) as f64 * white[[i[0], i[1], i[2] - 1]] } else { white[i] }
        };
        (Tensor::from_fn(white.shape(), entry).unwrap(), y)
    });
    let score = |learner: VolterraFisher| {
        accuracy(&learner.tolerance(1e-3).fit(&x, &y).unwrap().value, &new, &truth)
    };
    assert!(score(VolterraFisher::new(1)) < 0.45);
    for learner in [
        VolterraFisher::new(2),
        VolterraFisher::new(2).patch(&[3, 2]).components(1),
        VolterraFisher::new(2).low_rank(WeightFormat::Cp, 10).shrinkage(0.01),
        VolterraFisher::new(2).low_rank(WeightFormat::Tt, 10).shrinkage(0.01),
    ] {
        assert!(score(learner.clone()) > 0.75, "{} for {learner:?}", score(learner.clone()));
    }
    Ok(())
}
