use tenrail_core::Truncation;
use tenrail_core::linalg::eigh;
use tenrail_formats::operators::{self, Boundary, SpinChain};
use tenrail_solve::dynamics::*;

use crate::*;

/// `exp(factor H) x`, for a Hermitian `H`.
pub(crate) fn exact(h: &TtMatrix<C>, factor: C, x: &Tt<C>) -> Matrix<C> {
    let pairs = eigh(dense(h).view()).unwrap();
    let weights = cross(&pairs.vectors, &column(x));
    times(
        &pairs.vectors,
        &Matrix::from_fn(weights.rows(), 1, |k, _| {
            weights[(k, 0)] * (factor * pairs.values[k]).exp()
        })
        .unwrap(),
    )
}

#[test]
fn splitting_is_exact_on_a_path_of_exact_rank() {
    for (sizes, scheme) in [&[7, 6][..], &[4, 3, 5, 4]]
        .into_iter()
        .flat_map(|sizes| [(sizes, Scheme::Lie), (sizes, Scheme::Strang)])
    {
        let (x, y) = (train::<C>(sizes, 2, 1), train::<C>(sizes, 2, 2));
        let path = |t: f64| {
            x.map_cores(|k, core| {
                let mut core = core.clone();
                core.axpy(C::from(t.sin()), &y.cores()[k]).map(|()| core)
            })
        };
        let fit = Integrator::new(1.0, 5).scheme(scheme).track(path, &x).unwrap();
        assert!(
            fit.value.max_rank() == 2
                && fit.value.relative_error(&path(1.0).unwrap()).unwrap() < 1e-12
        );
    }
}

#[test]
fn every_scheme_has_its_order_in_the_step() {
    let (a, x) =
        (operator::<C>(&[4; 3], &[4; 3], 2, 1).scale(C::from(3.0)).unwrap(), train(&[4; 3], 2, 2));
    let field = |x: &Tt<C>, t: f64| a.apply(x)?.add(&x.hadamard(x)?.scale(C::from(t.cos()))?);
    let run = |scheme, steps, linear: bool| {
        let integrator = Integrator::new(0.5, steps).scheme(scheme);
        if linear { integrator.evolve(&a, &x) } else { integrator.integrate(field, &x) }
            .unwrap()
            .value
    };
    for linear in [true, false] {
        let reference = run(Scheme::FactorEquations, 64, linear);
        for (scheme, order) in [
            (Scheme::Lie, 1.0),
            (Scheme::Strang, 2.0),
            (Scheme::FactorEquations, 4.0),
            (Scheme::Retraction, 1.0),
        ] {
            let error = |steps| run(scheme, steps, linear).relative_error(&reference).unwrap();
            let found = (error(8) / error(16)).log2();
            // At a rank that the flow leaves, rounding holds the midpoint rule below its second order.
            assert!(
                found > order - 0.2 && (found < order + 0.3 || scheme == Scheme::Retraction),
                "{scheme:?} {linear} {found}"
            );
        }
    }
}

#[test]
fn splitting_keeps_the_norm_and_the_energy_under_a_hamiltonian() {
    let (h, x) = (SpinChain::new(12).fields(0.7, 0.2).build::<C>().unwrap(), train(&[2; 12], 4, 1));
    for scheme in [Scheme::Lie, Scheme::Strang] {
        let y = Integrator::new(3.0, 6)
            .scheme(scheme)
            .evolve(&h.scale(-C::I).unwrap(), &x)
            .unwrap()
            .value;
        assert!(y.ranks() == x.ranks() && y.relative_error(&x).unwrap() > 0.5);
        assert!(
            (y.norm().unwrap() - 1.0).abs() < 1e-11
                && (y.expectation(&h).unwrap() - x.expectation(&h).unwrap()).norm() < 1e-11
        );
    }
}

#[test]
fn ranks_adapt_from_a_product_state_and_the_estimate_is_honest() {
    let (h, x) = (
        SpinChain::new(8).periodic(true).build::<C>().unwrap(),
        Tt::unit(&[2; 8], &[0, 1, 0, 1, 1, 0, 1, 0]).unwrap(),
    );
    let (a, truth) = (h.scale(-C::I).unwrap(), Tensor::from(exact(&h, -C::I, &x)));
    let error = |y: &Tt<C>| Tensor::from(column(y)).relative_error(&truth).unwrap();
    let fit =
        Integrator::new(1.0, 40).truncation(Truncation::tolerance(1e-4)).evolve(&a, &x).unwrap();
    assert!(
        fit.report.converged() && error(&fit.value) < 1e-4,
        "{:?} {}",
        fit.report,
        error(&fit.value)
    );
    let explicit = Integrator::new(1.0, 24)
        .truncation(Truncation::tolerance(1e-2))
        .integrate(|x, _| a.apply(x), &x)
        .unwrap();
    assert!(explicit.report.converged() && error(&explicit.value) < 1e-2);
    for truncation in
        [Truncation::exact(), Truncation::rank(3), Truncation::tolerance(1e-5).with_rank(2)]
    {
        let fit = Integrator::new(1.0, 20).truncation(truncation.clone()).evolve(&a, &x).unwrap();
        // The rank of the start leaves no digit, and the tolerance is out of reach at rank 2.
        assert!(
            fit.report.error >= 0.9 * error(&fit.value)
                && fit.report.converged() == (truncation == Truncation::rank(3)),
            "{truncation:?} {:?}",
            fit.report
        );
    }
}

#[test]
fn stiff_decay_beyond_floating_point_matches_the_closed_form() {
    let heat = operators::laplace::<C>(&[[16]; 6], Boundary::Dirichlet)
        .unwrap()
        .scale(C::from(-289.0))
        .unwrap();
    let (one, start) =
        (operators::laplace(&[[16]], Boundary::Dirichlet).unwrap(), train(&[16], 1, 1));
    let x = Integrator::new(30.0, 3)
        .evolve(&heat, &Tt::rank_one(&vec![column(&start).into_vec(); 6]).unwrap())
        .unwrap()
        .value;
    let truth =
        Tt::rank_one(&vec![exact(&one, C::from(-289.0 * 30.0), &start).into_vec(); 6]).unwrap();
    assert!(truth.log10_norm().unwrap() < -700.0 && x.relative_error(&truth).unwrap() < 1e-8);
    assert!(
        Integrator::new(f64::NAN, 3).evolve(&heat, &x).is_err()
            && Integrator::new(1.0, 0).evolve(&heat, &x).is_err()
    );
    let zero = Integrator::new(1.0, 2).evolve(&heat, &Tt::zeros(&[16; 6]).unwrap()).unwrap();
    assert_eq!(zero.converged().unwrap().norm(), Ok(0.0));
}

const SCHEMES: [Scheme; 4] =
    [Scheme::Strang, Scheme::Lie, Scheme::FactorEquations, Scheme::Retraction];

#[test]
fn a_run_that_blows_up_says_so_and_shorter_steps_cure_it() {
    let heat = operators::laplace::<C>(&[[2; 6]], Boundary::Dirichlet).unwrap();
    let wave = |i: &[usize]| {
        let at = std::f64::consts::PI * (i[0] + 1) as f64 / 65.0;
        C::from(at.sin() + (3.0 * at).sin())
    };
    let waves = Tensor::from_fn(&[64], wave).unwrap().reshape(&[2; 6]).unwrap();
    let x =
        tenrail_decomp::TtSvd::new(Truncation::tolerance(1e-13)).decompose(&waves).unwrap().value;
    let (a, mut blown) = (heat.scale(-C::ONE).unwrap(), 0);
    for (scheme, steps) in SCHEMES.into_iter().flat_map(|s| [1, 3, 10].map(|steps| (s, steps))) {
        for truncation in [Truncation::rank(4), Truncation::tolerance(0.0).with_rank(4)] {
            let integrator = Integrator::new(600.0, steps).scheme(scheme).truncation(truncation);
            let Ok(fit) = integrator.evolve(&a, &x) else { continue };
            let truth = exact(&heat, C::from(-600.0), &x).norm().log10();
            let off = (fit.value.log10_norm().unwrap() - truth).abs();
            assert!(off < 1e-2 || !fit.report.converged(), "{scheme:?} {steps} {off}");
            if off > 10.0 {
                assert!(fit.report.notes[0].contains("take more steps"), "{:?}", fit.report);
                blown += 1;
            }
        }
    }
    assert!(blown > 0);
    let fit = Integrator::new(60.0, 120).truncation(Truncation::rank(4)).evolve(&a, &x).unwrap();
    assert_near(&column(&fit.converged().unwrap()), &exact(&heat, C::from(-60.0), &x), 1e-3);
}

#[test]
fn widening_takes_nothing_from_the_state() {
    let (h, x) =
        (SpinChain::new(4).build::<C>().unwrap(), Tt::unit(&[2; 4], &[0, 1, 0, 1]).unwrap());
    for truncation in
        [Truncation::tolerance(1e-10), Truncation::absolute(1e-10), Truncation::rank(4)]
    {
        let fit =
            Integrator::new(4.0, 2).truncation(truncation).evolve(&h.scale(-C::I).unwrap(), &x);
        assert_near(
            &column(&fit.unwrap().converged().unwrap()),
            &exact(&h, -4.0 * C::I, &x),
            1e-10,
        );
    }
}

#[test]
fn a_loss_counts_as_much_as_the_flow_magnifies_it() {
    // The small part of the start is all that lasts.
    let (fast, slow) =
        (Tt::<C>::unit(&[3; 3], &[2; 3]).unwrap(), Tt::unit(&[3; 3], &[0; 3]).unwrap());
    let h = TtMatrix::from_diagonal(&fast).unwrap();
    let x = fast.add(&slow.scale(C::from(1e-4)).unwrap()).unwrap();
    for scheme in SCHEMES {
        let integrator = Integrator::new(12.0, 60).scheme(scheme);
        let run = |truncation| {
            integrator.clone().truncation(truncation).evolve(&h.scale(-C::ONE).unwrap(), &x)
        };
        assert!(!run(Truncation::rank(1)).unwrap().report.converged(), "{scheme:?}");
        let kept = run(Truncation::rank(2)).unwrap().converged().unwrap();
        assert_near(&column(&kept), &exact(&h, C::from(-12.0), &x), 1e-2);
    }
}

/// A Hermitian term for each bond, and their sum.
fn neighbours(sizes: &[usize]) -> (Vec<Matrix<C>>, TtMatrix<C>) {
    let terms: Vec<_> =
        (1..sizes.len()).map(|k| hermitian::<C>(&sizes[k - 1..=k], k as u64)).collect();
    let whole = |(k, term): (usize, &TtMatrix<C>)| {
        let identity =
            |sizes: &[usize]| Tensor::from(Matrix::identity(sizes.iter().product()).unwrap());
        let left = tenrail_core::kron(&identity(&sizes[..k]), &Tensor::from(dense(term))).unwrap();
        tenrail_core::kron(&left, &identity(&sizes[k + 2..])).unwrap().into_matrix(1).unwrap()
    };
    let sum = terms.iter().enumerate().map(whole).reduce(|a, b| plus(&a, 1.0, &b)).unwrap();
    (terms.iter().map(dense).collect(), folded(&sum, sizes, sizes))
}

#[test]
fn gates_follow_the_exponential_at_their_order_and_report_their_error() {
    let sizes = [2, 3, 2, 2, 3];
    let ((terms, h), x) = (neighbours(&sizes), train::<C>(&sizes, 1, 9));
    for (factor, scheme, order) in
        [(-C::I, Scheme::Strang, 2), (-C::I, Scheme::Lie, 1), (-C::ONE, Scheme::Strang, 2)]
    {
        let bonds: Vec<_> = terms.iter().map(|term| term.map(|x| factor * x)).collect();
        let run = |steps, truncation| {
            let integrator = Integrator::new(2.0, steps).scheme(scheme).truncation(truncation);
            let fit = integrator.evolve_by_gates(&bonds, &x).unwrap();
            let error = Tensor::from(column(&fit.value))
                .relative_error(&exact(&h, 2.0 * factor, &x))
                .unwrap();
            assert!(error < 1.5 * fit.report.error, "{error} {:?}", fit.report);
            (error, fit.report.stop)
        };
        let ratio = run(20, Truncation::rank(9)).0 / run(40, Truncation::rank(9)).0;
        assert!((ratio.log2() - f64::from(order)).abs() < 0.1, "{scheme:?} {ratio}");
        assert_eq!(run(40, Truncation::tolerance(0.05)).1, tenrail_core::Stop::Converged);
        assert_eq!(
            run(40, Truncation::tolerance(1e-3).with_rank(2)).1,
            tenrail_core::Stop::RankCap
        );
    }
    let integrator = Integrator::new(1.0, 2);
    let refused =
        |bonds: &[Matrix<C>]| integrator.evolve_by_gates(bonds, &x).unwrap_err().to_string();
    assert!(refused(&terms[1..]).contains("3 terms do not join 5 modes"));
    assert!(refused(&vec![terms[0].clone(); 4]).contains("term 2 is (6, 6)"));
    assert!(
        refused(&terms.iter().map(|term| term.map(|x| x * f64::NAN)).collect::<Vec<_>>())
            .contains("NaN")
    );
    let steep = Matrix::from_fn(4, 4, |i, j| if i == j && i > 0 { -1e5 } else { 0.0 }).unwrap();
    let lost = integrator.evolve_by_gates(&[steep], &Tt::unit(&[2, 2], &[1, 1]).unwrap());
    assert!(lost.unwrap_err().to_string().contains("the steps are too long"));
    let zero = integrator.evolve_by_gates(&terms, &Tt::zeros(&sizes).unwrap()).unwrap();
    assert_eq!(zero.value.norm().unwrap(), 0.0);
    assert!(integrator.scheme(Scheme::Retraction).evolve_by_gates(&terms, &x).is_err());
}

#[test]
fn mctdh_nears_the_wave_packet_of_coupled_oscillators_as_functions_are_added() {
    let n = 7;
    let number =
        Matrix::from_fn(n, n, |i, j| C::from(if i == j { i as f64 } else { 0.0 })).unwrap();
    let place =
        |i: usize, j: usize| if i.abs_diff(j) == 1 { (0.5 * i.max(j) as f64).sqrt() } else { 0.0 };
    let place = Matrix::from_fn(n, n, |i, j| C::from(place(i, j))).unwrap();
    let mut sum = operators::LocalSum::new(&[n; 3]).unwrap();
    for k in 0..3 {
        sum.add(C::from(1.0 + 0.2 * k as f64), &[(k, number.view())]).unwrap();
        sum.add(C::from(0.15), &[(k, place.view()), ((k + 1) % 3, place.view())]).unwrap();
    }
    let packet: Vec<C> = (0..n).map(|k| C::from(0.5f64.powi(k as i32))).collect();
    let (h, start) =
        (sum.build().unwrap(), Tt::rank_one(&[&packet; 3]).unwrap().normalized().unwrap());
    let (field, truth) = (h.scale(-C::I).unwrap(), exact(&h, -C::I, &start));
    let errors = [1, 3, 5].map(|functions| {
        let manifold = tenrail_solve::manifold::TuckerManifold::new(&[n; 3], &[functions]).unwrap();
        let x = Integrator::new(1.0, 300)
            .integrate_on(&manifold, |x, _| field.apply(x), &start)
            .unwrap()
            .value;
        // The variational principle keeps the norm and the energy at any rank.
        assert!((x.norm().unwrap() - 1.0).abs() < 1e-4);
        assert!((x.expectation(&h).unwrap() / start.expectation(&h).unwrap() - 1.0).norm() < 1e-3);
        Tensor::from(column(&x)).relative_error(&truth).unwrap()
    });
    assert!(
        errors[0] > 4.0 * errors[1] && errors[1] > 4.0 * errors[2] && errors[2] < 5e-3,
        "{errors:?}"
    );
}
