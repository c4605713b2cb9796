//! Projected entangled pair states (Verstraete and Cirac, 2004), on a square or a honeycomb lattice.
//!
//! A closed grid is contracted row by row: the rows so far are a train, the next is an operator on it, and the product is
//! rounded. With bonds `D` and a boundary rank `r`, a site costs about `(r D)³ D` operations. An inner product has bonds `D²`.

use tenrail_core::{
    Fit, MatRef, Record, Report, Result, Rng, Scalar, Stored, Tensor, Truncation, TryVec,
    contract_network, einsum, ensure, shape,
};
use tenrail_formats::{Network, Scaled, Tt, TtMatrix};
use tenrail_linalg::memory;

use crate::data::check_sizes;

const NAME: &str = "PEPS";

/// A grid of cores `(size, up, left, down, right)`, row by row, with bonds of 1 at the border. A honeycomb is a brick wall:
/// a grid in which every other bond between two rows is 1.
///
/// Each contraction takes the [`Truncation`] of its boundary train, and with [`Truncation::exact`] is exact, at a cost
/// that is exponential in the shorter side. The reported error of a truncated one is an estimate: the larger of what the
/// roundings dropped, and the difference from a second contraction in the opposite direction.
///
/// ```
/// use tenrail_core::{MatRef, Rng, Truncation};
/// use tenrail_deep::Peps;
///
/// let peps = Peps::<f64>::random_honeycomb(3, 4, 2, 2, &mut Rng::new(0))?;
/// let square = peps.dot(&peps, &Truncation::exact())?.value.value()?;
/// assert!((square.sqrt() / peps.to_dense()?.norm() - 1.0).abs() < 1e-10);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Peps<T> {
    cols: usize,
    cores: Vec<Tensor<T>>,
}

impl<T: Scalar> Peps<T> {
    /// The grid of these cores, `cols` in a row.
    pub fn new(cols: usize, cores: Vec<Tensor<T>>) -> Result<Self> {
        let count = cores.len();
        ensure!(
            count > 0 && cols > 0 && count.is_multiple_of(cols),
            shape,
            NAME,
            "{count} cores do not make rows of {cols}"
        );
        for (k, core) in cores.iter().enumerate() {
            ensure!(
                core.order() == 5 && !core.is_empty(),
                shape,
                NAME,
                "core {k} has the shape {:?}, but needs five modes",
                core.shape()
            );
            core.view().check_finite(NAME)?;
            let up = k.checked_sub(cols).map_or(1, |above| cores[above].shape()[3]);
            let left = if k.is_multiple_of(cols) { 1 } else { cores[k - 1].shape()[4] };
            let down = if k + cols < count { core.shape()[3] } else { 1 };
            let bonds =
                [up, left, down, if (k + 1).is_multiple_of(cols) { 1 } else { core.shape()[4] }];
            ensure!(
                core.shape()[1..] == bonds,
                shape,
                NAME,
                "core {k} has the bonds {:?}, but needs {bonds:?}",
                &core.shape()[1..]
            );
        }
        Ok(Self { cols, cores })
    }

    /// A square lattice of normal cores.
    pub fn random(
        rows: usize,
        cols: usize,
        size: usize,
        rank: usize,
        rng: &mut Rng,
    ) -> Result<Self> {
        Self::random_with([rows, cols, size, rank], &|_, _| true, rng)
    }

    /// A honeycomb of normal cores: a site is joined to the one below if its row and column have an even sum.
    pub fn random_honeycomb(
        rows: usize,
        cols: usize,
        size: usize,
        rank: usize,
        rng: &mut Rng,
    ) -> Result<Self> {
        Self::random_with([rows, cols, size, rank], &|row, col| (row + col).is_multiple_of(2), rng)
    }

    fn random_with(
        sizes: [usize; 4],
        joined: &dyn Fn(usize, usize) -> bool,
        rng: &mut Rng,
    ) -> Result<Self> {
        check_sizes(NAME, "rows, columns, size and rank", &sizes)?;
        let [rows, cols, size, rank] = sizes;
        memory::ensure_fits::<T>(
            NAME,
            memory::checked_len(NAME, &[rows, cols, size, rank, rank, rank, rank])?,
        )?;
        let core = |k: usize| {
            let (row, col) = (k / cols, k % cols);
            let exists = [
                row > 0 && joined(row - 1, col),
                col > 0,
                row + 1 < rows && joined(row, col),
                col + 1 < cols,
            ];
            let [up, left, down, right] = exists.map(|exists| if exists { rank } else { 1 });
            let mut core = Tensor::random(&[size, up, left, down, right], rng)?;
            core.scale(T::from_f64(((size * down * right) as f64).powf(-0.5)));
            Ok(core)
        };
        Self::new(cols, (0..rows * cols).map(core).try_vec()?)
    }

    /// The rows and columns.
    pub fn grid(&self) -> (usize, usize) {
        (self.cores.len() / self.cols, self.cols)
    }

    /// The cores, row by row.
    pub fn cores(&self) -> &[Tensor<T>] {
        &self.cores
    }

    /// The size of each site, row by row.
    pub fn shape(&self) -> Vec<usize> {
        self.cores.iter().map(|core| core.shape()[0]).collect()
    }

    /// The dense tensor, with a mode for each site, or an error if it cannot fit in memory.
    pub fn to_dense(&self) -> Result<Tensor<T>> {
        memory::ensure_fits::<T>(NAME, memory::checked_len(NAME, &self.shape())?)?;
        let count = self.cores.len();
        let (vertical, horizontal) = (|k: usize| count + 2 * k, |k: usize| count + 2 * k + 1);
        let labels: Vec<_> = (0..count)
            .map(|k| {
                vec![k, vertical(k), horizontal(k), vertical(k + self.cols), horizontal(k + 1)]
            })
            .collect();
        let dense = contract_network(
            &self.cores.iter().map(Tensor::view).collect::<Vec<_>>(),
            &labels,
            &(0..count).collect::<Vec<_>>(),
        )?;
        ensure!(dense.view().check_finite(NAME).is_ok(), out_of_range, NAME, "an entry overflows");
        Ok(dense)
    }

    /// The network as a score function: its product with a vector of features at each site, which is not conjugated.
    pub fn score(
        &self,
        features: &[impl AsRef<[T]>],
        boundary: &Truncation,
    ) -> Result<Fit<Scaled<T>>> {
        shape::check_same(
            NAME,
            &self.shape(),
            &features.iter().map(|vector| vector.as_ref().len()).collect::<Vec<_>>(),
        )?;
        let closed = self
            .cores
            .iter()
            .zip(features)
            .map(|(core, vector)| tenrail_core::contract(vector.as_ref(), &[0], core, &[0]));
        contract_grid(self.cols, closed.try_vec()?, boundary)
    }

    /// One entry.
    pub fn entry(&self, index: &[usize], boundary: &Truncation) -> Result<Fit<Scaled<T>>> {
        shape::check_index(NAME, index, &self.shape())?;
        let closed =
            self.cores.iter().zip(index).map(|(core, &i)| core.view().select(0, i)?.to_tensor());
        contract_grid(self.cols, closed.try_vec()?, boundary)
    }

    /// The inner product, with `self` conjugated.
    pub fn dot(&self, other: &Self, boundary: &Truncation) -> Result<Fit<Scaled<T>>> {
        ensure!(
            self.grid() == other.grid(),
            shape,
            NAME,
            "the grids {:?} and {:?} differ",
            self.grid(),
            other.grid()
        );
        shape::check_same(NAME, &self.shape(), &other.shape())?;
        let doubled = |(a, b): (&Tensor<T>, &Tensor<T>)| {
            let bonds = [1, 2, 3, 4].map(|mode| a.shape()[mode] * b.shape()[mode]);
            einsum("sabcd,sefgh->aebfcgdh", &[a.conj().view(), b.view()])?.reshape(&bonds)
        };
        contract_grid(
            self.cols,
            self.cores.iter().zip(&other.cores).map(doubled).try_vec()?,
            boundary,
        )
    }

    /// The expectation of a product of operators, each on the site of that number.
    pub fn expectation(
        &self,
        operators: &[(usize, MatRef<'_, T>)],
        boundary: &Truncation,
    ) -> Result<Fit<T>> {
        let mut changed = self.clone();
        for &(site, operator) in operators.iter().rev() {
            shape::check_mode(NAME, site, self.cores.len())?;
            changed.cores[site] = tenrail_core::mode_product(&changed.cores[site], 0, operator)?;
        }
        let (value, norm) = (self.dot(&changed, boundary)?, self.dot(self, boundary)?);
        ensure!(!norm.value.is_zero(), invalid, NAME, "the zero tensor is no state");
        let mut report =
            if value.report.converged() { norm.report.clone() } else { value.report.clone() };
        report.error = value.report.error + norm.report.error;
        Ok(Fit::new(value.value.ratio(norm.value), report))
    }
}

/// The value of a grid of tensors `(up, left, down, right)`.
fn contract_grid<T: Scalar>(
    mut cols: usize,
    mut grid: Vec<Tensor<T>>,
    boundary: &Truncation,
) -> Result<Fit<Scaled<T>>> {
    let (rows, cap) = (grid.len() / cols, boundary.caps(NAME, 1)?[0]);
    if cols > rows {
        grid = (0..grid.len())
            .map(|k| grid[k % rows * cols + k / rows].permute(&[1, 0, 3, 2]))
            .try_vec()?;
        cols = rows;
    }
    let tolerance = boundary.relative_tolerance();
    let each = Truncation::tolerance(tolerance.unwrap_or(0.0) / (10 * grid.len() / cols) as f64)
        .with_rank(cap);
    let sweep = |lines: &mut dyn Iterator<Item = &[Tensor<T>]>,
                 order: [usize; 4]|
     -> Result<(Scaled<T>, f64, bool)> {
        let ones = Tt::ones(&vec![1; cols])?;
        let (mut train, mut dropped, mut capped) = (ones.clone(), 0.0, false);
        for line in lines {
            let operator = TtMatrix::new(line.iter().map(|core| core.permute(&order)).try_vec()?)?;
            let fit = operator.apply(&train)?.round(&each)?;
            (train, dropped) = (fit.value, dropped + fit.report.error);
            capped |= train.max_rank() >= cap;
        }
        Ok((ones.scaled_dot(&train)?, dropped, capped))
    };
    let (value, mut error, capped) = sweep(&mut grid.chunks(cols), [1, 2, 0, 3])?;
    if error > 100.0 * T::EPSILON * grid.len() as f64 {
        let other = sweep(&mut grid.chunks(cols).rev(), [1, 0, 2, 3])?.0;
        let difference = value + other * Scaled::from(-T::ONE);
        error = error.max(difference.ratio(if value.is_zero() { other } else { value }).modulus());
    }
    Ok(Fit::new(value, Report::truncated(error, tolerance, capped)))
}

impl<T: Scalar> Stored for Peps<T> {
    fn to_record(&self) -> Record {
        Record::new("peps", 1).with("cols", &self.cols).with("cores", &self.cores)
    }

    fn from_record(record: &Record) -> Result<Self> {
        Self::new(record.expect("peps", 1)?.get("cols")?, record.get("cores")?)
    }
}
