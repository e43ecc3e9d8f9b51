import gzip

import gemmi
import numpy as np
import pytest
from scipy.spatial.distance import cdist

import molconf
import molconf_datasets
from helpers import entry, invoke, positions, write
from molconf.chemistry.molecule import backbone_atoms, heavy_atoms
from molconf.edm.superposition import deviation
from molconf.protocols import pose_search

PARTS = "1LCD_protein.pdb", "1LCD_dna.pdb"
HEADER = "chain1,resnum1,atom1,chain2,resnum2,atom2,upper"


@pytest.fixture(autouse=True)
def _short_search(monkeypatch):
    """These parts are so small that a tenth of the starts finds their poses."""
    for name in ("_STARTS", "_FINE_STARTS", "_PARENTS"):
        monkeypatch.setattr(pose_search, name, getattr(pose_search, name) // 10)


def contacts():
    return gzip.decompress(molconf_datasets.path("1LCD_contacts.csv").read_bytes()).decode()


def chains(name, kept, path, rename=None, models=1):
    structure = entry(name)
    del structure[models:]
    for model in structure:
        for other in [chain.name for chain in model if chain.name not in kept]:
            model.remove_chain(other)
        model[0].name = rename or model[0].name
    structure.write_pdb(path)
    return path


def test_a_few_contacts_place_a_protein_on_dna(docked):
    summary = docked.summary()
    scores = [pose["score"] for pose in summary["poses"]]
    assert summary["dockq"] > 0.49 and summary["verdict"]["trusted"]
    assert scores == sorted(scores) and not summary["poses"][0]["broken"]
    assert summary["data_spread"] < 10


def test_the_poses_are_distinct_rigid_and_free_of_clashes(docked):
    molecule = docked.molecule
    protein = docked.docked.parts == 0
    heavy = heavy_atoms(molecule)
    given = gemmi.read_structure(str(molconf_datasets.path(PARTS[0])))
    alphas = np.array([residue["CA"][0].pos.tolist() for residue in given[0][0]])
    for xyz in docked.coordinates:
        assert np.abs(xyz[molecule.name == "CA"] - alphas).max() < 0.01
        assert molconf.rmsd(xyz[~protein], docked.coordinates[0, ~protein]) < 0.01
        assert cdist(xyz[protein & heavy], xyz[~protein & heavy]).min() > 2.2
    assert deviation(*docked.coordinates[:2, ~protein]) > 5


def test_a_docked_run_is_saved_whole(docked):
    docked.save("run.h5")
    loaded = molconf.load("run.h5")
    assert loaded.summary() == docked.summary()
    assert np.array_equal(loaded.docked.space, docked.docked.space)


def test_a_false_link_is_named_and_does_no_harm():
    table = write("links.csv", contacts() + "A,42,CA,B,1,C1',6\n")
    summary = invoke("dock", *PARTS, table, "--models", 1, "--reference", "1LCD", "--no-report")
    assert summary["dockq"] > 0.49
    assert len(summary["outliers"]) == 1 and "line 10" in summary["outliers"][0]


def test_long_links_leave_the_pose_open():
    table = write("links.csv", contacts().replace("6.0", "25"))
    verdict = molconf.dock(*PARTS, table, models=1).summary()["verdict"]
    assert "pose_open" in verdict["codes"] and "only on the energy" in verdict["text"]


def test_lists_of_residues_are_options_or_files():
    parts = [chains("2BEG", name, f"{name}.pdb", rename="A") for name in "BC"]
    by_options = molconf.dock(*parts, active="A:19,34,B:36", passive="B:19-34", models=1)
    lists = (
        write("1.actpass", "19 34\n"),
        write("2.actpass", f"36\n{' '.join(map(str, range(19, 35)))}"),
    )
    by_files = molconf.dock(*parts, *lists, models=1)
    assert len(by_files.restraints.distances) == 3
    assert np.array_equal(by_files.coordinates, by_options.coordinates)
    assert any("A of C.pdb is now B" in note for note in by_files.notes)


def test_copies_form_an_exact_ring():
    part = chains("1LCD", "A", "a.pdb")
    table = write("links.csv", f"{HEADER}\nA,6,CA,B,40,CA,13\nA,18,CA,B,36,CA,13\n")
    ring = molconf.dock(part, table, symmetry="C3", models=1)
    subunits = ring.coordinates[0].reshape(3, -1, 3)
    assert sorted(set(ring.molecule.chain)) == ["A", "B", "C"]
    assert molconf.rmsd(np.vstack(subunits), np.vstack(np.roll(subunits, 1, axis=0))) < 1e-3
    assert len(ring.restraints.distances) == 6 and not len(ring.outliers)


def test_three_parts_are_placed_and_one_is_an_ensemble():
    alphas = {
        (site.chain.name, site.residue.seqid.num): site.atom.pos
        for site in entry("2BEG")[0].all()
        if site.atom.name == "CA"
    }
    rows = [
        f"{a},{k},CA,{b},{k},CA,{alphas[a, k].dist(alphas[b, k]) + 0.5:.1f}"
        for a, b in ("BC", "CD")
        for k in (18, 21, 25, 32, 36, 40)
    ]
    parts = [chains("2BEG", name, f"{name}.pdb", models=1 + 2 * (name == "D")) for name in "BCD"]
    table = write("links.csv", "\n".join([HEADER, *rows]))
    summary = molconf.dock(*parts, table, models=1, reference="2BEG").summary()
    assert summary["dockq"] > 0.49


def test_only_the_flexible_stretch_changes_its_shape():
    table = write("links.csv", contacts() + "A,51,CA,C,6,C1',8\n")
    ensemble = molconf.dock(*PARTS, table, flexible="A:46-51", models=1)
    molecule = ensemble.molecule
    given = gemmi.read_structure(str(molconf_datasets.path(PARTS[0])))
    is_backbone = [site.atom.name in ("N", "CA", "C", "O") for site in given[0].all()]
    backbone = backbone_atoms(molecule) & (molecule.chain == "A")
    shifts = np.linalg.norm(
        ensemble.coordinates[0, backbone] - positions(given)[is_backbone], axis=1
    )
    assert shifts[: 4 * 45].max() < 0.01 < 1 < shifts[-4:].min()


def test_a_group_that_its_residue_does_not_name_stays_where_it_is():
    structure = gemmi.read_structure(str(molconf_datasets.path(PARTS[0])))
    tyrosine = structure[0][0]["17"][0]  # it touches the DNA
    oxygen, carbon = (tyrosine[name][0] for name in ("OH", "CZ"))
    phosphorus = oxygen.clone()
    phosphorus.name, phosphorus.element = "P", gemmi.Element("P")
    phosphorus.pos = oxygen.pos + (oxygen.pos - carbon.pos)
    tyrosine.add_atom(phosphorus)
    structure.write_pdb("modified.pdb")
    ensemble = molconf.dock("modified.pdb", PARTS[1], "1LCD_contacts.csv", models=1)
    atom = list(ensemble.molecule.labels).index("A 17 TYR P")
    assert np.allclose(ensemble.coordinates[0, atom], phosphorus.pos.tolist(), atol=0.01)


def test_a_ligand_is_a_part():
    atoms = [
        (f"C{k + 1}", 1.39 * np.cos(k * np.pi / 3), 1.39 * np.sin(k * np.pi / 3)) for k in range(6)
    ]
    line = "HETATM    1  {:3} UNL L   1    {:8.3f}{:8.3f}   0.000  1.00  0.00           C\n"
    ligand = write("ring.pdb", "".join(line.format(*atom) for atom in atoms))
    table = write("noe.csv", f"{HEADER}\nA,7,CZ,L,1,C1,4.5\nA,17,CZ,L,1,C4,4.5\n")
    ensemble = molconf.dock(PARTS[0], ligand, table, models=1)
    xyz, is_ligand = ensemble.coordinates[0], ensemble.docked.parts == 1
    assert is_ligand.sum() == 6 and not len(ensemble.outliers)
    assert cdist(xyz[is_ligand], xyz[~is_ligand & heavy_atoms(ensemble.molecule)]).min() > 2.6


@pytest.mark.parametrize(
    ("sources", "options", "message"),
    [
        ((PARTS[0], "1LCD_contacts.csv"), {}, "two structures or more"),
        (PARTS, {}, "nothing says where the parts meet"),
        (PARTS, {"active": "A:7"}, "no other part has active or passive"),
        ((*PARTS, "1LCD_contacts.csv"), {"copies": 2}, "oligomer of one part"),
        ((*PARTS, "1AS5", "1LCD_contacts.csv"), {}, "No distance restraint joins 1AS5"),
        ((*PARTS, "a.actpass", "a.actpass"), {}, r"a\.actpass, line 1: .* no residue 99"),
    ],
)
def test_bad_input_is_explained(sources, options, message):
    write("a.actpass", "99\n")
    with pytest.raises(molconf.InputError, match=message):
        molconf.dock(*sources, **options)
