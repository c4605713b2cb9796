//! Every pass against plain products, in every layout and with every instruction set at hand.

use num_complex::Complex32;

use super::*;
use crate::error::Error;
use crate::qr::qr;
use crate::random::Rng;
use crate::svd::svd;

fn gap<T: Scalar>(a: &Matrix<T>, b: &Matrix<T>) -> Result<f64> {
    let mut difference = a.clone();
    difference.axpy(-T::ONE, b)?;
    Ok(difference.norm() / b.norm())
}

fn check<T: Scalar>(a: Unfolding<'_, T>) -> Result<()> {
    let (plain, slack) = (a.to_matrix()?, 50.0 * T::EPSILON);
    let exact = plain.adjoint().matmul(plain.view())?;
    assert!(gap(&gram(&a)?, &exact)? < slack);
    assert!(gap(&inner(&a, plain.view())?, &exact)? < slack);
    let r = r_factor(&a)?;
    assert!(gap(&r.adjoint().matmul(r.view())?, &exact)? < slack);
    for i in 0..r.rows() {
        assert!(
            r[(i, i)].re() >= 0.0 && r[(i, i)].im() == 0.0 && (0..i).all(|j| r[(i, j)] == T::ZERO)
        );
    }
    let basis =
        qr(Matrix::<T>::random(a.cols(), a.cols().div_ceil(3), &mut Rng::new(1))?.view())?.q;
    let product = plain.matmul(basis.view())?;
    let lost = gap(&product.matmul(basis.adjoint())?, &plain)? * plain.norm();
    let ((coordinates, size), (same, residual)) =
        (multiply(&a, basis.view())?, project(&a, basis.view())?);
    assert!(coordinates == same && gap(&same, &product.transpose().to_matrix()?)? < slack);
    let conjugate = product.map(Scalar::conj);
    let measured = distance(&a, conjugate.view().conj(), basis.adjoint())?;
    for (value, exact) in
        [(size, plain.norm()), (norm(&a)?, size), (residual, lost), (measured, lost)]
    {
        assert!((value - exact).abs() < slack * size, "{value} is not {exact}");
    }
    Ok(())
}

#[test]
fn a_wide_matrix_is_projected_through_its_adjoint() -> Result<()> {
    let mut rng = Rng::new(5);
    let a = Matrix::<Complex64>::random(7, 3000, &mut rng)?;
    let basis = qr(Matrix::random(3000, 2, &mut rng)?.view())?.q;
    let product = a.view().conj().matmul(basis.view())?;
    let (coordinates, residual) = project(a.view().conj(), basis.view())?;
    assert!(gap(&coordinates, &product.transpose().to_matrix()?)? < 1e-14);
    assert!((residual.hypot(product.norm()) / a.norm() - 1.0).abs() < 1e-14);
    Ok(())
}

fn check_layouts<T: Scalar>() -> Result<()> {
    let mut rng = Rng::new(0);
    for (rows, cols) in [(1, 1), (3, 7), (33, 5), (1100, 18), (9000, 41), (700, 271)] {
        let a = Matrix::<T>::random(rows, cols, &mut rng)?;
        check(a.view().into())?;
        check(a.reshape(cols, rows)?.adjoint().into())?;
    }
    let data = Matrix::<T>::random(30, 6 * 50, &mut rng)?.into_vec();
    check(Unfolding::new(&data, &[(30, 300), (47, 1)], &[(6, 50)])?)?;
    check(Unfolding::new(&data, &[(6, 50), (15, 600), (5, 3)], &[(2, 300), (2, 20)])?)
}

#[test]
fn every_scalar_and_layout_agrees_with_plain_products() -> Result<()> {
    check_layouts::<f32>()?;
    check_layouts::<f64>()?;
    check_layouts::<Complex32>()?;
    check_layouts::<Complex64>()
}

#[test]
fn narrower_instruction_sets_agree() -> Result<()> {
    crate::simd::with_each(check_layouts::<Complex64>)
}

#[test]
fn inner_products_agree_on_both_sides_of_the_general_product() -> Result<()> {
    let rng = &mut Rng::new(4);
    for cols in [products::WIDE - PANEL, products::WIDE - 1] {
        check(Matrix::<f64>::random(700, cols, rng)?.view().into())?;
        check(Matrix::<Complex64>::random(cols / 2, 300, rng)?.adjoint().into())?;
    }
    Ok(())
}

#[test]
fn the_bits_do_not_depend_on_the_threads() -> Result<()> {
    let a = Matrix::<f64>::random(40_000, 24, &mut Rng::new(2))?;
    let run = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| (r_factor(a.view()), gram(a.view()), sketch(a.view(), 2000, 1)))
    };
    assert_eq!(run(1), run(3));
    Ok(())
}

#[test]
fn nearly_dependent_columns_keep_their_singular_values() -> Result<()> {
    let mut rng = Rng::new(3);
    for (rows, cols) in [(40, 16), (4096, 16), (65_536, 32)] {
        let values: Vec<f64> = (0..cols).map(|j| 0.1f64.powi(j as i32)).collect();
        let mut left = qr(Matrix::<f64>::random(rows, cols, &mut rng)?.view())?.q;
        left.scale_cols(&values);
        let a = left.matmul(qr(Matrix::random(cols, cols, &mut rng)?.view())?.q.view())?;
        let found = svd(r_factor(a.view())?.view())?.values;
        assert!(found.iter().zip(&values).all(|(found, exact)| (found - exact).abs() < 1e-14));
    }
    let ones = Matrix::from_fn(1 << 18, 8, |_, _| 1.0)?;
    let found = svd(r_factor(ones.view())?.view())?.values;
    assert!(found[1] < 1e-14 * found[0]);
    Ok(())
}

#[test]
fn any_scale_gives_the_same_factor() -> Result<()> {
    let a = Matrix::<Complex64>::random(700, 6, &mut Rng::new(4))?;
    for scale in [1e-300, 1e-160, 1e-90, 1e90, 1e160, 1e300] {
        let scaled = a.map(|x| x * scale);
        assert!(gap(&r_factor(scaled.view())?.map(|x| x / scale), &r_factor(a.view())?)? < 1e-14);
        assert!((norm(scaled.view())? / scale / a.norm() - 1.0).abs() < 1e-14);
        let (found, exponent) = scaled_gram(scaled.view())?;
        let ratio = pow2::scale(1.0 / scale, exponent).powi(2);
        assert!(gap(&found.map(|x| x * ratio), &gram(a.view())?)? < 1e-14);
    }
    assert!(matches!(gram(a.map(|x| x * 1e200).view()), Err(Error::OutOfRange { .. })));
    assert_eq!(r_factor(Matrix::<f64>::zeros(50, 3)?.view())?, Matrix::zeros(3, 3)?);
    assert_eq!(r_factor(Matrix::<f64>::zeros(0, 3)?.view())?, Matrix::zeros(3, 3)?);
    Ok(())
}

#[test]
fn a_sketch_keeps_the_gram_matrix_of_periodic_rows() -> Result<()> {
    let wave = |i: usize, j: usize| Complex64::cis((i % 512 * (j + 1)) as f64 / 200.0);
    let a = Matrix::from_fn(50_000, 5, wave)?;
    let small = sketch(a.view().conj(), 2000, 7)?;
    assert!(small.rows() < 4000 && gap(&gram(small.view())?, &gram(a.view().conj())?)? < 0.1);
    Ok(())
}

#[test]
fn bad_input_is_located() -> Result<()> {
    for bad in [f64::NAN, f64::INFINITY] {
        let mut a = Matrix::zeros(900, 5)?;
        a[(777, 3)] = bad;
        let basis = Matrix::identity(5)?;
        let results = [
            r_factor(a.view()),
            gram(a.view()),
            sketch(a.view(), 9, 0),
            multiply(a.view(), basis.view()).map(|p| p.0),
        ];
        for result in results {
            assert!(result.unwrap_err().to_string().ends_with("row 777, column 3"));
        }
    }
    assert!(Unfolding::new(&[0.0; 6], &[(3, 2)], &[(3, 1)]).is_err());
    Ok(())
}
