"""The spectroscopist overrules `assign`: stereo-assignments, kinds of list, and single peaks."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import molconf
from helpers import write
from molconf import InputError
from molconf._codes import codes_of
from molconf.chemistry.prochiral import pair_numbers
from molconf.experiment.floating_shifts import stereospecific_pairs
from molconf.experiment.restraints import sides_of
from molconf.io.gathering import Reading
from molconf.io.inputs import Input, choice_of
from molconf.io.spectra.project import project_from
from molconf.noesy.project import Overrides
from molconf.noesy.restraining import Selected, with_peaks
from molconf.protocols.peaks import prepare_peaks

PEAKS = "1LCD_peaks.nef"


def project(*sources):
    return project_from([Input(source) for source in sources], Reading(choice_of()), False)


def named(experiment, code_of):
    """With HB2 and HB3 for HBx and HBy, and an ambiguity code for each shift."""
    (listed,) = experiment.shift_lists
    digits = str.maketrans("xy", "23")
    shifts = (
        s._replace(atom=s.atom._replace(name=s.atom.name.translate(digits)), ambiguity=code_of(s))
        for s in listed.shifts
    )
    return replace(experiment, shift_lists=(listed._replace(shifts=tuple(shifts)),))


def test_a_coded_stereo_assignment_stays_fixed():
    experiment = named(project(PEAKS), lambda shift: 1 if shift.atom.resname == "VAL" else 2)
    evidence = prepare_peaks(experiment, Overrides())
    molecule, candidates = experiment.molecule, evidence.candidates
    fixed = np.isin(pair_numbers(molecule), evidence.resonances.stereospecific)
    assert set(molecule.resname[fixed]) == {"VAL"}
    assert "stereo_fixed" in codes_of(evidence.experiment.notes)
    count = len(candidates.intensity)
    choice = Selected(candidates.match > 10, np.full(count, 5.0), np.ones(count), candidates.match)
    restraints, _ = with_peaks(evidence.experiment, candidates, evidence.resonances, choice)
    floats = sides_of(restraints) > 0
    assert fixed[restraints.pairs].any() and not floats[fixed[restraints.pairs]].any()
    assert floats.any()


def test_a_list_that_codes_every_pair_as_measured_needs_the_option():
    experiment = named(project(PEAKS), lambda shift: 1)
    assert not stereospecific_pairs(experiment, "coded")
    assert len(stereospecific_pairs(experiment, "fixed")) > 40
    assert not stereospecific_pairs(project(PEAKS), "fixed")  # they are named x and y


def test_labels_keep_their_ambiguity_and_are_trusted_by_list(assigned):
    assigned.write("a.nef")
    first, second = assigned.restraints.spectra
    evidence = prepare_peaks(project("a.nef"), Overrides(lists={second.name: "trusted"}))
    candidates = evidence.candidates
    stated = np.bincount(candidates.peak, candidates.from_file, len(candidates.intensity))
    assert not stated[: len(first.peaks)].any()
    (note,) = (text for text in evidence.experiment.notes if "peak assignments" in text)
    assert f"--list {first.name}=trusted" in note
    ambiguous = np.array([len(peak.labels) > 1 for peak in second.peaks])
    assert ambiguous.sum() > 100 and (stated[len(first.peaks) :][ambiguous] > 1).all()


@pytest.fixture
def rows(assigned):
    (table,) = assigned.write_peaks("out")
    return list(csv.DictReader(table.read_text("utf-8").splitlines()))


def edited(rows, delimiter=","):
    with Path("edited.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, rows[0], delimiter=delimiter)
        writer.writeheader()
        writer.writerows(rows)
    return "edited.csv"


@pytest.mark.parametrize("delimiter", ",\t")
def test_an_edited_table_fixes_and_excludes_peaks(rows, delimiter):
    fixed, excluded = [k for k, row in enumerate(rows) if "x" in row["assignment"]][:2]
    rows[fixed]["decision"] = "Fix"
    rows[excluded]["decision"] = "exclude"
    evidence = prepare_peaks(project(PEAKS, edited(rows, delimiter)), Overrides())
    candidates = evidence.candidates
    assert set(candidates.peak[candidates.from_file]) == {fixed}
    assert np.flatnonzero(candidates.excluded).tolist() == [excluded]
    assert excluded not in candidates.peak
    ends = candidates.ends[candidates.peak == fixed]
    assert any(
        all(evidence.resonances.label(k) in rows[fixed]["assignment"] for k in pair)
        for pair in ends
    )
    # The decisions travel with the peaks.
    molconf.write_restraints("decided.nef", evidence.experiment)
    again = prepare_peaks(project("decided.nef"), Overrides()).candidates
    assert again.excluded[excluded] and set(again.peak[again.from_file]) == {fixed}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({}, "edited.csv: no peak has a decision"),
        ({"decision": "keep"}, 'line 2: the decision is "keep"'),
        ({"decision": "exclude", "position": "1 2 3"}, "line 2: no list has peak"),
        ({"decision": "fix", "assignment": "A 5 HA"}, "line 2: a fixed peak needs an atom for"),
        ({"decision": "fix", "assignment": "5 HZ - 6 H - 6 N"}, "line 2: .* has no atom 5 HZ"),
        ({"decision": "fix", "assignment": "5 HA - 9 HA - 9 CA"}, "is fixed, but lies far from"),
    ],
)
def test_a_wrong_decision_is_refused(rows, change, message):
    rows[0] |= change
    with pytest.raises(InputError, match=message):
        prepare_peaks(project(PEAKS, edited(rows)), Overrides())


def test_dihedrals_from_the_shifts_fill_in_where_none_are_given():
    def dihedrals(*sources, **overrides):
        return prepare_peaks(project(PEAKS, *sources), Overrides(**overrides)).experiment.dihedrals

    alone = dihedrals()
    given = write("a.aco", "9 VAL PHI -80 -40\n12 TYR CHI1 150 210\n")
    assert len(dihedrals(given)) == len(alone) > 40  # two are given, and Val 9 loses its two
    assert len(dihedrals(given, shift_dihedrals=False)) == 2


def test_the_predicted_dihedrals_are_those_of_a_helix(assigned):
    rows = assigned.summary()["assignment"]["predicted_dihedrals"][6:12]
    assert all(row["sure"] and row["confidence"] > 0.9 for row in rows)
    angles = np.array([(row["phi"], row["psi"]) for row in rows])
    assert np.abs(angles - (-63, -42)).max() < 15
