"""Bend a solution along its softest motion, to see whether the data would notice."""

import numpy as np

from molconf.edm.refinement.clusters import Clusters, has_soft_motions
from molconf.edm.refinement.groups import jointed_groups
from molconf.edm.refinement.minimisation import minimise_springs
from molconf.edm.refinement.repair import as_good, strain
from molconf.edm.result import Alternative
from molconf.edm.superposition import deviation, ordered_core, superpose
from molconf.numerics.arrays import Floats, Records, pair_lengths, widen
from molconf.numerics.graph import Graph
from molconf.numerics.springs import spring_energies

_CLUSTER = 15
_BEND = 0.2  # root-mean-square, in typical pair lengths
_CLUSTER_STIFFNESS = 40.0  # rigid clusters overstate the cost of a bend, by less than this
_BEND_KEPT = 0.7  # the share of a bend that must survive relaxing


def softest_hinge(
    xyz: Floats, springs: Records, dim: int, rng: np.random.Generator
) -> Alternative | None:
    """Return a clearly bent shape that fits as well as `xyz`, if there is one."""
    if not has_soft_motions(xyz, springs):
        return None
    motion, stiffness = _softest_motion(xyz, springs, dim, rng)
    noise = strain(xyz, springs)[0]
    reach = _BEND * np.sqrt(len(xyz))
    allowed = as_good(min(len(xyz) // 4, 100))
    if stiffness * reach**2 / 2 > _CLUSTER_STIFFNESS * allowed * noise:
        return None
    shapes = [xyz + sign * 1.2 * reach * motion for sign in (0, 1, -1)]
    # Short rounds mend the local strain of a bend, but are too slow to undo it.
    energies = [
        [minimise_springs(shape, springs, 39, 0.0) for _ in range(3)][-1] for shape in shapes
    ]
    side = 1 + int(np.argmin(energies[1:]))
    straight = xyz[:, :dim]
    bent = superpose(shapes[side][:, :dim], xyz[:, :dim])
    cost = (energies[side] - energies[0]) / noise
    if cost > allowed or deviation(bent, straight) < _BEND_KEPT * _BEND:
        return None
    core = ordered_core(np.array([straight, bent]), _BEND / 2)
    bent = superpose(bent, straight, on=core)
    moving = np.flatnonzero(~core)
    shift = deviation(bent[moving], straight[moving])
    return Alternative("hinge", moving, widen(bent[moving]), shift, cost)


def joints(xyz: Floats, graph: Graph, walls: Records, dim: int) -> list[Alternative]:
    """Parts that share too few points with the rest: they turn about them, or flip through them.

    No spring notices, but `walls` may.
    """

    def energy(shape: Floats) -> float:
        return float(
            spring_energies(walls, pair_lengths(shape, walls["first"], walls["second"])).sum()
        )

    found = []
    for group, shared in jointed_groups(graph, dim) if 1 < dim <= 3 else ():
        arms = xyz[group, :dim] - xyz[shared[0], :dim]
        spanned = np.linalg.svd(xyz[shared, :dim] - xyz[shared[0], :dim])[2]
        across = spanned[-1:] if len(shared) == dim else spanned[-2:]
        image = -across if len(shared) == dim else np.array([across[1], -across[0]])
        moved = xyz.copy()
        moved[group, :dim] += arms @ across.T @ (image - across)
        shift = deviation(moved[group], xyz[group])
        cost = energy(moved) - energy(xyz)
        if shift > _BEND and cost < as_good(len(group)):
            found.append(
                Alternative(
                    "flip" if len(shared) == dim else "hinge", group, moved[group], shift, cost
                )
            )
    return found


def _softest_motion(
    xyz: Floats, springs: Records, dim: int, rng: np.random.Generator
) -> tuple[Floats, float]:
    """By inverse iteration among the clusters' motions, leaving out those of the whole."""
    clusters = Clusters(xyz, springs, np.ones(len(xyz), bool), _CLUSTER)
    whole = np.zeros((*xyz.shape, 6))
    whole[:, :3, :3] = np.eye(3)
    whole[:, :3, 3:] = np.cross(xyz[:, None, :3], np.eye(3))
    basis = np.linalg.qr(whole.reshape(-1, 6))[0]
    motion = widen(rng.normal(size=(len(xyz), dim))).ravel()
    for _ in range(6):
        motion -= basis @ (basis.T @ motion)
        amounts = clusters.forces(motion / np.linalg.norm(motion))
        motion = np.zeros_like(motion)
        clusters.displace(amounts, motion)
    motion -= basis @ (basis.T @ motion)
    compliance = float(np.linalg.norm(motion))
    return motion.reshape(xyz.shape) / compliance, 1 / compliance
