//! Why each separation stops, and at what error: by itself, at a limit, and when it is cancelled.

use tenrail_core::{Control, Matrix, Result, Rng};
use tenrail_signal::{Separation, SeparationMethod};

#[test]
fn each_request_has_its_stop_reason() -> Result<()> {
    let rng = &mut Rng::new(1);
    let waves = Matrix::from_fn(1, 128, |_, t| (0.3 * t as f64).sin() + (0.9 * t as f64).cos())?;
    let peak = |t: usize, centre: f64| 1.0 / (1.0 + ((t as f64 - centre) / 5.0).powi(2));
    let peaks = Matrix::from_fn(1, 30, |_, t| peak(t, 8.0) + peak(t, 20.0))?;
    let signs = Matrix::from_fn(2, 400, |_, _| rng.normal::<f64>().signum())?;
    let mixed = Matrix::random(2, 2, rng)?.matmul(signs.view())?;
    let mut table = String::new();
    for &(name, method) in SeparationMethod::NAMES {
        let signals = match method {
            SeparationMethod::Harmonics(_) | SeparationMethod::Trains(_) => {
                crate::noisy(&waves, 20.0, 1)
            }
            SeparationMethod::Loewner => crate::noisy(&peaks, 70.0, 1),
            _ => crate::noisy(&mixed, 30.0, 1),
        };
        let flag = Control::new();
        let cancelling = flag.clone().on_progress(move |_| flag.cancel());
        let plain = Separation::new(2).method(method);
        let runs = [plain.clone(), plain.clone().max_iters(1), plain.control(cancelling)];
        let outcomes = runs.map(|run| match run.separate(signals.view()) {
            Ok(fit) => format!("{:?} {:.2}", fit.report.stop, fit.report.error),
            Err(error) => error.to_string(),
        });
        table += &format!("{name}: {}\n", outcomes.join(", "));
    }
    assert!(table.lines().eq(include_str!("stops.txt").lines()), "the table is now\n{table}");
    Ok(())
}

/// Uncancelled, each of these would run for seconds to minutes before its first iteration.
#[test]
fn the_start_of_a_separation_hears_cancellation() -> Result<()> {
    let (noise, control) = (Matrix::<f64>::random(1, 200_000, &mut Rng::new(0))?, Control::new());
    control.cancel();
    let search = Separation::new(30).control(control);
    for &(_, method) in &SeparationMethod::NAMES[..6] {
        crate::assert_refused(search.clone().method(method).separate(noise.view()), "cancelled");
    }
    crate::assert_refused(search.ranks(&[2]).separate(noise.view()), "cancelled");
    Ok(())
}
