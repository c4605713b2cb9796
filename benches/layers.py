"""Kernel methods, support tensor machines, denoising and deep training, each beside a peer on the same work.

Both sides get the same settings, so that neither searches. A time is the best of two or three fits on two
threads, and a score is on new samples. Rows with no peer have only our figures.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import learning
import tasks
from command import Tenrail, verdict
from tasks import Task, flat
from workloads import Array

WIDTH, C, EPOCHS, BATCH, RATE = 5.0, 10.0, 4, 32, 3e-3
GAMMA = 0.5 / WIDTH**2
# The first run pays for imports. A third follows only if two have taken less than this.
PATIENCE = 3.0

# Fits, and returns the function that predicts for the test samples.
Fit = Callable[[Task], Callable[[], Array]]


@dataclass(frozen=True)
class Row:
    label: str
    task: Task
    arguments: str
    peer: str = ""
    fit: Fit | None = None
    # How far our score may trail the peer's.
    slack: float = 0.01


digits = cache(tasks.digits)


def halves(count: int) -> Task:
    """The mean ink of a digit's lower half, from its upper half."""
    images = digits()
    both = {"x": images["x"][:count], "x_test": images["x_test"]}
    return {key: x[:, :14] for key, x in both.items()} | {
        key.replace("x", "y"): x[:, 14:].mean((1, 2))[:, None] for key, x in both.items()
    }


def kernel_ridge(task: Task) -> Callable[[], Array]:
    from sklearn.kernel_ridge import KernelRidge

    model = KernelRidge(1 / C, kernel="rbf", gamma=GAMMA).fit(flat(task["x"]), np.eye(10)[task["y"]])
    return lambda: model.predict(flat(task["x_test"])).argmax(1)


def svc(task: Task) -> Callable[[], Array]:
    from sklearn.svm import SVC

    model = SVC(C=C, gamma=GAMMA, tol=1e-4).fit(flat(task["x"]), task["y"])
    return lambda: model.predict(flat(task["x_test"]))


def svr(task: Task) -> Callable[[], Array]:
    from sklearn.svm import SVR

    # Our tolerance is relative to the targets' range.
    model = SVR(C=0.1, epsilon=0.005, gamma=GAMMA, tol=1e-5).fit(flat(task["x"]), task["y"].ravel())
    return lambda: model.predict(flat(task["x_test"]))[:, None]


def gaussian_process(task: Task) -> Callable[[], Array]:
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel

    model = GaussianProcessRegressor(ConstantKernel() * RBF(WIDTH) + WhiteKernel(0.1), normalize_y=True)
    model.fit(flat(task["x"]), task["y"])
    return lambda: model.predict(flat(task["x_test"]))[:, None]


def kernels() -> Iterator[Row]:
    given = f"--set width={WIDTH} --set c="
    yield Row("kernel ridge", digits(), f"ls-svm {given}{C}", "scikit-learn", kernel_ridge)
    yield Row("SVM", digits(), f"svm {given}{C}", "scikit-learn", svc)
    yield Row("SVR", halves(4000), f"svm {given}0.1 --set epsilon=0.005", "scikit-learn", svr)
    yield Row("Gaussian process", halves(1500), "gp", "scikit-learn", gaussian_process)
    some = digits() | {key: digits()[key][:2000] for key in ("x", "y")}
    for kernel in ("chordal", "kl", "cp", "tt"):
        yield Row(f"SVM, {kernel} kernel", some, f"svm --set kernel={kernel} --set stretch=1 --set c={C}")


def cp_ridge(task: Task) -> Callable[[], Array]:
    from tensorly.regression import CPRegressor

    x, y = task["x"].mean(0), task["y"].mean()
    model = CPRegressor(4, tol=1e-5, reg_W=1 / C, random_state=0, verbose=0)
    model.fit(task["x"] - x, task["y"].ravel() - y)
    return lambda: model.predict(task["x_test"] - x)[:, None] + y


def machines() -> Iterator[Row]:
    yield Row("least-squares STM", halves(4000), f"ls-stm --set rank=4 --set c={C}", "TensorLy", cp_ridge)
    yield Row("STM", digits(), "stm --set rank=2 --set c=0.1")
    yield Row("support tensor regression", halves(2000), "stm --set rank=2 --set c=0.01")
    yield Row("dual STM", digits(), "dual-stm --set c=0.03")


def torch_training(build: Callable[[Any], Any], task: Task) -> Callable[[], Array]:
    """Our trainer's steps: standardized samples, Adam, clipping, and a cosine schedule after a warm-up."""
    import torch

    torch.manual_seed(0)
    model = build(torch.nn)
    x, new = (((task[key] - task["x"].mean()) / task["x"].std())[:, None] for key in ("x", "x_test"))
    x, new, y = torch.from_numpy(x).float(), torch.from_numpy(new).float(), torch.from_numpy(task["y"])
    optimizer = torch.optim.Adam(model.parameters(), betas=(0.9, 0.995), fused=True)
    batches = [batch for _ in range(EPOCHS) for batch in torch.randperm(len(x)).split(BATCH)]
    for step, batch in enumerate(batches):
        done = (step + 0.5) / len(batches)
        optimizer.param_groups[0]["lr"] = RATE * min(20 * done, 1) * (1 + np.cos(np.pi * done)) / 2
        optimizer.zero_grad()
        torch.autograd.backward(torch.nn.functional.cross_entropy(model(x[batch]), y[batch]))
        torch.nn.utils.clip_grad_norm_(model.parameters(), 5.0)
        optimizer.step()
    return lambda: model(new).argmax(1).numpy()


def dense(nn: Any) -> Any:
    return nn.Sequential(nn.Flatten(), nn.Linear(784, 256), nn.ReLU(), nn.Linear(256, 10))


def low_rank(nn: Any) -> Any:
    factors = nn.Linear(784, 16, bias=False), nn.Linear(16, 256)
    return nn.Sequential(nn.Flatten(), *factors, nn.ReLU(), nn.Linear(256, 10))


def convolutional(nn: Any) -> Any:
    first, second = nn.Conv2d(1, 16, 5, 2, 2), nn.Conv2d(16, 32, 5, 2, 2)
    return nn.Sequential(first, nn.ReLU(), second, nn.ReLU(), nn.Flatten(), nn.Linear(32 * 49, 10))


def training() -> Iterator[Row]:
    steps = f"--set epochs={EPOCHS} --set batch={BATCH} --set held_out=0"
    for label, model, build in [
        ("dense MLP", "mlp --set matrices=dense", dense),
        ("low-rank MLP", "mlp --set matrices=low-rank", low_rank),
        ("dense CNN", "cnn --set kernels=dense", convolutional),
    ]:
        fit = partial(torch_training, build) if find_spec("torch") else None
        yield Row(label, digits(), f"{model} {steps} --set rate={RATE}", "PyTorch", fit, slack=0.015)
    for label, model in [("TT MLP", "mlp"), ("Tucker CNN", "cnn"), ("ConvAC", "convac"), ("TMM", "tmm")]:
        yield Row(label, digits(), f"{model} {steps}")


def best(run: Callable[[], tuple[float, Any]]) -> tuple[float, Any]:
    """The least time of a few runs, and the last one's result."""
    runs = [run(), run()]
    if sum(seconds for seconds, _ in runs) < PATIENCE:
        runs.append(run())
    return min(seconds for seconds, _ in runs), runs[-1][1]


def timed(call: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    with threadpool_limits(2):
        begun = time.perf_counter()
        result = call(*arguments)
        return time.perf_counter() - begun, result


def commanded(tenrail: Tenrail, arguments: str) -> tuple[float, None]:
    return tenrail(arguments).report["seconds"], None


def show(label: str, ours: tuple[float, float], peer: tuple[str, float, float] | None, slack: float) -> bool:
    """Prints seconds and scores, and returns whether our score is as good as the peer's."""
    line, met = f"  {label:26} {ours[0]:7.3f} s, score {ours[1]:<7.4g}", True
    if peer:
        name, seconds, score = peer
        met = ours[1] >= score - slack
        line += f" {name:13} {seconds:7.3f} s, score {score:<7.4g} {seconds / ours[0]:5.1f}x: {verdict(met)}"
    print(line.rstrip(), flush=True)
    return met


def models(name: str, tenrail: Tenrail, peers: bool) -> bool:
    """The score is the accuracy for labels, and Q^2 for values."""
    met = True
    for row in ROWS[name]():
        for key in ("x", "y", "x_test"):
            np.save(tenrail.folder / f"{key}.npy", row.task[key])
        model, _, settings = row.arguments.partition(" ")
        seconds, _ = best(partial(commanded, tenrail, f"fit {model} x.npy y.npy -o model.tnr {settings}"))
        tenrail("predict model.tnr x_test.npy -o out.npy")
        ours, theirs = (seconds, learning.score(row.task, np.load(tenrail.folder / "out.npy"))), None
        if peers and row.fit:
            seconds, predict = best(partial(timed, row.fit, row.task))
            theirs = (row.peer, seconds, learning.score(row.task, predict()))
        met &= show(row.label, ours, theirs, row.slack)
    return met


def denoising(name: str, tenrail: Tenrail, peers: bool) -> bool:
    """The score is the PSNR in dB. Each of our methods meets the peer nearest to it in quality."""
    from skimage.restoration import denoise_nl_means

    task, met = tasks.denoise(), True
    x, sigma = task["x"], float(task["sigma"])
    np.save(tenrail.folder / "x.npy", x)
    means = partial(denoise_nl_means, x, 5, 6, 0.5 * sigma, channel_axis=-1, sigma=sigma)
    rivals: dict[str, tuple[str, Callable[[], Array]]] = {"dct": ("scikit-image", means)}
    if peers and find_spec("bm3d"):
        import bm3d

        rivals["matched"] = ("BM3D", partial(bm3d.bm3d_rgb, x, sigma))
    for method in ("matched", "dct", "tt"):
        arguments = f"denoise x.npy --method {method} --sigma {sigma} -o out.npy"
        seconds, _ = best(partial(commanded, tenrail, arguments))
        ours, theirs = (seconds, tasks.denoise_score(task, np.load(tenrail.folder / "out.npy"))), None
        if peers and method in rivals:
            seconds, image = best(partial(timed, rivals[method][1]))
            theirs = (rivals[method][0], seconds, tasks.denoise_score(task, image))
        met &= show(method, ours, theirs, 0.1)
    return met


ROWS = {"kernels": kernels, "machines": machines, "training": training}
MEASURES: dict[str, Callable[[str, Tenrail, bool], bool]] = dict.fromkeys(ROWS, models)
MEASURES["denoising"] = denoising
