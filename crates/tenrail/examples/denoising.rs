//! Denoises a colour photograph at an SNR of 10 dB by local tensors in TT, Tucker and CP, with and
//! without the cosine prefilter, beside the default method. It writes the images beside the plot.
//!
//! `cargo run --release --example denoising [IMAGE]` takes an 8-bit image, by default the sample.

mod plot;

use std::time::Instant;

use tenrail::prelude::*;
use tenrail::signal::{DenoiseMethod, psnr};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args().nth(1).unwrap_or("docs/samples/astronaut.png".into());
    let array = Source::open(path)?.read_array::<f64>()?;
    let (media, clean, rng) = (array.media(), array.into_tensor()?, &mut Rng::new(0));
    let sigma = clean.norm() / (10.0 * clean.len() as f64).sqrt();
    let noisy = clean.map(|x| x + sigma * rng.normal::<f64>());

    std::fs::create_dir_all("target/plots")?;
    let score = |name: &str, image: &Tensor<f64>| -> Result<f64, Box<dyn std::error::Error>> {
        Destination::new(format!("target/plots/denoising-{name}.png"))?
            .media(media)
            .write_array(image)?;
        Ok(psnr(&clean, &image.map(|x| x.clamp(0.0, 255.0)), 255.0)?)
    };
    println!("{:18}{:6.2} dB", "noisy", score("noisy", &noisy)?);

    let mut methods = vec![
        ("matched".to_string(), Denoiser::new()),
        ("dct".into(), Denoiser::new().method(DenoiseMethod::Dct)),
    ];
    for (name, format) in [("tt", Format::Tt), ("tucker", Format::Tucker), ("cp", Format::Cp)] {
        // A local tensor spans 14 pixels, so they still overlap at this step.
        let local = Denoiser::new().method(DenoiseMethod::Local(format)).step(8);
        methods.extend([
            (name.into(), local.clone().prefilter(false)),
            (format!("dct-then-{name}"), local),
        ]);
    }
    let mut points = Vec::new();
    for (name, denoiser) in methods {
        let begun = Instant::now();
        let image = denoiser.denoise(&noisy)?.value.image;
        let (seconds, decibels) = (begun.elapsed().as_secs_f64(), score(&name, &image)?);
        println!("{name:18}{decibels:6.2} dB {seconds:7.1} s");
        points.push((name, vec![(seconds.log10(), decibels)]));
    }
    let panel = |title: &str, series| plot::Panel {
        title: title.into(),
        axes: ["log10 seconds", "PSNR, dB"],
        series,
    };
    let (plain, filtered) =
        points.into_iter().partition(|(name, _)| ["tt", "tucker", "cp"].contains(&name.as_str()));
    plot::save(
        "denoising",
        &[panel("Local tensors alone", plain), panel("With the cosine filter", filtered)],
    )
}
