"""A structure's own topology is kept, and each of its atoms is used or counted."""

import gzip
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import molconf
from helpers import helix, write
from molconf.chemistry.molecule import links_of
from molconf.chemistry.sequence import Chains, monomer_named
from molconf.experiment.matching.assembly import definitions_for
from molconf.experiment.placing import place_models
from molconf.io.inputs import Input, choice_of
from molconf.io.structures.components import look_up

BACKBONE = ("N", "CA", "C", "O")


def atoms(resnames, first=1, chain=" ", serial=1, height=0.0, last=()):
    """Return the lines of a stretched chain. `last` are further atoms of its last residue."""
    lines = []
    for resnum, resname in enumerate(resnames.split(), first):
        names = [*BACKBONE, *(("CB", "SG") if resname == "CYS" else ())]
        names += last if resnum == first + len(resnames.split()) - 1 else ()
        for name in names:
            x = 0.9 * len(lines)
            labels = f"{serial + len(lines):5d}  {name:<3} {resname} {chain}{resnum:4d}"
            lines.append(f"ATOM  {labels}    {x:8.3f}{x % 2:8.3f}{height:8.3f}  1.00 10.00\n")
    return "".join(lines)


def built_from(text, name="a.pdb"):
    """Return the molecule that a structure gives as a sequence, and its links by their labels."""
    write("a.upl", "1 ALA HA 3 ALA H 5.0\n")
    molecule = molconf.read_restraints("a.upl", sequence=write(name, text)).molecule
    return molecule, {frozenset(molecule.labels[a] for a in link) for link in links_of(molecule)}


@pytest.mark.parametrize(("mark", "last"), [("TER\n", ()), ("", ("OXT",)), ("END\n", ())])
@pytest.mark.parametrize("chain", [" ", "A"])
def test_a_chain_ends_where_the_file_ends_it(mark, last, chain):
    text = atoms("ALA ALA ALA", 1, chain, last=last) + mark + atoms("GLY GLY GLY", 4, chain, 20, 9)
    molecule, links = built_from(text)
    assert len(links) == 4
    assert sorted(set(molecule.chain)) == (["A"] if chain == "A" else ["A", "B"])
    assert (molecule.name == "OXT").sum() == 2


def test_conect_closes_a_ring_and_a_disulfide():
    conect = "CONECT    1   23\nCONECT   10   20\nCONECT    2   18\n"
    _, links = built_from(atoms("ALA CYS ALA CYS ALA", chain="A") + conect)
    assert {"A 1 ALA N", "A 5 ALA C"} in links
    assert {"A 2 CYS SG", "A 4 CYS SG"} in links
    assert len(links) == 6  # the third record is stale


@pytest.mark.parametrize(
    ("name", "remark"), [("a.pdb1", ""), ("a.pdb", "REMARK 350   BIOMT1   2 \n")]
)
def test_the_copies_of_an_assembly_are_chains(name, remark):
    copies = (f"MODEL {k}\n{atoms('ALA ALA ALA', chain='A', height=9 * k)}ENDMDL\n" for k in (1, 2))
    checked = molconf.check(write(name, remark + "".join(copies)))
    assert (len(checked.coordinates), sorted(set(checked.molecule.chain))) == (1, ["A", "B"])
    assert "assembly" in checked.summary()["note_codes"]


def test_a_definition_that_lacks_a_residues_atoms_is_passed_over():
    text = atoms("ALA ALA", chain="A") + atoms("NLN", 3, "A", 9, last=("CB", "CG", "OD1", "ND2"))
    assert molconf.check(write("a.pdb", text)).summary()["geometry"]["unchecked"] == ["NLN"]


@pytest.mark.parametrize(
    "choice", [{"water": True}, {"model": 1, "water": True}, {"ligands": True, "water": True}]
)
def test_every_atom_line_is_used_or_counted(data, choice):
    paths = [p for p in (data / "structures").rglob("*") if {".pdb", ".cif"} & set(p.suffixes)]
    for path in (path for path in paths if path.stat().st_size < 400_000):
        text = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        found = Input(path).structure(choice_of(**choice))
        if lines := len(re.findall(rb"(?m)^ *(ATOM|HETATM)", text)):
            assert found.coordinates[..., 0].size + found.skipped.total() == lines, path


def test_a_second_sequence_adds_chains():
    write("a.fasta", ">a\nAKAAAKAAAA\n")
    write("b.fasta", ">b\nGGKGGGGKGGGG\n")
    links = write("xl.dat", "A 2 CA A 8 CA 0 23\n")
    found = molconf.read_restraints(links, sequence=["a.fasta", "b.fasta"])
    assert found.describe(0).startswith("A 2 LYS CA – B 8 LYS CA")
    assert [account.source for account in found.inputs] == ["xl.dat", "a.fasta", "b.fasta"]


def test_check_builds_the_hydrogens_that_a_model_lacks(headpiece):
    headpiece.write("a.pdb")
    lines = Path("a.pdb").read_text().splitlines(keepends=True)
    write("heavy.pdb", "".join(line for line in lines if line[76:78] != " H"))
    checked = molconf.check("heavy.pdb", "1LCD_simulated.nef")
    summary = checked.summary()
    assert sorted(checked.molecule.labels) == sorted(headpiece.molecule.labels)
    assert "hydrogens_built" in summary["note_codes"]
    assert summary["violations"]["over_0.5"] < 2
    assert molconf.compare(checked, headpiece, atoms="heavy").errors.max() < 2e-3


def test_each_model_records_its_cis_peptide():
    angles = helix("ALA GLU cPRO LEU LYS ALA")
    write(angles, "4 LEU PHI -70 -50\n5 LYS PHI -70 -50\n")
    molconf.fold(angles, models=2, output="a.pdb", deposit="out")
    assert len(re.findall(r"(?m)^CISPEP.*GLU A    2    PRO A    3", Path("a.pdb").read_text())) == 2
    assert "_struct_mon_prot_cis" in Path("out/models.cif").read_text()


@pytest.mark.parametrize(
    ("column", "header", "has_plddt"),
    [("noise", "", False), ("B", "", False), ("poor", "", True), ("poor", "X-RAY", False)],
)
def test_a_b_column_is_plddt_only_if_it_looks_so(column, header, has_plddt):
    model, rng = Input("1A8O").structure(choice_of()), np.random.default_rng(0)
    residue = model.molecule.residue_index
    values = {
        "noise": rng.uniform(0, 75, len(residue)),
        "B": (np.bincount(residue, model.b_factors) / np.bincount(residue))[residue] * 2.3,
        "poor": rng.uniform(25, 38, residue.max() + 1)[residue],
    }[column]
    stated = model.has_plddt if header else None
    placed = place_models(model.molecule, model.molecule, model.coordinates, values, "a", stated)
    assert placed.has_plddt == has_plddt
    assert placed.trust.max() == (0.05 if has_plddt else 1.0)


def test_a_definition_is_kept_for_a_residue_with_an_older_atom_name():
    sugar = ("C1", "C2", "N2", "C3", "O3", "C4", "O4", "C5", "O", "C6", "O6", "C7", "O7", "C8")
    chains = Chains((replace(monomer_named("A", "1", "A2G"), atoms=sugar),))
    found = definitions_for(chains, [], (), [lambda name: look_up(name, download=False)])
    assert [template.name for template in found] == ["A2G"]
