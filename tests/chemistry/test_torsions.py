import numpy as np
import pytest

import molconf
from helpers import helix
from molconf.chemistry.ramachandran import FAVOURED, contours, outlier_level
from molconf.chemistry.rotamers import GRID, density
from molconf.chemistry.secondary import secondary_structure
from molconf.chemistry.torsions import dihedral_angles


def test_the_sign_of_a_dihedral_is_iupac_s():
    xyz = np.array([[1, 0, 0], [0, 0, 0], [0, 0, 1], [0, 1, 1]], float)
    assert dihedral_angles(xyz, np.arange(4)[None]) == pytest.approx([90])


def test_the_contours_know_helices_and_glycine():
    def level(table, phi, psi):
        return contours()[table][(phi + 180) // 2, (psi + 180) // 2]

    assert level("general", -63, -42) > 0.5
    assert (
        level("general", 90, -170)
        < outlier_level("general") * 10
        < FAVOURED
        < level("glycine", 90, -170)
    )


@pytest.mark.parametrize(("letter", "angles"), [("L", (-65, 175)), ("I", (-65, 170))])
def test_the_commonest_rotamers(letter, angles):
    peak = np.unravel_index(density(letter).argmax(), (GRID, GRID))
    assert np.array(peak) * 360 / GRID - 180 == pytest.approx(angles, abs=5)


def test_a_helix_is_recognised():
    ensemble = molconf.fold(helix(), models=1)
    ((kind, first, last),) = secondary_structure(ensemble.molecule, ensemble.coordinates[0])
    assert kind == "H" and last - first >= 7
