import gemmi
import numpy as np

import molconf
from helpers import bounded, cloud, entry, near_pairs, positions
from molconf.edm.problem import unit_of
from molconf.edm.refinement.refine import Refiner
from molconf.edm.starts.patches import patch_start
from molconf.numerics.graph import graph_of


def test_patches_are_stitched_with_one_hand():
    points = positions(entry("1LCD"))
    problem = bounded(points, 6.0, keep=0.5)
    springs = Refiner(problem, 3).springs
    start = patch_start(graph_of(springs, len(points)), springs, 3, np.random.default_rng(0))
    assert molconf.rmsd(start * unit_of(problem), points, mirror=True) < 1.5


def two_lumps(joints):
    """Two rigid clouds, apart from each other, that are both tied to the given points."""
    centre = np.full(3, 2.5)
    lumps = [cloud(120, seed=side + 1) - centre + [4 * side, 0, 0] for side in (-1, 1)]
    points = np.r_[*lumps, joints]
    pairs, lengths = near_pairs(points, 2.8)
    return points, molconf.Problem(pairs, lower=0.97 * lengths, upper=1.03 * lengths)


def test_a_mirrored_domain_is_turned_back():
    points, problem = two_lumps([[0, 1, 1], [0, -1, 1], [0, 0, -1], [0.6, 0, 0], [-0.5, 1, -1]])
    start = points.copy()
    start[120:240, 1] *= -1
    result = molconf.embed(problem, start=start, max_iterations=1)
    assert molconf.rmsd(result.coordinates, points, mirror=True) < 0.1


def test_a_hinge_is_reported_with_a_shape_that_fits_as_well():
    _, problem = two_lumps([[0, 1, 0], [0, -1, 0]])
    result = molconf.embed(problem)
    other = result.alternatives[0]
    moved = result.coordinates.copy()
    moved[other.points] = other.positions
    assert len(other.points) > 50
    assert molconf.rmsd(moved, result.coordinates) > 0.3
    assert np.quantile(problem.violations(moved), 0.98) < 0.05
    assert "not fully determined" in result.summary()["notes"][-1]


def test_a_point_with_too_few_pairs_is_flagged():
    problem = bounded(cloud(60), 2.6)
    extra = problem.replace(
        pairs=np.r_[problem.pairs, [[0, 60]]],
        distance=None,
        lower=np.r_[problem.lower, 1],
        upper=np.r_[problem.upper, 1.2],
        weight=None,
        size=None,
        labels=None,
    )
    assert molconf.embed(extra).loose.tolist() == [60]


def test_a_loose_part_that_no_two_starts_place_alike_is_reported(data):
    points = positions(gemmi.read_structure(str(data / "structures/more/1AON.pdb.gz")))[:5867]
    problem = bounded(points, 6.0, noise=0.2)
    neighbours = np.ptp(problem.pairs, axis=1) < 3
    kept = neighbours | (np.random.default_rng(0).random(len(neighbours)) < 0.4)
    notes = molconf.embed(problem.select(kept)).summary()["notes"]
    assert "no two starts placed it alike" in " ".join(notes)
