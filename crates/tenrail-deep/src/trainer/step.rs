//! One step of the parameters, on vector registers and across threads.

use rayon::prelude::*;
use tenrail_core::Tensor;
use tenrail_linalg::simd::vectorized;

use super::{Optimizer, Trainer};

/// The decay of Adam's second moment.
const MEMORY: f64 = 0.995;
/// The entries that one thread takes at a time.
const RUN: usize = 1 << 15;

/// The running means of each parameter's gradient and of its square.
pub(super) struct Moments {
    means: Vec<[Vec<f64>; 2]>,
    pub(super) steps: f64,
}

impl Moments {
    pub(super) fn new(parameters: &[Tensor<f64>]) -> Self {
        let zeros = |parameter: &Tensor<f64>| [0; 2].map(|_| vec![0.0; parameter.len()]);
        Self { means: parameters.iter().map(zeros).collect(), steps: 0.0 }
    }

    /// Takes a step against `scale` times the gradients.
    pub(super) fn step(
        &mut self,
        trainer: &Trainer,
        parameters: &mut [Tensor<f64>],
        gradients: &[Tensor<f64>],
        scale: f64,
        rate: f64,
        decay: f64,
    ) {
        self.steps += 1.0;
        let (momentum, kept) = (trainer.momentum, (1.0 - rate * decay).max(0.0));
        let length =
            rate * (1.0 - MEMORY.powf(self.steps)).sqrt() / (1.0 - momentum.powf(self.steps));
        let optimizer = trainer.optimizer;
        let update = |x: &mut [f64], gradient: &[f64], means: &mut [f64], squares: &mut [f64]| {
            vectorized(
                #[inline(always)]
                move || {
                    let n = x.len();
                    let (gradient, means, squares) =
                        (&gradient[..n], &mut means[..n], &mut squares[..n]);
                    match optimizer {
                        Optimizer::Sgd => {
                            for k in 0..n {
                                means[k] = momentum * means[k] + scale * gradient[k];
                                x[k] = kept * x[k] - rate * means[k];
                            }
                        }
                        Optimizer::Adam => {
                            for k in 0..n {
                                let g = scale * gradient[k];
                                let mean = momentum * means[k] + (1.0 - momentum) * g;
                                let square = MEMORY * squares[k] + (1.0 - MEMORY) * g * g;
                                (means[k], squares[k]) = (mean, square);
                                x[k] = kept * x[k] - length * mean / (square.sqrt() + 1e-9);
                            }
                        }
                    }
                },
            );
        };
        for ((parameter, gradient), [means, squares]) in
            parameters.iter_mut().zip(gradients).zip(&mut self.means)
        {
            let (x, gradient) = (parameter.as_mut_slice(), gradient.as_slice());
            let runs = (
                x.par_chunks_mut(RUN),
                gradient.par_chunks(RUN),
                means.par_chunks_mut(RUN),
                squares.par_chunks_mut(RUN),
            );
            runs.into_par_iter()
                .for_each(|(x, gradient, means, squares)| update(x, gradient, means, squares));
        }
    }
}

#[cfg(test)]
mod tests {
    use tenrail_core::Rng;

    use super::*;

    /// Adam's first step is the rate, against the gradient's sign.
    #[test]
    fn every_entry_takes_its_step_within_a_run_and_beyond() {
        for len in [3, RUN, 2 * RUN + 5] {
            let gradient =
                Tensor::<f64>::random(&[len], &mut Rng::new(0)).unwrap().map(|g| g + g.signum());
            for optimizer in [Optimizer::Sgd, Optimizer::Adam] {
                let (mut x, trainer) =
                    ([gradient.map(|_| 1.0)], Trainer::new().optimizer(optimizer));
                Moments::new(&x).step(
                    &trainer,
                    &mut x,
                    std::slice::from_ref(&gradient),
                    0.5,
                    0.1,
                    2.0,
                );
                for (x, g) in x[0].as_slice().iter().zip(gradient.as_slice()) {
                    let step = if optimizer == Optimizer::Sgd { 0.5 * g } else { g.signum() };
                    assert!((x - (0.8 - 0.1 * step)).abs() < 1e-8);
                }
            }
        }
    }
}
