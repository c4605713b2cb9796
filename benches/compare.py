"""Runs the `tenrail` command beside the Python peers, and prints the speed and quality tables.

The exit status is 1 if an accuracy, a memory limit, a speed target or a quality target is missed.
"""

import argparse
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import deep
import general
import large
import layers
import learning
import probes
import quality
import scaling
import sparse_cp
import speed
from command import CommandError, Tenrail

MEASURES: dict[str, Callable[[str, Tenrail, bool], bool]] = dict.fromkeys(speed.CASES, speed.measure)
MEASURES |= dict.fromkeys(quality.CASES, quality.measure)
MEASURES |= {**general.MEASURES, **probes.MEASURES, **scaling.MEASURES}
MEASURES["sparse-cp"] = sparse_cp.measure
MEASURES |= {"streaming": large.streaming, "mpi": large.processes}
MEASURES |= deep.MEASURES | learning.MEASURES | layers.MEASURES
GROUPS = {"speed": [*speed.CASES, "sparse-cp"], "quality": [*quality.CASES, "digits"]}
GROUPS["layers"] = [*layers.MEASURES]
GROUPS["general"] = [*general.MEASURES, *probes.MEASURES, *scaling.MEASURES]


def main() -> int:
    known = [*GROUPS, *MEASURES]
    parser = argparse.ArgumentParser(prog="cargo xtask bench", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(known)} (default: all)")
    parser.add_argument("--tenrail", type=Path, required=True, help="the command to measure")
    parser.add_argument("--no-peers", action="store_true", help="measure tenrail alone")
    args = parser.parse_args()
    if unknown := [name for name in args.names if name not in known]:
        parser.error(f"{unknown[0]} is not one of {', '.join(known)}")

    missed = []
    for name in [member for asked in args.names or GROUPS for member in GROUPS.get(asked, [asked])]:
        print(name, flush=True)
        with tempfile.TemporaryDirectory() as folder:
            try:
                met = MEASURES[name](name, Tenrail(args.tenrail.resolve(), Path(folder)), not args.no_peers)
            except CommandError as error:
                print(f"  {error}")
                met = False
        if not met:
            missed.append(name)
    print(f"missed: {', '.join(missed)}" if missed else "all met")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
