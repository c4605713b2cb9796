//! Every model by name, with its settings and their candidates.
//!
//! A candidate ridge or `C` is a multiple of the data's own scale, so the choice does not depend on units.

mod discriminants;
mod kernels;
mod linear;
mod polynomials;

use tenrail_core::model::{Recipe, Request, Task};
use tenrail_core::{Result, Tensor};

use crate::dense::centered;
use crate::loss::Loss;
use crate::weights::WeightFormat;

const BOTH: &[Task] = &[Task::Classification, Task::Regression];
const LABELS: &[Task] = &[Task::Classification];

const FORMATS: [(&str, WeightFormat); 4] = [
    ("cp", WeightFormat::Cp),
    ("tucker", WeightFormat::Tucker),
    ("tt", WeightFormat::Tt),
    ("ht", WeightFormat::Ht),
];

const LOSS: &str =
    "squared, logistic or hinge; by default logistic for labels and squared for values";
const RIDGE: &str = "the strength of the weights' squared norm, beside the summed loss";
const RANKS: &str = "one rank for all, or one for each place of the format";
const COMPONENTS: &str = "the number of latent variables";
const C: &str = "the weight of the loss, beside the weights' squared norm";
const EPSILON: &str =
    "the error of a regression that costs nothing; by default a tenth of the targets' deviation";
const RESTARTS: &str = "more fits from random starts, of which the best is kept";

/// Every model of this crate, by name.
///
/// ```
/// use tenrail_core::model::Task;
///
/// let recipes = tenrail_learn::catalog();
/// assert!(recipes.iter().any(|r| r.name() == "ls-svm" && r.tasks().contains(&Task::Classification)));
/// # Ok::<(), tenrail_core::Error>(())
/// ```
pub fn catalog() -> Vec<Recipe> {
    [linear::recipes(), kernels::recipes(), discriminants::recipes(), polynomials::recipes()]
        .concat()
}

/// Calls the setter of each name whose setting is given, as `reader` reads it.
macro_rules! configured {
    ($learner:expr, $request:ident $(, $setter:ident: $reader:ident)*) => {{
        let learner = $learner;
        $(let learner = match $request.settings.$reader(stringify!($setter))? {
            Some(value) => learner.$setter(value),
            None => learner,
        };)*
        learner
    }};
}

/// Gives an iterative learner the request's control and its limit, if it has one.
macro_rules! limited {
    ($learner:expr, $request:ident) => {{
        let learner = $learner.control($request.control.clone());
        match $request.max_iters {
            Some(count) => learner.max_iters(count),
            None => learner,
        }
    }};
}

use {configured, limited};

/// The loss that is set, or else the logistic one for labels and the squared one for values.
fn loss(request: &Request<'_>) -> Result<Loss> {
    let losses = [("squared", Loss::Squared), ("logistic", Loss::Logistic), ("hinge", Loss::Hinge)];
    let usual = if request.y.labels().is_ok() { Loss::Logistic } else { Loss::Squared };
    Ok(request.settings.one_of("loss", &losses)?.unwrap_or(usual))
}

/// The mean variance of an entry, or 1 if there is none or some are missing.
fn variance(x: &Tensor<f64>) -> Result<f64> {
    let variance = centered(x)?.0.norm().powi(2) / x.len() as f64;
    Ok(if variance.is_normal() { variance } else { 1.0 })
}

/// The mean squared norm of a centred sample.
fn energy(request: &Request<'_>) -> Result<f64> {
    Ok(variance(request.x)? * entries(request) as f64)
}

/// The standard deviation of a target's entry: 1 for labels.
fn deviation(request: &Request<'_>) -> Result<f64> {
    request.y.values().map_or(Ok(1.0), |values| variance(values).map(f64::sqrt))
}

fn epsilon(request: &Request<'_>) -> Result<f64> {
    Ok(request.settings.real("epsilon")?.unwrap_or(0.1 * deviation(request)?))
}

fn entries(request: &Request<'_>) -> usize {
    request.x.len() / request.x.shape()[0]
}

/// The sizes of the modes that the targets add to the weights.
fn output_modes(request: &Request<'_>) -> Vec<usize> {
    let sizes = match (request.y.labels(), request.y.values()) {
        (Ok(labels), _) if labels.classes().count() > 2 => vec![labels.classes().count()],
        (_, Ok(values)) => values.shape()[1..].to_vec(),
        _ => Vec::new(),
    };
    if sizes.iter().all(|&size| size == 1) { Vec::new() } else { sizes }
}

fn outputs(request: &Request<'_>) -> usize {
    output_modes(request).iter().product()
}

/// Multiples of a scale, to two digits so that they read well.
fn times(scale: f64, factors: &[f64]) -> Vec<f64> {
    factors
        .iter()
        .map(|factor| format!("{:.1e}", scale * factor).parse().unwrap_or(*factor))
        .collect()
}

/// Counts, none above `most`.
fn up_to(most: usize, counts: &[usize]) -> Vec<usize> {
    counts.iter().map(|&count| count.min(most.max(1))).collect()
}

/// Candidate numbers of latent variables.
fn components(request: &Request<'_>, most: usize) -> Vec<usize> {
    up_to(most.min(request.x.shape()[0] - 1), &[1, 2, 4, 6, 9, 13, 20, 30])
}
