"""Assigned peaks go back to the programs that they came from."""

import csv
from dataclasses import replace
from pathlib import Path

import pytest

import molconf
from helpers import write
from molconf.experiment.spectra import FATES
from molconf.io.outputs.plan import make_folder
from molconf.io.spectra.peak_writing import write_peak_lists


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
        expected = tuple(tuple(map(atoms.get, *one)) for one in labelled)
        if program == "Sparky" and len(expected) > 1:  # one label, which is open where they differ
            agreed = tuple(axis[0] if len(set(axis)) == 1 else () for axis in zip(*expected))
            expected = (agreed,) * any(agreed)
        assert theirs.assignments == expected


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


SHIFTS = "2.H 8.310 1\n2.N 116.20 1\n2.HA 4.450 1\n3.H 8.100 1\n3.N 123.40 1\n3.HD11 0.85 1\n"
XEASY = "# Number of dimensions 3\n#CYANAFORMAT hHN\n#TOLERANCE 0.03 0.02 0.3\n"
XPK = "label dataset sw sf\nH HN\nnoesy.nv\n7200 4200\n600 600\n"
XPK += "H.L H.P H.W HN.L HN.P HN.W vol stat comment\n"
# Each list, and what it becomes once its peak is given to the first methyl of Leu 3.
LISTS = {
    "a.peaks": (
        XEASY + "  7 0.850 8.100 123.400 1 U 9.3e+05 0.0 e 0 HA.2 H.2 N.2 #QU 0.9\n",
        XEASY + "  7 0.850 8.100 123.400 1 U 9.3e+05 0.0 e 0 QD1.3 H.3 N.3 #QU 0.9\n",
    ),
    "b.peaks": (
        XEASY + "7 0.850 8.100 123.400 1 U 9.3e+05 0.0\n",
        XEASY + "7 0.850 8.100 123.400 1 U 9.3e+05 0.0 e 0 6 4 5\n",
    ),
    "c.xpk": (
        XPK + "0 {2.HA} 0.850 0.021 {} 8.100 0.06 5.1 0 {two peaks}\n",
        XPK + "0 {3.HD11} 0.850 0.021 {3.H} 8.100 0.06 5.1 0 {two peaks}\n",
    ),
    "d.list": (
        "   Assignment    w1     w2  Volume  Note\n\n          ?-?  0.85  8.100  9e5 ga  weak\n",
        "   Assignment    w1     w2  Volume  Note\n\n    L3QD1-L3H  0.85  8.100  9e5 ga  weak\n",
    ),
}


@pytest.mark.parametrize("name", LISTS)
def test_only_the_labels_of_a_list_change(name):
    given, expected = LISTS[name]
    sources = write(name, given), write("ppm.out", SHIFTS)
    experiment = molconf.read_restraints(sources, sequence=write("a.seq", "ALA SER LEU LYS ALA"))
    (listed,) = experiment.spectra
    atoms = [(experiment.molecule.labels.index(f"A 3 LEU {one}"),) for one in ("HD11", "H", "N")]
    peak = listed.peaks[0]._replace(assignments=(tuple(atoms[: len(listed.axes)]),))
    labelled = replace(experiment, spectra=(listed._replace(peaks=(peak,)),))
    written = write_peak_lists(make_folder("out"), labelled, (0,))
    assert written[0].read_text() == expected
    if name.endswith(".peaks"):
        assert written[1].read_text().splitlines()[-1].split() == [
            "6",
            "0.850",
            "0.000",
            "QD1",
            "3",
        ]


def test_a_peak_on_two_lines_is_one_and_artefacts_are_none():
    line = "2 0.850 8.100 123.400 1 U 9.3e+05 0.0 e 0 {} H.3 N.3\n"
    header = "id\tH1.L\tH1.P\tH2.L\tH2.P\tintensity\ttype\n"
    sources = [
        write("a.peaks", XEASY + line.format("QD1.3") + line.format("HA.2")),
        write("b.xpk2", header + "".join(f"{k}\t\t8.3\t\t4.4\t5\t{k}\n" for k in (1, 8, 16, 256))),
        write("ppm.out", SHIFTS),
    ]
    found = molconf.read_restraints(sources, sequence=write("a.seq", "ALA SER LEU LYS ALA"))
    assert [[len(peak.labels) for peak in own.peaks] for own in found.spectra] == [[2], [0]]
