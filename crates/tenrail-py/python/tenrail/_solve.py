"""Linear systems posed in tensor trains, with or without a penalty, and linear evolution."""

from typing import Any, Literal, Unpack, cast

from . import _tenrail
from ._arrays import Ranks, goal
from ._formats import TT, BlockTT, TTMatrix, keeps_shape
from ._network import Network, promoted, wrap
from ._problem import Common, as_columns, as_operator, as_start, as_system, call, solver
from ._report import conclude


def _widened(a: TTMatrix, b: Network) -> TTMatrix:
    """The operator on all the vectors of `b` at once."""
    if not isinstance(b, BlockTT):
        return a
    return cast(TTMatrix, a.kron(TTMatrix.identity(len(b)).astype(a.dtype)))


def _solution(function: Any, a: Any, b: Any, own: dict[str, Any], common: Common) -> Any:
    """The result of a compiled solver of a x = b, in the form of `b`."""
    operator, right = as_system(a, b)
    own["start"] = as_start(own["start"], operator)
    for name in own.keys() & {"groups", "transform"}:
        if own[name] is not None:
            own[name] = _widened(as_operator(own[name], columns=operator.column_modes), right)
    takes_block = own.get("penalty") == "schatten"
    x, report = call(function, [operator if takes_block else _widened(operator, right), right], own, **common)
    if takes_block and not isinstance(right, BlockTT):
        x = wrap(x).vector(0)._inner
    elif isinstance(right, BlockTT) and not takes_block:
        x = _tenrail.transform("block", x)
    return wrap(x.refold(right.shape), report) if keeps_shape(operator, right) else as_columns(x, a, report)


@solver
def solve(
    a: Any,
    b: Any,
    *,
    ridge: float | None = None,
    lasso: float | None = None,
    start: Any = None,
    **common: Unpack[Common],
) -> Any:
    """Solve a x = b, or least squares where `a` is not square or a penalty is given.

    The result is a `TT`, or a `BlockTT` for several right-hand sides, whose report's error is the true
    relative residual. `ridge` adds that times |x|^2 to the squared residual, and `lasso` that times
    |x|_1: see `sparse_solve`. A square system also takes the methods "cg", "gmres", "richardson" and
    "riemann".
    """
    if lasso:
        return sparse_solve(a, b, weight=lasso, ridge=ridge, start=start, **common)
    ridge = ridge if lasso is None else ridge or 0.0
    return _solution(_tenrail.solve, a, b, {"ridge": ridge, "start": start}, common)


@solver
def sparse_solve(
    a: Any,
    b: Any,
    *,
    weight: float | None = None,
    max_penalty: float | None = None,
    max_misfit: float | None = None,
    penalty: Literal["entries", "slices", "schatten"] = "entries",
    power: float | None = None,
    groups: Any = None,
    transform: Any = None,
    ridge: float | None = None,
    start: Any = None,
    **common: Unpack[Common],
) -> Any:
    """Trade the misfit |a x - b| against a penalty P(x) that makes x sparse.

    Parameters
    ----------
    weight, max_penalty, max_misfit
        Minimize the squared misfit plus `weight` P(x), or one of them with the other bounded. With none
        of the three, it is basis pursuit: the least P(x) with a x = b.
    penalty
        "entries" sums |x_i| to the `power` (1). "schatten" sums the singular values of several
        solutions to that power, and "slices" the norms of the slices of every mode. These two take
        `weight`, and nothing of what follows.
    groups, transform
        A matrix of 0 and 1 with a row for each group of entries, whose norm then counts in place of
        theirs; and a matrix, such as a gradient, that is applied to x first.
    ridge, start
        The weight of |x|^2 beside P(x), and a guess.
    """
    forms = {"weight": weight, "max_penalty": max_penalty, "max_misfit": max_misfit}
    if sum(value is not None for value in forms.values()) > 1:
        raise TypeError("give at most one of weight, max_penalty and max_misfit")
    more = {"groups": groups, "transform": transform, "ridge": ridge, "start": start}
    refused = {"slices": more | {"power": power}, "schatten": more}.get(penalty, {})
    if given := [name for name, value in refused.items() if value is not None]:
        raise TypeError(f"the penalty {penalty!r} takes no {given[0]}")
    return _solution(_tenrail.sparse_solve, a, b, forms | more | {"penalty": penalty, "power": power}, common)


@solver
def pinv(a: Any, *, ridge: float = 0.0, **common: Unpack[Common]) -> TTMatrix:
    """The pseudo-inverse, or (aᴴ a + `ridge` I)⁻¹ aᴴ. The error is the residual of the normal equations."""
    return cast(TTMatrix, wrap(*call(_tenrail.pinv, [as_operator(a)], {"ridge": ridge}, **common)))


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
    operator, state = as_system(a, x)
    operands = promoted(operator, state)
    options = goal(tol, rank, 1e-6, operands[0].dtype) | {"time": time, "steps": steps, "method": method}
    later, fields = _tenrail.evolve(operands[0], operands[1], options)
    return cast(
        TT,
        wrap(later.refold(state.shape) if keeps_shape(operator, state) else later, conclude(fields, options)),
    )
