//! The usual networks of factorized layers: convolutions, then linear layers, then a dense output.

use tenrail_core::model::samples::{Missing, check_training};
use tenrail_core::model::{Learner, Targets};
use tenrail_core::{Fit, Result, Tensor, ensure, setters};
use tenrail_linalg::memory;

use super::{Factorization, Factors, Layer, NAME, Operation, Sequential, Sliding};
use crate::boltzmann::{ContrastiveDivergence, Dbn};
use crate::data::{self, Scaling};
use crate::trainer::Trainer;

/// Builds and trains a [`Sequential`] network with rectified units, for labels or values. It standardizes the samples, and any
/// values.
///
/// ```
/// use tenrail_core::model::{Labels, Learner, Model, scores};
/// use tenrail_core::{Rng, Tensor};
/// use tenrail_deep::Feedforward;
///
/// let x = Tensor::<f64>::random(&[300, 2, 2], &mut Rng::new(0))?;
/// let y: Vec<i64> = x.as_slice().chunks(4).map(|s| i64::from(s[0] * s[3] > 0.0)).collect();
/// let model = Feedforward::new(&[32]).rank(4).fit(&x, &y)?.value;
/// assert!(scores::accuracy(model.predict(&x)?.labels()?, &Labels::from_integers(&y))? > 0.9);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Feedforward {
    channels: Vec<usize>,
    kernel: usize,
    kernels: Factorization,
    hidden: Vec<usize>,
    matrices: Factorization,
    rank: usize,
    pretrained: bool,
    trainer: Trainer,
}

impl Feedforward {
    /// Hidden layers of these widths, each a TT-matrix of rank 16. There may be none.
    pub fn new(hidden: &[usize]) -> Self {
        Self {
            channels: Vec::new(),
            kernel: 5,
            kernels: Factorization::Tucker,
            hidden: hidden.to_vec(),
            matrices: Factorization::TtMatrix,
            rank: 16,
            pretrained: false,
            trainer: Trainer::new(),
        }
    }

    setters! {
        /// Begins with a convolution of stride 2 for each of these numbers of channels. A sample is a vector, an image
        /// `(rows, columns)`, or any axes and then channels.
        channels: &[usize];
        /// Sets the side of a kernel, 5 by default.
        kernel: usize;
        /// Chooses how kernels are held: by default as Tucker tensors.
        kernels: Factorization;
        /// Chooses how the hidden layers' matrices are held.
        matrices: Factorization;
        /// Sets the largest rank of every weight.
        rank: usize;
        /// Starts from a deep belief network of the samples. The hidden layers are then dense, with logistic units.
        pretrained: bool;
        /// Sets the trainer.
        trainer: Trainer;
    }

    fn start(&self, x: &Tensor<f64>, outputs: usize) -> Result<Sequential> {
        data::check_sizes(
            NAME,
            "widths and kernel",
            &[&self.channels[..], &self.hidden, &[self.kernel]].concat(),
        )?;
        let (sample, rng) = (&x.shape()[1..], &mut self.trainer.rng());
        let mut random = |format, shape: &[usize], gain: f64| -> Result<_> {
            let deviation = (gain / memory::checked_len(NAME, &shape[1..])? as f64).sqrt();
            Ok((
                Factors::random(format, shape, self.rank, deviation, rng)?,
                Some(memory::zeros(NAME, &shape[..1])?),
            ))
        };
        let (mut layers, mut inputs) = (Vec::<Layer>::new(), Scaling::of_samples(x));
        let (mut axes, mut width) = if sample.len() > 2 {
            (sample[..sample.len() - 1].to_vec(), sample[sample.len() - 1])
        } else {
            (sample.to_vec(), 1)
        };
        if !self.channels.is_empty() {
            layers.push(Operation::ChannelsFirst.into());
            inputs = Scaling::new(x, width);
        }
        for &channels in &self.channels {
            let (kernel, bias) = random(
                self.kernels,
                &[vec![channels, width], vec![self.kernel; axes.len()]].concat(),
                2.0,
            )?;
            let sliding = Sliding::new().stride(&[2]).padding(&[self.kernel / 2]);
            layers.extend([Layer::convolution(kernel, bias, sliding)?, Operation::Relu.into()]);
            axes.iter_mut().for_each(|size| *size = (*size - self.kernel % 2) / 2 + 1);
            width = channels;
        }
        layers.push(Operation::Flatten.into());
        width = memory::checked_len(NAME, &[&axes[..], &[width]].concat())?;
        if self.pretrained {
            ensure!(
                self.channels.is_empty() && !self.hidden.is_empty(),
                invalid,
                NAME,
                "a belief network needs hidden layers, and no convolution"
            );
            let first = ContrastiveDivergence::new(&self.hidden[..1]).trainer(self.trainer.clone());
            let stack = Dbn::new(first, &self.hidden[1..]).train(x, &Targets::None)?.value;
            for rbm in stack.layers() {
                let weight = Factors::dense(rbm.weights()?.permute(&[1, 0])?)?;
                layers.extend([
                    Layer::linear(weight, Some(rbm.hidden_biases().to_vec()))?,
                    Operation::Sigmoid.into(),
                ]);
                width = rbm.hidden_biases().len();
            }
            inputs = stack.scaling().clone();
        } else {
            for &hidden in &self.hidden {
                let (weight, bias) = random(self.matrices, &[hidden, width], 2.0)?;
                layers.extend([Layer::linear(weight, bias)?, Operation::Relu.into()]);
                width = hidden;
            }
        }
        let (weight, bias) = random(Factorization::Dense, &[outputs, width], 0.1)?;
        layers.push(Layer::linear(weight, bias)?);
        let mut model = Sequential::new(sample, layers)?;
        (model.inputs, model.precision) = (inputs, self.trainer.usual_precision());
        Ok(model)
    }
}

impl Learner for Feedforward {
    type Model = Sequential;

    fn train(&self, x: &Tensor<f64>, y: &Targets) -> Result<Fit<Sequential>> {
        let count = check_training(NAME, x, y, Missing::Refused)?;
        let start = if let Targets::Labels(labels) = y {
            self.start(x, labels.classes().count())?
        } else {
            let width = y.values()?.len() / count;
            let mut start = self.start(x, width)?;
            start.outputs = Scaling::new(y.values()?, width);
            start
        };
        start.train(x, y, &self.trainer)
    }
}
