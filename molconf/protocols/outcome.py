"""What folding gives back, before it is compared or written."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from molconf.edm.result import Result
from molconf.experiment.restraints import Restraints
from molconf.experiment.spectra import AssignedPeaks
from molconf.numerics.arrays import Floats, Indices
from molconf.protocols.stages import Models
from molconf.validation.doubts import Doubt


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """Models, best first. `result` is the first model's, where it came from dense bounds.

    The other fields become those of `molconf.Ensemble`.
    """

    restraints: Restraints
    models: Floats
    energies: Floats
    history: Floats
    attempts: int
    expected_error: float
    residue_errors: Floats
    outliers: Indices = field(default_factory=lambda: np.zeros(0, np.int64))
    dihedral_outliers: Indices = field(default_factory=lambda: np.zeros(0, np.int64))
    result: Result | None = None
    peaks: AssignedPeaks | None = None
    notes: tuple[str, ...] = ()
    doubts: tuple[Doubt, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)


def outcome_of(models: Models) -> Outcome:
    """Return what is left of an annealing protocol's work once its last stage is done."""
    shared = (
        "energies expected_error residue_errors outliers dihedral_outliers notes doubts details"
    )
    centres = 0.0 if models.experiment.held else models.coordinates.mean(1, keepdims=True)
    return Outcome(
        restraints=models.experiment,
        models=models.coordinates - centres,
        history=np.array([trial.energy for trial in models.trials]),
        attempts=len(models.trials),
        **{name: getattr(models, name) for name in shared.split()},
    )
