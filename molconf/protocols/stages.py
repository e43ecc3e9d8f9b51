"""What the stages of a protocol take and return."""

import time
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar

import numpy as np

from molconf._codes import Note
from molconf._errors import listing
from molconf.annealing.trials import Task, Trial, by_energy, coordinates_of, run_tasks
from molconf.experiment.restraints import Restraints
from molconf.experiment.start import StartModel
from molconf.numerics.arrays import Flags, Floats, Indices
from molconf.numerics.threads import Progress
from molconf.validation.doubts import Doubt

_State = TypeVar("_State")
_Models = TypeVar("_Models", bound="Models")


@dataclass(frozen=True)
class Run:
    """The settings of one calculation, and its source of random numbers.

    See `molconf.fold` for the options.

    Attributes:
        deadline: When searches stop, in seconds of `time.monotonic`.
        core: The atoms that the user takes as ordered.
        cut_short: The searches that the deadline stopped. Every copy of a run shares this set.
    """

    method: str
    models: int
    seeds: np.random.SeedSequence
    progress: Progress
    deadline: float = np.inf
    rdcs: bool = True
    chemistry: bool = True
    refine: bool = True
    penalty: float | None = None
    start: StartModel | None = None
    core: Flags | None = None
    cut_short: set[str] = field(default_factory=set)

    def must_stop(self, search: str) -> bool:
        """Return whether the time is up for a search that would go on, and record it if so."""
        is_late = time.monotonic() > self.deadline
        if is_late:
            self.cut_short.add(search)
        return is_late

    def for_stage(self, name: str) -> Self:
        """Return a copy whose random numbers depend only on this run's seed and the name.

        So a stage can be replayed alone, and a change to one leaves the others' numbers alone.
        """
        key = (*self.seeds.spawn_key, zlib.crc32(name.encode()))
        return replace(self, seeds=np.random.SeedSequence(self.seeds.entropy, spawn_key=key))

    def generator(self) -> np.random.Generator:
        """Return a fresh stream of random numbers."""
        return np.random.default_rng(self.seeds.spawn(1)[0])

    def anneal(self, *tasks: Task) -> list[Trial]:
        """Run the tasks and return all their trials, the lowest energy first."""
        return by_energy(*run_tasks(tasks, self.seeds))


@dataclass(frozen=True, eq=False, kw_only=True)
class Models:
    """An annealing protocol's work so far. A stage returns a new one.

    Attributes:
        experiment: All that was measured, with what has been inferred about the molecule.
        active: The restraints that act on the models.
        trials: The trial structures, best first.
        cross_validated: Trials that each went without some of the restraints.
        gentle: The trials hold a start model's fold, which the data alone could not bring back.
        coordinates, energies: The models that are kept, once they are chosen.
        exchanged: For each prochiral pair, whether x and y were exchanged to make x the first.
        clear_pairs: The prochiral pairs on whose naming the models agree.
        measured_pairs: Those whose names were measured, and are never exchanged.
        notes, doubts, details: What the stages have to say, for `molconf.Ensemble`.
    """

    experiment: Restraints
    active: Restraints
    trials: Sequence[Trial] = ()
    cross_validated: Sequence[Trial] = ()
    gentle: bool = False
    coordinates: Floats = field(default_factory=lambda: np.zeros((0, 0, 3)))
    energies: Floats = field(default_factory=lambda: np.zeros(0))
    outliers: Indices = field(default_factory=lambda: np.zeros(0, np.int64))
    dihedral_outliers: Indices = field(default_factory=lambda: np.zeros(0, np.int64))
    expected_error: float = 0.0
    residue_errors: Floats = field(default_factory=lambda: np.zeros(0))
    exchanged: Flags = field(default_factory=lambda: np.zeros(0, bool))
    clear_pairs: Sequence[int] = ()
    measured_pairs: Sequence[int] = ()
    notes: tuple[Note, ...] = ()
    doubts: tuple[Doubt, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)

    def best(self, count: int) -> Floats:
        """Return the coordinates of the first `count` trials, as (count, atoms, 3) in Å."""
        return coordinates_of(self.trials[:count], self.experiment.molecule)

    def adding(
        self, notes: Sequence[Note] = (), doubts: Sequence[Doubt] = (), **details: Any
    ) -> Self:
        """Return a copy with these notes, doubts and details added."""
        return replace(
            self,
            notes=(*self.notes, *notes),
            doubts=(*self.doubts, *doubts),
            details={**self.details, **details},
        )


def time_limit_notes(run: Run) -> list[Note]:
    """Return a note on the searches that the time limit stopped, if there are any."""
    if not run.cut_short:
        return []
    text = (
        f"The time limit cut short {listing(sorted(run.cut_short))}, so the same seed may give"
        " other models on another run. Raise --time-limit."
    )
    return [Note("search_cut_short", text)]


def note_time_limit(models: _Models, run: Run) -> _Models:
    """Add the `time_limit_notes` to the models."""
    return models.adding(time_limit_notes(run))


def run_stages(
    stages: Sequence[Callable[[_State, Run], _State]], state: _State, run: Run
) -> _State:
    """Run the stages in order, handing each what the one before it returned."""
    for stage in stages:
        state = stage(state, run.for_stage(stage.__name__))
    return state
