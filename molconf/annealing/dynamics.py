"""Langevin dynamics of eight models at once, in four dimensions."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from molconf.annealing.bodies import Bodies, bodies_of, move_bodies
from molconf.annealing.energy.forcefield import (
    ForceField,
    Lists,
    Searches,
    Strengths,
    batch_for,
    evaluate,
    stiffness_of,
    with_own_scratch,
)
from molconf.annealing.energy.neighbours import find_neighbours, no_neighbours
from molconf.annealing.schedules import Stage
from molconf.annealing.swapping import Swapper
from molconf.experiment.held import Held
from molconf.numerics.arrays import Floats, Indices
from molconf.numerics.compiling import kernel
from molconf.numerics.lanes import (
    LANES,
    Batch,
    any_below,
    empty_batch,
    maximum,
    models_of,
    sqrt,
)
from molconf.numerics.simd import add_to, dot, load, store
from molconf.numerics.threads import stop_if_abandoned

_LIST_STEPS = 20  # between searches for neighbours
_SLOW_STEPS = 4  # between evaluations of the smooth terms
_SWAP_ROUNDS = 4  # searches for neighbours between attempts to swap x and y
# Lists last longer, in such rounds, for the smooth terms and once atoms have little speed.
_SMOOTH_ROUNDS = 3
_COLD_ROUNDS = 2
_COLD = 3.0
_SKIN = 1.0  # Å
_TIME_STEP = 1.2  # with masses that follow stiffness, about the longest that is stable
_LONGEST_MOVE = 0.5  # Å
_EXTRA_MASS = 100.0  # for the forces that are not covalent
_NOISE_ROWS = 1024
_USUAL_COVALENT = 3.0  # energies of a stiffer last stage are scaled to this, so that all compare
_HOT = 5  # kcal/mol; a stage that begins above this starts with random speeds


@kernel
def move(
    xyz: Batch,
    velocity: Batch,
    mobility: Floats,
    bodies: Bodies,
    field: ForceField,
    lists: Lists,
    strengths: Strengths,
    temperature: float,
    friction: float,
    noise: Batch,
    offsets: Indices,
    slow_steps: int,
    gradient: Batch,
    energies: Batch,
) -> None:
    """Advance a batch by Langevin dynamics, in place: `slow_steps` steps for each of `offsets`.

    An offset is a row of `noise`. A velocity is the move of one step, in Å.
    """
    squared_step = _TIME_STEP**2 / max(strengths.covalent, 1.0)
    kept = (1 - friction) ** float(slow_steps)
    kick = np.sqrt((1 - kept * kept) * temperature * squared_step)
    for k in range(len(offsets) * slow_steps):
        slow = float(slow_steps) if k % slow_steps == 0 else 0.0
        evaluate(xyz, field, lists, strengths, slow, gradient, energies)
        for atom in range(len(mobility)):
            if mobility[atom, 0] == 0:
                continue
            step = load(velocity, atom)
            if slow:  # the heat bath acts now for all of these steps
                jolt = load(noise, (atom + offsets[k // slow_steps]) % _NOISE_ROWS)
                step = step * kept + jolt * (kick * mobility[atom, 1])
            step -= load(gradient, atom) * (squared_step * mobility[atom, 0])
            square = dot(step, step)
            if any_below(-square, -(_LONGEST_MOVE**2)):
                step *= _LONGEST_MOVE / sqrt(maximum(square, _LONGEST_MOVE**2))
            store(velocity, atom, step)
            add_to(xyz, atom, step)
        bath = (kept, kick) if slow else (1.0, 0.0)
        offset = offsets[k // slow_steps] + len(mobility)
        move_bodies(xyz, gradient, bodies, squared_step, bath[0], bath[1], noise, offset)


class Annealer:
    """Moves one batch. Its rows are the atoms and then the restraints' own sites.

    Of the atoms that are `held`, the anchor stays where it starts, and the other bodies are rigid.
    """

    def __init__(
        self,
        field: ForceField,
        searches: Searches,
        rng: np.random.Generator,
        held: Held | None = None,
    ) -> None:
        self._field = with_own_scratch(field)
        self._searches = searches
        self._rng = rng
        self._lists = [no_neighbours(search) for search in searches]
        stiffness = stiffness_of(field)
        mobility = 1 / (2 * np.maximum(stiffness, 100.0) + _EXTRA_MASS)
        if held is not None:
            mobility[held.atoms] = 0.0
        self._bodies = bodies_of(held, stiffness)
        self._mobility = np.c_[mobility, np.sqrt(mobility)]
        distances = self._field.distances
        self._swapper = Swapper(distances) if len(distances.floating) else None
        self._noise = empty_batch(_NOISE_ROWS, 4)
        self._energies = empty_batch(2)

    def anneal(
        self, starts: Sequence[Floats] | Floats, stages: Sequence[Stage], soft: bool
    ) -> tuple[Floats, Floats]:
        """Return the models, and for each its whole energy and its restraints' part.

        Only `soft` restraints have a robust loss, which levels off for large violations.
        """
        xyz = batch_for(self._field, starts)
        velocity = empty_batch(len(xyz), 4)
        gradient = empty_batch(len(xyz), 4)
        coarse, fine, *others = self._lists
        for stage in stages:
            rng = self._rng
            rounds = stage.steps // _LIST_STEPS
            self._noise[:] = rng.standard_normal(self._noise.shape, np.float32)
            if stage.temperature[0] > _HOT and not velocity.any():
                spread = np.sqrt(stage.temperature[0]) * _TIME_STEP * self._mobility[:, 1:, None]
                velocity[: len(spread)] = (
                    rng.standard_normal((len(spread), 4, LANES), np.float32) * spread
                )
            # Evenly in the cube root: near to geometric, and yet a strength may start from zero.
            schedule = np.linspace(np.cbrt(stage.first), np.cbrt(stage.last), rounds) ** 3
            schedule[:, Strengths._fields.index("inverse_scale")] *= soft
            hot, cold = np.cbrt(stage.temperature)
            temperatures = np.linspace(hot, cold, rounds) ** 3
            mobility = self._mobility * [stage.lightness, stage.lightness**0.5]
            bodies = self._bodies._replace(mobility=self._bodies.mobility * stage.body_lightness)
            lists = Lists(fine if stage.hydrogens else coarse, *others)
            offsets = rng.integers(_NOISE_ROWS, size=(rounds, _LIST_STEPS // _SLOW_STEPS))
            steps = zip(schedule.tolist(), temperatures.tolist(), offsets)
            for number, (values, temperature, round_offsets) in enumerate(steps):
                stop_if_abandoned()
                strengths = Strengths(*values)
                due = number % (_COLD_ROUNDS if temperature < _COLD else 1) == 0
                wanted = (
                    not stage.hydrogens,
                    stage.hydrogens and due,
                    strengths.packing and number % _SMOOTH_ROUNDS == 0,
                    (strengths.hydrogen_bonds or strengths.capping) and due,
                    strengths.electrostatics and number % _SMOOTH_ROUNDS == 0,
                )
                for search, found in compress(zip(self._searches, self._lists), wanted):
                    find_neighbours(xyz, search, _SKIN, found)
                system = xyz, velocity, mobility, bodies, self._field, lists, strengths
                bath = temperature, stage.friction, self._noise
                move(*system, *bath, round_offsets, _SLOW_STEPS, gradient, self._energies)
                if self._swapper and number % _SWAP_ROUNDS == 0:
                    self._swapper.swap(xyz, strengths, temperature, rng)
        scale = min(_USUAL_COVALENT / strengths.covalent, 1.0)
        return models_of(xyz), scale * self.energies(xyz, strengths, stages[-1].hydrogens)

    def energies(self, xyz: Batch, strengths: Strengths, hydrogens: bool = True) -> Floats:
        """Return for each model, the whole energy and the restraints' part, by the last lists."""
        coarse, fine, *others = self._lists
        lists = Lists(fine if hydrogens else coarse, *others)
        velocity = np.zeros_like(xyz)
        gradient = np.zeros_like(xyz)
        system = xyz.copy(), velocity, self._mobility, self._bodies, self._field, lists, strengths
        move(*system, 0.0, 0.0, self._noise, np.zeros(1, np.int64), 1, gradient, self._energies)
        return self._energies.T.astype(float)
