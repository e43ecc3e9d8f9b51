"""Restraints that keep a distance or a dihedral between two limits."""

import numpy as np

from molconf.experiment.kinds.kind import SOURCE_COLUMNS, Kind

_LIMIT_COLUMNS = [("lower", "f8"), ("upper", "f8"), *SOURCE_COLUMNS]

DISTANCES = Kind(
    name="distances",
    noun="distance",
    columns=np.dtype([*_LIMIT_COLUMNS, ("target", "f8")]),
    formats=("NEF", "XPLOR", "CYANA", "CSV"),
    beside={"ids": np.int64},
)
DIHEDRALS = Kind(
    name="dihedrals",
    noun="dihedral",
    columns=np.dtype([*_LIMIT_COLUMNS, ("atoms", "i8", 4)]),
    formats=("NEF", "XPLOR", "CYANA", "CSV"),
    beside={"dihedral_ids": np.int64},
    has_images=True,
)
DIHEDRAL_CHOICES = Kind(
    name="dihedral_choices",
    noun="dihedral choice",
    columns=np.dtype([*DIHEDRALS.columns.descr, ("group", "i8"), ("option", "i8")]),
    formats=("NEF", "CYANA"),
    counted_by="group",
)
