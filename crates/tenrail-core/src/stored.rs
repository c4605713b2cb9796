//! The records of sparse tensors, options and results.

use tenrail_linalg::{Error, Result, Scalar, TryVec};

use crate::dense::tensor::Tensor;
use crate::record::{Field, OPERATION, Record, Stored, Value, named_option};
use crate::report::{Fit, Report, Stop};
use crate::sparse::SparseTensor;
use crate::truncation::Truncation;

/// Up to this, every integer is an `f64`.
const EXACT_INTEGERS: u64 = 1 << 53;

const STOPS: [(&str, Stop); 5] = [
    ("converged", Stop::Converged),
    ("stalled", Stop::Stalled),
    ("rank-cap", Stop::RankCap),
    ("max-iterations", Stop::MaxIterations),
    ("cancelled", Stop::Cancelled),
];

impl<T: Scalar> Stored for SparseTensor<T> {
    fn to_record(&self) -> Record {
        // An array takes a tenth of the memory of a list.
        let indices = if self.indices().iter().all(|&i| i as u64 <= EXACT_INTEGERS) {
            Value::F64(self.indices().iter().map(|&i| i as f64).collect::<Vec<_>>().into())
        } else {
            self.indices().to_vec().to_value()
        };
        Record::new("sparse", 1)
            .with("shape", &self.shape().to_vec())
            .with_value("indices", indices)
            .with("values", &Tensor::from(self.values().to_vec()))
    }

    fn from_record(record: &Record) -> Result<Self> {
        let shape: Vec<usize> = record.expect("sparse", 1)?.get("shape")?;
        let whole = |&x: &f64| {
            let index = Some(x as usize).filter(|&i| i as f64 == x);
            index.ok_or_else(|| Error::invalid(OPERATION, format!("{x} is no index")))
        };
        let indices = match record.fields().find(|field| field.0 == "indices") {
            Some((_, Value::F64(x))) => x.as_slice().iter().map(whole).try_vec()?,
            _ => record.get("indices")?,
        };
        Self::new(&shape, indices, record.get::<Tensor<T>>("values")?.into_vec())
    }
}

impl Stored for Truncation {
    fn to_record(&self) -> Record {
        Record::new("truncation", 1)
            .with("relative", &self.relative_tolerance())
            .with("absolute", &self.absolute_tolerance())
            .with("ranks", &self.rank_caps().map(<[usize]>::to_vec))
    }

    fn from_record(record: &Record) -> Result<Self> {
        let mut truncation = Self::exact();
        if let Some(relative) = record.expect("truncation", 1)?.get("relative")? {
            truncation = truncation.with_tolerance(relative);
        }
        if let Some(absolute) = record.get("absolute")? {
            truncation = truncation.with_absolute(absolute);
        }
        if let Some(ranks) = record.get::<Option<Vec<usize>>>("ranks")? {
            truncation = truncation.with_ranks(&ranks);
        }
        truncation.caps(OPERATION, truncation.rank_caps().map_or(0, <[usize]>::len))?;
        Ok(truncation)
    }
}

impl Stored for Report {
    fn to_record(&self) -> Record {
        let stop = STOPS.iter().find(|(_, stop)| *stop == self.stop);
        Record::new("report", 1)
            .with("stop", &stop.map(|(name, _)| (*name).to_owned()))
            .with("error", &self.error)
            .with("error_is_bound", &self.error_is_bound)
            .with("iterations", &self.iterations)
            .with("history", &Tensor::from(self.history.clone()))
            .with("notes", &self.notes)
    }

    fn from_record(record: &Record) -> Result<Self> {
        Ok(Self {
            stop: named_option(&STOPS, &record.expect("report", 1)?.get::<String>("stop")?)?,
            error: record.get("error")?,
            error_is_bound: record.get("error_is_bound")?,
            iterations: record.get("iterations")?,
            history: record.get::<Tensor<f64>>("history")?.into_vec(),
            notes: record.get("notes")?,
        })
    }
}

impl<V: Field> Stored for Fit<V> {
    fn to_record(&self) -> Record {
        Record::new("fit", 1).with("value", &self.value).with("report", &self.report)
    }

    fn from_record(record: &Record) -> Result<Self> {
        Ok(Self::new(record.expect("fit", 1)?.get("value")?, record.get("report")?))
    }
}

crate::serde_through_record!(Record, Truncation, Report);
crate::serde_through_record!(<T: Scalar> Tensor, SparseTensor);
crate::serde_through_record!(<T: Field> Fit);
