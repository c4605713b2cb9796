"""The files that the command reads and writes."""

import os
from typing import Any

import numpy as np

from . import _tenrail
from ._arrays import Array, Sparse, as_data
from ._network import Network, wrap
from ._report import warn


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
    if isinstance(content, _tenrail.Network):
        return wrap(content)
    return Sparse(*content) if isinstance(content, tuple) else content


def load_labels(
    path: str | os.PathLike[str], name: str | None = None, *, samples: int | None = None
) -> Array:
    """Read a column of text or integer labels, or else values.

    The number of `samples`, if it is given, settles whether a table's first word is a header.
    """
    return np.asarray(_noted(path, *_tenrail.load_targets(path, name, samples)))


def save(path: str | os.PathLike[str], x: Any) -> None:
    """Write an array, labels, a sparse array, a network or a fitted estimator, whole or not at all.

    The extension chooses the container. A network stays one in .tnr and .npz, and is expanded for any
    other. An estimator needs .tnr, and is then a model for `tenrail predict`.
    """
    if isinstance(x, Network):
        _tenrail.save(path, x._inner)
    elif hasattr(x, "_stored"):
        _tenrail.save(path, x._stored())
    elif (
        not isinstance(x, Sparse)
        and np.ndim(x) == 1
        and not hasattr(x, "tocoo")
        and np.asarray(x).dtype.kind in "iuUO"
    ):
        _tenrail.save(path, np.asarray(x).tolist())
    else:
        _tenrail.save(path, as_data(x))
