import numpy as np
import pandas as pd
import pytest

import molconf
from helpers import meaning
from molconf.edm.superposition import deviation
from molconf.io.inputs import Input, choice_of
from molconf.validation.comparison import paired_atoms


@pytest.fixture(scope="module")
def noes():
    return molconf.read_restraints("1A8O", simulate="noe")


def test_noes_are_in_classes_between_groups_of_protons(noes):
    assert set(noes.distances["upper"]) == {2.8, 3.5, 5.0}
    assert set(noes.molecule.element[noes.pairs].ravel()) == {"H"}
    assert 9 in np.diff(noes.starts)  # two methyls
    assert 10 < len(noes.distances) / 70 < 25 and 100 < len(noes.dihedrals) < 138


def test_false_noes_are_found():
    ensemble = molconf.fold(
        "1LCD", chains="A", simulate="noe", false_pairs=0.05, method="preeedm", models=2
    )
    true_count = ensemble.restraints.inputs[0].used["distances"]
    assert (ensemble.outliers >= true_count).sum() > 0.8 * 0.05 * true_count
    assert ensemble.comparison.backbone_rmsd < 1.5


def test_false_bounds_are_found():
    ensemble = molconf.fold("1AS5", atoms="heavy", false_pairs=0.05, method="preeedm")
    assert ensemble.rmsd < 0.5
    assert any("false pairs that were added" in note for note in ensemble.notes)


@pytest.mark.parametrize("suffix", ["csv", "nef", "tbl", "upl"])
@pytest.mark.parametrize("kind", ["bounds", "noe"])
def test_exported_restraints_read_back_as_the_same_problem(kind, suffix):
    simulated = molconf.read_restraints("1A8O", chains="A:160-180", simulate=kind)
    written = molconf.write_restraints(f"a.{suffix}", simulated)
    again = molconf.read_restraints([path for path in written if path.suffix != ".seq"])
    assert again.kind == simulated.kind
    assert sorted(again.molecule.labels) == sorted(simulated.molecule.labels)
    (distances, dihedrals), (distances_again, dihedrals_again) = map(meaning, (simulated, again))
    assert [row[0] for row in distances] == [row[0] for row in distances_again]
    assert np.allclose(
        [row[1:] for row in distances], [row[1:] for row in distances_again], atol=0.021
    )
    assert dihedrals == dihedrals_again


def test_restraints_mix_with_tables_and_with_each_other(noes):
    row = {"resnum1": [160], "atom1": ["CA"], "resnum2": [200], "atom2": ["CA"], "upper": [25.0]}
    mixed = molconf.read_restraints(noes, pd.DataFrame(row), noes)
    assert len(mixed) == 2 * len(noes) + 1
    assert mixed.describe(len(mixed.distances) - 1).startswith(
        "A 160 PRO CA – A 200 THR CA [the DataF"
    )


def test_models_lie_in_the_frame_of_the_input(capsid, headpiece):
    for ensemble, name, reach in ((capsid, "1A8O", 0.3), (headpiece, "1LCD", 2.5)):
        known = Input(name).structure(choice_of(model=1))
        atoms, partners = paired_atoms(ensemble.molecule, known)
        assert deviation(ensemble.coordinates[0, atoms], known.coordinates[0, partners]) < reach


def test_several_models_sample_their_bounds():
    ensemble = molconf.fold("1A8O", chains="A:160-175", noise=0.3, models=5)
    assert 0.3 * ensemble.rmsd < ensemble.summary()["precision"]["heavy_atoms"] < ensemble.rmsd
    assert max(ensemble.restraints.violations(xyz).max() for xyz in ensemble.coordinates) < 0.5
