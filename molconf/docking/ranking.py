"""Score poses with all their atoms, and group them into distinct ones."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import softmax

from molconf.docking.interface import touching_pairs
from molconf.docking.links import Links, broken_restraints, misfits_of
from molconf.docking.poses import Poses, coordinates_in, gaps_from
from molconf.experiment.complexes import Complex
from molconf.experiment.restraints import Restraints, atom_pairs_of, with_distances
from molconf.numerics.arrays import Floats

# Fitted to the complexes that benchmarks/dock.py does not set aside. Costs are in kT.
_MISSED_COST = 30.0  # at most, for a listed residue that touches none of its partners
_MISSED_SCALE = 2.0  # Å of violation at which it costs half
_UNLISTED_COST = 1.8  # for a residue in touch that no restraint lists
_TOUCHING = 4.2  # Å between heavy atoms
_TEMPERATURE = 7.5  # a pose with so much higher a score is less likely by a factor of e
SAME_POSE = 8.0  # Å rms of the moving parts


class Cluster(NamedTuple):
    """The best pose of a group, how many poses the group has, and its share of the likelihood."""

    pose: Poses
    size: int
    share: float


def rescored(parts: Complex, restraints: Restraints, links: Links, poses: Poses) -> Poses:
    """Return the poses with misfits that judge lists of residues by their atoms, best first.

    Such lists also say where the interface is not, so a touch outside them costs too.
    """
    if not links.is_diffuse.any():
        return poses.best_first()
    lists = with_distances(
        restraints, np.isin(np.arange(len(restraints.distances)), links.rows[links.is_diffuse])
    )
    index = parts.molecule.residue_index
    is_listed = np.isin(np.arange(index[-1] + 1), index[atom_pairs_of(lists)])
    misfits = np.zeros(len(poses.turns))
    for k in range(len(misfits)):
        xyz = coordinates_in(parts, poses, k)
        squares = lists.violations(xyz) ** 2
        misses = squares / (squares + _MISSED_SCALE**2)
        touching = np.unique(index[touching_pairs(parts, xyz, _TOUCHING)])
        misfits[k] = _MISSED_COST * links.weights[links.is_diffuse] @ misses
        misfits[k] += _UNLISTED_COST * (~is_listed[touching]).sum()
        misfits[k] += _misfit_of_atoms(links, restraints, xyz)
    return poses._replace(misfits=misfits).best_first()


def _misfit_of_atoms(links: Links, restraints: Restraints, xyz: Floats) -> float:
    """Return the cost of the restraints that name atoms, in one model."""
    if links.is_diffuse.all():
        return 0.0
    lengths = restraints.lengths(xyz)[links.rows]
    return float(misfits_of(links._replace(weights=links.weights * ~links.is_diffuse), lengths))


def clustered(parts: Complex, poses: Poses, moving: Sequence[int]) -> list[Cluster]:
    """Group poses that are sorted by score: the best that is left takes all that lie near it."""
    shares = softmax(-poses.scores / _TEMPERATURE)
    is_left = np.ones(len(shares), bool)
    clusters = []
    while is_left.any():
        best = poses.take([is_left.argmax()])
        members = is_left & (gaps_from(parts, poses, best, moving) <= SAME_POSE)
        clusters.append(Cluster(best, int(members.sum()), float(shares[members].sum())))
        is_left &= ~members
    return clusters


def pose_rows(
    restraints: Restraints, links: Links, clusters: Sequence[Cluster], models: Sequence[Floats]
) -> list[dict[str, Any]]:
    """Return the summary's entry for each pose."""
    rows = []
    for (pose, size, share), xyz in zip(clusters, models):
        violations = restraints.violations(xyz)
        broken = broken_restraints(restraints, xyz, links)
        rows.append(
            {
                "score": float(pose.scores[0]),
                "contact_energy": float(pose.energies[0]),
                "misfit": float(pose.misfits[0]),
                "cluster_size": size,
                "share": share,
                "conformers": (pose.conformers[0] + 1).tolist(),
                "broken": [f"{restraints.describe(k)} by {violations[k]:.1f} Å" for k in broken],
                "broken_indices": broken.tolist(),
            }
        )
    return rows
