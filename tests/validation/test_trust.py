"""False restraints are named, and open folds are not called converged."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import molconf
from helpers import helix, write
from molconf.experiment.restraints import atom_pairs_of, with_distances


def false_noes(headpiece, count):
    molecule, amides = headpiece.molecule, np.flatnonzero(headpiece.molecule.name == "H")
    xyz = headpiece.coordinates[0, amides]
    far = np.argwhere(np.triu(np.linalg.norm(xyz[:, None] - xyz, axis=2) > 14))
    pairs = amides[np.random.default_rng(0).permutation(far)[:count]]
    rows = (
        " ".join(f"{molecule.resnum[a]} {molecule.resname[a]} H" for a in pair) for pair in pairs
    )
    return write("false.upl", "".join(f"{row} 4.0\n" for row in rows))


def test_the_expected_error_covers_the_true_one(headpiece):
    summary = headpiece.summary()
    assert summary["verdict"]["trusted"]
    assert summary["expected_error"] / 3 < summary["core_rmsd"] < 2 * summary["expected_error"]
    by_residue = summary["expected_error_by_residue"]
    assert len(by_residue) == 51 and by_residue[-1] > np.median(by_residue)


def test_bonds_come_to_rest_at_their_lengths(headpiece):
    geometry = headpiece.summary()["geometry"]
    assert geometry["bond_rmsd"] < 0.01 and not geometry["strained_bonds"]


@pytest.mark.parametrize(("limit", "is_doubted"), [(4, False), (20, True)])
def test_a_ligand_that_the_data_leave_loose_is_doubted(limit, is_doubted):
    angles = helix()
    sequence = ["helix.seq", write("ligand.seq", "BNZ 101")]
    rows = (
        f"assign (resid {k} and name CB) (resid 101 and name C{c}) {limit} {limit} 0"
        for k in (3, 6, 7, 10)
        for c in ((1, 4) if is_doubted else (1 + k // 2,))
    )
    ensemble = molconf.fold(angles, write("a.tbl", "\n".join(rows)), sequence=sequence, models=4)
    assert ("ligand_open" in ensemble.summary()["verdict"]["codes"]) == is_doubted


def test_the_default_method_names_a_false_noe(headpiece):
    ensemble = molconf.fold("1LCD_simulated.nef", false_noes(headpiece, 1), models=4)
    verdict = ensemble.summary()["verdict"]
    assert not ensemble.converged and len(ensemble.outliers) == 0
    assert "false.upl, line 1" in verdict["text"]
    assert "preeedm" in verdict["advice"][0]


def test_preeedm_sets_false_distances_and_dihedrals_aside(headpiece):
    twisted = write("false.aco", "10 ALA PHI 100 120\n")
    sources = "1LCD_simulated.nef", false_noes(headpiece, 30), twisted
    ensemble = molconf.fold(*sources, method="preeedm", models=4, reference="1LCD")
    summary, false = ensemble.summary(), ensemble.restraints.distances["file"] == 1
    assert false[ensemble.outliers].sum() >= 29 and (~false[ensemble.outliers]).sum() <= 3
    assert [row.split("[")[1] for row in summary["dihedral_outliers"]] == ["false.aco, line 1]"]
    assert ensemble.converged and summary["core_rmsd"] < headpiece.comparison.core_rmsd + 0.3


def test_one_model_without_long_range_restraints_is_doubted(headpiece):
    restraints = headpiece.restraints
    residues = restraints.molecule.residue_index[atom_pairs_of(restraints)[restraints.starts[:-1]]]
    local = with_distances(restraints, np.ptp(residues, axis=1) < 3)
    ensemble = molconf.fold(replace(local, dihedrals=local.dihedrals[:0]), models=1)
    assert not ensemble.converged and ensemble.expected_error > 2
    assert "no long-range restraint" in " ".join(ensemble.summary()["notes"])


def test_dense_bounds_are_judged_alike(capsid):
    assert capsid.converged and capsid.rmsd / 3 < capsid.expected_error < 2 * capsid.rmsd
    distances = capsid.restraints.distances.copy()
    distances["lower"][::8], distances["upper"][::8] = 14, 15
    assert not molconf.fold(replace(capsid.restraints, distances=distances)).converged


def test_a_referee_s_figures(headpiece):
    quality = headpiece.summary()["quality"]
    assert (
        quality["favoured"] > 90 and quality["overlaps"] < 10 and 50 < quality["completeness"] < 90
    )
    image = molconf.check(
        replace(headpiece, coordinates=headpiece.coordinates * [-0.85, 0.85, 0.85])
    ).summary()["quality"]
    assert (
        image["favoured"] < 60
        and image["rotamer_outliers"] > quality["rotamer_outliers"] + 5
        and image["overlaps"] > 100
    )


def test_a_deposited_ensemble_s_figures(data):
    folder = data / "nmr" / "nef" / "2lci"
    summary = molconf.check(folder / "2lci.cif.gz", folder / "2lci.nef.gz").summary()
    assert summary["quality"]["favoured"] == pytest.approx(98.0, abs=1)
    assert summary["quality"]["overlaps"] == pytest.approx(18.5, rel=0.1)
    assert [medium["q"] for medium in summary["rdcs"]] == pytest.approx([0.19, 0.24], abs=0.02)


def test_very_many_false_noes_are_listed_and_cast_doubt(headpiece):
    sources = "1LCD_simulated.nef", false_noes(headpiece, 150)
    ensemble = molconf.fold(*sources, method="preeedm", models=4)
    false = ensemble.restraints.distances["file"] == 1
    assert false[ensemble.outliers].sum() >= 0.97 * false.sum()
    assert "of the distance restraints are false" in ensemble.summary()["verdict"]["text"]


def test_outlying_backbones_cast_doubt():
    angles = Path(helix()).read_text()
    for k in (4, 7, 9):
        angles = re.sub(rf"({k} \w+ PHI) .*", r"\1 115 125", angles)
    verdict = molconf.fold(write("helix.aco", angles), models=2).summary()["verdict"]
    assert not verdict["trusted"]
    assert "φ/ψ outliers" in " ".join(verdict["warnings"])


def test_many_unused_restraints_cast_doubt(headpiece):
    lost = replace(headpiece.restraints, skipped={"angles and planes": len(headpiece.restraints)})
    assert (
        "50% of the restraints" in replace(headpiece, restraints=lost).summary()["verdict"]["text"]
    )


def test_the_verdict_is_short_and_names_no_folder(headpiece, tmp_path):
    far = write(str(tmp_path / "far.upl"), "5 THR HA 40 ALA HA 3\n")
    text = molconf.check(headpiece, far).summary()["verdict"]["text"]
    assert "No model meets 1 restraint" in text and "/" not in text
    assert "deposited ensemble" in headpiece.summary()["verdict"]["text"]


def test_a_violation_gives_its_length_in_the_models_that_violate_it(headpiece):
    moved = headpiece.coordinates.copy()
    moved[0, headpiece.molecule.labels.index("A 10 ALA HA")] += 3
    worst = replace(headpiece, coordinates=moved).summary()["violations"]["worst"][0]
    assert worst["distance"] - worst["limit"] > 1.5 * worst["mean"]


def test_no_beta_carbon_is_levered_out_by_a_strained_side_chain():
    pulled = write("a.upl", "5 LYS HZ1 12 ALA HA 2.0\n4 LEU HG 4 LEU H 1.9\n7 VAL HB 7 VAL H 1.9\n")
    summary = molconf.fold(helix(), pulled, models=4).summary()
    assert summary["quality"]["all_residues"]["cbeta_outliers"] == 0
