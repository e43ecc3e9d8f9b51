"""Which φ and ψ each amino acid prefers in a loop, beyond what the Ramachandran maps say.

Those maps lump most amino acids together, and are ruled by helices and strands.
"""

import json
from functools import cache
from importlib.resources import files
from itertools import product

import numpy as np

from molconf.chemistry.molecule import Molecule, residues_of
from molconf.chemistry.ramachandran import backbones_of
from molconf.chemistry.torsions import dihedral_angles
from molconf.numerics.arrays import Floats, Indices

_ORDER = 4  # of the Fourier series in each angle
_FREQUENCIES = np.array(
    [k for k in product(range(_ORDER + 1), range(-_ORDER, _ORDER + 1)) if k >= (0, 0)]
)


def fourier_terms(phi: Floats, psi: Floats) -> Floats:
    """Return the terms of the series along a new last axis, for angles in degrees."""
    phases = np.radians(np.stack([phi, psi], axis=-1)) @ _FREQUENCIES.T
    return np.concatenate([np.cos(phases), np.sin(phases[..., 1:])], axis=-1)


@cache
def _coefficients() -> dict[str, list[float]]:
    """By one-letter code, from scripts/fit_coil.py."""
    return json.loads(files("molconf.building").joinpath("coil.json").read_text("utf-8"))


class CoilEnergy:
    """The term for the residues whose φ or ψ depends on the `moving` atoms of `xyz` (atoms, 3)."""

    def __init__(self, molecule: Molecule, xyz: Floats, moving: Indices) -> None:
        backbones = backbones_of(molecule)
        is_known = np.isfinite(xyz[:, 0])
        is_known[moving] = True
        rows = backbones.atoms[backbones.hands > 0]
        rows = rows[np.isin(rows, moving).any(1) & is_known[rows].all(1)]
        templates = (residues_of(molecule)[k].template for k in molecule.residue_index[rows[:, 2]])
        nothing = np.zeros(2 * len(_FREQUENCIES) - 1)
        series = [_coefficients().get(one.letter if one else "", nothing) for one in templates]
        self._series = np.array(series).reshape(len(rows), len(nothing))
        still = np.setdiff1d(rows, moving)
        numbers = np.zeros(len(xyz), np.int64)
        numbers[np.r_[moving, still]] = np.arange(len(moving) + len(still))
        self._rows = numbers[rows]
        self._still = xyz[still]

    def __call__(self, loops: Floats) -> Floats:
        """Return the energy in kcal/mol of each of the `loops` (loops, moving atoms, 3)."""
        whole = np.concatenate([loops, np.tile(self._still, (len(loops), 1, 1))], axis=1)
        phi, psi = (dihedral_angles(whole, self._rows[:, k : k + 4]) for k in (0, 1))
        return (fourier_terms(phi, psi) * self._series).sum((1, 2))
