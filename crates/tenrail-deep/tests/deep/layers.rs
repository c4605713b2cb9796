//! Factorized layers against dense ones.

use tenrail_core::model::{Learner, Model, scores};
use tenrail_core::{Rng, SparseTensor, Stored, Tensor, Truncation, einsum};
use tenrail_decomp::Completion;
use tenrail_deep::Factorization::{Cp, Dense, LowRank, TtMatrix, Tucker};
use tenrail_deep::{
    Factorization, Factors, Feedforward, Layer, Operation, Precision, Sequential, Sliding, Trainer,
};
use tenrail_formats::AnyNetwork;

use crate::{accuracy, assert_near, assert_refused, assert_same, bars};

fn random(format: Factorization, shape: &[usize]) -> Factors {
    Factors::random(format, shape, 3, 1.0, &mut Rng::new(0)).unwrap()
}

/// Checks the output in both precisions, the gradients by finite differences, and the stored form.
fn check(layer: &Layer, x: &Tensor<f64>, exact: &Tensor<f64>, smooth_input: bool) {
    assert_same(&layer.forward(x, Precision::F64).unwrap(), exact, 1e-12);
    assert_same(&layer.forward(x, Precision::F32).unwrap(), exact, 1e-5);
    assert_eq!(&Layer::from_record(&layer.to_record()).unwrap(), layer);
    let rng = &mut Rng::new(9);
    let seed = Tensor::random(exact.shape(), rng).unwrap();
    let gradients = layer.backward(x, &seed, Precision::F64).unwrap();
    let all = [&[gradients.input][..], &gradients.parameters].concat();
    for (k, gradient) in all.iter().enumerate().skip(usize::from(!smooth_input)) {
        let direction = Tensor::random(gradient.shape(), rng).unwrap();
        let [ahead, behind] = [1e-4, -1e-4].map(|step| {
            let mut moved = [std::slice::from_ref(x), &layer.parameters()].concat();
            moved[k].axpy(step, &direction).unwrap();
            layer
                .with_parameters(&moved[1..])
                .unwrap()
                .forward(&moved[0], Precision::F64)
                .unwrap()
                .dot(&seed)
                .unwrap()
        });
        assert_near(gradient.dot(&direction).unwrap(), (ahead - behind) / 2e-4, 1e-7);
    }
}

#[test]
fn linear_layers_and_embeddings_equal_their_dense_weights() {
    let rng = &mut Rng::new(1);
    for &(_, format) in Factorization::NAMES {
        for shape in [[12, 18], [300, 7], [1, 1]] {
            let (weight, x) =
                (random(format, &shape), Tensor::random(&[2, 3, shape[1]], rng).unwrap());
            let (dense, bias) =
                (weight.to_dense().unwrap(), (0..shape[0]).map(|k| k as f64).collect());
            let product = einsum("abi,oi->abo", &[x.view(), dense.view()]).unwrap();
            let exact = Tensor::from_fn(product.shape(), |i| product[i] + i[2] as f64).unwrap();
            check(&Layer::linear(weight.clone(), Some(bias)).unwrap(), &x, &exact, true);

            let tokens = Tensor::from_fn(&[4, 5], |_| rng.below(shape[0]) as f64).unwrap();
            let rows =
                Tensor::from_fn(&[4, 5, shape[1]], |i| dense[[tokens[&i[..2]] as usize, i[2]]])
                    .unwrap();
            let embedding = Layer::embedding(weight).unwrap();
            check(&embedding, &tokens, &rows, false);
            assert_refused(
                embedding.forward(&vec![300.0].into(), Precision::F64),
                "not one of the tokens",
            );
        }
    }
}

#[test]
fn convolutions_equal_the_dense_sum_at_any_stride_padding_and_dilation() {
    let rng = &mut Rng::new(2);
    for format in [Dense, Cp, Tucker] {
        for (axes, taps, stride, padding, dilation) in [
            (vec![9, 8], vec![3, 2], vec![2, 3], vec![1, 4], vec![2, 3]),
            (vec![5, 5], vec![3, 3], vec![1, 1], vec![0, 0], vec![1, 1]),
            // Taps so far beyond the ranks that a Tucker kernel goes axis by axis.
            (vec![8, 9], vec![7, 6], vec![2, 1], vec![1, 0], vec![1, 1]),
            (vec![11], vec![4], vec![3], vec![2], vec![2]),
            (vec![4, 3, 5], vec![2, 1, 3], vec![1, 2, 2], vec![1, 0, 1], vec![3, 1, 1]),
        ] {
            let (kernel, x) = (
                random(format, &[&[5, 4], &taps[..]].concat()),
                Tensor::<f64>::random(&[&[2, 4], &axes[..]].concat(), rng).unwrap(),
            );
            let dense = kernel.to_dense().unwrap();
            let sizes = (0..axes.len()).map(|a| {
                (axes[a] + 2 * padding[a] - dilation[a] * (taps[a] - 1) - 1) / stride[a] + 1
            });
            let entry = |i: &[usize]| {
                let terms = Tensor::from_fn(&dense.shape()[1..], |k| {
                    let places = (0..axes.len()).map(|a| {
                        (i[2 + a] * stride[a] + k[1 + a] * dilation[a]).wrapping_sub(padding[a])
                    });
                    x.get(&[i[0], k[0]].into_iter().chain(places).collect::<Vec<_>>())
                        .unwrap_or(0.0)
                        * dense[[&i[1..2], k].concat()]
                });
                terms.unwrap().as_slice().iter().sum::<f64>() + i[1] as f64
            };
            let exact =
                Tensor::from_fn(&[2, 5].into_iter().chain(sizes).collect::<Vec<_>>(), entry)
                    .unwrap();
            let sliding = Sliding::new().stride(&stride).padding(&padding).dilation(&dilation);
            check(
                &Layer::convolution(kernel, Some(vec![0.0, 1.0, 2.0, 3.0, 4.0]), sliding).unwrap(),
                &x,
                &exact,
                true,
            );
        }
    }
    let layer = Layer::convolution(random(Cp, &[2, 2, 5]), None, Sliding::new()).unwrap();
    assert_refused(
        layer.forward(&Tensor::zeros(&[1, 2, 4]).unwrap(), Precision::F64),
        "spans 5 entries",
    );
    assert_refused(
        Layer::convolution(random(Cp, &[2, 2, 5]), None, Sliding::new().stride(&[0])),
        "at least 1",
    );
}

#[test]
fn weights_too_large_to_rebuild_run_forward_and_backward() {
    let wide = 1 << 18;
    let cases = [
        (Layer::linear(random(TtMatrix, &[wide, wide]), None), vec![1, wide]),
        (Layer::linear(random(LowRank, &[wide, wide]), None), vec![1, wide]),
        (Layer::embedding(random(TtMatrix, &[1 << 40, 16])), vec![3]),
        (
            Layer::convolution(random(Cp, &[wide, wide, 2, 2]), None, Sliding::new()),
            vec![1, wide, 2, 2],
        ),
        (
            Layer::convolution(random(Tucker, &[wide, wide, 2, 2]), None, Sliding::new()),
            vec![1, wide, 2, 2],
        ),
    ];
    for (layer, shape) in cases {
        let (layer, x) = (layer.unwrap(), Tensor::filled(&shape, 1.0).unwrap());
        assert_refused(layer.weight().unwrap().to_dense(), "cannot fit");
        // The output is linear in each core, so that core times its gradient is the output's square.
        let y = layer.forward(&x, Precision::F64).unwrap();
        let gradient = &layer.backward(&x, &y, Precision::F64).unwrap().parameters[0];
        assert_near(gradient.dot(&layer.parameters()[0]).unwrap() / y.norm().powi(2), 1.0, 1e-9);
    }
}

#[test]
fn a_weight_is_factorized_and_rounded_in_every_format() {
    for (format, shape) in [
        (LowRank, &[20, 24][..]),
        (TtMatrix, &[20, 24]),
        (Cp, &[8, 7, 3, 3]),
        (Tucker, &[8, 7, 3, 3]),
    ] {
        let weight = random(format, shape);
        let dense = weight.factorize(Dense, &Truncation::exact()).unwrap().value;
        let again =
            dense.factorize(format, &Truncation::tolerance(1e-7)).unwrap().converged().unwrap();
        assert!(again.format() == format && again.parameters() <= weight.parameters());
        assert_same(&again.to_dense().unwrap(), &dense.to_dense().unwrap(), 1e-7);
        let rounded = weight.factorize(format, &Truncation::rank(2)).unwrap();
        assert!(rounded.value.parameters() < weight.parameters());
        assert_near(
            rounded.report.error,
            rounded.value.to_dense().unwrap().relative_error(&dense.to_dense().unwrap()).unwrap(),
            1e-6,
        );
    }
}

#[test]
fn a_trained_network_makes_the_round_trip() {
    let ((x, y), test, trainer) = (bars(192, 0), bars(150, 1), Trainer::new().max_iters(20));
    let learner = Feedforward::new(&[64])
        .channels(&[8])
        .kernel(3)
        .kernels(Dense)
        .matrices(Dense)
        .trainer(trainer.clone());
    let large = learner.fit(&x, &y).unwrap().value;
    let near = large.round(&Truncation::tolerance(0.5)).unwrap();
    assert!(
        near.report.error <= 0.5
            && near.value.parameters() < large.parameters()
            && accuracy(&near.value, &test) > 0.9
    );
    let small = large.round(&Truncation::rank(3)).unwrap().value;
    let small = trainer.fit_from(&x, &y, &small).unwrap().value;
    assert!(
        small.parameters() < large.parameters() / 5 && accuracy(&small, &test) > 0.95,
        "{}",
        accuracy(&small, &test)
    );
}

#[test]
fn a_kernel_learned_by_completion_becomes_a_layer() {
    let (kernel, rng) = (random(Cp, &[12, 10, 3, 3]), &mut Rng::new(3));
    let known = SparseTensor::from_known(
        &kernel.to_dense().unwrap().map(|v| if rng.uniform() < 0.5 { v } else { f64::NAN }),
    )
    .unwrap();
    let completed =
        Completion::new(Truncation::tolerance(1e-9).with_rank(5)).cp(&known).unwrap().value.network;
    let x = Tensor::random(&[2, 10, 5, 5], rng).unwrap();
    let [found, exact] =
        [Factors::from_network(&AnyNetwork::Cp(completed)).unwrap(), kernel].map(|kernel| {
            let layers = vec![
                Layer::convolution(kernel, None, Sliding::new()).unwrap(),
                Operation::Relu.into(),
            ];
            Sequential::new(&[10, 5, 5], layers)
                .unwrap()
                .predict(&x)
                .unwrap()
                .values()
                .unwrap()
                .clone()
        });
    assert_same(&found, &exact, 1e-4);
}

#[test]
fn regression_keeps_the_targets_shape_and_units() {
    let data = |seed| {
        let x = Tensor::<f64>::random(&[300, 6], &mut Rng::new(seed)).unwrap();
        let y = Tensor::from_fn(&[300, 2, 2], |i| {
            1e6 + 1e3 * (x[[i[0], i[1]]].abs() + x[[i[0], 2 + i[2]]])
        })
        .unwrap();
        (x.map(|v| 1e-8 * v), y)
    };
    let ((x, y), (test, truth)) = (data(0), data(1));
    let model =
        Feedforward::new(&[36]).trainer(Trainer::new().rate(0.01)).fit(&x, &y).unwrap().value;
    assert!(scores::r2(model.predict(&test).unwrap().values().unwrap(), &truth).unwrap() > 0.95);
    assert_refused(Sequential::new(&[5], model.layers().to_vec()), "does not take inputs");
}
