//! Separates three damped sinusoids from their noisy sum: long ones through a folding, with the gain
//! for each doubling of the length, and short ones through a Toeplitz tensor, beside Kumaresan-Tufts.
//!
//! `cargo run --release --example sinusoids [RUNS]`

mod plot;

use std::f64::consts::{PI, TAU};

use tenrail::linalg::vector;
use tenrail::prelude::*;
use tenrail::signal::{HarmonicMethod, Tensorization, TrainSeparation, angular_errors};

type Method<'a> = &'a dyn Fn(&[f64]) -> tenrail::Result<Matrix<f64>>;

/// The mean squared angular error in decibels, over several draws of the noise.
fn score(truth: &Matrix<f64>, snr: f64, runs: u64, method: Method<'_>) -> tenrail::Result<f64> {
    let sum: Vec<f64> = (0..truth.cols()).map(|t| (0..3).map(|p| truth[(p, t)]).sum()).collect();
    let sigma = vector::norm(&sum) / (sum.len() as f64).sqrt() * 10f64.powf(-snr / 20.0);
    let scores = (0..runs).map(|seed| {
        let rng = &mut Rng::new(seed);
        let signal: Vec<f64> = sum.iter().map(|x| x + sigma * rng.normal::<f64>()).collect();
        Ok(angular_errors(truth.view(), method(&signal)?.view())?.mean() / runs as f64)
    });
    scores.sum()
}

fn harmonics(method: HarmonicMethod) -> impl Fn(&[f64]) -> tenrail::Result<Matrix<f64>> {
    move |signal| Ok(HarmonicRetrieval::new(3).method(method).retrieve(signal)?.value.sources)
}

/// Prints a row of scores, and returns it as a series.
fn row(
    label: &str,
    xs: &[f64],
    score: impl Fn(f64) -> tenrail::Result<f64>,
) -> tenrail::Result<(String, Vec<(f64, f64)>)> {
    let points = xs.iter().map(|&x| Ok((x, score(x)?))).collect::<tenrail::Result<Vec<_>>>()?;
    println!(
        "{label:26}{}",
        points.iter().map(|point| format!("{:7.1}", point.1)).collect::<String>()
    );
    Ok((label.into(), points))
}

/// 10, 12 and 14 Hz of equal energy, sampled at 140 Hz, in `9 * 2^d` samples.
fn long(runs: u64) -> tenrail::Result<plot::Panel> {
    let truth = |d: f64| -> tenrail::Result<Matrix<f64>> {
        let len = 9 << d as usize;
        let mut sources = Matrix::from_fn(3, len, |p, t| {
            let (p, t) = (p as f64, t as f64);
            (-5.0 * t / (len as f64 * (p + 1.0))).exp()
                * (TAU * (10.0 + 2.0 * p) / 140.0 * t + p * PI / 3.0).sin()
        })?;
        sources.rows_mut().for_each(|row| _ = vector::normalize(row));
        Ok(sources)
    };
    let trains = |signal: &[f64]| Ok(TrainSeparation::new(3).separate(signal)?.value.sources);
    let (powers, fit) = ([6.0, 8.0, 10.0, 12.0, 14.0], harmonics(HarmonicMethod::LeastSquares));
    println!(
        "\nLong signals of 9 * 2^d samples\n{:26}{}",
        "d",
        powers.map(|d| format!("{d:7}")).concat()
    );
    let mut series = Vec::new();
    for (label, method) in [("sum of trains", &trains as Method<'_>), ("least squares", &fit)] {
        for snr in [0.0, 20.0] {
            let found = row(&format!("{label}, {snr} dB"), &powers, |d| {
                score(&truth(d)?, snr, runs, method)
            })?;
            println!("  gain for each doubling: {:.1} dB", (found.1[4].1 - found.1[0].1) / 8.0);
            series.push(found);
        }
    }
    Ok(plot::Panel { title: "9 * 2^d samples".into(), axes: ["d", "angular error, dB"], series })
}

/// 66 samples at 300 Hz, of sinusoids from 10 Hz at the given spacing.
fn short(spacing: f64, snrs: &[f64], runs: u64) -> tenrail::Result<plot::Panel> {
    let truth = Matrix::from_fn(3, 66, |k, t| {
        let (p, t) = (k as f64 + 1.0, t as f64);
        p * (-p * t / 30.0).exp()
            * (TAU * (10.0 + spacing * k as f64) / 300.0 * t + p * PI / 7.0).sin()
    })?;
    let toeplitz = TrainSeparation::new(3)
        .tensorization(Tensorization::Toeplitz)
        .shape(&[16, 8, 8, 8, 8, 8, 16]);
    let toeplitz = toeplitz.max_iters(100);
    let trains = |signal: &[f64]| Ok(toeplitz.separate(signal)?.value.sources);
    let title = format!("66 samples, {spacing} Hz apart");
    println!(
        "\n{title}\n{:26}{}",
        "SNR, dB",
        snrs.iter().map(|snr| format!("{snr:7}")).collect::<String>()
    );
    let methods: [(&str, Method<'_>); 4] = [
        ("sum of trains", &trains),
        ("Kumaresan-Tufts", &harmonics(HarmonicMethod::KumaresanTufts)),
        ("ESPRIT", &harmonics(HarmonicMethod::Esprit)),
        ("least squares", &harmonics(HarmonicMethod::LeastSquares)),
    ];
    let series =
        methods.map(|(label, method)| row(label, snrs, |snr| score(&truth, snr, runs, method)));
    Ok(plot::Panel {
        title,
        axes: ["SNR, dB", "angular error, dB"],
        series: series.into_iter().collect::<Result<_, _>>()?,
    })
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let runs: u64 = std::env::args().nth(1).map_or(Ok(5), |text| text.parse())?;
    println!("Mean squared angular error in dB, over {runs} runs");
    let panels = [
        long(runs)?,
        short(1.0, &[30.0, 60.0, 90.0, 120.0], runs)?,
        short(20.0, &[10.0, 20.0, 30.0, 40.0], runs)?,
    ];
    plot::save("sinusoids", &panels)
}
