"""The estimators' methods, and a class for each model and task in the compiled catalog."""

import inspect
import json
import keyword
import math
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

try:
    from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin, TransformerMixin
    from sklearn.utils import check_array, check_random_state, column_or_1d
    from sklearn.utils.metaestimators import available_if
    from sklearn.utils.multiclass import check_classification_targets
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        "tenrail.estimators needs scikit-learn 1.6 or later: pip install scikit-learn"
    ) from error

from .. import _tenrail
from .._arrays import DEFAULT, Array, as_array, is_labels
from .._report import Report, conclude, warn

# What every estimator takes beside its model's settings: the name, its type, its default, its meaning.
COMMON = [
    ("sample_shape", "Sequence[int] | None", None, "The shape that each sample is folded into."),
    ("max_iter", "int | None", None, "The most iterations, sweeps or epochs."),
    ("cv", "int", DEFAULT.folds, "The folds on which the settings that are None are chosen."),
    ("random_state", "Any", DEFAULT.seed, "The seed of all randomness."),
]
QUANTITIES = ["predict", "scores", "probabilities", "variances", "transform", "log_likelihood"]
# Those that each class gives with its default settings. `cargo xtask stubs` finds them by training it.
OFFERS_PATH = Path(__file__).with_name("offers.json")
OFFERS: dict[str, list[str]] = json.loads(OFFERS_PATH.read_text(encoding="utf-8"))
# The compiled part names the sample that has NaN, and some models take it for a missing entry.
ANY_SHAPE = {"allow_nd": True, "dtype": np.float64, "order": "C", "ensure_all_finite": "allow-nan"}


def _gives(quantity: str) -> Callable[["Estimator"], bool]:
    """Whether a fitted model has a method, or whether one with these settings will."""

    def check(self: "Estimator") -> bool:
        if self.__sklearn_is_fitted__():
            return quantity in self._quantities
        if quantity == "probabilities" and getattr(self, "loss", None) not in (None, "logistic"):
            return False
        return quantity in self._offers

    return check


def _plain(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    return np.asarray(value).tolist()


# scikit-learn's wrapper for `set_output` would hide whether `transform` is available.
class Estimator(TransformerMixin, BaseEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """What all of tenrail's estimators share.

    Attributes
    ----------
    settings_
        The settings that were given or chosen.
    cv_score_
        Their cross-validated accuracy or Q², if there was a choice.
    sample_shape_, n_parameters_, n_iter_, report_
        The shape of a sample, the count of stored numbers, and the account of the training.
    """

    model_name: ClassVar[str]
    _task: ClassVar[str]
    _settings: ClassVar[dict[str, str]]
    """Each parameter's name in the catalog."""
    _offers: ClassVar[list[str]] = QUANTITIES

    sample_shape: Sequence[int] | None
    max_iter: int | None
    cv: int
    random_state: Any
    report_: Report | None

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Train on the samples `X`. Settings that are None are chosen from the training data."""
        x = self._samples(X, reset=True)
        if y is None and self._task != "unsupervised":
            raise ValueError(f"{type(self).__name__} requires y to be passed, but the target y is None")
        values = ((name, getattr(self, parameter)) for parameter, name in self._settings.items())
        settings = [(name, _plain(value)) for name, value in values if value is not None]
        seed = self.random_state
        if not isinstance(seed, int | np.integer):
            seed = check_random_state(seed).randint(2**31)
        options = {"seed": seed, "max_iters": self.max_iter, "folds": self.cv}
        model, account = _tenrail.Model.fit(self.model_name, x, self._targets(y), settings, options)
        self._take(model, x[:1], conclude(*account))
        return self

    def _targets(self, y: Any) -> Any:
        return None

    def _take(self, model: _tenrail.Model, sample: Array, report: Report | None) -> None:
        self._model, self.report_, self.n_iter_ = model, report, max(report.iterations if report else 0, 1)
        self.settings_, self.cv_score_ = dict(model.settings), model.validation_score
        self.sample_shape_, self.n_parameters_ = tuple(model.sample_shape), model.parameters
        self._quantities = model.quantities(as_array(sample))

    def _samples(self, X: Any, reset: bool = False) -> Array:
        if getattr(X, "ndim", 2) > 2:
            x = check_array(X, **ANY_SHAPE)
            if reset:
                self.__dict__.pop("feature_names_in_", None)
                self.n_features_in_ = x.shape[1]
        else:
            x = validate_data(self, X, reset=reset, **ANY_SHAPE)
        if self.sample_shape is not None:
            if math.prod(self.sample_shape) != math.prod(x.shape[1:]):
                raise ValueError(f"a sample of shape {x.shape[1:]} cannot be folded into {self.sample_shape}")
            x = x.reshape(len(x), *self.sample_shape)
        elif not hasattr(self, "n_features_in_") and x.shape[1:] == (math.prod(self.sample_shape_),):
            # A model from a file may have been trained on rows that were folded.
            x = x.reshape(len(x), *self.sample_shape_)
        return as_array(x)

    def _apply(self, quantity: str, X: ArrayLike) -> Array:
        check_is_fitted(self)
        return np.asarray(self._model.apply(quantity, self._samples(X)))

    def _stored(self) -> _tenrail.Model:
        check_is_fitted(self)
        return self._model

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_model")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.model_name == "tmm" or getattr(self, "kernel", None) in ("kl", "js")
        return tags

    @available_if(_gives("transform"))
    def transform(self, X: ArrayLike) -> Array:
        """The features that the model extracts, in a row for each sample."""
        features = self._apply("transform", X)
        return features.reshape(len(features), -1)

    @available_if(_gives("transform"))
    def fit_transform(self, X: ArrayLike, y: ArrayLike | None = None) -> Array:
        """Train on the samples, and give their features."""
        features: Array = self.fit(X, y).transform(X)
        return features

    @available_if(_gives("log_likelihood"))
    def score_samples(self, X: ArrayLike) -> Array:
        """The natural logarithm of each sample's probability, or density."""
        return self._apply("log_likelihood", X)


class Classifier(ClassifierMixin, Estimator):
    """A model of labels, which may be of any type that NumPy can sort. They are in `classes_`."""

    _task = "classification"

    def _targets(self, y: Any) -> Any:
        labels = column_or_1d(y, warn=True)
        check_classification_targets(labels)
        self.classes_, places = np.unique(labels, return_inverse=True)
        if len(self.classes_) == 1:
            raise ValueError(f"{type(self).__name__} needs two classes, but y has one class: {labels[0]}")
        # The model gets the labels themselves where it can, so that its file has them.
        # Floats and booleans are classes only where they are whole numbers.
        if labels.dtype.kind == "b" or (labels.dtype.kind == "f" and np.abs(labels).max() < 2**63):
            labels = labels.astype(np.int64)
        return labels.tolist() if is_labels(np.unique(labels).tolist()) else places.tolist()

    def _stored(self) -> _tenrail.Model:
        model = super()._stored()
        if self.classes_.tolist() != list(model.classes):
            warn(
                "a file holds only labels that are text or whole numbers, so it gets their places in classes_"
            )
        return model

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        # At rank one, a model may put all the classes on one line.
        sizes = [getattr(self, name, None) for name in ("rank", "components")]
        tags.classifier_tags.poor_score = any(
            size is not None and np.all(np.equal(size, 1)) for size in sizes
        )
        return tags

    def predict(self, X: ArrayLike) -> Array:
        """A label for each sample."""
        found = self._apply("predict", X)
        return self.classes_[np.searchsorted(self._model.classes, found)]

    @available_if(_gives("scores"))
    def decision_function(self, X: ArrayLike) -> Array:
        """A score for each class, of which the highest wins. For two classes, the second's lead."""
        scores = self._apply("scores", X)
        return scores[:, 1] - scores[:, 0] if scores.shape[1] == 2 else scores

    @available_if(_gives("probabilities"))
    def predict_proba(self, X: ArrayLike) -> Array:
        """The probability of each class."""
        return self._apply("probabilities", X)


class Regressor(RegressorMixin, Estimator):
    """A model of a number, a vector or a tensor for each sample."""

    _task = "regression"

    def _targets(self, y: Any) -> Any:
        return as_array(check_array(y, ensure_2d=False, allow_nd=True, dtype=np.float64, input_name="y"))

    def predict(self, X: ArrayLike, return_std: bool = False) -> Any:
        """Values of the targets' shape and, with `return_std`, their standard deviations."""
        values = self._apply("predict", X)
        return (values, np.sqrt(self._apply("variances", X))) if return_std else values

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """R², as scikit-learn has it. A tensor's entries count as so many outputs."""
        from sklearn.metrics import r2_score

        values = self.predict(X)
        flat = (len(values), -1)
        return float(r2_score(np.reshape(y, flat), values.reshape(flat), sample_weight=sample_weight))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags


class Unsupervised(Estimator):
    """A model of the samples alone: their features, or their distribution."""

    _task = "unsupervised"

    @available_if(_gives("predict"))
    def predict(self, X: ArrayLike) -> Array:
        """What the model makes of each sample, such as its reconstruction."""
        return self._apply("predict", X)

    @available_if(_gives("log_likelihood"))
    def score(self, X: ArrayLike, y: None = None) -> float:
        """The mean of `score_samples`."""
        return float(self._apply("log_likelihood", X).mean())


def _define(name: str, about: str, base: type[Estimator], settings: list[tuple[str, str]]) -> type[Estimator]:
    taken = {entry[0] for entry in COMMON}
    named = {
        f"{key}_value" if keyword.iskeyword(key) or key in taken or hasattr(base, key) else key: key
        for key, _ in settings
    }
    own = [(parameter, "Any", None, text) for parameter, (_, text) in zip(named, settings, strict=True)]
    parameters = [
        inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind)
        for key, kind, default, _ in own + COMMON
    ]
    signature = inspect.Signature([inspect.Parameter("self", inspect.Parameter.POSITIONAL_ONLY), *parameters])

    def __init__(self: Estimator, **given: Any) -> None:
        arguments = signature.bind(self, **given)
        arguments.apply_defaults()
        self.__dict__.update(arguments.kwargs)

    # scikit-learn reads an estimator's parameters from this.
    vars(__init__)["__signature__"] = signature
    entries = "\n".join(
        f"{key}\n{textwrap.fill(text, 100, initial_indent='    ', subsequent_indent='    ')}"
        for key, _, _, text in own + COMMON
    )
    class_name = name.removesuffix("-regression").title().replace("-", "") + base.__name__
    namespace = {
        "__init__": __init__,
        "__doc__": f"{textwrap.fill(about, 100)}\n\nParameters\n----------\n{entries}\n",
        "__module__": __package__,
        # An estimator that was pickled before a setting was added finds its default here.
        **dict.fromkeys(named),
        "model_name": name,
        "_settings": named,
        "_offers": OFFERS.get(class_name, QUANTITIES),
    }
    return type(class_name, (base,), namespace)


BASES: dict[str, type[Estimator]] = {base._task: base for base in (Classifier, Regressor, Unsupervised)}
CLASSES = {
    (name, task): _define(name, about, BASES[task], settings)
    for name, about, tasks, settings in _tenrail.catalog()
    for task in tasks
}


def estimator(name: str, task: str | None = None, **parameters: Any) -> Any:
    """The estimator of the model that `tenrail fit` calls `name`, for `task` or else for its first."""
    found = [cls for key, cls in CLASSES.items() if key[0] == name and task in (None, key[1])]
    if not found:
        known = ", ".join(f"{name} ({task})" for name, task in CLASSES)
        raise ValueError(f"there is no model {name!r} for {task or 'any task'}, but: {known}")
    return found[0](**parameters)


def adopt(model: _tenrail.Model) -> Estimator:
    """The fitted estimator of a model from a file."""
    fitted: Estimator = estimator(model.name, model.task)
    given = dict(model.settings)
    fitted.set_params(**{parameter: given.get(name) for parameter, name in fitted._settings.items()})
    fitted._take(model, np.zeros((1, *model.sample_shape)), None)
    if isinstance(fitted, Classifier):
        fitted.classes_ = np.array(model.classes)
    return fitted
