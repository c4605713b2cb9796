//! The exact CP model of a tensor with few nonzeros: a term for each fibre that holds any.

use std::collections::BTreeMap;

use tenrail_core::{Result, Scalar, SparseTensor};
use tenrail_linalg::vector;

use crate::factors::{self, Factors};

/// The most nonzeros for which the model is worth making, and the least entries for each of them.
pub(super) const FEW: (usize, usize) = (2048, 16);

/// The terms along the mode that needs the fewest, without the smallest ones that `tolerance` can spare.
pub(super) fn fibre_terms<T: Scalar>(x: &SparseTensor<T>, tolerance: f64) -> Result<Factors<T>> {
    let norm = x.norm();
    let along = |mode: usize| {
        let mut fibres = BTreeMap::<Vec<usize>, Vec<usize>>::new();
        for (entry, (index, _)) in x.iter().enumerate() {
            fibres.entry([&index[..mode], &index[mode + 1..]].concat()).or_default().push(entry);
        }
        let size = |entries: &[usize]| {
            vector::norm(&entries.iter().map(|&entry| x.values()[entry]).collect::<Vec<_>>())
        };
        let mut fibres: Vec<_> =
            fibres.into_values().map(|entries| (size(&entries) / norm, entries)).collect();
        fibres.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut lost = 0.0f64;
        while fibres.len() > 1
            && let Some((size, _)) = fibres.pop_if(|fibre| lost.hypot(fibre.0) < tolerance)
        {
            lost = lost.hypot(size);
        }
        (mode, fibres)
    };
    let (own, fibres) =
        (0..x.order()).map(along).min_by_key(|(_, fibres)| fibres.len()).unwrap_or_default();
    let mut factors = factors::zeros(x.shape(), fibres.len())?;
    for (term, (_, entries)) in fibres.iter().enumerate() {
        for &entry in entries {
            for (mode, &i) in x.indices()[entry * x.order()..][..x.order()].iter().enumerate() {
                factors[mode][(i, term)] = if mode == own { x.values()[entry] } else { T::ONE };
            }
        }
    }
    Ok(factors)
}
