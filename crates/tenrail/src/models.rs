//! Every trainable model by name, as the command and the Python module offer them.
//!
//! ```
//! use tenrail::model::Request;
//! use tenrail::prelude::*;
//!
//! # #[cfg(feature = "learn")] {
//! let x = Tensor::random(&[30, 2, 3], &mut Rng::new(0))?;
//! let y = Targets::from(Tensor::from_fn(&[30], |i| x[[i[0], 1, 2]])?);
//! let trained = tenrail::models::recipe("pls")?.fit(&Request::new(&x, &y))?.value;
//! let loaded = tenrail::models::load(&trained.to_record())?;
//! assert!(loaded.score(&loaded.predict(&x)?, &y)? > 0.99);
//! # }
//! # Ok::<(), tenrail::Error>(())
//! ```

use tenrail_core::model::{Recipe, Trained};
use tenrail_core::{Error, Record, Result, Stored};

/// The models of the layers that are compiled.
pub fn catalog() -> Vec<Recipe> {
    let layers = [
        #[cfg(feature = "learn")]
        tenrail_learn::catalog(),
        #[cfg(feature = "deep")]
        tenrail_deep::catalog(),
    ];
    layers.concat()
}

/// The model of this name. The error lists the names.
pub fn recipe(name: &str) -> Result<Recipe> {
    let catalog = catalog();
    catalog.iter().find(|recipe| recipe.name() == name).cloned().ok_or_else(|| {
        let names: Vec<_> = catalog.iter().map(Recipe::name).collect();
        Error::invalid("model", format!("`{name}` is not one of {}", names.join(", ")))
    })
}

/// The trained model that a record holds.
pub fn load(record: &Record) -> Result<Trained> {
    Trained::from_record(record, &catalog())
}

/// A [`Trained`] model of any recipe in the [`catalog`], which can be stored and read by itself.
#[derive(Debug, Clone)]
pub struct AnyModel(pub Trained);

impl Stored for AnyModel {
    fn to_record(&self) -> Record {
        self.0.to_record()
    }

    fn from_record(record: &Record) -> Result<Self> {
        load(record).map(Self)
    }
}

tenrail_core::serde_through_record!(AnyModel);
