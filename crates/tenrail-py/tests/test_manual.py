"""The Python code of the README and the manual."""

import re
from pathlib import Path

import numpy as np
import pytest

import tenrail

ROOT = Path(__file__).parents[3]
EXAMPLES = [
    pytest.param(example, id=f"{page.stem}-{number}")
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    for number, example in enumerate(
        re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    )
]


def test_there_are_examples():
    assert len(EXAMPLES) >= 4


@pytest.mark.parametrize("example", EXAMPLES)
def test_the_example_runs(example, tmp_path, monkeypatch, capsys, normal, close):
    monkeypatch.chdir(tmp_path)
    cube = normal(3, 5, 7)
    tenrail.save("cube.npz", tenrail.compress(cube, "qtt", tol=1e-12))
    names = {}
    exec(example, names)
    if "cube.npz" in example:
        close(np.asarray(names["full"]), cube)
    else:
        assert capsys.readouterr().out
