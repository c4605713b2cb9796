//! Exact, independent samples from a train, each mode drawn given the earlier ones (Ferris and Vidal,
//! 2012; Dolgov, Anaya-Izquierdo, Fox and Scheichl, 2020). A sample costs `d n r²`.

use tenrail_core::{MatRef, Matrix, Result, Rng, Scalar, ensure};
use tenrail_linalg::{memory, vector};

use super::extended;
use crate::scaled::normalize;
use crate::tt::{Network, Tt};

const NAME: &str = "sample";
/// The samples that are drawn together.
const BATCH: usize = 256;

impl<T: Scalar> Tt<T> {
    /// `count` multi-indices, one after another, each drawn with a probability that follows the squared
    /// modulus of its entry.
    ///
    /// ```
    /// # use tenrail_core::Rng;
    /// # use tenrail_formats::Tt;
    /// let x = Tt::<f64>::unit(&[5, 5, 5], &[4, 0, 2])?;
    /// assert_eq!(x.sample_squared(2, &mut Rng::new(0))?, [4, 0, 2, 4, 0, 2]);
    /// # Ok::<(), tenrail_core::Error>(())
    /// ```
    pub fn sample_squared(&self, count: usize, rng: &mut Rng) -> Result<Vec<usize>> {
        self.orthogonalize(0)?.draw(count, rng, |_, head| vector::sum_squares(head))
    }

    /// `count` multi-indices, one after another, each drawn with a probability that follows its entry.
    ///
    /// Negative probabilities of up to 0.1% in all, as an approximated density has, count as zero. Meeting
    /// more than that is an error. Imaginary parts are not read.
    pub fn sample(&self, count: usize, rng: &mut Rng) -> Result<Vec<usize>> {
        let mut sums = vec![vec![T::ONE]];
        for (done, core) in self.cores().iter().rev().enumerate() {
            let slices = core.matrix(2)?.matmul(MatRef::column(&sums[done]))?;
            let mut sum: Vec<T> = slices
                .as_slice()
                .chunks(core.shape()[1])
                .map(|row| row.iter().copied().sum())
                .collect();
            normalize(&mut sum);
            sums.push(sum);
        }
        sums.reverse();
        self.draw(count, rng, |k, head| {
            head.iter().zip(&sums[k + 1]).map(|(&a, &b)| (a * b).re()).sum()
        })
    }

    /// Draws by `mass(k, head)`, the weight of the slice that a head through core `k` leads.
    fn draw(
        &self,
        count: usize,
        rng: &mut Rng,
        mass: impl Fn(usize, &[T]) -> f64,
    ) -> Result<Vec<usize>> {
        let order = self.order();
        let mut indices: Vec<usize> = memory::zeros(NAME, &[count, order])?;
        for batch in indices.chunks_mut(BATCH * order) {
            let mut heads = Matrix::from_fn(batch.len() / order, 1, |_, _| T::ONE)?;
            for (k, core) in self.cores().iter().enumerate() {
                let all = extended(heads.view(), core)?;
                let rank = all.cols();
                heads = Matrix::zeros(heads.rows(), rank)?;
                let slices = all.as_slice().chunks(core.shape()[1] * rank);
                for ((head, index), slices) in
                    heads.rows_mut().zip(batch.chunks_mut(order)).zip(slices)
                {
                    index[k] = choose(
                        &slices.chunks(rank).map(|head| mass(k, head)).collect::<Vec<_>>(),
                        k,
                        rng,
                    )?;
                    head.copy_from_slice(&slices[index[k] * rank..][..rank]);
                    normalize(head);
                }
            }
        }
        Ok(indices)
    }
}

fn choose(masses: &[f64], mode: usize, rng: &mut Rng) -> Result<usize> {
    let (positive, net): (f64, f64) =
        (masses.iter().map(|mass| mass.max(0.0)).sum(), masses.iter().sum());
    ensure!(
        net >= 0.999 * positive,
        invalid,
        NAME,
        "the tensor is no density: mode {mode} has negative probabilities"
    );
    ensure!(positive > 0.0, invalid, NAME, "the tensor is zero");
    let (mut left, mut chosen) = (rng.uniform() * positive, 0);
    for (i, mass) in masses.iter().enumerate().filter(|(_, mass)| **mass > 0.0) {
        (chosen, left) = (i, left - mass);
        if left < 0.0 {
            break;
        }
    }
    Ok(chosen)
}
