"""Signals into tensors, convolution, source separation and denoising."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from . import _tenrail
from ._arrays import Array, Ranks, as_array, as_arrays, goal, sizes
from ._formats import TT
from ._network import Network, promoted, wrap
from ._report import Report, conclude


class Harmonic(NamedTuple):
    """A damped sinusoid. The frequency is in cycles, and the damping in nepers, a sample."""

    frequency: float
    damping: float
    amplitude: float
    phase: float


class Separated(NamedTuple):
    """Sources in rows. `mixing @ sources` is near the input. Only sinusoids have `harmonics`."""

    sources: Array
    mixing: Array
    harmonics: list[Harmonic]
    report: Report


class Denoised(NamedTuple):
    """An image, and the level of the noise that was given or estimated."""

    image: Array
    sigma: float
    report: Report


def _rows(signals: ArrayLike) -> Array:
    x = as_array(signals)
    if x.ndim == 1 or x.shape[1:] == (1,):
        return x.reshape(1, -1)
    if x.ndim != 2 or x.shape[0] > x.shape[1]:
        raise ValueError(f"the shape {x.shape} is neither one signal nor several in rows")
    return x


def _size(shape: Sequence[int] | None, order: int | None) -> dict[str, Any]:
    if (shape is None) == (order is None):
        raise TypeError("give either shape or order")
    return {"shape": sizes(shape), "order": order}


def tensorize(
    signals: ArrayLike,
    kind: Literal["fold", "hankel", "toeplitz", "loewner", "cumulant"],
    *,
    shape: Sequence[int] | None = None,
    order: int | None = None,
    points: ArrayLike | None = None,
    conjugated: int | None = None,
) -> Array:
    """The tensor of a signal, in `shape` or in the most even shape of `order` modes.

    Several signals lie in rows: a cumulant has a mode of channels for each order, of which `conjugated`
    (half) are conjugated, and any other tensor gets a last mode of channels. A Löwner tensor's `points`
    are 0, 1, 2, … by default.
    """
    x = _rows(signals)
    options = _size(shape, order) | {
        "points": None if points is None else np.ravel(points).tolist(),
        "conjugated": conjugated,
    }
    tensor: Array = _tenrail.tensorize(x, kind, False, options)
    return tensor[..., 0] if len(x) == 1 and kind != "cumulant" else tensor


def tensorize_tt(
    signal: ArrayLike,
    kind: Literal["fold", "hankel", "toeplitz"],
    *,
    shape: Sequence[int] | None = None,
    order: int | None = None,
    tol: float | None = None,
    rank: Ranks = None,
) -> TT:
    """The same tensor of one signal as a train, within `tol` (1e-12). The tensor is never formed."""
    x = _rows(signal)
    if len(x) != 1 or kind not in ("fold", "hankel", "toeplitz"):
        raise ValueError('a train needs one signal, and the kind "fold", "hankel" or "toeplitz"')
    return cast(TT, wrap(_tenrail.tensorize(x, kind, True, _size(shape, order))).round(tol, rank))


def convolve(x: Any, y: Any, *, tol: float | None = None, rank: Ranks = None) -> Any:
    """The full convolution of two arrays, or of two "qtt" vectors as a train within `tol` (1e-12)."""
    if not isinstance(x, Network) and not isinstance(y, Network):
        if tol is not None or rank is not None:
            raise TypeError("arrays are convolved exactly, with no tol or rank")
        x, y = as_arrays([x, y])
        return _tenrail.convolve(x, y, {})
    x, y = promoted(x, y)
    options = goal(tol, rank, 1e-12, x.dtype)
    inner, fields = _tenrail.convolve(x, y, options)
    return wrap(inner, conclude(fields, options))


def separate(
    signals: ArrayLike,
    k: int,
    *,
    method: str | None = None,
    rank: Ranks = None,
    shape: Sequence[int] | None = None,
    order: int | None = None,
    moduli: Sequence[float] | None = None,
    max_iters: int | None = None,
    seed: int = 0,
) -> Separated:
    """Separate `k` sources from one signal, or from mixtures in rows.

    Parameters
    ----------
    method
        For one signal: "harmonics" (the default), "esprit" or "kumaresan-tufts" for damped sinusoids,
        and "fold", "hankel" or "toeplitz" for sources of low rank. For mixtures: "cumulant" (the
        default) or "derivative" for independent sources, and "modulus". For either: "loewner".
    rank
        The rank, or the rational degree, of every source or of each.
    shape
        That of the folded, Hankel or Toeplitz tensor.
    order
        That of the cumulant or the derivatives.
    moduli
        The squared moduli of the sources' symbols.
    """
    options = {
        "k": k,
        "method": method,
        "rank": sizes(rank),
        "shape": sizes(shape),
        "order": order,
        "moduli": moduli,
        "max_iters": max_iters,
        "seed": seed,
    }
    (sources, mixing, harmonics), fields = _tenrail.separate(_rows(signals), options)
    return Separated(sources, mixing, [Harmonic(*found) for found in harmonics], conclude(fields, options))


def denoise(
    image: ArrayLike,
    sigma: float | None = None,
    *,
    method: Literal["matched", "tt", "tucker", "cp", "dct"] = "matched",
    step: int | None = None,
    prefilter: bool = True,
    seed: int = 0,
) -> Denoised:
    """Remove white noise from an image of (rows, columns) or (rows, columns, channels).

    `sigma` is the noise's standard deviation in the image's units, and is estimated if not given.
    "matched" is the best method, and "dct" the fastest. `step` is the distance between patches.
    """
    options = {"sigma": sigma, "method": method, "step": step, "prefilter": prefilter, "seed": seed}
    (clean, level), fields = _tenrail.denoise(as_array(image), options)
    return Denoised(clean, level, conclude(fields, options))
