//! The networks that have loops, MERA and PEPS, which are none of the formats.

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use tenrail::deep::{Mera, MeraFit, MeraLayout, Peps, Trainer};
use tenrail::{Complex64, Dtype, Fit, Matrix, Record, Rng, Stored, Value, io};

use crate::convert::{Dense, Element, Object, Options, array, dtype_of, reported, tensor, typed};
use crate::error::{Result, invalid};
use crate::network::{Network, folded, train};
use crate::work::run;

/// A MERA or a PEPS of any element type, in its stored form. Reading that costs little beside a contraction.
#[pyclass(frozen, module = "tenrail._tenrail")]
pub(crate) struct Loops(pub(crate) Record);

impl Loops {
    /// The kinds of record that it holds.
    pub(crate) const KINDS: [&str; 2] = ["mera", "peps"];

    /// The element type of its cores.
    fn element(&self) -> Dtype {
        let first = self.0.fields().find_map(|field| match field {
            ("cores", Value::List(cores)) => cores.first(),
            _ => None,
        });
        match first {
            Some(Value::F32(_)) => Dtype::F32,
            Some(Value::C32(_)) => Dtype::C32,
            Some(Value::C64(_)) => Dtype::C64,
            _ => Dtype::F64,
        }
    }

    /// The record, once it is known to be sound.
    pub(crate) fn checked(record: Record) -> Result<Self> {
        let loops = Self(record);
        if loops.kind() == "mera" {
            Mera::from_record(&loops.0)?;
        } else {
            typed!(loops.element(), T => drop(Peps::<T>::from_record(&loops.0)?));
        }
        Ok(loops)
    }
}

#[pymethods]
impl Loops {
    #[new]
    fn new(bytes: &[u8]) -> Result<Self> {
        Self::checked(io::record_from_bytes(bytes)?)
    }

    fn __getnewargs__<'py>(&self, py: Python<'py>) -> Result<(Bound<'py, PyBytes>,)> {
        Ok((PyBytes::new(py, &io::record_to_bytes(&self.0)?),))
    }

    #[getter]
    fn kind(&self) -> &str {
        self.0.kind()
    }

    fn cores<'py>(&self, py: Python<'py>) -> Result<Vec<Object<'py>>> {
        typed!(self.element(), T => {
            self.0.get::<Vec<tenrail::Tensor<T>>>("cores")?.into_iter().map(|core| array(py, core)).collect()
        })
    }
}

/// Operators, each with the site or the sites that it acts on.
fn terms<'py, T: Element, S: pyo3::conversion::FromPyObjectOwned<'py>>(
    options: &Options<'py>,
) -> Result<Vec<(S, Matrix<T>)>> {
    let (sites, operators): (Vec<S>, _) =
        (options.or_default("sites")?, options.objects("operators")?);
    let matrices =
        operators.iter().map(|operator| Ok(Dense::<T>::new(operator)?.matrix()?.to_matrix()?));
    Ok(sites.into_iter().zip(matrices.collect::<Result<Vec<_>>>()?).collect())
}

fn layout(options: &Options<'_>) -> Result<MeraLayout> {
    let [sites, size, rank] = options.or_default("layout")?;
    let layout = match options.or_default::<usize>("block")? {
        2 => MeraLayout::binary(sites, size, rank),
        3 => MeraLayout::ternary(sites, size, rank),
        block => return Err(invalid(format!("block is {block}, but must be 2 or 3"))),
    };
    options.apply(layout.periodic(options.or_default("periodic")?), "top", MeraLayout::top)
}

/// A MERA that is `random`, of given `cores`, the `ground` state of some terms, or `nearest` to a target.
#[pyfunction]
pub(crate) fn new_mera<'py>(how: &str, options: Options<'py>) -> Result<Object<'py>> {
    let (py, seed) = (options.py(), options.or_default("seed")?);
    let layout = layout(&options)?;
    if how == "random" {
        return Ok(
            Loops(Mera::random(layout, &mut Rng::new(seed))?.to_record()).into_bound_py_any(py)?
        );
    } else if how == "cores" {
        let cores = options.objects("cores")?.iter().map(tensor).collect::<Result<_>>()?;
        return Ok(Loops(Mera::new(layout, cores)?.to_record()).into_bound_py_any(py)?);
    }
    let mut method = MeraFit::new(layout);
    if let Some(start) = options.object("start")? {
        method = method.start(&Mera::from_record(&start.cast::<Loops>()?.get().0)?);
    }
    let trainer = options.apply(Trainer::new().seed(seed), "max_iters", Trainer::max_iters)?;
    let trainer = options.apply(trainer, "rate", Trainer::rate)?;
    let method = |control| method.trainer(trainer.control(control));
    let fit = match options.object("target")? {
        Some(target) if target.is_instance_of::<Network>() => {
            let target = folded::<f64>(&target)?;
            run(py, |control| Ok(method(control).approximate_tt(&train(target)?)?))
        }
        Some(target) => {
            let dense = Dense::<f64>::new(&target)?;
            let target = dense.view()?;
            run(py, |control| Ok(method(control).approximate(target)?))
        }
        None => {
            let terms = terms(&options)?;
            run(py, |control| Ok(method(control).ground_state(&terms)?))
        }
    }?;
    reported(py, Loops(fit.value.to_record()), fit.report)
}

/// A MERA's `shape`, `dense` state, reduced `density`, `scores` or `energy`.
#[pyfunction]
pub(crate) fn ask_mera<'py>(
    loops: &Loops,
    what: &str,
    options: Options<'py>,
) -> Result<Object<'py>> {
    let (py, mera) = (options.py(), Mera::from_record(&loops.0)?);
    match what {
        "shape" => Ok(vec![mera.layout().size(); mera.layout().sites()].into_bound_py_any(py)?),
        "dense" => array(py, run(py, |_| Ok(mera.to_dense()?))?),
        "density" => {
            let sites: Vec<usize> = options.or_default("sites")?;
            array(py, run(py, |_| Ok(mera.reduced_density(&sites)?))?)
        }
        "scores" => {
            let features =
                options.object("features")?.ok_or_else(|| invalid("there are no features"))?;
            let features = crate::lent::lent(&features)?;
            let scores = run(py, |_| Ok(mera.scores(&features)?))?;
            array(
                py,
                scores
                    .into_iter()
                    .map(|score| score.value())
                    .collect::<tenrail::Result<Vec<f64>>>()?,
            )
        }
        _ => {
            let terms = terms(&options)?;
            Ok(run(py, |_| Ok(mera.energy(&terms)?))?.into_bound_py_any(py)?)
        }
    }
}

/// The PEPS of these cores, `columns` in a row.
#[pyfunction]
pub(crate) fn new_peps(columns: usize, cores: Vec<Object<'_>>) -> Result<Loops> {
    let first = cores.first().ok_or_else(|| invalid("a network needs at least one core"))?;
    typed!(dtype_of(first)?, T => {
        Ok(Loops(Peps::new(columns, cores.iter().map(tensor::<T>).collect::<Result<_>>()?)?.to_record()))
    })
}

#[pyfunction]
pub(crate) fn random_peps(sizes: [usize; 4], honeycomb: bool, seed: u64) -> Result<Loops> {
    let [rows, columns, size, rank] = sizes;
    let random = if honeycomb { Peps::<f64>::random_honeycomb } else { Peps::random };
    Ok(Loops(random(rows, columns, size, rank, &mut Rng::new(seed))?.to_record()))
}

fn ask_peps_as<'py, T: Element>(
    loops: &Loops,
    what: &str,
    options: &Options<'py>,
) -> Result<Object<'py>> {
    let (py, peps, boundary) =
        (options.py(), Peps::<T>::from_record(&loops.0)?, options.truncation()?);
    let fit: Fit<T> = match what {
        "grid" => return Ok(peps.grid().into_bound_py_any(py)?),
        "dense" => return array(py, run(py, |_| Ok(peps.to_dense()?))?),
        "score" => {
            let features = options.objects("features")?;
            let features = features
                .iter()
                .map(|x| Ok(tensor::<T>(x)?.into_vec()))
                .collect::<Result<Vec<_>>>()?;
            run(py, |_| Ok(peps.score(&features, &boundary)?.try_map(|x| x.value())?))?
        }
        "dot" => {
            let other =
                options.object("other")?.ok_or_else(|| invalid("there is no other PEPS"))?;
            let other = Peps::from_record(&other.cast::<Loops>()?.get().0)?;
            run(py, |_| Ok(peps.dot(&other, &boundary)?.try_map(|x| x.value())?))?
        }
        _ => {
            let terms = terms::<T, usize>(options)?;
            let operators: Vec<_> =
                terms.iter().map(|(site, operator)| (*site, operator.view())).collect();
            run(py, |_| Ok(peps.expectation(&operators, &boundary)?))?
        }
    };
    reported(py, fit.value.cast::<Complex64>(), fit.report)
}

/// A PEPS's `grid`, `dense` tensor, `score`, `dot` product or `expectation`.
#[pyfunction]
pub(crate) fn ask_peps<'py>(
    loops: &Loops,
    what: &str,
    options: Options<'py>,
) -> Result<Object<'py>> {
    typed!(loops.element(), T => ask_peps_as::<T>(loops, what, &options))
}
