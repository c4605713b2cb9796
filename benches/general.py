"""The jobs of the speed table on other element types, layouts, shapes, ranks and spectra.

A row is met if the command is as accurate as it was asked to be, and ahead of the fastest peer.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import networks
import workloads
from command import Tenrail, verdict
from workloads import Array, Cores, Peer, cp_tensor, doubled_train, hilbert, tucker_tensor

CUBE, PRIMES, LONG = (200,) * 3, (197, 199, 211), (20_000, 20, 20)


def noise(shape: Sequence[int], dtype: Any = float) -> Array:
    return turned(np.random.default_rng(1).uniform(-1, 1, size=shape), dtype)


def turned(x: Array, dtype: Any) -> Array:
    """`x` in another type. A complex one gets a phase along each mode, which keeps the ranks."""
    if dtype is complex:
        x = x * np.exp(1j * sum(np.ix_(*(np.arange(n) ** 2 for n in x.shape))))
    return x.astype(dtype)


def turned_train(cores: Cores, dtype: Any) -> Cores:
    return [core * turned(np.ones(core.shape[1]), dtype)[:, None] for core in cores]


def kinked(shape: Sequence[int]) -> Array:
    """The root of the distance from a sphere, whose singular values fall like a low power."""
    return np.abs(sum(np.ix_(*(np.linspace(0, 1, n) ** 2 for n in shape))) - 1) ** 0.5


def fading_train() -> Cores:
    """Rank 100, with the index of each bond weighted by the square of its reciprocal."""
    cores = workloads.tt_random((30,) * 20, 100, np.random.default_rng(5))
    return [core / np.arange(1, core.shape[-1] + 1) ** 2 for core in cores]


@dataclass(frozen=True)
class Case:
    data: Callable[[], Any]
    rank: int | None = None
    tol: float | None = None

    def arguments(self, job: str) -> str:
        goal = f"--rank {self.rank}" if self.rank else f"--tol {self.tol}"
        return f"round {goal}" if job == "round" else f"compress --format {job} {goal}"

    def peers(self, job: str, data: Any, ranks: list[int]) -> Iterator[Peer]:
        match job:
            case "tt":
                return workloads.tt_svd_peers(data, self.rank, self.tol or 1e-14)
            case "tucker":
                return workloads.tucker_peers(data, self.tol, ranks)
            case "cp":
                return workloads.cp_peers(data, ranks[0])
            case _:
                return workloads.round_peers(data, self.tol or 0)


CASES = {
    "tt/f32": Case(lambda: noise((2,) * 23, np.float32), rank=10),
    "tt/complex": Case(lambda: noise((2,) * 22, complex), rank=10),
    "tt/fortran": Case(lambda: np.asfortranarray(hilbert((14,) * 6)), tol=1e-10),
    "tt/primes": Case(lambda: hilbert((7, 11, 13, 17, 19, 23)), tol=1e-8),
    "tt/long-first": Case(lambda: noise((100_003, 5, 4, 4)), rank=10),
    "tt/long-middle": Case(lambda: noise((5, 100_003, 4, 4)), rank=10),
    "tt/long-last": Case(lambda: noise((5, 4, 4, 100_003)), rank=10),
    "tt/rank-2": Case(lambda: noise((7,) * 8), rank=2),
    "tt/rank-50": Case(lambda: noise((7,) * 8), rank=50),
    "tt/rank-200": Case(lambda: noise((7,) * 8), rank=200),
    "tt/slow-decay": Case(lambda: kinked((50,) * 4), tol=1e-3),
    "tt/tight": Case(lambda: hilbert((14,) * 6), tol=1e-13),
    "tucker/f32": Case(lambda: turned(tucker_tensor(CUBE), np.float32), tol=0.012),
    "tucker/complex": Case(lambda: turned(tucker_tensor(CUBE), complex), tol=0.012),
    "tucker/fortran": Case(lambda: np.asfortranarray(tucker_tensor(CUBE)), tol=0.012),
    "tucker/primes": Case(lambda: tucker_tensor(PRIMES), tol=0.012),
    "tucker/long": Case(lambda: tucker_tensor(LONG, 10), tol=0.012),
    "tucker/rank-2": Case(lambda: noise(CUBE), rank=2),
    "tucker/rank-200": Case(lambda: noise((250,) * 3), rank=200),
    "tucker/slow-decay": Case(lambda: kinked(CUBE), tol=1e-3),
    "tucker/tight": Case(lambda: hilbert(CUBE), tol=1e-13),
    "cp/f32": Case(lambda: turned(cp_tensor(CUBE), np.float32), rank=20),
    "cp/complex": Case(lambda: turned(cp_tensor((160,) * 3), complex), rank=20),
    "cp/fortran": Case(lambda: np.asfortranarray(cp_tensor(CUBE)), rank=20),
    "cp/primes": Case(lambda: cp_tensor(PRIMES), rank=20),
    "cp/long": Case(lambda: cp_tensor(LONG, 10), rank=10),
    "cp/rank-2": Case(lambda: cp_tensor(CUBE, 2), rank=2),
    "cp/rank-60": Case(lambda: cp_tensor((150,) * 3, 60), rank=60),
    "cp/rank-200": Case(lambda: cp_tensor((150,) * 3, 200), rank=200),
    "round/f32": Case(lambda: [turned(core, np.float32) for core in doubled_train()], tol=1e-4),
    "round/complex": Case(lambda: turned_train(doubled_train((50,) * 10), complex), tol=1e-6),
    "round/primes": Case(lambda: doubled_train((3, 53, 7, 47, 11, 43, 13, 41) * 2, 37), tol=1e-6),
    "round/long": Case(lambda: doubled_train((30, 10_007, 30), 15), tol=1e-6),
    "round/rank-2": Case(lambda: doubled_train((50,) * 1000, 2), tol=1e-6),
    "round/rank-200": Case(lambda: doubled_train((10,) * 12, 200), tol=1e-6),
    "round/binary": Case(lambda: doubled_train((2,) * 100, 32), tol=1e-10),
    "round/slow-decay": Case(fading_train, tol=1e-3),
    "round/tight": Case(doubled_train, tol=1e-13),
}


def measure(name: str, tenrail: Tenrail, peers: bool) -> bool:
    """Prints the row of one case. At a rank, our error may pass the best peer's by a hundredth."""
    case, job = CASES[name], name.partition("/")[0]
    data, result = case.data(), tenrail.folder / "result.npz"
    path = workloads.save(data, tenrail.folder, "x")
    report = tenrail.fastest(f"{case.arguments(job)} {path.name} -o {result.name}").report
    if job == "round":
        error = networks.tt_relative_error(data, networks.cores(result))
    else:
        error = workloads.relative_error(data, networks.expand(result))
    row = f"  tenrail {report['seconds']:.4f} s, error {error:.4g}, rank {max(report['ranks'])}"
    met, times = error <= (case.tol or 1), []
    for peer, call, accuracy in workloads.installed(case.peers(job, data, report["ranks"])) if peers else []:
        seconds, found = workloads.best_time(call, patience=0.5)
        times.append((seconds, peer, accuracy(found)))
    if times:
        seconds, peer, theirs = min(times)
        row += f"; {peer} {seconds:.4f} s, {'rank' if job == 'round' else 'error'} {theirs:.4g}"
        row += f"; ratio {seconds / report['seconds']:.1f}x"
        met &= seconds > report["seconds"] and (not case.rank or error <= 1.01 * min(t[2] for t in times))
    print(f"{row}: {verdict(met)}", flush=True)
    return met


MEASURES = dict.fromkeys(CASES, measure)
