//! Which cores a MERA has, and how they are joined.

use tenrail_core::{Record, Result, Stored, ensure, setters};
use tenrail_linalg::memory;

use super::NAME;
use crate::data::check_sizes;

/// The shape of a MERA. Each layer has a row of disentanglers across the borders between blocks of sites, and
/// then an isometry that makes each block one site. Any number of sites will do: the last block may be short.
#[derive(Debug, Clone, PartialEq, Eq)]
#[must_use]
pub struct MeraLayout {
    sites: usize,
    size: usize,
    rank: usize,
    block: usize,
    periodic: bool,
    top: usize,
    /// Whether only every other border has a disentangler.
    pub(super) modified: bool,
}

/// A core `(finer wires…, coarser wires…)`. As a matrix, its columns are orthonormal.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Gate {
    pub(crate) fine: Vec<usize>,
    pub(crate) coarse: Vec<usize>,
    /// The row of cores that it is in: layer `l` has the disentanglers `2 l` and the isometries `2 l + 1`.
    pub(crate) row: usize,
}

/// The cores from the sites upwards, the top one last, and the size of each wire. The sites are the first wires.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Gates {
    pub(crate) gates: Vec<Gate>,
    pub(crate) sizes: Vec<usize>,
}

impl MeraLayout {
    /// Blocks of two, on an open chain of `sites` sites of the given size, with ranks up to `rank`.
    pub fn binary(sites: usize, size: usize, rank: usize) -> Self {
        Self { sites, size, rank, block: 2, periodic: false, top: 2, modified: false }
    }

    /// Blocks of three.
    pub fn ternary(sites: usize, size: usize, rank: usize) -> Self {
        Self { block: 3, top: 3, ..Self::binary(sites, size, rank) }
    }

    setters! {
        /// Closes the chain to a ring, with a disentangler between its ends in every layer.
        periodic: bool;
        /// Ends with one core once at most this many sites are left: by default, one block.
        top: usize;
    }

    /// The number of sites.
    pub fn sites(&self) -> usize {
        self.sites
    }

    /// The size of a site.
    pub fn size(&self) -> usize {
        self.size
    }

    pub(crate) fn gates(&self) -> Result<Gates> {
        check_sizes(
            NAME,
            "sites, their size, the rank and the top's sites",
            &[self.sites, self.size, self.rank, self.top],
        )?;
        ensure!(
            matches!(self.block, 2 | 3),
            invalid,
            NAME,
            "a block has 2 or 3 sites, not {}",
            self.block
        );
        memory::ensure_fits::<[Gate; 8]>(NAME, self.sites)?;
        let (mut gates, mut sizes) = (Vec::new(), vec![self.size; self.sites]);
        let (mut wires, mut row): (Vec<usize>, _) = ((0..self.sites).collect(), 0);
        while wires.len() > self.top {
            let count = wires.len();
            let step = if self.modified { 2 * self.block } else { self.block };
            let borders = (self.block..count).step_by(step).map(|first| [first - 1, first]);
            // A last block of one site has had its disentangler.
            let due = if self.modified { count % step == self.block } else { count % step != 1 };
            let closes = self.periodic && count > self.block && due;
            for pair in borders.chain(closes.then_some([count - 1, 0])) {
                let fine = pair.map(|site| wires[site]);
                for site in pair {
                    sizes.push(sizes[wires[site]]);
                    wires[site] = sizes.len() - 1;
                }
                gates.push(Gate {
                    fine: fine.to_vec(),
                    coarse: pair.map(|site| wires[site]).to_vec(),
                    row,
                });
            }
            let coarsen = |block: &[usize]| {
                let whole =
                    block.iter().fold(1usize, |whole, &wire| whole.saturating_mul(sizes[wire]));
                sizes.push(whole.min(self.rank));
                gates.push(Gate {
                    fine: block.to_vec(),
                    coarse: vec![sizes.len() - 1],
                    row: row + 1,
                });
                sizes.len() - 1
            };
            (wires, row) = (wires.chunks(self.block).map(coarsen).collect(), row + 2);
        }
        gates.push(Gate { fine: wires, coarse: Vec::new(), row });
        Ok(Gates { gates, sizes })
    }
}

impl Gate {
    pub(crate) fn wires(&self) -> Vec<usize> {
        [&self.fine[..], &self.coarse].concat()
    }
}

impl Gates {
    pub(crate) fn shape(&self, gate: &Gate) -> Vec<usize> {
        crate::data::pick(&self.sizes, &gate.wires())
    }

    /// The cores from left to right, each as soon as those below it are done. A contraction from the sites in
    /// this order holds a few open wires for each layer.
    pub(crate) fn sweep(&self) -> Vec<usize> {
        let mut below = vec![None; self.sizes.len()];
        for (k, gate) in self.gates.iter().enumerate() {
            gate.coarse.iter().for_each(|&wire| below[wire] = Some(k));
        }
        let (mut order, mut seen) = (Vec::new(), vec![false; self.gates.len()]);
        let mut pending = vec![(self.gates.len() - 1, false)];
        while let Some((k, ready)) = pending.pop() {
            if ready {
                order.push(k);
            } else if !std::mem::replace(&mut seen[k], true) {
                pending.push((k, true));
                pending.extend(
                    self.gates[k].fine.iter().rev().filter_map(|&wire| Some((below[wire]?, false))),
                );
            }
        }
        order
    }
}

impl Stored for MeraLayout {
    fn to_record(&self) -> Record {
        let counts = [
            ("sites", self.sites),
            ("size", self.size),
            ("rank", self.rank),
            ("block", self.block),
            ("top", self.top),
        ];
        let mut record = Record::new("mera-layout", 1).with("periodic", &self.periodic);
        if self.modified {
            record = record.with("modified", &true);
        }
        counts.iter().fold(record, |record, (name, count)| record.with(name, count))
    }

    fn from_record(record: &Record) -> Result<Self> {
        let count = |name| record.expect("mera-layout", 1)?.get(name);
        let (sites, size, rank, block, top) =
            (count("sites")?, count("size")?, count("rank")?, count("block")?, count("top")?);
        let modified = record.get::<Option<bool>>("modified")? == Some(true);
        let layout =
            Self { sites, size, rank, block, periodic: record.get("periodic")?, top, modified };
        layout.gates()?;
        Ok(layout)
    }
}
