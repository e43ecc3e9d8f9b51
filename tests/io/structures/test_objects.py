import gzip
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from Bio.PDB import PDBParser
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord
from rdkit import Chem
from rdkit.Chem import AllChem
from scipy.spatial.distance import pdist, squareform

import molconf
from helpers import cloud, entry, helix, write

MENTHOL = "CC(C)[C@@H]1CC[C@@H](C)C[C@H]1O"


def biotite(path):
    from biotite.structure.io import load_structure

    return load_structure(path)


def mdanalysis(path):
    import MDAnalysis

    return MDAnalysis.Universe(path)


def mdtraj(path):
    import mdtraj

    return mdtraj.load(path)


OBJECTS = {
    "Biotite stack": (biotite, 3),
    "Biotite array": (lambda path: biotite(path)[0], 1),
    "MDAnalysis universe": (mdanalysis, 3),
    "MDAnalysis atoms": (lambda path: mdanalysis(path).atoms, 1),
    "MDTraj": (mdtraj, 3),
    "RDKit": (Chem.MolFromPDBFile, 3),
    "Biopython model": (lambda path: PDBParser().get_structure("a", path)[0], 1),
    "Biopython chain": (lambda path: PDBParser().get_structure("a", path)[0]["A"], 1),
    "gemmi chain": (lambda path: protein()[0]["A"], 1),
    "gemmi polymer": (lambda path: protein()[0]["A"].get_polymer(), 1),
    "text file": (lambda path: io.StringIO(Path(path).read_text()), 3),
    "packed file": (lambda path: io.BytesIO(gzip.compress(Path(path).read_bytes())), 3),
}


def protein():
    structure = entry("1LCD")
    structure.remove_hydrogens()
    for model in structure:
        for chain in "BC":
            model.remove_chain(chain)
    return structure


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", OBJECTS)
def test_an_object_reads_as_its_file_does(kind):
    protein().write_pdb("a.pdb")
    make, count = OBJECTS[kind]
    read, known = molconf.check(make("a.pdb")), molconf.check("a.pdb")
    assert len(read) == count and read.molecule.labels == known.molecule.labels
    assert np.allclose(read.coordinates[0], known.coordinates[0], atol=1e-3)


@pytest.mark.parametrize("wrap", [str, Seq, lambda letters: SeqRecord(Seq(letters), id="helix")])
def test_a_sequence_may_be_spelt_out(wrap):
    by_file = molconf.read_restraints(helix())
    Path("helix.seq").unlink()
    with Path("helix.aco").open() as file:
        spelt = molconf.read_restraints(file, sequence=wrap("AEALKAVAEAKA"))
    assert spelt.molecule.labels == by_file.molecule.labels and len(spelt) == len(by_file)


def test_embed_takes_arrays_and_paths():
    points = cloud(12)
    np.savetxt("a.csv", squareform(pdist(points)), delimiter=",")
    for source in (pdist(points), squareform(pdist(points)), "a.csv", Path("a.csv")):
        assert molconf.rmsd(molconf.embed(source).coordinates, points, mirror=True) < 1e-4


def test_a_stack_is_superposed_model_by_model():
    points = cloud(9)
    assert np.allclose(molconf.superpose([points + 1, points[:, [1, 2, 0]]], points), points)


def test_an_ensemble_is_indexed_sliced_and_tabulated(headpiece):
    assert len(headpiece) == 4 and len(headpiece[1:3]) == 2
    models = pd.DataFrame(headpiece.table("models"))
    assert [one.rmsd for one in headpiece] == pytest.approx(models["rmsd"].tolist())
    assert headpiece[-1].summary()["energies"] == [headpiece.energies[-1]]
    residues = pd.DataFrame(headpiece.table())
    assert residues.loc[9, ["resnum", "resname"]].tolist() == ["10", "ALA"] and "spread" in residues
    assert len(pd.DataFrame(headpiece.table("atoms"))) == 4 * len(headpiece.molecule)
    assert pd.DataFrame(headpiece.table("restraints"))["violation"].max() < 0.5


def smiles_in(path):
    return {Chem.MolToSmiles(one) for one in Chem.SDMolSupplier(path)}


@pytest.mark.parametrize("version", ["V2000", "V3000", "drawing", "object", "SMILES", ".smi"])
def test_a_small_molecule_keeps_its_bonds_and_its_hand(version):
    flat = Chem.MolFromSmiles(MENTHOL)
    solid = Chem.AddHs(flat)
    AllChem.EmbedMolecule(solid, randomSeed=3)
    sources = {
        "V2000": lambda: write("a.sdf", Chem.MolToMolBlock(solid)),
        "V3000": lambda: write("a.sdf", Chem.MolToV3KMolBlock(solid)),
        "drawing": lambda: write("a.mol", Chem.MolToMolBlock(flat)),
        "object": lambda: solid,
        "SMILES": lambda: MENTHOL,
        ".smi": lambda: write("a.smi", f"{MENTHOL} menthol\n"),
    }
    ensemble = molconf.fold(sources[version](), output="out.sdf")
    assert smiles_in("out.sdf") == {Chem.CanonSmiles(MENTHOL)}
    verdict = ensemble.summary()["verdict"]
    assert (
        verdict["trusted"] and ensemble.expected_error is None and "likely" not in verdict["text"]
    )


def test_restraints_fold_a_molecule_that_is_given_as_smiles():
    table = write("noe.csv", "resnum1,atom1,resnum2,atom2,upper\n1,N1,1,O1,3.0\n")
    molconf.fold(table, sequence="C[C@H]([NH3+])CCC(=O)[O-]", models=2, output="a.sdf")
    assert smiles_in("a.sdf") == {Chem.CanonSmiles("C[C@H]([NH3+])CCC(=O)[O-]")}


def test_a_hand_that_nothing_decides_is_a_doubt():
    solid = Chem.AddHs(Chem.MolFromSmiles(MENTHOL))
    AllChem.EmbedMolecule(solid, randomSeed=3)
    ligand = write("a.pdb", Chem.MolToPDBBlock(Chem.RemoveHs(solid), flavor=2))
    assert "hand_open" in molconf.fold(ligand).summary()["verdict"]["codes"]


def test_a_broken_molfile_names_its_line():
    lines = Chem.MolToMolBlock(Chem.MolFromSmiles(MENTHOL)).split("\n")
    with pytest.raises(molconf.InputError, match=r"a\.sdf, line 9: this is no atom or bond"):
        molconf.fold(write("a.sdf", "\n".join(lines[:8])))
