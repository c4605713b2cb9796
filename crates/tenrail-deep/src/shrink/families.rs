//! The factorizations of a weight whose error at every rank follows from one or two spectra.

use tenrail_core::{MatRef, Matrix, Result, Tensor, mode_product, shape};
use tenrail_linalg::{eigh, svd};

use super::Factorized;

/// The longest shorter side of a rearranged matrix that is worth its spectrum.
const LONGEST: usize = 2048;

/// One choice of ranks.
#[derive(Debug, Clone, Copy)]
pub(super) struct Choice {
    pub(super) error: f64,
    pub(super) parameters: usize,
    pub(super) family: usize,
    ranks: [usize; 2],
}

/// A weight of unit norm, with the bases of its factorizations.
pub(super) enum Family {
    /// The truncated SVD of the weight folded into `modes`, with those in `sides[0]`, the shorter side, as its rows.
    Pair {
        format: &'static str,
        modes: Vec<usize>,
        sides: [Vec<usize>; 2],
        basis: Matrix<f64>,
        energies: Vec<f64>,
    },
    /// The higher-order SVD in the two modes of channels. `core` is the whole kernel in those bases.
    Tucker { bases: [Matrix<f64>; 2], core: Tensor<f64> },
}

/// The left singular vectors and the squared singular values, from the Gram matrix unless they must be `precise`.
fn spectrum(matrix: MatRef<'_, f64>, precise: bool) -> Result<(Matrix<f64>, Vec<f64>)> {
    if precise || matrix.rows() > 2 * matrix.cols() {
        return svd(matrix)
            .map(|parts| (parts.u, parts.values.iter().map(|value| value * value).collect()));
    }
    let pairs = eigh(matrix.matmul(matrix.transpose())?.view())?;
    let falling: Vec<usize> = (0..pairs.values.len()).rev().collect();
    Ok((
        pairs.vectors.select_cols(&falling)?,
        pairs.values.iter().rev().map(|value| value.max(0.0)).collect(),
    ))
}

fn size(modes: &[usize], side: &[usize]) -> usize {
    side.iter().map(|&mode| modes[mode]).product()
}

impl Family {
    /// Those that suit a weight `(outputs, inputs, kernel…)`.
    pub(super) fn all(weight: &Tensor<f64>, precise: bool) -> Result<Vec<Self>> {
        let (outputs, inputs) = (weight.shape()[0], weight.shape()[1]);
        let taps = weight.len() / outputs / inputs;
        let mut foldings = vec![("low-rank", vec![outputs, inputs * taps], [vec![0], vec![1]])];
        if taps == 1 {
            let modes = [shape::factors(outputs, 2), shape::factors(inputs, 2)].concat();
            foldings.push(("tt-matrix", modes, [vec![0, 2], vec![1, 3]]));
        } else {
            // A kernel along one axis, and then one along the others (Jaderberg, Vedaldi and Zisserman, 2014).
            let first = weight.shape()[2];
            foldings.push((
                "tt",
                vec![outputs, inputs, first, taps / first],
                [vec![0, 3], vec![1, 2]],
            ));
        }
        let mut families = Vec::new();
        for (format, modes, mut sides) in foldings {
            sides.sort_by_key(|side| size(&modes, side));
            if families.is_empty() || (2..=LONGEST).contains(&size(&modes, &sides[0])) {
                let matrix = weight.view().reshape(&modes)?.matricize(&sides[0])?;
                let (basis, energies) = spectrum(matrix.view(), precise)?;
                families.push(Self::Pair { format, modes, sides, basis, energies });
            }
        }
        if taps > 1 {
            let kernel = weight.view().reshape(&[outputs, inputs, taps])?;
            let bases = [
                spectrum(kernel.unfold(0)?.view(), precise)?.0,
                spectrum(kernel.unfold(1)?.view(), precise)?.0,
            ];
            let core = mode_product(
                &mode_product(&kernel, 0, bases[0].transpose())?,
                1,
                bases[1].transpose(),
            )?;
            families.push(Self::Tucker { bases, core });
        }
        Ok(families)
    }

    /// Every choice that no other beats in both size and error, the smallest first.
    pub(super) fn frontier(families: &[Self]) -> Vec<Choice> {
        let mut all = Vec::new();
        for (family, own) in families.iter().enumerate() {
            own.choices(&mut |ranks, parameters, lost: f64| {
                all.push(Choice { error: lost.sqrt(), parameters, family, ranks })
            });
        }
        all.sort_unstable_by(|a, b| {
            a.parameters
                .cmp(&b.parameters)
                .then(a.error.total_cmp(&b.error))
                .then(a.family.cmp(&b.family))
        });
        let mut least = f64::INFINITY;
        all.retain(|choice| {
            choice.error < least && std::mem::replace(&mut least, choice.error) > choice.error
        });
        all
    }

    /// Calls `visit` with each choice's ranks, parameters and squared error, which is summed without cancellation.
    fn choices(&self, visit: &mut dyn FnMut([usize; 2], usize, f64)) {
        match self {
            Self::Pair { modes, sides, energies, .. } => {
                let mut lost = 0.0;
                for (last, energy) in energies.iter().enumerate().rev() {
                    visit(
                        [last + 1; 2],
                        (last + 1) * (size(modes, &sides[0]) + size(modes, &sides[1])),
                        lost,
                    );
                    lost += energy;
                }
            }
            Self::Tucker { bases, core } => {
                let (cols, taps) = (core.shape()[1], core.shape()[2]);
                let energies: Vec<f64> =
                    core.as_slice().chunks(taps).map(tenrail_linalg::vector::sum_squares).collect();
                // What the rows after each hold, and for each column what the rows so far hold after it.
                let mut below = vec![0.0];
                energies
                    .chunks(cols)
                    .rev()
                    .for_each(|row| below.push(below[below.len() - 1] + row.iter().sum::<f64>()));
                let mut beside = vec![0.0; cols];
                for (i, (row, below)) in
                    energies.chunks(cols).zip(below.iter().rev().skip(1)).enumerate()
                {
                    let mut tail = 0.0;
                    for j in (0..cols).rev() {
                        beside[j] += tail;
                        tail += row[j];
                        let parameters = (i + 1) * (bases[0].rows() + (j + 1) * taps)
                            + (j + 1) * bases[1].rows();
                        visit([i + 1, j + 1], parameters, below + beside[j]);
                    }
                }
            }
        }
    }

    pub(super) fn build(&self, weight: &Tensor<f64>, choice: &Choice) -> Result<Factorized> {
        let leading =
            |basis: &Matrix<f64>, rank: usize| basis.view().col_range(0..rank)?.to_matrix();
        let ranks = choice.ranks;
        match self {
            Self::Pair { format, modes, sides, basis, .. } => {
                let left = leading(basis, ranks[0])?;
                let right = left
                    .transpose()
                    .matmul(weight.view().reshape(modes)?.matricize(&sides[0])?.view())?;
                let [rows, cols] = [0, 1].map(|side| crate::data::pick(modes, &sides[side]));
                let factors = vec![
                    Tensor::from_matrix(left, &[&rows[..], &ranks[..1]].concat())?,
                    Tensor::from_matrix(right, &[&ranks[..1], &cols[..]].concat())?,
                ];
                let letters = |modes: &[usize]| {
                    modes.iter().map(|&mode| char::from(b'a' + mode as u8)).collect::<String>()
                };
                let einsum = format!(
                    "{}r,r{}->{}",
                    letters(&sides[0]),
                    letters(&sides[1]),
                    &"abcd"[..modes.len()]
                );
                Ok(Factorized::new(format, einsum, ranks[..1].to_vec(), factors))
            }
            Self::Tucker { bases, core } => {
                let core = core.view().slice(0, 0..ranks[0])?.slice(1, 0..ranks[1])?.to_tensor()?;
                let factors = vec![
                    core,
                    leading(&bases[0], ranks[0])?.into(),
                    leading(&bases[1], ranks[1])?.into(),
                ];
                Ok(Factorized::new("tucker", "rsc,ar,bs->abc".into(), ranks.to_vec(), factors))
            }
        }
    }
}
