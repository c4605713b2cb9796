//! The tests' check of a gradient against central differences.

use tenrail_core::{Rng, Tensor};

use crate::tape::{Precision, Tape};
use crate::trainer::Objective;

/// Checks the gradient of the loss of all samples by each parameter, along random directions, at a point near
/// `parameters`, in both precisions.
pub(crate) fn check_objective(
    what: &str,
    objective: &mut dyn Objective,
    mut parameters: Vec<Tensor<f64>>,
) {
    const STEP: f64 = 1e-6;
    let (rng, batch) = (&mut Rng::new(7), (0..objective.samples()).collect::<Vec<_>>());
    for parameter in &mut parameters {
        parameter.axpy(0.1, &Tensor::random(parameter.shape(), rng).unwrap()).unwrap();
    }
    let mut evaluate = |parameters: &[Tensor<f64>], precision, differentiate: bool| {
        let mut tape = Tape::new(precision);
        let variables = tape.variables(parameters);
        let loss = objective.loss(&mut tape, &variables, &batch, &mut Rng::new(3)).unwrap();
        (
            tape.number(loss).unwrap(),
            differentiate.then(|| tape.gradients(loss, &variables).unwrap()),
        )
    };
    let double = evaluate(&parameters, Precision::F64, true).1.unwrap();
    let single = evaluate(&parameters, Precision::F32, true).1.unwrap();
    let size: f64 = double.iter().map(Tensor::norm).sum();
    assert!(size > 1e-4, "{what}: the gradient vanishes");
    for (k, (gradient, mut rough)) in double.iter().zip(single).enumerate() {
        rough.axpy(-1.0, gradient).unwrap();
        assert!(
            rough.norm() < 1e-3 * size,
            "{what}: parameter {k} differs in f32 by {}",
            rough.norm()
        );
        for _ in 0..2 {
            let direction = Tensor::random(gradient.shape(), rng).unwrap();
            let [ahead, behind] = [STEP, -STEP].map(|step| {
                let mut moved = parameters.clone();
                moved[k].axpy(step, &direction).unwrap();
                evaluate(&moved, Precision::F64, false).0
            });
            let (measured, slope) =
                ((ahead - behind) / (2.0 * STEP), gradient.dot(&direction).unwrap());
            assert!(
                (measured - slope).abs() < 1e-6 * size + 1e-8,
                "{what}: parameter {k} has {slope}, not {measured}"
            );
        }
    }
}
