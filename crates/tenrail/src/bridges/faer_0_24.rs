//! Matrices to and from faer 0.24.

use tenrail_core::{Error, MatRef, Matrix, Result, Scalar};

const OPERATION: &str = "faer";

/// A view of faer, as a matrix.
pub trait AsMatrix<'a, T> {
    /// The same memory. It fails if there are gaps in it, as between the columns of a block, or of
    /// a `faer::Mat` whose columns are padded.
    fn as_matrix(&self) -> Result<MatRef<'a, T>>;

    /// A copy, of any layout.
    fn to_matrix(&self) -> Result<Matrix<T>>;
}

impl<'a, T: Scalar> AsMatrix<'a, T> for faer::MatRef<'a, T> {
    fn as_matrix(&self) -> Result<MatRef<'a, T>> {
        let row_major = |a: faer::MatRef<'a, T>| {
            let (rows, cols) = a.shape();
            let whole = (cols <= 1 || a.col_stride() == 1)
                && (rows <= 1 || a.row_stride() == cols as isize);
            let values: &[T] = match rows.checked_mul(cols)? {
                0 => &[],
                // SAFETY: these strides put the `len` entries side by side from the first, and
                // the view lends each of them, initialized and unchanging, for `'a`.
                #[allow(unsafe_code, reason = "faer has no safe way from a view to its slice")]
                len if whole => unsafe { std::slice::from_raw_parts(a.as_ptr(), len) },
                _ => return None,
            };
            MatRef::new(values, rows, cols).ok()
        };
        let either = row_major(*self).or_else(|| Some(row_major(self.transpose())?.transpose()));
        either
            .ok_or_else(|| Error::invalid(OPERATION, "the matrix has gaps: copy it with to_matrix"))
    }

    fn to_matrix(&self) -> Result<Matrix<T>> {
        self.as_matrix()
            .and_then(MatRef::to_matrix)
            .or_else(|_| Matrix::from_fn(self.nrows(), self.ncols(), |i, j| self[(i, j)]))
    }
}

/// A view of a matrix, as faer's.
pub trait AsFaer<'a, T> {
    /// The same memory. It fails for a conjugated view, which faer gives another element type.
    fn as_faer(&self) -> Result<faer::MatRef<'a, T>>;
}

impl<'a, T: Scalar> AsFaer<'a, T> for MatRef<'a, T> {
    fn as_faer(&self) -> Result<faer::MatRef<'a, T>> {
        if self.is_conjugated() {
            return Err(Error::invalid(
                OPERATION,
                "the view is conjugated: conjugate faer's instead",
            ));
        }
        let (values, stride) = self.storage();
        let lend = |len, lines| {
            faer::MatRef::from_column_major_slice_with_stride(values, len, lines, stride)
        };
        Ok(if self.is_column_major() {
            lend(self.rows(), self.cols())
        } else {
            lend(self.cols(), self.rows()).transpose()
        })
    }
}

#[cfg(test)]
mod tests {
    use tenrail_core::Complex64;

    use super::*;

    #[test]
    fn every_layout_keeps_its_entries_and_a_whole_one_its_memory() -> Result<()> {
        let matrix = Matrix::from_fn(3, 4, |i, j| Complex64::new(i as f64, j as f64))?;
        for view in [matrix.view(), matrix.transpose()] {
            let theirs = view.as_faer()?;
            assert_eq!(Some(theirs[(2, 1)]), view.get(2, 1));
            let back = theirs.as_matrix()?;
            assert_eq!(
                (back.to_matrix()?, back.storage().0.as_ptr()),
                (view.to_matrix()?, matrix.as_slice().as_ptr())
            );
            let block = theirs.submatrix(1, 1, 2, 2);
            assert!(block.as_matrix().is_err() && theirs.reverse_rows().as_matrix().is_err());
            assert_eq!(block.to_matrix()?, view.block(1..3, 1..3)?.as_faer()?.to_matrix()?);
            assert_eq!(block.to_matrix()?, view.block(1..3, 1..3)?.to_matrix()?);
        }
        assert!(matrix.adjoint().as_faer().is_err());
        Ok(())
    }
}
