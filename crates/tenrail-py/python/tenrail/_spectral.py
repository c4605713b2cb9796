"""Eigenvalues and singular values in tensor trains, and the analyses that come down to them."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _tenrail
from ._arrays import Array, as_arrays, goal, sizes
from ._formats import BlockTT, TTMatrix
from ._network import wrap
from ._problem import Common, as_columns, as_operator, as_start, as_views, call, solver
from ._report import Report, conclude

# Each embedding, and the operand that it needs beside x.
EMBEDDINGS = {
    **dict.fromkeys(["pca", "mds", "ratio-cut", "normalized-cut"]),
    **dict.fromkeys(["lpp", "olpp", "npp", "onpp"], "graph"),
    **dict.fromkeys(["lda", "opls"], "y"),
}


class Eigenpairs(NamedTuple):
    """Eigenvalues, the most extreme first, with their vectors and relative residuals."""

    values: Array
    vectors: BlockTT
    residuals: Array
    report: Report


class Triplets(NamedTuple):
    """Singular values, the most extreme first, with their vectors and relative residuals."""

    left: BlockTT
    values: Array
    right: BlockTT
    residuals: Array
    report: Report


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


def _pairs(like: Any, found: Any, report: Report) -> Eigenpairs:
    values, vectors, residuals = found
    return Eigenpairs(np.array(values), as_columns(vectors, like, report), np.array(residuals), report)


def _triplets(x: Any, y: Any, found: Any, report: Report) -> Triplets:
    left, values, right, residuals = found
    left, right = as_columns(left, x, report), as_columns(right, y, report)
    return Triplets(left, np.array(values), right, np.array(residuals), report)


def _pencil(a: Any, b: Any) -> tuple[TTMatrix, Any]:
    operator = as_operator(a, b.row_modes if isinstance(b, TTMatrix) else None)
    return operator, None if b is None else as_operator(b, operator.row_modes)


@solver
def eig(
    a: Any,
    k: int = 1,
    *,
    largest: bool = False,
    metric: Any = None,
    start: Any = None,
    **common: Unpack[Common],
) -> Eigenpairs:
    """The `k` smallest or largest eigenpairs of a Hermitian operator, or of a v = λ `metric` v.

    It also takes the methods "lobpcg", "lanczos", "pinvit" and "riemann".
    """
    operator, metric = _pencil(a, metric)
    own = {"k": k, "largest": largest, "metric": metric, "start": as_start(start, operator)}
    return _pairs(a, *call(_tenrail.eig, [operator], own, **common))


@solver
def svd(
    a: Any,
    k: int = 1,
    *,
    smallest: bool = False,
    sparsity: tuple[float, float] | None = None,
    start: Any = None,
    **common: Unpack[Common],
) -> Triplets:
    """The `k` largest or smallest singular triplets. `start` is a guess of the right vectors.

    `sparsity` gives sparse components instead: it shrinks every slice of the left and of the right
    vectors by these fractions of the strongest slice of its mode.
    """
    operator = as_operator(a)
    own = {"k": k, "smallest": smallest, "sparsity": sparsity, "start": as_start(start, operator)}
    return _triplets(a, a, *call(_tenrail.svd, [operator], own, **common))


@solver
def subspaces(a: Any, columns: Sequence[int], **common: Unpack[Common]) -> Subspaces:
    """The dominant singular subspaces of thousands of dimensions: core k has `columns[k]` columns."""
    parts, report = call(_tenrail.subspaces, [as_operator(a)], {"columns": sizes(columns)}, **common)
    left, core, right = (wrap(part, report) for part in parts)
    return Subspaces(left, core, right, report)


@solver
def cca(
    x: Any,
    y: Any,
    k: int = 1,
    *,
    kind: Literal["plain", "kernel", "orthogonal"] = "plain",
    ridge: float = 0.0,
    sparsity: tuple[float, float] | None = None,
    **common: Unpack[Common],
) -> Correlations:
    """The `k` largest canonical correlations of two views, which have samples in rows and are centred.

    For the kind "kernel" they are kernel matrices, and need a `ridge`. For "orthogonal" the vectors are
    orthonormal, and the values add up to the correlation. With `sparsity`, as in `svd`, the vectors are
    sparse and the values are covariances.
    """
    own = {"k": k, "kind": kind, "ridge": ridge, "sparsity": sparsity}
    found = _triplets(x, y, *call(_tenrail.cca, as_views(x, y), own, **common))
    return Correlations(found.values, found.left, found.right, found.report)


def tensor_cca(
    views: Sequence[ArrayLike],
    k: int = 1,
    *,
    ridge: float = 0.0,
    tol: float | None = None,
    max_iters: int | None = None,
    seed: int = 0,
) -> CanonicalVectors:
    """`k` directions in each of many views, such that the product of their variates has the largest mean.

    Each view is a matrix with the samples in its rows, and is centred. `ridge` is added to its xᴴ x, and
    `tol` is the relative gradient to reach (1e-8).
    """
    matrices = as_arrays(views)
    options = goal(tol, None, 1e-8, matrices[0].dtype if matrices else float)
    options |= {"k": k, "ridge": ridge, "max_iters": max_iters, "seed": seed}
    (values, vectors), fields = _tenrail.tensor_cca(matrices, options)
    return CanonicalVectors(np.array(values), vectors, conclude(fields, options))


@solver
def pls(x: Any, y: Any, k: int = 1, **common: Unpack[Common]) -> Triplets:
    """Partial least squares: the `k` largest triplets of xᴴ y, for the centred samples in their rows."""
    return _triplets(x, y, *call(_tenrail.cca, as_views(x, y), {"k": k, "kind": "pls"}, **common))


@solver
def embed(
    x: Any,
    kind: str,
    k: int = 1,
    *,
    graph: Any = None,
    y: Any = None,
    ridge: float = 0.0,
    **common: Unpack[Common],
) -> Eigenpairs:
    """`k` directions of a classical linear embedding. `ridge` is added to its metric, if it has one.

    Parameters
    ----------
    x, kind
        Samples in rows for "pca"; with a `graph` of weights between them for "lpp" and "npp", or their
        orthonormal forms "olpp" and "onpp"; with labels `y` for "lda"; and with targets `y` in rows for
        "opls". Squared distances for "mds". A graph itself for "ratio-cut" and "normalized-cut".
    """
    if kind not in EMBEDDINGS:
        raise ValueError(f"kind is {kind!r}, but must be one of: {', '.join(EMBEDDINGS)}")
    for name, operand in [("graph", graph), ("y", y)]:
        if (operand is None) == (EMBEDDINGS[kind] == name):
            raise TypeError(f"{kind} {'needs' if operand is None else 'takes no'} {name}")
    own: dict[str, Any] = {"k": k, "kind": kind, "ridge": ridge}
    if kind == "lda":
        own["labels"] = np.unique(y, return_inverse=True)[1].tolist()
    if kind in ("pca", "lda"):
        (operator,) = as_views(x)
    elif EMBEDDINGS[kind]:
        operator, own["other"] = as_views(x, y if graph is None else graph)
    else:
        operator = as_operator(x)
    return _pairs(x, *call(_tenrail.embed, [operator], own, **common))


@solver
def trace_ratio(a: Any, b: Any, k: int = 1, *, largest: bool = False, **common: Unpack[Common]) -> TraceRatio:
    """The least or the largest tr(vᴴ a v) / tr(vᴴ b v), over `k` orthonormal vectors v."""
    own = {"k": k, "largest": largest}
    (value, vectors), report = call(_tenrail.trace_ratio, _pencil(a, b), own, **common)
    return TraceRatio(value, as_columns(vectors, a, report), report)
