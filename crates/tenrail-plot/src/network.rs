//! What there is to see of a network: its diagram, its ranks, its singular values or its factors.

use tenrail_core::{Matrix, Result, Scalar, linalg};
use tenrail_formats::{AnyNetwork, Cp, Network};

use crate::chart::Chart;
use crate::diagram::Diagram;
use crate::scene::PALETTE;

/// The factors that get a chart each.
const FACTORS: usize = 8;
/// The terms of CP whose factors are drawn.
const TERMS: usize = 5;

pub(crate) fn diagram<T: Scalar>(network: &AnyNetwork<T>) -> (String, Diagram) {
    let (sizes, ranks) = (network.tensor().shape(), network.tensor().ranks());
    let (name, diagram) = match network {
        AnyNetwork::TtMatrix(a) => (
            "TT-matrix",
            Diagram::Chain { below: a.col_sizes().into(), above: a.row_sizes().into(), ranks },
        ),
        AnyNetwork::Cp(_) => ("CP", Diagram::Star { sizes, ranks, centre: "λ" }),
        AnyNetwork::Tucker(_) => ("Tucker", Diagram::Star { sizes, ranks, centre: "core" }),
        AnyNetwork::TtTucker(x) => {
            ("TT-Tucker", Diagram::Star { sizes, ranks: x.core().shape(), centre: "TT" })
        }
        AnyNetwork::Ht(ht) => {
            ("Hierarchical Tucker", Diagram::Tree { tree: ht.tree().clone(), sizes, ranks })
        }
        other => {
            let name = match other {
                AnyNetwork::Ring(_) => "Tensor ring",
                AnyNetwork::BlockTt(_) => "Block train, whose last index picks a vector",
                _ => "Tensor train",
            };
            (name, Diagram::Chain { below: sizes, above: Vec::new(), ranks })
        }
    };
    (format!("{name}: {} numbers", network.parameters()), diagram)
}

/// The charts. One whose numbers cannot be computed, as for lack of memory, is left out.
pub(crate) fn charts<T: Scalar>(network: &AnyNetwork<T>) -> Vec<Chart> {
    let (place, first) = match network {
        AnyNetwork::Cp(cp) => return terms(cp).unwrap_or_default(),
        AnyNetwork::TtTucker(x) => {
            return x.to_tt().map_or_else(|_| Vec::new(), |train| charts(&train.into()));
        }
        AnyNetwork::Tucker(_) => ("mode", 0),
        AnyNetwork::Ht(_) => ("node", 1),
        _ => ("bond", 1),
    };
    let ranks = network.tensor().ranks();
    if ranks.is_empty() {
        return Vec::new();
    }
    let points = ranks.iter().enumerate().map(|(k, &rank)| ((first + k) as f64, rank as f64));
    let ranks = Chart::new("Ranks", place, "rank").reaching_zero().line("", points);
    let spectra = spectra(network).ok().map(|spectra| {
        let chart = Chart::new("Singular values", "index", "relative to the largest").logarithmic();
        let shown = spectra.len().min(PALETTE.len());
        (0..shown).map(|k| (2 * k + 1) * spectra.len() / (2 * shown)).fold(chart, |chart, k| {
            let relative: Vec<f64> = spectra[k].iter().map(|value| value / spectra[k][0]).collect();
            chart.values(format!("{place} {}", first + k), &relative)
        })
    });
    [ranks].into_iter().chain(spectra).collect()
}

fn spectra<T: Scalar>(network: &AnyNetwork<T>) -> Result<Vec<Vec<f64>>> {
    match network {
        AnyNetwork::Ht(ht) => ht.singular_values(),
        AnyNetwork::Tucker(tucker) => {
            let (core, factors) = tucker.orthogonalize()?.into_parts();
            (0..factors.len())
                .map(|mode| Ok(linalg::svd(core.view().unfold(mode)?.view())?.values))
                .collect()
        }
        other => other.tensor().to_tt()?.normalized()?.singular_values(),
    }
}

/// The weights of CP, and the factors of its heaviest terms.
fn terms<T: Scalar>(cp: &Cp<T>) -> Result<Vec<Chart>> {
    let (weights, factors) = cp.normalized()?.into_parts();
    let mut order: Vec<usize> = (0..weights.len()).collect();
    order.sort_by(|&a, &b| weights[b].modulus().total_cmp(&weights[a].modulus()));
    let sorted: Vec<f64> = order.iter().map(|&term| weights[term].modulus()).collect();
    let chart = |(mode, factor): (usize, &Matrix<T>)| {
        let chart = Chart::new(
            format!("Factor of mode {mode}"),
            "index",
            if T::IS_COMPLEX { "magnitude" } else { "value" },
        );
        (1..).zip(order.iter().take(TERMS)).fold(chart, |chart, (number, &term)| {
            let column = factor
                .row_iter()
                .map(|row| if T::IS_COMPLEX { row[term].modulus() } else { row[term].re() });
            chart.line(format!("term {number}"), (0..).map(f64::from).zip(column))
        })
    };
    let weights = Chart::new("Weights", "term", "weight").logarithmic().values("", &sorted);
    Ok([weights].into_iter().chain(factors.iter().enumerate().take(FACTORS).map(chart)).collect())
}
