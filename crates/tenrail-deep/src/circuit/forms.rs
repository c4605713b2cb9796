//! The wiring of each form of circuit with full cores, and a start from which it can be trained.
//!
//! The start passes the constant feature through every core, and adds the other features along the way to
//! the classes. So a circuit of any depth begins as a linear model, and its products neither explode nor vanish.

use std::collections::BTreeMap;

use tenrail_core::{Result, Rng, Tensor, shape};
use tenrail_formats::DimensionTree;

use crate::data::at_level;
use crate::generalized::Pyramid;
use crate::states::MeraLayout;
use crate::wiring::Wiring;

/// A wiring before it has cores.
pub(super) struct Plan {
    labels: Vec<Vec<usize>>,
    legs: Vec<Vec<usize>>,
    /// The size of each label.
    sizes: Vec<usize>,
    /// The layer of each node. Nodes of one layer and shape can share a core.
    layers: Vec<usize>,
}

/// What every form is built from.
#[derive(Clone, Copy)]
pub(super) struct Sizes<'a> {
    pub(super) positions: usize,
    pub(super) features: usize,
    pub(super) classes: usize,
    pub(super) ranks: &'a [usize],
}

impl Sizes<'_> {
    /// The sizes of the coefficient tensor's modes.
    fn modes(&self) -> Vec<usize> {
        [vec![self.features; self.positions], vec![self.classes]].concat()
    }

    fn legs(&self) -> Vec<Vec<usize>> {
        (0..=self.positions).map(|mode| vec![mode]).collect()
    }
}

/// A ring of `closing` rank with `together` positions at each core, and then the classes.
pub(super) fn chain(sizes: Sizes<'_>, together: usize, closing: usize) -> Plan {
    let mut counts: Vec<usize> =
        vec![1; sizes.positions].chunks(together).map(<[usize]>::len).collect();
    counts.push(1);
    ring(&counts, sizes.legs(), sizes.modes(), sizes.ranks, closing)
}

/// A train with a core for each prime factor of the number of features, at each position.
pub(super) fn quantized(sizes: Sizes<'_>) -> Plan {
    let digits = shape::prime_factors(sizes.features);
    let modes = [digits.repeat(sizes.positions), vec![sizes.classes]].concat();
    let all: Vec<usize> = (0..modes.len()).collect();
    let mut plan = ring(
        &vec![1; modes.len()],
        all.chunks(digits.len()).map(<[usize]>::to_vec).collect(),
        modes,
        sizes.ranks,
        1,
    );
    plan.layers.iter_mut().enumerate().for_each(|(k, layer)| *layer += 2 * (k % digits.len()));
    plan
}

fn ring(
    counts: &[usize],
    legs: Vec<Vec<usize>>,
    mut sizes: Vec<usize>,
    ranks: &[usize],
    closing: usize,
) -> Plan {
    sizes.push(closing);
    sizes.extend((0..counts.len() - 1).map(|bond| at_level(ranks, bond)));
    let layers = (0..counts.len()).map(|k| usize::from(k == 0)).collect();
    Plan { labels: Wiring::ring(counts), legs, sizes, layers }
}

/// The tree that pools as `pyramid` does, with the classes as the last mode, beside the top.
pub(super) fn pooling_tree(pyramid: &Pyramid, positions: usize) -> Result<DimensionTree> {
    let mut parts: Vec<String> = (0..positions).map(|mode| mode.to_string()).collect();
    for windows in pyramid {
        let pooled = |window: &Vec<usize>| match window[..] {
            [only] => parts[only].clone(),
            _ => format!(
                "({})",
                window.iter().map(|&p| parts[p].as_str()).collect::<Vec<_>>().join(",")
            ),
        };
        parts = windows.iter().map(pooled).collect();
    }
    format!("({},{positions})", parts[0]).parse()
}

/// The nodes of a tree in the order of contraction, and their labels: the modes, and then the nodes' ranks.
/// The way from the root to the last mode, the classes, comes last and downwards.
pub(super) fn tree_labels(tree: &DimensionTree) -> (Vec<usize>, Vec<Vec<usize>>) {
    let modes = tree.order();
    let (mut way, mut nodes): (Vec<usize>, Vec<usize>) =
        tree.bottom_up().into_iter().partition(|&node| tree.modes(node).contains(&(modes - 1)));
    way.reverse();
    nodes.extend(way);
    let labels = |&node: &usize| match tree.children(node) {
        [] => vec![tree.modes(node)[0], modes + node],
        children => children.iter().chain([&node]).map(|node| modes + node).collect(),
    };
    let labels = nodes.iter().map(labels).collect();
    (nodes, labels)
}

pub(super) fn tree(sizes: Sizes<'_>, tree: &DimensionTree) -> Plan {
    let mut heights = vec![0; tree.node_count()];
    for node in tree.bottom_up() {
        heights[node] =
            tree.children(node).iter().map(|&child| heights[child] + 1).max().unwrap_or(0);
    }
    let rank = |node: usize| match tree.modes(node) {
        _ if node == 0 => 1,
        [mode] if *mode == sizes.positions => at_level(sizes.ranks, heights[0] - 1),
        _ => at_level(sizes.ranks, heights[node]),
    };
    let (nodes, labels) = tree_labels(tree);
    let all = sizes.modes().into_iter().chain((0..tree.node_count()).map(rank)).collect();
    Plan {
        labels,
        legs: sizes.legs(),
        sizes: all,
        layers: nodes.iter().map(|&node| heights[node]).collect(),
    }
}

/// A MERA above a matrix at each position, which brings the features down to the rank.
pub(super) fn mera(sizes: Sizes<'_>, ternary: bool, periodic: bool) -> Result<Plan> {
    let (positions, rank) = (sizes.positions, at_level(sizes.ranks, 0));
    let layout = if ternary { MeraLayout::ternary } else { MeraLayout::binary };
    let gates = layout(positions, rank, rank).periodic(periodic).gates()?;
    let wire = |wire: usize| positions + 1 + wire;
    let mut labels: Vec<Vec<usize>> = (0..positions).map(|site| vec![site, wire(site)]).collect();
    let mut layers = vec![0; positions];
    for gate in gates.sweep().into_iter().map(|k| &gates.gates[k]) {
        labels.push(
            gate.wires()
                .into_iter()
                .map(wire)
                .chain(gate.coarse.is_empty().then_some(positions))
                .collect(),
        );
        layers.push(gate.row + 1);
    }
    Ok(Plan { labels, legs: sizes.legs(), sizes: [sizes.modes(), gates.sizes].concat(), layers })
}

/// A core at each position of a grid, joined to its neighbours, along the shorter axis first. A honeycomb, as a
/// brick wall, lacks every other bond between two lines.
pub(super) fn lattice(sizes: Sizes<'_>, [rows, cols]: [usize; 2], honeycomb: bool) -> Plan {
    let (lines, width) = (rows.max(cols), rows.min(cols));
    let site = |line: usize, k: usize| if rows >= cols { line * cols + k } else { k * cols + line };
    let (mut all, mut labels) = (sizes.modes(), Vec::new());
    let mut above: Vec<Option<usize>> = vec![None; width];
    let mut bond = |exists: bool| {
        all.extend(exists.then_some(at_level(sizes.ranks, 0)));
        exists.then_some(all.len() - 1)
    };
    let mut layers = Vec::new();
    for line in 0..lines {
        let mut left = None;
        for (k, above) in above.iter_mut().enumerate() {
            // Bonds across the lines all exist, so that every core has a way to the last.
            let down = bond(line + 1 < lines);
            let right = bond(
                k + 1 < width && (!honeycomb || (line + k).is_multiple_of(2) || line + 1 == lines),
            );
            let last = (line + 1 == lines && k + 1 == width).then_some(sizes.positions);
            let legs = [Some(site(line, k)), *above, left, down, right, last];
            layers.push(legs.iter().fold(0, |kind, leg| 2 * kind + usize::from(leg.is_some())));
            labels.push(legs.into_iter().flatten().collect());
            (*above, left) = (down, right);
        }
    }
    Plan { labels, legs: sizes.legs(), sizes: all, layers }
}

impl Plan {
    /// The wiring with its cores.
    pub(super) fn start(self, shared: bool, rng: &mut Rng) -> Result<(Wiring, Vec<Tensor<f64>>)> {
        let (positions, class) = (self.legs.len() - 1, self.legs[self.legs.len() - 1][0]);
        // The labels that carry something towards the classes so far: at first, the features.
        let mut reached: Vec<bool> = (0..self.sizes.len()).map(|label| label < class).collect();
        let (mut cores, mut uses, mut known) = (Vec::new(), Vec::new(), BTreeMap::new());
        for (node, labels) in self.labels.iter().enumerate() {
            let shape: Vec<usize> = labels.iter().map(|&label| self.sizes[label]).collect();
            let key = (
                if shared { self.layers[node] } else { node },
                labels.contains(&class),
                shape.clone(),
            );
            let core = *known.entry(key).or_insert(cores.len());
            if core == cores.len() {
                let role = |&label: &usize| match label {
                    _ if label == class => Role::Classes,
                    _ if label < class => Role::Features,
                    _ if reached[label] => Role::In,
                    _ => Role::Out,
                };
                cores.push(start_core(
                    &shape,
                    &labels.iter().map(role).collect::<Vec<_>>(),
                    positions,
                    rng,
                )?);
            }
            uses.push(core);
            labels.iter().for_each(|&label| reached[label] = true);
        }
        Ok((Wiring { cores: uses, labels: self.labels, legs: self.legs }, cores))
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Features,
    In,
    Out,
    Classes,
}

fn start_core(
    shape: &[usize],
    roles: &[Role],
    positions: usize,
    rng: &mut Rng,
) -> Result<Tensor<f64>> {
    let modes = |wanted: &[Role]| -> Vec<usize> {
        (0..shape.len()).filter(|&k| wanted.contains(&roles[k]) && shape[k] > 1).collect()
    };
    let (inputs, outputs) =
        (modes(&[Role::Features, Role::In]), modes(&[Role::Out, Role::Classes]));
    let mut core = crate::data::normal(shape, 0.01 / positions as f64, rng)?;
    let mut add = |places: &[(usize, usize)], value: f64| {
        let mut index = vec![0; shape.len()];
        places.iter().for_each(|&(mode, i)| index[mode] = i);
        core[index] += value;
    };
    match roles.iter().position(|&role| role == Role::Classes) {
        Some(mode) => (0..shape[mode]).for_each(|class| add(&[(mode, class)], 1.0)),
        None => add(&[], 1.0),
    }
    for (&from, &to) in inputs.iter().zip(outputs.iter().cycle()) {
        let spread = if roles[from] == Role::Features { positions } else { 1 };
        let deviation = 0.5 / ((spread * shape[from]) as f64).sqrt();
        for i in 1..shape[from] {
            for j in usize::from(roles[to] == Role::Out)..shape[to] {
                let passes = roles[from] == Role::In && roles[to] == Role::Out;
                let value = if passes {
                    f64::from((i - 1) % (shape[to] - 1) == j - 1)
                } else {
                    deviation * rng.normal::<f64>()
                };
                add(&[(from, i), (to, j)], value);
            }
        }
    }
    Ok(core)
}
