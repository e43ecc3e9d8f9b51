"""Search for the poses of rigid parts: many coarse starts, and finer work on the best."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from molconf._errors import InputError, listing
from molconf.chemistry.molecule import heavy_atoms
from molconf.docking.links import Links, links_among
from molconf.docking.poses import Poses, clusters_of, joined_poses, landmarks_of
from molconf.docking.rigid import Resolution, RigidSystem
from molconf.docking.starts import Starter
from molconf.docking.surface import Softness, surface_of
from molconf.experiment.complexes import Complex
from molconf.protocols.stages import Run

# benchmarks/dock.py guards all of these.
_COARSE = Resolution(
    Softness(give=0.8, repulsion=1.0, most=1.5),
    spacing=1.0,
    stride=3,
    highest=3.0,
    steps=30,
    mass=25.0,
    longest=1.0,
    strength=0.4,
    inverse_scale=0.3,
)
_FINE = Resolution(
    Softness(give=0.3, repulsion=2.0, most=2.0),
    spacing=0.6,
    stride=1,
    highest=4.0,
    steps=40,
    mass=60.0,
    longest=0.5,
    strength=0.4,
    inverse_scale=0.3,
)
_DRAWN = 4  # starts for each one that is minimised; the restraints choose among them
_STARTS = 24_000
_FINE_STARTS = 4_000
_EASED = 3  # so many times fewer starts will do where residues are known to be at the interface
_SAME_START = 2.0  # Å rms
_ROUNDS = 2
_PARENTS = 150
_CHILDREN = 10
_JOLT = 3.0  # Å
_SAME_PARENT = 4.0  # Å rms
_CARRIED = 40  # distinct poses of the first parts, to which the next part is added


class Search(NamedTuple):
    """The poses at both resolutions, each sorted by score; and the parts that move in them."""

    coarse: Poses
    fine: Poses
    moving: Sequence[int]


def placing_order(parts: Complex, links: Links) -> list[int]:
    """Return the largest part, and then each time the one with most restraints to those so far."""
    count = len(parts.sources)
    ties = np.zeros((count, count))
    shares = 1 / np.bincount(links.pairs[:, 2])[links.pairs[:, 2]]
    np.add.at(ties, tuple(links.parts[links.pairs[:, :2]].T), shares)
    order = [int(np.bincount(parts.parts).argmax())]
    while len(order) < count:
        pulls = (ties + ties.T)[order].sum(0)
        pulls[order] = 0.0
        if not pulls.any():
            loose = listing(name for k, name in enumerate(parts.sources) if k not in order)
            raise InputError(
                f"No distance restraint joins {loose} to {parts.sources[order[0]]}. Add one, or"
                " check the chain names in the restraints."
            )
        order.append(int(pulls.argmax()))
    return order


def search_poses(parts: Complex, links: Links, is_ring: bool, run: Run) -> Search:
    """Add the parts one at a time; or, for a ring of copies, place them all at once."""
    heavy = heavy_atoms(parts.molecule)
    surfaces = [
        [surface_of(xyz, heavy[parts.parts == part]) for xyz in models]
        for part, models in enumerate(parts.conformers)
    ]
    rng = run.generator()
    starter = Starter(parts, surfaces, rng)
    order = placing_order(parts, links)
    order = sorted(order) if is_ring else order
    parents = starter.unmoved()
    ease = _EASED if links.is_diffuse.all() and not is_ring else 1
    drawn = _DRAWN * _STARTS // ease
    for count in [len(order)] if is_ring else range(2, len(order) + 1):
        placed = order[:count]
        run.progress(f"Placing {parts.sources[placed[-1]]}", 0.1 + 0.4 * (count - 2) / len(order))
        if is_ring:
            starts = starter.rings(drawn // count, links)
        else:
            starts = parents.take(rng.integers(len(parents.turns), size=drawn))
            starts = starter.with_conformers(starts, order[0]) if count == 2 else starts
            starts = starter.adding(starts, placed[:-1], placed[-1], links)
        among = links_among(links, np.array(placed))
        coarse, fine = (
            RigidSystem(parts, surfaces, among, placed, resolution, is_ring)
            for resolution in (_COARSE, _FINE)
        )
        starts = coarse.minimised(starts, steps=0)
        # The noise keeps starts that break a restraint, which may be false.
        ranks = starts.misfits + rng.normal(0, starts.misfits.std() / 3 + 1e-9, len(starts.turns))
        rough = coarse.minimised(
            starts.take(np.argsort(ranks)[: len(ranks) // _DRAWN])
        ).best_first()
        moving = placed[1:]
        found = fine.minimised(leaders(parts, rough, moving, _SAME_START, _FINE_STARTS // ease))
        for _ in range(_ROUNDS):
            if run.must_stop("the search for poses"):
                break
            best = leaders(parts, found.best_first(), moving, _SAME_PARENT, _PARENTS // ease)
            children = best.take(np.repeat(np.arange(len(best.turns)), _CHILDREN))
            found = joined_poses([found, fine.minimised(starter.jolted(children, moving, _JOLT))])
        found = found.best_first()
        parents = leaders(parts, found, moving, _SAME_PARENT, _CARRIED)
    return Search(rough, found, order[1:])


def leaders(parts: Complex, poses: Poses, moving: Sequence[int], radius: float, most: int) -> Poses:
    """Return the first poses that lie over `radius` Å rms from all earlier ones that are kept."""
    poses = poses.take(slice(4 * most + 2_000))
    clusters = clusters_of(landmarks_of(parts, poses, moving), radius, most)
    return poses.take([members[0] for members in clusters])
