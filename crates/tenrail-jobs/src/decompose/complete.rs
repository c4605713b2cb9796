//! Networks from the known entries of an array.

use tenrail::decomp::{self, Completion, Format, HardThresholding};
use tenrail::formats::{AnyNetwork, Folded};
use tenrail::{Error, Fit, Scalar, SparseTensor, ensure};

use crate::data::{Data, Held, erased};
use crate::defaults;
use crate::error::Result;
use crate::options::{Options, Outcome, pick, set};

request! {
    /// Fits a network to the known entries. NaN is missing, and so is what a sparse array omits.
    ///
    /// Only the method `als` has penalties, and chooses those that are not given on held-out entries.
    pub struct Complete takes ["method", "max_iters", "start"] {
        /// One of [`FORMATS`](Self::FORMATS). By default it is the start's, or follows the order.
        format: Option<String>,
        /// An array of the same shape, or of its first modes, which is zero where entries are missing.
        mask: Option<Data>,
        /// The weight of the factors' squared norms, beside data of mean square 1.
        ridge: Option<f64>,
        /// The weight of the squared differences of neighbouring slices, or one for each mode.
        smoothness: Vec<f64>,
        /// The part of the known entries to hold out.
        held_out: Option<f64>,
    }
}

/// What [`Complete`] gives.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Completed {
    /// The network.
    pub network: Data,
    /// The count of known entries.
    pub known: usize,
    /// The error to expect on the others, if any were held out.
    pub held_out_error: Option<f64>,
    /// Each mode's ridge and smoothness, if the method has them.
    pub penalties: Option<[Vec<f64>; 2]>,
}

choices!(Method: Als "als", Thresholding "iht", Riemann "riemann");

impl Complete {
    /// The formats by name.
    pub const FORMATS: &[(&str, Format)] =
        &[("cp", Format::Cp), ("tucker", Format::Tucker), ("tt", Format::Tt)];
    /// The default method.
    pub const METHOD: &str = Method::NAMES[0].0;

    /// The network. The report's error counts the known entries alone.
    pub fn run(&self, x: &Data, options: &Options) -> Result<Outcome<Completed>> {
        let method = options.named(Method::NAMES)?.unwrap_or(Method::NAMES[0].1);
        let format = match (&self.format, options.start.as_ref().map(|x| x.describe().format)) {
            (Some(name), _) => pick("format", name, Self::FORMATS)?,
            (_, Some(own)) => pick("format", own, Self::FORMATS).unwrap_or(Format::Tt),
            _ if method == Method::Als && x.shape().len() <= defaults::CP_MODES => Format::Cp,
            _ => Format::Tt,
        };
        let is_plain = self.ridge.or(self.held_out).is_none() && self.smoothness.is_empty();
        require!(
            is_plain || method == Method::Als,
            Usage,
            "only als takes a penalty, or holds out"
        );
        if method == Method::Riemann {
            require!(options.has_goal(), Usage, "riemann needs `rank`, or `tol`");
            require!(format != Format::Cp, Value, "riemann needs `format` tt or tucker");
        } else if method == Method::Thresholding {
            let has_rank = !options.rank.is_empty() || options.start.is_some();
            require!(has_rank, Usage, "iht needs `rank`, or `start`");
            require!(format == Format::Tt, Value, "iht needs `format` tt");
        }
        let fit = with_dtype!(options.dtype([x]), T => self.fit::<T>(x, method, format, options))?;
        let fit = fit.map(|found| Completed { network: found.network.like(x), ..found });
        Ok(Outcome::new(fit, options))
    }

    fn als(&self, options: &Options) -> Completion {
        let als = iterating!(Completion::new(options.truncation()), options);
        let als = set(set(als, self.ridge, Completion::ridge), self.held_out, Completion::held_out);
        if self.smoothness.is_empty() { als } else { als.smoothness(&self.smoothness) }
    }

    fn fit<T: Scalar>(
        &self,
        x: &Data,
        method: Method,
        format: Format,
        options: &Options,
    ) -> Result<Fit<Completed>> {
        let x = x.astype(T::DTYPE)?;
        let known = match x.own::<T>() {
            Held::Sparse(known) if self.mask.is_none() => known,
            _ => &self.known(&x)?,
        };
        let start = options.start.as_ref().map(Data::typed::<T>).transpose()?;
        let start = start.as_deref().map(Held::network).transpose()?.map(Folded::network);
        let fit = match method {
            Method::Als => return by_als(&self.als(options), known, format, start),
            Method::Riemann => erased(options.optimizer().complete_as(format, known, start)?),
            Method::Thresholding => {
                let method = iterating!(HardThresholding::new(options.truncation()), options);
                erased(match start {
                    Some(start) => method.tt_from(known, &start.tensor().to_tt()?)?,
                    None => method.tt(known)?,
                })
            }
        };
        let known = known.len();
        Ok(fit.map(|network| Completed { network, known, held_out_error: None, penalties: None }))
    }

    /// The entries that are not NaN, and at which the mask is not zero.
    fn known<T: Scalar>(&self, x: &Data) -> Result<SparseTensor<T>> {
        let Some(mask) = &self.mask else {
            return Ok(SparseTensor::from_known(x.dense::<T>()?.view()?)?);
        };
        let (mut x, mask) = (x.to_tensor::<T>()?, mask.to_tensor::<f64>()?);
        let (own, whole) = (mask.shape(), x.shape());
        let fits = whole.starts_with(own) && !mask.is_empty();
        ensure!(fits, shape, "complete", "the mask has the shape {own:?}, but the array {whole:?}");
        mask.view().check_finite("mask")?;
        let run = (x.len() / mask.len()).max(1);
        for (values, &flag) in x.as_mut_slice().chunks_mut(run).zip(mask.as_slice()) {
            if flag == 0.0 {
                values.fill(T::from_f64(f64::NAN));
            }
        }
        Ok(SparseTensor::from_known(&x)?)
    }
}

fn by_als<T: Scalar>(
    als: &Completion,
    known: &SparseTensor<T>,
    format: Format,
    start: Option<&AnyNetwork<T>>,
) -> Result<Fit<Completed>> {
    macro_rules! completed {
        ($fit:expr) => {
            Ok($fit?.map(
                |decomp::Completed { network, held_out_error, ridge, smoothness, .. }| {
                    let (network, penalties) =
                        (Data::from_network(network), Some([ridge, smoothness]));
                    Completed { network, known: known.len(), held_out_error, penalties }
                },
            ))
        };
    }
    match (format, start) {
        (Format::Cp, None) => completed!(als.cp(known)),
        (Format::Cp, Some(AnyNetwork::Cp(start))) => completed!(als.cp_from(known, start)),
        (Format::Tucker, None) => completed!(als.tucker(known)),
        (Format::Tucker, Some(AnyNetwork::Tucker(x))) => completed!(als.tucker_from(known, x)),
        (_, None) => completed!(als.tt(known)),
        (Format::Tt, Some(start)) => completed!(als.tt_from(known, &start.tensor().to_tt()?)),
        (_, Some(start)) => {
            let detail =
                format!("a start in the format {} does not suit {format:?}", start.format());
            Err(Error::invalid("complete", detail).into())
        }
    }
}
