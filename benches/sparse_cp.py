"""Sparse CP at rank 16 on 10^7 nonzeros of a 10^5 x 10^5 x 10^5 tensor, beside pyttb's."""

import time

import numpy as np

import networks
from command import Tenrail, verdict
from workloads import Array

SIZE, RANK, SIDE, SWEEPS = 10**5, 16, 68, 10
NONZEROS = 10**7
MOST_BYTES = 2 * 2**30


def tensor() -> tuple[Array, Array]:
    """Sixteen blocks of rank one hold half the nonzeros, and the rest is scattered noise."""
    rng = np.random.default_rng(0)
    keys, values = [np.array([SIZE**3 - 1])], [np.ones(1)]
    for _ in range(RANK):
        i, j, k = np.ix_(*(rng.choice(SIZE, SIDE, replace=False) for _ in range(3)))
        keys.append(((i * SIZE + j) * SIZE + k).ravel())
        values.append(np.einsum("i,j,k->ijk", *rng.uniform(0.5, 1.5, (3, SIDE))).ravel())
    keys.append(rng.integers(SIZE**3, size=NONZEROS - sum(map(len, keys))))
    values.append(0.1 * rng.normal(size=len(keys[-1])))
    unique, first = np.unique(np.concatenate(keys), return_index=True)
    return np.stack(np.unravel_index(unique, [SIZE] * 3), axis=1), np.round(np.concatenate(values)[first], 5)


def error(indices: Array, values: Array, weights: Array, factors: list[Array]) -> float:
    shared = 0.0
    for part in np.array_split(np.arange(len(values)), 100):
        rows = np.prod([factor[indices[part, mode]] for mode, factor in enumerate(factors)], axis=0)
        shared += values[part] @ rows @ weights
    square = weights @ np.prod([factor.T @ factor for factor in factors], axis=0) @ weights
    return float(np.sqrt(1 + (square - 2 * shared) / (values @ values)))


def measure(name: str, tenrail: Tenrail, peers: bool) -> bool:
    """Prints the time of ten sweeps, and returns whether the error is the reported one, within 2 GiB."""
    indices, values = tensor()
    with (tenrail.folder / "x.tns").open("w") as file:
        for part in np.array_split(np.arange(len(values)), 100):
            columns = zip(*(indices[part] + 1).T.tolist(), values[part].tolist(), strict=True)
            file.writelines(f"{i} {j} {k} {value}\n" for i, j, k, value in columns)
    met = True
    for label, flags in [(f"{SWEEPS} sweeps", f"--tol 0 --max-iters {SWEEPS}"), ("default", "")]:
        run = tenrail(f"compress x.tns --format cp --rank {RANK} {flags} -o result.npz")
        arrays = np.load(tenrail.folder / "result.npz")
        ours = error(indices, values, arrays["weights"], networks.numbered(arrays, "factor"))
        good = run.peak_bytes <= MOST_BYTES and abs(ours - run.report["error"]) < 1e-6
        print(
            f"  {'tenrail, ' + label:20} {run.report['seconds']:8.2f} s  error {ours:.5f},"
            f" peak memory {run.peak_bytes / 2**20:.0f} MiB (at most 2048): {verdict(good)}",
            flush=True,
        )
        met &= good
    if peers:
        import pyttb

        x = pyttb.sptensor(indices, values[:, None], (SIZE,) * 3)
        np.random.seed(0)  # noqa: NPY002 - pyttb draws its start from the global generator.
        begun = time.perf_counter()
        cp = pyttb.cp_als(x, RANK, stoptol=0, maxiters=SWEEPS, printitn=0)[0]
        seconds, theirs = time.perf_counter() - begun, error(indices, values, cp.weights, cp.factor_matrices)
        print(f"  {f'pyttb, {SWEEPS} sweeps':20} {seconds:8.2f} s  error {theirs:.5f}")
    return met
