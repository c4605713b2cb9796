"""What the command cannot time: kernels, tiny calls and cross approximation, from `src/probe.rs`."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import workloads
from command import Tenrail, verdict
from workloads import Array

# For each instruction set, what holds our kernels and NumPy's OpenBLAS to it.
SETS = {"widest": {}, "avx2": {"TENRAIL_SIMD": "avx2", "OPENBLAS_CORETYPE": "Haswell"}}


def compare(label: str, ours: float, theirs: dict[str, float]) -> bool:
    row, met = f"  {label:16} {ours * 1e6:10.1f} µs", all(ours < seconds for seconds in theirs.values())
    if theirs:
        peer = min(theirs, key=theirs.__getitem__)
        row += f"; {peer} {theirs[peer] * 1e6:.1f} µs; ratio {theirs[peer] / ours:.1f}x: {verdict(met)}"
    print(row, flush=True)
    return met


def per_call(call: Callable[[], Any], calls: int) -> float:
    return workloads.best_time(lambda: [call() for _ in range(calls)], patience=0.3)[0] / calls


def numpy_kernels() -> dict[str, float]:
    rng = np.random.default_rng(0)
    a, b, square = rng.normal(size=(1 << 18, 64)), rng.normal(size=(64, 10)), rng.normal(size=(64, 64))
    return {
        "gram": per_call(lambda: a.T @ a, 1),
        "qr": per_call(lambda: np.linalg.qr(a, mode="r"), 1),
        "product": per_call(lambda: a @ b, 1),
        "eigh": per_call(lambda: np.linalg.eigh(square), 50),
        "svd": per_call(lambda: np.linalg.svd(square), 50),
    }


def kernels(name: str, tenrail: Tenrail, peers: bool) -> bool:
    """Passes over 2^18 x 64, and factorizations of 64 x 64, with each instruction set, beside NumPy."""
    met = True
    for label, limits in SETS.items():
        ours, line = tenrail.probe("kernels", limits), [sys.executable, __file__]
        theirs = json.loads(subprocess.check_output(line, env=os.environ | limits)) if peers else {}
        for kernel, seconds in ours.items():
            met &= compare(f"{kernel}, {label}", seconds, {"numpy": theirs[kernel]} if peers else {})
    return met


def tiny_peers(job: str) -> dict[str, Callable[[], Any]]:
    rng = np.random.default_rng(0)
    x, train = rng.normal(size=(4, 5, 4, 3)), workloads.doubled_train((4,) * 6, 3)
    if job == "dot":
        import teneva

        return {"teneva": partial(teneva.mul_scalar, train, train)}
    found = {
        "tt": workloads.tt_svd_peers(x, None, 1e-8),
        "tucker": workloads.tucker_peers(x, None, [3] * 4),
        "cp": workloads.cp_peers(np.einsum("ir,jr,kr", *(rng.normal(size=(n, 2)) for n in (4, 5, 6))), 2),
        "round": workloads.round_peers(train, 1e-8),
    }
    return {peer: call for peer, call, _ in workloads.installed(found[job])}


def tiny(name: str, tenrail: Tenrail, peers: bool) -> bool:
    """One of thousands of calls on some hundred numbers."""
    met = True
    for job, seconds in tenrail.probe("tiny").items():
        calls = tiny_peers(job) if peers else {}
        met &= compare(job, seconds, {peer: per_call(call, 50) for peer, call in calls.items()})
    return met


def function(indices: Array) -> Array:
    at = indices / 31
    return 1 / (1 + (at - 0.3) ** 2 @ (1 + np.arange(16) / 8) + 0.5 * (at * np.roll(at, -1, 1)).sum(1))


def cross(name: str, tenrail: Tenrail, peers: bool) -> bool:
    """A function on a 32^16 grid to 1e-6. Each side's time includes its own samples of the function."""
    ours = tenrail.probe("cross")
    row, met = f"  tenrail {ours['seconds']:.2f} s, error {ours['error']:.1e}", ours["error"] <= 1e-6
    if peers:
        import teneva

        known, fresh = (np.random.default_rng(seed).integers(32, size=(1000, 16)) for seed in (0, 1))
        start, begun = teneva.rand([32] * 16, 2, seed=0), time.perf_counter()
        checks = {"I_vld": known, "y_vld": function(known), "e_vld": 1e-6}
        train = teneva.cross(function, start, nswp=20, dr_min=2, dr_max=4, info={}, **checks)
        seconds = time.perf_counter() - begun
        error = workloads.relative_error(function(fresh), teneva.get_many(train, fresh))
        row += f"; teneva {seconds:.2f} s, error {error:.1e}; ratio {seconds / ours['seconds']:.1f}x"
        met &= seconds > ours["seconds"]
    print(f"{row}: {verdict(met)}", flush=True)
    return met


MEASURES = {"linalg": kernels, "tiny": tiny, "cross": cross}

if __name__ == "__main__":
    print(json.dumps(numpy_kernels()))
