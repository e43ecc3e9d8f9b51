"""Rings, disulfides and metal sites, from whatever declares them."""

import shutil
import subprocess

import numpy as np
import pytest

import molconf
from helpers import helix, length, write

RING = "GLY CYS PRO ALA GLY CYS SER ALA"


@pytest.fixture
def ring():
    write("ring.seq", RING)
    return molconf.fold(
        write("ring.upl", "2 CYS HA 6 CYS HA 6.0\n"), links=["1:N-8:C", "2:SG-6:SG"], models=2
    )


def test_requested_links_are_made_and_named(ring):
    assert length(ring, "A 1 GLY N", "A 8 ALA C") == pytest.approx(1.33, abs=0.04)
    assert length(ring, "A 2 CYS SG", "A 6 CYS SG") == pytest.approx(2.03, abs=0.05)
    assert not {"OXT", "H2"} & set(ring.molecule.name)
    assert "SG" in " ".join(ring.notes)


@pytest.mark.parametrize("name", ["ring.pdb", "ring.cif", "ring.nef"])
def test_links_come_back_from_a_written_file(ring, name):
    ring.write(name)
    again = molconf.read_restraints("ring.upl", sequence=name).molecule
    assert again.labels == ring.molecule.labels
    assert set(map(frozenset, again.links.tolist())) == set(
        map(frozenset, ring.molecule.links.tolist())
    )


def test_a_limit_of_bonding_length_closes_a_ring():
    write("a.seq", RING)
    assert (
        "OXT" not in molconf.read_restraints(write("a.upl", "1 GLY N 8 ALA C 1.35\n")).molecule.name
    )


@pytest.mark.parametrize("name", ["ring.pdb", "ring.cif"])
def test_openmm_builds_the_ring_and_its_disulfide(ring, name):
    from openmm import app

    ring.write(name)
    topology = (app.PDBFile if name.endswith("pdb") else app.PDBxFile)(name).topology
    system = app.ForceField("amber14/protein.ff14SB.xml").createSystem(topology)
    bonds = {frozenset((a.residue.index, a.name) for a in bond) for bond in topology.bonds()}
    assert system.getNumParticles() == len(ring.molecule)
    assert {frozenset([(1, "SG"), (5, "SG")]), frozenset([(0, "N"), (7, "C")])} <= bonds


@pytest.mark.parametrize("name", ["a.pdb", "a.cif"])
def test_openmm_and_dssp_read_a_protein(headpiece, name):
    from openmm import app

    headpiece.write(name)
    topology = (app.PDBFile if name.endswith("pdb") else app.PDBxFile)(name).topology
    assert app.ForceField("amber14/protein.ff14SB.xml").createSystem(
        topology
    ).getNumParticles() == len(headpiece.molecule)
    dssp = shutil.which("mkdssp") or pytest.skip("DSSP is not installed")
    lines = subprocess.run(
        [dssp, "--output-format=dssp", name], capture_output=True, text=True, check=True
    ).stdout
    states = [line[16] for line in lines.split("  #  RESIDUE")[1].splitlines()[1:]]
    assert len(states) == 51 and states.count("H") > 20


def test_zinc_is_held_by_four_donors():
    write("a.seq", "ALA CYS GLY GLU CYS GLY LYS SER HIS GLN ALA THR HIS ZN")
    donors = {"2 CYS SG": 2.35, "5 CYS SG": 2.35, "9 HIS NE2": 2.1, "13 HIS NE2": 2.1}
    ensemble = molconf.fold(
        write("a.upl", "".join(f"{atom} 14 ZN ZN {limit}\n" for atom, limit in donors.items())),
        models=2,
    )
    zinc = ensemble.molecule.labels[-1]
    lengths = np.array([length(ensemble, f"A {atom}", zinc) for atom in donors])
    assert lengths.min() > 1.95 and lengths.max() < 2.4
    assert length(ensemble, "A 2 CYS SG", "A 5 CYS SG").min() > 3.3
    assert not {"A 2 CYS HG", "A 9 HIS HE2"} & set(ensemble.molecule.labels)


def test_an_unknown_residue_keeps_its_backbone_and_is_named():
    ensemble = molconf.fold(helix("ALA GLU QQQ7 LEU LYS ALA"), models=1)
    assert length(ensemble, "A 3 QQQ7 C", "A 3 QQQ7 O") == pytest.approx(1.23, abs=0.03)
    assert "not checked, for lack of a template: QQQ7" in str(ensemble)


def test_a_symmetric_dimer_from_one_sequence():
    contacts = "1 ALA QB 12 ALA QB 4.5\n4 LEU HA 8 ALA QB 5.0\n"
    ensemble = molconf.fold(
        helix(), write("helix.upl", contacts), copies=2, symmetry="C2", models=2
    )
    trace = ensemble.coordinates[0, ensemble.molecule.name == "CA"]
    assert molconf.rmsd(trace, np.roll(trace, 12, axis=0)) < 0.3
    assert ensemble.summary()["violations"]["largest"] < 0.5
