"""Files as NumPy writes them, for the tests of tenrail-io.

Every array in `types.npz` is the 2 x 3 x 4 array whose flat entry k is k (k odd, for booleans; k - 12, for
signed types; with an imaginary part of k / 2, for complex ones). Every network file has beside it, in
`dense.npz`, the array that NumPy contracts it to.
"""

from pathlib import Path
from typing import Any

import numpy as np

FOLDER = Path(__file__).parents[2] / "crates" / "tenrail-io" / "tests" / "data"
TYPES = ["b1", "u1", "u2", "u4", "u8", "i1", "i2", "i4", "i8", "f2", "f4", "f8", "g", "c8", "c16", "G"]


def ramp(dtype: np.dtype[Any]) -> np.ndarray:
    k = np.arange(24).reshape(2, 3, 4)
    values = {"b": k % 2, "u": k, "c": k - 12 + 0.5j * k}.get(dtype.kind, k - 12)
    array = values.astype(dtype.newbyteorder("="))
    if dtype.char in "gG":  # Six bytes of each long double are padding, and would differ between runs.
        array.view(np.uint8).reshape(-1, 16)[:, 10:] = 0
    return array if dtype.isnative else array.byteswap().view(dtype)


def save(name: str, *arrays: Any, **named: Any) -> None:
    np.savez(FOLDER / f"{name}.npz", *arrays, **named)


def write_arrays() -> None:
    arrays: dict[str, Any] = {}
    for code in TYPES:
        for order, name in [("<", "little"), (">", "big")]:
            array = ramp(np.dtype(order + code))
            arrays[f"{array.dtype.str[1:]}_{name}"] = array if order == "<" else np.asfortranarray(array)
    np.savez_compressed(FOLDER / "types.npz", **arrays)
    plain = ramp(np.dtype("<f8"))
    np.save(FOLDER / "c_order.npy", plain)
    np.save(FOLDER / "fortran_order.npy", np.asfortranarray(plain))
    np.save(FOLDER / "big_endian.npy", ramp(np.dtype(">c8")))
    np.save(FOLDER / "scalar.npy", np.float64(2.5))
    np.save(FOLDER / "empty.npy", np.zeros((3, 0)))
    np.save(FOLDER / "objects.npy", np.array([None, 1], dtype=object))
    np.save(FOLDER / "records.npy", np.zeros(2, dtype=[("a", "<f8"), ("b", "<i4")]))
    np.save(FOLDER / "text.npy", np.array(["a", "b"]))
    for major in (2, 3):
        with open(FOLDER / f"version_{major}.npy", "wb") as file:
            np.lib.format.write_array(file, plain, version=(major, 0))
    save("one_array", x=plain)


def write_networks() -> None:
    rng = np.random.default_rng(0)

    def draw(*shapes: tuple[int, ...]) -> list[np.ndarray]:
        return [rng.normal(size=shape) for shape in shapes]

    def numbered(prefix: str, arrays: list[np.ndarray]) -> dict[str, np.ndarray]:
        return {f"{prefix}_{k}": array for k, array in enumerate(arrays)}

    dense = {}
    cores = draw((1, 2, 2), (2, 3, 3), (3, 4, 1))
    dense["tt"] = np.einsum("aib,bjc,ckd->ijk", *cores)
    save("tt", format="tt", **numbered("core", cores))
    save("tt_folded", format="tt", shape=[3, 7], mode_order=[2, 0, 1], **numbered("core", cores))
    dense["tt_folded"] = dense["tt"].transpose(np.argsort([2, 0, 1])).ravel()[:21].reshape(3, 7)

    many = draw((1, 2, 2), *[(2, 1, 2)] * 10, (2, 3, 1))
    many[3] = many[3] * (1 + 2j)
    full = many[0]
    for core in many[1:]:
        full = np.tensordot(full, core, 1)
    dense["tt_unnamed"] = full[0, ..., 0]
    save("tt_unnamed", *many)

    block = draw((1, 2, 2), (2, 3, 4))
    dense["tt_block"] = np.einsum("aib,bjk->ijk", *block)
    save("tt_block", format="tt", **numbered("core", block))

    operator = draw((1, 2, 3, 2), (2, 4, 2, 1))
    dense["tt_matrix"] = np.einsum("aijb,bklc->ikjl", *operator).reshape(8, 6)
    save("tt_matrix", format="tt_matrix", **numbered("core", operator))

    weights, *factors = draw((2,), (2, 2), (3, 2), (4, 2))
    dense["cp"] = np.einsum("r,ir,jr,kr->ijk", weights, *factors)
    save("cp", weights=weights, **numbered("factor", [np.asfortranarray(f) for f in factors]))

    core, *factors = draw((2, 2, 3), (2, 2), (3, 2), (4, 3))
    dense["tucker"] = np.einsum("abc,ia,jb,kc->ijk", core, *factors)
    save("tucker", format=np.bytes_("tucker"), core=core, **numbered("factor", factors))

    save("ranks_differ", format="tt", **numbered("core", draw((1, 2, 2), (3, 2, 1))))
    save("core_missing", format="tt", core_0=cores[0], core_2=cores[2])
    save("dense", **dense)


if __name__ == "__main__":
    FOLDER.mkdir(parents=True, exist_ok=True)
    write_arrays()
    write_networks()
