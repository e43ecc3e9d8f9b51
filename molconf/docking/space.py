"""The poses that the restraints allow, whatever their energy."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from molconf.docking.poses import Poses, gaps_from
from molconf.experiment.complexes import Complex
from molconf.numerics.arrays import Floats

_ALLOWED_MISFIT = 6.0  # kT above the first pose's, which is half of a broken link
_FEWEST_ALLOWED = 20
_MOST_POINTS = 1_000


class AllowedSpace(NamedTuple):
    """How far the allowed poses lie from the first, as a median rms in Å; and where they lie.

    `centres` are those of all parts but the first, in its frame, as (points, 3).
    """

    spread: float
    centres: Floats


def allowed_space(
    parts: Complex, sampled: Poses, first: Poses, misfit: float, moving: Sequence[int]
) -> AllowedSpace:
    """Survey the `sampled` poses that touch, and have about the `first` one's `misfit` or less."""
    poses = sampled.take(sampled.energies <= max(np.quantile(sampled.energies, 0.1), 0))
    enough = np.sort(poses.misfits)[:_FEWEST_ALLOWED][-1]
    poses = poses.take(poses.misfits <= max(misfit + _ALLOWED_MISFIT, enough))
    spread = float(np.median(gaps_from(parts, poses, first, moving)))
    poses = poses.take(slice(None, None, -(-len(poses.turns) * len(moving) // _MOST_POINTS)))
    centres = []
    for part, models in enumerate(parts.conformers[1:], 1):
        placed = models[0].mean(0) @ poses.turns[:, part] + poses.shifts[:, part]
        centres.append(np.einsum("kj,kij->ki", placed - poses.shifts[:, 0], poses.turns[:, 0]))
    return AllowedSpace(spread, np.concatenate(centres))
