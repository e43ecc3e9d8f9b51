import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("structure", "RMSD        0.1"),
        ("nmr", "Precision"),
        ("biopython_pipeline", "70 residues in one chain"),
        ("sphere", "Radius 63"),
        ("sensors", "RMSD 0.00"),
    ],
)
def test_script(name, printed, capsys):
    runpy.run_path(str(EXAMPLES / f"{name}.py"))
    assert printed in capsys.readouterr().out


def test_the_script_on_peaks(peaks_example):
    assert "unexplained" in peaks_example[1]


def test_notebook():
    notebook = NotebookClient(nbformat.read(EXAMPLES / "tour.ipynb", 4), timeout=300).execute()
    shown = {
        kind
        for cell in notebook.cells
        for output in cell.get("outputs", ())
        for kind in output.get("data", ())
    }
    assert {"text/html", "application/3dmoljs_load.v0", "image/png"} <= shown


def test_the_tutorial_runs_and_its_verdicts_hold():
    text = (EXAMPLES.parent / "docs" / "tutorial.md").read_text("utf-8")
    steps = re.findall(r"```sh\n(.*?)```\s+```text\n(.*?)```", text, re.S)
    assert len(steps) == text.count("```sh") > 5
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for commands, shown in steps:
        done = subprocess.run(
            ["bash", "-ec", commands],
            capture_output=True,
            text=True,
            env=os.environ | {"PATH": path},
        )
        assert done.returncode == 0, done.stderr
        for opening in re.findall(r"Verdict +\w+ \w+ \w+|^  [A-Z]\w+", shown, re.M):
            assert opening in done.stdout, commands


def test_the_recipes_run(capsys):
    text = (EXAMPLES.parent / "docs" / "recipes.md").read_text("utf-8")
    names = {}
    for code in re.findall(r"```python\n(.*?)```", text, re.S):
        exec(code, names)
    assert len(names["spoilt"].outliers) and Path("conformers.sdf").exists()
    assert "Verdict" in capsys.readouterr().out
