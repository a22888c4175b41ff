import json
import re
import runpy
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[1] / "notebooks"
each_notebook = pytest.mark.parametrize(
    "path", sorted(FOLDER.glob("*.ipynb")), ids=lambda p: p.stem
)


def check_outputs(notebook):
    """There are pictures, and no warning, error or path of the machine that it ran on."""
    outputs = [output for cell in notebook["cells"] for output in cell.get("outputs", [])]
    pictures = [output.get("data", {}).pop("image/png", None) for output in outputs]
    assert any(pictures)
    assert [o for o in outputs if o.get("name") == "stderr" or o["output_type"] == "error"] == []
    assert not re.search(r"(?<![\w<])/\w+/\w|[A-Z]:\\\\", json.dumps(outputs))


@each_notebook
def test_runs_cleanly(path):
    execute = runpy.run_path(str(FOLDER / "execute.py"))["execute"]
    check_outputs(execute(path))


@each_notebook
def test_is_stored_small_and_with_its_outputs(path):
    notebook = json.loads(path.read_text(encoding="utf-8"))
    counts = [cell["execution_count"] for cell in notebook["cells"] if cell["cell_type"] == "code"]
    assert counts == list(range(1, len(counts) + 1))
    check_outputs(notebook)
    assert path.stat().st_size < 500_000
