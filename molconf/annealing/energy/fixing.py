"""Leave out of the energy what cannot change, because all its atoms are in one body."""

import numpy as np

from molconf.annealing.energy.forcefield import ForceField, Searches
from molconf.annealing.energy.neighbours import without_pairs_in_bodies
from molconf.experiment.held import FREE, Held
from molconf.numerics.arrays import Records


def without_held_terms(
    field: ForceField, searches: Searches, held: Held
) -> tuple[ForceField, Searches]:
    """Return the terms of the physical energy that have a free atom, or join two bodies."""

    def changing(rows: Records, *columns: str) -> Records:
        bodies = held.bodies[np.column_stack([rows[column] for column in columns])]
        return rows[(bodies[:, 0] == FREE) | (bodies != bodies[:, :1]).any(1)]

    preferences = field.preferences._replace(
        pairs=changing(field.preferences.pairs, "first", "second"),
        rotors=changing(field.preferences.rotors, "atoms"),
    )
    field = field._replace(
        bonds=changing(field.bonds, "first", "second"),
        volumes=changing(field.volumes, "atoms"),
        peptides=changing(field.peptides, "atoms"),
        preferences=preferences,
    )
    return field, Searches._make(without_pairs_in_bodies(one, held.members) for one in searches)
