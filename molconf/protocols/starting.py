"""Begin from a predicted or known structure, which is no restraint at any stage."""

from typing import TypeVar

import numpy as np

from molconf.annealing.sampling import Sampler
from molconf.annealing.schedules import FROM_A_START
from molconf.annealing.trials import Task, Trial
from molconf.experiment.start import StartModel
from molconf.numerics.arrays import Floats
from molconf.numerics.lanes import LANES
from molconf.protocols.stages import Models, Run
from molconf.validation.start import start_figures

_Models = TypeVar("_Models", bound=Models)

_SCATTER = 3.0  # Å, for atoms that the start lacks or does not trust


def from_start(sampler: Sampler, start: StartModel, rng: np.random.Generator) -> Task:
    """Return a batch that begins at the start's coordinates."""
    models = (start.coordinates[lane % len(start.coordinates)] for lane in range(LANES))
    parents = [Trial(_completed(xyz, start.trust, rng), 0.0, 0.0) for xyz in models]
    return sampler.reheat(parents, FROM_A_START)


def _completed(xyz: Floats, trust: Floats, rng: np.random.Generator) -> Floats:
    """Missing atoms go between their neighbours in the sequence, off into the fourth dimension."""
    places = np.arange(len(xyz))
    known = np.isfinite(xyz[:, 0])
    filled = np.transpose([np.interp(places, places[known], column) for column in xyz[known].T])
    noise = rng.normal(0, 1, (len(xyz), 4)) * (0.1 + _SCATTER * (1 - trust) ** 2 / 3)[:, None]
    noise[:, 3] += rng.choice([-1, 1]) * _SCATTER * ~known
    return np.c_[filled, np.zeros(len(xyz))] + noise


def compare_with_start(models: _Models, run: Run) -> _Models:
    """Say where the data overruled the start, if there was one."""
    if run.start is None:
        return models
    figures = start_figures(run.start, models.active, models.coordinates, models.residue_errors)
    return models.adding(run.start.notes, start=figures)
