//! `tenrail dot`.

use std::path::PathBuf;

use serde_json::json;
use tenrail::formats::Scaled;
use tenrail::io::{Content, Source};
use tenrail::{Complex64, Scalar, SparseTensor};

use crate::context::{Context, common_dtype, with_dtype};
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
    let (x, y) = (context.open(&args.x)?, context.open(&args.y)?);
    with_dtype!(common_dtype([&x, &y]), dot(context, x, y))
}

fn dot<T: Scalar>(context: &Context, x: Source, y: Source) -> Result<Summary> {
    let product: Scaled<Complex64> = match (context.read::<T>(x)?, context.read::<T>(y)?) {
        (Content::Network(x), Content::Network(y)) => x.scaled_dot(&y)?.cast(),
        (Content::Sparse(x), y) => sparse_dot(&x, y)?,
        (x, Content::Sparse(y)) => {
            let product = sparse_dot(&y, x)?;
            Scaled::new(product.mantissa().conj(), product.exponent())
        }
        (x, y) => {
            tenrail::shape::check_same("dot", &x.shape(), &y.shape())?;
            Scaled::dense_dot(x.into_array()?.view()?, y.into_array()?.view()?)?.cast()
        }
    };
    let pair = |z: Complex64| json!([z.re, z.im]);
    let value = product.value().ok().map(|z| if T::IS_COMPLEX { pair(z) } else { z.re.into() });
    let phase = (!product.is_zero()).then(|| pair(product.phase()));
    let summary = Summary::new(context).with("dtype", T::DTYPE.name()).with("value", value);
    Ok(summary.with("log10_abs", product.log10_abs()).with("phase", phase))
}

/// The inner product with `x` conjugated, from the entries of `y` at the coordinates that `x` lists.
fn sparse_dot<T: Scalar>(x: &SparseTensor<T>, y: Content<T>) -> Result<Scaled<Complex64>> {
    tenrail::shape::check_same("dot", x.shape(), &y.shape())?;
    let theirs: tenrail::Result<Vec<T>> = match y {
        Content::Sparse(y) => x.iter().map(|(index, _)| y.get(index)).collect(),
        Content::Network(y)
            if y.folding().is_none() && y.network().tensor().shape() == x.shape() =>
        {
            y.network().tensor().entries(x.indices())
        }
        y => {
            let array = y.into_array()?;
            let view = array.view()?;
            x.iter().map(|(index, _)| view.get(index)).collect()
        }
    };
    Ok(if x.is_empty() {
        Complex64::ZERO.into()
    } else {
        Scaled::dense_dot(x.values(), &theirs?[..])?.cast()
    })
}
