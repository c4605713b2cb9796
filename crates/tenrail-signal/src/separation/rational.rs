//! Sources that are rational functions, such as spectra of a few peaks, by block terms of a Löwner
//! tensor (Debals, Van Barel and De Lathauwer, 2016).
//!
//! A source of degree `d` adds a block of ranks `(d, d, 1)` to the stacked Löwner matrices of
//! several mixtures, and of ranks `(d, d, d)` to the third-order Löwner tensor of one. A block's
//! factor spans the source's partial fractions, which gives its poles; least squares on all samples
//! then gives the sources.

use tenrail_core::{Control, Fit, MatRef, Matrix, Result, Scalar, TryVec, ensure, setters};
use tenrail_decomp::BlockTerms;
use tenrail_linalg::{Lu, least_squares, svd, vector};
use tenrail_tensorize::Loewner;

use super::separated::{Separator, misfit};
use crate::common::check_samples;
use crate::separation::Separated;

/// The longest side of a Löwner matrix, and of a third-order Löwner tensor.
const SIDES: [usize; 2] = [1024, 160];

/// Separates rational functions that vanish at infinity, from one signal or from mixtures in rows.
///
/// There may be more sources than mixtures. From a single signal, only a real pole or a conjugate
/// pair is a source in its own right; how more would be grouped is arbitrary. A constant offset
/// belongs to no source.
///
/// ```
/// use tenrail_core::MatRef;
///
/// let peak = |t: usize, centre: f64| 1.0 / (1.0 + ((t as f64 - centre) / 9.0).powi(2));
/// let signal: Vec<f64> = (0..60).map(|t| peak(t, 20.0) + peak(t, 35.0)).collect();
/// let fit = tenrail_signal::RationalSeparation::new(&[2, 2]).separate(MatRef::new(&signal, 1, 60)?)?;
/// assert!(fit.report.error < 1e-8);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct RationalSeparation {
    degrees: Vec<usize>,
    points: Option<Vec<f64>>,
    max_iters: usize,
    seed: u64,
    control: Control,
}

impl RationalSeparation {
    /// A search for one source with each number of poles, in at most 300 iterations from each start.
    pub fn new(degrees: &[usize]) -> Self {
        Self {
            degrees: degrees.to_vec(),
            points: None,
            max_iters: 300,
            seed: 0,
            control: Control::new(),
        }
    }

    setters! {
        /// The distinct points at which the signals are sampled. By default they are evenly spaced.
        points: &[f64];
        max_iters;
        seed;
        control;
    }

    /// The sources. The reported error is the relative norm of what they leave of the mixtures.
    pub fn separate<T: Scalar>(&self, mixtures: MatRef<'_, T>) -> Result<Fit<Separated<T>>> {
        self.run_at_any_scale(mixtures)
    }

    /// The points, moved and scaled onto -1 to 1.
    fn unit_points(&self, len: usize) -> Result<Vec<f64>> {
        let points = self.points.clone().unwrap_or_else(|| (0..len).map(|t| t as f64).collect());
        ensure!(
            points.len() == len,
            shape,
            Self::OPERATION,
            "there are {} points, for {len} samples",
            points.len()
        );
        Loewner::interleaved(&points, 2)?;
        let [low, high] =
            [f64::min, f64::max].map(|pick| points.iter().copied().fold(points[0], pick) / 2.0);
        Ok(points.iter().map(|x| (x - (low + high)) / (high - low)).collect())
    }
}

impl Separator for RationalSeparation {
    const OPERATION: &'static str = "separation of rational functions";

    fn run<T: Scalar>(&self, mixtures: &Matrix<T>) -> Result<Fit<Separated<T>>> {
        let ((channels, len), count) = (mixtures.shape(), self.degrees.len());
        let order = if channels == 1 { 3 } else { 2 };
        let poles = self.degrees.iter().fold(1usize, |sum, &degree| sum.saturating_add(degree));
        check_samples(Self::OPERATION, count, poles.saturating_mul(order), len)?;
        let points = self.unit_points(len)?;

        let kept: Vec<usize> = (0..len).step_by(len.div_ceil(order * SIDES[order - 2])).collect();
        let (at, values): (Vec<f64>, _) =
            (kept.iter().map(|&t| points[t]).collect(), mixtures.select_cols(&kept)?);
        let loewner = Loewner::interleaved(&at, order)?;
        let tensor = if channels == 1 {
            loewner.tensor(values.as_slice())?
        } else {
            loewner.stack(values.view())?
        };
        let ranks: Vec<[usize; 3]> =
            self.degrees.iter().map(|&d| [d, d, if channels == 1 { d } else { 1 }]).collect();
        let solver = BlockTerms::new(&ranks)
            .max_iters(self.max_iters)
            .seed(self.seed)
            .control(self.control.clone());
        let Fit { value: blocks, mut report, .. } = solver.decompose(&tensor)?;

        let first: Vec<f64> = at.iter().copied().step_by(order).collect();
        let spans =
            blocks.iter().map(|block| partial_fractions(&block.factors()[0], &first, &points));
        let found = fit_sources(&spans.try_vec()?, mixtures)?;
        report.remeasure(misfit(&found, mixtures)?, None);
        if kept.len() < len {
            report
                .notes
                .push(format!("the poles were found from {} of the {len} samples", kept.len()));
        }
        Ok(Fit::new(found, report))
    }
}

/// The functions that `factor` samples at `sampled`, at all `points`. Partial fractions `u(x)`
/// satisfy `x u = u P + c`, where the eigenvalues of `P` are the poles.
fn partial_fractions<T: Scalar>(
    factor: &Matrix<T>,
    sampled: &[f64],
    points: &[f64],
) -> Result<Matrix<T>> {
    let degree = factor.cols();
    let with_constant = Matrix::from_fn(factor.rows(), degree + 1, |i, j| {
        if j < degree { factor[(i, j)] } else { T::ONE }
    })?;
    let mut shifted = factor.clone();
    shifted.scale_rows(sampled);
    let solution = least_squares(with_constant.view(), shifted.view())?;
    let mut functions = Matrix::zeros(points.len(), degree)?;
    for (row, &x) in functions.rows_mut().zip(points) {
        let mut resolvent = Matrix::from_fn(degree, degree, |i, j| -solution[(j, i)])?;
        resolvent.add_to_diagonal(T::from_f64(x));
        // A pole on a sample can only come from a block that fits nothing.
        if let Ok(lu) = Lu::new(resolvent.view()) {
            row.copy_from_slice(
                lu.solve(solution.view().row_range(degree..degree + 1)?.transpose())?.as_slice(),
            );
        }
    }
    Ok(functions)
}

/// The sources in the given spans, and the mixing, that fit the mixtures best beside a constant.
fn fit_sources<T: Scalar>(spans: &[Matrix<T>], mixtures: &Matrix<T>) -> Result<Separated<T>> {
    let ones = vec![T::ONE; mixtures.cols()];
    let basis = Matrix::hstack(
        &spans.iter().map(Matrix::view).chain([MatRef::column(&ones)]).collect::<Vec<_>>(),
    )?;
    let weights = least_squares(basis.view(), mixtures.transpose())?;
    let (mut sources, mut mixing, mut done) = (Vec::new(), Vec::new(), 0);
    for span in spans {
        let mut image =
            svd(span.matmul(weights.view().row_range(done..done + span.cols())?)?.view())?;
        done += span.cols();
        image.truncate(1);
        let (mut source, mut column) = image.weight_left();
        // With a first weight that is positive, one signal's sources add up to it.
        let phase = column[(0, 0)].phase();
        vector::scale(phase, source.as_mut_slice());
        column.scale(phase.conj());
        sources.extend(source.into_vec());
        mixing.extend(column.into_vec());
    }
    let mixing = MatRef::new(&mixing, spans.len(), mixtures.rows())?.transpose().to_matrix()?;
    Ok(Separated::new(Matrix::from_vec(spans.len(), mixtures.cols(), sources)?, mixing))
}
