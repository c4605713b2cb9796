//! Why each loop stops, under each kind of request.

use tenrail_core::{Control, Report, Result, Stop, Truncation};
use tenrail_formats::BlockTt;
use tenrail_solve::dynamics::Integrator;
use tenrail_solve::optimize::{Optimizer, OptimizerMethod};
use tenrail_solve::truncated::{EigenMethod, LinearMethod, Truncated};
use tenrail_solve::*;

use crate::*;

const SIZES: [usize; 4] = [3, 2, 3, 2];

/// A tolerance or none, a rank cap, the most iterations if they are few, and whether the run is
/// cancelled at its first report.
type Request = (Option<f64>, usize, Option<usize>, bool);

const REQUESTS: [Request; 7] = [
    (None, 2, None, false),
    (Some(0.0), 9, Some(3), false),
    (Some(1e-6), 9, None, false),
    (Some(1e-30), 9, None, false),
    (Some(1e-30), 9, Some(1), false),
    (Some(1e-30), 9, None, true),
    (Some(1e-9), 2, None, false),
];

/// A solver of this type, set up for a request.
macro_rules! asked {
    ($type:ty, $request:expr) => {{
        let (tolerance, cap, limit, cancels): Request = $request;
        let solver = tolerance.map_or(<$type>::at_rank(cap), <$type>::new).max_rank(cap);
        let solver = solver.control(control(cancels));
        if let Some(limit) = limit { solver.max_iters(limit) } else { solver }
    }};
}

fn control(cancels: bool) -> Control {
    let control = Control::new();
    let handle = control.silent();
    if cancels { control.on_progress(move |_| handle.cancel()) } else { control }
}

fn run(name: &str, request: Request) -> Result<Report> {
    let a = plus_identity(&hermitian::<f64>(&SIZES, 1), 1.0);
    let (b, wide) = (train::<f64>(&SIZES, 3, 2), operator::<f64>(&SIZES, &SIZES, 2, 3));
    let (sweeps, reweightings) = (asked!(Sweeps, request), request.2.unwrap_or(200));
    let optimizer = asked!(Optimizer, request);
    let truncated = asked!(Truncated<f64, Tt<f64>>, request);
    Ok(match name {
        "linear" => LinearSolver::from(sweeps).solve(&a, &b)?.report,
        "one-site" => LinearSolver::from(sweeps).step(Step::Als).solve(&a, &b)?.report,
        "product" => OperatorProduct::from(sweeps).apply(&a, &b)?.report,
        "least squares" => LeastSquares::from(sweeps).solve(&a, &b)?.report,
        "dense pinv" => {
            let a = plus_identity(&hermitian::<f64>(&[12, 12], 1), 1.0);
            let cap = if request.1 == 2 { 2 } else { 200 };
            LeastSquares::from(sweeps).max_rank(cap).pseudo_inverse(&a)?.report
        }
        "eig" => Eigensolver::from(sweeps).solve(&a)?.report,
        "svd" => SvdSolver::from(sweeps).solve(&wide)?.report,
        "smallest svd" => SvdSolver::from(sweeps).smallest(true).solve(&a)?.report,
        "transfer" => {
            let positive =
                TtMatrix::from_train(wide.train().hadamard(wide.train())?, &SIZES, &SIZES)?;
            TransferSolver::from(sweeps).solve(&positive)?.report
        }
        "subspaces" => {
            let weights = Tt::rank_one(&[[1.0, 0.9], [1.0, 0.1], [1.0, 0.2]])?;
            let a = TtMatrix::from_diagonal(&weights)?.add(&hermitian(&[2; 3], 4).scale(0.01)?)?;
            SubspaceSolver::from(sweeps).solve(&a, &[2, 1, 1])?.report
        }
        "lasso" => {
            let lasso = Lasso::from(sweeps).max_reweightings(reweightings);
            lasso.solve(&a, &b, Sparsity::Weight(0.2))?.report
        }
        "schatten" => {
            let b = BlockTt::from_vectors(&[&b, &train(&SIZES, 1, 5)])?;
            let solver = SchattenRegression::from(sweeps).max_reweightings(reweightings);
            solver.solve(&a, &b, 0.1)?.report
        }
        "slices" => SliceLasso::from(sweeps).solve(&a, &b, 0.05)?.report,
        "components" => Components::from(sweeps).sparsity([0.1; 2]).decompose(&wide)?.report,
        "trace ratio" => {
            let metric = plus_identity(&hermitian(&SIZES, 6), 1.0);
            Embedding::from(sweeps).trace_ratio(&a, &metric, true)?.report
        }
        "tensor cca" => {
            let views = [1, 2, 3].map(|seed| Matrix::<f64>::random(20, 3, &mut Rng::new(seed)));
            let views = views.map(Result::unwrap);
            TensorCca::from(sweeps).count(2).solve(&views.each_ref().map(Matrix::view))?.report
        }
        "riemannian cg" => optimizer.solve(&a, &b)?.report,
        "l-bfgs" => optimizer.method(OptimizerMethod::Lbfgs).solve(&a, &b)?.report,
        "truncated cg" => truncated.solve(LinearMethod::Cg, &a, &b)?.report,
        "lobpcg" => truncated.eigenpairs(EigenMethod::Lobpcg, &Eigensolver::new(0.0), &a)?.report,
        _ => {
            let cap = Truncation::rank(request.1);
            let truncation = request.0.map_or(cap.clone(), |goal| cap.with_tolerance(goal));
            let integrator = Integrator::new(0.1, request.2.unwrap_or(8)).truncation(truncation);
            integrator.control(control(request.3)).evolve(&a, &b)?.report
        }
    })
}

/// For each request: converged, stalled, at the rank cap, out of iterations, cancelled, or failed.
/// Then the error at rank 2.
const STOPS: [(&str, &str, f64); 21] = [
    ("linear", "CMCSMXR", 2.59e-1),
    ("one-site", "CMCSMXR", 2.74e-1),
    ("product", "CMCSMXR", 2.42e-1),
    ("least squares", "CMCSMXR", 2.01e-1),
    ("dense pinv", "CSCSSSR", 1.02e-1),
    ("eig", "CMCSMXR", 1.53e-1),
    ("svd", "CMCSMXR", 3.19e-3),
    ("smallest svd", "CSCSMXR", 1.54e-1),
    ("transfer", "CMCSMFR", 2.74e-2),
    ("subspaces", "CMCSMXS", 6.78e-4),
    ("lasso", "CMCSMXR", 1.08e-1),
    ("schatten", "CMCSMXR", 2.47e-1),
    ("slices", "CMCSMXC", 1.39e-13),
    ("components", "CMCSMXC", 1.91e-13),
    ("trace ratio", "CCCSMXR", 3.23e-1),
    ("tensor cca", "CMCMMFC", 1.50e-13),
    ("riemannian cg", "CMCSMXR", 2.69e-1),
    ("l-bfgs", "CMCSMXR", 2.69e-1),
    ("truncated cg", "CMCSMXR", 2.75e-1),
    ("lobpcg", "RMCSMXR", 1.88e-1),
    ("evolve", "CCCSSFR", 2.82e-1),
];

#[test]
fn each_loop_stops_for_its_recorded_reason() {
    let letter = |report: &Result<Report>| match report.as_ref().map(|report| report.stop) {
        Ok(Stop::Converged) => 'C',
        Ok(Stop::Stalled) => 'S',
        Ok(Stop::RankCap) => 'R',
        Ok(Stop::MaxIterations) => 'M',
        Ok(_) => 'X',
        Err(_) => 'F',
    };
    let differs = |&(name, stops, error): &(&str, &str, f64)| {
        let reports = REQUESTS.map(|request| run(name, request));
        let found: String = reports.iter().map(letter).collect();
        let own = reports[0].as_ref().map_or(0.0, |report| report.error);
        let is_same = found == stops && (own - error).abs() <= 0.05 * error + 1e-10;
        (!is_same).then(|| format!("({name:?}, {found:?}, {own:.2e}),"))
    };
    let changed: Vec<String> = STOPS.iter().filter_map(differs).collect();
    assert!(changed.is_empty(), "\n{}", changed.join("\n"));
}
