//! Networks from the known entries of an array.

use numpy::PyUntypedArray;
use pyo3::prelude::*;
use tenrail::decomp::{Completed, Completion, Format, HardThresholding};
use tenrail::formats::{AnyNetwork, Folded};
use tenrail::solve::optimize::Optimizer;
use tenrail::{Fit, SparseTensor};

use crate::convert::{Dense, Element, Object, Options, dtype_of, sparse, typed};
use crate::error::{Result, invalid};
use crate::network::{fitted, folded};
use crate::solve::Settings;
use crate::work::run;

struct Problem<'a, T> {
    known: SparseTensor<T>,
    format: Format,
    start: Option<&'a AnyNetwork<T>>,
}

impl<T: Element> Problem<'_, T> {
    fn by_als(&self, method: &Completion) -> Result<Fit<Folded<T>>> {
        fn network<T, N: Into<Folded<T>>>(fit: Fit<Completed<N>>) -> Fit<Folded<T>> {
            fit.map(|completed| completed.network.into())
        }
        let known = &self.known;
        Ok(match (self.format, self.start) {
            (Format::Cp, None) => network(method.cp(known)?),
            (Format::Cp, Some(AnyNetwork::Cp(start))) => network(method.cp_from(known, start)?),
            (Format::Tucker, None) => network(method.tucker(known)?),
            (Format::Tucker, Some(AnyNetwork::Tucker(start))) => {
                network(method.tucker_from(known, start)?)
            }
            (_, None) => network(method.tt(known)?),
            (Format::Tt, Some(start)) => network(method.tt_from(known, &start.tensor().to_tt()?)?),
            (format, Some(start)) => {
                return Err(invalid(format!(
                    "a start in the format {} does not suit {format:?}",
                    start.format()
                )));
            }
        })
    }

    fn by_riemann(&self, method: &Optimizer) -> Result<Fit<Folded<T>>> {
        let fit = method.complete_as(self.format, &self.known, self.start)?;
        Ok(fit.try_map(|network| Folded::new(network, None))?)
    }

    fn by_thresholding(&self, method: &HardThresholding) -> Result<Fit<Folded<T>>> {
        let fit = match self.start {
            Some(start) => method.tt_from(&self.known, &start.tensor().to_tt()?),
            None => method.tt(&self.known),
        };
        Ok(fit?.map(Folded::from))
    }
}

fn completion(options: &Options<'_>) -> Result<Completion> {
    let mut method = Completion::new(options.truncation()?).seed(options.or_default("seed")?);
    method = options.apply(method, "max_iters", Completion::max_iters)?;
    method = options.apply(method, "ridge", Completion::ridge)?;
    method = options.apply(method, "held_out", Completion::held_out)?;
    options.apply(method, "smoothness", |method, weights: Vec<f64>| method.smoothness(&weights))
}

fn complete_as<'py, T: Element>(x: &Object<'py>, options: &Options<'py>) -> Result<Object<'py>> {
    let formats = [("cp", Format::Cp), ("tucker", Format::Tucker), ("tt", Format::Tt)];
    let (py, format) = (x.py(), options.choice("format", &formats)?.unwrap_or(Format::Tt));
    let known = if x.is_instance_of::<PyUntypedArray>() {
        SparseTensor::from_known(Dense::<T>::new(x)?.view()?)?
    } else {
        sparse(x)?
    };
    let start = options.object("start")?;
    let problem = Problem {
        known,
        format,
        start: start.as_ref().map(folded::<T>).transpose()?.map(Folded::network),
    };
    let fit = match (options.or_default::<String>("method")?.as_str(), format) {
        ("als", _) => {
            let method = completion(options)?;
            run(py, |control| problem.by_als(&method.control(control)))
        }
        ("riemann", Format::Tt | Format::Tucker) => {
            let method = Settings::optimizer_of(options)?;
            run(py, |control| problem.by_riemann(&method.control(control)))
        }
        ("iht", Format::Tt) => {
            let method =
                HardThresholding::new(options.truncation()?).seed(options.or_default("seed")?);
            let method = options.apply(method, "max_iters", HardThresholding::max_iters)?;
            run(py, |control| problem.by_thresholding(&method.control(control)))
        }
        _ => Err(invalid("method must be als, riemann (for tt or tucker) or iht (for tt)")),
    };
    fitted(py, fit?)
}

#[pyfunction]
pub(crate) fn complete<'py>(x: Object<'py>, options: Options<'py>) -> Result<Object<'py>> {
    typed!(dtype_of(&x)?, T => complete_as::<T>(&x, &options))
}
