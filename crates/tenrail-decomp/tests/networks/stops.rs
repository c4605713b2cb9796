//! Why each iteration stops, and at what error, under each kind of request.

use tenrail_core::{Control, Fit, Report, Result, Rng, SparseTensor, Tensor, Truncation};
use tenrail_decomp::*;
use tenrail_formats::{Cp, Network};

/// The settings of a run.
struct Request {
    tolerance: Option<f64>,
    rank: usize,
    max_iters: usize,
    control: Control,
}

/// No tolerance, one of 0, one that is met, one out of reach, a limit, a cancellation after the first
/// report of progress, and a cap.
fn requests() -> [Request; 7] {
    let plain = |tolerance, rank, max_iters| Request {
        tolerance,
        rank,
        max_iters,
        control: Control::new(),
    };
    let flag = Control::new();
    let control = flag.clone().on_progress(move |_| flag.cancel());
    [
        plain(None, 2, 3000),
        plain(Some(0.0), 2, 4),
        plain(Some(0.1), 2, 3000),
        plain(Some(1e-30), 2, 3000),
        plain(Some(1e-3), 2, 1),
        Request { control, ..plain(Some(1e-3), 2, 3000) },
        plain(Some(0.1), 1, 3000),
    ]
}

impl Request {
    fn truncation(&self) -> Truncation {
        let ranks = Truncation::rank(self.rank);
        self.tolerance.map_or(ranks.clone(), |tolerance| ranks.with_tolerance(tolerance))
    }
}

fn outcome<V>(fit: Result<Fit<V>>) -> String {
    match fit.map(|fit| fit.report) {
        Ok(Report { stop, error, .. }) => format!("{stop:?} {error:.2}"),
        Err(tenrail_core::Error::Cancelled { .. }) => "error".into(),
        Err(error) => panic!("{error}"),
    }
}

#[test]
fn each_request_has_its_stop_reason() -> Result<()> {
    let rng = &mut Rng::new(1);
    let factor = tenrail_core::Matrix::from_fn(6, 2, |_, _| rng.uniform().powi(2))?;
    let mut x = Cp::from_factors(vec![factor; 3])?.to_dense()?;
    let noise = Tensor::from_fn(x.shape(), |_| rng.uniform())?;
    x.axpy(0.05 * x.norm() / noise.norm(), &noise)?;
    let (listed, matrix) = (SparseTensor::from_known(&x)?, x.unfold(0)?);
    let mut table = String::new();
    macro_rules! row {
        ($name:literal, |$r:ident| $method:expr, $($verb:tt)+) => {
            let outcomes = requests().map(|$r| {
                outcome($method.max_iters($r.max_iters).control($r.control.clone()).$($verb)+)
            });
            table += &format!("{}: {}\n", $name, outcomes.join(", "));
        };
    }
    macro_rules! within {
        ($r:ident, $method:expr) => {
            $r.tolerance.map_or($method, |tolerance| $method.tolerance(tolerance))
        };
    }
    row!("tt als", |r| TtAls::new(r.truncation()), decompose(&x));
    row!("tt mals", |r| TtAls::new(r.truncation()).mals(true), decompose(&x));
    row!("tt sum", |r| within!(r, TtSum::new(&vec![1; r.rank])), decompose(&x));
    row!("hooi", |r| Hooi::new(r.truncation()), decompose(&x));
    row!("sparse hooi", |r| SparseHooi::new(r.truncation()), decompose(&listed));
    row!("nonnegative tucker", |r| NonnegativeTucker::new(r.truncation()), decompose(&x));
    row!("ring", |r| RingAls::new(r.truncation()), decompose(&x));
    row!("cp", |r| CpAls::new(r.truncation()), decompose(&x));
    row!("nonnegative cp", |r| CpAls::new(r.truncation()).nonnegative(true), decompose(&x));
    row!("gauss-newton", |r| CpGaussNewton::new(r.truncation()), decompose(&x));
    row!("symmetric cp", |r| within!(r, SymmetricCp::new(r.rank)), decompose(&x));
    row!("clusters", |r| within!(r, NonnegativeSymmetricCp::new(r.rank)), decompose(&x));
    row!("blocks", |r| within!(r, BlockTerms::new(&[[r.rank; 3]])), decompose(&x));
    row!("completion", |r| Completion::new(r.truncation()), cp(&listed));
    row!("thresholding", |r| HardThresholding::new(r.truncation()), tt(&listed));
    row!("bayesian", |r| BayesianCompletion::new(r.rank), cp(&listed));
    row!("cross", |r| Cross::new(r.truncation()), approximate(x.shape(), |index| x[index]));
    row!("nmf", |r| SparseNmf::new(r.rank), decompose(&matrix));
    row!(
        "sparse pca",
        |r| SparsePca::new(r.rank).loadings(Constraint::L1(3.0)),
        decompose(&matrix)
    );
    row!("robust pca", |r| within!(r, RobustPca::new()), decompose(&x));
    row!("subspaces", |r| within!(r, SubspaceClustering::new(r.rank)), cluster(&[matrix.view()]));
    assert!(table.lines().eq(include_str!("stops.txt").lines()), "the table is now\n{table}");
    Ok(())
}
