//! Sample cumulants, and derivatives of the second generalized characteristic function
//! `log E exp(uᵀx)` (Yeredor, 2000; Comon and Rajih, 2006).
//!
//! A derivative at `u` is the cumulant of the samples weighted by `exp(uᵀx)`. A moment is the sum,
//! over the set partitions of its indices, of products of cumulants. Grouping the partitions by the
//! block that holds the first index gives one recursion for every order (Smith, 1995). Only distinct
//! entries are computed: C(channels + order, order) products a sample.

use rayon::prelude::*;
use tenrail_core::{Complex64, MatRef, Matrix, Result, Scalar, Tensor, ensure};
use tenrail_linalg::{memory, vector};

use crate::checks::{check_data, check_range};
use crate::monomials::Monomials;

const OP: &str = "cumulants";

/// Beyond this order, the recursion's cancellation leaves no digit in double precision.
const MAX_ORDER: usize = 32;

/// Cumulant and derivative tensors of one order. Samples are rows, and channels are columns.
///
/// ```
/// use tenrail_core::MatRef;
///
/// // A fair sign has the fourth cumulant -2.
/// let tensor = tenrail_tensorize::Cumulants::new(4).tensor(MatRef::column(&[1.0, -1.0]))?;
/// assert_eq!(tensor.as_slice(), [-2.0]);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Cumulants {
    order: usize,
    conjugated: usize,
}

impl Cumulants {
    /// Tensors with `order` modes, from 1 to 32.
    pub fn new(order: usize) -> Self {
        Self { order, conjugated: 0 }
    }

    /// Conjugates the channels along the last `modes` modes (none by default). A circular complex
    /// signal's cumulants vanish unless half of the modes are conjugated.
    pub fn conjugated(self, modes: usize) -> Self {
        Self { conjugated: modes, ..self }
    }

    /// The cumulant tensor.
    pub fn tensor<T: Scalar>(&self, samples: MatRef<'_, T>) -> Result<Tensor<T>> {
        self.derivative(samples, &vec![T::ZERO; samples.cols()])
    }

    /// The derivative tensor at one processing point. For complex data with conjugated modes, the
    /// function is `log E exp(uᵀx + conj(uᵀx))`.
    pub fn derivative<T: Scalar>(&self, samples: MatRef<'_, T>, point: &[T]) -> Result<Tensor<T>> {
        let stack = self.stack(samples, MatRef::new(point, 1, point.len())?)?;
        stack.reshape(&vec![samples.cols(); self.order])
    }

    /// The derivative tensors at the points in the rows of `points`, along a last mode.
    pub fn stack<T: Scalar>(
        &self,
        samples: MatRef<'_, T>,
        points: MatRef<'_, T>,
    ) -> Result<Tensor<T>> {
        let Self { order, conjugated } = *self;
        let (channels, given) = (samples.cols(), points.cols());
        ensure!(
            (1..=MAX_ORDER).contains(&order),
            invalid,
            OP,
            "order {order} is not from 1 to {MAX_ORDER}"
        );
        ensure!(
            conjugated <= order,
            invalid,
            OP,
            "{conjugated} of {order} modes cannot be conjugated"
        );
        ensure!(
            given == channels,
            shape,
            OP,
            "a point has {given} entries, for {channels} channels"
        );
        let (samples, points) = (samples.to_matrix()?, points.to_matrix()?);
        check_data(OP, &samples)?;
        check_data(OP, &points)?;
        let mut stack = Tensor::zeros(&[vec![channels; order], vec![points.rows()]].concat())?;

        let conjugated = if T::IS_COMPLEX { conjugated } else { 0 };
        let degrees = [order - conjugated, conjugated];
        let monomials = Monomials::new(OP, channels, &degrees[..1 + usize::from(conjugated > 0)])?;
        for (k, point) in points.row_iter().enumerate() {
            let weights = weights(&samples, point, conjugated > 0)?;
            let mean = samples.transpose().matmul(MatRef::column(&weights))?.into_vec();
            // Past order 1 a shift changes nothing, and central moments cancel less.
            let centre = if order > 1 { mean } else { vec![T::ZERO; channels] };
            let values =
                from_moments(&monomials, &moments(&monomials, &samples, &centre, &weights)?);
            check_range(OP, &values)?;
            let slots = stack.as_mut_slice()[k..].iter_mut().step_by(points.rows());
            slots
                .zip(monomials.expand(&values)?.as_slice())
                .for_each(|(slot, &value)| *slot = value);
        }
        Ok(stack)
    }

    /// [`stack`](Self::stack) less its mean over the points. This removes what is the same at every
    /// point, as is the part of Gaussian noise.
    pub fn centred_stack<T: Scalar>(
        &self,
        samples: MatRef<'_, T>,
        points: MatRef<'_, T>,
    ) -> Result<Tensor<T>> {
        let count = points.rows();
        ensure!(
            count >= 2,
            invalid,
            OP,
            "taking off the mean needs at least 2 points, not {count}"
        );
        let mut stack = self.stack(samples, points)?;
        for fibre in stack.as_mut_slice().chunks_exact_mut(count) {
            let mean = fibre.iter().map(|value| value.scale(1.0 / count as f64)).sum();
            fibre.iter_mut().for_each(|value| *value -= mean);
        }
        Ok(stack)
    }
}

/// `exp(uᵀx)` for each sample, scaled to sum to 1.
fn weights<T: Scalar>(samples: &Matrix<T>, point: &[T], conjugated: bool) -> Result<Vec<T>> {
    let exponents = samples.matmul(MatRef::column(point))?;
    let exponents =
        exponents.map(|z| if conjugated { Complex64::from(2.0 * z.re()) } else { z.cast() });
    let largest = exponents.as_slice().iter().fold(f64::NEG_INFINITY, |most, z| most.max(z.re));
    let weights = exponents.map(|z| (z - largest).exp()).into_vec();
    let total: Complex64 = weights.iter().sum();
    ensure!(
        total.norm() > 1e-8,
        invalid,
        OP,
        "the characteristic function vanishes or overflows at a point"
    );
    Ok(weights.iter().map(|weight| (weight / total).cast()).collect())
}

/// The weighted mean of each monomial of the centred samples and their conjugates.
fn moments<T: Scalar>(
    monomials: &Monomials,
    samples: &Matrix<T>,
    centre: &[T],
    weights: &[T],
) -> Result<Vec<T>> {
    const BLOCK: usize = 64;
    let (channels, inner) = (samples.cols(), monomials.top().start);
    // A fixed number of parts, added in order, gives the same bits on any number of threads.
    let part = weights.len().div_ceil(16).next_multiple_of(BLOCK);
    let parts = samples.as_slice().par_chunks(part * channels).zip(weights.par_chunks(part));
    let sums = parts.map(|(samples, weights)| -> Result<Vec<T>> {
        let mut sums = vec![T::ZERO; monomials.len()];
        let mut products: Vec<T> = memory::zeros(OP, &[inner, BLOCK])?;
        let mut columns = vec![T::ZERO; 2 * channels * BLOCK];
        for (samples, weights) in samples.chunks(BLOCK * channels).zip(weights.chunks(BLOCK)) {
            for (at, &x) in samples.iter().enumerate() {
                let (t, channel) = (at / channels, at % channels);
                columns[channel * BLOCK + t] = x - centre[channel];
                columns[(channels + channel) * BLOCK + t] = (x - centre[channel]).conj();
            }
            products[..BLOCK].fill(T::ZERO);
            products[..weights.len()].copy_from_slice(weights);
            let mut row = [T::ZERO; BLOCK];
            for (m, variables) in monomials.variables.iter().enumerate().skip(1) {
                let parent = &products[monomials.parents[m] * BLOCK..][..BLOCK];
                let column = &columns[variables[variables.len() - 1] * BLOCK..][..BLOCK];
                row.iter_mut().zip(parent.iter().zip(column)).for_each(|(r, (&p, &x))| *r = p * x);
                sums[m] += vector::dot(&[T::ONE; BLOCK], &row);
                if m < inner {
                    products[m * BLOCK..][..BLOCK].copy_from_slice(&row);
                }
            }
        }
        Ok(sums)
    });
    let mut total = vec![T::ZERO; monomials.len()];
    sums.collect::<Result<Vec<_>>>()?
        .iter()
        .for_each(|sums| vector::axpy(T::ONE, sums, &mut total));
    total[0] = T::ONE;
    Ok(total)
}

/// Solves `moment(S) = Σ cumulant(B) moment(S - B)`, over the blocks `B` that hold the first index.
fn from_moments<T: Scalar>(monomials: &Monomials, moments: &[T]) -> Vec<T> {
    let mut cumulants = vec![T::ZERO; monomials.len()];
    for (m, variables) in monomials.variables.iter().enumerate().skip(1) {
        // Each split into a block and the rest, with the number of index sets that give it.
        let mut splits = vec![(monomials.times(0, variables[0]), 0, 1.0)];
        for run in variables[1..].chunk_by(|a, b| a == b) {
            let raise = |start, power| (0..power).fold(start, |m, _| monomials.times(m, run[0]));
            let mut longer = Vec::with_capacity(splits.len() * (run.len() + 1));
            for (block, rest, mut ways) in splits {
                for taken in 0..=run.len() {
                    longer.push((raise(block, taken), raise(rest, run.len() - taken), ways));
                    ways = ways * (run.len() - taken) as f64 / (taken + 1) as f64;
                }
            }
            splits = longer;
        }
        // The block of all indices adds nothing here, as its cumulant is still zero.
        let terms = splits
            .iter()
            .map(|&(block, rest, ways)| (cumulants[block] * moments[rest]).scale(ways));
        cumulants[m] = moments[m] - terms.sum();
    }
    cumulants
}
