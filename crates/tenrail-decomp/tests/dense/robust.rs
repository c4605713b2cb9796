//! Robust PCA and subspace clustering, against planted parts and closed forms.

use tenrail_core::linalg::pinv;
use tenrail_core::{Complex64, Control, Matrix, Result, Rng, Scalar, Stop, Tensor};
use tenrail_decomp::{RobustPca, SubspaceClustering};
use tenrail_formats::{Network, Tucker};

use crate::noisy;

fn splits<T: Scalar>(shape: &[usize], scale: f64, gross: f64) -> Result<()> {
    let rng = &mut Rng::new(1);
    let mut clean = Tucker::<T>::random(shape, &[2], rng)?.to_dense()?;
    clean.scale(T::from_f64(scale * (clean.len() as f64).sqrt() / clean.norm()));
    let errors = clean.map(|_| {
        if rng.uniform() < 0.05 { rng.normal::<T>().phase().scale(gross * scale) } else { T::ZERO }
    });
    let mut x = clean.clone();
    x.axpy(T::ONE, &errors)?;
    let tolerance = 0.1 * T::EPSILON.sqrt();
    let parts = RobustPca::new().tolerance(tolerance).decompose(&x)?.converged()?;
    assert!(parts.low_rank.relative_error(&clean)? < 100.0 * tolerance);
    assert!(parts.outliers.relative_error(&errors)? < 100.0 * tolerance);
    assert_eq!(parts.ranks, vec![2; shape.len()]);
    Ok(())
}

#[test]
fn planted_errors_of_any_size_are_split_from_a_low_rank() -> Result<()> {
    splits::<f64>(&[20, 22, 18], 1e-200, 5.0)?;
    splits::<f64>(&[60, 70], 1.0, 1e12)?;
    splits::<f32>(&[20, 22, 18], 1e10, 100.0)?;
    splits::<Complex64>(&[16, 14, 15], 1e200, 10.0)
}

#[test]
fn robust_pca_refuses_bad_input_and_reports_an_early_end() -> Result<()> {
    let mut x = Tensor::<f64>::random(&[6; 3], &mut Rng::new(0))?;
    let control = Control::new();
    control.cancel();
    assert_eq!(RobustPca::new().max_iters(2).decompose(&x)?.report.stop, Stop::MaxIterations);
    assert_eq!(RobustPca::new().control(control).decompose(&x)?.report.stop, Stop::Cancelled);
    // Errors that cost too much are not used, and free ones take everything.
    assert_eq!(RobustPca::new().weight(1e3).decompose(&x)?.converged()?.outliers.norm(), 0.0);
    assert_eq!(RobustPca::new().weight(1e-3).decompose(&x)?.converged()?.ranks, [0; 3]);
    assert_eq!(RobustPca::new().decompose(&x.map(|_| 0.0))?.converged()?.ranks, [0; 3]);
    let refused = |pca: RobustPca, x: &Tensor<f64>| pca.decompose(x).unwrap_err().to_string();
    assert!(refused(RobustPca::new().weight(f64::NAN), &x).contains("the weight is NaN"));
    assert!(refused(RobustPca::new().tolerance(-1.0), &x).contains("the tolerance is -1"));
    assert!(refused(RobustPca::new(), &Tensor::zeros(&[4])?).contains("needs at least 2"));
    x[[1, 2, 3]] = f64::INFINITY;
    assert!(refused(RobustPca::new(), &x).contains("[1, 2, 3]"));
    Ok(())
}

/// Unit samples, of which sample `i` lies in subspace `group(i)`, of 3 dimensions.
fn union<T: Scalar>(
    samples: usize,
    width: usize,
    group: fn(usize) -> usize,
    rng: &mut Rng,
) -> Result<Matrix<T>> {
    let weights =
        Matrix::from_fn(samples, 9, |i, j| if j / 3 == group(i) { rng.normal() } else { T::ZERO })?;
    let mut x = weights.matmul(Matrix::random(9, width, rng)?.view())?;
    x.rows_mut().for_each(|row| _ = tenrail_core::linalg::vector::normalize(row));
    Ok(x)
}

#[test]
fn clean_samples_are_represented_by_the_projector_of_their_span() -> Result<()> {
    let x = union::<Complex64>(30, 12, |i| i % 3, &mut Rng::new(2))?;
    let found = SubspaceClustering::new(3)
        .weight(100.0)
        .tolerance(1e-8)
        .cluster(&[x.view()])?
        .converged()?;
    let projector = x.matmul(pinv(x.view())?.view())?;
    assert!(found.coefficients.reshape(&[30, 30])?.relative_error(&projector)? < 1e-5);
    assert!(found.labels.iter().enumerate().all(|(i, &label)| label == i % 3));
    Ok(())
}

#[test]
fn noisy_views_together_part_the_groups_that_each_confuses() -> Result<()> {
    let rng = &mut Rng::new(3);
    let groups: [fn(usize) -> usize; 3] = [|i| (i % 3).min(1), |i| (i % 3).max(1), |i| i % 3 % 2];
    let view =
        |group| noisy(Tensor::from(union::<f64>(46, 20, group, rng)?), 0.05, rng)?.into_matrix(1);
    let mut views = groups.into_iter().map(view).collect::<Result<Vec<_>>>()?;
    // The last sample lies in no subspace.
    views.iter_mut().for_each(|view| rng.fill_normal(&mut view.as_mut_slice()[45 * 20..]));
    let views: Vec<_> = views.iter().map(Matrix::view).collect();
    let clustering = SubspaceClustering::new(3).weight(0.3);
    let is_right = |labels: &[usize]| (0..45).all(|i| labels[i] == i % 3);
    let found = clustering.cluster(&views)?.converged()?;
    assert!(is_right(&found.labels) && !is_right(&clustering.cluster(&views[..1])?.value.labels));
    assert!(found.errors[..45].iter().all(|error| *error < found.errors[45]), "{:?}", found.errors);

    assert!(
        clustering.cluster::<f64>(&[]).unwrap_err().to_string().contains("0 samples cannot form 3")
    );
    let short = [views[0], views[1].row_range(0..5)?];
    assert!(clustering.cluster(&short).unwrap_err().to_string().contains("view 1 is (5, 20)"));
    assert_eq!(clustering.cluster(&[Matrix::<f64>::zeros(4, 2)?.view()])?.value.labels.len(), 4);
    Ok(())
}
