//! A circuit as a tensor network and back, without expanding either.

use tenrail_core::model::Classes;
use tenrail_core::{Error, Fit, Matrix, Result, Tensor, Truncation, TryVec, ensure};
use tenrail_formats::{AnyNetwork, Cp, DimensionTree, Ht, Network, Ring, Scaled, Tt};
use tenrail_linalg::{pow2, vector};

use super::layered::Layered;
use super::{Body, Circuit, NAME, Representation, forms};
use crate::generalized::Pooling;
use crate::tape::Precision;
use crate::wiring::Wiring;

type Parts = (Body, Vec<Tensor<f64>>, i64);

impl Circuit {
    /// The circuit whose coefficient tensor is `network`, with a mode for each patch and a last one for the
    /// classes. A train or a ring may also have a mode for two patches, or several for one.
    pub fn from_network(
        representation: Representation,
        network: &AnyNetwork<f64>,
        classes: Classes,
    ) -> Result<Self> {
        let features = representation.size();
        let (body, weights, exponent) = match network {
            AnyNetwork::Ring(ring) => {
                ring.to_parts().and_then(|(cores, exponent)| chain(cores, exponent, features))?
            }
            AnyNetwork::Ht(ht) => tree(ht),
            AnyNetwork::Tucker(tucker) => {
                tree(&Ht::from_tucker(tucker, &DimensionTree::star(tucker.order())?)?)
            }
            AnyNetwork::Cp(cp) => shallow(cp)?,
            other => {
                let (cores, exponent) = other.tensor().to_tt()?.into_parts();
                chain(cores, exponent, features)?
            }
        };
        Self { representation, body, weights, exponent, classes, precision: Precision::F64 }
            .checked()
    }

    /// The coefficient tensor as a network, with the classes as its last mode: CP for a shallow circuit, a train or
    /// a ring for those forms, and a hierarchical tensor for the trees. MERA, PEPS and honeycombs have no such format.
    pub fn to_network(&self) -> Result<AnyNetwork<f64>> {
        self.check_multilinear()?;
        let (wiring, tree) = match &self.body {
            Body::Layered(layered) if self.weights.len() == 2 => {
                return self.to_cp(layered).map(AnyNetwork::Cp);
            }
            Body::Layered(layered) => return self.to_ht(layered).map(AnyNetwork::Ht),
            Body::Wired(wiring, tree) => (wiring, tree),
        };
        let cores = wiring.cores.iter().map(|&core| self.weights[core].clone());
        if let Some(tree) = tree {
            let mut nodes: Vec<_> = forms::tree_labels(tree).0.into_iter().zip(cores).collect();
            nodes.sort_by_key(|node| node.0);
            let nodes = nodes.into_iter().map(|node| node.1).collect();
            return Ht::with_exponent(tree.clone(), nodes, self.exponent).map(AnyNetwork::Ht);
        }
        let counts: Vec<usize> =
            wiring.labels.iter().map(|labels| labels.len().saturating_sub(2)).collect();
        let is_ring = Wiring::ring(&counts) == wiring.labels;
        ensure!(
            is_ring,
            invalid,
            NAME,
            "its loops fit no format; a small one has dense coefficients"
        );
        let merged = |core: Tensor<f64>| {
            let (left, right) = (core.shape()[0], core.shape()[core.order() - 1]);
            let size = core.len() / left / right;
            core.reshape(&[left, size, right])
        };
        let cores = cores.map(merged).try_vec()?;
        if cores[0].shape()[0] == 1 {
            return Tt::with_exponent(cores, self.exponent).map(AnyNetwork::Tt);
        }
        Ring::with_exponent(cores, self.exponent).map(AnyNetwork::Ring)
    }

    /// The circuit of the rounded coefficient tensor. A shallow one becomes a train.
    ///
    /// The error is that of the coefficients in the Frobenius norm, which weighs every product of features alike,
    /// whether or not the data has it. After a coarse rounding, train on with [`Convac::fit_from`](super::Convac::fit_from).
    ///
    /// ```
    /// # use tenrail_core::model::{Learner, Model};
    /// # use tenrail_core::{Rng, Tensor, Truncation};
    /// # use tenrail_deep::{Convac, Form, Trainer};
    /// # let x = Tensor::<f64>::random(&[40, 4], &mut Rng::new(0))?;
    /// # let y: Vec<i64> = x.as_slice().chunks(4).map(|v| i64::from(v[0] > 0.0)).collect();
    /// let circuit = Convac::new(Form::Tt).trainer(Trainer::new().max_iters(2)).fit(&x, &y)?.value;
    /// assert!(circuit.round(&Truncation::rank(2))?.value.parameters() < circuit.parameters());
    /// # Ok::<(), tenrail_core::Error>(())
    /// ```
    pub fn round(&self, truncation: &Truncation) -> Result<Fit<Self>> {
        let rounded = match self.to_network()? {
            AnyNetwork::Ht(ht) => ht.round(truncation)?.map(AnyNetwork::Ht),
            AnyNetwork::Ring(ring) => ring.round(truncation)?.map(AnyNetwork::Ring),
            other => other.tensor().to_tt()?.round(truncation)?.map(AnyNetwork::Tt),
        };
        rounded.try_map(|network| {
            Self::from_network(self.representation.clone(), &network, self.classes.clone())
        })
    }

    fn to_cp(&self, layered: &Layered) -> Result<Cp<f64>> {
        let factors =
            (0..self.representation.positions()).map(|p| layered.matrix(&self.weights, 0, p));
        let classes = layered.matrix(&self.weights, 1, 0)?.transpose().to_matrix()?;
        let mut factors = factors.chain([Ok(classes)]).try_vec()?;
        let count = factors.len() as i64;
        for (k, factor) in (0..).zip(&mut factors) {
            pow2::scale_slice(factor.as_mut_slice(), (self.exponent + k).div_euclid(count));
        }
        Cp::from_factors(factors)
    }

    /// A window becomes a chain of binary nodes, each with diagonal slices, so that none has more than three modes.
    fn to_ht(&self, layered: &Layered) -> Result<Ht<f64>> {
        /// A subtree as text, and its nodes from the root on.
        type Subtree = (String, Vec<Tensor<f64>>);
        let join = |a: Subtree, b: Subtree, last: usize| -> Result<Subtree> {
            let rank = a.1[0].shape()[a.1[0].order() - 1];
            let node = Tensor::from_fn(&[rank, rank, last], |i| {
                f64::from(i[0] == i[1] && (last == 1 || i[0] == i[2]))
            })?;
            Ok((format!("({},{})", a.0, b.0), [vec![node], a.1, b.1].concat()))
        };
        let mix = |(text, mut nodes): Subtree, matrix: Matrix<f64>| -> Result<Subtree> {
            nodes[0] =
                tenrail_core::mode_product(&nodes[0], nodes[0].order() - 1, matrix.transpose())?;
            Ok((text, nodes))
        };
        let (positions, leaf) = (
            self.representation.positions(),
            Tensor::from(Matrix::identity(self.representation.size())?),
        );
        let mut parts: Vec<Subtree> =
            (0..positions).map(|p| (p.to_string(), vec![leaf.clone()])).collect();
        let pyramid = self.representation.patches.pyramid(&layered.windows)?;
        for (level, windows) in pyramid.iter().enumerate() {
            let rank = crate::data::at_level(&layered.ranks, level);
            let mut mixed = |p: usize| {
                mix(std::mem::take(&mut parts[p]), layered.matrix(&self.weights, level, p)?)
            };
            let pool = |window: &Vec<usize>| {
                window[1..].iter().try_fold(mixed(window[0])?, |a, &p| join(a, mixed(p)?, rank))
            };
            parts = windows.iter().map(pool).try_vec()?;
        }
        let classes = layered.matrix(&self.weights, pyramid.len(), 0)?.transpose().to_matrix()?;
        let (text, nodes) =
            join(parts.swap_remove(0), (positions.to_string(), vec![classes.into()]), 1)?;
        Ht::with_exponent(text.parse()?, nodes, self.exponent)
    }
}

fn tree(ht: &Ht<f64>) -> Parts {
    let (order, labels) = forms::tree_labels(ht.tree());
    let wiring =
        Wiring { cores: order, labels, legs: (0..ht.order()).map(|mode| vec![mode]).collect() };
    (Body::Wired(wiring, Some(ht.tree().clone())), ht.nodes().to_vec(), ht.exponent())
}

fn chain(mut cores: Vec<Tensor<f64>>, exponent: i64, features: usize) -> Result<Parts> {
    let (last, mut counts, mut sizes) = (cores.len() - 1, Vec::new(), Vec::new());
    for (k, core) in cores.iter_mut().enumerate() {
        let [left, size, right] = [0, 1, 2].map(|mode| core.shape()[mode]);
        let own = if k < last && Some(size) == features.checked_mul(features) {
            vec![features; 2]
        } else {
            vec![size]
        };
        *core = core.clone().reshape(&[&[left], &own[..], &[right]].concat())?;
        counts.push(own.len());
        sizes.extend(own);
    }
    let (mut legs, mut group, mut whole) = (Vec::new(), Vec::new(), 1usize);
    for (leg, &size) in sizes.iter().enumerate() {
        group.push(leg);
        whole = whole.saturating_mul(size);
        if whole >= features || leg + 2 >= sizes.len() {
            legs.push(std::mem::take(&mut group));
            whole = 1;
        }
    }
    Ok((Body::Wired(Wiring::new(Wiring::ring(&counts), legs), None), cores, exponent))
}

fn shallow(cp: &Cp<f64>) -> Result<Parts> {
    // Each column gets a norm near 1. The terms' weights then need powers of two, since their range is any.
    let mut terms: Vec<Scaled<f64>> = cp.weights().iter().map(|&weight| weight.into()).collect();
    let unit = |factor: &Matrix<f64>| {
        let mut columns = factor.transpose().to_matrix()?;
        for (column, term) in columns.rows_mut().zip(&mut terms) {
            *term = *term * Scaled::from(vector::normalize(column));
        }
        columns.transpose().to_matrix()
    };
    let mut factors = cp.factors().iter().map(unit).try_vec()?;
    let exponent =
        terms.iter().filter(|term| !term.is_zero()).map(|term| term.exponent()).max().unwrap_or(0);
    let weights: Vec<f64> = terms.iter().map(|term| term.over(exponent)).collect();
    let classes = factors.pop().filter(|_| !factors.is_empty());
    let mut classes = classes
        .ok_or_else(|| Error::shape(NAME, "the network needs modes for patches and classes"))?;
    classes.scale_cols(&weights);
    let stack = |factor: Matrix<f64>| {
        let (rows, cols) = factor.shape();
        Layered::centre(factor, 0).reshape(&[1, rows, cols])
    };
    let factors = factors.into_iter().map(stack).try_vec()?;
    let first = Tensor::concatenate(&factors.iter().map(Tensor::view).collect::<Vec<_>>(), 0)?;
    let layered = Layered {
        pooling: Pooling::Product,
        windows: vec![usize::MAX],
        ranks: vec![weights.len()],
        shared: false,
    };
    Ok((
        Body::Layered(layered),
        vec![first, Layered::centre(classes.transpose().to_matrix()?, 1)],
        exponent,
    ))
}
