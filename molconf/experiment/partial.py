"""A molecule of which only some coordinates are known."""

from dataclasses import dataclass

import numpy as np

from molconf._codes import Note
from molconf.chemistry.molecule import Molecule
from molconf.numerics.arrays import Flags, Floats, Indices


@dataclass(frozen=True, eq=False)
class PartialModel:
    """The coordinates that the user gave to build on. They never move.

    Attributes:
        molecule: The given atoms and all that are to be built, with hydrogens.
        coordinates: Of shape (atoms, 3), in Å; NaN for the atoms to be built.
        origins: Each atom's number in the given structure, or -1.
    """

    molecule: Molecule
    coordinates: Floats
    origins: Indices
    source: str
    notes: tuple[Note, ...] = ()

    @property
    def missing(self) -> Flags:
        """For each atom, whether it is to be built."""
        return np.isnan(self.coordinates[:, 0])
