//! Operators that are plain matrices: the report is of the matrix that was given.

use tenrail::linalg::{least_squares, pinv};
use tenrail::prelude::*;

use crate::{Folder, number};

fn tall_and_wide<T: Scalar>() -> tenrail::Result<()> {
    let (folder, rng) = (Folder::new(), &mut Rng::new(3));
    for (rows, columns, rank) in [(2003, 10, 10), (7, 300, 7), (27, 27, 2)] {
        let a = Matrix::<T>::random(rows, rank, rng)?
            .matmul(Matrix::random(rank, columns, rng)?.view())?;
        let b = a.matmul(Matrix::random(columns, 2, rng)?.view())?;
        folder.save("a.npy", &a);
        folder.save("b.npy", &b);
        folder.ok("solve a.npy b.npy -o x.npy");
        folder.ok("pinv a.npy -o p.npy");
        let (x, inverse) = (folder.load::<T>("x.npy"), folder.load::<T>("p.npy"));
        assert!(x.relative_error(&least_squares(a.view(), b.view())?)? < 1e-6, "{rows}");
        // The inverse is checked by Penrose's conditions too, since the route may itself call `pinv`.
        assert!(inverse.relative_error(&pinv(a.view())?)? < 1e-6, "{rows}");
        let restored = a.matmul(inverse.matrix(1)?.matmul(a.view())?.view())?;
        assert!(Tensor::from(restored).relative_error(&a)? < 1e-6, "{rows}");
        assert!(Tensor::from(a.matmul(x.matrix(1)?)?).relative_error(&b)? < 1e-6, "{rows}");
    }
    Ok(())
}

#[test]
fn least_squares_and_inverses_of_any_shape() -> tenrail::Result<()> {
    tall_and_wide::<f64>()?;
    tall_and_wide::<Complex64>()
}

#[test]
fn the_residual_is_that_of_the_given_matrix_on_every_route() -> tenrail::Result<()> {
    let (folder, rng) = (Folder::new(), &mut Rng::new(0));
    // A train drops the noise, which matters beside a diagonal that is small in one half.
    for (side, small, flags, status) in [
        (64, 1e-10, "", 3),
        (64, 1e-10, "--method amen", 3),
        (512, 1e-10, "", 3),
        (512, 0.1, "", 0),
    ] {
        let diagonal = |i: usize| if i < side / 2 { 1.0 } else { small };
        let noise = 4e-16 * (64.0 / side as f64).sqrt();
        let a = Matrix::from_fn(side, side, |i, j| {
            f64::from(i == j) * diagonal(i) + noise * rng.normal::<f64>()
        })?;
        let b = Tensor::from(vec![1.0; side]);
        folder.save("a.npy", &a);
        folder.save("b.npy", &b);
        let report =
            folder.report(&format!("solve a.npy b.npy --tol 1e-8 -o x.npy {flags}"), status);
        let image = a.matmul(folder.load::<f64>("x.npy").matrix(1)?)?;
        let residual = Tensor::from(image.into_vec()).relative_error(&b)?;
        assert!(
            (number(&report["residual"]) - residual).abs() <= 1e-12 + 0.01 * residual,
            "{report}"
        );
        assert_eq!(residual <= 1e-8, status == 0);
    }
    Ok(())
}
