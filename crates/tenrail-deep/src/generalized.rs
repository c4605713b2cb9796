//! Outer, Kronecker and Khatri-Rao products in which an activation and a pooling take the place of
//! multiplication (Cohen and Shashua, 2016). They give the grid tensors of rectifier networks.
//!
//! ```
//! use tenrail_core::Tensor;
//! use tenrail_deep::{Pooling, generalized};
//!
//! let (a, b) = (Tensor::from(vec![-1.0, 2.0]), Tensor::from(vec![-3.0, 1.0]));
//! assert_eq!(generalized::outer(&[a.view(), b.view()], Pooling::Max)?.as_slice(), [0.0, 1.0, 2.0, 2.0]);
//! # Ok::<(), tenrail_core::Error>(())
//! ```

use tenrail_core::{MatRef, Matrix, Result, Tensor, TensorView, TryVec, ensure};
use tenrail_linalg::memory;

use crate::options::named;

const NAME: &str = "generalized product";

named! {
    /// How the values in a window become one.
    Pooling {
        /// Their product, as in an arithmetic circuit.
        Product = "product",
        /// The largest of them and 0: rectification, then max pooling.
        Max = "max",
        /// The mean of their positive parts: rectification, then average pooling.
        Average = "average",
    }
}

impl Pooling {
    fn of(self, values: impl ExactSizeIterator<Item = f64>) -> f64 {
        let count = values.len() as f64;
        match self {
            Self::Product => values.product(),
            Self::Max => values.fold(0.0, f64::max),
            Self::Average => values.map(|v| v.max(0.0) / count).sum(),
        }
    }
}

/// The pooled entries of the factors, with the modes of each in turn.
pub fn outer(factors: &[TensorView<'_, f64>], pooling: Pooling) -> Result<Tensor<f64>> {
    let columns = factors.iter().map(|x| Matrix::from_vec(x.len(), 1, x.to_tensor()?.into_vec()));
    let columns = columns.try_vec()?;
    let shape: Vec<usize> = factors.iter().flat_map(|x| x.shape()).copied().collect();
    Tensor::from_matrix(
        khatri_rao(&columns.iter().map(Matrix::view).collect::<Vec<_>>(), pooling)?,
        &shape,
    )
}

/// The pooled entries of factors of one order, whose sizes multiply mode by mode.
pub fn kron(factors: &[TensorView<'_, f64>], pooling: Pooling) -> Result<Tensor<f64>> {
    let order = factors.first().map_or(0, |x| x.order());
    ensure!(
        factors.iter().all(|x| x.order() == order),
        shape,
        NAME,
        "the factors differ in their number of modes"
    );
    let modes: Vec<usize> =
        (0..order).flat_map(|mode| (0..factors.len()).map(move |k| k * order + mode)).collect();
    let size = |mode| {
        memory::checked_len(NAME, &factors.iter().map(|x| x.shape()[mode]).collect::<Vec<_>>())
    };
    outer(factors, pooling)?.permute(&modes)?.reshape(&(0..order).map(size).try_vec()?)
}

/// The matrix whose column `j` is the generalized Kronecker product of every factor's column `j`.
pub fn khatri_rao(factors: &[MatRef<'_, f64>], pooling: Pooling) -> Result<Matrix<f64>> {
    ensure!(!factors.is_empty(), shape, NAME, "there are no factors");
    let (cols, sizes) = (factors[0].cols(), factors.iter().map(|x| x.rows()).collect::<Vec<_>>());
    for (k, factor) in factors.iter().enumerate() {
        ensure!(
            factor.cols() == cols,
            shape,
            NAME,
            "factor {k} has {} columns, but the first has {cols}",
            factor.cols()
        );
        factor.check_finite(NAME)?;
    }
    let mut product = Matrix::zeros(memory::checked_len(NAME, &sizes)?, cols)?;
    let factors = factors.iter().map(|x| x.to_matrix()).try_vec()?;
    let mut index = vec![0; sizes.len()];
    for row in product.rows_mut() {
        for (j, entry) in row.iter_mut().enumerate() {
            *entry = pooling.of(factors.iter().zip(&index).map(|(x, &i)| x[(i, j)]));
        }
        tenrail_core::shape::advance(&mut index, &sizes);
    }
    ensure!(product.view().check_finite(NAME).is_ok(), out_of_range, NAME, "an entry overflows");
    Ok(product)
}

/// For each layer, the windows of positions that it pools.
pub(crate) type Pyramid = Vec<Vec<Vec<usize>>>;

/// The outputs of a layered network for every choice of a row of `features` at each position,
/// `(row at each position…, output)`. `matrix(level, position)` is a layer's weights `(in, out)`.
pub(crate) fn grid(
    pyramid: &Pyramid,
    features: &Matrix<f64>,
    matrix: &dyn Fn(usize, usize) -> Result<Matrix<f64>>,
    pooling: Pooling,
) -> Result<Tensor<f64>> {
    let (positions, last) = (pyramid[0].iter().map(Vec::len).sum(), matrix(pyramid.len(), 0)?);
    let shape = [vec![features.rows(); positions], vec![last.cols()]].concat();
    memory::ensure_fits::<f64>(NAME, memory::checked_len(NAME, &shape)?)?;
    // Each node's values, and the positions that its rows run over.
    let mut nodes: Vec<_> = (0..positions).map(|p| (features.clone(), vec![p])).collect();
    for (level, windows) in pyramid.iter().enumerate() {
        let pool = |window: &Vec<usize>| {
            let mixed = window.iter().map(|&p| nodes[p].0.matmul(matrix(level, p)?.view()));
            let mixed = mixed.try_vec()?;
            let pooled = khatri_rao(&mixed.iter().map(Matrix::view).collect::<Vec<_>>(), pooling)?;
            Ok((pooled, window.iter().flat_map(|&p| nodes[p].1.clone()).collect::<Vec<_>>()))
        };
        nodes = windows.iter().map(pool).try_vec()?;
    }
    let (top, mut order) = nodes.swap_remove(0);
    order.push(positions);
    Tensor::from_matrix(top.matmul(last.view())?, &shape)?
        .permute(&tenrail_core::shape::inverse_order(&order)?)
}
