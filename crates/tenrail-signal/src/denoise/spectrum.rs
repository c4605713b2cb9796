//! The few eigenpairs of a small Gram matrix that stand above the noise.
//!
//! Reflections make the matrix tridiagonal, Sturm's counts bisect each eigenvalue, and inverse iteration gives its
//! vector (Wilkinson, 1965). Each pair takes a lane of the vector registers. The result is checked, and the full
//! eigenproblem takes over where it fails.

#![allow(clippy::needless_range_loop, reason = "the loops over lanes index several arrays")]

use tenrail_core::linalg::simd::vectorized;
use tenrail_core::{Matrix, Result};
use tenrail_linalg::{eigh, vector};

/// The largest matrix.
const MOST: usize = 64;
const LANES: usize = 16;
/// Halvings of the logarithm of an eigenvalue's range.
const HALVINGS: usize = 38;

type Row = [f64; MOST];
type Lanes = [f64; LANES];
/// Eigenvalues, largest first, and their vectors in rows.
type Pairs = (Vec<f64>, Matrix<f64>);

/// The eigenpairs of a semidefinite matrix whose values exceed `edge`, which is positive.
pub(super) fn pairs_above(gram: &Matrix<f64>, edge: f64) -> Result<Pairs> {
    bisected(gram, edge)?.map_or_else(|| of_all(gram, edge), Ok)
}

fn of_all(gram: &Matrix<f64>, edge: f64) -> Result<Pairs> {
    let all = eigh(gram.view())?;
    let kept: Vec<usize> = (0..gram.rows()).rev().filter(|&k| all.values[k] > edge).collect();
    let vectors = Matrix::from_fn(kept.len(), gram.rows(), |k, i| all.vectors[(i, kept[k])])?;
    Ok((kept.iter().map(|&k| all.values[k]).collect(), vectors))
}

fn bisected(gram: &Matrix<f64>, edge: f64) -> Result<Option<Pairs>> {
    let (n, trace) = (gram.rows(), gram.trace());
    if trace <= edge {
        return Ok(Some((Vec::new(), Matrix::zeros(0, n)?)));
    }
    if n > MOST || !trace.is_normal() {
        return Ok(None);
    }
    let (mut values, mut vectors) = (Vec::new(), Vec::new());
    let sound = vectorized(
        #[inline(always)]
        || {
            let (form, floor) = (Tridiagonal::new(gram, 1.0 / trace), edge / trace);
            let count = form.count_above(&[floor; LANES])[0] as usize;
            for first in (0..count).step_by(LANES) {
                let found = form.values(first, floor);
                let mut columns = form.vectors(first, &found);
                let (residuals, used) =
                    (form.residuals(&found, &columns), LANES.min(count - first));
                if !(0..used).all(|lane| residuals[lane] <= 1e-8 * found[lane] + 1e-14) {
                    return false;
                }
                form.reflect_back(&mut columns);
                for lane in 0..used {
                    values.push(found[lane] * trace);
                    vectors.extend(columns[..n].iter().map(|entry| entry[lane]));
                }
            }
            true
        },
    );
    if !sound {
        return Ok(None);
    }
    // The vectors of equal eigenvalues come from different starts, so they span their space.
    for k in 0..values.len() {
        let (earlier, own) = vectors[..(k + 1) * n].split_at_mut(k * n);
        vector::normalize(own);
        earlier.chunks(n).for_each(|other| vector::axpy(-vector::dot(other, own), other, own));
        if vector::normalize(own) < 1e-3 {
            return Ok(None);
        }
    }
    let vectors = Matrix::from_vec(values.len(), n, vectors)?;
    Ok(Some((values, vectors)))
}

/// A matrix of trace 1, as reflections of a tridiagonal one.
struct Tridiagonal {
    size: usize,
    diagonal: Row,
    /// The entry to the left of each on the diagonal.
    beside: Row,
    /// Row `k` is the `v` of the reflection `I - v vᵀ` of the first `k` coordinates.
    mirrors: [Row; MOST],
}

/// Reflects the symmetric block in these rows from both sides. `v` is zero beyond them, and `WIDTH` covers them.
#[inline(always)]
fn reflect<const WIDTH: usize>(rows: &mut [Row], v: &Row) {
    let mut w = [0.0; WIDTH];
    for (row, &factor) in rows.iter().zip(v) {
        for j in 0..WIDTH {
            w[j] += factor * row[j];
        }
    }
    let half = 0.5 * vector::dot(&w, v);
    for j in 0..WIDTH {
        w[j] -= half * v[j];
    }
    for (row, (&a, &b)) in rows.iter_mut().zip(v.iter().zip(&w)) {
        for j in 0..WIDTH {
            row[j] -= a * w[j] + b * v[j];
        }
    }
}

impl Tridiagonal {
    #[inline(always)]
    fn new(gram: &Matrix<f64>, scale: f64) -> Self {
        let mut form = Self {
            size: gram.rows(),
            diagonal: [0.0; MOST],
            beside: [0.0; MOST],
            mirrors: [[0.0; MOST]; MOST],
        };
        for (row, given) in form.mirrors.iter_mut().zip(gram.row_iter()) {
            row.iter_mut().zip(given).for_each(|(value, given)| *value = scale * given);
        }
        for k in (0..form.size).rev() {
            let (rows, rest) = form.mirrors.split_at_mut(k);
            let v = &mut rest[0];
            form.diagonal[k] = v[k];
            v[k..].fill(0.0);
            let norm = vector::dot(v, v).sqrt();
            if norm < 1e-100 {
                continue;
            }
            form.beside[k] = -norm.copysign(v[k - 1]);
            v[k - 1] -= form.beside[k];
            let factor = 1.0 / (norm * v[k - 1].abs()).sqrt();
            v.iter_mut().for_each(|value| *value *= factor);
            match k {
                ..=16 => reflect::<16>(rows, v),
                17..=32 => reflect::<32>(rows, v),
                33..=48 => reflect::<48>(rows, v),
                _ => reflect::<MOST>(rows, v),
            }
        }
        form
    }

    /// The number of eigenvalues above each shift: that of the positive pivots.
    #[inline(always)]
    fn count_above(&self, shifts: &Lanes) -> Lanes {
        let (mut pivots, mut counts) = ([1.0; LANES], [0.0; LANES]);
        for (own, beside) in self.diagonal[..self.size].iter().zip(&self.beside) {
            let square = beside * beside + 1e-300;
            for lane in 0..LANES {
                pivots[lane] = own - shifts[lane] - square / pivots[lane];
                counts[lane] += if pivots[lane] >= 0.0 { 1.0 } else { 0.0 };
            }
        }
        counts
    }

    /// The eigenvalues after the `first` largest, as far as they exceed `floor`.
    #[inline(always)]
    fn values(&self, first: usize, floor: f64) -> Lanes {
        // Each lies within a factor of `reach` of its estimate.
        let mut reach = (1.001 / floor).sqrt();
        let mut values = [floor * reach; LANES];
        for _ in 0..HALVINGS {
            reach = reach.sqrt();
            let (counts, back) = (self.count_above(&values), 1.0 / reach);
            for lane in 0..LANES {
                values[lane] *= if counts[lane] > (first + lane) as f64 { reach } else { back };
            }
        }
        values
    }

    /// Two steps of inverse iteration for each value. The vectors are not normalized.
    #[inline(always)]
    fn vectors(&self, first: usize, values: &Lanes) -> [Lanes; MOST] {
        let (mut inverses, mut x, mut before) =
            ([[0.0; LANES]; MOST], [[0.0; LANES]; MOST], [0.0; LANES]);
        for i in 0..self.size {
            for lane in 0..LANES {
                let pivot = self.diagonal[i]
                    - values[lane]
                    - self.beside[i] * self.beside[i] * before[lane];
                before[lane] = 1.0 / if pivot == 0.0 { 1e-30 } else { pivot };
                let place = ((first + lane) * MOST + i + 1) as u32;
                x[i][lane] = f64::from(place.wrapping_mul(place).wrapping_mul(0x9E37_79B9) as i32);
            }
            inverses[i] = before;
        }
        for _ in 0..2 {
            let mut carried = [0.0; LANES];
            for i in 0..self.size {
                for lane in 0..LANES {
                    carried[lane] =
                        (x[i][lane] - self.beside[i] * carried[lane]) * inverses[i][lane];
                }
                x[i] = carried;
            }
            for i in (1..self.size).rev() {
                for lane in 0..LANES {
                    carried[lane] =
                        x[i - 1][lane] - self.beside[i] * inverses[i - 1][lane] * carried[lane];
                }
                x[i - 1] = carried;
            }
        }
        x
    }

    /// `|T x - λ x| / |x|`.
    #[inline(always)]
    fn residuals(&self, values: &Lanes, x: &[Lanes; MOST]) -> Lanes {
        let (mut errors, mut norms) = ([0.0; LANES], [0.0; LANES]);
        for i in 0..self.size {
            // Both ends meet the zero that is beside the first row.
            let (before, after) = (i.saturating_sub(1), (i + 1) % self.size);
            for lane in 0..LANES {
                let error = self.beside[i] * x[before][lane]
                    + (self.diagonal[i] - values[lane]) * x[i][lane]
                    + self.beside[after] * x[after][lane];
                errors[lane] += error * error;
                norms[lane] += x[i][lane] * x[i][lane];
            }
        }
        std::array::from_fn(|lane| {
            if norms[lane].is_normal() {
                (errors[lane] / norms[lane]).sqrt()
            } else {
                f64::INFINITY
            }
        })
    }

    #[inline(always)]
    fn reflect_back(&self, x: &mut [Lanes; MOST]) {
        for k in 1..self.size {
            let (v, mut sums) = (&self.mirrors[k][..k], [0.0; LANES]);
            for (entry, factor) in x.iter().zip(v) {
                for lane in 0..LANES {
                    sums[lane] += factor * entry[lane];
                }
            }
            for (entry, factor) in x.iter_mut().zip(v) {
                for lane in 0..LANES {
                    entry[lane] -= factor * sums[lane];
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use tenrail_core::{Rng, Tensor};
    use tenrail_linalg::qr;

    use super::*;

    fn rebuilt((values, vectors): Pairs) -> Result<Tensor<f64>> {
        let mut scaled = vectors.clone();
        scaled.scale_rows(&values);
        Ok(vectors.transpose().matmul(scaled.view())?.into())
    }

    #[test]
    fn bisection_matches_the_full_eigenproblem_at_every_size_and_count() -> Result<()> {
        let spectra: [fn(usize) -> f64; 4] = [
            |k| 50.0 / (k + 1) as f64 + 0.01,
            |k| 1e6 * 0.3f64.powi(k as i32),
            |k| if k < 5 { 3.0 } else { 0.0 },
            |_| 0.9,
        ];
        for n in [1, 2, 16, 17, 33, 49, MOST, MOST + 1] {
            let turned = qr(Matrix::random(n, n, &mut Rng::new(0))?.view())?.q;
            for (spectrum, basis) in spectra
                .iter()
                .flat_map(|s| [(s, turned.clone()), (s, Matrix::identity(n).unwrap())])
            {
                let gram = rebuilt(((0..n).map(spectrum).collect(), basis))?.into_matrix(1)?;
                assert_eq!(bisected(&gram, 1.0)?.is_some(), n <= MOST, "{n}");
                let (fast, plain) = (pairs_above(&gram, 1.0)?, of_all(&gram, 1.0)?);
                assert_eq!(fast.0.len(), plain.0.len());
                let mut difference = rebuilt(fast)?;
                difference.axpy(-1.0, &rebuilt(plain)?)?;
                assert!(difference.norm() < 1e-9 * gram.norm(), "{n}");
            }
        }
        Ok(())
    }
}
