"""What TensorLy, pyttb and scikit-learn reach on small arrays, for the tests of tenrail-decomp."""

import json
from pathlib import Path

import numpy as np
import pyttb
import tensorly
from sklearn.decomposition import NMF
from tensorly import decomposition
from tensorly.metrics import congruence_coefficient

TARGET = Path(__file__).parents[2] / "crates" / "tenrail-decomp" / "tests" / "data" / "dense.json"
SHAPE, RANK = (7, 6, 8), 3


def error(exact: np.ndarray, approximate: np.ndarray) -> float:
    return float(np.linalg.norm(exact - approximate) / np.linalg.norm(exact))


def errors(x: np.ndarray) -> dict[str, float]:
    """The relative error of each method, run until it no longer improves."""
    long = {"n_iter_max": 5000, "tol": 1e-14, "random_state": 0}
    matrix = x.reshape(SHAPE[0], -1)
    nmf = NMF(RANK, init="nndsvda", max_iter=20_000, tol=1e-12)
    sequential = pyttb.hosvd(pyttb.tensor(np.asfortranarray(x)), 0, 0, [2, 0, 1], ranks=[RANK - 1] * 3)
    assert sequential.core.shape == (RANK - 1,) * 3
    models = {
        "tt": tensorly.tt_to_tensor(decomposition.tensor_train(x, [1, 2, 3, 1])),
        "hosvd": sequential.full().data,
        "hooi": tensorly.tucker_to_tensor(decomposition.tucker(x, [2, 3, 2], **long)),
        "cp": tensorly.cp_to_tensor(decomposition.parafac(x, RANK, **long)),
        "rank_one": tensorly.cp_to_tensor(decomposition.parafac(x, 1, **long)),
        "nonnegative_cp": tensorly.cp_to_tensor(decomposition.non_negative_parafac_hals(x, RANK, **long)),
        "nonnegative_tucker": tensorly.tucker_to_tensor(
            decomposition.non_negative_tucker(x, [2, 3, 2], **long)
        ),
        "nmf": nmf.inverse_transform(nmf.fit_transform(matrix)).reshape(SHAPE),
    }
    return {name: error(x, model) for name, model in models.items()}


def sparse_nmf_objective(matrix: np.ndarray, left: float, right: float) -> float:
    """scikit-learn halves the squared error, and multiplies each penalty by the length of the other side."""
    rows, cols = matrix.shape
    weights = {"alpha_W": left / (2 * cols), "alpha_H": right / (2 * rows), "l1_ratio": 1}
    nmf = NMF(RANK, init="nndsvda", max_iter=100_000, tol=1e-13, **weights)
    a, b = nmf.fit_transform(matrix), nmf.components_
    return float(np.sum((matrix - a @ b) ** 2) + left * a.sum() + right * b.sum())


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    factors = [np.maximum(rng.random((size, RANK)) - 0.25, 0).round(3) for size in SHAPE]
    array = np.abs(np.einsum("ir,jr,kr->ijk", *factors) + 0.01 * rng.normal(size=SHAPE)).round(4)
    moved = [(factor[:, ::-1] + 0.2 * rng.normal(size=factor.shape)).round(3) for factor in factors]
    numbers = errors(array) | {
        "sparse_nmf": sparse_nmf_objective(array.reshape(SHAPE[0], -1), 0.02, 0.05),
        "factor_match": float(congruence_coefficient(factors, moved)[0]),
    }
    arrays = {"x": array, "factors": np.vstack(factors), "moved": np.vstack(moved)}
    record = {name: round(value, 11) for name, value in numbers.items()}
    TARGET.parent.mkdir(exist_ok=True)
    TARGET.write_text(json.dumps(record | {name: a.ravel().tolist() for name, a in arrays.items()}) + "\n")
