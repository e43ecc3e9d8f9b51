"""Rigid placements of parts, and how far they lie from each other."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from molconf.experiment.complexes import Complex
from molconf.numerics.arrays import Floats, Indices


class Poses(NamedTuple):
    """In pose k, an atom x of part p lies at `x @ turns[k, p] + shifts[k, p]`.

    Attributes:
        conformers: Which of its models each part has, as (poses, parts).
        energies, misfits: Of the contacts between the parts, and of the restraints, in kT.
    """

    turns: Floats
    shifts: Floats
    conformers: Indices
    energies: Floats
    misfits: Floats

    @property
    def scores(self) -> Floats:
        """The sum of both terms. Lower is better."""
        return self.energies + self.misfits

    def take(self, chosen: Any) -> "Poses":
        """Return the poses that an index, a slice or flags choose."""
        return Poses._make(column[chosen] for column in self)

    def best_first(self) -> "Poses":
        """Return the poses in the order of their scores."""
        return self.take(np.argsort(self.scores, kind="stable"))


def joined_poses(batches: Sequence[Poses]) -> Poses:
    """Return the poses of all batches as one."""
    return Poses._make(np.concatenate(columns) for columns in zip(*batches))


def coordinates_in(parts: Complex, poses: Poses, pose: int) -> Floats:
    """Return all atoms in one pose, as (atoms, 3) in Å."""
    placed = zip(parts.conformers, poses.conformers[pose], poses.turns[pose], poses.shifts[pose])
    return np.concatenate([models[k] @ turn + shift for models, k, turn, shift in placed])


def landmarks_of(parts: Complex, poses: Poses, moving: Sequence[int]) -> Floats:
    """Return a row for each pose. Two rows lie as far apart as the rms of the `moving` parts.

    That holds because six points with a part's centre and moments stand for all of its atoms.
    """
    rows = []
    for part in moving:
        xyz = parts.conformers[part][0]
        values, axes = np.linalg.eigh(np.cov(xyz.T, bias=True))
        arms = np.sqrt(3 * values.clip(0))[:, None] * axes.T
        points = xyz.mean(0) + np.r_[arms, -arms]
        rows.append(points @ poses.turns[:, part] + poses.shifts[:, part, None])
    return np.concatenate(rows, axis=1).reshape(len(poses.turns), -1) / np.sqrt(6 * len(moving))


def gaps_from(parts: Complex, poses: Poses, pose: Poses, moving: Sequence[int]) -> Floats:
    """Return how far each of the `poses` lies from one `pose`, as the rms of the moving parts.

    Copies may have changed places, in a ring that runs the other way.
    """
    landmarks = landmarks_of(parts, poses, moving)
    orders = [moving, moving[::-1]] if parts.are_copies else [moving]
    gaps = [np.linalg.norm(landmarks - landmarks_of(parts, pose, one), axis=1) for one in orders]
    return np.min(gaps, axis=0)


def clusters_of(landmarks: Floats, radius: float, most: int) -> list[Indices]:
    """Group sorted poses: the first that is left takes all others within `radius` Å rms."""
    tree = KDTree(landmarks)
    is_left = np.ones(len(landmarks), bool)
    clusters: list[Indices] = []
    for first in range(len(landmarks)):
        if is_left[first] and len(clusters) < most:
            near = np.array(tree.query_ball_point(landmarks[first], radius, return_sorted=True))
            clusters.append(near[is_left[near]])
            is_left[near] = False
    return clusters
