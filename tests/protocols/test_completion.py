"""`complete` builds what a structure lacks, and holds what it has."""

import json
from importlib.resources import files
from pathlib import Path

import gemmi
import numpy as np
import pytest

import molconf
import molconf_datasets
from helpers import entry, invoke, length, write
from molconf import InputError
from molconf.building.coil import fourier_terms
from molconf.chemistry.torsions import dihedral_angles
from molconf.experiment.sequence_fit import numbers_between, places_in_sequence
from molconf.validation.built import faults_of_built

BACKBONE = ("N", "CA", "C", "O")
CAPSID = "MDIRQGPKEPFRDYVDRFYKTLRAEQASQEVKNWMTETLLVQNANPDCKTILKALGPGATLEEMMTACQG"


def atoms_of(structure):
    return {
        (s.chain.name, str(s.residue.seqid), s.atom.name): s.atom.clone()
        for s in structure[0].all()
    }


def without(is_removed, structure=None, name="in.pdb"):
    """Write a structure less the atoms for which `is_removed(number, atom name)` holds."""
    structure = (structure or entry("1A8O")).clone()
    for chain in structure[0]:
        for k in reversed(range(len(chain))):
            for j in reversed(range(len(chain[k]))):
                if is_removed(chain[k].seqid.num, chain[k][j].name):
                    del chain[k][j]
            if not len(chain[k]):
                del chain[k]
    structure.write_pdb(name)
    return name


def error_of(ensemble, names=None, truth=None):
    """The RMSD of the built atoms from the crystal, with no superposition."""
    truth = atoms_of(truth or entry("1A8O"))
    molecule = ensemble.molecule
    keys = zip(molecule.chain, molecule.resnum, molecule.name)
    gaps = [
        truth[key].pos.dist(gemmi.Position(*xyz))
        for key, xyz, is_built in zip(keys, ensemble.coordinates[0], ensemble.built.atoms)
        if is_built and key in truth and (names is None or key[2] in names)
    ]
    return np.sqrt(np.mean(np.square(gaps)))


def test_a_loop_is_built_where_the_crystal_has_it_and_all_else_comes_through():
    crystal = gemmi.read_structure(str(molconf_datasets.path("1A8O")))
    given = without(lambda number, _: 193 <= number <= 197, crystal)
    facts = invoke("complete", given, "-o", "out.cif", "--save", "run.h5", "--reference", "1A8O")
    assert [(one["kind"], one["residues"]) for one in facts["built"]] == [("loop", ["A 193–197"])]
    ensemble = molconf.load("run.h5")
    assert error_of(ensemble, BACKBONE) < 1.0 and facts["verdict"]["trusted"]
    assert facts["built"][0]["rmsd"] == pytest.approx(error_of(ensemble, BACKBONE), abs=0.01)
    written = gemmi.read_structure("out.cif")
    before, after = atoms_of(gemmi.read_structure(given)), atoms_of(written)
    assert after.keys() == atoms_of(crystal).keys()
    for key, atom in after.items():
        if key in before:
            assert atom.pos.dist(before[key].pos) < 1e-3
            assert (atom.b_iso, atom.occ) == pytest.approx((before[key].b_iso, before[key].occ))
        else:
            assert atom.occ == 0
    assert written.cell.parameters == crystal.cell.parameters
    assert written.spacegroup_hm == crystal.spacegroup_hm
    assert "Given atoms are blue" in Path("out.html").read_text("utf-8")


def test_side_chains_are_packed_and_their_disulfide_is_found():
    bare = entry("1A8O")
    bare.connections.clear()
    ensemble = molconf.complete(without(lambda _, name: name not in BACKBONE, bare))
    crystal = molconf.check(entry("1A8O"))
    rows = [
        [f"A {number} {resname} {name}" for name in ("N", "CA", "CB", "CG")]
        for number, resname in sorted(set(zip(crystal.molecule.resnum, crystal.molecule.resname)))
        if resname in ("PHE", "TYR", "TRP", "LEU", "ASN", "ASP")
    ]
    built, true = (
        dihedral_angles(one.coordinates[0], np.vectorize(one.molecule.labels.index)(rows))
        for one in (ensemble, crystal)
    )
    assert np.mean(np.abs((built - true + 180) % 360 - 180) < 40) > 0.75
    assert length(ensemble, "A 198 CYS SG", "A 218 CYS SG") == pytest.approx(2.04, abs=0.1)
    assert ensemble.converged


def test_a_trace_gets_its_backbone():
    ensemble = molconf.complete(without(lambda _, name: name != "CA"))
    assert error_of(ensemble, BACKBONE) < 0.7 and error_of(ensemble) < 2.0
    assert ensemble.summary()["geometry"]["inverted_centres"] == 0


def test_a_sequence_brings_a_mutation_and_an_end():
    sequence = write("a.fasta", ">a\nGSAK" + CAPSID.replace("WMTE", "WMFE"))
    short = molconf.complete(entry("1A8O"), sequence=sequence)
    assert {"mutated", "ends_left_out"} <= set(short.summary()["note_codes"])
    assert "A 186 PHE CZ" in short.molecule.labels and short.built.atoms.sum() == 6
    whole = molconf.complete(entry("1A8O"), sequence=sequence, ends=True, hydrogens=True, models=2)
    end = whole.summary()["built"][0]
    assert (end["kind"], end["residues"], end["guess"]) == ("end", ["A 147–150"], True)
    assert length(whole, "A 150 LYS C", "A 151 MSE N") == pytest.approx(1.33, abs=0.05)
    assert length(whole, "A 186 PHE CZ", "A 186 PHE HZ") == pytest.approx(1.08, abs=0.05)
    assert whole.converged and np.ptp(whole.coordinates[:, ~whole.built.atoms], axis=0).max() == 0


def test_a_restraint_guides_a_side_chain():
    free = molconf.complete("1A8O", rebuild="A:203")
    ends = "A 203 LYS NZ", "A 203 LYS N"
    assert length(free, *ends) > 4.8
    guided = molconf.complete("1A8O", write("a.upl", "203 LYS NZ 203 LYS N 4.2"), rebuild="A:203")
    assert length(guided, *ends) < 4.6


def test_a_distance_steers_a_growing_end_round_the_protein():
    given = without(lambda number, _: number > 208)
    guided = molconf.complete(given, write("a.upl", "220 GLY CA 151 MSE CA 7"), ends=True)
    assert length(guided, "A 220 GLY CA", "A 151 MSE CA") < 7.5 and guided.converged


def test_a_nucleotide_is_built_into_its_strand():
    ensemble = molconf.complete(entry("1LCD"), rebuild="B:5")
    assert ensemble.summary()["built"][0]["guess"]
    assert "built_atoms_strained" not in ensemble.summary()["note_codes"]
    assert error_of(ensemble, ("P", "C4'", "C1'"), entry("1LCD")) < 3.0


def test_a_gap_without_a_sequence_is_left_open_and_named():
    lines = Path(without(lambda number, _: number == 180)).read_text().splitlines(True)
    bare = write("bare.pdb", "".join(line for line in lines if line.startswith(("ATOM", "HETA"))))
    facts = molconf.complete(bare).summary()
    assert facts["built"] == [] and "between A 179 (GLN) and A 181 (VAL)" in facts["notes"][0]


@pytest.mark.parametrize(
    ("letters", "removed", "message"),
    [
        (
            CAPSID[:11] + CAPSID[21:],
            range(161, 173),
            r"A 160 \(PRO\) and A 173 \(ARG\) lie .* cannot",
        ),
        (CAPSID[:20] + "GGG" + CAPSID[20:], (), r"3 residues between A 170 .* bonded"),
        ("W" * 80, (), "fits no chain"),
    ],
)
def test_a_sequence_that_does_not_fit_is_an_error_that_names_the_place(letters, removed, message):
    given = without(lambda number, _: number in removed)
    with pytest.raises(InputError, match=message):
        molconf.complete(given, sequence=write("a.fasta", f">a\n{letters}"))


def test_numbers_settle_where_a_gap_lies_in_a_repeat():
    sequence = ["GLY"] * 6 + ["ALA"]
    joined = [False, True, False, True]
    found = places_in_sequence(["GLY", "GLY", "GLY", "ALA"], ["2", "3", "6", "7"], joined, sequence)
    assert found[0] == [1, 2, 5, 6]


def test_new_residues_get_insertion_codes_where_numbers_run_out():
    assert numbers_between("10", "12", 3) == ["11", "11A", "11B"]
    assert numbers_between(None, "1", 2) == ["-1", "0"]
    assert numbers_between("10", "11", 27) is None


def test_a_result_with_waters_can_be_completed_again():
    once = molconf.complete("1A8O")
    twice = molconf.complete(once, hydrogens=True)
    assert [piece["kind"] for piece in twice.summary()["built"]] == ["hydrogens"]
    assert "gap_left_open" not in twice.summary()["note_codes"]
    assert (twice.molecule.resname == "HOH").sum() == 88
    with pytest.raises(InputError, match="only ligands or waters"):
        molconf.complete(once, rebuild="A:1000")


def test_built_atoms_avoid_waters():
    crystal = gemmi.read_structure(str(molconf_datasets.path("1A8O")))
    place = crystal[0]["A"]["203"][0]["CE"][0].pos
    crystal[0]["A"]["1000"][0]["O"][0].pos = gemmi.Position(*place.tolist())
    ensemble = molconf.complete(crystal, rebuild="A:203")
    gaps = np.linalg.norm(ensemble.coordinates[0, ensemble.built.atoms] - place.tolist(), axis=1)
    assert gaps.min() > 2.5


def test_noes_guide_a_loop_in_a_model_that_has_only_polar_hydrogens():
    ensemble = molconf.complete(entry("1LCD"), "1LCD_simulated.nef", rebuild="A:28-29")
    assert ensemble.restraints.unmatched == () and "A 1 MET HA" in ensemble.molecule.labels
    assert error_of(ensemble, BACKBONE, entry("1LCD")) < 1.0


def test_asparagine_takes_a_left_handed_turn_more_readily_than_alanine():
    left_handed = fourier_terms(np.array(57.0), np.array(40.0))
    series = json.loads(files("molconf.building").joinpath("coil.json").read_text())
    assert left_handed @ series["N"] < left_handed @ series["A"] - 5


@pytest.mark.parametrize(("resname", "name", "element"), [("ZN", "ZN", "Zn"), ("UNL", "C71", "C")])
def test_built_atoms_avoid_ions_and_unknown_ligands(resname, name, element):
    structure = entry("1A8O")
    ligand, atom = gemmi.Residue(), gemmi.Atom()
    ligand.name, ligand.seqid, ligand.het_flag = resname, gemmi.SeqId("500"), "H"
    atom.name, atom.element = name, gemmi.Element(element)
    atom.pos = structure[0]["A"]["196"][0]["CA"][0].pos
    ligand.add_atom(atom)
    structure[0]["A"].add_residue(ligand)
    ensemble = molconf.complete(without(lambda number, _: 195 <= number <= 197, structure))
    xyz, built = ensemble.coordinates[0].copy(), ensemble.built.atoms
    assert np.linalg.norm(xyz[built] - xyz[-1], axis=1).min() > 1.8
    xyz[-1] = xyz[ensemble.molecule.labels.index("A 196 PRO CB")] + 1.0
    assert f"clashes with A 500 {resname}" in faults_of_built(ensemble.molecule, xyz, built)[0]
