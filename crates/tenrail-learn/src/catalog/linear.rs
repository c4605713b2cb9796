//! The recipes of the models that are linear in a sample.

use tenrail_core::Result;
use tenrail_core::model::{Grid, Learner, Recipe, Request};
use tenrail_linalg::vector;

use super::*;
use crate::convex::Penalty;
use crate::head::Head;
use crate::machines::{SupportMatrixMachine, SupportTensorMachine};
use crate::regression::{
    Holrr, Hopls, LowRankRegression, MultilinearRegression, NwayPls, PenalizedRegression, Pls,
};

const RIDGES: [f64; 5] = [10.0, 1.0, 0.1, 1e-2, 1e-4];

pub(super) fn recipes() -> Vec<Recipe> {
    vec![
        low_rank("cp-regression", "a weight tensor in CP form", WeightFormat::Cp),
        low_rank("tucker-regression", "a weight tensor in Tucker form", WeightFormat::Tucker),
        low_rank("tt-regression", "a weight tensor in tensor-train form", WeightFormat::Tt),
        low_rank("ht-regression", "a weight tensor in hierarchical Tucker form", WeightFormat::Ht),
        multilinear(),
        penalized(),
        holrr(),
        Recipe::new("pls", "partial least squares on the flattened samples", BOTH, |r| {
            Pls::new(r.settings.count("components")?.unwrap_or(2))
                .control(r.control.clone())
                .train(r.x, r.y)
        })
        .setting("components", COMPONENTS)
        .grid(|r| Ok(Grid::new().with("components", components(r, entries(r))))),
        Recipe::new("npls", "N-way partial least squares", BOTH, |r| {
            NwayPls::new(r.settings.count("components")?.unwrap_or(2))
                .control(r.control.clone())
                .train(r.x, r.y)
        })
        .setting("components", COMPONENTS)
        .grid(|r| Ok(Grid::new().with("components", components(r, entries(r))))),
        hopls(),
        matrix_machine(),
        tensor_machine("stm", "support tensor machine or regression, of rank one or higher", false),
        tensor_machine("ls-stm", "least-squares support tensor machine", true),
    ]
}

/// Candidate ranks: more where the weights also have the modes of several outputs.
fn ranks(request: &Request<'_>, format: WeightFormat) -> Vec<usize> {
    let sizes = [&request.x.shape()[1..], &output_modes(request)].concat();
    let largest = sizes.iter().copied().max().unwrap_or(1);
    let rest = sizes.iter().fold(1usize, |all, &size| all.saturating_mul(size)) / largest;
    match (outputs(request), format) {
        (1, _) => up_to(rest, &[1, 2, 4]),
        (_, WeightFormat::Cp) => up_to(rest, &[2, 6, 20]),
        _ => up_to(rest, &[2, 5, 10]),
    }
}

fn low_rank(name: &'static str, about: &'static str, format: WeightFormat) -> Recipe {
    Recipe::new(name, about, BOTH, move |r| {
        let ridge = r.settings.real("ridge")?.unwrap_or(0.0);
        let penalty = match (r.settings.real("l1")?, r.settings.real("l21")?) {
            (None, None) => Penalty::Ridge(ridge),
            (Some(l1), None) => Penalty::ElasticNet { l1, ridge },
            (None, Some(strength)) if ridge == 0.0 => Penalty::L21(strength),
            _ => {
                return Err(tenrail_core::Error::invalid(
                    name,
                    "`l21` cannot be joined with `l1` or `ridge`",
                ));
            }
        };
        let learner =
            LowRankRegression::new(format, 1).ranks(&r.settings.counts("rank")?.unwrap_or(vec![2]));
        let learner = learner.loss(loss(r)?).penalty(penalty).seed(r.seed).tolerance(1e-3);
        limited!(configured!(learner, r, restarts: count, tolerance: real), r).train(r.x, r.y)
    })
    .setting("rank", RANKS)
    .setting("ridge", RIDGE)
    .setting(
        "l1",
        "the strength of the factors' absolute values; the ridge is then on the factors too",
    )
    .setting("l21", "the strength of the norms of the factors' rows")
    .setting("loss", LOSS)
    .setting("restarts", RESTARTS)
    .setting("tolerance", "the least relative gain of a sweep; by default 0.001")
    .grid(move |r| {
        let sparse = r.settings.get("l1").or(r.settings.get("l21")).is_some();
        let factors: &[f64] =
            if loss(r)? == Loss::Squared { &[3.0, 0.3, 0.03, 1e-4] } else { &[0.1, 3e-3, 1e-4] };
        let ridges = if sparse { Vec::new() } else { times(energy(r)?, factors) };
        Ok(Grid::new().with("rank", ranks(r, format)).with("ridge", ridges))
    })
}

fn multilinear() -> Recipe {
    Recipe::new("multilinear-regression", "a matrix for each mode, from the sample's to the target's", BOTH, |r| {
        limited!(configured!(MultilinearRegression::new().seed(r.seed).tolerance(1e-4), r, ridge: real), r).train(r.x, r.y)
    })
    .setting("ridge", RIDGE)
    .grid(|r| Ok(Grid::new().with("ridge", times(energy(r)?, &RIDGES))))
}

/// The penalty that is set, at a strength.
fn penalty(request: &Request<'_>, strength: f64) -> Result<Penalty> {
    let ridge = request.settings.real("ridge")?.unwrap_or(strength);
    let penalties = [
        ("ridge", Penalty::Ridge(ridge)),
        ("l1", Penalty::L1(strength)),
        ("elastic-net", Penalty::ElasticNet { l1: strength, ridge }),
        ("l21", Penalty::L21(strength)),
        ("overlapped", Penalty::OverlappedTrace(strength)),
        ("latent", Penalty::LatentTrace(strength)),
        ("scaled-latent", Penalty::ScaledLatentTrace(strength)),
    ];
    Ok(request.settings.one_of("penalty", &penalties)?.unwrap_or(Penalty::Ridge(ridge)))
}

fn penalized() -> Recipe {
    Recipe::new("penalized", "dense weights under a ridge, a sparse penalty or a trace norm", BOTH, |r| {
        let penalty = penalty(r, r.settings.real("strength")?.unwrap_or(1.0))?;
        let learner = PenalizedRegression::new(penalty).loss(loss(r)?).tolerance(1e-3);
        limited!(configured!(learner, r, slice_mode: count, tolerance: real), r).train(r.x, r.y)
    })
    .setting("penalty", "ridge (the default), l1, elastic-net, l21, or the trace norms overlapped, latent and scaled-latent")
    .setting("strength", "the penalty's strength, beside the summed loss")
    .setting("ridge", "the elastic net's ridge; by default its strength")
    .setting("slice_mode", "the mode whose slices l21 drops; by default 0")
    .setting("loss", "squared or logistic; by default logistic for labels and squared for values")
    .setting("tolerance", "the relative violation of optimality; by default 0.001")
    .grid(|r| {
        let penalty = penalty(r, 1.0)?;
        if let Penalty::Ridge(_) = penalty {
            let strengths = times(energy(r)?, &[10.0, 3.0, 1.0, 0.3, 0.1, 1e-2, 1e-3, 1e-4]);
            return Ok(Grid::new().with("strength", r.settings.get("ridge").map_or(strengths, |_| Vec::new())));
        }
        // About the strength above which all weights are zero.
        let slopes = Head::encode("penalized", (r.x, r.y), loss(r)?, tenrail_core::model::samples::Missing::Refused)?.1.baseline()?.1;
        let gradient = centered(r.x)?.0.transpose().matmul(slopes.view())?;
        let sizes = [&r.x.shape()[1..], &output_modes(r)].concat();
        let largest = match penalty {
            Penalty::L1(_) | Penalty::ElasticNet { .. } => vector::max_abs(gradient.as_slice()),
            Penalty::L21(_) => gradient.norm() / (*sizes.get(r.settings.count("slice_mode")?.unwrap_or(0)).unwrap_or(&1) as f64).sqrt(),
            Penalty::OverlappedTrace(_) => gradient.norm() / sizes.len() as f64,
            Penalty::ScaledLatentTrace(_) => gradient.norm() * (sizes.iter().copied().max().unwrap_or(1) as f64).sqrt(),
            _ => gradient.norm(),
        };
        Ok(Grid::new().with("strength", times(largest, &[0.2, 0.05, 0.01, 2e-3])))
    })
}

/// Candidate ranks of HOLRR: the latent variables, with all of each mode of the targets or half of it.
pub(super) fn holrr_ranks(request: &Request<'_>) -> Vec<Vec<usize>> {
    let modes = output_modes(request);
    let with = |latent: usize, share: usize| {
        [vec![latent], modes.iter().map(|size| size.div_ceil(share)).collect()].concat()
    };
    let shares: &[usize] = if modes.len() > 1 { &[2, 1] } else { &[1] };
    let latent = up_to(outputs(request).min(request.x.shape()[0]), &[2, 6, 16, 64]);
    latent
        .into_iter()
        .flat_map(|latent| shares.iter().map(move |&share| with(latent, share)))
        .collect()
}

pub(super) const HOLRR_RANKS: &str =
    "one rank for all, or that of the samples and then one for each mode of a target";

fn holrr() -> Recipe {
    Recipe::new("holrr", "higher-order low-rank regression", BOTH, |r| {
        configured!(Holrr::new(&r.settings.counts("rank")?.unwrap_or(vec![4])), r, ridge: real)
            .train(r.x, r.y)
    })
    .setting("rank", HOLRR_RANKS)
    .setting("ridge", RIDGE)
    .grid(|r| {
        Ok(Grid::new()
            .with("rank", holrr_ranks(r))
            .with("ridge", times(energy(r)?, &[10.0, 3.0, 1.0, 0.3, 0.1, 1e-2, 1e-4])))
    })
}

fn hopls() -> Recipe {
    Recipe::new("hopls", "higher-order partial least squares", BOTH, |r| {
        let mut learner =
            Hopls::new(r.settings.count("components")?.unwrap_or(2)).control(r.control.clone());
        learner = learner.ranks(&r.settings.counts("rank")?.unwrap_or(vec![2]));
        if let Some(ranks) = r.settings.counts("target_rank")? {
            learner = learner.target_ranks(&ranks);
        }
        configured!(learner, r, principal: flag).train(r.x, r.y)
    })
    .setting("components", COMPONENTS)
    .setting("rank", "the rank of the samples' loadings: one for all modes, or one for each")
    .setting("target_rank", "the same for the targets'; by default the largest of the samples'")
    .setting(
        "principal",
        "true takes principal components of the projected samples as latent variables",
    )
    .grid(|r| {
        let largest = r.x.shape()[1..].iter().chain(&output_modes(r)).copied().max().unwrap_or(1);
        Ok(Grid::new()
            .with("components", components(r, entries(r)))
            .with("rank", up_to(largest, &[2, 4, 8])))
    })
}

fn matrix_machine() -> Recipe {
    Recipe::new(
        "smm",
        "support matrix machine: a margin, with weights of small trace norm",
        LABELS,
        |r| {
            let learner =
                SupportMatrixMachine::new(r.settings.real("tau")?.unwrap_or(0.0)).tolerance(1e-2);
            limited!(configured!(learner, r, c: real, tolerance: real), r).train(r.x, r.y)
        },
    )
    .setting("tau", "the strength of the trace norm")
    .setting("c", C)
    .setting("tolerance", "the relative duality gap; by default 0.01")
    .grid(|r| {
        let energy = energy(r)?;
        Ok(Grid::new()
            .with("tau", times(1.0 / energy.sqrt(), &[0.3, 3.0]))
            .with("c", times(1.0 / energy, &[1.0, 10.0, 300.0])))
    })
}

fn tensor_machine(name: &'static str, about: &'static str, least_squares: bool) -> Recipe {
    let recipe = Recipe::new(name, about, BOTH, move |r| {
        let learner =
            SupportTensorMachine::new(1).ranks(&r.settings.counts("rank")?.unwrap_or(vec![1]));
        let learner =
            learner.format(r.settings.one_of("format", &FORMATS)?.unwrap_or(WeightFormat::Cp));
        let learner =
            learner.least_squares(least_squares).epsilon(epsilon(r)?).seed(r.seed).tolerance(1e-3);
        limited!(configured!(learner, r, c: real, restarts: count), r).train(r.x, r.y)
    })
    .setting("rank", RANKS)
    .setting("c", C)
    .setting("format", "cp (the default), tucker, tt or ht")
    .setting("restarts", RESTARTS)
    .grid(move |r| {
        let (ranks, unit) = if least_squares {
            (ranks(r, WeightFormat::Cp), 1.0)
        } else {
            (vec![1, 3], deviation(r)?)
        };
        Ok(Grid::new().with("rank", ranks).with("c", times(unit / energy(r)?, &[0.5, 10.0, 300.0])))
    });
    if least_squares { recipe } else { recipe.setting("epsilon", EPSILON) }
}
