//! The tensor ring, or tensor chain (Khoromskij, 2011; Zhao and others, 2016): a train whose last rank
//! is joined to its first. With `d` modes of size `n` and ranks `r`, it stores `d n r²` numbers, and an
//! inner product costs `d n r⁵`.

mod algebra;

use tenrail_core::{
    Matrix, Result, Rng, Scalar, Tensor, TensorView, TryVec, contract, ensure, shape,
};
use tenrail_linalg::memory;

use crate::cores::{left_rank, merge, right_rank};
use crate::scaled::{Scaled, normalize, restore};
use crate::tt::{Network, Tt};

const NAME: &str = "tensor ring";

/// The tensor whose entries are `trace(core 0[i0] * core 1[i1] * …)`, each core `(left rank, size, right
/// rank)`. Its ranks are the right ranks, so the closing one comes last.
///
/// ```
/// # use tenrail_core::Rng;
/// # use tenrail_formats::{Network, Ring};
/// let x = Ring::<f64>::random(&[4, 5, 6], &[2, 3, 2], &mut Rng::new(0))?;
/// assert!((x.rotate(1)?.entry(&[2, 3, 1])? - x.entry(&[1, 2, 3])?).abs() < 1e-14);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Ring<T> {
    /// The ring cut open: the closing index leads the first mode, and ends the last.
    open: Tt<T>,
    closing: usize,
}

impl<T: Scalar> Ring<T> {
    /// The ring of these cores. The last right rank must equal the first left rank.
    pub fn new(cores: Vec<Tensor<T>>) -> Result<Self> {
        Self::with_exponent(cores, 0)
    }

    /// `2^exponent` times the ring of these cores.
    pub fn with_exponent(cores: Vec<Tensor<T>>, exponent: i64) -> Result<Self> {
        ensure!(!cores.is_empty(), invalid, NAME, "there are no cores");
        let last = cores.len() - 1;
        let (closing, end) = (left_rank(&cores[0]), right_rank(&cores[last]));
        let open = |(k, core): (usize, Tensor<T>)| {
            let sizes = core.shape();
            ensure!(
                sizes.len() == 3 && !core.is_empty(),
                shape,
                NAME,
                "core {k} has shape {sizes:?}, but needs three sizes above 0"
            );
            let (left, right) =
                (if k == 0 { 1 } else { sizes[0] }, if k == last { 1 } else { sizes[2] });
            let size = core.len() / (left * right);
            core.reshape(&[left, size, right])
        };
        let cores = cores.into_iter().enumerate().map(open).try_vec()?;
        ensure!(
            closing == end,
            shape,
            NAME,
            "the first core has left rank {closing}, but the last has right rank {end}"
        );
        Ok(Self { open: Tt::with_exponent(cores, exponent)?, closing })
    }

    /// A ring of normal cores, with a norm near 1. `ranks` has one rank for all, or one for each core.
    pub fn random(shape: &[usize], ranks: &[usize], rng: &mut Rng) -> Result<Self> {
        let ranks = tenrail_core::Truncation::ranks(ranks).caps(NAME, shape.len())?;
        let core = |k: usize| {
            let mut core = Tensor::random(
                &[ranks[(k + ranks.len() - 1) % ranks.len()], shape[k], ranks[k]],
                rng,
            )?;
            core.scale(T::from_f64(1.0 / (shape[k] as f64 * ranks[k] as f64).sqrt()));
            Ok(core)
        };
        Self::new((0..shape.len()).map(core).try_vec()?)
    }

    /// The left rank, size and right rank of core `k`.
    fn dims(&self, k: usize) -> [usize; 3] {
        let (left, size, right) = self.open.dims(k);
        let outer = |is_end: bool| if is_end { self.closing } else { 1 };
        let (before, after) = (outer(k == 0), outer(k + 1 == self.open.order()));
        [left * before, size / (before * after), right * after]
    }

    fn closed(&self, cores: Vec<Tensor<T>>) -> Result<Vec<Tensor<T>>> {
        cores.into_iter().enumerate().map(|(k, core)| core.reshape(&self.dims(k))).collect()
    }

    /// The stored cores, and the power of two that they leave out.
    pub fn to_parts(&self) -> Result<(Vec<Tensor<T>>, i64)> {
        Ok((self.closed(self.open.cores().to_vec())?, self.open.exponent()))
    }

    /// The stored core `k`, which leaves out the factor `2^exponent`.
    pub fn core(&self, k: usize) -> Result<TensorView<'_, T>> {
        shape::check_mode(NAME, k, self.open.order())?;
        self.open.cores()[k].view().reshape(&self.dims(k))
    }

    /// The power of two beside the stored cores.
    pub fn exponent(&self) -> i64 {
        self.open.exponent()
    }

    /// Cores whose plain product is the tensor: the exponent is spread evenly over them.
    pub fn to_cores(&self) -> Result<Vec<Tensor<T>>> {
        self.closed(self.open.to_cores()?)
    }

    /// The ring in another element type. A real type drops the cores' imaginary parts.
    pub fn cast<U: Scalar>(&self) -> Result<Ring<U>> {
        Ok(Ring { open: self.open.cast()?, closing: self.closing })
    }

    /// The ring that starts at mode `first`: its modes are `first`, `first + 1`, …, `first - 1`.
    pub fn rotate(&self, first: usize) -> Result<Self> {
        shape::check_mode("rotate", first, self.order())?;
        let (mut cores, exponent) = self.to_parts()?;
        cores.rotate_left(first);
        Self::with_exponent(cores, exponent)
    }

    /// The trains whose sum is the ring, one for each value of the closing index.
    fn strands(&self) -> Result<Vec<Tt<T>>> {
        let (cores, exponent) = self.to_parts()?;
        let strand = |at: usize| {
            let (mut cores, last) = (cores.clone(), cores.len() - 1);
            cores[0] = cores[0].view().slice(0, at..at + 1)?.to_tensor()?;
            cores[last] = cores[last].view().slice(2, at..at + 1)?.to_tensor()?;
            Tt::with_exponent(cores, exponent)
        };
        (0..self.closing).map(strand).collect()
    }
}

impl<T: Scalar> From<Tt<T>> for Ring<T> {
    /// The ring whose closing rank is 1.
    fn from(open: Tt<T>) -> Self {
        Self { open, closing: 1 }
    }
}

impl<T: Scalar> Network<T> for Ring<T> {
    fn shape(&self) -> Vec<usize> {
        (0..self.open.order()).map(|k| self.dims(k)[1]).collect()
    }

    fn ranks(&self) -> Vec<usize> {
        (0..self.open.order()).map(|k| self.dims(k)[2]).collect()
    }

    fn parameters(&self) -> usize {
        self.open.parameters()
    }

    fn entry(&self, index: &[usize]) -> Result<T> {
        shape::check_index("entry", index, &self.shape())?;
        let (mut product, mut exponent) = (Matrix::identity(self.closing)?, self.open.exponent());
        for (k, (core, &i)) in self.open.cores().iter().zip(index).enumerate() {
            let [left, size, right] = self.dims(k);
            product = product.matmul(tenrail_core::MatRef::strided(
                &core.as_slice()[i * right..],
                left,
                right,
                size * right,
            )?)?;
            exponent += normalize(product.as_mut_slice());
        }
        let mut value = [product.trace()];
        restore("entry", &mut value, exponent)?;
        Ok(value[0])
    }

    fn to_dense(&self) -> Result<Tensor<T>> {
        let (sizes, (cores, mut exponent)) = (self.shape(), self.to_parts()?);
        memory::ensure_fits::<T>("expand", memory::checked_len("expand", &sizes)?)?;
        let halves =
            |&k: &usize| shape::saturating_len(&sizes[..k]) + shape::saturating_len(&sizes[k..]);
        let Some(cut) = (1..sizes.len()).min_by_key(halves) else {
            return self.to_tt()?.to_dense();
        };
        let mut chain = |cores: &[Tensor<T>]| {
            cores[1..].iter().try_fold(cores[0].clone(), |chain, core| -> Result<_> {
                let mut chain = merge(&chain, core)?;
                exponent += normalize(chain.as_mut_slice());
                Ok(chain)
            })
        };
        let (left, right) = (chain(&cores[..cut])?, chain(&cores[cut..])?);
        let mut dense = contract(&left, &[0, cut + 1], &right, &[right.order() - 1, 0])?;
        restore("expand", dense.as_mut_slice(), exponent)?;
        Ok(dense)
    }

    fn to_tt(&self) -> Result<Tt<T>> {
        Tt::linear_combination(
            &self.strands()?.iter().map(|strand| (T::ONE, strand)).collect::<Vec<_>>(),
        )
    }

    fn scaled_norm(&self) -> Result<Scaled<f64>> {
        let open = self.open.scaled_norm()?;
        if self.closing == 1 {
            return Ok(open);
        }
        // Orthogonal cores keep the digits of terms that cancel within the open train. Where the trace
        // cancels too, only the full train does.
        let orthogonal = Self { open: self.open.orthogonalize(0)?, closing: self.closing };
        let square = orthogonal
            .scaled_dot(&orthogonal)?
            .cast::<tenrail_core::Complex64>()
            .over(2 * open.exponent())
            .re;
        if square < 1e-4 * open.mantissa().powi(2) / self.closing as f64 {
            return orthogonal.to_tt()?.scaled_norm();
        }
        Ok(Scaled::new(square.sqrt(), open.exponent()))
    }
}
