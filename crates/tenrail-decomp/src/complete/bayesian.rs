//! Bayesian CP completion, by variational inference (Zhao, Zhang and Cichocki, 2015).
//!
//! The rows of the factors have a Gaussian prior with one precision for each term, and the noise has one
//! too. A term that the data does not support gets an ever larger precision, and is dropped. With rank `R`,
//! an iteration costs `d² R²` for each known entry.

use tenrail_core::iterate::{Driver, End, Goal};
use tenrail_core::{Control, Fit, Result, Rng, Scalar, SparseTensor, Truncation, ensure, setters};
use tenrail_formats::{Cp, Network};
use tenrail_linalg::vector;

use super::Completion;
use super::cp::CpModel;
use super::entries::{Entries, empty_slices};
use super::model::Factorization;
use super::posterior::Posterior;

const OPERATION: &str = "Bayesian completion";

/// The posterior of a CP model.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct BayesianCp<T> {
    /// Its mean, at the rank that the data supports.
    pub network: Cp<T>,
    /// The standard deviation of the noise.
    pub noise: f64,
    posterior: Posterior<T>,
    scale: f64,
}

impl<T: Scalar> BayesianCp<T> {
    /// The standard deviation of the model at an index. A new measurement there also has the noise.
    pub fn deviation(&self, index: &[usize]) -> Result<f64> {
        self.network.entry(index)?;
        Ok(self.scale * self.posterior.variance(index).sqrt())
    }
}

/// Completes a tensor in CP form, and infers its rank, its noise and its uncertainty. Nothing is held out,
/// and no penalty is to be set.
///
/// ```
/// use tenrail_core::{Rng, SparseTensor};
/// use tenrail_decomp::BayesianCompletion;
/// use tenrail_formats::{Cp, Network};
///
/// let mut rng = Rng::new(0);
/// let truth = Cp::<f64>::random(&[12; 3], 2, &mut rng)?.to_dense()?;
/// let noise = 0.05 * truth.norm() / 1728f64.sqrt();
/// let seen = truth.map(|x| if rng.uniform() < 0.5 { x + noise * rng.normal::<f64>() } else { f64::NAN });
/// let found = BayesianCompletion::new(5).cp(&SparseTensor::from_known(&seen)?)?.converged()?;
/// assert!(found.network.rank() == 2 && (found.noise / noise - 1.0).abs() < 0.1);
/// assert!(found.deviation(&[0, 0, 0])? < 2.0 * noise);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct BayesianCompletion {
    max_rank: usize,
    max_iters: usize,
    seed: u64,
    control: Control,
}

impl BayesianCompletion {
    /// A completion that starts at this rank, and runs at most 2,000 iterations.
    pub fn new(max_rank: usize) -> Self {
        Self { max_rank, max_iters: 2000, seed: 0, control: Control::new() }
    }

    setters! { max_iters; seed; control; }

    /// Completes `known`. The reported error is the mean's, on the known entries.
    pub fn cp<T: Scalar>(&self, known: &SparseTensor<T>) -> Result<Fit<BayesianCp<T>>> {
        ensure!(self.max_iters > 0, invalid, OPERATION, "at least one iteration is needed");
        let mut notes = empty_slices(known)?;
        let rough =
            Completion::new(Truncation::rank(self.max_rank)).held_out(0.0).ridge(0.1).max_iters(20);
        let start = rough.seed(self.seed).control(self.control.silent()).cp(known)?;
        let data = Entries::new(known, 0.0, &mut Rng::new(self.seed))?;
        let model = CpModel::from_network(&start.value.network, data.scale.max(f64::MIN_POSITIVE))?;
        let factors = (0..known.order()).map(|mode| model.slices(mode).clone()).collect();
        let mut posterior = Posterior::at(factors, start.report.error.powi(2).max(1e-4))?;
        let mut driver = Driver::new("iteration", self.max_iters, Goal::Stationary, &self.control);
        while driver.proceeds() {
            if posterior.iterate(&data)? {
                match posterior.simpler(&data, &self.control)? {
                    Some(simpler) => posterior = simpler,
                    None if self.control.is_cancelled() => {}
                    None => driver.end(End::Finished),
                }
            }
            driver.log(posterior.noise.sqrt());
        }
        let rank = posterior.means[0].cols();
        let network =
            Cp::new(vec![T::from_f64(data.scale); rank], posterior.means.clone())?.normalized()?;
        let mut residual = network.entries(known.indices())?;
        vector::axpy(-T::ONE, known.values(), &mut residual);
        let error = vector::norm(&residual) / known.norm().max(f64::MIN_POSITIVE);
        if error > 0.999 {
            notes.push("the data supports no term, so all of it counts as noise".into());
        } else if rank == self.max_rank {
            notes.push(format!("no term was dropped, so the rank may be above {rank}"));
        }
        let mut report = driver.report(error);
        report.notes = notes;
        let (scale, noise) = (data.scale, data.scale * posterior.noise.sqrt());
        Ok(Fit::new(BayesianCp { network, noise, posterior, scale }, report))
    }
}
