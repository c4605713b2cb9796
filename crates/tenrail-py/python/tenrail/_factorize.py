"""Factorizations with a structure or a penalty, and the diagnostics of CP."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

from numpy.typing import ArrayLike

from ._arrays import DEFAULT, as_array, as_arrays
from ._formats import CP, Tucker
from ._network import call, compiled, compute

Sides: TypeAlias = float | Sequence[float | None] | None


class FactorMatch(NamedTuple):
    """How well two CP models agree, from 0 to 1, and the estimate's term for each of the reference's.

    `weighted_score` also counts the terms' norms.
    """

    score: float
    weighted_score: float
    pairing: list[int]


def symmetric_cp(
    x: ArrayLike,
    rank: int,
    *,
    conjugated: Sequence[int] = (),
    tol: float | None = None,
    max_iters: int | None = None,
    seed: int = DEFAULT.seed,
) -> CP:
    """CP with one factor for all modes, which is conjugated in the modes `conjugated`."""
    given: dict[str, Any] = {"x": as_array(x), "components": rank, "conjugated": conjugated}
    return call("symmetric_cp", tol=tol, max_iters=max_iters, seed=seed, **given)[0]


def coupled_cp(
    arrays: Sequence[ArrayLike],
    labels: Sequence[Sequence[int]],
    rank: int,
    *,
    tol: float | None = None,
    max_iters: int | None = None,
    seed: int = DEFAULT.seed,
) -> list[CP]:
    """CP of several arrays at once. `labels` numbers each one's modes, and like numbers share a factor."""
    given: dict[str, Any] = {"all": as_arrays(arrays), "labels": labels, "components": rank}
    return call("coupled_cp", tol=tol, max_iters=max_iters, seed=seed, **given)[0]


def block_terms(
    x: ArrayLike,
    ranks: Sequence[Sequence[int]],
    *,
    tol: float | None = None,
    max_iters: int | None = None,
    seed: int = DEFAULT.seed,
) -> list[Tucker]:
    """Tucker tensors of the given ranks, such as `[(2, 2, 1), (3, 3, 1)]`, whose sum is near `x`."""
    return call("block_terms", x=as_array(x), ranks=ranks, tol=tol, max_iters=max_iters, seed=seed)[0]


def _sides(value: Sides) -> list[Any]:
    """A value for the left factor and one for the right. A lone one is the right's."""
    return list(value) if isinstance(value, Iterable) else [None, value]


def sparse_nmf(
    x: ArrayLike, rank: int, *, l1: Sides = None, max_iters: int | None = None, seed: int = DEFAULT.seed
) -> CP:
    """Nonnegative `factors` a and b of a real matrix, that minimize |x - a bᵀ|² + `l1` |b|₁.

    A pair gives the weights of |a|₁ and of |b|₁. A factor whose partner alone is penalized has columns of
    at most unit norm. The report's error is that of a bᵀ, without the penalties.
    """
    return call("sparse_nmf", x=as_array(x), components=rank, l1=_sides(l1), max_iters=max_iters, seed=seed)[
        0
    ]


def sparse_pca(
    x: ArrayLike,
    rank: int,
    *,
    nonzeros: Sides = None,
    max_l1: Sides = None,
    smoothness: Sides = None,
    max_iters: int | None = None,
    seed: int = DEFAULT.seed,
) -> CP:
    """Sparse components of a matrix with samples in its rows. For principal ones, centre it first.

    The `factors` are the scores and the conjugated loadings, in unit columns. A loading has at most
    `nonzeros` entries, or the sum of their magnitudes is at most `max_l1`. `smoothness` adds that times
    the differences of neighbours to this sum. A pair in place of any of these is for the scores and the
    loadings.
    """
    bounds = {"nonzeros": _sides(nonzeros), "max_l1": _sides(max_l1), "smoothness": _sides(smoothness)}
    return call("sparse_pca", x=as_array(x), components=rank, max_iters=max_iters, seed=seed, **bounds)[0]


def factor_match(reference: CP, estimate: CP) -> FactorMatch:
    """The factor match score, which is 1 if the terms agree but for their order, sign and scale."""
    return FactorMatch(*compute("factor_match", x=compiled(reference), y=compiled(estimate)))


def core_consistency(x: ArrayLike, model: CP) -> float:
    """100 if the best Tucker core for the model's factors is diagonal. It is low with too many terms."""
    return compute("core_consistency", x=as_array(x), model=compiled(model))
