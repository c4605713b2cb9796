//! Fitting a MERA by Riemannian descent: the trainer steps along the gradient's part that is tangent to the isometries,
//! and each core then returns to the nearest one (Hauru, Van Damme and Haegeman, 2021).

use tenrail_core::iterate::End;
use tenrail_core::{Fit, Result, Rng, Tensor, TensorView, TryVec, ensure, setters, shape};
use tenrail_formats::{Network, Tt};

use super::{Cones, LocalTerm, Mera, MeraLayout, NAME, make_isometric};
use crate::tape::{Labelled, Orders, Precision, Tape, Var};
use crate::trainer::{Defaults, Objective, Trainer};

/// The relative change of the loss, over the last tenth of the steps, within which a fit has converged.
const FLAT: f64 = 1e-3;

/// Finds the [`Mera`] of least energy, or the one nearest to a tensor. An epoch of its trainer is one step: by default
/// there are 1,000, in `f64`. The result is a local optimum, so the seed can matter. A fit whose
/// loss still moves by a thousandth over the last tenth of its steps has not converged.
///
/// ```
/// use tenrail_core::Matrix;
/// use tenrail_deep::{MeraFit, MeraLayout, Trainer};
///
/// // Four spins in a field, each of least energy -1.
/// let flip = Matrix::from_vec(2, 2, vec![0.0, 1.0, 1.0, 0.0])?;
/// let terms: Vec<_> = (0..4).map(|site| (vec![site], flip.clone())).collect();
/// let fit = MeraFit::new(MeraLayout::binary(4, 2, 2)).trainer(Trainer::new().max_iters(300));
/// assert!(fit.ground_state(&terms)?.value.energy(&terms)? < -3.99);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct MeraFit {
    layout: MeraLayout,
    start: Option<Mera>,
    trainer: Trainer,
}

impl MeraFit {
    /// A fit from random isometries, with disentanglers near the identity.
    pub fn new(layout: MeraLayout) -> Self {
        Self { layout, start: None, trainer: Trainer::new() }
    }

    setters! {
        /// Starts from this MERA, whose layout must be the fit's.
        start: &Mera;
        /// Sets the trainer.
        trainer: Trainer;
    }

    /// Minimizes the expectation of the sum of the terms, of which only the symmetric part counts. The report's history
    /// holds the energies, and its error is their relative change over the last tenth of the steps, which says nothing
    /// of the distance to the true ground energy.
    pub fn ground_state(&self, terms: &[LocalTerm]) -> Result<Fit<Mera>> {
        ensure!(!terms.is_empty(), invalid, NAME, "the Hamiltonian has no terms");
        // The trainer's clipping and its test of divergence expect a loss of about 1.
        let unit = terms.iter().map(|term| term.1.norm()).fold(f64::MIN_POSITIVE, f64::max);
        let scaled: Vec<LocalTerm> =
            terms.iter().map(|(sites, matrix)| (sites.clone(), matrix.map(|v| v / unit))).collect();
        let mut fit = self.minimize(&|mera, tape, cores, orders| {
            Cones::new(mera, cores, orders).energy(tape, &scaled)
        })?;
        let history = &mut fit.report.history;
        history.iter_mut().for_each(|energy| *energy *= unit);
        let (last, before) = (history[history.len() - 1], history[(history.len() - 1) * 9 / 10]);
        fit.report.error =
            if last == before { 0.0 } else { (last - before).abs() / last.abs().max(before.abs()) };
        Ok(fit)
    }

    /// The MERA nearest to a dense tensor over its norm. The error is that of its best multiple, to about 1e-8.
    pub fn approximate<'a>(&self, target: impl Into<TensorView<'a, f64>>) -> Result<Fit<Mera>> {
        let target = target.into();
        self.check_target(target.shape())?;
        let (largest, norm) = (target.check_finite(NAME)?, target.norm()?);
        ensure!(largest > 0.0, invalid, NAME, "the zero tensor is no state");
        self.overlap(&[(target.to_tensor()?.map(|v| v / norm), (0..target.order()).collect())])
    }

    /// The same for a train, which is not expanded.
    pub fn approximate_tt(&self, target: &Tt<f64>) -> Result<Fit<Mera>> {
        self.check_target(&target.shape())?;
        ensure!(!target.scaled_norm()?.is_zero(), invalid, NAME, "the zero tensor is no state");
        let (ranks, cores) =
            (self.layout.gates()?.sizes.len(), target.normalized()?.orthogonalize(0)?.to_cores()?);
        self.overlap(
            &cores
                .into_iter()
                .enumerate()
                .map(|(k, core)| (core, vec![ranks + k, k, ranks + k + 1]))
                .collect::<Vec<_>>(),
        )
    }

    fn check_target(&self, shape: &[usize]) -> Result<()> {
        self.layout.gates()?;
        shape::check_same(NAME, &vec![self.layout.size(); self.layout.sites()], shape)
    }

    /// Maximizes the inner product with a network of unit norm, whose open labels are the sites.
    fn overlap(&self, target: &[(Tensor<f64>, Vec<usize>)]) -> Result<Fit<Mera>> {
        let inner = |mera: &Mera, tape: &mut Tape, cores: Vec<Var>, orders: &mut Orders| {
            let mut operands: Vec<Labelled> =
                target.iter().map(|(x, labels)| (tape.constant(x), labels.clone())).collect();
            operands.extend(
                cores.into_iter().zip(&mera.gates.gates).map(|(core, gate)| (core, gate.wires())),
            );
            tape.network_with(orders, &operands, &[])
        };
        // The logarithm keeps the gradient in range where the overlap is exponentially small.
        let mut fit = self.minimize(&|mera, tape, cores, orders| {
            let overlap = inner(mera, tape, cores, orders)?;
            let square = tape.mul(overlap, overlap)?;
            let log = tape.ln(square)?;
            tape.affine(log, -1.0, 0.0)
        })?;
        let mut tape = Tape::new(Precision::F64);
        let cores = tape.constants(&fit.value.cores);
        let overlap = inner(&fit.value, &mut tape, cores, &mut Orders::default())
            .and_then(|overlap| tape.number(overlap))?;
        fit.value.cores.last_mut().into_iter().for_each(|top| top.scale(overlap.signum()));
        fit.report.history.iter_mut().for_each(|loss| *loss = (-(-*loss).exp_m1()).max(0.0).sqrt());
        fit.report.error = (1.0 - overlap * overlap).max(0.0).sqrt();
        Ok(fit)
    }

    fn minimize(&self, loss: &Loss<'_>) -> Result<Fit<Mera>> {
        let start = self.start.clone().map_or_else(|| self.random_start(), Ok)?;
        ensure!(
            start.layout == self.layout,
            shape,
            NAME,
            "the start has another layout than the fit"
        );
        let defaults = Defaults {
            rate: 0.03,
            epochs: 1000,
            held_out: 0.0,
            precision: Precision::F64,
            ..Defaults::USUAL
        };
        let mut fit = self.trainer.run(
            &mut OnIsometries { mera: &start, loss, orders: Orders::default() },
            start.cores.clone(),
            defaults,
        )?;
        let history = &fit.report.history;
        let is_flat = history.len() >= 10 && {
            let (last, before) =
                (history[history.len() - 1], history[(history.len() - 1) * 9 / 10]);
            (last - before).abs() <= FLAT * last.abs().max(1.0)
        };
        if !is_flat {
            fit.report.overrule(End::Limit);
        }
        Ok(fit.map(|cores| Mera { cores, ..start }))
    }

    fn random_start(&self) -> Result<Mera> {
        let mut mera = Mera::random(self.layout.clone(), &mut self.trainer.rng())?;
        for (core, gate) in
            mera.cores.iter_mut().zip(&mera.gates.gates).filter(|(_, gate)| gate.coarse.len() == 2)
        {
            let mut matrix = core.clone().into_matrix(gate.fine.len())?;
            matrix.add_to_diagonal(10.0);
            *core = Tensor::from_matrix(matrix, core.shape())?;
        }
        make_isometric(&mera.gates, &mut mera.cores)?;
        Ok(mera)
    }
}

type Loss<'a> = dyn Fn(&Mera, &mut Tape, Vec<Var>, &mut Orders) -> Result<Var> + 'a;

struct OnIsometries<'a> {
    mera: &'a Mera,
    loss: &'a Loss<'a>,
    orders: Orders,
}

impl Objective for OnIsometries<'_> {
    fn samples(&self) -> usize {
        1
    }

    fn loss(
        &mut self,
        tape: &mut Tape,
        parameters: &[Var],
        _: &[usize],
        _: &mut Rng,
    ) -> Result<Var> {
        // `W (3 - WᵀW) / 2` leaves an isometry as it is, and its derivative there projects on the tangent space.
        let tangent = |(&core, gate): (&Var, &super::layout::Gate)| {
            let shape = tape.shape(core)?;
            let (fine, coarse) = shape.split_at(gate.fine.len());
            let matrix = tape.reshape(core, &[fine.iter().product(), coarse.iter().product()])?;
            let gram = tape.einsum("ia,ib->ab", matrix, matrix)?;
            let cube = tape.einsum("ia,ab->ib", matrix, gram)?;
            let thrice = tape.affine(matrix, 3.0, 0.0)?;
            let twice = tape.sub(thrice, cube)?;
            let same = tape.affine(twice, 0.5, 0.0)?;
            tape.reshape(same, &shape)
        };
        let cores = parameters.iter().zip(&self.mera.gates.gates).map(tangent).try_vec()?;
        (self.loss)(self.mera, tape, cores, &mut self.orders)
    }

    fn constrain(&self, parameters: &mut [Tensor<f64>]) -> Result<()> {
        make_isometric(&self.mera.gates, parameters)
    }
}

#[cfg(test)]
mod tests {
    use tenrail_core::Matrix;

    use super::*;

    #[test]
    fn gradients_through_the_cones() {
        let rng = &mut Rng::new(5);
        for layout in [MeraLayout::binary(7, 2, 2), MeraLayout::ternary(9, 2, 3).periodic(true)] {
            let mera = Mera::random(layout, rng).unwrap();
            let terms = [vec![0, 1], vec![3, 4], vec![6, 0]]
                .map(|sites| (sites, Matrix::random(4, 4, rng).unwrap()));
            let loss = |mera: &Mera, tape: &mut Tape, cores, orders: &mut Orders| {
                Cones::new(mera, cores, orders).energy(tape, &terms)
            };
            crate::differences::check_objective(
                "MERA",
                &mut OnIsometries { mera: &mera, loss: &loss, orders: Orders::default() },
                mera.cores.clone(),
            );
        }
    }
}
