//! Correlations, embeddings and sparse fits of small data, against dense factorizations.

use tenrail_core::linalg::{Cholesky, eigh_generalized, svd, vector};
use tenrail_core::optim::prox::soft_threshold;
use tenrail_core::{Complex64, Matrix, Report, Result, Rng, Scalar, Tensor, Truncation};
use tenrail_decomp::TtSvd;
use tenrail_formats::{Network, Tt, TtMatrix};
use tenrail_solve::{
    Cca, Components, Embedding, Lasso, Sparsity, Step, Sweeps, TensorCca, class_means,
};

use crate::Family;
use crate::problems::{digits, pick};
use crate::rule::{ESTIMATED, Outcome};

pub(crate) const FAMILIES: &[Family] = &[
    family!("cca", cca),
    family!("cca-tensor", tensor_cca),
    family!("embedding", embedding),
    family!("sparse-lasso", lasso),
    family!("sparse-components", components),
];

type Dense = Matrix<Complex64>;

const SAMPLES: [usize; 3] = [2, 3, 3];

/// A matrix with a row for each sample, as a train and as the dense matrix of that train.
struct View<T> {
    train: TtMatrix<T>,
    dense: Dense,
}

impl<T: Scalar> View<T> {
    fn new(x: &Matrix<T>, cols: &[usize]) -> Result<Self> {
        let train = TtSvd::new(Truncation::exact()).decompose_matrix(x, &SAMPLES, cols)?.value;
        Ok(Self { dense: train.cast()?.to_matrix()?, train })
    }

    /// Features of unlike spreads, of which now and then two are the same.
    fn random(rng: &mut Rng, scale: f64) -> Result<Self> {
        let cols = pick(rng, &[[2, 2, 2], [1, 3, 2], [2, 1, 2], [3, 3, 3]]);
        let mut x = Matrix::<T>::random(18, cols.iter().product(), rng)?;
        x.scale_cols(
            &(0..x.cols()).map(|_| scale * 0.1f64.powf(rng.uniform())).collect::<Vec<_>>(),
        );
        if rng.below(3) == 0 {
            x.rows_mut().for_each(|row| row[0] = row[1]);
        }
        Self::new(&x, &cols)
    }

    fn centered(&self) -> Result<Dense> {
        Matrix::from_fn(18, 18, |i, j| (f64::from(i == j) - 1.0 / 18.0).into())?
            .matmul(self.dense.view())
    }
}

/// What is asked of a solver, on data of some scale.
struct Request {
    sweeps: Sweeps,
    tolerance: f64,
    scale: f64,
    ridge: f64,
    count: usize,
    cap: usize,
    words: String,
}

impl Request {
    fn new<T: Scalar>(rng: &mut Rng) -> Self {
        let tolerance = 10f64.powf(-2.0 - rng.uniform() * (0.6 * digits::<T>() - 2.0));
        let (step, cap) =
            (pick(rng, &[Step::Amen, Step::Amen, Step::Als, Step::Mals]), pick(rng, &[2, 64, 64]));
        let (scale, count) = (pick(rng, &[1.0, 1.0, 1e-6, 1e6]), 1 + rng.below(2));
        let ridge = scale * scale * 0.01f64.powf(rng.uniform());
        let words = format!(
            "{} {step:?} to {tolerance:.1e} at rank {cap}, {count} of scale {scale:e}, ridge {ridge:.1e}",
            T::DTYPE
        );
        let sweeps = Sweeps::new(tolerance).step(step).max_rank(cap).seed(rng.below(99) as u64);
        Self { sweeps, tolerance, scale, ridge, count, cap, words }
    }

    fn outcome<T: Scalar>(self, report: Report, error: f64, condition: f64) -> Result<Outcome> {
        let (tolerance, noise) = (Some(self.tolerance), 100.0 * T::EPSILON * condition);
        Ok(Outcome { problem: self.words, report, error, tolerance, factor: ESTIMATED, noise })
    }

    /// The outcome of values, which are vouched for only by a run that converged.
    fn of_values<T: Scalar>(self, report: Report, found: &[f64], exact: &[f64]) -> Result<Outcome> {
        let errors: Vec<f64> =
            found.iter().zip(exact).map(|(found, exact)| found - exact).collect();
        let error =
            if report.converged() { vector::max_abs(&errors) / exact[0].max(1.0) } else { 0.0 };
        let condition = 18.0 * self.scale * self.scale / self.ridge;
        self.outcome::<T>(report, error, condition)
    }
}

/// `a^H b + shift I`.
fn cross(a: &Dense, b: &Dense, shift: f64) -> Result<Dense> {
    let mut product = a.adjoint().matmul(b.view())?;
    product.add_to_diagonal(shift.into());
    Ok(product)
}

fn correlations(x: &Dense, y: &Dense, ridge: f64) -> Result<Vec<f64>> {
    let whitened = |x: &Dense| Cholesky::new(cross(x, x, ridge)?.view())?.solve_lower(x.adjoint());
    Ok(svd(whitened(x)?.matmul(whitened(y)?.adjoint())?.view())?.values)
}

fn cca<T: Scalar>(rng: &mut Rng) -> Result<Outcome> {
    let asked = Request::new::<T>(rng);
    let (x, y) = (View::<T>::random(rng, asked.scale)?, View::random(rng, asked.scale)?);
    let fit = Cca::from(asked.sweeps.clone())
        .count(asked.count)
        .ridge(asked.ridge)
        .solve(&x.train, &y.train)?;
    let exact = correlations(&x.centered()?, &y.centered()?, asked.ridge)?;
    asked.of_values::<T>(fit.report, &fit.value.values, &exact)
}

fn tensor_cca<T: Scalar>(rng: &mut Rng) -> Result<Outcome> {
    let asked = Request::new::<T>(rng);
    let (x, y) = (View::<T>::random(rng, asked.scale)?, View::random(rng, asked.scale)?);
    let solver = TensorCca::from(asked.sweeps.clone()).count(asked.count).ridge(asked.ridge);
    let fit = solver.solve_trains(&[&x.train, &y.train])?;
    let exact = correlations(&x.centered()?, &y.centered()?.map(Scalar::conj), asked.ridge)?;
    asked.of_values::<T>(fit.report, &fit.value.values, &exact)
}

fn embedding<T: Scalar>(rng: &mut Rng) -> Result<Outcome> {
    let (mut asked, kind) = (Request::new::<T>(rng), pick(rng, &["lda", "lpp", "npp"]));
    let view = View::<T>::random(rng, asked.scale)?;
    // The means of classes are also a graph in which every degree is 1.
    let means = class_means::<T>(&SAMPLES, &(0..18).map(|_| rng.below(4)).collect::<Vec<_>>())?;
    let method = Embedding::from(asked.sweeps.clone()).count(asked.count).ridge(asked.ridge);
    let (fit, x, worst) = match kind {
        "lda" => (method.lda(&view.train, &means)?, view.centered()?, 1.0),
        "lpp" => (method.lpp(&view.train, &means)?, view.dense, 2.0),
        _ => (method.npp(&view.train, &means)?, view.dense, 4.0),
    };
    let mut rest = x.clone();
    rest.axpy(-Complex64::ONE, &means.cast()?.to_matrix()?.matmul(x.view())?)?;
    let (cost, metric) = (cross(&rest, &rest, worst * asked.ridge)?, cross(&x, &x, asked.ridge)?);
    asked.words += kind;
    asked.of_values::<T>(
        fit.report,
        &fit.value.values,
        &eigh_generalized(cost.view(), metric.view())?.values,
    )
}

fn lasso<T: Scalar>(rng: &mut Rng) -> Result<Outcome> {
    let asked = Request::new::<T>(rng);
    let (a, b) = (View::<T>::random(rng, asked.scale)?, Tt::<T>::random(&SAMPLES, 2, rng)?);
    let column =
        |x: &Tt<T>| x.cast::<Complex64>()?.to_dense().and_then(|x: Tensor<_>| x.into_matrix(3));
    let pull = cross(&a.dense, &column(&b)?, 0.0)?;
    let threshold = 1.2 * vector::max_abs(pull.as_slice()) * 0.02f64.powf(rng.uniform());
    let solver = Lasso::from(asked.sweeps.clone()).max_reweightings(60);
    let fit = solver.solve(&a.train, &b, Sparsity::Weight(2.0 * threshold))?;
    // A proximal step moves a minimum nowhere.
    let (x, stride) = (column(&fit.value)?, svd(a.dense.view())?.values[0].powi(-2));
    let image = cross(&a.dense, &a.dense.matmul(x.view())?, 0.0)?;
    let step = Matrix::from_fn(x.rows(), 1, |i, j| {
        let at = (i, j);
        soft_threshold(x[at] + (pull[at] - image[at]) * stride, threshold * stride) - x[at]
    })?;
    asked.outcome::<T>(fit.report, step.norm() / (stride * pull.norm()), 10.0)
}

/// The factors must be orthonormal, and the values those of the matrix between them.
fn components<T: Scalar>(rng: &mut Rng) -> Result<Outcome> {
    let asked = Request::new::<T>(rng);
    let (x, count) = (View::<T>::random(rng, asked.scale)?, asked.cap.min(asked.count + 1));
    let sparsity = [0.05 + 0.8 * rng.uniform(), pick(rng, &[0.0, 0.3])];
    let solver = Components::from(asked.sweeps.clone()).count(count).sparsity(sparsity);
    let fit = match rng.below(2) {
        0 => solver.decompose(&x.train)?,
        _ => solver.decompose_dense(x.train.to_matrix()?.view())?,
    };
    let (u, v) = (fit.value.left.cast()?.to_matrix()?, fit.value.right.cast()?.to_matrix()?);
    let between = cross(&u, &x.dense.matmul(v.view())?, 0.0)?;
    let off = |k: usize| (between[(k, k)] - fit.value.values[k]).norm() / x.dense.norm();
    let skew = |w| cross(w, w, -1.0).map(|gram| vector::max_abs(gram.as_slice()));
    let error = (0..count).map(off).fold(skew(&u)?.max(skew(&v)?), f64::max);
    asked.outcome::<T>(fit.report, error, 1.0)
}
