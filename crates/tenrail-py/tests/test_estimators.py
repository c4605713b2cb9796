"""Every model of the catalog, for each of its tasks. Their quality is tested in Rust."""

import pickle
import warnings

import numpy as np
import pytest
from sklearn.base import clone, is_classifier, is_regressor
from sklearn.datasets import make_blobs
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler
from sklearn.utils.estimator_checks import check_estimator

import tenrail
from tenrail import estimators
from tenrail.estimators import _base, _stub

QUICK = {"max_iter": 3, "cv": 2}
METHODS = ["predict", "predict_proba", "decision_function", "transform", "score_samples"]


@pytest.fixture(autouse=True)
def short_training_is_meant(convergence_is_required):
    warnings.simplefilter("ignore", UserWarning)


def data(task):
    rng = np.random.default_rng(0)
    side = np.arange(24) % 2
    x = rng.uniform(0, 0.3, (24, 4, 4)) + 0.6 * np.multiply.outer(side, np.outer([1, 1, 0, 0], [0, 1, 1, 1]))
    if task == "unsupervised":  # Some likelihoods are of binary data alone.
        return ((x > 0.5) ^ (rng.random(x.shape) < 0.15)).astype(float), None
    return x, {"classification": np.array(["no", "yes"])[side], "regression": x[:, 0, 1] + x[:, 1, 2]}.get(
        task
    )


@pytest.mark.parametrize(("name", "task"), _base.CLASSES)
def test_a_model_is_an_estimator(name, task, tmp_path):
    model, (x, y) = estimators.estimator(name, task, **QUICK), data(task)
    assert getattr(estimators, type(model).__name__) is type(model)
    assert (is_classifier(model), is_regressor(model)) == (task == "classification", task == "regression")
    promised = [method for method in METHODS if hasattr(model, method)]
    with pytest.raises(NotFittedError):
        getattr(model, promised[0])(x)
    fitted = clone(model).fit(np.asfortranarray(x), y)
    assert fitted.get_params() == model.get_params() and fitted.sample_shape_ == (4, 4)

    tenrail.save(tmp_path / "model.tnr", fitted)
    methods = [method for method in METHODS if hasattr(fitted, method)]
    assert methods == promised, "run `cargo xtask stubs`"
    for back in [pickle.loads(pickle.dumps(fitted)), tenrail.load(tmp_path / "model.tnr")]:
        assert methods and methods == [method for method in METHODS if hasattr(back, method)]
        for method in methods:
            answer = getattr(fitted, method)(x)
            assert len(answer) == len(x) and np.array_equal(getattr(back, method)(x), answer)
    with pytest.raises(ValueError, match="shape"):
        getattr(fitted, methods[0])(x[:, :3])

    # The settings that were chosen spare the search its own choosing.
    chosen = {key: fitted.settings_.get(setting) for key, setting in fitted._settings.items()}
    steps = make_pipeline(MinMaxScaler(clip=True), model.set_params(sample_shape=(4, 4), **chosen))
    grid = {f"{steps.steps[-1][0]}__random_state": [0, 1]}
    if task == "unsupervised" and not hasattr(fitted, "score"):
        steps.steps.append(("last", LogisticRegression()))
        y = data("classification")[1]
    search = GridSearchCV(steps, grid, cv=2, error_score="raise").fit(x.reshape(24, 16), y)
    assert np.isfinite(search.best_score_)


@pytest.mark.parametrize("classes", [["b", "a"], [7, -3], [True, False], [2.0, 1.0]])
def test_labels_come_back_as_they_were_given(classes):
    x, y = data("classification")[0], np.array(classes)[np.arange(24) % 2]
    fitted = estimators.estimator("tmm").fit(x, y)
    assert fitted.predict(x).dtype == y.dtype and np.array_equal(fitted.predict(x), y)
    assert np.array_equal(fitted.classes_[fitted.predict_proba(x).argmax(axis=1)], y)
    assert np.array_equal(fitted.classes_[(fitted.decision_function(x) > 0).astype(int)], y)


@pytest.mark.parametrize(
    "model",
    [
        estimators.HoplsRegressor(components=2, cv=2),
        estimators.CpRegressor(rank=1, ridge=0.1),
        estimators.SvmClassifier(c=1, width=1, cv=2),
        estimators.HodaClassifier(rank=1, shrinkage=0.05),
        estimators.HodaClassifier(rank=2, shrinkage=0.05),
    ],
)
def test_scikit_learns_own_checks_pass(model):
    check_estimator(model)


def test_one_discriminant_scores_as_scikit_learns_does():
    """These are the three blobs of its checks, which no line separates."""
    x, y = make_blobs(n_samples=300, random_state=0)
    line = make_pipeline(LinearDiscriminantAnalysis(n_components=1), LinearDiscriminantAnalysis())
    ours = estimators.HodaClassifier(rank=1, shrinkage=0).fit(x, y)
    assert np.array_equal(ours.predict(x), line.fit(x, y).predict(x))


@pytest.mark.parametrize("loss", ["logistic", "hinge", "squared"])
def test_only_the_logistic_loss_promises_probabilities(loss):
    model = estimators.CpClassifier(loss=loss, rank=1, **QUICK)
    assert hasattr(model, "predict_proba") == (loss == "logistic")
    assert hasattr(model.fit(*data("classification")), "predict_proba") == (loss == "logistic")


def test_tensor_targets_and_their_deviations():
    x = data("regression")[0]
    y = x[:, :2, :3] + x[:, 2:, 1:]
    fitted = estimators.HolrrRegressor().fit(x, y)
    assert fitted.predict(x).shape == y.shape and fitted.score(x, y) > 0.5
    values, deviations = estimators.GpRegressor().fit(x, y[:, 0, 0]).predict(x, return_std=True)
    assert values.shape == deviations.shape == (24,) and np.all(deviations >= 0)


def test_the_stub_follows_the_catalog():
    assert _stub.PATH.read_text(encoding="utf-8") == _stub.text(), "run `cargo xtask stubs`"


def test_a_model_that_keeps_its_samples_has_its_own():
    x, y = data("regression")
    fitted, new = estimators.GpRegressor(**QUICK).fit(x, y), x.copy()
    before, x[:] = fitted.predict(new), 0
    assert np.array_equal(fitted.predict(new), before)


@pytest.mark.parametrize("classes", [[1.0, 2.0, 5.0], [False, True]])
def test_a_saved_classifier_keeps_its_labels_and_folds_its_rows(classes, tmp_path):
    y = np.repeat(classes, 10)
    x = np.random.default_rng(0).normal(size=(len(y), 4)) + 9 * y[:, None]
    tenrail.save(tmp_path / "m.tnr", tenrail.estimators.HodaClassifier(rank=1, sample_shape=(2, 2)).fit(x, y))
    assert np.array_equal(tenrail.load(tmp_path / "m.tnr").predict(x), y)


def test_an_estimator_from_before_a_setting_was_added_has_its_default():
    older = tenrail.estimators.KhoplsRegressor(components=2)
    del older.target_kernel
    assert pickle.loads(pickle.dumps(older)).get_params()["target_kernel"] is None
