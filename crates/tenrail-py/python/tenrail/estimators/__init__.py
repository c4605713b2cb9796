"""Every trainable model as a scikit-learn estimator.

A model has a class for each of its tasks, such as `HoplsRegressor` or `HodaClassifier`; one that learns
without targets ends in `Unsupervised`. `estimator` finds a class by the name that `tenrail fit` takes.

Samples lie along axis 0, and keep their other modes. Where a step before it flattens them, as
`StandardScaler` needs, `sample_shape` folds each row again.
"""

from ._base import CLASSES, Classifier, Estimator, Regressor, Unsupervised, estimator

globals().update({cls.__name__: cls for cls in CLASSES.values()})

__all__ = ["Classifier", "Estimator", "Regressor", "Unsupervised", "estimator"]
__all__ += [cls.__name__ for cls in CLASSES.values()]
