"""The predictions of scikit-learn and TensorLy on a small problem, for the tests of supervised learning."""

import json
from pathlib import Path

import numpy as np
from sklearn.cross_decomposition import PLSRegression
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import ElasticNet, Lasso, LogisticRegression, MultiTaskLasso, Ridge
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.preprocessing import KernelCenterer
from sklearn.svm import SVC, SVR
from tensorly import fold, unfold
from tensorly.regression import CP_PLSR, CPRegressor

FILE = Path(__file__).parents[2] / "crates" / "tenrail-learn" / "tests" / "learn" / "peers.json"
COUNT, NEW, SHAPE, WIDTH = 60, 6, (2, 3, 2), 3.0
GAMMA = 0.5 / WIDTH**2

Arrays = dict[str, np.ndarray]


def problem() -> Arrays:
    rng = np.random.default_rng(0)
    x = rng.normal(size=(COUNT + NEW, 12)) @ (np.eye(12) + 0.2 * rng.normal(size=(12, 12))) + 1
    linear = x[:COUNT] @ rng.normal(size=(12, 3)) / 2
    values = linear + np.sin(x[:COUNT, :3]) + 0.5 * rng.normal(size=linear.shape)
    labels = np.argmax(values - values.mean(0) + rng.normal(size=values.shape), axis=1)
    return {"x": x[:COUNT].round(2), "new": x[COUNT:].round(2), "values": values.round(2), "labels": labels}


def linear(x: np.ndarray, new: np.ndarray, values: np.ndarray, labels: np.ndarray) -> Arrays:
    """scikit-learn divides the squared loss by twice the samples, except in its ridge."""
    y, share, tight = values[:, 0], 0.5 / COUNT, {"tol": 1e-12, "max_iter": 100_000}
    logistic = LogisticRegression(C=0.25, solver="newton-cg", **tight)
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.2)
    return {
        "ridge": Ridge(4).fit(x, values).predict(new),
        "lasso": Lasso(30 * share, **tight).fit(x, y).predict(new),
        "elastic_net": ElasticNet(40 * share, l1_ratio=0.75, **tight).fit(x, y).predict(new),
        "multi_task_lasso": MultiTaskLasso(80 * share, **tight).fit(x, values).predict(new),
        "logistic": logistic.fit(x, labels == 1).predict_proba(new),
        "multinomial": logistic.fit(x, labels).predict_proba(new),
        "pls": PLSRegression(4, scale=False, tol=1e-24, max_iter=100_000).fit(x, values).predict(new),
        "lda": LinearDiscriminantAnalysis(solver="lsqr").fit(x, labels).predict_proba(new),
        "shrunk_lda": lda.fit(x, labels).predict_proba(new),
        "binary_lda": lda.fit(x, labels == 1).predict_proba(new),
        "linear_svm": SVC(kernel="linear", C=0.5, tol=1e-9).fit(x, labels).decision_function(new),
        "linear_svr": SVR(kernel="linear", C=0.5, epsilon=0.3, tol=1e-9).fit(x, y).predict(new),
    }


def kernels(x: np.ndarray, new: np.ndarray, values: np.ndarray, labels: np.ndarray) -> Arrays:
    y, mean = values[:, 0], values.mean(0)
    gram, rows = rbf_kernel(x, gamma=GAMMA), rbf_kernel(new, x, gamma=GAMMA)
    center = KernelCenterer().fit(gram)
    ridge = KernelRidge(0.3, kernel="precomputed").fit(center.transform(gram), values - mean)
    prior = ConstantKernel(2) * RBF(WIDTH) + WhiteKernel(0.3)
    fixed = GaussianProcessRegressor(prior, alpha=0, optimizer=None).fit(x, values - mean)
    tuned = GaussianProcessRegressor(prior, alpha=0).fit(x, values - mean)
    predicted, deviation = fixed.predict(new, return_std=True)
    return {
        "kernel_ridge": ridge.predict(center.transform(rows)) + mean,
        "svm": SVC(C=5, gamma=GAMMA, tol=1e-9).fit(x, labels).decision_function(new),
        "svr": SVR(C=5, gamma=GAMMA, epsilon=0.3, tol=1e-9).fit(x, y).predict(new),
        "gp_mean": predicted + mean,
        "gp_variance": deviation**2,
        "gp_tuned": np.append(np.exp(tuned.kernel_.theta), tuned.log_marginal_likelihood_value_),
    }


def trace_norm(x: np.ndarray, y: np.ndarray, strengths: list[float], latent: bool) -> np.ndarray:
    """The weights by ADMM, with a copy of them, or a part of them, for each unfolding."""
    size, order, rho = x.shape[1], len(SHAPE), 50.0
    design = np.tile(x, order) if latent else x
    spread = np.eye(order * size) if latent else np.tile(np.eye(size), (order, 1))
    inverse = np.linalg.inv(2 * design.T @ design + rho * spread.T @ spread)
    copies, duals = np.zeros((2, order, *SHAPE))
    for _ in range(5000):
        weights = inverse @ (2 * design.T @ y + rho * spread.T @ (copies - duals).ravel())
        duals += (spread @ weights).reshape(duals.shape)
        for mode, strength in enumerate(strengths):
            u, s, vt = np.linalg.svd(unfold(duals[mode], mode), full_matrices=False)
            copies[mode] = fold(u * np.maximum(s - strength / rho, 0) @ vt, mode, SHAPE)
        duals -= copies
    return np.asarray(weights.reshape(-1, size).sum(0))


def tensors(x: np.ndarray, new: np.ndarray, values: np.ndarray) -> Arrays:
    rows, y = x - x.mean(0), values[:, 0] - values[:, 0].mean()
    cp = CPRegressor(2, tol=1e-14, reg_W=3, n_iter_max=5000, random_state=0, verbose=0)
    pls = CP_PLSR(3, tol=1e-14, n_iter_max=5000).fit(x.reshape(-1, 6, 2), values)
    return {
        "cp_weights": cp.fit(rows.reshape(-1, *SHAPE), y).weight_tensor_,
        "npls": pls.predict(new.reshape(-1, 6, 2)),
        "overlapped": trace_norm(rows, y, [20.0] * 3, latent=False),
        "latent": trace_norm(rows, y, [60.0] * 3, latent=True),
        "scaled_latent": trace_norm(rows, y, [60 / size**0.5 for size in SHAPE], latent=True),
    }


if __name__ == "__main__":
    data = problem()
    arrays = data | linear(**data) | kernels(**data) | tensors(data["x"], data["new"], data["values"])
    lines = [f'"{name}": {json.dumps(array.round(9).ravel().tolist())}' for name, array in arrays.items()]
    FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")
