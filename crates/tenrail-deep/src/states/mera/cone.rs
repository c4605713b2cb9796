//! Density matrices, handed down the causal cone one layer at a time.

use std::collections::BTreeMap;

use tenrail_core::{Result, Tensor, ensure, shape};
use tenrail_linalg::memory;

use super::{LocalTerm, Mera, NAME};
use crate::tape::{Orders, Tape, Var};

/// The density matrices found so far, each with the modes `(wires…, their conjugates…)`.
pub(super) struct Cones<'a> {
    mera: &'a Mera,
    cores: Vec<Var>,
    orders: &'a mut Orders,
    /// The core above each wire.
    above: Vec<usize>,
    known: BTreeMap<Vec<usize>, Var>,
}

impl<'a> Cones<'a> {
    /// The cones of `cores`, which take the place of the MERA's own.
    pub(super) fn new(mera: &'a Mera, cores: Vec<Var>, orders: &'a mut Orders) -> Self {
        let mut above = vec![0; mera.gates.sizes.len()];
        for (k, gate) in mera.gates.gates.iter().enumerate() {
            gate.fine.iter().for_each(|&wire| above[wire] = k);
        }
        Self { mera, cores, orders, above, known: BTreeMap::new() }
    }

    /// The density matrix of some sites.
    pub(super) fn of_sites(&mut self, tape: &mut Tape, sites: &[usize]) -> Result<Var> {
        shape::check_modes(NAME, sites, self.mera.layout.sites())?;
        ensure!(!sites.is_empty(), invalid, NAME, "no site is given");
        let size = memory::checked_len(NAME, &vec![self.mera.layout.size(); sites.len()])?;
        let density = self.density(tape, sites.to_vec(), 0)?;
        tape.reshape(density, &[size, size])
    }

    pub(super) fn energy(&mut self, tape: &mut Tape, terms: &[LocalTerm]) -> Result<Var> {
        let mut sum = tape.constant(&Tensor::zeros(&[])?);
        for (sites, operator) in terms {
            let density = self.of_sites(tape, sites)?;
            let (size, (rows, cols)) = (tape.shape(density)?[0], operator.shape());
            ensure!(
                rows == size && cols == size,
                shape,
                NAME,
                "the sites {sites:?} need an operator of {size} x {size}, not {rows} x {cols}"
            );
            operator.view().check_finite(NAME)?;
            let operator = tape.constant(&operator.clone().into());
            let term = tape.einsum("ij,ji->", density, operator)?;
            sum = tape.add(sum, term)?;
        }
        Ok(sum)
    }

    /// The density of wires that enter the row of cores `row` from below.
    fn density(&mut self, tape: &mut Tape, wires: Vec<usize>, row: usize) -> Result<Var> {
        if let Some(&known) = self.known.get(&wires) {
            return Ok(known);
        }
        let gates = &self.mera.gates.gates;
        // The cores of this layer that reach the wires, and the wires that are not traced out.
        let (mut cone, mut kept, mut front) = (Vec::new(), wires.clone(), wires.clone());
        for row in [row, row + 1] {
            for wire in std::mem::take(&mut front) {
                let gate = self.above[wire];
                if gates[gate].row != row {
                    front.push(wire);
                } else if !cone.contains(&gate) {
                    cone.push(gate);
                    front.extend(&gates[gate].coarse);
                    kept.extend(&gates[gate].coarse);
                }
            }
        }
        let own = |wires: &[usize]| wires.iter().map(|wire| 2 * wire).collect::<Vec<_>>();
        let conjugate = |wires: &[usize]| {
            wires.iter().map(|wire| 2 * wire + usize::from(kept.contains(wire))).collect::<Vec<_>>()
        };
        let mut operands = Vec::new();
        if !front.is_empty() {
            front.sort_unstable();
            operands.push((
                self.density(tape, front.clone(), row + 2)?,
                [own(&front), conjugate(&front)].concat(),
            ));
        }
        for &gate in &cone {
            let wires = gates[gate].wires();
            operands
                .extend([(self.cores[gate], own(&wires)), (self.cores[gate], conjugate(&wires))]);
        }
        let density =
            tape.network_with(self.orders, &operands, &[own(&wires), conjugate(&wires)].concat())?;
        self.known.insert(wires, density);
        Ok(density)
    }
}
