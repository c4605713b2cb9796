//! How each file is made, once. Nothing here decides whether a recorded file still works.

use tenrail::deep::{Mera, MeraLayout, Peps};
use tenrail::formats::{Scaled, TtTucker, operators};
use tenrail::io::{self, Float, Weight, Weights};
use tenrail::learn::GaussianProcess;
use tenrail::learn::kernel::{TensorKernel, UnfoldingProduct};
use tenrail::model::{Choice, Recipe, Request, Settings, Task};
use tenrail::prelude::*;
use tenrail::{Record, Stored, models};

use crate::Folder;

/// A file's name, and what makes its bytes.
pub(super) type Case = (String, Box<dyn Fn() -> Vec<u8>>);

/// Settings that keep the files small, for the models that have them.
const SMALL: &str =
    "rank=2 ranks=2 components=2 features=3 hidden=4 channels=2 products=1 landmarks=4 epochs=20";

/// Settings that change what a model's file holds.
const VARIANTS: &[(&str, &str, &str)] = &[
    ("cp-regression", "loss", "hinge squared"),
    ("svm", "kernel", "linear chordal cp cp-linear tt kl js"),
    ("volterra-fisher", "format", "tucker"),
    ("volterra-fisher", "patch", "2"),
    ("polynomial", "format", "cp"),
    ("polynomial", "quantized", "false"),
    ("volterra", "format", "cp"),
    ("convac", "form", "cp tree tt qtt tt-matrix ring mera ternary-mera peps honeycomb"),
    ("convac", "functions", "sigmoid tanh gaussian gabor polynomial spline"),
    ("convac", "shared", "true"),
    ("rectifier", "pooling", "average"),
    ("tmm", "levels", "2"),
    ("rbm", "coupling", "cp tt tt-matrix"),
    ("rbm", "units", "gaussian"),
    ("mlp", "matrices", "low-rank dense"),
    ("cnn", "kernels", "cp dense"),
];

/// The command of each checkpoint, and what ends its run.
pub(super) const CHECKPOINTS: [(&str, &str, &str); 5] = [
    ("solve", "solve laplace.tnr ones.tnr --tol 1e-10", ""),
    ("eig", "eig laplace.tnr --tol 1e-10", ""),
    ("svd", "svd laplace.tnr --tol 1e-10", ""),
    ("pinv", "pinv laplace.tnr --tol 1e-10", ""),
    ("evolve", "evolve laplace.tnr ones.tnr --rank 4", "--time -0.1 --steps 1"),
];

pub(super) fn all() -> Vec<Case> {
    let mut cases = networks::<f64>();
    for more in [networks::<f32>(), networks::<Complex32>(), networks::<Complex64>()] {
        cases.extend(more.into_iter().filter(|case| case.0.starts_with("folded")));
    }
    let laplace = operators::laplace::<f64>(&[[2; 4]], operators::Boundary::Dirichlet);
    cases.push(network("laplace", laplace.unwrap()));
    cases.push(network("ones", Tt::<f64>::ones(&[2; 4]).unwrap()));
    cases.extend(records());
    for recipe in models::catalog() {
        cases.extend(recipe.tasks().iter().map(|&task| model(&recipe, task, None)));
    }
    for &(name, key, values) in VARIANTS {
        let recipe = models::recipe(name).unwrap();
        cases.extend(
            values.split(' ').map(|value| model(&recipe, recipe.tasks()[0], Some((key, value)))),
        );
    }
    cases.extend(CHECKPOINTS.map(checkpoint));
    cases.push(("shrunk.safetensors".into(), Box::new(shrunk)));
    cases
}

fn network<T: Scalar>(name: &str, x: impl Into<Folded<T>>) -> Case {
    let x = x.into();
    (format!("{name}.tnr"), Box::new(move || io::network_to_bytes(&x).unwrap()))
}

/// A network of each format, in the modes (4, 2, 3), and the same as the fields of one record.
fn formats<T: Scalar>() -> (Vec<(&'static str, Folded<T>)>, Record) {
    let (modes, rng) = ([4, 2, 3], &mut Rng::new(1));
    let train = Tt::<T>::random(&modes, 2, rng).unwrap();
    let tucker = Tucker::random(&modes, &[2, 2, 3], rng).unwrap();
    let tt_tucker =
        TtTucker::new(Tt::random(&[2, 2, 3], 2, rng).unwrap(), tucker.factors().to_vec());
    let (mut all, mut record) = (Vec::new(), Record::new("formats", 1));
    macro_rules! add {
        ($($name:literal: $network:expr),+) => {$(
            let network = $network.unwrap();
            record = record.with($name, &network);
            all.push(($name, network.into()));
        )+};
    }
    add!(
        // Its scale lies in the exponent.
        "tt": train.scale(Scaled::new(T::ONE, 40)),
        "tt-matrix": TtMatrix::from_train(train.clone(), &[2, 1, 3], &[2, 2, 1]),
        "block-tt": BlockTt::from_train(train),
        "cp": Cp::<T>::random(&modes, 3, rng),
        "tucker": Some(tucker),
        "tt-tucker": tt_tucker,
        "ring": Ring::<T>::random(&modes, &[2, 1, 2], rng),
        "ht": Ht::<T>::random(&"((2,0),1)".parse().unwrap(), &modes, 2, rng)
    );
    (all, record)
}

fn networks<T: Scalar>() -> Vec<Case> {
    let (mut cases, all) = (Vec::new(), formats::<T>().0);
    let folding = Folding::new(&[3, 7], &[2, 3, 4]).unwrap().with_mode_order(&[2, 0, 1]).unwrap();
    let folded = Folded::new(all[0].1.network().clone(), folding).unwrap();
    cases.push(network(&format!("folded-{}", T::DTYPE), folded));
    cases.extend(all.into_iter().map(|(name, x)| network(name, x)));
    cases
}

fn records() -> [Case; 5] {
    let rng = &mut Rng::new(2);
    let mera = Mera::random(MeraLayout::binary(6, 2, 3).periodic(true), rng).unwrap();
    let peps = Peps::<Complex64>::random(2, 2, 2, 2, rng).unwrap();
    let modified = Mera::random(MeraLayout::modified_binary(8, 2, 2), rng).unwrap();
    // No recipe has this kernel.
    let process = GaussianProcess::new(UnfoldingProduct::new(TensorKernel::gaussian()));
    let process =
        process.fit(&samples(0..6), Tensor::from([0.5, 1.0, 2.0].repeat(2))).unwrap().value;
    let all = [
        ("product-kernel", process.to_record()),
        ("mera", mera.to_record()),
        ("mera-modified", modified.to_record()),
        ("peps", peps.to_record()),
        ("formats", formats::<f64>().1),
    ];
    all.map(|(name, record)| -> Case {
        (format!("{name}.tnr"), Box::new(move || io::record_to_bytes(&record).unwrap()))
    })
}

/// Binary samples of 4 x 4, which every model takes, from a formula that never changes.
pub(super) fn samples(range: std::ops::Range<usize>) -> Tensor<f64> {
    let entry = |i: &[usize]| {
        let (sample, place) = (range.start + i[0], 4 * i[1] + i[2]);
        let is_flipped = (sample * 16 + place).pow(2) % 101 < 20;
        f64::from((place % 3 == sample % 3) != is_flipped)
    };
    Tensor::from_fn(&[range.len(), 4, 4], entry).unwrap()
}

fn model(recipe: &Recipe, task: Task, variant: Option<(&'static str, &'static str)>) -> Case {
    let suffix = variant.map_or(task.name().into(), |(key, value)| format!("{key}-{value}"));
    let (name, recipe) = (format!("model-{}-{suffix}.tnr", recipe.name()), recipe.clone());
    let train = move || {
        let x = samples(0..12);
        let values = |i: &[usize]| x[[i[0], 0, i[1]]] + 0.5 * x[[i[0], 1, 1]] + (i[0] % 3) as f64;
        let y = match task {
            Task::Classification if variant.is_some() => {
                Labels::from_integers(&[7, -3, 0].repeat(4)).into()
            }
            Task::Classification => Labels::from_text(&["b", "a", "c"].repeat(4)).into(),
            Task::Regression => Tensor::from_fn(&[12, 2], values).unwrap().into(),
            _ => Targets::None,
        };
        let small = SMALL.split(' ').filter_map(|pair| pair.split_once('='));
        let small =
            small.filter(|(key, _)| recipe.settings().iter().any(|setting| setting.name == *key));
        let fit = |settings: Vec<(&str, &str)>| {
            let settings = settings
                .iter()
                .fold(Settings::new(), |all, (key, value)| all.with(key, Choice::parse(value)));
            recipe.fit(&Request::new(&x, &y).settings(settings).folds(2).max_iters(20))
        };
        // A rank, or flat hidden units, do not go with every variant.
        let fit = fit(small.clone().chain(variant).collect()).or_else(|_| {
            fit(small.filter(|(key, _)| !["rank", "hidden"].contains(key)).chain(variant).collect())
        });
        io::record_to_bytes(
            &fit.unwrap_or_else(|error| panic!("{variant:?}: {error}")).value.to_record(),
        )
        .unwrap()
    };
    (name, Box::new(train))
}

/// A folder with the recorded problem of the checkpoints, which hold its files' hashes.
pub(super) fn problem() -> Folder {
    let folder = Folder::new();
    for name in ["laplace.tnr", "ones.tnr"] {
        std::fs::copy(super::recorded("v1").join(name), folder.path(name)).unwrap();
    }
    folder
}

fn checkpoint((name, line, end): (&'static str, &'static str, &'static str)) -> Case {
    let run = move || {
        let folder = problem();
        folder.ok(&format!("{line} {end} --checkpoint c.tnr"));
        std::fs::read(folder.path("c.tnr")).unwrap()
    };
    (format!("checkpoint-{name}.tnr"), Box::new(run))
}

/// A matrix and a kernel that shrink, and a vector that does not.
pub(super) fn weights() -> Weights {
    let mut weights = Weights::default();
    for (name, shape, float) in [
        ("dense", &[12, 10][..], Float::F32),
        ("kernel", &[4, 4, 3, 3], Float::Bf16),
        ("bias", &[3], Float::F16),
    ] {
        let values =
            Tensor::from_fn(shape, |i| 0.8f64.powi(i.iter().sum::<usize>() as i32)).unwrap();
        weights.insert(name, Weight::from_tensor(&values, float).unwrap()).unwrap();
    }
    weights
}

fn shrunk() -> Vec<u8> {
    let folder = Folder::new();
    Destination::new(folder.path("w.safetensors")).unwrap().write_weights(&weights()).unwrap();
    folder.ok("shrink w.safetensors -o small.safetensors");
    std::fs::read(folder.path("small.safetensors")).unwrap()
}
