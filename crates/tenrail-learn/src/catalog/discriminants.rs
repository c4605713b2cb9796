//! The recipes of the discriminant analyses.

use tenrail_core::model::{Grid, Learner, Recipe, Request};

use super::*;
use crate::discriminant::{Hoda, TensorFisher, VolterraFisher};

const SHRINKAGE: &str =
    "the share of the covariance within the classes that moves to a multiple of the identity";

pub(super) fn recipes() -> Vec<Recipe> {
    vec![
        Recipe::new("hoda", "higher-order discriminant analysis", LABELS, |r| {
            let learner = Hoda::new(&r.settings.counts("rank")?.unwrap_or(vec![4])).tolerance(1e-3);
            limited!(configured!(learner, r, shrinkage: real, trace_ratio: flag), r).train(r.x, r.y)
        })
        .setting("rank", "the features along each mode: one number for all, or one for each")
        .setting("shrinkage", SHRINKAGE)
        .setting("trace_ratio", "true maximizes the ratio of the summed variances")
        .grid(|r| {
            Ok(Grid::new()
                .with("rank", hoda_ranks(r))
                .with("shrinkage", [0.8, 0.4, 0.15, 0.05, 0.01]))
        }),
        Recipe::new(
            "tfda",
            "tensor Fisher discriminants of rank one, for two classes or more",
            LABELS,
            |r| {
                let learner =
                    TensorFisher::new(r.settings.count("components")?.unwrap_or(outputs(r)))
                        .tolerance(1e-3);
                limited!(configured!(learner, r, shrinkage: real), r).train(r.x, r.y)
            },
        )
        .setting("components", "the number of discriminants")
        .setting("shrinkage", SHRINKAGE)
        .grid(|r| {
            let least = outputs(r).saturating_sub(1).max(1);
            Ok(Grid::new()
                .with("components", [least, least + 3])
                .with("shrinkage", [0.6, 0.15, 0.02]))
        }),
        Recipe::new(
            "volterra-fisher",
            "polynomial features of largest Fisher score",
            LABELS,
            |r| {
                let mut learner = VolterraFisher::new(r.settings.count("order")?.unwrap_or(2))
                    .seed(r.seed)
                    .tolerance(1e-3);
                match (
                    r.settings.counts("patch")?,
                    r.settings.count("rank")?,
                    r.settings.one_of("format", &FORMATS)?,
                ) {
                    (None, None, None) => {}
                    (Some(patch), None, None) => learner = learner.patch(&patch),
                    (None, rank, format) => {
                        learner =
                            learner.low_rank(format.unwrap_or(WeightFormat::Cp), rank.unwrap_or(4))
                    }
                    _ => {
                        return Err(tenrail_core::Error::invalid(
                            "volterra-fisher",
                            "it takes a patch or a rank, not both",
                        ));
                    }
                }
                limited!(configured!(learner, r, components: count, shrinkage: real), r)
                    .train(r.x, r.y)
            },
        )
        .setting("order", "the highest order of the kernels; by default 2")
        .setting(
            "patch",
            "the size of a patch: one for all modes, or one for each; by default about 16 entries",
        )
        .setting("rank", "takes kernels of this rank on the whole sample, in place of patches")
        .setting("format", "that of such kernels: cp (the default), tucker, tt or ht")
        .setting("components", "the most features, of each patch; by default all")
        .setting("shrinkage", SHRINKAGE)
        .grid(|_| Ok(Grid::new().with("shrinkage", [0.5, 0.1, 0.005]))),
    ]
}

/// Nearly all features along the largest mode, and then the same number along each.
fn hoda_ranks(request: &Request<'_>) -> Vec<Vec<usize>> {
    let (sizes, needed) = (&request.x.shape()[1..], outputs(request).saturating_sub(1).max(1));
    let largest = (0..sizes.len()).max_by_key(|&mode| sizes[mode]).unwrap_or(0);
    let ranks = |(along, across): (usize, usize)| {
        let rank =
            |(mode, &size): (usize, &usize)| size.min(if mode == largest { along } else { across });
        sizes.iter().enumerate().map(rank).collect()
    };
    let pairs = [(needed, 1), (needed.max(2), 2), (4, 4), (8, 8)];
    pairs.into_iter().take(if sizes.len() == 1 { 1 } else { 4 }).map(ranks).collect()
}
