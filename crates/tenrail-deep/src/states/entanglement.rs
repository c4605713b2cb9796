//! Entanglement of a train or a tree, taken as a quantum state: reduced density matrices, their spectra, and entropies.
//!
//! In an orthogonal network, every part without a kept mode cancels against its conjugate. So the cost is linear in
//! the number of modes, and grows only with the size of the density matrix itself.

use tenrail_core::{MatRef, Matrix, Result, Scalar, Tensor, contract, einsum, ensure, shape};
use tenrail_formats::{Ht, Network, Tt};
use tenrail_linalg::{eigh, memory};

const NAME: &str = "entanglement";

/// The eigenvalues of a reduced density matrix, which fall and sum to 1.
#[derive(Debug, Clone, PartialEq)]
pub struct Spectrum(Vec<f64>);

impl Spectrum {
    /// The spectrum of a density matrix, over its trace.
    pub fn of_density<T: Scalar>(density: MatRef<'_, T>) -> Result<Self> {
        let values = eigh(density)?.values;
        let noise = T::EPSILON * values.len() as f64 * values.iter().map(|v| v.abs()).sum::<f64>();
        ensure!(
            values.iter().all(|&v| v >= -100.0 * noise),
            invalid,
            NAME,
            "the matrix has a negative eigenvalue"
        );
        Self::new(values.into_iter().filter(|&v| v > noise).collect())
    }

    fn of_singular_values(values: Vec<f64>, epsilon: f64) -> Result<Self> {
        let noise = epsilon * values.len() as f64;
        Self::new(values.into_iter().filter(|&v| v > noise).map(|v| v * v).collect())
    }

    fn new(mut weights: Vec<f64>) -> Result<Self> {
        let total: f64 = weights.iter().sum();
        ensure!(total > 0.0, invalid, NAME, "the zero tensor is no state");
        weights.sort_by(|a, b| b.total_cmp(a));
        Ok(Self(weights.into_iter().map(|weight| weight / total).collect()))
    }

    /// The eigenvalues that stand above rounding noise: the squared Schmidt coefficients.
    pub fn probabilities(&self) -> &[f64] {
        &self.0
    }

    /// The von Neumann entropy `-Σ p ln p`.
    pub fn von_neumann(&self) -> f64 {
        self.0.iter().map(|p| -p * p.ln()).sum::<f64>().max(0.0)
    }

    /// The Rényi entropy `ln(Σ p^order) / (1 - order)`, with its limits at 0, 1 and infinity.
    pub fn renyi(&self, order: f64) -> Result<f64> {
        ensure!(
            order >= 0.0,
            invalid,
            NAME,
            "the order {order} of a Rényi entropy is not 0 or more"
        );
        let largest = self.0[0];
        Ok(if (order - 1.0).abs() < 1e-8 {
            self.von_neumann()
        } else if order.is_infinite() {
            -largest.ln()
        } else {
            let rest: f64 = self.0.iter().map(|p| (p / largest).powf(order)).sum();
            largest.ln() * (order / (1.0 - order)) + rest.ln() / (1.0 - order)
        })
    }
}

mod sealed {
    pub trait Sealed {}
    impl<T> Sealed for super::Tt<T> {}
    impl<T> Sealed for super::Ht<T> {}
}

/// The entanglement of a train's or a tree's tensor, over its norm. The trait is sealed.
///
/// ```
/// use tenrail_deep::Entanglement;
/// use tenrail_formats::Tt;
///
/// let cat = Tt::<f64>::unit(&[2; 100], &[0; 100])?.add(&Tt::unit(&[2; 100], &[1; 100])?)?;
/// assert!((cat.spectra()?[49].von_neumann() - 2f64.ln()).abs() < 1e-12);
/// assert!((cat.spectrum(&[3, 70])?.renyi(2.0)? - 2f64.ln()).abs() < 1e-12);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
pub trait Entanglement<T: Scalar>: sealed::Sealed {
    /// The density matrix of any modes, in the order given, with all others traced out.
    fn reduced_density(&self, modes: &[usize]) -> Result<Matrix<T>>;

    /// The spectrum across each rank: between the first modes of a train and the rest, or between the modes below
    /// nodes 1, 2, … of a tree and the rest. No density matrix is formed, so the parts may have any size.
    fn spectra(&self) -> Result<Vec<Spectrum>>;

    /// The spectrum between any modes and the rest, from their density matrix.
    fn spectrum(&self, modes: &[usize]) -> Result<Spectrum> {
        Spectrum::of_density(self.reduced_density(modes)?.view())
    }
}

impl<T: Scalar> Entanglement<T> for Tt<T> {
    fn reduced_density(&self, modes: &[usize]) -> Result<Matrix<T>> {
        check(modes, &self.shape())?;
        let mut kept = modes.to_vec();
        kept.sort_unstable();
        let (first, last) = (kept[0], kept[kept.len() - 1]);
        let train = self.orthogonalize(first)?;
        let rank = train.cores()[first].shape()[0];
        // The kept indices and the rank of the tensor, and then those of its conjugate.
        let mut pair = Tensor::from_matrix(Matrix::identity(rank)?, &[1, rank, 1, rank])?;
        for (mode, core) in train.cores().iter().enumerate().take(last + 1).skip(first) {
            let notation =
                if kept.contains(&mode) { "xayb,aic,bjd->xicyjd" } else { "xayb,aic,bid->xcyd" };
            pair = merged(einsum(notation, &[pair.view(), core.view(), core.conj().view()])?)?;
        }
        finish(&pair, &kept, modes, &self.shape())
    }

    fn spectra(&self) -> Result<Vec<Spectrum>> {
        self.singular_values()?
            .into_iter()
            .map(|values| Spectrum::of_singular_values(values, T::EPSILON))
            .collect()
    }
}

impl<T: Scalar> Entanglement<T> for Ht<T> {
    fn reduced_density(&self, modes: &[usize]) -> Result<Matrix<T>> {
        check(modes, &self.shape())?;
        let (ht, tree) = (self.orthogonalize()?, self.tree());
        // As for a train, or `None` for a node without a kept mode, where it would be the identity.
        let mut pairs: Vec<Option<Tensor<T>>> = vec![None; tree.node_count()];
        for node in tree
            .bottom_up()
            .into_iter()
            .filter(|&node| tree.modes(node).iter().any(|mode| modes.contains(mode)))
        {
            let (core, children) = (&ht.nodes()[node], tree.children(node));
            if children.is_empty() {
                pairs[node] = Some(tenrail_core::outer(core, &core.conj())?);
                continue;
            }
            // The modes are: kept indices, the conjugate's, the children still to do, the rank, the conjugate's children.
            let mut partial = core.clone().reshape(&[1, 1, core.len()])?;
            for (&child, &rank) in children.iter().zip(core.shape()) {
                let [rows, cols, rest] = [0, 1, 2].map(|mode| partial.shape()[mode]);
                let split = partial.reshape(&[rows, cols, rank, rest / rank])?;
                partial =
                    match pairs[child].take() {
                        Some(pair) => {
                            let size = pair.shape()[0];
                            einsum("xyaz,iajb->xiyjzb", &[split.view(), pair.view()])?
                                .reshape(&[rows * size, cols * size, rest])?
                        }
                        None => split.permute(&[0, 1, 3, 2])?.reshape(&[rows, cols, rest])?,
                    };
            }
            let (size, conjugate) =
                (partial.shape()[0], Tensor::from(core.conj().into_matrix(children.len())?));
            let partial =
                partial.reshape(&[size, size, conjugate.shape()[1], conjugate.shape()[0]])?;
            pairs[node] = Some(contract(&partial, &[3], &conjugate, &[0])?.permute(&[0, 2, 1, 3])?);
        }
        let kept: Vec<usize> =
            tree.modes(0).iter().copied().filter(|mode| modes.contains(mode)).collect();
        finish(
            &pairs.swap_remove(0).unwrap_or(Tensor::zeros(&[1; 4])?),
            &kept,
            modes,
            &self.shape(),
        )
    }

    fn spectra(&self) -> Result<Vec<Spectrum>> {
        self.singular_values()?
            .into_iter()
            .map(|values| Spectrum::of_singular_values(values, T::EPSILON))
            .collect()
    }
}

fn check(modes: &[usize], sizes: &[usize]) -> Result<()> {
    shape::check_modes(NAME, modes, sizes.len())?;
    ensure!(!modes.is_empty(), invalid, NAME, "no mode is kept");
    let kept: Vec<usize> = modes.iter().map(|&mode| sizes[mode]).collect();
    memory::ensure_fits::<f64>(NAME, memory::checked_len(NAME, &kept.repeat(2))?)
}

/// A pair with the kept indices of each side as one mode.
fn merged<T: Scalar>(pair: Tensor<T>) -> Result<Tensor<T>> {
    let side = &pair.shape()[..pair.order() / 2];
    let (size, rank) = (side[..side.len() - 1].iter().product(), side[side.len() - 1]);
    pair.reshape(&[size, rank, size, rank])
}

/// Traces out the rank, brings the modes from the order `kept` into the order `wanted`, and divides by the trace.
fn finish<T: Scalar>(
    pair: &Tensor<T>,
    kept: &[usize],
    wanted: &[usize],
    sizes: &[usize],
) -> Result<Matrix<T>> {
    let sizes: Vec<usize> = kept.iter().map(|&mode| sizes[mode]).collect();
    let places = || wanted.iter().filter_map(|mode| kept.iter().position(|other| other == mode));
    let order: Vec<usize> = places().chain(places().map(|place| place + kept.len())).collect();
    let density = einsum("xaya->xy", &[pair.view()])?.reshape(&sizes.repeat(2))?;
    let mut density = density.permute(&order)?.into_matrix(kept.len())?;
    let trace = density.trace().re();
    ensure!(trace > 0.0, invalid, NAME, "the zero tensor is no state");
    density.scale(T::from_f64(1.0 / trace));
    Ok(density)
}
