//! The tensor train (Oseledets, 2011). With `d` modes of size `n` and ranks `r`, it stores
//! `d n r²` numbers, and most operations cost `d n r³`.

mod algebra;
mod block;
mod entries;
#[doc(hidden)]
pub mod environment;
mod evaluate;
mod expect;
mod gram;
mod matrix;
mod modes;
mod network;
mod norm;
mod redundancy;
mod reshape;
mod round;
mod search;

pub use block::BlockTt;
pub use matrix::TtMatrix;
pub use network::Network;
pub(crate) use network::check_batch;
use tenrail_core::{Error, Result, Rng, Scalar, Tensor, TryVec, ensure, shape};
use tenrail_linalg::{memory, pow2, vector};

use crate::cores::{full_ranks, left_rank, right_rank};
use crate::scaled::{normalize, restore};

/// A tensor train: `2^exponent` times a chain of cores, each `(left rank, size, right rank)`.
///
/// The exponent lets a train hold norms such as 1e500. [`to_cores`](Self::to_cores) gives cores that
/// include it, and [`cores`](Self::cores) those that are stored.
///
/// ```
/// # use tenrail_formats::{Network, Tt};
/// let x = Tt::rank_one(&[vec![1.0, 2.0], vec![3.0, 4.0, 5.0]])?;
/// assert_eq!(x.entry(&[1, 2])?, 10.0);
/// assert_eq!(x.hadamard(&x)?.sum()?, 250.0);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Tt<T> {
    cores: Vec<Tensor<T>>,
    exponent: i64,
}

/// Exponents stay far enough inside `i64` that sums of them cannot overflow.
const MAX_EXPONENT: u64 = 1 << 48;

/// The largest power of two in a stored core. Products of several such values are still in range.
fn moderate<T: Scalar>() -> i64 {
    pow2::exponent(T::HUGE) / 8
}

/// Fails unless all the cores fit in memory together. A rank that is not listed is 1.
fn ensure_fits<T>(sizes: &[usize], ranks: &[usize]) -> Result<()> {
    let rank = |bond: usize| ranks.get(bond).copied().unwrap_or(1);
    let lens = sizes
        .iter()
        .enumerate()
        .map(|(k, &size)| shape::saturating_len(&[rank(k), size, rank(k + 1)]));
    memory::ensure_fits::<T>("tensor train", lens.fold(0, usize::saturating_add))
}

impl<T: Scalar> Tt<T> {
    /// The train of these cores. The first left rank and the last right rank must be 1.
    pub fn new(cores: Vec<Tensor<T>>) -> Result<Self> {
        Self::with_exponent(cores, 0)
    }

    /// `2^exponent` times the train of these cores. A core of extreme scale is scaled exactly, at
    /// the exponent's expense.
    pub fn with_exponent(mut cores: Vec<Tensor<T>>, mut exponent: i64) -> Result<Self> {
        const NAME: &str = "tensor train";
        ensure!(!cores.is_empty(), invalid, NAME, "there are no cores");
        let mut rank = 1;
        for (k, core) in cores.iter_mut().enumerate() {
            let sizes = core.shape();
            let sound = sizes.len() == 3 && !core.is_empty();
            ensure!(
                sound,
                shape,
                NAME,
                "core {k} has shape {sizes:?}, but needs three sizes above 0"
            );
            ensure!(
                sizes[0] == rank,
                shape,
                NAME,
                "core {k} has left rank {}, but needs {rank}",
                sizes[0]
            );
            rank = sizes[2];
            let largest = vector::max_abs(core.as_slice());
            if !largest.is_finite() {
                let at = vector::find_non_finite(core.as_slice()).unwrap_or(0);
                return Err(Error::non_finite(
                    NAME,
                    format!("index {:?} of core {k}", shape::unravel(at, sizes)),
                ));
            }
            if pow2::exponent(largest).abs() > moderate::<T>() {
                exponent = exponent.saturating_add(normalize(core.as_mut_slice()));
            }
        }
        ensure!(rank == 1, shape, NAME, "the last core has right rank {rank}, but needs 1");
        ensure!(
            exponent.unsigned_abs() <= MAX_EXPONENT,
            out_of_range,
            NAME,
            "the exponent {exponent} is too large"
        );
        Ok(Self { cores, exponent })
    }

    /// Like [`with_exponent`](Self::with_exponent), but an ordinary scale goes into core `center`.
    pub(crate) fn settled(
        mut cores: Vec<Tensor<T>>,
        mut exponent: i64,
        center: usize,
    ) -> Result<Self> {
        let values = cores[center].as_mut_slice();
        let largest = vector::max_abs(values);
        if largest == 0.0 || (exponent + pow2::exponent(largest)).abs() <= moderate::<T>() {
            pow2::scale_slice(values, std::mem::take(&mut exponent));
        }
        Self::with_exponent(cores, exponent)
    }

    /// The outer product of the vectors.
    pub fn rank_one(vectors: &[impl AsRef<[T]>]) -> Result<Self> {
        let core = |vector: &[T]| Tensor::from_vec(&[1, vector.len(), 1], vector.to_vec());
        Self::new(vectors.iter().map(|vector| core(vector.as_ref())).try_vec()?)
    }

    /// The zero tensor, at rank 1.
    pub fn zeros(shape: &[usize]) -> Result<Self> {
        ensure_fits::<T>(shape, &[])?;
        Self::new(shape.iter().map(|&size| Tensor::zeros(&[1, size, 1])).try_vec()?)
    }

    /// The tensor of ones.
    pub fn ones(shape: &[usize]) -> Result<Self> {
        ensure_fits::<T>(shape, &[])?;
        let core = |&size| Tensor::filled(&[1, size, 1], T::ONE);
        Self::new(shape.iter().map(core).try_vec()?)
    }

    /// The tensor that is 1 at `index` and 0 elsewhere.
    pub fn unit(shape: &[usize], index: &[usize]) -> Result<Self> {
        shape::check_index("unit tensor", index, shape)?;
        let mut unit = Self::zeros(shape)?;
        unit.cores.iter_mut().zip(index).for_each(|(core, &i)| core[[0, i, 0]] = T::ONE);
        Ok(unit)
    }

    /// A train of normal cores, with a norm near 1. Ranks are `rank`, or the most that the shape allows.
    pub fn random(shape: &[usize], rank: usize, rng: &mut Rng) -> Result<Self> {
        let ranks: Vec<usize> = [vec![1], full_ranks(shape), vec![1]]
            .concat()
            .iter()
            .map(|&most| rank.min(most))
            .collect();
        ensure_fits::<T>(shape, &ranks)?;
        let core = |k: usize| {
            let (left, right) = (ranks[k], ranks[k + 1]);
            let mut core = Tensor::random(&[left, shape[k], right], rng)?;
            core.scale(T::from_f64(1.0 / (shape[k] as f64 * right as f64).sqrt()));
            Ok(core)
        };
        Self::new((0..shape.len()).map(core).try_vec()?)
    }

    /// The stored cores, which leave out the factor `2^exponent`.
    pub fn cores(&self) -> &[Tensor<T>] {
        &self.cores
    }

    /// The power of two beside the stored cores.
    pub fn exponent(&self) -> i64 {
        self.exponent
    }

    /// The stored cores and the exponent.
    pub fn into_parts(self) -> (Vec<Tensor<T>>, i64) {
        (self.cores, self.exponent)
    }

    /// Cores whose plain product is the tensor: the exponent is spread evenly over them.
    pub fn to_cores(&self) -> Result<Vec<Tensor<T>>> {
        let (mut cores, mut rest) = (self.cores.clone(), self.exponent);
        for (left, core) in (1..=cores.len() as i64).rev().zip(&mut cores) {
            let (share, largest) = (rest / left, vector::max_abs(core.as_slice()));
            let vanishes = largest > 0.0 && pow2::scale(largest, share) < T::TINY;
            ensure!(
                !vanishes,
                out_of_range,
                "export",
                "the cores would be too small for {}",
                T::DTYPE
            );
            restore("export", core.as_mut_slice(), share)?;
            rest -= share;
        }
        Ok(cores)
    }

    /// The train in another element type. A real type drops the cores' imaginary parts.
    pub fn cast<U: Scalar>(&self) -> Result<Tt<U>> {
        let mut exponent = self.exponent;
        let convert = |core: &Tensor<T>| {
            let own = pow2::exponent(vector::max_abs(core.as_slice()));
            let shift = if own.abs() > moderate::<U>() { own } else { 0 };
            exponent += shift;
            core.map(|value| pow2::scale(value, -shift).cast())
        };
        let cores = self.cores.iter().map(convert).collect();
        Tt::with_exponent(cores, exponent)
    }

    /// The train of `f(k, core k)`, with the same exponent. `f` must be linear in the core.
    pub fn map_cores(
        &self,
        mut f: impl FnMut(usize, &Tensor<T>) -> Result<Tensor<T>>,
    ) -> Result<Self> {
        let cores = self.cores.iter().enumerate().map(|(k, core)| f(k, core));
        Self::with_exponent(cores.try_vec()?, self.exponent)
    }

    /// The same values with one more mode, of size 1.
    pub(crate) fn with_trailing_mode(mut self) -> Self {
        self.cores.extend(Tensor::filled(&[1, 1, 1], T::ONE));
        self
    }

    /// The left rank, size and right rank of core `k`.
    pub(crate) fn dims(&self, k: usize) -> (usize, usize, usize) {
        let core = &self.cores[k];
        (left_rank(core), core.shape()[1], right_rank(core))
    }
}
