"""The speed table: each workload by the command and by its peers, with NumPy's check of our result."""

import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import networks
import workloads
from command import Tenrail, verdict

MIB = 2**20


def dense_error(inputs: list[Path], result: Path) -> float:
    return workloads.relative_error(np.load(inputs[0]), networks.expand(result))


def train_error(inputs: list[Path], result: Path) -> float:
    return networks.tt_relative_error(networks.cores(inputs[0]), networks.cores(result))


def residual(inputs: list[Path], result: Path) -> float:
    a, b = map(networks.cores, inputs)
    return networks.tt_relative_error(b, networks.tt_apply(a, networks.cores(result)))


def energy(inputs: list[Path], result: Path) -> float:
    x = networks.cores(result)
    return networks.tt_dot(x, networks.tt_apply(networks.cores(inputs[0]), x)) / networks.tt_dot(x, x)


@dataclass(frozen=True)
class Case:
    arguments: str
    accuracy: Callable[[list[Path], Path], float]
    bound: float
    # The first and the tuned target for the fastest peer's time over ours.
    ratios: tuple[float, float]
    max_rank: int | None = None
    # The memory allowed beyond the input, as a share of the input.
    memory: float | None = None
    # How much slower the next peer is, which scales the targets where torchTT is not installed.
    without_torchtt: float = 1


CASES = {
    "tt-svd-rank": Case("compress --rank 10", dense_error, 0.999987, (20, 50), 10, 2 / 3, 1.5),
    "tt-svd-tol": Case("compress --tol 1e-10", dense_error, 1e-10, (10, 20), 13, 2 / 3, 1.5),
    "round": Case("round --tol 1e-6", train_error, 1e-6, (2, 4), 50, None, 1.2),
    "tucker": Case("compress --format tucker --tol 0.012", dense_error, 0.012, (4, 10), 30, 1 / 4),
    "cp3": Case("compress --format cp --rank 20", dense_error, 0.0101, (3, 8), 20, 1 / 4),
    "cp4": Case("compress --format cp --rank 20", dense_error, 0.0101, (5, 15), 20, 1 / 4),
    "solve": Case("solve --tol 1e-8", residual, 1e-8, (2, 6)),
    "ground-state": Case("eig --rank 64", energy, -44.127739, (2, 5), 64),
}


# The bytes that each method must move, and the operations that it must do. N is the entries.
WORK = {
    # Two reads: a Gram matrix of 64 columns, and a product with 10. Later steps have 0.18 N entries in all.
    "tt-svd-rank": (2**26 * 8 * (2 + 3 * 0.18), 2**26 * (65 + 20 + 0.18 * 101)),
    # Three reads: a sketch, a projection onto 13 vectors with its residual, and the final error.
    "tt-svd-tol": (20**6 * 8 * 3, 20**6 * (1 + 52 + 24)),
    # Two reads and the result. Each of 18 inner cores takes three products and two Gram matrices.
    "round": (2 * 72e6 + 18e6, 18 * 175e6),
    # Two reads: a sketch, and a product with 30 vectors. The second mode has 0.075 N entries.
    "tucker": (400**3 * 8 * (2 + 3 * 0.075), 400**3 * (61 + 0.075 * 461)),
    # Two reads for a Tucker core, and two sweeps of two reads. All but the first multiply by 20 vectors.
    "cp3": (300**3 * 8 * 6, 300**3 * 5 * 40),
    "cp4": (70**4 * 8 * 6, 70**4 * (71 + 5 * 40)),
    # The sweeps work in the cache. Their operations are estimated from the products in a profile.
    "solve": (0, 2.5e9),
    "ground-state": (0, 32e9),
}


def print_limit(name: str, tenrail: Tenrail, seconds: float) -> None:
    """No run of the method can be faster than its slower part, memory or arithmetic, alone."""
    machine, (moved, operations) = tenrail.probe("machine"), WORK[name]
    bandwidth, rate = machine["bandwidth"], machine["rate"]
    limit = max(moved / bandwidth, operations / rate)
    print(
        f"  limit {limit:.3f} s, of which we reach {limit / seconds:.0%}: {moved / 1e9:.2f} GB at"
        f" {bandwidth / 1e9:.0f} GB/s, {operations / 1e9:.1f} GFLOP at {rate / 1e9:.0f} GFLOP/s"
    )


def peer_times(name: str) -> dict[str, float]:
    """In a process of their own, so that their threads and memory are gone when the command runs."""
    line = [sys.executable, workloads.__file__, "time", name]
    output = subprocess.run(line, stdout=subprocess.PIPE, text=True, check=True).stdout
    rows = [row.split() for row in output.splitlines() if row.startswith(name)]
    for _, peer, seconds, _, accuracy in rows:
        print(f"  {peer:14} {float(seconds):8.3f} s  accuracy {accuracy}")
    return {row[1]: float(row[2]) for row in rows}


def measure(name: str, tenrail: Tenrail, peers: bool) -> bool:
    """Prints a workload's rows, and returns whether it met its accuracy, memory and tuned target."""
    case = CASES[name]
    workloads.write(name, tenrail.folder)
    inputs = sorted(tenrail.folder.iterdir())
    line = f"{case.arguments} {' '.join(path.name for path in inputs)} -o result.npz"
    runs = [tenrail(line) for _ in range(3)]
    seconds, peak = min(run.report["seconds"] for run in runs), max(run.peak_bytes for run in runs)
    accuracy, rank = case.accuracy(inputs, tenrail.folder / "result.npz"), max(runs[-1].report["ranks"])
    met = accuracy <= case.bound and rank <= (case.max_rank or rank)
    print(
        f"  {'tenrail':14} {seconds:8.3f} s  accuracy {accuracy:.10g} (at most {case.bound:.10g}),"
        f" rank {rank} (at most {case.max_rank or 'any'}): {verdict(met)}"
    )
    memory = f"  peak memory {peak / MIB:.0f} MiB"
    if case.memory is not None:
        share = peak / inputs[0].stat().st_size - 1
        memory += f", {share:.2f} of the input beyond it (at most {case.memory:.2f}): "
        memory += verdict(share <= case.memory)
        met &= share <= case.memory
    print(memory, flush=True)
    print_limit(name, tenrail, seconds)
    if peers and (times := peer_times(name)):
        scale = 1 if any(peer.startswith("torchtt") for peer in times) else case.without_torchtt
        ratio, (first, tuned) = min(times.values()) / seconds, (scale * r for r in case.ratios)
        print(
            f"  ratio {ratio:.1f}x; first target {first:g}x: {verdict(ratio >= first)};"
            f" tuned target {tuned:g}x: {verdict(ratio >= tuned)}"
        )
        met &= ratio >= tuned
    return met
