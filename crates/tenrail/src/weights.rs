//! Shrinking the weights of a .safetensors file.

use tenrail_core::{Fit, Result, Tensor, ensure};
use tenrail_deep::{Shrink, StoredWeights};
use tenrail_io::{Float, ShrunkLayer, Weight, Weights};

/// The floating-point tensors of a model that have two modes or more.
struct Layers<'a>(Vec<(&'a str, &'a Weight, Float)>);

impl<'a> Layers<'a> {
    fn of(weights: &'a Weights) -> Self {
        let floats =
            weights.iter().filter_map(|(name, weight)| Some((name, weight, weight.float()?)));
        Self(
            floats
                .filter(|(_, weight, _)| weight.shape().len() >= 2 && !weight.is_empty())
                .collect(),
        )
    }
}

impl StoredWeights for Layers<'_> {
    fn count(&self) -> usize {
        self.0.len()
    }

    fn values(&self, tensor: usize) -> Result<Tensor<f64>> {
        self.0[tensor].1.to_tensor()
    }

    fn width(&self, tensor: usize) -> usize {
        self.0[tensor].1.as_bytes().len() / self.0[tensor].1.len()
    }

    fn round(&self, tensor: usize, value: f64) -> f64 {
        self.0[tensor].2.round(value)
    }
}

/// At most the bytes that a shrunk file takes beside its layers' values: the header, and the other tensors. Give
/// [`Shrink::bytes`] a file's size less this.
pub fn overhead(weights: &Weights) -> usize {
    let layers = Layers::of(weights);
    // Text is counted as JSON escapes it. A layer is named in the list of layers, and with up to five factors.
    let text = |text: &str| {
        text.chars()
            .map(|c| if c.is_control() || "\"\\".contains(c) { 7 } else { c.len_utf8() })
            .sum::<usize>()
    };
    let entries: usize =
        weights.iter().map(|(name, weight)| text(name) + 80 + 12 * weight.shape().len()).sum();
    let factors: usize = layers
        .0
        .iter()
        .map(|(name, weight, _)| 5 * text(name) + 600 + 12 * weight.shape().len())
        .sum();
    let metadata: usize =
        weights.metadata().iter().map(|(key, value)| text(key) + text(value) + 6).sum();
    let values: usize = layers.0.iter().map(|(_, weight, _)| weight.as_bytes().len()).sum();
    128 + entries + factors + metadata + weights.bytes() - values
}

/// What [`shrink`] gives.
#[derive(Debug)]
#[non_exhaustive]
pub struct ShrunkWeights {
    /// The shrunk model, which [`Weights::expand`] restores.
    pub weights: Weights,
    /// The tolerance that each of its layers is within.
    pub tolerance: f64,
}

/// Factorizes each weight of a model that gets smaller by it.
///
/// ```
/// use tenrail::io::{Float, Weight, Weights};
///
/// let (mut model, x) = (Weights::default(), tenrail::Tensor::filled(&[40, 50], 1.0)?);
/// model.insert("fc", Weight::from_tensor(&x, Float::F32)?)?;
/// let small = tenrail::weights::shrink(model, &tenrail::deep::Shrink::tolerance(0.01))?.converged()?;
/// assert!(small.weights.parameters() <= 90);
/// # Ok::<(), tenrail::Error>(())
/// ```
pub fn shrink(weights: Weights, shrink: &Shrink) -> Result<Fit<ShrunkWeights>> {
    ensure!(
        !weights.is_shrunk(),
        invalid,
        "shrink",
        "the model is already shrunk: expand it first"
    );
    let layers = Layers::of(&weights);
    let names: Vec<String> = layers.0.iter().map(|layer| layer.0.to_owned()).collect();
    shrink.factorize(&layers)?.try_map(|shrunk| {
        let described = names.iter().zip(shrunk.layers).filter_map(|(name, layer)| {
            layer.map(|layer| {
                (ShrunkLayer::new(name, layer.format, &layer.einsum, layer.error), layer.factors)
            })
        });
        Ok(ShrunkWeights {
            weights: weights.shrink(described.collect())?,
            tolerance: shrunk.tolerance,
        })
    })
}
