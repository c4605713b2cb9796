"""MERA, PEPS and shrinking, against NumPy."""

import functools
import pickle

import numpy as np
import pytest

import tenrail
from tenrail import MERA, PEPS

X, Z = np.array([[0, 1], [1, 0]]), np.diag([1, -1])


def on_sites(operator, first, sites):
    rest = 2**sites // 2**first // len(operator)
    return functools.reduce(np.kron, [np.eye(2**first), operator, np.eye(rest)])


def copies(x, folder):
    tenrail.save(folder / "x.tnr", x)
    return [pickle.loads(pickle.dumps(x)), tenrail.load(folder / "x.tnr")]


@pytest.mark.parametrize("layers", [{}, {"block": 3, "periodic": True}])
def test_a_mera_is_its_state(layers, normal, close, tmp_path):
    mera = MERA.random(9, 2, 3, seed=1, **layers)
    state, features = mera.to_numpy(), normal(3, 9, 2)
    assert state.shape == mera.shape == (2,) * 9 and np.linalg.norm(state) == pytest.approx(1)
    rows = np.moveaxis(state, [4, 1], [0, 1]).reshape(4, -1)
    close(mera.reduced_density([4, 1]), rows @ rows.T)
    close(mera.energy([(3, X)]), state.ravel() @ on_sites(X, 3, 9) @ state.ravel())
    close(mera.scores(features), [functools.reduce(np.kron, each) @ state.ravel() for each in features])
    for back in [*copies(mera, tmp_path), MERA(mera.cores, 9, 2, 3, **layers)]:
        assert type(back) is MERA and np.array_equal(back.to_numpy(), state)


def test_a_mera_finds_a_ground_state_and_approximates_it(close):
    terms = [((k, k + 1), -np.kron(X, X)) for k in range(5)] + [((k,), -Z) for k in range(6)]
    energies, states = np.linalg.eigh(sum(on_sites(operator, sites[0], 6) for sites, operator in terms))
    with pytest.warns(tenrail.ConvergenceWarning):
        start = MERA.ground_state(terms, 6, 2, 4, max_iters=3)
    assert start.report.iterations == 3
    ground = MERA.ground_state(terms, 6, 2, 4, start=start)
    close(ground.energy(terms), energies[0], 1e-3)
    state = states[:, 0].reshape((2,) * 6)
    for target in [state, tenrail.compress(state, tol=1e-10)]:
        assert abs(np.vdot(MERA.approximate(target, 4).to_numpy(), state)) > 0.999


def test_a_peps_is_its_tensor(dtype, normal, close, tmp_path):
    shapes = [(2, 1, 1, 2, 3), (3, 1, 3, 2, 1), (2, 2, 1, 1, 2), (2, 2, 2, 1, 1)]
    cores, tol = [normal(*shape, dtype=dtype) for shape in shapes], 1e3 * np.finfo(dtype).eps
    peps, exact = PEPS(cores, 2), np.einsum("ixxab,jxbcx,kaxxd,lcdxx->ijkl", *cores)
    assert (peps.grid, peps.shape, peps.dtype) == ((2, 2), exact.shape, dtype)
    close(peps.to_numpy(), exact, tol)
    close(peps.entry([1, -1, 0, 1]).value, exact[1, 2, 0, 1], tol)
    close(peps.dot(peps, rank=16).value, np.vdot(exact, exact), tol)
    features = [normal(size, dtype=complex) for size in exact.shape]
    close(peps.score(features).value, np.einsum("ijkl,i,j,k,l", exact, *features), tol)
    applied = np.einsum("mi,nl,ijkl->mjkn", X, Z, exact)
    close(peps.expectation({0: X, 3: Z}).value, np.vdot(exact, applied) / np.vdot(exact, exact), tol)
    for back in copies(peps, tmp_path):
        assert back.dtype == dtype and np.array_equal(back.to_numpy(), peps.to_numpy())


def test_a_truncated_contraction_says_how_far_off_it_may_be():
    peps = PEPS.random(4, 4, 2, 2)
    value, report = peps.dot(peps, rank=3)
    assert 1e-6 < abs(value / np.linalg.norm(peps.to_numpy()) ** 2 - 1) < 3 * report.error


def test_shrunk_weights_restore_within_the_tolerance(normal, close, tmp_path):
    arrays = {
        "low": np.asfortranarray(normal(60, 3) @ normal(3, 50), np.float32),
        "smooth": (1 / (1 + np.indices((40, 40)).sum(0))).astype(np.float16),
        "bias": normal(60),
        "steps": np.array(7),
    }
    small = tenrail.shrink(tenrail.Weights(arrays, {"by": "a test"}), tol=0.01)
    assert (
        set(small.layers) == {"low", "smooth"} and small.nbytes < sum(a.nbytes for a in arrays.values()) / 3
    )
    layer = small.layers["low"]
    close(np.einsum(layer.einsum, *layer.factors).reshape(layer.shape), arrays["low"], 0.01)
    tenrail.save(tmp_path / "small.safetensors", small)
    for back in [tenrail.load_weights(tmp_path / "small.safetensors"), pickle.loads(pickle.dumps(small))]:
        restored = back.expand()
        assert restored.metadata == {"by": "a test"} and set(restored) == set(arrays)
        for name, array in arrays.items():
            assert restored[name].dtype == array.dtype
            close(restored[name].astype(float), array.astype(float), 0.01)
    tenrail.save(tmp_path / "sized.safetensors", tenrail.shrink({"w": normal(64, 64)}, size=20_000))
    assert 10_000 < (tmp_path / "sized.safetensors").stat().st_size <= 20_000
    with pytest.raises(ValueError, match="safetensors"):
        tenrail.save(tmp_path / "small.npz", small)


def test_a_state_dict_keeps_bfloat16():
    torch = pytest.importorskip("torch")
    state = torch.nn.Linear(5, 3).bfloat16().state_dict()
    weights = tenrail.Weights(state)
    assert weights.nbytes == 2 * 18 and np.array_equal(weights["weight"], state["weight"].float())
