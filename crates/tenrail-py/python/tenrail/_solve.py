"""Problems posed in tensor trains.

An operator is a `TTMatrix`, or a matrix, which takes the modes of the other operand or else its prime
factors. A vector is a network or an array. Every solver takes:

- `tol`, the relative residual to reach (1e-8), and `rank`, a cap on the ranks, which adapt up to it;
- `method`: "amen" (the default), "als" or "mals", and those that the solver lists;
- `max_iters`, the most sweeps or iterations, and `seed`.
"""

import math
from typing import Any, NamedTuple, cast

import numpy as np

from . import _tenrail
from ._arrays import Array, Ranks, Sparse, as_array, as_data, goal
from ._formats import TT, BlockTT, TTMatrix, keeps_shape
from ._network import Network, promoted, wrap
from ._report import Report, conclude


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


def _exactly(x: Any, **options: Any) -> Any:
    return wrap(_tenrail.compress(x, options)[0])


def _operator(a: Any, rows: tuple[int, ...] | None = None) -> TTMatrix:
    if isinstance(a, TTMatrix):
        return a
    matrix = as_data(a)
    if len(matrix.shape) != 2 or 0 in matrix.shape:
        raise ValueError(f"an operator must be a matrix or a TTMatrix, but has the shape {matrix.shape}")
    height, width = matrix.shape
    order = max(len(_tenrail.prime_factors(size)) for size in matrix.shape)
    rows = rows or tuple(_tenrail.factors(height, order))
    if math.prod(rows) != height:
        raise ValueError(f"the matrix has {height} rows, but the other operand has the modes {rows}")
    columns = rows if height == width else _tenrail.factors(width, len(rows))
    pairs = list(zip(rows, columns, strict=True))
    tol = 8 * float(np.finfo(matrix.dtype).eps) if isinstance(matrix, Sparse) else None
    return cast(TTMatrix, _exactly(matrix, format="tt-matrix", pairs=pairs, tol=tol))


def _vector(x: Any, modes: tuple[int, ...]) -> Network:
    """The network, or the array as a train of `modes`, with one more if its last index picks a vector."""
    if isinstance(x, TTMatrix):
        raise TypeError("a TTMatrix was given where a vector is needed")
    if isinstance(x, Network):
        return x
    array, needed = as_array(x), math.prod(modes)
    if array.size == needed:
        return cast(TT, _exactly(array, modes=modes))
    if not array.ndim or array.size != needed * array.shape[-1]:
        raise ValueError(f"the array has the shape {array.shape}, but the operator needs {needed} entries")
    return _block(_exactly(array, modes=(*modes, array.shape[-1])).to_tt(), array.shape)


def _block(train: TT, shape: tuple[int, ...] | None = None) -> BlockTT:
    return cast(BlockTT, wrap(_tenrail.transform("block", train._inner).refold(shape)))


def _operands(a: Any, x: Any) -> tuple[TTMatrix, Network]:
    if isinstance(x, Network) and not isinstance(a, TTMatrix) and math.prod(x.modes) != math.prod(x.shape):
        x = x.to_numpy()  # A matrix has no rows for padding.
    modes = x.to_tt().modes[: -1 if isinstance(x, BlockTT) else None] if isinstance(x, Network) else None
    operator = _operator(a, modes)
    return operator, _vector(x, operator.row_modes)


def _columns(inner: _tenrail.Network, like: Any, report: Report) -> Any:
    """Vectors, which stand for plain columns where the operator was a matrix."""
    if not isinstance(like, TTMatrix):
        last = inner.modes[-1:] if inner.kind == "block-tt" else []
        inner = inner.refold([math.prod(inner.modes) // math.prod(last), *last])
    return wrap(inner, report)


def _call(
    networks: list[Network], start: Network | None, tol: float | None, rank: Ranks, **options: Any
) -> tuple[list[_tenrail.Network], dict[str, Any]]:
    """The operands in one element type, and the options."""
    inner = promoted(*networks, *([] if start is None else [start]))
    options["start"] = None if start is None else inner.pop()
    return inner, options | goal(tol, rank, 1e-8, inner[0].dtype)


def _start(start: Any, a: TTMatrix) -> Network | None:
    return None if start is None else _vector(start, a.column_modes)


def solve(
    a: Any,
    b: Any,
    *,
    tol: float | None = None,
    rank: Ranks = None,
    ridge: float | None = None,
    lasso: float | None = None,
    method: str | None = None,
    start: Any = None,
    max_iters: int | None = None,
    seed: int = 0,
) -> Any:
    """Solve a x = b, or least squares where `a` is not square or a penalty is given.

    The result is a `TT`, or a `BlockTT` for several right-hand sides, whose report's error is the true
    relative residual. `ridge` adds that times |x|^2 to the squared residual, and `lasso` that times
    |x|_1. A square system also takes the methods "cg", "gmres", "richardson" and "riemann".

    `tol` is the residual to reach (1e-8), and `rank` a cap on the ranks, which adapt up to it.
    """
    operator, right = _operands(a, b)
    several = isinstance(right, BlockTT)
    wide = operator.kron(TTMatrix.identity(right.modes[-1]).astype(operator.dtype)) if several else operator
    operands, options = _call(
        [wide, right],
        _start(start, operator),
        tol,
        rank,
        ridge=ridge,
        lasso=lasso,
        method=method,
        max_iters=max_iters,
        seed=seed,
    )
    x, fields = _tenrail.solve(operands[0], operands[1], options)
    x, report = _tenrail.transform("block", x) if several else x, conclude(fields, options)
    return wrap(x.refold(right.shape), report) if keeps_shape(operator, right) else _columns(x, a, report)


def eig(
    a: Any,
    k: int = 1,
    *,
    largest: bool = False,
    metric: Any = None,
    tol: float | None = None,
    rank: Ranks = None,
    method: str | None = None,
    start: Any = None,
    max_iters: int | None = None,
    seed: int = 0,
) -> Eigenpairs:
    """The `k` smallest or largest eigenpairs of a Hermitian operator, or of a v = λ `metric` v.

    `tol` is the residual to reach (1e-8), and `rank` a cap on the ranks. The methods are "amen", "als",
    "mals", "lobpcg", "lanczos", "pinvit" and "riemann".
    """
    operator = _operator(a, metric.row_modes if isinstance(metric, TTMatrix) else None)
    pencil: list[Network] = (
        [operator] if metric is None else [operator, _operator(metric, operator.row_modes)]
    )
    operands, options = _call(
        pencil,
        _start(start, operator),
        tol,
        rank,
        k=k,
        largest=largest,
        method=method,
        max_iters=max_iters,
        seed=seed,
    )
    (values, vectors, residuals), fields = _tenrail.eig(
        operands[0], None if metric is None else operands[1], options
    )
    report = conclude(fields, options)
    return Eigenpairs(np.array(values), _columns(vectors, a, report), np.array(residuals), report)


def svd(
    a: Any,
    k: int = 1,
    *,
    smallest: bool = False,
    tol: float | None = None,
    rank: Ranks = None,
    method: str | None = None,
    start: Any = None,
    max_iters: int | None = None,
    seed: int = 0,
) -> Triplets:
    """The `k` largest or smallest singular triplets. `start` is a guess of the right vectors.

    `tol` is the residual to reach (1e-8), and `rank` a cap on the ranks.
    """
    operator = _operator(a)
    operands, options = _call(
        [operator],
        _start(start, operator),
        tol,
        rank,
        k=k,
        smallest=smallest,
        method=method,
        max_iters=max_iters,
        seed=seed,
    )
    (left, values, right, residuals), fields = _tenrail.svd(operands[0], options)
    report = conclude(fields, options)
    return Triplets(
        _columns(left, a, report), np.array(values), _columns(right, a, report), np.array(residuals), report
    )


def pinv(
    a: Any,
    *,
    ridge: float = 0.0,
    tol: float | None = None,
    rank: Ranks = None,
    method: str | None = None,
    max_iters: int | None = None,
    seed: int = 0,
) -> TTMatrix:
    """The pseudo-inverse, or (aᴴ a + `ridge` I)⁻¹ aᴴ. The error is the residual of the normal equations."""
    operands, options = _call(
        [_operator(a)], None, tol, rank, ridge=ridge, method=method, max_iters=max_iters, seed=seed
    )
    inverse, fields = _tenrail.pinv(operands[0], options)
    return cast(TTMatrix, wrap(inverse, conclude(fields, options)))


def cca(
    x: Any,
    y: Any,
    k: int = 1,
    *,
    ridge: float = 0.0,
    tol: float | None = None,
    rank: Ranks = None,
    method: str | None = None,
    max_iters: int | None = None,
    seed: int = 0,
) -> Correlations:
    """The `k` largest canonical correlations of two views, which have samples in rows and are centred."""
    samples = next((view.row_modes for view in (x, y) if isinstance(view, TTMatrix)), None)
    if samples is None and np.ndim(x) == np.ndim(y) == 2:
        # With all the samples in the last core, the ranks stay below the features.
        order = max(len(_tenrail.prime_factors(np.shape(view)[1])) for view in (x, y))
        samples = (1,) * (order - 1) + np.shape(x)[:1]
    operands, options = _call(
        [_operator(x, samples), _operator(y, samples)],
        None,
        tol,
        rank,
        k=k,
        ridge=ridge,
        method=method,
        max_iters=max_iters,
        seed=seed,
    )
    (values, left, right), fields = _tenrail.cca(operands[0], operands[1], options)
    report = conclude(fields, options)
    return Correlations(np.array(values), _columns(left, x, report), _columns(right, y, report), report)


def evolve(
    a: Any,
    x: Any,
    time: float,
    steps: int,
    *,
    tol: float | None = None,
    rank: Ranks = None,
    method: str | None = None,
) -> TT:
    """Integrate dx/dt = a x up to `time`, in equal steps.

    The ranks adapt to `tol` (1e-6); with `rank` alone they stay at that. The methods are "strang" (the
    default) and "lie", which are projector splitting, and the explicit "factors" and "retraction".
    """
    operator, state = _operands(a, x)
    operands = promoted(operator, state)
    options = goal(tol, rank, 1e-6, operands[0].dtype) | {"steps": steps, "method": method}
    later, fields = _tenrail.evolve(operands[0], operands[1], time, options)
    return cast(
        TT,
        wrap(later.refold(state.shape) if keeps_shape(operator, state) else later, conclude(fields, options)),
    )
