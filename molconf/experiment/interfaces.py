"""Ambiguous restraints from lists of the residues at an interface (Dominguez et al., 2003)."""

import numpy as np

from molconf._errors import InputError
from molconf.chemistry.molecule import residues_of
from molconf.experiment.complexes import Complex
from molconf.experiment.mention import Mention, Mentions
from molconf.experiment.statements import Distance, Statements
from molconf.numerics.arrays import Flags

_IN_CONTACT = 2.0  # Å; the limit on the r⁻⁶ sum over all atoms, as in HADDOCK


def interface_statements(parts: Complex, active: Flags, passive: Flags, source: str) -> Statements:
    """Return a restraint for each active residue: it touches a listed one of another part.

    `active` and `passive` have a flag for each atom.
    """
    molecule = parts.molecule
    residues = residues_of(molecule)

    def mentions(atoms: Flags) -> Mentions:
        places = np.unique(molecule.residue_index[atoms])
        return tuple(Mention(residues[k].chain, residues[k].resnum) for k in places)

    file = Statements(source, "active and passive residues", numbered=True)
    for part, name in enumerate(parts.sources):
        partners = mentions((active | passive) & (parts.parts != part))
        for residue in mentions(active & (parts.parts == part)):
            if not partners:
                raise InputError(
                    f"{name} has active residues, but no other part has active or passive ones. Add"
                    " some, or name a whole chain, as in --passive B."
                )
            file.distances.append(Distance([((residue,), partners)], 0, upper=_IN_CONTACT))
    if not file.distances:
        raise InputError(f"{source}: no residue is active. Name some with --active.")
    return file
