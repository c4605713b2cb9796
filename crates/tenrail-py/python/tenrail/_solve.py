"""Linear systems posed in tensor trains, with or without a penalty, and linear evolution."""

from typing import Any, Literal, Unpack

from ._arrays import DEFAULT, Ranks
from ._formats import TT, TTMatrix
from ._network import call, operand
from ._problem import Common, run, solver


def _system(a: Any, b: Any, start: Any) -> dict[str, Any]:
    return {"a": operand(a), "b": operand(b), "start": operand(start), "flat": True}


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
    return run("solve", _system(a, b, start) | {"ridge": ridge, "lasso": lasso}, **common)[0]


@solver
def sparse_solve(
    a: Any,
    b: Any,
    *,
    weight: float | None = None,
    max_penalty: float | None = None,
    max_misfit: float | None = None,
    penalty: Literal["entries", "slices", "schatten"] = DEFAULT.penalty,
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
    own = _system(a, b, start) | {"weight": weight, "max_penalty": max_penalty, "max_misfit": max_misfit}
    own |= {"penalty": penalty, "power": power, "groups": operand(groups), "transform": operand(transform)}
    return run("sparse_solve", own | {"ridge": ridge}, **common)[0]


@solver
def pinv(a: Any, *, ridge: float = DEFAULT.ridge, **common: Unpack[Common]) -> TTMatrix:
    """The pseudo-inverse, or (aᴴ a + `ridge` I)⁻¹ aᴴ. The error is the residual of the normal equations."""
    return run("pinv", {"a": operand(a), "ridge": ridge}, **common)[0]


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
    given = {"a": operand(a), "x": operand(x), "time": time, "steps": steps}
    return call("evolve", tol=tol, rank=rank, method=method, **given)[0]
