//! `tenrail dot`.

use std::path::PathBuf;

use serde_json::json;
use tenrail::Complex64;
use tenrail_jobs::common_dtype;

use crate::context::Context;
use crate::failure::Result;
use crate::summary::Summary;

/// The inner product of two arrays or networks
#[derive(Debug, clap::Args)]
#[command(after_help = "\
X is conjugated. A complex value is shown as [re, im]. A value beyond double precision is given by
its logarithm and phase alone.

Examples:
  tenrail dot x.tnr y.tnr
  tenrail dot cube.tnr cube.npy --json")]
pub(crate) struct Args {
    /// An array or a network
    x: PathBuf,
    /// Another of the same shape
    y: PathBuf,
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<Summary> {
    let (x, y) = (context.load(&args.x)?, context.load(&args.y)?);
    let (product, dtype) = (x.dot(&y)?, common_dtype([&x, &y]));
    let pair = |z: Complex64| json!([z.re, z.im]);
    let value =
        product.value().ok().map(|z| if dtype.is_complex() { pair(z) } else { z.re.into() });
    let phase = (!product.is_zero()).then(|| pair(product.phase()));
    let summary = Summary::new(context).with("dtype", dtype.name()).with("value", value);
    Ok(summary.with("log10_abs", product.log10_abs()).with("phase", phase))
}
