"""The quality table: the command's score on each task, with default settings, beside the peers'."""

import sys
from collections.abc import Callable, Iterator
from importlib.util import find_spec

import numpy as np

import learning
import networks
import tasks
from command import Tenrail, verdict
from tasks import Task
from workloads import Array, relative_error

# What was run, its score, its seconds, the target in words, and whether it was met.
Rows = Iterator[tuple[str, float, float, str, bool]]


def result(tenrail: Tenrail) -> Array:
    return np.load(tenrail.folder / "out.npy")


def compress(task: Task, tenrail: Tenrail) -> Rows:
    for kind, most in [("tt", 132_000), ("auto", 99_999)]:
        report = tenrail(f"compress x.npy --format {kind} --tol 0.03 -o out.npy").report
        met = report["parameters"] <= most and relative_error(task["x"], result(tenrail)) <= 0.03
        yield kind, report["parameters"], report["seconds"], f"at most {most} at error 0.03", met


def complete(task: Task, tenrail: Tenrail) -> Rows:
    seconds = tenrail("complete x.npy -o out.npy").report["seconds"]
    score = tasks.complete_score(task, result(tenrail))
    yield "complete", score, seconds, "at most 0.045, in 60 s", score <= 0.045 and seconds < 60


def denoise(task: Task, tenrail: Tenrail) -> Rows:
    seconds = tenrail("denoise x.npy -o out.npy").report["seconds"]
    score = tasks.denoise_score(task, result(tenrail))
    yield "denoise", score, seconds, "at least 28.0, in 20 s", score >= 28 and seconds < 20


def photographs(task: Task, tenrail: Tenrail) -> Rows:
    """Other pictures and other noise, each beside BM3D."""
    if not find_spec("bm3d"):
        print("  bm3d is not installed", file=sys.stderr)
        return
    import bm3d

    for seed, picture in enumerate(["chelsea", "coffee", "camera"]):
        task = tasks.denoise(seed, picture)
        np.save(tenrail.folder / "x.npy", task["x"])
        seconds = tenrail("denoise x.npy -o out.npy").report["seconds"]
        peer = bm3d.bm3d_rgb if task["x"].ndim == 3 else bm3d.bm3d
        score, theirs = (
            tasks.denoise_score(task, x) for x in [result(tenrail), peer(task["x"], float(task["sigma"]))]
        )
        yield picture, score, seconds, f"within 0.2 of BM3D's {theirs:.2f}", score >= theirs - 0.2


def harmonics(task: Task, tenrail: Tenrail) -> Rows:
    seconds = tenrail("separate x.npy -k 3 -o out.npy").report["seconds"]
    score = tasks.harmonics_score(task, result(tenrail))
    least = dict(tasks.harmonics_peers(task))["fit from the truth"] - 1
    yield "separate", score, seconds, f"at least {least:.1f}", score >= least


def round_trip(task: Task, tenrail: Tenrail) -> Rows:
    """The reported error is the one that NumPy finds, after `expand` and from the .npz arrays alone."""
    for kind, goal in [
        ("tt", "--tol 0.03"),
        ("qtt", "--tol 0.05"),
        ("tucker", "--tol 0.03"),
        ("cp", "--rank 30"),
    ]:
        report = tenrail(f"compress x.npy --format {kind} {goal} -o net.tnr").report
        tenrail("expand net.tnr -o out.npy")
        tenrail("convert net.tnr -o net.npz")
        arrays = [result(tenrail), networks.expand(tenrail.folder / "net.npz")]
        errors = [relative_error(task["x"], array) for array in arrays]
        met = all(abs(error - report["error"]) <= 1e-6 * error for error in errors)
        yield kind, errors[1], report["seconds"], f"the reported {report['error']:.6g}", met


CASES: dict[str, Callable[[Task, Tenrail], Rows]] = {
    "round-trip": round_trip,
    "compress": compress,
    "complete": complete,
    "denoise": denoise,
    "photographs": photographs,
    "harmonics": harmonics,
    "classify": learning.classify,
    "regress": learning.regress,
}


def measure(name: str, tenrail: Tenrail, peers: bool) -> bool:
    """Prints a task's rows, and returns whether it met its targets."""
    build, score_peers = tasks.TASKS.get(name, (tasks.compress, None))
    task = build()
    np.save(tenrail.folder / "x.npy", task["x"])
    all_met = True
    for what, score, seconds, target, met in CASES[name](task, tenrail):
        print(
            f"  {'tenrail ' + what:20} {score:<10.6g} {seconds:7.2f} s  ({target}): {verdict(met)}",
            flush=True,
        )
        all_met &= met
    try:
        for peer, score in score_peers(task) if peers and score_peers else ():
            print(f"  {peer:20} {score:.6g}", flush=True)
    except ModuleNotFoundError as missing:
        print(f"  {missing.name} is not installed", file=sys.stderr)
    return all_met
