//! A network in Penrose's notation: a disc for each tensor, and a line for each index, with its size.

use tenrail_formats::DimensionTree;

use crate::scene::{Anchor, Area, Colour, GREY, INK, PALETTE, Point, Scene};

/// The tensors in a row, past which the middle ones are left out.
const ROW: usize = 17;
const SIZE: f64 = 12.0;
const LEG: f64 = 34.0;
const RANK: Colour = PALETTE[1];

#[derive(Debug, Clone)]
pub(crate) enum Diagram {
    /// Cores with a leg below, and for an operator one above. A ring has a rank for each core.
    Chain { below: Vec<usize>, above: Vec<usize>, ranks: Vec<usize> },
    /// A factor for each mode, round a core, or round CP's weights.
    Star { sizes: Vec<usize>, ranks: Vec<usize>, centre: &'static str },
    /// A rank for each node but the root.
    Tree { tree: DimensionTree, sizes: Vec<usize>, ranks: Vec<usize> },
}

/// Where each of `count` things lies in a row, or `None` for the gap that stands for many.
fn row(count: usize, area: Area) -> Vec<(Option<usize>, f64)> {
    let shown = count.min(ROW);
    let pitch = ((area.width - 80.0) / shown as f64).min(130.0);
    let place = |slot: usize| match slot {
        _ if count <= ROW || slot < ROW / 2 => Some(slot),
        _ => (slot > ROW / 2).then(|| count - (ROW - slot)),
    };
    let x = |slot: usize| {
        area.left + area.width / 2.0 + pitch * (slot as f64 - (shown - 1) as f64 / 2.0)
    };
    (0..shown).map(|slot| (place(slot), x(slot))).collect()
}

/// An open index, downward for a `direction` of 1 and upward for -1.
fn leg(scene: &mut Scene, (x, y): Point, direction: f64, size: usize) {
    scene.line([(x, y), (x, y + direction * LEG)], 1.5, GREY);
    scene.text(
        (x, y + direction * (LEG + 10.0) + 4.0),
        &size.to_string(),
        SIZE,
        Anchor::Middle,
        INK,
    );
}

/// A bond whose rank stands on a patch of white, at `share` of its way.
fn bond(scene: &mut Scene, from: Point, to: Point, share: f64, rank: Option<usize>) {
    scene.line([from, to], 2.0, RANK);
    let Some(rank) = rank.map(|rank| rank.to_string()) else { return };
    let (x, y) = (from.0 + share * (to.0 - from.0), from.1 + share * (to.1 - from.1));
    let half = 3.5 * (rank.len() - 1) as f64;
    scene.line([(x - half, y), (x + half, y)], 15.0, [255; 3]);
    scene.text((x, y + 4.0), &rank, SIZE, Anchor::Middle, RANK);
}

fn tensor(scene: &mut Scene, (x, y): Point, index: Option<usize>) {
    let Some(index) = index else {
        scene.disc((x, y), 14.0, [255; 3]);
        return scene.text((x, y + 5.0), "⋯", 18.0, Anchor::Middle, INK);
    };
    scene.disc((x, y), 13.0, PALETTE[0]);
    scene.text((x, y + 3.5), &index.to_string(), 10.0, Anchor::Middle, [255; 3]);
}

impl Diagram {
    pub(crate) fn height(&self) -> f64 {
        match self {
            Self::Chain { below, above, ranks }
                if above.is_empty() && ranks.len() < below.len() =>
            {
                130.0
            }
            Self::Chain { .. } => 170.0,
            Self::Star { .. } => 220.0,
            Self::Tree { tree, .. } => (140.0 + 52.0 * levels(tree)[0] as f64).min(520.0),
        }
    }

    pub(crate) fn draw(&self, scene: &mut Scene, area: Area) {
        let y = area.top + area.height - 66.0;
        match self {
            Self::Chain { below, above, ranks } => {
                let cores = row(below.len(), area);
                for pair in cores.windows(2) {
                    let (from, to) = ((pair[0].1, y), (pair[1].1, y));
                    scene.line([from, to], 2.0, RANK);
                    if let Some(k) = pair[0].0.or_else(|| Some(pair[1].0? - 1)) {
                        scene.text(
                            ((from.0 + to.0) / 2.0, y - 8.0),
                            &ranks[k].to_string(),
                            SIZE,
                            Anchor::Middle,
                            RANK,
                        );
                    }
                }
                if let Some(&closing) = ranks.get(below.len() - 1) {
                    let (first, last, top) =
                        (cores[0].1 - 34.0, cores[cores.len() - 1].1 + 34.0, y - 46.0);
                    scene.line([(first, top), (first, y), (first + 34.0, y)], 2.0, RANK);
                    scene.line([(last, top), (last, y), (last - 34.0, y)], 2.0, RANK);
                    bond(scene, (first, top), (last, top), 0.5, Some(closing));
                }
                for (core, x) in cores {
                    core.iter().for_each(|&k| leg(scene, (x, y), 1.0, below[k]));
                    core.and_then(|k| above.get(k))
                        .iter()
                        .for_each(|&&size| leg(scene, (x, y), -1.0, size));
                    tensor(scene, (x, y), core);
                }
            }
            Self::Star { sizes, ranks, centre } => {
                let hub = (area.left + area.width / 2.0, area.top + 56.0);
                let factors = row(sizes.len(), area);
                for (k, x) in factors.iter().filter_map(|&(k, x)| Some((k?, x))) {
                    scene.line([hub, (x, y - 44.0), (x, y)], 2.0, RANK);
                    leg(scene, (x, y), 1.0, sizes[k]);
                }
                for (factor, x) in factors {
                    factor.iter().for_each(|&k| {
                        bond(
                            scene,
                            (x, y - 44.0),
                            (x, y),
                            0.35,
                            Some(ranks[k.min(ranks.len() - 1)]),
                        )
                    });
                    tensor(scene, (x, y), factor);
                }
                scene.disc(hub, 19.0, PALETTE[2]);
                scene.text((hub.0, hub.1 + 4.0), centre, 11.0, Anchor::Middle, [255; 3]);
            }
            Self::Tree { tree, sizes, ranks } => draw_tree(scene, area, tree, sizes, ranks),
        }
    }
}

/// The height of each node above the leaves. A node's children come after it.
fn levels(tree: &DimensionTree) -> Vec<usize> {
    let mut levels = vec![0; tree.node_count()];
    for node in (0..levels.len()).rev() {
        levels[node] =
            tree.children(node).iter().map(|&child| levels[child] + 1).max().unwrap_or(0);
    }
    levels
}

fn draw_tree(
    scene: &mut Scene,
    area: Area,
    tree: &DimensionTree,
    sizes: &[usize],
    ranks: &[usize],
) {
    let (levels, bottom) = (levels(tree), area.top + area.height - 66.0);
    let pitch = ((area.width - 80.0) / sizes.len() as f64).min(130.0);
    let rise = (area.height - 116.0) / levels[0].max(1) as f64;
    let (mut places, mut leaf) = (vec![(0.0, 0.0); levels.len()], sizes.len() as f64);
    for node in (0..levels.len()).rev() {
        let children = tree.children(node);
        let x = if children.is_empty() {
            leaf -= 1.0;
            area.left + area.width / 2.0 + pitch * (leaf - (sizes.len() - 1) as f64 / 2.0)
        } else {
            children.iter().map(|&child| places[child].0).sum::<f64>() / children.len() as f64
        };
        places[node] = (x, bottom - rise * levels[node] as f64);
    }
    // A large tree has no room for numbers.
    let roomy = pitch >= 28.0 && rise >= 36.0;
    for (node, &place) in places.iter().enumerate() {
        for &child in tree.children(node) {
            bond(scene, place, places[child], 0.45, roomy.then(|| ranks[child - 1]));
        }
        match tree.modes(node) {
            &[mode] if roomy && levels[node] == 0 => {
                leg(scene, place, 1.0, sizes[mode]);
                tensor(scene, place, Some(mode));
            }
            _ => scene.disc(
                place,
                if roomy { 9.0 } else { 3.0 },
                PALETTE[if levels[node] == 0 { 0 } else { 2 }],
            ),
        }
    }
}
