"""Writes the type stub of `tenrail.estimators`, whose classes are made when it is imported."""

import inspect
import textwrap
from pathlib import Path

from ._base import CLASSES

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


if __name__ == "__main__":
    PATH.write_text(text(), encoding="utf-8")
