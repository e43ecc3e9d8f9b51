"""Blind cases by the papers' protocol, made and scored without molconf's own simulation."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse
from scipy.spatial import cKDTree

import molconf
from molconf.chemistry.molecule import polymer_kinds
from molconf.numerics.arrays import Floats, Indices

PAPER_ENTRIES = ("304D", "1LFB", "104D", "1PHT", "1AX8", "1RGS")
SEEDS = range(5)


class Case(NamedTuple):
    """`false` lists the pairs that were made up."""

    truth: Floats
    problem: molconf.Problem
    false: Indices

    def error(self, coordinates: Floats) -> float:
        return molconf.rmsd(coordinates, self.truth, mirror=True)


def coordinates_of(source: Path | str) -> Floats:
    """A table of x, y and z, or the polymer atoms of a structure's first model."""
    if str(source).endswith(".xyz.txt"):
        return np.loadtxt(source)
    model = molconf.check(source)
    return model.coordinates[0][polymer_kinds(model.molecule) != "other"]


def case_of(truth: Floats, seed: int, false_share: float = 0.0) -> Case:
    """Half of the pairs under 6 Å and a spanning tree, with 10% noise."""
    rng, size = np.random.default_rng([seed, len(truth)]), len(truth)
    near = np.unique(cKDTree(truth).query_pairs(6.0, output_type="ndarray"), axis=0)
    ranks = rng.permutation(len(near)) + 1.0
    tree = sparse.csgraph.minimum_spanning_tree(sparse.csr_array((ranks, near.T), (size, size)))
    pairs = near[(ranks <= len(near) / 2) | np.isin(ranks, tree.data)]
    lengths = np.linalg.norm(np.subtract(*truth[pairs.T]), axis=1)
    far = rng.integers(size, size=(len(pairs), 2))
    far = far[np.linalg.norm(np.subtract(*truth[far.T]), axis=1) > 10]
    far = far[: int(false_share * len(pairs))]
    pairs, lengths = np.r_[pairs, far], np.r_[lengths, rng.uniform(3, 6, len(far))]
    errors = 0.1 * np.sqrt(np.pi / 2) * np.abs(rng.standard_normal((2, len(pairs))))
    lower, upper = np.maximum(lengths * [1 - errors[0], 1 + errors[1]], 1.0)
    order = rng.permutation(len(pairs)) if len(far) else np.arange(len(pairs))
    problem = molconf.Problem(pairs, lower=lower, upper=upper, size=size).select(order)
    return Case(truth, problem, np.flatnonzero(order >= len(pairs) - len(far)))


def noise_floor(case: Case) -> float:
    """The error left by plain refinement that starts from the true coordinates."""
    problem, (first, second) = case.problem, case.problem.pairs.T
    weight = problem.target**-2.0

    def stress(flat: Floats) -> tuple[float, Floats]:
        points = flat.reshape(-1, 3)
        gaps = points[first] - points[second]
        lengths = np.linalg.norm(gaps, axis=1)
        off = lengths - problem.target
        beyond = np.maximum(lengths - problem.upper, 0) - np.maximum(problem.lower - lengths, 0)
        forces = gaps.T * (2 * weight * (off + 30 * beyond) / lengths)
        size = len(points)
        net = [np.bincount(first, axis, size) - np.bincount(second, axis, size) for axis in forces]
        return weight @ (off**2 + 30 * beyond**2), np.transpose(net).ravel()

    found = optimize.minimize(
        stress, case.truth.ravel(), jac=True, method="L-BFGS-B", options={"maxiter": 1000}
    )
    return case.error(found.x.reshape(-1, 3))
