"""Runs the `tenrail` command, and reads its report and its peak memory."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# A child's peak memory starts from its parent's, so the command is started from a small process.
LAUNCHER = """
import resource, subprocess, sys
status = subprocess.call(sys.argv[1:])
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024))
sys.exit(status)
"""


class CommandError(Exception):
    """The command gave no result."""


@dataclass(frozen=True)
class Run:
    report: dict[str, Any]
    peak_bytes: int


@dataclass(frozen=True)
class Tenrail:
    """The command, in a scratch folder."""

    binary: Path
    folder: Path

    def __call__(self, arguments: str, threads: int = 2) -> Run:
        line = [str(self.binary), *arguments.split(), "--json", "--threads", str(threads)]
        done = subprocess.run(
            [sys.executable, "-S", "-c", LAUNCHER, *line], cwd=self.folder, capture_output=True, text=True
        )
        if done.returncode not in (0, 3):  # With 3 there is still a result to judge.
            cause = done.stderr.strip().partition("\n")[0]
            raise CommandError(f"`tenrail {arguments}` exited with {done.returncode}: {cause}")
        report, _, peak = done.stdout.strip().rpartition("\n")
        return Run(json.loads(report), int(peak))

    def probe(self, group: str, environment: dict[str, str] | None = None) -> dict[str, float]:
        """The figures of `src/probe.rs`, which is built beside the command."""
        line = [str(self.binary.with_stem("probe")), group]
        settings = os.environ | {"RAYON_NUM_THREADS": "2"} | (environment or {})
        rows = subprocess.check_output(line, env=settings, text=True).splitlines()
        return {name: float(value) for name, value in map(str.split, rows)}

    def fastest(self, arguments: str, threads: int = 2, runs: int = 3) -> Run:
        return min((self(arguments, threads) for _ in range(runs)), key=lambda run: run.report["seconds"])


def verdict(met: bool) -> str:
    return "ok" if met else "MISSED"
