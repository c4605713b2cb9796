"""Files as SciPy, h5py, hdf5storage and pandas write them, for the tests of tenrail-io.

`foreign/expected.json` lists each file, the name to pick in it, and the shape and values that were saved.
"""

import gzip
import io
import json
import struct
from pathlib import Path
from typing import Any

import h5py
import hdf5storage
import numpy as np
import pandas as pd
import scipy.io
import scipy.sparse
from safetensors.numpy import save_file

FOLDER = Path(__file__).parents[2] / "crates" / "tenrail-io" / "tests" / "data" / "foreign"
RNG = np.random.default_rng(0)
CUBE = np.arange(24.0).reshape(2, 3, 4) / 4 - 2
COMPLEX = CUBE + 0.5j * CUBE[::-1]
MATRIX = RNG.standard_normal((4, 3)) * [1, 1e4, 1e-7]
SPARSE = np.array([[0, 1.5, 0, 0], [0, 0, 0, 0], [-2, 3, 0, 0.25]])
WORDS = ["cat", "größe", "dog"]
EXPECTED: list[dict[str, Any]] = []


def expect(file: str, array: Any, name: str | None = None, sparse: bool = False) -> Path:
    array = np.asarray(array)
    case: dict[str, Any] = {"file": file, "name": name}
    if array.dtype.kind == "U":
        case["text"] = array.tolist()
    else:
        parts = np.stack([array.real, array.imag], -1).astype(float).ravel().tolist()
        case |= {"shape": array.shape, "sparse": sparse, "parts": " ".join(map(repr, parts))}
    EXPECTED.append(case)
    return FOLDER / file


def variables() -> dict[str, Any]:
    cell = np.empty(2, object)
    cell[:] = [MATRIX, CUBE]
    return {
        "cube": CUBE,
        "z": COMPLEX,
        "z32": COMPLEX.astype("c8"),
        "bytes": (4 * CUBE).astype("i1"),
        "mask": CUBE > 0,
        "row": np.array([[1.5, 2, 3]]),
        "s": {"inner": MATRIX},
        "c": cell,
        "words": np.array(WORDS, object),
    }


def expect_variables(file: str) -> None:
    for name, value in variables().items():
        if name not in ("s", "c", "words"):
            expect(file, np.squeeze(value), name)
    for name, value in [("s.inner", MATRIX), ("c{2}", CUBE), ("words", WORDS)]:
        expect(file, value, name)
    expect(file, SPARSE, "sparse", sparse=True)


def write_matlab() -> None:
    sparse = scipy.sparse.csc_matrix(SPARSE)
    more = {"sparse": sparse, "zsparse": sparse * (1 + 2j), "truth": sparse > 0, "padded": np.array(WORDS)}
    for file, compress in [("v5.mat", False), ("v7.mat", True)]:
        buffer = io.BytesIO()
        scipy.io.savemat(buffer, variables() | more, do_compression=compress)
        (FOLDER / file).write_bytes(b"MATLAB 5.0 MAT-file".ljust(116) + buffer.getvalue()[116:])  # No date.
        expect_variables(file)
        expect(file, SPARSE * (1 + 2j), "zsparse", sparse=True)
        expect(file, SPARSE > 0, "truth", sparse=True)
        expect(file, WORDS, "padded")

    # SciPy reads, but does not write, the other byte order, and doubles that are stored as integers.
    body = struct.pack(">IIIIIIiiHH4sII6h4x", 6, 8, 6, 0, 5, 8, 2, 3, 1, 1, b"x", 3, 12, *range(-2, 4))
    big = b"MATLAB 5.0 MAT-file".ljust(124) + b"\x01\x00MI" + struct.pack(">II", 14, len(body)) + body
    expect("big_endian.mat", scipy.io.loadmat(io.BytesIO(big))["x"]).write_bytes(big)

    path = FOLDER / "v73.mat"
    hdf5storage.savemat(str(path), variables(), store_python_metadata=False, truncate_existing=True)
    with h5py.File(path, "a") as archive:
        group = archive.create_group("sparse")
        group.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=np.uint64(3))
        group.update(data=sparse.data, ir=sparse.indices.astype("u8"), jc=sparse.indptr.astype("u8"))
    expect_variables("v73.mat")


def write_hdf5() -> None:
    for version in ["earliest", "v114", "v200"]:
        name = f"{version}.h5"
        with h5py.File(FOLDER / name, "w", libver=(version, max(version, "v114"))) as file:
            arrays = {"group/deep/cube": CUBE, "z": COMPLEX, "big": CUBE.astype(">f4"), "mask": CUBE > 0}
            for key, array in (arrays | {"half": CUBE.astype("f2"), "scalar": np.float64(2.5)}).items():
                file[key] = array
                expect(name, array, key)
            for method in ["gzip", "lzf"]:
                options = {"chunks": (1, 2, 3), "shuffle": True, "fletcher32": True, "compression": method}
                file.create_dataset(method, data=CUBE, maxshape=(None, 3, 4), **options)
                expect(name, CUBE, method)
            file["words"], file["dangling"] = WORDS, h5py.SoftLink("/nowhere")
            expect(name, WORDS, "words")
    # HDF5 2.0 has a layout of its own for compressed data. These have its other indexes and headers.
    with h5py.File(FOLDER / "v200.h5", "a", libver="v200") as file:
        variants: dict[str, dict[str, Any]] = {
            "single": {"chunks": CUBE.shape},
            "fixed": {"chunks": (1, 2, 3), "track_times": True},
            "ordered": {"chunks": (2, 2, 2), "track_order": True},
        }
        for key, variant in variants.items():
            file.create_dataset(key, data=CUBE, compression="gzip", **variant).attrs["note"] = np.arange(60)
            expect("v200.h5", CUBE, key)
        file.create_dataset(
            "long", data=CUBE, compression="gzip", chunks=(70_000, 1, 1), maxshape=(None, 3, 4)
        )
        expect("v200.h5", CUBE, "long")
    with h5py.File(expect("one.h5", CUBE), "w") as file:
        file["only"] = CUBE


def write_matrices() -> None:
    square = SPARSE.T @ SPARSE
    skew = np.triu(square) - np.triu(square).T
    kinds = {"general": SPARSE, "symmetric": square, "skew-symmetric": skew, "hermitian": square + 1j * skew}
    for kind, matrix in kinds.items():
        scipy.io.mmwrite(expect(f"{kind}_dense.mtx", matrix), matrix, symmetry=kind)
        path = expect(f"{kind}.mtx", matrix, sparse=True)
        scipy.io.mmwrite(path, scipy.sparse.coo_matrix(matrix), symmetry=kind, comment="a comment")
    scipy.io.mmwrite(
        expect("pattern.mtx", SPARSE != 0, sparse=True), scipy.sparse.coo_matrix(SPARSE), field="pattern"
    )
    packed = gzip.compress((FOLDER / "general.mtx").read_bytes(), mtime=0)
    expect("general.mtx.gz", SPARSE, sparse=True).write_bytes(packed)
    for form in ["csr", "csc", "coo"]:
        scipy.sparse.save_npz(
            expect(f"{form}.npz", SPARSE, sparse=True), scipy.sparse.coo_array(SPARSE).asformat(form)
        )
    scipy.sparse.save_npz(expect("coo3.npz", CUBE, sparse=True), scipy.sparse.coo_array(CUBE))
    np.savez_compressed(expect("plain.npz", CUBE, "x"), x=CUBE, words=WORDS, y=[3, 1], pickled=np.array([{}]))
    expect("plain.npz", WORDS, "words")
    save_file({"x": CUBE.astype("f4"), "y": np.array([3, 1])}, expect("two.safetensors", CUBE, "x"))


def write_tables() -> None:
    holes = np.where(np.eye(4, 3, -1) > 0, np.nan, MATRIX)
    plain, named = pd.DataFrame(holes), pd.DataFrame(holes, columns=["größe", "b, c", "d"])
    ways: dict[str, dict[str, Any]] = {
        "default": {},
        "no_index": {"index": False},
        "bare": {"index": False, "header": False},
        "german": {"sep": ";", "decimal": ",", "encoding": "cp1252", "lineterminator": "\r\n"},
        "quoted_commas": {"decimal": ",", "index": False},
        "utf16": {"sep": "\t", "encoding": "utf-16", "na_rep": "NA"},
        "all_quoted": {"quoting": 1, "encoding": "utf-8-sig"},
    }
    for way, options in ways.items():
        plain.to_csv(expect(f"numbered_{way}.csv", holes), **options)
        named.to_csv(expect(f"named_{way}.csv", holes), **options)
    expect("named_default.csv", holes[:, 1], "b, c")
    expect("numbered_bare.csv", holes[:, [2, 0, 1]], "3,1-2")
    expect("aligned.txt", holes).write_text(plain.to_string(float_format=lambda x: repr(float(x))))
    pd.Series(holes[:, 0]).to_csv(expect("series.csv", holes[:, 0]), index=False)
    pd.Series(WORDS, name="animal").to_csv(expect("words.csv", WORDS))
    np.savetxt(expect("savetxt.dat", holes), holes, header="a title\na b c", footer="the end")
    np.savetxt(expect("complex.csv", COMPLEX[0]), COMPLEX[0], delimiter=",")
    np.savetxt(expect("complex.txt", COMPLEX[0]), COMPLEX[0])


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    write_matlab()
    write_hdf5()
    write_matrices()
    write_tables()
    lines = ",\n".join(json.dumps(case) for case in EXPECTED)
    (FOLDER / "expected.json").write_text(f"[\n{lines}\n]\n")
