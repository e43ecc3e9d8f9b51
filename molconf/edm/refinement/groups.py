"""Find groups of points that few springs tie to the rest: side chains, tails, domains."""

from collections.abc import Iterator

import numpy as np

from molconf.numerics.allocation import zeros
from molconf.numerics.arrays import Indices
from molconf.numerics.compiling import as_index, kernel
from molconf.numerics.graph import Graph, far_points, heap_for, pop, push

_TWIG = 6
_TAIL = 500
_DOMAIN_SEEDS = 12
_JOINT_SEEDS = 3
_LARGEST_JOINTED = 20_000
_WEAK_CUT = 30  # more springs than this hold a group of any size in place
_NECK_CUT = 150  # unless the group is so large that they meet it in one spot


def weak_groups(graph: Graph, seeds: Indices, with_domains: bool) -> list[Indices]:
    """Weakly tied groups grown from `seeds`, and from the graph's far ends; largest first."""
    size = len(graph.starts) - 1
    plans = [(seeds, _TAIL, _WEAK_CUT)]
    if with_domains:
        plans.append((far_points(graph, min(_DOMAIN_SEEDS + size // 2000, 40)), size, _NECK_CUT))
    inside = np.zeros(size, np.int64)
    found = {}
    for origins, most, limit in plans:
        visits = np.zeros(size, np.int64)
        for seed in origins:
            # Growth from anywhere in a tail soon follows one course, so two runs along it suffice.
            reach = min(most if visits[seed] < 2 or most == size else _TWIG, size // 2)
            order, ends = _grow(graph, seed, reach, limit, inside)
            visits[order[: ends.max(initial=0)]] += 1
            for end in ends:
                group = np.sort(order[:end])
                found[group.tobytes()] = group
    return sorted(found.values(), key=len, reverse=True)


def jointed_groups(graph: Graph, most: int) -> Iterator[tuple[Indices, Indices]]:
    """Groups that meet the rest in at most `most` shared points, each with those points."""
    size = len(graph.starts) - 1
    inside = np.zeros(size, np.int64)
    reach = min(size // 2 + most + 1, size - 1, _LARGEST_JOINTED)
    for seed in far_points(graph, _JOINT_SEEDS if size > 500 else _DOMAIN_SEEDS):
        order = _grow(graph, seed, reach, len(graph.neighbours), inside)[0]
        rank = np.full(size, reach)
        rank[order] = np.arange(reach)
        # A member lies on the group's edge until the last of its neighbours has joined.
        last = np.maximum(
            np.maximum.reduceat(rank[graph.neighbours], graph.starts[:-1])[order], np.arange(reach)
        )
        edge = np.arange(1, reach + 1) - np.cumsum(np.bincount(last, minlength=reach + 1))[:reach]
        narrow = np.flatnonzero((edge <= most) & (np.arange(reach) > edge))
        for end in dict.fromkeys([*narrow[-1:], *narrow[edge[narrow] < most][-1:]]):
            shared = last[: end + 1] > end
            if end + 1 - shared.sum() > size // 2:  # it is the rest that would move
                continue
            yield np.sort(order[: end + 1][~shared]), order[: end + 1][shared]


@kernel
def _grow(
    graph: Graph, seed: int, most: int, limit: int, inside: Indices
) -> tuple[Indices, Indices]:
    """Add the most enclosed neighbour again and again; note the sizes at which the cut is least.

    `inside` is scratch space, kept at zero. It counts links into the group, or is -1 for members.
    """
    keys, items = heap_for(graph, most)
    order = zeros(most, np.int64)
    cuts = zeros(most, np.int64)
    count = push(keys, items, as_index(0), np.float64(0.0), seed)
    size = cut = 0
    reach = 3 * limit if limit == _WEAK_CUT else 30 * limit  # a domain is wide before its neck
    while count and size < most and cut < reach:
        point = items[0]
        count = pop(keys, items, count)
        if inside[point] < 0:
            continue
        cut += graph.starts[point + 1] - graph.starts[point] - 2 * inside[point]
        order[size] = point
        cuts[size] = cut
        inside[point] = -1
        size += 1
        for link in range(graph.starts[point], graph.starts[point + 1]):
            other = graph.neighbours[link]
            if inside[other] >= 0:
                inside[other] += 1
                degree = graph.starts[other + 1] - graph.starts[other]
                count = push(keys, items, count, -inside[other] / degree, other)
    ends = zeros(size, np.int64)
    noted = 0
    for k in range(size):
        inside[order[k]] = 0
        for link in range(graph.starts[order[k]], graph.starts[order[k] + 1]):
            inside[graph.neighbours[link]] = 0
        least = cuts[k] <= min(limit, max(_WEAK_CUT, 1.5 * k))
        for near in range(k - min(k // 5, 20), min(size, k + 1 + min(k // 4, 20)) if least else 0):
            least &= cuts[near] > cuts[k] or (cuts[near] == cuts[k] and near <= k)
        if least:
            ends[noted] = k + 1
            noted += 1
    return order, ends[:noted]
