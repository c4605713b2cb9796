"""Reads the networks that `tenrail` writes as .npz, and checks them with NumPy alone."""

from pathlib import Path
from typing import Any

import numpy as np

from workloads import Array, Cores, tt_add, tt_full


def numbered(arrays: Any, prefix: str) -> list[Array]:
    return [arrays[f"{prefix}_{k}"] for k in range(sum(name.startswith(f"{prefix}_") for name in arrays))]


def cores(path: Path) -> Cores:
    return numbered(np.load(path), "core")


def expand(path: Path) -> Array:
    """The dense array of a TT, CP or Tucker file, in its original shape."""
    arrays = np.load(path)
    match str(arrays["format"]):
        case "tt":
            full = tt_full(numbered(arrays, "core"))
        case "cp":
            *factors, last = numbered(arrays, "factor")
            full = arrays["weights"]
            for factor in factors:
                full = full[..., None, :] * factor
            full = full @ last.T
        case "tucker":
            full = arrays["core"]
            for factor in numbered(arrays, "factor"):
                full = np.tensordot(full, factor, (0, 1))
        case other:
            raise ValueError(f"{path} has the format {other}")
    if "mode_order" in arrays:
        full = full.transpose(np.argsort(arrays["mode_order"]))
    if "shape" in arrays:
        full = full.ravel()[: np.prod(arrays["shape"])].reshape(arrays["shape"])
    return full


def tt_norm(train: Cores) -> float:
    """By orthogonalization, which keeps its digits where the train is a small difference."""
    carry: Any = np.ones((1, 1))
    for core in train:
        carry = np.linalg.qr(np.tensordot(carry, core, 1).reshape(-1, core.shape[-1]), mode="r")
    return float(np.linalg.norm(carry))


def tt_relative_error(exact: Cores, approximate: Cores) -> float:
    return tt_norm(tt_add(exact, [-approximate[0], *approximate[1:]])) / tt_norm(exact)


def tt_apply(operator: Cores, train: Cores) -> Cores:
    products = (np.einsum("aijb,cjd->acibd", a, x) for a, x in zip(operator, train, strict=True))
    return [p.reshape(p.shape[0] * p.shape[1], p.shape[2], -1) for p in products]


def tt_dot(x: Cores, y: Cores) -> float:
    carry = np.ones((1, 1))
    for a, b in zip(x, y, strict=True):
        carry = np.tensordot(a.conj(), np.tensordot(carry, b, 1), ((0, 1), (0, 1)))
    return float(carry[0, 0].real)
