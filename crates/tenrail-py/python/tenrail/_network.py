"""What all formats share: their description, their entries and their operators."""

import math
import numbers
import operator
from typing import TYPE_CHECKING, Any, ClassVar, Self, cast

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _tenrail
from ._arrays import Array, Ranks, as_array, as_arrays, as_indices, element_type, goal
from ._report import Report, conclude

if TYPE_CHECKING:
    from ._formats import TT


class Network:
    """A tensor network of any format. It never changes: operators give a new one.

    `x + y`, `x - y` and `x * y` work entry by entry, and add or multiply the ranks: `round` lowers
    them again. `x[i, j, k]` is an entry, `x[i, :, 2:5]` a network, and `numpy.asarray(x)` the array.
    """

    format: ClassVar[str]
    """The format's name, as `compress` takes it."""
    report: Report | None = None
    """The account of the run that gave this network, if one did."""

    _kinds: ClassVar[dict[str, type["Network"]]] = {}
    _inner: _tenrail.Network
    # NumPy then leaves `numpy.float64(2) * x` to `__rmul__`, and never expands a network unasked.
    __array_ufunc__ = None

    def __init_subclass__(cls, kind: str | None = None) -> None:
        if kind:
            cls._kinds[kind] = cls
            cls.format = kind.removeprefix("block-")

    def _assemble(self, kind: str, arrays: list[ArrayLike], tree: str = "") -> None:
        self._inner = _tenrail.Network(kind, as_arrays(arrays), tree)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the array that the network stands for."""
        folding = self._inner.folding
        return tuple(folding[0]) if folding else self.modes

    @property
    def modes(self) -> tuple[int, ...]:
        """The sizes of the network's own modes. They differ from `shape` if the array was folded."""
        return tuple(self._inner.modes)

    @property
    def ndim(self) -> int:
        """The length of `shape`."""
        return len(self.shape)

    @property
    def ranks(self) -> tuple[int, ...]:
        """A train's inner ranks, a ring's with the closing one last, or those of the other formats."""
        return tuple(self._inner.ranks)

    @property
    def dtype(self) -> np.dtype[Any]:
        """The element type: float32, float64, complex64 or complex128."""
        return np.dtype(self._inner.dtype)

    @property
    def parameters(self) -> int:
        """The count of stored numbers."""
        return self._inner.parameters

    @property
    def ratio(self) -> float:
        """The array's entries over the stored numbers."""
        return (
            math.prod(map(float, self._inner.folding[0] if self._inner.folding else self._inner.modes))
            / self.parameters
        )

    def to_numpy(self) -> Array:
        """The array. One that cannot fit in memory raises `MemoryError`."""
        return self._inner.dense()

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        if copy is False:
            raise ValueError("a network has no array until it is expanded")
        return np.asarray(self.to_numpy(), dtype)

    def astype(self, dtype: DTypeLike) -> Self:
        """The same network in another element type. A complex one cannot become real."""
        wanted = np.dtype(dtype)
        if self.dtype.kind == "c" and wanted.kind != "c":
            raise TypeError(f"a network of {self.dtype} cannot become {wanted}")
        return self if wanted == self.dtype else self._like(self._inner.astype(wanted.name))

    def norm(self) -> float:
        """The Frobenius norm. One beyond 1e308 raises `OverflowError`: see `log10_norm`."""
        return self._inner.norm(False)

    def log10_norm(self) -> float:
        """The common logarithm of the norm, however large or small that is."""
        return self._inner.norm(True)

    def dot(self, other: "Network") -> Any:
        """The inner product, with `self` conjugated."""
        value = _tenrail.dot(*promoted(self, other))
        return value if "c" in (self.dtype.kind, other.dtype.kind) else value.real

    def conj(self) -> Self:
        """The complex conjugate."""
        return self._like(_tenrail.transform("conj", self._inner))

    def kron(self, other: "Network") -> "Network":
        """The Kronecker product."""
        operands = promoted(self, other)
        if (self.format == "tt-matrix") != (other.format == "tt-matrix"):
            raise TypeError("a TTMatrix has a Kronecker product only with another")
        return wrap(_tenrail.combine("kron", *operands))

    def to_tt(self) -> "TT":
        """The same tensor as a train. A folded array keeps its modes, and is zero on any padding."""
        return cast("TT", wrap(_tenrail.transform("train", self._inner)))

    def mode_product(self, matrix: ArrayLike, mode: int) -> "Network":
        """The network with `matrix` applied to one of its modes."""
        by = as_array(matrix)
        if by.ndim != 2:
            raise ValueError(f"a matrix is needed, not an array of shape {by.shape}")
        dtype = element_type(self.dtype, by.dtype)
        mode = range(len(self._plain().modes))[mode]
        return wrap(_tenrail.part(self.astype(dtype)._inner, mode, as_array(by, dtype)))

    def round(self, tol: float | None = None, rank: Ranks = None) -> Self:
        """The network at lower ranks: within the relative error `tol` (1e-12), and capped at `rank`."""
        options = {"format": self.format, **goal(tol, rank, 1e-12, self.dtype)}
        inner, fields = _tenrail.compress(self._inner, options)
        return cast(Self, wrap(inner, conclude(fields, options)))

    def singular_values(self) -> list[Array]:
        """The singular values across each bond of the network as a train, or at each node of a tree."""
        return [np.array(values) for values in self._inner.singular_values()]

    def entries(self, indices: ArrayLike) -> Array:
        """The entries at many indices, which lie in rows."""
        return self._inner.entries(self._held(as_indices(indices, self.shape, wrap=True)))

    def _held(self, rows: Array) -> Array:
        """Indices of the array as indices of the tensor that the network holds."""
        if not self._inner.folding:
            return rows
        shape, order = self._inner.folding
        order = order or list(range(len(self.modes)))
        flat = ravel(rows, shape)
        digits = unravel(flat, [self.modes[k] for k in np.argsort(order)])
        return np.ascontiguousarray(digits[:, order])

    def _plain(self) -> Self:
        if self._inner.folding or self.format == "tt-matrix":
            raise ValueError("the network's modes are not those of its array: take `to_tt()` of it first")
        return self

    def __getitem__(self, key: Any) -> Any:
        key = key if isinstance(key, tuple) else (key,)
        rest = (slice(None),) * (self.ndim - sum(item is not ... for item in key))
        at = next((k for k, item in enumerate(key) if item is ...), len(key))
        key = key[:at] + rest + key[at + 1 :]
        if len(key) != self.ndim:
            raise IndexError(f"{len(key)} indices are given for {self.ndim} modes")
        try:
            picks = [range(size)[item] for size, item in zip(self.shape, key, strict=True)]
        except IndexError:
            raise IndexError(f"the index {key} is out of range for the shape {self.shape}") from None
        except TypeError:
            raise TypeError("indices must be integers or slices; `entries` takes many at once") from None
        if all(isinstance(pick, int) for pick in picks):
            return self._inner.entries(np.asarray(self._held(np.array([picks], object)), np.uintp))[0]
        inner = self._plain()._inner
        for mode, pick in reversed(list(enumerate(picks))):
            if isinstance(pick, int):
                inner = _tenrail.part(inner, mode, pick)
            elif pick.step != 1:
                chosen = np.array(pick)[:, None] == np.arange(self.shape[mode])
                inner = _tenrail.part(inner, mode, chosen.astype(self.dtype))
            elif len(pick) != self.shape[mode]:
                inner = _tenrail.part(inner, mode, (pick.start, pick.stop))
        return wrap(inner)

    def _combine(self, operation: str, other: object) -> Any:
        return (
            wrap(_tenrail.combine(operation, *promoted(self, other)))
            if isinstance(other, Network)
            else NotImplemented
        )

    def __add__(self, other: "Network") -> Self:
        return cast(Self, self._combine("add", other))

    def __radd__(self, other: int) -> Self:
        # `sum` starts from 0.
        return self if isinstance(other, int) and other == 0 else NotImplemented

    def __sub__(self, other: "Network") -> Self:
        return cast(Self, self._combine("sub", other))

    def __mul__(self, other: "Network | complex") -> Self:
        if not isinstance(other, numbers.Complex):
            return cast(Self, self._combine("mul", other))
        x = self if isinstance(other, numbers.Real) else self.astype(element_type(self.dtype, np.complex64))
        return self._like(_tenrail.scale(x._inner, complex(other)))

    def __rmul__(self, other: complex) -> Self:
        return self.__mul__(other)

    def __truediv__(self, other: complex) -> Self:
        return self * operator.truediv(1, other) if isinstance(other, numbers.Complex) else NotImplemented

    def __neg__(self) -> Self:
        return self * -1

    def _like(self, inner: _tenrail.Network) -> Self:
        return cast(Self, wrap(inner))

    def __reduce__(self) -> tuple[Any, ...]:
        return restore, (self._inner.to_bytes(), self._inner.dtype, self.report)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(shape={self.shape}, ranks={self.ranks}, dtype={self.dtype})"


def ravel(rows: Array, shape: list[int]) -> Array:
    """The flat places of indices in rows. They are Python integers where 64 bits do not hold them."""
    kind = object if math.prod(shape) >= 2**63 else np.int64
    flat: Array = np.zeros(len(rows), kind)
    for column, size in zip(rows.astype(kind).T, shape, strict=True):
        flat = flat * size + column
    return flat


def unravel(flat: Array, shape: list[int]) -> Array:
    """The way back."""
    digits = np.empty((len(flat), len(shape)), np.uintp)
    for k in reversed(range(len(shape))):
        flat, digits[:, k] = flat // shape[k], flat % shape[k]
    return digits


def wrap(inner: _tenrail.Network, report: Report | None = None) -> Any:
    """The compiled network in the class of its format."""
    network = object.__new__(Network._kinds[inner.kind])
    network._inner, network.report = inner, report
    return network


def restore(data: bytes, dtype: str, report: Report | None) -> Any:
    """A pickled network."""
    return wrap(_tenrail.Network.from_bytes(data, dtype), report)


def promoted(*networks: Network) -> list[_tenrail.Network]:
    """The compiled networks, in one element type."""
    for network in networks:
        if not isinstance(network, Network):
            raise TypeError(f"a network is needed, not {type(network).__name__}: see `tenrail.compress`")
    dtype = element_type(*(network.dtype for network in networks))
    return [network.astype(dtype)._inner for network in networks]
