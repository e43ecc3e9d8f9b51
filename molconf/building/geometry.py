"""Place atoms by lengths and angles, for many conformations at once.

Each argument for an atom has the shape (..., 3), in Å.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from molconf.numerics.arrays import Floats


class Bond(NamedTuple):
    """A bond's length in Å, and its angle in degrees to the bond before it."""

    length: float
    angle: float


# Engh and Huber (2001). Forward, the chain runs CA to C, C to N, and N to CA.
FORWARD = Bond(1.525, 111.0), Bond(1.329, 116.6), Bond(1.458, 121.7)
BACKWARD = Bond(1.458, 111.0), Bond(1.329, 121.7), Bond(1.525, 116.6)
CA_STEP = 3.8  # Å, the most that one residue spans
TO_OXYGEN = 1.231  # Å
TO_HYDROGEN = 1.01  # Å


def unit(vectors: Floats) -> Floats:
    """Return the vectors scaled to a length of 1."""
    return vectors / np.sqrt(np.einsum("...i,...i", vectors, vectors) + 1e-12)[..., None]


def placed(first: Floats, second: Floats, third: Floats, bond: Bond, torsion: ArrayLike) -> Floats:
    """Return the atom that is bonded to `third`, at this dihedral in degrees to `first`."""
    along = unit(third - second)
    normal = unit(np.cross(second - first, along))
    angle = np.radians(bond.angle)
    turn = np.radians(torsion, dtype=third.dtype)[..., None]
    across = np.cos(turn) * np.cross(normal, along) + np.sin(turn) * normal
    return (
        third
        + float(bond.length * np.sin(angle)) * across
        - float(bond.length * np.cos(angle)) * along
    )


def opposite(centre: Floats, left: Floats, right: Floats, length: float) -> Floats:
    """Return the third neighbour of a planar atom, such as the O of a peptide."""
    return centre + length * unit(unit(centre - left) + unit(centre - right))


def frames(nitrogen: Floats, alpha: Floats, carbon: Floats) -> Floats:
    """Return each residue's axes as rows, (..., 3, 3). `local @ frame + alpha` places an atom."""
    to_nitrogen = unit(nitrogen - alpha)
    to_carbon = unit(carbon - alpha)
    middle = unit(to_nitrogen + to_carbon)
    across = unit(to_carbon - to_nitrogen)
    return np.stack([middle, across, np.cross(middle, across)], axis=-2)
