import json
import os
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import gemmi
import numpy as np
import pytest

import molconf
from helpers import helix, invoke, write
from molconf import InputError
from molconf.chemistry.molecule import residues_of
from molconf.experiment.mention import Mention
from molconf.experiment.spectra import Axis


def test_a_deposition_is_one_model_file_and_one_data_file():
    summary = invoke("fold", helix(), "--models", 2, "--no-report", "--deposit", "out")
    assert sorted(path.name for path in Path("out").iterdir()) == ["data.nef", "models.cif"]
    assert "chemical shifts" in summary["deposition"]["still_needed"][0]
    block = gemmi.cif.read("out/models.cif").sole_block()
    assert block.find_value("_software.name") == "molconf"
    assert block.find_value("_pdbx_nmr_ensemble.conformers_submitted_total_number") == "2"
    assert molconf.check("out/models.cif", "out/data.nef").summary()["verdict"]["trusted"]


def test_a_list_that_is_given_twice_is_deposited_once(headpiece):
    headpiece.write("model.cif")
    lists = (write(name, "5 THR HA 40 ALA HA 3\n") for name in ("a.upl", "b.upl"))
    needed = molconf.check("model.cif", *lists).deposit("out")["still_needed"]
    assert "1 repeated restraint written only once" in needed[-1]
    assert len(molconf.read_restraints("out/data.nef").distances) == 1


def test_dense_bounds_are_refused_before_the_work():
    with pytest.raises(InputError, match="only models from NMR"):
        molconf.fold("1A8O", deposit="out")


def test_strands_are_joined_into_sheets():
    sheets = molconf.check("2BEG").to_gemmi().sheets
    assert max(len(sheet.strands) for sheet in sheets) >= 4
    assert {strand.sense for sheet in sheets for strand in sheet.strands} == {0, 1}


def test_the_wwpdb_accepts_a_deposition_and_counts_alike(data):
    if not (command := os.environ.get("MOLCONF_WWPDB_CHECK")):
        pytest.skip("MOLCONF_WWPDB_CHECK names no command for the wwPDB's checks")
    summary = molconf.fold(data / "nmr/nef/1pqx/1pqx.nef.gz", models=4, deposit="out").summary()
    done = subprocess.run(
        [*command.split(), *summary["deposition"]["files"]], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    theirs = json.loads(done.stdout.rpartition("Violations a model:")[2])[">0.5"]
    assert summary["violations"]["over_0.5"] == pytest.approx(theirs, abs=0.5)


def test_pymol_runs_the_script_and_draws_the_violations(headpiece):
    if not (pymol := shutil.which("pymol")):
        pytest.skip("PyMOL is not installed")
    headpiece.write("model.cif")
    checked = molconf.check("model.cif", write("far.upl", "5 THR HA 40 ALA HA 3\n"))
    script, chimerax = checked.write_scripts("model.cif")
    probe = "print('found', cmd.count_states('models'), cmd.get_names('objects'))"
    # Debian's launcher takes the first python3 on the path.
    system = {**os.environ, "PATH": f"{Path(pymol).parent}:{os.defpath}"}
    done = subprocess.run(
        [pymol, "-cq", script, "-d", probe], capture_output=True, text=True, env=system
    )
    assert "found 4" in done.stdout and "'violation_1'" in done.stdout
    assert "Error" not in done.stdout + done.stderr
    assert "distance #1.1/A:5@HA #1.1/A:40@HA color magenta" in chimerax.read_text()


def test_a_deposited_peak_names_one_bond_on_its_bonded_axes(assigned):
    spectrum, labels = assigned.restraints.spectra[0], assigned.molecule.labels
    protons, carbons = (
        tuple(labels.index(f"A 7 TYR {stem}{k}") for k in "12") for stem in ("HD", "CD")
    )
    names = tuple(Mention("A", "7", "TYR", name) for name in ("HD%", "CD%", "HD%"))
    peak = spectrum.peaks[0]._replace(labels=(names,), assignments=((protons, carbons, protons),))
    spectrum = spectrum._replace(
        peaks=(peak, peak._replace(id=2, assignments=((carbons, carbons, protons),))),
        axes=tuple(map(Axis, "HCH")),
        transfers=((0, 1, "onebond", ()),),
    )
    changed = replace(assigned, restraints=replace(assigned.restraints, spectra=(spectrum,)))
    needed = replace(changed, peaks=None).deposit("out")["still_needed"]
    assert needed[-1] == "new labels for 1 peak that named the wrong nucleus"
    (label,), none = (
        peak.labels for peak in molconf.read_restraints("out/data.nef").spectra[0].peaks
    )
    assert not none
    assert [atom.name for atom in label] == ["HDx", "CDx", "HD%"]
    assert "save_nef_chemical_shift_list_1\n" in Path("out/data.nef").read_text()


def test_simulated_data_are_not_deposited_as_measured(headpiece):
    needed = headpiece.deposit("out")["still_needed"]
    assert "simulated" in needed[0]
    assert gemmi.cif.read("out/models.cif")[0].find_value("_exptl.method") == "'THEORETICAL MODEL'"


def test_ambiguity_codes_become_x_and_y():
    rows = ["1 2 GLU HB2 H 2.1 . 2", "2 2 GLU HB3 H 1.9 . 2", "3 5 LYS HB2 H 1.7 . 1"]
    rows += [f"{k + 3} 4 LEU HD1{k} H 0.9 . 2" for k in (1, 2, 3)] + ["7 4 LEU CD1 C 24 . 2"]
    molconf.write_restraints(
        "a.nef", molconf.read_restraints(helix(), write("a.txt", "\n".join(rows)))
    )
    (shifts,) = molconf.read_restraints("a.nef").shift_lists
    assert [shift.atom.name for shift in shifts.shifts] == ["HBx", "HBy", "HB2", "HDx%", "CDx"]


def test_rdcs_are_deposited_as_measured_with_their_scale(headpiece):
    """The file has its CA–HA couplings scaled to N–H."""
    labels, xyz = headpiece.molecule.labels, headpiece.coordinates[0]
    rows = []
    for residue in residues_of(headpiece.molecule)[4:45]:
        for pair in (pair for pair in (("N", "H"), ("CA", "HA")) if pair[1] in residue.atoms):
            bond = np.subtract(*(xyz[residue.atoms[name]] for name in pair))
            value = 10 * (3 * bond[2] ** 2 / (bond @ bond) - 1)
            rows.append(f"{residue.resnum} {pair[0]} {residue.resnum} {pair[1]} {value:.3f} 0.5")
    checked = molconf.check(headpiece, write("a.txt", "\n".join(rows)))
    assert "no longer scaled" in checked.deposit("out")["still_needed"][-1]
    found = molconf.read_restraints("out/data.nef")
    on_carbon = [labels[atom].endswith("CA") for atom in found.rdcs["atoms"][:, 0]]
    assert found.rdc_scales == pytest.approx(np.where(on_carbon, -1 / 2.06, 1), abs=1e-3)
    given = checked.restraints.rdcs["value"]
    assert found.rdcs["value"] * found.rdc_scales == pytest.approx(given, abs=0.01)
