"""Whatever the caller passes, as the arrays and options that the compiled part takes."""

import operator
from collections.abc import Iterable, Mapping, Sequence
from types import SimpleNamespace
from typing import Any, Self, SupportsIndex, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _tenrail

DEFAULT = SimpleNamespace(**_tenrail.defaults())
"""The jobs' defaults, for the signatures that show them."""

Array: TypeAlias = NDArray[Any]
Ranks: TypeAlias = int | Sequence[int] | None


def element_type(*dtypes: DTypeLike) -> np.dtype[Any]:
    """The one of the four element types that holds them all. Integers count as float64."""
    kinds = [np.dtype(dtype) for dtype in dtypes]
    for kind in kinds:
        if kind.kind not in "biufc":
            raise TypeError(f"an array of numbers is needed, not one of {kind}")
    single = all(kind.char in "efF" for kind in kinds)
    if any(kind.kind == "c" for kind in kinds):
        return np.dtype(np.complex64 if single else np.complex128)
    return np.dtype(np.float32 if single else np.float64)


def as_array(x: Any, dtype: DTypeLike | None = None) -> Array:
    """The same memory if it is of a tenrail type and in C or Fortran order, and otherwise a copy.

    What a masked array hides becomes NaN.
    """
    if hasattr(x, "detach") and hasattr(x, "resolve_conj"):  # PyTorch
        x = x.detach().cpu().resolve_conj().numpy()
    array = np.asarray(x)
    if array.dtype == object and array.size and all(np.isscalar(item) for item in array.flat):
        array = np.array(array.tolist())
    array = array.astype(element_type(array.dtype) if dtype is None else dtype, copy=False)
    if np.ma.is_masked(x):
        array = np.where(np.ma.getmaskarray(x), np.nan, array)
    whole = array.flags.c_contiguous or array.flags.f_contiguous
    return array if whole and array.flags.aligned else array.copy()


def as_arrays(arrays: Iterable[ArrayLike]) -> list[Array]:
    """The same for each."""
    return [as_array(array) for array in arrays]


def as_indices(indices: ArrayLike, shape: Sequence[int], wrap: bool = False) -> Array:
    """Indices in rows, checked against `shape`. With `wrap`, negative ones count from the end."""
    given = np.asarray(indices)
    if given.ndim != 2 or given.shape[1] != len(shape):
        raise ValueError(f"indices need the shape (count, {len(shape)}), not {given.shape}")
    if given.dtype.kind not in "iu" and given.size:
        raise TypeError(f"indices must be integers, not {given.dtype}")
    sizes = np.array([min(size, 2**63 - 1) for size in shape], np.int64)
    rows = given.astype(np.int64)
    if wrap and given.dtype.kind == "i":
        rows = np.where(rows < 0, rows + sizes, rows)
    outside = ((rows < 0) | (rows >= sizes)).any(axis=1)
    if outside.any():
        raise IndexError(
            f"the index {given[outside][0].tolist()} is out of range for the shape {tuple(shape)}"
        )
    return np.ascontiguousarray(rows, np.uintp)


def is_labels(items: list[Any]) -> bool:
    """Whether the compiled part can take these as labels: they are all text, or all 64-bit integers."""
    return all(type(item) is str for item in items) or all(
        type(item) is int and abs(item) < 2**63 for item in items
    )


def sizes(given: SupportsIndex | Iterable[SupportsIndex] | None) -> list[int] | None:
    """One whole number or several, as a list."""
    if given is None:
        return None
    return [operator.index(n) for n in (given if isinstance(given, Iterable) else [given])]


def only(options: Mapping[str, Any], known: type) -> dict[str, Any]:
    """The options, once each is known to be a key of that `TypedDict`."""
    for name in options.keys() - known.__annotations__.keys():
        raise TypeError(f"there is no option {name!r}, but: {', '.join(known.__annotations__)}")
    return dict(options)


class Sparse:
    """A sparse array of any order: `values[k]` lies at `indices[k]`, which count from 0.

    SciPy's sparse arrays are taken wherever this is.
    """

    def __init__(self, indices: ArrayLike, values: ArrayLike, shape: Sequence[int]) -> None:
        self.shape = tuple(operator.index(size) for size in shape)
        self.indices = as_indices(indices, self.shape)
        self.values = as_array(values)
        if self.values.shape != (len(self.indices),):
            raise ValueError(
                f"there are {len(self.indices)} indices, but values of shape {self.values.shape}"
            )

    @classmethod
    def from_scipy(cls, x: Any) -> Self:
        """The entries that a SciPy sparse array stores. Those at one place are added."""
        coo = x.tocoo(copy=True)
        coo.sum_duplicates()
        return cls(np.stack(getattr(coo, "coords", None) or (coo.row, coo.col), axis=1), coo.data, coo.shape)

    @property
    def dtype(self) -> np.dtype[Any]:
        """The element type."""
        return self.values.dtype

    def astype(self, dtype: DTypeLike) -> Self:
        """The same array in another element type."""
        return type(self)(self.indices, self.values.astype(dtype, copy=False), self.shape)

    def to_numpy(self) -> Array:
        """The dense array, with zeros where nothing is stored."""
        dense = np.zeros(self.shape, self.dtype)
        np.add.at(dense, tuple(self.indices.T), self.values)
        return dense

    def __repr__(self) -> str:
        return f"Sparse(shape={self.shape}, entries={len(self.values)}, dtype={self.dtype})"


def as_data(x: Any) -> Array | Sparse:
    """A dense or a sparse array."""
    if isinstance(x, Sparse):
        return x
    return Sparse.from_scipy(x) if hasattr(x, "tocoo") else as_array(x)
