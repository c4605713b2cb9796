//! Subspace clustering by a self-representation of low rank (Liu, Lin and Yu, 2010), in several views at once
//! (Zhang, Fu, Liu, Liu and Cao, 2015).

use tenrail_core::iterate::Limits;
use tenrail_core::optim::admm::{self, Gaps};
use tenrail_core::optim::prox::{shrink_mode, shrink_slices};
use tenrail_core::{Fit, MatRef, Matrix, Result, Scalar, Tensor, TryVec, ensure, setters};
use tenrail_linalg::{Cholesky, eigh, svd, vector};

use super::sum;

const OPERATION: &str = "subspace clustering";

/// Groups of samples, and what they were read from.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Clusters<T> {
    /// The group of each sample. Groups are numbered as they first appear.
    pub labels: Vec<usize>,
    /// `(views, samples, samples)`: in each view, row `i` combines the unit samples into sample `i`.
    pub coefficients: Tensor<T>,
    /// The norm of what that leaves of each sample. It is large for one that lies in no subspace.
    pub errors: Vec<f64>,
}

/// Groups samples that lie in a union of subspaces, and may be seen in several views.
///
/// Each sample is scaled to a norm of 1 in each view, and written as a combination of all. The tensor of these
/// coefficients minimizes the mean nuclear norm of its unfoldings, plus `weight` times the sum of the samples'
/// errors. Its entries are the similarities for spectral clustering. An iteration is cubic in the samples.
///
/// ```
/// use tenrail_core::MatRef;
/// use tenrail_decomp::SubspaceClustering;
///
/// let on_two_lines = MatRef::new(&[1.0, 1.0, 2.0, 0.0, -3.0, -3.0, -1.0, 0.0], 4, 2)?;
/// assert_eq!(SubspaceClustering::new(2).cluster(&[on_two_lines])?.converged()?.labels, [0, 1, 0, 1]);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct SubspaceClustering {
    count: usize,
    weight: Option<f64>,
    limits: Limits,
}

impl SubspaceClustering {
    /// A search for `count` groups with a weight of 1, to a tolerance of 1e-5, in at most 2,000 iterations.
    pub fn new(count: usize) -> Self {
        Self { count, weight: None, limits: Limits::new(2000, 1e-5) }
    }

    setters! {
        /// Sets the weight of the errors. Noisy samples need a smaller one.
        weight: f64;
    }

    setters! {
        in limits;
        /// Stops once the constraints and the conditions for a minimum hold to this relative error.
        tolerance: f64;
        max_iters;
        control;
    }

    /// Groups the samples. Each view has a row for each, and any number of columns.
    pub fn cluster<T: Scalar>(&self, views: &[MatRef<'_, T>]) -> Result<Fit<Clusters<T>>> {
        super::check(OPERATION, self.weight, &self.limits)?;
        let (count, n) = (self.count, views.first().map_or(0, MatRef::rows));
        ensure!(
            (1..=n).contains(&count),
            invalid,
            OPERATION,
            "{n} samples cannot form {count} groups"
        );
        let mut units = Vec::new();
        for (k, view) in views.iter().enumerate() {
            let found = view.shape();
            ensure!(
                found.0 == n && found.1 > 0,
                shape,
                OPERATION,
                "view {k} is {found:?}, but needs {n} rows and a column"
            );
            view.check_finite(OPERATION)?;
            let mut unit = view.to_matrix()?;
            for row in unit.rows_mut() {
                tenrail_linalg::pow2::normalize(row);
                vector::normalize(row);
            }
            units.push(unit);
        }
        let mut fit = self.represent(&units)?;
        let mut affinity = Matrix::<f64>::zeros(n, n)?;
        for (at, value) in fit.value.coefficients.as_slice().iter().enumerate() {
            let (i, j) = (at / n % n, at % n);
            affinity[(i, j)] += value.modulus();
            affinity[(j, i)] += value.modulus();
        }
        fit.value.labels = spectral_groups(affinity, count)?;
        if fit.value.errors.iter().all(|&error| error > 0.99) {
            fit.report
                .notes
                .push("no sample is a combination of others: the weight may be too small".into());
        }
        Ok(fit)
    }

    /// The first block of unknowns is the coefficients. The second is the errors, and a copy of the
    /// coefficients for each unfolding.
    fn represent<T: Scalar>(&self, views: &[Matrix<T>]) -> Result<Fit<Clusters<T>>> {
        let (n, weight) = (views[0].rows(), self.weight.unwrap_or(1.0));
        // The two unfoldings of a single view are each other's transposes.
        let modes: &[usize] = if views.len() == 1 { &[1] } else { &[0, 1, 2] };
        let factor = |view: &Matrix<T>| {
            let mut gram = view.matmul(view.adjoint())?;
            gram.add_to_diagonal(T::from_f64(modes.len() as f64));
            Cholesky::new(gram.view())
        };
        let factors = views.iter().map(factor).try_vec()?;
        let x = Tensor::from(Matrix::hstack(&views.iter().map(Matrix::view).collect::<Vec<_>>())?);
        let mut z = Tensor::zeros(&[views.len(), n, n])?;
        let (mut errors, mut multiplier) = (Tensor::zeros(x.shape())?, Tensor::zeros(x.shape())?);
        let copy = |_| Ok((Tensor::zeros(z.shape())?, Tensor::zeros(z.shape())?));
        let mut copies = modes.iter().map(copy).try_vec()?;
        let size = (n as f64).sqrt();
        let report = admm::run(&self.limits, T::EPSILON, size, &mut |penalty| {
            let target = sum(&[(1.0, &x), (-1.0, &errors), (1.0 / penalty, &multiplier)])?;
            let pulls = copies.iter().flat_map(|(copy, own)| [(1.0, copy), (-1.0 / penalty, own)]);
            z = sum(&pulls.collect::<Vec<_>>())?;
            let (mut fitted, mut first) = (Vec::new(), 0);
            for ((view, factor), slice) in
                views.iter().zip(&factors).zip(z.as_mut_slice().chunks_mut(n * n))
            {
                let mut right = target
                    .matrix(1)?
                    .col_range(first..first + view.cols())?
                    .matmul(view.adjoint())?;
                vector::axpy(T::ONE, slice, right.as_mut_slice());
                let solved = factor.solve(right.adjoint())?.adjoint().to_matrix()?;
                slice.copy_from_slice(solved.as_slice());
                fitted.push(solved.matmul(view.view())?);
                first += view.cols();
            }
            let fitted =
                Tensor::from(Matrix::hstack(&fitted.iter().map(Matrix::view).collect::<Vec<_>>())?);
            let mut next = sum(&[(1.0, &x), (-1.0, &fitted), (1.0 / penalty, &multiplier)])?;
            shrink_slices(next.as_mut_slice(), n, x.shape()[1], weight / penalty);
            let mut change = sum(&[(1.0, &next), (-1.0, &errors)])?.norm();
            errors = next;
            for (&mode, (copy, own)) in modes.iter().zip(&mut copies) {
                let threshold = 1.0 / (modes.len() as f64 * penalty);
                let next =
                    shrink_mode(&sum(&[(1.0, &z), (1.0 / penalty, own)])?, mode, threshold)?.0;
                change = change.hypot(sum(&[(1.0, &next), (-1.0, copy)])?.norm());
                *copy = next;
            }
            let (mut gaps, left) =
                (Gaps::new(change), sum(&[(1.0, &x), (-1.0, &fitted), (-1.0, &errors)])?);
            gaps.ascend(&mut multiplier, &left, penalty)?;
            for (copy, own) in &mut copies {
                gaps.ascend(own, &sum(&[(1.0, &z), (-1.0, copy)])?, penalty)?;
            }
            Ok(gaps)
        })?;
        let errors = errors.as_slice().chunks(x.shape()[1]).map(vector::norm).collect();
        Ok(Fit::new(Clusters { labels: Vec::new(), coefficients: z, errors }, report))
    }
}

/// Normalized spectral clustering. One sample of each group is picked by pivoting, and the others go by the
/// rotation that brings those nearest to the axes (Damle, Minden and Ying, 2019), so no start is needed.
fn spectral_groups(mut affinity: Matrix<f64>, count: usize) -> Result<Vec<usize>> {
    let n = affinity.rows();
    let degrees: Vec<f64> = affinity.row_iter().map(|row| row.iter().sum()).collect();
    // The floor keeps a sample with no links from forming a group.
    let floor = 0.01 * degrees.iter().sum::<f64>() / n as f64 + f64::MIN_POSITIVE;
    let scales: Vec<f64> = degrees.iter().map(|degree| (degree + floor).sqrt().recip()).collect();
    affinity.scale_rows(&scales);
    affinity.scale_cols(&scales);
    let points = eigh(affinity.view())?.vectors.view().col_range(n - count..n)?.to_matrix()?;
    let largest = |values: &[f64]| {
        (0..values.len()).max_by(|&i, &j| values[i].abs().total_cmp(&values[j].abs())).unwrap_or(0)
    };
    let (mut rest, mut picked) = (points.clone(), Vec::new());
    for _ in 0..count {
        let pivot = largest(&rest.row_iter().map(vector::norm).collect::<Vec<_>>()) * count;
        picked.extend_from_slice(&points.as_slice()[pivot..][..count]);
        let mut unit = rest.as_slice()[pivot..][..count].to_vec();
        vector::normalize(&mut unit);
        rest.rows_mut().for_each(|row| vector::axpy(-vector::dot(&unit, row), &unit, row));
    }
    let parts = svd(MatRef::new(&picked, count, count)?.transpose())?;
    let turned = points.matmul(parts.u.matmul(parts.vh.view())?.view())?;
    let mut seen = Vec::new();
    let label = |row: &[f64]| {
        let axis = largest(row);
        seen.iter().position(|&known| known == axis).unwrap_or_else(|| {
            seen.push(axis);
            seen.len() - 1
        })
    };
    Ok(turned.row_iter().map(label).collect())
}
