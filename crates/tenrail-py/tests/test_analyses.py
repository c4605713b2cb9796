"""Penalized and structured problems, each against a closed form or a dense computation."""

import inspect

import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from tensorly.metrics import congruence_coefficient

import tenrail
from tenrail import CP, TT, TTMatrix, TTTucker


def test_tt_tucker(dtype, normal, close, tmp_path):
    cores = [normal(*shape, dtype=dtype) for shape in [(1, 2, 2), (2, 3, 2), (2, 2, 1)]]
    factors = [normal(*shape, dtype=dtype) for shape in [(5, 2), (6, 3), (7, 2)]]
    x, a = TTTucker(TT(cores), factors), np.einsum("apb,bqc,cra,ip,jq,kr->ijk", *cores, *factors)
    for given in [a, x + x - x, x.to_tt()]:
        found = tenrail.compress(given, "tt-tucker", tol=1e-4)
        assert type(found) is TTTucker and found.ranks == (2, 3, 2, 2, 2) and found.dtype == dtype
        close(found, a, 1e-4)
    close(x * 2j, a * 2j, 1e-5)
    close(x[1, :, 2], a[1, :, 2], 1e-5)
    for name in ["x.tnr", "x.npz"]:
        tenrail.save(tmp_path / name, x)
        back = tenrail.load(tmp_path / name)
        close(TTTucker(back.core, back.factors), a, 1e-5)


@pytest.mark.parametrize(("format", "method"), [("tt", "riemann"), ("tucker", "riemann"), ("tt", "iht")])
def test_completion_on_a_manifold_finds_the_hidden_entries(format, method, normal, close):
    full = np.einsum("ir,jr,kr->ijk", *(normal(n, 2) for n in (10, 9, 11)))
    holed = np.where(normal(*full.shape) > 0, np.nan, full)
    found = tenrail.complete(holed, format, method=method, rank=2, tol=1e-8)
    assert found.format == format
    close(found, full, 1e-6)
    again = tenrail.complete(holed, method=method, rank=2, tol=1e-7, start=found)
    assert again.format == format and again.report.iterations < found.report.iterations / 2


def test_sparse_nmf_meets_its_optimality_conditions(normal):
    x = np.maximum(normal(12, 2), 0) @ np.maximum(normal(2, 9), 0)
    a, b = tenrail.sparse_nmf(np.asfortranarray(x), 2, l1=(0.2, 0.4)).factors
    residual = a @ b.T - x
    for factor, gradient in [(a, 2 * residual @ b + 0.2), (b, 2 * residual.T @ a + 0.4)]:
        assert factor.min() == 0 and factor.max() > 0.5
        assert abs(gradient[factor > 0]).max() < 1e-2 and gradient.min() > -1e-2


def test_sparse_pca(normal, close):
    x = normal(30, 8, dtype=complex)
    close(abs(tenrail.sparse_pca(x, 2).weights), np.linalg.svd(x)[1][:2], 1e-6)
    x[:, [2, 5]] += 5 * normal(30, 1)
    found = tenrail.sparse_pca(x, 1, nonzeros=2)
    assert np.flatnonzero(found.factors[1]).tolist() == [2, 5]
    close(abs(found.weights[0]), np.linalg.norm(x[:, [2, 5]], 2), 1e-6)
    scores, loadings = tenrail.sparse_pca(x.real, 1, nonzeros=(7, None), max_l1=1.2).factors
    assert np.count_nonzero(scores) == 7 and abs(loadings).sum() == pytest.approx(1.2, 1e-5)


def test_cp_diagnostics(normal):
    factors = [normal(n, 3) for n in (5, 6, 7)]
    moved = [(factor + 0.2 * normal(*factor.shape))[:, [2, 0, 1]] for factor in factors]
    match = tenrail.factor_match(CP(factors), CP(moved))
    assert match.pairing == [1, 2, 0] and match.score == pytest.approx(
        congruence_coefficient(factors, moved)[0]
    )
    x = CP(factors).to_numpy()
    assert tenrail.core_consistency(x, CP(factors)) == pytest.approx(100)
    assert tenrail.core_consistency(x, CP(moved)) < 99


def test_tensor_cca(normal, close):
    x, y = normal(60, 3), normal(60, 4)
    angles = scipy.linalg.subspace_angles(x - x.mean(0), y - y.mean(0))
    close(tenrail.tensor_cca([x, np.asfortranarray(y)]).values, [np.cos(angles[-1])], 1e-7)
    shared = np.exp(normal(200, 1))
    views = [shared @ normal(1, n) + 0.1 * normal(200, n) for n in (2, 3, 4)]
    found = tenrail.tensor_cca(views)
    variates = [(view - view.mean(0)) @ w[:, 0] for view, w in zip(views, found.vectors, strict=True)]
    close(found.values[0], np.prod([z / z.std() for z in variates], axis=0).mean(), 1e-7)
    assert all(abs(np.corrcoef(z, shared[:, 0])[0, 1]) > 0.95 for z in variates)


def test_other_pairs_of_views(normal, close):
    x, y = normal(24, 4), normal(24, 6)
    x, y = x - x.mean(0), y - y.mean(0)
    exact = np.linalg.svd(x.T @ y)[1]
    close(tenrail.pls(x, y, 2).values, exact[:2], 1e-6)
    close(tenrail.cca(x, y, sparsity=(0, 0)).values, exact[:1], 1e-6)
    found = tenrail.cca(x, y, 2, kind="orthogonal", tol=1e-6)
    u, v = x @ found.left.to_numpy(), y @ found.right.to_numpy()
    close(found.left.to_numpy().T @ found.left.to_numpy(), np.eye(2), 1e-8)
    close(found.values.sum(), np.vdot(u, v) / np.linalg.norm(u) / np.linalg.norm(v), 1e-6)
    kernel = tenrail.cca(x @ x.T, y @ y.T, kind="kernel", ridge=1e-3, tol=1e-6)
    close(kernel.values, np.cos(scipy.linalg.subspace_angles(x, y))[-1:], 1e-3)


def test_embeddings(normal, close):
    x, labels = normal(12, 4), np.array(list("abc") * 4)
    x[labels == "a"] += 2
    graph = abs(normal(12, 12))
    graph += graph.T
    degree, centred = np.diag(graph.sum(0)), x - x.mean(0)
    scatter = np.linalg.eigvalsh(centred.T @ centred)[::-1]
    for found, exact in [
        (tenrail.embed(x, "pca", 2), scatter),
        (tenrail.embed(((x[:, None] - x) ** 2).sum(-1), "mds", 2), scatter),
        (tenrail.embed(graph, "normalized-cut", 2), scipy.linalg.eigh(degree - graph, degree)[0]),
        (
            tenrail.embed(x, "lpp", 2, graph=graph),
            scipy.linalg.eigh(x.T @ (degree - graph) @ x, x.T @ degree @ x)[0],
        ),
    ]:
        close(found.values, exact[:2], 1e-6)
    theirs = LinearDiscriminantAnalysis().fit(x, labels).scalings_[:, :1]
    assert scipy.linalg.subspace_angles(tenrail.embed(x, "lda", y=labels).vectors.to_numpy(), theirs) < 1e-5
    a, b = degree - graph + np.diag(np.arange(12)), degree
    ratio = tenrail.trace_ratio(a, b, 2).value
    assert abs(np.linalg.eigvalsh(a - ratio * b)[:2].sum()) < 1e-6


def test_subspaces_and_sparse_components(close):
    diagonal = TT([np.reshape(pair, (1, 2, 1)) for pair in [(1, 1e-3)] * 3 + [(1, 0.5)] * 2]).diag()
    core = tenrail.subspaces(diagonal, [1, 1, 1, 2, 2]).core.to_numpy()
    close(np.linalg.eigvalsh(core), [0.25, 0.5, 0.5, 1], 1e-7)
    found = tenrail.svd(np.outer([1, 0.01, 1], [1, 2, 3]), sparsity=(0.1, 0))
    close(abs(found.left.to_numpy()[:, 0]), np.array([1, 0, 1]) / np.sqrt(2), 1e-8)


def test_sparse_solutions(normal, close):
    b, one = np.array([3, -0.2, 0.1, -2, 0.3, 0.2]), np.eye(6)
    soft = np.sign(b) * np.maximum(abs(b) - 0.5, 0)
    for form in [{"weight": 1}, {"max_penalty": 4}, {"max_misfit": np.linalg.norm(b - soft)}]:
        close(tenrail.sparse_solve(one, b, tol=1e-6, **form), soft, 1e-4)
    close(tenrail.sparse_solve(np.eye(5), b[:5], weight=1, penalty="slices"), soft[:5], 1e-4)
    pairs = b.reshape(3, 2)
    shrunk = pairs * np.maximum(1 - 0.5 / np.linalg.norm(pairs, axis=1, keepdims=True), 0)
    groups = np.kron(np.eye(3), [1, 1])
    close(tenrail.sparse_solve(one, b, weight=1, groups=groups, tol=1e-5), shrunk.ravel(), 1e-2)
    several = normal(6, 3)
    u, s, v = np.linalg.svd(several, full_matrices=False)
    found = tenrail.sparse_solve(one, several, weight=2, penalty="schatten", tol=1e-6)
    close(found, u * np.maximum(s - 1, 0) @ v, 1e-3)
    wide = normal(4, 8)
    pursuit = scipy.optimize.linprog(np.ones(16), A_eq=np.hstack([wide, -wide]), b_eq=wide[:, 2]).x
    close(tenrail.sparse_solve(wide, wide[:, 2], tol=1e-4), pursuit[:8] - pursuit[8:], 1e-2)


def test_a_solver_shows_and_checks_the_common_options():
    assert list(inspect.signature(tenrail.pinv).parameters) == [
        "a",
        "ridge",
        "tol",
        "rank",
        "method",
        "max_iters",
        "seed",
    ]
    with pytest.raises(TypeError, match="tolerance"):
        tenrail.pinv(TTMatrix.identity(2), tolerance=1e-3)
