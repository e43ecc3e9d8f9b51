"""One way to name chains and residues serves every command."""

import numpy as np
import pytest

import molconf
from helpers import helix, invoke, write
from molconf.chemistry.selection import Selection

PLACES = [("A", "-2"), ("A", "1"), ("A", "52"), ("A", "52A"), ("A", "53"), ("B", "1"), ("1", "7")]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("B", "B1"),
        ("A:1-52", "A1 A52 A52A"),
        ("A:52", "A52"),
        ("A:52A-53", "A52A A53"),
        ("A:-5--1, 53 ,B", "A-2 A53 B1"),
        ("1-7", "A1 B1 17"),
        ("B,1", "B1 17"),
        (["B", "A:1"], "A1 B1"),
    ],
)
def test_what_a_selection_holds(text, expected):
    selection = Selection.parse(text)
    assert ["".join(place) for place in PLACES if selection.holds(*place)] == expected.split()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A:x", "no residue numbers"),
        ("A:9-3", "backwards"),
        ("Q", "no chain Q.*'A'"),
        ("A:160,900", "no residue in A:900.*151 to 220"),
    ],
)
def test_a_wrong_selection_says_why(text, message):
    with pytest.raises(molconf.InputError, match=message):
        molconf.compare("1A8O", "1A8O", select=text)


def test_a_hinge_leaves_the_rmsd_of_each_domain_at_zero():
    model = molconf.check("1A8O")
    moved = model.coordinates + 9.0 * (model.molecule.resnum.astype(int) > 190)[:, None]
    molconf.Ensemble(molecule=model.molecule, coordinates=moved, source="").write("bent.pdb")
    assert molconf.compare("bent.pdb", "1A8O").rmsd > 3
    assert invoke("rmsd", "bent.pdb", "1A8O", "--select", "A:191-220")["rmsd"] < 0.01
    facts = invoke("check", "bent.pdb", "--reference", "1A8O", "--select", "A:151-190")
    assert facts["rmsd"] < 0.01 and facts["residues"] == 40


def test_check_judges_the_restraints_within_a_selection():
    noes = write("a.upl", "\n".join(f"{k} ALA HA {k + 3} ALA H 4.5" for k in range(1, 10)))
    folded = molconf.fold(helix("ALA " * 12), noes, sequence="helix.seq", models=2)
    part = molconf.check(folded, select="A:1-8")
    counts, all_counts = part.restraints.counts(), folded.restraints.counts()
    outside = all_counts["distances"] + all_counts["dihedrals"]
    outside -= counts["distances"] + counts["dihedrals"]
    assert counts["skipped_codes"] == {"not_chosen": outside} and counts["distances"] > 0
    kept = np.isin(folded.restraints.distances["line"], part.restraints.distances["line"])
    assert part.restraints.lengths(part.coordinates[0]) == pytest.approx(
        folded.restraints.lengths(folded.coordinates[0])[kept]
    )
    assert part.summary()["dihedral_violations"]["largest"] < 5


def test_chains_takes_a_range_of_residues():
    restraints = molconf.read_restraints("1A8O", chains="A:160-169")
    assert sorted(set(restraints.molecule.resnum.astype(int))) == list(range(160, 170))
