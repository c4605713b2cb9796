"""Arrays beyond memory: an 8 GiB file within 1 GiB, and one file across MPI processes."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np

from command import Tenrail, verdict

RANK, NOISE, BUDGET = 10, 0.01, 2**30
GOALS = {"tt": "--tol 0.012", "tucker": "--tol 0.012", "cp": f"--rank {RANK}"}


def write(path: Path, shape: tuple[int, ...]) -> None:
    """Ten terms and 1% of noise, a slice at a time."""
    rng = np.random.default_rng(0)
    first, *factors = (rng.normal(size=(size, RANK)) for size in shape)
    half = len(factors) // 2
    left, right = np.ones((1, RANK)), np.ones((1, RANK))
    for factor in factors[:half]:
        left = (left[:, None] * factor).reshape(-1, RANK)
    for factor in factors[half:]:
        right = (right[:, None] * factor).reshape(-1, RANK)
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": shape})
        for row in first:
            values = (left * row) @ right.T
            (values + NOISE * np.sqrt(12 * RANK) * (rng.random(values.shape) - 0.5)).tofile(file)


def file_error(exact: Path, other: Path) -> float:
    x, y = np.load(exact, mmap_mode="r"), np.load(other, mmap_mode="r")
    squares = np.sum([(np.sum((a - b) ** 2), np.sum(a**2)) for a, b in zip(x, y, strict=True)], axis=0)
    return float(np.sqrt(squares[0] / squares[1]))


def streaming(name: str, tenrail: Tenrail, peers: bool) -> bool:
    """It needs 16 GiB of disk, and 12 GiB of memory for the runs that it compares with."""
    all_met = True
    for shape in [(64,) * 5, (1024,) * 3]:
        write(tenrail.folder / "x.npy", shape)
        for kind, goal in GOALS.items():
            whole = tenrail(f"compress x.npy --format {kind} {goal} --memory 1T").report
            run = tenrail(f"compress x.npy --format {kind} {goal} --memory {BUDGET} -o net.tnr")
            report = run.report
            same = report["ranks"] == whole["ranks"] and abs(report["error"] / whole["error"] - 1) < 0.01
            all_met &= same and run.peak_bytes <= BUDGET
            print(
                f"  {kind:6} {shape[0]}^{len(shape)} {report['seconds']:6.1f} s, {report['passes']:g} passes,"
                f" peak {run.peak_bytes / 2**20:.0f} MiB, error {report['error']:.6f};"
                f" in memory {whole['seconds']:.1f} s, error {whole['error']:.6f}:"
                f" {verdict(same and run.peak_bytes <= BUDGET)}",
                flush=True,
            )
    run = tenrail(f"expand net.tnr --memory {BUDGET} -o y.npy")
    error = file_error(tenrail.folder / "x.npy", tenrail.folder / "y.npy")
    met = run.peak_bytes <= BUDGET and abs(error / report["error"] - 1) < 1e-6
    print(f"  expand: peak {run.peak_bytes / 2**20:.0f} MiB, error by NumPy {error:.6f}: {verdict(met)}")
    return all_met and met


def processes(name: str, tenrail: Tenrail, peers: bool) -> bool:
    """One thread for each process, all on this machine. The best of three runs counts."""
    if not shutil.which("mpirun"):
        print("  mpirun is not installed")
        return False
    write(tenrail.folder / "x.npy", (48,) * 5)
    allowed = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    all_met = True
    for kind, goal in GOALS.items():
        # In memory the default may take a sketch, which moves the error's fourth digit.
        default = tenrail(f"compress x.npy --format {kind} {goal}").report
        goal += "" if kind == "cp" else " --method gram"
        serial = tenrail(f"compress x.npy --format {kind} {goal}").report
        print(f"  {kind:6} serial default: ranks {default['ranks']}, error {default['error']:.8f}")
        for count in (1, 2, 3, 4):
            # The budget is too small for one process to map the file, so all counts take the same path.
            line = f"compress x.npy --format {kind} {goal} --memory 5.6G --threads 1 --json".split()
            command = ["mpirun", "--oversubscribe", "-n", str(count), str(tenrail.binary), *line]
            outputs = [
                subprocess.check_output(command, cwd=tenrail.folder, env=os.environ | allowed)
                for _ in range(3)
            ]
            report = min(map(json.loads, outputs), key=lambda report: report["seconds"])
            met = report["ranks"] == serial["ranks"] and abs(report["error"] / serial["error"] - 1) < 1e-6
            all_met &= met
            print(
                f"  {kind:6} {count} processes {report['seconds']:6.2f} s, {report['passes']:g} passes,"
                f" {report['bytes_sent']} bytes in {report['rounds']} rounds,"
                f" error {report['error']:.8f} (serial {serial['error']:.8f}): {verdict(met)}",
                flush=True,
            )
    return all_met
