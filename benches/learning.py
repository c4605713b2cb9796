"""Supervised learning: the two quality tasks, every model beside scikit-learn, and time against samples."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import tasks
from command import Tenrail, verdict
from tasks import Task, flat
from workloads import Array, relative_error

Rows = Iterator[tuple[str, float, float, str, bool]]

COUNTS = [1000, 2000, 4000, 8000]
BOTH = [
    *(f"{form}-regression" for form in ("cp", "tucker", "tt", "ht", "multilinear")),
    "penalized",
    *(
        f"penalized --set penalty={name}"
        for name in ("l1", "elastic-net", "l21", "overlapped", "scaled-latent")
    ),
    *["holrr", "pls", "npls", "hopls", "kholrr", "khopls", "gp", "amnr", "svm", "ls-svm", "dual-stm"],
    *(f"ls-svm --set kernel={name}" for name in ("chordal", "kl", "js", "cp", "tt")),
    *["stm", "ls-stm", "kstr", "polynomial"],
]
MODELS = {"classify": ["hoda", "tfda", "volterra-fisher", "smm", *BOTH], "regress": BOTH}


def fitted(task: Task, tenrail: Tenrail, model: str) -> tuple[float, float]:
    """The test score of a model that chooses its own settings, and the seconds that this takes."""
    for name in ("x", "y", "x_test"):
        np.save(tenrail.folder / f"{name}.npy", task[name])
    name, _, settings = model.partition(" ")
    seconds = tenrail(f"fit {name} x.npy y.npy -o model.tnr {settings}").report["seconds"]
    tenrail("predict model.tnr x_test.npy -o out.npy")
    return score(task, np.load(tenrail.folder / "out.npy")), seconds


def score(task: Task, predicted: Array) -> float:
    if task["y"].dtype.kind == "i":
        return float(np.mean(predicted == task["y_test"]))
    return tasks.regress_score(task, predicted)


def rows(task: Task, tenrail: Tenrail, targets: dict[str, float]) -> Rows:
    for model, least in targets.items():
        found, seconds = fitted(task, tenrail, model)
        yield model, found, seconds, f"at least {least}, in 60 s", found >= least and seconds < 60


def classify(task: Task, tenrail: Tenrail) -> Rows:
    return rows(task, tenrail, {"hoda": 0.85})


def regress(task: Task, tenrail: Tenrail) -> Rows:
    return rows(task, tenrail, {"hopls": 0.19, "kholrr": 0.26})


def searches(name: str) -> dict[str, Any]:
    """scikit-learn's models on the flattened samples, each with its own five-fold search."""
    from sklearn.cross_decomposition import PLSRegression
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel
    from sklearn.kernel_ridge import KernelRidge
    from sklearn.linear_model import LogisticRegression, RidgeCV
    from sklearn.model_selection import GridSearchCV
    from sklearn.svm import SVC

    def search(model: Any, **grid: Any) -> Any:
        return GridSearchCV(model, grid, scoring=None if name == "classify" else "neg_mean_squared_error")

    if name == "classify":
        return {
            "logistic": search(LogisticRegression(max_iter=500), C=[0.01, 1, 100]),
            "linear SVM": search(SVC(kernel="linear"), C=[1e-3, 1e-2, 0.1]),
            "RBF SVM": search(SVC(), C=[1, 10, 100], gamma=[5e-5, 2e-4, 8e-4]),
            "shrinkage LDA": LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto"),
        }
    return {
        "ridge": RidgeCV(np.logspace(-1, 3, 9)),
        "PLS": search(PLSRegression(scale=False), n_components=[2, 4, 6, 9, 13]),
        "kernel ridge": search(
            KernelRidge(kernel="rbf"), alpha=[0.03, 0.1, 0.3, 1], gamma=[0.01, 0.02, 0.04]
        ),
        "Gaussian process": GaussianProcessRegressor(ConstantKernel(0.05) * RBF(5) + WhiteKernel(0.02)),
    }


def models(name: str, tenrail: Tenrail, peers: bool) -> bool:
    """Every model that suits a task, with its score and its time, the search for settings included."""
    name = name.removesuffix("-models")
    task = tasks.TASKS[name][0]()
    for model in MODELS[name]:
        found, seconds = fitted(task, tenrail, model)
        print(f"  {model:40} {found:.3f} {seconds:7.2f} s", flush=True)
    mean = flat(task["y"]).mean(0) if name == "regress" else 0
    y = flat(task["y"]) - mean if name == "regress" else task["y"]
    for peer, model in searches(name).items() if peers else ():
        seconds = timed(model.fit, flat(task["x"]), y)
        found = score(task, model.predict(flat(task["x_test"])) + mean)
        print(f"  {'scikit-learn ' + peer:40} {found:.3f} {seconds:7.2f} s", flush=True)
    return True


def timed(call: Callable[..., Any], *arguments: Any) -> float:
    begun = time.perf_counter()
    call(*arguments)
    return time.perf_counter() - begun


def scaling(name: str, tenrail: Tenrail, peers: bool) -> bool:
    """Planted 16 x 16 x 16 weights of rank 3, with 1% of noise: the time, and the error on new samples."""
    from tensorly.regression import CPRegressor, TuckerRegressor

    rng = np.random.default_rng(0)
    weights = np.einsum("ir,jr,kr->ijk", *rng.normal(size=(3, 16, 3)))
    x, new = rng.normal(size=(COUNTS[-1], 16, 16, 16)), rng.normal(size=(500, 16, 16, 16))
    y = flat(x) @ weights.ravel() + 0.01 * np.linalg.norm(weights) * rng.normal(size=len(x))
    truth = flat(new) @ weights.ravel()
    np.save(tenrail.folder / "new.npy", new)
    rivals = {
        "cp": lambda: CPRegressor(3, tol=1e-3, reg_W=1e-3, random_state=0, verbose=0),
        "tucker": lambda: TuckerRegressor([3, 3, 3], tol=1e-3, reg_W=1e-3, random_state=0, verbose=0),
    }
    per_sample: dict[str, list[float]] = {form: [] for form in ("cp", "tucker", "tt", "ht")}
    for count in COUNTS:
        np.save(tenrail.folder / "x.npy", x[:count])
        np.save(tenrail.folder / "y.npy", y[:count])
        for form, times in per_sample.items():
            command = f"fit {form}-regression x.npy y.npy --set rank=3 --set ridge=0.001 -o model.tnr"
            report = tenrail(command).report
            tenrail("predict model.tnr new.npy -o out.npy")
            error = relative_error(truth, np.load(tenrail.folder / "out.npy"))
            times.append(report["seconds"] / count)
            line = f"  {form:6} {count:6} samples: {report['seconds']:6.2f} s, error {error:.4f}"
            if peers and form in rivals:
                rival = rivals[form]()
                seconds = timed(rival.fit, x[:count], y[:count])
                line += f"; TensorLy {seconds:6.2f} s, error {relative_error(truth, rival.predict(new)):.4f}"
            print(line, flush=True)
    linear = all(times[-1] <= 1.5 * min(times) for times in per_sample.values())
    print(f"  a sample takes no longer among many than among few, within half: {verdict(linear)}")
    return linear


MEASURES = {"classify-models": models, "regress-models": models, "regression-scaling": scaling}
