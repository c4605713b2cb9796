//! The order in which to contract a network: the cheapest of all for a few tensors, by dynamic
//! programming over subsets, and for many the better of two greedy orders.
//!
//! Ties are broken by position, so one network always gives the same bits. The `omeco` crate does
//! not promise that: its order changes from call to call.

use std::collections::{BTreeMap, BTreeSet};

/// The most tensors for which every order is tried.
const EXHAUSTIVE: usize = 9;

type Labels = BTreeSet<usize>;
type Pairs = Vec<(usize, usize)>;

struct Graph<'a> {
    nodes: Vec<Labels>,
    output: &'a [usize],
    sizes: &'a BTreeMap<usize, usize>,
}

/// The pairs to contract, in order. Each result takes the place of the first of its pair.
pub(crate) fn pair_order(
    labels: Vec<Vec<usize>>,
    output: &[usize],
    sizes: &BTreeMap<usize, usize>,
) -> Pairs {
    let graph = Graph { nodes: labels.into_iter().map(Labels::from_iter).collect(), output, sizes };
    if graph.nodes.len() <= EXHAUSTIVE {
        return graph.cheapest();
    }
    let (shrinking, smallest) = (graph.greedy(1.0), graph.greedy(0.0));
    if shrinking.0 <= smallest.0 { shrinking.1 } else { smallest.1 }
}

impl Graph<'_> {
    fn size<'a>(&self, labels: impl IntoIterator<Item = &'a usize>) -> f64 {
        labels.into_iter().map(|label| self.sizes[label] as f64).product()
    }

    fn cheapest(&self) -> Pairs {
        let all = (1usize << self.nodes.len()) - 1;
        let held = |set: usize| -> Labels {
            let members = self.nodes.iter().enumerate().filter(|(k, _)| set >> k & 1 == 1);
            members.flat_map(|(_, labels)| labels).copied().collect()
        };
        let held: Vec<Labels> = (0..=all).map(held).collect();
        let open = |set: usize| -> Labels {
            let needed =
                |label: &usize| held[all ^ set].contains(label) || self.output.contains(label);
            held[set].iter().copied().filter(needed).collect()
        };
        let open: Vec<Labels> = (0..=all).map(open).collect();
        // For each set, its least cost and the part of its best split that has its first member.
        let mut best = vec![(0.0, 0); all + 1];
        for set in (1..=all).filter(|set| !set.is_power_of_two()) {
            let first = set & set.wrapping_neg();
            let parts =
                std::iter::successors(Some(set), |part| Some((part - 1) & set).filter(|&p| p > 0));
            let priced = parts.skip(1).filter(|part| part & first != 0).map(|part| {
                let join = self.size(open[part].union(&open[set ^ part]));
                (best[part].0 + best[set ^ part].0 + join, part)
            });
            best[set] =
                priced.min_by(|a: &(f64, usize), b| a.0.total_cmp(&b.0)).unwrap_or((0.0, first));
        }
        let (mut pairs, mut pending) = (Vec::new(), vec![all]);
        while let Some(set) = pending.pop() {
            if set.count_ones() > 1 {
                let (part, rest) = (best[set].1, set ^ best[set].1);
                pairs.push((part.trailing_zeros() as usize, rest.trailing_zeros() as usize));
                pending.extend([part, rest]);
            }
        }
        pairs.reverse();
        pairs
    }

    /// Always joins the neighbours whose result, less `credit` times their own sizes, is smallest.
    fn greedy(&self, credit: f64) -> (f64, Pairs) {
        let mut nodes: BTreeMap<usize, Labels> = self.nodes.iter().cloned().enumerate().collect();
        let (mut cost, mut pairs) = (0.0, Vec::new());
        while nodes.len() > 1 {
            let mut holders: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
            for (&k, labels) in &nodes {
                labels.iter().for_each(|&label| holders.entry(label).or_default().push(k));
            }
            let joined = |&(a, b): &(usize, usize)| -> Labels {
                let elsewhere = |label: &usize| holders[label].iter().any(|&k| k != a && k != b);
                let labels = nodes[&a].union(&nodes[&b]).copied();
                labels.filter(|label| elsewhere(label) || self.output.contains(label)).collect()
            };
            let score = |pair: (usize, usize)| {
                let own = self.size(&nodes[&pair.0]) + self.size(&nodes[&pair.1]);
                (self.size(&joined(&pair)) - credit * own, pair)
            };
            let neighbours =
                holders.values().flat_map(|list| list.windows(2)).map(|two| (two[0], two[1]));
            let apart: Vec<usize> = nodes.keys().take(2).copied().collect();
            let chosen = neighbours.map(score).min_by(|a, b| a.0.total_cmp(&b.0));
            let pair = chosen.map_or((apart[0], apart[1]), |(_, pair)| pair);
            cost += self.size(nodes[&pair.0].union(&nodes[&pair.1]));
            let labels = joined(&pair);
            nodes.remove(&pair.1);
            nodes.insert(pair.0, labels);
            pairs.push(pair);
        }
        (cost, pairs)
    }
}
