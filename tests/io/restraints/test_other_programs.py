"""AMBER, GROMACS, Rosetta, TALOS, cross-links, predictions and RDC tables."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import molconf
from helpers import meaning, named_pairs, write
from molconf import InputError

LETTERS = "GSLVKTFEAW"
TALOS = f"""\
DATA FIRST_RESID 1
DATA SEQUENCE {LETTERS}
VARS RESID RESNAME PHI PSI DPHI DPSI DIST S2 COUNT CS_COUNT CLASS
FORMAT %4d %s %8.3f %8.3f %8.3f %8.3f %8.3f %5.3f %2d %2d %s
2 S 9999.000 9999.000 0.000 0.000 0.000 0.000 0 8 None
3 L -110.000 130.000 12.000 11.000 0.300 0.860 25 17 Strong
4 V -70.000 -30.000 40.000 50.000 0.300 0.800 5 17 Warn
"""
PALES = """\
VARS RESID_I RESNAME_I ATOMNAME_I RESID_J RESNAME_J ATOMNAME_J D DD W
FORMAT %5d %6s %6s %5d %6s %6s %9.3f %9.3f %.2f
3 LEU N 3 LEU HN -6.500 1.000 1.00
"""
AXES = "".join(f"(resid 900 and name {name})" for name in ("OO", "Z", "X", "Y"))
DISTANCES = {
    "a.rst": (
        " &rst iresid=1, iat=3,7, atnam(1)='HA', atnam(2)='H', r1=1, r2=2, r3=4.5, r4=5 /\n",
        2,
    ),
    "a.7col": ("3 LEU HA 7 PHE H 4.5\n", 0),
    "a.cst": ("AtomPair HA 3 H 7 BOUNDED 2.0 4.5 0.5 NOE\n", 2),
    "b.cst": ("AtomPair HA 3 H 7 FLAT_HARMONIC 3.25 1.0 1.25\n", 2),
    "a.dat": ("A 3 HA A 7 H 2 4.5\n", 2),
    "a.tbl": ("assign (resid 3 and name HA) (resid 7 and name HN) 4 2 0.5\n", 2),
}
RDCS = {
    "a.tab": PALES,
    "a.rdc": "1 8.0 0.3 90\n3 LEU N 3 LEU H -6.5 1.0 1.0 1\n",
    "b.tbl": f"assign {AXES} (resid 3 and name N) (resid 3 and name HN) -6.5 1.0\n",
}
TEXTS = {name: text for name, (text, _) in DISTANCES.items()} | RDCS | {"pred.tab": TALOS}


def read(name, text, sequence=f">a\n{LETTERS}\n", **options):
    return molconf.read_restraints(
        write(name, text), sequence=write("s.fasta", sequence), **options
    )


@pytest.mark.parametrize("name", DISTANCES)
def test_one_distance_in_each_spelling(name):
    text, lower = DISTANCES[name]
    restraints = read(name, text)
    assert named_pairs(restraints) == [{("A 3 LEU HA", "A 7 PHE H")}]
    assert restraints.distances[["lower", "upper"]].tolist() == [(lower, 4.5)]


@pytest.mark.parametrize("ending", ["\n", ""])
@pytest.mark.parametrize("name", RDCS)
def test_one_rdc_in_each_spelling(name, ending):
    restraints = read(name, RDCS[name].rstrip() + ending)
    assert (len(restraints), restraints.rdcs["value"].tolist()) == (0, [-6.5])
    assert {restraints.molecule.labels[a] for a in restraints.rdcs["atoms"][0]} == {
        "A 3 LEU N",
        "A 3 LEU H",
    }


def test_amber_eight_columns_hold_both_limits():
    rows = "".join(f"{k} ALA CA {k + 4} ALA CA 4.0 6.{k}\n" for k in range(1, 7))
    limits = read("a.8col", rows, ">a\nAAAAAAAAAAEL\n").distances
    assert limits[["lower", "upper", "weight"]].tolist()[0] == (4.0, 6.1, 1.0)


def test_gromacs_counts_atoms_and_measures_in_nanometres():
    molecule = molconf.check("1A8O").molecule
    write(
        "a.itp",
        "[ distance_restraints ]\n2 30 1 0 1 0.2 0.45 0.6 1.0\n2 31 1 0 1 0.2 0.45 0.6 1.0\n",
    )
    restraints = molconf.read_restraints("a.itp", sequence="1A8O")
    assert named_pairs(restraints) == [{(molecule.labels[1], molecule.labels[k]) for k in (29, 30)}]
    assert restraints.distances[["lower", "upper"]].tolist() == [(2, 4.5)]


def test_talos_gives_only_its_sure_rows():
    restraints = read("pred.tab", TALOS)
    assert ((restraints.dihedrals["lower"] + restraints.dihedrals["upper"]) / 2).tolist() == [
        -110,
        130,
    ]
    assert sum(restraints.skipped.values()) == 2


def test_contacts_between_chains():
    restraints = read("a.rr", "PFRMAT RR\nRMODE 1\nA2 B4 0.9\nEND\n", f">a\n{LETTERS}\n>b\nMKVLA\n")
    assert named_pairs(restraints) == [{("A 2 SER CB", "B 4 LEU CB")}]


def test_binned_rows_are_contacts_and_their_chances_no_limits():
    row = "2 9 0.95 0.00 0.05 0.90 0.05 0.00 0.00 0.00 0.00 0.00 0.00"
    ((lower, upper),) = read("a.rr", f"PFRMAT RR\nRMODE 2\n{row}\nEND\n").distances[
        ["lower", "upper"]
    ]
    assert (lower, upper) == (0, 8)


def test_a_distogram():
    chances = np.zeros((10, 10, 37))
    chances[..., 0] = 1
    chances[[1, 8], [8, 1]] = np.eye(37)[10]
    np.savez("a.npz", dist=chances)
    restraints = molconf.read_restraints("a.npz", sequence=write("s.fasta", f">a\n{LETTERS}\n"))
    near = np.flatnonzero(np.isfinite(restraints.distances["upper"]))
    assert [named_pairs(restraints)[k] for k in near] == [{("A 2 SER CB", "A 9 ALA CB")}]
    assert restraints.distances[near][["lower", "upper"]].tolist() == [(6.5, 7.0)]
    assert set(np.delete(restraints.distances["lower"], near)) == {20.0}


def test_a_psf_is_a_sequence():
    atoms = "".join(
        f"{k} P {k + 10} {name} CA CT 0.0 12.011 0\n" for k, name in ((1, "SER"), (2, "LEU"))
    )
    restraints = read(
        "a.tbl",
        "assign (resid 11 and name HA) (resid 12 and name HN) 3 1 1",
        f"PSF\n\n2 !NATOM\n{atoms}",
    )
    assert named_pairs(restraints) == [{("P 11 SER HA", "P 12 LEU H")}]


def test_workbooks_and_data_frames_are_tables():
    frame = pd.DataFrame({"From": list("abc"), "To": list("bca"), "Distance": [3.0, 4.0, 5.0]})
    frame.to_excel("a.xlsx", index=False)
    for source in ("a.xlsx", frame):
        problem = molconf.read_problem(source)
        assert (problem.labels, problem.distance.tolist()) == (("a", "b", "c"), [3, 4, 5])


def test_limits_in_nanometres_are_caught():
    rows = "".join(f"{k} ALA HA {k + 3} ALA H 0.45\n" for k in range(1, 8))
    with pytest.raises(InputError, match=r"a\.upl.*(nm|nanomet)"):
        read("a.upl", rows, ">a\nAAAAAAAAAAEL\n")


@given(st.sampled_from(sorted(TEXTS)), st.floats(0, 1), st.text(max_size=3), st.integers(0, 30))
def test_a_damaged_file_is_read_or_refused(name, share, inserted, removed):
    text, at = TEXTS[name], int(share * len(TEXTS[name]))
    try:
        restraints = read(name, text[:at] + inserted + text[at + removed :])
    except InputError as error:
        assert name in str(error)
    else:
        assert len(restraints) + len(restraints.rdcs) + len(restraints.j_couplings)


REMARKS = st.sampled_from(
    ["assignment (by hand)", "1 GLY H 3 LEU HA 4.0", "loop_", "&rst", "ATOM"]
) | st.text(st.characters(codec="ascii", categories=["L", "N", "P", "Zs"]), max_size=40)


@given(st.sampled_from(["a.tbl", "a.7col", "a.cst"]), st.lists(REMARKS, max_size=4))
def test_the_archive_s_header_and_trailer_change_nothing(name, remarks):
    header = "*HEADER    PROTEIN\n" + "".join(f"*REMARK {remark}\n" for remark in remarks)
    trailer = (
        "  Entry H atom name         Submitted Coord H atom name\n    1   1HA   GLY   1         "
        " 1HA       GLY   1  -9.1   2.2   0.4\n"
    )
    assert meaning(read("a.mr", header + TEXTS[name] + trailer)) == meaning(read(name, TEXTS[name]))


@given(st.sampled_from(["a.7col", "a.cst", "a.rst"]), st.lists(REMARKS, max_size=4))
def test_comments_change_nothing(name, remarks):
    comments = "".join(f"# {remark}\n" for remark in remarks)
    assert meaning(read(name, comments + TEXTS[name] + comments)) == meaning(
        read(name, TEXTS[name])
    )


def test_a_deposited_file_is_read_section_by_section():
    restraints = read(
        "a.mr", "*HEADER\n" + TEXTS["a.tbl"] + "4 VAL HB 8 GLU H 3.9\n" + TALOS + PALES
    )
    assert (len(restraints.distances), len(restraints.dihedrals), len(restraints.rdcs)) == (2, 2, 1)


def test_a_few_broken_lines_are_listed_and_passed_over():
    restraints = read(
        "a.tbl",
        TEXTS["a.tbl"] * 40 + "assign (resid 3 and name HA) (resid 7 4 2\n" + TEXTS["a.tbl"],
    )
    assert len(restraints) == 41
    assert "broken line (41)" in " ".join(restraints.notes)


def test_a_file_without_restraints_says_what_it_holds():
    with pytest.raises(InputError, match=r"a\.prot holds peaks or shifts.*molconf assign"):
        read("a.prot", "1 4.210 0.000 HA 3\n2 8.100 0.000 H 3\n")


def test_pseudocontact_shifts_are_counted_by_name():
    shifts = "3 LEU H -0.011 0.010 1.00E+00 1\n4 VAL H 0.250 0.010 1.00E+00 2\n"
    with pytest.raises(InputError, match="2 pseudocontact shifts"):
        read("a.pcs", shifts)


def test_bare_pairs_of_residues_ask_for_a_header():
    pairs = "2 8 0.05\n3 9 0.05\n"
    with pytest.raises(InputError, match=r"a\.csv lists pairs of residues.*resnum1 resnum2 score"):
        read("a.csv", pairs)
    with pytest.warns(molconf.InputWarning, match="score"):
        assert len(read("a.csv", "resnum1 resnum2 score\n" + pairs)) == 2


def test_lower_limits_given_as_upper_ones_are_caught_before_folding():
    rows = "".join(f"{k} ALA HA {k + 3} ALA H 1.8\n" for k in range(1, 25))
    with pytest.raises(InputError, match=r"a\.upl: a typical upper limit between protons is 1\.8"):
        molconf.fold(read("a.upl", rows, f">a\n{'A' * 28}EL\n"))


def test_karplus_coefficients_hold_without_their_block():
    atoms = "(resid 2 and name C) (resid 3 and name N) (resid 3 and name CA) (resid 3 and name C)"
    found = read("j.tbl", f"coefficients 1.74 -0.57 0.25 240\nassign {atoms} 2.3 0.5\n")
    assert found.j_couplings["karplus"].tolist() == [[1.74, -0.57, 0.25, 240]]


def test_the_parts_of_one_file_may_be_numbered_differently():
    names = ["GLY", "SER", "LEU", "VAL", "LYS", "THR", "PHE", "GLU", "ALA", "TRP"]

    def part(offset, atom):
        ends = [f"{k + offset} {name}" for k, name in enumerate(names, 1)]
        return "".join(f"{a} {atom} {b} H 4.5\n" for a in ends[1:5] for b in ends[6:])

    mixed = read("a.mr", part(1, "HA") + part(0, "O"))
    assert meaning(mixed) == meaning(read("b.mr", part(0, "HA") + part(0, "O")))


def read_on_a_peptide(name, text):
    return molconf.read_restraints(write(name, text), sequence=write("p.fasta", ">p\nAEKLAQKFAEKA"))


def test_a_falling_sigmoid_keeps_atoms_apart():
    (row,) = read_on_a_peptide("a.cst", "AtomPair CA 2 CA 12 SIGMOID 10.0 -2.0").distances
    assert (row["lower"], row["upper"]) == (10, float("inf"))


def test_meld_groups_are_alternatives_in_nanometres():
    found = read_on_a_peptide("a.dat", "1 CB 5 CB 0.8\n\n3 CB 7 CB 0.8\n3 CB 6 CB 0.8\n")
    assert (found.distances["upper"].tolist(), found.starts.tolist()) == ([8, 8], [0, 1, 3])


def test_xplor_nih_takes_a_list_of_names():
    found = read_on_a_peptide(
        "a.tbl", "assign (resid 2 and name HA HB*) (resid 5 and name HN) 4 2 1"
    )
    assert {found.molecule.name[atom] for atom in found.pairs[:, 0]} == {"HA", "HB2", "HB3"}


def test_an_rdc_may_repeat_the_word_assign():
    atoms = [*(("500", axis) for axis in ("OO", "Z", "X", "Y")), ("3", "N"), ("3", "HN")]
    text = "\n".join(f"assign (resid {k} and name {name})" for k, name in atoms) + " 4.1 0.5\n"
    assert read_on_a_peptide("a.tbl", text).rdcs["value"].tolist() == [4.1]


def test_the_ids_and_scales_of_rdcs_come_through():
    atoms = " ".join(f"{tag}_{end}" for end in "12" for tag in ("sequence_code", "atom_name"))
    tags = "".join(
        f"_nef_rdc_restraint.{t}\n" for t in f"restraint_id {atoms} target_value scale".split()
    )
    text = f"data_a\nsave_a\nloop_\n{tags}11 2 N 2 H -8 1\n12 2 C 3 N 1.1 8.3\nstop_\nsave_\n"
    molconf.write_restraints("b.nef", read_on_a_peptide("a.nef", text))
    again = molconf.read_restraints("b.nef")
    assert (again.rdc_ids.tolist(), again.rdc_scales.tolist()) == ([11, 12], [1, 8.3])
