from dataclasses import replace

import numpy as np
import pytest

import molconf
from helpers import write
from molconf.chemistry.molecule import residues_of
from molconf.noesy.shifts import merged_shifts
from molconf.noesy.spin_systems import with_amides_in_place
from molconf.noesy.usual_shifts import usual_shifts


@pytest.fixture(scope="module")
def project():
    """With nitrogen shifts that depend on the kind of residue, as real ones do."""
    given, rng = molconf.read_restraints("1LCD_peaks.nef"), np.random.default_rng(0)
    (listed,), usual = given.shift_lists, usual_shifts(given.molecule)[0]
    shifts = tuple(
        s._replace(value=rng.normal(usual[s.atoms[0]], 2.5)) if s.atom.name == "N" else s
        for s in listed.shifts
    )
    return replace(given, shift_lists=(listed._replace(shifts=shifts),))


def with_amides_off_by(project, step):
    molecule, (listed,) = project.molecule, project.shift_lists
    residues, shifts = residues_of(molecule), []
    for shift in listed.shifts:
        name, place = shift.atom.name, molecule.residue_index[shift.atoms[0]] + step
        if name not in ("N", "H"):
            shifts.append(shift)
        elif 0 <= place < len(residues):
            to = residues[place]
            atom = shift.atom._replace(resnum=to.resnum, resname=to.resname)
            shifts.append(
                shift._replace(atom=atom, atoms=(to.atoms[name],) if name in to.atoms else ())
            )
    return replace(project, shift_lists=(listed._replace(shifts=tuple(shifts)),))


@pytest.mark.parametrize(("step", "word"), [(-1, "before"), (1, "after")])
def test_amides_under_their_neighbours_numbers_are_put_back(project, step, word):
    mended = with_amides_in_place(with_amides_off_by(project, step))
    assert f"the residue {word} its own" in mended.notes[-1]
    values, right = merged_shifts(mended)[0], merged_shifts(project)[0]
    known = np.isfinite(values)
    assert (values[known] == right[known]).all() and known.sum() >= np.isfinite(right).sum() - 2


def test_a_sound_list_is_left_alone(project):
    after = with_amides_in_place(project)
    assert after.shift_lists == project.shift_lists and after.notes == project.notes


@pytest.mark.parametrize("step", [-1, 0, 1])
def test_shifts_that_say_nothing_of_their_residues_are_left_alone(step):
    given = with_amides_off_by(molconf.read_restraints("1LCD_peaks.nef"), step)
    assert with_amides_in_place(given).shift_lists == given.shift_lists


def test_a_list_from_4d_chains_gives_the_glycines_their_amides(data):
    folder = data / "nmr" / "peaks" / "tudor"
    files = (folder / name for name in ("hcnh.list.gz", "shifts.prot.gz", "tudor.fasta.gz"))
    given = molconf.read_restraints(*files)
    values = merged_shifts(with_amides_in_place(given))[0]
    glycines = [r.atoms["N"] for r in residues_of(given.molecule) if r.resname == "GLY"]
    assert np.nanmax(values[glycines]) < 117


def test_a_weak_correlation_is_no_evidence_however_many_amides_show_it():
    names = ["GLY", "ALA", "SER", "VAL"] * 150
    usual = {"GLY": 109.5, "ALA": 123.2, "SER": 116.3, "VAL": 121.1}
    noise = np.random.default_rng(0).normal(0, 4, len(names))
    rows = (
        f"{k} {120 + 0.2 * (usual[after] - 118) + noise[k]:.2f} 0.0 N {k}"
        for k, after in enumerate(names[1:], 1)
    )
    sources = write("a.prot", "\n".join(rows)), write("a.seq", " ".join(names))
    given = molconf.read_restraints(*sources, write("a.aco", "2 ALA PHI -70 -50"))
    assert with_amides_in_place(given).shift_lists == given.shift_lists
