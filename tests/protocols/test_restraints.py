from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import molconf
from helpers import helix, write
from molconf import InputError
from molconf.annealing.trials import Trial
from molconf.chemistry.molecule import residues_of
from molconf.protocols.fold_search import _is_settled
from molconf.protocols.peptides import with_cis_from_restraints
from molconf.validation.findings import validation_of


def test_the_bundled_example_folds(headpiece):
    summary = headpiece.summary()
    assert headpiece.converged
    assert summary["simulated"]
    assert summary["core_rmsd"] < 1.0
    assert summary["violations"]["over_0.5"] == summary["dihedral_violations"]["over_10"] == 0
    assert summary["geometry"]["inverted_centres"] == summary["geometry"]["clashes"] == 0
    assert (np.diff(headpiece.energies) >= 0).all()


def test_the_workers_change_nothing():
    one, three = (molconf.fold(helix(), models=3, workers=count) for count in (1, 3))
    assert np.array_equal(one.coordinates, three.coordinates)
    assert validation_of(one).phi_psi.mean(0) == pytest.approx([-62, -43], abs=8)


def test_twenty_models_by_default():
    assert len(molconf.fold(helix()).coordinates) == 20


def test_conflicting_restraints_are_not_called_converged():
    ensemble = molconf.fold(
        helix(),
        write("helix.upl", "1 ALA HA 12 ALA H 3"),
        write("helix.lol", "1 ALA CA 12 ALA N 25"),
        models=2,
    )
    assert not ensemble.converged
    assert "NOT CONVERGED" in str(ensemble)


def test_a_disulfide_is_read_from_its_limit():
    write("loop.seq", "CYS GLY PRO GLY CYS")
    ensemble = molconf.fold(write("loop.upl", "1 CYS SG 5 CYS SG 2.1"), models=2)
    sulfurs = ensemble.coordinates[0, ensemble.molecule.name == "SG"]
    assert "HG" not in ensemble.molecule.name
    assert np.linalg.norm(sulfurs[0] - sulfurs[1]) == pytest.approx(2.03, abs=0.06)


def test_unjoined_chains_are_refused():
    write("two.fasta", ">a\nAEAL\n>b\nKLMN\n")
    with pytest.raises(InputError, match=r"2 parts: A 1 \(ALA\) to A 4"):
        molconf.fold(write("a.upl", "A1 ALA HA A4 LEU H 4"), sequence="two.fasta")


def test_contacts_tolerate_false_ones(headpiece):
    molecule, truth = headpiece.molecule, headpiece.coordinates[0]
    sites = truth[(molecule.name == "CB") | ((molecule.name == "CA") & (molecule.resname == "GLY"))]
    lengths = np.linalg.norm(sites[:, None] - sites, axis=2)
    apart = np.triu(np.ones((51, 51), bool), 6)
    rng = np.random.default_rng(0)
    true = rng.permutation(np.argwhere(apart & (lengths < 8)))[:60]
    false = rng.permutation(np.argwhere(apart & (lengths > 18)))[:8]
    letters = "".join(residue.template.letter for residue in residues_of(molecule))
    rows = "".join(f"{i + 1} {j + 1} 0 8 0.9\n" for i, j in [*true, *false])
    contacts = molconf.read_restraints(write("a.rr", f"PFRMAT RR\n{letters}\n{rows}END\n"))
    with_angles = replace(contacts, dihedrals=headpiece.restraints.dihedrals)
    ensemble = molconf.fold(with_angles, models=10, reference="1LCD")
    assert ensemble.comparison.core_rmsd < 3
    let_go = contacts.violations(ensemble.coordinates[0]) > 4
    assert not let_go[: len(true)].any()
    assert let_go[len(true) :].sum() >= 6


def test_contacts_alone_warn_of_the_mirror_image_and_of_scatter():
    write("a.fasta", ">PDB|\0 a title\nGSGSGSGSGSGSGSGSGSGSGSGSGSGSGS\n")
    ensemble = molconf.fold(write("a.rr", "1 30 0 8 0.9\n2 29 0 8 0.8\n"), models=4)
    assert "mirror image" in " ".join(ensemble.notes)
    assert "not fully determined" in " ".join(ensemble.summary()["notes"])


def test_a_ligand_without_a_template_stays_together():
    peptide = molconf.fold(helix(), models=1, time_limit=0, output="helix.pdb")
    ligand = "".join(
        f"HETATM{900 + k:5}  C{k}  LIG A  13       0.000   0.000   0.000  1.00  0.00           C\n"
        for k in range(1, 7)
    )
    atoms = [line for line in Path("helix.pdb").read_text().splitlines(True) if line[:4] == "ATOM"]
    write("both.pdb", "".join(atoms) + "TER\n" + ligand)
    write("a.tbl", "assign (resid 13 and name C2) (resid 6 and name HA) 3 1 1")
    model = molconf.fold("a.tbl", sequence="both.pdb", models=1).coordinates[0]
    assert len(model) == len(peptide.molecule) + 6
    assert np.ptp(model[-6:], axis=0).max() < 10


def test_a_deposited_set_folds(data):
    folder = data / "nmr" / "nef" / "2loj"
    ensemble = molconf.fold(folder / "2loj.nef.gz", models=4, reference=folder / "2loj.cif.gz")
    assert ensemble.comparison.core_rmsd < 1.0


@pytest.mark.parametrize(
    ("model", "restraints"),
    [
        ("nef/1pqx/1pqx.cif.gz", ["nef/1pqx/1pqx.nef.gz"]),
        ("nef/2kyi/2kyi.pdb.gz", ["nef/2kyi/2kyi.nef.gz"]),
        ("star/1pqx/1pqx.pdb.gz", ["star/1pqx/1pqx_mr.str.gz"]),
        ("star/2lv8/2lv8.pdb.gz", ["star/2lv8/2lv8_mr.str.gz"]),
        ("xplor/1pqx/1pqx.pdb.gz", ["xplor/1pqx/1pqx.mr"]),
        ("xplor/6pqe/6pqe.cif.gz", ["xplor/6pqe/noe.tbl", "xplor/6pqe/dihedral.tbl"]),
        ("cyana/1brv/1brv.pdb.gz", ["cyana/1brv/1brv.upl", "cyana/1brv/1brv.aco"]),
    ],
)
def test_deposited_ensembles_meet_their_restraints(data, model, restraints):
    summary = molconf.check(
        data / "nmr" / model, [data / "nmr" / name for name in restraints]
    ).summary()
    assert summary["violations"]["over_0.5"] < 0.015 * summary["restraints"]["distances"]
    assert summary["restraints"]["unmatched"] < 0.01 * summary["restraints"]["distances"]


def test_a_phosphate_is_charged():
    sources = write("a.aco", "2 SEP PHI -90 -50")
    molecule = molconf.read_restraints(sources, sequence=write("a.seq", "ALA SEP PTR ALA")).molecule
    assert (molecule.name == "O3P").sum() == 2
    assert not [name for name in molecule.name if name[0] == "H" and "P" in name]


@pytest.mark.parametrize(("more", "is_cis"), [("", True), ("2 LEU HA 3 PRO HD2 3.2", False)])
def test_noes_to_a_prolines_ha_and_not_its_hd_make_it_cis(more, is_cis):
    limits = write("a.upl", f"2 LEU HB2 3 PRO HA 4.4\n2 LEU HB3 3 PRO HA 4.4\n{more}")
    restraints = molconf.read_restraints(limits, sequence=write("a.seq", "ALA LEU PRO ALA"))
    assert bool(with_cis_from_restraints(restraints).cis) == is_cis


def test_trials_of_one_fold_end_the_search_whatever_their_energies(headpiece):
    def trials(spread):
        noise = np.random.default_rng(0).normal(0, spread, (5, len(headpiece.molecule), 3))
        return [
            Trial(headpiece.coordinates[0] + jolt, 500.0 * k, 0) for k, jolt in enumerate(noise)
        ]

    assert _is_settled(headpiece.restraints, trials(0.3))
    assert not _is_settled(headpiece.restraints, trials(2.0))
