//! A model's weights: named tensors, each in the type that it is stored in.

pub(crate) mod safetensors;
mod shrunk;
mod weight;

use std::collections::BTreeMap;

use tenrail_core::{Result, ensure};

pub use self::shrunk::ShrunkLayer;
pub use self::weight::{Float, Weight};

const NAME: &str = "weights";
/// The name that the metadata has in a file, and no tensor may.
const METADATA: &str = "__metadata__";

/// The content of a .safetensors file: named tensors, and text metadata.
///
/// ```
/// use tenrail_core::Tensor;
/// use tenrail_io::{Destination, Float, Weight, Weights};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("model.safetensors");
/// let mut weights = Weights::default();
/// weights.insert("bias", Weight::from_tensor(&Tensor::from(vec![0.5, 2.0]), Float::Bf16)?)?;
/// Destination::new(&path)?.write_weights(&weights)?;
/// assert_eq!(Weights::read(&path)?, weights);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Weights {
    tensors: BTreeMap<String, Weight>,
    metadata: BTreeMap<String, String>,
}

impl Weights {
    /// The tensors, in the order of their names.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &Weight)> {
        self.tensors.iter().map(|(name, weight)| (name.as_str(), weight))
    }

    /// The tensor of this name.
    pub fn get(&self, name: &str) -> Option<&Weight> {
        self.tensors.get(name)
    }

    /// Adds a tensor under a name that is not taken.
    pub fn insert(&mut self, name: &str, weight: Weight) -> Result<()> {
        ensure!(
            name != METADATA && !self.tensors.contains_key(name),
            invalid,
            NAME,
            "the name `{name}` is taken"
        );
        self.tensors.insert(name.to_owned(), weight);
        Ok(())
    }

    /// Takes out the tensor of this name.
    pub fn remove(&mut self, name: &str) -> Option<Weight> {
        self.tensors.remove(name)
    }

    /// The metadata.
    pub fn metadata(&self) -> &BTreeMap<String, String> {
        &self.metadata
    }

    /// The metadata, to change.
    pub fn metadata_mut(&mut self) -> &mut BTreeMap<String, String> {
        &mut self.metadata
    }

    /// The bytes of all tensors.
    pub fn bytes(&self) -> usize {
        self.tensors.values().map(|weight| weight.as_bytes().len()).sum()
    }

    /// The entries of all tensors.
    pub fn parameters(&self) -> usize {
        self.tensors.values().map(Weight::len).sum()
    }
}
