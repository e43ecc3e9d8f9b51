"""After installing, compile a run's later kernels on a second core while it compiles the first."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from molconf.annealing.energy.forcefield import Lists, batch_for, evaluate, force_field
from molconf.annealing.energy.neighbours import no_neighbours
from molconf.annealing.schedules import FINAL
from molconf.edm.problem import problem_from_points
from molconf.edm.refinement.crowding import crowding
from molconf.edm.refinement.refine import Refiner
from molconf.io.gathering import Reading, gather
from molconf.io.inputs import Input, choice_of
from molconf.numerics.compiling import awaits_compiling
from molconf.numerics.lanes import LANES, empty_batch
from molconf.numerics.threads import core_count


@contextmanager
def compiling_ahead(dense: bool, workers: int | None) -> Iterator[None]:
    """For a run on dense bounds, or for annealing. Numba compiles on one thread a process."""
    helper, is_python = None, Path(sys.executable or "").name.startswith("python")
    if (
        is_python
        and (workers or core_count()) > 1
        and awaits_compiling(crowding if dense else evaluate)
    ):
        job = _compile_refinement if dense else _compile_energy
        code = f"from {__name__} import {job.__name__} as job; job()"
        with suppress(OSError):
            silent = subprocess.DEVNULL
            helper = subprocess.Popen(
                [sys.executable, "-P", "-c", code], stdout=silent, stderr=silent
            )
    try:
        yield
    finally:
        if helper:
            helper.kill()
            helper.wait()


def _compile_refinement() -> None:
    rng = np.random.default_rng(0)
    points = rng.normal(size=(300, 3)) * [8, 1, 1]
    whole = problem_from_points(points, [str(k) for k in range(len(points))])
    near = whole.select((whole.target < 2.5) & (rng.random(len(whole.target)) < 0.5))
    Refiner(near, 3).descend(points + rng.normal(0, 0.5, points.shape), rng)


def _compile_energy() -> None:
    restraints = gather([Input("1LCD_simulated.nef")], Reading(choice_of()))
    field, searches = force_field(restraints)
    xyz = batch_for(field, np.zeros((LANES, len(restraints.molecule), 4)))
    lists, strengths = Lists(*map(no_neighbours, searches[1:])), type(FINAL)(*map(float, FINAL))
    evaluate(xyz, field, lists, strengths, 1.0, empty_batch(len(xyz), 4), empty_batch(2))
