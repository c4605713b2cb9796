//! The ranks that store the fewest numbers within an error.
//!
//! Ranks fall one at a time, first where a unit of squared error saves the most numbers. Then each rank
//! in turn is forced one lower while the others may grow back, because a small rank moves in big steps.

use tenrail_core::Result;

/// A network whose basis vectors are sorted along each bond, so that a lower rank is a slice of it.
pub(crate) trait Sliced {
    /// The relative squared error of keeping these ranks, and for each bond the squared norm that each
    /// kept index still carries.
    fn energies(&self, ranks: &[usize]) -> Result<(f64, Vec<Vec<f64>>)>;

    /// The numbers stored at these ranks.
    fn size(&self, ranks: &[usize]) -> f64;
}

/// Ranks, at most `full`, whose relative squared error is at most `budget`.
pub(crate) fn cheapest(network: &impl Sliced, full: &[usize], budget: f64) -> Result<Vec<usize>> {
    let Some(mut best) = descend(network, full.to_vec(), budget)? else { return Ok(full.to_vec()) };
    // With many ranks, or large ones, no single step matters.
    let rounds = if full.len() <= 12 && network.size(&best) < 5e5 { 4 } else { 0 };
    for _ in 0..rounds {
        let before = best.clone();
        for bond in 0..full.len() {
            let mut start: Vec<usize> =
                best.iter().zip(full).map(|(&rank, &full)| full.min(rank + rank / 3 + 2)).collect();
            start[bond] = best[bond] - 1;
            if start[bond] > 0
                && let Some(ranks) = descend(network, start, budget)?
                && network.size(&ranks) < network.size(&best)
            {
                best = ranks;
            }
        }
        if best == before {
            break;
        }
    }
    Ok(best)
}

/// Lowers `ranks` greedily, or returns `None` if they are already beyond the budget.
fn descend(
    network: &impl Sliced,
    mut ranks: Vec<usize>,
    budget: f64,
) -> Result<Option<Vec<usize>>> {
    loop {
        let (lost, energies) = network.energies(&ranks)?;
        let mut room = budget - lost;
        if room < 0.0 {
            return Ok(None);
        }
        // A cut lowers what the other bonds' indices carry, so those figures are renewed at half way.
        let (halfway, before) = (room / 2.0, ranks.clone());
        while room >= halfway {
            let size = network.size(&ranks);
            let mut choice: Option<(f64, usize)> = None;
            for bond in 0..ranks.len() {
                let energy = energies[bond][ranks[bond] - 1];
                if ranks[bond] > 1 && energy <= room {
                    ranks[bond] -= 1;
                    let price = energy / (size - network.size(&ranks));
                    ranks[bond] += 1;
                    choice = choice.filter(|best| best.0 <= price).or(Some((price, bond)));
                }
            }
            let Some((_, bond)) = choice else { break };
            ranks[bond] -= 1;
            room -= energies[bond][ranks[bond]];
        }
        if ranks == before {
            return Ok(Some(ranks));
        }
    }
}
