//! The operators of the formats. Operands have one element type.

use pyo3::prelude::*;
use tenrail::formats::{AnyNetwork, BlockTt, Folded, TtMatrix};
use tenrail::{Complex64, Scalar, shape};

use crate::convert::{Element, Object, tensor};
use crate::error::{Result, invalid};
use crate::network::{Network, each, train};
use crate::work::run;

/// Evaluates `body` for whichever of the listed formats the networks are, or else `other`.
macro_rules! formats {
    ($x:ident in $($format:ident)|+ => $body:expr, _ => $other:expr) => {
        match $x {
            $(AnyNetwork::$format($x) => AnyNetwork::from($body),)+
            _ => $other,
        }
    };
    ($x:ident, $y:ident in $($format:ident)|+ => $body:expr, _ => $other:expr) => {
        match ($x, $y) {
            $((AnyNetwork::$format($x), AnyNetwork::$format($y)) => AnyNetwork::from($body),)+
            _ => $other,
        }
    };
}

/// The network with the folding of `like`.
fn refolded<T: Element>(network: AnyNetwork<T>, like: &Folded<T>) -> Result<Network> {
    Ok(Network::of(Folded::new(network, like.folding().cloned())?))
}

/// Entry by entry. Two formats that differ, or trees that do, give a train.
fn entrywise<T: Element>(operation: &str, left: &Folded<T>, right: &Folded<T>) -> Result<Network> {
    shape::check_same("entrywise operation", &left.shape(), &right.shape())?;
    let (x, y) = (left.network(), right.network());
    if matches!(x, AnyNetwork::TtMatrix(_)) != matches!(y, AnyNetwork::TtMatrix(_)) {
        return Err(invalid("a TTMatrix goes entry by entry only with another"));
    } else if left.folding() != right.folding() {
        return Err(invalid(
            "the networks are folded differently: compress one with the other's modes",
        ));
    }
    macro_rules! apply {
        ($x:expr, $y:expr) => {
            match operation {
                "add" => $x.add($y)?,
                "sub" => $x.sub($y)?,
                _ => $x.hadamard($y)?,
            }
        };
    }
    let result = formats!(x, y in Tt | TtMatrix | Cp | Tucker | Ring => apply!(x, y), _ => match (x, y) {
        (AnyNetwork::TtTucker(x), AnyNetwork::TtTucker(y)) if operation == "add" => x.add(y)?.into(),
        (AnyNetwork::TtTucker(x), AnyNetwork::TtTucker(y)) if operation == "sub" => x.add(&y.scale(-T::ONE)?)?.into(),
        (AnyNetwork::Ht(x), AnyNetwork::Ht(y)) if x.tree() == y.tree() => apply!(x, y).into(),
        _ => like_block(apply!(x.tensor().to_tt()?, &y.tensor().to_tt()?), x)?,
    });
    refolded(result, left)
}

/// The train as several vectors, if `like` is.
fn like_block<T: Element>(
    train: tenrail::formats::Tt<T>,
    like: &AnyNetwork<T>,
) -> Result<AnyNetwork<T>> {
    Ok(if let AnyNetwork::BlockTt(_) = like {
        BlockTt::from_train(train)?.into()
    } else {
        train.into()
    })
}

fn combined<T: Element>(operation: &str, left: &Folded<T>, right: &Network) -> Result<Network> {
    let right = right.folded::<T>()?;
    let (x, y) = (left.network(), right.network());
    Ok(Network::of(match (operation, x, y) {
        ("matmul", AnyNetwork::TtMatrix(a), AnyNetwork::TtMatrix(b)) => a.matmul(b)?.into(),
        ("matmul", AnyNetwork::TtMatrix(a), AnyNetwork::BlockTt(_)) => {
            a.apply_block(&BlockTt::from_train(train(right)?)?)?.into()
        }
        ("matmul", AnyNetwork::TtMatrix(a), _) => a.apply(&train(right)?)?.into(),
        ("kron", ..) => {
            formats!(x, y in TtMatrix | Cp | Tucker => x.kron(y)?, _ => train(left)?.kron(&train(right)?)?.into())
        }
        _ => return entrywise(operation, left, right),
    }))
}

/// `add`, `sub`, `mul`, `matmul` or `kron`.
#[pyfunction]
pub(crate) fn combine(
    py: Python<'_>,
    operation: &str,
    left: &Network,
    right: &Network,
) -> Result<Network> {
    run(py, |_| each!(left, x => combined(operation, x, right)))
}

#[pyfunction]
pub(crate) fn dot(py: Python<'_>, left: &Network, right: &Network) -> Result<Complex64> {
    run(py, |_| each!(left, x => Ok(x.scaled_dot(right.folded()?)?.cast::<Complex64>().value()?)))
}

fn scaled<T: Element>(folded: &Folded<T>, factor: Complex64) -> Result<Network> {
    let (x, factor) = (folded.network(), factor.cast::<T>());
    let result = formats!(x in Tt | TtMatrix | Cp | Tucker | Ring | Ht | TtTucker => x.scale(factor)?, _ => like_block(x.tensor().to_tt()?.scale(factor)?, x)?);
    refolded(result, folded)
}

#[pyfunction]
pub(crate) fn scale(py: Python<'_>, network: &Network, factor: Complex64) -> Result<Network> {
    run(py, |_| each!(network, x => scaled(x, factor)))
}

fn transformed<T: Element>(operation: &str, folded: &Folded<T>) -> Result<Network> {
    let x = folded.network();
    match (operation, x) {
        ("transpose", AnyNetwork::TtMatrix(a)) => Ok(Network::of(a.transpose()?)),
        ("diagonal", AnyNetwork::TtMatrix(a)) => Ok(Network::of(a.diagonal()?)),
        ("diagonal", _) => Ok(Network::of(TtMatrix::from_diagonal(&train(folded)?)?)),
        ("block", _) => Ok(Network::of(BlockTt::from_train(train(folded)?)?)),
        ("train", _) => Ok(Network::of(train(folded)?)),
        _ => refolded(
            formats!(x in Tt | TtMatrix | Cp | Tucker | Ring | Ht => x.conj(), _ => like_block(x.tensor().to_tt()?.conj(), x)?),
            folded,
        ),
    }
}

/// `conj`, `transpose`, `diagonal`, `train` for the folded tensor in the array's order, or `block`
/// for that as vectors along its last mode.
#[pyfunction]
pub(crate) fn transform(py: Python<'_>, operation: &str, network: &Network) -> Result<Network> {
    run(py, |_| each!(network, x => transformed(operation, x)))
}

fn part_of<T: Element>(folded: &Folded<T>, mode: usize, by: &Object<'_>) -> Result<Network> {
    let (x, py) = (folded.network(), by.py());
    if let Ok(index) = by.extract::<usize>() {
        return run(py, |_| {
            Ok(Network::of(
                formats!(x in Cp | Tucker => x.select(mode, index)?, _ => x.tensor().to_tt()?.select(mode, index)?.into()),
            ))
        });
    } else if let Ok((from, to)) = by.extract::<(usize, usize)>() {
        return run(py, |_| {
            Ok(Network::of(
                formats!(x in Cp | Tucker => x.slice(mode, from..to)?, _ => x.tensor().to_tt()?.slice(mode, from..to)?.into()),
            ))
        });
    }
    let matrix = tensor::<T>(by)?.into_matrix(1)?;
    run(py, |_| {
        let by = matrix.view();
        Ok(Network::of(
            formats!(x in Cp | Tucker | Ht => x.mode_product(mode, by)?, _ => x.tensor().to_tt()?.mode_product(mode, by)?.into()),
        ))
    })
}

/// One mode of the tensor that is held at an index, within a range, or times a matrix.
#[pyfunction]
pub(crate) fn part(network: &Network, mode: usize, by: Object<'_>) -> Result<Network> {
    each!(network, x => part_of(x, mode, &by))
}
