import numpy as np
import pytest
import scipy.linalg
import scipy.signal
import scipy.sparse

import tenrail
from tenrail import TT, TTMatrix

SMOOTH = 1 / (2 + np.indices((6, 7, 8)).sum(0))


@pytest.mark.parametrize("format", ["tt", "qtt", "cp", "tucker", "ht", "ring", "auto"])
def test_the_reported_error_is_the_true_one(format, dtype):
    x = (SMOOTH * (1 + 1j * np.arange(8)) if dtype.kind == "c" else SMOOTH).astype(dtype)
    for array in [x, np.asfortranarray(x), x[::-1, :, ::2]]:
        network = tenrail.compress(array, format, tol=0.02)
        error = np.linalg.norm(network.to_numpy() - array) / np.linalg.norm(array)
        assert network.dtype == dtype and error <= 0.0201
        assert network.report.error_is_bound or network.report.error == pytest.approx(error, abs=1e-3)


def test_options_reach_the_library(normal, close):
    assert tenrail.compress(SMOOTH, "tucker", rank=np.array([1, 2, 3])).ranks == (1, 2, 2)
    assert tenrail.compress(SMOOTH, shape=(42, 8)).modes == (42, 8)
    assert tenrail.compress(SMOOTH, "ht", tree="(0,(1,2))").tree == "(0,(1,2))"
    assert all(f.min() >= 0 for f in tenrail.compress(SMOOTH, "cp", rank=1, nonneg=True).factors)
    start = tenrail.compress(SMOOTH, "cp", rank=2, tol=0, max_iters=3)
    assert len(start.report.history) == 3
    assert (
        tenrail.compress(SMOOTH, "cp", rank=2, tol=0, max_iters=3, start=start).report.error
        < start.report.error
    )
    sparse = scipy.sparse.random_array((8, 6), density=0.3, rng=0)
    close(tenrail.compress(sparse, "tt-matrix", shape=[(2, 2), (4, 3)], tol=1e-10), sparse.toarray(), 1e-8)
    close(tenrail.compress([[1, 2], [3, 4]], tol=1e-12), [[1, 2], [3, 4]])


def test_structured_decompositions(normal, close):
    a, b, c = normal(6, 2), normal(5, 2), normal(4, 2)
    symmetric = np.einsum("ir,jr,kr->ijk", a, a, a)
    close(tenrail.symmetric_cp(symmetric, 2, tol=1e-8), symmetric, 1e-7)
    cube, side = np.einsum("ir,jr,kr->ijk", a, b, c), a @ normal(3, 2).T
    for found, exact in zip(
        tenrail.coupled_cp([cube, side], [[0, 1, 2], [0, 3]], 2, tol=1e-8), [cube, side], strict=True
    ):
        close(found, exact, 1e-6)
    blocks = sum(np.einsum("ij,k->ijk", normal(6, 2) @ normal(2, 5), normal(4)) for _ in range(2))
    close(sum(tenrail.block_terms(blocks, [(2, 2, 1)] * 2, tol=1e-8)), blocks, 1e-6)


def test_completion_takes_nan_masks_and_sparse_arrays(normal, close):
    full = np.einsum("i,j,k->ijk", *(2 + normal(n) / 3 for n in (8, 9, 7)))
    hidden = normal(8, 9, 7) > 0.3
    known = tenrail.Sparse(np.argwhere(~hidden), full[~hidden], full.shape)
    for x, format in [
        (np.where(hidden, np.nan, full), "cp"),
        (np.ma.array(full * ~hidden, mask=hidden), "tt"),
        (known, "tucker"),
    ]:
        close(tenrail.complete(x, format, rank=1), full, 1e-2)


def test_cross_calls_a_python_function(close):
    close(tenrail.cross(lambda i: 1 / (2 + i.sum(axis=1)), SMOOTH.shape), SMOOTH, 1e-6)
    wave = tenrail.cross(lambda i: np.exp(1j * (i[0] - i[1])), (5, 6), vectorized=False, dtype=complex)
    close(wave, np.exp(1j * np.subtract.outer(range(5), range(6))))
    with pytest.raises(ZeroDivisionError):
        tenrail.cross(lambda i: 1 // 0, (5, 6))
    with pytest.raises(ValueError, match="vectorized=False"):
        tenrail.cross(lambda i: 1.0, (5, 6))
    with pytest.raises(TypeError, match="dtype=complex"):
        tenrail.cross(lambda i: 1j * i[:, 0], (5, 6))


@pytest.mark.parametrize("method", ["amen", "mals", "cg", "gmres", "riemann"])
def test_poisson_has_its_closed_form(method, close):
    x = tenrail.solve(TTMatrix.laplace(16, quantized=True), TT.ones(16, quantized=True), method=method)
    i = np.arange(16)
    close(x.to_numpy().ravel(), (i + 1) * (16 - i) / 2, 1e-6)


def test_dense_operands_give_dense_answers(normal, close):
    a, b = normal(12, 12, dtype=complex) + 8 * np.eye(12), normal(12, 3)
    close(tenrail.solve(a, b), np.linalg.solve(a, b), 1e-6)
    close(tenrail.solve(a, b[:, 0]), np.linalg.solve(a, b[:, 0]), 1e-6)
    close(tenrail.solve(a, tenrail.compress(b[:, 0], "qtt", tol=1e-13)), np.linalg.solve(a, b[:, 0]), 1e-6)
    close(tenrail.solve(scipy.sparse.csr_array(a), b[:, 0]), np.linalg.solve(a, b[:, 0]), 1e-6)
    tall = normal(12, 6)
    close(
        tenrail.solve(tall, b, ridge=0.5), np.linalg.solve(tall.T @ tall + 0.5 * np.eye(6), tall.T @ b), 1e-6
    )
    close(
        tenrail.solve(np.eye(12), b[:, 0], lasso=1, tol=1e-6),
        np.sign(b[:, 0]) * np.maximum(abs(b[:, 0]) - 0.5, 0),
        1e-4,
    )
    close(tenrail.pinv(tall), np.linalg.pinv(tall), 1e-6)
    hermitian = (a + a.conj().T) / 20
    close(tenrail.evolve(hermitian, b[:, 0], 1.0, 20, tol=1e-3), scipy.linalg.expm(hermitian) @ b[:, 0], 1e-3)


def test_values_have_bounds_and_a_penalty_that_hides_them_is_a_miss():
    a = 2 * np.eye(64) - np.eye(64, k=1) - np.eye(64, k=-1)
    exact = np.linalg.eigvalsh(a)
    for found, expected in [(tenrail.eig(a, 2), exact[:2]), (tenrail.svd(a, 2), exact[:-3:-1])]:
        assert np.all(abs(found.values - expected) <= found.error_bounds) and found.error_bounds.max() < 1e-7
    for penalty in (1e13, 1e16, 1e30):
        a[0, 0] = a[-1, -1] = penalty
        with pytest.warns(UserWarning):
            pairs, triplets = tenrail.eig(a), tenrail.svd(a, smallest=True)
        assert not pairs.report.converged and not triplets.report.converged
        assert "smaller penalty" in pairs.report.notes[-1]
    assert tenrail.eig(np.diag([0.0, 3, 0, 0, 1, 2, 0, 5])).report.converged


def test_spectra_match_scipy(normal, close):
    a, root = normal(12, 12, dtype=complex), normal(12, 12)
    hermitian, metric = a + a.conj().T, root @ root.T + 12 * np.eye(12)
    values, vectors, *_ = tenrail.eig(hermitian, 3, metric=metric)
    close(values, scipy.linalg.eigh(hermitian, metric)[0][:3], 1e-7)
    close(hermitian @ vectors.to_numpy(), metric @ vectors.to_numpy() * values, 1e-6)
    close(vectors.vector(1), vectors.to_numpy()[:, 1])
    chain = TTMatrix.spin_chain(6)
    close(tenrail.eig(chain, largest=True, method="lobpcg").values, [5 / 4], 1e-7)
    left, values, right, *_ = tenrail.svd(a[:, :8], 2)
    close(values, np.linalg.svd(a[:, :8])[1][:2], 1e-7)
    close(a[:, :8] @ right.to_numpy(), left.to_numpy() * values, 1e-6)
    x, y = normal(40, 4), normal(40, 6)
    close(
        tenrail.cca(x, y, 2).values,
        np.cos(scipy.linalg.subspace_angles(x - x.mean(0), y - y.mean(0)))[::-1][:2],
        1e-6,
    )


def test_tensorization_and_convolution(normal, close):
    signal, mixtures = normal(10), normal(2, 500)
    close(tenrail.tensorize(signal, "hankel", shape=(4, 7)), scipy.linalg.hankel(signal[:4], signal[3:]))
    close(tenrail.tensorize_tt(signal, "hankel", order=3), signal[np.indices((4, 4, 4)).sum(0)])
    close(tenrail.tensorize(mixtures, "cumulant", order=2), np.cov(mixtures, bias=True), 1e-2)
    loewner = np.subtract.outer(signal[:5], signal[5:]) / np.subtract.outer(range(5), range(5, 10))
    close(tenrail.tensorize(signal, "loewner", shape=(5, 5)), loewner)
    x, y = normal(5, 6), normal(3, 2, dtype=complex)
    close(tenrail.convolve(x, y), scipy.signal.convolve2d(x, y))
    quantized = tenrail.compress(signal, "qtt", tol=1e-13)
    close(tenrail.convolve(quantized, quantized), np.convolve(signal, signal))


def test_signals_in_either_order_give_the_same(dtype, normal, close):
    rows = (normal(3, 2) @ np.sign(normal(2, 400))).astype(dtype)
    for kind in ["fold", "hankel", "toeplitz", "loewner", "cumulant"]:
        close(*(tenrail.tensorize(x, kind, order=2) for x in (np.asfortranarray(rows), rows)), 1e-5)
    close(*(tenrail.separate(x, 2).mixing for x in (np.asfortranarray(rows), rows)), 1e-2)


def test_separation_and_denoising(normal, close):
    t = np.arange(120)
    waves = np.stack([2 * np.cos(2 * np.pi * 0.05 * t), np.exp(-0.01 * t) * np.cos(2 * np.pi * 0.2 * t)])
    found = tenrail.separate(waves.sum(0), 2)
    close(sorted((h.frequency, h.damping) for h in found.harmonics), [(0.05, 0), (0.2, 0.01)], 1e-6)
    sources = np.sign(normal(2, 2000))
    found = tenrail.separate(normal(3, 2) @ sources, 2)
    assert np.all(abs(np.corrcoef(found.sources, sources)[:2, 2:]).max(axis=1) > 0.99)
    clean = 100.0 * (np.indices((24, 24)).sum(0) > 20)
    image, sigma, _ = tenrail.denoise(clean + 10 * normal(24, 24), method="dct")
    assert 7 < sigma < 14 and np.std(image - clean) < 8
