//! The model that is a weighted sum of kernels about some training samples.

use tenrail_core::model::{Model, lacks};
use tenrail_core::{Record, Result, Stored, Tensor, stored};

use super::{Basis, Kernel, SampleFactors};
use crate::dense::{Mat, check_parts, finite_rows, select_rows, shift_rows};
use crate::head::{Head, head_methods};

const KIND: &str = "kernel model";

/// Functions that are sums of kernels: a column of coefficients and an offset for each.
#[derive(Debug, Clone)]
pub(crate) struct Expansion {
    pub(crate) basis: Basis,
    coefficients: Mat,
    offsets: Vec<f64>,
}

impl Expansion {
    pub(crate) fn new(basis: Basis, coefficients: Mat, offsets: Vec<f64>) -> Result<Self> {
        let fit = coefficients.shape() == (basis.len(), offsets.len()) && !offsets.is_empty();
        check_parts(KIND, fit, &[coefficients.as_slice(), &offsets])?;
        Ok(Self { basis, coefficients, offsets })
    }

    /// The same without the samples that have no coefficient. One always stays.
    pub(crate) fn pruned(self) -> Result<Self> {
        let used = self
            .coefficients
            .row_iter()
            .enumerate()
            .filter(|(_, row)| row.iter().any(|&c| c != 0.0));
        let mut kept: Vec<usize> = used.map(|(i, _)| i).collect();
        kept.resize(kept.len().max(1), 0);
        Self::new(self.basis.keep(&kept)?, select_rows(&self.coefficients, &kept)?, self.offsets)
    }

    /// The number of functions.
    pub(crate) fn count(&self) -> usize {
        self.offsets.len()
    }

    pub(crate) fn parameters(&self) -> usize {
        self.basis.parameters() + (self.basis.len() + 1) * self.count()
    }

    pub(crate) fn at(&self, factors: &[SampleFactors]) -> Result<Mat> {
        let mut values = self.basis.rows(factors)?.matmul(self.coefficients.view())?;
        shift_rows(&mut values, 1.0, &self.offsets);
        Ok(values)
    }

    pub(crate) fn values(&self, x: &Tensor<f64>) -> Result<Mat> {
        finite_rows(KIND, self.basis.answer(x, &|factors| self.at(factors))?)
    }
}

stored!(Expansion, "kernel expansion", {
    "basis": basis, "coefficients": coefficients, "offsets": offsets,
} => new);

/// A weighted sum of kernels between a new sample and some of the training samples, which it keeps.
#[derive(Debug, Clone)]
pub struct KernelModel {
    expansion: Expansion,
    /// If the sums are latent variables, what each adds to the outputs, and the outputs' mean.
    readout: Option<(Mat, Vec<f64>)>,
    head: Head,
}

impl KernelModel {
    pub(super) fn new(
        expansion: Expansion,
        readout: Option<(Mat, Vec<f64>)>,
        head: Head,
    ) -> Result<Self> {
        let sizes = (expansion.count(), head.outputs());
        match &readout {
            Some((map, mean)) => check_parts(
                KIND,
                map.shape() == sizes && mean.len() == sizes.1,
                &[map.as_slice(), mean],
            ),
            None => check_parts(KIND, sizes.0 == sizes.1, &[]),
        }?;
        Ok(Self { expansion, readout, head })
    }

    /// The kernel, with the widths that training chose.
    pub fn kernel(&self) -> &dyn Kernel {
        &*self.expansion.basis.kernel
    }

    /// The number of training samples that it keeps.
    pub fn support(&self) -> usize {
        self.expansion.basis.len()
    }

    fn outputs(&self, x: &Tensor<f64>) -> Result<Mat> {
        let sums = self.expansion.values(x)?;
        let Some((map, mean)) = &self.readout else { return Ok(sums) };
        let mut outputs = sums.matmul(map.view())?;
        shift_rows(&mut outputs, 1.0, mean);
        Ok(outputs)
    }
}

impl Model for KernelModel {
    fn sample_shape(&self) -> Vec<usize> {
        self.expansion.basis.sample_shape().to_vec()
    }

    fn parameters(&self) -> usize {
        self.expansion.parameters()
            + self.readout.as_ref().map_or(0, |(map, mean)| map.as_slice().len() + mean.len())
    }

    head_methods!();

    fn transform(&self, x: &Tensor<f64>) -> Result<Tensor<f64>> {
        self.readout.as_ref().ok_or_else(|| lacks("features"))?;
        self.expansion.values(x).map(Tensor::from)
    }
}

impl Stored for KernelModel {
    fn to_record(&self) -> Record {
        let (map, mean) = self.readout.clone().unzip();
        Record::new(KIND, 1)
            .with("expansion", &self.expansion)
            .with("readout", &map)
            .with("mean", &mean)
            .with("outputs", &self.head)
    }

    fn from_record(record: &Record) -> Result<Self> {
        let map: Option<Mat> = record.expect(KIND, 1)?.get("readout")?;
        let readout = map.map(|map| record.get("mean").map(|mean| (map, mean))).transpose()?;
        Self::new(record.get("expansion")?, readout, record.get("outputs")?)
    }
}
