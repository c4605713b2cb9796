//! A kernel with the samples that a model keeps, and the Gram matrix that it is trained on.

use std::sync::Arc;

use rayon::prelude::*;
use tenrail_core::model::Targets;
use tenrail_core::model::samples::{Missing, check_new, select};
use tenrail_core::{Fit, Record, Report, Result, Stored, Tensor, TensorView, ensure};

use super::{Expansion, Kernel, KernelModel, OPERATION, SampleFactors, load};
use crate::dense::{Mat, by_runs, center, finite_rows, mean_row, positive_root, row_times};
use crate::head::Head;
use crate::loss::{Goal, Loss};
use crate::options::relative;
use crate::tiles::row_products;

/// The new samples that are compared at a time.
const RUN: usize = 256;

/// Samples with their factors. Only the samples are stored, so a file cannot hold unsound factors.
#[derive(Debug, Clone)]
pub(crate) struct Basis {
    pub(crate) kernel: Arc<dyn Kernel>,
    pub(crate) factors: Vec<SampleFactors>,
    samples: Tensor<f64>,
}

fn missing(kernel: &dyn Kernel) -> Missing {
    if kernel.accepts_missing() { Missing::Allowed } else { Missing::Refused }
}

/// The shape that a sample must have: `trained`, but for the length that it has in a varying mode.
pub(super) fn expected_shape(
    kernel: &dyn Kernel,
    trained: &[usize],
    given: &[usize],
) -> Vec<usize> {
    let size = |(mode, size)| {
        *given.get(mode).filter(|_| kernel.varying_mode() == Some(mode)).unwrap_or(size)
    };
    trained.iter().enumerate().map(size).collect()
}

fn factorize(kernel: &dyn Kernel, x: &TensorView<'_, f64>) -> Result<Vec<SampleFactors>> {
    (0..x.shape()[0]).into_par_iter().map(|i| kernel.factorize(x.select(0, i)?)).collect()
}

impl Basis {
    /// Factorizes the samples, and chooses from them what the kernel leaves open.
    pub(crate) fn new(kernel: &Arc<dyn Kernel>, samples: Tensor<f64>) -> Result<Self> {
        let factors = factorize(&**kernel, &samples.view())?;
        Ok(Self {
            kernel: kernel.adapted(&factors)?.unwrap_or_else(|| kernel.clone()),
            factors,
            samples,
        })
    }

    pub(crate) fn len(&self) -> usize {
        self.factors.len()
    }

    pub(crate) fn sample_shape(&self) -> &[usize] {
        &self.samples.shape()[1..]
    }

    pub(crate) fn parameters(&self) -> usize {
        self.samples.len()
    }

    pub(crate) fn gram(&self) -> Result<Mat> {
        self.rows(&self.factors)
    }

    /// The kernel between other samples and these.
    pub(crate) fn rows(&self, factors: &[SampleFactors]) -> Result<Mat> {
        let rows = self.kernel.gram(factors, &self.factors)?;
        ensure!(
            rows.shape() == (factors.len(), self.len()),
            shape,
            OPERATION,
            "its Gram matrix has the wrong size"
        );
        finite_rows(OPERATION, rows)
    }

    pub(super) fn keep(self, kept: &[usize]) -> Result<Self> {
        let factors = kept.iter().map(|&i| self.factors[i].clone()).collect();
        Ok(Self { samples: select(&self.samples, kept)?, factors, ..self })
    }

    /// Checks new samples, and stacks what `answer` makes of their factors, a run at a time.
    pub(crate) fn answer(
        &self,
        x: &Tensor<f64>,
        answer: &(dyn Fn(&[SampleFactors]) -> Result<Mat> + Sync),
    ) -> Result<Mat> {
        let shape = expected_shape(
            &*self.kernel,
            self.sample_shape(),
            x.shape().get(1..).unwrap_or_default(),
        );
        check_new("kernel model", x, &shape, missing(&*self.kernel))?;
        by_runs(x, RUN, &|run| answer(&factorize(&*self.kernel, &run)?))
    }
}

impl Stored for Basis {
    fn to_record(&self) -> Record {
        Record::new("kernel basis", 1)
            .with("kernel", &self.kernel.record())
            .with("samples", &self.samples)
    }

    fn from_record(record: &Record) -> Result<Self> {
        let samples: Tensor<f64> = record.expect("kernel basis", 1)?.get("samples")?;
        ensure!(
            samples.order() > 1 && !samples.is_empty(),
            shape,
            OPERATION,
            "the model has no samples"
        );
        Self::new(&load(&record.get("kernel")?)?, samples)
    }
}

/// The eigenpairs of an indefinite Gram matrix, largest first.
pub(crate) struct Clipped {
    pub(crate) values: Vec<f64>,
    pub(crate) vectors: Mat,
}

impl Clipped {
    /// Drops the negative part of the spectrum, if the kernel can have one.
    pub(crate) fn apply(kernel: &dyn Kernel, gram: &mut Mat) -> Result<Option<Self>> {
        if kernel.is_definite() {
            return Ok(None);
        }
        let (half, (values, vectors)) = positive_root(gram, 0.0)?;
        *gram = row_products(half.view())?;
        Ok(Some(Self { values, vectors }))
    }

    /// Coefficients whose product with the kernel of a new sample meets the positive part alone.
    pub(crate) fn project(&self, coefficients: &Mat) -> Result<Mat> {
        let mut spectrum = self.vectors.transpose().matmul(coefficients.view())?;
        spectrum.scale_rows(
            &self.values.iter().map(|&value| f64::from(value > 0.0)).collect::<Vec<_>>(),
        );
        self.vectors.matmul(spectrum.view())
    }

    pub(crate) fn note(&self, report: &mut Report) {
        let negative: f64 = self.values.iter().map(|value| -value.min(0.0)).sum();
        let share = relative(negative, self.values.iter().map(|value| value.abs()).sum());
        if share > 1e-12 {
            let note = format!(
                "the kernel is indefinite: {:.2e} of its spectrum is negative, and was dropped",
                share
            );
            report.notes.push(note);
        }
    }
}

/// What every kernel method starts from.
pub(crate) struct Training {
    pub(crate) basis: Basis,
    pub(crate) head: Head,
    pub(crate) goal: Goal,
    /// Positive semidefinite.
    pub(crate) gram: Mat,
    /// The means of its rows, once it is centred.
    means: Vec<f64>,
    clipped: Option<Clipped>,
}

impl Training {
    /// Checks the data, and factorizes it.
    pub(crate) fn prepare(
        operation: &'static str,
        kernel: &Arc<dyn Kernel>,
        (x, y): (&Tensor<f64>, &Targets),
        loss: Loss,
    ) -> Result<(Basis, Head, Goal)> {
        let (head, goal) = Head::encode(operation, (x, y), loss, missing(&**kernel))?;
        Ok((Basis::new(kernel, x.clone())?, head, goal))
    }

    pub(crate) fn new(
        operation: &'static str,
        kernel: &Arc<dyn Kernel>,
        data: (&Tensor<f64>, &Targets),
        loss: Loss,
    ) -> Result<Self> {
        let (basis, head, goal) = Self::prepare(operation, kernel, data, loss)?;
        let mut gram = basis.gram()?;
        let clipped = Clipped::apply(&*basis.kernel, &mut gram)?;
        Ok(Self { basis, head, goal, gram, means: Vec::new(), clipped })
    }

    /// Gives up the Gram matrix for that of the centred features, with the centred targets.
    pub(crate) fn center(&mut self) -> Result<(Mat, Mat)> {
        let mut gram = std::mem::replace(&mut self.gram, Mat::zeros(0, 0)?);
        let mean =
            |row: &[f64]| row[0] + row.iter().map(|k| k - row[0]).sum::<f64>() / row.len() as f64;
        self.means = gram.as_slice().par_chunks(gram.cols()).map(mean).collect();
        let (means, overall) = (&self.means, mean(&self.means));
        gram.as_mut_slice().par_chunks_mut(means.len()).zip(means).for_each(|(row, own)| {
            row.iter_mut().zip(means).for_each(|(k, theirs)| *k = (*k - theirs) - (own - overall));
        });
        let mut targets = self.goal.targets.clone();
        center(&mut targets);
        Ok((gram, targets))
    }

    /// The model of coefficients for the centred features. They give the centred targets, or latent
    /// variables that `readout` takes to those.
    pub(crate) fn centered_model(
        self,
        mut coefficients: Mat,
        readout: Option<Mat>,
        report: Report,
    ) -> Result<Fit<KernelModel>> {
        center(&mut coefficients);
        let mut offsets: Vec<f64> =
            row_times(&self.means, coefficients.view())?.iter().map(|v| -v).collect();
        let level = mean_row(&self.goal.targets);
        if readout.is_none() {
            offsets.iter_mut().zip(&level).for_each(|(offset, level)| *offset += level);
        }
        self.model(coefficients, offsets, readout.map(|readout| (readout, level)), report)
    }

    /// The model, with only the samples that have a coefficient.
    pub(crate) fn model(
        self,
        mut coefficients: Mat,
        offsets: Vec<f64>,
        readout: Option<(Mat, Vec<f64>)>,
        mut report: Report,
    ) -> Result<Fit<KernelModel>> {
        if let Some(clipped) = &self.clipped {
            coefficients = clipped.project(&coefficients)?;
            clipped.note(&mut report);
        }
        let expansion = Expansion::new(self.basis, coefficients, offsets)?.pruned()?;
        Ok(Fit::new(KernelModel::new(expansion, readout, self.head)?, report))
    }
}
