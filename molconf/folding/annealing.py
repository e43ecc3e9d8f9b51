"""Simulated annealing in four dimensions, where chains can pass through each other."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from molconf.energy.forcefield import ForceField, Strengths, evaluate, with_walls
from molconf.energy.repulsion import close_pairs
from molconf.geometry.superposition import rmsd
from molconf.numerics.arrays import Floats, Indices, Records
from molconf.numerics.compiling import kernel
from molconf.numerics.lbfgs import minimise
from molconf.numerics.springs import mobility_of
from molconf.numerics.threads import stop_if_abandoned
from molconf.numerics.vectors import add_to, dot, load, store

_LIST_STEPS = 25  # between searches for close pairs
_SKIN = 1.2
_TIME_STEP = 1.2
_LONGEST_MOVE = 0.5
_FIRM = 6  # restraints; a rigid body has as many degrees of freedom


class Stage(NamedTuple):
    """Temperature and strengths change geometrically from their first value to their second."""

    steps: int
    temperature: tuple[float, float]
    restraints: tuple[float, float]
    repulsion: tuple[float, float]
    preferences: tuple[float, float]
    flattening: tuple[float, float]
    rigidity: tuple[float, float]
    reach: tuple[float, float]
    hydrogens: bool


TRIAL = Stage(300, (12, 6), (5, 10), (0.3, 1), (1.5, 2), (0.5, 1), (0.7, 0.7), (8, 8), False)
STAGES = (
    Stage(1500, (28, 11), (14, 14), (0.5, 3), (6, 4), (0.4, 4), (0.3, 0.3), (8, 2), False),
    Stage(1200, (11, 0.6), (14, 10), (1.5, 6), (4, 1), (3, 20), (0.3, 1), (2, 1), True),
)
FINAL = Strengths(10.0, repulsion=6.0, preferences=0.6, flattening=0.0, rigidity=1.0, reach=1.0)


@kernel
def _move(
    xyz: Floats,
    velocity: Floats,
    mobility: Floats,
    field: ForceField,
    strengths: Strengths,
    close: Records,
    temperature: float,
) -> float:
    """Leapfrog steps with velocities rescaled to the temperature; returns the mean energy."""
    gradient, atoms, scale, energy = np.zeros(xyz.shape), len(field.sizes.kinds), 1.0, 0.0
    for _ in range(_LIST_STEPS):
        energy += evaluate(xyz, field, strengths, close, gradient)
        heat = 0.0
        for atom in range(atoms):
            step = load(velocity, atom) * scale - load(gradient, atom) * (
                _TIME_STEP**2 * mobility[atom, 0]
            )
            square = dot(step, step)
            if square > _LONGEST_MOVE**2:
                step, square = step * (_LONGEST_MOVE / np.sqrt(square)), _LONGEST_MOVE**2
            store(velocity, atom, step)
            add_to(xyz, atom, step)
            heat += square / mobility[atom, 0]
        scale = np.sqrt(
            0.8 + 0.2 * min(temperature * 4 * atoms * _TIME_STEP**2 / (heat + 1e-30), 3.0)
        )
    return energy / _LIST_STEPS


def _loose_pieces(field: ForceField, rows: int) -> list[Indices]:
    """The atoms of each lesser chain or ligand that too few restraints hold in place."""
    springs, noes, atoms = field.springs, field.noes, len(field.sizes.kinds)
    ends = np.r_[np.c_[springs["first"], springs["second"]], noes.members]
    bonded = sparse.coo_array((np.ones(len(ends)), ends.T), (rows, rows))
    count, pieces = connected_components(bonded, directed=False)
    ties = pieces[noes.pairs[noes.rows["start"]]]
    loose = np.bincount(ties[ties[:, 0] != ties[:, 1]].ravel(), minlength=count) < _FIRM
    loose[np.bincount(pieces).argmax()] = False
    return [np.flatnonzero(pieces[:atoms] == piece) for piece in np.flatnonzero(loose)]


class Annealer:
    """Moves coordinates in place. They have four columns, and a row for each atom and centroid."""

    def __init__(self, field: ForceField, heavy_atoms: int, rows: int) -> None:
        self.field, self._heavy, self._atoms = field, heavy_atoms, len(field.sizes.kinds)
        # Masses follow stiffness, so that every atom tolerates the same long time step.
        covalent = mobility_of(field.springs, rows, self._atoms, 4)
        self._mobility = 1 / (1 / np.where(covalent > 0, covalent, 2e-3) + 100)
        self._mobility[self._atoms :] = 0.0
        self._walled = with_walls(field)
        self._loose = _loose_pieces(field, rows)

    def _close(self, xyz: Floats, hydrogens: bool) -> Records:
        # Without their hydrogens, heavy atoms swell to fill the same space.
        count, scale = (self._atoms, 1.0) if hydrogens else (self._heavy, 1.12)
        return close_pairs(xyz, self.field.sizes, count, scale, _SKIN)

    def anneal(self, xyz: Floats, stage: Stage, rng: np.random.Generator) -> float:
        velocity = (
            rng.normal(size=xyz.shape) * np.sqrt(stage.temperature[0] * self._mobility) * _TIME_STEP
        )
        first, last = np.transpose(stage[1:-1])
        schedule = np.geomspace(first, last, stage.steps // _LIST_STEPS)
        for temperature, *strengths in schedule.tolist():
            stop_if_abandoned()
            # Rescaling feeds heat into the flight of whole pieces, which would tear these off.
            for piece in self._loose:
                velocity[piece] -= np.average(velocity[piece], 0, 1 / self._mobility[piece, 0])
            close = self._close(xyz, stage.hydrogens)
            energy = _move(
                xyz, velocity, self._mobility, self.field, Strengths(*strengths), close, temperature
            )
        return energy

    def minimise(
        self, xyz: Floats, strengths: Strengths, rounds: int, hydrogens: bool = True
    ) -> float:
        field = self._walled if hydrogens else self.field
        for _ in range(rounds):
            close = self._close(xyz, hydrogens)

            def energy(xyz: Floats, gradient: Floats, close: Records = close) -> float:
                return evaluate(xyz, field, strengths, close, gradient)

            value = minimise(energy, xyz, self._mobility, 60, 1e-5)
        return value

    def trial(self, start: Floats, rng: np.random.Generator, guide: Floats | None) -> Floats:
        """One of the two mirror images, annealed briefly: the one like `guide`, or the better."""
        images = [start.copy(), start * [-1, 1, 1, 1]]
        if guide is not None:
            images = [min(images, key=lambda image: rmsd(image[:, :3], guide[:, :3]))]
        loose, settled = (Strengths(*map(float, ends)) for ends in np.transpose(TRIAL[2:-1]))
        for image in images:
            self.minimise(image, loose, 1, hydrogens=False)
            self.anneal(image, TRIAL, rng)
        return min(images, key=lambda image: self.minimise(image, settled, 2, hydrogens=False))

    def fold(self, start: Floats, rng: np.random.Generator) -> tuple[Floats, float]:
        """A new model from a start or from an earlier model, and its energy."""
        xyz = start.copy()
        for stage in STAGES:
            self.anneal(xyz, stage, rng)
        xyz[:, 3] = 0.0
        return xyz, self.minimise(xyz, FINAL, 4)
