"""Small random changes to a loop, which annealing alone would seldom make."""

import numpy as np
from scipy.spatial.transform import Rotation
from scipy.special import softmax

from molconf.building.geometry import frames, unit
from molconf.building.library import rotamers_of
from molconf.chemistry.molecule import Molecule, residues_of
from molconf.numerics.arrays import Floats, Indices

_FLATTENING = 0.7  # the power of the rotamers' shares, so that rare ones are tried too
_LONGEST_CRANK = 4  # peptides
_CRANK_SPREAD = 0.6  # radians
_LEAST_FLIP = 1.5  # radians by which a single peptide turns


class Moves:
    """Changes loops (loops, atoms, 3) that hold these `atoms` of the residues at `places`."""

    def __init__(self, molecule: Molecule, atoms: Indices, places: range) -> None:
        column = {atom: k for k, atom in enumerate(atoms.tolist())}
        residues = [residues_of(molecule)[place] for place in places]
        self._columns = [
            {name: column[atom] for name, atom in residue.atoms.items() if atom in column}
            for residue in residues
        ]
        self._whole = [k for k, one in enumerate(self._columns) if {"N", "CA", "C"} <= one.keys()]
        self._rotamers = {
            k: rotamers
            for k in self._whole
            if (template := residues[k].template)
            and len((rotamers := rotamers_of(template, fine=False)).costs) > 1
        }

    def changed(self, loops: Floats, rng: np.random.Generator) -> Floats:
        """Return copies with a new rotamer each, and with a second or a turn of the backbone."""
        loops = loops.copy()
        for loop in loops:
            if rng.random() < 0.5:
                self._crank(loop, rng)
            else:
                self._redraw_side_chain(loop, rng)
            self._redraw_side_chain(loop, rng)
        return loops

    def _redraw_side_chain(self, loop: Floats, rng: np.random.Generator) -> None:
        if not self._rotamers:
            return
        residue = list(self._rotamers)[rng.integers(len(self._rotamers))]
        rotamers = self._rotamers[residue]
        columns = self._columns[residue]
        nitrogen, alpha, carbon = (loop[columns[name]] for name in ("N", "CA", "C"))
        shape = rng.choice(rotamers.shapes, p=softmax(-_FLATTENING * rotamers.costs))
        for name, position in zip(rotamers.names, shape @ frames(nitrogen, alpha, carbon) + alpha):
            if name in columns:
                loop[columns[name]] = position

    def _crank(self, loop: Floats, rng: np.random.Generator) -> None:
        """Turn all that lies between two CA atoms about the line that joins them."""
        if len(self._whole) < 2:
            return
        span = rng.integers(1, min(_LONGEST_CRANK, len(self._whole) - 1) + 1)
        start = rng.integers(len(self._whole) - span)
        first, *between, last = self._columns[self._whole[start] : self._whole[start + span] + 1]
        ends = [first.get(name) for name in ("C", "O")] + [last.get(name) for name in ("N", "H")]
        turned = [k for k in ends if k is not None] + [k for one in between for k in one.values()]
        if between:
            angle = rng.normal(0, _CRANK_SPREAD)
        else:
            angle = rng.uniform(_LEAST_FLIP, 2 * np.pi - _LEAST_FLIP)
        pivot = loop[first["CA"]]
        turn = Rotation.from_rotvec(unit(loop[last["CA"]] - pivot) * angle)
        loop[turned] = turn.apply(loop[turned] - pivot) + pivot
