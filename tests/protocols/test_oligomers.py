import numpy as np
from scipy.spatial.transform import Rotation

from molconf.annealing.trials import Trial
from molconf.protocols.oligomers import distinct_folds
from molconf.validation.core import distance_between, restrained_trace


def with_one_end_moved(ensemble):
    moved = ensemble.coordinates.copy()
    moved[:, ensemble.molecule.residue_index >= 38] += 12
    return moved


def test_trials_are_grouped_by_their_fold_and_not_their_frame(headpiece):
    right, wrong = headpiece.coordinates, with_one_end_moved(headpiece)
    turned = Rotation.from_euler("x", 2).apply(right[1].copy())
    models = wrong[0], right[0], wrong[1], turned
    trials = [Trial(np.pad(xyz, [(0, 0), (0, 1)]), k, 0) for k, xyz in enumerate(models)]
    groups = distinct_folds(headpiece.restraints, trials)
    assert [[trial.energy for trial in group] for group in groups] == [[0, 2], [1, 3]]


def test_a_restrained_part_counts_even_when_it_lies_outside_the_ordered_core(headpiece):
    scattered = headpiece.coordinates.copy()
    scattered[:2] = with_one_end_moved(headpiece)[:2]
    models = headpiece.molecule, scattered, headpiece.coordinates
    assert distance_between(*models) < 0.5
    assert distance_between(*models, restrained_trace(headpiece.restraints)) > 2
