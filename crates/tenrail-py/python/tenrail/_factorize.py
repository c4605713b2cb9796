"""Factorizations with a structure or a penalty, and the diagnostics of CP."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias, cast

from numpy.typing import ArrayLike

from . import _tenrail
from ._arrays import as_array, as_arrays, element_type
from ._formats import CP, Tucker
from ._network import promoted, wrap
from ._report import conclude

Sides: TypeAlias = float | Sequence[float | None] | None


class FactorMatch(NamedTuple):
    """How well two CP models agree, from 0 to 1, and the estimate's term for each of the reference's.

    `weighted_score` also counts the terms' norms.
    """

    score: float
    weighted_score: float
    pairing: list[int]


def _structured(kind: str, arrays: Sequence[ArrayLike], **options: Any) -> list[Any]:
    networks, fields = _tenrail.structured(kind, as_arrays(arrays), options)
    report = conclude(fields, options)
    return [wrap(inner, report) for inner in networks]


def symmetric_cp(
    x: ArrayLike,
    rank: int,
    *,
    conjugated: Sequence[int] = (),
    tol: float | None = None,
    max_iters: int | None = None,
    seed: int = 0,
) -> CP:
    """CP with one factor for all modes, which is conjugated in the modes `conjugated`."""
    options = {"components": rank, "lists": [list(conjugated)], "tol": tol, "max_iters": max_iters}
    return cast(CP, _structured("symmetric", [x], seed=seed, **options)[0])


def coupled_cp(
    arrays: Sequence[ArrayLike],
    labels: Sequence[Sequence[int]],
    rank: int,
    *,
    tol: float | None = None,
    max_iters: int | None = None,
    seed: int = 0,
) -> list[CP]:
    """CP of several arrays at once. `labels` numbers each one's modes, and like numbers share a factor."""
    if len(arrays) != len(labels):
        raise ValueError(f"there are {len(arrays)} arrays, but labels for {len(labels)}")
    return _structured(
        "coupled", arrays, components=rank, lists=labels, tol=tol, max_iters=max_iters, seed=seed
    )


def block_terms(
    x: ArrayLike,
    ranks: Sequence[Sequence[int]],
    *,
    tol: float | None = None,
    max_iters: int | None = None,
    seed: int = 0,
) -> list[Tucker]:
    """Tucker tensors of the given ranks, such as `[(2, 2, 1), (3, 3, 1)]`, whose sum is near `x`."""
    return _structured("blocks", [x], lists=ranks, tol=tol, max_iters=max_iters, seed=seed)


def _sides(value: Sides) -> list[Any]:
    """A value for the left factor and one for the right. A lone one is the right's."""
    return list(value) if isinstance(value, Iterable) else [None, value]


def sparse_nmf(
    x: ArrayLike, rank: int, *, l1: Sides = None, max_iters: int | None = None, seed: int = 0
) -> CP:
    """Nonnegative `factors` a and b of a real matrix, that minimize |x - a bᵀ|² + `l1` |b|₁.

    A pair gives the weights of |a|₁ and of |b|₁. A factor whose partner alone is penalized has columns of
    at most unit norm. The report's error is that of a bᵀ, without the penalties.
    """
    options = {"components": rank, "l1": _sides(l1), "max_iters": max_iters, "seed": seed}
    return cast(CP, _structured("nmf", [x], **options)[0])


def sparse_pca(
    x: ArrayLike,
    rank: int,
    *,
    nonzeros: Sides = None,
    max_l1: Sides = None,
    smoothness: Sides = None,
    max_iters: int | None = None,
    seed: int = 0,
) -> CP:
    """Sparse components of a matrix with samples in its rows. For principal ones, centre it first.

    The `factors` are the scores and the conjugated loadings, in unit columns. A loading has at most
    `nonzeros` entries, or the sum of their magnitudes is at most `max_l1`. `smoothness` adds that times
    the differences of neighbours to this sum. A pair in place of any of these is for the scores and the
    loadings.
    """
    bounds = {"nonzeros": _sides(nonzeros), "max_l1": _sides(max_l1), "smoothness": _sides(smoothness)}
    return cast(CP, _structured("pca", [x], components=rank, max_iters=max_iters, seed=seed, **bounds)[0])


def factor_match(reference: CP, estimate: CP) -> FactorMatch:
    """The factor match score, which is 1 if the terms agree but for their order, sign and scale."""
    return FactorMatch(*_tenrail.factor_match(*promoted(reference, estimate)))


def core_consistency(x: ArrayLike, model: CP) -> float:
    """100 if the best Tucker core for the model's factors is diagonal. It is low with too many terms."""
    array = as_array(x)
    dtype = element_type(array.dtype, model.dtype)
    return _tenrail.core_consistency(as_array(array, dtype), model.astype(dtype)._inner)
