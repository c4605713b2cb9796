//! The recipes of the kernel methods.

use tenrail_core::model::{Grid, Learner, Recipe, Request};
use tenrail_core::{Error, Result};

use super::linear::{HOLRR_RANKS, holrr_ranks};
use super::*;
use crate::gp::{Amnr, GaussianProcess};
use crate::kernel::{Kernel, TensorKernel};
use crate::machines::{KernelSupportTensorRegression, LeastSquaresSvm, Svm};
use crate::regression::{KernelHolrr, KernelHopls};

pub(super) fn recipes() -> Vec<Recipe> {
    let svm = |r: &Request<'_>, kernel| {
        limited!(configured!(Svm::new(kernel).epsilon(epsilon(r)?), r, c: real), r).train(r.x, r.y)
    };
    let c = |r: &Request<'_>, size: f64| {
        Ok::<_, Error>(times(deviation(r)? / size, &[0.3, 3.0, 30.0, 300.0]))
    };
    vec![
        with_kernel(Recipe::new("kholrr", "kernel higher-order low-rank regression", BOTH, |r| {
            let learner =
                KernelHolrr::new(kernel(r)?, &r.settings.counts("rank")?.unwrap_or(vec![16]));
            configured!(learner, r, ridge: real).train(r.x, r.y)
        }))
        .setting("rank", HOLRR_RANKS)
        .setting("ridge", RIDGE)
        .grid(|r| {
            // A ridge does the work of the lower ranks here, so only the higher are tried.
            let ranks = holrr_ranks(r);
            let ranks = ranks[ranks.len().saturating_sub(3)..].to_vec();
            Ok(widths(r)?
                .with("rank", ranks)
                .with("ridge", times(size(r)?, &[1.0, 0.3, 0.1, 0.01, 1e-4])))
        }),
        with_kernel(Recipe::new(
            "khopls",
            "kernel higher-order partial least squares",
            BOTH,
            |r| {
                let mut learner =
                    KernelHopls::new(kernel(r)?, r.settings.count("components")?.unwrap_or(4));
                if let Some(name) = r.settings.get("target_kernel") {
                    learner = learner.target_kernel(named_kernel(&name.to_string(), r)?);
                }
                learner.control(r.control.clone()).train(r.x, r.y)
            },
        ))
        .setting("components", COMPONENTS)
        .setting(
            "target_kernel",
            "the kernel between the targets, named as `kernel` is; by default linear",
        )
        .grid(|r| {
            Ok(widths(r)?.with("components", up_to(r.x.shape()[0] - 1, &[2, 5, 10, 20, 40])))
        }),
        gaussian_process(),
        amnr(),
        with_kernel(Recipe::new("svm", "support vector machine or regression", BOTH, move |r| {
            svm(r, kernel(r)?)
        }))
        .setting("c", C)
        .setting("epsilon", EPSILON)
        .grid(move |r| Ok(widths(r)?.with("c", c(r, size(r)?)?))),
        with_kernel(Recipe::new("ls-svm", "least-squares support vector machine", BOTH, |r| {
            configured!(LeastSquaresSvm::new(kernel(r)?), r, c: real).train(r.x, r.y)
        }))
        .setting("c", C)
        .grid(|r| Ok(widths(r)?.with("c", times(1.0 / size(r)?, &[1.0, 3.0, 10.0, 100.0, 1e4])))),
        Recipe::new(
            "dual-stm",
            "support tensor machine on the samples' CP approximations",
            BOTH,
            move |r| svm(r, TensorKernel::cp_linear(r.settings.count("rank")?.unwrap_or(2))),
        )
        .setting("rank", "the CP rank of a sample; by default 2")
        .setting("c", C)
        .setting("epsilon", EPSILON)
        .grid(move |r| Ok(Grid::new().with("c", c(r, energy(r)?)?))),
        with_kernel(Recipe::new(
            "kstr",
            "kernel support tensor regression, with a kernel on a sample's rows",
            BOTH,
            |r| {
                let learner = KernelSupportTensorRegression::new(kernel(r)?)
                    .epsilon(epsilon(r)?)
                    .tolerance(1e-2);
                limited!(configured!(learner, r, c: real), r).train(r.x, r.y)
            },
        ))
        .setting("c", C)
        .setting("epsilon", EPSILON)
        .grid(|r| Ok(Grid::new().with("c", times(deviation(r)? / size(r)?, &[0.5, 5.0, 50.0])))),
    ]
}

fn with_kernel(recipe: Recipe) -> Recipe {
    recipe
        .setting("kernel", "gaussian (the default), linear, chordal, cp, cp-linear, tt, or kl and js, which take NaN as missing")
        .setting("kernel_rank", "the rank of the chordal, cp and tt kernels; by default 2")
        .setting("width", "the kernel's width")
        .setting("stretch", "the width, as a multiple of the one that the median distance gives")
        .setting("varying", "for kl and js, a mode of a sample whose length may differ")
}

fn kernel_name(request: &Request<'_>) -> String {
    request.settings.get("kernel").map_or("gaussian".to_owned(), ToString::to_string)
}

fn named_kernel(name: &str, r: &Request<'_>) -> Result<TensorKernel> {
    TensorKernel::named(name, r.settings.count("kernel_rank")?.unwrap_or(2))
}

fn kernel(r: &Request<'_>) -> Result<TensorKernel> {
    let kernel = named_kernel(&kernel_name(r), r)?;
    Ok(configured!(kernel, r, width: real, stretch: real, varying: count))
}

fn is_linear(request: &Request<'_>) -> bool {
    kernel_name(request).ends_with("linear")
}

/// The typical value of the kernel between a sample and itself.
fn size(request: &Request<'_>) -> Result<f64> {
    if is_linear(request) { energy(request) } else { Ok(1.0) }
}

/// The candidate widths, unless one is set or the kernel has none.
fn widths(request: &Request<'_>) -> Result<Grid> {
    let open = kernel(request)?.widths().is_empty() && !is_linear(request);
    Ok(Grid::new().with("stretch", [2.0, 1.0, 0.7, 0.4].into_iter().filter(|_| open)))
}

fn gaussian_process() -> Recipe {
    with_kernel(Recipe::new("gp", "Gaussian-process regression or probit classification", BOTH, |r| {
        let open = r.settings.get("width").or(r.settings.get("stretch")).is_none();
        let learner = GaussianProcess::new(kernel(r)?).tune_widths(open).tolerance(1e-6);
        limited!(configured!(learner, r, amplitude: real, noise: real), r).train(r.x, r.y)
    }))
    .setting("amplitude", "the kernel's factor in the covariance; a regression's maximizes the likelihood, as the widths do")
    .setting("noise", "the variance of a regression's noise; by default it maximizes the likelihood")
    .grid(|r| {
        let amplitudes = times(1.0 / size(r)?, &[25.0, 400.0]);
        Ok(Grid::new().with("amplitude", amplitudes.into_iter().filter(|_| r.y.labels().is_ok())))
    })
}

fn amnr() -> Recipe {
    Recipe::new("amnr", "additive-multiplicative nonparametric regression", BOTH, |r| {
        let learner =
            Amnr::new(r.settings.count("rank")?.unwrap_or(1)).products(outputs(r).clamp(4, 10));
        let learner =
            learner.max_iters(r.max_iters.unwrap_or(100)).seed(r.seed).control(r.control.clone());
        configured!(learner, r, products: count, landmarks: count, stretch: real).train(r.x, r.y)
    })
    .setting("rank", "the CP rank of a sample")
    .setting(
        "products",
        "the number of products of functions; by default that of the outputs, from 4 to 10",
    )
    .setting("landmarks", "the training vectors on which a function is held; by default 48")
    .setting(
        "stretch",
        "the priors' width, as a multiple of the one that the median distance gives; by default 1",
    )
    .grid(|r| Ok(Grid::new().with("rank", up_to(if r.x.order() > 2 { 3 } else { 1 }, &[1, 3]))))
}
