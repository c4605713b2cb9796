//! The multiscale entanglement renormalization ansatz (Vidal, 2008; Evenbly and Vidal, 2009), with real cores.
//!
//! Every core is an isometry, so all but those in the causal cone of some sites cancel against their conjugates. The
//! cone of neighbouring sites is at most three wires wide, and their density matrix costs about `rank^9` operations
//! for each layer of a binary MERA, and `rank^8` of a ternary one.

mod cone;
mod fit;
mod layout;
mod modified;

use cone::Cones;

pub use fit::MeraFit;
use layout::Gates;
pub use layout::MeraLayout;
use tenrail_core::{MatRef, Matrix, Result, Rng, Tensor, TryVec, ensure, stored};
use tenrail_formats::Scaled;
use tenrail_linalg::svd;

use crate::data;
use crate::tape::Orders;
use crate::tape::{Precision, Tape};
use crate::wiring::Wiring;

const NAME: &str = "MERA";

/// An operator on some sites, in their order: one term of a Hamiltonian.
pub type LocalTerm = (Vec<usize>, Matrix<f64>);

/// A state of unit norm, as a MERA. [`MeraFit`] finds one.
///
/// ```
/// use tenrail_core::Rng;
/// use tenrail_deep::{Mera, MeraLayout};
///
/// let mera = Mera::random(MeraLayout::ternary(243, 2, 3).periodic(true), &mut Rng::new(0))?;
/// assert!((mera.reduced_density(&[242, 0])?.trace() - 1.0).abs() < 1e-12);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Mera {
    layout: MeraLayout,
    gates: Gates,
    cores: Vec<Tensor<f64>>,
}

impl Mera {
    /// The MERA of these cores, which are as [`cores`](Self::cores) gives them, and isometric.
    pub fn new(layout: MeraLayout, cores: Vec<Tensor<f64>>) -> Result<Self> {
        let gates = layout.gates()?;
        data::check_shapes(
            NAME,
            &cores,
            &gates.gates.iter().map(|gate| gates.shape(gate)).collect::<Vec<_>>(),
        )?;
        for (k, (core, gate)) in cores.iter().zip(&gates.gates).enumerate() {
            let matrix = core.matrix(gate.fine.len())?;
            let mut gram = matrix.transpose().matmul(matrix)?;
            gram.add_to_diagonal(-1.0);
            ensure!(
                gram.norm() < 1e-9,
                invalid,
                NAME,
                "core {k} is no isometry: it is off by {:.1e}",
                gram.norm()
            );
        }
        Ok(Self { layout, gates, cores })
    }

    /// A MERA of uniformly random isometries.
    pub fn random(layout: MeraLayout, rng: &mut Rng) -> Result<Self> {
        let gates = layout.gates()?;
        let mut cores =
            gates.gates.iter().map(|gate| Tensor::random(&gates.shape(gate), rng)).try_vec()?;
        make_isometric(&gates, &mut cores)?;
        Ok(Self { layout, gates, cores })
    }

    /// The layout.
    pub fn layout(&self) -> &MeraLayout {
        &self.layout
    }

    /// The cores `(finer wires…, coarser wires…)`, layer by layer from the sites: the disentanglers from left to right,
    /// then the isometries, and last of all the top core.
    pub fn cores(&self) -> &[Tensor<f64>] {
        &self.cores
    }

    /// The count of stored numbers.
    pub fn parameters(&self) -> usize {
        data::count(&self.cores)
    }

    fn wiring(&self) -> Wiring {
        let cores = self.gates.sweep();
        let labels = cores.iter().map(|&k| self.gates.gates[k].wires()).collect();
        Wiring { cores, labels, legs: (0..self.layout.sites()).map(|site| vec![site]).collect() }
    }

    /// The dense state, or an error if it cannot fit in memory.
    pub fn to_dense(&self) -> Result<Tensor<f64>> {
        self.wiring().expand(&self.cores)
    }

    /// The MERA as a score function: its inner product with the outer product of each sample's features
    /// `(sample, site, feature)`. No core cancels here, so the cost is a power of the number of sites that grows with
    /// the logarithm of the rank.
    pub fn scores(&self, features: &Tensor<f64>) -> Result<Vec<Scaled<f64>>> {
        let shape = [self.layout.sites(), self.layout.size()];
        tenrail_core::model::samples::check_new(
            NAME,
            features,
            &shape,
            tenrail_core::model::samples::Missing::Refused,
        )?;
        let mut wiring = self.wiring();
        wiring.legs.push(Vec::new());
        let scores = data::evaluate_scaled(NAME, features, &|tape, features| {
            let (cores, all) =
                (tape.constants(&self.cores), tape.constant(&features.permute(&[1, 0, 2])?));
            let (inputs, mut exponents) = (tape.unstack(all)?, vec![0; features.shape()[0]]);
            Ok((
                wiring.apply(tape, &cores, &inputs, inputs.len(), Some(&mut exponents))?,
                exponents,
            ))
        })?;
        Ok(scores.concat())
    }

    /// The density matrix of any sites, in the order given, through their causal cone.
    pub fn reduced_density(&self, sites: &[usize]) -> Result<Matrix<f64>> {
        let mut tape = Tape::new(Precision::F64);
        let cores = tape.constants(&self.cores);
        let density = Cones::new(self, cores, &mut Orders::default()).of_sites(&mut tape, sites)?;
        tape.value(density)?.into_matrix(1)
    }

    /// The expectation of an operator on some sites.
    pub fn expectation(&self, sites: &[usize], operator: MatRef<'_, f64>) -> Result<f64> {
        self.energy(&[(sites.to_vec(), operator.to_matrix()?)])
    }

    /// The expectation of a sum of terms. They share the upper parts of their cones.
    pub fn energy(&self, terms: &[LocalTerm]) -> Result<f64> {
        let mut tape = Tape::new(Precision::F64);
        let cores = tape.constants(&self.cores);
        let energy = Cones::new(self, cores, &mut Orders::default()).energy(&mut tape, terms)?;
        tape.number(energy)
    }
}

/// Replaces each core by the nearest isometry.
fn make_isometric(gates: &Gates, cores: &mut [Tensor<f64>]) -> Result<()> {
    for (core, gate) in cores.iter_mut().zip(&gates.gates) {
        let parts = svd(core.matrix(gate.fine.len())?)?;
        *core = Tensor::from_matrix(parts.u.matmul(parts.vh.view())?, core.shape())?;
    }
    Ok(())
}

stored!(Mera, "mera", { "layout": layout, "cores": cores } => new);
