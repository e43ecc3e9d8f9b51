from dataclasses import replace

import numpy as np
import pytest

import molconf
from helpers import invoke
from molconf import InputError
from molconf.experiment.restraints import with_distances


def test_a_run_does_not_differ_from_itself(assigned):
    assigned.save("a.h5")
    found = molconf.changes(assigned, "a.h5")
    assert not (found.peaks or found.restraints_added or found.restraints_removed or found.residues)
    assert found.rmsd == pytest.approx(0, abs=1e-3)


def test_a_reassigned_peak_is_listed(assigned):
    peaks = assigned.peaks.peaks.copy()
    row = np.flatnonzero(peaks["restraint"] >= 0)[0]
    peaks["shifts"][row], peaks["fate"][row] = -1, 6
    later = replace(assigned, peaks=replace(assigned.peaks, peaks=peaks))
    (changed,) = molconf.changes(assigned, later).peaks
    assert changed["peak"] == peaks["id"][row] and changed["after"] == "excluded"
    assert " – " in changed["before"]


def test_lost_restraints_and_moved_residues_are_listed(headpiece):
    restraints = headpiece.restraints
    coordinates = headpiece.coordinates.copy()
    coordinates[:, headpiece.molecule.residue_index == 9] += 3.0
    fewer = with_distances(restraints, np.arange(len(restraints.distances)) != 100)
    headpiece.save("a.h5")
    replace(headpiece, coordinates=coordinates, restraints=fewer).save("b.h5")
    found = invoke("changes", "a.h5", "b.h5")
    assert found["restraints_removed"] == [restraints.describe(100)]
    assert not found["restraints_added"]
    assert [row["residue"] for row in found["residues"]] == ["A 10 (ALA)"]


def test_runs_on_different_molecules_are_refused(headpiece, capsid):
    with pytest.raises(InputError, match="share no residues"):
        molconf.changes(headpiece, capsid)
