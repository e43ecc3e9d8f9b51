"""What the pairs leave open, and what they forbid."""

from itertools import combinations

import numpy as np
import pytest

import molconf
from helpers import bounded, cloud


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("sizes", "dim", "motion"),
    [((8, 8), 3, "hinge"), ((25, 60), 3, "hinge"), ((15, 15), 2, "flip")],
)
def test_two_clusters_that_share_two_points(sizes, dim, motion, seed):
    rng, size = np.random.default_rng(seed), sum(sizes) - 2
    points = rng.normal(size=(size, dim))
    pairs = np.unique(
        [*combinations(range(sizes[0]), 2), *combinations(range(sizes[0] - 2, size), 2)], axis=0
    )
    lengths = np.linalg.norm(np.subtract(*points[pairs.T]), axis=1) * rng.lognormal(
        0, 0.02, len(pairs)
    )
    result = molconf.embed(molconf.Problem(pairs, lengths), dim)
    other, moved = result.alternatives[0], result.coordinates.copy()
    moved[other.points] = other.positions
    assert other.motion == motion
    assert result.problem.lengths(moved) == pytest.approx(
        result.problem.lengths(result.coordinates), abs=0.1
    )
    assert "not fully determined" in result.summary()["notes"][0]


@pytest.mark.parametrize("method", ["sqredm", "preeedm"])
def test_a_cycle_of_bounds_that_cannot_close_is_named(method):
    pairs = [[0, 1], [1, 2], [2, 3], [0, 3]]
    problem = molconf.Problem(pairs, lower=[0, 0, 0, 5], upper=[1, 1, 1, 6], labels="PQRS")
    note = molconf.embed(problem, 2, method).notes[0]
    assert (
        "at least 5 for pair P – S; but at most 3 by way of pair P – Q; pair Q – R; pair R – S"
        in note
    )


def test_a_pair_of_weight_zero_changes_nothing():
    problem = bounded(cloud(60))
    more = molconf.Problem(
        np.r_[problem.pairs, [[0, 59]]],
        lower=np.r_[problem.lower, 40],
        upper=np.r_[problem.upper, 41],
        weight=np.r_[problem.weight, 0],
    )
    assert np.array_equal(molconf.embed(more).coordinates, molconf.embed(problem).coordinates)
