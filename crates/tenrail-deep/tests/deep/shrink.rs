//! Choosing a factorization for each weight.

use tenrail_core::{Control, Rng, Tensor, einsum};
use tenrail_deep::{Factorization, Factors, Shrink};
use tenrail_linalg::svd;

use crate::{assert_near, assert_refused};

fn random(format: Factorization, shape: &[usize], rank: usize) -> Tensor<f64> {
    Factors::random(format, shape, rank, 1.0, &mut Rng::new(0)).unwrap().to_dense().unwrap()
}

#[test]
fn each_weight_gets_the_format_that_it_has() {
    let rng = &mut Rng::new(1);
    let mut product = |notation, shapes: &[&[usize]]| {
        let factors: Vec<_> =
            shapes.iter().map(|shape| Tensor::<f64>::random(shape, rng).unwrap()).collect();
        einsum(notation, &factors.iter().map(Tensor::view).collect::<Vec<_>>()).unwrap()
    };
    let cases = [
        (random(Factorization::LowRank, &[90, 40], 3), Some(("low-rank", 390))),
        (
            product("ad,be,cf->abcdef", &[&[4, 4][..]; 3]).reshape(&[64, 64]).unwrap(),
            Some(("tt-matrix", 48)),
        ),
        (product("rshw,or,is->oihw", &[&[6, 5, 3, 3], &[40, 6], &[30, 5]]), Some(("tucker", 660))),
        (random(Factorization::Cp, &[30, 20, 3, 3], 4), Some(("cp", 236))),
        (product("owr,rih->oihw", &[&[30, 5, 2], &[2, 20, 5]]), Some(("tt", 500))),
        (Tensor::zeros(&[30, 31]).unwrap(), Some(("low-rank", 61))),
        (product("ab->ab", &[&[30, 30]]), None),
        (product("a->a", &[&[30]]), None),
    ];
    for (tolerance, scale) in [(1e-4, 1.0), (1e-9, 1e-200)] {
        let weights: Vec<_> = cases.iter().map(|case| case.0.map(|v| scale * v)).collect();
        let layers =
            Shrink::tolerance(tolerance).factorize(&weights).unwrap().converged().unwrap().layers;
        for ((layer, weight), (_, expected)) in layers.iter().zip(&weights).zip(&cases) {
            assert_eq!(layer.is_some(), expected.is_some());
            let Some((layer, (format, parameters))) = layer.as_ref().zip(*expected) else {
                continue;
            };
            assert!(
                layer.parameters() <= parameters
                    && (layer.format == format || weight.norm() == 0.0),
                "{format} is {} of {}",
                layer.format,
                layer.parameters()
            );
            let restored =
                einsum(&layer.einsum, &layer.factors.iter().map(Tensor::view).collect::<Vec<_>>())
                    .unwrap();
            assert!(
                restored.reshape(weight.shape()).unwrap().relative_error(weight).unwrap()
                    <= tolerance
            );
        }
    }
}

#[test]
fn a_size_gives_the_error_of_the_truncated_svd() {
    let mut weight = random(Factorization::LowRank, &[61, 47], 12);
    weight.axpy(0.1, &Tensor::random(&[61, 47], &mut Rng::new(2)).unwrap()).unwrap();
    let best = svd(weight.matrix(1).unwrap()).unwrap().truncate(10) / weight.norm();
    let weights = vec![weight, Tensor::zeros(&[20]).unwrap()];
    let fit = Shrink::bytes(8 * (10 * 108 + 20)).factorize(&weights).unwrap();
    assert!(fit.report.converged());
    assert_near(fit.report.error, best, 1e-10);
    assert_refused(Shrink::bytes(100).factorize(&weights), "even at an error");
    assert_refused(Shrink::tolerance(f64::NAN).factorize(&weights), "tolerance");
    let control = Control::new();
    control.cancel();
    assert_refused(Shrink::tolerance(0.1).control(control).factorize(&weights), "cancelled");
}
