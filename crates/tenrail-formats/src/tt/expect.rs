//! Expectations in the state that a train stands for, and its frame matrices.

use tenrail_core::{MatRef, Matrix, Result, Scalar, Tensor, kron, shape};

use super::environment::{Environment, Pool, Site};
use super::{Network, Tt, TtMatrix};

/// Carries a left environment over one core, with `operator` on its mode.
fn transfer<T: Scalar>(
    left: &Environment<T>,
    core: &Tensor<T>,
    operator: Option<MatRef<'_, T>>,
) -> Result<Environment<T>> {
    let size = core.shape()[1];
    let site = |a: MatRef<'_, T>| {
        shape::check_same("expectation", &[size, size], &[a.rows(), a.cols()])?;
        Site::new(Tensor::from_matrix(a.to_matrix()?, &[1, size, size, 1])?.view(), false)
    };
    left.extend(
        core,
        &operator.map_or_else(|| Ok(Site::identity(size)), site)?,
        core,
        &Pool::default(),
    )
}

impl<T: Scalar> Tt<T> {
    /// `<x, A x> / <x, x>`.
    pub fn expectation(&self, a: &TtMatrix<T>) -> Result<T> {
        let (unit, sizes, pool) = (self.unit_state()?, self.shape(), Pool::default());
        shape::check_same("expectation", a.col_sizes(), &sizes)?;
        shape::check_same("expectation", a.row_sizes(), &sizes)?;
        let mut left = Environment::of_matrix(Matrix::identity(1)?, a.train().exponent())?;
        for (core, site) in unit.cores().iter().zip(Site::all(Some(a), &sizes, false)?) {
            left = left.extend(core, &site, core, &pool)?;
        }
        left.trace().value()
    }

    /// The expectation of `operator` on each site in turn.
    pub fn local_expectations(&self, operator: MatRef<'_, T>) -> Result<Vec<T>> {
        let (cores, mut left) = (self.unit_state()?.to_cores()?, Environment::identity(1)?);
        let expectation = |core| {
            let value = transfer(&left, core, Some(operator))?.trace().over(0);
            left = transfer(&left, core, None)?;
            Ok(value)
        };
        cores.iter().map(expectation).collect()
    }

    /// The expectations of `first` on site `i` times `second` on site `j`, for all `i` and `j`.
    pub fn correlations(&self, first: MatRef<'_, T>, second: MatRef<'_, T>) -> Result<Matrix<T>> {
        let (cores, both) = (self.unit_state()?.to_cores()?, first.matmul(second)?);
        let (mut table, mut left) =
            (Matrix::zeros(cores.len(), cores.len())?, Environment::identity(1)?);
        for (i, core) in cores.iter().enumerate() {
            table[(i, i)] = transfer(&left, core, Some(both.view()))?.trace().over(0);
            for (near, far, above) in [(first, second, true), (second, first, false)] {
                let mut open = transfer(&left, core, Some(near))?;
                for (j, core) in cores.iter().enumerate().skip(i + 1) {
                    table[if above { (i, j) } else { (j, i) }] =
                        transfer(&open, core, Some(far))?.trace().over(0);
                    open = transfer(&open, core, None)?;
                }
            }
            left = transfer(&left, core, None)?;
        }
        Ok(table)
    }

    /// The train at norm 1, with right-orthogonal cores after the first and no exponent.
    fn unit_state(&self) -> Result<Self> {
        let (mut cores, _) = self.orthogonalize(0)?.into_parts();
        let norm = tenrail_linalg::vector::normalize(cores[0].as_mut_slice());
        tenrail_core::ensure!(norm > 0.0, invalid, "expectation", "the train is zero");
        Self::new(cores)
    }

    /// The dense frame matrix around the cores in `range`: times their stored, merged values, it
    /// gives the whole tensor.
    pub fn frame(&self, range: std::ops::Range<usize>) -> Result<Matrix<T>> {
        crate::factors::check_range(&[self.order()], 0, &range)?;
        let (left, right) = (self.interfaces(range.start)?.0, self.interfaces(range.end)?.1);
        let middle = Matrix::identity(shape::saturating_len(&self.shape()[range]))?;
        kron(&kron(&left, &middle)?, &right.transpose().to_matrix()?)?.into_matrix(1)
    }
}
