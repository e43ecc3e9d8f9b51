"""Names must reach the atoms that their programs mean."""

from pathlib import Path

import numpy as np
import pytest

import molconf
from helpers import helix, named_pairs, write


def second_atoms(sequence, name):
    write("a.seq", sequence)
    write("a.tbl", f'assign (resid 1 and name C*) (resid 2 and name "{name}") 4 2 1')
    return sorted({b.split()[-1] for _, b in named_pairs(molconf.read_restraints("a.tbl"))[0]})


@pytest.mark.parametrize(
    ("sequence", "name", "atoms"),
    [
        ("DG DC", "H4#", "H41 H42"),
        ("RGUA RGUA", "H2#", "H21 H22"),
        ("RGUA RCYT", "H5'#", "H5' H5''"),
        ("GLY LEU", "HD2", "HD21 HD22 HD23"),
        ("GLY LEU", "HD1", "HD11 HD12 HD13"),
        ("GLY SER", "HB1", "HB3"),
        ("GLY ILE", "HG1#", "HG12 HG13"),
        ("GLY ILE", "HD#", "HD11 HD12 HD13"),
    ],
)
def test_names(sequence, name, atoms):
    assert second_atoms(sequence, name) == atoms.split()


def test_a_segment_selects_one_subunit():
    write("a.seq", "GLY SER LEU")
    rows = [
        f"assign (segid {a} and resid 2 and name HA) (segid {b} and resid 3 and name HN) 3 1 1\n"
        for a, b in ("AB", "BA", "AA")
    ]
    restraints = molconf.read_restraints(write("a.tbl", "".join(rows)))
    assert named_pairs(restraints)[0] == {("A 2 SER HA", "B 3 LEU H")}


def test_restraints_without_a_chain_hold_for_each_copy():
    helix()
    write("helix.upl", "2 GLU HA 3 ALA H 3.5\n2 GLU HA 11 LYS HA 4.5\n")
    pairs = named_pairs(molconf.read_restraints("helix.upl", copies=2))
    assert {("B 2 GLU HA", "B 3 ALA H")} in pairs
    assert {("A 2 GLU HA", "A 11 LYS HA"), ("A 2 GLU HA", "B 11 LYS HA")} in pairs


def test_a_coupling_is_no_dihedral():
    write("a.seq", "GLY SER LEU")
    atoms = "(resid 1 and name C) (resid 2 and name N) (resid 2 and name CA) (resid 2 and name C)"
    restraints = molconf.read_restraints(write("a.tbl", f"assign {atoms} 8.6 0.5\n"))
    assert (len(restraints.dihedrals), restraints.j_couplings["value"].tolist()) == (0, [8.6])


def test_alternative_dihedrals_stay_together():
    write("a.seq", "GLY SER LEU")
    rows = (
        "2 SER PHI -90 -40 1 type=2\n2 SER PSI -70 0 1 type=2\n2 SER PHI -160 -90 1 type=2 OR\n2"
        " SER PSI 100 170 1 type=2\n"
    )
    restraints = molconf.read_restraints(write("a.aco", rows))
    assert len(restraints.dihedrals) == 0
    assert np.unique(restraints.dihedral_choices["option"], return_counts=True)[1].tolist() == [
        2,
        2,
    ]
    assert molconf.fold(restraints, models=2).summary()["dihedral_violations"]["largest"] < 5


def test_check_tries_prochiral_names_both_ways(headpiece):
    molecule, xyz = headpiece.molecule, headpiece.coordinates[0]
    first, second = (molecule.labels.index(f"A 6 LEU {name}") for name in ("HD11", "HD21"))
    amides = np.flatnonzero(molecule.name == "H")
    near, far = (np.linalg.norm(xyz[amides] - xyz[atom], axis=1) for atom in (first, second))
    rows = [
        f"6 LEU HD21 {molecule.resnum[amides[k]]} {molecule.resname[amides[k]]} H"
        f" {near[k] + 0.1:.2f}\n"
        for k in np.argsort(near - far)[:4]
    ]
    headpiece.write("a.pdb")
    write("first.pdb", Path("a.pdb").read_text().split("ENDMDL")[0] + "ENDMDL\nEND\n")
    checked = molconf.check("first.pdb", write("a.upl", "".join(rows)))
    assert "swapped" in " ".join(checked.notes) and "A 6 LEU" in " ".join(checked.notes)


def test_converting_spares_the_sequence_that_was_read():
    before = (write("a.seq", "# mine\nGLY SER LEU\n"), write("b.upl", "2 SER HA 3 LEU H 3\n"))
    with pytest.warns(molconf.InputWarning, match="left as it is"):
        molconf.write_restraints("a.tbl", molconf.read_restraints(before[1], sequence=before[0]))
    assert Path("a.seq").read_text().startswith("# mine")
