import pickle

import numpy as np
import pytest
import teneva
import tensorly
from tensorly import random as random_tensor

import tenrail
from tenrail import CP, HT, TT, BlockTT, Ring, TTMatrix, Tucker

FORMATS = ["tt", "cp", "tucker", "ring", "ht"]


def example(format, normal, dtype=complex):
    """A network of shape (3, 4, 5), and the array that NumPy contracts its parts to."""
    cls, formula, shapes = {
        "tt": (TT, "aib,bjc,cka->ijk", [(1, 3, 2), (2, 4, 3), (3, 5, 1)]),
        "ring": (Ring, "aib,bjc,cka->ijk", [(2, 3, 2), (2, 4, 3), (3, 5, 2)]),
        "cp": (lambda p: CP(p[1:], p[0]), "r,ir,jr,kr->ijk", [(2,), (3, 2), (4, 2), (5, 2)]),
        "tucker": (lambda p: Tucker(p[0], p[1:]), "abc,ia,jb,kc->ijk", [(2, 3, 2), (3, 2), (4, 3), (5, 2)]),
        "ht": (
            lambda p: HT("((0,1),2)", p),
            "dcz,abd,ia,jb,kc->ijk",
            [(2, 2, 1), (2, 3, 2), (3, 2), (4, 3), (5, 2)],
        ),
    }[format]
    parts = [normal(*shape, dtype=dtype) for shape in shapes]
    return cls(parts), np.einsum(formula, *parts)


@pytest.mark.parametrize("format", FORMATS)
def test_operators_match_numpy(format, dtype, normal, close):
    (x, a), (y, b) = example(format, normal, dtype), example(format, normal, dtype)
    tol = 200 * np.finfo(dtype).eps
    for found, exact in [
        (x + y, a + b),
        (x - y, a - b),
        (x * y, a * b),
        (-x / 4, -a / 4),
        (np.float64(2) * x, 2 * a),
        (x.conj(), a.conj()),
        (sum([x, y]), a + b),
    ]:
        assert type(found) is type(x) and found.dtype == dtype
        close(found, exact, tol)
    close(x * 2j, a * 2j, tol)
    close(x.dot(y), np.vdot(a, b), 10 * tol)
    close(x.norm(), np.linalg.norm(a), tol)
    close(x.kron(y).to_numpy().ravel(), np.kron(a, b).ravel(), tol)
    matrix = normal(6, 4, dtype=dtype)
    close(x.mode_product(matrix, -2), np.einsum("mj,ijk->imk", matrix, a), tol)


@pytest.mark.parametrize("format", FORMATS)
def test_indexing_and_rounding(format, normal, close):
    x, a = example(format, normal)
    for key in [(1, -1, 2), (slice(None), 2), (..., slice(1, 4)), (0, slice(None, None, -2), 3)]:
        close(x[key], a[key])
    close(x.entries([[0, 1, 2], [-1, 0, 4]]), [a[0, 1, 2], a[2, 0, 4]])
    with pytest.raises(IndexError):
        x[3, 0, 0]
    with pytest.raises(IndexError):
        x.entries([[0, 4, 0]])
    doubled = (x + x).round(1e-8)
    close(doubled, 2 * a, 1e-8)
    assert doubled.parameters < (x + x).parameters and type(doubled) is type(x)
    close(x + example("tt", lambda *shape, dtype: np.ones(shape, np.float32))[0], a + 6)
    close(
        x.to_tt().singular_values()[0][:2] / x.to_tt().singular_values()[0][0],
        (s := np.linalg.svd(a.reshape(3, -1))[1])[:2] / s[0],
    )


def test_an_operator_is_its_matrix(normal, close):
    cores = [normal(1, 2, 3, 2, dtype=complex), normal(2, 4, 5, 1, dtype=complex)]
    a, matrix = TTMatrix(cores), np.einsum("aijb,bklc->ikjl", *cores).reshape(8, 15)
    x, several = TT.random([3, 5], 2), BlockTT([normal(1, 3, 2), normal(2, 5, 3)])
    close(a, matrix)
    close(a[5, 13], matrix[5, 13])
    close(a.H @ a, matrix.conj().T @ matrix)
    close((a @ x).to_numpy().ravel(), matrix @ x.to_numpy().ravel())
    close((a @ several).to_numpy().reshape(8, 3), matrix @ several.to_numpy().reshape(15, 3))
    close(np.stack([vector.to_numpy() for vector in several], -1), several)
    close(x.diag().diagonal(), x)
    with pytest.raises(ValueError, match="size 3"):
        a @ (a @ x)


def test_a_folded_network_stands_for_its_array(normal, close):
    a = normal(5, 7)
    x = tenrail.compress(a, "qtt", tol=1e-13)
    assert (x.shape, x.modes) == ((5, 7), (2,) * 6)
    close([x[4, 3], x.sum(), (x * x).norm()], [a[4, 3], a.sum(), np.linalg.norm(a * a)])
    with pytest.raises(ValueError, match="folded differently"):
        x + tenrail.compress(a, tol=1e-13)


def test_sizes_and_norms_beyond_any_array():
    ones = TT.ones([10] * 1000)
    assert ones.log10_norm() == pytest.approx(500)
    assert TTMatrix.laplace([2**40] * 2, quantized=True)[2**79 + 5, 2**79 + 6] == pytest.approx(-1)
    with pytest.raises(OverflowError):
        ones.norm()
    with pytest.raises(MemoryError):
        ones.to_numpy()


@pytest.mark.parametrize("format", FORMATS)
def test_pickles_and_files_keep_every_bit(format, dtype, normal, tmp_path):
    x = example(format, normal, dtype)[0]
    tenrail.save(tmp_path / "x.tnr", x)
    for back in [pickle.loads(pickle.dumps(x)), tenrail.load(tmp_path / "x.tnr")]:
        assert type(back) is type(x) and back.dtype == dtype and np.array_equal(back, x)


def test_tensorly_layouts(close):
    theirs = [
        (random_tensor.random_tt((3, 4, 5), [1, 2, 3, 1], random_state=0), TT),
        (random_tensor.random_tr((3, 4, 5), [2, 2, 3, 2], random_state=0), Ring),
        (random_tensor.random_cp((3, 4, 5), 2, normalise_factors=True, random_state=0), CP),
        (random_tensor.random_tucker((3, 4, 5), [2, 3, 2], random_state=0), Tucker),
    ]
    for network, cls in theirs:
        ours = tenrail.from_tensorly(network)
        assert type(ours) is cls and type(ours.to_tensorly()) is type(network)
        close(ours, network.to_tensor())
        close(ours.to_tensorly().to_tensor(), ours)
    operator = random_tensor.random_tt_matrix((2, 3, 4, 5), [1, 2, 1], random_state=0)
    close(tenrail.from_tensorly(operator), tensorly.tt_matrix_to_tensor(operator).reshape(6, 20))
    close(tenrail.from_tensorly(operator).to_tensorly().to_matrix(), operator.to_matrix())


def test_teneva_layout(close):
    cores = teneva.rand([3, 4, 5], 2, seed=0)
    close(tenrail.from_teneva(cores), teneva.full(cores))
    close(teneva.full((2 * tenrail.from_teneva(cores)).to_teneva()), 2 * teneva.full(cores))


def test_torchtt_layout(close):
    torchtt = pytest.importorskip("torchtt")
    x, a = torchtt.randn([3, 5], [1, 2, 1]), torchtt.randn([(2, 3), (4, 5)], [1, 2, 1])
    x.cores[0].requires_grad_()
    product = tenrail.from_torchtt(a) @ tenrail.from_torchtt(x)
    close(product.to_torchtt().full(), (a @ x).full().detach())
    close(tenrail.from_torchtt(a).to_torchtt().full(), a.full())
