"""Minimise and score many poses of rigid parts."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from molconf.annealing.bodies import Bodies
from molconf.annealing.energy.data.distances import LIMITS, Distances
from molconf.building.contacts import REACH
from molconf.building.field import add_atoms, empty_field
from molconf.docking.links import Links, misfits_of, pulls_of
from molconf.docking.motion import Grid, Meeting, measure, slide
from molconf.docking.poses import Poses, joined_poses
from molconf.docking.surface import Softness, Surface, contacts_for
from molconf.experiment.complexes import Complex
from molconf.numerics.arrays import Floats, Indices, records
from molconf.numerics.lanes import LANES, empty_batch
from molconf.numerics.threads import in_parallel, stop_if_abandoned

_FRAME = np.r_[np.zeros((1, 3)), np.eye(3)]
_CHUNK = 512  # poses in one task
_TWIN_SITES = 6  # of each subunit, whose distances keep the symmetry


class Resolution(NamedTuple):
    """How finely poses are judged, and how they move.

    Attributes:
        spacing: Of the grids, in Å.
        stride: Every so many atoms of a part's shell is a probe, and stands for as many.
        highest: The largest energy of one atom, in kT.
        mass, longest: A part's inertia in kT/Å², and its longest step in Å.
        strength, inverse_scale: Of the restraints, as in the annealer.
    """

    softness: Softness
    spacing: float
    stride: int
    highest: float
    steps: int
    mass: float
    longest: float
    strength: float
    inverse_scale: float


class RigidSystem:
    """The `placed` parts, the first of which stays still, under the links among them.

    Args:
        surfaces: For each part and conformer.
        symmetric: Each part is the image of the one before it, in a ring.
    """

    def __init__(
        self,
        parts: Complex,
        surfaces: Sequence[Sequence[Surface]],
        links: Links,
        placed: Sequence[int],
        resolution: Resolution,
        symmetric: bool = False,
    ) -> None:
        self._parts = parts
        self._surfaces = surfaces
        self._links = links
        self._placed = placed
        self._resolution = resolution
        self._symmetric = symmetric
        self._contacts = contacts_for(parts.molecule, resolution.softness)
        self._grids: dict[tuple[int, int], Grid] = {}

    def minimised(self, poses: Poses, steps: int | None = None) -> Poses:
        """Return the poses after they slid for so many steps, with their scores, in any order."""
        done: list[Poses] = []
        choices, groups = np.unique(poses.conformers, axis=0, return_inverse=True)
        for group, conformers in enumerate(choices):
            layout = self._layout(conformers)
            members = np.flatnonzero(groups.ravel() == group)
            chunks = np.array_split(members, -(-len(members) // _CHUNK))
            count = self._resolution.steps if steps is None else steps
            tasks = [(layout, poses.take(chunk), count) for chunk in chunks]
            done += in_parallel(lambda task: self._slid(*task), tasks)
        return joined_poses(done)

    def _layout(self, conformers: Indices) -> "_Layout":
        """Each part's sites are its frame, its restrained sites, and its probes."""
        parts = self._parts
        links = self._links
        xyz = parts.coordinates(conformers)
        restrained = links.means @ xyz
        sizes = np.bincount(parts.parts)
        order = sorted(self._placed, key=lambda part: -sizes[part])  # the larger holds the grid
        shapes: list[Floats] = []
        numbers = np.zeros(len(restrained), np.int64)
        frames = {}
        probes = {}
        for part in self._placed:
            frames[part] = start = sum(map(len, shapes))
            sites = np.flatnonzero(links.parts == part)
            numbers[sites] = start + len(_FRAME) + np.arange(len(sites))
            shell = self._surfaces[part][conformers[part]].shell + sizes[:part].sum()
            shell = shell[:: self._resolution.stride]
            shell = shell if part != order[0] or self._symmetric else shell[:0]
            shapes.append(
                np.r_[_FRAME + xyz[parts.parts == part].mean(0), restrained[sites], xyz[shell]]
            )
            first = start + len(_FRAME) + len(sites)
            probes[part] = first + np.arange(len(shell)), self._contacts.types[shell]
        meetings = tuple(
            Meeting(self._grid(holder, conformers[holder]), frames[holder], *probes[visitor])
            for holder, visitor in combinations(order, 2)
        )
        twins = np.zeros((0, 4), np.int64)
        if self._symmetric:
            ring = np.array([probes[part][0] for part in self._placed])
            ring = ring[:, np.linspace(0, ring.shape[1] - 1, _TWIN_SITES).astype(int)]
            a, b = np.indices((_TWIN_SITES,) * 2).reshape(2, -1)
            once, twice = np.roll(ring, -1, axis=0), np.roll(ring, -2, axis=0)
            twins = np.stack([ring[:, a], once[:, b], once[:, a], twice[:, b]], -1).reshape(-1, 4)
        pairs = np.c_[numbers[links.pairs[:, :2]], links.pairs[:, 2]].astype(np.int32)
        return _Layout(shapes, meetings, pairs, twins)

    def _grid(self, part: int, conformer: int) -> Grid:
        """The grid's frame has its origin at the part's centre."""
        key = (0 if self._parts.are_copies else part), conformer
        if key not in self._grids:
            resolution = self._resolution
            atoms = np.flatnonzero(self._parts.parts == part)
            xyz = np.zeros((len(self._parts.molecule), 3))
            xyz[atoms] = self._parts.conformers[part][conformer]
            xyz -= xyz[atoms].mean(0)
            box = xyz[atoms].min(0) - REACH - 1, xyz[atoms].max(0) + REACH + 1
            field = empty_field(self._contacts, np.arange(len(xyz)), *box, resolution.spacing)
            add_atoms(field, self._contacts, xyz, atoms)
            layers = np.moveaxis(field.energies, -1, 0).reshape(field.energies.shape[-1], -1)
            energies = resolution.stride * np.minimum(layers[field.layers[:-1]], resolution.highest)
            shape = np.array(field.energies.shape[:3])
            self._grids[key] = Grid(energies, shape, field.corner, float(field.spacing))
        return self._grids[key]

    def _slid(self, layout: "_Layout", poses: Poses, steps: int) -> Poses:
        resolution = self._resolution
        links = self._links
        starts = np.cumsum([0, *map(len, layout.shapes)])
        radii = [
            np.sqrt(3 * np.var(self._parts.conformers[p][0], axis=0).mean()) + 1
            for p in self._placed[1:]
        ]
        arms = np.ravel([[1.0, radius] for radius in radii])
        bodies = Bodies(
            starts[1:] - starts[1],
            np.arange(starts[1], starts[-1]),
            1 / (resolution.mass * arms**2),
            resolution.longest / arms,
            empty_batch(len(arms), 4),
        )
        distances = _distances_of(links, layout.pairs)
        xyz, gradient = empty_batch(starts[-1], 4), empty_batch(starts[-1], 4)
        energy = empty_batch(1)
        count = len(poses.turns)
        poses = poses.take(np.arange(-(-count // LANES) * LANES) % count)
        pull = resolution.strength, resolution.inverse_scale
        singles = [shape.astype(np.float32) for shape in layout.shapes]
        frames = np.zeros((len(poses.turns), len(self._placed), 4, 3))
        lengths = np.zeros((len(poses.turns), len(links.rows)))
        for first in range(0, len(poses.turns), LANES):
            stop_if_abandoned()
            batch = slice(first, first + LANES)
            for part, shape, start in zip(self._placed, singles, starts):
                turns = (
                    poses.turns[batch, part].transpose(1, 2, 0).reshape(3, -1).astype(np.float32)
                )
                placed = (shape @ turns).reshape(-1, 3, LANES) + poses.shifts[batch, part].T
                xyz[start : start + len(shape), :3] = placed
            bodies.speeds[:] = 0.0
            slide(
                xyz, bodies, layout.meetings, distances, layout.twins, pull, steps, gradient, energy
            )
            measure(xyz, distances)
            poses.energies[batch] = energy[0]
            lengths[batch] = distances.scratch[: len(links.rows)].T
            frames[batch] = np.moveaxis(xyz[starts[:-1, None] + np.arange(4), :3], -1, 0)
        for k, part in enumerate(self._placed):
            left, _, right = np.linalg.svd(frames[:, k, 1:] - frames[:, k, :1])
            poses.turns[:, part] = left @ right
            poses.shifts[:, part] = frames[:, k, 0] - layout.shapes[k][0] @ poses.turns[:, part]
        return poses._replace(misfits=misfits_of(links, lengths)).take(slice(count))


class _Layout(NamedTuple):
    """The sites of each placed part in its own frame, and the terms that act on them."""

    shapes: list[Floats]
    meetings: tuple[Meeting, ...]
    pairs: np.ndarray
    twins: Indices


def _distances_of(links: Links, pairs: np.ndarray) -> Distances:
    count = len(links.rows)
    limits = records(LIMITS, count, lower=links.lower, upper=links.upper, likely_to=links.upper)
    weights = empty_batch(count)
    weights.T[:] = pulls_of(links)
    none = np.zeros((0, 2), np.int64), np.zeros(0), np.zeros((0, 4), np.int32), empty_batch(0)
    return Distances(limits, pairs, weights, *none, empty_batch(count + len(pairs)))
