"""The speed workloads: their inputs, and the time that the Python peers take on them.

    workloads.py time [NAME ...]    one line a peer: best seconds over 1 and 2 threads, and its accuracy
    workloads.py write NAME DIR     the workload's input files, as the `tenrail` command reads them

Needs the packages in requirements.txt.
"""

import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

warnings.filterwarnings("ignore")

Array = np.ndarray
Cores = list[Array]
# A name, the timed call, and the accuracy of that call's result.
Peer = tuple[str, Callable[[], Any], Callable[[Any], float]]


def tt_full(cores: Cores) -> Array:
    full = cores[0]
    for core in cores[1:]:
        full = np.tensordot(full, core, 1)
    return full[0, ..., 0]


def tt_add(x: Cores, y: Cores) -> Cores:
    cores = []
    for k, (a, b) in enumerate(zip(x, y, strict=True)):
        if k == 0:
            cores.append(np.concatenate([a, b], axis=-1))
        elif k == len(x) - 1:
            cores.append(np.concatenate([a, b], axis=0))
        else:
            shape = (a.shape[0] + b.shape[0], *a.shape[1:-1], a.shape[-1] + b.shape[-1])
            core = np.zeros(shape, np.result_type(a, b))
            core[: a.shape[0], ..., : a.shape[-1]] = a
            core[a.shape[0] :, ..., a.shape[-1] :] = b
            cores.append(core)
    return cores


def tt_random(shape: Sequence[int], rank: int, rng: np.random.Generator) -> Cores:
    ranks = [1] + [rank] * (len(shape) - 1) + [1]
    sizes = zip(ranks[:-1], shape, ranks[1:], strict=True)
    return [rng.normal(size=(a, n, b)) / np.sqrt(a * n) for a, n, b in sizes]


def chain_operator(sites: int, onsite: Array, couplings: Sequence[tuple[Array, Array]] = ()) -> Cores:
    """TT-matrix cores of sum_k onsite(k) + sum_k sum_(a, b) a(k) b(k + 1)."""
    n, rank = len(onsite), len(couplings) + 2
    core = np.zeros((rank, n, n, rank), np.result_type(onsite, *(a for pair in couplings for a in pair)))
    core[0, :, :, 0] = core[-1, :, :, -1] = np.eye(n)
    core[-1, :, :, 0] = onsite
    for k, (a, b) in enumerate(couplings, 1):
        core[-1, :, :, k], core[k, :, :, 0] = a, b
    return [core[-1:]] + [core] * (sites - 2) + [core[..., :1]]


def save_network(path: Path, kind: str, cores: Cores) -> None:
    arrays: dict[str, Any] = {f"core_{k}": core for k, core in enumerate(cores)}
    np.savez(path, format=kind, **arrays)


def relative_error(exact: Array, approximate: Array) -> float:
    return float(np.linalg.norm((exact - approximate).ravel()) / np.linalg.norm(exact.ravel()))


def noisy(exact: Array, rng: np.random.Generator, level: float = 0.01) -> Array:
    return exact + rng.normal(size=exact.shape) * level * np.sqrt(np.mean(exact**2))


def random_bits() -> Array:
    return np.random.default_rng(1).uniform(-1, 1, size=(2,) * 26)


def hilbert(shape: Sequence[int] = (20,) * 6) -> Array:
    return 1 / sum(np.ix_(*(np.arange(float(n)) for n in shape)), np.ones(1))


def doubled_train(shape: Sequence[int] = (50,) * 20, rank: int = 50) -> Cores:
    x = tt_random(shape, rank, np.random.default_rng(2))
    return tt_add(x, x)


def cp_tensor(shape: Sequence[int], rank: int = 20) -> Array:
    rng = np.random.default_rng(3)
    modes = "abcd"[: len(shape)]
    factors = [rng.normal(size=(n, rank)) for n in shape]
    exact = np.einsum(",".join(m + "r" for m in modes) + "->" + modes, *factors, optimize="optimal")
    return np.ascontiguousarray(noisy(exact, rng))


def tucker_tensor(shape: Sequence[int] = (400,) * 3, rank: int = 30) -> Array:
    rng = np.random.default_rng(4)
    exact = rng.normal(size=[min(rank, n) for n in shape])
    for n in shape:
        exact = np.tensordot(exact, rng.normal(size=(min(rank, n), n)), (0, 0))
    return noisy(exact, rng)


def convection_diffusion(order: int = 10, n: int = 50) -> tuple[Cores, Cores]:
    h, speed = 1 / (n + 1), 10 / np.sqrt(order)
    second = (2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)) / h**2
    operator = chain_operator(order, second + speed * (np.eye(n) - np.eye(n, k=1)) / h)
    return operator, [np.ones((1, n, 1)) / np.sqrt(n)] * order


def heisenberg(sites: int = 100) -> Cores:
    up, z = np.array([[0.0, 1], [0, 0]]), np.diag([0.5, -0.5])
    return chain_operator(sites, np.zeros((2, 2)), [(up / 2, up.T), (up.T / 2, up), (z, z)])


def tt_svd_peers(x: Array, rank: int | None, tol: float) -> Iterator[Peer]:
    import teneva
    import tensorly.decomposition

    def error(cores: Cores) -> float:
        return relative_error(x, tt_full(cores))

    if rank:
        yield "tensorly", lambda: list(tensorly.decomposition.tensor_train(x, rank)), error
    step = tol * np.linalg.norm(x.ravel()) / np.sqrt(x.ndim - 1)
    if np.isrealobj(x):
        yield "teneva", lambda: teneva.svd(x, step, rank or 10**6), error
    import torch
    import torchtt

    yield (
        "torchtt",
        lambda: torchtt.TT(torch.from_numpy(x), eps=tol, rmax=rank or 10**6),
        lambda tt: relative_error(x, tt.full().numpy()),
    )


def round_peers(cores: Cores, tol: float = 1e-6) -> Iterator[Peer]:
    import teneva

    if np.isrealobj(cores[0]):
        yield "teneva", lambda: teneva.truncate(cores, tol), lambda tt: max(c.shape[0] for c in tt)
    import torch
    import torchtt

    train = torchtt.TT([torch.from_numpy(c) for c in cores])
    yield "torchtt", lambda: train.round(tol), lambda tt: max(tt.R)


def cp_peers(x: Array, rank: int = 20) -> Iterator[Peer]:
    import pyttb
    import tensorly
    from tensorly.decomposition import parafac

    yield (
        "tensorly",
        lambda: parafac(x, rank, n_iter_max=20, init="random", tol=0, random_state=0),
        lambda cp: relative_error(x, tensorly.cp_to_tensor(cp)),
    )
    if np.isrealobj(x):
        dense = pyttb.tensor(np.asfortranarray(x))
        yield (
            "pyttb",
            lambda: pyttb.cp_als(dense, rank, stoptol=0, maxiters=20, printitn=0)[0],
            lambda cp: relative_error(x, cp.full().data),
        )


def tucker_peers(x: Array, tol: float | None = 0.012, ranks: Sequence[int] = (30,) * 3) -> Iterator[Peer]:
    """pyttb takes the tolerance if there is one. pyTensorlab is told the ranks."""
    import pytensorlab
    import pyttb

    # pyttb works on the Gram matrix of every mode, which a very long mode does not allow.
    if np.isrealobj(x) and max(x.shape) <= 2000:
        dense = pyttb.tensor(np.asfortranarray(x))
        yield (
            "pyttb",
            lambda: pyttb.hosvd(dense, tol or 0, verbosity=0, ranks=None if tol else list(ranks)),
            lambda tucker: relative_error(x, tucker.full().data),
        )
    yield (
        "pytensorlab",
        lambda: pytensorlab.mlsvd(x, tuple(ranks))[0],
        lambda tucker: relative_error(x, np.asarray(tucker)),
    )


def solve_peers(system: tuple[Cores, Cores]) -> Iterator[Peer]:
    import torch
    import torchtt

    a, b = (torchtt.TT([torch.from_numpy(c.copy()) for c in cores]) for cores in system)
    for preconditioner in (None, "c"):
        yield (
            f"torchtt/{preconditioner}",
            partial(torchtt.solvers.amen_solve, a, b, eps=1e-8, preconditioner=preconditioner),
            lambda x: float((a @ x - b).norm() / b.norm()),
        )


def ground_state_peers(cores: Cores) -> Iterator[Peer]:
    import quimb.tensor as qtn

    def quimb() -> float:
        dmrg = qtn.DMRG2(qtn.MPO_ham_heis(len(cores)), bond_dims=[8, 16, 32, 64], cutoffs=1e-12)
        dmrg.solve(tol=1e-6, max_sweeps=20)
        return dmrg.energy

    yield "quimb", quimb, float
    from tenpy.algorithms import dmrg
    from tenpy.models.spins import SpinChain
    from tenpy.networks.mps import MPS

    def tenpy() -> float:
        chain = SpinChain({"L": len(cores), "S": 0.5, "conserve": None, "bc_MPS": "finite"})
        state = MPS.from_lat_product_state(chain.lat, [["up"], ["down"]])
        options = {"trunc_params": {"chi_max": 64, "svd_min": 1e-10}, "max_E_err": 1e-8}
        return dmrg.run(state, chain, options)["E"]

    yield "tenpy", tenpy, float


# name: (input, peers)
WORKLOADS: dict[str, tuple[Callable[[], Any], Callable[[Any], Iterator[Peer]]]] = {
    "tt-svd-rank": (random_bits, lambda x: tt_svd_peers(x, 10, 1e-14)),
    "tt-svd-tol": (hilbert, lambda x: tt_svd_peers(x, None, 1e-10)),
    "round": (doubled_train, round_peers),
    "cp3": (lambda: cp_tensor((300,) * 3), cp_peers),
    "cp4": (lambda: cp_tensor((70,) * 4), cp_peers),
    "tucker": (tucker_tensor, tucker_peers),
    "solve": (convection_diffusion, solve_peers),
    "ground-state": (heisenberg, ground_state_peers),
}


def best_time(call: Callable[[], Any], patience: float = 5) -> tuple[float, Any]:
    """The best of three runs on one thread and on two. `patience` seconds end the repeats."""
    best = np.inf
    for threads in (1, 2):
        if "torch" in sys.modules:
            sys.modules["torch"].set_num_threads(threads)
        with threadpool_limits(threads):
            begun = time.perf_counter()
            for _ in range(3):
                start = time.perf_counter()
                result = call()
                best = min(best, time.perf_counter() - start)
                if time.perf_counter() - begun > patience:
                    break
    return best, result


def installed(peers: Iterator[Peer]) -> Iterator[Peer]:
    """The peers up to the first that is not installed."""
    try:
        yield from peers
    except ModuleNotFoundError as missing:
        print(f"{missing.name} is not installed", file=sys.stderr)


def time_peers(name: str) -> Iterator[tuple[str, float, float]]:
    """Yields (peer, seconds, accuracy)."""
    build, peers = WORKLOADS[name]
    for peer, call, accuracy in installed(peers(build())):
        seconds, result = best_time(call)
        yield peer, seconds, accuracy(result)


def save(data: Array | Cores, folder: Path, name: str) -> Path:
    if isinstance(data, list):
        save_network(folder / f"{name}.npz", "tt" if data[0].ndim == 3 else "tt_matrix", data)
        return folder / f"{name}.npz"
    np.save(folder / f"{name}.npy", data)
    return folder / f"{name}.npy"


def write(name: str, folder: Path) -> None:
    data = WORKLOADS[name][0]()
    if name == "solve":
        save(data[0], folder, "solve-a")
        save(data[1], folder, "solve-b")
    else:
        save(data, folder, name)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["time", *names]:
            for workload in names or WORKLOADS:
                for row in time_peers(workload):
                    print(f"{workload:13} {row[0]:13} {row[1]:8.3f} s  {row[2]:.10g}", flush=True)
        case ["write", workload, target]:
            write(workload, Path(target))
        case _:
            sys.exit(__doc__)
