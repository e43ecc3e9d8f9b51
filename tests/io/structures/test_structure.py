"""Structure files as other programs write them."""

import gzip
from pathlib import Path

import gemmi
import numpy as np
import pytest
from Bio.PDB import MMCIFParser, PDBParser
from hypothesis import given
from hypothesis import strategies as st

import molconf
from helpers import entry, positions, write
from molconf import InputError
from molconf.chemistry.molecule import residues_of, standard_names

ATOMS = [
    ("N", "SER", 1, 0.0, 0.0, 0.0),
    ("CA", "SER", 1, 1.46, 0.0, 0.0),
    ("C", "SER", 1, 2.0, 1.42, 0.0),
    ("O", "SER", 1, 1.25, 2.39, 0.0),
    ("CB", "SER", 1, 2.0, -0.77, -1.2),
    ("N", "HIS", 2, 3.33, 1.54, 0.0),
    ("CA", "HIS", 2, 3.99, 2.84, 0.0),
    ("C", "HIS", 2, 5.5, 2.69, 0.0),
]


def record(name, resname, resnum, x, y, z, chain="A", altloc=" ", serial="1", tail=None):
    tail = f"{name.lstrip('123')[0]:>6}" if tail is None else tail
    number = f"{resnum:>4} " if isinstance(resnum, int) else f"{resnum:>5}"
    labels = f"{serial:>5} {name:^4}{altloc}{resname:<4}{chain}{number}"
    return f"ATOM  {labels}   {x:8.3f}{y:8.3f}{z:8.3f}  1.00  0.00      {tail}\n"


def pdb(atoms=ATOMS, **fields):
    return "".join(record(*atom, **fields) for atom in atoms)


def read(text, name="a.pdb"):
    return molconf.check(write(name, text))


@pytest.mark.parametrize(
    "text",
    [
        pdb(tail="1ABC  12"),
        pdb(tail=""),
        pdb(chain=" ", tail="PROA"),
        pdb(serial="A0000"),
        pdb(serial="*****"),
        pdb().replace("\n", "\r\n"),
        pdb().replace("\n", "\t\n"),
        pdb().replace("ATOM  ", "ATOM\t "),
        "\ufeffA title\n\n" + pdb().replace("ATOM", "atom"),
        pdb().replace("HIS", "HSD"),
        pdb().replace("HIS", "HIE"),
        pdb().replace("HIS ", "HISB"),
        pdb(ATOMS[:4])
        + pdb(ATOMS[4:5], altloc="A")
        + record("CB", "SER", 1, 9, 9, 9, altloc="B")
        + pdb(ATOMS[5:]),
        pdb(ATOMS[:5], altloc="A") + record("CA", "PRO", 1, 9, 9, 9, altloc="B") + pdb(ATOMS[5:]),
    ],
)
def test_bent_pdb_gives_the_same_atoms(text):
    model = read(text)
    assert model.coordinates[0] == pytest.approx(np.array([atom[3:] for atom in ATOMS]))
    assert "".join(model.molecule.element) == "NCCOCNCC"
    assert [residue.template.name for residue in residues_of(model.molecule)] == ["SER", "HIS"]


@pytest.mark.parametrize(
    ("numbers", "expected"),
    [
        ((-2, -1), ["-2", "-1"]),
        (("52 ", "52A"), ["52", "52A"]),
        ((9999, "A000 "), ["9999", "10000"]),
    ],
)
def test_numbering_survives_folding(numbers, expected):
    text = pdb([(name, resname, numbers[k - 1], *xyz) for name, resname, k, *xyz in ATOMS])
    molconf.fold(write("a.pdb", text), keep=1, output="out.cif")
    assert [str(residue.seqid) for residue in gemmi.read_structure("out.cif")[0][0]] == expected


@pytest.mark.parametrize(
    ("resname", "given", "standard"),
    [
        ("ILE", "HN CD HD1 HG11 HG12 OT1 OT2", "H CD1 HD11 HG13 HG12 O OXT"),
        ("LEU", "1HB 2HB 1HD1 3HD2 1H", "HB2 HB3 HD11 HD23 H1"),
        ("GLY", "HA1 HA2 OC1 OC2", "HA3 HA2 O OXT"),
        ("DT", "C1* O1P C5M 1H2* 2H2*", "C1' OP1 C7 H2' H2''"),
    ],
)
def test_other_programs_names_find_their_template_and_are_kept(resname, given, standard):
    molecule = read(
        pdb([(name, resname, 1, k, 0, 0) for k, name in enumerate(given.split())])
    ).molecule
    assert standard_names(molecule).tolist() == standard.split()
    assert molecule.name.tolist() == given.split()


def test_sparse_mmcif():
    tags = (
        "label_atom_id",
        "label_comp_id",
        "label_asym_id",
        "label_seq_id",
        "Cartn_x",
        "Cartn_y",
        "Cartn_z",
    )
    rows = "".join(f"{name} {resname} A {k} {x} {y} {z}\n" for name, resname, k, x, y, z in ATOMS)
    text = "data_a\nloop_\n" + "".join(f"_atom_site.{tag}\n" for tag in tags) + rows
    assert read(text, "a.cif").molecule.labels == read(pdb()).molecule.labels
    with pytest.raises(InputError, match=r"a\.cif is truncated"):
        read(text[:-8], "a.cif")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "a.pdb is empty"),
        ("HEADER    NOTHING\nEND\n", "a.pdb has no atoms"),
        (pdb()[:-40], "a.pdb, line 8: this atom is cut short"),
        (pdb().replace("   1.460", "     nan"), "a.pdb, line 2: this atom has 'nan"),
        ("HEADER\nSEQRES\n" + pdb(), "a.pdb is truncated"),
        (pdb().replace("SER", "HOH").replace("HIS", "HOH"), "only water"),
    ],
)
def test_faults_are_named(text, message):
    with pytest.raises(InputError, match=message):
        molconf.fold(write("a.pdb", text))


def test_packed_files_are_known_by_content():
    Path("a.pdb").write_bytes(packed := gzip.compress(pdb().encode()))
    assert len(molconf.check("a.pdb").molecule) == 8
    Path("a.pdb").write_bytes(packed[:-12])
    with pytest.raises(InputError, match="truncated or damaged"):
        molconf.check("a.pdb")


def test_a_file_that_unpacks_beyond_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr("molconf._limits.UNPACKED_BYTES", 1000)
    Path("a.pdb.gz").write_bytes(gzip.compress(pdb().encode() * 10))
    with pytest.raises(InputError, match="over the limit of 1,000"):
        molconf.check("a.pdb.gz")


@given(st.integers(0, 600), st.text(max_size=3), st.integers(0, 5))
def test_a_damaged_file_is_read_or_refused(at, inserted, removed):
    text = pdb()
    try:
        coordinates = read(text[:at] + inserted + text[at + removed :]).coordinates
    except InputError as error:
        assert "a.pdb" in str(error)
    else:
        assert np.isfinite(coordinates).all()


@pytest.mark.parametrize(
    ("options", "atoms"),
    [({}, 556), ({"water": True}, 644), ({"atoms": "backbone"}, 280), ({"atoms": "CA"}, 70)],
)
def test_selections(options, atoms):
    assert len(molconf.read_restraints("1A8O", **options).molecule) == atoms


@pytest.mark.parametrize(
    ("options", "message"), [({"chains": "Z"}, "Its chains are 'A'"), ({"model": 2}, "no model 2")]
)
def test_empty_selections_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        molconf.fold("1A8O", **options)


@pytest.mark.parametrize(("name", "parser"), [("out.pdb", PDBParser), ("out.cif", MMCIFParser)])
@pytest.mark.parametrize("which", ["capsid", "headpiece"])
def test_models_open_in_gemmi_and_biopython(request, which, name, parser):
    ensemble = request.getfixturevalue(which)
    ensemble.write(name)
    for structure in (gemmi.read_structure(name), ensemble.to_gemmi()):
        labels = [
            f"{s.chain.name} {s.residue.seqid} {s.residue.name} {s.atom.name}"
            for s in structure[0].all()
        ]
        assert (len(structure), labels) == (len(ensemble.coordinates), ensemble.molecule.labels)
        assert positions(structure) == pytest.approx(ensemble.coordinates[0], abs=1e-3)
    for structure in (parser(QUIET=True).get_structure("a", name), ensemble.to_biopython()):
        found = np.array([atom.coord for atom in structure.get_atoms()])
        assert found == pytest.approx(ensemble.coordinates.reshape(-1, 3), abs=1e-3)


def test_objects_are_input_too(capsid):
    with gzip.open(molconf.fetch("1A8O"), "rt") as file:
        parsed = MMCIFParser(QUIET=True).get_structure("a", file)
    for source in (entry("1A8O"), parsed, parsed[0]):
        assert molconf.read_restraints(source).molecule.labels == capsid.molecule.labels


def test_what_pdb_cannot_hold_is_refused_before_writing():
    structure = entry("1A8O")
    structure[0][0].name = "ABCD"
    with pytest.raises(InputError, match=r"chain name 'ABCD'.*\.cif"):
        molconf.fold(structure, output="out.pdb")
    assert not list(Path().iterdir())


def test_a_reference_with_other_numbers_pairs_by_sequence(capsid):
    renumbered = entry("1A8O")
    renumbered[0][0].name = "B"
    for residue in renumbered[0][0]:
        residue.seqid = gemmi.SeqId(residue.seqid.num - 140, " ")
    assert molconf.compare(capsid, renumbered).rmsd == pytest.approx(capsid.rmsd)
    with pytest.raises(InputError, match="same molecule"):
        molconf.compare(capsid, "1AS5")


def test_every_quirk_folds(data):
    for path in sorted((data / "structures" / "quirks").iterdir()):
        ensemble = molconf.fold(path, water=path.name.startswith("serial"), output="out.cif")
        assert gemmi.read_structure("out.cif")[0].count_atom_sites() == len(ensemble.molecule)
        assert ensemble.rmsd < 1.5 or ensemble.alternatives or len(ensemble.loose), path.name
