import runpy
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
        ("peaks", "unexplained"),
        ("biopython_pipeline", "70 residues in one chain"),
        ("sphere", "Radius 63"),
        ("sensors", "RMSD 0.00"),
    ],
)
def test_script(name, printed, capsys):
    runpy.run_path(str(EXAMPLES / f"{name}.py"))
    assert printed in capsys.readouterr().out


def test_notebook():
    notebook = NotebookClient(nbformat.read(EXAMPLES / "tour.ipynb", 4), timeout=300).execute()
    shown = {
        kind
        for cell in notebook.cells
        for output in cell.get("outputs", ())
        for kind in output.get("data", ())
    }
    assert {"text/html", "application/3dmoljs_load.v0", "image/png"} <= shown
