"""After an everyday edit, each format gives the same contents or a message that names the line."""

import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import molconf
from helpers import meaning, write
from molconf import InputError
from molconf.io.formats import FORMATS, format_of
from molconf.io.inputs import Input, choice_of
from molconf.io.text.files import read_text

SEQUENCE = "GLY SER LEU VAL LYS THR PHE GLU ALA TRP ALA ALA LEU GLU"
PAIRS = [
    (3, "LEU", 9, "ALA"),
    (2, "SER", 10, "TRP"),
    (4, "VAL", 11, "ALA"),
    (5, "LYS", 12, "ALA"),
    (6, "THR", 13, "LEU"),
    (7, "PHE", 14, "GLU"),
]


def rows(form, head="", foot=""):
    """The third row holds 4.000, which the edits change."""
    values = ("3.750", "3.250", "4.000", "3.500", "3.625", "3.875")
    lines = (
        form.format(k=k, v=v, i=i, a=a, j=j, b=b, x=f"{8 + k / 8:.2f}")
        for k, (v, (i, a, j, b)) in enumerate(zip(values, PAIRS), 1)
    )
    return head + "\n".join(lines) + "\n" + foot


def star(category, tags, form):
    head = "data_a\nsave_a\nloop_\n" + "".join(f"_{category}{tag}\n" for tag in tags.split())
    return rows(form, head, "stop_\nsave_\n")


def ends(tags):
    return " ".join(f"{tag}_{end}" for end in "12" for tag in tags.split())


SAMPLES = {
    "table": rows("{i},HA,{j},H,{v}", "resnum1,atom1,resnum2,atom2,upper\n"),
    "NEF": star(
        "nef_distance_restraint.",
        f"restraint_id {ends('chain_code sequence_code atom_name')} upper_limit",
        "{k} A {i} HA A {j} H {v}",
    ),
    "NMR-STAR": star(
        "Gen_dist_constraint.",
        f"ID {ends('Comp_index_ID Atom_ID')} Distance_upper_bound_val",
        "{k} {i} HA {j} H {v}",
    ),
    "TopSpin peaks": rows(
        '<Peak2D F1="{v}" F2="{x}" intensity="5e5"/>',
        "<PeakList><PeakList2D>\n",
        "</PeakList2D></PeakList>\n",
    ),
    "ARIA peaks": rows(
        '<peak number="{k}"><volume value="5e5"/><proton1><shift value="{x}"/></proton1>'
        '<proton2><shift value="{v}"/></proton2></peak>',
        '<spectrum name="a">\n',
        "</spectrum>\n",
    ),
    "NMR-STAR 2.1": star(
        "",
        "Atom_shift_assign_ID Residue_seq_code Residue_label Atom_name Atom_type Chem_shift_value",
        "{k} {i} {a} HA H {v}",
    ),
    "NMRPipe peaks": rows("{k} {x} {v} 5e5", "VARS INDEX X_PPM Y_PPM HEIGHT\nFORMAT %d %f %f %e\n"),
    "TALOS shifts": rows(
        "{i} {a} HA {v}", "VARS RESID RESNAME ATOMNAME SHIFT\nFORMAT %d %s %s %f\n"
    ),
    "CcpNmr peaks": rows("{k},{v},{x},5e5", "#,Pos F1,Pos F2,Height\n"),
    "XEASY peaks": rows("{k} {v} {x} 1 U 5e5 0 e 0 0 0", "# Number of dimensions 2\n"),
    "XEASY shifts": rows("{k} {v} 0.01 HA {i}"),
    "NMRView peaks": rows(
        "{k} {{}} {v} {{}} {x} 0 5e5 0",
        "label dataset sw sf\nH HN\nnoesy\n1 1\n1 1\nH.L H.P HN.L HN.P vol int stat\n",
    ),
    "NMRView shifts": rows("{i}.HA {v} 0"),
    "Sparky peaks": rows("?-? {v} {x} 500000", "Assignment w1 w2 Data Height\n"),
    "Sparky shifts": rows("{a}{i} HA 1H {v} 0.01 5", "Group Atom Nuc Shift SDev Assignments\n"),
    "NMR-STAR 2.1 shifts": rows("{k} {i} {a} HA H {v} 0.02 1"),
    "RR": rows("{i} {j} 0 {v} 0.9", "PFRMAT RR\nMODEL 1\n", "END\n"),
    "cross-links": rows("A,{i},A,{j},{v}", "Protein1,AbsPos1,Protein2,AbsPos2,upper\n"),
    "MELD": rows("{i} CB {j} CB 0.{k}\n").replace("0.3", "0.4000"),
    "AMBER": rows(
        "&rst iresid=1, iat={i},{j}, atnam(1)='HA', atnam(2)='H', r1=1, r2=2, r3={v}, r4=9 /"
    ),
    "GROMACS": rows("{i} 1{j} 1 {k} 1 0.2 {v} 5.0 1.0", "[ distance_restraints ]\n"),
    "TALOS or PALES": rows(
        "{i} {a} N {i} {a} HN {v} 1.0 1.0",
        "VARS RESID_I RESNAME_I ATOMNAME_I RESID_J RESNAME_J ATOMNAME_J D DD W\nFORMAT %d\n",
    ),
    "XPLOR": rows("assign (resid {i} and name HA) (resid {j} and name HN) {v} 1.5 0.5"),
    "Rosetta": rows("AtomPair HA {i} H {j} BOUNDED 2.0 {v} 0.5 NOE"),
    "CYANA": rows("{i} {a} HA {j} {b} H {v}"),
    "pair list": rows("X{i}_HA X{j}_H 2.0 {v}"),
}
# These hold no rows of measured numbers.
OTHERS = {"distogram", "secondary structure"}


def changed(text, new):
    if "0.4000" in text:  # MELD's lengths are in nm
        return text.replace("0.4000", new.replace("4,000", "0,4").replace("4", ".4", new == "4"))
    return text.replace("4.000", new)


def in_cells(text, separator):
    return "\n".join(separator.join(re.split(r"[ ,]+", line)) for line in text.split("\n"))


def as_workbook(text):
    book = openpyxl.Workbook()
    for line in text.splitlines():
        cells = re.split(r"[ ,]+", line)
        book.active.append([float(c) if re.fullmatch(r"\d+\.\d+", c) else c for c in cells])
    book.save("a.xlsx")


EDITS = {
    "an empty cell": lambda text: changed(in_cells(text, "\t") if "," not in text else text, ""),
    "a lost cell": lambda text: changed(text, ""),
    "a decimal comma": lambda text: changed(text, "4,000"),
    "a whole number": lambda text: changed(text, "4"),
    "a title": lambda text: "Final list of sample 2\n" + text,
    "tabs": lambda text: text.replace(" ", "\t"),
    "commas": lambda text: in_cells(text, ","),
    "an extra column": lambda text: re.sub(r"(?m)^(.*\d\.\d{3}.*)$", r"\1 checked", text),
    "Windows": lambda text: "\ufeff" + text.replace("\n", "\r\n"),
    "Excel": as_workbook,
}


@pytest.fixture(scope="module")
def companions(tmp_path_factory):
    """A structure for the atoms' numbers, and a restraint so that shifts can be read alone."""
    folder = tmp_path_factory.mktemp("companions")
    (folder / "a.seq").write_text(SEQUENCE)
    (folder / "b.upl").write_text("1 GLY HA2 14 GLU H 5.0\n")
    molecule = molconf.read_restraints(folder / "b.upl", sequence=folder / "a.seq").molecule
    xyz = np.random.default_rng(0).uniform(0, 99, (1, len(molecule), 3))
    molconf.Ensemble(molecule=molecule, coordinates=xyz, source="").write(folder / "a.pdb")
    return folder / "b.upl", folder / "a.pdb"


def contents(path, companions):
    found = molconf.read_restraints(path, companions[0], sequence=companions[1])
    peaks = [(p.position, own.intensities.tolist()) for own in found.spectra for p in own.peaks]
    shifts = [(shift.atoms, shift.value) for own in found.shift_lists for shift in own.shifts]
    rdcs = found.rdcs["atoms"].tolist(), found.rdcs["value"].tolist()
    return (meaning(found), rdcs, peaks, shifts), found


def test_every_format_of_measurements_has_a_sample():
    measured = {one.name for one in FORMATS if one.holds in ("restraints", "spectra", "table")}
    assert measured == SAMPLES.keys() | OTHERS
    for name, text in SAMPLES.items():
        assert format_of(read_text(write("a.txt", text))).name == name


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("name", SAMPLES)
def test_the_same_contents_or_a_message_with_the_line(name, edit, companions):
    expected = contents(write("a.txt", SAMPLES[name]), companions)[0]
    text = EDITS[edit](SAMPLES[name])
    path = "a.xlsx" if text is None else write("a.txt", text)
    try:
        found, experiment = contents(path, companions)
    except InputError as error:
        assert path in str(error)
        # An edit to one row must be traced to it. One to the whole file may hide its format.
        assert "line" in str(error) or not edit.startswith(("an empty", "a lost", "a decimal"))
    else:
        said = " ".join(experiment.notes)
        assert found == expected or re.search(rf"{path}.*[Ll]ine \d", said)


LETTERS = "GSLVKTFEAWAALE"
SEQUENCES = {
    "FASTA": f">pep\n{LETTERS[:10]}\n{LETTERS[10:]}\n",
    "PIR": f">P1;pep\ntest peptide\n{LETTERS}*\n",
    "letters": LETTERS + "\n",
    "spaced letters": " ".join(LETTERS) + "\n",
    "numbered letters": "".join(f"{letter} {k}\n" for k, letter in enumerate(LETTERS, 1)),
    "names": SEQUENCE.replace(" ", "\n") + "\n",
    "names in a row": SEQUENCE + "\n",
    "numbered names": "".join(f"{name} {k}\n" for k, name in enumerate(SEQUENCE.split(), 1)),
}
TEXT_EDITS = {
    "none": lambda text: text,
    "Windows": EDITS["Windows"],
    "tabs": EDITS["tabs"],
    "an indent": lambda text: re.sub(r"(?m)^(?=.)", "  ", text),
    "one indented line": lambda text: text.replace("\n", "\n ", 2).replace("\n ", "\n", 1),
    "blank lines": lambda text: text.replace("\n", "\n\n"),
    "trailing blanks": lambda text: text.replace("\n", "  \n"),
    "no last newline": str.rstrip,
    **{
        f"the title {title}": lambda text, title=title: f"{title}\n{text}"
        for title in ("Final list of sample 2", "my seq", "PEPTIDE", "GB1", "peptide", "ubq")
    },
}


@pytest.mark.parametrize("edit", [*TEXT_EDITS, "lower case"])
@pytest.mark.parametrize("name", SEQUENCES)
def test_the_same_residues_or_a_message_with_the_line(name, edit):
    text = TEXT_EDITS.get(edit, str.lower)(SEQUENCES[name])
    try:
        chains, _ = Input(write("a.txt", text)).sequence(choice_of())
    except InputError as error:
        assert "a.txt, line " in str(error)
        assert edit.startswith("the title")
    else:
        assert " ".join(monomer.resname for monomer in chains.monomers) == SEQUENCE
        titles = edit.startswith("the title") + (name == "PIR")
        assert chains.skipped.total() == titles


PDB_EDITS = TEXT_EDITS | {
    "single blanks": lambda text: re.sub(" +", " ", text),
    "a long chain name": lambda text: re.sub(r"(?m)^(ATOM.{17})A", r"\1AB", text),
    "unnumbered models": lambda text: re.sub(r"MODEL +\d+", "MODEL", text),
    "no ENDMDL": lambda text: text.replace("ENDMDL", ""),
    "frames parted by END": lambda text: re.sub(r"MODEL +\d+", "", text).replace("ENDMDL", "END"),
    "charges and types": lambda text: re.sub(r"(?m)^(ATOM.{62}).*", r"\1    -0.123 NA", text),
    "torsion trees": lambda text: text.replace("\nTER", "\nENDROOT\nENDBRANCH 1 2\nTER"),
    "cut after the coordinates": lambda text: re.sub(r"(?m)^(ATOM.{50}).*", r"\1", text),
}


@pytest.mark.parametrize("edit", PDB_EDITS)
def test_every_atom_of_a_structure_is_read(edit, headpiece):
    headpiece.write("a.pdb")
    lines = Path("a.pdb").read_text().splitlines(keepends=True)
    text = "".join(line for line in lines if line.startswith(("ATOM", "MODEL", "END", "TER")))
    found = Input(write("b.pdb", PDB_EDITS[edit](text))).structure(choice_of())
    assert found.coordinates == pytest.approx(headpiece.coordinates, abs=1e-3)
    assert not found.skipped
    assert len(set(found.molecule.chain)) == 1
    for column in ("resnum", "resname", "name", "element"):
        assert (getattr(found.molecule, column) == getattr(headpiece.molecule, column)).all()
