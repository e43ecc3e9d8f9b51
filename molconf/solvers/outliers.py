"""Tell false pairs from true ones: first by the graph alone, then by how they fit."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree

from molconf.geometry.arrays import Flags, Floats, Indices, Records, kernel, pair_keys, pair_lengths
from molconf.geometry.graph import Graph
from molconf.geometry.problem import Problem
from molconf.geometry.repair import FINEST_NOISE
from molconf.geometry.springs import spring_energies
from molconf.geometry.weights import springs_of

_FALSE = 25.0  # χ²: five deviations
_LEAST_VIOLATION = 0.1  # of the pair's length; nearer misses are noise


@kernel
def _shared_neighbours(graph: Graph, pairs: Indices) -> Indices:
    """For each pair, the neighbours that its ends share; counting stops at two."""
    shared, marks = np.zeros(len(pairs), np.int64), np.zeros(len(graph.starts), np.int64)
    marked = -1
    for k in range(len(pairs)):
        first, second = pairs[k, 0], pairs[k, 1]
        if first != marked:
            marked = first
            for link in range(graph.starts[first], graph.starts[first + 1]):
                marks[graph.neighbours[link]] = first + 1
        for link in range(graph.starts[second], graph.starts[second + 1]):
            shared[k] += marks[graph.neighbours[link]] == first + 1
            if shared[k] == 2:
                break
    return shared


def corroborated(problem: Problem, graph: Graph) -> Flags:
    """The pairs whose ends share two neighbours, as true near pairs do and false ones rarely.

    Such a test says nothing where triangles are scarce, and then every pair passes.
    """
    shared = _shared_neighbours(graph, problem.pairs.copy())
    trusted = (shared >= 2) | ~problem._binding
    if trusted.mean() < 0.6:
        return np.ones(len(shared), bool)
    return with_bridges(problem, trusted, -shared)


def with_bridges(problem: Problem, kept: Flags, doubt: Floats | Indices) -> Flags:
    """`kept`, and the least doubtful pairs that it needs to hold all points together."""
    if problem.select(kept)._parts().max() == 0:
        return kept
    order = np.lexsort((doubt, ~kept))
    order = order[problem._binding[order]]
    keys, earliest = np.unique(pair_keys(problem.pairs[order], problem.size), return_index=True)
    links = sparse.coo_array((earliest + 1.0, np.divmod(keys, problem.size)), (problem.size,) * 2)
    needed = kept.copy()
    needed[order[minimum_spanning_tree(links.tocsr()).data.astype(np.int64) - 1]] = True
    return needed


def noise_level(xyz: Floats, springs: Records) -> float:
    """The mean energy of a true pair, from the median, which for a χ² is 0.455 of it."""
    energies = spring_energies(springs, pair_lengths(xyz, springs["first"], springs["second"]))
    return max(float(np.median(energies)) / 0.455, FINEST_NOISE)


def capped_energy(xyz: Floats, springs: Records, noise: float) -> float:
    """The energy when a pair may be called false at a fixed price."""
    energies = spring_energies(springs, pair_lengths(xyz, springs["first"], springs["second"]))
    return float(np.minimum(energies, _FALSE * noise).sum())


def fitting(problem: Problem, xyz: Floats) -> Flags:
    """The pairs that `xyz`, in the problem's unit, fits as well as noise allows."""
    springs = springs_of(problem, slack=0.03, wall=2.0)
    energies = spring_energies(springs, problem.lengths(xyz))
    noise = noise_level(xyz, springs[problem._binding])
    outside = problem.violations(xyz * problem._unit) > _LEAST_VIOLATION * problem.target
    false = (energies > _FALSE * noise) & (outside | ~np.isnan(problem.distance))
    return with_bridges(problem, ~false, energies)
