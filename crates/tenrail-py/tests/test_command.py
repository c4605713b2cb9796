"""Each job through both the command and Python, and the few ways in which the two differ."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

import tenrail
from tenrail import TT, BlockTT, TTMatrix
from tenrail.estimators import HodaClassifier

TARGET = Path(os.environ.get("CARGO_TARGET_DIR") or Path(__file__).parents[3] / "target")
RNG = np.random.default_rng(0)
CUBE = 1 / (2 + np.indices((6, 7, 8)).sum(0))
SQUARE = RNG.standard_normal((12, 12))
INPUTS = {
    "cube": CUBE,
    "single": (CUBE * (1 + 1j * np.arange(8))).astype(np.complex64),
    "holed": np.where(RNG.random(CUBE.shape) < 0.3, np.nan, CUBE),
    "train": tenrail.compress(CUBE, tol=1e-6),
    "nested": tenrail.compress(CUBE, "tt-tucker", tol=1e-6),
    "a": SQUARE @ SQUARE.T / 12 + np.eye(12),
    "tall": RNG.standard_normal((12, 6)),
    "b": RNG.standard_normal(12),
    "several": RNG.standard_normal((12, 3)),
    "laplace": TTMatrix.laplace(16, quantized=True),
    "ones": TT.ones(16, quantized=True),
    "x": RNG.standard_normal((40, 4)) * [1e-6, 1, 1e3, 1e6],
    "y": RNG.standard_normal((40, 6)),
    "z": RNG.standard_normal((40, 2)),
    "signal": np.cos(0.3 * np.arange(60)) + np.cos(1.1 * np.arange(60)),
    "quantized": tenrail.compress(np.cos(np.arange(30)), "qtt", tol=1e-12),
    "image": 100.0 * (np.indices((24, 24)).sum(0) > 20) + 10 * RNG.standard_normal((24, 24)),
}


@pytest.fixture
def command(tmp_path):
    """Runs a line, in which the name of an input stands for its file, and returns the JSON object."""

    def run(line, status=0, **more):
        words = line.split()
        for k, word in enumerate(words):
            if k and (x := (INPUTS | more).get(word)) is not None and words[0] != "make":
                words[k] += ".tnr" if isinstance(x, tenrail.Network) else ".npy"
                tenrail.save(tmp_path / words[k], x)
        done = subprocess.run([TARGET / "debug/tenrail", *words, "--json"], cwd=tmp_path, capture_output=True)
        assert done.returncode == status, done.stderr
        return json.loads(done.stdout)

    return run


# A line of the command, and the same in Python.
JOBS = {
    "compress cube": lambda cube, **_: tenrail.compress(cube),
    "compress single --format qtt": lambda single, **_: tenrail.compress(single, "qtt"),
    "compress cube --format cp --rank 1": lambda cube, **_: tenrail.compress(cube, "cp", rank=1),
    "compress cube --format tt-tucker": lambda cube, **_: tenrail.compress(cube, "tt-tucker"),
    "compress cube --format auto": lambda cube, **_: tenrail.compress(cube, "auto"),
    "compress a --format tt_matrix --shape 3x4,4x3": lambda a, **_: tenrail.compress(
        a, "tt_matrix", shape=[(3, 4), (4, 3)]
    ),
    "round train --rank 2": lambda train, **_: train.round(rank=2),
    "round nested": lambda nested, **_: nested.round(),
    "convert train --format ht": lambda train, **_: tenrail.compress(train, "ht", tol=1e-12),
    "complete holed --rank 2": lambda holed, **_: tenrail.complete(holed, rank=2),
    "solve laplace ones": lambda laplace, ones, **_: tenrail.solve(laplace, ones),
    "solve a several --method cg": lambda a, several, **_: tenrail.solve(a, several, method="cg"),
    "solve tall b --ridge 0.5": lambda tall, b, **_: tenrail.solve(tall, b, ridge=0.5),
    "solve tall b --lasso 1 --tol 1e-5": lambda tall, b, **_: tenrail.solve(tall, b, lasso=1, tol=1e-5),
    "pinv tall": lambda tall, **_: tenrail.pinv(tall),
    "eig a -k 2 --largest": lambda a, **_: tenrail.eig(a, 2, largest=True).vectors,
    "evolve a b --time 0.01 --steps 20": lambda a, b, **_: tenrail.evolve(a, b, 0.01, 20),
    "tensorize signal --as hankel --order 3": lambda signal, **_: tenrail.tensorize_tt(
        signal, "hankel", order=3
    ),
    "convolve quantized signal": lambda quantized, signal, **_: tenrail.convolve(quantized, signal),
    "convolve b signal --tol 0.1": lambda b, signal, **_: tenrail.convolve(b, signal, tol=0.1),
    "make laplace --shape 4,6 --boundary neumann": lambda **_: TTMatrix.laplace((4, 6), boundary="neumann"),
    "make chain --sites 4": lambda **_: TTMatrix.spin_chain(4),
    "make random --shape 4,6 --rank 2": lambda **_: TT.random((4, 6), 2),
}


@pytest.mark.parametrize("line", JOBS)
def test_both_give_the_same_network(line, command, tmp_path, close):
    report, ours = command(f"{line} -o out.tnr"), JOBS[line](**INPUTS)
    theirs = tenrail.load(tmp_path / "out.tnr")
    assert (type(theirs), theirs.dtype, theirs.ranks) == (type(ours), ours.dtype, ours.ranks)
    close(theirs, ours, 1e3 * np.finfo(ours.dtype).eps)
    assert ours.report is None or report["iterations"] == ours.report.iterations


def test_both_give_the_same_numbers_and_arrays(command, tmp_path, close):
    x, y, z, tall, signal = (INPUTS[name] for name in ["x", "y", "z", "tall", "signal"])
    close(command("svd tall -k 2 --smallest")["values"], tenrail.svd(tall, 2, smallest=True).values)
    close(command("cca x y -k 2")["values"], tenrail.cca(x, y, 2).values)
    close(command("cca y z z --ridge 0.1")["values"], tenrail.tensor_cca([y, z, z], ridge=0.1).values)
    close(command("dot train nested")["value"], INPUTS["train"].dot(INPUTS["nested"]))
    close(command("info train")["norm"], INPUTS["train"].norm())
    for line, ours in [
        ("expand train", INPUTS["train"]),
        ("tensorize signal --as loewner --order 2", tenrail.tensorize(signal, "loewner", order=2)),
        ("convolve y z", tenrail.convolve(y, z)),
        ("separate signal -k 2", tenrail.separate(signal, 2).sources),
        ("denoise image --method dct", tenrail.denoise(INPUTS["image"], method="dct").image),
    ]:
        command(f"{line} -o out.npy")
        close(np.load(tmp_path / "out.npy"), ours)


def test_both_train_and_shrink_alike(command, normal, tmp_path, close):
    labels = np.arange(30) % 3
    samples = normal(30, 3, 4) + labels[:, None, None]
    command("fit hoda samples labels -o model.tnr", samples=samples, labels=labels)
    command("predict model.tnr samples --give features -o out.npy", samples=samples)
    close(np.load(tmp_path / "out.npy").reshape(30, -1), HodaClassifier().fit_transform(samples, labels))
    weights = tenrail.Weights({"w": 1 / (1 + np.indices((40, 50)).sum(0))})
    tenrail.save(tmp_path / "w.safetensors", weights)
    command("shrink w.safetensors -o small.safetensors")
    close(
        tenrail.load_weights(tmp_path / "small.safetensors").expand()["w"],
        tenrail.shrink(weights).expand()["w"],
    )


def test_correlations_do_not_depend_on_units(close):
    x, y = INPUTS["x"], INPUTS["y"]
    close(tenrail.cca(x, y, 2).values, tenrail.cca(x / x.std(0), y, 2).values, 1e-8)
    close(tenrail.cca(y[:, 0], y).values, [1], 1e-8)


def test_a_dense_operand_becomes_a_train_in_the_common_type(close):
    a, b = INPUTS["a"].astype(np.float32), INPUTS["b"]
    close(tenrail.solve(a, b, tol=1e-12), np.linalg.solve(a.astype(float), b), 1e-10)


def test_both_refuse_an_endless_search_and_warn_of_a_poor_rank(command):
    assert "--tol 0 needs --rank" in command("compress cube --format cp --tol 0", 2)["message"]
    with pytest.raises(TypeError, match="tol 0 needs rank"):
        tenrail.compress(CUBE, "cp", tol=0)
    with pytest.warns(UserWarning, match="raise rank"):
        tenrail.solve(TTMatrix.laplace(1024, quantized=True), TT.ones(1024, quantized=True), rank=1)


def test_where_they_differ_each_keeps_its_result(command, tmp_path):
    a = INPUTS["a"]
    assert command("eig a")["shape"] == [12]
    assert type(lone := tenrail.eig(a).vectors) is BlockTT and lone.shape == (12, 1)
    assert command("make ones --shape 8 --quantized")["shape"] == [8]
    assert TT.ones(8, quantized=True).shape == (2, 2, 2)
    grid = TT.ones((3, 4))
    assert command("solve a grid", grid=grid)["shape"] == [3, 4] and tenrail.solve(a, grid).shape == (12,)
    low, guess = np.eye(12, dtype=np.float32), INPUTS["b"]
    assert command("eig low --start b", low=low)["dtype"] == "float32"
    assert tenrail.eig(low, start=guess).vectors.dtype == np.float64
    large = tenrail.Sparse([[0, 0, 0], [299, 299, 299]], [1.5, 2.5], (300,) * 3)
    tenrail.save(tmp_path / "large.tns", large)
    assert command("compress large.tns --format cp")["default_rank"] == 16
    assert tenrail.compress(large, "cp").ranks == (2,)
