//! Additive-multiplicative nonparametric regression (Imaizumi and Hayashi, 2016).
//!
//! A sample is decomposed into CP terms `λ u₁ ∘ u₂ ∘ …` of unit vectors, and its prediction is the sum,
//! over those and over some products, of `λ f₁(u₁) f₂(u₂) …`. Each `f` has a Gaussian-process prior,
//! held on a few landmarks. Given the other modes the model is linear in one, so Gibbs sampling draws
//! them in turn, at a cost linear in the samples.

use std::sync::Arc;

use rayon::prelude::*;
use tenrail_core::model::samples::{Missing, check_new};
use tenrail_core::model::{Learner, Model, Targets};
use tenrail_core::{Control, Fit, Record, Result, Rng, Stored, Tensor, TensorView, ensure};
use tenrail_linalg::{Cholesky, vector};

use crate::dense::{
    Mat, beside, by_runs, center, check_parts, distance, gram, matrix_function, multiply_entries,
    ones, row_kron, row_times, select_rows, shift_rows,
};
use crate::head::{Head, head_methods};
use crate::kernel::{Basis, Expansion, Kernel, SampleFactors, TensorKernel, cp_factors};
use crate::options::{at_least_one, setters};
use crate::regression::direct_report;

const OPERATION: &str = "AMNR";

/// The most draws that a model keeps.
const DRAWS: usize = 25;

/// A sum of products of smooth functions of a sample's CP vectors.
#[derive(Debug, Clone)]
#[must_use]
pub struct Amnr {
    rank: usize,
    products: usize,
    landmarks: usize,
    stretch: f64,
    max_iters: usize,
    seed: u64,
    control: Control,
}

/// Draws from the posterior of an [`Amnr`]. Its variances are their spread, plus the noise.
#[derive(Debug, Clone)]
pub struct AmnrModel {
    sample_shape: Vec<usize>,
    rank: usize,
    /// For each mode, its function in each product of each draw.
    functions: Vec<Expansion>,
    /// What each product of each draw adds to the outputs.
    loadings: Mat,
    /// The bias of each draw.
    biases: Mat,
    noise: f64,
    head: Head,
}

/// The CP terms of some samples, `rank` for each: their weights, and their unit vectors in each mode.
struct Terms {
    rank: usize,
    weights: Mat,
    vectors: Vec<Mat>,
}

impl Terms {
    fn new(x: &TensorView<'_, f64>, rank: usize) -> Result<Self> {
        let (count, sizes) = (x.shape()[0], &x.shape()[1..]);
        let factors = (0..count)
            .into_par_iter()
            .map(|i| cp_factors(&x.select(0, i)?, rank))
            .collect::<Result<Vec<_>>>()?;
        let mut weights = ones(count.saturating_mul(rank), 1)?;
        let mut vectors = sizes
            .iter()
            .map(|&size| Mat::zeros(weights.rows(), size))
            .collect::<Result<Vec<_>>>()?;
        for (mode, all) in vectors.iter_mut().enumerate() {
            for (k, (row, weight)) in all.rows_mut().zip(weights.as_mut_slice()).enumerate() {
                factors[k / rank][mode]
                    .row_iter()
                    .nth(k % rank)
                    .inspect(|own| row.copy_from_slice(own));
                *weight *= vector::normalize(row);
            }
        }
        Ok(Self { rank, weights, vectors })
    }

    /// For each term, its weight times the product of the functions' values in all modes but one.
    fn product(&self, values: &[Mat], skipped: Option<usize>) -> Result<Mat> {
        let mut product = row_kron(&self.weights, &ones(1, values[0].cols())?)?;
        values
            .iter()
            .enumerate()
            .filter(|(mode, _)| Some(*mode) != skipped)
            .for_each(|(_, part)| multiply_entries(&mut product, part));
        Ok(product)
    }

    /// Sums the rows of each sample's terms.
    fn sum(&self, rows: &Mat) -> Result<Mat> {
        let mut sums = Mat::zeros(rows.rows() / self.rank, rows.cols())?;
        for (sum, terms) in sums.rows_mut().zip(rows.as_slice().chunks(self.rank * rows.cols())) {
            terms.chunks(sum.len()).for_each(|row| vector::axpy(1.0, row, sum));
        }
        Ok(sums)
    }
}

/// The rows as the Gaussian kernel takes them.
fn as_factors(rows: &Mat) -> Result<Vec<SampleFactors>> {
    rows.row_iter().map(|row| TensorKernel::gaussian().factorize(row.into())).collect()
}

/// A draw of weights with a unit normal prior, from the data's normal equations over the noise.
fn draw(mut normal: Mat, mut right: Mat, noise: f64, rng: &mut Rng) -> Result<Mat> {
    normal.scale(1.0 / noise);
    right.scale(1.0 / noise);
    normal.add_to_diagonal(1.0 + 1e-13 * normal.trace());
    let factor = Cholesky::new(normal.view())?;
    let mut half = factor.solve_lower(right.view())?;
    half.axpy(1.0, &Mat::random(half.rows(), half.cols(), rng)?)?;
    factor.solve_upper(half.view())
}

impl Amnr {
    /// A model on this many CP terms of each sample, with 4 products, 48 landmarks and 200 sweeps.
    pub fn new(rank: usize) -> Self {
        Self {
            rank,
            products: 4,
            landmarks: 48,
            stretch: 1.0,
            max_iters: 200,
            seed: 0,
            control: Control::new(),
        }
    }

    setters! {
        /// Sets the number of products of functions.
        products: usize;
        /// Sets the number of training vectors, in each mode, on which the functions are held.
        landmarks: usize;
        /// Multiplies the widths of the priors' Gaussian kernels, which follow from the median distance.
        stretch: f64;
        /// Sets the sweeps of the sampler. The first half is discarded.
        max_iters: usize;
        /// Seeds the sampler.
        seed: u64;
        /// Reports progress to `control`, and stops when it is cancelled.
        control: Control;
    }

    /// A mode's landmarks, and the map from unit normal weights to the coefficients of a prior draw.
    fn prior(&self, vectors: &Mat, rng: &mut Rng) -> Result<(Basis, Mat)> {
        let mut picked: Vec<usize> = (0..vectors.rows()).collect();
        rng.shuffle(&mut picked);
        picked.truncate(self.landmarks);
        let kernel: Arc<dyn Kernel> = Arc::new(TensorKernel::gaussian().stretch(self.stretch));
        let basis = Basis::new(&kernel, select_rows(vectors, &picked)?.into())?;
        let root = matrix_function(&basis.gram()?, 1e-9, |value| value.powf(-0.5))?;
        Ok((basis, root))
    }
}

impl Learner for Amnr {
    type Model = AmnrModel;

    fn train(&self, x: &Tensor<f64>, y: &Targets) -> Result<Fit<AmnrModel>> {
        let counts = [
            ("the rank", self.rank),
            ("the products", self.products),
            ("the landmarks", self.landmarks),
            ("the sweeps", self.max_iters),
        ];
        counts.into_iter().try_for_each(|(what, count)| at_least_one(OPERATION, what, count))?;
        let (head, mut targets) = Head::squared(OPERATION, x, y)?;
        let (level, rng, products) =
            (center(&mut targets), &mut Rng::new(self.seed), self.products);
        let rank = self.rank.min(x.len() / x.shape()[0]);
        let (mut terms, entries) = (Terms::new(&x.view(), rank)?, targets.as_slice().len() as f64);
        // The priors suit weights and targets of unit size.
        let inverse = |size: f64| if size.is_normal() { 1.0 / size } else { 1.0 };
        let (weight_scale, unit) = (
            inverse(terms.weights.norm() / (targets.rows() as f64).sqrt()),
            targets.norm() / entries.sqrt(),
        );
        terms.weights.scale(weight_scale);
        targets.scale(inverse(unit));
        let priors = terms
            .vectors
            .iter()
            .map(|vectors| self.prior(vectors, rng))
            .collect::<Result<Vec<_>>>()?;
        let features = priors
            .iter()
            .zip(&terms.vectors)
            .map(|((basis, root), vectors)| basis.rows(&as_factors(vectors)?)?.matmul(root.view()));
        let features = features.collect::<Result<Vec<_>>>()?;
        let mut weights = features
            .iter()
            .map(|rows| Mat::random(rows.cols(), products, rng))
            .collect::<Result<Vec<_>>>()?;
        let mut values = features
            .iter()
            .zip(&weights)
            .map(|(rows, w)| rows.matmul(w.view()))
            .collect::<Result<Vec<_>>>()?;
        let (mut loadings, mut noise) = (Mat::random(products, targets.cols(), rng)?, 0.1);
        let (mut kept, mut noises) =
            ((vec![Vec::new(); priors.len()], Vec::new(), Vec::new()), 0.0);
        for sweep in 0..self.max_iters {
            self.control.check(OPERATION)?;
            self.control.progress(OPERATION, sweep, self.max_iters, Some(f64::sqrt(noise)));
            let (overlap, wanted) =
                (gram(loadings.transpose())?, targets.matmul(loadings.transpose())?);
            for (mode, features) in features.iter().enumerate() {
                let mut design =
                    terms.sum(&row_kron(features, &terms.product(&values, Some(mode))?)?)?;
                center(&mut design);
                let (mut normal, cross) =
                    (gram(design.view())?, design.transpose().matmul(wanted.view())?);
                multiply_entries(
                    &mut normal,
                    &Mat::from_fn(design.cols(), design.cols(), |i, j| {
                        overlap[(i % products, j % products)]
                    })?,
                );
                let right = Mat::from_fn(design.cols(), 1, |i, _| cross[(i, i % products)])?;
                weights[mode] =
                    draw(normal, right, noise, rng)?.reshape(features.cols(), products)?;
                values[mode] = features.matmul(weights[mode].view())?;
            }
            let mut sums = terms.sum(&terms.product(&values, None)?)?;
            let mean = center(&mut sums);
            loadings =
                draw(gram(sums.view())?, sums.transpose().matmul(targets.view())?, noise, rng)?;
            let residual = distance(sums.matmul(loadings.view())?.as_slice(), targets.as_slice());
            let chi_square: f64 =
                (0..targets.as_slice().len() + 1).map(|_| rng.normal::<f64>().powi(2)).sum();
            noise = (1e-3 + residual * residual) / chi_square;
            if sweep >= self.max_iters / 2
                && (self.max_iters - 1 - sweep).is_multiple_of(self.max_iters.div_ceil(2 * DRAWS))
            {
                kept.0.iter_mut().zip(&weights).for_each(|(all, own)| all.push(own.clone()));
                kept.1.extend(
                    loadings.as_slice().iter().map(|loading| loading * unit * weight_scale),
                );
                kept.2.extend(
                    row_times(&mean, loadings.view())?
                        .iter()
                        .zip(&level)
                        .map(|(m, level)| level - unit * m),
                );
                noises += noise * unit * unit;
            }
        }
        let (draws, outputs) = (kept.0[0].len(), targets.cols());
        let function = |((basis, root), weights): ((Basis, Mat), &Vec<Mat>)| {
            Expansion::new(
                basis,
                root.matmul(beside(weights)?.view())?,
                vec![0.0; draws * products],
            )
        };
        let model = AmnrModel {
            sample_shape: x.shape()[1..].to_vec(),
            rank,
            functions: priors.into_iter().zip(&kept.0).map(function).collect::<Result<_>>()?,
            loadings: Mat::from_vec(draws * products, outputs, kept.1)?,
            biases: Mat::from_vec(draws, outputs, kept.2)?,
            noise: noises / draws as f64,
            head,
        };
        let mut fitted = model.outputs(x)?;
        shift_rows(&mut fitted, -1.0, &level);
        targets.scale(unit);
        Ok(Fit::new(model.checked()?, direct_report(&fitted, &targets)))
    }
}

impl AmnrModel {
    fn checked(self) -> Result<Self> {
        let (products, draws) = (self.loadings.rows(), self.biases.rows());
        let takes = |(function, &size): (&Expansion, _)| {
            function.count() == products && function.basis.sample_shape() == [size]
        };
        let fit = (draws > 0 && products.is_multiple_of(draws))
            && (self.rank > 0
                && !self.functions.is_empty()
                && self.functions.len() == self.sample_shape.len())
            && self.functions.iter().zip(&self.sample_shape).all(takes)
            && [self.loadings.cols(), self.biases.cols()] == [self.head.outputs(); 2];
        check_parts(
            OPERATION,
            fit,
            &[self.loadings.as_slice(), self.biases.as_slice(), &[self.noise]],
        )?;
        ensure!(self.noise >= 0.0, invalid, OPERATION, "the noise is negative");
        Ok(self)
    }

    /// The mean of the draws' outputs, or their variance plus the noise.
    fn moment(&self, x: &Tensor<f64>, variance: bool) -> Result<Mat> {
        check_new(OPERATION, x, &self.sample_shape, Missing::Refused)?;
        by_runs(x, 256, &|run| {
            let terms = Terms::new(&run, self.rank)?;
            let values = self
                .functions
                .iter()
                .zip(&terms.vectors)
                .map(|(f, vectors)| f.at(&as_factors(vectors)?));
            let sums = terms.sum(&terms.product(&values.collect::<Result<Vec<_>>>()?, None)?)?;
            let (mut mean, draws) =
                (Mat::zeros(sums.rows(), self.biases.cols())?, self.biases.rows());
            let (mut squares, products) = (mean.clone(), sums.cols() / draws);
            for (k, bias) in self.biases.row_iter().enumerate() {
                let own = k * products..(k + 1) * products;
                let mut outputs = sums
                    .view()
                    .col_range(own.clone())?
                    .matmul(self.loadings.view().row_range(own)?)?;
                shift_rows(&mut outputs, 1.0, bias);
                for ((mean, square), value) in mean
                    .as_mut_slice()
                    .iter_mut()
                    .zip(squares.as_mut_slice())
                    .zip(outputs.as_slice())
                {
                    let gap = value - *mean;
                    *mean += gap / (k + 1) as f64;
                    *square += gap * (value - *mean);
                }
            }
            Ok(if variance {
                squares.map(|square| self.noise + square / draws as f64)
            } else {
                mean
            })
        })
    }

    fn outputs(&self, x: &Tensor<f64>) -> Result<Mat> {
        self.moment(x, false)
    }
}

impl Model for AmnrModel {
    fn sample_shape(&self) -> Vec<usize> {
        self.sample_shape.clone()
    }

    fn parameters(&self) -> usize {
        let functions: usize = self.functions.iter().map(Expansion::parameters).sum();
        functions + self.loadings.as_slice().len() + self.biases.as_slice().len()
    }

    head_methods!();

    fn variances(&self, x: &Tensor<f64>) -> Result<Tensor<f64>> {
        self.head.variances(self.moment(x, true)?)
    }
}

impl Stored for AmnrModel {
    fn to_record(&self) -> Record {
        Record::new(OPERATION, 1)
            .with("sample_shape", &self.sample_shape)
            .with("rank", &self.rank)
            .with("functions", &self.functions)
            .with("loadings", &self.loadings)
            .with("biases", &self.biases)
            .with("noise", &self.noise)
            .with("outputs", &self.head)
    }

    fn from_record(record: &Record) -> Result<Self> {
        let model = Self {
            sample_shape: record.expect(OPERATION, 1)?.get("sample_shape")?,
            rank: record.get("rank")?,
            functions: record.get("functions")?,
            loadings: record.get("loadings")?,
            biases: record.get("biases")?,
            noise: record.get("noise")?,
            head: record.get("outputs")?,
        };
        model.checked()
    }
}
