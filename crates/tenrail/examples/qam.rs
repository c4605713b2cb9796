//! Separates two 32-QAM or 64-QAM signals of 1,000 symbols from two mixtures, by their moduli, and
//! counts the wrong symbols beside those of the exact demixing matrix.
//!
//! `cargo run --release --example qam`

mod plot;

use tenrail::linalg::{least_squares, vector};
use tenrail::prelude::*;
use tenrail::signal::{ModulusSeparation, angular_errors};

type Signals = Matrix<Complex64>;

/// The square of odd coordinates with this side; 32-QAM is that of side 6 without its corners.
fn constellation(side: i32) -> Vec<Complex64> {
    let level = |k: i32| f64::from(2 * k + 1 - side);
    let square = (0..side * side).map(|k| Complex64::new(level(k / side), level(k % side)));
    square.filter(|z| side != 6 || z.norm_sqr() < 50.0).collect()
}

/// The estimates in the order of the truth, and at its phase, which no blind method can know.
fn aligned(truth: &Signals, found: &Signals) -> tenrail::Result<Vec<Complex64>> {
    let (pairing, rows) =
        (angular_errors(truth.view(), found.view())?.pairing, found.row_iter().collect::<Vec<_>>());
    let turned = truth.row_iter().zip(pairing).flat_map(|(symbols, k)| {
        let phase = vector::dot(rows[k], symbols).phase();
        rows[k].iter().map(move |z| z * phase)
    });
    Ok(turned.collect())
}

fn percent_wrong(truth: &Signals, found: &[Complex64], symbols: &[Complex64]) -> f64 {
    let wrong = |(sent, got): &(&Complex64, &Complex64)| {
        symbols.iter().any(|other| (other - *got).norm() < (*sent - *got).norm())
    };
    100.0 * truth.as_slice().iter().zip(found).filter(wrong).count() as f64 / found.len() as f64
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // Unit columns, with a cosine of 0.4 between them.
    let mixing = Matrix::from_vec(2, 2, vec![1.0, 0.4, 0.0, 0.84f64.sqrt()])?.map(Complex64::from);
    let mut panels = Vec::new();
    println!(
        "Wrong symbols in percent\n{:>14}{:>12}{:>12}{:>16}",
        "SNR, dB", "coupled CP", "refined", "exact demixer"
    );
    for side in [6, 8] {
        let (symbols, rng) = (constellation(side), &mut Rng::new(1));
        let name = format!("{}-QAM", symbols.len());
        let truth = Matrix::from_fn(2, 1000, |_, _| symbols[rng.below(symbols.len())])?;
        let clean = mixing.matmul(truth.view())?;
        let method =
            ModulusSeparation::new(2, &symbols.iter().map(Complex64::norm_sqr).collect::<Vec<_>>());
        for snr in [15.0, 30.0, 60.0, 120.0] {
            let sigma = clean.norm() / 2000f64.sqrt() * 10f64.powf(-snr / 20.0);
            let mixtures = clean.map(|x| x + rng.normal::<Complex64>() * sigma);
            let algebraic = aligned(
                &truth,
                &method.clone().refine(false).separate(mixtures.view())?.value.sources,
            )?;
            let refined = aligned(&truth, &method.separate(mixtures.view())?.value.sources)?;
            let exact = least_squares(mixing.view(), mixtures.view())?.into_vec();
            let wrong =
                [&algebraic, &refined, &exact].map(|found| percent_wrong(&truth, found, &symbols));
            println!("{name}{snr:8}{:12.1}{:12.1}{:16.1}", wrong[0], wrong[1], wrong[2]);
            if snr <= 30.0 {
                let cloud = |label: &str, values: &[Complex64]| {
                    (label.into(), values.iter().map(|z| (z.re, z.im)).collect())
                };
                let series = vec![cloud("separated", &refined), cloud("sent", &symbols)];
                panels.push(plot::Panel {
                    title: format!("{name} at {snr} dB"),
                    axes: ["real", "imaginary"],
                    series,
                });
            }
        }
    }
    plot::save("qam", &panels)
}
