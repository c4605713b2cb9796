//! Depth efficiency (Cohen, Sharir and Shashua, 2016). With the odd patches as rows and the even ones as columns, a shallow
//! circuit's coefficients have at most the rank of its channels, and a deep one's a rank that is exponential in the patches.
//! So a shallow circuit needs that many channels to match it.

use tenrail::deep::{Circuit, Functions, Representation};
use tenrail::formats::{AnyNetwork, DimensionTree};
use tenrail::linalg::svd;
use tenrail::model::Classes;
use tenrail::prelude::*;

/// The features of a patch, and the channels of each deep layer.
const WIDTH: usize = 4;

/// A circuit with one score, on patches of one entry.
fn circuit(patches: usize, network: AnyNetwork<f64>) -> tenrail::Result<Circuit> {
    let functions =
        Representation::new(&[patches], 1, 1, Functions::Polynomial, WIDTH, &mut Rng::new(0))?;
    Circuit::from_network(functions, &network, Classes::Integers(vec![0]))
}

/// Layers of orthogonal 1 x 1 convolutions, each followed by the product of two neighbours: a tree with diagonal cores.
fn deep(patches: usize, rng: &mut Rng) -> tenrail::Result<Ht<f64>> {
    let tree: DimensionTree =
        format!("({},{patches})", DimensionTree::balanced(patches)?).parse()?;
    let node = |node: usize| {
        let weights = svd(Matrix::<f64>::random(WIDTH, WIDTH, rng)?.view())?.u;
        match (node, tree.modes(node)) {
            (0, _) => Tensor::from_fn(&[WIDTH, 1, 1], |i| weights[(i[0], 0)]),
            (_, &[mode]) if mode == patches => Tensor::filled(&[1, 1], 1.0),
            (_, &[_]) => Ok(weights.into()),
            _ => Tensor::from_fn(&[WIDTH; 3], |i| f64::from(i[0] == i[1]) * weights[(i[0], i[2])]),
        }
    };
    let nodes = (0..tree.node_count()).map(node).collect::<tenrail::Result<_>>()?;
    Ht::new(tree, nodes)
}

fn rank(circuit: &Circuit) -> tenrail::Result<usize> {
    let odd: Vec<usize> = (1..circuit.representation().positions()).step_by(2).collect();
    Ok(svd(circuit.coefficients()?.view().matricize(&odd)?.view())?.numerical_rank())
}

fn main() -> tenrail::Result<()> {
    let rng = &mut Rng::new(0);
    println!("patches  weights  deep rank  shallow rank  weights that a shallow circuit needs");
    for patches in [2, 4, 8] {
        let (weights, per_channel) =
            ((2 * patches - 2) * WIDTH * WIDTH + WIDTH, patches * WIDTH + 1);
        let channels = weights.div_ceil(per_channel);
        let shallow = Cp::random(&[vec![WIDTH; patches], vec![1]].concat(), channels, rng)?;
        let shallow = rank(&circuit(patches, AnyNetwork::Cp(shallow))?)?;
        let deep = rank(&circuit(patches, AnyNetwork::Ht(deep(patches, rng)?))?)?;
        println!(
            "{patches:7}  {weights:7}  {deep:9}  {shallow:12}  at least {}",
            deep * per_channel
        );
        assert!(deep == WIDTH.pow(patches as u32 / 2) && shallow <= channels);
    }
    Ok(())
}
