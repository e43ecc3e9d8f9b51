"""Refinement: from rough coordinates to the best fit that the bounds allow."""

from dataclasses import dataclass, replace

import numpy as np

from molconf.edm.problem import Problem, binding_pairs, unit_of
from molconf.edm.refinement.hinges import joints, softest_hinge
from molconf.edm.refinement.minimisation import minimise_springs
from molconf.edm.refinement.repair import Repairer, as_good, strain
from molconf.edm.refinement.weights import anchor_springs, range_walls, springs_of
from molconf.edm.result import Alternative
from molconf.edm.superposition import carry
from molconf.numerics.arrays import Floats, Indices, Records, joined, widen
from molconf.numerics.graph import graph_of

_FINEST = 2e-5  # of the energy; a smaller gain moves no point, however many there are
_SWEEPS = 6
_STUCK = 5.5  # deviations of strain at the worst point
_LARGE_PART = 60
_CONTRADICTED = 4.0  # typical χ² at which no placement of parts will mend the bounds


@dataclass(frozen=True)
class Candidate:
    """A local minimum, in the problem's unit and at least four columns wide."""

    xyz: Floats
    energy: float
    stuck: bool
    floppy: bool = False
    alternatives: tuple[Alternative, ...] = ()


class Refiner:
    """Refines coordinates for one problem."""

    def __init__(self, problem: Problem, dim: int) -> None:
        self.problem = problem
        self.dim = dim
        soft = springs_of(problem, slack=0.03, wall=2.0)
        self._extra = anchor_springs(problem)
        self._repulsive = soft[~binding_pairs(problem) & (problem.weight > 0)]
        self.springs = joined(
            soft if binding_pairs(problem).all() else soft[binding_pairs(problem)], self._extra
        )
        self.graph = graph_of(self.springs, problem.size)

    @property
    def loose(self) -> Indices:
        """The points with too few pairs to be fixed."""
        few = np.diff(self.graph.starts) < min(self.dim + 1, self.problem.size - 1)
        few[list(self.problem.anchors)] = False
        return np.flatnonzero(few)

    @property
    def all_springs(self) -> Records:
        """Those that hold points together, and those that only keep them apart."""
        return joined(self.springs, self._repulsive)

    def _minimise(self, xyz: Floats, steps: int) -> float:
        springs = joined(self.all_springs, range_walls(self.problem, xyz, 0.5))
        return minimise_springs(
            xyz, springs, steps, max(min(5e-4, 5 / len(springs)), 2.5 * _FINEST)
        )

    def descend(
        self,
        start: Floats,
        rng: np.random.Generator,
        donor: Candidate | None = None,
        settled: bool = False,
    ) -> Candidate:
        """Minimise, take over the parts that fit better in `donor`, and repair what is stuck.

        A start that a solver has `settled` needs only local steps.
        """
        xyz = widen(start / unit_of(self.problem))
        xyz[:, : self.dim] += rng.normal(0, 1e-6, start.shape)  # parts coincident points
        energy = self._minimise(xyz, 12 if settled else 300)
        bounded = np.isnan(self.problem.distance).all()
        if bounded and strain(xyz, self.springs)[0] > _CONTRADICTED:
            return Candidate(xyz, energy, stuck=len(self.springs) < 5_000)
        alternatives: tuple[Alternative, ...] = ()
        floppy = False
        if self.dim <= 3 and len(xyz) > self.dim + 1:
            repairer = Repairer(xyz, self.graph, self.springs, self.dim, rng)
            if donor is not None:
                repairer.graft(donor.xyz)
            for _ in range(_SWEEPS):
                moved = repairer.sweep()
                if moved > 2:
                    self._minimise(xyz, 100 if moved > 20 else 20)
                if moved <= len(xyz) // 1000:
                    break
            weak = np.flatnonzero(np.diff(self.graph.starts) <= self.dim + 1)
            repairer.centre(weak)
            alternatives = repairer.alternatives
            energy = self._minimise(xyz, 30)
            floppy = repairer.largest_weak_group > _LARGE_PART
        # A wrongly placed part hides without strain where large parts are free to move.
        stuck = floppy or strain(xyz, self.springs)[1].max() > _STUCK
        return Candidate(xyz, energy, stuck, floppy, alternatives)

    def alike(self, first: Candidate, second: Candidate) -> bool:
        """Return whether two starts end at one energy,
        which shows that the strain is in the data.
        """
        noise = strain(first.xyz, self.springs)[0]
        return abs(first.energy - second.energy) < as_good(len(first.xyz) // 10) * noise

    def finish(
        self, candidate: Candidate, rng: np.random.Generator
    ) -> tuple[Floats, tuple[Alternative, ...]]:
        """Fit with the final weights and stiff walls, in the anchors' frame if there is one."""
        problem = self.problem
        unit = unit_of(self.problem)
        dim = self.dim
        xyz = candidate.xyz.copy()
        anchored = np.array(list(problem.anchors), np.int64)
        if len(anchored):
            known = np.array(list(problem.anchors.values())) / unit
            xyz[:, :dim] = carry(xyz[:, :dim], xyz[anchored, :dim], known, mirror=True)
            xyz[anchored, :dim] = known
        alternatives = candidate.alternatives
        if candidate.floppy and (hinge := softest_hinge(candidate.xyz, self.springs, dim, rng)):
            alternatives += (hinge,)
        exact = strain(xyz, self.springs)[0] < 1e-3
        for wall, steps in ((10.0, 2000 if exact else 500), (100.0, 39)):
            springs = springs_of(problem, slack=0.015, wall=wall, fitted=xyz)
            springs = joined(springs, range_walls(problem, xyz, wall))
            minimise_springs(
                xyz, springs, steps, max(min(1e-4, 2 / len(springs)), _FINEST), anchored
            )
            del springs
        if not len(anchored):
            xyz -= xyz.mean(0)
        final = xyz[:, :dim] * unit
        rough = candidate.xyz[:, :dim] * unit
        final[anchored] = np.reshape(list(problem.anchors.values()), (-1, dim))
        certain = (
            [] if problem.radio_range else joints(candidate.xyz, self.graph, self._repulsive, dim)
        )
        certain = [other for other in certain if not np.isin(other.points, anchored).any()]
        return final, _distinct(certain, alternatives, rough, final, unit)


def _distinct(
    certain: list[Alternative],
    alternatives: tuple[Alternative, ...],
    rough: Floats,
    final: Floats,
    unit: float,
) -> tuple[Alternative, ...]:
    """Return the largest of each set of overlapping alternatives, in the final frame and unit."""
    taken = {motion: np.zeros(len(final), bool) for motion in ("flip", "hinge")}
    kept = []
    ordered = [*certain, *alternatives]
    ordered.sort(
        key=lambda a: (a not in certain or a.motion == "flip", -len(a.points) * a.shift**2)
    )
    for other in ordered:
        if not taken[other.motion][other.points].any():
            # A flip hides no hinge, since chirality may yet rule the flip out.
            taken["flip"][other.points] = taken[other.motion][other.points] = True
            kept.append(other)
    if not kept:
        return ()
    positions = np.concatenate([other.positions[:, : final.shape[1]] for other in kept]) * unit
    ends = np.cumsum([len(other.points) for other in kept])
    moved = np.split(carry(positions, rough, final, mirror=True), ends[:-1])
    return tuple(replace(a, positions=xyz, shift=a.shift * unit) for a, xyz in zip(kept, moved))
