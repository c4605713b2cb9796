"""Signals into tensors, convolution, source separation and denoising."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import DEFAULT, Array, Ranks, as_array, sizes
from ._formats import TT
from ._network import call, operand
from ._report import Report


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
    given: dict[str, Any] = {"x": as_array(signals), "kind": kind, "shape": sizes(shape), "order": order}
    places = None if points is None else np.ravel(points).tolist()
    return call("tensorize", points=places, conjugated=conjugated, **given)[0]


def tensorize_tt(
    signal: ArrayLike,
    kind: Literal["fold", "hankel", "toeplitz", "loewner", "cumulant"],
    *,
    shape: Sequence[int] | None = None,
    order: int | None = None,
    tol: float | None = None,
    rank: Ranks = None,
) -> TT:
    """The same as a train, within `tol` (1e-12). One signal's tensor of high order is never formed."""
    given: dict[str, Any] = {"x": as_array(signal), "kind": kind, "shape": sizes(shape), "order": order}
    return call("tensorize", as_train=True, tol=tol, rank=rank, **given)[0]


def convolve(x: Any, y: Any, *, tol: float | None = None, rank: Ranks = None) -> Any:
    """The full convolution. With a "qtt" vector, `tol` or `rank`, it is a train within `tol` (1e-12)."""
    return call("convolve", x=operand(x), y=operand(y), tol=tol, rank=rank)[0]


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
    seed: int = DEFAULT.seed,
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
    given: dict[str, Any] = {"x": as_array(signals), "count": k, "shape": sizes(shape), "order": order}
    given |= {"method": method, "rank": rank, "moduli": moduli, "max_iters": max_iters, "seed": seed}
    (sources, mixing, harmonics), report = call("separate", **given)
    return Separated(sources, mixing, [Harmonic(*found) for found in harmonics], report)


def denoise(
    image: ArrayLike,
    sigma: float | None = None,
    *,
    method: Literal["matched", "tt", "tucker", "cp", "dct"] = DEFAULT.denoise,
    step: int | None = None,
    prefilter: bool = DEFAULT.prefilter,
    seed: int = DEFAULT.seed,
) -> Denoised:
    """Remove white noise from an image of (rows, columns) or (rows, columns, channels).

    `sigma` is the noise's standard deviation in the image's units, and is estimated if not given.
    "matched" is the best method, and "dct" the fastest. `step` is the distance between patches.
    """
    given: dict[str, Any] = {"x": as_array(image), "sigma": sigma, "step": step, "prefilter": prefilter}
    (clean, level), report = call("denoise", method=method, seed=seed, **given)
    return Denoised(clean, level, report)
