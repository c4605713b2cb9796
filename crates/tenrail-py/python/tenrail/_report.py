"""How a run ended, and the warnings that go with it."""

import os
import sys
import warnings
from dataclasses import dataclass, field
from types import FrameType
from typing import Any


class ConvergenceWarning(UserWarning):
    """A run missed its tolerance, and returned the best answer that it found."""


@dataclass(frozen=True)
class Report:
    """The account of a run."""

    converged: bool
    stop: str
    """Why it stopped, such as "reached the rank cap"."""
    error: float
    """The true relative error, or residual, of the result."""
    error_is_bound: bool
    """Whether `error` is only an upper bound, because the method cannot resolve less."""
    iterations: int
    history: list[float] = field(repr=False)
    """The error, or an estimate of it, after each iteration."""
    notes: list[str]


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the first line outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def conclude(fields: tuple[Any, ...], messages: list[str], missed: bool) -> Report:
    """A job's report, after its warnings."""
    report = Report(*fields)
    for message in messages:
        warn(message)
    if missed:
        warn(f"not converged: the run {report.stop} at an error of {report.error:.3e}", ConvergenceWarning)
    return report
