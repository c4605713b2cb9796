//! Scores, folds and recipes, on a model whose best setting is known.

use proptest::prelude::*;
use tenrail_core::model::samples::{self, Missing};
use tenrail_core::model::*;
use tenrail_core::{Error, Fit, Record, Report, Result, Rng, Stop, Stored, Tensor, ensure};

/// Predicts a multiple of the first feature, whatever it was trained on.
#[derive(Debug, Clone, Copy)]
struct Slope(f64);

impl Learner for Slope {
    type Model = Self;

    fn train(&self, x: &Tensor<f64>, y: &Targets) -> Result<Fit<Self>> {
        samples::check_training("slope", x, y, Missing::Refused)?;
        ensure!(self.0 >= 0.0, invalid, "slope", "it is negative");
        Ok(Fit::new(*self, Report::new(Stop::Converged, 0.0)))
    }
}

impl Model for Slope {
    fn sample_shape(&self) -> Vec<usize> {
        vec![1]
    }

    fn parameters(&self) -> usize {
        1
    }

    fn predict(&self, x: &Tensor<f64>) -> Result<Targets> {
        samples::check_new("slope", x, &[1], Missing::Refused)?;
        Ok(x.as_slice().iter().map(|v| self.0 * v).collect::<Vec<_>>().into())
    }
}

impl Stored for Slope {
    fn to_record(&self) -> Record {
        Record::new("slope", 1).with("slope", &self.0)
    }

    fn from_record(record: &Record) -> Result<Self> {
        record.expect("slope", 1)?.get("slope").map(Self)
    }
}

fn recipe() -> Recipe {
    let train = |r: &Request<'_>| Slope(r.settings.real("slope")?.unwrap_or(1.0)).train(r.x, r.y);
    Recipe::new("slope", "a line", &[Task::Regression], train)
        .setting("slope", "its slope")
        .grid(|_| Ok(Grid::new().with("slope", [-1.0, 1.0, 3.0, 5.0])))
}

fn line(count: usize) -> (Tensor<f64>, Targets) {
    let x = Tensor::from_fn(&[count, 1], |i| i[0] as f64).unwrap();
    (x, (0..count).map(|i| 3.0 * i as f64).collect::<Vec<_>>().into())
}

#[test]
fn scores_equal_their_definitions() {
    let truth = Labels::from_text(&["a", "a", "a", "b", "c"]);
    let predicted = Labels::from_text(&["a", "a", "d", "c", "c"]);
    assert_eq!(scores::accuracy(&predicted, &truth).unwrap(), 0.6);
    assert!((scores::balanced_accuracy(&predicted, &truth).unwrap() - 5.0 / 9.0).abs() < 1e-15);
    let (names, table) = scores::confusion(&predicted, &truth).unwrap();
    assert_eq!((names.concat(), table[(0, 3)], table[(1, 2)]), ("abcd".into(), 1.0, 1.0));

    let (guess, truth) = (Tensor::from(vec![1.0, 2.0, 5.0]), Tensor::from(vec![1.0, 2.0, 3.0]));
    assert!((scores::r2(&guess, &truth).unwrap() + 1.0).abs() < 1e-15);
    assert!((scores::q2(&guess, &truth, &vec![0.0].into()).unwrap() - 10.0 / 14.0).abs() < 1e-15);
    assert!((scores::rmse(&guess, &truth).unwrap() - (4.0f64 / 3.0).sqrt()).abs() < 1e-15);
    assert!(scores::r2(&vec![1.0].into(), &truth).is_err());

    let chances = tenrail_core::Matrix::from_vec(2, 2, vec![0.5, 0.5, 0.75, 0.25]).unwrap();
    let loss = scores::log_loss(&chances, &Labels::from_integers(&[7, 9])).unwrap();
    assert!((loss - 8f64.ln() / 2.0).abs() < 1e-15);
}

#[test]
fn a_search_finds_the_planted_setting_and_passes_over_a_failure() {
    let (x, y) = line(20);
    let search =
        grid_search(&[Slope(-1.0), Slope(2.0), Slope(3.0)], &x, &y, &Folds::new(4)).unwrap();
    assert_eq!((search.best, search.score, search.scores[0].is_err()), (2, 1.0, true));
    // With each sample held out alone, the training mean is (570 - y) / 19.
    let (error, spread) = (0..20).map(f64::from).fold((0.0, 0.0), |(error, spread), i| {
        (error + i * i, spread + (3.0 * i - (570.0 - 3.0 * i) / 19.0).powi(2))
    });
    let score = cross_validate(&Slope(2.0), &x, &y, &Folds::new(20)).unwrap();
    assert!((score - (1.0 - error / spread)).abs() < 1e-14);
    assert!(cross_validate(&Slope(-1.0), &x, &y, &Folds::new(4)).is_err());
}

#[test]
fn a_recipe_chooses_only_what_is_unset_and_survives_storage() {
    let (x, y) = line(20);
    let trained = recipe().fit(&Request::new(&x, &y)).unwrap().value;
    assert_eq!(trained.settings().real("slope").unwrap(), Some(3.0));
    let loaded = Trained::from_record(&trained.to_record(), &[recipe()]).unwrap();
    assert_eq!((loaded.to_record(), loaded.predict(&x).unwrap()), (trained.to_record(), y.clone()));
    assert!(Trained::from_record(&trained.to_record(), &[]).is_err());

    let set = |name, value| {
        recipe().fit(&Request::new(&x, &y).settings(Settings::new().with(name, value)))
    };
    let fixed = set("slope", Choice::parse("0")).unwrap().value;
    assert_eq!(fixed.validation_score(), None);
    // About the training mean, 28.5.
    let score = fixed.score(&fixed.predict(&x).unwrap(), &y).unwrap();
    assert!((score - (1.0 - 2470.0 / 665.0)).abs() < 1e-12);
    assert!(set("slop", Choice::parse("2")).unwrap_err().to_string().contains("it takes slope"));
    assert!(
        set("slope", Choice::parse("nan")).unwrap_err().to_string().contains("a finite number")
    );
}

#[test]
fn bad_data_is_named() {
    let (mut x, y) = line(20);
    let message = |x: &Tensor<f64>, y: Targets| Slope(1.0).fit(x, y).unwrap_err().to_string();
    assert!(message(&x, vec![1.0; 19].into()).contains("20 samples, but 19 targets"));
    assert!(message(&x, (&vec![4i64; 20]).into()).contains("single class `4`"));
    x[[13, 0]] = f64::NAN;
    let error = recipe().fit(&Request::new(&x, &y)).unwrap_err();
    assert!(
        matches!(&error, Error::NonFinite { place, .. } if place.contains("sample 13")),
        "{error}"
    );
}

proptest! {
    #![proptest_config(crate::seeded(64))]

    #[test]
    fn folds_are_stratified(labels in prop::collection::vec(0..5i64, 12..60), count in 2..6usize, seed: u64) {
        let labels = Labels::from_integers(&labels);
        let folds = Folds::new(count).seed(seed);
        let splits = folds.split(&(&labels).into()).unwrap();
        prop_assert_eq!(&splits, &folds.split(&(&labels).into()).unwrap());
        for (class, &total) in labels.counts().iter().enumerate() {
            let among = |samples: &[usize]| samples.iter().filter(|&&i| labels.indices()[i] == class).count();
            let held: Vec<_> = splits.iter().map(|split| among(&split.1)).collect();
            prop_assert_eq!(held.iter().sum::<usize>(), if total > 1 { total } else { 0 });
            prop_assert!(held.iter().all(|&n| n <= total.div_ceil(count)));
            prop_assert!(splits.iter().all(|split| among(&split.0) == total - among(&split.1) && among(&split.0) > 0));
        }
    }

    #[test]
    fn auc_counts_ordered_pairs(seed: u64) {
        let mut rng = Rng::new(seed);
        let values: Vec<f64> = (0..30).map(|_| rng.below(6) as f64).collect();
        let labels: Vec<i64> = (0..30).map(|i| i64::from(i % 3 == 0)).collect();
        let of = |class| values.iter().zip(&labels).filter(move |pair| *pair.1 == class).map(|pair| *pair.0);
        let wins: f64 = of(1).flat_map(|p| of(0).map(move |n| f64::from(p > n) + f64::from(p == n) / 2.0)).sum();
        prop_assert_eq!(scores::auc(&values, &Labels::from_integers(&labels)).unwrap(), wins / 200.0);
    }
}
