"""How time and memory follow the threads and the size of the data."""

from collections.abc import Callable
from typing import Any

import numpy as np

import speed
import workloads
from command import Tenrail, verdict

LARGE = ["tt-svd-rank", "tt-svd-tol", "tucker", "cp3", "cp4"]
# The least gain from a second thread. Small runs differ by a tenth from one to the next.
GAINS = {"large": 1.5, "small": 0.9}
GROWTH = 12

# The arguments, and the input at a size that is linear in the number given.
JOBS: dict[str, tuple[str, Callable[[int], Any]]] = {
    "tt": ("compress --rank 10", lambda n: np.random.default_rng(1).normal(size=(8,) * 6 + (n,))),
    "tucker": (
        "compress --format tucker --tol 0.012",
        lambda n: workloads.tucker_tensor((80, 80, 40 * n), 10),
    ),
    "cp": ("compress --format cp --rank 10", lambda n: workloads.cp_tensor((80, 80, 40 * n), 10)),
    "round": ("round --tol 1e-6", lambda n: workloads.doubled_train((20,) * (2 * n + 2), 30)),
    "eig": ("eig --rank 16 --method als --tol 0 --max-iters 2", lambda n: workloads.heisenberg(4 * n)),
}


def line(tenrail: Tenrail, job: str, size: int) -> str:
    arguments, data = JOBS[job]
    return f"{arguments} {workloads.save(data(size), tenrail.folder, 'x').name}"


def threads(name: str, tenrail: Tenrail, peers: bool) -> bool:
    """Two threads beside one, on the large decompositions and on small inputs."""

    def gain(label: str, arguments: str, size: str, runs: int) -> bool:
        one, two = (tenrail.fastest(arguments, count, runs).report["seconds"] for count in (1, 2))
        met = one / two >= GAINS[size]
        print(f"  {label:14} {one:.4f} s, on two {two:.4f} s: {one / two:.2f}x: {verdict(met)}", flush=True)
        return met

    met = True
    for case in LARGE:
        path = workloads.save(workloads.WORKLOADS[case][0](), tenrail.folder, "x")
        met &= gain(case, f"{speed.CASES[case].arguments} {path.name}", "large", 3)
    for job in JOBS:
        met &= gain(f"small {job}", line(tenrail, job, 1), "small", 15)
    return met


def growth(name: str, tenrail: Tenrail, peers: bool) -> bool:
    """Ten times the data, where the job is linear in it."""
    met = True
    for job in JOBS:
        small, large = (tenrail.fastest(line(tenrail, job, size), runs=5) for size in (20, 200))
        time, memory = large.report["seconds"] / small.report["seconds"], large.peak_bytes / small.peak_bytes
        good = max(time, memory) <= GROWTH
        print(f"  {job:8} {time:.1f}x the time, {memory:.1f}x the memory: {verdict(good)}", flush=True)
        met &= good
    return met


MEASURES = {"threads": threads, "growth": growth}
