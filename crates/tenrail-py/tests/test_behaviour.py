"""Memory, threads, interruption, errors, files, and the documentation's examples."""

import _thread
import ast
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import tenrail
from tenrail import TT, TTMatrix, _tenrail


@pytest.mark.parametrize("order", "CF")
def test_numpy_makes_no_copy_of_an_input(order, dtype):
    x = np.ones((40, 50, 60), dtype, order)
    x.flags.writeable = False
    tracemalloc.start()
    assert tenrail.compress(x).ranks == (1, 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < x.nbytes / 10


PEAK = """
import numpy as np, tenrail, tenrail.estimators
def peak():
    return 1024 * int(next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1])
rng = np.random.default_rng(0)
model = tenrail.estimators.HodaClassifier(rank=1, shrinkage=0.1).fit(rng.random((40, 20, 20)), [0, 1] * 20)
x = rng.random((20_000, 20, 20))
def refused(rows):
    try:
        tenrail.separate(rows, 10**9)
    except ValueError:
        pass
calls = [lambda: model.predict(x), lambda: refused(x.reshape(2, -1)), lambda: refused(x.reshape(-1, 2).T)]
before = peak()
for call in calls:
    call()
print((peak() - before) / x.nbytes)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it reads the process's peak memory from /proc")
def test_the_compiled_part_makes_no_copy_either():
    paths = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    assert float(subprocess.check_output([sys.executable, "-c", PEAK], env=paths)) < 0.5


@pytest.fixture
def ctrl_c_after():
    """A process that a script starts in the background ignores Ctrl-C, so the handler is set here."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda seconds: threading.Timer(seconds, _thread.interrupt_main).start()
    signal.signal(signal.SIGINT, before)


def test_another_thread_runs_during_work_and_ctrl_c_stops_it(normal, ctrl_c_after):
    """The run is endless, and the timer's thread needs the interpreter's lock to interrupt it."""
    ctrl_c_after(0.3)
    with pytest.raises(KeyboardInterrupt):
        tenrail.compress(normal(8, 8, 8), "cp", rank=3, tol=0, max_iters=10**12)
    assert TT.ones([2, 2]).norm() == pytest.approx(2)


def test_ctrl_c_stops_a_python_function_under_cross(ctrl_c_after):
    def endless(indices):
        while True:
            time.sleep(0.01)

    ctrl_c_after(0.2)
    with pytest.raises(KeyboardInterrupt):
        tenrail.cross(endless, (4, 4))


def test_a_function_under_cross_may_use_tenrail_with_one_thread(close):
    x = TT.random([4, 5, 6], 2)
    assert tenrail.set_threads(1) == 1
    try:
        close(tenrail.cross(x.entries, x.shape), x, 1e-7)
    finally:
        tenrail.set_threads()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork here")
def test_a_forked_process_gets_threads_of_its_own():
    ones = TT.ones([3, 3])
    assert ones.norm() == pytest.approx(3)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(TT.norm, [ones]).get(60) == pytest.approx(3)


def test_a_miss_is_a_warning_at_the_callers_line():
    with pytest.warns(tenrail.ConvergenceWarning, match="rank cap") as caught:
        x = tenrail.solve(TTMatrix.laplace(64, quantized=True), TT.ones(64, quantized=True), tol=1e-8, rank=1)
    assert not x.report.converged and x.report.error > 1e-8 and caught[0].filename == __file__


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: tenrail.compress([[1, np.nan]]), ValueError, r"NaN .* \[0, 1\]"),
        (lambda: tenrail.compress(np.zeros((0, 3))), ValueError, "empty"),
        (lambda: tenrail.compress(["a"]), TypeError, "numbers"),
        (lambda: tenrail.compress(np.eye(2), "dense"), ValueError, "tt, qtt"),
        (lambda: tenrail.compress(np.eye(2), method="hooi"), ValueError, "auto, gram"),
        (lambda: tenrail.compress(np.eye(2), rank=-1), ValueError, "rank"),
        (lambda: tenrail.compress(np.eye(2), rank=1.5), TypeError, "integer"),
        (lambda: tenrail.compress(np.eye(2), tol=-1), ValueError, "tolerance"),
        (lambda: TT([np.ones((1, 2, 2)), np.ones((3, 2, 1))]), ValueError, "rank"),
        (lambda: TT([]), ValueError, "at least one"),
        (lambda: tenrail.CP([np.ones(3)]), ValueError, "no matrix"),
        (lambda: TT.ones([2, 3]) + TT.ones([3, 2]), ValueError, "size 2"),
        (lambda: TT.ones([2]) + np.ones(2), TypeError, "."),
        (lambda: TTMatrix.identity(2).kron(TT.ones(4)), TypeError, "only with another"),
        (lambda: TTMatrix.identity(2) @ np.ones(2), TypeError, "compress"),
        (lambda: TT.ones([2]).dot(np.ones(2)), TypeError, "network"),
        (lambda: (1j * TT.ones([2])).astype(float), TypeError, "cannot become"),
        (lambda: tenrail.eig(np.triu(np.ones((4, 4)))), np.linalg.LinAlgError, "Hermitian"),
        (lambda: tenrail.solve(np.eye(4), np.ones(5)), ValueError, "4 entries"),
        (lambda: tenrail.separate(np.ones(50), 2, order=3), ValueError, "order"),
        (lambda: tenrail.compress(np.eye(2), "tt-tucker", method="qr"), ValueError, "only tol"),
        (lambda: tenrail.complete(np.eye(2), "cp", method="riemann", rank=1), ValueError, "tt or tucker"),
        (lambda: tenrail.complete(np.eye(2), method="iht"), TypeError, "needs rank"),
        (lambda: tenrail.sparse_pca(np.eye(3), 1, nonzeros=1, max_l1=1), ValueError, "nonzeros, or"),
        (lambda: tenrail.sparse_nmf(np.eye(3), 1, l1=(1, 2, 3)), ValueError, "l1"),
        (lambda: tenrail.sparse_solve(np.eye(2), [1, 2], weight=1, max_misfit=1), TypeError, "at most one"),
        (lambda: tenrail.tensor_cca([np.ones((4, 2, 2))] * 3), ValueError, "matrix is needed"),
        (lambda: tenrail.embed(np.eye(4), "lpp"), TypeError, "needs graph"),
        (lambda: tenrail.MERA.approximate(np.ones((2, 3)), 2), ValueError, "one size"),
        (lambda: tenrail.PEPS([np.ones((2, 2, 1, 1, 1))], 1), ValueError, "bond|border"),
        (lambda: tenrail.shrink({"w": np.eye(9)}, size=10), ValueError, "header"),
        (lambda: tenrail.load("absent.npy"), FileNotFoundError, "absent.npy"),
    ],
)
def test_bad_input_is_an_ordinary_exception(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_scipy_and_numpy_read_what_is_written(dtype, normal, tmp_path):
    cube, sparse = normal(2, 3, 4, dtype=dtype), scipy.sparse.csr_array(np.triu(normal(4, 5, dtype=dtype)))
    for name, x in [
        ("cube.mat", cube),
        ("sparse.mat", sparse),
        ("sparse.mtx", sparse),
        ("x.mtx", cube[0]),
        ("x.csv", cube[0]),
    ]:
        tenrail.save(tmp_path / name, x)
    back = scipy.io.loadmat(tmp_path / "cube.mat")["data"]
    assert back.dtype == dtype and np.array_equal(back, cube)
    assert np.array_equal(scipy.io.loadmat(tmp_path / "sparse.mat")["data"].toarray(), sparse.toarray())
    assert np.array_equal(scipy.io.mmread(tmp_path / "sparse.mtx").toarray(), sparse.toarray())
    assert np.array_equal(scipy.io.mmread(tmp_path / "x.mtx"), cube[0])
    assert np.array_equal(np.loadtxt(tmp_path / "x.csv", dtype, delimiter=","), cube[0])
    assert np.array_equal(tenrail.load(tmp_path / "sparse.mat").to_numpy(), sparse.toarray())


def test_names_notes_and_labels_in_files(tmp_path):
    table = tmp_path / "t.csv"
    table.write_text("x;kind\n1,5;b\n2;=a\n")
    with pytest.warns(UserWarning, match="text is left out"):
        assert tenrail.load(table).tolist() == [1.5, 2]
    for name in ["y.npy", "y.csv"]:
        tenrail.save(tmp_path / name, tenrail.load_labels(table, "kind"))
        assert tenrail.load_labels(tmp_path / name).tolist() == ["b", "=a"]
    assert np.load(tmp_path / "y.npy").tolist() == ["b", "=a"]


def test_the_stub_has_what_the_extension_has():
    def names(body):
        return {
            node.name
            for node in body
            if isinstance(node, ast.FunctionDef | ast.ClassDef) and node.name[0] != "_"
        }

    stub = ast.parse(Path(_tenrail.__file__).with_name("_tenrail.pyi").read_text()).body
    assert names(stub) | {"VERSION"} == set(_tenrail.__all__)
    for node in (node for node in stub if isinstance(node, ast.ClassDef)):
        assert names(node.body) == {name for name in vars(getattr(_tenrail, node.name)) if name[0] != "_"}


def test_all_that_is_public_has_a_docstring():
    for item in (getattr(tenrail, name) for name in tenrail.__all__):
        members = [
            m for name, m in vars(item).items() if name[0] != "_" and (callable(m) or isinstance(m, property))
        ]
        assert all(each.__doc__ for each in [item, *members]), item
