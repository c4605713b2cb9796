//! The formats as fields of a stored record. Reading goes through their constructors.

use tenrail_core::{Record, Result, Scalar, Stored, Tensor};

use crate::cp::Cp;
use crate::ht::{DimensionTree, Ht};
use crate::ring::Ring;
use crate::tt::{BlockTt, Tt, TtMatrix};
use crate::tucker::{TtTucker, Tucker};

impl<T: Scalar> Stored for Tt<T> {
    fn to_record(&self) -> Record {
        Record::new("tt", 1)
            .with("cores", &self.cores().to_vec())
            .with("exponent", &self.exponent())
    }

    fn from_record(record: &Record) -> Result<Self> {
        Self::with_exponent(record.expect("tt", 1)?.get("cores")?, record.get("exponent")?)
    }
}

impl<T: Scalar> Stored for TtMatrix<T> {
    fn to_record(&self) -> Record {
        Record::new("tt-matrix", 1)
            .with("train", self.train())
            .with("rows", &self.row_sizes().to_vec())
            .with("columns", &self.col_sizes().to_vec())
    }

    fn from_record(record: &Record) -> Result<Self> {
        let train = record.expect("tt-matrix", 1)?.get("train")?;
        let (rows, columns): (Vec<usize>, Vec<usize>) =
            (record.get("rows")?, record.get("columns")?);
        Self::from_train(train, &rows, &columns)
    }
}

impl<T: Scalar> Stored for BlockTt<T> {
    fn to_record(&self) -> Record {
        Record::new("block-tt", 1).with("train", self.train())
    }

    fn from_record(record: &Record) -> Result<Self> {
        Self::from_train(record.expect("block-tt", 1)?.get("train")?)
    }
}

impl<T: Scalar> Stored for Cp<T> {
    fn to_record(&self) -> Record {
        let weights = Tensor::from(self.weights().to_vec());
        Record::new("cp", 1).with("weights", &weights).with("factors", &self.factors().to_vec())
    }

    fn from_record(record: &Record) -> Result<Self> {
        let weights: Tensor<T> = record.expect("cp", 1)?.get("weights")?;
        Self::new(weights.into_vec(), record.get("factors")?)
    }
}

impl<T: Scalar> Stored for Tucker<T> {
    fn to_record(&self) -> Record {
        Record::new("tucker", 1).with("core", self.core()).with("factors", &self.factors().to_vec())
    }

    fn from_record(record: &Record) -> Result<Self> {
        Self::new(record.expect("tucker", 1)?.get("core")?, record.get("factors")?)
    }
}

impl<T: Scalar> Stored for TtTucker<T> {
    fn to_record(&self) -> Record {
        Record::new("tt-tucker", 1)
            .with("core", self.core())
            .with("factors", &self.factors().to_vec())
    }

    fn from_record(record: &Record) -> Result<Self> {
        Self::new(record.expect("tt-tucker", 1)?.get("core")?, record.get("factors")?)
    }
}

impl<T: Scalar> Stored for Ring<T> {
    fn to_record(&self) -> Record {
        // A ring's own cores always reshape, and a record without any is refused on reading.
        let cores = self.to_parts().ok().map(|(cores, _)| cores);
        Record::new("ring", 1).with("cores", &cores).with("exponent", &self.exponent())
    }

    fn from_record(record: &Record) -> Result<Self> {
        Self::with_exponent(record.expect("ring", 1)?.get("cores")?, record.get("exponent")?)
    }
}

impl Stored for DimensionTree {
    fn to_record(&self) -> Record {
        Record::new("tree", 1).with("text", &self.to_string())
    }

    fn from_record(record: &Record) -> Result<Self> {
        record.expect("tree", 1)?.get::<String>("text")?.parse()
    }
}

impl<T: Scalar> Stored for Ht<T> {
    fn to_record(&self) -> Record {
        Record::new("ht", 1)
            .with("tree", self.tree())
            .with("nodes", &self.nodes().to_vec())
            .with("exponent", &self.exponent())
    }

    fn from_record(record: &Record) -> Result<Self> {
        let tree = record.expect("ht", 1)?.get("tree")?;
        Self::with_exponent(tree, record.get("nodes")?, record.get("exponent")?)
    }
}
