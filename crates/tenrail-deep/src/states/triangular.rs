//! The triangular lattice, whose cores have up to seven modes, as a square one.

use tenrail_core::{Matrix, Result, Scalar, Tensor, TryVec, einsum, ensure};

use super::Peps;

const NAME: &str = "triangular PEPS";

impl<T: Scalar> Peps<T> {
    /// The grid of cores `(size, up, left, down, right, up-left, down-right)`, `cols` in a row, with bonds of 1 at the
    /// border. Each diagonal bond is led through the site above its lower end, so bonds `D` become square ones of `D²`.
    ///
    /// ```
    /// use tenrail_core::{Tensor, Truncation};
    /// use tenrail_deep::Peps;
    ///
    /// // Only the diagonal bond is more than 1, and an entry is the sum over it.
    /// let ends = [[1, 3], [1, 1], [1, 1], [3, 1]];
    /// let cores = ends.iter().map(|&[above, below]| Tensor::filled(&[2, 1, 1, 1, 1, above, below], 1.0));
    /// let peps = Peps::<f64>::triangular(2, cores.collect::<Result<_, _>>()?)?;
    /// assert!((peps.entry(&[0; 4], &Truncation::exact())?.value.value()? - 3.0).abs() < 1e-12);
    /// # Ok::<(), tenrail_core::Error>(())
    /// ```
    pub fn triangular(cols: usize, cores: Vec<Tensor<T>>) -> Result<Self> {
        check_bonds(cols, &cores.iter().map(Tensor::shape).collect::<Vec<_>>())?;
        let square = |(k, core): (usize, &Tensor<T>)| {
            let own = core.shape();
            let passing = if k.is_multiple_of(cols) { 1 } else { cores[k - 1].shape()[6] };
            let wire = Tensor::from(Matrix::identity(passing)?);
            let bonds = [own[1] * own[5], own[2] * passing, own[3] * passing, own[4] * own[6]];
            einsum("suldrab,pq->sualpdqrb", &[core.view(), wire.view()])?
                .reshape(&[&own[..1], &bonds].concat())
        };
        Self::new(cols, cores.iter().enumerate().map(square).try_vec()?)
    }
}

fn check_bonds(cols: usize, shapes: &[&[usize]]) -> Result<()> {
    let count = shapes.len();
    ensure!(
        count > 0 && cols > 0 && count.is_multiple_of(cols),
        shape,
        NAME,
        "{count} cores do not make rows of {cols}"
    );
    for (k, own) in shapes.iter().enumerate() {
        ensure!(
            own.len() == 7 && !own.contains(&0),
            shape,
            NAME,
            "core {k} has the shape {own:?}, but needs seven modes"
        );
        let (up, left, down, right) =
            (k >= cols, k % cols > 0, k + cols < count, k % cols + 1 < cols);
        let bond = |exists: bool, back: usize, mode: usize| {
            if exists { shapes[k - back][mode] } else { 1 }
        };
        let bonds = [
            bond(up, cols, 3),
            bond(left, 1, 4),
            bond(down, 0, 3),
            bond(right, 0, 4),
            bond(up && left, cols + 1, 6),
            bond(down && right, 0, 6),
        ];
        ensure!(
            own[1..] == bonds,
            shape,
            NAME,
            "core {k} has the bonds {:?}, but needs {bonds:?}",
            &own[1..]
        );
    }
    Ok(())
}
