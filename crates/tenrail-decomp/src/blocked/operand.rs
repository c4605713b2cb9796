//! The array of a sweep: in memory, or spread until it has shrunk enough to be.

use std::ops::Range;

use tenrail_core::{Matrix, Result, Scalar, Tensor, TensorView, blocks, shape};

use super::store::{Norm, Piece, Spread, Store};
use super::work::Work;
use crate::svd::{self, Array, Cut, Passes, Reducer};

#[derive(Clone)]
pub(crate) enum Operand<'a, T: Clone> {
    Whole(Array<'a, T>),
    Spread(Spread<'a, T>),
}

impl<'a, T: Scalar> From<&TensorView<'a, T>> for Operand<'a, T> {
    fn from(x: &TensorView<'a, T>) -> Self {
        Self::Whole(Array::borrowed(x))
    }
}

impl<'a, T: Scalar> Operand<'a, T> {
    pub(crate) fn shape(&self) -> &[usize] {
        match self {
            Self::Whole(array) => array.shape(),
            Self::Spread(spread) => &spread.shape,
        }
    }

    /// The modes as they lie in storage, slowest first.
    pub(crate) fn memory_order(&self) -> Vec<usize> {
        match self {
            Self::Whole(array) => array.row_modes(0..0),
            Self::Spread(spread) => spread.order.clone(),
        }
    }

    /// Whether the processes divide the array along this mode.
    pub(crate) fn is_split_along(&self, mode: usize) -> bool {
        matches!(self, Self::Spread(spread) if spread.split.contains(&mode))
    }

    /// Whether the budget allows a square matrix of this order.
    pub(crate) fn factorizes(&self, order: usize) -> bool {
        !matches!(self, Self::Spread(spread) if Work::<T>::square_bytes(order) > spread.work.memory as f64)
    }

    /// The cut that [`Reducer::sketched`] makes of an array in memory, and the array in its coordinates.
    pub(crate) fn sketched(
        &self,
        reducer: &Reducer<'_>,
        columns: Range<usize>,
        spent: f64,
        plan: impl FnOnce(Matrix<T>) -> Result<Cut<T>>,
    ) -> Result<Option<(Cut<T>, Self)>> {
        let Self::Whole(array) = self else { return Ok(None) };
        let found = reducer.sketched(&array.unfold(columns.clone())?, spent, plan)?;
        Ok(found.map(|(cut, coordinates)| (cut, Self::Whole(array.replace(columns, coordinates)))))
    }

    /// The array, if it is in memory.
    pub(crate) fn whole(&self) -> Option<&Array<'a, T>> {
        match self {
            Self::Whole(array) => Some(array),
            Self::Spread(_) => None,
        }
    }

    /// The same array with a mode of size 1 in front.
    pub(crate) fn with_leading_mode(self) -> Self {
        let mut spread = match self {
            Self::Whole(array) => return Self::Whole(array.with_leading_mode()),
            Self::Spread(spread) => spread,
        };
        for Piece { block, store } in &mut spread.pieces {
            block.insert(0, 0..1);
            if let Store::Held(array) = store {
                *array = array.clone().with_leading_mode();
            }
        }
        spread.shape.insert(0, 1);
        spread.split.iter_mut().chain(&mut spread.order).for_each(|mode| *mode += 1);
        spread.order.insert(0, 0);
        Self::Spread(spread)
    }

    /// The matrix with these modes as columns, and the others as rows.
    pub(crate) fn unfold(&self, columns: Range<usize>) -> Result<Box<dyn Passes<T> + '_>> {
        Ok(match self {
            Self::Whole(array) => Box::new(array.unfold(columns)?),
            Self::Spread(spread) => Box::new(spread.sides(columns)),
        })
    }

    /// The array with `columns` contracted with the rows of `basis`, in memory if it fits.
    pub(crate) fn contract(&self, columns: Range<usize>, basis: &Matrix<T>) -> Result<Self> {
        match self.contract_later(columns, basis)? {
            Self::Spread(spread) if spread.work.team.is_some() => {
                let limit = spread.work.held();
                spread.settled(limit).map(Self::Spread)
            }
            Self::Spread(spread) if shape::saturating_len(&spread.shape) <= spread.work.held() => {
                spread.gather().map(Self::Whole)
            }
            other => Ok(other),
        }
    }

    /// The same, but a spread array leaves the work to its next pass if it can.
    pub(crate) fn contract_later(&self, columns: Range<usize>, basis: &Matrix<T>) -> Result<Self> {
        match self {
            Self::Whole(array) => array.contract(columns, basis).map(Self::Whole),
            Self::Spread(spread) if spread.split.iter().any(|mode| columns.contains(mode)) => {
                let (shape, order) = spread.replaced(&columns, basis.cols());
                let values = spread.sides(columns).multiply(basis.view())?.into_vec();
                Ok(Self::Whole(Array::stored(values, shape, &order)))
            }
            Self::Spread(spread) => spread.projected(columns, basis.view()).map(Self::Spread),
        }
    }

    pub(crate) fn to_tensor(&self) -> Result<Tensor<T>> {
        match self {
            Self::Whole(array) => array.view()?.to_tensor(),
            Self::Spread(spread) => spread.gather()?.view()?.to_tensor(),
        }
    }

    /// The root of the sum of the squares of `norm` over all blocks. It depends on `inputs` alone.
    pub(crate) fn norm_of(&self, inputs: &[&[T]], norm: &Norm<'_, T>) -> Result<f64> {
        match self {
            Self::Whole(array) => norm(array.view()?, &blocks::whole(array.shape())),
            Self::Spread(spread) => spread.norm_of(inputs, norm),
        }
    }

    pub(crate) fn norm(&self) -> Result<f64> {
        self.norm_of(&[], &|view, _| svd::norm(&view))
    }
}
