"""Rounds of annealing attempts: from fresh starts, or from the best models so far."""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain, cycle, islice
from typing import NamedTuple

import numpy as np

from molconf._limits import ANNEALED_ATOMS, require_at_most
from molconf.annealing.dynamics import Annealer
from molconf.annealing.embedding import Embedder
from molconf.annealing.energy.forcefield import ForceField, force_field, with_data
from molconf.annealing.schedules import CHOOSING_HAND, QUICK_SEARCH, Stage
from molconf.chemistry.molecule import Molecule
from molconf.experiment.alignment import Alignment
from molconf.experiment.restraints import Restraints, sites_of
from molconf.numerics.arrays import Flags, Floats
from molconf.numerics.lanes import LANES, empty_batch
from molconf.numerics.threads import in_parallel

# Energies in one basin scatter as the root of the atoms' count, and more under strain. A narrower
# margin buys longer searches; benchmarks/nmr.py guards it.
_MARGIN, _MISFIT_MARGIN = 1.5, 0.15


class Trial(NamedTuple):
    """A model in four columns. `misfit` is the restraints' part of its energy."""

    xyz: Floats
    energy: float
    misfit: float


def by_energy(*batches: Iterable[Trial]) -> list[Trial]:
    return sorted(chain(*batches), key=lambda attempt: attempt.energy)


def lowest_basin(attempts: Sequence[Trial], molecule: Molecule) -> list[Trial]:
    """Those, of by_energy attempts, that lie in the lowest basin."""
    best = attempts[0]
    margin = _MARGIN * np.sqrt(len(molecule)) + _MISFIT_MARGIN * best.misfit
    return [attempt for attempt in attempts if attempt.energy <= best.energy + margin]


def coordinates_of(attempts: Sequence[Trial], molecule: Molecule) -> Floats:
    return np.array([attempt.xyz[: len(molecule), :3] for attempt in attempts])


Task = Callable[[np.random.Generator], list[Trial]]


class Rounds:
    """Batches are planned and seeded a round at a time, so that threads change nothing.

    While `forgiving` is set, a restraint that is violated by much lets go.
    """

    def __init__(self, restraints: Restraints, seed: np.random.SeedSequence) -> None:
        require_at_most(
            len(restraints.molecule), ANNEALED_ATOMS, "Atoms to anneal", "Fold a part of them."
        )
        self.restraints, self.forgiving, self._seed = restraints, False, seed
        self._field, self._searches = force_field(restraints)

    def use(
        self, restraints: Restraints, media: Sequence[Alignment] = (), guides: Floats | None = None
    ) -> None:
        """Go on under other restraints on the same molecule. `guides` calibrate their limits."""
        self.restraints = restraints
        self._field = with_data(self._field, restraints, media, guides)

    def run(
        self, tasks: Sequence[Task], report: Callable[[int], None] | None = None
    ) -> list[list[Trial]]:
        """The attempts of each task. `report` hears how many tasks are done."""
        seeded, batches = zip(tasks, map(np.random.default_rng, self._seed.spawn(len(tasks)))), []
        for batch in in_parallel(lambda pair: pair[0](pair[1]), seeded):
            batches.append(batch)
            if report:
                report(len(batches))
        return batches

    def scout(self, embedder: Embedder, stages: Sequence[Stage] = QUICK_SEARCH) -> Task:
        """Try four starts in both hands, and go on twice from the better half."""

        def task(rng: np.random.Generator) -> list[Trial]:
            starts = [embedder.start(rng) for _ in range(LANES // 2)]
            images = [image for start in starts for image in (start, start * [-1, 1, 1, 1])]
            better = by_energy(self._anneal(self._field, images, CHOOSING_HAND, rng))[: LANES // 2]
            return self._anneal(self._field, [a.xyz for a in better * 2], stages, rng)

        return task

    def reheat(
        self, parents: Sequence[Trial], stages: Sequence[Stage], heard: Flags | None = None
    ) -> Task:
        """`heard` says, for each distance restraint and lane, whether that model feels it."""
        size, field = len(self.restraints.molecule), self._field
        starts = [sites_of(self.restraints, p.xyz[:size]) for p in islice(cycle(parents), LANES)]
        if heard is not None:
            weights = empty_batch(len(heard))
            weights[:] = field.distances.weights * heard
            field = field._replace(distances=field.distances._replace(weights=weights))
        return lambda rng: self._anneal(field, starts, stages, rng)

    def generator(self) -> np.random.Generator:
        """For planning a round."""
        return np.random.default_rng(self._seed.spawn(1)[0])

    def _anneal(
        self,
        field: ForceField,
        starts: Sequence[Floats],
        stages: Sequence[Stage],
        rng: np.random.Generator,
    ) -> list[Trial]:
        annealer = Annealer(field, self._searches, rng)
        models, energies = annealer.anneal(starts, stages, self.forgiving)
        figures = np.nan_to_num(energies, nan=np.inf).tolist()
        return [Trial(xyz, *own) for xyz, own in zip(models, figures)]
