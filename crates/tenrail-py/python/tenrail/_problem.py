"""What the solvers share: their operands as trains, their options, and the call.

An operator is a `TTMatrix`, or a matrix, which takes the modes of the other operand or else its prime
factors. A vector is a network or an array.
"""

import inspect
import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypedDict, TypeVar, cast

import numpy as np

from . import _tenrail
from ._arrays import Ranks, Sparse, as_array, as_data, goal
from ._formats import TT, BlockTT, TTMatrix
from ._network import Network, promoted, wrap
from ._report import Report, conclude

Modes: TypeAlias = Sequence[int] | None
Function = TypeVar("Function", bound=Callable[..., Any])


class Common(TypedDict, total=False):
    """The options of every solver. `call` has their defaults."""

    tol: float | None
    rank: Ranks
    method: str | None
    max_iters: int | None
    seed: int


COMMON_HELP = """
`tol` is the relative residual to reach (1e-8), and `rank` a cap on the ranks, which adapt up to it.
`method` is "amen" (the default), "als" or "mals", and `max_iters` the most sweeps or iterations."""


def call(
    function: Callable[..., Any],
    operands: Sequence[Network],
    own: dict[str, Any],
    /,
    *,
    tol: float | None = None,
    rank: Ranks = None,
    method: str | None = None,
    max_iters: int | None = None,
    seed: int = 0,
) -> tuple[Any, Report]:
    """A compiled solver's result. The operands and the networks among its `own` options get one type."""
    named = {name: value for name, value in own.items() if isinstance(value, Network)}
    inner = promoted(*operands, *named.values())
    options = own | dict(zip(named, inner[len(operands) :], strict=True))
    options |= goal(tol, rank, 1e-8, inner[0].dtype) | {
        "method": method,
        "max_iters": max_iters,
        "seed": seed,
    }
    value, fields = function(*inner[: len(operands)], options)
    return value, conclude(fields, options)


def solver(function: Function) -> Function:
    """Spell out the `Common` options in a function's signature and help."""
    signature = inspect.signature(function)
    common = [inspect.signature(call).parameters[name] for name in Common.__annotations__]
    own = [each for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD]
    vars(function)["__signature__"] = signature.replace(parameters=own + common)
    function.__doc__ = f"{inspect.getdoc(function)}\n{COMMON_HELP}"
    return function


def _exactly(x: Any, **options: Any) -> Any:
    return wrap(_tenrail.compress(x, options)[0])


def as_operator(a: Any, rows: Modes = None, columns: Modes = None) -> TTMatrix:
    """The operator, or the matrix as one, with the modes of one side if they are given."""
    if isinstance(a, TTMatrix):
        return a
    matrix = as_data(a)
    if len(matrix.shape) != 2 or 0 in matrix.shape:
        raise ValueError(f"an operator must be a matrix or a TTMatrix, but has the shape {matrix.shape}")
    known, other = reversed(matrix.shape) if columns else matrix.shape
    order = max(len(_tenrail.prime_factors(size)) for size in matrix.shape)
    modes = columns or rows or _tenrail.factors(known, order)
    if math.prod(modes) != known:
        side = "columns" if columns else "rows"
        raise ValueError(f"the matrix has {known} {side}, but the other operand has the modes {modes}")
    rest = modes if known == other else _tenrail.factors(other, len(modes))
    rows, columns = (rest, modes) if columns else (modes, rest)
    pairs = list(zip(rows, columns, strict=True))
    tol = 8 * float(np.finfo(matrix.dtype).eps) if isinstance(matrix, Sparse) else None
    return cast(TTMatrix, _exactly(matrix, format="tt-matrix", pairs=pairs, tol=tol))


def as_vector(x: Any, modes: tuple[int, ...]) -> Network:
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


def as_system(a: Any, x: Any) -> tuple[TTMatrix, Network]:
    if isinstance(x, Network) and not isinstance(a, TTMatrix) and math.prod(x.modes) != math.prod(x.shape):
        x = x.to_numpy()  # A matrix has no rows for padding.
    modes = x.to_tt().modes[: -1 if isinstance(x, BlockTT) else None] if isinstance(x, Network) else None
    operator = as_operator(a, modes)
    return operator, as_vector(x, operator.row_modes)


def as_columns(inner: _tenrail.Network, like: Any, report: Report) -> Any:
    """Vectors, which stand for plain columns where the operator was a matrix."""
    if not isinstance(like, TTMatrix):
        last = inner.modes[-1:] if inner.kind == "block-tt" else []
        inner = inner.refold([math.prod(inner.modes) // math.prod(last), *last])
    return wrap(inner, report)


def as_start(start: Any, a: TTMatrix) -> Network | None:
    return None if start is None else as_vector(start, a.column_modes)


def as_views(*views: Any) -> list[TTMatrix]:
    """Matrices with the same samples in their rows."""
    samples = next((view.row_modes for view in views if isinstance(view, TTMatrix)), None)
    if samples is None and all(np.ndim(view) == 2 for view in views):
        # With all the samples in the last core, the ranks stay below the features.
        order = max(len(_tenrail.prime_factors(np.shape(view)[1])) for view in views)
        samples = (1,) * (order - 1) + np.shape(views[0])[:1]
    return [as_operator(view, samples) for view in views]
