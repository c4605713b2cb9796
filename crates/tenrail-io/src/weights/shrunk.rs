//! Weights of which some are stored as factors.
//!
//! The file is plain safetensors. The factors of a tensor `NAME` are `NAME.factor_0`, `NAME.factor_1`, …, in its
//! type, and the metadata's `tenrail.shrunk` holds JSON: a `version`, and under `layers` each such tensor's
//! `format`, `shape`, `error`, and the `einsum` that contracts its factors to it, up to a reshape.

use serde_json::{Map, Value, json};
use tenrail_core::{Error, Result, Tensor, einsum, ensure};

use super::safetensors::sizes;
use super::{Weight, Weights};

const NAME: &str = "shrunk model";
const KEY: &str = "tenrail.shrunk";
const VERSION: u64 = 1;

/// A tensor that is stored as factors.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct ShrunkLayer {
    /// The tensor's name.
    pub name: String,
    /// The name of the factorization.
    pub format: String,
    /// The tensor's shape.
    pub shape: Vec<usize>,
    /// The contraction of the factors, in NumPy's notation.
    pub einsum: String,
    /// The relative error of the restored tensor.
    pub error: f64,
}

impl ShrunkLayer {
    /// The description of the tensor `name`, whose shape is filled in when it is replaced.
    pub fn new(name: &str, format: &str, einsum: &str, error: f64) -> Self {
        Self {
            name: name.into(),
            format: format.into(),
            shape: Vec::new(),
            einsum: einsum.into(),
            error,
        }
    }

    /// The names of the factors.
    pub fn factor_names(&self) -> impl Iterator<Item = String> {
        (0..self.einsum.split(',').count()).map(|k| format!("{}.factor_{k}", self.name))
    }
}

impl Weights {
    /// Whether the weights are a shrunk model.
    pub fn is_shrunk(&self) -> bool {
        self.metadata().contains_key(KEY)
    }

    /// The shrunk model in which each described tensor is replaced by its factors, rounded to its type.
    pub fn shrink(mut self, layers: Vec<(ShrunkLayer, Vec<Tensor<f64>>)>) -> Result<Self> {
        ensure!(!self.is_shrunk(), invalid, NAME, "the model is already shrunk: expand it first");
        let mut described = Map::new();
        for (layer, factors) in layers {
            let ShrunkLayer { name, format, einsum, error, .. } = &layer;
            let weight = self.remove(name);
            let Some((float, weight)) = weight.and_then(|weight| Some((weight.float()?, weight)))
            else {
                return Err(Error::invalid(
                    NAME,
                    format!("it has no floating-point tensor `{name}`"),
                ));
            };
            ensure!(
                layer.factor_names().count() == factors.len(),
                shape,
                NAME,
                "\"{einsum}\" does not have {} operands",
                factors.len()
            );
            for (name, factor) in layer.factor_names().zip(&factors) {
                self.insert(&name, Weight::from_tensor(factor, float)?)?;
            }
            let entry = json!({ "format": format, "shape": weight.shape(), "einsum": einsum, "error": error });
            described.insert(name.clone(), entry);
        }
        self.metadata_mut()
            .insert(KEY.into(), json!({ "version": VERSION, "layers": described }).to_string());
        Ok(self)
    }

    /// The tensors that are stored as factors: none, unless the model is shrunk.
    pub fn shrunk_layers(&self) -> Result<Vec<ShrunkLayer>> {
        let Some(text) = self.metadata().get(KEY) else { return Ok(Vec::new()) };
        let damaged = |what: &str| Error::invalid(NAME, format!("the file is corrupt: {what}"));
        let list: Value =
            serde_json::from_str(text).map_err(|_| damaged("its list of layers is no JSON"))?;
        let version = list["version"].as_u64().ok_or_else(|| damaged("it has no version"))?;
        ensure!(
            version <= VERSION,
            invalid,
            NAME,
            "it is of the newer version {version}, and this tenrail reads up to {VERSION}"
        );
        let read = |(name, entry): (&String, &Value)| {
            let described = || {
                let layer = ShrunkLayer::new(
                    name,
                    entry["format"].as_str()?,
                    entry["einsum"].as_str()?,
                    entry["error"].as_f64()?,
                );
                Some(ShrunkLayer { shape: sizes(&entry["shape"])?, ..layer })
            };
            let layer =
                described().ok_or_else(|| damaged(&format!("`{name}` is not fully described")))?;
            let floats: Vec<_> =
                layer.factor_names().map(|name| self.get(&name).and_then(Weight::float)).collect();
            if floats.iter().any(|float| float.is_none() || *float != floats[0]) {
                return Err(damaged(&format!(
                    "a factor of `{name}` is missing, or of another type"
                )));
            }
            Ok(layer)
        };
        list["layers"]
            .as_object()
            .ok_or_else(|| damaged("it has no list of layers"))?
            .iter()
            .map(read)
            .collect()
    }

    /// The model with its original names, shapes, types and metadata.
    pub fn expand(mut self) -> Result<Self> {
        for layer in self.shrunk_layers()? {
            let factors: Vec<Weight> =
                layer.factor_names().filter_map(|name| self.remove(&name)).collect();
            let restore = || {
                let float = factors
                    .first()
                    .and_then(Weight::float)
                    .ok_or_else(|| Error::invalid(NAME, "it has no factors"))?;
                let factors =
                    factors.iter().map(Weight::to_tensor).collect::<Result<Vec<Tensor<f64>>>>()?;
                let whole =
                    einsum(&layer.einsum, &factors.iter().map(Tensor::view).collect::<Vec<_>>())?;
                whole.view().check_finite(NAME)?;
                Weight::from_tensor(&whole.reshape(&layer.shape)?, float)
            };
            let weight = restore().map_err(|error| {
                Error::invalid(NAME, format!("`{}` cannot be restored: {error}", layer.name))
            })?;
            self.insert(&layer.name, weight)?;
        }
        self.metadata_mut().remove(KEY);
        Ok(self)
    }
}
