//! Sources whose moduli come from a known set, such as PSK and QAM signals, by coupled CP (van der
//! Veen and Paulraj, 1996; Debals, Sohail and De Lathauwer, 2016).
//!
//! An output `y = wᵀx` with the squared moduli `c` has `Π (|y|² - c) = 0`, which is linear in the
//! tensors `w^⊗m ⊗ conj(w)^⊗m`. So the kernel of one matrix holds, for each power `m`, a CP tensor
//! whose factor is the demixing matrix. Noise blurs that kernel quickly when there are many moduli,
//! so the result is refined towards the nearest moduli, beside a start from cumulants.

use tenrail_core::iterate::{Driver, End, Goal};
use tenrail_core::{
    Control, Fit, MatRef, Matrix, Report, Result, Scalar, Tensor, TryVec, ensure, setters,
};
use tenrail_decomp::{CoupledCp, CoupledTensor};
use tenrail_linalg::{least_squares, pinv, svd, vector};
use tenrail_tensorize::SymmetricPowers;

use super::separated::Separator;
use super::whitening::Whitened;
use crate::common::check_samples;
use crate::separation::{BlindIdentification, Separated};

/// Separates sources of constant modulus, or of a few known moduli, from mixtures in rows.
///
/// ```
/// use tenrail_core::{Complex64, Matrix, Rng};
/// use tenrail_signal::{ModulusSeparation, angular_errors};
///
/// let rng = &mut Rng::new(1);
/// let sources = Matrix::from_fn(3, 40, |_, _| Complex64::cis(7.0 * rng.uniform()))?;
/// let mixtures = Matrix::random(3, 3, rng)?.matmul(sources.view())?;
/// let found = ModulusSeparation::new(3, &[1.0]).separate(mixtures.view())?.converged()?;
/// assert!(angular_errors(sources.view(), found.sources.view())?.mean() > 200.0);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct ModulusSeparation {
    count: usize,
    squared_moduli: Vec<f64>,
    refine: bool,
    max_iters: usize,
    seed: u64,
    control: Control,
}

impl ModulusSeparation {
    /// A search for `count` sources with these squared moduli, whose mean should be within a fifth
    /// of a source's power. A list with one entry for each symbol gives it exactly.
    pub fn new(count: usize, squared_moduli: &[f64]) -> Self {
        Self {
            count,
            squared_moduli: squared_moduli.to_vec(),
            refine: true,
            max_iters: 500,
            seed: 0,
            control: Control::new(),
        }
    }

    setters! {
        /// Without refinement, the result is that of coupled CP alone.
        refine: bool;
        max_iters;
        seed;
        control;
    }

    /// The sources, at the scale of the moduli. The reported error is their relative distance from
    /// the nearest moduli.
    pub fn separate<T: Scalar>(&self, mixtures: MatRef<'_, T>) -> Result<Fit<Separated<T>>> {
        self.run_at_any_scale(mixtures)
    }

    /// Unit demixing vectors in columns, for whitened samples and levels of mean power 1.
    fn algebraic<T: Scalar>(&self, samples: &Matrix<T>, levels: &[f64]) -> Result<Fit<Matrix<T>>> {
        let (len, count) = samples.shape();
        let degrees = |m: usize| if T::IS_COMPLEX { (m, m) } else { (2 * m, 0) };
        let mut powers = Vec::new();
        for (plain, conjugated) in (1..=levels.len()).map(degrees) {
            powers.push(SymmetricPowers::new(count, plain, conjugated)?);
            let unknowns: usize = powers.iter().map(SymmetricPowers::dimension).sum();
            check_samples(Self::OPERATION, count, unknowns + 1, len)?;
        }
        let mut coefficients = vec![1.0];
        for level in levels {
            coefficients =
                tenrail_tensorize::convolve(&coefficients[..], &[-level * level, 1.0][..])?
                    .into_vec();
        }
        let blocks = powers.iter().zip(&coefficients[1..]).map(|(power, &coefficient)| {
            let mut block = power.coordinates(samples.view())?;
            block.scale(T::from_f64(coefficient));
            Ok(block)
        });
        let blocks = blocks.try_vec()?;
        let mut equations = Matrix::hstack(&blocks.iter().map(Matrix::view).collect::<Vec<_>>())?
            .transpose()
            .to_matrix()?;
        // Taking off the mean removes the polynomial's constant term.
        for column in equations.rows_mut() {
            let mean = column.iter().copied().sum::<T>().scale(1.0 / len as f64);
            column.iter_mut().for_each(|x| *x -= mean);
        }
        self.control.check(Self::OPERATION)?;
        let right = svd(equations.transpose())?.vh;
        let kernel = right.view().row_range(right.rows() - count..right.rows())?.conj();

        let (mut tensors, mut done) = (Vec::<Tensor<T>>::new(), 0);
        for power in &powers {
            tensors.push(power.expand(kernel.col_range(done..done + power.dimension())?)?);
            done += power.dimension();
        }
        let coupled = tensors.iter().zip(1..).map(|(tensor, m)| {
            let labels = [vec![1], vec![0; 2 * m]].concat();
            CoupledTensor::new(tensor, &labels).conjugated(&(1 + m..=2 * m).collect::<Vec<_>>())
        });
        let coupled: Vec<_> = coupled.collect();
        // The small tensors find the basin, and the large ones then need only a few steps.
        let solver = CoupledCp::new(count)
            .max_iters(self.max_iters)
            .seed(self.seed)
            .control(self.control.clone());
        let mut fit = solver.decompose(&coupled[..coupled.len().min(3)])?;
        if coupled.len() > 3 {
            let first = fit.value[0].factors();
            let start = (1..=coupled.len()).map(|m| {
                tenrail_formats::Cp::from_factors(
                    [vec![first[0].clone()], vec![first[1].clone(); 2 * m]].concat(),
                )
            });
            let start = start.try_vec()?;
            fit = solver.min_improvement(1e-3).decompose_from(&coupled, &start)?;
        }
        Ok(fit.map(|models| models[0].factors()[1].clone()))
    }

    /// Scales each demixing vector, and then moves its output towards the nearest levels.
    fn polish<T: Scalar>(
        &self,
        samples: &Matrix<T>,
        levels: &[f64],
        start: &Matrix<T>,
        steps: usize,
    ) -> Result<Fit<Matrix<T>>> {
        let mut vectors = start.transpose().to_matrix()?;
        for vector in vectors.rows_mut() {
            vector::normalize(vector);
            let output = samples.matmul(MatRef::column(vector))?.into_vec();
            let gains = (-40..=40).map(|k| 1.0 + f64::from(k) / 400.0);
            let errors =
                gains.map(|gain| (distance(output.iter().map(|y| y.scale(gain)), levels), gain));
            vector::scale_real(
                errors.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(1.0, |best| best.1),
                vector,
            );
        }
        let mut demixing = vectors.transpose().to_matrix()?;
        let mut outputs = samples.matmul(demixing.view())?;
        let mut driver = Driver::new("iteration", steps, Goal::Stationary, &self.control.silent());
        driver.start(distance(outputs.as_slice().iter().copied(), levels));
        while driver.proceeds() {
            // The samples are white, so this product is the least-squares fit to the targets.
            demixing = samples
                .adjoint()
                .matmul(outputs.map(|y| y.phase().scale(nearest(y.modulus(), levels))).view())?;
            demixing.scale(T::from_f64(1.0 / samples.rows() as f64));
            outputs = samples.matmul(demixing.view())?;
            let error = distance(outputs.as_slice().iter().copied(), levels);
            if driver.error() - error <= 1e-7 * driver.error() || error < 1e-14 {
                driver.end(End::Finished);
            }
            driver.record(error);
        }
        Ok(Fit::new(demixing, driver.report(driver.error())))
    }
}

impl Separator for ModulusSeparation {
    const OPERATION: &'static str = "separation by moduli";
    const SOURCES_HAVE_SCALE: bool = true;

    fn run<T: Scalar>(&self, mixtures: &Matrix<T>) -> Result<Fit<Separated<T>>> {
        let (given, count, channels) = (&self.squared_moduli, self.count, mixtures.rows());
        let valid = !given.is_empty() && given.iter().all(|&c| c > 0.0 && c.is_finite());
        ensure!(
            valid,
            invalid,
            Self::OPERATION,
            "the squared moduli {given:?} are not positive numbers"
        );
        check_samples(Self::OPERATION, count, count, mixtures.cols())?;
        ensure!(
            count <= channels,
            shape,
            Self::OPERATION,
            "{count} sources need as many mixtures, but there are {channels}"
        );
        let power: f64 = given.iter().map(|c| c / given.len() as f64).sum();
        let mut levels: Vec<f64> = given.iter().map(|c| (c / power).sqrt()).collect();
        levels.sort_by(f64::total_cmp);
        levels.dedup_by(|a, b| *a - *b < 1e-9);

        let samples = Whitened::new(Self::OPERATION, mixtures, count)?.samples;
        let coupled = self.algebraic(&samples, &levels)?;
        let mut fit = self.polish(
            &samples,
            &levels,
            &coupled.value,
            if self.refine { self.max_iters } else { 0 },
        )?;
        if !self.refine {
            fit.report = Report::new(coupled.report.stop, fit.report.error)
                .with_history(coupled.report.history);
        } else if !self.control.is_cancelled()
            && (fit.report.error > 1e-10 || !distinct(&fit.value)?)
        {
            let mixing = BlindIdentification::new(count)
                .seed(self.seed)
                .control(self.control.silent())
                .mixing(&samples)?
                .value;
            let other =
                self.polish(&samples, &levels, &pinv(mixing.transpose())?, self.max_iters)?;
            if distinct(&other.value)?
                && (other.report.error < fit.report.error || !distinct(&fit.value)?)
            {
                fit = other;
            }
        }
        if !distinct(&fit.value)? {
            fit.report.overrule(End::Failed);
            fit.report.notes.push("some outputs are nearly the same source".into());
        }
        fit.try_map(|demixing| {
            let mut sources = demixing.transpose().matmul(samples.transpose())?;
            sources.scale(T::from_f64(power.sqrt()));
            let mixing = least_squares(sources.transpose(), mixtures.transpose())?
                .transpose()
                .to_matrix()?;
            Ok(Separated::new(sources, mixing))
        })
    }
}

fn nearest(modulus: f64, levels: &[f64]) -> f64 {
    levels.iter().copied().fold(levels[0], |best, level| {
        if (level - modulus).abs() < (best - modulus).abs() { level } else { best }
    })
}

/// The relative distance of outputs from the nearest levels.
fn distance<T: Scalar>(outputs: impl Iterator<Item = T>, levels: &[f64]) -> f64 {
    let (away, total) =
        outputs.map(T::modulus).fold((0.0, f64::MIN_POSITIVE), |(away, total), modulus| {
            (away + (modulus - nearest(modulus, levels)).powi(2), total + modulus * modulus)
        });
    (away / total).sqrt()
}

/// Whether the outputs are far from dependent, as independent sources are.
fn distinct<T: Scalar>(demixing: &Matrix<T>) -> Result<bool> {
    let values = svd(demixing.view())?.values;
    Ok(values[values.len() - 1] > 0.25 * values[0])
}
