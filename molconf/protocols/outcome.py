"""What folding gives back, before it is compared or written."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from molconf.chemistry.molecule import Molecule
from molconf.edm.result import Result
from molconf.numerics.arrays import Floats, Indices
from molconf.validation.doubts import Doubt


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """Models, best first. `result` is the first model's, where it came from dense bounds.

    The other fields become those of `molconf.Ensemble`.
    """

    molecule: Molecule
    models: Floats
    energies: Floats
    history: Floats
    attempts: int
    expected_error: float
    residue_errors: Floats
    outliers: Indices = field(default_factory=lambda: np.zeros(0, np.int64))
    dihedral_outliers: Indices = field(default_factory=lambda: np.zeros(0, np.int64))
    result: Result | None = None
    notes: tuple[str, ...] = ()
    doubts: tuple[Doubt, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
