"""The springs as a graph: searches that stop early, and small systems cut out of a large one.

SciPy's searches visit, or at least allocate for, every point at each call, which would make
thousands of local searches quadratic.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from molconf.numerics.allocation import empty, zeros
from molconf.numerics.arrays import Floats, Indices, Records
from molconf.numerics.compiling import as_index, fill, inlined, kernel, linked
from molconf.numerics.springs import SPRING


class Graph(NamedTuple):
    """The links of point p are `starts[p]` to `starts[p + 1]` of `neighbours` and `springs`."""

    starts: Indices
    neighbours: Indices
    springs: Indices
    lengths: Floats
    most_links: int


@kernel
def graph_of(springs: Records, size: int) -> Graph:
    """Return the springs among `size` points as lists of neighbours, with their lengths."""
    starts = zeros(size + 2, np.int64)
    for k in range(len(springs)):
        starts[springs[k].first + 2] += 1
        starts[springs[k].second + 2] += 1
    most_links = 0
    for point in range(size):
        most_links = max(most_links, starts[point + 2])
        starts[point + 2] += starts[point + 1]
    links = 2 * len(springs)
    neighbours = zeros(links, np.int64)
    lengths = zeros(links, np.float64)
    graph = Graph(starts[:-1], neighbours, zeros(links, np.int64), lengths, most_links)
    for k in range(len(springs)):
        spring = springs[k]
        for here, there in ((spring.first, spring.second), (spring.second, spring.first)):
            link = starts[here + 1]
            starts[here + 1] += 1
            graph.neighbours[link] = there
            graph.springs[link] = k
            graph.lengths[link] = spring.target
    return graph


@linked
def heap_for(graph: Graph, most: int) -> tuple[Floats, Indices]:
    """Return the keys and items of a heap for a search that visits at most `most` points.

    Room for the whole graph would cost each small search a page fault.
    """
    room = min(len(graph.neighbours), most * graph.most_links) + 1
    return empty(room, np.float64), empty(room, np.int64)


@inlined
def push(keys: Floats, items: Indices, count: int, key: float, item: int) -> int:
    """Add to a binary heap of `count` entries, and return the new count."""
    at = count
    while at > 0 and keys[(at - 1) // 2] > key:
        keys[at] = keys[(at - 1) // 2]
        items[at] = items[(at - 1) // 2]
        at = (at - 1) // 2
    keys[at] = key
    items[at] = item
    return count + 1


@inlined
def pop(keys: Floats, items: Indices, count: int) -> int:
    """Remove the heap's first entry, and return the new count."""
    count -= 1
    at = 0
    while 2 * at + 1 < count:
        child = 2 * at + 1
        child += child + 1 < count and keys[child + 1] < keys[child]
        if keys[child] >= keys[count]:
            break
        keys[at] = keys[child]
        items[at] = items[child]
        at = child
    keys[at] = keys[count]
    items[at] = items[count]
    return count


@kernel
def nearest(graph: Graph, origin: int, most: int, paths: Floats) -> Indices:
    """Return the `most` points nearest to `origin` by path, nearest first.

    `paths` must be infinite on entry. It is left holding the path lengths of those points.
    """
    keys, items = heap_for(graph, most)
    found = zeros(most, np.int64)
    settled = count = as_index(0)
    paths[origin] = 0.0
    count = push(keys, items, count, paths[origin], origin)
    while count and settled < most:
        path = keys[0]
        point = items[0]
        count = pop(keys, items, count)
        if path > paths[point]:
            continue
        found[settled] = point
        settled += 1
        for link in range(graph.starts[point], graph.starts[point + 1]):
            other = graph.neighbours[link]
            longer = path + graph.lengths[link]
            if longer < paths[other]:
                paths[other] = longer
                count = push(keys, items, count, longer, other)
    for k in range(count):
        if keys[k] == paths[items[k]]:
            paths[items[k]] = np.inf
    return found[:settled]


def neighbourhood(graph: Graph, origin: int, most: int, paths: Floats) -> Indices:
    """Return the `most` points that are nearest to `origin` along the graph.

    `paths` is scratch space with a value for each point. It must be infinite, and is left so.
    """
    found = nearest(graph, origin, most, paths)
    paths[found] = np.inf
    return found


@kernel
def farthest_first(graph: Graph, origin: int, count: int) -> tuple[Indices, Floats]:
    """Return `count` landmarks, and their shortest paths to every point.

    The first is `origin`, and each other is the farthest from those before it.
    """
    size = len(graph.starts) - 1
    landmarks = zeros(count, np.int64)
    paths = zeros((count, size), np.float64)
    gap = zeros(size, np.float64)
    fill(paths, np.inf)
    for k in range(count):
        landmarks[k] = origin
        nearest(graph, origin, size, paths[k])
        for point in range(size):
            gap[point] = min(gap[point], paths[k, point]) if k else paths[k, point]
        for point in range(size):
            if gap[point] > gap[origin]:
                origin = point
    return landmarks, paths


def far_points(graph: Graph, count: int) -> Indices:
    """Return `count` well-spread points, as `farthest_first` does from point 0.

    It is faster, since each search stops where an earlier one was nearer.
    """
    size = len(graph.starts) - 1
    found = [0]
    gaps = np.full(size, np.inf)
    while len(found) < min(count, size):
        nearest(graph, found[-1], size, gaps)
        found.append(int(gaps.argmax()))
    return np.array(found)


@kernel
def cut_out(
    graph: Graph, springs: Records, members: Indices, with_rim: bool, slots: Indices
) -> tuple[Indices, Records]:
    """Return the springs among `members`, renumbered; `with_rim` adds their other springs and ends.

    Returns the points (members first) and the springs. `slots` is scratch space, kept at zero.
    """
    links = 0
    for k, point in enumerate(members):
        slots[point] = k + 1
        links += graph.starts[point + 1] - graph.starts[point]
    points = zeros(len(members) + links, np.int64)
    local = empty(links, SPRING)
    size = len(members)
    count = 0
    for k, point in enumerate(members):
        points[k] = point
        for link in range(graph.starts[point], graph.starts[point + 1]):
            other = graph.neighbours[link]
            if with_rim and slots[other] == 0:
                points[size] = other
                size += 1
                slots[other] = size
            if slots[other] > k + 1:
                local[count] = springs[graph.springs[link]]
                local[count].first = k
                local[count].second = slots[other] - 1
                count += 1
    for k in range(size):
        slots[points[k]] = 0
    return points[:size], local[:count]


def scipy_graph(pairs: Indices, lengths: np.ndarray, size: int) -> sparse.csr_array:
    """Return the pairs as a sparse matrix with 32-bit indices, which older SciPy demands."""
    return sparse.csr_array((lengths, pairs.T.astype(np.int32)), (size, size))
