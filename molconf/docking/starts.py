"""Random poses in which parts touch near the ends of their restraints."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from molconf.docking.links import Links
from molconf.docking.poses import Poses
from molconf.docking.surface import Surface
from molconf.experiment.complexes import Complex
from molconf.numerics.arrays import Floats, Indices

_GAP = 3.0  # Å between the two atoms that touch
_TILT = 0.3  # radians by which the surfaces may differ from facing each other, as an rms
_BEYOND_LIMIT = 2.0  # Å; an atom so much farther from a restraint's end is seldom chosen


class _Touch(NamedTuple):
    """For each start, a point on a part's surface and its outward normal, in the part's frame."""

    points: Floats
    normals: Floats


class Starter:
    """Draws starts. `surfaces` holds one for each part and conformer."""

    def __init__(
        self, parts: Complex, surfaces: Sequence[Sequence[Surface]], rng: np.random.Generator
    ) -> None:
        self._parts = parts
        self._surfaces = surfaces
        self._rng = rng

    def unmoved(self) -> Poses:
        """Return one pose in which every part lies as its file has it."""
        count = len(self._parts.sources)
        turns = np.tile(np.eye(3), (1, count, 1, 1))
        return Poses(turns, np.zeros((1, count, 3)), np.zeros((1, count), int), *np.zeros((2, 1)))

    def with_conformers(self, poses: Poses, part: int) -> Poses:
        """Return the poses, each with a random conformer of one part."""
        conformers = poses.conformers.copy()
        choices = len(self._parts.conformers[part])
        conformers[:, part] = self._rng.integers(choices, size=len(conformers))
        return poses._replace(conformers=conformers)

    def adding(self, parents: Poses, placed: Sequence[int], part: int, links: Links) -> Poses:
        """Return the parents, each with `part` laid against one of the `placed` parts."""
        rng = self._rng
        poses = self.with_conformers(parents.take(np.arange(len(parents.turns))), part)
        count = len(poses.turns)
        pairs = np.r_[links.pairs, links.pairs[:, [1, 0, 2]]]
        pairs = pairs[
            np.isin(links.parts[pairs[:, 0]], placed) & (links.parts[pairs[:, 1]] == part)
        ]
        odds = 1 / np.bincount(pairs[:, 2])[pairs[:, 2]]
        chosen = rng.choice(pairs, count, p=odds / odds.sum())
        hosts = links.parts[chosen[:, 0]]
        host = self._touch(poses, links, chosen[:, 0], links.upper[chosen[:, 2]])
        guest = self._touch(poses, links, chosen[:, 1], links.upper[chosen[:, 2]])
        turns = poses.turns[np.arange(count), hosts]
        outward = np.einsum("ki,kij->kj", host.normals, turns)
        points = np.einsum("ki,kij->kj", host.points, turns) + poses.shifts[np.arange(count), hosts]
        tilt = Rotation.from_rotvec(rng.normal(0, _TILT / 2**0.5, (count, 3))).as_matrix()
        turned = self._axes_about(guest.normals).transpose(0, 2, 1) @ self._axes_about(-outward)
        poses.turns[:, part] = turned @ tilt
        touching = np.einsum("ki,kij->kj", guest.points, poses.turns[:, part])
        poses.shifts[:, part] = points + _GAP * outward - touching
        return poses

    def rings(self, count: int, links: Links) -> Poses:
        """Return poses with cyclic symmetry, in which each copy touches the next."""
        order = len(self._parts.sources)
        poses = self.with_conformers(self.unmoved().take(np.zeros(count, int)), 0)
        poses.conformers[:] = poses.conformers[:, :1]
        pairs = links.pairs[np.ptp(links.parts[links.pairs[:, :2]], axis=1) > 0]
        chosen = self._rng.permuted(self._rng.choice(pairs, count)[:, :2], axis=1)
        reach = np.full(count, np.median(links.upper))
        touches = (self._touch(poses, links, sites, reach) for sites in chosen.T)
        here, there = (touch.points + _GAP / 2 * touch.normals for touch in touches)
        # The turn about the axis takes one of these points onto the other.
        chord = here - there + self._rng.normal(0, 0.1, (count, 3))
        _, axis, inward = self._axes_about(chord).transpose(1, 0, 2)
        height = np.linalg.norm(chord, axis=1, keepdims=True) / (2 * np.tan(np.pi / order))
        centre = (here + there) / 2 + height * inward
        for copy in range(1, order):
            turn = Rotation.from_rotvec(axis * (2 * np.pi * copy / order)).as_matrix()
            poses.turns[:, copy] = turn
            poses.shifts[:, copy] = centre - np.einsum("ki,kij->kj", centre, turn)
        return poses

    def jolted(self, poses: Poses, moving: Sequence[int], size: float) -> Poses:
        """Return the poses with each moving part shifted and turned by about `size` Å."""
        poses = poses.take(np.arange(len(poses.turns)))
        for part in moving:
            xyz = self._parts.conformers[part][0]
            radius = np.sqrt(xyz.var(0).sum()) + 1
            shift, twist = self._rng.normal(0, size / 2, (2, len(poses.turns), 3))
            centres = xyz.mean(0) @ poses.turns[:, part] + poses.shifts[:, part]
            poses.turns[:, part] @= Rotation.from_rotvec(twist / radius).as_matrix()
            poses.shifts[:, part] = centres + shift - xyz.mean(0) @ poses.turns[:, part]
        return poses

    def _touch(self, poses: Poses, links: Links, sites: Indices, reach: Floats) -> _Touch:
        """Draw for each pose a surface atom that lies within about `reach` Å of its site."""
        parts = self._parts
        points, normals = np.zeros((2, len(sites), 3))
        conformers = poses.conformers[np.arange(len(sites)), links.parts[sites]]
        positions = links.means @ parts.coordinates([0] * len(parts.sources))
        order = np.lexsort((conformers, sites))
        changes = np.diff(sites[order]) | np.diff(conformers[order])
        for members in np.split(order, np.flatnonzero(changes) + 1):
            site, conformer = sites[members[0]], conformers[members[0]]
            surface = self._surfaces[links.parts[site]][conformer]
            xyz = parts.conformers[links.parts[site]][conformer, surface.atoms]
            gaps = cdist(positions[[site]], xyz)[0]
            beyond = np.maximum(gaps - max(reach[members].max(), gaps.min()), 0.0)
            odds = np.exp(-beyond / _BEYOND_LIMIT)
            atoms = self._rng.choice(len(xyz), len(members), p=odds / odds.sum())
            points[members], normals[members] = xyz[atoms], surface.normals[atoms]
        return _Touch(points, normals)

    def _axes_about(self, vectors: Floats) -> Floats:
        """Return right-handed axes (vectors, 3, 3), the first along each vector, spun at random."""
        first = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
        second = np.cross(first, self._rng.normal(size=first.shape))
        second /= np.linalg.norm(second, axis=1, keepdims=True)
        return np.stack([first, second, np.cross(first, second)], axis=1)
