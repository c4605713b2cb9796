"""The files that the command reads and writes."""

import os
from typing import Any

import numpy as np

from . import _tenrail
from ._arrays import Array, Sparse, as_data, is_labels
from ._network import Wrapper, wrap
from ._report import warn
from ._weights import Weights


def _noted(path: str | os.PathLike[str], content: Any, notes: list[str]) -> Any:
    for note in notes:
        warn(f"{os.fspath(path)}: {note}")
    return content


def load(path: str | os.PathLike[str], name: str | None = None) -> Any:
    """Read an array, a `Sparse` array, a network, or a fitted estimator.

    The file is recognized by its content: .npy, .npz, .tnr, .mat, HDF5, Matrix Market, safetensors, a
    table, an image, a sound, or a folder of images. `name` picks one of several arrays, or a table's
    columns. What had to be guessed, or was left out, is a warning. A pickle is never loaded.
    """
    content = _noted(path, *_tenrail.load(path, name))
    if isinstance(content, _tenrail.Model):
        from .estimators import _base

        return _base.adopt(content)
    return Sparse(*content) if isinstance(content, tuple) else wrap(content)


def load_labels(
    path: str | os.PathLike[str], name: str | None = None, *, samples: int | None = None
) -> Array:
    """Read a column of text or integer labels, or else values.

    The number of `samples`, if it is given, settles whether a table's first word is a header.
    """
    return np.asarray(_noted(path, *_tenrail.load_targets(path, name, samples)))


def _labels(x: Any) -> list[Any]:
    """The items of a vector of text or of 64-bit integers, and otherwise none."""
    if (
        isinstance(x, Sparse)
        or hasattr(x, "tocoo")
        or np.ndim(x) != 1
        or np.asarray(x).dtype.kind not in "iuUO"
    ):
        return []
    items: list[Any] = np.asarray(x).tolist()
    return items if is_labels(items) else []


def save(path: str | os.PathLike[str], x: Any) -> None:
    """Write an array, labels, a sparse array, a network, weights or a fitted estimator, whole or not at all.

    The extension chooses the container. A network stays one in .tnr and .npz, and is expanded for any
    other. A MERA, a PEPS and an estimator need .tnr, and `Weights` need .safetensors. An estimator's file
    is a model for `tenrail predict`.
    """
    if isinstance(x, Wrapper | Weights):
        _tenrail.save(path, x._inner)
    elif hasattr(x, "_stored"):
        _tenrail.save(path, x._stored())
    elif labels := _labels(x):
        _tenrail.save(path, labels)
    else:
        _tenrail.save(path, as_data(x))
