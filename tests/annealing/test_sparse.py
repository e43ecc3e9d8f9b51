from dataclasses import replace

import numpy as np

import molconf
from molconf.annealing.sampling import sparseness
from molconf.annealing.schedules import REFINING, with_firmer_distances
from molconf.experiment.restraints import with_distances


def test_few_noes_pull_harder_but_never_beyond_what_a_step_can_bear(headpiece):
    full = headpiece.restraints
    few = with_distances(full, np.arange(len(full.distances)) < 100)
    assert sparseness(full) == sparseness(replace(few, kind="contacts")) == 1 < sparseness(few)
    assert with_firmer_distances(REFINING, 1) == list(REFINING)
    assert {stage.last.distances for stage in with_firmer_distances(REFINING, 100)} == {70}


def test_a_seventh_of_the_noes_still_gives_the_fold(headpiece):
    full = headpiece.restraints
    few = with_distances(full, np.arange(len(full.distances)) % 7 == 0)
    assert molconf.fold(few, models=6, reference="1LCD").comparison.core_rmsd < 1.3
