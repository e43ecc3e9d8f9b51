"""Bases that restraints join by two hydrogen bonds lie in one plane."""

from collections import Counter

import numpy as np

from molconf.chemistry.molecule import polymer_kinds, residues_of, standard_names
from molconf.energy.physics.volumes import VOLUME
from molconf.numerics.arrays import Records, records
from molconf.restraints.restraints import Restraints, atom_pairs_of, limits_of

_BONDED = 3.6  # Å; an upper limit on two polar atoms that means a hydrogen bond
_WEIGHT = 0.03  # for each Å⁶; it allows a propeller twist of some 15°


def base_pair_volumes(restraints: Restraints) -> Records:
    molecule, residues = restraints.molecule, residues_of(restraints.molecule)
    pairs = atom_pairs_of(restraints)[restraints.starts[:-1]][limits_of(restraints)[1] < _BONDED]
    names = standard_names(molecule)[pairs]
    in_bases = (polymer_kinds(molecule)[pairs] == "nucleotide") & (np.char.find(names, "'") < 0)
    pairs = pairs[in_bases.all(1) & np.isin(molecule.element[pairs], ["N", "O"]).any(1)]
    bonds = Counter(map(tuple, np.sort(molecule.residue_index[pairs]).tolist()))
    rows = []
    for ends, count in bonds.items():
        rings = [
            [residues[place].atoms.get(name, -1) for name in ("C2", "C4", "C6", "N1", "C5")]
            for place in ends
        ]
        if count > 1 and ends[0] != ends[1] and min(map(min, rings)) >= 0:
            rows += [(*own[:3], atom) for own, other in (rings, rings[::-1]) for atom in other[3:]]
    return records(VOLUME, len(rows), atoms=np.array(rows, np.int64).reshape(-1, 4), weight=_WEIGHT)
