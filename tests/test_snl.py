import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

import molconf
from molconf import snl


@pytest.mark.parametrize(
    ("network", "limit"),
    [
        (snl.square(), 5e-3),
        (snl.square(300, anchors=8), 8e-3),
        (snl.word(), 5e-3),
        (snl.lattice(4), 0.2),
    ],
)
def test_sensors_are_located_and_anchors_stay(network, limit):
    found, anchors = network.locate().coordinates, list(network.problem.anchors)
    assert network.error(found) < limit
    assert np.array_equal(found[anchors], network.positions[anchors])


def test_unmeasured_pairs_stay_beyond_the_range():
    network = snl.square(200, noise=0.3)
    distances = squareform(pdist(network.locate().coordinates))
    distances[tuple(network.problem.pairs.T)] = np.inf
    assert distances[np.triu_indices(200, 1)].min() > 0.19


def test_too_few_anchors_are_noted():
    assert "3 are needed" in snl.square(200, anchors=2).locate().notes[-1]


def test_other_methods_refuse_anchors():
    with pytest.raises(molconf.InputError, match="cannot hold anchors"):
        molconf.embed(snl.square(100).problem, 2, "smacof")


@pytest.mark.parametrize(("published_steps", "reach"), [(True, 0.06), (False, 0.02)])
def test_preeedm_locates_the_word_without_refinement(published_steps, reach):
    networks = [snl.word(300, seed=seed) for seed in range(4)]
    settings = {"refine": False, "paper_iteration": published_steps}
    errors = [
        network.error(molconf.embed(network.problem, 2, "preeedm", **settings).coordinates)
        for network in networks
    ]
    assert np.mean(errors) < reach


def test_the_published_steps_reach_the_published_error_in_a_square():
    network = snl.square(500)
    result = molconf.embed(network.problem, 2, refine=False, paper_iteration=True)
    assert network.error(result.coordinates) < 0.0196


def test_the_published_steps_hold_anchors_that_lie_within_range_of_each_other():
    network = snl.square(120, radio_range=2**0.5)
    result = molconf.embed(network.problem, 2, "preeedm", refine=False, paper_iteration=True)
    assert network.error(result.coordinates) < 0.025
