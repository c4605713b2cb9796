"""What the solvers share: their options, and the call.

An operator is a `TTMatrix`, or a matrix, which takes the modes of the other operand or else its prime
factors. A vector is a network or an array.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypedDict, TypeVar, Unpack

from ._arrays import DEFAULT, Ranks, only
from ._network import call
from ._report import Report

Function = TypeVar("Function", bound=Callable[..., Any])


class Common(TypedDict, total=False):
    """The options of every solver."""

    tol: float | None
    rank: Ranks
    method: str | None
    max_iters: int | None
    seed: int


COMMON_HELP = """
`tol` is the relative residual to reach (1e-8), and `rank` a cap on the ranks, which adapt up to it.
`method` is "amen" (the default), "als" or "mals", and `max_iters` the most sweeps or iterations."""


def run(name: str, own: dict[str, Any], /, **common: Unpack[Common]) -> tuple[Any, Report]:
    """A solver's result, for its `own` operands and options, and the common ones."""
    return call(name, **own, **only(common, Common))


def solver(function: Function) -> Function:
    """Spell out the `Common` options in a function's signature and help."""
    signature = inspect.signature(function)
    option = functools.partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY)
    shown = Common.__annotations__.items()
    common = [option(name, default=vars(DEFAULT).get(name), annotation=kind) for name, kind in shown]
    own = [each for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD]
    vars(function)["__signature__"] = signature.replace(parameters=own + common)
    function.__doc__ = f"{inspect.getdoc(function)}\n{COMMON_HELP}"
    return function
