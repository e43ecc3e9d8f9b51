"""Tell false pairs from true ones: first by the graph alone, then by how they fit."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import cKDTree
from scipy.special import gammainc

from molconf.edm.problem import Problem, binding_pairs, parts_of, unit_of
from molconf.edm.refinement.repair import FINEST_NOISE
from molconf.edm.refinement.weights import springs_of
from molconf.numerics.allocation import zeros
from molconf.numerics.arrays import Flags, Floats, Indices, Records, pair_keys, pair_lengths
from molconf.numerics.compiling import as_index, kernel
from molconf.numerics.graph import Graph, scipy_graph
from molconf.numerics.springs import spring_energies

_TRIANGLE = 3  # a shared neighbour counts as this many paired ones
_SAMPLED = 32  # neighbours; more add time but no evidence
_SCARCE = 0.1
_SAME_SPOTS = 1.2  # typical pair lengths, over both ends together
_SPOT = 1.0  # the radius at each end that holds as many pairs
_UNLIKELY = 0.05
_LEAST_CONTACT = 3
_FALSE = 25.0  # χ²: five deviations
_LEAST_VIOLATION = 0.1  # of the pair's length; nearer misses are noise


@kernel
def _count_paths(graph: Graph, point: int, step: int, sign: int, paths: Indices) -> None:
    """Add or remove the paths from every `step`-th neighbour of a point to itself and onwards."""
    for link in range(graph.starts[point], graph.starts[point + 1], step):
        near = graph.neighbours[link]
        paths[near] += sign * _TRIANGLE
        for onward in range(graph.starts[near], graph.starts[near + 1]):
            paths[graph.neighbours[onward]] += sign


@kernel
def _supports(graph: Graph) -> Floats:
    """Return for each link, how many neighbours of its two ends coincide or are paired,
    as a share.
    """
    paths = zeros(len(graph.starts), np.int64)
    shares = zeros(len(graph.neighbours), np.float64)
    for point in range(len(graph.starts) - 1):
        first = graph.starts[point]
        degree = graph.starts[point + 1] - graph.starts[point]
        step = 1 + degree // _SAMPLED
        _count_paths(graph, point, step, as_index(1), paths)
        for link in range(first, first + degree):
            other = graph.neighbours[link]
            is_in_step = (link - first) % step == 0
            total = 0
            count = 1
            for onward in range(graph.starts[other], graph.starts[other + 1], step):
                if graph.neighbours[onward] != point:
                    total += paths[graph.neighbours[onward]] - is_in_step
                    count += 1
            shares[link] = total / (count * (1 + (degree - 1) // step))
        _count_paths(graph, point, step, as_index(-1), paths)
    return shares


def support_of(problem: Problem, graph: Graph) -> Floats:
    """Return how well each pair's two neighbourhoods are joined, beside the usual.

    False pairs' are not.

    Where short cycles are scarce this says nothing, and every pair gets 1.
    """
    binding = binding_pairs(problem)
    support = np.ones(len(problem.pairs))
    shares = np.bincount(graph.springs, _supports(graph))[: binding.sum()] / 2
    if (usual := np.median(shares)) > _SCARCE:
        support[binding] = shares / usual
    return support


def with_bridges(problem: Problem, kept: Flags, doubt: Floats | Indices) -> Flags:
    """`kept`, and the least doubtful pairs that it needs to hold all points together."""
    if parts_of(problem.select(kept)).max() == 0:
        return kept
    order = np.lexsort((doubt, ~kept))
    order = order[binding_pairs(problem)[order]]
    keys, earliest = np.unique(pair_keys(problem.pairs[order], problem.size), return_index=True)
    links = scipy_graph(np.transpose(np.divmod(keys, problem.size)), earliest + 1.0, problem.size)
    needed = kept.copy()
    needed[order[minimum_spanning_tree(links).data.astype(np.int64) - 1]] = True
    return needed


def lost_contacts(problem: Problem, xyz: Floats, kept: Flags) -> Iterator[Indices]:
    """Sets of rejected pairs that join two spots more often than scattered false pairs would.

    They are a thin contact, whose pairs had too little support to hold it. The surest come first.
    """
    rejected = np.flatnonzero(~kept)
    ends = xyz[problem.pairs[rejected]]
    count = len(rejected)
    both_ways = np.concatenate([ends, ends[:, ::-1]]).reshape(2 * count, 2 * xyz.shape[1])
    near = cKDTree(both_ways).query_ball_point(both_ways[:count], _SAME_SPOTS)
    bundles = [rejected[np.unique(np.array(members) % count)] for members in near]
    shares = cKDTree(xyz).query_ball_point(ends, _SPOT, return_length=True) / len(xyz)
    others = np.array([len(pairs) - 1 for pairs in bundles])
    chance = count * gammainc(others, 2 * count * shares.prod(1))  # a Poisson tail
    free = ~kept
    unlikely = np.argsort(chance)[: (chance < _UNLIKELY).sum()]
    if len(unlikely) and len(bundles[unlikely[0]]) >= max(count / 4, _LEAST_CONTACT):
        yield rejected  # the few others may be true too, and strained by the misplaced part
    for k in unlikely:
        if free[bundles[k]].sum() >= _LEAST_CONTACT:
            free[bundles[k]] = False
            yield bundles[k]


def _typical(energies: Floats) -> float:
    """The mean energy of a true pair, from the median, which for a χ² is 0.455 of it."""
    return max(float(np.median(energies)) / 0.455, FINEST_NOISE)


def noise_level(xyz: Floats, springs: Records) -> float:
    """Return the typical energy of a spring, unmoved by the few that are false."""
    lengths = pair_lengths(xyz, springs["first"], springs["second"])
    return _typical(spring_energies(springs, lengths))


def _energies(problem: Problem, xyz: Floats) -> Floats:
    return spring_energies(springs_of(problem, slack=0.03, wall=2.0), problem.lengths(xyz))


def capped_misfit(problem: Problem, xyz: Floats, noise: float, credit: Floats) -> float:
    """χ² when each pair may be called false, at a price in proportion to its `credit`."""
    return float(np.minimum(_energies(problem, xyz) / noise, _FALSE * credit).sum())


def fitting(problem: Problem, xyz: Floats) -> Flags:
    """Return the pairs that `xyz`, in the problem's unit, fits as well as noise allows."""
    energies = _energies(problem, xyz)
    noise = _typical(energies[binding_pairs(problem)])
    outside = problem.violations(xyz * unit_of(problem)) > _LEAST_VIOLATION * problem.target
    false = (energies > _FALSE * noise) & (outside | ~np.isnan(problem.distance))
    return with_bridges(problem, ~false, energies)
