"""The peers' results on small arrays, for the tests of rings, sparse data, completion, cross and tied CP."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pyttb
import teneva
import tensorly
from tensorly.decomposition import parafac, symmetric_parafac_power_iteration, tensor_ring_als, tucker
from tensorly.decomposition._cmtf_als import coupled_matrix_tensor_3d_factorization

FILE = Path(__file__).parents[2] / "crates" / "tenrail-decomp" / "tests" / "networks" / "peers.json"
SHAPE = (8, 7, 9)


def error(x: np.ndarray, model: np.ndarray) -> float:
    return float(np.linalg.norm(x - model) / np.linalg.norm(x))


def noisy(x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return np.round(x / x.std() + 0.05 * rng.normal(size=x.shape), 4)


def ring(rng: np.random.Generator) -> dict[str, Any]:
    x = noisy(tensorly.tr_to_tensor([rng.normal(size=(2, n, 2)) for n in SHAPE]), rng)
    fits = (tensor_ring_als(x, [2] * 4, n_iter_max=2000, tol=1e-14, random_state=s) for s in range(4))
    return {"x": x.ravel().tolist(), "tensorly": min(error(x, tensorly.tr_to_tensor(fit)) for fit in fits)}


def sparse(rng: np.random.Generator) -> dict[str, Any]:
    factors = [rng.normal(size=(n, 2)) * (rng.random((n, 2)) < 0.7) for n in SHAPE]
    clean = tensorly.cp_to_tensor((None, factors))
    x = noisy(clean, rng) * (clean != 0)
    listed = pyttb.tensor(np.asfortranarray(x)).to_sptensor()
    np.random.seed(0)  # noqa: NPY002 - pyttb draws its starts from the global generator.
    cp = pyttb.cp_als(listed, 2, stoptol=1e-14, maxiters=2000, printitn=0)[0]
    hooi = pyttb.tucker_als(listed, [2, 2, 2], stoptol=1e-14, maxiters=200, printitn=0)[0]
    return {"x": x.ravel().tolist(), "cp": error(x, cp.full().data), "tucker": error(x, hooi.full().data)}


def completion(rng: np.random.Generator) -> dict[str, Any]:
    x = noisy(tensorly.cp_to_tensor((None, [rng.normal(size=(n, 2)) for n in SHAPE])), rng)
    seen = rng.random(SHAPE) < 0.6
    cp = parafac(x * seen, 2, mask=seen, n_iter_max=5000, tol=0)
    hooi = tucker(x * seen, [2, 2, 2], mask=seen, n_iter_max=2000, tol=0)
    start = teneva.truncate(teneva.svd(tensorly.cp_to_tensor(cp)), r=2)
    train = teneva.als(np.argwhere(seen), x[seen], start, nswp=500, e=0, lamb=1e-14)
    filled = {
        "cp": tensorly.cp_to_tensor(cp),
        "tucker": tensorly.tucker_to_tensor(hooi),
        "tt": teneva.full(train),
    }
    hidden = {name: np.round(array[~seen], 8).tolist() for name, array in filled.items()}
    return {"x": [v if s else None for v, s in zip(x.ravel().tolist(), seen.ravel(), strict=True)], **hidden}


def symmetric(rng: np.random.Generator) -> dict[str, Any]:
    """Orthogonal terms, on which the power method is exact."""
    vectors = np.linalg.qr(rng.normal(size=(6, 3)))[0]
    x = tensorly.cp_to_tensor((rng.uniform(1, 4, size=3), [vectors] * 3))
    np.random.seed(0)  # noqa: NPY002 - TensorLy draws these starts from the global generator.
    weights = symmetric_parafac_power_iteration(x, 3, n_iteration=100)[0]
    return {"x": x.ravel().tolist(), "weights": sorted(np.abs(weights).tolist(), reverse=True)}


def coupled(rng: np.random.Generator) -> dict[str, Any]:
    factors = [rng.normal(size=(n, 2)) for n in SHAPE]
    x = noisy(tensorly.cp_to_tensor((None, factors)), rng)
    side = noisy(factors[0] @ rng.normal(size=(2, 5)), rng)
    fits = coupled_matrix_tensor_3d_factorization(x, side, 2, n_iter_max=2000, tol=1e-15)[:2]
    misfits = [np.linalg.norm(a - tensorly.cp_to_tensor(fit)) for a, fit in zip((x, side), fits, strict=True)]
    return {"x": x.ravel().tolist(), "side": side.ravel().tolist(), "misfits": [float(m) for m in misfits]}


def cross(rng: np.random.Generator) -> dict[str, Any]:
    shape, start = [8] * 10, teneva.rand([8] * 10, 2, seed=1)
    train = teneva.cross(lambda i: 1 / (1 + i.sum(axis=1)), start, nswp=8, dr_min=1, dr_max=2)
    indices = rng.integers(0, shape, size=(20, 10))
    return {"indices": indices.ravel().tolist(), "values": teneva.get_many(train, indices).tolist()}


if __name__ == "__main__":
    builders = (ring, sparse, completion, symmetric, coupled, cross)
    cases = {case.__name__: case(np.random.default_rng(1)) for case in builders}
    FILE.write_text(json.dumps({"shape": SHAPE, **cases}, separators=(",", ":")) + "\n")
