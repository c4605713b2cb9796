//! Arrays, lists of entries and networks into networks.

use tenrail_core::{Fit, Result, Rng, Scalar, SparseTensor, Tensor, Truncation};
use tenrail_decomp::{
    BlockTerms, Completion, Compress, CompressMethod, CpAls, Format, HardThresholding,
    RandomizedRounding, SparseHooi, TtAls, TtExpression, TtSum, TtSvd, TtTuckerSvd,
};
use tenrail_formats::{AnyNetwork, Folded, Network, Tt};

use crate::Family;
use crate::problems::{Problem, pick, shape};
use crate::rule::{ESTIMATED, Outcome};

pub(crate) const FAMILIES: &[Family] = &[
    family!("tt-svd", compress, Format::Tt, &["auto", "gram", "qr", "randomized"]),
    family!("tt-quantized", compress, Format::Qtt, &["auto", "gram", "qr", "als"]),
    family!("tt-fit", compress, Format::Tt, &["als", "mals"]),
    family!("tt-matrix", compress, Format::TtMatrix, &["auto", "gram", "qr", "randomized"]),
    family!("tt-tucker", tt_tucker),
    family!("tt-round", round),
    family!("tt-sketch", sketch),
    family!("tucker", compress, Format::Tucker, &["auto", "gram", "qr", "randomized", "hooi"]),
    family!("ht", compress, Format::Ht, &["auto", "gram", "qr", "root-to-leaves"]),
    family!("ring", compress, Format::Ring, &["auto", "gram", "qr", "als"]),
    family!("cp", compress, Format::Cp, &["als", "gauss-newton"]),
    family!("nonnegative", nonnegative),
    family!("sums", sums),
    family!("sparse", sparse),
    family!("completion", completion),
    family!("conversion", conversion),
];

/// The limit on iterations. The rule holds wherever a run ends, so a low one only saves time.
const ITERATIONS: usize = 15;
/// The most entries for a direct method, and for one that searches over ranks and starts.
const ENTRIES: (usize, usize) = (600, 50);

fn problem<T: Scalar>(rng: &mut Rng, most: usize) -> Result<Problem<T>> {
    let sizes = shape(rng, most);
    Problem::new(rng, &sizes)
}

/// How many times larger than `x` the terms of a network are, which sets the noise of expanding it.
fn cancellation<T: Scalar>(network: &AnyNetwork<T>, x: &Tensor<T>) -> Result<f64> {
    let size = match network {
        AnyNetwork::Cp(cp) => cp.normalized()?.weights().iter().map(|w| w.modulus()).sum(),
        AnyNetwork::Ring(ring) => {
            let (cores, exponent) = ring.to_parts()?;
            (cores.iter().map(|core| core.norm().log2()).sum::<f64>() + exponent as f64).exp2()
        }
        _ => 0.0,
    };
    Ok(size / x.norm())
}

fn judge<T: Scalar>(problem: &Problem<T>, fit: Fit<Folded<T>>, method: &str) -> Result<Outcome> {
    let cancellation = cancellation(fit.value.network(), &problem.x)?;
    let mut outcome = problem.outcome(&fit.value.to_dense()?, fit.report, cancellation)?;
    outcome.problem += &format!(", by {method}");
    Ok(outcome)
}

fn compress<T: Scalar>(rng: &mut Rng, format: Format, names: &[&str]) -> Result<Outcome> {
    let name = pick(rng, names);
    let method = format.methods().into_iter().find(|method| method.0 == name).unwrap().1;
    let problem = match (format, method) {
        (Format::TtMatrix, _) => {
            let sides = [1 + rng.below(24), 1 + rng.below(24)];
            Problem::<T>::new(rng, &sides)?
        }
        (Format::Cp, _) | (Format::Ring, CompressMethod::Als) => problem(rng, ENTRIES.1)?,
        _ => problem(rng, ENTRIES.0)?,
    };
    let compress = Compress::new(format, problem.truncation.clone()).method(method);
    let fit = compress.max_iters(ITERATIONS).seed(rng.below(9) as u64).decompose(&problem.x)?;
    judge(&problem, fit, name)
}

fn nonnegative<T: Scalar>(rng: &mut Rng) -> Result<Outcome> {
    if T::IS_COMPLEX {
        return nonnegative::<f64>(rng);
    }
    let mut problem = problem::<T>(rng, ENTRIES.1)?;
    if rng.below(5) > 0 {
        problem.x = problem.x.map(|x| T::from_f64(x.modulus()));
    }
    let format = pick(rng, &[Format::Cp, Format::Tucker]);
    let compress = Compress::new(format, problem.truncation.clone()).nonnegative(true);
    // Tucker takes its further starts only in a longer run.
    let iterations = if format == Format::Tucker && rng.below(4) == 0 { 100 } else { ITERATIONS };
    let fit = compress.max_iters(iterations).seed(rng.below(9) as u64).decompose(&problem.x)?;
    judge(&problem, fit, &format!("{format:?}"))
}

fn tt_tucker<T: Scalar>(rng: &mut Rng) -> Result<Outcome> {
    let problem = problem::<T>(rng, ENTRIES.0)?;
    let fit = TtTuckerSvd::new(problem.truncation.clone()).decompose(&problem.x)?;
    judge(&problem, fit.map(Folded::from), "SVDs")
}

/// The train of the problem's tensor, which then becomes that of the train exactly.
fn exact_train<T: Scalar>(problem: &mut Problem<T>) -> Result<Tt<T>> {
    let train = TtSvd::new(Truncation::exact()).decompose(&problem.x)?.value;
    problem.x = train.to_dense()?;
    Ok(train)
}

/// A train with redundant ranks, which may be high enough for the route through Gram matrices.
fn round<T: Scalar>(rng: &mut Rng) -> Result<Outcome> {
    let mut problem = problem::<T>(rng, ENTRIES.0)?;
    let (train, copies) = (exact_train(&mut problem)?, pick(rng, &[1, 2, 8]));
    let terms = vec![(T::from_f64(1.0 / copies as f64), &train); copies];
    let fit = Tt::linear_combination(&terms)?.round(&problem.truncation)?;
    judge(&problem, fit.map(Folded::from), &format!("{copies} copies"))
}

fn sketch<T: Scalar>(rng: &mut Rng) -> Result<Outcome> {
    let sizes = if rng.below(8) == 0 { vec![5; 4] } else { shape(rng, ENTRIES.0) };
    let mut problem = Problem::<T>::new(rng, &sizes)?;
    let (train, ones) = (exact_train(&mut problem)?, Tt::ones(&sizes)?);
    let twice = TtExpression::new().plus(T::from_f64(2.0), &train);
    let rounding = RandomizedRounding::new(problem.truncation.clone()).seed(rng.below(9) as u64);
    let fit = rounding.round(&twice.plus_hadamard(-T::ONE, &train, &ones))?;
    Ok(Outcome { factor: ESTIMATED, ..judge(&problem, fit.map(Folded::from), "sketches")? })
}

fn sums<T: Scalar>(rng: &mut Rng) -> Result<Outcome> {
    let problem = problem::<T>(rng, ENTRIES.1)?;
    let (x, ranks) = (&problem.x, [1 + rng.below(2), 1 + rng.below(2)]);
    let (tolerance, is_trains) = (problem.tolerance.unwrap_or(0.0), rng.below(2) == 0);
    let Fit { value: terms, report, .. } = if is_trains {
        let fit = TtSum::new(&ranks).tolerance(tolerance).max_iters(ITERATIONS).decompose(x)?;
        fit.try_map(|trains| trains.iter().map(Network::to_dense).collect::<Result<Vec<_>>>())?
    } else {
        let blocks = BlockTerms::new(&ranks.map(|rank| vec![rank; x.order()])).restarts(1);
        let fit = blocks.tolerance(tolerance).max_iters(ITERATIONS).decompose(x)?;
        fit.try_map(|blocks| blocks.iter().map(Network::to_dense).collect())?
    };
    let mut sum = terms[0].clone();
    sum.axpy(T::ONE, &terms[1])?;
    let mut outcome = problem.outcome(&sum, report, terms[0].norm() / x.norm())?;
    outcome.problem += if is_trains { ", by trains" } else { ", by blocks" };
    Ok(outcome)
}

fn sparse<T: Scalar>(rng: &mut Rng) -> Result<Outcome> {
    let name = pick(rng, &["als", "mals", "hooi", "cp", "entries"]);
    let problem = problem::<T>(rng, if name == "cp" { ENTRIES.1 } else { ENTRIES.0 / 3 })?;
    let (x, truncation) = (&SparseTensor::from_nonzeros(&problem.x)?, problem.truncation.clone());
    let fit = match name {
        "hooi" => SparseHooi::new(truncation).max_iters(ITERATIONS).decompose(x)?.map(Folded::from),
        "cp" => CpAls::new(truncation).max_iters(ITERATIONS).decompose(x)?.map(Folded::from),
        "entries" => {
            Tt::from_entries(x.shape(), x.indices(), x.values(), &truncation)?.map(Folded::from)
        }
        _ => TtAls::new(truncation)
            .mals(name == "mals")
            .max_iters(ITERATIONS)
            .decompose(x)?
            .map(Folded::from),
    };
    judge(&problem, fit, name)
}

/// The report of a completion counts the known entries alone.
fn completion<T: Scalar>(rng: &mut Rng) -> Result<Outcome> {
    let mut problem = problem::<T>(rng, 3 * ENTRIES.1)?;
    let mask: Vec<bool> = (0..problem.x.len()).map(|at| at == 0 || rng.below(4) > 0).collect();
    let known = &SparseTensor::from_mask(&problem.x, &mask)?;
    let mut truncation = Truncation::rank(1 + rng.below(3));
    truncation = problem.tolerance.into_iter().fold(truncation, Truncation::with_tolerance);
    problem.truncation = truncation.clone();
    let (name, by) = (
        pick(rng, &["cp", "tucker", "tt", "thresholding"]),
        Completion::new(truncation.clone()).max_iters(4),
    );
    let fit: Fit<AnyNetwork<T>> = match name {
        "cp" => by.cp(known)?.map(|found| found.network.into()),
        "tucker" => by.tucker(known)?.map(|found| found.network.into()),
        "tt" => by.tt(known)?.map(|found| found.network.into()),
        _ => HardThresholding::new(truncation).max_iters(4).tt(known)?.map(AnyNetwork::from),
    };
    problem.x = Tensor::from(known.values().to_vec());
    let (network, found) = (&fit.value, fit.value.tensor().entries(known.indices())?);
    let whole = network.tensor().norm()? / known.norm();
    let mut outcome = problem.outcome(
        &found.into(),
        fit.report,
        cancellation(network, &problem.x)?.max(whole),
    )?;
    outcome.problem += &format!(", by {name} in {:?}", known.shape());
    Ok(outcome)
}

/// From a network of any format into any other. A quantized one has other values on its padding.
fn conversion<T: Scalar>(rng: &mut Rng) -> Result<Outcome> {
    let formats = [
        Format::Tt,
        Format::Qtt,
        Format::Qtt,
        Format::Tucker,
        Format::Ht,
        Format::Ring,
        Format::Cp,
    ];
    let (from, to) = (pick(rng, &formats), pick(rng, &formats));
    let mut problem = problem::<T>(
        rng,
        if from == Format::Cp || to == Format::Cp { ENTRIES.1 / 2 } else { ENTRIES.0 / 3 },
    )?;
    let source = Compress::new(from, Truncation::rank(2 + rng.below(3)))
        .max_iters(3)
        .decompose(&problem.x)?
        .value;
    let before = std::mem::replace(&mut problem.x, source.to_dense()?);
    if problem.truncation.absolute_tolerance().is_some() {
        problem.tolerance =
            problem.tolerance.map(|tolerance| tolerance * before.norm() / problem.x.norm());
    }
    let fit =
        Compress::new(to, problem.truncation.clone()).max_iters(ITERATIONS).convert(&source)?;
    let mut outcome = judge(&problem, fit, &format!("{from:?} to {to:?}"))?;
    outcome.noise *= cancellation(source.network(), &problem.x)?.max(1.0);
    Ok(outcome)
}
