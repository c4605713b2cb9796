"""Install the Python module in a clean environment outside the checkout, and run the README's example there.

Its decomposition is then timed beside the same call from Rust, which the command reports as `seconds`.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).parents[1]
SLACK = 1.2
TIMING = """
import timeit
np.save("x.npy", x)
print(tenrail.__file__)
print(min(timeit.repeat(lambda: tenrail.compress(x, tol=1e-8), number=1, repeat={runs})))
"""


def output(*command: str | Path, folder: Path, env: dict[str, str] | None = None) -> str:
    return subprocess.run(command, cwd=folder, env=env, check=True, stdout=subprocess.PIPE, text=True).stdout


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--git", action="store_true", help="install the last commit from a git URL")
    parser.add_argument("--dev", action="store_true", help="build in the dev profile, and judge no time")
    parser.add_argument("--tenrail", type=Path, help="a command that is already built")
    args = parser.parse_args()
    profile, runs = ("dev", 1) if args.dev else ("release", 9)
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    env["MATURIN_PEP517_ARGS"] = f"--profile {profile} " + env.get("MATURIN_PEP517_ARGS", "")
    example = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)[
        0
    ]
    cargo = ["cargo", "run", "--quiet", "--profile", profile, "--package", "tenrail-cli", "--"]
    command = [args.tenrail.resolve()] if args.tenrail else cargo

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        venv.create(folder / "env", with_pip=True)
        python = folder / "env" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
        source = f"git+{ROOT.as_uri()}" if args.git else "."
        output(python, "-m", "pip", "install", "--disable-pip-version-check", source, folder=ROOT, env=env)
        *printed, place, time = output(
            python, "-c", example + TIMING.format(runs=runs), folder=folder, env=env
        ).splitlines()
        if not Path(place).is_relative_to(folder):
            sys.exit(f"the module came from {place}, not from the clean environment")
        line: list[str | Path] = [*command, "compress", folder / "x.npy", "--tol", "1e-8", "--json"]
        rust = min(json.loads(output(*line, folder=ROOT))["seconds"] for _ in range(runs))

    ratio = float(time) / rust
    print(*printed, f"Python {float(time):.4f} s, Rust {rust:.4f} s, ratio {ratio:.2f}", sep="\n")
    if ratio > SLACK and not args.dev:
        sys.exit(f"the module takes over {SLACK} times as long as the Rust call")


if __name__ == "__main__":
    main()
