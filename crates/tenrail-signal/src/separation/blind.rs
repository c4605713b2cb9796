//! The mixing matrix of independent, non-Gaussian sources, also with more sources than mixtures.
//!
//! A cumulant of the mixtures, or a derivative of their second characteristic function, is a
//! symmetric CP tensor whose factor is that matrix (Cardoso, 1991; Comon and Rajih, 2006). The
//! mixtures are whitened first, which conditions the fit and gives the processing points a scale.

use tenrail_core::iterate::positive;
use tenrail_core::{
    Control, Fit, MatRef, Matrix, Result, Rng, Scalar, Truncation, ensure, setters,
};
use tenrail_decomp::{CoupledCp, CoupledTensor, TtSvd};
use tenrail_linalg::{pinv, vector};
use tenrail_tensorize::Cumulants;

use super::separated::Separator;
use super::whitening::Whitened;
use crate::common::{check_samples, start_control};
use crate::separation::Separated;

/// The tensor that is decomposed.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Statistic {
    /// One cumulant. Those of odd order vanish for symmetric sources.
    Cumulant,
    /// Derivatives at this many processing points, at least 2, less their mean. The points lie in
    /// random directions after the principal axes.
    Derivatives(usize),
}

/// Identifies and separates independent sources from mixtures in rows.
///
/// ```
/// use tenrail_core::{Matrix, Rng};
/// use tenrail_signal::{BlindIdentification, angular_errors};
///
/// let rng = &mut Rng::new(1);
/// let sources = Matrix::from_fn(3, 5000, |_, _| rng.uniform() - 0.5)?;
/// let mixtures = Matrix::random(4, 3, rng)?.matmul(sources.view())?;
/// let found = BlindIdentification::new(3).separate(mixtures.view())?.converged()?;
/// assert!(angular_errors(sources.view(), found.sources.view())?.mean() > 25.0);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct BlindIdentification {
    count: usize,
    order: Option<usize>,
    statistic: Option<Statistic>,
    radius: f64,
    train_first: bool,
    restarts: usize,
    max_iters: usize,
    seed: u64,
    control: Control,
}

impl BlindIdentification {
    /// A search for `count` sources, from 5 starts of at most 500 iterations.
    ///
    /// With as many mixtures as sources, it takes the fourth cumulant. With fewer, it takes
    /// derivatives at 8 points a source, of the lowest order from 4 that can identify them.
    pub fn new(count: usize) -> Self {
        Self {
            count,
            order: None,
            statistic: None,
            radius: 2.0,
            train_first: false,
            restarts: 4,
            max_iters: 500,
            seed: 0,
            control: Control::new(),
        }
    }

    setters! {
        /// The order of the cumulant or derivatives. For complex data, half of the modes are conjugated.
        order: usize;
        /// Chooses the tensor.
        statistic: Statistic;
        /// The greatest length of a processing point, for mixtures of unit power (2 by default). A far
        /// point tells more, but weights few samples, so each is shortened until a tenth of them count.
        radius: f64;
        /// Truncates the tensor to a train whose ranks are the number of sources, and fits CP to that.
        train_first: bool;
        /// The fits from random starts that follow the first.
        restarts: usize;
        max_iters;
        seed;
        control;
    }

    /// The mixing matrix, with unit columns, and the sources. The reported error is the CP fit's.
    ///
    /// With more sources than mixtures no linear map separates them: the sources are then the
    /// shortest that give the mixtures, and the report says so.
    pub fn separate<T: Scalar>(&self, mixtures: MatRef<'_, T>) -> Result<Fit<Separated<T>>> {
        self.run_at_any_scale(mixtures)
    }

    /// The mixing matrix of whitened samples, with unit columns.
    pub(crate) fn mixing<T: Scalar>(&self, samples: &Matrix<T>) -> Result<Fit<Matrix<T>>> {
        let (count, channels) = (self.count, samples.cols());
        let statistic = self.statistic.unwrap_or(if count > channels {
            Statistic::Derivatives(8 * count)
        } else {
            Statistic::Cumulant
        });
        let slices = if let Statistic::Derivatives(points) = statistic {
            points.saturating_sub(1)
        } else {
            1
        };
        let conjugated = |order: usize| if T::IS_COMPLEX { order / 2 } else { 0 };
        // Counting equations against unknowns: a direction and the weights, for each source.
        let identifies = |order: usize| {
            let distinct = |degree: usize| {
                (1..channels).map(|k| 1.0 + degree as f64 / k as f64).product::<f64>().round()
            };
            let entries = distinct(order - conjugated(order)) * distinct(conjugated(order));
            let direction = (channels - 1) * if T::IS_COMPLEX { 2 } else { 1 };
            entries * slices as f64 >= count as f64 * (direction as f64 + slices as f64)
        };
        let step = if statistic == Statistic::Cumulant || T::IS_COMPLEX { 2 } else { 1 };
        let order = self.order.or_else(|| (4..=12).step_by(step).find(|&order| identifies(order)));
        let message =
            || format!("{channels} mixtures cannot identify {count} sources at any order up to 12");
        let order =
            order.ok_or_else(|| tenrail_core::Error::invalid(Self::OPERATION, message()))?;
        ensure!(
            order >= 2,
            invalid,
            Self::OPERATION,
            "the order is {order}, but must be at least 2"
        );

        let cumulants = Cumulants::new(order).conjugated(conjugated(order));
        let tensor = match statistic {
            Statistic::Cumulant => cumulants.tensor(samples.view())?,
            Statistic::Derivatives(points) => {
                cumulants.centred_stack(samples.view(), self.points(points, samples)?.view())?
            }
        };
        let labels: Vec<usize> =
            (0..tensor.order()).map(|mode| usize::from(mode == order)).collect();
        let train = self
            .train_first
            .then(|| {
                TtSvd::new(Truncation::rank(count))
                    .seed(self.seed)
                    .control(start_control(&self.control, count, samples.rows()))
                    .decompose(&tensor)
            })
            .transpose()?;
        let operand = match &train {
            Some(train) => CoupledTensor::new(&train.value, &labels),
            None => CoupledTensor::new(&tensor, &labels),
        };
        let operand = operand.conjugated(&(order - conjugated(order)..order).collect::<Vec<_>>());
        let solver =
            CoupledCp::new(count).restarts(self.restarts).max_iters(self.max_iters).seed(self.seed);
        let mut fit = solver.control(self.control.clone()).decompose(&[operand])?;
        if !identifies(order) {
            fit.report.notes.push(format!(
                "this tensor of order {order} has too few entries to determine {count} sources"
            ));
        }
        Ok(fit.map(|models| models[0].factors()[0].clone()))
    }

    fn points<T: Scalar>(&self, count: usize, samples: &Matrix<T>) -> Result<Matrix<T>> {
        let (radius, channels) = (self.radius, samples.cols());
        positive(Self::OPERATION, "the radius", radius)?;
        let control = start_control(&self.control, self.count, samples.rows());
        let mut points = Matrix::random(count, channels, &mut Rng::new(self.seed))?;
        for (k, point) in points.rows_mut().enumerate() {
            control.check(Self::OPERATION)?;
            if k < channels {
                point.fill(T::ZERO);
                point[k] = T::ONE;
            }
            vector::normalize(point);
            // Complex samples are weighted by twice the real part of their product with the point.
            let doubling = if T::IS_COMPLEX { 2.0f64 } else { 1.0 };
            let exponents =
                samples.matmul(MatRef::column(point))?.map(|z| doubling * z.re()).into_vec();
            let highest = exponents.iter().copied().fold(f64::MIN, f64::max);
            let share = |length: f64| {
                let weights: Vec<f64> =
                    exponents.iter().map(|x| (length * (x - highest)).exp()).collect();
                weights.iter().sum::<f64>().powi(2)
                    / vector::sum_squares(&weights)
                    / weights.len() as f64
            };
            let mut length = radius / doubling.sqrt();
            while share(length) < 0.1 {
                length *= 0.85;
            }
            vector::scale_real(length, point);
        }
        Ok(points)
    }
}

impl Separator for BlindIdentification {
    const OPERATION: &'static str = "blind identification";

    fn run<T: Scalar>(&self, mixtures: &Matrix<T>) -> Result<Fit<Separated<T>>> {
        let ((channels, len), count) = (mixtures.shape(), self.count);
        check_samples(Self::OPERATION, count, count.saturating_mul(10), len)?;
        ensure!(
            channels > 1 || count == 1,
            shape,
            Self::OPERATION,
            "{count} sources need at least 2 mixtures"
        );
        let mut centred = mixtures.clone();
        for row in centred.rows_mut() {
            let mean = row.iter().copied().sum::<T>().scale(1.0 / len as f64);
            row.iter_mut().for_each(|x| *x -= mean);
        }
        let white = Whitened::new(Self::OPERATION, &centred, count)?;
        let mut fit = self.mixing(&white.samples)?;
        if count > channels {
            fit.report.notes.push(format!(
                "{channels} mixtures determine the mixing of {count} sources, but not the sources"
            ));
        }
        fit.try_map(|mixing| {
            let mut columns = mixing.transpose().matmul(white.colouring.transpose())?;
            columns.rows_mut().for_each(|column| _ = vector::normalize(column));
            let mixing = columns.transpose().to_matrix()?;
            Ok(Separated::new(pinv(mixing.view())?.matmul(mixtures.view())?, mixing))
        })
    }
}
