//! Operands into trains, and results into the form that the operands had.
//!
//! A dense operand takes the modes of the other one, or else its ascending prime factors. It becomes
//! a train in [`operator_within`] or [`vectors_within`], and nowhere else.

use tenrail::decomp::TtSvd;
use tenrail::formats::{AnyNetwork, BlockTt, Folded, Network, TtMatrix};
use tenrail::iterate::End;
use tenrail::shape::{check_same, factors, prime_factors, saturating_len};
use tenrail::{Fit, Report, Scalar, TensorView, Truncation, ensure};

use crate::data::{Data, no_matrix};
use crate::error::Result;
use crate::options::Options;

/// The side of an operator whose modes another operand sets.
#[derive(Clone, Copy)]
pub(super) enum Side<'a> {
    Rows(Option<&'a [usize]>),
    Columns(&'a [usize]),
}

/// The sizes of the rows' modes, if the operator has its own.
pub(super) fn row_modes(a: &Data) -> Option<Vec<usize>> {
    a.describe().sides.map(|[rows, _]| rows)
}

pub(super) fn matrix_shape(a: &Data) -> Result<[usize; 2]> {
    match a.shape()[..] {
        [rows, columns] if rows > 0 && columns > 0 => Ok([rows, columns]),
        ref shape => Err(no_matrix(shape)),
    }
}

/// The rows and the columns of each core of a dense operator.
fn sides(a: &Data, side: Side<'_>) -> Result<[Vec<usize>; 2]> {
    let [height, width] = matrix_shape(a)?;
    let (name, known, other, modes) = match side {
        Side::Rows(modes) => ("rows", height, width, modes),
        Side::Columns(modes) => ("columns", width, height, Some(modes)),
    };
    let order = prime_factors(height).len().max(prime_factors(width).len());
    let modes = modes.map_or_else(|| factors(known, order), <[usize]>::to_vec);
    let fits = saturating_len(&modes) == known;
    ensure!(
        fits,
        shape,
        "operator",
        "it has {known} {name}, but the other operand modes {modes:?}"
    );
    let rest = if known == other { modes.clone() } else { factors(other, modes.len()) };
    Ok(if let Side::Rows(_) = side { [modes, rest] } else { [rest, modes] })
}

/// The report of an operand that is taken as it is.
fn unchanged<V>(value: V) -> Fit<V> {
    Fit::new(value, Report::truncated(0.0, None, false))
}

/// A TT-matrix, or a matrix as one.
pub(super) fn operator<T: Scalar>(a: &Data, side: Side<'_>) -> Result<TtMatrix<T>> {
    Ok(operator_within(a, side, Truncation::exact())?.value)
}

/// The same, with what a matrix loses on the way.
pub(super) fn operator_within<T: Scalar>(
    a: &Data,
    side: Side<'_>,
    truncation: Truncation,
) -> Result<Fit<TtMatrix<T>>> {
    if row_modes(a).is_some() {
        return Ok(unchanged(a.typed::<T>()?.network()?.operator()?.clone()));
    }
    let ([rows, columns], matrix) = (sides(a, side)?, a.dense::<T>()?);
    Ok(TtSvd::new(truncation).decompose_matrix(matrix.view()?, &rows, &columns)?)
}

/// A network's vectors, or an array as one vector of `modes` or one for each last index.
pub(super) fn vectors<T: Scalar>(x: &Data, modes: &[usize]) -> Result<BlockTt<T>> {
    Ok(vectors_within(x, modes, Truncation::exact())?.value)
}

/// The same, with what an array loses on the way.
pub(super) fn vectors_within<T: Scalar>(
    x: &Data,
    modes: &[usize],
    truncation: Truncation,
) -> Result<Fit<BlockTt<T>>> {
    if x.is_network() {
        require!(row_modes(x).is_none(), Operand, "a TT-matrix was given where a vector is needed");
        return Ok(unchanged(x.typed::<T>()?.network()?.to_vectors()?));
    }
    let (modes, array) = (with_count(&x.shape(), modes)?, x.dense::<T>()?);
    array.view()?.check_finite("vector")?;
    let values = array.view()?.values()?;
    let train = TtSvd::new(truncation).decompose(TensorView::new(&values, &modes)?)?;
    Ok(train.try_map(BlockTt::from_train)?)
}

/// Adds to a report what the operands' trains may add to its error, and judges it again.
pub(super) fn count_loss(report: &mut Report, loss: f64, tolerance: Option<f64>) {
    report.error += loss;
    if tolerance.is_some_and(|tolerance| report.error > tolerance) && report.converged() {
        report.overrule(End::Failed);
        report
            .notes
            .push(format!("rounding the dense operands to trains may add {loss:.1e} to the error"));
    }
}

/// `modes`, and then how many vectors of them an array of this shape is.
fn with_count(shape: &[usize], modes: &[usize]) -> Result<Vec<usize>> {
    let (len, needed) = (saturating_len(shape), saturating_len(modes));
    let count = if len == needed { 1 } else { shape.last().copied().unwrap_or(1) };
    let fits = len == needed.saturating_mul(count);
    ensure!(
        fits,
        shape,
        "vector",
        "its shape is {shape:?}, but the operator needs {needed} entries"
    );
    Ok([modes, &[count]].concat())
}

/// The vectors to start from, if there are any.
pub(super) fn start<T: Scalar>(options: &Options, modes: &[usize]) -> Result<Option<BlockTt<T>>> {
    options.start.as_ref().map(|start| vectors(start, modes)).transpose()
}

/// The vectors, or a lone one as a plain train if it is to be squeezed.
fn squeezed<T: Scalar>(x: BlockTt<T>, squeeze: bool) -> Result<AnyNetwork<T>> {
    Ok(if squeeze && x.count() == 1 { x.vector(0)?.into() } else { x.into() })
}

/// Vectors of the operator `a`, which stand for plain columns if that is a matrix.
pub(super) fn columns<T: Scalar>(x: BlockTt<T>, a: &Data, squeeze: bool) -> Result<Data> {
    let count = Some(x.count()).filter(|&count| count > 1 || !squeeze);
    let shape: Vec<usize> = [saturating_len(&x.shape())].into_iter().chain(count).collect();
    let shape = row_modes(a).is_none().then_some(&shape[..]);
    Ok(Data::from_network(Folded::standing_for(squeezed(x, squeeze)?, shape)?))
}

/// An operator, and vectors of its rows' modes.
pub(super) struct System<T> {
    pub(super) a: TtMatrix<T>,
    pub(super) b: BlockTt<T>,
    pub(super) given: [Data; 2],
    /// The relative errors of the two trains.
    pub(super) losses: [f64; 2],
}

fn is_padded(x: &Data) -> bool {
    x.describe().folding.is_some_and(|folding| folding.is_padded())
}

impl<T: Scalar> System<T> {
    pub(super) fn new(a: &Data, b: &Data) -> Result<Self> {
        Self::within(a, b, Truncation::exact())
    }

    /// The system whose dense operator is truncated so.
    pub(super) fn within(a: &Data, b: &Data, truncation: Truncation) -> Result<Self> {
        // A matrix has no rows for padding.
        let b = if is_padded(b) && row_modes(a).is_none() { b.expanded()? } else { b.clone() };
        let own = b.is_network().then(|| vectors::<T>(&b, &[])).transpose()?;
        let modes = own.as_ref().map(BlockTt::shape);
        let train = operator_within(a, Side::Rows(modes.as_deref()), truncation)?;
        let block = match own {
            Some(own) => unchanged(own),
            None => vectors_within(&b, train.value.row_sizes(), Truncation::exact())?,
        };
        check_same("solve", train.value.row_sizes(), &block.value.shape())?;
        let losses = [train.report.error, block.report.error];
        Ok(Self { a: train.value, b: block.value, given: [a.clone(), b], losses })
    }

    pub(super) fn is_square(&self) -> bool {
        self.a.row_sizes() == self.a.col_sizes()
    }

    /// The solution in the form of `b`. With `flat`, that of an unfolded `b` is in plain columns.
    pub(super) fn solution(&self, x: BlockTt<T>, flat: bool, squeeze: bool) -> Result<Data> {
        let [a, b] = &self.given;
        let (shape, is_block) = (b.shape(), x.count() > 1 || b.describe().vectors.is_some());
        let modes = if is_block { self.b.train().shape() } else { self.b.shape() };
        let squeeze = squeeze || !is_block;
        if !self.is_square() || (flat && shape == modes) {
            return columns(x, a, squeeze);
        }
        let shape = (!is_padded(b)).then_some(&shape[..]);
        Ok(Data::from_network(Folded::standing_for(squeezed(x, squeeze)?, shape)?))
    }
}
