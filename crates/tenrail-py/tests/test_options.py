"""Every option of every job changes the result, is refused, or gets a warning, however the job is called."""

import contextlib
import inspect
import pickle
import warnings

import numpy as np
import pytest

import tenrail
from tenrail import TT, TTMatrix

RNG = np.random.default_rng(0)
CUBE = 1 / (2 + np.indices((4, 5, 6)).sum(0)) + 0.02 * RNG.random((4, 5, 6))
HOLED = np.where(RNG.random(CUBE.shape) < 0.2, np.nan, CUBE)
V = RNG.standard_normal((4, 3))
SYMMETRIC = np.einsum("ir,jr,kr->ijk", V, V, V)
X, Y = RNG.standard_normal((2, 40, 8))
A, B = X.T @ X / 40 + np.eye(8), RNG.standard_normal(8)
LAPLACE, START = TTMatrix.laplace(16, quantized=True), TT.random([2] * 4, 2)
SIGNAL = np.cos(0.3 * np.arange(48)) + np.cos(1.1 * np.arange(48)) + 0.05 * RNG.standard_normal(48)
MIXTURES = RNG.standard_normal((2, 2)) @ RNG.laplace(size=(2, 200))
IMAGE = 100.0 * (np.indices((20, 20)).sum(0) > 18) + 10 * RNG.standard_normal((20, 20))
GRAPH = np.eye(40, k=1) + np.eye(40, k=-1)

# A value for each option that no call below has. A job's own come before the shared ones.
SHARED = {"tol": 0.6, "rank": 1, "max_iters": 0, "method": "mals", "ridge": 5.0, "k": 2, "largest": True}
# A method that draws nothing gives the same result for every seed, and `vectorized` changes only the calls.
EXEMPT = {"seed", "vectorized"}

# Each job's calls, as arguments and options, and the values of its own options.
JOBS = {
    "compress": (
        [
            ((CUBE,), {"format": name, "tol": 0.01})
            for name in ["tt", "qtt", "tucker", "ht", "ring", "tt-tucker"]
        ]
        + [((CUBE,), {"format": "cp", "rank": 2}), ((CUBE,), {"format": "tt", "method": "als", "rank": 2})],
        {"shape": (20, 6), "nonneg": True, "tree": "((0,2),1)", "start": TT.random(CUBE.shape, 2)},
    ),
    "complete": (
        [((HOLED,), {"rank": 2, "method": name, "max_iters": 5}) for name in ["als", "iht", "riemann"]],
        {"format": "tucker", "smoothness": 3.0, "held_out": 0.3, "start": TT.random(CUBE.shape, 2)},
    ),
    "cross": (
        [((lambda i: np.sqrt(1.0 + (i**2).sum(1)), [6] * 4), {})],
        {"dtype": np.float32, "hints": [[5, 0, 5, 1]]},
    ),
    "symmetric_cp": ([((SYMMETRIC, 2), {})], {"conjugated": [5]}),
    "coupled_cp": ([(([CUBE, CUBE[:, 0]], [[0, 1, 2], [0, 2]], 2), {})], {}),
    "block_terms": ([((CUBE, [[2, 2, 1]] * 2), {})], {}),
    "sparse_nmf": ([((CUBE[0], 2), {})], {"l1": (0.1, 0.1)}),
    "sparse_pca": (
        [((X, 2), {})],
        {"nonzeros": (None, 2), "max_l1": (None, 1.2), "smoothness": (None, 1.0)},
    ),
    "tensorize": (
        [((SIGNAL, kind), {"order": 3}) for kind in ["fold", "hankel", "loewner", "cumulant"]],
        {"shape": (4, 12), "points": np.arange(48.0) ** 2, "conjugated": 9},
    ),
    "tensorize_tt": ([((SIGNAL, "hankel"), {"order": 3})], {"shape": (4, 45)}),
    "convolve": ([((SIGNAL, SIGNAL), {})], {}),
    "separate": (
        [((SIGNAL, 2), {}), ((MIXTURES, 2), {})],
        {"shape": (4, 12), "order": 3, "moduli": [1.0], "method": "hankel"},
    ),
    "denoise": (
        [((IMAGE,), {"method": name}) for name in ["matched", "tt", "dct"]],
        {"sigma": 30.0, "step": 7, "prefilter": False},
    ),
    "solve": (
        [((LAPLACE, START), {"method": name}) for name in ["amen", "cg", "riemann"]]
        + [((LAPLACE, START), {"lasso": 0.01}), ((X[:16], SIGNAL[:16]), {})],
        {"lasso": 0.01, "start": TT.random([2] * 4, 3)},
    ),
    "sparse_solve": (
        [((A, B), {"penalty": name, "weight": 0.1}) for name in ["entries", "slices", "schatten"]],
        {
            "max_penalty": 0.1,
            "max_misfit": 0.1,
            "power": 0.5,
            "groups": np.kron(np.eye(4), np.ones(2)),
            "transform": 3 * np.eye(8),
            "start": B,
        },
    ),
    "pinv": ([((LAPLACE,), {}), ((X,), {})], {}),
    "evolve": ([((LAPLACE, START, -1.0, 3), {})], {"method": "lie"}),
    "eig": (
        [((A,), {"method": name}) for name in ["amen", "lobpcg", "riemann"]],
        {"metric": np.diag(np.arange(1.0, 9)), "start": B},
    ),
    "svd": (
        [((A,), {}), ((X,), {"sparsity": (0.05, 0.05)})],
        {"smallest": True, "sparsity": (0.5, 0.5), "start": B},
    ),
    "subspaces": ([((LAPLACE, [2, 1, 1, 1]), {})], {}),
    "cca": ([((X, Y), {}), ((X, Y), {"sparsity": (0.2, 0.2)})], {"kind": "pls", "sparsity": (0.5, 0.5)}),
    "tensor_cca": ([(([X, Y, X * Y],), {})], {}),
    "pls": ([((X, Y), {})], {}),
    "embed": (
        [((X, "lpp"), {"graph": GRAPH}), ((X, "lda"), {"y": np.arange(40) % 3}), ((X, "pca"), {})],
        {"graph": GRAPH, "y": np.arange(40) % 3},
    ),
    "trace_ratio": ([((A, np.diag(np.arange(1.0, 9))), {})], {}),
    "shrink": ([(({"w": CUBE.reshape(20, 6) @ Y[:6] @ X.T},), {})], {"size": 900, "tol": 1e-9}),
}


def options_of(function):
    parameters = inspect.signature(function).parameters.values()
    return [each.name for each in parameters if each.default is not each.empty and each.name not in EXEMPT]


def outcome(function, arguments, options):
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        return pickle.dumps(function(*arguments, **options)), [str(each.message) for each in warned]


def test_every_job_is_listed():
    functions = {name for name in tenrail.__all__ if inspect.isfunction(getattr(tenrail, name))}
    with_options = {name for name in functions if options_of(getattr(tenrail, name))}
    assert with_options - {"load", "load_labels", "set_threads"} == set(JOBS)


@pytest.mark.parametrize("name", JOBS)
def test_no_option_is_ignored(name):
    function, (calls, own), ignored = getattr(tenrail, name), JOBS[name], []
    for arguments, given in calls:
        plain = outcome(function, arguments, given)
        assert outcome(function, arguments, given) == plain
        for option in options_of(function):
            value = None if option in given else (SHARED | own)[option]
            # A small problem is solved exactly, and only a tolerance out of reach shows in its verdict.
            values = [value, 1e-30] if option == "tol" else [value]
            changes = (outcome(function, arguments, given | {option: value}) != plain for value in values)
            with contextlib.suppress(ValueError, TypeError):
                if value is not None and not any(changes):
                    ignored.append((list(given), given.get("method", given.get("format")), option))
    assert not ignored
