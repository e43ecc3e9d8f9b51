import numpy as np
import pytest

import molconf
from helpers import helix
from molconf.annealing.energy.physics.electrostatics import partial_charges


def test_each_residue_carries_its_formal_charge():
    sequence = "GLY LYS ARG ASP GLU SER PRO ASN TYR HIS ALA"
    molecule = molconf.read_restraints(helix(sequence), sequence="helix.seq").molecule
    totals = np.bincount(molecule.residue_index, partial_charges(molecule))
    assert totals == pytest.approx([1, 1, 1, -1, -1, 0, 0, 0, 0, 0, -1], abs=0.01)
