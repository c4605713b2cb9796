//! Dimensionality reduction and clustering as eigenproblems (Kokiopoulou, Chen and Saad, 2011).
//!
//! Data has its samples in rows, and a graph is a symmetric matrix of weights between samples.

use tenrail_core::iterate::{Driver, End, Goal, not_negative};
use tenrail_core::{Fit, Result, Scalar, Truncation, ensure, shape};
use tenrail_formats::{BlockTt, Network, Scaled, Tt, TtMatrix, operators};

use crate::engine::operator::{centered, cross, misfit, product, shifted};
use crate::engine::settings::{Sweeps, solver};
use crate::spectral::{Eigenpairs, Eigensolver, SvdSolver, Triplets};

const MAX_RATIO_STEPS: usize = 50;
/// The largest values that the pencils of LDA and of LPP can have.
const LDA_WORST: f64 = 1.0;
const LPP_WORST: f64 = 2.0;
/// The same for NPP, with weights of norm 1.
const NPP_WORST: f64 = 4.0;

/// The classical linear embeddings, each an extreme eigenproblem in train form.
///
/// ```
/// # use tenrail_formats::operators::{self, Boundary};
/// # use tenrail_solve::Embedding;
/// let ring = operators::tridiagonal(&[2; 8], [1.0, 0.0, 1.0], Boundary::Periodic)?;
/// let cut = Embedding::new(1e-8).count(2).ratio_cut(&ring)?.converged()?;
/// let fiedler = 2.0 - 2.0 * (std::f64::consts::TAU / 256.0).cos();
/// assert!((cut.values[1] - fiedler).abs() < 1e-10);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Embedding {
    sweeps: Sweeps,
    count: usize,
    ridge: f64,
}

solver!(Embedding { count: 1, ridge: 0.0 });

type Found<T> = Result<Fit<Eigenpairs<T>>>;

/// `x^H middle x`.
fn sandwich<T: Scalar>(x: &TtMatrix<T>, middle: &TtMatrix<T>) -> Result<TtMatrix<T>> {
    cross(x, &product(middle, x)?)
}

/// The degree matrix of a graph, and its Laplacian.
fn degrees_and_laplacian<T: Scalar>(graph: &TtMatrix<T>) -> Result<(TtMatrix<T>, TtMatrix<T>)> {
    graph.check_square("graph")?;
    let degrees = TtMatrix::from_diagonal(
        &graph.apply(&Tt::ones(graph.col_sizes())?)?.without_redundancy()?,
    )?;
    let laplacian = degrees.sub(graph)?.without_redundancy()?;
    Ok((degrees, laplacian))
}

/// The Gram matrix of what is left of each sample when `weights` rebuild it from its neighbours.
fn reconstruction<T: Scalar>(x: &TtMatrix<T>, weights: &TtMatrix<T>) -> Result<TtMatrix<T>> {
    let rest = x.sub(&product(weights, x)?)?.without_redundancy()?;
    cross(&rest, &rest)
}

/// An extreme ratio of two traces.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct TraceRatio<T> {
    /// The ratio.
    pub value: f64,
    /// The orthonormal vectors that reach it.
    pub vectors: BlockTt<T>,
}

impl Embedding {
    tenrail_core::setters! {
        /// Sets the number of directions. The default is 1.
        count: usize;
        /// Adds this multiple of the identity to a metric, which dependent features need. LDA, LPP and NPP
        /// also add it to the cost, times the largest value that their pencil can have. A direction in which
        /// the data does not vary then comes last, and not first.
        ridge: f64;
    }

    fn extreme<T: Scalar>(
        &self,
        a: &TtMatrix<T>,
        metric: Option<TtMatrix<T>>,
        largest: bool,
    ) -> Found<T> {
        not_negative("ridge", "the weight", self.ridge)?;
        let solver = Eigensolver::from(self.sweeps.clone()).count(self.count).largest(largest);
        match metric {
            Some(metric) => solver.metric(&shifted(&metric, self.ridge)?).solve(a),
            None => solver.solve(a),
        }
    }

    /// The directions of least `cost` for the data `x`. A metric comes with the largest value of its pencil.
    fn projection<T: Scalar>(
        &self,
        x: &TtMatrix<T>,
        cost: &TtMatrix<T>,
        metric: Option<(TtMatrix<T>, f64)>,
    ) -> Found<T> {
        not_negative("ridge", "the weight", self.ridge)?;
        let (metric, worst) = metric.unzip();
        let cost = shifted(cost, worst.unwrap_or(0.0) * self.ridge)?;
        let mut fit = self.extreme(&cost, metric, false)?;
        // A Gram matrix resolves half the digits of the data.
        let unresolved = x.train().scaled_norm()? * Scaled::from(T::EPSILON.sqrt());
        for k in 0..self.count {
            if misfit(x, &fit.value.vectors.vector(k)?.normalized()?, None)?.ratio(unresolved) < 1.0
            {
                fit.report.overrule(End::Failed);
                fit.report.notes.push(format!(
                    "the data does not vary in direction {k}: drop the dependent features, or ask for fewer directions"
                ));
                break;
            }
        }
        Ok(fit)
    }

    /// Principal components: the largest pairs of `X^H X`, for the centred data.
    pub fn pca<T: Scalar>(&self, x: &TtMatrix<T>) -> Found<T> {
        let x = centered(x)?;
        self.extreme(&cross(&x, &x)?, None, true)
    }

    /// Classical multidimensional scaling. A vector times the root of its value is a coordinate.
    pub fn mds<T: Scalar>(&self, squared_distances: &TtMatrix<T>) -> Found<T> {
        self.extreme(
            &centered(&centered(squared_distances)?.adjoint()?)?.scale(T::from_f64(-0.5))?,
            None,
            true,
        )
    }

    /// Locality preserving projection: the smallest pairs of `X^H (D - W) X` against `X^H D X`.
    pub fn lpp<T: Scalar>(&self, x: &TtMatrix<T>, graph: &TtMatrix<T>) -> Found<T> {
        let (degrees, laplacian) = degrees_and_laplacian(graph)?;
        self.projection(x, &sandwich(x, &laplacian)?, Some((sandwich(x, &degrees)?, LPP_WORST)))
    }

    /// [`lpp`](Self::lpp) with orthonormal directions.
    pub fn olpp<T: Scalar>(&self, x: &TtMatrix<T>, graph: &TtMatrix<T>) -> Found<T> {
        self.projection(x, &sandwich(x, &degrees_and_laplacian(graph)?.1)?, None)
    }

    /// Neighbourhood preserving projection: the smallest pairs of `X^H (I - W)^H (I - W) X` against `X^H X`.
    pub fn npp<T: Scalar>(&self, x: &TtMatrix<T>, weights: &TtMatrix<T>) -> Found<T> {
        let (cost, metric, mut worst) = (reconstruction(x, weights)?, cross(x, x)?, NPP_WORST);
        if self.ridge > 0.0 {
            // Larger weights raise the bound by whole powers, so that a rough value decides it.
            let probe = Eigensolver::new(1e-3).max_rank(8).max_iters(4).largest(true);
            let probe = probe.control(self.sweeps.control.silent());
            let top = probe.metric(&shifted(&metric, self.ridge)?).sweep(&cost)?.value.values[0];
            worst = worst.powf(top.max(worst).log(worst).ceil());
        }
        self.projection(x, &cost, Some((metric, worst)))
    }

    /// [`npp`](Self::npp) with orthonormal directions.
    pub fn onpp<T: Scalar>(&self, x: &TtMatrix<T>, weights: &TtMatrix<T>) -> Found<T> {
        self.projection(x, &reconstruction(x, weights)?, None)
    }

    /// Linear discriminants: the smallest pairs of the scatter within classes against the total.
    /// `means` replaces each sample by the mean of its class, as from [`class_means`].
    pub fn lda<T: Scalar>(&self, x: &TtMatrix<T>, means: &TtMatrix<T>) -> Found<T> {
        let x = centered(x)?;
        self.projection(&x, &reconstruction(&x, means)?, Some((cross(&x, &x)?, LDA_WORST)))
    }

    /// Spectral clustering by ratio cut: the smallest pairs of `D - W`. The first is the constant.
    pub fn ratio_cut<T: Scalar>(&self, graph: &TtMatrix<T>) -> Found<T> {
        self.extreme(&degrees_and_laplacian(graph)?.1, None, false)
    }

    /// Spectral clustering by normalized cut: the smallest pairs of `D - W` against `D`.
    pub fn normalized_cut<T: Scalar>(&self, graph: &TtMatrix<T>) -> Found<T> {
        let (degrees, laplacian) = degrees_and_laplacian(graph)?;
        self.extreme(&laplacian, Some(degrees), false)
    }

    /// Partial least squares: the largest triplets of `X^H Y`, for the centred data.
    pub fn pls<T: Scalar>(&self, x: &TtMatrix<T>, y: &TtMatrix<T>) -> Result<Fit<Triplets<T>>> {
        SvdSolver::from(self.sweeps.clone()).count(self.count).solve(&cross(&centered(x)?, y)?)
    }

    /// Orthonormalized PLS: the largest pairs of `X^H Y Y^H X` against `X^H X`, for the centred data.
    pub fn opls<T: Scalar>(&self, x: &TtMatrix<T>, y: &TtMatrix<T>) -> Found<T> {
        let x = centered(x)?;
        let covariance = cross(y, &x)?;
        self.extreme(&cross(&covariance, &covariance)?, Some(cross(&x, &x)?), true)
    }

    /// The least, or the `largest`, `tr(V^H A V) / tr(V^H B V)` over orthonormal `V`, and that `V`.
    ///
    /// Each step takes the extreme pairs of `A - ratio B`, which is Newton's method (Ngo, Bellalij and
    /// Saad, 2012). The error is the larger of the ratio's last change and their residual, which is
    /// relative to the mean of `v^H A v`.
    pub fn trace_ratio<T: Scalar>(
        &self,
        a: &TtMatrix<T>,
        b: &TtMatrix<T>,
        largest: bool,
    ) -> Result<Fit<TraceRatio<T>>> {
        not_negative("ridge", "the weight", self.ridge)?;
        let b = shifted(b, self.ridge)?;
        crate::spectral::eigen::definite(&b, a.col_sizes(), &self.sweeps)?;
        let solver = Eigensolver::from(self.sweeps.inner(1.0)).count(self.count).largest(largest);
        let goal = self.sweeps.tolerance.unwrap_or(0.0).max(1e3 * T::EPSILON);
        let trace = |a: &TtMatrix<T>, v: &BlockTt<T>| {
            Ok(v.train().scaled_dot(a.apply_block(v)?.train())?.cast::<f64>())
        };
        let (mut fit, mut ratio) = (solver.sweep(a)?, 0.0);
        let mut driver =
            Driver::new("iteration", MAX_RATIO_STEPS, Goal::Stationary, &self.sweeps.control);
        let floor =
            a.train().scaled_norm()?.ratio(b.train().scaled_norm()?) * T::EPSILON.powf(0.25);
        loop {
            let vectors = fit.value.vectors;
            let below = trace(&b, &vectors)?;
            let next = trace(a, &vectors)?.ratio(below);
            let change = (next - ratio).abs() / next.abs().max(floor).max(f64::MIN_POSITIVE);
            driver.log(change.max(fit.report.error));
            if change <= goal {
                driver.end(End::Finished);
            }
            if !driver.proceeds() {
                let mut report = driver.report(driver.error());
                if report.converged() {
                    report.stop = fit.report.stop;
                }
                return Ok(Fit::new(TraceRatio { value: next, vectors }, report));
            }
            ratio = next;
            // The values of `A - ratio B` add up to zero. Shifted, they give residuals the scale of `A`.
            let size = ratio.abs().max(floor) / self.count as f64;
            let shift = below * Scaled::from(if largest { size } else { -size });
            let difference = a
                .sub(&b.scale(Scaled::from(ratio).cast::<T>())?)?
                .add(&TtMatrix::identity(a.col_sizes())?.scale(shift.cast::<T>())?)?;
            fit = solver.clone().start(&vectors).sweep(&difference.without_redundancy()?)?;
        }
    }
}

/// The operator that replaces each sample by the mean of its class, for samples folded into `sizes`.
pub fn class_means<T: Scalar>(sizes: &[usize], labels: &[usize]) -> Result<TtMatrix<T>> {
    let (samples, given) = (shape::saturating_len(sizes), labels.len());
    ensure!(
        samples == given && !sizes.is_empty(),
        shape,
        "class means",
        "there are {samples} samples, but {given} labels"
    );
    let mut classes = std::collections::BTreeMap::new();
    for &label in labels {
        let number = classes.len();
        classes.entry(label).or_insert((number, 0.0f64)).1 += 1.0;
    }
    let member =
        |(sample, label)| (sample, classes[label].0, T::from_f64(classes[label].1.sqrt().recip()));
    let mut cols = vec![1; sizes.len()];
    cols[0] = classes.len();
    let members = operators::from_entries(
        sizes,
        &cols,
        &labels.iter().enumerate().map(member).collect::<Vec<_>>(),
        &Truncation::exact(),
    )?;
    product(&members.value, &members.value.adjoint()?)
}
