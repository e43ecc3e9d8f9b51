import re
from pathlib import Path

import numpy as np
import pytest

import molconf
from helpers import helix, length, write
from molconf.experiment.stereo import with_either_name

SHIFT_TAGS = ("chain_code", "sequence_code", "residue_name", "atom_name", "value")
NEF = """data_x
save_nef_distance_restraint_list_a
_nef_distance_restraint_list.sf_category nef_distance_restraint_list
_nef_distance_restraint_list.sf_framecode nef_distance_restraint_list_a
loop_
""" + "".join(
    f"_nef_distance_restraint.{tag}\n"
    for tag in [
        "restraint_id",
        *(f"{t}_{k}" for k in "12" for t in ("chain_code", "sequence_code", "atom_name")),
        "upper_limit",
    ]
)


def restraints_on(*rows):
    lines = "".join(f"{k} A {a} A {b} {upper}\n" for k, (a, b, upper) in enumerate(rows, 1))
    return write("xy.nef", f"{NEF}{lines}stop_\nsave_\n")


@pytest.fixture
def model():
    return molconf.fold(helix(), models=1)


def test_x_and_y_cannot_both_be_the_nearer_proton(model):
    near, far = sorted(length(model, "A 4 LEU H", f"A 4 LEU HB{k}")[0] for k in "23")
    path = restraints_on(("4 H", "4 HBx", near), ("4 H", "4 HBy", near))
    found = molconf.read_restraints(path, sequence="helix.seq")
    assert sorted(found.lengths(model.coordinates[0])) == pytest.approx([near, far])
    assert with_either_name(found).violations(model.coordinates[0]).max() == 0


@pytest.mark.parametrize("near", "xy")
def test_the_written_names_are_met_when_x_is_taken_as_the_first(near):
    far = {"x": "y", "y": "x"}[near]
    rows = [("7 H", f"7 HG{near}%", 2.3), ("8 H", f"7 HG{far}%", 2.9), ("7 H", "7 HB", 2.7)]
    ensemble = molconf.fold(restraints_on(*rows), helix(), sequence="helix.seq", models=4)
    ensemble.write("out.nef")
    text = Path("out.nef").read_text()
    write("first.nef", text.replace("HGx%", "HG1%").replace("HGy%", "HG2%"))
    written = molconf.read_restraints("first.nef")
    assert not written.stereo.any()
    assert np.max([written.violations(xyz) for xyz in ensemble.coordinates]) < 0.3


def test_a_shift_keeps_the_name_of_its_restraints():
    shifts = "".join(f"_nef_chemical_shift.{tag}\n" for tag in SHIFT_TAGS)
    shifts = f"save_nef_chemical_shift_list_a\nloop_\n{shifts}A 7 VAL HGx% 0.9\nstop_\nsave_\n"
    path = restraints_on(("7 H", "7 HGx%", 2.3), ("7 H", "7 HB", 2.7))
    write(path, Path(path).read_text() + shifts)
    molconf.fold(path, helix(), sequence="helix.seq", models=4).write("out.nef")
    assert set(re.findall(r"VAL +(HG.%)", Path("out.nef").read_text())) == {"HGy%"}


def test_identical_restraints_count_once():
    helix()
    rows = [("4 H", "4 HBx", 3), ("4 HBx", "4 H", 3), ("4 H", "4 HBy", 3)]
    counts = molconf.read_restraints(restraints_on(*rows), sequence="helix.seq").counts()
    assert (counts["distances"], counts["repeated"]) == (2, 1)
