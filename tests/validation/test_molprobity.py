"""Against MolProbity's own figures."""

import csv

import numpy as np
import pytest

import molconf
from molconf.chemistry.hydrogens import with_ideal_hydrogens
from molconf.chemistry.topology import signed_volumes, topology_of


def test_clashscores_and_beta_outliers_agree(data):
    folder = data / "reference" / "molprobity"
    for row in csv.DictReader((folder / "figures.tsv").read_text().splitlines(), delimiter="\t"):
        ours = molconf.check(folder / row["models"]).summary()["quality"]["all_residues"]
        found, theirs = ours["overlaps"], float(row["clashscore"])
        assert abs(found - theirs) <= 1 or theirs / 1.5 <= found <= theirs * 1.5, row
        assert 3 * ours["cbeta_outliers"] == pytest.approx(int(row["cbeta_outliers"])), row


def test_own_models_have_few_clashes(headpiece):
    quality = headpiece.summary()["quality"]["all_residues"]
    assert quality["overlaps"] < 3
    assert quality["cbeta_outliers"] == 0


def test_hydrogens_are_placed_under_their_own_names(headpiece):
    molecule, xyz = headpiece.molecule, headpiece.coordinates[0]
    light, topology = molecule.element == "H", topology_of(molecule)
    placed = with_ideal_hydrogens(molecule, np.where(light[:, None], np.nan, xyz))
    assert (signed_volumes(placed, topology.centres) * topology.volumes >= 0).all()
    fixed = np.isin(molecule.name, ["H", "HA", "HG2", "HG3", "HD22"])
    assert np.median(np.linalg.norm(placed - xyz, axis=1)[fixed]) < 0.1
