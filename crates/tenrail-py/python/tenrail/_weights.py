"""A trained network's weights, and shrinking them."""

import os
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from . import _tenrail
from ._arrays import DEFAULT, Array
from ._report import Report, conclude

# The types of the safetensors format that NumPy has.
TYPES = {"BOOL": np.dtype(bool), "C64": np.dtype("<c8")} | {
    f"{kind.upper()}{8 * size}": np.dtype(f"<{kind}{size}")
    for kind, sizes in [("f", (2, 4, 8)), ("i", (1, 2, 4, 8)), ("u", (1, 2, 4, 8))]
    for size in sizes
}


class ShrunkLayer(NamedTuple):
    """A tensor that is stored as `factors`, which `einsum` contracts to it but for a reshape."""

    format: str
    shape: tuple[int, ...]
    einsum: str
    error: float
    factors: list[Array]


def _raw(name: str, x: Any) -> tuple[str, tuple[int, ...], Array]:
    """A tensor's type, shape and little-endian bytes."""
    is_bfloat = str(getattr(x, "dtype", None)).endswith("bfloat16")
    if hasattr(x, "detach"):  # PyTorch
        x = x.detach().cpu()
        x = (x.float() if is_bfloat else x).numpy()
    array = (np.asarray(x, "<f4").view("<u4") >> 16).astype("<u2") if is_bfloat else np.asarray(x)
    dtype = array.dtype.newbyteorder("<")
    kind = "BF16" if is_bfloat else next((key for key in TYPES if TYPES[key] == dtype), None)
    if kind is None:
        raise TypeError(f"{name} is of {array.dtype}, which the safetensors format does not have")
    return kind, array.shape, np.ascontiguousarray(array, dtype).reshape(-1).view(np.uint8)


class Weights(Mapping[str, Array]):
    """Named arrays with text `metadata`, as a .safetensors file has them. They never change.

    They are copied from a mapping, such as a PyTorch `state_dict()`, and keep their types. A bfloat16
    tensor is shown as float32.
    """

    report: Report | None = None
    """The account of the run that shrank them, if one did."""

    def __init__(self, arrays: Mapping[str, Any], metadata: Mapping[str, str] | None = None) -> None:
        tensors = [(name, _raw(name, array)) for name, array in arrays.items()]
        self._inner = _tenrail.Weights(tensors, dict(metadata or {}))

    @classmethod
    def _of(cls, inner: _tenrail.Weights, report: Report | None = None) -> Self:
        weights = object.__new__(cls)
        weights._inner, weights.report = inner, report
        return weights

    def __getitem__(self, name: str) -> Array:
        kind, shape, data = self._inner.raw(name)
        if kind == "BF16":
            return (data.view("<u2").astype(np.uint32) << 16).view(np.float32).reshape(shape)
        if kind not in TYPES:
            raise TypeError(f"{name} is of {kind}, which NumPy does not have")
        return data.view(TYPES[kind]).reshape(shape)

    def __contains__(self, name: object) -> bool:
        return name in self._inner.names

    def __iter__(self) -> Iterator[str]:
        return iter(self._inner.names)

    def __len__(self) -> int:
        return len(self._inner.names)

    @property
    def metadata(self) -> dict[str, str]:
        """The text that goes with the arrays."""
        return self._inner.metadata

    @property
    def nbytes(self) -> int:
        """The bytes of all the arrays."""
        return self._inner.bytes

    @property
    def layers(self) -> dict[str, ShrunkLayer]:
        """The tensors that are stored as factors: none, unless the weights are shrunk."""
        return {
            name: ShrunkLayer(format, tuple(shape), einsum, error, [self[factor] for factor in factors])
            for name, format, shape, einsum, error, factors in self._inner.layers
        }

    def expand(self) -> Self:
        """The weights with their original names, shapes and types."""
        return self._of(self._inner.expand())

    def __getstate__(self) -> tuple[Any, ...]:
        return [(name, self._inner.raw(name)) for name in self], self.metadata, self.report

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._inner, self.report = _tenrail.Weights(state[0], state[1]), state[2]

    def __repr__(self) -> str:
        return f"Weights(arrays={len(self)}, nbytes={self.nbytes})"


def load_weights(path: str | os.PathLike[str]) -> Weights:
    """Read all of a .safetensors file, whether it is shrunk or not."""
    return Weights._of(_tenrail.Weights.read(path))


def shrink(
    weights: Mapping[str, Any], *, tol: float | None = None, size: int | None = None, seed: int = DEFAULT.seed
) -> Weights:
    """Replace each matrix or kernel by the smallest of several factorizations, if one is smaller.

    Each is within the relative error `tol` (0.1), or within the least common one at which the file has at
    most `size` bytes. `expand()` restores arrays that load like the original. Trained weights often have
    nearly full rank, so check the restored model on your own data.
    """
    model = weights if isinstance(weights, Weights) else Weights(weights)
    inner, account = model._inner.shrink({"tol": tol, "size": size, "seed": seed})
    return Weights._of(inner, conclude(*account))
