//! Layers whose weights are tensor networks, and networks of them.
//!
//! A layer contracts its input with one core after another, forward and backward, so its cost follows the cores' sizes and
//! the weight is never rebuilt.

mod factors;
mod feedforward;
mod products;
mod sequential;

pub use factors::{Factorization, Factors};
pub use feedforward::Feedforward;
pub use products::Sliding;
pub use sequential::Sequential;
use tenrail_core::{Error, Record, Result, Stored, Tensor, TryVec, ensure};

use crate::data;
use crate::options::named;
use crate::tape::{Precision, Tape, Var};

const NAME: &str = "layer";

named! {
    /// A layer without parameters.
    Operation {
        /// `max(x, 0)`.
        Relu = "relu",
        /// The logistic function.
        Sigmoid = "sigmoid",
        /// The hyperbolic tangent.
        Tanh = "tanh",
        /// Makes each sample a vector.
        Flatten = "flatten",
        /// Moves a sample's last mode to the front, where a convolution has its channels. A vector or a matrix gets one channel.
        ChannelsFirst = "channels-first",
    }
}

/// One step of a network. Samples lie along axis 0.
///
/// ```
/// use tenrail_core::{Rng, Tensor};
/// use tenrail_deep::{Factorization, Factors, Layer, Precision};
///
/// // A matrix of 2^32 entries, in under 40,000 numbers.
/// let weight = Factors::random(Factorization::TtMatrix, &[1 << 16, 1 << 16], 8, 1e-3, &mut Rng::new(0))?;
/// assert!(weight.parameters() < 40_000);
/// let y = Layer::linear(weight, None)?.forward(&Tensor::filled(&[2, 1 << 16], 1.0)?, Precision::F32)?;
/// assert_eq!(y.shape(), [2, 1 << 16]);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Layer(Kind);

#[derive(Debug, Clone, PartialEq)]
#[allow(clippy::large_enum_variant, reason = "a network has few layers")]
enum Kind {
    Plain(Operation),
    Weighted { product: Product, weight: Factors, bias: Option<Tensor<f64>> },
}

#[derive(Debug, Clone, PartialEq)]
enum Product {
    Linear,
    Embedding,
    Convolution(Sliding),
}

/// What [`Layer::backward`] gives.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Gradients {
    /// The gradient by the input, which is zero for tokens.
    pub input: Tensor<f64>,
    /// The gradient by each of [`Layer::parameters`].
    pub parameters: Vec<Tensor<f64>>,
}

impl From<Operation> for Layer {
    fn from(operation: Operation) -> Self {
        Self(Kind::Plain(operation))
    }
}

impl Layer {
    /// `weight * x + bias` along the last mode, for a weight `(outputs, inputs)`.
    pub fn linear(weight: Factors, bias: Option<Vec<f64>>) -> Result<Self> {
        Self::weighted(Product::Linear, weight, bias.map(Tensor::from))
    }

    /// The row of a table `(tokens, outputs)` for each entry of the input, which is a whole number.
    pub fn embedding(table: Factors) -> Result<Self> {
        Self::weighted(Product::Embedding, table, None)
    }

    /// The convolution, as deep learning means it, of `(sample, channel, axes…)` with a dense, CP or Tucker kernel
    /// `(outputs, inputs, axes…)`, over any number of axes.
    pub fn convolution(kernel: Factors, bias: Option<Vec<f64>>, sliding: Sliding) -> Result<Self> {
        Self::weighted(Product::Convolution(sliding), kernel, bias.map(Tensor::from))
    }

    fn weighted(product: Product, weight: Factors, bias: Option<Tensor<f64>>) -> Result<Self> {
        let shape = weight.shape();
        if let Product::Convolution(sliding) = &product {
            ensure!(
                shape.len() > 2,
                shape,
                NAME,
                "a kernel needs outputs, inputs and an axis, but has the shape {shape:?}"
            );
            sliding.check(shape.len() - 2)?;
        } else {
            ensure!(
                shape.len() == 2,
                shape,
                NAME,
                "the weight must be a matrix, but has the shape {shape:?}"
            );
        }
        if bias.is_some() {
            ensure!(product != Product::Embedding, invalid, NAME, "an embedding has no bias");
            data::check_shapes(NAME, bias.as_slice(), &[vec![shape[0]]])?;
        }
        Ok(Self(Kind::Weighted { product, weight, bias }))
    }

    /// The weight, if the layer has one.
    pub fn weight(&self) -> Option<&Factors> {
        if let Kind::Weighted { weight, .. } = &self.0 { Some(weight) } else { None }
    }

    /// The layer with another weight of the same shape, such as one from [`Factors::factorize`].
    pub fn with_weight(&self, new: Factors) -> Result<Self> {
        let Kind::Weighted { product, weight, bias } = &self.0 else {
            return Err(Error::invalid(NAME, "it has no weight"));
        };
        tenrail_core::shape::check_same(NAME, weight.shape(), new.shape())?;
        Self::weighted(product.clone(), new, bias.clone())
    }

    fn tensors(&self) -> Vec<&Tensor<f64>> {
        match &self.0 {
            Kind::Plain(_) => Vec::new(),
            Kind::Weighted { weight, bias, .. } => weight.cores.iter().chain(bias).collect(),
        }
    }

    /// The weight's cores, and then the bias.
    pub fn parameters(&self) -> Vec<Tensor<f64>> {
        self.tensors().into_iter().cloned().collect()
    }

    /// The layer with other values of its [`parameters`](Self::parameters).
    pub fn with_parameters(&self, parameters: &[Tensor<f64>]) -> Result<Self> {
        data::check_shapes(
            NAME,
            parameters,
            &self.tensors().iter().map(|x| x.shape().to_vec()).collect::<Vec<_>>(),
        )?;
        let mut layer = self.clone();
        if let Kind::Weighted { weight, bias, .. } = &mut layer.0 {
            weight
                .cores
                .iter_mut()
                .chain(bias)
                .zip(parameters)
                .for_each(|(own, new)| own.clone_from(new));
        }
        Ok(layer)
    }

    /// The layer's output on a tape, with `parameters` in place of its own.
    pub fn apply(&self, tape: &mut Tape, parameters: &[Var], x: Var) -> Result<Var> {
        let shapes = parameters.iter().map(|&parameter| tape.shape(parameter)).try_vec()?;
        ensure!(
            shapes.iter().eq(self.tensors().iter().map(|x| x.shape())),
            shape,
            NAME,
            "parameters of the shapes {shapes:?} are not its own"
        );
        let mut shape = tape.shape(x)?;
        ensure!(
            !shape.is_empty() && !shape.contains(&0),
            shape,
            NAME,
            "an input of shape {shape:?} has no samples"
        );
        let (last, len) = (shape.len() - 1, shape.iter().product::<usize>());
        let (product, weight) = match &self.0 {
            Kind::Plain(Operation::Relu) => return tape.relu(x),
            Kind::Plain(Operation::Sigmoid) => return tape.sigmoid(x),
            Kind::Plain(Operation::Tanh) => return tape.tanh(x),
            Kind::Plain(Operation::Flatten) => return tape.reshape(x, &[shape[0], len / shape[0]]),
            Kind::Plain(Operation::ChannelsFirst) if last < 3 => {
                return tape.reshape(x, &[&[shape[0], 1], &shape[1..]].concat());
            }
            Kind::Plain(Operation::ChannelsFirst) => {
                return tape.permute(x, &[0, last].into_iter().chain(1..last).collect::<Vec<_>>());
            }
            Kind::Weighted { product, weight, .. } => (product, weight),
        };
        let ((cores, bias), sizes) = (parameters.split_at(weight.cores.len()), weight.shape());
        let y = match product {
            Product::Embedding => {
                let exact = tape.precision() == Precision::F64 || sizes[0] <= 1 << 24;
                ensure!(
                    exact,
                    out_of_range,
                    NAME,
                    "f32 cannot tell {} tokens apart; use f64",
                    sizes[0]
                );
                products::embed(tape, weight, cores, &tape.value(x)?)?
            }
            Product::Convolution(sliding) => products::convolve(tape, weight, cores, sliding, x)?,
            Product::Linear => {
                ensure!(
                    last > 0 && shape[last] == sizes[1],
                    shape,
                    NAME,
                    "a weight of shape {sizes:?} does not take inputs of shape {shape:?}"
                );
                let rows = tape.reshape(x, &[len / sizes[1], sizes[1]])?;
                let y = weight.wiring.apply(tape, cores, &[rows], 0, None)?;
                shape[last] = sizes[0];
                tape.reshape(y, &shape)?
            }
        };
        let Some(&bias) = bias.first() else { return Ok(y) };
        let bias = tape.reshape(bias, &[vec![sizes[0]], vec![1; sizes.len() - 2]].concat())?;
        tape.add(y, bias)
    }

    /// The output for a batch.
    pub fn forward(&self, x: &Tensor<f64>, precision: Precision) -> Result<Tensor<f64>> {
        x.view().check_finite(NAME)?;
        let parameters = self.parameters();
        data::evaluate(NAME, x, precision, &|tape, x| {
            let (parameters, x) = (tape.constants(&parameters), tape.constant(x));
            self.apply(tape, &parameters, x)
        })
    }

    /// The gradients of a loss, from its `gradient` by the output for `x`.
    pub fn backward(
        &self,
        x: &Tensor<f64>,
        gradient: &Tensor<f64>,
        precision: Precision,
    ) -> Result<Gradients> {
        x.view().check_finite(NAME).and(gradient.view().check_finite(NAME))?;
        let mut tape = Tape::new(precision);
        let (parameters, input, seed) =
            (tape.variables(&self.parameters()), tape.variable(x), tape.constant(gradient));
        let output = self.apply(&mut tape, &parameters, input)?;
        tenrail_core::shape::check_same(NAME, &tape.shape(output)?, gradient.shape())?;
        let weighted = tape.mul(output, seed)?;
        let mut parameters = tape.gradients(weighted, &[&[input], &parameters[..]].concat())?;
        ensure!(
            data::check_finite(NAME, &parameters).is_ok(),
            out_of_range,
            NAME,
            "a gradient overflows {}",
            precision.name()
        );
        Ok(Gradients { input: parameters.remove(0), parameters })
    }
}

impl Stored for Layer {
    fn to_record(&self) -> Record {
        let record = Record::new(NAME, 1);
        match &self.0 {
            Kind::Plain(operation) => record.with("operation", operation),
            Kind::Weighted { product, weight, bias } => {
                let record = record
                    .with("weight", weight)
                    .with("bias", bias)
                    .with("embedding", &(*product == Product::Embedding));
                if let Product::Convolution(sliding) = product {
                    record.with("sliding", sliding)
                } else {
                    record
                }
            }
        }
    }

    fn from_record(record: &Record) -> Result<Self> {
        if let Some(operation) = record.expect(NAME, 1)?.get("operation")? {
            return Ok(Self(Kind::Plain(operation)));
        }
        let product = match (record.get("sliding")?, record.get("embedding")?) {
            (Some(sliding), _) => Product::Convolution(sliding),
            (None, true) => Product::Embedding,
            (None, false) => Product::Linear,
        };
        Self::weighted(product, record.get("weight")?, record.get("bias")?)
    }
}
