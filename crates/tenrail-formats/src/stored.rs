//! The formats as fields of a stored record. Reading goes through their constructors.

use tenrail_core::{Error, Record, Result, Scalar, Stored, Tensor};

use crate::any::{AnyNetwork, Folded};
use crate::cp::Cp;
use crate::folding::Folding;
use crate::ht::{DimensionTree, Ht, HtMatrix};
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

impl<T: Scalar> Stored for HtMatrix<T> {
    fn to_record(&self) -> Record {
        Record::new("ht-matrix", 1)
            .with("tensor", self.tensor())
            .with("rows", &self.row_sizes().to_vec())
            .with("columns", &self.col_sizes().to_vec())
    }

    fn from_record(record: &Record) -> Result<Self> {
        let tensor = record.expect("ht-matrix", 1)?.get("tensor")?;
        let (rows, columns): (Vec<usize>, Vec<usize>) =
            (record.get("rows")?, record.get("columns")?);
        Self::new(tensor, &rows, &columns)
    }
}

/// The record is that of the network within, so either can be read as the other.
impl<T: Scalar> Stored for AnyNetwork<T> {
    fn to_record(&self) -> Record {
        match self {
            Self::Tt(x) => x.to_record(),
            Self::TtMatrix(x) => x.to_record(),
            Self::BlockTt(x) => x.to_record(),
            Self::Cp(x) => x.to_record(),
            Self::Tucker(x) => x.to_record(),
            Self::Ring(x) => x.to_record(),
            Self::Ht(x) => x.to_record(),
            Self::TtTucker(x) => x.to_record(),
        }
    }

    fn from_record(record: &Record) -> Result<Self> {
        match record.kind() {
            "tt" => Stored::from_record(record).map(Self::Tt),
            "tt-matrix" => Stored::from_record(record).map(Self::TtMatrix),
            "block-tt" => Stored::from_record(record).map(Self::BlockTt),
            "cp" => Stored::from_record(record).map(Self::Cp),
            "tucker" => Stored::from_record(record).map(Self::Tucker),
            "ring" => Stored::from_record(record).map(Self::Ring),
            "ht" => Stored::from_record(record).map(Self::Ht),
            "tt-tucker" => Stored::from_record(record).map(Self::TtTucker),
            kind => Err(Error::invalid("stored record", format!("a `{kind}` is no known network"))),
        }
    }
}

impl Stored for Folding {
    fn to_record(&self) -> Record {
        // The modes are stored as the array is cut into them, before they change places.
        let (permuted, mut modes) = (self.modes(), self.modes());
        for (&mode, size) in self.mode_order().into_iter().flatten().zip(permuted) {
            modes[mode] = size;
        }
        Record::new("folding", 1)
            .with("shape", &self.shape().to_vec())
            .with("modes", &modes)
            .with("order", &self.mode_order().map(<[usize]>::to_vec))
    }

    fn from_record(record: &Record) -> Result<Self> {
        let shape: Vec<usize> = record.expect("folding", 1)?.get("shape")?;
        let folding = Self::new(&shape, &record.get::<Vec<usize>>("modes")?)?;
        match record.get::<Option<Vec<usize>>>("order")? {
            Some(order) => folding.with_mode_order(&order),
            None => Ok(folding),
        }
    }
}

impl<T: Scalar> Stored for Folded<T> {
    fn to_record(&self) -> Record {
        let folding = self.folding().cloned();
        Record::new("folded", 1).with("network", self.network()).with("folding", &folding)
    }

    fn from_record(record: &Record) -> Result<Self> {
        let network: AnyNetwork<T> = record.expect("folded", 1)?.get("network")?;
        Self::new(network, record.get::<Option<Folding>>("folding")?)
    }
}

tenrail_core::serde_through_record!(DimensionTree, Folding);
tenrail_core::serde_through_record! {
    <T: Scalar> AnyNetwork, BlockTt, Cp, Folded, Ht, HtMatrix, Ring, Tt, TtMatrix, TtTucker, Tucker
}
