//! Why each kind of iteration stops.

use tenrail_core::model::Learner;
use tenrail_core::{Control, Result, Stop};
use tenrail_learn::{
    ExponentialMachine, LowRankRegression, PenalizedRegression, Penalty, WeightFormat,
};

use crate::common::*;

#[test]
fn the_limits_give_their_stop_reasons() -> Result<()> {
    use Stop::{Cancelled, Converged, MaxIterations};
    let x = noise(&[60, 3, 4], 1);
    let y = responses(&x, &noise(&[3, 4], 2), 0.5);
    for (tolerance, max_iters, cancels, stops) in [
        (1e-3, 500, false, [Converged, Converged]),
        (0.0, 3, false, [MaxIterations, MaxIterations]),
        (1e-9, 1, false, [MaxIterations, MaxIterations]),
        (1e-9, 500, true, [Cancelled, Cancelled]),
    ] {
        let control = || {
            let control = Control::new();
            let own = control.clone();
            if cancels { control.on_progress(move |_| own.cancel()) } else { control }
        };
        let by_residual = PenalizedRegression::new(Penalty::L1(0.1)).tolerance(tolerance);
        let by_gain = LowRankRegression::new(WeightFormat::Cp, 1).tolerance(tolerance);
        let reports = [
            by_residual.max_iters(max_iters).control(control()).fit(&x, &y)?.report,
            by_gain.max_iters(max_iters).control(control()).fit(&x, &y)?.report,
        ];
        assert_eq!(reports.each_ref().map(|report| report.stop), stops, "{tolerance} {max_iters}");
        assert!(reports.iter().all(|report| report.iterations == report.history.len()));
        if cancels {
            let by_steps = ExponentialMachine::new(2).control(control());
            assert_eq!(by_steps.fit(&x, &y)?.report.stop, Cancelled);
        }
    }
    Ok(())
}
