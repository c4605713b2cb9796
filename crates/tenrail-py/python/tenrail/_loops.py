"""The networks that have loops. They cannot be rounded or added, and so are no `Network`."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple, Self, TypeAlias, TypedDict, Unpack, cast

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import DEFAULT, Array, as_array, as_arrays, as_indices, only, sizes
from ._network import Network, Wrapper, call, compute
from ._report import Report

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


class Loops(Wrapper):
    """What MERA and PEPS share."""

    @property
    def cores(self) -> list[Array]:
        """Copies of the cores, in the order in which the constructor takes them."""
        return self._job("loop_cores")

    def to_numpy(self) -> Array:
        """The tensor, with a mode for each site. One that cannot fit in memory raises `MemoryError`."""
        return self._job("loop_expand")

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


def _terms(terms: Terms) -> list[Any]:
    return [(sizes(sites), _real(operator)) for sites, operator in terms]


class MERA(Loops, kind="mera"):
    """A real state of unit norm on a chain of `sites` sites of one `size`, with ranks up to `rank`.

    Each layer has disentanglers across the borders between blocks of `block` sites (2, or 3), and an
    isometry for each block. `periodic` closes the chain. One core ends it once at most `top` sites are
    left. The cores are (finer wires…, coarser wires…), layer by layer from the sites.
    """

    def __init__(
        self, cores: Iterable[ArrayLike], sites: int, size: int, rank: int, **layers: Unpack[_Layers]
    ) -> None:
        given = only(layers, _Layers) | {"cores": [_real(core) for core in cores]}
        self._inner = compute("mera", layout=[sites, size, rank], **given)._inner

    @classmethod
    def random(
        cls, sites: int, size: int, rank: int, *, seed: int = DEFAULT.seed, **layers: Unpack[_Layers]
    ) -> Self:
        """A MERA of uniformly random isometries."""
        return compute("mera_random", layout=[sites, size, rank], seed=seed, **only(layers, _Layers))

    @classmethod
    def ground_state(
        cls, terms: Terms, sites: int, size: int, rank: int, **options: Unpack[_Descent]
    ) -> Self:
        """A local minimum of the energy of `terms`, each of them some sites and an operator on those.

        It takes `max_iters` steps (1,000) of the length `rate`, from `seed` or from a `start` of the same
        layout. The report's history has the energies, and its error is their last relative change.
        """
        return cls._descend("mera_ground", {"terms": _terms(terms)}, [sites, size, rank], options)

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
        return cls._descend("mera_nearest", {"x": target}, [len(shape), shape[0], rank], options)

    @classmethod
    def _descend(cls, name: str, goal: dict[str, Any], layout: list[int], options: _Descent) -> Self:
        given = only(options, _Descent)
        start = given.pop("start", None)
        return call(name, layout=layout, guess=start and start._inner, **goal, **given)[0]

    @property
    def shape(self) -> tuple[int, ...]:
        """The size of each site."""
        return tuple(self._job("mera_shape"))

    def reduced_density(self, sites: int | Sequence[int]) -> Array:
        """The density matrix of any sites, in the order given."""
        return self._job("mera_density", sites=sizes(sites))

    def energy(self, terms: Terms) -> float:
        """The expectation of a sum of terms, each of them some sites and an operator on those."""
        return self._job("mera_energy", terms=_terms(terms))

    def scores(self, features: ArrayLike) -> Array:
        """The inner product with the outer product of each sample's features (sample, site, feature)."""
        return self._job("mera_scores", features=_real(features))

    def __repr__(self) -> str:
        return f"MERA(sites={len(self.shape)}, size={self.shape[0]}, parameters={self.parameters})"


class PEPS(Loops, kind="peps"):
    """A grid of cores (size, up, left, down, right), row by row, with bonds of 1 at the border.

    A contraction sweeps a train over the rows, and rounds it to `tol` and `rank`. With neither it is
    exact, at a cost that is exponential in the shorter side. Ctrl-C waits for it.
    """

    def __init__(self, cores: Iterable[ArrayLike], columns: int) -> None:
        self._inner = compute("peps", columns=columns, cores=as_arrays(cores))._inner

    @classmethod
    def random(
        cls,
        rows: int,
        columns: int,
        size: int,
        rank: int,
        *,
        honeycomb: bool = False,
        seed: int = DEFAULT.seed,
    ) -> Self:
        """A square lattice of normal cores, or a honeycomb: every other bond between two rows is then 1."""
        return compute("peps_random", sizes=[rows, columns, size, rank], honeycomb=honeycomb, seed=seed)

    @property
    def grid(self) -> tuple[int, int]:
        """The rows and the columns."""
        return self._job("peps_grid")

    @property
    def shape(self) -> tuple[int, ...]:
        """The size of each site, row by row."""
        return tuple(len(core) for core in self.cores)

    def _contract(self, name: str, others: Sequence[Any], **given: Any) -> Contraction:
        value, report = call(name, x=self._inner, **given)
        return Contraction(value if any(x.dtype.kind == "c" for x in [self, *others]) else value.real, report)

    def score(
        self, features: Iterable[ArrayLike], *, tol: float | None = None, rank: int | None = None
    ) -> Contraction:
        """The product with a vector at each site, which is not conjugated."""
        vectors = as_arrays(features)
        return self._contract("peps_score", vectors, features=vectors, tol=tol, rank=rank)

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
        return self._contract("peps_dot", [other], y=other._inner, tol=tol, rank=rank)

    def expectation(
        self, operators: Mapping[int, ArrayLike], *, tol: float | None = None, rank: int | None = None
    ) -> Contraction:
        """The expectation of a product of operators, each on the site of its number."""
        matrices = as_arrays(operators.values())
        terms = list(zip(operators, matrices, strict=True))
        return self._contract("peps_expectation", matrices, terms=terms, tol=tol, rank=rank)

    def __repr__(self) -> str:
        return f"PEPS(grid={self.grid}, parameters={self.parameters}, dtype={self.dtype})"
