"""The kinds of restraint. Code that treats them all alike loops over `KINDS`.

A new kind needs a declaration here, a table in `Restraints`, a reader and an energy term.
"""

from molconf.experiment.kinds.geometry import DIHEDRAL_CHOICES, DIHEDRALS, DISTANCES
from molconf.experiment.kinds.j_couplings import J_COUPLINGS
from molconf.experiment.kinds.rdcs import RDCS

KINDS = (DISTANCES, DIHEDRALS, DIHEDRAL_CHOICES, RDCS, J_COUPLINGS)
