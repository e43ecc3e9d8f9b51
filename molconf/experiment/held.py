"""Known coordinates that a calculation holds: fixed atoms and rigid parts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from molconf.edm.superposition import carry
from molconf.numerics.arrays import Flags, Floats, Indices

FREE = -1
FIXED = 0
_LANDMARKS = 8  # atoms of a body, to which the distances of all its others are given


@dataclass(frozen=True, eq=False)
class Held:
    """The coordinates that the user gave to build on. A reference is never among them.

    Attributes:
        coordinates: Of shape (atoms, 3), in Å. Each rigid part has a frame of its own, and the rows
            of free atoms mean nothing.
        bodies: For each atom -1 if it is free, 0 if it is fixed, or else the number of its rigid
            part.
    """

    coordinates: Floats
    bodies: Indices

    @property
    def atoms(self) -> Flags:
        """For each atom, whether it is fixed or in a rigid part."""
        return self.bodies != FREE

    @cached_property
    def members(self) -> list[Indices]:
        """The atoms of each body. The first is the anchor: the fixed atoms, or the largest part."""
        numbers = np.unique(self.bodies[self.atoms])
        members = {number: np.flatnonzero(self.bodies == number) for number in numbers}
        order = sorted(members, key=lambda number: (number != FIXED, -len(members[number])))
        return [members[number] for number in order]

    def within(self, chosen: Flags) -> "Held | None":
        """Return what is held of the `chosen` atoms, or None if that is nothing."""
        if not self.atoms[chosen].any():
            return None
        return Held(self.coordinates[chosen], self.bodies[chosen])

    def imposed_on(self, xyz: Floats) -> Floats:
        """Return a model in the anchor's frame, in which each body has its exact shape.

        `xyz` has three or four columns. With four, the anchor also settles the hand.
        """
        exact = np.pad(self.coordinates, [(0, 0), (0, xyz.shape[1] - 3)])
        anchor, *parts = self.members
        if np.allclose(xyz[anchor], exact[anchor], rtol=0, atol=1e-3):
            xyz = xyz.copy()
        else:
            xyz = carry(xyz, xyz[anchor], exact[anchor], mirror=xyz.shape[1] > 3)
        xyz[anchor] = exact[anchor]
        for atoms in parts:
            shape = self.coordinates[atoms]
            xyz[atoms, :3] = carry(shape, shape, xyz[atoms, :3])
            xyz[atoms, 3:] = 0.0
        return xyz

    def shape_pairs(self) -> tuple[Indices, Floats]:
        """Return pairs of atoms (pairs, 2) and their lengths in Å, which fix each body's shape."""
        pairs = []
        for atoms in self.members:
            xyz = self.coordinates[atoms]
            gaps = np.linalg.norm(xyz - xyz.mean(0), axis=1)
            is_open = np.ones(len(atoms), bool)
            for _ in range(min(_LANDMARKS, len(atoms))):
                farthest = int(np.where(is_open, gaps, -1).argmax())
                is_open[farthest] = False
                gaps = np.minimum(gaps, np.linalg.norm(xyz - xyz[farthest], axis=1))
                pairs.append(np.c_[atoms[is_open], np.full(is_open.sum(), atoms[farthest])])
        ends = np.concatenate(pairs)
        return ends, np.linalg.norm(np.subtract(*self.coordinates[ends.T]), axis=1)
