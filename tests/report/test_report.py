"""The report as text, and what a notebook shows. test_page.py tries the report in a browser."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import molconf
from helpers import helix, write
from molconf import InputError
from molconf.experiment.restraints import owners_of, sides_of
from molconf.validation.peak_rows import peak_rows


def test_a_report_names_no_folder(tmp_path):
    helix()
    sources = (str(tmp_path / name) for name in ("helix.aco", "helix.seq"))
    molconf.fold(*sources, models=1).write(tmp_path / "a.pdb")
    checked = molconf.check(
        tmp_path / "a.pdb", tmp_path / "helix.aco", reference=tmp_path / "a.pdb"
    )
    checked.report("a.html")
    page = Path("a.html").read_text("utf-8")
    assert "helix.aco" in page and tmp_path.name not in page


def test_the_view_has_a_legend_and_takes_a_selection_and_a_local_script(capsid):
    whole = capsid.view(color="chain").write_html()
    assert "Blue to red along the sequence." in whole
    part = capsid.view(select="A:160-165", viewer_script=write("a.js", "var local;")).write_html()
    assert 0 < part.count("ATOM") < whole.count("ATOM") / 5
    assert "data:text/javascript;base64," in part and "jsdelivr" not in part


def test_the_view_closes_a_cyclic_peptide_and_shows_its_side_chains():
    sources = write("a.aco", "2 LEU PHI -180 -40"), write("a.seq", "GLY LEU PHE PRO GLY ALA")
    html = molconf.fold(*sources, links=["1:N-6:C"], models=2).view().write_html()
    assert "CONECT    1" in html and " CZ  PHE" in html and '"stick"' in html


def test_a_notebook_shows_the_summary_and_the_view(capsid, headpiece):
    assert f"{capsid.rmsd:.2f} Å" in capsid._repr_html_()
    assert capsid.view().write_html().count("addModel") == 2
    assert headpiece.view(colour="spread").write_html().count("addModel") == 5
    with pytest.raises(InputError, match="needs a reference"):
        molconf.check("1A8O").view(colour="error")


def test_violated_restraints_are_drawn(capsid):
    moved = capsid.coordinates.copy()
    moved[0, 100] += 3
    strained = replace(capsid, coordinates=moved)
    count = np.sum(capsid.restraints.violations(moved[0]) > 0.5)
    assert strained.view().write_html().count("addCylinder") == count > 0
    assert "addCylinder" not in strained.view(violations=False).write_html()
    assert capsid.molecule.labels[100] in strained.summary()["violations"]["worst"][0]["restraint"]


def test_check_finds_a_mirror_image_and_a_clash(capsid):
    image = capsid.coordinates * [-1, 1, 1]
    image[0, 3] = image[0, 500] + 0.5
    geometry = molconf.check(replace(capsid, coordinates=image)).summary()["geometry"]
    assert geometry["inverted_centres"] == geometry["chiral_centres"] > 60
    assert capsid.molecule.labels[3] in geometry["clashing"][0]


def test_the_table_of_peaks_names_each_proton_as_its_restraint_does(assigned):
    restraints, labels = assigned.restraints, assigned.molecule.labels
    is_meant = (sides_of(restraints) < 2).all(1)
    owners, pairs = owners_of(restraints)[is_meant], restraints.pairs[is_meant]
    restrained = {(row, labels[a]) for row, pair in zip(owners, pairs) for a in pair}
    renamed = []
    rows = zip(peak_rows(assigned), peak_rows(assigned, as_in_models=True), assigned.peaks.peaks)
    for plain, row, peak in rows:
        for before, name in zip(plain[4].split(" – "), row[4].split(" – ")):
            assert not name.rstrip("%").endswith(("x", "y"))
            if before != name and ") H" in name and "%" not in name and peak["restraint"] >= 0:
                renamed.append((peak["restraint"], name.replace("(", "").replace(")", "")))
    assert len(renamed) > 500 and set(renamed) <= restrained
