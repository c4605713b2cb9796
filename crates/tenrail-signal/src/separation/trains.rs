//! One signal as a sum of sources whose folded, Hankel or Toeplitz tensors are trains of low rank
//! (Phan, Cichocki, Uschmajew, Tichavský, Luta and Mandic, 2020).
//!
//! A damped sinusoid has rank 2 in each of them, a complex exponential 1, and a polynomial its
//! degree plus 1. Folding suits long signals; the others repeat samples, which helps short ones.

use std::f64::consts::{FRAC_PI_2, TAU};

use tenrail_core::iterate::End;
use tenrail_core::{
    Complex64, Control, Fit, MatRef, Matrix, Result, Scalar, Truncation, TryVec, setters, shape,
};
use tenrail_decomp::{TtOperand, TtSum, TtSvd};
use tenrail_formats::Tt;
use tenrail_tensorize::{DigitOrder, Layout, Vandermonde, Waveform};

use super::separated::{Separator, misfit};
use crate::common::{check_samples, start_control};
use crate::separation::{Harmonic, HarmonicMethod, HarmonicRetrieval, Separated};

/// Up to this length, a Hankel or Toeplitz tensor is held as its exact train, at any order.
const SHORT: usize = 512;

/// The tensor that a signal is made into.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tensorization {
    /// A folding.
    #[default]
    Folded,
    /// A Hankel tensor, quantized in turn.
    Hankel,
    /// A Toeplitz tensor, quantized in turn.
    Toeplitz,
}

/// Splits one signal into sources of low rank, by a sum of trains.
///
/// ```
/// use tenrail_signal::TrainSeparation;
///
/// let signal: Vec<f64> = (0..1000).map(|t| (0.3 * t as f64).sin() + (0.7 * t as f64).sin()).collect();
/// let sources = TrainSeparation::new(2).separate(&signal)?.converged()?.sources;
/// assert!((sources[(1, 999)] - 699.3f64.sin()).abs() < 1e-8);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct TrainSeparation {
    count: usize,
    ranks: Option<Vec<usize>>,
    tensorization: Tensorization,
    shape: Option<Vec<usize>>,
    start: Option<HarmonicMethod>,
    max_iters: usize,
    seed: u64,
    control: Control,
}

impl TrainSeparation {
    /// A search for `count` damped sinusoids in a folding, from ESPRIT's, in at most 500 sweeps.
    pub fn new(count: usize) -> Self {
        Self {
            count,
            ranks: None,
            tensorization: Tensorization::default(),
            shape: None,
            start: Some(HarmonicMethod::Esprit),
            max_iters: 500,
            seed: 0,
            control: Control::new(),
        }
    }

    /// A search for one source of each rank, from groups of the signal's poles, from truncated
    /// SVDs, and from random trains.
    pub fn with_ranks(ranks: &[usize]) -> Self {
        Self { ranks: Some(ranks.to_vec()), start: None, ..Self::new(ranks.len()) }
    }

    setters! {
        /// Chooses the tensor.
        tensorization: Tensorization;
        /// The tensor's shape, before any quantization, which must fit the signal. By default one is
        /// found for any length.
        shape: &[usize];
        /// Starts from the sinusoids of this method, or with none, from truncated SVDs and random trains.
        start: Option<HarmonicMethod>;
        max_iters;
        seed;
        control;
    }

    /// The sources. The reported error is the relative norm of what they leave of the signal.
    pub fn separate<T: Scalar>(&self, signal: &[T]) -> Result<Fit<Separated<T>>> {
        self.run_at_any_scale(MatRef::new(signal, 1, signal.len())?)
    }

    /// `rank` is that of the sum, which a folding's end modes must be able to carry.
    fn layout(&self, len: usize, rank: usize) -> Result<Layout> {
        let folded = self.tensorization == Tensorization::Folded;
        let make = |shape: &[usize]| match self.tensorization {
            Tensorization::Folded => Layout::folded(shape, DigitOrder::default()),
            Tensorization::Hankel => Ok(Layout::hankel(shape)?.quantized()),
            Tensorization::Toeplitz => Ok(Layout::toeplitz(shape)?.quantized()),
        };
        let needed = if folded && self.shape.is_none() {
            shape::saturating_len(&[2, rank, rank])
        } else {
            rank.saturating_mul(2)
        };
        check_samples(Self::OPERATION, self.count, needed.max(3), len)?;
        match &self.shape {
            Some(shape) => make(shape),
            None if folded => make(
                &[vec![rank], vec![2; (len / rank / rank).ilog2() as usize], vec![rank]].concat(),
            )?
            .covering(len),
            None if len > SHORT => make(&[4, 1 << (len - 3).ilog2()])?.covering(len),
            None => {
                // Modes that are powers of two, of about a quarter of the signal or less.
                let (mut shape, mut rest) = (Vec::new(), len - 1);
                while rest > 0 {
                    let size = 1 << (rest.min(len.div_ceil(4)) + 1).ilog2();
                    shape.push(size);
                    rest -= size - 1;
                }
                make(&shape)
            }
        }
    }
}

impl Separator for TrainSeparation {
    const OPERATION: &'static str = "separation by trains";

    fn run<T: Scalar>(&self, mixture: &Matrix<T>) -> Result<Fit<Separated<T>>> {
        let (signal, len) = (mixture.as_slice(), mixture.cols());
        check_samples(Self::OPERATION, self.count, self.count, len)?;
        let ranks = self
            .ranks
            .clone()
            .unwrap_or_else(|| vec![if T::IS_COMPLEX { 1 } else { 2 }; self.count]);
        let layout = self.layout(
            len,
            ranks.iter().fold(0, |sum: usize, &rank| sum.saturating_add(rank)).max(2),
        )?;
        let tensor = layout.view(signal)?;
        let (dense, train);
        let operand: TtOperand<'_, T> = if is_small(&layout, len) {
            dense = tensor.to_tensor()?;
            (&dense).into()
        } else {
            train = tensor.to_tt()?;
            (&train).into()
        };

        let solver = TtSum::new(&ranks)
            .max_iters(self.max_iters)
            .seed(self.seed)
            .control(self.control.clone());
        let Fit { value: trains, mut report, .. } = match self.start {
            Some(method) => {
                let found = HarmonicRetrieval::new(self.count)
                    .method(method)
                    .control(self.control.silent())
                    .retrieve(signal)?
                    .value;
                let start = found.harmonics.iter().map(|harmonic| train_of(harmonic, &layout));
                solver.decompose_from(operand, &start.try_vec()?)?
            }
            None if self.ranks.is_some() => {
                let by_poles = solver.decompose_from(
                    operand.clone(),
                    &grouped_poles(
                        signal,
                        &ranks,
                        &layout,
                        &start_control(&self.control, self.count, len),
                    )?,
                )?;
                let by_svd = solver.restarts(2).decompose(operand)?;
                if by_poles.report.error <= by_svd.report.error { by_poles } else { by_svd }
            }
            None => solver.restarts(2).decompose(operand)?,
        };
        let sources = trains.iter().map(|train| layout.average_tt(train)).try_vec()?;
        let found = Separated::summands(Matrix::from_vec(self.count, len, sources.concat())?)?;
        report.error = misfit(&found, mixture)?;
        if report.error >= 1.0 || report.error.is_nan() {
            report.overrule(End::Failed);
            report.notes.push("the sources explain none of the signal".into());
        }
        Ok(Fit::new(found, report))
    }
}

fn train_of<T: Scalar>(harmonic: &Harmonic, layout: &Layout) -> Result<Tt<T>> {
    let frequency = TAU * harmonic.frequency;
    let wave = if T::IS_COMPLEX {
        Waveform::exponential(T::from_parts(0.0, frequency))
    } else {
        Waveform::sinusoid(frequency, harmonic.phase + FRAC_PI_2)
    };
    wave.damped(harmonic.damping).to_tt(layout)
}

/// Whether the dense tensor is smaller than its exact train.
fn is_small(layout: &Layout, len: usize) -> bool {
    shape::saturating_len(&layout.shape()) <= len.saturating_mul(len / 2)
}

/// A train for each rank. A source of rank `r` has `r` poles, which lie together or are conjugate,
/// so the signal's poles are merged, nearest first, into as many groups as there are sources.
fn grouped_poles<T: Scalar>(
    signal: &[T],
    ranks: &[usize],
    layout: &Layout,
    control: &Control,
) -> Result<Vec<Tt<T>>> {
    let (len, total) = (signal.len(), ranks.iter().sum::<usize>().max(ranks.len()));
    let nodes = Vandermonde::nodes_of(signal, total, (len / 3).max(total + 1), control)?;
    let sum = Vandermonde::with_weights(signal, nodes)?.value;
    let place = |k: usize| {
        let node = sum.nodes()[k];
        if T::IS_COMPLEX || node.im >= 0.0 { node } else { node.conj() }
    };
    let mut groups: Vec<Vec<usize>> = (0..total).map(|k| vec![k]).collect();
    while groups.len() > ranks.len() {
        let gap = |&(a, b): &(usize, usize)| (place(groups[a][0]) - place(groups[b][0])).norm();
        let pairs = (0..groups.len()).flat_map(|b| (0..b).map(move |a| (a, b)));
        let (a, b) = pairs.min_by(|x, y| gap(x).total_cmp(&gap(y))).unwrap_or((0, 1));
        let merged = groups.remove(b);
        groups[a].extend(merged);
    }
    groups.sort_by_key(Vec::len);
    let trains = ranks.iter().enumerate().map(|(k, &rank)| {
        let group = &groups[(0..ranks.len()).filter(|&j| (ranks[j], j) < (rank, k)).count()];
        let term = |r: usize, t: usize| sum.weights()[r] * sum.nodes()[r].powu(t as u32);
        let samples = (0..len).map(|t| group.iter().map(|&r| term(r, t)).sum::<Complex64>());
        // A pole of the noise can overflow, and then adds nothing to the start.
        let source: Vec<T> =
            samples.map(|z| if z.is_finite() { z.cast() } else { T::ZERO }).collect();
        let tensor = layout.view(&source)?;
        if is_small(layout, len) {
            Ok(TtSvd::new(Truncation::rank(rank))
                .control(control.silent())
                .decompose(&tensor.to_tensor()?)?
                .value)
        } else {
            tensor.to_tt()
        }
    });
    trains.collect()
}
