"""Writes the type stub of `tenrail.estimators`, whose classes are made on import, and what each offers."""

import inspect
import json
import textwrap
import warnings
from pathlib import Path

import numpy as np

from ._base import CLASSES, OFFERS_PATH

PATH = Path(__file__).with_name("__init__.pyi")
HEAD = """\
# Written by `cargo xtask stubs` from the catalog of models.
from collections.abc import Sequence
from typing import Any

from ._base import Classifier as Classifier
from ._base import Estimator as Estimator
from ._base import Regressor as Regressor
from ._base import Unsupervised as Unsupervised
from ._base import estimator as estimator
"""


def text() -> str:
    """A class for each estimator, with its help and its parameters."""
    parts = [HEAD]
    for cls in CLASSES.values():
        help = textwrap.indent((cls.__doc__ or "").replace("\\", "\\\\"), "    ").lstrip()
        parameters = inspect.signature(cls).parameters.values()
        lines = "".join(f"        {p.name}: {p.annotation} = {p.default},\n" for p in parameters)
        parts.append(
            f'class {cls.__name__}({cls.__bases__[0].__name__}):\n    """{help}    """\n\n'
            f"    def __init__(\n        self,\n        *,\n{lines}    ) -> None: ...\n"
        )
    return "\n".join(parts)


def offers() -> str:
    """As JSON, the quantities that each class gives after a short training."""
    x = (np.random.default_rng(0).random((24, 4, 4)) < 0.5).astype(float)
    targets = {"classification": np.arange(24) % 2, "regression": x[:, 0, 0] + x[:, 1, 1]}
    lines = []
    for (_, task), cls in CLASSES.items():
        fitted = cls().set_params(max_iter=2, cv=2).fit(x, targets.get(task))
        lines.append(f'"{cls.__name__}": {json.dumps(fitted._quantities)}')
    return "{\n" + ",\n".join(lines) + "\n}\n"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    OFFERS_PATH.write_text(offers(), encoding="utf-8")
    PATH.write_text(text(), encoding="utf-8")
