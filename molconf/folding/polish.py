"""Refine a model against its bounds together with ideal bonds, angles, planes and chirality."""

import numpy as np
from scipy.spatial import cKDTree

from molconf.chemistry.molecule import Molecule
from molconf.chemistry.topology import Topology, inverted_centres
from molconf.folding.forcefield import covalent_springs
from molconf.folding.repulsion import sizes_of
from molconf.folding.volumes import add_volume_forces, volumes_of
from molconf.geometry.arrays import Floats, Indices, Records, pair_keys, records, widen
from molconf.geometry.lbfgs import minimise
from molconf.geometry.problem import Problem
from molconf.geometry.settle import settle
from molconf.geometry.springs import SPRING, energy_of, mobility_of
from molconf.geometry.weights import springs_of

# As deviations in Å or Å³, each about what well-refined structures show.
_BOND, _ANGLE, _CHIRAL, _PLANAR, _PEPTIDE, _OVERLAP = 0.025, 0.055, 0.25, 0.1, 0.25, 0.3
_SOFT_CONTACT = 0.92  # real structures come this much closer than the radii say
_TURNING_ROUNDS = 4
_TURNING_REACH = 5.0


class Polisher:
    def __init__(self, molecule: Molecule, topology: Topology, bounds: Problem) -> None:
        self._topology, self._bounds = topology, bounds
        self._covalent = covalent_springs(topology, _BOND**-2, _ANGLE**-2, 0.0)
        chosen = topology.stereo | (topology.volumes == 0)
        self._volumes = volumes_of(topology, chosen, _CHIRAL**-2, _PLANAR**-2, _PEPTIDE**-2)
        self._sizes = sizes_of(molecule, topology, np.zeros((0, 2), np.int64))

    def _springs(self, xyz: Floats, wall: float) -> Records:
        bounds, unit = self._bounds, self._bounds._unit
        measured = springs_of(bounds, slack=0.015, wall=wall, fitted=xyz / unit)
        for name, power in (
            ("target", 1),
            ("lower", 1),
            ("upper", 1),
            ("weight", -2),
            ("wall", -2),
        ):
            measured[name] *= unit**power
        return np.concatenate([measured, self._covalent, self._contacts(xyz)])

    def _contacts(self, xyz: Floats) -> Records:
        """Walls between near atoms that neither a bond nor a bound speaks for."""
        sizes, size = self._sizes, len(xyz)
        near = cKDTree(xyz).query_pairs(sizes.contacts.max() + 0.6, output_type="ndarray")
        ignored = np.repeat(np.arange(size), np.diff(sizes.starts)) * size + sizes.ignored
        known = np.r_[ignored, pair_keys(self._bounds.pairs, size)]
        first, second = near[~np.isin(pair_keys(near, size), known)].T
        lower = _SOFT_CONTACT * sizes.contacts[sizes.kinds[first], sizes.kinds[second]]
        return records(
            SPRING,
            len(first),
            first=first,
            second=second,
            lower=lower,
            upper=np.inf,
            wall=_OVERLAP**-2,
        )

    def _add_volumes(self, xyz: Floats, gradient: Floats) -> float:
        return add_volume_forces(xyz, self._volumes, gradient)

    def polish(self, start: Floats, rng: np.random.Generator) -> tuple[Floats, float]:
        xyz = widen(start)
        tolerance = min(1e-4, 2 / len(self._bounds.pairs))
        settle(xyz, self._springs(xyz, 2.0), 100, 5 * tolerance, extra=self._add_volumes)
        for _ in range(_TURNING_ROUNDS):
            if len(inverted := inverted_centres(self._topology, xyz[:, :3])):
                self._turn_over(xyz, inverted, rng)
        energy = settle(xyz, self._springs(xyz, 5.0), 300, tolerance, extra=self._add_volumes)
        return xyz[:, :3], energy

    def _turn_over(self, xyz: Floats, centres: Indices, rng: np.random.Generator) -> None:
        """Let the atoms around inverted centres find their way through a fourth dimension."""
        free = cKDTree(xyz[centres]).query(xyz)[0] < _TURNING_REACH
        springs = self._springs(xyz, 0.5)
        springs = springs[free[springs["first"]] | free[springs["second"]]]
        volumes = self._volumes[free[self._volumes["atoms"]].any(1)]
        volumes["weight"] *= np.where(volumes["target"] == 0, 1.0, 3.0)
        bounded = energy_of(springs, xyz)
        mobility = mobility_of(springs, len(xyz), *xyz.shape) * free[:, None]
        xyz[free, 3] = rng.normal(0, 1.0, free.sum())
        for pull in (0.1, 3.0, 30.0, 300.0):

            def energy(xyz: Floats, gradient: Floats, pull: float = pull) -> float:
                value = bounded(xyz, gradient) + add_volume_forces(xyz, volumes, gradient)
                gradient[:, 3] += 2 * pull * xyz[:, 3]
                return value + pull * float(xyz[:, 3] @ xyz[:, 3])

            minimise(energy, xyz, mobility, 60, 1e-4)
        xyz[:, 3] = 0.0
