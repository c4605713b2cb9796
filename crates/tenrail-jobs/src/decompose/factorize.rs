//! Factorizations with a structure or a penalty, and the diagnostics of CP.

use std::iter::zip;

use tenrail::decomp::{
    self, BlockTerms, Constraint, CoupledCp, CoupledTensor, FactorMatch, SparseNmf, SparsePca,
    SymmetricCp,
};
use tenrail::formats::{AnyNetwork, Cp, Folded};
use tenrail::{Fit, Scalar, ensure};

use crate::data::{Data, Held, common_dtype, erased};
use crate::error::{Error, Result};
use crate::options::{Options, Outcome, set};

request! {
    /// Factorizes with a structure or a penalty. A pair is for the left factor and the right one.
    pub struct Factorize takes ["max_iters"] {
        /// The number of terms.
        components: usize,
        /// For [`symmetric`](Self::symmetric), the modes in which the factor is conjugated.
        conjugated: Vec<usize>,
        /// For [`blocks`](Self::blocks), the ranks of each term.
        ranks: Vec<Vec<usize>>,
        /// For [`coupled`](Self::coupled), a number for each array's modes. Like ones share a factor.
        labels: Vec<Vec<usize>>,
        /// For [`nmf`](Self::nmf), the weights of the sums of the factors' entries.
        l1: [Option<f64>; 2],
        /// For [`pca`](Self::pca), the most entries of a column.
        nonzeros: [Option<usize>; 2],
        /// Or else the largest sum of their magnitudes.
        max_l1: [Option<f64>; 2],
        /// The weight, in that sum, of the differences of neighbours.
        smoothness: [Option<f64>; 2],
    }
}

/// The outcome of a method that takes one dense array, whose value `erase` makes data of.
macro_rules! decomposed {
    ($method:expr, $x:expr, $options:expr, $erase:expr) => {{
        let method = iterating!($method, $options);
        let fit = with_dtype!($x.dtype(), T => $erase(method.decompose($x.dense::<T>()?.view()?)?));
        Ok(Outcome::new(fit, $options))
    }};
}

fn all<T: Scalar, N: Into<Folded<T>>>(fit: Fit<Vec<N>>) -> Fit<Vec<Data>> {
    fit.map(|networks| networks.into_iter().map(Data::from_network).collect())
}

fn cp<T: Scalar>(x: &Held<T>) -> Result<&Cp<T>> {
    match x.network()?.network() {
        AnyNetwork::Cp(cp) => Ok(cp),
        other => Err(Error::Value(format!("a CP is needed, not a {}", other.format()))),
    }
}

impl Factorize {
    /// CP with one factor for all modes.
    pub fn symmetric(&self, x: &Data, options: &Options) -> Result<Outcome<Data>> {
        let method = SymmetricCp::new(self.components).conjugated(&self.conjugated);
        decomposed!(set(method, options.tol, SymmetricCp::tolerance), x, options, erased)
    }

    /// Tucker tensors whose sum is near `x`.
    pub fn blocks(&self, x: &Data, options: &Options) -> Result<Outcome<Vec<Data>>> {
        let method = set(BlockTerms::new(&self.ranks), options.tol, BlockTerms::tolerance);
        decomposed!(method, x, options, all)
    }

    /// Nonnegative sparse factors of a real matrix, as CP.
    pub fn nmf(&self, x: &Data, options: &Options) -> Result<Outcome<Data>> {
        let [left, right] = self.l1.map(Option::unwrap_or_default);
        decomposed!(SparseNmf::new(self.components).penalties(left, right), x, options, erased)
    }

    /// Sparse components of a matrix with samples in its rows, as CP.
    pub fn pca(&self, x: &Data, options: &Options) -> Result<Outcome<Data>> {
        let method = SparsePca::new(self.components).scores(self.constraint(0)?);
        decomposed!(method.loadings(self.constraint(1)?), x, options, erased)
    }

    fn constraint(&self, side: usize) -> Result<Constraint> {
        let (nonzeros, bound) = (self.nonzeros[side], self.max_l1[side]);
        let is_one = bound.map_or(self.smoothness[side].is_none(), |_| nonzeros.is_none());
        require!(
            is_one,
            Value,
            "a factor takes `nonzeros`, or `max_l1` with or without `smoothness`"
        );
        Ok(match (bound, self.smoothness[side]) {
            (Some(bound), Some(smoothness)) => Constraint::Fused { bound, smoothness },
            (Some(bound), None) => Constraint::L1(bound),
            (None, _) => nonzeros.map_or(Constraint::None, Constraint::L0),
        })
    }

    /// CP of several arrays at once.
    pub fn coupled(&self, arrays: &[Data], options: &Options) -> Result<Outcome<Vec<Data>>> {
        let (labels, count, lists) = (&self.labels, arrays.len(), self.labels.len());
        ensure!(count == lists, shape, "coupled CP", "{count} arrays have labels for {lists}");
        let method = set(CoupledCp::new(self.components), options.tol, CoupledCp::tolerance);
        let method = iterating!(method, options);
        let fit = with_dtype!(common_dtype(arrays), T => {
            let arrays = arrays.iter().map(Data::dense::<T>).collect::<Result<Vec<_>>>()?;
            let each = zip(&arrays, labels).map(|(x, of)| Ok(CoupledTensor::new(x.view()?, of)));
            all(method.decompose(&each.collect::<Result<Vec<_>>>()?)?)
        });
        Ok(Outcome::new(fit, options))
    }
}

impl Data {
    /// [`decomp::factor_match`] of this CP model, the reference, and another.
    pub fn factor_match(&self, estimate: &Self) -> Result<FactorMatch> {
        with_dtype!(common_dtype([self, estimate]), T => {
            Ok(decomp::factor_match(cp(&*self.typed::<T>()?)?, cp(&*estimate.typed::<T>()?)?)?)
        })
    }

    /// [`decomp::core_consistency`] of this array and a CP model.
    pub fn core_consistency(&self, model: &Self) -> Result<f64> {
        with_dtype!(common_dtype([self, model]), T => {
            Ok(decomp::core_consistency(self.dense::<T>()?.view()?, cp(&*model.typed::<T>()?)?)?)
        })
    }
}
