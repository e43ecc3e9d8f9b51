"""Assigned peaks go back to the programs that they came from."""

import csv
from dataclasses import replace
from pathlib import Path

import pytest

import molconf
from molconf.experiment.spectra import FATES


@pytest.mark.parametrize("program", ["Sparky", "XEASY", "NMRView"])
def test_a_written_list_reads_back_with_its_assignments(assigned, program):
    spectra = tuple(own._replace(format=program) for own in assigned.restraints.spectra)
    ensemble = replace(assigned, restraints=replace(assigned.restraints, spectra=spectra))
    _, peaks, *more = ensemble.write_peaks("out")
    shifts = more[:1] if program == "XEASY" else []
    assigned.write("model.pdb")
    (found,) = molconf.read_restraints(peaks, *shifts, sequence="model.pdb").spectra
    assert found.format == program
    assert found.intensities == pytest.approx(spectra[0].intensities, rel=1e-4)
    # These files keep the user's x and y, which the NEF file may exchange.
    (shifts,) = molconf.read_restraints("1LCD_peaks.nef").shift_lists
    atoms = {shift.atom: shift.atoms for shift in shifts.shifts}
    for ours, theirs in zip(spectra[0].peaks, found.peaks, strict=True):
        assert theirs.position == pytest.approx(ours.position, abs=1e-3)
        labelled = zip(ours.labels, ours.assignments)
        assert theirs.assignments == tuple(tuple(map(atoms.get, *one)) for one in labelled)


def test_the_table_gives_each_peak_an_assignment_or_a_reason(assigned):
    (table,) = assigned.write_peaks("out")
    rows = list(csv.DictReader(table.read_text("utf-8").splitlines()))
    assert len(rows) == assigned.summary()["assignment"]["peaks"]
    assert all(bool(row["assignment"]) == (row["fate"] == "assigned") for row in rows)
    assert len({row["fate"] for row in rows} & set(FATES)) > 2
    assert assigned.write_peaks("out") == [Path("out/peaks.csv")]


def test_a_violation_names_its_peak_limit_and_distance(assigned):
    worst = assigned.summary()["violations"]["worst"][0]
    assert worst["peaks"][0].startswith("peak ")
    assert worst["mean"] - 1e-9 <= worst["distance"] - worst["limit"] <= worst["largest"] + 1e-9
