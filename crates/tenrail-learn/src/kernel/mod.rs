//! Kernels on tensors.
//!
//! A [`Kernel`] factorizes each sample once, and then compares the factors. [`TensorKernel`] has the
//! ready ones, and [`UnfoldingProduct`] multiplies any kernel over the modes.
//!
//! ```
//! use tenrail_core::Tensor;
//! use tenrail_learn::kernel::{TensorKernel, gram_matrix};
//!
//! // Two recordings of three channels, of unequal lengths, and one with a gap.
//! let short = Tensor::from_fn(&[3, 40], |i| ((i[0] + 1) as f64 * i[1] as f64).sin())?;
//! let mut long = Tensor::from_fn(&[3, 90], |i| ((i[0] + 1) as f64 * i[1] as f64).sin())?;
//! long[[1, 7]] = f64::NAN;
//! let kernel = TensorKernel::kullback_leibler().varying(1).width(1.0);
//! assert!(gram_matrix(kernel, &[short.view(), long.view()])?[(0, 1)] > 0.99);
//! # Ok::<(), tenrail_core::Error>(())
//! ```

mod basis;
mod model;
mod product;
mod radial;
mod ready;

use std::fmt::Debug;
use std::sync::Arc;

pub(crate) use basis::{Basis, Clipped, Training};
pub(crate) use model::Expansion;
pub use model::KernelModel;
pub use product::UnfoldingProduct;
pub(crate) use radial::radial;
use rayon::prelude::*;
pub use ready::TensorKernel;
pub(crate) use ready::cp_factors;
use tenrail_core::{Error, Matrix, Record, Result, Stored, TensorView, ensure};

use crate::dense::Mat;
use crate::tiles::tiled;

const OPERATION: &str = "kernel";

/// What a kernel keeps of one sample.
#[derive(Debug, Clone, PartialEq)]
pub struct SampleFactors {
    parts: Vec<Mat>,
    /// Those of each unfolding, for a product over them.
    nested: Vec<Self>,
}

impl SampleFactors {
    /// Any matrices.
    pub fn new(parts: Vec<Matrix<f64>>) -> Self {
        Self { parts, nested: Vec::new() }
    }

    /// The matrices.
    pub fn parts(&self) -> &[Matrix<f64>] {
        &self.parts
    }
}

/// A similarity of two tensors. Only the first three methods are needed.
#[allow(unused_variables, reason = "the defaults use none of their arguments")]
pub trait Kernel: Debug + Send + Sync {
    /// The work that depends on one sample alone.
    fn factorize(&self, sample: TensorView<'_, f64>) -> Result<SampleFactors>;

    /// The kernel's value, from the factors of two samples.
    fn compare(&self, a: &SampleFactors, b: &SampleFactors) -> Result<f64>;

    /// Whether every Gram matrix is positive semidefinite. If not, the models drop the negative part of
    /// its spectrum, for new samples too, and note how much that was.
    fn is_definite(&self) -> bool;

    /// The values for all pairs, across threads.
    fn gram(&self, rows: &[SampleFactors], cols: &[SampleFactors]) -> Result<Matrix<f64>> {
        pairwise(rows, cols, &|a, b| self.compare(a, b))
    }

    /// Whether NaN may stand for a missing entry.
    fn accepts_missing(&self) -> bool {
        false
    }

    /// A mode whose size may differ from sample to sample.
    fn varying_mode(&self) -> Option<usize> {
        None
    }

    /// The kernel with what was left open, such as its widths, chosen from training samples.
    fn adapted(&self, samples: &[SampleFactors]) -> Result<Option<Arc<dyn Kernel>>> {
        Ok(None)
    }

    /// The widths that a Gaussian process may tune. The factors must not depend on them.
    fn widths(&self) -> Vec<f64> {
        Vec::new()
    }

    /// The same kernel at other widths.
    fn with_widths(&self, widths: &[f64]) -> Option<Arc<dyn Kernel>> {
        None
    }

    /// If the kernel is `exp(-Σ d / 2 width²)` over its widths, the matrix of each `d`. That makes tuning
    /// them cheap.
    fn distances(
        &self,
        rows: &[SampleFactors],
        cols: &[SampleFactors],
    ) -> Result<Option<Vec<Matrix<f64>>>> {
        Ok(None)
    }

    /// The stored form. A model can be loaded again only if its kernel is one of this module's.
    fn record(&self) -> Record {
        Record::new("custom kernel", 1)
    }
}

fn load(record: &Record) -> Result<Arc<dyn Kernel>> {
    match record.kind() {
        ready::KIND => Ok(Arc::new(TensorKernel::from_record(record)?)),
        product::KIND => Ok(Arc::new(UnfoldingProduct::from_record(record)?)),
        other => Err(Error::invalid(
            OPERATION,
            format!("a `{other}` cannot be loaded: it is not built in"),
        )),
    }
}

/// The Gram matrix of some samples, with open widths chosen from them. They have one shape, but for
/// the kernel's varying mode.
pub fn gram_matrix(
    kernel: impl Kernel + 'static,
    samples: &[TensorView<'_, f64>],
) -> Result<Matrix<f64>> {
    ensure!(!samples.is_empty(), shape, OPERATION, "there are no samples");
    for (k, sample) in samples.iter().enumerate() {
        let (first, own) = (samples[0].shape(), sample.shape());
        let alike = basis::expected_shape(&kernel, first, own) == own;
        ensure!(
            alike,
            shape,
            OPERATION,
            "sample {k} has the shape {own:?}, but sample 0 has {first:?}"
        );
    }
    let factors = samples
        .par_iter()
        .map(|sample| kernel.factorize(sample.clone()))
        .collect::<Result<Vec<_>>>()?;
    let kernel = kernel.adapted(&factors)?.unwrap_or_else(|| Arc::new(kernel));
    crate::dense::finite_rows(OPERATION, kernel.gram(&factors, &factors)?)
}

/// A symmetric function of all pairs, across threads. Among one set of samples, each pair is taken once.
fn pairwise(
    rows: &[SampleFactors],
    cols: &[SampleFactors],
    f: &(dyn Fn(&SampleFactors, &SampleFactors) -> Result<f64> + Sync),
) -> Result<Mat> {
    let same = std::ptr::eq(rows, cols);
    tiled((rows.len(), cols.len()), same, &|[down, across]| {
        let mut values = Mat::zeros(down.len(), across.len())?;
        for (i, row) in down.clone().zip(values.rows_mut()) {
            for (j, value) in across.clone().zip(row).take_while(|(j, _)| !same || *j <= i) {
                *value = f(&rows[i], &cols[j])?;
            }
        }
        Ok(values)
    })
}
