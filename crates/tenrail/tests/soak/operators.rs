//! Small operators that are hard in some way, and the settings of a solver for them.

use tenrail_core::linalg::qr;
use tenrail_core::{Complex64, Matrix, Report, Result, Rng, Scalar, Truncation};
use tenrail_decomp::TtSvd;
use tenrail_formats::{Network, Scaled, Tt, TtMatrix};
use tenrail_solve::{Step, Sweeps};

use crate::problems::{digits, pick, shape};
use crate::rule::{MEASURED, Outcome};

/// A matrix in the precision of the comparison.
pub(crate) type Exact = Matrix<Complex64>;

/// The most rows of an operator.
const DIMENSION: usize = 36;

pub(crate) fn modes(rng: &mut Rng) -> Vec<usize> {
    shape(rng, DIMENSION)
}

/// Modes for the other side of an operator, of which one in three is square.
pub(crate) fn other_modes(rng: &mut Rng, sizes: &[usize]) -> Vec<usize> {
    let is_square = rng.below(3) == 0;
    sizes.iter().map(|&size| if is_square { size } else { 1 + rng.below(size.max(2)) }).collect()
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Structure {
    General,
    Hermitian,
    Definite,
}

/// An operator of a norm near 1 times `2^exponent`.
pub(crate) struct Operator<T> {
    pub(crate) a: TtMatrix<T>,
    /// Its entries, less that power of two.
    pub(crate) exact: Exact,
    pub(crate) exponent: i64,
    words: String,
}

pub(crate) fn two_to<T: Scalar>(exponent: i64) -> Scaled<T> {
    Scaled::new(T::ONE, exponent)
}

/// A train times `2^exponent`, with its last `cols` modes as columns.
pub(crate) fn expand<T: Scalar>(x: &Tt<T>, cols: usize, exponent: i64) -> Result<Exact> {
    x.cast::<Complex64>()?.scale(two_to(exponent))?.to_dense()?.into_matrix(x.order() - cols)
}

pub(crate) fn times(a: &Exact, b: &Exact) -> Result<Exact> {
    a.matmul(b.view())
}

pub(crate) fn minus(mut a: Exact, b: &Exact) -> Result<Exact> {
    a.axpy(-Complex64::ONE, b).map(|()| a)
}

impl<T: Scalar> Operator<T> {
    pub(crate) fn new(
        rng: &mut Rng,
        rows: &[usize],
        cols: &[usize],
        structure: Structure,
    ) -> Result<Self> {
        let [m, n] = [rows, cols].map(|sizes| sizes.iter().product::<usize>());
        let spectrum = pick(
            rng,
            &["even", "even", "graded", "degenerate", "clustered", "singular", "low rank"],
        );
        let basis = pick(rng, &["random", "random", "unit", "product", "triangular", "train"]);
        // A metric must be clearly definite.
        let depth = if structure == Structure::Definite { 0.4 } else { 1.0 };
        let (small, is_signed) =
            (10f64.powf(-depth * rng.uniform() * digits::<T>()), rng.below(2) == 0);
        let mut value = |k: usize| {
            let size = match spectrum {
                "graded" => small.powf(rng.uniform()),
                "degenerate" => (1 + rng.below(3)) as f64 / 3.0,
                "clustered" => 0.5 + small * rng.uniform(),
                "singular" if k == 1 => 0.0,
                "low rank" if k > 1 => 0.0,
                _ => 0.1 + rng.uniform(),
            };
            match structure {
                Structure::Definite => size.max(small),
                _ if is_signed && rng.below(2) == 0 => -size,
                _ => size,
            }
        };
        let mut values: Vec<f64> = (0..m.min(n)).map(&mut value).collect();
        rng.shuffle(&mut values);
        let mut middle =
            Matrix::from_fn(m, n, |i, j| T::from_f64(if i == j { values[i] } else { 0.0 }))?;
        if basis == "triangular" && structure == Structure::General {
            let weight = pick(rng, &[0.1, 1.0]);
            (1..m.min(n)).for_each(|k| middle[(k - 1, k)] = T::from_f64(weight));
        }
        let mut unitary = |sizes: &[usize]| {
            let factors =
                if basis == "product" { sizes.to_vec() } else { vec![sizes.iter().product()] };
            let factor = |&size: &usize| match basis {
                "unit" | "triangular" => Matrix::identity(size),
                _ => Ok(qr(Matrix::<T>::random(size, size, rng)?.view())?.q),
            };
            let factors = factors.iter().map(factor).collect::<Result<Vec<_>>>()?;
            TtMatrix::rank_one(&factors.iter().map(Matrix::view).collect::<Vec<_>>())?.to_matrix()
        };
        let left = unitary(rows)?;
        let right = if structure == Structure::General { unitary(cols)? } else { left.clone() };
        let dense = left.matmul(middle.view())?.matmul(right.adjoint())?;
        let mut a = TtSvd::new(Truncation::exact()).decompose_matrix(&dense, rows, cols)?.value;
        if basis == "train" && structure != Structure::Definite {
            let sizes: Vec<usize> = rows.iter().zip(cols).map(|(m, n)| m * n).collect();
            a = TtMatrix::from_train(
                Tt::random(&sizes, 1 + rng.below(2), rng)?.normalized()?,
                rows,
                cols,
            )?;
            if structure == Structure::Hermitian {
                a = a.add(&a.adjoint()?)?;
            }
        }
        let reach = pick(rng, &[0.0, 0.0, 0.05, 0.4]) * T::HUGE.log2();
        let exponent = (reach * (2.0 * rng.uniform() - 1.0)) as i64;
        let words = format!(
            "{spectrum} to {small:.0e}, {basis}, {} {rows:?} by {cols:?}, 2^{exponent}",
            T::DTYPE
        );
        Ok(Self { exact: a.cast()?.to_matrix()?, a: a.scale(two_to(exponent))?, exponent, words })
    }
}

/// What is asked of a solver.
pub(crate) struct Request {
    pub(crate) sweeps: Sweeps,
    pub(crate) tolerance: Option<f64>,
    pub(crate) cap: usize,
    words: String,
}

impl Request {
    /// Any cap is at least `least`.
    pub(crate) fn new<T: Scalar>(rng: &mut Rng, least: usize) -> Self {
        let asked = 10f64.powf(-1.0 - rng.uniform() * (digits::<T>() - 2.0));
        let (tolerance, cap) = match rng.below(6) {
            0 => (None, least + rng.below(4)),
            1 | 2 => (Some(asked), least + rng.below(4)),
            _ => (Some(asked), 40),
        };
        let (step, seed) =
            (pick(rng, &[Step::Amen, Step::Amen, Step::Als, Step::Mals]), rng.below(9) as u64);
        let sweeps =
            tolerance.map_or(Sweeps::at_rank(cap), Sweeps::new).max_rank(cap).step(step).seed(seed);
        let words = format!("{tolerance:?} at rank {cap} by {step:?}");
        Self { sweeps: sweeps.max_iters(15), tolerance, cap, words }
    }

    /// The outcome of a run whose true residual is `error`, give or take `noise`. If it converged and breaks a
    /// further promise, which `broken` names, it counts as wrong altogether.
    pub(crate) fn outcome<T>(
        &self,
        operator: &Operator<T>,
        report: Report,
        (error, noise): (f64, f64),
        broken: Option<String>,
    ) -> Outcome {
        let broken = broken.filter(|_| report.converged());
        let error = if broken.is_some() { f64::INFINITY } else { error };
        let problem = format!("{}; {}; {}", operator.words, self.words, broken.unwrap_or_default());
        Outcome { problem, report, error, tolerance: self.tolerance, factor: MEASURED, noise }
    }
}
