//! Compresses an array in three formats, and checks each reported error against the expansion.
//!
//! `cargo run --release --example compress [FILE]` takes the shipped sample by default.

use tenrail::prelude::*;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args().nth(1).unwrap_or("docs/samples/indian-pines.npy".into());
    let array = Source::open(path)?.read_array::<f64>()?;
    let x = array.view()?;
    for format in [Format::Tt, Format::Tucker, Format::Cp] {
        let Fit { value, report, .. } =
            Compress::new(format, Truncation::tolerance(0.03)).decompose(&x)?;
        println!(
            "{:7} ranks {:14} ratio {:5.1}  reported error {:.6}  measured {:.6}",
            value.network().format(),
            format!("{:?}", value.network().ranks()),
            value.ratio(),
            report.error,
            value.to_dense()?.relative_error(&x)?,
        );
    }
    Ok(())
}
