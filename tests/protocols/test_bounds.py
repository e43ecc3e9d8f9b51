from pathlib import Path

import gemmi
import numpy as np
import pytest

import molconf
from helpers import entry, positions, write
from molconf import InputError


def test_a_structure_is_rebuilt_with_its_chemistry(capsid):
    summary = capsid.summary()
    assert molconf.rmsd(capsid.coordinates[0], positions(entry("1A8O"))) == pytest.approx(
        capsid.rmsd
    )
    assert capsid.rmsd < min(0.3, summary["unrefined_rmsd"])
    assert summary["geometry"]["bond_rmsd"] < 0.02
    assert summary["geometry"]["inverted_centres"] == summary["geometry"]["clashes"] == 0
    assert "simulated" in summary["notes"][0]


def test_the_restraints_alone_give_the_same_model(capsid):
    assert (
        molconf.rmsd(molconf.fold(capsid.restraints).coordinates[0], capsid.coordinates[0]) < 1e-9
    )


@pytest.mark.parametrize(
    ("name", "options", "limit"),
    [
        ("1A8O", {"chemistry": False}, 0.5),
        ("1A8O", {"atoms": "ca"}, 1.0),
        ("1A8O", {"atoms": "backbone", "method": "preeedm"}, 0.6),
        ("1LCD", {"chains": "B,C"}, 0.6),
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_the_hand_is_right(name, options, limit, seed):
    assert molconf.fold(name, seed=seed, **options).rmsd < limit


def test_the_hand_never_comes_from_the_input():
    image = entry("1A8O")
    image[0].transform_pos_and_adp(
        gemmi.Transform(gemmi.Mat33(np.diag([-1, 1, 1]).tolist()), gemmi.Vec3(0, 0, 0))
    )
    ensemble = molconf.fold(image)
    assert ensemble.rmsd > 5
    assert molconf.compare(ensemble, "1A8O").rmsd < 0.3


def test_bonds_come_from_templates_even_if_the_input_is_stretched():
    stretched = entry("1A8O")
    for site in stretched[0].all():
        site.atom.pos = gemmi.Position(*(1.04 * np.array(site.atom.pos.tolist())))
    assert molconf.check(stretched).summary()["geometry"]["bond_rmsd"] > 0.05
    assert molconf.fold(stretched).summary()["geometry"]["bond_rmsd"] < 0.025


def links_of(molecule):
    return [tuple(molecule.labels[atom] for atom in sorted(link)) for link in molecule.links]


def test_disulfides_are_made_and_chain_breaks_are_not():
    broken = entry("1A8O")
    del broken[0][0][20:23]
    links = links_of(molconf.fold(broken).molecule)
    assert ("A 198 CYS SG", "A 218 CYS SG") in links
    assert len(links) == 1 + 67 - 2


@pytest.mark.parametrize(
    ("name", "options"),
    [("1SFI.cif.gz", {"chains": "I"}), ("1GRM.cif.gz", {}), ("2KOC.pdb.gz", {})],
)
def test_rings_cis_peptides_d_residues_and_rna(data, name, options):
    ensemble = molconf.fold(data / "structures" / "more" / name, **options)
    assert ensemble.rmsd < 0.5
    assert ensemble.summary()["geometry"]["inverted_centres"] == 0
    if name.startswith("1SFI"):
        assert ("I 1 GLY N", "I 14 ASP C") in links_of(ensemble.molecule)
        assert [ensemble.molecule.labels[atom] for atom in ensemble.molecule.cis] == ["I 8 PRO N"]


def test_an_unknown_residue_goes_by_restraints_or_by_its_component():
    structure = entry("1A8O")
    residue = next(residue for residue in structure[0][0] if residue.name == "ALA")
    residue.name = "XYZ"
    assert "No template for XYZ" in str(molconf.fold(structure))
    atoms = "".join(
        f"XYZ {a.name} {a.element.name} {a.pos.x} {a.pos.y} {a.pos.z}\n" for a in residue
    )
    tags = "".join(
        f"_chem_comp_atom.{tag}\n" for tag in ("comp_id", "atom_id", "type_symbol", "x", "y", "z")
    )
    bonds = "".join(f"_chem_comp_bond.{tag}\n" for tag in ("comp_id", "atom_id_1", "atom_id_2"))
    write(
        "xyz.cif",
        f"data_XYZ\n_chem_comp.id XYZ\n_chem_comp.type 'L-peptide linking'\nloop_\n{tags}{atoms}"
        f"loop_\n{bonds}XYZ N CA\nXYZ CA C\nXYZ C O\nXYZ CA CB\n",
    )
    ensemble = molconf.fold(structure, components="xyz.cif")
    assert "No template" not in str(ensemble)
    ensemble.save("run.h5")
    assert molconf.load("run.h5").summary() == ensemble.summary()


def test_an_ensemble_carries_its_spread_as_b_factors():
    ensemble = molconf.fold("1A8O", models=3, keep=0.25, workers=1)
    b_factors = [site.atom.b_iso for site in ensemble.to_gemmi()[0].all()]
    assert ensemble.coordinates.shape == (3, 556, 3)
    assert b_factors == pytest.approx(ensemble.spread, abs=1e-4)
    assert np.array_equal(
        molconf.fold("1A8O", models=3, keep=0.25, workers=2).coordinates, ensemble.coordinates
    )


def test_stray_water_is_left_out_but_a_stray_chain_is_refused():
    structure = gemmi.read_structure(str(molconf.fetch("1A8O")))
    structure[0][0][-1][0].pos = gemmi.Position(200, 0, 0)
    assert "nothing lies within 6 Å" in str(molconf.read_restraints(structure, water=True).notes)
    structure = entry("1LCD")
    for residue in structure[0]["A"]:
        for atom in residue:
            atom.pos += gemmi.Position(200, 0, 0)
    with pytest.raises(InputError, match=r"2 parts.*A 1 \(MET\) to A 51.*--chains"):
        molconf.fold(structure)


def test_simulation_follows_the_papers(capsid):
    restraints, truth = capsid.restraints, positions(entry("1A8O"))
    lengths, rows = restraints.lengths(truth), restraints.distances
    everything = molconf.read_restraints("1A8O", keep=1)
    assert lengths.max() < 6
    assert len(restraints) / len(everything) == pytest.approx(0.5, abs=0.02)
    assert not restraints.violations(truth).any()
    assert np.mean(rows["upper"] / lengths) == pytest.approx(1.1, abs=0.005)
    assert rows["lower"].min() >= 1


def test_the_summary_follows_the_error_through_the_stages(capsid):
    summary = capsid.summary()
    assert summary["start_rmsd"] > summary["unrefined_rmsd"] > summary["rmsd"]
    assert summary["solver"]["stop"] == "converged"
    assert list(summary["solver"]["box_violations"]) == ["start", "solver", "refined"]
    assert "; solver 0." in str(capsid)


def test_without_refinement_the_model_is_the_solvers():
    summary = molconf.fold("1A8O", refine=False).summary()
    assert summary["rmsd"] == pytest.approx(summary["unrefined_rmsd"])
    assert summary["rmsd"] < summary["start_rmsd"]
    with pytest.raises(molconf.InputError, match="Drop --no-refine"):
        molconf.fold("1LCD_simulated.nef", refine=False)


def test_a_bound_that_no_residue_can_meet_is_not_blamed_on_a_line_0():
    molconf.write_restraints("a.csv", molconf.read_restraints("1AS5", atoms="backbone"))
    with Path("a.csv").open("a") as file:
        file.write("A,2,HYP,N,A,2,HYP,C,1.0,1.5\n")
    notes = " ".join(molconf.fold("a.csv").notes)
    assert "cannot hold together" in notes and "line 0" not in notes
