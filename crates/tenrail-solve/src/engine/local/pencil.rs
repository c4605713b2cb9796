//! Projected eigenproblems and singular triplets: dense, or by LOBPCG.

use tenrail_core::{MatRef, Matrix, Result, Rng, Scalar};
use tenrail_linalg::krylov::{Dense, Limits, Lobpcg, Map, System, lobpcg};
use tenrail_linalg::{Cholesky, eigh, eigh_generalized, lq, svd, threads, vector};

use super::{DENSE, Spectrum, is_stuck};
use crate::engine::Projection;

const MAX_ITERATIONS: usize = 40;
/// A guess lacks a unit vector if it holds less than this part of it.
const LACKING: f64 = 0.1;

/// The values of a local solve, and the absolute residual that the guess had.
pub(crate) struct Pairs {
    pub(crate) values: Vec<f64>,
    pub(crate) initial_residual: f64,
}

fn rows_of<T: Scalar>(block: &Matrix<T>) -> Vec<Vec<T>> {
    block.row_iter().map(<[T]>::to_vec).collect()
}

/// Independent rows that span those of `block`.
fn orthonormal<T: Scalar>(block: &Matrix<T>) -> Result<Matrix<T>> {
    Ok(lq(block.view())?.q)
}

/// The lowest pairs of a Hermitian pencil, as many as `block` has rows, into `block`. `wanted` gives
/// the absolute residual to reach, from the size of the values. An iteration also ends at `reduction` times its first.
pub(crate) fn lowest_pairs<T: Scalar>(
    operator: &Projection<'_, T>,
    metric: Option<&Projection<'_, T>>,
    block: &mut Matrix<T>,
    reduction: f64,
    wanted: impl Fn(&[f64]) -> f64,
) -> Result<Pairs> {
    let (count, dimension) = block.shape();
    let apply = |x: &Vec<T>| operator.apply(x);
    let weigh = |x: &Vec<T>| metric.map_or_else(|| Ok(x.clone()), |metric| metric.apply(x));
    let system = || System::new(&Dense, &apply).metric(metric.map(|_| &weigh as Map<'_, _>));
    // All the pairs of a dense matrix are a poor way to a single one.
    let iterates = dimension > if count == 1 { DENSE / 2 } else { DENSE.max(4 * count) };
    let (spectrum, guess) = threads::both(
        operator.is_parallel(),
        || iterates.then(|| Spectrum::new(operator)).transpose(),
        || Lobpcg::new(&system(), rows_of(&orthonormal(block)?), count),
    );
    let guess = guess?;
    let (old_values, initial_residual) = (guess.values().to_vec(), guess.residual());
    let wanted = wanted(&old_values);
    let mut old_vectors = Vec::new();
    if initial_residual <= wanted {
        old_vectors.extend(guess.vectors().flatten());
    }
    if let Some(spectrum) = spectrum? {
        let weights = metric.map(|metric| spectrum.diagonal_of(metric)).transpose()?;
        let (factors, lowest) = spectrum.shifted(weights.as_deref(), Some(old_values[0]), count);
        // The lowest basis vectors bring in states that the guess lacks altogether.
        let mut more = Vec::new();
        for (quotient, k) in lowest {
            let unit = spectrum.vector(k)?;
            let part = |x: &Vec<T>| vector::dot(x, &unit).modulus() / vector::norm(x);
            let held = guess.vectors().map(part).fold(0.0, f64::hypot);
            if quotient < old_values[count - 1] || held < LACKING {
                more.push(unit);
            }
        }
        let inverse = |x: &Vec<T>| spectrum.apply(&factors, x);
        let system = system().preconditioner(Some(&inverse));
        let limits = Limits::new(wanted.max(reduction * initial_residual), MAX_ITERATIONS);
        let found = guess.widen(&system, more)?.run(&system, limits)?;
        let initial = initial_residual.max(found.initial_residual);
        if found.iterations < MAX_ITERATIONS
            || !is_stuck(0.1 * found.residual, initial, wanted, dimension)
        {
            *block = Matrix::from_vec(count, dimension, found.value.vectors.concat())?;
            return Ok(Pairs { values: found.value.values, initial_residual });
        }
    }
    let matrix = operator.to_matrix()?;
    let pairs = match metric {
        Some(metric) => eigh_generalized(matrix.view(), metric.to_matrix()?.view())?,
        None => eigh(matrix.view())?,
    };
    // Within a degenerate level the dense solver picks any vectors, which would stir the frames for ever.
    let fell = pairs.values.iter().zip(&old_values).any(|(new, old)| old - new > wanted);
    if initial_residual <= wanted && !fell {
        *block = Matrix::from_vec(count, dimension, old_vectors)?;
        return Ok(Pairs { values: old_values, initial_residual });
    }
    *block = pairs.vectors.view().col_range(0..count)?.transpose().to_matrix()?;
    Ok(Pairs { values: pairs.values[..count].to_vec(), initial_residual })
}

/// The largest triplets of `operators[0]`, whose adjoint is `operators[1]`, into the rows of `left`
/// and `right`. With `metrics`, the vectors are orthonormal in them, which gives canonical pairs.
pub(crate) fn top_triplets<T: Scalar>(
    operators: [&Projection<'_, T>; 2],
    metrics: Option<[&Projection<'_, T>; 2]>,
    [left, right]: [&mut Matrix<T>; 2],
    wanted: impl Fn(&[f64]) -> f64,
) -> Result<Pairs> {
    let (count, rows, cols) = (left.rows(), left.cols(), right.cols());
    let within = |left: &Matrix<T>, right: &Matrix<T>| {
        triplets_within(operators[0], metrics, [left, right], count)
    };
    let (values, guess) = within(&orthonormal(left)?, &orthonormal(right)?)?;
    // The triplets are the lowest pairs of minus the operator [0 A; A^H 0].
    let apply = |x: &Vec<T>| {
        let mut image = [operators[0].apply(&x[rows..])?, operators[1].apply(&x[..rows])?].concat();
        vector::scale_real(-1.0, &mut image);
        Ok(image)
    };
    let weigh = |x: &Vec<T>| {
        metrics.map_or_else(
            || Ok(x.clone()),
            |[a, b]| Ok([a.apply(&x[..rows])?, b.apply(&x[rows..])?].concat()),
        )
    };
    let system = System::new(&Dense, &apply).metric(metrics.map(|_| &weigh as Map<'_, _>));
    let mut start = rows_of(&Matrix::hstack(&[guess[0].view(), guess[1].view()])?);
    let initial_residual = lobpcg(&system, start.clone(), count, Limits::new(0.0, 0))?.residual;
    let mut spans = None;
    if rows.max(cols) > DENSE.max(4 * count) {
        start.push(Matrix::random(1, rows + cols, &mut Rng::new(rows as u64))?.into_vec());
        let wanted = wanted(&values);
        let found = lobpcg(
            &system,
            start,
            count,
            Limits::new(wanted.max(1e-3 * initial_residual), 2 * MAX_ITERATIONS),
        )?;
        if !is_stuck(0.1 * found.residual, initial_residual, wanted, rows.max(cols)) {
            let both = Matrix::from_vec(count, rows + cols, found.value.vectors.concat())?;
            let part = |range| lq(both.view().col_range(range)?).map(|parts| parts.q);
            spans = Some([part(0..rows)?, part(rows..rows + cols)?]);
        }
    }
    let (values, [new_left, new_right]) = match spans {
        Some([left, right]) => within(&left, &right)?,
        None => {
            let metrics = metrics.map(|[a, b]| Ok([a.to_matrix()?, b.to_matrix()?])).transpose()?;
            dense_triplets(operators[0].to_matrix()?.view(), metrics, count)?
        }
    };
    (*left, *right) = (new_left, new_right);
    Ok(Pairs { values, initial_residual })
}

type Triplets<T> = (Vec<f64>, [Matrix<T>; 2]);

/// The best triplets within the row spaces of two blocks.
fn triplets_within<T: Scalar>(
    operator: &Projection<'_, T>,
    metrics: Option<[&Projection<'_, T>; 2]>,
    [left, right]: [&Matrix<T>; 2],
    count: usize,
) -> Result<Triplets<T>> {
    let between = |bra: &Matrix<T>, operator: &Projection<'_, T>, ket| {
        bra.view().conj().matmul(operator.apply_rows(ket)?.transpose())
    };
    let metrics = metrics
        .map(|[a, b]| Ok([between(left, a, left)?, between(right, b, right)?]))
        .transpose()?;
    let (values, [u, v]) = dense_triplets(between(left, operator, right)?.view(), metrics, count)?;
    Ok((values, [u.matmul(left.view())?, v.matmul(right.view())?]))
}

fn dense_triplets<T: Scalar>(
    matrix: MatRef<'_, T>,
    metrics: Option<[Matrix<T>; 2]>,
    count: usize,
) -> Result<Triplets<T>> {
    let Some([left, right]) = metrics else {
        let mut parts = svd(matrix)?;
        parts.truncate(count);
        return Ok((
            parts.values,
            [parts.u.transpose().to_matrix()?, parts.vh.view().conj().to_matrix()?],
        ));
    };
    let (left, right) = (Cholesky::new(left.view())?, Cholesky::new(right.view())?);
    let whitened = left.solve_lower(right.solve_lower(matrix.adjoint())?.adjoint())?;
    let (values, [u, v]) = dense_triplets(whitened.view(), None, count)?;
    let restore = |factor: Cholesky<T>, rows: Matrix<T>| {
        factor.solve_upper(rows.transpose())?.transpose().to_matrix()
    };
    Ok((values, [restore(left, u)?, restore(right, v)?]))
}
