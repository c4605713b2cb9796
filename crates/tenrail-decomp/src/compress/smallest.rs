//! The format, and the order of the modes, that store an array in the fewest numbers within an error.
//!
//! The direct methods go first. What they reach caps the ranks of the dearer ones, and mode orders are
//! compared on a Tucker core of the array, where a trial is cheap.

use tenrail_core::iterate::{End, Goal, verdict};
use tenrail_core::{
    Control, Error, Fit, Result, Scalar, Tensor, TensorView, Truncation, ensure, setters, shape,
};
use tenrail_formats::{Folded, Folding};

use crate::cp::CpAls;
use crate::ht::HtSvd;
use crate::svd::{RankRule, complement, guarded};
use crate::tt::TtSvd;
use crate::tucker::{Hooi, Hosvd};

const OPERATION: &str = "smallest network";
/// The entries that all trials of mode orders may read together.
const ORDER_EFFORT: usize = 1 << 25;
/// The largest product of a Tucker core's entries and a CP rank that is worth a search.
const CP_EFFORT: f64 = 2e9;

/// The smallest of a train (also reordered, or quantized), a Tucker, a hierarchical and a CP tensor
/// that meets a tolerance. The report's notes list what each candidate stored.
///
/// ```
/// use tenrail_core::{Tensor, Truncation};
/// use tenrail_decomp::Smallest;
///
/// let x = Tensor::from_fn(&[4096], |i| (0.01 * i[0] as f64).sin())?;
/// let best = Smallest::new(Truncation::tolerance(1e-9)).decompose(&x)?.converged()?;
/// assert!(best.ratio() > 40.0);
/// assert!(best.to_dense()?.relative_error(&x)? < 1e-9);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Smallest {
    truncation: Truncation,
    seed: u64,
    control: Control,
}

/// The best candidate so far, and a line on each.
struct Candidates<T> {
    best: Fit<Folded<T>>,
    lines: Vec<String>,
    tolerance: f64,
}

impl<T: Scalar> Candidates<T> {
    /// Fewer numbers win among those that meet the tolerance, and a lower error among those that do not.
    fn rank(&self, fit: &Fit<Folded<T>>) -> (f64, usize) {
        (fit.report.error.max(self.tolerance), fit.value.network().tensor().parameters())
    }

    /// The numbers that a candidate must stay under.
    fn to_beat(&self) -> usize {
        if self.best.report.error <= self.tolerance {
            self.best.value.network().tensor().parameters()
        } else {
            usize::MAX
        }
    }

    fn offer(&mut self, name: &str, fit: Fit<Folded<T>>) {
        self.lines.push(line(name, &fit));
        if self.rank(&fit) < self.rank(&self.best) {
            self.best = fit;
        }
    }
}

fn line<T: Scalar>(name: &str, fit: &Fit<Folded<T>>) -> String {
    let numbers = fit.value.network().tensor().parameters();
    format!("{name}: {numbers} numbers at error {:.3e}", fit.report.error)
}

impl Smallest {
    /// A search within this tolerance. One rank cap may be added, which holds for every format.
    pub fn new(truncation: Truncation) -> Self {
        Self { truncation, seed: 0, control: Control::new() }
    }

    setters! { seed; control; }

    /// Decomposes `x`. If it is cancelled after the first candidate, it returns the best so far.
    pub fn decompose<'a, T: Scalar>(
        &self,
        x: impl Into<TensorView<'a, T>>,
    ) -> Result<Fit<Folded<T>>> {
        let x = x.into();
        guarded(OPERATION, &x, || {
            let cap = self.truncation.caps(OPERATION, 1)?[0];
            let tolerance =
                self.truncation.allowed_relative(crate::svd::norm(&x)?, 0).unwrap_or(0.0);
            ensure!(
                tolerance > 0.0,
                invalid,
                OPERATION,
                "formats can be compared only at a tolerance above 0"
            );
            let first = self.train(&x, Folding::identity(x.shape())?, tolerance, cap)?;
            let mut found = Candidates { lines: vec![line("tt", &first)], best: first, tolerance };
            let outcome = self.try_formats(&x, cap, &mut found);
            let Fit { value, mut report, .. } = found.best;
            match outcome {
                Ok(()) if !self.control.is_cancelled() => {}
                Ok(()) | Err(Error::Cancelled { .. }) => {
                    report.stop = verdict(Goal::Tolerance(tolerance), End::Cancelled, report.error)
                }
                Err(error) => return Err(error),
            }
            report.notes = found.lines;
            Ok(Fit::new(value, report))
        })
    }

    fn train<T: Scalar>(
        &self,
        x: &TensorView<'_, T>,
        folding: Folding,
        tolerance: f64,
        cap: usize,
    ) -> Result<Fit<Folded<T>>> {
        let svd =
            TtSvd::new(truncation(tolerance, cap)).seed(self.seed).control(self.control.silent());
        svd.decompose_folded(x, &folding)?.try_map(|train| Folded::new(train, folding))
    }

    fn try_formats<T: Scalar>(
        &self,
        x: &TensorView<'_, T>,
        cap: usize,
        found: &mut Candidates<T>,
    ) -> Result<()> {
        let (tolerance, quiet) = (found.tolerance, self.control.silent());
        let done = |step| self.control.progress("format", step, 5, None);
        done(1);
        let mut core = None;
        if x.order() > 2 {
            let hooi = Hooi::new(truncation(tolerance, cap)).max_iters(8).min_improvement(1e-4);
            found.offer(
                "tucker",
                hooi.seed(self.seed).control(quiet.clone()).decompose(x)?.map(Folded::from),
            );
            done(2);
            let uncapped = Truncation::tolerance(tolerance);
            let rule = RankRule::new(OPERATION, &uncapped, x.order(), x)?;
            let hosvd = Hosvd::new(uncapped).seed(self.seed).control(quiet.clone());
            let parts = hosvd.parts(&x.into(), &rule, 0.5)?;
            let order =
                self.best_order(&parts.core, x.shape(), complement(tolerance, parts.error()))?;
            if !order.is_sorted() {
                let folding = Folding::identity(x.shape())?.with_mode_order(&order)?;
                found.offer(
                    &format!("tt in order {order:?}"),
                    self.train(x, folding, tolerance, cap)?,
                );
            }
            core = Some(parts.core.len());
        }
        if x.order() > 3 {
            // A root of a larger rank would leave no room for the other nodes.
            let cap = cap.min(found.to_beat().isqrt());
            let ht = HtSvd::new(truncation(tolerance, cap)).seed(self.seed).control(quiet.clone());
            found.offer("ht", ht.decompose(x)?.map(Folded::from));
        }
        done(3);
        let primes: Vec<usize> =
            x.shape().iter().flat_map(|&size| shape::prime_factors(size)).collect();
        let mut foldings = vec![
            ("tt over prime factors", Folding::new(x.shape(), &primes)?),
            ("qtt", Folding::quantized(x.shape())?),
        ];
        foldings.dedup_by(|a, b| a.1 == b.1);
        for (name, folding) in foldings.into_iter().filter(|pair| !pair.1.is_identity()) {
            // A single core of a larger rank would hardly leave room for its neighbours.
            let cap = cap.min((found.to_beat() / 3).isqrt().max(1));
            found.offer(name, self.train(x, folding, tolerance, cap)?);
        }
        done(4);
        let terms = cap.min((found.to_beat() - 1) / (1 + x.shape().iter().sum::<usize>()));
        match core.filter(|_| terms > 0) {
            Some(entries) if entries as f64 * terms as f64 > CP_EFFORT => found
                .lines
                .push(format!("cp: not tried, as up to {terms} terms would take too long")),
            Some(_) => {
                let als = CpAls::new(truncation(tolerance, terms))
                    .giving_up()
                    .seed(self.seed)
                    .control(quiet);
                found.offer("cp", als.decompose(x)?.map(Folded::from));
            }
            None => {}
        }
        done(5);
        Ok(())
    }

    /// A good order of the modes for a train: one mode is moved at a time, as long as that helps.
    fn best_order<T: Scalar>(
        &self,
        core: &Tensor<T>,
        sizes: &[usize],
        tolerance: f64,
    ) -> Result<Vec<usize>> {
        let svd = TtSvd::new(Truncation::tolerance(tolerance))
            .seed(self.seed)
            .control(self.control.silent());
        let cost = |order: &[usize]| -> Result<usize> {
            let train = svd.decompose(core.view().permute(order)?)?.value;
            Ok(train
                .cores()
                .iter()
                .zip(order)
                .map(|(core, &mode)| core.len() / core.shape()[1] * sizes[mode])
                .sum())
        };
        let count = sizes.len();
        let mut best: Vec<usize> = (0..count).collect();
        let (mut least, mut tried) = (cost(&best)?, vec![best.clone()]);
        let (mut idle, most) = (0, (ORDER_EFFORT / core.len()).clamp(3, 400));
        for step in (0..count * count).cycle() {
            if idle >= count * count || tried.len() >= most {
                break;
            }
            idle += 1;
            let mut order = best.clone();
            let mode = order.remove(step / count);
            order.insert(step % count, mode);
            if tried.iter().any(|known| *known == order || known.iter().eq(order.iter().rev())) {
                continue;
            }
            let size = cost(&order)?;
            if size < least {
                (best, least, idle) = (order.clone(), size, 0);
            }
            tried.push(order);
        }
        Ok(best)
    }
}

fn truncation(tolerance: f64, cap: usize) -> Truncation {
    Truncation::tolerance(tolerance).with_rank(cap)
}
