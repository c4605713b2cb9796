use tenrail_core::{Budget, Fit, Report, Stop, Truncation};

#[test]
fn unspent_budget_passes_on() {
    let mut budget = Budget::new(1.0, 2);
    assert_eq!(budget.spend(&[5.0, 0.9], usize::MAX, 0.0), 2);
    assert_eq!(budget.spend(&[5.0, 0.9], usize::MAX, 0.0), 1);
    assert_eq!((budget.spent(), budget.capped()), (0.9, false));
}

#[test]
fn a_cap_wins_and_the_report_says_so() {
    let mut budget = Budget::new(0.1, 1);
    assert_eq!(budget.spend(&[5.0, 4.0, 3.0], 1, 0.0), 1);
    let report = Report::truncated(budget.spent(), Some(0.1), budget.capped());
    assert_eq!((report.stop, report.error), (Stop::RankCap, 5.0));
    assert!(Fit::new((), report).converged().unwrap_err().to_string().contains("rank cap"));
}

#[test]
fn bad_settings_are_errors() {
    let bad = [Truncation::tolerance(f64::NAN), Truncation::absolute(-1.0), Truncation::rank(0)];
    for truncation in bad.into_iter().chain([Truncation::ranks(&[2, 2])]) {
        assert!(truncation.caps("test", 3).is_err());
    }
}
