//! A network of any format and element type: making it, taking it apart, and evaluating it.

use pyo3::prelude::*;
use pyo3::types::PyBytes;
use tenrail::formats::{
    AnyNetwork, BlockTt, Cp, Folded, Folding, Ht, Ring, Tt, TtMatrix, TtTucker, Tucker,
};
use tenrail::{Fit, Matrix, Tensor, io, shape};

use crate::convert::{
    Element, Object, Typed, array, dtype_named, dtype_of, indices, reported, tensor, typed,
};
use crate::error::{Result, invalid};
use crate::work::run;

/// What the package's classes wrap. It never changes, so threads can share it.
#[pyclass(frozen, module = "tenrail._tenrail")]
pub(crate) struct Network(Typed);

/// Evaluates `body` with `x` as the network in its own element type.
macro_rules! each {
    ($network:expr, $x:ident => $body:expr) => {
        match $network.typed() {
            $crate::convert::Typed::F32($x) => $body,
            $crate::convert::Typed::F64($x) => $body,
            $crate::convert::Typed::C32($x) => $body,
            $crate::convert::Typed::C64($x) => $body,
        }
    };
}

pub(crate) use each;

impl Network {
    pub(crate) fn of<T: Element>(network: impl Into<Folded<T>>) -> Self {
        Self(T::wrap(network.into()))
    }

    pub(crate) fn element(&self) -> tenrail::Dtype {
        match self.0 {
            Typed::F32(_) => tenrail::Dtype::F32,
            Typed::F64(_) => tenrail::Dtype::F64,
            Typed::C32(_) => tenrail::Dtype::C32,
            Typed::C64(_) => tenrail::Dtype::C64,
        }
    }

    pub(crate) fn typed(&self) -> &Typed {
        &self.0
    }

    pub(crate) fn folded<T: Element>(&self) -> Result<&Folded<T>> {
        T::unwrap(&self.0).ok_or_else(|| invalid(format!("a network of {} is needed", T::DTYPE)))
    }

    pub(crate) fn operator<T: Element>(&self) -> Result<&TtMatrix<T>> {
        match self.folded()?.network() {
            AnyNetwork::TtMatrix(operator) => Ok(operator),
            other => Err(invalid(format!("a TTMatrix is needed, not a {}", other.format()))),
        }
    }
}

/// A network with its report.
pub(crate) fn fitted<T: Element>(
    py: Python<'_>,
    fit: Fit<impl Into<Folded<T>>>,
) -> Result<Object<'_>> {
    reported(py, Network::of(fit.value), fit.report)
}

/// The network that a Python object is.
pub(crate) fn folded<'a, T: Element>(object: &'a Object<'_>) -> Result<&'a Folded<T>> {
    object.cast::<Network>()?.get().folded()
}

/// The network as a train with its modes in the array's order, and zero on any padding.
pub(crate) fn train<T: Element>(x: &Folded<T>) -> tenrail::Result<Tt<T>> {
    let train = x.to_masked_tt()?.into_owned();
    match x.folding().and_then(Folding::mode_order) {
        Some(order) => {
            Ok(train.permute(&shape::inverse_order(order)?, &tenrail::Truncation::exact())?.value)
        }
        None => Ok(train),
    }
}

fn assemble<T: Element>(kind: &str, arrays: &[Object<'_>], tree: &str) -> Result<Network> {
    let mut arrays = arrays.iter().map(tensor::<T>).collect::<Result<Vec<_>>>()?;
    let matrices = |arrays: Vec<Tensor<T>>| {
        let matrices = arrays.into_iter().enumerate().map(|(k, factor)| match factor.shape() {
            [_, _] => Ok(factor.into_matrix(1)?),
            other => Err(invalid(format!("factor {k} has the shape {other:?}, and is no matrix"))),
        });
        matrices.collect::<Result<Vec<Matrix<T>>>>()
    };
    Ok(match kind {
        "tt" => Network::of(Tt::new(arrays)?),
        "block-tt" => Network::of(BlockTt::new(arrays)?),
        "tt-matrix" => Network::of(TtMatrix::new(arrays)?),
        "ring" => Network::of(Ring::new(arrays)?),
        "ht" => Network::of(Ht::new(tree.parse()?, arrays)?),
        "tt-tucker" => {
            let factors = matrices(arrays.split_off(arrays.len() / 2))?;
            Network::of(TtTucker::new(Tt::new(arrays)?, factors)?)
        }
        "cp" => Network::of(Cp::new(arrays.remove(0).into_vec(), matrices(arrays)?)?),
        _ => Network::of(Tucker::new(arrays.remove(0), matrices(arrays)?)?),
    })
}

fn parts<T: Element>(x: &Folded<T>) -> Result<Vec<Tensor<T>>> {
    let with = |first: Vec<Tensor<T>>, factors: &[Matrix<T>]| {
        first.into_iter().chain(factors.iter().cloned().map(Tensor::from)).collect()
    };
    Ok(match x.network() {
        AnyNetwork::TtMatrix(operator) => operator.to_cores()?,
        AnyNetwork::BlockTt(block) => block.to_cores()?,
        AnyNetwork::Ring(ring) => ring.to_cores()?,
        AnyNetwork::Ht(ht) => ht.to_nodes()?,
        AnyNetwork::Cp(cp) => with(vec![cp.weights().to_vec().into()], cp.factors()),
        AnyNetwork::Tucker(tucker) => with(vec![tucker.core().clone()], tucker.factors()),
        AnyNetwork::TtTucker(x) => with(x.core().to_cores()?, x.factors()),
        AnyNetwork::Tt(train) => train.to_cores()?,
        other => other.tensor().to_tt()?.to_cores()?,
    })
}

fn cast<T: Element, U: Element>(x: &Folded<T>) -> Result<Network> {
    let network: AnyNetwork<U> = match x.network() {
        AnyNetwork::TtMatrix(x) => x.cast()?.into(),
        AnyNetwork::BlockTt(x) => x.cast()?.into(),
        AnyNetwork::Ring(x) => x.cast()?.into(),
        AnyNetwork::Ht(x) => x.cast()?.into(),
        AnyNetwork::Cp(x) => x.cast()?.into(),
        AnyNetwork::Tucker(x) => x.cast()?.into(),
        AnyNetwork::TtTucker(x) => {
            let factors = x.factors().iter().map(|factor| factor.map(T::cast));
            TtTucker::new(x.core().cast()?, factors.collect())?.into()
        }
        other => other.tensor().to_tt()?.cast()?.into(),
    };
    Ok(Network::of(Folded::new(network, x.folding().cloned())?))
}

#[pymethods]
impl Network {
    /// The network of this kind whose arrays, of one element type, are those that `parts` gives.
    #[new]
    fn new(kind: &str, arrays: Vec<Object<'_>>, tree: &str) -> Result<Self> {
        let first = arrays.first().ok_or_else(|| invalid("a network needs at least one core"))?;
        typed!(dtype_of(first)?, T => assemble::<T>(kind, &arrays, tree))
    }

    #[staticmethod]
    fn from_bytes(bytes: &[u8], dtype: &str) -> Result<Self> {
        typed!(dtype_named(dtype)?, T => Ok(Self::of(io::network_from_bytes::<T>(bytes)?)))
    }

    fn to_bytes<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyBytes>> {
        Ok(PyBytes::new(py, &each!(self, x => io::network_to_bytes(x))?))
    }

    #[getter]
    fn kind(&self) -> &'static str {
        each!(self, x => if let AnyNetwork::BlockTt(_) = x.network() { "block-tt" } else { x.network().format() })
    }

    #[getter]
    fn dtype(&self) -> &'static str {
        self.element().name()
    }

    /// The modes of the tensor that is held, or an operator's rows and then its columns.
    #[getter]
    fn modes(&self) -> Vec<usize> {
        each!(self, x => match x.network() {
            AnyNetwork::TtMatrix(operator) => [operator.row_sizes(), operator.col_sizes()].concat(),
            other => other.tensor().shape(),
        })
    }

    /// The array's shape and the order of the modes, if it was folded.
    #[getter]
    fn folding(&self) -> Option<(Vec<usize>, Option<Vec<usize>>)> {
        let folding = each!(self, x => x.folding())?;
        Some((folding.shape().to_vec(), folding.mode_order().map(<[usize]>::to_vec)))
    }

    #[getter]
    fn ranks(&self) -> Vec<usize> {
        each!(self, x => x.network().ranks())
    }

    #[getter]
    fn parameters(&self) -> usize {
        each!(self, x => x.network().parameters())
    }

    #[getter]
    fn tree(&self) -> String {
        each!(self, x => if let AnyNetwork::Ht(ht) = x.network() { ht.tree().to_string() } else { String::new() })
    }

    /// The same network, standing for an array of `shape`, or else for its own tensor.
    fn refold(&self, shape: Option<Vec<usize>>) -> Result<Self> {
        each!(self, x => {
            let folding = shape.map(|shape| Folding::new(&shape, &x.network().tensor().shape()));
            Ok(Self::of(Folded::new(x.network().clone(), folding.transpose()?)?))
        })
    }

    fn astype(&self, dtype: &str) -> Result<Self> {
        each!(self, x => typed!(dtype_named(dtype)?, U => cast::<_, U>(x)))
    }

    fn parts<'py>(&self, py: Python<'py>) -> Result<Vec<Object<'py>>> {
        each!(self, x => parts(x)?.into_iter().map(|part| array(py, part)).collect())
    }

    fn dense<'py>(&self, py: Python<'py>) -> Result<Object<'py>> {
        each!(self, x => array(py, run(py, |_| Ok(x.to_dense()?))?))
    }

    /// The entries of the tensor that is held, at indices in rows.
    fn entries<'py>(&self, at: Object<'py>) -> Result<Object<'py>> {
        let (py, at) = (at.py(), indices(&at)?);
        each!(self, x => array(py, run(py, |_| Ok(x.network().tensor().entries(&at)?))?))
    }

    /// The norm, or its common logarithm.
    fn norm(&self, py: Python<'_>, logarithm: bool) -> Result<f64> {
        let norm = run(py, |_| Ok(each!(self, x => x.scaled_norm())?))?;
        Ok(if logarithm { norm.log10_abs() } else { norm.value()? })
    }

    fn singular_values(&self, py: Python<'_>) -> Result<Vec<Vec<f64>>> {
        run(py, |_| {
            Ok(each!(self, x => match x.network() {
                AnyNetwork::Ht(ht) => ht.singular_values(),
                other => other.tensor().to_tt()?.singular_values(),
            })?)
        })
    }

    /// The index, in the tensor that is held, of the largest entry that a beam search finds.
    fn largest(&self, py: Python<'_>, beam: usize) -> Result<Vec<usize>> {
        run(py, |_| Ok(each!(self, x => x.to_masked_tt()?.largest_entry(beam)?.0)))
    }
}
