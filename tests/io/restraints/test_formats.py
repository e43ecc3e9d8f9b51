import gzip
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import molconf
from helpers import meaning, write
from molconf import InputError
from molconf.chemistry.molecule import residues_of
from molconf.experiment.restraints import atom_pairs_of

SEQUENCE = ["MET", "GLY", "LEU", "VAL", "TYR", "ARG"]
XPLOR = """\
set echo=off end
{ a comment { nested } over
  two lines }
ASSI (resi 1 and name HA) (resid 3 and name HB1) 3.0 1.2 0.5 ! trailing
assign (segid "    " and resid 2 and name HN)
       (resid 3 and name HD1#) 4.0 2.2 1.0
    or (resid 2 and name HN) (resid 4 and (name HG11 or name HA))
assign (resid 1 and name C) (resid 2 and name N)
       (resid 2 and name CA) (resid 2 and name C) 1 170 30 2
"""
CYANA = """\
1 MET HA 3 LEU HB3 3.5
2 GLY H  3 LEU QQD 5.0 # a comment
2 GLY H  6 ARG+ HE 0.00
"""


def loop(category, tags, rows):
    return "loop_\n" + "".join(f"_{category}.{tag}\n" for tag in tags.split()) + rows + "stop_\n"


def ends(count, tags="chain_code sequence_code residue_name atom_name"):
    return " ".join(f"{tag}_{k}" for k in range(1, count + 1) for tag in tags.split())


NEF = (
    "data_a\nsave_a\n"
    + loop(
        "nef_sequence",
        "chain_code sequence_code residue_name",
        "".join(f"A {k} {name}\n" for k, name in enumerate(SEQUENCE, 1)),
    )
    + loop(
        "nef_distance_restraint",
        f"restraint_id {ends(2)} lower_limit upper_limit",
        "1 A 1 MET HA A 3 LEU HBx . 3.5\n"
        "2 A 2 GLY H A 3 LEU HD1% 1.8 5\n2 A 2 GLY H A 4 VAL HA 1.8 5\n",
    )
    + loop(
        "nef_distance_restraint",
        f"restraint_id {ends(2)} lower_limit",
        "1 A 1 MET H1 A 5 TYR HDy 4\n",
    )
    + loop(
        "nef_dihedral_restraint",
        f"restraint_id {ends(4)} lower_limit upper_limit",
        "1 A 1 MET C A 2 GLY N A 2 GLY CA A 2 GLY C 140 -160\n",
    )
    + loop("nef_rdc_restraint", f"restraint_id {ends(2)} target_value", "1 A 2 GLY H A 2 GLY N 7\n")
    + "save_\n"
)
STAR = (
    "data_a\nsave_a\n"
    + loop(
        "Entity_poly_seq",
        "Num Mon_ID Entity_ID",
        "".join(f"{k} {name} 1\n" for k, name in enumerate(SEQUENCE, 1)),
    )
    + loop(
        "Gen_dist_constraint",
        f"ID Member_logic_code {ends(2, 'Comp_index_ID Comp_ID Atom_ID')} Distance_upper_bound_val",
        "1 OR 2 GLY H 3 LEU MD1 5\n1 OR 2 GLY H 5 TYR QD 5\n",
    )
    + "save_\n"
)
FILES = {"a.tbl": XPLOR, "a.upl": CYANA, "a.nef": NEF, "a.str": STAR}


def read(name, text, encoding="utf-8", **options):
    write("a.seq", "\n".join(SEQUENCE))
    return molconf.read_restraints(write(name, text, encoding), **options)


def partners(restraints, k):
    pairs = atom_pairs_of(restraints)[restraints.starts[k] : restraints.starts[k + 1]]
    return " ".join(sorted(restraints.molecule.name[pairs[:, 1]]))


def test_xplor():
    restraints = read("a.tbl", XPLOR)
    assert [partners(restraints, k) for k in (0, 1)] == ["HB3", "HA HD11 HD12 HD13 HG11"]
    assert restraints.distances[["lower", "upper", "line"]].tolist() == [(1.8, 3.5, 4), (1.8, 5, 5)]
    assert restraints.dihedrals[["lower", "upper"]].tolist() == [(140, 200)]


def test_cyana_pseudo_atoms_are_centres_and_zero_marks_an_alternative():
    restraints = read("a.upl", CYANA)
    assert np.diff(restraints.starts).tolist() == [1, 2]
    assert [len(group) for group in restraints.centroids] == [6]


def test_colour_codes_lose_no_restraint():
    assert len(read("a.upl", f"\x1b[32m{CYANA}\x1b[0m")) == len(read("a.upl", CYANA))


def test_nef():
    restraints = read("a.nef", NEF)
    assert [partners(restraints, k) for k in range(3)] == [
        "HB2 HB3",
        "HA HD11 HD12 HD13",
        "HD1 HD2",
    ]
    assert restraints.distances[["lower", "upper"]].tolist() == [(0, 3.5), (1.8, 5), (4, np.inf)]
    assert restraints.dihedrals[["lower", "upper"]].tolist() == [(140, 200)]
    assert restraints.rdcs["value"].tolist() == [7]


def test_two_methyls_without_stereo_assignment_are_not_the_same_one():
    restraints = read("a.nef", NEF.replace("1 MET HA A 3 LEU HBx", "3 LEU HDx% A 3 LEU HDy%"))
    assert np.diff(restraints.starts)[0] == 9


def test_rdcs_under_the_tags_of_distances_are_read_or_refused():
    couplings = loop(
        "nef_distance_restraint",
        f"restraint_id {ends(2)} target_value",
        "1 A 2 GLY H A 2 GLY N -7\n",
    )
    frame = "save_b\n_nef_{0}_restraint_list.sf_category nef_{0}_restraint_list\n{1}save_\n"
    assert read("a.nef", NEF + frame.format("rdc", couplings)).rdcs["value"].tolist() == [7, -7]
    with pytest.raises(InputError, match=r"a.nef, line \d+: -7 Å cannot be a distance"):
        read("a.nef", NEF + frame.format("distance", couplings))


def test_nmrstar():
    assert partners(read("a.str", STAR), 0) == "HD1 HD11 HD12 HD13 HD2"


@pytest.mark.parametrize(("authors", "meant"), [("DC G DA", "DC G DA"), ("C G A", "DC DG DA")])
def test_a_hybrid_chain_gets_its_own_sugars(authors, meant):
    sites = "".join(f"1 {k} {name}\n" for k, name in enumerate(authors.split(), 1))
    text = (
        "data_a\nsave_a\n"
        + loop("Entity_poly_seq", "Num Mon_ID Entity_ID", "1 DC 1\n2 DG 1\n3 DA 1\n")
        + loop("Atom_site", "Label_entity_assembly_ID Label_comp_index_ID Auth_comp_ID", sites)
        + loop(
            "Gen_dist_constraint",
            f"ID {ends(2, 'Comp_index_ID Comp_ID Atom_ID')} Distance_upper_bound_val",
            "1 2 DG H8 3 DA H8 5\n",
        )
        + "save_\n"
    )
    restraints = molconf.read_restraints(write("a.str", text))
    assert " ".join(dict.fromkeys(restraints.molecule.resname)) == meant
    assert len(restraints.distances) == 1
    assert any("call it G" in note for note in restraints.notes) == (authors == meant)


def test_contacts_keep_the_top_scores():
    rows = "".join(f"{i} {j} 0 8 {i + j}\n" for i in range(1, 21) for j in range(i + 1, 21))
    restraints = read("a.rr", "MKTAYIAKQG\nRQISFVKSHF\n" + rows)
    assert len(restraints) == 30
    assert sum(restraints.skipped.values()) == 190 - 30
    assert restraints.describe(0).startswith("A 14 SER CB – A 20 PHE CB")


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize(
    ("respell", "encoding"),
    [
        (lambda text: text.replace("\n", "\r\n"), "utf-16"),
        (lambda text: text.replace(" ", "\t"), "utf-8-sig"),
        (lambda text: text.replace("\n", "\n\n"), "utf-8"),
        (lambda text: "# Mesuré à Genève\n" + text, "cp1252"),
        (str.lower, "utf-8"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*Windows-1252")
def test_spelling_changes_nothing(name, respell, encoding):
    found, expected = (
        meaning(read(name, *file)) for file in ((respell(FILES[name]), encoding), (FILES[name],))
    )
    assert str(found).upper() == str(expected).upper()


@pytest.mark.parametrize("name", FILES)
def test_the_content_tells_the_format(name):
    expected = meaning(read(name, FILES[name]))
    Path("a.txt.gz").write_bytes(gzip.compress(FILES[name].encode()))
    assert meaning(molconf.read_restraints("a.txt.gz")) == expected


@pytest.mark.parametrize("source", FILES)
@pytest.mark.parametrize("target", ["out.nef", "out.tbl", "out.upl", "out.csv"])
def test_conversion_keeps_the_meaning(source, target):
    restraints = read(source, FILES[source])
    written = molconf.write_restraints(target, restraints)
    assert meaning(molconf.read_restraints(written)) == meaning(restraints)


@pytest.mark.parametrize("target", ["out.nef", "out.tbl", "out.upl", "out.csv"])
@pytest.mark.parametrize("source", ["nef/2kyi/2kyi.nef.gz", "nef_extra/writers/2mqq_ccpn.nef.gz"])
def test_real_files_convert(data, source, target):
    restraints = molconf.read_restraints(data / "nmr" / source)
    again = molconf.read_restraints(molconf.write_restraints(target, restraints))
    assert meaning(again) == meaning(restraints)


PROTONS = st.sampled_from(
    ["1 MET HA", "2 GLY H", "3 LEU HB2", "3 LEU QB", "4 VAL QG1", "5 TYR QR", "6 ARG HE"]
)


@given(
    st.lists(
        st.tuples(PROTONS, PROTONS, st.integers(200, 900)).filter(lambda row: row[0] != row[1]),
        min_size=1,
    ),
    st.sampled_from(["out.nef", "out.upl", "out.csv"]),
)
def test_any_limits_survive_a_round_trip(rows, target):
    restraints = read("a.upl", "".join(f"{a} {b} {limit / 100}\n" for a, b, limit in rows))
    assert meaning(
        molconf.read_restraints(molconf.write_restraints(target, restraints))
    ) == meaning(restraints)


@given(st.sampled_from(sorted(FILES)), st.floats(0, 1), st.text(max_size=3), st.integers(0, 30))
def test_a_damaged_file_is_read_or_refused(name, share, inserted, removed):
    text, at = FILES[name], int(share * len(FILES[name]))
    try:
        restraints = read(name, text[:at] + inserted + text[at + removed :])
    except InputError as error:
        assert name in str(error)
    else:
        assert len(restraints) + len(restraints.rdcs)


def test_a_clear_shift_is_applied_unless_an_offset_is_given():
    shifted = "101 MET HA 103 LEU HB3 3.5\n102 GLY H 105 TYR HA 4\n"
    with pytest.raises(
        InputError, match=r"(?s)a.upl, line 1: there is no residue 101.*2 of 2.*--offset -100"
    ):
        read("a.upl", shifted, offset=0)
    assert meaning(found := read("a.upl", shifted)) == meaning(read("a.upl", shifted, offset=-100))
    assert "shifted by -100" in " ".join(found.notes)


def test_a_few_unmatched_restraints_are_counted_and_named():
    restraints = read("a.upl", CYANA * 3 + "2 GLY QB 3 LEU H 4\n")
    assert restraints.unmatched[0].startswith("a.upl, line 10: residue A 2 (GLY) has no atom QB")
    assert "1 of 7 restraints" in str(restraints.notes)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.tbl", XPLOR[:-50], "line 9.*truncated"),
        ("a.tbl", "assign " + "(" * 1000, "nested over the limit"),
        ("a.nef", NEF[:-30], "truncated"),
        ("a.nef", NEF.replace("1.8 5", "6 5"), "lower limit 6 is above"),
        ("a.upl", CYANA + "4 VAL HA 5 TYR\n", "line 4"),
        ("b.tbl", XPLOR, "--sequence"),
    ],
)
def test_faults_are_named(name, text, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read(name, text)


@pytest.mark.parametrize(
    ("text", "chains", "names"),
    [
        (">a\nMG\nLV\n>b\nGGY\n", "AAAABBB", "MET GLY LEU VAL GLY GLY TYR"),
        (">rna\nGGUC\n", "AAAA", "G G U C"),
        ("MET 1\nGLY\nARG+ 101\nCYSS\n", "AABB", "MET GLY ARG CYS"),
    ],
)
def test_sequences(text, chains, names):
    residues = residues_of(
        read("a.tbl", "assign (resid 1) (resid 2) 4 2 1", sequence=write("s.seq", text)).molecule
    )
    assert ("".join(r.chain for r in residues), [r.resname for r in residues]) == (
        chains,
        names.split(),
    )
