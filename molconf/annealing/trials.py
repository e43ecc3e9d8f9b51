"""Trial structures, and the tasks that make them."""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from molconf.chemistry.molecule import Molecule
from molconf.numerics.arrays import Floats
from molconf.numerics.threads import in_parallel

# Energies in one basin scatter as the root of the atoms' count, and more under strain. A narrower
# margin buys longer searches; benchmarks/nmr.py guards it.
_MARGIN = 1.5
_MISFIT_MARGIN = 0.15


class Trial(NamedTuple):
    """A model in four columns. `misfit` is the restraints' part of its energy."""

    xyz: Floats
    energy: float
    misfit: float


def by_energy(*batches: Iterable[Trial]) -> list[Trial]:
    """Return the trials of all batches, the lowest energy first."""
    return sorted(chain(*batches), key=lambda trial: trial.energy)


def lowest_basin(trials: Sequence[Trial], molecule: Molecule) -> list[Trial]:
    """Return the trials whose energy is near the lowest. `trials` must be sorted by energy."""
    best = trials[0]
    margin = _MARGIN * np.sqrt(len(molecule)) + _MISFIT_MARGIN * best.misfit
    return [trial for trial in trials if trial.energy <= best.energy + margin]


def coordinates_of(trials: Sequence[Trial], molecule: Molecule) -> Floats:
    """Return the trials' coordinates as (trials, atoms, 3), in Å."""
    return np.array([trial.xyz[: len(molecule), :3] for trial in trials])


Task = Callable[[np.random.Generator], list[Trial]]


def run_tasks(
    tasks: Sequence[Task],
    seeds: np.random.SeedSequence,
    report: Callable[[int], None] | None = None,
) -> list[list[Trial]]:
    """Run the tasks in parallel, and return the trials of each.

    They are seeded beforehand, so that threads change nothing. `report` is told how many are done.
    """
    seeded = zip(tasks, map(np.random.default_rng, seeds.spawn(len(tasks))))
    batches = []
    for batch in in_parallel(lambda pair: pair[0](pair[1]), seeded):
        batches.append(batch)
        if report:
            report(len(batches))
    return batches
