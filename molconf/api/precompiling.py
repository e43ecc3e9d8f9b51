"""After installing, compile a run's later kernels on a second core while it compiles the first."""

import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from molconf.numerics.cores import core_count
from molconf.numerics.kernel_cache import awaits_compiling


@contextmanager
def compiling_ahead(dense: bool, workers: int | None) -> Iterator[None]:
    """For a run on dense bounds, or for annealing. Numba compiles on one thread a process."""
    if dense:
        from molconf.edm.refinement.crowding import crowding as kernel
    else:
        from molconf.annealing.dynamics import move as kernel  # type: ignore[assignment]

    helper = None
    is_python = Path(sys.executable or "").name.startswith("python")
    if is_python and (workers or core_count()) > 1 and awaits_compiling(kernel):
        job = (_compile_repair if dense else _compile_dynamics).__name__
        code = f"import gc; gc.disable(); import {__name__} as own; own._help(own.{job})"
        with suppress(OSError):
            silent = subprocess.DEVNULL
            helper = subprocess.Popen(
                [sys.executable, "-P", "-c", code],
                stdin=subprocess.PIPE,
                stdout=silent,
                stderr=silent,
            )
    try:
        yield
    finally:
        if helper:
            helper.kill()
            helper.communicate()


def _help(job: Callable[[], None]) -> None:
    """Run a job in the helper process. Its input closes when the parent dies, which ends it."""

    def watch() -> None:
        os.read(0, 1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    job()


def _compile_repair() -> None:
    """Repair a thinly tied chain of points, which tries every kind of move."""
    import numpy as np

    from molconf.edm.refinement.clusters import Clusters
    from molconf.edm.refinement.repair import Repairer
    from molconf.numerics.arrays import records, widen
    from molconf.numerics.graph import graph_of
    from molconf.numerics.springs import SPRING

    rng = np.random.default_rng(0)
    first = np.arange(39)
    springs = records(SPRING, 39, first=first, second=first + 1, target=1, weight=1, upper=np.inf)
    xyz = widen(rng.normal(size=(40, 3)))
    Clusters(xyz, springs, np.ones(40, bool), 10).forces(xyz)
    repairer = Repairer(xyz, graph_of(springs, 40), springs, 3, rng)
    repairer.centre(first[:1])
    repairer.sweep()


def _compile_dynamics() -> None:
    """Evaluate one energy, which takes the kernel that annealing uses."""
    import numpy as np

    from molconf.annealing.dynamics import Annealer
    from molconf.annealing.energy.forcefield import Strengths, batch_for, force_field
    from molconf.annealing.schedules import FINAL
    from molconf.io.gathering import Reading, gather
    from molconf.io.inputs import Input, choice_of
    from molconf.numerics.lanes import LANES

    restraints = gather([Input("1LCD_simulated.nef")], Reading(choice_of()))
    field, searches = force_field(restraints)
    xyz = batch_for(field, np.zeros((LANES, len(restraints.molecule), 4)))
    Annealer(field, searches, np.random.default_rng(0)).energies(xyz, Strengths(*map(float, FINAL)))
