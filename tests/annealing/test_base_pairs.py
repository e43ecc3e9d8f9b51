import numpy as np
import pytest

import molconf
from helpers import write
from molconf.annealing.energy.forcefield import force_field
from molconf.annealing.energy.physics.base_pairs import paired_bases
from molconf.experiment.restraints import with_distances

STEM = """\
1 RGUA H1 12 RCYT H41 4
2 RGUA H1 11 RCYT H41 4
3 RADE H2 10 URA H3 3
4 RCYT H41 9 RGUA H1 4
"""


def hairpin(limits):
    write("a.seq", "RGUA RGUA RADE RCYT URA URA RCYT RGUA RGUA URA RCYT RCYT")
    return molconf.read_restraints(write("a.upl", limits))


def test_hydrogen_bonds_pair_bases():
    bonds = "1 RGUA N1 12 RCYT N3 3\n1 RGUA O6 12 RCYT N4 3\n2 RGUA N1 11 RCYT N3 3\n"
    assert paired_bases(hairpin(bonds)) == [(0, 11)]


def test_imino_noes_pair_bases_but_not_with_the_next_pair_or_alone():
    others = "2 RGUA H1 12 RCYT H41 5\n5 URA H3 8 RGUA H1 6\n"
    assert sorted(paired_bases(hairpin(STEM + others))) == [(0, 11), (1, 10), (2, 9), (3, 8)]
    assert paired_bases(hairpin(STEM.splitlines()[0])) == []


def test_a_stem_becomes_a_right_handed_helix():
    ensemble = molconf.fold(hairpin(STEM), models=1)
    sugars = ensemble.coordinates[0, ensemble.molecule.name == "C1'"]
    rungs, centres = sugars[:4] - sugars[:7:-1], (sugars[:4] + sugars[:7:-1]) / 2
    assert np.linalg.norm(rungs, axis=1) == pytest.approx(10.6, abs=0.6)
    assert (np.cross(rungs[:-1], rungs[1:]) @ (centres[-1] - centres[0]) > 0).all()


def test_base_pair_terms_follow_the_restraints_in_force():
    paired = hairpin(STEM)
    rejected = with_distances(paired, np.array([True, False, False, False]))
    before, after, again = (force_field(one)[0] for one in (rejected, paired, rejected))
    assert len(after.bonds) > len(before.bonds) == len(again.bonds)
    assert len(after.volumes) > len(before.volumes) == len(again.volumes)
