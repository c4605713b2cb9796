# Written by `cargo xtask stubs` from the catalog of models.
from collections.abc import Sequence
from typing import Any

from ._base import Classifier as Classifier
from ._base import Estimator as Estimator
from ._base import Regressor as Regressor
from ._base import Unsupervised as Unsupervised
from ._base import estimator as estimator

class ConvacClassifier(Classifier):
    """a convolutional arithmetic circuit

    Parameters
    ----------
    form
        ht (the default), cp, tree, tt, qtt, tt-matrix, ring, mera, ternary-mera, peps or honeycomb
    periodic
        whether a MERA is closed to a ring; false by default
    functions
        of a patch: relu (the default), sigmoid, tanh, gaussian, gabor or polynomial
    features
        the functions of a patch, the constant among them; 8 to 32 by default
    patch
        the side of a patch; by default a quarter of an image's
    stride
        the step between patches; by default half a patch for cp and ht, else a whole one
    ranks
        the channels of each layer, or the rank of each bond; the last holds for the rest
    windows
        the positions that each layer pools; by default 4 for ht and 2 for tree
    shared
        whether a layer's positions share their weights; false by default
    dropout
        the part of the patches left out at each step; by default 0.25 where they overlap
    optimizer
        adam (the default) or sgd
    rate
        the highest learning rate; by default one that suits the model
    epochs
        the passes over the data; by default 30, and more for few samples
    batch
        the samples in a step; 32 by default
    weight_decay
        how fast the weights shrink; 0 by default
    held_out
        the part of the samples that chooses the best epoch; 0.1 by default
    patience
        the epochs without improvement that end training; half of all by default
    precision
        f32 (the default) or f64
    sample_shape
        The shape that each sample is folded into.
    max_iter
        The most iterations, sweeps or epochs.
    cv
        The folds on which the settings that are None are chosen.
    random_state
        The seed of all randomness.
    """

    def __init__(
        self,
        *,
        form: Any = None,
        periodic: Any = None,
        functions: Any = None,
        features: Any = None,
        patch: Any = None,
        stride: Any = None,
        ranks: Any = None,
        windows: Any = None,
        shared: Any = None,
        dropout: Any = None,
        optimizer: Any = None,
        rate: Any = None,
        epochs: Any = None,
        batch: Any = None,
        weight_decay: Any = None,
        held_out: Any = None,
        patience: Any = None,
        precision: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class RectifierClassifier(Classifier):
    """a convolutional rectifier network

    Parameters
    ----------
    form
        ht (the default) or cp
    pooling
        max (the default) or average
    functions
        of a patch: relu (the default), sigmoid, tanh, gaussian, gabor or polynomial
    features
        the functions of a patch, the constant among them; 8 to 32 by default
    patch
        the side of a patch; by default a quarter of an image's
    stride
        the step between patches; by default half a patch for cp and ht, else a whole one
    ranks
        the channels of each layer, or the rank of each bond; the last holds for the rest
    windows
        the positions that each layer pools; by default 4 for ht and 2 for tree
    shared
        whether a layer's positions share their weights; false by default
    dropout
        the part of the patches left out at each step; by default 0.25 where they overlap
    optimizer
        adam (the default) or sgd
    rate
        the highest learning rate; by default one that suits the model
    epochs
        the passes over the data; by default 30, and more for few samples
    batch
        the samples in a step; 32 by default
    weight_decay
        how fast the weights shrink; 0 by default
    held_out
        the part of the samples that chooses the best epoch; 0.1 by default
    patience
        the epochs without improvement that end training; half of all by default
    precision
        f32 (the default) or f64
    sample_shape
        The shape that each sample is folded into.
    max_iter
        The most iterations, sweeps or epochs.
    cv
        The folds on which the settings that are None are chosen.
    random_state
        The seed of all randomness.
    """

    def __init__(
        self,
        *,
        form: Any = None,
        pooling: Any = None,
        functions: Any = None,
        features: Any = None,
        patch: Any = None,
        stride: Any = None,
        ranks: Any = None,
        windows: Any = None,
        shared: Any = None,
        dropout: Any = None,
        optimizer: Any = None,
        rate: Any = None,
        epochs: Any = None,
        batch: Any = None,
        weight_decay: Any = None,
        held_out: Any = None,
        patience: Any = None,
        precision: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class TmmClassifier(Classifier):
    """a tensorial mixture model, which takes NaN as missing

    Parameters
    ----------
    components
        the distributions of a patch; 8 to 32 by default
    levels
        makes them categorical, for whole numbers below this; by default they are normal
    patch
        the side of a patch; by default an eighth of an image's
    ranks
        the channels of each layer; the last holds for the rest
    windows
        the positions that each layer pools; 4 by default
    shared
        whether a layer's positions share their weights; false by default
    generative
        the likelihood's share of the loss, from 0 to 1; 0.5 by default
    dropout
        the part of the entries integrated out at each step; by default 0.25 for images
    min_variance
        the least variance of a component, relative to the data's; 0.01 by default
    optimizer
        adam (the default) or sgd
    rate
        the highest learning rate; by default one that suits the model
    epochs
        the passes over the data; by default 30, and more for few samples
    batch
        the samples in a step; 32 by default
    weight_decay
        how fast the weights shrink; 0 by default
    held_out
        the part of the samples that chooses the best epoch; 0.1 by default
    patience
        the epochs without improvement that end training; half of all by default
    precision
        f32 (the default) or f64
    sample_shape
        The shape that each sample is folded into.
    max_iter
        The most iterations, sweeps or epochs.
    cv
        The folds on which the settings that are None are chosen.
    random_state
        The seed of all randomness.
    """

    def __init__(
        self,
        *,
        components: Any = None,
        levels: Any = None,
        patch: Any = None,
        ranks: Any = None,
        windows: Any = None,
        shared: Any = None,
        generative: Any = None,
        dropout: Any = None,
        min_variance: Any = None,
        optimizer: Any = None,
        rate: Any = None,
        epochs: Any = None,
        batch: Any = None,
        weight_decay: Any = None,
        held_out: Any = None,
        patience: Any = None,
        precision: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class TmmUnsupervised(Unsupervised):
    """a tensorial mixture model, which takes NaN as missing

    Parameters
    ----------
    components
        the distributions of a patch; 8 to 32 by default
    levels
        makes them categorical, for whole numbers below this; by default they are normal
    patch
        the side of a patch; by default an eighth of an image's
    ranks
        the channels of each layer; the last holds for the rest
    windows
        the positions that each layer pools; 4 by default
    shared
        whether a layer's positions share their weights; false by default
    generative
        the likelihood's share of the loss, from 0 to 1; 0.5 by default
    dropout
        the part of the entries integrated out at each step; by default 0.25 for images
    min_variance
        the least variance of a component, relative to the data's; 0.01 by default
    optimizer
        adam (the default) or sgd
    rate
        the highest learning rate; by default one that suits the model
    epochs
        the passes over the data; by default 30, and more for few samples
    batch
        the samples in a step; 32 by default
    weight_decay
        how fast the weights shrink; 0 by default
    held_out
        the part of the samples that chooses the best epoch; 0.1 by default
    patience
        the epochs without improvement that end training; half of all by default
    precision
        f32 (the default) or f64
    sample_shape
        The shape that each sample is folded into.
    max_iter
        The most iterations, sweeps or epochs.
    cv
        The folds on which the settings that are None are chosen.
    random_state
        The seed of all randomness.
    """

    def __init__(
        self,
        *,
        components: Any = None,
        levels: Any = None,
        patch: Any = None,
        ranks: Any = None,
        windows: Any = None,
        shared: Any = None,
        generative: Any = None,
        dropout: Any = None,
        min_variance: Any = None,
        optimizer: Any = None,
        rate: Any = None,
        epochs: Any = None,
        batch: Any = None,
        weight_decay: Any = None,
        held_out: Any = None,
        patience: Any = None,
        precision: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...
