"""Escape local minima: place weakly tied or strained groups again, and keep what fits better."""

from collections.abc import Iterator

import numpy as np

from molconf.edm.refinement import rigid
from molconf.edm.refinement.crowding import crowding, crowding_costs
from molconf.edm.refinement.groups import weak_groups
from molconf.edm.result import Alternative
from molconf.edm.superposition import carry
from molconf.numerics.allocation import empty, zeros
from molconf.numerics.arrays import Floats, Indices, Records, pair_lengths, widen
from molconf.numerics.cells import grid_of
from molconf.numerics.compiling import as_index, kernel
from molconf.numerics.graph import Graph, cut_out, neighbourhood
from molconf.numerics.springs import relax, relax_through_spare_axis, spring_energies
from molconf.numerics.threads import stop_if_abandoned
from molconf.numerics.vectors import cross, dot, load, store, vector

_POSES = 4
_PLACES = 32
_STEPS = 14
_BALLS = (30, 120)
_FEW_LINKS = 3  # for each dimension: points with no more links than this seed groups
_STRAINED = 4.0  # standard deviations of a point's χ²
_VERY_STRAINED = 7.0
_MOVED = 0.2  # a smaller shift, in typical pair lengths, is the same shape
FINEST_NOISE = 1e-4


def strain(xyz: Floats, springs: Records) -> tuple[float, Floats]:
    """Return the energy of a typical spring, and by how many deviations each point exceeds it."""
    first = springs["first"]
    second = springs["second"]
    energies = spring_energies(springs, pair_lengths(xyz, first, second))
    totals = np.bincount(first, energies, len(xyz)) + np.bincount(second, energies, len(xyz))
    degrees = np.bincount(first, minlength=len(xyz)) + np.bincount(second, minlength=len(xyz))
    degrees = np.maximum(degrees, 1)
    typical = max(float(np.median(totals / degrees)), FINEST_NOISE)
    return typical, (totals / typical - degrees) / np.sqrt(2 * degrees)


def as_good(points: int) -> float:
    """Return the rise in χ² that the data cannot reject, when this many points move."""
    return 5 + np.sqrt(points)


def _hand(first: Floats, second: Floats) -> float:
    return np.linalg.det((first - first.mean(0)).T @ (second - second.mean(0)))


class Repairer:
    """Moves groups of `xyz` in place, and remembers those that could lie elsewhere too."""

    def __init__(
        self, xyz: Floats, graph: Graph, springs: Records, dim: int, rng: np.random.Generator
    ) -> None:
        self.xyz = xyz
        self.graph = graph
        self.springs = springs
        self.dim = dim
        self.rng = rng
        self._alternatives: list[Alternative] = []
        self._outdated = np.zeros(len(xyz), np.int64)  # alternatives noted before its last move
        self._scratch = np.zeros((2, len(xyz)), np.int64)
        self._reach, self._costs = crowding_costs(xyz, graph)
        weak = np.flatnonzero(np.diff(graph.starts) <= _FEW_LINKS * dim)
        self._groups = weak_groups(graph, weak, True)
        self._stale = np.ones(len(xyz), bool)

    @property
    def alternatives(self) -> tuple[Alternative, ...]:
        """Those whose points have mostly stayed where they were."""
        noted = enumerate(self._alternatives)
        return tuple(a for k, a in noted if (self._outdated[a.points] > k).mean() < 0.3)

    @property
    def largest_weak_group(self) -> int:
        return len(self._groups[0]) if self._groups else 0

    def sweep(self) -> int:
        """Try the groups near which something has changed, and count the points that moved."""
        strained = self._survey()
        groups = [group for group in self._groups if self._stale[group].any()]
        before = self.xyz.copy()
        for group in groups + weak_groups(self.graph, strained, False):
            stop_if_abandoned()
            self._try_poses(group)
        for size in _BALLS:
            for ball in self._balls(strained, size):
                self._try_spare_axis(ball)
            if len(strained):
                strained = self._survey(_VERY_STRAINED)
        moved = ((self.xyz - before) ** 2).sum(1) > _MOVED**2
        self._stale = moved.copy()
        self._stale[self.graph.neighbours[np.repeat(moved, np.diff(self.graph.starts))]] = True
        return int(moved.sum())

    def graft(self, donor: Floats) -> None:
        """Take over from another solution the weak or strained parts that fit better there."""
        strained = self._survey()
        balls = [ball for size in _BALLS for ball in self._balls(strained, size)]
        for group in balls + self._groups:
            stop_if_abandoned()
            points = cut_out(self.graph, self.springs, group, True, self._scratch[0])[0]
            rim = points[len(group) :]
            dim = self.dim
            fitted = widen(
                carry(donor[group, :dim], donor[rim, :dim], self.xyz[rim, :dim], mirror=True)
            )
            if ((fitted - self.xyz[group]) ** 2).sum(1).max() > 4 * _MOVED**2:
                hands = _hand(fitted[:, :dim], self.xyz[group, :dim])
                self._weigh(group, fitted, "hinge" if hands >= 0 else "flip", points)

    def _survey(self, threshold: float = _STRAINED) -> Indices:
        """Catch up with the present coordinates, and list the strained points, worst first."""
        self._noise, excess = strain(self.xyz, self.springs)
        self._grid = grid_of(self.xyz, len(self.xyz), self._reach)
        strained = np.flatnonzero((excess > threshold) & self._stale)
        return strained[np.argsort(-excess[strained])][: 20 + len(excess) // 20]

    def _balls(self, centres: Indices, size: int) -> Iterator[Indices]:
        paths = np.full(len(self.xyz), np.inf)
        covered = np.zeros(len(self.xyz), bool)
        for point in centres:
            if not covered[point]:
                stop_if_abandoned()
                ball = neighbourhood(self.graph, point, min(size, len(paths) // 2), paths)
                covered[ball[: size // 2]] = True
                yield ball

    def centre(self, loose: Indices) -> None:
        """Put each of these points amid the places that its links allow."""
        self._survey()
        for point in loose:
            alone = np.array([point])
            points, ties = cut_out(self.graph, self.springs, alone, True, self._scratch[0])
            directions = np.zeros((_PLACES, 4))
            directions[:, : self.dim] = self.rng.normal(size=(_PLACES, self.dim))
            places, costs = _places_for_one(self.xyz[points], ties, directions)
            costs /= self._noise
            costs[costs > costs.min() + 3 * as_good(1)] = np.inf
            for k in np.flatnonzero(np.isfinite(costs)):
                self.xyz[point] = places[k]
                costs[k] += crowding(
                    self.xyz, self.graph, self._grid, self._costs, alone, self._scratch
                )
            odds = np.exp((costs.min() - costs) / 2)
            misses = ((places - odds @ places / odds.sum()) ** 2).sum(1)
            plausible = costs < costs.min() + as_good(1)
            self.xyz[point] = places[np.where(plausible, misses, np.inf).argmin()]

    def _try_poses(self, group: Indices) -> None:
        points, local = cut_out(self.graph, self.springs, group, True, self._scratch[0])
        draws = self.rng.random((_POSES * (1 if len(group) < 4 else 3), 4))
        slack = self._noise * min(15 + 10 * len(group), 200)  # what relaxing may win back
        shapes, rises = _other_poses(self.xyz[points], local, len(group), self.dim, draws, slack)
        for motion, shape, rise in zip(("flip", "hinge"), shapes, rises):
            if rise < slack:
                self._weigh(group, shape[: len(group)], motion, points)

    def _try_spare_axis(self, ball: Indices) -> None:
        points, local = cut_out(self.graph, self.springs, ball, True, self._scratch[0])
        shape = self.xyz[points]
        shape[: len(ball), self.dim] = self.rng.normal(0.5, 0.5, len(ball))
        relax_through_spare_axis(shape, local, len(ball), self.dim, 10 + len(ball) // 6)
        self._weigh(ball, shape[: len(ball)], None, points)

    def _weigh(self, group: Indices, positions: Floats, motion: str | None, free: Indices) -> None:
        """Relax the group and its neighbours from both placements, and keep the better."""
        xyz = self.xyz
        count = len(group)
        points, local = cut_out(self.graph, self.springs, free, True, self._scratch[0])
        old = xyz[points]
        new = xyz[points]
        new[:count] = positions
        steps = _STEPS + min(count, 60)
        energies = [relax(shape, local, len(free), self.dim, steps) for shape in (new, old)]
        cost = (energies[0] - energies[1]) / self._noise
        squares = ((new[:count] - old[:count]) ** 2).sum(1)
        if cost > 60 or squares.max() < _MOVED**2:
            return
        for sign, shape in ((1, new), (-1, old)):
            xyz[free] = shape[: len(free)]
            cost += sign * crowding(xyz, self.graph, self._grid, self._costs, group, self._scratch)
        if cost < -1:
            xyz[free] = new[: len(free)]
            new = old
            cost = -cost
            self._outdated[group[squares > _MOVED**2]] = len(self._alternatives)
        shift = float(np.sqrt(squares.mean()))
        if motion and cost < as_good(count) and shift > _MOVED:
            self._alternatives.append(Alternative(motion, group, new[:count], shift, cost))


@kernel
def _other_poses(
    xyz: Floats, springs: Records, count: int, dim: int, draws: Floats, slack: float
) -> tuple[Floats, Floats]:
    """The best mirrored and the best turned placement of the first `count` points, as one body.

    Also returns how much more energy each leaves in the ties than the present placement does.
    """
    ties = empty(len(springs), springs.dtype)
    found = 0
    for k in range(len(springs)):
        if springs[k].second >= count:
            ties[found] = springs[k]
            found += 1
    ties = ties[:found]
    shapes = zeros((2, count, 4), np.float64)
    rises = zeros(2, np.float64)
    pose = zeros((4, 4), np.float64)
    rises[0] = rises[1] = slack
    rigid.rest(pose)
    present = rigid.fit(pose, xyz, ties, np.inf)
    for trial in range(len(draws)):
        turned = trial % 2 if count > 2 else 0
        rigid.rest(pose)
        a = load(xyz, ties[as_index(draws[trial, 0] * found)].second)
        b = load(xyz, ties[as_index(draws[trial, 1] * found)].second)
        edge = b - a + vector(0.01, 0.02 if dim > 1 else 0.0, 0.03 if dim > 2 else 0.0, 0.0)
        for plane in range(turned + 1):
            c = load(xyz, ties[as_index(draws[trial, 2 + plane] * found)].second) - a
            c = c + vector(draws[trial, 3 - plane], 0.5, draws[trial, plane], 0.0) * 0.05
            normal = cross(edge, c) if dim == 3 else edge
            if dim == 2:
                normal = cross(vector(0.0, 0.0, 1.0, 0.0), c if plane else edge)
            rigid.mirror(pose, a, normal)
        rise = rigid.fit(pose, xyz, ties, present + slack) - present
        squares = 0.0
        for point in range(count if rise < rises[turned] else 0):
            gap = rigid.posed(pose, xyz, point) - load(xyz, point)
            squares += dot(gap, gap)
        if squares > count * _MOVED**2:
            rises[turned] = rise
            for point in range(count):
                store(shapes[turned], point, rigid.posed(pose, xyz, point))
    return shapes, rises


@kernel
def _places_for_one(xyz: Floats, ties: Records, directions: Floats) -> tuple[Floats, Floats]:
    """Return where the first point settles from each direction about a neighbour, and with what
    energy.
    """
    places = zeros((len(directions), 4), np.float64)
    energies = zeros(len(directions), np.float64)
    pose = zeros((4, 4), np.float64)
    for k in range(len(directions)):
        rigid.rest(pose)
        tie = ties[k % len(ties)]
        way = load(directions, k)
        if k:
            start = load(xyz, tie.second) + way * (tie.target / np.sqrt(dot(way, way)))
            store(pose, 3, start - load(xyz, 0))
        energies[k] = rigid.fit(pose, xyz, ties, np.inf)
        store(places, k, rigid.posed(pose, xyz, as_index(0)))
    return places, energies
