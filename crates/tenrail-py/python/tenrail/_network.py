"""What all formats share: their description, their entries and their operators."""

import math
import numbers
import operator
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _tenrail
from ._arrays import Array, Ranks, as_array, as_arrays, as_data, as_indices, element_type, sizes
from ._report import Report, conclude

if TYPE_CHECKING:
    from ._formats import TT


class Wrapper:
    """What stands for a compiled network, in the class of its kind."""

    report: Report | None = None
    """The account of the run that gave this network, if one did."""

    _kinds: ClassVar[dict[str, type["Wrapper"]]] = {}
    _inner: Any

    def __init_subclass__(cls, kind: str | None = None) -> None:
        if kind:
            cls._kinds[kind] = cls

    def _job(self, name: str, /, **given: Any) -> Any:
        return compute(name, x=self._inner, **given)


class Network(Wrapper):
    """A tensor network of any format. It never changes: operators give a new one.

    `x + y`, `x - y` and `x * y` work entry by entry, and add or multiply the ranks: `round` lowers
    them again. `x[i, j, k]` is an entry, `x[i, :, 2:5]` a network, and `numpy.asarray(x)` the array.
    """

    format: ClassVar[str]
    """The format's name, as `compress` takes it."""

    _inner: _tenrail.Network
    # NumPy then leaves `numpy.float64(2) * x` to `__rmul__`, and never expands a network unasked.
    __array_ufunc__ = None

    def __init_subclass__(cls, kind: str | None = None) -> None:
        super().__init_subclass__(kind)
        if kind:
            cls.format = kind.removeprefix("block-")

    def _assemble(self, kind: str, arrays: list[ArrayLike], tree: str = "") -> None:
        self._inner = _tenrail.job("assemble", {"kind": kind, "arrays": as_arrays(arrays), "tree": tree})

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
        return self._inner.ratio

    def to_numpy(self) -> Array:
        """The array. One that cannot fit in memory raises `MemoryError`."""
        return self._job("expand")

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        if copy is False:
            raise ValueError("a network has no array until it is expanded")
        return np.asarray(self.to_numpy(), dtype)

    def astype(self, dtype: DTypeLike) -> Self:
        """The same network in another element type. A complex one cannot become real."""
        wanted = np.dtype(dtype)
        if self.dtype.kind == "c" and wanted.kind != "c":
            raise TypeError(f"a network of {self.dtype} cannot become {wanted}")
        return self if wanted == self.dtype else self._job("astype", dtype=wanted.name)

    def norm(self) -> float:
        """The Frobenius norm. One beyond 1e308 raises `OverflowError`: see `log10_norm`."""
        return self._job("norm")

    def log10_norm(self) -> float:
        """The common logarithm of the norm, however large or small that is."""
        return self._job("log10_norm")

    def dot(self, other: "Network") -> Any:
        """The inner product, with `self` conjugated."""
        value = self._job("dot", y=compiled(other))
        return value if "c" in (self.dtype.kind, other.dtype.kind) else value.real

    def conj(self) -> Self:
        """The complex conjugate."""
        return self._job("conj")

    def kron(self, other: "Network") -> "Network":
        """The Kronecker product."""
        return self._job("kron", y=compiled(other))

    def to_tt(self) -> "TT":
        """The same tensor as a train. A folded array keeps its modes, and is zero on any padding."""
        return self._job("to_tt")

    def mode_product(self, matrix: ArrayLike, mode: int) -> "Network":
        """The network with `matrix` applied to one of its modes."""
        return self._job("mode_product", mode=range(len(self.modes))[mode], matrix=as_array(matrix))

    def round(self, tol: float | None = None, rank: Ranks = None) -> Self:
        """The network at lower ranks: within the relative error `tol` (1e-12), and capped at `rank`."""
        return call("round", x=self._inner, tol=tol, rank=rank)[0]

    def singular_values(self) -> list[Array]:
        """The singular values across each bond of the network as a train, or at each node of a tree."""
        return [np.array(values) for values in self._job("singular_values")]

    def entries(self, indices: ArrayLike) -> Array:
        """The entries at many indices, which lie in rows."""
        return self._job("entries", at=self._held(as_indices(indices, self.shape, wrap=True)))

    def _held(self, rows: Array) -> Array:
        """Indices of the array as indices of the tensor that the network holds."""
        if not self._inner.folding:
            return rows
        shape, order = self._inner.folding
        order = order or list(range(len(self.modes)))
        flat = ravel(rows, shape)
        digits = unravel(flat, [self.modes[k] for k in np.argsort(order)])
        return np.ascontiguousarray(digits[:, order])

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
            return self._job("entries", at=np.asarray(self._held(np.array([picks], object)), np.uintp))[0]
        if self.shape != self.modes:
            raise ValueError("the network's modes are not those of its array: take `to_tt()` of it first")
        part = wrap(self._inner)
        for mode, pick in reversed(list(enumerate(picks))):
            if pick != range(self.shape[mode]):
                part = part._job("select" if isinstance(pick, int) else "take", mode=mode, at=pick)
        return part

    def _combine(self, name: str, other: object) -> Any:
        return self._job(name, y=other._inner) if isinstance(other, Network) else NotImplemented

    def __add__(self, other: "Network") -> Self:
        return self._combine("add", other)

    def __radd__(self, other: int) -> Self:
        # `sum` starts from 0.
        return self if isinstance(other, int) and other == 0 else NotImplemented

    def __sub__(self, other: "Network") -> Self:
        return self._combine("sub", other)

    def __mul__(self, other: "Network | complex") -> Self:
        if not isinstance(other, numbers.Complex):
            return self._combine("hadamard", other)
        x = self if isinstance(other, numbers.Real) else self.astype(element_type(self.dtype, np.complex64))
        return x._job("scale", factor=complex(other))

    def __rmul__(self, other: complex) -> Self:
        return self.__mul__(other)

    def __truediv__(self, other: complex) -> Self:
        return self * operator.truediv(1, other) if isinstance(other, numbers.Complex) else NotImplemented

    def __neg__(self) -> Self:
        return self * -1

    def __reduce__(self) -> tuple[Any, ...]:
        return restore, (self._job("to_bytes"), self._inner.dtype, self.report)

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


def wrap(value: Any, report: Report | None = None) -> Any:
    """A job's result, with each compiled network in the class of its format."""
    if isinstance(value, list | tuple):
        return type(value)(wrap(item, report) for item in value)
    if not isinstance(value, _tenrail.Network | _tenrail.Loops):
        return value
    network = object.__new__(Wrapper._kinds[value.kind])
    network._inner, network.report = value, report
    return network


def compute(name: str, /, **given: Any) -> Any:
    """The result of a job that has no report."""
    return wrap(_tenrail.job(name, given))


def call(name: str, /, *, rank: Ranks = None, **given: Any) -> tuple[Any, Report]:
    """The result of any other job, and its report."""
    value, account = _tenrail.job(name, given | {"rank": sizes(rank)})
    report = conclude(*account)
    return wrap(value, report), report


def restore(data: bytes, dtype: str, report: Report | None) -> Any:
    """A pickled network."""
    return wrap(_tenrail.job("from_bytes", {"data": data, "dtype": dtype}), report)


def compiled(network: Network) -> _tenrail.Network:
    """What a network wraps."""
    if not isinstance(network, Network):
        raise TypeError(f"a network is needed, not {type(network).__name__}: see `tenrail.compress`")
    return network._inner


def operand(x: Any) -> Any:
    """A network, a dense array or a sparse one, as a job takes it."""
    return x._inner if isinstance(x, Network) else None if x is None else as_data(x)
