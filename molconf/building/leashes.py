"""What steers a growing backbone: the far side of its gap, and distance restraints."""

from typing import NamedTuple

import numpy as np

from molconf.building.contacts import Singles
from molconf.building.geometry import CA_STEP
from molconf.chemistry.molecule import Molecule, residues_of
from molconf.experiment.restraints import Restraints, atom_pairs_of, limits_of, owners_of
from molconf.numerics.arrays import Floats, Indices

# benchmarks/complete.py guards these three.
_COIL = 22.0  # Å² of mean squared span for each residue
_REACH_SLACK = 0.5  # Å by which a coil may fall short of its goal
_OUT_OF_REACH = 10.0  # kT for each Å² beyond that
_LEAST_ARM = 0.5  # Å of slack, even for a CA, since the backbone is annealed afterwards
_STRENGTH = 1.0  # kT for each Å² up to 1 Å beyond a limit; from there the cost grows linearly


class Leashes(NamedTuple):
    """The CA of each residue in `places` must lie from `nearest` to `farthest` Å from a point."""

    places: Indices
    points: Floats
    nearest: Floats
    farthest: Floats

    def cost(self, alphas: Singles, place: int) -> Floats:
        """Return the cost in kT of each position (positions, 3) of the CA of one residue."""
        costs = np.zeros(len(alphas))
        for row in np.flatnonzero(self.places == place).tolist():
            miss = self._miss(alphas, row)
            costs += np.where(miss < 1, miss**2, 2 * miss - 1)
        return _STRENGTH * costs

    def cost_ahead(self, alphas: Singles, place: int, step: int) -> Floats:
        """Return what it costs a coil, in kT, to go on from there to the hardest leash ahead.

        `step` is 1 if the chain grows forward, and -1 if backward.
        """
        costs = np.zeros(len(alphas))
        ahead = (self.places - place) * step
        for row in np.flatnonzero(ahead > 0).tolist():
            costs = np.maximum(costs, stretching_cost(self._miss(alphas, row), ahead[row]))
        return costs

    def _miss(self, alphas: Singles, row: int) -> Floats:
        lengths = np.linalg.norm(alphas - self.points[row], axis=1)
        return np.abs(lengths - np.clip(lengths, self.nearest[row], self.farthest[row]))


def stretching_cost(span: Floats, residues: int) -> Floats:
    """Return the cost in kT for a coil of so many residues to reach across each `span` in Å."""
    beyond = np.maximum(span - CA_STEP * residues - _REACH_SLACK, 0.0)
    return 1.5 * span**2 / (_COIL * (residues + 1)) + _OUT_OF_REACH * beyond**2


def leashes_of(restraints: Restraints, xyz: Floats, places: range) -> Leashes:
    """Return a leash for each restraint between one residue at `places` and known atoms of `xyz`.

    The others, such as those within the stretch, are left to annealing.
    """
    molecule = restraints.molecule
    pairs = atom_pairs_of(restraints)
    is_inside = np.isin(molecule.residue_index[pairs], places)
    pairs = np.where(is_inside[:, :1], pairs, pairs[:, ::-1])
    is_usable = (is_inside.sum(1) == 1) & np.isfinite(xyz[pairs[:, 1], 0])
    owners = owners_of(restraints)
    lower, upper = limits_of(restraints)
    rows = []
    for row in np.setdiff1d(owners[is_usable], owners[~is_usable]):
        atoms, partners = pairs[restraints.starts[row] : restraints.starts[row + 1]].T
        if np.ptp(molecule.residue_index[atoms]):
            continue
        point = xyz[partners].mean(0)
        slack = _arm(molecule, atoms) + np.linalg.norm(xyz[partners] - point, axis=1).max()
        # An r⁻⁶ sum over several pairs is met by pairs that are each a little too long.
        longest = upper[row] * len(atoms) ** (1 / 6)
        rows.append((molecule.residue_index[atoms[0]], *point, lower[row] - slack, longest + slack))
    table = np.reshape(rows, (-1, 6))
    return Leashes(table[:, 0].astype(np.int64), table[:, 1:4], table[:, 4], table[:, 5])


def _arm(molecule: Molecule, atoms: Indices) -> float:
    """Return about how far these atoms of one residue can lie from its CA, in Å."""
    residue = residues_of(molecule)[molecule.residue_index[atoms[0]]]
    template = residue.template
    assert template is not None
    rows = [
        template.index[name]
        for name, atom in residue.atoms.items()
        if atom in atoms and name in template.index
    ]
    arms = np.linalg.norm(template.xyz[rows] - template.xyz[template.index["CA"]], axis=1)
    return _LEAST_ARM + float(arms.max(initial=0.0))
