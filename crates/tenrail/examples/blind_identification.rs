//! Identifies 4, 6 and 8 binary sources from 2 mixtures at an SNR of 20 dB, from 100 * 2^sources
//! samples. It compares orders, cumulants with derivatives, and CP with TT then CP.
//!
//! `cargo run --release --example blind_identification [RUNS]`

mod plot;

use tenrail::prelude::*;
use tenrail::signal::{Statistic, angular_errors};

/// A random mixing matrix with unit columns, and its noisy mixtures.
fn draw(sources: usize, seed: u64) -> tenrail::Result<(Matrix<f64>, Matrix<f64>)> {
    let rng = &mut Rng::new(seed);
    let angles: Vec<f64> = (0..sources).map(|_| std::f64::consts::PI * rng.uniform()).collect();
    let mixing = Matrix::from_fn(2, sources, |i, r| [angles[r].cos(), angles[r].sin()][i])?;
    let signs = Matrix::from_fn(sources, 100 << sources, |_, _| [1.0, -1.0][rng.below(2)])?;
    let sigma = 0.1 * (sources as f64 / 2.0).sqrt();
    let mixtures = mixing.matmul(signs.view())?.map(|x| x + sigma * rng.normal::<f64>());
    Ok((mixing, mixtures))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let runs: u64 = std::env::args().nth(1).map_or(Ok(10), |text| text.parse())?;
    println!("Mean squared angular error of the mixing matrix's columns in dB, over {runs} runs");
    let mut panels = Vec::new();
    for sources in [4, 6, 8] {
        let draws = (0..runs).map(|seed| draw(sources, seed)).collect::<Result<Vec<_>, _>>()?;
        println!("\n{:30} order 4      5      6      7      8", format!("{sources} sources"));
        let mut series = Vec::new();
        for (label, statistic, train_first) in [
            ("cumulant", Statistic::Cumulant, false),
            ("3 points", Statistic::Derivatives(3), false),
            ("3 points, TT then CP", Statistic::Derivatives(3), true),
            ("8 points a source", Statistic::Derivatives(8 * sources), false),
            ("8 points a source, TT then CP", Statistic::Derivatives(8 * sources), true),
        ] {
            print!("{label:31}");
            let mut points = Vec::new();
            for order in 4..=8 {
                if statistic == Statistic::Cumulant && order % 2 == 1 {
                    print!("{:>7}", "-");
                    continue;
                }
                let method = BlindIdentification::new(sources).order(order).statistic(statistic);
                let method = method.train_first(train_first).restarts(1).max_iters(100);
                let mut mean = 0.0;
                for (mixing, mixtures) in &draws {
                    let found = method.separate(mixtures.view())?.value.mixing;
                    mean +=
                        angular_errors(mixing.transpose(), found.transpose())?.mean() / runs as f64;
                }
                print!("{mean:7.1}");
                points.push((order as f64, mean));
            }
            println!();
            series.push((label.to_string(), points));
        }
        // Two mixtures leave little room to be wrong in, so a guess already scores well.
        let mut guess = 0.0;
        for seed in 0..200 {
            let [a, b] =
                [0, 1].map(|k| Matrix::<f64>::random(sources, 2, &mut Rng::new(2 * seed + k)));
            guess += angular_errors(a?.view(), b?.view())?.mean() / 200.0;
        }
        println!("{:31}{guess:7.1}", "a random guess");
        series.push(("a random guess".into(), vec![(4.0, guess), (8.0, guess)]));
        panels.push(plot::Panel {
            title: format!("{sources} sources"),
            axes: ["order", "angular error, dB"],
            series,
        });
    }
    plot::save("blind_identification", &panels)
}
