//! Time-evolving block decimation (Vidal, 2004): the exponential of a sum over neighbouring modes, as a
//! product of one small gate for each bond.
//!
//! The gates act in the order of a sweep, so every cut is made at the centre of an orthogonal train. With
//! ranks `r` and modes of size `n`, a gate costs an SVD of order `n r`.

use std::cell::RefCell;

use tenrail_core::{Budget, Fit, Matrix, Result, Scalar, Tensor, TryVec, ensure, mode_product};
use tenrail_formats::cores::{left_rank, merge, right_rank};
use tenrail_formats::{Network, Tt};
use tenrail_linalg::{matrix_exponential, pow2, svd, vector};

use super::{Integrator, Scheme, Stepped, Stride};

const NAME: &str = "evolution by gates";

impl Integrator {
    /// Integrates `dx/dt = Σ A_k x` by TEBD. `bonds[k]` is `A_k`, which acts on modes `k` and `k + 1`: its
    /// rows and columns run through their pairs of indices, the second fastest.
    ///
    /// The scheme must be `Lie` or `Strang`. Give a tolerance or caps, or else no rank can grow. With
    /// `A = -H`, a long time leads to the ground state of `H`.
    ///
    /// ```
    /// # use tenrail_core::{Matrix, Truncation};
    /// # use tenrail_formats::{Network, Tt};
    /// # use tenrail_solve::dynamics::Integrator;
    /// let mut exchange = Matrix::<f64>::zeros(4, 4)?; // neighbours swap at the rate 1
    /// (exchange[(1, 1)], exchange[(1, 2)], exchange[(2, 1)], exchange[(2, 2)]) = (-1.0, 1.0, 1.0, -1.0);
    /// let integrator = Integrator::new(30.0, 60).truncation(Truncation::rank(4));
    /// let x = integrator.evolve_by_gates(&vec![exchange; 3], &Tt::unit(&[2; 4], &[1, 0, 0, 0])?)?.value;
    /// assert!((x.entry(&[0, 0, 0, 1])? - 0.25).abs() < 1e-6);
    /// # Ok::<(), tenrail_core::Error>(())
    /// ```
    pub fn evolve_by_gates<T: Scalar>(
        &self,
        bonds: &[Matrix<T>],
        start: &Tt<T>,
    ) -> Result<Fit<Tt<T>>> {
        let (sizes, given) = (start.shape(), bonds.len());
        let splits = matches!(self.scheme, Scheme::Lie | Scheme::Strang);
        ensure!(splits, invalid, NAME, "only the splitting schemes have gates");
        ensure!(
            given + 1 == sizes.len(),
            shape,
            NAME,
            "{given} terms do not join {} modes",
            sizes.len()
        );
        for (k, term) in bonds.iter().enumerate() {
            let (found, size) = (term.shape(), sizes[k].saturating_mul(sizes[k + 1]));
            ensure!(
                found == (size, size),
                shape,
                NAME,
                "term {k} is {found:?}, but its modes have {size} states"
            );
            term.view().check_finite(NAME)?;
        }
        let passes: &[bool] = if self.scheme == Scheme::Lie { &[false] } else { &[false, true] };
        // The run that estimates the error has steps of another length.
        let known = RefCell::new((None, Vec::new()));
        self.estimated(start, &|x, stride| {
            let (length, gates) = &mut *known.borrow_mut();
            if *length != Some(stride.length) {
                let time = T::from_f64(stride.length / passes.len() as f64);
                let gate =
                    |term: &Matrix<T>| matrix_exponential(term.map(|value| time * value).view());
                *gates = bonds.iter().map(gate).try_vec()?;
                *length = Some(stride.length);
            }
            step(gates, passes, x, stride)
        })
    }
}

/// A gate is a matrix and its power of two. `passes` tells of each pass whether it goes back.
fn step<T: Scalar>(
    gates: &[(Matrix<T>, i64)],
    passes: &[bool],
    x: &Tt<T>,
    stride: &Stride<'_>,
) -> Result<Stepped<T>> {
    let (mut cores, mut exponent) = x.orthogonalize(0)?.into_parts();
    let mut budget = Budget::new(stride.tolerance.unwrap_or(0.0), passes.len() * gates.len());
    for &is_back in passes {
        for done in 0..gates.len() {
            stride.control.check(NAME)?;
            let k = if is_back { gates.len() - 1 - done } else { done };
            let (left, right) = (left_rank(&cores[k]), right_rank(&cores[k + 1]));
            let (first, second) = (cores[k].shape()[1], cores[k + 1].shape()[1]);
            let pair = merge(&cores[k], &cores[k + 1])?.reshape(&[left, first * second, right])?;
            let before = pair.norm();
            let mut pair = mode_product(&pair, 1, gates[k].0.view())?
                .reshape(&[left * first, second * right])?;
            let survives = pair.norm() >= before * (T::TINY / T::EPSILON);
            ensure!(survives, out_of_range, NAME, "gate {k} underflows: the steps are too long");
            exponent = exponent
                .saturating_add(gates[k].1 + pow2::normalize(pair.as_mut_slice()).unwrap_or(0));
            let mut parts = svd(pair.matrix(1)?)?;
            let mut relative = parts.values.clone();
            vector::normalize(&mut relative);
            let rank = budget.spend(&relative, stride.caps[k], 4.0 * T::EPSILON);
            parts.truncate(rank);
            let (head, tail) = if is_back { parts.weight_left() } else { parts.weight_right() };
            cores[k] = Tensor::from_matrix(head, &[left, first, rank])?;
            cores[k + 1] = Tensor::from_matrix(tail, &[rank, second, right])?;
        }
    }
    Ok((Tt::with_exponent(cores, exponent)?, budget.spent()))
}
