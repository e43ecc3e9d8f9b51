from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from biotite import structure as biotite
from biotite.structure.io import pdb

import molconf
from helpers import entry, invoke


@pytest.fixture
def two():
    """Two models of one protein, each in a file."""
    for number in (0, 1):
        structure = entry("1LCD")
        structure.remove_hydrogens()
        del structure[number + 1 :], structure[:number]
        for chain in "BC":
            structure[0].remove_chain(chain)
        structure.write_pdb(f"{number}.pdb")
    return "0.pdb", "1.pdb"


def test_a_file_is_no_distance_from_itself():
    facts = invoke("rmsd", "1LCD", "1LCD")
    assert facts["rmsd"] < 1e-6 and facts["lddt"] == 1 and facts["tm_score"] == pytest.approx(1)
    assert [row["reference_model"] for row in facts["by_model"]] == [1, 2]
    against_one = molconf.compare("1LCD", "1LCD", reference_model=2).by_model["rmsd"]
    assert against_one[1] < 1e-6 < 0.5 < against_one[0]


def test_lddt_and_tm_score_agree_with_biotite(two):
    model, reference = (pdb.PDBFile.read(path).get_structure(model=1) for path in two)
    compared = molconf.compare(*two)
    assert compared.lddt == pytest.approx(biotite.lddt(reference, model), abs=1e-3)
    alphas = np.flatnonzero(model.atom_name == "CA")
    fitted = biotite.superimpose(reference, model, model.atom_name == "CA")[0]
    on_all = biotite.tm_score(reference, fitted, alphas, alphas)
    assert on_all - 1e-6 <= compared.tm_score < on_all + 0.02


def test_one_part_is_fitted_and_another_measured():
    known = molconf.check("1A8O")
    moved = known.coordinates + 3.0 * (known.molecule.resnum.astype(int) >= 200)[:, None] * [
        1,
        0,
        0,
    ]
    model = replace(known, coordinates=moved @ np.eye(3)[[1, 2, 0]])
    compared = molconf.compare(model, "1A8O", fit="A:151-199", select="A:205-210", output="a.pdb")
    assert compared.rmsd == pytest.approx(3.0) and compared.lddt == 1
    table = pd.DataFrame(compared.by_residue)
    assert table["resnum"].tolist() == list(map(str, range(205, 211)))
    assert np.allclose(table["rmsd"], 3.0)
    assert np.allclose(molconf.check("a.pdb").coordinates, moved, atol=1e-3)


def test_the_command_writes_the_model_and_the_residues(two):
    facts = invoke("rmsd", *two, "--atoms", "ca", "-o", "a.cif", "--residues", "a.csv")
    assert len(pd.read_csv("a.csv")) == len(facts["by_residue"]) == 51
    assert len(molconf.check("a.cif").molecule) == 399
