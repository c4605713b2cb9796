"""Eigenvalues and singular values in tensor trains, and the analyses that come down to them."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import DEFAULT, Array, sizes
from ._formats import BlockTT, TTMatrix
from ._network import operand
from ._problem import Common, run, solver
from ._report import Report


class _Eigenpairs(NamedTuple):
    values: Array
    vectors: BlockTT
    residuals: Array
    report: Report


class Eigenpairs(_Eigenpairs):
    """Eigenvalues, the most extreme first, with their vectors and relative residuals.

    `error_bounds`, which is no item of the tuple, bounds the absolute error of each value.
    """

    error_bounds: Array


class _Triplets(NamedTuple):
    left: BlockTT
    values: Array
    right: BlockTT
    residuals: Array
    report: Report


class Triplets(_Triplets):
    """Singular values, the most extreme first, with their vectors and relative residuals.

    `error_bounds`, which is no item of the tuple, bounds the absolute error of each value. It is infinite
    for sparse components.
    """

    error_bounds: Array


class Correlations(NamedTuple):
    """Canonical correlations, the largest first, with the vectors of either view."""

    values: Array
    left: BlockTT
    right: BlockTT
    report: Report


class CanonicalVectors(NamedTuple):
    """For each set of vectors the mean product of the views' variates, and each view's vectors in columns."""

    values: Array
    vectors: list[Array]
    report: Report


class Subspaces(NamedTuple):
    """Orthonormal columns with `a @ right` near `left @ core`. The core's eigenvalues are singular values."""

    left: TTMatrix
    core: TTMatrix
    right: TTMatrix
    report: Report


class TraceRatio(NamedTuple):
    """An extreme ratio of traces, and the orthonormal vectors that reach it."""

    value: float
    vectors: BlockTT
    report: Report


def _pairs(found: Any, report: Report) -> Eigenpairs:
    values, (vectors,), residuals, bounds = found
    pairs = Eigenpairs(np.array(values), vectors, np.array(residuals), report)
    pairs.error_bounds = np.array(bounds)
    return pairs


def _triplets(found: Any, report: Report) -> Triplets:
    values, (left, right), residuals, bounds = found
    triplets = Triplets(left, np.array(values), right, np.array(residuals), report)
    triplets.error_bounds = np.array(bounds)
    return triplets


@solver
def eig(
    a: Any,
    k: int = DEFAULT.count,
    *,
    largest: bool = False,
    metric: Any = None,
    start: Any = None,
    **common: Unpack[Common],
) -> Eigenpairs:
    """The `k` smallest or largest eigenpairs of a Hermitian operator, or of a v = λ `metric` v.

    It also takes the methods "lobpcg", "lanczos", "pinvit" and "riemann".
    """
    own = {"a": operand(a), "count": k, "largest": largest, "metric": operand(metric)}
    return _pairs(*run("eig", own | {"start": operand(start)}, **common))


@solver
def svd(
    a: Any,
    k: int = DEFAULT.count,
    *,
    smallest: bool = False,
    sparsity: tuple[float, float] | None = None,
    start: Any = None,
    **common: Unpack[Common],
) -> Triplets:
    """The `k` largest or smallest singular triplets. `start` is a guess of the right vectors.

    `sparsity` gives sparse orthonormal components instead: it shrinks every entry of the left and of the
    right vectors by these fractions of the largest. For a TT-matrix, or with a `rank`, it shrinks slices.
    """
    own = {"a": operand(a), "count": k, "smallest": smallest, "sparsity": sparsity, "start": operand(start)}
    return _triplets(*run("svd", own, **common))


@solver
def subspaces(a: Any, columns: Sequence[int], **common: Unpack[Common]) -> Subspaces:
    """The dominant singular subspaces of thousands of dimensions: core k has `columns[k]` columns."""
    (left, core, right), report = run("subspaces", {"a": operand(a), "columns": sizes(columns)}, **common)
    return Subspaces(left, core, right, report)


@solver
def cca(
    x: Any,
    y: Any,
    k: int = DEFAULT.count,
    *,
    kind: Literal["plain", "kernel", "orthogonal"] = DEFAULT.cca,
    ridge: float = DEFAULT.ridge,
    sparsity: tuple[float, float] | None = None,
    **common: Unpack[Common],
) -> Correlations:
    """The `k` largest canonical correlations of two views, which have samples in rows and are centred.

    For the kind "kernel" they are kernel matrices, and need a `ridge`. For "orthogonal" the vectors are
    orthonormal, and the values add up to the correlation. With `sparsity`, as in `svd`, the vectors are
    sparse, the values are covariances, and there is no `ridge`.
    """
    own = {"views": [operand(x), operand(y)], "count": k, "kind": kind, "ridge": ridge, "sparsity": sparsity}
    found = _triplets(*run("cca", own, **common))
    return Correlations(found.values, found.left, found.right, found.report)


def tensor_cca(
    views: Sequence[ArrayLike],
    k: int = DEFAULT.count,
    *,
    ridge: float = DEFAULT.ridge,
    tol: float | None = None,
    max_iters: int | None = None,
    seed: int = DEFAULT.seed,
) -> CanonicalVectors:
    """`k` directions in each of many views, such that the product of their variates has the largest mean.

    Each view is a matrix with the samples in its rows, and is centred. `ridge` is added to its xᴴ x, and
    `tol` is the relative gradient to reach (1e-8). A TT-matrix is not expanded, and with more than 2^20
    features its vectors are a train.
    """
    own = {"views": [operand(view) for view in views], "count": k, "ridge": ridge}
    (values, vectors, *_), report = run("tensor_cca", own, tol=tol, max_iters=max_iters, seed=seed)
    return CanonicalVectors(np.array(values), vectors, report)


@solver
def pls(x: Any, y: Any, k: int = DEFAULT.count, **common: Unpack[Common]) -> Triplets:
    """Partial least squares: the `k` largest triplets of xᴴ y, for the centred samples in their rows."""
    return _triplets(*run("cca", {"views": [operand(x), operand(y)], "count": k, "kind": "pls"}, **common))


@solver
def embed(
    x: Any,
    kind: str,
    k: int = DEFAULT.count,
    *,
    graph: Any = None,
    y: Any = None,
    ridge: float = DEFAULT.ridge,
    **common: Unpack[Common],
) -> Eigenpairs:
    """`k` directions of a classical linear embedding. `ridge` is added to its metric, and needs one.

    Parameters
    ----------
    x, kind
        Samples in rows for "pca"; with a `graph` of weights between them for "lpp" and "npp", or their
        orthonormal forms "olpp" and "onpp"; with labels `y` for "lda"; and with targets `y` in rows for
        "opls". Squared distances for "mds". A graph itself for "ratio-cut" and "normalized-cut".
    """
    own = {"x": operand(x), "kind": kind, "count": k, "graph": operand(graph), "ridge": ridge}
    if kind == "lda" and y is not None:
        own["labels"] = np.unique(y, return_inverse=True)[1].tolist()
    else:
        own["y"] = operand(y)
    return _pairs(*run("embed", own, **common))


@solver
def trace_ratio(
    a: Any, b: Any, k: int = DEFAULT.count, *, largest: bool = False, **common: Unpack[Common]
) -> TraceRatio:
    """The least or the largest tr(vᴴ a v) / tr(vᴴ b v), over `k` orthonormal vectors v."""
    own = {"a": operand(a), "b": operand(b), "count": k, "largest": largest}
    ((value,), (vectors,), *_), report = run("trace_ratio", own, **common)
    return TraceRatio(value, vectors, report)
