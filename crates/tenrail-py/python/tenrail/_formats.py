"""The formats, and their layouts in TensorLy, teneva and torchTT.

Cores and factors are copies: changing them changes no network.
"""

import math
import pkgutil
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal, Self, overload

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import DEFAULT, Array, as_array, as_arrays, element_type, sizes
from ._network import Network, compiled, compute, unravel


def _tensorly(path: str, parts: list[Any]) -> Any:
    """An instance of a class of TensorLy, such as `tt_tensor:TTTensor`."""
    import tensorly

    def convert(part: Any) -> Any:
        return [convert(item) for item in part] if isinstance(part, list) else tensorly.tensor(part)

    return pkgutil.resolve_name(f"tensorly.{path}")(convert(parts))


class _Cores(Network):
    """A format that is a list of cores."""

    @property
    def cores(self) -> list[Array]:
        """The cores, with the network's scale spread over them."""
        return self._job("arrays")

    def _torchtt(self) -> Any:
        import torch
        import torchtt

        return torchtt.TT([torch.from_numpy(core) for core in self.cores])


class TT(_Cores, kind="tt"):
    """A tensor train, from cores of shape (left rank, size, right rank). The outer ranks are 1."""

    def __init__(self, cores: Iterable[ArrayLike]) -> None:
        self._assemble("tt", list(cores))

    @classmethod
    def ones(cls, shape: int | Sequence[int], *, quantized: bool = False) -> Self:
        """The train of ones. With `quantized`, each axis is split into its prime factors."""
        return compute("ones", shape=sizes(shape), quantized=quantized, keeps_grid=False)

    @classmethod
    def random(
        cls,
        shape: int | Sequence[int],
        rank: int = DEFAULT.random_rank,
        *,
        seed: int = DEFAULT.seed,
        quantized: bool = False,
    ) -> Self:
        """A random train whose norm is near 1."""
        return compute(
            "random", shape=sizes(shape), quantized=quantized, keeps_grid=False, rank=rank, seed=seed
        )

    def sum(self) -> Any:
        """The sum of all entries."""
        return TT.ones(self.to_tt().modes).dot(self.to_tt())

    def argmax_abs(self, beam: int = DEFAULT.beam) -> tuple[int, ...]:
        """The index in `to_tt()` of the entry of largest magnitude that a beam search finds."""
        return tuple(self._job("largest", beam=beam))

    def diag(self) -> "TTMatrix":
        """The operator with these entries on its diagonal."""
        return self._job("diagonal")

    def to_tensorly(self) -> Any:
        """A `TTTensor` of `modes`, in TensorLy's current backend."""
        return _tensorly("tt_tensor:TTTensor", self.cores)

    def to_teneva(self) -> list[Array]:
        """teneva's list of cores."""
        return self.cores

    def to_torchtt(self) -> Any:
        """A `torchtt.TT` of `modes`."""
        return self._torchtt()


class BlockTT(_Cores, kind="block-tt"):
    """Several vectors in one train, whose last rank picks the vector. Iterating gives each as a `TT`."""

    def __init__(self, cores: Iterable[ArrayLike]) -> None:
        self._assemble("block-tt", list(cores))

    def __len__(self) -> int:
        return self.modes[-1]

    def vector(self, k: int) -> TT:
        """One of the vectors."""
        return self._job("vector", k=range(len(self))[k])

    def __iter__(self) -> Iterator[TT]:
        return map(self.vector, range(len(self)))


class TTMatrix(_Cores, kind="tt-matrix"):
    """An operator, from cores of shape (left rank, rows, columns, right rank). `@` applies it.

    Core 0 has the most significant index, so at rank one it is `numpy.kron` of its cores.
    """

    def __init__(self, cores: Iterable[ArrayLike]) -> None:
        self._assemble("tt-matrix", list(cores))

    @classmethod
    def identity(cls, shape: int | Sequence[int], *, quantized: bool = False) -> Self:
        """The identity on arrays of `shape`."""
        return compute("identity", shape=sizes(shape), quantized=quantized)

    @classmethod
    def laplace(
        cls,
        shape: int | Sequence[int],
        *,
        quantized: bool = False,
        boundary: Literal["dirichlet", "neumann", "periodic"] = DEFAULT.boundary,
    ) -> Self:
        """The sum over the axes of tridiag(-1, 2, -1), on a grid of `shape`."""
        return compute("laplace", shape=sizes(shape), quantized=quantized, boundary=boundary)

    @classmethod
    def spin_chain(
        cls,
        sites: int,
        *,
        couplings: tuple[float, float, float] | None = None,
        fields: tuple[float, float] | None = None,
        periodic: bool = False,
    ) -> Self:
        """The Hamiltonian of spins 1/2, with couplings along x, y and z and fields along x and z.

        By default it is the Heisenberg chain.
        """
        return compute("chain", sites=sites, couplings=couplings, fields=fields, periodic=periodic)

    @property
    def row_modes(self) -> tuple[int, ...]:
        """The sizes of the modes of its results."""
        return self.modes[: len(self.modes) // 2]

    @property
    def column_modes(self) -> tuple[int, ...]:
        """The sizes of the modes of the trains that it takes."""
        return self.modes[len(self.modes) // 2 :]

    @property
    def shape(self) -> tuple[int, int]:
        """The matrix's rows and columns."""
        return math.prod(self.row_modes), math.prod(self.column_modes)

    @property
    def T(self) -> Self:
        """The transpose."""
        return self._job("transpose")

    @property
    def H(self) -> Self:
        """The conjugate transpose."""
        return self.T.conj()

    def diagonal(self) -> TT:
        """The diagonal of a square operator."""
        return self._job("diagonal")

    def _held(self, rows: Array) -> Array:
        i, j = unravel(rows[:, 0], list(self.row_modes)), unravel(rows[:, 1], list(self.column_modes))
        return i * np.array(self.column_modes, np.uintp) + j

    @overload
    def __matmul__(self, other: "TTMatrix") -> "TTMatrix": ...
    @overload
    def __matmul__(self, other: BlockTT) -> BlockTT: ...
    @overload
    def __matmul__(self, other: "TT | CP | Tucker | TTTucker | Ring | HT") -> TT: ...
    def __matmul__(self, other: Network) -> Any:
        return self._job("matmul", y=compiled(other))

    def to_tensorly(self) -> Any:
        """A TensorLy `TTMatrix`, in its current backend."""
        return _tensorly("tt_matrix:TTMatrix", self.cores)

    def to_torchtt(self) -> Any:
        """A `torchtt.TT` that is an operator."""
        return self._torchtt()


class Ring(_Cores, kind="ring"):
    """A tensor ring, from cores of shape (left rank, size, right rank). The last rank is the first."""

    def __init__(self, cores: Iterable[ArrayLike]) -> None:
        self._assemble("ring", list(cores))

    def to_tensorly(self) -> Any:
        """A `TRTensor`, in TensorLy's current backend."""
        return _tensorly("tr_tensor:TRTensor", self.cores)


class _Factors(Network):
    """A format with a matrix for each mode."""

    @property
    def factors(self) -> list[Array]:
        """A matrix of shape (size, rank) for each mode."""
        return self._job("arrays")[1:]


class CP(_Factors, kind="cp"):
    """A weighted sum of outer products of the factors' columns. The weights are 1 by default."""

    def __init__(self, factors: Iterable[ArrayLike], weights: ArrayLike | None = None) -> None:
        matrices = as_arrays(factors)
        if weights is None:
            weights = np.ones(
                matrices[0].shape[-1:] if matrices else 0, element_type(*(m.dtype for m in matrices))
            )
        self._assemble("cp", [weights, *matrices])

    @property
    def weights(self) -> Array:
        """The weight of each term."""
        return self._job("arrays")[0]

    def to_tensorly(self) -> Any:
        """A `CPTensor`, in TensorLy's current backend."""
        return _tensorly("cp_tensor:CPTensor", [self.weights, self.factors])


class Tucker(_Factors, kind="tucker"):
    """A core, times a factor along each mode."""

    def __init__(self, core: ArrayLike, factors: Iterable[ArrayLike]) -> None:
        self._assemble("tucker", [core, *factors])

    @property
    def core(self) -> Array:
        """The core, whose shape is `ranks`."""
        return self._job("arrays")[0]

    def to_tensorly(self) -> Any:
        """A `TuckerTensor`, in TensorLy's current backend."""
        return _tensorly("tucker_tensor:TuckerTensor", [self.core, self.factors])


class TTTucker(Network, kind="tt-tucker"):
    """A train, times a factor along each mode. Its `ranks` are the factors', and then the train's.

    A sum or a multiple keeps the format, and other operators give a `TT`.
    """

    def __init__(self, core: TT, factors: Iterable[ArrayLike]) -> None:
        matrices = list(factors)
        if len(matrices) != len(core.modes):
            raise ValueError(f"the core has {len(core.modes)} modes, but there are {len(matrices)} factors")
        self._assemble("tt-tucker", [*core.cores, *matrices])

    @property
    def core(self) -> TT:
        """The train."""
        return TT(self._job("arrays")[: len(self.modes)])

    @property
    def factors(self) -> list[Array]:
        """A matrix of shape (size, rank) for each mode."""
        return self._job("arrays")[len(self.modes) :]


class HT(Network, kind="ht"):
    """A hierarchical Tucker tensor, from a tree such as "((0,1),2)" and its nodes.

    There is a node for each bracket or mode, in the order in which it begins in the tree's text. A leaf
    is (size, rank); another node has its children's ranks and then its own, which is 1 at the root.
    """

    def __init__(self, tree: str, nodes: Iterable[ArrayLike]) -> None:
        self._assemble("ht", list(nodes), tree)

    @property
    def tree(self) -> str:
        """The dimension tree."""
        return self._inner.tree

    @property
    def nodes(self) -> list[Array]:
        """The nodes, with the network's scale spread over them."""
        return self._job("arrays")


def _from_cores(given: Iterable[ArrayLike]) -> TT | TTMatrix | Ring:
    cores = as_arrays(given)
    if cores and cores[0].ndim == 4:
        return TTMatrix(cores)
    return Ring(cores) if cores and cores[0].shape[:1] != (1,) else TT(cores)


def from_tensorly(x: Any) -> TT | TTMatrix | Ring | CP | Tucker:
    """The network of a TensorLy decomposition: its class, its list of cores, or its pair with the factors."""
    parts = list(x)
    if len(parts) != 2 or not isinstance(parts[1], list | tuple):
        return _from_cores(parts)
    first, factors = parts
    return (
        CP(factors, first)
        if first is None or (as_array(first).ndim == 1 and len(factors) > 1)
        else Tucker(first, factors)
    )


def from_teneva(cores: Iterable[ArrayLike]) -> TT:
    """The train of teneva's list of cores."""
    return TT(cores)


def from_torchtt(x: Any) -> TT | TTMatrix | Ring:
    """The train or the operator of a `torchtt.TT`."""
    return _from_cores(x.cores)
