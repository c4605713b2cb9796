use std::f64::consts::PI;

use tenrail_core::{Complex64, Matrix, Rng, Scalar, Tensor};
use tenrail_signal::{BlindIdentification, ModulusSeparation, RationalSeparation, Statistic};

use crate::{assert_above, assert_refused, noisy, worst};

/// Square QAM with this many levels on each axis, or its real part.
fn symbols<T: Scalar>(count: usize, len: usize, levels: usize) -> Matrix<T> {
    let rng = &mut Rng::new(7);
    let mut level = || (2 * rng.below(levels) + 1) as f64 - levels as f64;
    Matrix::from_fn(count, len, |_, _| T::from_parts(level(), level())).unwrap()
}

fn mixed<T: Scalar>(channels: usize, sources: &Matrix<T>) -> Matrix<T> {
    Matrix::random(channels, sources.rows(), &mut Rng::new(3))
        .unwrap()
        .matmul(sources.view())
        .unwrap()
}

fn cumulants_separate<T: Scalar>() {
    let truth = symbols::<T>(3, 4000, 2);
    for (channels, scale) in [(3, 1.0), (5, if T::EPSILON < 1e-10 { 1e-250 } else { 1e-20 })] {
        let mixtures = mixed(channels, &truth).map(|x| x.scale(scale));
        let found =
            BlindIdentification::new(3).separate(mixtures.view()).unwrap().converged().unwrap();
        assert_above(worst(&truth, &found.sources), 25.0);
        let remixed = Tensor::from(found.mixing.matmul(found.sources.view()).unwrap());
        assert!(remixed.relative_error(&mixtures).unwrap() < 1e3 * T::EPSILON);
    }
}

#[test]
fn cumulants_separate_as_many_sources_as_mixtures() {
    cumulants_separate::<f64>();
    cumulants_separate::<Complex64>();
    cumulants_separate::<f32>();
}

#[test]
fn two_mixtures_identify_four_sources() {
    let directions =
        Matrix::from_fn(4, 2, |r, i| (PI * (r as f64 / 4.3 + i as f64 / 2.0)).cos()).unwrap();
    // Every pattern of signs once: the sample statistics are the exact ones.
    let signs = Matrix::from_fn(4, 48, |r, t| if t >> r & 1 == 1 { 1.0 } else { -1.0 }).unwrap();
    let exact = directions.transpose().matmul(signs.view()).unwrap();
    let sampled =
        noisy(&directions.transpose().matmul(symbols(4, 5000, 2).view()).unwrap(), 20.0, 1);
    let default = BlindIdentification::new(4);
    let cumulant = default.clone().statistic(Statistic::Cumulant);
    let by_train = default.clone().order(7).train_first(true);
    for (method, mixtures, least) in [
        (&default, &exact, 100.0),
        (&cumulant, &exact, 100.0),
        (&by_train, &exact, 100.0),
        (&default, &sampled, 22.0),
    ] {
        let fit = method.separate(mixtures.view()).unwrap();
        assert_above(worst(&directions, &fit.value.mixing.transpose().to_matrix().unwrap()), least);
        assert!(fit.report.notes.iter().any(|note| note.contains("but not the sources")));
    }
    let too_low = cumulant.order(4).separate(exact.view()).unwrap();
    assert!(too_low.report.notes.iter().any(|note| note.contains("too few entries")));
}

#[test]
fn two_complex_mixtures_identify_three_sources() {
    let directions = Matrix::<Complex64>::random(3, 2, &mut Rng::new(5)).unwrap();
    let phases =
        Matrix::from_fn(3, 64, |r, t| Complex64::I.powu((t >> (2 * r)) as u32 % 4)).unwrap();
    let fit = BlindIdentification::new(3)
        .separate(directions.transpose().matmul(phases.view()).unwrap().view());
    assert_above(
        worst(&directions, &fit.unwrap().value.mixing.transpose().to_matrix().unwrap()),
        100.0,
    );
}

fn coupled_cp_is_exact<T: Scalar>(count: usize, levels: usize, squared_moduli: &[f64]) {
    let truth = symbols::<T>(count, 600, levels);
    let mixtures = mixed(count + 1, &truth);
    let separation = ModulusSeparation::new(count, squared_moduli);
    assert_above(
        worst(
            &truth,
            &separation.clone().refine(false).separate(mixtures.view()).unwrap().value.sources,
        ),
        100.0,
    );
    let fit = separation.separate(mixtures.view()).unwrap();
    assert!(fit.report.converged() && fit.report.error < 1e-9);
    assert!((fit.value.sources.norm() / truth.norm() - 1.0).abs() < 1e-9);
}

#[test]
fn coupled_cp_separates_one_modulus_and_several() {
    coupled_cp_is_exact::<f64>(3, 2, &[1.0]);
    coupled_cp_is_exact::<f64>(2, 4, &[1.0, 9.0]);
    coupled_cp_is_exact::<Complex64>(3, 2, &[2.0]);
    coupled_cp_is_exact::<Complex64>(2, 4, &[2.0, 10.0, 18.0]);
}

#[test]
fn noisy_qam_is_separated_as_well_as_by_the_exact_demixer() {
    let truth = symbols::<Complex64>(2, 1000, 4);
    let mixing = Matrix::from_vec(2, 2, vec![1.0, 0.4, 0.0, 0.9]).unwrap().map(Complex64::from);
    let mixtures = noisy(&mixing.matmul(truth.view()).unwrap(), 20.0, 1);
    let exact = tenrail_linalg::least_squares(mixing.view(), mixtures.view()).unwrap();
    let found = ModulusSeparation::new(2, &[2.0, 10.0, 18.0])
        .separate(mixtures.view())
        .unwrap()
        .converged()
        .unwrap();
    assert_above(worst(&truth, &found.sources), worst(&truth, &exact) - 0.5);
}

#[test]
fn block_terms_separate_three_rational_functions_from_two_mixtures() {
    let points: Vec<f64> = (0..80).map(|t| (f64::from(t) / 79.0).powi(2)).collect();
    let poles = [[0.2, 0.7], [0.4, 0.9], [0.55, 0.05]];
    let entry = |k: usize, t: usize| {
        poles[k].iter().map(|&p| Complex64::new(points[t] - p, 0.08).inv()).sum()
    };
    let truth = Matrix::<Complex64>::from_fn(3, 80, entry).unwrap();
    let fit =
        RationalSeparation::new(&[2; 3]).points(&points).separate(mixed(2, &truth).view()).unwrap();
    assert_above(worst(&truth, &fit.value.sources), 100.0);
    assert!(fit.report.error < 1e-7);
}

#[test]
fn bad_mixtures_name_their_cause() {
    let mixtures = symbols::<Complex64>(2, 25, 4);
    assert_refused(BlindIdentification::new(3).separate(mixtures.view()), "at least 30 samples");
    assert_refused(
        BlindIdentification::new(2).separate(mixed(2, &symbols::<f64>(1, 50, 2)).view()),
        "independent mixtures",
    );
    assert_refused(
        BlindIdentification::new(1).separate(symbols::<f64>(50, 20, 2).view()),
        "lie in rows",
    );
    assert_refused(
        ModulusSeparation::new(2, &[2.0, 10.0, 18.0]).separate(mixtures.view()),
        "at least 30 samples",
    );
    assert_refused(ModulusSeparation::new(3, &[1.0]).separate(mixtures.view()), "as many mixtures");
    assert_refused(ModulusSeparation::new(2, &[-1.0]).separate(mixtures.view()), "not positive");
}
