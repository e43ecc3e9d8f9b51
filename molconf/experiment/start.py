"""A model to begin from."""

from dataclasses import dataclass

from molconf._codes import Note
from molconf.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class StartModel:
    """Known coordinates to begin from, which nothing holds. A reference is never one.

    Attributes:
        coordinates: Of shape (models, atoms, 3), on the measured molecule; NaN where it has none.
        trust: For each atom, from 0 to 1.
        identity: The share of its paired residues that are the molecule's own.
    """

    source: str
    coordinates: Floats
    trust: Floats
    identity: float
    notes: tuple[Note, ...] = ()
