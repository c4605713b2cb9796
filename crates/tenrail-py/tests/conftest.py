import warnings

import numpy as np
import pytest

import tenrail


@pytest.fixture(autouse=True)
def convergence_is_required():
    warnings.simplefilter("error", tenrail.ConvergenceWarning)


@pytest.fixture(params=["float32", "float64", "complex64", "complex128"])
def dtype(request):
    return np.dtype(request.param)


@pytest.fixture
def normal():
    rng = np.random.default_rng(0)

    def draw(*shape, dtype=float):
        x = rng.standard_normal(shape)
        return (x + 1j * rng.standard_normal(shape) if np.dtype(dtype).kind == "c" else x).astype(dtype)

    return draw


@pytest.fixture
def close():
    def check(found, exact, tol=1e-10):
        found, exact = np.asarray(found), np.asarray(exact)
        assert found.shape == exact.shape
        assert np.linalg.norm((found - exact).ravel()) <= tol * np.linalg.norm(exact.ravel())

    return check
