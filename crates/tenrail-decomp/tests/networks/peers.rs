//! Against TensorLy, pyttb and teneva. `cargo xtask refdata network_fits` writes their numbers.

use serde_json::Value;
use tenrail_core::{Result, SparseTensor, Tensor, Truncation};
use tenrail_decomp::{
    Completion, CoupledCp, CoupledTensor, CpAls, Cross, RingAls, SparseHooi, SymmetricCp,
};
use tenrail_formats::Network;

fn fixture() -> Value {
    serde_json::from_str(include_str!("peers.json")).unwrap()
}

/// A case's array, with NaN where an entry is missing, and the peers' results.
fn case(name: &str) -> Result<(Tensor<f64>, Value)> {
    let all = fixture();
    let shape: Vec<usize> = numbers(&all["shape"]).iter().map(|&size| size as usize).collect();
    Ok((Tensor::from_vec(&shape, numbers(&all[name]["x"]))?, all[name].clone()))
}

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|value| value.as_f64().unwrap_or(f64::NAN)).collect()
}

#[track_caller]
fn assert_close(ours: f64, theirs: &Value) {
    assert!((ours / theirs.as_f64().unwrap() - 1.0).abs() < 1e-5, "{ours} against {theirs}");
}

#[test]
fn ring_als_reaches_tensorlys_error() -> Result<()> {
    let (x, peer) = case("ring")?;
    assert_close(
        RingAls::new(Truncation::rank(2)).min_improvement(1e-9).decompose(&x)?.report.error,
        &peer["tensorly"],
    );
    Ok(())
}

#[test]
fn sparse_cp_and_tucker_reach_pyttbs_errors() -> Result<()> {
    let (x, peer) = case("sparse")?;
    let x = SparseTensor::from_nonzeros(&x)?;
    assert_close(CpAls::new(Truncation::rank(2)).decompose(&x)?.report.error, &peer["cp"]);
    assert_close(SparseHooi::new(Truncation::rank(2)).decompose(&x)?.report.error, &peer["tucker"]);
    Ok(())
}

#[test]
fn plain_completions_fill_in_the_values_of_tensorly_and_teneva() -> Result<()> {
    let (x, peer) = case("completion")?;
    let known = SparseTensor::from_known(&x)?;
    let plain = Completion::new(Truncation::rank(2)).held_out(0.0).min_improvement(1e-13);
    let filled = [
        ("cp", plain.cp(&known)?.value.network.to_dense()?),
        ("tucker", plain.tucker(&known)?.value.network.to_dense()?),
        ("tt", plain.tt(&known)?.value.network.to_dense()?),
    ];
    for (format, ours) in filled {
        let hidden = ours.as_slice().iter().zip(x.as_slice()).filter(|(_, x)| x.is_nan());
        let error = Tensor::from(hidden.map(|(&value, _)| value).collect::<Vec<_>>())
            .relative_error(&numbers(&peer[format])[..])?;
        assert!(error < 1e-5, "{format} differs by {error}");
    }
    Ok(())
}

#[test]
fn symmetric_cp_finds_tensorlys_weights() -> Result<()> {
    let peer = &fixture()["symmetric"];
    let fit = SymmetricCp::new(3).decompose(&Tensor::from_vec(&[6; 3], numbers(&peer["x"]))?)?;
    (0..3).for_each(|r| assert_close(fit.value.weights()[r].abs(), &peer["weights"][r]));
    Ok(())
}

#[test]
fn coupled_cp_reaches_tensorlys_misfits() -> Result<()> {
    let (x, peer) = case("coupled")?;
    let side = Tensor::from_vec(&[8, 5], numbers(&peer["side"]))?;
    let tensors = [CoupledTensor::new(&x, &[0, 1, 2]), CoupledTensor::new(&side, &[0, 3])];
    let models = CoupledCp::new(2).min_improvement(1e-13).decompose(&tensors)?.value;
    for (k, data) in [&x, &side].into_iter().enumerate() {
        assert_close(
            models[k].to_dense()?.relative_error(data)? * data.norm(),
            &peer["misfits"][k],
        );
    }
    Ok(())
}

#[test]
fn cross_gives_the_entries_of_tenevas_train() -> Result<()> {
    let peer = &fixture()["cross"];
    let reciprocal = |index: &[usize]| 1.0 / (1 + index.iter().sum::<usize>()) as f64;
    let train =
        Cross::new(Truncation::tolerance(1e-9)).approximate(&[8; 10], reciprocal)?.converged()?;
    let indices: Vec<usize> = numbers(&peer["indices"]).iter().map(|&i| i as usize).collect();
    let ours = train.entries(&indices)?;
    (0..20).for_each(|k| assert_close(ours[k], &peer["values"][k]));
    Ok(())
}
