//! What a problem tells the engine, and what it is shown at each site.

use tenrail_core::{Error, Matrix, Result, Scalar, TryVec};
use tenrail_formats::{BlockTt, Network, Tt, TtMatrix};
use tenrail_linalg::vector;

use super::deflated::deflated_norms;
use super::expanded::expanded_norms;
use super::{Projection, Summand, residual_norms};

/// From this rank on, residuals are as a rule too small for expanded inner products, and those are not tried.
const SMALL_RESIDUAL_RANK: usize = 96;

/// A problem that can be solved one or two cores at a time.
///
/// It should be scaled so that its solution and its residuals are of moderate size.
pub trait Problem<T: Scalar> {
    /// The terms that are projected onto the active cores.
    fn terms(&self) -> Vec<Term<'_, T>>;

    /// Solves the projected problem. Block `u` holds the local vectors of unknown `u`, in its rows:
    /// the current guess on entry, and the solution on return.
    fn solve(&self, local: &Local<'_, T>, blocks: &mut [Matrix<T>]) -> Result<Solution<T>>;

    /// The true relative residuals of the whole vectors, given the last local solution.
    fn residuals(&self, vectors: &[BlockTt<T>], solution: &Solution<T>) -> Result<Vec<f64>>;

    /// For a problem that seeks extreme values, and takes blocks of any number of vectors: what these
    /// values, the most extreme first, should minimize. The engine then checks its result against an
    /// independent search.
    fn objective(&self, values: &[f64]) -> Option<f64> {
        let _ = values;
        None
    }

    /// Whether the residual goes through [`precondition`](Self::precondition) before it enriches a frame.
    fn preconditions(&self) -> bool {
        false
    }

    /// Improves the rows of a local `residual` as search directions. `local` holds the terms that
    /// couple an unknown with itself, on the space of that residual.
    fn precondition(
        &self,
        local: &Local<'_, T>,
        solution: &Solution<T>,
        residual: &mut Matrix<T>,
    ) -> Result<()> {
        let _ = (local, solution, residual);
        Ok(())
    }
}

#[derive(Clone, Copy)]
pub(super) enum Ket<'a, T> {
    Unknown(usize),
    Fixed(&'a Tt<T>),
}

/// A term `<bra | operator | ket>` whose bra is an unknown, by its number. No operator is the identity.
#[derive(Clone, Copy)]
pub struct Term<'a, T> {
    pub(super) bra: usize,
    pub(super) operator: Option<&'a TtMatrix<T>>,
    pub(super) ket: Ket<'a, T>,
}

impl<'a, T> Term<'a, T> {
    /// A term whose ket is an unknown too.
    pub fn coupling(bra: usize, operator: Option<&'a TtMatrix<T>>, ket: usize) -> Self {
        Self { bra, operator, ket: Ket::Unknown(ket) }
    }

    /// A term whose ket is a known train.
    pub fn source(bra: usize, operator: Option<&'a TtMatrix<T>>, ket: &'a Tt<T>) -> Self {
        Self { bra, operator, ket: Ket::Fixed(ket) }
    }
}

/// The terms of a problem, projected onto the active cores.
pub struct Local<'a, T> {
    pub(super) projections: Vec<Option<Projection<'a, T>>>,
    /// The active cores of each known ket.
    pub(super) kets: Vec<Option<Matrix<T>>>,
    pub(super) modes: Vec<usize>,
    pub(super) tolerance: f64,
    /// The fraction of its first residual at which an iteration may end.
    pub(crate) reduction: f64,
}

impl<'a, T: Scalar> Local<'a, T> {
    /// The projection of a term, by its place in [`Problem::terms`].
    pub fn term(&self, term: usize) -> Result<&Projection<'a, T>> {
        let missing = || Error::invalid("sweep", format!("term {term} has no projection here"));
        self.projections.get(term).and_then(Option::as_ref).ok_or_else(missing)
    }

    /// A source term as a local vector, in one row.
    pub fn source(&self, term: usize) -> Result<Matrix<T>> {
        let missing = || Error::invalid("sweep", format!("term {term} is not a source"));
        self.term(term)?
            .apply_rows(self.kets.get(term).and_then(Option::as_ref).ok_or_else(missing)?)
    }

    /// The active modes, in the order in which local vectors hold them.
    pub fn modes(&self) -> &[usize] {
        &self.modes
    }

    /// The relative residual that is good enough here. It is loose while the whole is far off.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }
}

/// What the engine knows of the vectors whose residuals it asks for.
#[derive(Debug, Clone)]
pub(super) struct Estimates {
    /// The norms of each unknown's vectors.
    pub(super) lengths: Vec<Vec<f64>>,
    /// How large their relative residual may be.
    pub(super) residual: f64,
}

/// What a local solve found, beside the vectors.
#[derive(Debug, Clone)]
pub struct Solution<T> {
    pub(super) coefficients: Vec<Matrix<T>>,
    pub(super) scale: f64,
    pub(super) values: Vec<f64>,
    pub(super) progress: Option<(f64, f64)>,
    pub(super) estimates: Option<Estimates>,
}

impl<T: Scalar> Solution<T> {
    /// The solution whose residual is a sum over the terms: row `k` of the residual of an unknown
    /// takes `coefficients[term][(k, l)]` times that term's product with its ket's vector `l`.
    /// Residuals are relative to `scale`.
    pub fn new(coefficients: Vec<Matrix<T>>, scale: f64) -> Self {
        Self { coefficients, scale, values: Vec::new(), progress: None, estimates: None }
    }

    /// The solution for one vector, with a number for each term, at a scale of 1.
    pub fn linear(coefficients: &[f64]) -> Result<Self> {
        let matrices =
            coefficients.iter().map(|&value| Matrix::from_vec(1, 1, vec![T::from_f64(value)]));
        Ok(Self::new(matrices.try_vec()?, 1.0))
    }

    /// Attaches values, such as eigenvalues, to the vectors.
    pub fn with_values(self, values: Vec<f64>) -> Self {
        Self { values, ..self }
    }

    /// Gives the objective that the sweeps lower, and the relative local residual before this solve.
    /// With them the engine can put off the true residual while that is costly.
    pub fn with_progress(self, objective: f64, residual_before: f64) -> Self {
        Self { progress: Some((objective, residual_before)), ..self }
    }

    /// The coefficients of each term.
    pub fn coefficients(&self) -> &[Matrix<T>] {
        &self.coefficients
    }

    /// What residuals are relative to.
    pub fn scale(&self) -> f64 {
        self.scale
    }

    /// The attached values.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The [`residual_norms`] of `summands` over the scale, and over the norms of `vectors`, which are those
    /// of `unknown`. Where the engine asks for them, it knows a faster way to large ones.
    pub(crate) fn relative_residuals(
        &self,
        summands: &[Summand<'_, T>],
        unknown: usize,
        vectors: &BlockTt<T>,
    ) -> Result<Vec<f64>> {
        let (expanded, lengths) = match &self.estimates {
            Some(Estimates { lengths, residual }) => {
                let length = lengths.iter().map(|own| vector::norm(own)).fold(0.0, f64::max);
                let is_likely = vectors.train().max_rank() < SMALL_RESIDUAL_RANK
                    || summands[1].operator.is_some();
                let mut expanded = expanded_norms(
                    summands,
                    length,
                    if is_likely { residual * self.scale * length } else { 0.0 },
                )?;
                if expanded.is_none() {
                    expanded = deflated_norms(summands)?;
                }
                (expanded, lengths[unknown].iter().map(|&length| length.into()).collect())
            }
            None => (None, vectors.scaled_norms()?),
        };
        let norms = expanded.map_or_else(|| residual_norms(summands), Ok)?.into_iter().zip(lengths);
        Ok(norms.map(|(norm, length)| norm.ratio(length) / self.scale).collect())
    }
}
