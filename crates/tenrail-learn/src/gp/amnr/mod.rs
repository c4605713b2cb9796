//! Additive-multiplicative nonparametric regression (Imaizumi and Hayashi, 2016).
//!
//! A sample is decomposed into CP terms `λ u₁ ∘ u₂ ∘ …` of unit vectors, and its prediction is the sum,
//! over those and over some products, of `λ f₁(u₁) f₂(u₂) …`. Each `f` has a Gaussian-process prior,
//! held on a few landmarks. Given the other modes the model is linear in one, so Gibbs sampling draws
//! them in turn, at a cost linear in the samples. Noise that outputs share counts once.

mod model;
mod terms;

use std::sync::Arc;

pub use model::AmnrModel;
use tenrail_core::iterate::at_least_one;
use tenrail_core::model::{Learner, Targets};
use tenrail_core::{Control, Fit, Result, Rng, Tensor, TryVec, setters};
use tenrail_linalg::Cholesky;
use terms::{Terms, as_factors};

use crate::dense::{
    Mat, beside, center, gram, matrix_function, multiply_entries, row_kron, row_times, select_rows,
    shift_rows,
};
use crate::head::Head;
use crate::kernel::{Basis, Expansion, Kernel, TensorKernel};
use crate::options::relative;
use crate::regression::direct_report;

const OPERATION: &str = "AMNR";

/// The most draws that a model keeps.
const DRAWS: usize = 25;

/// A sum of products of smooth functions of a sample's CP vectors.
///
/// ```
/// use tenrail_core::model::{Learner, Model};
/// use tenrail_core::{Rng, Tensor};
/// use tenrail_learn::Amnr;
///
/// let x = Tensor::<f64>::random(&[200, 2], &mut Rng::new(0))?;
/// let y = Tensor::from_fn(&[200], |i| x[[i[0], 0]].hypot(x[[i[0], 1]]) + x[[i[0], 0]])?;
/// let model = Amnr::new(1).landmarks(12).max_iters(40).fit(&x, &y)?.value;
/// assert!(model.predict(&x)?.values()?.relative_error(&y)? < 0.1);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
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

/// The variance of the residuals in the directions that the loadings fit. It exceeds that of an entry where the
/// outputs share their noise, which the functions would otherwise take for signal.
fn noise_along(residuals: &Mat, loadings: &Mat) -> Result<f64> {
    let along = relative(residuals.matmul(loadings.transpose())?.norm(), loadings.norm());
    Ok(along * along / residuals.rows() as f64)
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
        control;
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
        let priors = terms.vectors.iter().map(|vectors| self.prior(vectors, rng)).try_vec()?;
        let features = priors
            .iter()
            .zip(&terms.vectors)
            .map(|((basis, root), vectors)| basis.rows(&as_factors(vectors)?)?.matmul(root.view()));
        let features = features.try_vec()?;
        let mut weights =
            features.iter().map(|rows| Mat::random(rows.cols(), products, rng)).try_vec()?;
        let mut values =
            features.iter().zip(&weights).map(|(rows, w)| rows.matmul(w.view())).try_vec()?;
        let (mut loadings, mut noise) = (Mat::random(products, targets.cols(), rng)?, 0.1);
        let (mut kept, mut noises) =
            ((vec![Vec::new(); priors.len()], Vec::new(), Vec::new()), 0.0);
        let mut shared = 0.0;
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
                weights[mode] = draw(normal, right, f64::max(shared, noise), rng)?
                    .reshape(features.cols(), products)?;
                values[mode] = features.matmul(weights[mode].view())?;
            }
            let mut sums = terms.sum(&terms.product(&values, None)?)?;
            let mean = center(&mut sums);
            loadings =
                draw(gram(sums.view())?, sums.transpose().matmul(targets.view())?, noise, rng)?;
            let mut residuals = sums.matmul(loadings.view())?;
            residuals.axpy(-1.0, &targets)?;
            shared = noise_along(&residuals, &loadings)?;
            let chi_square: f64 =
                (0..targets.as_slice().len() + 1).map(|_| rng.normal::<f64>().powi(2)).sum();
            noise = (1e-3 + residuals.norm().powi(2)) / chi_square;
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
            functions: priors.into_iter().zip(&kept.0).map(function).try_vec()?,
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
