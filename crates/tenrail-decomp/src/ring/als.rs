//! A ring fitted by alternating least squares. Each core in turn is the least-squares solution given the
//! chain of the others, which for `N` entries and ranks `r` costs `N r² (1 + r² / n)` and holds `N r² / n`
//! numbers.

use tenrail_core::iterate::Driver;
use tenrail_core::{
    Fit, Report, Result, Rng, Scalar, Stop, Tensor, TensorView, Truncation, ensure, setters, shape,
};
use tenrail_formats::cores::{
    absorb_left, from_left_unfolding, left_rank, left_unfolding, merge, right_rank,
};
use tenrail_formats::{Network, Ring, Tt};
use tenrail_linalg::{gemm, pow2, qr, solve_semidefinite};

use crate::iteration::Iteration;
use crate::svd::ranks::{Growth, full_ranks, is_capped, lesser, lowered_ranks, noise, raised};

const OPERATION: &str = "ring ALS";

/// The operations of a sweep up to which a rank that may still grow gets more starts.
const CHEAP_SWEEP: f64 = 1e7;

type Cores<T> = Vec<Tensor<T>>;

/// A tensor ring fitted by ALS, the closing rank last.
///
/// With ranks alone, it keeps the best of a few random starts, since rings have many local minima. With
/// a tolerance, the ranks grow from 1 until it is met.
///
/// ```
/// use tenrail_core::{Rng, Truncation};
/// use tenrail_decomp::RingAls;
/// use tenrail_formats::{Network, Ring};
///
/// let x = Ring::<f64>::random(&[8; 3], &[2], &mut Rng::new(1))?.to_dense()?;
/// assert!(RingAls::new(Truncation::rank(2)).decompose(&x)?.report.error < 1e-10);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct RingAls {
    truncation: Truncation,
    restarts: usize,
    iteration: Iteration,
}

impl RingAls {
    /// A fit to this tolerance, these ranks, or both: at most 500 sweeps at each rank and from each
    /// start, which end when the error improves by less than 1e-4 of itself.
    pub fn new(truncation: Truncation) -> Self {
        Self { truncation, restarts: 3, iteration: Iteration::new(500, 1e-4) }
    }

    setters! {
        /// Runs up to this many more fits from random starts, at each rank where they are cheap. The default is 3.
        restarts: usize;
    }

    setters! { in iteration; max_iters; min_improvement; seed; control; }

    /// Fits a ring to `x`.
    pub fn decompose<'a, T: Scalar>(
        &self,
        x: impl Into<TensorView<'a, T>>,
    ) -> Result<Fit<Ring<T>>> {
        self.fit(&x.into(), None)
    }

    /// Fits a ring to `x` from `start`. With no tolerance and no caps, the start's ranks are kept.
    pub fn decompose_from<'a, T: Scalar>(
        &self,
        x: impl Into<TensorView<'a, T>>,
        start: &Ring<T>,
    ) -> Result<Fit<Ring<T>>> {
        self.fit(&x.into(), Some(start))
    }

    fn fit<T: Scalar>(
        &self,
        x: &TensorView<'_, T>,
        start: Option<&Ring<T>>,
    ) -> Result<Fit<Ring<T>>> {
        self.iteration.check(OPERATION)?;
        shape::check_not_empty(OPERATION, x.shape())?;
        x.check_finite(OPERATION)?;
        let (sizes, rng, mut x) = (x.shape(), &mut Rng::new(self.iteration.seed), x.to_tensor()?);
        let asked = self.truncation.caps(OPERATION, sizes.len())?;
        let exponent = pow2::normalize(x.as_mut_slice()).unwrap_or(0);
        start.map(|start| shape::check_same(OPERATION, sizes, &start.shape())).transpose()?;
        if x.norm() == 0.0 || sizes.len() == 1 {
            let train = if sizes.len() == 1 {
                Tt::with_exponent(vec![x.reshape(&[1, sizes[0], 1])?], exponent)?
            } else {
                Tt::zeros(sizes)?
            };
            return Ok(Fit::new(train.into(), Report::new(Stop::Converged, 0.0)));
        }
        let (given, floor) =
            (self.truncation.allowed_relative(x.norm(), exponent), noise::<T>(sizes.len()));
        // A train of the largest rank that the shape can need is a ring too.
        let most = vec![full_ranks(sizes).into_iter().max().unwrap_or(1); sizes.len()];
        let (caps, kept) = (lesser(&asked, &most), start.map(Ring::ranks));
        let Growth { caps, goal, tolerance } =
            Growth::new(&self.truncation, given, caps, kept, 10.0 * floor);
        let has_ranks = start.is_some() || asked.iter().all(|&cap| cap < usize::MAX);
        ensure!(goal.is_some() || has_ranks, invalid, OPERATION, "a tolerance of 0 needs a rank");
        let mut ranks = if goal.is_some() {
            start.map_or(vec![1; caps.len()], |start| lesser(&start.ranks(), &caps))
        } else {
            caps.clone()
        };
        let mut previous = start.map(|start| start.to_parts()).transpose()?.map(|parts| parts.0);
        loop {
            let work = x.len() as f64 * ranks.iter().map(|&rank| (rank * rank) as f64).sum::<f64>();
            let is_open = start.is_none()
                && ranks.iter().any(|&rank| rank > 1)
                && (goal.is_none() || work < CHEAP_SWEEP);
            let (restarts, enough) =
                (if is_open { self.restarts } else { 0 }, goal.unwrap_or(0.0).max(floor));
            let mut best = self.iteration.best_of(restarts, enough, false, &mut |attempt| {
                let cores =
                    resized(previous.as_deref().filter(|_| attempt == 0), sizes, &ranks, rng)?;
                iterate(&x, cores, self.iteration.at_rank(T::EPSILON, tolerance, ranks != caps))
            })?;
            let error = best.report.error;
            if ranks == caps
                || error <= goal.unwrap_or(1.0).max(10.0 * floor)
                || self.iteration.control.is_cancelled()
            {
                best.report.blame_cap(error > 10.0 * floor && is_capped(&ranks, &asked));
                best.report.notes.extend(lowered_ranks(&asked, &most, &ranks));
                return best.try_map(|cores| Ring::with_exponent(cores, exponent));
            }
            ranks = raised(&ranks, 4, &caps);
            previous = Some(best.value);
        }
    }
}

/// Cores of these ranks: random ones, or the given ones cut or padded with small random numbers.
fn resized<T: Scalar>(
    old: Option<&[Tensor<T>]>,
    sizes: &[usize],
    ranks: &[usize],
    rng: &mut Rng,
) -> Result<Cores<T>> {
    let mut cores = Ring::random(sizes, ranks, rng)?.to_parts()?.0;
    for (core, old) in cores.iter_mut().zip(old.unwrap_or_default()) {
        let size = if old.norm() > 0.0 { 0.1 * old.norm() / core.norm() } else { 1.0 };
        core.scale(T::from_f64(size));
        let kept = old
            .view()
            .slice(0, 0..left_rank(old).min(left_rank(core)))?
            .slice(2, 0..right_rank(old).min(right_rank(core)))?;
        core.set_block(&[0; 3], kept)?;
    }
    Ok(cores)
}

fn iterate<T: Scalar>(
    x: &Tensor<T>,
    mut cores: Cores<T>,
    mut driver: Driver,
) -> Result<Fit<Cores<T>>> {
    let (order, norm) = (cores.len(), x.norm());
    // The scale of a start is not the array's, so its first core is solved for before it is measured.
    let error = solve_core(x, &mut cores, 0, true)? / norm;
    let mut best = (cores.clone(), error);
    driver.start(error);
    while driver.proceeds() {
        let mut error = 0.0;
        for k in (1..order).chain([0]) {
            let before = (k + order - 1) % order;
            // An orthogonal core before it keeps the chain well conditioned, unless that would cut a rank.
            if left_unfolding(&cores[before])?.rows() >= right_rank(&cores[before]) {
                let parts = qr(left_unfolding(&cores[before])?)?;
                cores[before] = from_left_unfolding(parts.q, &cores[before])?;
                cores[k] = absorb_left(parts.r.view(), &cores[k])?;
            }
            error = solve_core(x, &mut cores, k, k == 0)? / norm;
        }
        if error < best.1 {
            best = (cores.clone(), error);
        }
        driver.record(best.1);
    }
    Ok(Fit::new(best.0, driver.report(best.1)))
}

/// Makes core `k` the best one given the others. Returns the distance from `x` if it is to be `measured`.
fn solve_core<T: Scalar>(
    x: &Tensor<T>,
    cores: &mut [Tensor<T>],
    k: usize,
    measured: bool,
) -> Result<f64> {
    let (order, sizes) = (cores.len(), cores[k].shape().to_vec());
    let mut others = (1..order).map(|step| (k + step) % order);
    others.clone().for_each(|other| _ = pow2::normalize(cores[other].as_mut_slice()));
    let first = cores[others.next().unwrap_or(0)].clone();
    let chain = others.try_fold(first, |chain, other| merge(&chain, &cores[other]))?;
    let len = x.len() / sizes[1];
    let chain = chain.reshape(&[sizes[2], len, sizes[0]])?.permute(&[1, 2, 0])?.into_matrix(1)?;
    let before = shape::saturating_len(&x.shape()[..k]);
    let mut fibres = x
        .view()
        .reshape(&[before, sizes[1], len / before])?
        .permute(&[2, 0, 1])?
        .to_tensor()?
        .into_matrix(2)?;
    let gram = chain.adjoint().matmul(chain.view())?;
    let solution = solve_semidefinite(gram.view(), chain.adjoint().matmul(fibres.view())?.view())?;
    if measured {
        gemm(-T::ONE, chain.view(), solution.view(), T::ONE, fibres.view_mut())?;
    }
    cores[k] =
        Tensor::from_matrix(solution, &[sizes[0], sizes[2], sizes[1]])?.permute(&[0, 2, 1])?;
    Ok(if measured { fibres.norm() } else { f64::NAN })
}
