import numpy as np
import pytest

import molconf
from helpers import entry, invoke, write
from molconf.chemistry.molecule import residues_of, trace_atoms


def piece(name, chain, first, last, path, shift=0.0):
    """Write some residues of a bundled entry, and return their atoms' positions by label."""
    structure = entry(name)
    del structure[1:]
    structure.remove_hydrogens()
    for other in [one.name for one in structure[0] if one.name != chain]:
        structure[0].remove_chain(other)
    residues = structure[0][chain]
    for k in reversed(range(len(residues))):
        if not first <= residues[k].seqid.num <= last:
            del residues[k]
    for site in structure[0].all():
        site.atom.pos.x += shift
    structure.write_pdb(path)
    return {
        f"{chain} {site.residue.seqid} {site.residue.name} {site.atom.name}": site.atom.pos.tolist()
        for site in structure[0].all()
    }


def at(ensemble, places):
    """The models' and the given coordinates of the atoms in `places` that the models have."""
    labels = ensemble.molecule.labels
    atoms = [k for k, label in enumerate(labels) if label in places]
    return ensemble.coordinates[:, atoms], np.array([places[labels[k]] for k in atoms])


@pytest.mark.parametrize("method", ["sqredm", "preeedm"])
def test_fixed_atoms_anchor_dense_bounds(method):
    places = piece("1A8O", "A", 160, 185, "part.pdb", shift=50.0)
    ensemble = molconf.fold("1A8O", fix="part.pdb", method=method)
    models, given = at(ensemble, places)
    assert len(given) > 200 and np.abs(models - given).max() < 1e-3
    assert ensemble.rmsd < 0.4


def test_rigid_parts_keep_their_shape_under_dense_bounds():
    parts = [piece("1A8O", "A", 160, 175, "a.pdb"), piece("1A8O", "A", 195, 205, "b.pdb", 40.0)]
    ensemble = molconf.fold("1A8O", rigid=["a.pdb", "b.pdb"])
    for places in parts:
        models, given = at(ensemble, places)
        assert molconf.rmsd(models[0], given) < 1e-3
    assert ensemble.rmsd < 0.5


def test_fixed_atoms_stay_while_the_rest_is_annealed():
    places = piece("1LCD", "A", 5, 25, "part.pdb", shift=-30.0)
    options = ["--fix", "part.pdb", "--models", 4, "--reference", "1LCD", "--save", "run.h5"]
    summary = invoke("fold", "1LCD_simulated.nef", "--no-report", *options)
    ensemble = molconf.load("run.h5")
    models, given = at(ensemble, places)
    assert np.abs(models - given).max() < 1e-3
    assert summary["core_rmsd"] < 1.2 and "atoms_held" in summary["note_codes"]
    assert "of what was not held" in summary["verdict"]["text"]
    assert ensemble.restraints.held.atoms.sum() > len(given)  # with their hydrogens
    assert not ensemble.residue_errors[4:25].round(2).any()


def test_rigid_parts_find_their_places():
    parts = [piece("1LCD", "A", 5, 25, "a.pdb"), piece("1LCD", "A", 32, 45, "b.pdb", 60.0)]
    ensemble = molconf.fold(
        "1LCD_simulated.nef", rigid=["a.pdb", "b.pdb"], models=4, reference="1LCD"
    )
    for places in parts:
        models, given = at(ensemble, places)
        assert max(molconf.rmsd(model, given) for model in models) < 1e-3
    assert ensemble.comparison.core_rmsd < 1.2
    assert not ensemble.summary()["geometry"]["strained_bonds"]


def test_a_receptor_joins_the_sequence_of_its_peptide():
    places = piece("1LCD", "A", 1, 51, "receptor.pdb")
    write("peptide.fasta", ">peptide\nGAVLG\n")
    rows = [
        "chain1,resnum1,atom1,chain2,resnum2,atom2,upper",
        "A,17,CZ,B,2,CB,5",
        "A,7,CZ,B,4,CG,5",
    ]
    table = write("noe.csv", "\n".join(rows))
    ensemble = molconf.fold(table, sequence="peptide.fasta", rigid="receptor.pdb", models=2)
    assert trace_atoms(ensemble.molecule).sum() == 56
    assert np.abs(np.subtract(*at(ensemble, places))).max() < 1e-3
    assert ensemble.restraints.violations(ensemble.coordinates[0]).max() < 0.3


def test_a_model_of_another_molecule_is_refused():
    piece("1LCD", "A", 5, 25, "part.pdb")
    with pytest.raises(molconf.InputError, match=r"part\.pdb: none of its residues"):
        molconf.fold("1A8O", fix="part.pdb")


def test_peaks_are_assigned_around_fixed_atoms():
    places = piece("1LCD", "A", 5, 45, "a.pdb")
    ensemble = molconf.assign("1LCD_peaks.nef", fix="a.pdb", models=2)
    models, given = at(ensemble, places)
    assert np.abs(models - given).max() < 1e-3
    found = ensemble.summary()["assignment"]
    assert found["assigned"] > 0.8 * found["peaks"]


def test_rdcs_turn_rigid_parts(headpiece):
    """The couplings are those of the folded headpiece, along one axis."""
    parts = [piece("1LCD", "A", 5, 25, "a.pdb"), piece("1LCD", "A", 32, 45, "b.pdb", 60.0)]
    amides = [r for r in residues_of(headpiece.molecule)[4:45] if "H" in r.atoms]
    xyz = headpiece.coordinates[0]
    bonds = np.array([xyz[r.atoms["H"]] - xyz[r.atoms["N"]] for r in amides])
    values = 10 * (3 * bonds[:, 2] ** 2 / (bonds**2).sum(1) - 1)
    lines = (f"{r.resnum} H {r.resnum} N {value:.2f} 1.0" for r, value in zip(amides, values))
    sources = "1LCD_simulated.nef", write("a.rdc", "\n".join(lines))
    options = {"rigid": ["a.pdb", "b.pdb"], "models": 2}
    used, unused = (molconf.fold(*sources, rdcs=rdcs, **options) for rdcs in (True, False))
    assert used.summary()["rdcs"][0]["q"] < unused.summary()["rdcs"][0]["q"]
    for places in parts:
        models, given = at(used, places)
        assert molconf.rmsd(models[0], given) < 1e-3
