//! The tape and the trainer, on their own.

use std::sync::{Arc, Mutex};

use tenrail_core::model::{Learner, Targets};
use tenrail_core::{Control, Result, Rng, Stop, Tensor};
use tenrail_deep::{
    ContrastiveDivergence, Convac, Feedforward, Form, Objective, Optimizer, Pooling, Precision,
    Tape, Tmm, Trainer, Var,
};
use tenrail_linalg::least_squares;

use crate::{assert_near, assert_refused, assert_same, bars};

type Operation = fn(&mut Tape, Var, Var) -> Result<Var>;

#[test]
fn every_operation_matches_finite_differences() {
    let operations: [Operation; 19] = [
        |t, a, b| t.add(a, b),
        |t, a, b| t.sub(a, b),
        |t, a, b| t.mul(a, b),
        |t, a, b| t.einsum("ijk,jl->lki", a, b),
        |t, a, b| t.einsum("ijk,jl->j", a, b),
        |t, a, b| t.network(&[(a, vec![0, 1, 2]), (b, vec![1, 3]), (a, vec![4, 1, 2])], &[4, 0]),
        |t, a, _| t.permute(a, &[2, 0, 1]),
        |t, a, _| t.gather(a, 1, vec![Some(2), None, Some(2), Some(0)]),
        |t, a, _| t.sum_over(a, 1),
        |t, a, _| t.softmax(a),
        |t, a, _| t.log_softmax(a),
        |t, a, _| t.relu(a),
        |t, a, _| t.sigmoid(a),
        |t, a, _| t.tanh(a),
        |t, a, _| t.softplus(a).and_then(|a| t.ln(a)),
        |t, a, _| t.exp(a).and_then(|a| t.power(a, -0.5)),
        |t, a, _| t.reshape(a, &[6, 4]).and_then(|a| t.cross_entropy(a, &[0, 1, 2, 3, 0, 1])),
        |t, a, b| t.broadcast(b, &[2, 3, 4]).and_then(|b| t.squared_error(a, b)),
        |t, a, _| t.affine(a, -2.0, 1.0),
    ];
    let rng = &mut Rng::new(0);
    for operation in operations {
        let [point, direction] = [(); 2].map(|()| {
            [&[2, 3, 4][..], &[3, 1]].map(|shape| Tensor::<f64>::random(shape, rng).unwrap())
        });
        let evaluate = |step: f64| {
            let (mut tape, mut moved) = (Tape::new(Precision::F64), point.clone());
            moved.iter_mut().zip(&direction).for_each(|(x, d)| x.axpy(step, d).unwrap());
            let variables = tape.variables(&moved);
            let y = operation(&mut tape, variables[0], variables[1]).unwrap();
            let weights =
                tape.constant(&Tensor::random(&tape.shape(y).unwrap(), &mut Rng::new(1)).unwrap());
            let loss = tape.mul(y, weights).and_then(|y| tape.sum(y)).unwrap();
            let slopes = tape
                .gradients(loss, &variables)
                .unwrap()
                .into_iter()
                .zip(&direction)
                .map(|(g, d)| g.dot(d).unwrap());
            (tape.number(loss).unwrap(), slopes.sum())
        };
        assert_near(evaluate(0.0).1, (evaluate(1e-6).0 - evaluate(-1e-6).0) / 2e-6, 1e-7);
    }
    let mut tape = Tape::new(Precision::F32);
    let [a, b] = [[2, 3], [3, 2]].map(|shape| tape.constant(&Tensor::zeros(&shape).unwrap()));
    assert_refused(tape.add(a, b), "does not broadcast");
    assert_refused(tape.gather(a, 0, vec![Some(2)]), "not among");
    assert_refused(tape.gradients(a, &[b]), "only a variable");
    assert_refused(Tape::new(Precision::F32).relu(b), "another tape");
}

struct LeastSquares(Tensor<f64>, Tensor<f64>);

impl LeastSquares {
    fn new(samples: usize, unknowns: usize) -> Self {
        let rng = &mut Rng::new(2);
        let a = Tensor::<f64>::random(&[samples, unknowns], rng).unwrap();
        let b =
            Tensor::from_fn(&[samples, 1], |i| 2.0 * a[[i[0], 0]] + rng.normal::<f64>()).unwrap();
        Self(a, b)
    }
}

impl Objective for LeastSquares {
    fn samples(&self) -> usize {
        self.0.shape()[0]
    }

    fn loss(
        &mut self,
        tape: &mut Tape,
        parameters: &[Var],
        batch: &[usize],
        _: &mut Rng,
    ) -> Result<Var> {
        let [a, b] = [&self.0, &self.1]
            .map(|x| tape.constant(&tenrail_core::model::samples::select(x, batch).unwrap()));
        let fitted = tape.einsum("ij,jk->ik", a, parameters[0])?;
        tape.squared_error(fitted, b)
    }
}

fn zeros(unknowns: usize) -> Vec<Tensor<f64>> {
    vec![Tensor::zeros(&[unknowns, 1]).unwrap()]
}

#[test]
fn both_optimizers_reach_the_least_squares_solution_in_both_precisions() {
    let mut problem = LeastSquares::new(128, 5);
    let exact =
        least_squares(problem.0.matrix(1).unwrap(), problem.1.matrix(1).unwrap()).unwrap().into();
    for &(_, optimizer) in Optimizer::NAMES {
        for &(_, precision) in Precision::NAMES {
            let trainer = Trainer::new().optimizer(optimizer).precision(precision).rate(0.03);
            let found = trainer.minimize(&mut problem, zeros(5)).unwrap().converged().unwrap();
            assert_same(&found[0], &exact, 5e-3);
            assert_eq!(found, trainer.minimize(&mut problem, zeros(5)).unwrap().value);
            assert!(
                trainer.weight_decay(20.0).minimize(&mut problem, zeros(5)).unwrap().value[0]
                    .norm()
                    < 0.7 * exact.norm()
            );
        }
    }
}

#[test]
fn early_stopping_keeps_the_best_epoch() {
    // With nearly as many unknowns as samples, the held-out error falls and then rises.
    let trainer = Trainer::new()
        .optimizer(Optimizer::Sgd)
        .rate(0.01)
        .max_iters(500)
        .held_out(0.5)
        .patience(10);
    let report = trainer.minimize(&mut LeastSquares::new(100, 40), zeros(40)).unwrap().report;
    assert!(report.converged() && report.iterations < 500);
    assert_eq!(report.error, report.history[report.iterations - 11]);
    assert!(report.history.iter().all(|&measure| measure >= report.error));
}

#[test]
fn progress_is_reported_and_training_can_be_cancelled() {
    let (seen, control) = (Arc::new(Mutex::new(Vec::new())), Control::new());
    let (log, handle) = (seen.clone(), control.clone());
    let control = control.on_progress(move |progress| {
        log.lock().unwrap().push(progress.error.unwrap());
        if progress.step == 3 {
            handle.cancel();
        }
    });
    let report = Trainer::new()
        .control(control)
        .minimize(&mut LeastSquares::new(64, 3), zeros(3))
        .unwrap()
        .report;
    assert_eq!((report.stop, report.iterations), (Stop::Cancelled, 3));
    assert_eq!(*seen.lock().unwrap(), report.history);
}

#[test]
fn divergence_is_an_error() {
    let unstable = Trainer::new().optimizer(Optimizer::Sgd).rate(10.0).clip(f64::INFINITY);
    assert_refused(unstable.minimize(&mut LeastSquares::new(64, 3), zeros(3)), "diverged");
    let (x, y) = bars(60, 0);
    for rate in [1e6, 1e30] {
        let wild = Trainer::new().rate(rate);
        assert_refused(Convac::new(Form::Ht).trainer(wild.clone()).fit(&x, &y), "diverged");
        assert_refused(Convac::new(Form::Tt).trainer(wild.clone()).fit(&x, &y), "diverged");
        assert_refused(
            Convac::new(Form::Ht).pooling(Pooling::Max).trainer(wild.clone()).fit(&x, &y),
            "diverged",
        );
        assert_refused(Tmm::new().trainer(wild.clone()).fit(&x, &y), "diverged");
        assert_refused(Feedforward::new(&[8]).trainer(wild.clone()).fit(&x, &y), "diverged");
        assert_refused(
            ContrastiveDivergence::new(&[4]).trainer(wild).fit(&x, Targets::None),
            "diverged",
        );
    }
    for trainer in [
        Trainer::new().rate(f64::NAN),
        Trainer::new().batch(0),
        Trainer::new().max_iters(0),
        Trainer::new().held_out(1.0),
    ] {
        assert_refused(trainer.minimize(&mut LeastSquares::new(8, 3), zeros(3)), "training: the");
    }
}
