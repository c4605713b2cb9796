//! Partial least squares (Wold, 1975), N-way PLS (Bro, 1996) and higher-order PLS (Zhao and others, 2013).
//!
//! Each takes latent variables one by one from the cross-covariance of what is left of the samples
//! and the targets. They differ in the structure of the weights, and in what is then taken off.

use tenrail_core::iterate::at_least_one;
use tenrail_core::model::{Learner, Targets};
use tenrail_core::{
    Control, Fit, MatRef, Report, Result, Stop, Tensor, Truncation, TryVec, ensure, khatri_rao,
    setters,
};
use tenrail_decomp::{Hooi, best_rank_one};
use tenrail_linalg::vector::{self, dot};
use tenrail_linalg::{gemm, least_squares};

use super::PlsModel;
use crate::dense::{
    Mat, as_samples, center, centered, from_columns, leading_vectors, narrowed, row_times,
    times_column,
};
use crate::head::Head;
use crate::options::{each_rank, note_lowered, relative};
use crate::weights::map_modes;

/// A covariance or a latent variable below this fraction of what the data could give is rounding noise.
pub(super) const EXHAUSTED: f64 = 1e-11;

/// Partial least squares on the flattened samples.
///
/// ```
/// use tenrail_core::model::{Learner, Model};
/// use tenrail_core::{Rng, Tensor};
/// use tenrail_learn::Pls;
///
/// let x = Tensor::<f64>::random(&[200, 3, 4], &mut Rng::new(0))?;
/// let y = Tensor::from_fn(&[200], |i| x[[i[0], 0, 1]] - 2.0 * x[[i[0], 2, 1]])?;
/// let model = Pls::new(8).fit(&x, &y)?.value;
/// assert!(model.predict(&x)?.values()?.relative_error(&y)? < 1e-3);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Pls {
    components: usize,
    control: Control,
}

/// Partial least squares whose weights are outer products, of a vector for each mode of a sample.
///
/// ```
/// use tenrail_core::model::{Learner, Model};
/// use tenrail_core::{Rng, Tensor};
/// use tenrail_learn::NwayPls;
///
/// let x = Tensor::<f64>::random(&[200, 3, 4], &mut Rng::new(0))?;
/// let y = Tensor::from_fn(&[200], |i| x[[i[0], 0, 1]] - 2.0 * x[[i[0], 2, 1]])?;
/// let model = NwayPls::new(8).fit(&x, &y)?.value;
/// assert!(model.predict(&x)?.values()?.relative_error(&y)? < 0.05);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct NwayPls {
    components: usize,
    control: Control,
}

/// Partial least squares whose loadings, of the samples and of the targets, are Tucker tensors.
///
/// ```
/// use tenrail_core::model::{Learner, Model};
/// use tenrail_core::{Rng, Tensor};
/// use tenrail_learn::Hopls;
///
/// let x = Tensor::random(&[200, 3, 4], &mut Rng::new(0))?;
/// let y = Tensor::from_fn(&[200, 2, 2], |i| x[[i[0], i[1], 0]] - x[[i[0], 2, i[2] + 1]])?;
/// let model = Hopls::new(12).ranks(&[4]).fit(&x, &y)?.value;
/// assert!(model.predict(&x)?.values()?.relative_error(&y)? < 1e-6);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Hopls {
    components: usize,
    ranks: Vec<usize>,
    target_ranks: Option<Vec<usize>>,
    principal: bool,
    control: Control,
}

/// What is left of the centred data, and the components so far.
struct Deflation {
    x: Mat,
    y: Mat,
    /// The norms of the centred data.
    sizes: (f64, f64),
    rotations: Vec<Vec<f64>>,
    x_loadings: Vec<Vec<f64>>,
    y_loadings: Vec<Vec<f64>>,
    latent: Vec<Vec<f64>>,
}

/// Takes the outer product of two vectors off `a`.
pub(super) fn deflate(a: &mut Mat, left: &[f64], right: &[f64]) -> Result<()> {
    gemm(-1.0, MatRef::column(left), MatRef::column(right).transpose(), 1.0, a.view_mut())
}

impl Deflation {
    /// Takes components by `next` until there are enough, or it finds none.
    fn run(
        operation: &'static str,
        (x, y): (&Tensor<f64>, &Targets),
        (components, control): (usize, &Control),
        next: &dyn Fn(&mut Self, &Head) -> Result<bool>,
    ) -> Result<Fit<PlsModel>> {
        at_least_one(operation, "the number of components", components)?;
        let (head, mut targets) = Head::squared(operation, x, y)?;
        let (bias, (rows, mean)) = (center(&mut targets), centered(x)?);
        let sizes = (rows.norm(), targets.norm());
        let [rotations, x_loadings, y_loadings, latent] = [const { Vec::new() }; 4];
        let mut state =
            Self { x: rows, y: targets, sizes, rotations, x_loadings, y_loadings, latent };
        let mut history = Vec::new();
        // More than this many cannot be independent.
        while history.len() < components.min(state.x.rows().saturating_mul(state.x.cols())) {
            control.check(operation)?;
            if !next(&mut state, &head)? {
                break;
            }
            history.push(relative(state.y.norm(), sizes.1));
            control.progress(operation, history.len(), components, history.last().copied());
        }
        let mut report = Report::new(Stop::Converged, relative(state.y.norm(), sizes.1));
        note_lowered(&mut report, "the components are", &[components], &[history.len()]);
        if history.is_empty() {
            (state.rotations, state.y_loadings) =
                (vec![vec![0.0; mean.len()]], vec![vec![0.0; bias.len()]]);
        }
        let count = state.rotations.len();
        let rotations = Mat::from_vec(count, mean.len(), state.rotations.concat())?;
        let loadings = Mat::from_vec(count, bias.len(), state.y_loadings.concat())?;
        let model = PlsModel {
            sample_shape: x.shape()[1..].to_vec(),
            mean,
            rotations,
            loadings,
            bias,
            head,
        };
        Ok(Fit::new(model.checked()?, report.with_history(history)))
    }

    /// The cross-covariance with `y`, if there is any left.
    fn covariance(&self, y: &Mat) -> Result<Option<Mat>> {
        let cross = self.x.transpose().matmul(y.view())?;
        ensure!(
            cross.norm().is_finite(),
            out_of_range,
            "PLS",
            "the covariance overflows: scale the data"
        );
        Ok((cross.norm() > EXHAUSTED * self.sizes.0 * self.sizes.1).then_some(cross))
    }

    /// Adds the latent variable of these unit weights, scaled to norm 1, unless it vanishes. `loading`
    /// gives what it takes off the samples, from it and its former norm.
    fn add(
        &mut self,
        mut weights: Vec<f64>,
        loading: impl FnOnce(&Mat, &[f64], f64) -> Result<Vec<f64>>,
    ) -> Result<bool> {
        let mut latent = times_column(self.x.view(), &weights)?;
        let norm = vector::normalize(&mut latent);
        if norm <= EXHAUSTED * self.sizes.0 {
            return Ok(false);
        }
        let loading = loading(&self.x, &latent, norm)?;
        deflate(&mut self.x, &latent, &loading)?;
        vector::scale(1.0 / norm, &mut weights);
        let mut rotation = weights.clone();
        for (earlier, loading) in self.rotations.iter().zip(&self.x_loadings) {
            vector::axpy(-dot(loading, &weights), earlier, &mut rotation);
        }
        self.rotations.push(rotation);
        self.x_loadings.push(loading);
        self.latent.push(latent);
        Ok(true)
    }

    /// Regresses the targets on the newest latent variable, with the loading that `restrict` leaves.
    fn explain(&mut self, restrict: impl FnOnce(Vec<f64>) -> Result<Vec<f64>>) -> Result<bool> {
        let latent = &self.latent[self.latent.len() - 1];
        let loading = restrict(row_times(latent, self.y.view())?)?;
        deflate(&mut self.y, latent, &loading)?;
        self.y_loadings.push(loading);
        Ok(true)
    }
}

impl Pls {
    /// A fit of this many latent variables, or as many as the data holds.
    pub fn new(components: usize) -> Self {
        Self { components, control: Control::new() }
    }

    setters! {
        control;
    }
}

impl Learner for Pls {
    type Model = PlsModel;

    fn train(&self, x: &Tensor<f64>, y: &Targets) -> Result<Fit<PlsModel>> {
        Deflation::run("PLS", (x, y), (self.components, &self.control), &|state, _| {
            let Some(cross) = state.covariance(&narrowed(&state.y)?.0)? else { return Ok(false) };
            let weights = leading_vector(&cross)?;
            Ok(state.add(weights, |x, latent, _| row_times(latent, x.view()))?
                && state.explain(Ok)?)
        })
    }
}

/// The first left singular vector, through the smaller Gram matrix.
fn leading_vector(a: &Mat) -> Result<Vec<f64>> {
    if a.rows() <= a.cols() {
        return Ok(leading_vectors(a.view(), 1)?.into_vec());
    }
    let mut left = times_column(a.view(), leading_vectors(a.transpose(), 1)?.as_slice())?;
    vector::normalize(&mut left);
    Ok(left)
}

impl NwayPls {
    /// A fit of this many latent variables, or as many as the data holds.
    pub fn new(components: usize) -> Self {
        Self { components, control: Control::new() }
    }

    setters! {
        control;
    }
}

impl Learner for NwayPls {
    type Model = PlsModel;

    fn train(&self, x: &Tensor<f64>, y: &Targets) -> Result<Fit<PlsModel>> {
        Deflation::run("N-way PLS", (x, y), (self.components, &self.control), &|state, head| {
            let Some(cross) = state.covariance(&state.y)? else { return Ok(false) };
            let cross = Tensor::from_matrix(cross, &[&x.shape()[1..], &[head.outputs()]].concat())?;
            let term = best_rank_one(&cross)?.value.normalized()?;
            let (modes, direction) = term.factors().split_at(x.order() - 1);
            let weights = khatri_rao(&modes.iter().map(Mat::view).collect::<Vec<_>>())?.into_vec();
            if !state
                .add(weights.clone(), |_, _, norm| Ok(weights.iter().map(|w| norm * w).collect()))?
            {
                return Ok(false);
            }
            // These latent variables are not orthogonal, so the targets' one is regressed on all so far.
            let (latent, direction) = (from_columns(&state.latent)?, &direction[0]);
            let shares = least_squares(latent.view(), state.y.matmul(direction.view())?.view())?;
            deflate(&mut state.y, latent.matmul(shares.view())?.as_slice(), direction.as_slice())?;
            state.y_loadings.push(vec![0.0; head.outputs()]);
            for (loading, &share) in state.y_loadings.iter_mut().zip(shares.as_slice()) {
                vector::axpy(share, direction.as_slice(), loading);
            }
            Ok(true)
        })
    }
}

impl Hopls {
    /// A fit of this many latent variables, or as many as the data holds, with loadings of rank 2.
    pub fn new(components: usize) -> Self {
        Self {
            components,
            ranks: vec![2],
            target_ranks: None,
            principal: false,
            control: Control::new(),
        }
    }

    setters! {
        /// Sets the ranks of the samples' loadings: one for all modes, or one for each.
        ranks: &[usize];
        /// Sets those of the targets' loadings. The default is the largest rank of the samples'.
        target_ranks: &[usize];
        /// Takes as latent variable the principal component of the projected samples, as the monograph
        /// does. The default is the direction that covaries most with the projected targets, which is
        /// plain PLS at full ranks.
        principal: bool;
        control;
    }
}

/// A flat tensor times a matrix along each of its modes.
fn map_flat(values: Vec<f64>, maps: &[Mat]) -> Result<Vec<f64>> {
    let sizes: Vec<usize> = [1].into_iter().chain(maps.iter().map(Mat::cols)).collect();
    Ok(map_modes(&Tensor::from_vec(&sizes, values)?, maps, None)?.into_vec())
}

impl Learner for Hopls {
    type Model = PlsModel;

    fn train(&self, x: &Tensor<f64>, y: &Targets) -> Result<Fit<PlsModel>> {
        const OPERATION: &str = "HOPLS";
        let largest = vec![self.ranks.iter().copied().max().unwrap_or(1)];
        Deflation::run(OPERATION, (x, y), (self.components, &self.control), &|state, head| {
            let (inputs, outputs) = (&x.shape()[1..], head.modes());
            let mut ranks = each_rank(OPERATION, &self.ranks, inputs.len())?;
            ranks.extend(each_rank(
                OPERATION,
                self.target_ranks.as_ref().unwrap_or(&largest),
                outputs.len(),
            )?);
            let Some(cross) = state.covariance(&state.y)? else { return Ok(false) };
            let cross = Tensor::from_matrix(cross, &[inputs, outputs].concat())?;
            let tucker =
                Hooi::new(Truncation::ranks(&ranks)).min_improvement(1e-4).decompose(&cross)?;
            let (core, factors) = tucker.value.into_parts();
            let projections =
                factors.iter().map(|factor| factor.transpose().to_matrix()).try_vec()?;
            let [(own, theirs), (onto_own, onto_theirs)] =
                [&factors, &projections].map(|all| all.split_at(inputs.len()));
            let direction = leading_vector(&match self.principal {
                true => map_modes(&as_samples(state.x.clone(), inputs)?, onto_own, None)?
                    .matrix(1)?
                    .transpose()
                    .to_matrix()?,
                false => core.into_matrix(inputs.len())?,
            })?;
            let loading = |x: &Mat, latent: &[f64], _| {
                map_flat(map_flat(row_times(latent, x.view())?, onto_own)?, own)
            };
            Ok(state.add(map_flat(direction, own)?, loading)?
                && state.explain(|loading| map_flat(map_flat(loading, onto_theirs)?, theirs))?)
        })
    }
}
