"""Leave out of the energy what cannot change, because all its atoms are fixed."""

import numpy as np

from molconf.annealing.energy.forcefield import ForceField, Searches
from molconf.annealing.energy.neighbours import with_moving_first
from molconf.numerics.arrays import Flags, Records


def without_fixed_terms(
    field: ForceField, searches: Searches, fixed: Flags
) -> tuple[ForceField, Searches]:
    """Return the terms of the physical energy that have an atom which is not `fixed`."""

    def moving(rows: Records, *columns: str) -> Records:
        return rows[~fixed[np.column_stack([rows[column] for column in columns])].all(1)]

    preferences = field.preferences._replace(
        pairs=moving(field.preferences.pairs, "first", "second"),
        rotors=moving(field.preferences.rotors, "atoms"),
    )
    field = field._replace(
        bonds=moving(field.bonds, "first", "second"),
        volumes=moving(field.volumes, "atoms"),
        peptides=moving(field.peptides, "atoms"),
        preferences=preferences,
    )
    return field, Searches._make(with_moving_first(search, fixed) for search in searches)
