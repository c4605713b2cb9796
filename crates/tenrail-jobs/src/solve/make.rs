//! Operators and vectors that are known in closed form.

use tenrail::Rng;
use tenrail::formats::operators::{Boundary, SpinChain, laplace};
use tenrail::formats::{Folded, Tt, TtMatrix};
use tenrail::shape::prime_factors;

use crate::data::Data;
use crate::defaults;
use crate::error::Result;
use crate::options::pick;

request! {
    /// Makes a ready operator or vector.
    pub struct Make {
        /// The points along each axis of the grid.
        shape: Vec<usize>,
        /// Split each axis into its prime factors.
        quantized: bool,
        /// Let a quantized vector stand for an array of the grid's shape, and not of its own modes.
        keeps_grid: bool = true,
        /// One of [`BOUNDARIES`](Self::BOUNDARIES).
        boundary: String = defaults::BOUNDARY.into(),
        /// The spins of a chain.
        sites: usize,
        /// The couplings of neighbours along x, y and z.
        couplings: [f64; 3] = defaults::COUPLINGS,
        /// The fields along x and z.
        fields: [f64; 2] = defaults::FIELDS,
        /// Couple the last spin with the first.
        periodic: bool,
        /// The rank of a random train.
        rank: usize = defaults::RANDOM_RANK,
        /// Its seed.
        seed: u64 = defaults::SEED,
    }
}

impl Make {
    /// What can lie beyond a grid.
    pub const BOUNDARIES: &[(&str, Boundary)] = &[
        ("dirichlet", Boundary::Dirichlet),
        ("neumann", Boundary::Neumann),
        ("periodic", Boundary::Periodic),
    ];

    /// The negative Laplacian on a grid of unit spacing.
    pub fn laplace(&self) -> Result<Data> {
        let boundary = pick("boundary", &self.boundary, Self::BOUNDARIES)?;
        Ok(Data::from_network(laplace::<f64>(&self.axes(), boundary)?))
    }

    /// The Hamiltonian of a chain of spins 1/2.
    pub fn chain(&self) -> Result<Data> {
        let ([x, y, z], [across, along]) = (self.couplings, self.fields);
        let chain = SpinChain::new(self.sites).couplings(x, y, z).fields(across, along);
        Ok(Data::from_network::<f64>(chain.periodic(self.periodic).build()?))
    }

    /// The identity on the grid.
    pub fn identity(&self) -> Result<Data> {
        Ok(Data::from_network(TtMatrix::<f64>::identity(&self.axes().concat())?))
    }

    /// The vector of ones.
    pub fn ones(&self) -> Result<Data> {
        self.on_grid(Tt::ones(&self.axes().concat())?)
    }

    /// A random train whose norm is near 1.
    pub fn random(&self) -> Result<Data> {
        self.on_grid(Tt::random(&self.axes().concat(), self.rank, &mut Rng::new(self.seed))?)
    }

    /// The digits of each axis.
    fn axes(&self) -> Vec<Vec<usize>> {
        let digits = |&size| if self.quantized { prime_factors(size) } else { vec![size] };
        self.shape.iter().map(digits).collect()
    }

    fn on_grid(&self, train: Tt<f64>) -> Result<Data> {
        let shape = self.keeps_grid.then_some(&self.shape[..]);
        Ok(Data::from_network(Folded::standing_for(train, shape)?))
    }
}
