"""How plausible a placement is apart from its springs, learnt from the rest of the same solution.

Where near pairs are usually measured, unmeasured ones tend to lie apart; and a point tends to
have its nearest neighbours where other points have theirs. This only breaks ties between shapes
that fit the springs alike. It never pushes a point.
"""

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import entr

from molconf.numerics.arrays import Floats, Indices, pair_lengths
from molconf.numerics.cells import Grid, gather
from molconf.numerics.compiling import as_index, kernel
from molconf.numerics.graph import Graph
from molconf.numerics.vectors import dot, load

_BINS = 24
_SAMPLE = 400
_MOST_MEASURED = 0.97
_RAREST_SPACING = 0.01
_SPACING_WEIGHT = 0.7  # the three nearest neighbours are not independent


def crowding_costs(xyz: Floats, graph: Graph) -> tuple[float, Floats]:
    """Return a reach, and χ² at equal steps of distance up to it.

    Row 0 is for an unmeasured pair, and rows 1 to 3 for the three nearest neighbours.
    """
    stride = -(-len(xyz) // _SAMPLE)
    owners = np.repeat(np.arange(len(xyz)), np.diff(graph.starts))
    sample = xyz[::stride, :3]
    sampled = owners % stride == 0
    measured = pair_lengths(xyz, owners[sampled], graph.neighbours[sampled])
    reach = 1.1 * float(np.quantile(measured, 0.95)) + 1e-9
    edges = np.linspace(0, reach, _BINS + 1)
    tree = cKDTree(xyz[:, :3])
    present = np.diff(cKDTree(sample).count_neighbors(tree, edges))
    counts = np.histogram(measured, edges)[0]
    usual = counts[: _BINS // 2].sum() / (present[: _BINS // 2].sum() + 1)
    share = np.minimum((counts + 10 * usual) / (present + 10), _MOST_MEASURED)
    costs = [-2 * np.log1p(-share)]
    for spacing in tree.query(sample, [2, 3, 4])[0].T:
        seen = np.histogram(np.minimum(spacing, reach), edges)[0]
        seen = np.convolve(seen, [1, 2, 1], "same")
        costs.append(-2 * _SPACING_WEIGHT * np.log(seen / seen.max() + _RAREST_SPACING))
    return reach, np.array(costs)


def unmeasured_cost(xyz: Floats, pairs: Indices, targets: Floats) -> float:
    """Return the χ² of so many near pairs going unmeasured, beside those that were measured."""
    tree = cKDTree(xyz)
    reach = float(np.quantile(targets, 0.8))
    measured = int((pair_lengths(xyz, *pairs.T) <= reach).sum())
    near = max((tree.count_neighbors(tree, reach) - len(xyz)) / 2, measured, 1)
    return 2 * near * float(entr([measured / near, 1 - measured / near]).sum())


@kernel
def crowding(
    xyz: Floats, graph: Graph, grid: Grid, costs: Floats, group: Indices, scratch: Indices
) -> float:
    """Return the cost of the overlaps between the points in `group` and the others.

    `scratch` has two rows of one integer for each point. The first must be zero, and is left so.
    """
    exempt = scratch[0]
    found = scratch[1]
    total = 0.0
    for point in group:
        exempt[point] += 2
    for point in group:
        for link in range(graph.starts[point], graph.starts[point + 1]):
            exempt[graph.neighbours[link]] |= 1
        first = second = third = _BINS - 1
        near = gather(grid, xyz, point, found)
        for k in range(near + len(group)):
            # The grid holds members where they were, so they are taken from the group instead.
            other = found[k] if k < near else group[k - near]
            gap = load(xyz, point) - load(xyz, other)
            square = dot(gap, gap)
            if square < grid.width**2 and other != point and (k >= near or exempt[other] < 2):
                step = min(as_index(np.sqrt(square) / grid.width * _BINS), _BINS - 1)
                total += costs[0, step] * (exempt[other] == 0)
                third = min(third, max(second, step))
                second = min(second, max(first, step))
                first = min(first, step)
        total += costs[1, first] + costs[2, second] + costs[3, third]
        for link in range(graph.starts[point], graph.starts[point + 1]):
            exempt[graph.neighbours[link]] &= 2
    for point in group:
        exempt[point] = 0
    return total
