# Written by `cargo xtask stubs` from the catalog of models.
from collections.abc import Sequence
from typing import Any

from ._base import Classifier as Classifier
from ._base import Estimator as Estimator
from ._base import Regressor as Regressor
from ._base import Unsupervised as Unsupervised
from ._base import estimator as estimator

class CpClassifier(Classifier):
    """a weight tensor in CP form

    Parameters
    ----------
    rank
        one rank for all, or one for each place of the format
    ridge
        the strength of the weights' squared norm, beside the summed loss
    l1
        the strength of the factors' absolute values; the ridge is then on the factors too
    l21
        the strength of the norms of the factors' rows
    loss
        squared, logistic or hinge; by default logistic for labels and squared for values
    restarts
        more fits from random starts, of which the best is kept
    tolerance
        the least relative gain of a sweep; by default 0.001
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
        rank: Any = None,
        ridge: Any = None,
        l1: Any = None,
        l21: Any = None,
        loss: Any = None,
        restarts: Any = None,
        tolerance: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class CpRegressor(Regressor):
    """a weight tensor in CP form

    Parameters
    ----------
    rank
        one rank for all, or one for each place of the format
    ridge
        the strength of the weights' squared norm, beside the summed loss
    l1
        the strength of the factors' absolute values; the ridge is then on the factors too
    l21
        the strength of the norms of the factors' rows
    loss
        squared, logistic or hinge; by default logistic for labels and squared for values
    restarts
        more fits from random starts, of which the best is kept
    tolerance
        the least relative gain of a sweep; by default 0.001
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
        rank: Any = None,
        ridge: Any = None,
        l1: Any = None,
        l21: Any = None,
        loss: Any = None,
        restarts: Any = None,
        tolerance: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class TuckerClassifier(Classifier):
    """a weight tensor in Tucker form

    Parameters
    ----------
    rank
        one rank for all, or one for each place of the format
    ridge
        the strength of the weights' squared norm, beside the summed loss
    l1
        the strength of the factors' absolute values; the ridge is then on the factors too
    l21
        the strength of the norms of the factors' rows
    loss
        squared, logistic or hinge; by default logistic for labels and squared for values
    restarts
        more fits from random starts, of which the best is kept
    tolerance
        the least relative gain of a sweep; by default 0.001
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
        rank: Any = None,
        ridge: Any = None,
        l1: Any = None,
        l21: Any = None,
        loss: Any = None,
        restarts: Any = None,
        tolerance: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class TuckerRegressor(Regressor):
    """a weight tensor in Tucker form

    Parameters
    ----------
    rank
        one rank for all, or one for each place of the format
    ridge
        the strength of the weights' squared norm, beside the summed loss
    l1
        the strength of the factors' absolute values; the ridge is then on the factors too
    l21
        the strength of the norms of the factors' rows
    loss
        squared, logistic or hinge; by default logistic for labels and squared for values
    restarts
        more fits from random starts, of which the best is kept
    tolerance
        the least relative gain of a sweep; by default 0.001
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
        rank: Any = None,
        ridge: Any = None,
        l1: Any = None,
        l21: Any = None,
        loss: Any = None,
        restarts: Any = None,
        tolerance: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class TtClassifier(Classifier):
    """a weight tensor in tensor-train form

    Parameters
    ----------
    rank
        one rank for all, or one for each place of the format
    ridge
        the strength of the weights' squared norm, beside the summed loss
    l1
        the strength of the factors' absolute values; the ridge is then on the factors too
    l21
        the strength of the norms of the factors' rows
    loss
        squared, logistic or hinge; by default logistic for labels and squared for values
    restarts
        more fits from random starts, of which the best is kept
    tolerance
        the least relative gain of a sweep; by default 0.001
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
        rank: Any = None,
        ridge: Any = None,
        l1: Any = None,
        l21: Any = None,
        loss: Any = None,
        restarts: Any = None,
        tolerance: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class TtRegressor(Regressor):
    """a weight tensor in tensor-train form

    Parameters
    ----------
    rank
        one rank for all, or one for each place of the format
    ridge
        the strength of the weights' squared norm, beside the summed loss
    l1
        the strength of the factors' absolute values; the ridge is then on the factors too
    l21
        the strength of the norms of the factors' rows
    loss
        squared, logistic or hinge; by default logistic for labels and squared for values
    restarts
        more fits from random starts, of which the best is kept
    tolerance
        the least relative gain of a sweep; by default 0.001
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
        rank: Any = None,
        ridge: Any = None,
        l1: Any = None,
        l21: Any = None,
        loss: Any = None,
        restarts: Any = None,
        tolerance: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class HtClassifier(Classifier):
    """a weight tensor in hierarchical Tucker form

    Parameters
    ----------
    rank
        one rank for all, or one for each place of the format
    ridge
        the strength of the weights' squared norm, beside the summed loss
    l1
        the strength of the factors' absolute values; the ridge is then on the factors too
    l21
        the strength of the norms of the factors' rows
    loss
        squared, logistic or hinge; by default logistic for labels and squared for values
    restarts
        more fits from random starts, of which the best is kept
    tolerance
        the least relative gain of a sweep; by default 0.001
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
        rank: Any = None,
        ridge: Any = None,
        l1: Any = None,
        l21: Any = None,
        loss: Any = None,
        restarts: Any = None,
        tolerance: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class HtRegressor(Regressor):
    """a weight tensor in hierarchical Tucker form

    Parameters
    ----------
    rank
        one rank for all, or one for each place of the format
    ridge
        the strength of the weights' squared norm, beside the summed loss
    l1
        the strength of the factors' absolute values; the ridge is then on the factors too
    l21
        the strength of the norms of the factors' rows
    loss
        squared, logistic or hinge; by default logistic for labels and squared for values
    restarts
        more fits from random starts, of which the best is kept
    tolerance
        the least relative gain of a sweep; by default 0.001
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
        rank: Any = None,
        ridge: Any = None,
        l1: Any = None,
        l21: Any = None,
        loss: Any = None,
        restarts: Any = None,
        tolerance: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class MultilinearClassifier(Classifier):
    """a matrix for each mode, from the sample's to the target's

    Parameters
    ----------
    ridge
        the strength of the weights' squared norm, beside the summed loss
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
        ridge: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class MultilinearRegressor(Regressor):
    """a matrix for each mode, from the sample's to the target's

    Parameters
    ----------
    ridge
        the strength of the weights' squared norm, beside the summed loss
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
        ridge: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class PenalizedClassifier(Classifier):
    """dense weights under a ridge, a sparse penalty or a trace norm

    Parameters
    ----------
    penalty
        ridge (the default), l1, elastic-net, l21, or the trace norms overlapped, latent and scaled-
        latent
    strength
        the penalty's strength, beside the summed loss
    ridge
        the elastic net's ridge; by default its strength
    slice_mode
        the mode whose slices l21 drops; by default 0
    loss
        squared or logistic; by default logistic for labels and squared for values
    tolerance
        the relative violation of optimality; by default 0.001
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
        penalty: Any = None,
        strength: Any = None,
        ridge: Any = None,
        slice_mode: Any = None,
        loss: Any = None,
        tolerance: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class PenalizedRegressor(Regressor):
    """dense weights under a ridge, a sparse penalty or a trace norm

    Parameters
    ----------
    penalty
        ridge (the default), l1, elastic-net, l21, or the trace norms overlapped, latent and scaled-
        latent
    strength
        the penalty's strength, beside the summed loss
    ridge
        the elastic net's ridge; by default its strength
    slice_mode
        the mode whose slices l21 drops; by default 0
    loss
        squared or logistic; by default logistic for labels and squared for values
    tolerance
        the relative violation of optimality; by default 0.001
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
        penalty: Any = None,
        strength: Any = None,
        ridge: Any = None,
        slice_mode: Any = None,
        loss: Any = None,
        tolerance: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class HolrrClassifier(Classifier):
    """higher-order low-rank regression

    Parameters
    ----------
    rank
        one rank for all, or that of the samples and then one for each mode of a target
    ridge
        the strength of the weights' squared norm, beside the summed loss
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
        rank: Any = None,
        ridge: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class HolrrRegressor(Regressor):
    """higher-order low-rank regression

    Parameters
    ----------
    rank
        one rank for all, or that of the samples and then one for each mode of a target
    ridge
        the strength of the weights' squared norm, beside the summed loss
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
        rank: Any = None,
        ridge: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class PlsClassifier(Classifier):
    """partial least squares on the flattened samples

    Parameters
    ----------
    components
        the number of latent variables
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
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class PlsRegressor(Regressor):
    """partial least squares on the flattened samples

    Parameters
    ----------
    components
        the number of latent variables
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
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class NplsClassifier(Classifier):
    """N-way partial least squares

    Parameters
    ----------
    components
        the number of latent variables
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
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class NplsRegressor(Regressor):
    """N-way partial least squares

    Parameters
    ----------
    components
        the number of latent variables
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
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class HoplsClassifier(Classifier):
    """higher-order partial least squares

    Parameters
    ----------
    components
        the number of latent variables
    rank
        the rank of the samples' loadings: one for all modes, or one for each
    target_rank
        the same for the targets'; by default the largest of the samples'
    principal
        true takes principal components of the projected samples as latent variables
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
        rank: Any = None,
        target_rank: Any = None,
        principal: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class HoplsRegressor(Regressor):
    """higher-order partial least squares

    Parameters
    ----------
    components
        the number of latent variables
    rank
        the rank of the samples' loadings: one for all modes, or one for each
    target_rank
        the same for the targets'; by default the largest of the samples'
    principal
        true takes principal components of the projected samples as latent variables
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
        rank: Any = None,
        target_rank: Any = None,
        principal: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class SmmClassifier(Classifier):
    """support matrix machine: a margin, with weights of small trace norm

    Parameters
    ----------
    tau
        the strength of the trace norm
    c
        the weight of the loss, beside the weights' squared norm
    tolerance
        the relative duality gap; by default 0.01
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
        tau: Any = None,
        c: Any = None,
        tolerance: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class StmClassifier(Classifier):
    """support tensor machine or regression, of rank one or higher

    Parameters
    ----------
    rank
        one rank for all, or one for each place of the format
    c
        the weight of the loss, beside the weights' squared norm
    format
        cp (the default), tucker, tt or ht
    restarts
        more fits from random starts, of which the best is kept
    epsilon
        the error of a regression that costs nothing; by default a tenth of the targets' deviation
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
        rank: Any = None,
        c: Any = None,
        format: Any = None,
        restarts: Any = None,
        epsilon: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class StmRegressor(Regressor):
    """support tensor machine or regression, of rank one or higher

    Parameters
    ----------
    rank
        one rank for all, or one for each place of the format
    c
        the weight of the loss, beside the weights' squared norm
    format
        cp (the default), tucker, tt or ht
    restarts
        more fits from random starts, of which the best is kept
    epsilon
        the error of a regression that costs nothing; by default a tenth of the targets' deviation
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
        rank: Any = None,
        c: Any = None,
        format: Any = None,
        restarts: Any = None,
        epsilon: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class LsStmClassifier(Classifier):
    """least-squares support tensor machine

    Parameters
    ----------
    rank
        one rank for all, or one for each place of the format
    c
        the weight of the loss, beside the weights' squared norm
    format
        cp (the default), tucker, tt or ht
    restarts
        more fits from random starts, of which the best is kept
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
        rank: Any = None,
        c: Any = None,
        format: Any = None,
        restarts: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class LsStmRegressor(Regressor):
    """least-squares support tensor machine

    Parameters
    ----------
    rank
        one rank for all, or one for each place of the format
    c
        the weight of the loss, beside the weights' squared norm
    format
        cp (the default), tucker, tt or ht
    restarts
        more fits from random starts, of which the best is kept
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
        rank: Any = None,
        c: Any = None,
        format: Any = None,
        restarts: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class KholrrClassifier(Classifier):
    """kernel higher-order low-rank regression

    Parameters
    ----------
    kernel
        gaussian (the default), linear, chordal, cp, cp-linear, tt, or kl and js, which take NaN as
        missing
    kernel_rank
        the rank of the chordal, cp and tt kernels; by default 2
    width
        the kernel's width
    stretch
        the width, as a multiple of the one that the median distance gives
    varying
        for kl and js, a mode of a sample whose length may differ
    rank
        one rank for all, or that of the samples and then one for each mode of a target
    ridge
        the strength of the weights' squared norm, beside the summed loss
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
        kernel: Any = None,
        kernel_rank: Any = None,
        width: Any = None,
        stretch: Any = None,
        varying: Any = None,
        rank: Any = None,
        ridge: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class KholrrRegressor(Regressor):
    """kernel higher-order low-rank regression

    Parameters
    ----------
    kernel
        gaussian (the default), linear, chordal, cp, cp-linear, tt, or kl and js, which take NaN as
        missing
    kernel_rank
        the rank of the chordal, cp and tt kernels; by default 2
    width
        the kernel's width
    stretch
        the width, as a multiple of the one that the median distance gives
    varying
        for kl and js, a mode of a sample whose length may differ
    rank
        one rank for all, or that of the samples and then one for each mode of a target
    ridge
        the strength of the weights' squared norm, beside the summed loss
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
        kernel: Any = None,
        kernel_rank: Any = None,
        width: Any = None,
        stretch: Any = None,
        varying: Any = None,
        rank: Any = None,
        ridge: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class KhoplsClassifier(Classifier):
    """kernel higher-order partial least squares

    Parameters
    ----------
    kernel
        gaussian (the default), linear, chordal, cp, cp-linear, tt, or kl and js, which take NaN as
        missing
    kernel_rank
        the rank of the chordal, cp and tt kernels; by default 2
    width
        the kernel's width
    stretch
        the width, as a multiple of the one that the median distance gives
    varying
        for kl and js, a mode of a sample whose length may differ
    components
        the number of latent variables
    target_kernel
        the kernel between the targets, named as `kernel` is; by default linear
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
        kernel: Any = None,
        kernel_rank: Any = None,
        width: Any = None,
        stretch: Any = None,
        varying: Any = None,
        components: Any = None,
        target_kernel: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class KhoplsRegressor(Regressor):
    """kernel higher-order partial least squares

    Parameters
    ----------
    kernel
        gaussian (the default), linear, chordal, cp, cp-linear, tt, or kl and js, which take NaN as
        missing
    kernel_rank
        the rank of the chordal, cp and tt kernels; by default 2
    width
        the kernel's width
    stretch
        the width, as a multiple of the one that the median distance gives
    varying
        for kl and js, a mode of a sample whose length may differ
    components
        the number of latent variables
    target_kernel
        the kernel between the targets, named as `kernel` is; by default linear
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
        kernel: Any = None,
        kernel_rank: Any = None,
        width: Any = None,
        stretch: Any = None,
        varying: Any = None,
        components: Any = None,
        target_kernel: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class GpClassifier(Classifier):
    """Gaussian-process regression or probit classification

    Parameters
    ----------
    kernel
        gaussian (the default), linear, chordal, cp, cp-linear, tt, or kl and js, which take NaN as
        missing
    kernel_rank
        the rank of the chordal, cp and tt kernels; by default 2
    width
        the kernel's width
    stretch
        the width, as a multiple of the one that the median distance gives
    varying
        for kl and js, a mode of a sample whose length may differ
    amplitude
        the kernel's factor in the covariance; a regression's maximizes the likelihood, as the widths do
    noise
        the variance of a regression's noise; by default it maximizes the likelihood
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
        kernel: Any = None,
        kernel_rank: Any = None,
        width: Any = None,
        stretch: Any = None,
        varying: Any = None,
        amplitude: Any = None,
        noise: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class GpRegressor(Regressor):
    """Gaussian-process regression or probit classification

    Parameters
    ----------
    kernel
        gaussian (the default), linear, chordal, cp, cp-linear, tt, or kl and js, which take NaN as
        missing
    kernel_rank
        the rank of the chordal, cp and tt kernels; by default 2
    width
        the kernel's width
    stretch
        the width, as a multiple of the one that the median distance gives
    varying
        for kl and js, a mode of a sample whose length may differ
    amplitude
        the kernel's factor in the covariance; a regression's maximizes the likelihood, as the widths do
    noise
        the variance of a regression's noise; by default it maximizes the likelihood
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
        kernel: Any = None,
        kernel_rank: Any = None,
        width: Any = None,
        stretch: Any = None,
        varying: Any = None,
        amplitude: Any = None,
        noise: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class AmnrClassifier(Classifier):
    """additive-multiplicative nonparametric regression

    Parameters
    ----------
    rank
        the CP rank of a sample
    products
        the number of products of functions; by default that of the outputs, from 4 to 10
    landmarks
        the training vectors on which a function is held; by default 48
    stretch
        the priors' width, as a multiple of the one that the median distance gives; by default 1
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
        rank: Any = None,
        products: Any = None,
        landmarks: Any = None,
        stretch: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class AmnrRegressor(Regressor):
    """additive-multiplicative nonparametric regression

    Parameters
    ----------
    rank
        the CP rank of a sample
    products
        the number of products of functions; by default that of the outputs, from 4 to 10
    landmarks
        the training vectors on which a function is held; by default 48
    stretch
        the priors' width, as a multiple of the one that the median distance gives; by default 1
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
        rank: Any = None,
        products: Any = None,
        landmarks: Any = None,
        stretch: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class SvmClassifier(Classifier):
    """support vector machine or regression

    Parameters
    ----------
    kernel
        gaussian (the default), linear, chordal, cp, cp-linear, tt, or kl and js, which take NaN as
        missing
    kernel_rank
        the rank of the chordal, cp and tt kernels; by default 2
    width
        the kernel's width
    stretch
        the width, as a multiple of the one that the median distance gives
    varying
        for kl and js, a mode of a sample whose length may differ
    c
        the weight of the loss, beside the weights' squared norm
    epsilon
        the error of a regression that costs nothing; by default a tenth of the targets' deviation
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
        kernel: Any = None,
        kernel_rank: Any = None,
        width: Any = None,
        stretch: Any = None,
        varying: Any = None,
        c: Any = None,
        epsilon: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class SvmRegressor(Regressor):
    """support vector machine or regression

    Parameters
    ----------
    kernel
        gaussian (the default), linear, chordal, cp, cp-linear, tt, or kl and js, which take NaN as
        missing
    kernel_rank
        the rank of the chordal, cp and tt kernels; by default 2
    width
        the kernel's width
    stretch
        the width, as a multiple of the one that the median distance gives
    varying
        for kl and js, a mode of a sample whose length may differ
    c
        the weight of the loss, beside the weights' squared norm
    epsilon
        the error of a regression that costs nothing; by default a tenth of the targets' deviation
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
        kernel: Any = None,
        kernel_rank: Any = None,
        width: Any = None,
        stretch: Any = None,
        varying: Any = None,
        c: Any = None,
        epsilon: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class LsSvmClassifier(Classifier):
    """least-squares support vector machine

    Parameters
    ----------
    kernel
        gaussian (the default), linear, chordal, cp, cp-linear, tt, or kl and js, which take NaN as
        missing
    kernel_rank
        the rank of the chordal, cp and tt kernels; by default 2
    width
        the kernel's width
    stretch
        the width, as a multiple of the one that the median distance gives
    varying
        for kl and js, a mode of a sample whose length may differ
    c
        the weight of the loss, beside the weights' squared norm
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
        kernel: Any = None,
        kernel_rank: Any = None,
        width: Any = None,
        stretch: Any = None,
        varying: Any = None,
        c: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class LsSvmRegressor(Regressor):
    """least-squares support vector machine

    Parameters
    ----------
    kernel
        gaussian (the default), linear, chordal, cp, cp-linear, tt, or kl and js, which take NaN as
        missing
    kernel_rank
        the rank of the chordal, cp and tt kernels; by default 2
    width
        the kernel's width
    stretch
        the width, as a multiple of the one that the median distance gives
    varying
        for kl and js, a mode of a sample whose length may differ
    c
        the weight of the loss, beside the weights' squared norm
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
        kernel: Any = None,
        kernel_rank: Any = None,
        width: Any = None,
        stretch: Any = None,
        varying: Any = None,
        c: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class DualStmClassifier(Classifier):
    """support tensor machine on the samples' CP approximations

    Parameters
    ----------
    rank
        the CP rank of a sample; by default 2
    c
        the weight of the loss, beside the weights' squared norm
    epsilon
        the error of a regression that costs nothing; by default a tenth of the targets' deviation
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
        rank: Any = None,
        c: Any = None,
        epsilon: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class DualStmRegressor(Regressor):
    """support tensor machine on the samples' CP approximations

    Parameters
    ----------
    rank
        the CP rank of a sample; by default 2
    c
        the weight of the loss, beside the weights' squared norm
    epsilon
        the error of a regression that costs nothing; by default a tenth of the targets' deviation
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
        rank: Any = None,
        c: Any = None,
        epsilon: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class KstrClassifier(Classifier):
    """kernel support tensor regression, with a kernel on a sample's rows

    Parameters
    ----------
    kernel
        gaussian (the default), linear, chordal, cp, cp-linear, tt, or kl and js, which take NaN as
        missing
    kernel_rank
        the rank of the chordal, cp and tt kernels; by default 2
    width
        the kernel's width
    stretch
        the width, as a multiple of the one that the median distance gives
    varying
        for kl and js, a mode of a sample whose length may differ
    c
        the weight of the loss, beside the weights' squared norm
    epsilon
        the error of a regression that costs nothing; by default a tenth of the targets' deviation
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
        kernel: Any = None,
        kernel_rank: Any = None,
        width: Any = None,
        stretch: Any = None,
        varying: Any = None,
        c: Any = None,
        epsilon: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class KstrRegressor(Regressor):
    """kernel support tensor regression, with a kernel on a sample's rows

    Parameters
    ----------
    kernel
        gaussian (the default), linear, chordal, cp, cp-linear, tt, or kl and js, which take NaN as
        missing
    kernel_rank
        the rank of the chordal, cp and tt kernels; by default 2
    width
        the kernel's width
    stretch
        the width, as a multiple of the one that the median distance gives
    varying
        for kl and js, a mode of a sample whose length may differ
    c
        the weight of the loss, beside the weights' squared norm
    epsilon
        the error of a regression that costs nothing; by default a tenth of the targets' deviation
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
        kernel: Any = None,
        kernel_rank: Any = None,
        width: Any = None,
        stretch: Any = None,
        varying: Any = None,
        c: Any = None,
        epsilon: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class HodaClassifier(Classifier):
    """higher-order discriminant analysis

    Parameters
    ----------
    rank
        the features along each mode: one number for all, or one for each
    shrinkage
        the share of the covariance within the classes that moves to a multiple of the identity
    trace_ratio
        true maximizes the ratio of the summed variances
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
        rank: Any = None,
        shrinkage: Any = None,
        trace_ratio: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class TfdaClassifier(Classifier):
    """tensor Fisher discriminants of rank one, for two classes or more

    Parameters
    ----------
    components
        the number of discriminants
    shrinkage
        the share of the covariance within the classes that moves to a multiple of the identity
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
        shrinkage: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class VolterraFisherClassifier(Classifier):
    """polynomial features of largest Fisher score

    Parameters
    ----------
    order
        the highest order of the kernels; by default 2
    patch
        the size of a patch: one for all modes, or one for each; by default about 16 entries
    rank
        takes kernels of this rank on the whole sample, in place of patches
    format
        that of such kernels: cp (the default), tucker, tt or ht
    components
        the most features, of each patch; by default all
    shrinkage
        the share of the covariance within the classes that moves to a multiple of the identity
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
        order: Any = None,
        patch: Any = None,
        rank: Any = None,
        format: Any = None,
        components: Any = None,
        shrinkage: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class PolynomialClassifier(Classifier):
    """multivariate polynomial or vector-variate regression with weights of low rank

    Parameters
    ----------
    rank
        one rank for all, or one for each place of the format
    degree
        the degree in each input; by default 2 for numbers and 1 for vectors
    format
        tt (the default), cp, tucker or ht
    ridge
        the strength of the weights' squared norm, beside the summed loss
    inputs
        the lengths of the input vectors; by default a sample's last mode, or 1 if it has no other
    quantized
        true gives each power of an input a mode; the default for vectors
    spread
        the mean norm of a standardized input; by default 2 over the root of their number, or 1
    loss
        squared, logistic or hinge; by default logistic for labels and squared for values
    restarts
        more fits from random starts, of which the best is kept
    tolerance
        the least relative gain of a sweep; by default 0.003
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
        rank: Any = None,
        degree: Any = None,
        format: Any = None,
        ridge: Any = None,
        inputs: Any = None,
        quantized: Any = None,
        spread: Any = None,
        loss: Any = None,
        restarts: Any = None,
        tolerance: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class PolynomialRegressor(Regressor):
    """multivariate polynomial or vector-variate regression with weights of low rank

    Parameters
    ----------
    rank
        one rank for all, or one for each place of the format
    degree
        the degree in each input; by default 2 for numbers and 1 for vectors
    format
        tt (the default), cp, tucker or ht
    ridge
        the strength of the weights' squared norm, beside the summed loss
    inputs
        the lengths of the input vectors; by default a sample's last mode, or 1 if it has no other
    quantized
        true gives each power of an input a mode; the default for vectors
    spread
        the mean norm of a standardized input; by default 2 over the root of their number, or 1
    loss
        squared, logistic or hinge; by default logistic for labels and squared for values
    restarts
        more fits from random starts, of which the best is kept
    tolerance
        the least relative gain of a sweep; by default 0.003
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
        rank: Any = None,
        degree: Any = None,
        format: Any = None,
        ridge: Any = None,
        inputs: Any = None,
        quantized: Any = None,
        spread: Any = None,
        loss: Any = None,
        restarts: Any = None,
        tolerance: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class VolterraClassifier(Classifier):
    """a Volterra system with CP or train kernels

    Parameters
    ----------
    memory
        takes the samples as a signal, and gives the kernels this many delays; else each is a window,
        newest first
    order
        the highest order of the kernels; by default 2
    format
        tt (the default) or cp
    rank
        that of each CP kernel, or of the train of all orders; for a signal, by default 3
    ridge
        the strength of the kernels' squared norm; for a signal, by default 1e-6
    restarts
        more fits from random starts, of which the best is kept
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
        memory: Any = None,
        order: Any = None,
        format: Any = None,
        rank: Any = None,
        ridge: Any = None,
        restarts: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class VolterraRegressor(Regressor):
    """a Volterra system with CP or train kernels

    Parameters
    ----------
    memory
        takes the samples as a signal, and gives the kernels this many delays; else each is a window,
        newest first
    order
        the highest order of the kernels; by default 2
    format
        tt (the default) or cp
    rank
        that of each CP kernel, or of the train of all orders; for a signal, by default 3
    ridge
        the strength of the kernels' squared norm; for a signal, by default 1e-6
    restarts
        more fits from random starts, of which the best is kept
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
        memory: Any = None,
        order: Any = None,
        format: Any = None,
        rank: Any = None,
        ridge: Any = None,
        restarts: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class ExmClassifier(Classifier):
    """Exponential Machine: all interactions of a sample's entries, as a train

    Parameters
    ----------
    rank
        the train's rank; by default from 3 to 16, by the number of samples
    loss
        squared, logistic or hinge; by default logistic for labels and squared for values
    start
        linear (the default) or random
    ridge
        the strength of the weights' squared norm; on over 2,000 samples, by default 0.0004 times their
        number
    spread
        the deviation of a standardized feature; by default the root of 15 over their number, or 1
    steps
        the number of steps; by default 20 passes, from 300 to 4,000 steps, or more while the loss falls
    batch
        the samples in a step; by default 500
    rate
        a step's length, as a fraction of the best for its batch; by default 0.5
    tolerance
        the share of a constant's loss that is not worth more steps; by default 0.02
    dropout
        the chance that a step does not see a feature; by default 0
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
        rank: Any = None,
        loss: Any = None,
        start: Any = None,
        ridge: Any = None,
        spread: Any = None,
        steps: Any = None,
        batch: Any = None,
        rate: Any = None,
        tolerance: Any = None,
        dropout: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class ExmRegressor(Regressor):
    """Exponential Machine: all interactions of a sample's entries, as a train

    Parameters
    ----------
    rank
        the train's rank; by default from 3 to 16, by the number of samples
    loss
        squared, logistic or hinge; by default logistic for labels and squared for values
    start
        linear (the default) or random
    ridge
        the strength of the weights' squared norm; on over 2,000 samples, by default 0.0004 times their
        number
    spread
        the deviation of a standardized feature; by default the root of 15 over their number, or 1
    steps
        the number of steps; by default 20 passes, from 300 to 4,000 steps, or more while the loss falls
    batch
        the samples in a step; by default 500
    rate
        a step's length, as a fraction of the best for its batch; by default 0.5
    tolerance
        the share of a constant's loss that is not worth more steps; by default 0.02
    dropout
        the chance that a step does not see a feature; by default 0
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
        rank: Any = None,
        loss: Any = None,
        start: Any = None,
        ridge: Any = None,
        spread: Any = None,
        steps: Any = None,
        batch: Any = None,
        rate: Any = None,
        tolerance: Any = None,
        dropout: Any = None,
        sample_shape: Sequence[int] | None = None,
        max_iter: int | None = None,
        cv: int = 5,
        random_state: Any = 0,
    ) -> None: ...

class ConvacClassifier(Classifier):
    """a convolutional arithmetic circuit

    Parameters
    ----------
    form
        ht (the default), cp, tree, tt, qtt, tt-matrix, ring, mera, ternary-mera, peps or honeycomb
    periodic
        whether a MERA is closed to a ring; false by default
    functions
        of a patch: relu (the default), sigmoid, tanh, gaussian, gabor, polynomial or spline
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
        the part of the samples that chooses the best epoch; 0.1 by default, or 0 for a Boltzmann
        machine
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
        of a patch: relu (the default), sigmoid, tanh, gaussian, gabor, polynomial or spline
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
        the part of the samples that chooses the best epoch; 0.1 by default, or 0 for a Boltzmann
        machine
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
        a component's least variance over the data's; 0.1, or 0.01 if only generative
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
        the part of the samples that chooses the best epoch; 0.1 by default, or 0 for a Boltzmann
        machine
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
        a component's least variance over the data's; 0.1, or 0.01 if only generative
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
        the part of the samples that chooses the best epoch; 0.1 by default, or 0 for a Boltzmann
        machine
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

class RbmUnsupervised(Unsupervised):
    """a restricted Boltzmann machine, which predicts its hidden units

    Parameters
    ----------
    hidden
        the hidden units, or their shape; 16 to 128 by default
    coupling
        the weights: full (the default), cp (tensor-variate), tt, or tt-matrix (matrix-variate at rank
        1)
    rank
        the rank of those weights; by default 32 for cp, 8 for tt and 1 for tt-matrix
    groups
        the sizes of a sample's parts, which makes a higher-order machine
    units
        binary or gaussian; by default binary if all the data lies from 0 to 1
    noise
        the deviation of a Gaussian unit, relative to the data's; 0.5 by default
    sweeps
        the Gibbs sweeps for each step; 1 by default
    persistent
        whether the chains live on from step to step; true by default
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
        the part of the samples that chooses the best epoch; 0.1 by default, or 0 for a Boltzmann
        machine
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
        hidden: Any = None,
        coupling: Any = None,
        rank: Any = None,
        groups: Any = None,
        units: Any = None,
        noise: Any = None,
        sweeps: Any = None,
        persistent: Any = None,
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

class DbnUnsupervised(Unsupervised):
    """a deep belief network, which predicts its top units

    Parameters
    ----------
    hidden
        the units of each hidden layer; by default 16 to 128, and then half that
    units
        binary or gaussian; by default binary if all the data lies from 0 to 1
    noise
        the deviation of a Gaussian unit, relative to the data's; 0.5 by default
    sweeps
        the Gibbs sweeps for each step; 1 by default
    persistent
        whether the chains live on from step to step; true by default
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
        the part of the samples that chooses the best epoch; 0.1 by default, or 0 for a Boltzmann
        machine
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
        hidden: Any = None,
        units: Any = None,
        noise: Any = None,
        sweeps: Any = None,
        persistent: Any = None,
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

class DbmUnsupervised(Unsupervised):
    """a deep Boltzmann machine, which predicts its top units

    Parameters
    ----------
    hidden
        the units of each hidden layer; by default 16 to 128, and then half that
    units
        binary or gaussian; by default binary if all the data lies from 0 to 1
    noise
        the deviation of a Gaussian unit, relative to the data's; 0.5 by default
    sweeps
        the Gibbs sweeps for each step; 1 by default
    persistent
        whether the chains live on from step to step; true by default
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
        the part of the samples that chooses the best epoch; 0.1 by default, or 0 for a Boltzmann
        machine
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
        hidden: Any = None,
        units: Any = None,
        noise: Any = None,
        sweeps: Any = None,
        persistent: Any = None,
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

class MlpClassifier(Classifier):
    """a network of factorized linear layers

    Parameters
    ----------
    hidden
        the units of each hidden layer; by default one of 64 to 256
    pretrained
        whether to start from a deep belief network, with dense layers; false by default
    matrices
        the hidden layers' weights: tt-matrix (the default), low-rank or dense
    rank
        the largest rank of a weight; 16 by default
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
        the part of the samples that chooses the best epoch; 0.1 by default, or 0 for a Boltzmann
        machine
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
        hidden: Any = None,
        pretrained: Any = None,
        matrices: Any = None,
        rank: Any = None,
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

class MlpRegressor(Regressor):
    """a network of factorized linear layers

    Parameters
    ----------
    hidden
        the units of each hidden layer; by default one of 64 to 256
    pretrained
        whether to start from a deep belief network, with dense layers; false by default
    matrices
        the hidden layers' weights: tt-matrix (the default), low-rank or dense
    rank
        the largest rank of a weight; 16 by default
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
        the part of the samples that chooses the best epoch; 0.1 by default, or 0 for a Boltzmann
        machine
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
        hidden: Any = None,
        pretrained: Any = None,
        matrices: Any = None,
        rank: Any = None,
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

class CnnClassifier(Classifier):
    """a network of factorized convolutions

    Parameters
    ----------
    channels
        the channels of each convolution, whose stride is 2; 16,32 by default
    kernel
        the side of a kernel; 5 by default
    kernels
        their format: tucker (the default), cp or dense
    hidden
        the units of each linear layer before the output; none by default
    matrices
        the hidden layers' weights: tt-matrix (the default), low-rank or dense
    rank
        the largest rank of a weight; 16 by default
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
        the part of the samples that chooses the best epoch; 0.1 by default, or 0 for a Boltzmann
        machine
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
        channels: Any = None,
        kernel: Any = None,
        kernels: Any = None,
        hidden: Any = None,
        matrices: Any = None,
        rank: Any = None,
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

class CnnRegressor(Regressor):
    """a network of factorized convolutions

    Parameters
    ----------
    channels
        the channels of each convolution, whose stride is 2; 16,32 by default
    kernel
        the side of a kernel; 5 by default
    kernels
        their format: tucker (the default), cp or dense
    hidden
        the units of each linear layer before the output; none by default
    matrices
        the hidden layers' weights: tt-matrix (the default), low-rank or dense
    rank
        the largest rank of a weight; 16 by default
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
        the part of the samples that chooses the best epoch; 0.1 by default, or 0 for a Boltzmann
        machine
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
        channels: Any = None,
        kernel: Any = None,
        kernels: Any = None,
        hidden: Any = None,
        matrices: Any = None,
        rank: Any = None,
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
