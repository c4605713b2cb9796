//! A term, projected onto the active cores.

use tenrail_core::{Matrix, Result, Scalar, TryVec, ensure};
use tenrail_formats::TtMatrix;
use tenrail_formats::environment::{Environment, Pool, Site, is_parallel};
use tenrail_linalg::{memory, pow2, threads};

/// A matrix-free operator between local spaces, each `(left rank, active modes…, right rank)`.
pub struct Projection<'a, T> {
    pub(crate) left: &'a Environment<T>,
    pub(crate) sites: &'a [Site<T>],
    pub(crate) right: &'a Environment<T>,
    pub(crate) exponent: i64,
    scratch: &'a Pool<T>,
}

impl<'a, T: Scalar> Projection<'a, T> {
    pub(crate) fn new(
        left: &'a Environment<T>,
        sites: &'a [Site<T>],
        right: &'a Environment<T>,
        exponent: i64,
        scratch: &'a Pool<T>,
    ) -> Self {
        Self { left, sites, right, exponent: exponent + left.exponent + right.exponent, scratch }
    }

    fn sizes(&self, environment_mode: usize, site_mode: usize) -> Vec<usize> {
        let sites = self.sites.iter().map(|site| site.shape[site_mode]);
        let (left, right) =
            (self.left.dims()[environment_mode], self.right.dims()[environment_mode]);
        [left].into_iter().chain(sites).chain([right]).collect()
    }

    /// The shape of the local space that it maps to.
    pub fn row_sizes(&self) -> Vec<usize> {
        self.sizes(0, 1)
    }

    /// The shape of the local space that it maps from.
    pub fn col_sizes(&self) -> Vec<usize> {
        self.sizes(2, 2)
    }

    /// The dimension that it maps to.
    pub fn rows(&self) -> usize {
        self.row_sizes().iter().product()
    }

    /// The dimension that it maps from.
    pub fn cols(&self) -> usize {
        self.col_sizes().iter().product()
    }

    /// Whether its products are large enough for several threads.
    pub(crate) fn is_parallel(&self) -> bool {
        let [bra, channels, _] = self.left.dims();
        is_parallel((bra * channels).saturating_mul(self.cols()))
    }

    /// The product with a local vector.
    pub fn apply(&self, x: &[T]) -> Result<Vec<T>> {
        let (given, cols) = (x.len(), self.cols());
        ensure!(
            given == cols,
            shape,
            "projection",
            "the vector has {given} entries, but needs {cols}"
        );
        let factor = pow2::scale(T::ONE, self.exponent);
        ensure!(
            factor.is_finite(),
            out_of_range,
            "projection",
            "the projected term is beyond {}",
            T::DTYPE
        );
        let mut out = memory::zeros("projection", &self.row_sizes())?;
        let (bra, width) = (self.left.dims()[0], out.len() / self.left.dims()[0]);
        let share = bra.div_ceil(if self.is_parallel() { rayon::current_num_threads() } else { 1 });
        let part = |(k, out): (usize, &mut [T])| {
            let rows = k * share..k * share + out.len() / width;
            self.scratch.with(|scratch| {
                self.right.close(factor, self.left.open(rows, self.sites, x, scratch)?, out)
            })
        };
        if share == bra {
            part((0, &mut out))?;
        } else {
            threads::each_chunk(&mut out, share * width, &|k, rows| part((k, rows)))?;
        }
        Ok(out)
    }

    /// The products with each row of `block`, in rows.
    pub fn apply_rows(&self, block: &Matrix<T>) -> Result<Matrix<T>> {
        let rows = block.row_iter().map(|row| self.apply(row)).try_vec()?;
        Matrix::from_vec(rows.len(), self.rows(), rows.concat())
    }

    /// The operator as a short train: the left environment, the active cores, the right environment.
    pub fn to_tt_matrix(&self) -> Result<TtMatrix<T>> {
        let ([a, left, b], [c, right, d]) = (self.left.dims(), self.right.dims());
        let mut cores = vec![self.left.values.permute(&[0, 2, 1])?.reshape(&[1, a, b, left])?];
        cores.extend(self.sites.iter().map(Site::core).try_vec()?);
        cores.push(self.right.values.permute(&[1, 0, 2])?.reshape(&[right, c, d, 1])?);
        TtMatrix::with_exponent(cores, self.exponent)
    }

    /// The dense matrix.
    pub fn to_matrix(&self) -> Result<Matrix<T>> {
        self.to_tt_matrix()?.to_matrix()
    }
}
