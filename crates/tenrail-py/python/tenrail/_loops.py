"""The networks that have loops. They cannot be rounded or added, and so are no `Network`."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, Literal, NamedTuple, Self, TypeAlias, TypedDict, Unpack, cast

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _tenrail
from ._arrays import Array, as_array, as_arrays, as_indices, element_type, sizes
from ._network import Network
from ._report import Report, conclude

Terms: TypeAlias = Iterable[tuple[int | Sequence[int], ArrayLike]]


class Contraction(NamedTuple):
    """A number from a PEPS. If the boundary was truncated, the report's error is an estimate."""

    value: Any
    report: Report


class _Layers(TypedDict, total=False):
    block: Literal[2, 3]
    periodic: bool
    top: int | None


class _Descent(_Layers, total=False):
    start: "MERA | None"
    rate: float | None
    max_iters: int | None
    seed: int


class Loops:
    """What MERA and PEPS share."""

    report: Report | None = None
    """The account of the run that gave this network, if one did."""

    _kinds: ClassVar[dict[str, type["Loops"]]] = {}
    _inner: _tenrail.Loops

    def __init_subclass__(cls, kind: str | None = None) -> None:
        if kind:
            cls._kinds[kind] = cls

    @classmethod
    def _of(cls, inner: _tenrail.Loops, report: Report | None = None) -> Self:
        network = object.__new__(cls._kinds[inner.kind])
        network._inner, network.report = inner, report
        return cast(Self, network)

    @property
    def cores(self) -> list[Array]:
        """Copies of the cores, in the order in which the constructor takes them."""
        return self._inner.cores()

    @property
    def dtype(self) -> np.dtype[Any]:
        """The element type."""
        return self.cores[0].dtype

    @property
    def parameters(self) -> int:
        """The count of stored numbers."""
        return sum(core.size for core in self.cores)


def _real(x: ArrayLike) -> Array:
    if np.iscomplexobj(x):
        raise TypeError("a MERA is real, and takes no complex numbers")
    return as_array(x, np.float64)


def _terms(terms: Terms) -> dict[str, Any]:
    pairs = list(terms)
    return {"sites": [sizes(sites) for sites, _ in pairs], "operators": [_real(each) for _, each in pairs]}


def _layout(
    sites: int, size: int, rank: int, *, block: int = 2, periodic: bool = False, top: int | None = None
) -> dict[str, Any]:
    return {"layout": [sites, size, rank], "block": block, "periodic": periodic, "top": top}


class MERA(Loops, kind="mera"):
    """A real state of unit norm on a chain of `sites` sites of one `size`, with ranks up to `rank`.

    Each layer has disentanglers across the borders between blocks of `block` sites (2, or 3), and an
    isometry for each block. `periodic` closes the chain. One core ends it once at most `top` sites are
    left. The cores are (finer wires…, coarser wires…), layer by layer from the sites.
    """

    def __init__(
        self, cores: Iterable[ArrayLike], sites: int, size: int, rank: int, **layers: Unpack[_Layers]
    ) -> None:
        options = _layout(sites, size, rank, **layers) | {"cores": [_real(core) for core in cores]}
        self._inner = _tenrail.new_mera("cores", options)

    @classmethod
    def random(cls, sites: int, size: int, rank: int, *, seed: int = 0, **layers: Unpack[_Layers]) -> Self:
        """A MERA of uniformly random isometries."""
        return cls._of(_tenrail.new_mera("random", _layout(sites, size, rank, **layers) | {"seed": seed}))

    @classmethod
    def ground_state(
        cls, terms: Terms, sites: int, size: int, rank: int, **options: Unpack[_Descent]
    ) -> Self:
        """A local minimum of the energy of `terms`, each of them some sites and an operator on those.

        It takes `max_iters` steps (1,000) of the length `rate`, from `seed` or from a `start` of the same
        layout. The report's history has the energies, and its error is their last relative change.
        """
        return cls._descend("ground", _terms(terms), [sites, size, rank], **options)

    @classmethod
    def approximate(cls, x: Any, rank: int, **options: Unpack[_Descent]) -> Self:
        """The MERA nearest to an array or a network over its norm, with the options of `ground_state`."""
        if isinstance(x, Network):
            train = x.to_tt().astype(np.float64)
            target, shape = train._inner, train.modes
        else:
            target, shape = cast(Any, _real(x)), np.shape(x)
        if len(set(shape)) != 1:
            raise ValueError(f"the sites of a MERA have one size, but the modes are {shape}")
        return cls._descend("nearest", {"target": target}, [len(shape), shape[0], rank], **options)

    @classmethod
    def _descend(
        cls,
        how: str,
        goal: dict[str, Any],
        layout: list[int],
        *,
        start: "MERA | None" = None,
        rate: float | None = None,
        max_iters: int | None = None,
        seed: int = 0,
        **layers: Any,
    ) -> Self:
        options = goal | _layout(*layout, **layers) | {"rate": rate, "max_iters": max_iters, "seed": seed}
        inner, fields = _tenrail.new_mera(how, options | {"start": start and start._inner})
        return cls._of(inner, conclude(fields, options))

    @property
    def shape(self) -> tuple[int, ...]:
        """The size of each site."""
        return tuple(_tenrail.ask_mera(self._inner, "shape", {}))

    def to_numpy(self) -> Array:
        """The state, with a mode for each site. One that cannot fit in memory raises `MemoryError`."""
        return cast(Array, _tenrail.ask_mera(self._inner, "dense", {}))

    def reduced_density(self, sites: int | Sequence[int]) -> Array:
        """The density matrix of any sites, in the order given."""
        return cast(Array, _tenrail.ask_mera(self._inner, "density", {"sites": sizes(sites)}))

    def energy(self, terms: Terms) -> float:
        """The expectation of a sum of terms, each of them some sites and an operator on those."""
        return cast(float, _tenrail.ask_mera(self._inner, "energy", _terms(terms)))

    def scores(self, features: ArrayLike) -> Array:
        """The inner product with the outer product of each sample's features (sample, site, feature)."""
        return cast(Array, _tenrail.ask_mera(self._inner, "scores", {"features": _real(features)}))

    def __repr__(self) -> str:
        return f"MERA(sites={len(self.shape)}, size={self.shape[0]}, parameters={self.parameters})"


class PEPS(Loops, kind="peps"):
    """A grid of cores (size, up, left, down, right), row by row, with bonds of 1 at the border.

    A contraction sweeps a train over the rows, and rounds it to `tol` and `rank`. With neither it is
    exact, at a cost that is exponential in the shorter side. Ctrl-C waits for it.
    """

    def __init__(self, cores: Iterable[ArrayLike], columns: int) -> None:
        self._inner = _tenrail.new_peps(columns, as_arrays(cores))

    @classmethod
    def random(
        cls, rows: int, columns: int, size: int, rank: int, *, honeycomb: bool = False, seed: int = 0
    ) -> Self:
        """A square lattice of normal cores, or a honeycomb: every other bond between two rows is then 1."""
        return cls._of(_tenrail.random_peps([rows, columns, size, rank], honeycomb, seed))

    @property
    def grid(self) -> tuple[int, int]:
        """The rows and the columns."""
        return cast(tuple[int, int], _tenrail.ask_peps(self._inner, "grid", {}))

    @property
    def shape(self) -> tuple[int, ...]:
        """The size of each site, row by row."""
        return tuple(len(core) for core in self.cores)

    def to_numpy(self) -> Array:
        """The tensor, with a mode for each site. One that cannot fit in memory raises `MemoryError`."""
        return cast(Array, _tenrail.ask_peps(self._inner, "dense", {}))

    def _as(self, dtype: DTypeLike) -> _tenrail.Loops:
        if dtype == self.dtype:
            return self._inner
        return _tenrail.new_peps(self.grid[1], [core.astype(dtype) for core in self.cores])

    def _contract(self, what: str, dtype: np.dtype[Any], **options: Any) -> Contraction:
        options["rank"] = sizes(options["rank"])
        value, fields = _tenrail.ask_peps(self._as(dtype), what, options)
        return Contraction(value if dtype.kind == "c" else value.real, conclude(fields, options))

    def _alike(self, arrays: Iterable[ArrayLike]) -> tuple[np.dtype[Any], list[Array]]:
        own, *others = as_arrays([np.zeros(0, self.dtype), *arrays])
        return own.dtype, others

    def score(
        self, features: Iterable[ArrayLike], *, tol: float | None = None, rank: int | None = None
    ) -> Contraction:
        """The product with a vector at each site, which is not conjugated."""
        dtype, vectors = self._alike(features)
        return self._contract("score", dtype, features=vectors, tol=tol, rank=rank)

    def entry(
        self, index: Sequence[int], *, tol: float | None = None, rank: int | None = None
    ) -> Contraction:
        """One entry."""
        places = zip(self.shape, as_indices([index], self.shape, wrap=True)[0], strict=True)
        return self.score([np.eye(size, dtype=self.dtype)[i] for size, i in places], tol=tol, rank=rank)

    def dot(self, other: "PEPS", *, tol: float | None = None, rank: int | None = None) -> Contraction:
        """The inner product, with `self` conjugated."""
        if not isinstance(other, PEPS):
            raise TypeError(f"a PEPS is needed, not {type(other).__name__}")
        dtype = element_type(self.dtype, other.dtype)
        return self._contract("dot", dtype, other=other._as(dtype), tol=tol, rank=rank)

    def expectation(
        self, operators: Mapping[int, ArrayLike], *, tol: float | None = None, rank: int | None = None
    ) -> Contraction:
        """The expectation of a product of operators, each on the site of its number."""
        dtype, matrices = self._alike(operators.values())
        options = {"sites": list(operators), "operators": matrices, "tol": tol, "rank": rank}
        return self._contract("expectation", dtype, **options)

    def __repr__(self) -> str:
        return f"PEPS(grid={self.grid}, parameters={self.parameters}, dtype={self.dtype})"
