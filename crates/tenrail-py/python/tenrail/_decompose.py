"""Networks from arrays, from known entries, and from functions."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _tenrail
from ._arrays import DEFAULT, Array, Ranks, as_array, as_indices, element_type, sizes
from ._formats import CP, HT, TT, Ring, TTMatrix, TTTucker, Tucker
from ._network import Network, call, compiled, operand, wrap
from ._report import conclude


class _Compression(TypedDict, total=False):
    tol: float | None
    rank: Ranks
    shape: Sequence[int] | Sequence[tuple[int, int]] | None
    method: str | None
    nonneg: bool
    tree: str | None
    max_iters: int | None
    start: Network | None
    seed: int


@overload
def compress(x: Any, format: Literal["tt", "qtt"] = "tt", **options: Unpack[_Compression]) -> TT: ...
@overload
def compress(x: Any, format: Literal["tt-matrix"], **options: Unpack[_Compression]) -> TTMatrix: ...
@overload
def compress(x: Any, format: Literal["cp"], **options: Unpack[_Compression]) -> CP: ...
@overload
def compress(x: Any, format: Literal["tucker"], **options: Unpack[_Compression]) -> Tucker: ...
@overload
def compress(x: Any, format: Literal["tt-tucker"], **options: Unpack[_Compression]) -> TTTucker: ...
@overload
def compress(x: Any, format: Literal["ht"], **options: Unpack[_Compression]) -> HT: ...
@overload
def compress(x: Any, format: Literal["ring"], **options: Unpack[_Compression]) -> Ring: ...
@overload
def compress(x: Any, format: str, **options: Unpack[_Compression]) -> Network: ...
def compress(
    x: Any,
    format: str = DEFAULT.format,
    *,
    tol: float | None = None,
    rank: Ranks = None,
    shape: Sequence[Any] | None = None,
    method: str | None = None,
    nonneg: bool = False,
    tree: str | None = None,
    max_iters: int | None = None,
    start: Network | None = None,
    seed: int = DEFAULT.seed,
) -> Network:
    """Approximate a dense array, a sparse array or a network by a network, whose `report` has the error.

    Parameters
    ----------
    x
        An array of float32, float64, complex64 or complex128 in C or Fortran order is read where it
        lies. Any other is converted first.
    format
        "tt", "qtt" (folded to prime modes), "tt-matrix", "cp", "tucker", "tt-tucker", "ht", "ring", or
        "auto" for the smallest that meets `tol`.
    tol, rank
        The relative Frobenius error to reach, and a cap on every rank or one for each. The cap wins.
        With neither, `tol` is 0.01.
    shape
        The modes to fold into first. For "tt-matrix", the (rows, columns) of each core.
    method
        Such as "qr", "randomized", "als", "hooi" or "gauss-newton". A wrong one lists the format's own.
    nonneg
        Keep the factors of "cp" or "tucker" nonnegative.
    tree
        The dimension tree of "ht", such as "((0,1),(2,3))".
    max_iters, start, seed
        For the iterative and randomized methods.
    """
    items: Any = list(shape) if isinstance(shape, Iterable) else shape
    modes: Any = {"pairs": items} if np.ndim(items) == 2 else {"shape": sizes(items)}
    given = {"x": operand(x), "start": None if start is None else compiled(start), "format": format} | modes
    given |= {"method": method, "nonneg": nonneg, "tree": tree, "max_iters": max_iters, "seed": seed}
    return call("compress", tol=tol, rank=rank, caps_large_sparse=False, **given)[0]


def complete(
    x: Any,
    format: Literal["cp", "tucker", "tt"] | None = None,
    *,
    tol: float | None = None,
    rank: Ranks = None,
    method: Literal["als", "riemann", "iht"] = DEFAULT.complete,
    ridge: float | None = None,
    smoothness: float | Sequence[float] | None = None,
    held_out: float | None = None,
    max_iters: int | None = None,
    start: Network | None = None,
    seed: int = DEFAULT.seed,
) -> Network:
    """Fit a network to the known entries of an array. The report's error counts those alone.

    NaN is missing, and so is what a masked array hides or a sparse array omits.

    With "als" the format is "cp" up to four modes, and "tt" beyond. The ranks, up to `rank`, and the
    weights `ridge` and `smoothness` that are not given are chosen on the part `held_out` (0.1) of the
    known entries.

    The other methods have no penalty, and hold nothing out. "riemann" descends on the manifold of "tt"
    or "tucker", and needs `rank` or `tol`. "iht" is iterative hard thresholding of a train, and needs
    `rank` or `start`.
    """
    given = {"x": operand(x), "start": None if start is None else compiled(start), "format": format}
    given |= {"method": method, "ridge": ridge, "smoothness": smoothness, "held_out": held_out}
    return call("complete", tol=tol, rank=rank, max_iters=max_iters, seed=seed, **given)[0]


def cross(
    function: Callable[..., Any],
    shape: Sequence[int],
    *,
    tol: float | None = None,
    rank: Ranks = None,
    vectorized: bool = True,
    dtype: DTypeLike = np.float64,
    hints: ArrayLike | None = None,
    max_iters: int | None = None,
    seed: int = DEFAULT.seed,
) -> TT:
    """Approximate an array by a train, from the few entries that cross approximation asks for.

    Parameters
    ----------
    function
        Takes integer indices in rows, of shape (count, len(shape)), and returns a value for each. If
        `vectorized` is false, it takes one index and returns one value. It runs on the caller's thread,
        and what it raises comes out of this call.
    tol, rank
        The relative error to reach on sampled entries (1e-8), and a cap on the ranks.
    dtype
        The element type. Complex values need a complex one.
    hints
        Indices in rows where the function is known not to vanish.

    >>> cross(lambda i: np.sin(i.sum(axis=1) / 10), [10] * 30).ranks[:3]
    (2, 2, 2)
    """
    kind, modes = element_type(dtype), sizes(shape) or []

    def evaluate(indices: Array) -> Array:
        values = as_array(function(indices) if vectorized else [function(index) for index in indices])
        if values.shape not in [(len(indices),), (len(indices), 1)]:
            raise ValueError(
                f"the function returned the shape {values.shape} for {len(indices)} indices; "
                "if it takes one index at a time, pass vectorized=False"
            )
        if values.dtype.kind == "c" and kind.kind != "c":
            raise TypeError("the function returned complex values: pass dtype=complex")
        return as_array(values, kind)

    given = {"shape": modes, "dtype": kind, "tol": tol, "rank": sizes(rank), "max_iters": max_iters}
    places = None if hints is None else as_indices(hints, modes).ravel().tolist()
    train, account = _tenrail.cross(evaluate, given | {"hints": places, "seed": seed})
    return wrap(train, conclude(*account))
