//! Tensorization, convolution, separation and denoising.

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use tenrail::signal::{DenoiseMethod, Denoiser, Separation, SeparationMethod};
use tenrail::tensorize::{Cumulants, Layout, Loewner, quantized};
use tenrail::{MatRef, Tensor};

use crate::convert::{Dense, Element, Object, Options, array, dtype_of, pick, reported, typed};
use crate::error::{Result, invalid};
use crate::network::{Network, fitted, folded};
use crate::work::run;

#[derive(Clone, Copy)]
enum Kind {
    Fold,
    Hankel,
    Toeplitz,
    Loewner,
    Cumulant,
}

/// A tensorization of signals of a known length.
enum Plan {
    Layout(Layout),
    Loewner(Loewner),
    Cumulants(Cumulants),
}

impl Plan {
    fn new(kind: &str, len: usize, options: &Options<'_>) -> Result<Self> {
        let kinds = [
            ("fold", Kind::Fold),
            ("hankel", Kind::Hankel),
            ("toeplitz", Kind::Toeplitz),
            ("loewner", Kind::Loewner),
            ("cumulant", Kind::Cumulant),
        ];
        let (order, given) =
            (options.get::<usize>("order")?, options.or_default::<Vec<usize>>("shape")?);
        let shape = |even: fn(usize, usize) -> tenrail::Result<Vec<usize>>| {
            order.map_or_else(|| Ok(given.clone()), |order| even(len, order))
        };
        let points = || {
            Ok::<_, crate::error::Failure>(
                options
                    .get("points")?
                    .unwrap_or_else(|| (0..len).map(|t| t as f64).collect::<Vec<_>>()),
            )
        };
        Ok(match (pick("kind", kind, &kinds)?, order) {
            (Kind::Fold, _) => {
                Self::Layout(Layout::folded(&shape(Layout::even_folding)?, Default::default())?)
            }
            (Kind::Hankel, _) => Self::Layout(Layout::hankel(&shape(Layout::even_shape)?)?),
            (Kind::Toeplitz, _) => Self::Layout(Layout::toeplitz(&shape(Layout::even_shape)?)?),
            (Kind::Loewner, Some(order)) => Self::Loewner(Loewner::interleaved(&points()?, order)?),
            (Kind::Loewner, None) => Self::Loewner(Loewner::blocks(&points()?, &given)?),
            (Kind::Cumulant, Some(order)) => Self::Cumulants(
                Cumulants::new(order).conjugated(options.get("conjugated")?.unwrap_or(order / 2)),
            ),
            (Kind::Cumulant, None) => return Err(invalid("a cumulant takes order, not shape")),
        })
    }

    fn dense<T: Element>(&self, signals: MatRef<'_, T>) -> tenrail::Result<Tensor<T>> {
        match self {
            Self::Layout(layout) => layout.stack(signals),
            Self::Loewner(loewner) => loewner.stack(signals),
            Self::Cumulants(cumulants) => cumulants.tensor(signals.transpose()),
        }
    }
}

fn tensorize_as<'py, T: Element>(
    signals: &Object<'py>,
    kind: &str,
    as_train: bool,
    options: &Options<'py>,
) -> Result<Object<'py>> {
    let (py, dense) = (signals.py(), Dense::<T>::new(signals)?);
    let (signals, values) = (dense.matrix()?, dense.view()?.storage());
    match Plan::new(kind, signals.cols(), options)? {
        Plan::Layout(layout) if as_train => {
            Ok(Network::of(run(py, |_| Ok(layout.view(values)?.to_tt()?))?)
                .into_bound_py_any(py)?)
        }
        plan => array(py, run(py, |_| Ok(plan.dense(signals)?))?),
    }
}

/// The tensor of signals in rows or, for a layout of one signal, its exact train if that is asked for.
#[pyfunction]
pub(crate) fn tensorize<'py>(
    signals: Object<'py>,
    kind: &str,
    as_train: bool,
    options: Options<'py>,
) -> Result<Object<'py>> {
    typed!(dtype_of(&signals)?, T => tensorize_as::<T>(&signals, kind, as_train, &options))
}

fn convolve_as<'py, T: Element>(
    x: &Object<'py>,
    y: &Object<'py>,
    options: &Options<'py>,
) -> Result<Object<'py>> {
    let py = x.py();
    if x.is_instance_of::<Network>() {
        let (x, y, truncation) = (folded::<T>(x)?, folded::<T>(y)?, options.truncation()?);
        return fitted(py, run(py, |_| Ok(quantized::convolve_vectors(x, y, &truncation)?))?);
    }
    let (x, y) = (Dense::<T>::new(x)?, Dense::<T>::new(y)?);
    let (x, y) = (x.view()?, y.view()?);
    array(py, run(py, |_| Ok(tenrail::tensorize::convolve(x, y)?))?)
}

/// Of two arrays, or of two quantized vectors.
#[pyfunction]
pub(crate) fn convolve<'py>(
    x: Object<'py>,
    y: Object<'py>,
    options: Options<'py>,
) -> Result<Object<'py>> {
    typed!(dtype_of(&x)?, T => convolve_as::<T>(&x, &y, &options))
}

#[pyfunction]
pub(crate) fn separate<'py>(signals: Object<'py>, options: Options<'py>) -> Result<Object<'py>> {
    let mut method = Separation::new(options.or_default("k")?).seed(options.or_default("seed")?);
    method = options
        .choice("method", SeparationMethod::NAMES)?
        .into_iter()
        .fold(method, Separation::method);
    method = options.apply(method, "rank", |method, ranks: Vec<usize>| method.ranks(&ranks))?;
    method = options.apply(method, "shape", |method, shape: Vec<usize>| method.shape(&shape))?;
    method = options.apply(method, "moduli", |method, moduli: Vec<f64>| method.moduli(&moduli))?;
    method = options.apply(method, "order", Separation::order)?;
    method = options.apply(method, "max_iters", Separation::max_iters)?;
    let py = options.py();
    typed!(dtype_of(&signals)?, T => {
        let dense = Dense::<T>::new(&signals)?;
        let signals = dense.matrix()?;
        let fit = run(py, |control| Ok(method.control(control).separate(signals)?))?;
        let found = fit.value;
        let harmonics: Vec<_> = found.harmonics.iter().map(|h| (h.frequency, h.damping, h.amplitude, h.phase)).collect();
        reported(py, (array(py, found.sources)?, array(py, found.mixing)?, harmonics), fit.report)
    })
}

#[pyfunction]
pub(crate) fn denoise<'py>(image: Object<'py>, options: Options<'py>) -> Result<Object<'py>> {
    let mut method = Denoiser::new().seed(options.or_default("seed")?);
    method =
        options.choice("method", DenoiseMethod::NAMES)?.into_iter().fold(method, Denoiser::method);
    method = options.apply(method, "sigma", Denoiser::sigma)?;
    method = options.apply(method, "step", Denoiser::step)?;
    method = options.apply(method, "prefilter", Denoiser::prefilter)?;
    let py = options.py();
    typed!(dtype_of(&image)?, T => {
        let dense = Dense::<T>::new(&image)?;
        let noisy = dense.view()?;
        let fit = run(py, |control| Ok(method.control(control).denoise(noisy)?))?;
        reported(py, (array(py, fit.value.image)?, fit.value.sigma), fit.report)
    })
}
