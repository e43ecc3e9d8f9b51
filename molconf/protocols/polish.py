"""Refine a model against its bounds together with ideal bonds, angles, planes and chirality."""

import numpy as np
from scipy.spatial import cKDTree

from molconf.annealing.energy.physics.bonds import covalent_springs
from molconf.annealing.energy.physics.repulsion import contact_distances, kinds_of
from molconf.annealing.energy.physics.volumes import add_volume_forces_to_model, volumes_of
from molconf.chemistry.molecule import Molecule
from molconf.chemistry.topology import Topology, inverted_centres, within_bonds
from molconf.edm.problem import Problem, unit_of
from molconf.edm.refinement.minimisation import minimise_springs
from molconf.edm.refinement.repair import strain
from molconf.edm.refinement.weights import springs_of
from molconf.numerics.arrays import Flags, Floats, Indices, Records, pair_keys, records, widen
from molconf.numerics.graph import graph_of, neighbourhood
from molconf.numerics.springs import SPRING
from molconf.protocols.rebuilding import SIZES, rebuild

# As deviations in Å or Å³, each about what well-refined structures show.
_BOND = 0.025
_ANGLE = 0.055
_CHIRAL = 0.25
_PLANAR = 0.1
_PEPTIDE = 0.25
_OVERLAP = 0.3
_SOFT_CONTACT = 0.89  # real structures come this much closer than the radii say
_ROUNDS = 3
_STRAINED = 3.0  # standard deviations of an atom's χ²


class Polisher:
    """Minimises the bounds' χ² together with the molecule's ideal geometry.

    The `fixed` atoms stay where they are.
    """

    def __init__(
        self, molecule: Molecule, topology: Topology, bounds: Problem, fixed: Indices
    ) -> None:
        self._fixed = fixed
        self._topology = topology
        self._bounds = bounds
        size = len(molecule)
        self._covalent = covalent_springs(topology, _BOND**-2, _ANGLE**-2, 0.0)
        chosen = topology.stereo | (topology.volumes == 0)
        self._volumes = volumes_of(topology, chosen, _CHIRAL**-2, _PLANAR**-2, _PEPTIDE**-2)
        self._kinds = kinds_of(molecule)
        self._contact = contact_distances()
        bonded = pair_keys(np.transpose(within_bonds(molecule, 3).nonzero()), size)
        self._spoken_for = np.sort(np.r_[bonded, pair_keys(bounds.pairs, size), size**2])

    def polish(self, start: Floats, rng: np.random.Generator) -> tuple[Floats, float]:
        xyz = widen(start)
        tolerance = min(1e-4, 2 / len(self._bounds.pairs))
        self._minimise(xyz, 2.0, 100, 5 * tolerance)
        hopeless = np.isin(np.arange(len(xyz)), self._fixed)
        for _ in range(_ROUNDS):
            if not self._mend(xyz, hopeless, rng):
                break
            self._minimise(xyz, 2.0, 39, 5 * tolerance)
        return xyz[:, :3], self._minimise(xyz, 5.0, 300, tolerance)

    def settled(self, start: Floats, shifts: Floats) -> Floats:
        """Return the nearest minimum, once the bounds' targets are moved by `shifts` Å."""
        xyz = widen(start)
        self._minimise(xyz, 5.0, 60, 1e-3, shifts)
        return xyz[:, :3]

    def _springs(self, xyz: Floats, wall: float) -> Records:
        bounds = self._bounds
        unit = unit_of(self._bounds)
        measured = springs_of(bounds, slack=0.015, wall=wall, fitted=xyz / unit)
        for name in ("target", "lower", "upper"):
            measured[name] *= unit
        for name in ("weight", "wall"):
            measured[name] /= unit**2
        return np.concatenate([measured, self._covalent])

    def _contacts(self, xyz: Floats, atoms: Indices) -> Records:
        """Walls between near rows, which stand for `atoms`, that no bond or bound speaks for."""
        known = self._spoken_for
        near = cKDTree(xyz).query_pairs(self._contact.max() + 0.4, output_type="ndarray")
        keys = pair_keys(atoms[near], len(self._kinds))
        first, second = near[known[np.searchsorted(known, keys)] != keys].T
        kinds = self._kinds[atoms]
        lower = _SOFT_CONTACT * self._contact[kinds[first], kinds[second]]
        columns = {"lower": lower, "upper": np.inf, "wall": _OVERLAP**-2}
        return records(SPRING, len(first), first=first, second=second, **columns)

    def _minimise(
        self, xyz: Floats, wall: float, steps: int, tolerance: float, shifts: Floats | float = 0.0
    ) -> float:
        def add_volumes(xyz: Floats, gradient: Floats) -> float:
            return add_volume_forces_to_model(xyz, self._volumes, gradient)

        springs = np.r_[self._springs(xyz, wall), self._contacts(xyz, np.arange(len(xyz)))]
        springs["target"][: len(self._bounds.pairs)] += shifts
        return minimise_springs(xyz, springs, steps, tolerance, self._fixed, add_volumes)

    def _mend(self, xyz: Floats, hopeless: Flags, rng: np.random.Generator) -> bool:
        """Rebuild the regions around inverted centres and strained atoms; say if any gained."""
        springs = self._springs(xyz, 2.0)
        excess = strain(xyz, springs)[1]
        strained = np.flatnonzero((excess > _STRAINED) & ~hopeless)
        strained = strained[np.argsort(-excess[strained])][: 6 + len(xyz) // 500]
        inverted = inverted_centres(self._topology, xyz[:, :3])[: 20 + len(xyz) // 100]
        graph = graph_of(springs, len(xyz))
        paths = np.full(len(xyz), np.inf)
        covered = np.zeros(len(xyz), bool)
        covered[self._fixed] = True
        gained = False
        for atom in np.r_[inverted, strained]:
            if not covered[atom]:
                region = neighbourhood(graph, atom, min(SIZES[-1], len(xyz)), paths)
                region = region[~np.isin(region, self._fixed)]
                better = rebuild(xyz, region, springs, self._volumes, self._contacts, rng)
                covered[region[: SIZES[0]]] = True
                hopeless[region[: SIZES[0]]] = not better
                gained |= better
        return gained
