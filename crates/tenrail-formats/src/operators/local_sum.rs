//! Sums of products of local operators, compiled through a finite automaton (Crosswhite and Bacon,
//! 2008) whose states are the distinct beginnings of the terms.

use std::collections::BTreeMap;

use tenrail_core::{MatRef, Matrix, Result, Scalar, Tensor, ensure, shape};
use tenrail_linalg::memory;

use super::between_channels;
use crate::tt::TtMatrix;

/// The factors of a term, by site, each by its place in the list of distinct matrices.
type Factors = Vec<(usize, usize)>;

/// A sum of terms, each a weight times a product of matrices on a few sites, near or far.
///
/// ```
/// # use tenrail_core::Matrix;
/// # use tenrail_formats::{Network, operators::LocalSum};
/// let z = Matrix::from_vec(2, 2, vec![1.0, 0.0, 0.0, -1.0])?;
/// let mut sum = LocalSum::new(&[2; 30])?;
/// for (i, j) in (0..30).flat_map(|j| (0..j).map(move |i| (i, j))) {
///     sum.add(0.5f64.powi((j - i) as i32), &[(i, z.view()), (j, z.view())])?;
/// }
/// assert_eq!(sum.build()?.train().max_rank(), 3);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct LocalSum<T> {
    sizes: Vec<usize>,
    matrices: Vec<Matrix<T>>,
    terms: Vec<(T, Factors)>,
}

impl<T: Scalar> LocalSum<T> {
    /// The empty sum on sites of these sizes.
    pub fn new(sizes: &[usize]) -> Result<Self> {
        shape::check_not_empty("local sum", sizes)?;
        Ok(Self { sizes: sizes.to_vec(), matrices: Vec::new(), terms: Vec::new() })
    }

    /// Adds `weight` times the product of the `(site, matrix)` factors, in the order given.
    pub fn add(&mut self, weight: T, factors: &[(usize, MatRef<'_, T>)]) -> Result<&mut Self> {
        ensure!(weight.is_finite(), invalid, "local sum", "a weight is {weight}");
        let mut by_site = BTreeMap::new();
        for &(site, matrix) in factors {
            shape::check_mode("local sum", site, self.sizes.len())?;
            let (size, found) = (self.sizes[site], matrix.shape());
            ensure!(
                found == (size, size),
                shape,
                "local sum",
                "site {site} has size {size}, but its matrix is {found:?}"
            );
            matrix.check_finite("local sum")?;
            let product = by_site
                .get(&site)
                .map_or_else(|| matrix.to_matrix(), |before: &Matrix<T>| before.matmul(matrix))?;
            by_site.insert(site, product);
        }
        if by_site.is_empty() {
            by_site.insert(0, Matrix::identity(self.sizes[0])?);
        }
        let mut number = |matrix: Matrix<T>| {
            self.matrices.iter().position(|known| *known == matrix).unwrap_or_else(|| {
                self.matrices.push(matrix);
                self.matrices.len() - 1
            })
        };
        let factors = by_site.into_iter().map(|(site, matrix)| (site, number(matrix))).collect();
        self.terms.push((weight, factors));
        Ok(self)
    }

    /// The operator, at its exact ranks. Round it to trade slowly decaying terms for lower ones.
    pub fn build(&self) -> Result<TtMatrix<T>> {
        // Channel 0 is before any factor and channel 1 after a whole term. The others are begun terms.
        let mut begun: BTreeMap<&[(usize, usize)], usize> = BTreeMap::new();
        let mut cores = Vec::new();
        for (site, &size) in self.sizes.iter().enumerate() {
            let (mut next, mut moves) =
                (BTreeMap::new(), vec![(0, 0, None, T::ONE), (1, 1, None, T::ONE)]);
            for (weight, factors) in &self.terms {
                let (before, through) = (
                    factors.partition_point(|f| f.0 < site),
                    factors.partition_point(|f| f.0 <= site),
                );
                if through == 0 || before == factors.len() {
                    continue;
                }
                let from = begun.get(&factors[..before]).copied().unwrap_or(0);
                let matrix = (through > before).then(|| factors[before].1);
                if through == factors.len() {
                    moves.push((from, 1, matrix, *weight));
                } else if !next.contains_key(&factors[..through]) {
                    moves.push((from, next.len() + 2, matrix, T::ONE));
                    next.insert(&factors[..through], next.len() + 2);
                }
            }
            let mut core = Tensor::zeros(&[begun.len() + 2, size, size, next.len() + 2])?;
            let identity = Matrix::identity(size)?;
            for (from, to, matrix, weight) in moves {
                let values = matrix.map_or(&identity, |number| &self.matrices[number]).as_slice();
                values.iter().enumerate().for_each(|(at, &value)| {
                    core[[from, at / size, at % size, to]] += weight * value
                });
            }
            cores.push(core);
            begun = next;
        }
        between_channels(cores, 0, 1)
    }
}

/// A chain of spins ½: `Σ (Jx SxSx + Jy SySy + Jz SzSz) - Σ (hx Sx + hz Sz)` over neighbours and sites.
///
/// ```
/// # use tenrail_formats::{Tt, operators::SpinChain};
/// let heisenberg = SpinChain::new(101).build::<f64>()?;
/// let all_up = Tt::unit(&[2; 101], &[0; 101])?;
/// assert!((all_up.expectation(&heisenberg)? - 25.0).abs() < 1e-10);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct SpinChain {
    sites: usize,
    couplings: [f64; 3],
    fields: [f64; 2],
    periodic: bool,
}

impl SpinChain {
    /// The open Heisenberg chain: every coupling is 1, and there is no field.
    pub fn new(sites: usize) -> Self {
        Self { sites, couplings: [1.0; 3], fields: [0.0; 2], periodic: false }
    }

    /// Sets `Jx`, `Jy` and `Jz`.
    pub fn couplings(self, x: f64, y: f64, z: f64) -> Self {
        Self { couplings: [x, y, z], ..self }
    }

    /// Sets `hx` and `hz`.
    pub fn fields(self, x: f64, z: f64) -> Self {
        Self { fields: [x, z], ..self }
    }

    /// Couples the last site with the first.
    pub fn periodic(self, periodic: bool) -> Self {
        Self { periodic, ..self }
    }

    /// The Hamiltonian, which is real.
    pub fn build<T: Scalar>(&self) -> Result<TtMatrix<T>> {
        // The second is i Sy, whose products are minus those of Sy.
        let spins = [[0.0, 0.5, 0.5, 0.0], [0.0, 0.5, -0.5, 0.0], [0.5, 0.0, 0.0, -0.5]]
            .map(|spin| spin.map(T::from_f64));
        let spin = |axis: usize| MatRef::new(&spins[axis], 2, 2);
        memory::ensure_fits::<[u8; 1024]>("spin chain", self.sites)?;
        let mut sum = LocalSum::new(&vec![2; self.sites])?;
        for site in 0..self.sites {
            for (axis, field) in [0, 2].into_iter().zip(self.fields) {
                sum.add(T::from_f64(-field), &[(site, spin(axis)?)])?;
            }
            for axis in
                (0..3).filter(|_| site + 1 < self.sites || (self.periodic && self.sites > 1))
            {
                let weight = if axis == 1 { -self.couplings[axis] } else { self.couplings[axis] };
                sum.add(
                    T::from_f64(weight),
                    &[(site, spin(axis)?), ((site + 1) % self.sites, spin(axis)?)],
                )?;
            }
        }
        sum.build()
    }
}
