"""Residual dipolar couplings. `experiment.alignment` fits their tensors."""

from collections.abc import Callable
from dataclasses import dataclass
from math import nan
from typing import Any

import numpy as np

from molconf.chemistry.molecule import Molecule
from molconf.experiment.kinds.kind import MEASURED_COLUMNS, Kind, Measurement

RDCS = Kind(
    name="rdcs",
    noun="RDC",
    columns=np.dtype([*MEASURED_COLUMNS, ("atoms", "i8", 2), ("medium", "i8")]),
    formats=("NEF", "XPLOR", "CYANA"),
    beside={"rdc_ids": np.int64, "rdc_scales": np.float64},
)


@dataclass(frozen=True)
class Rdc(Measurement):
    """A residual dipolar coupling in Hz.

    Attributes:
        medium: Tells a file's alignments apart.
        id: Its id in a NEF or NMR-STAR list, or 0.
        scale: NEF's factor that makes couplings between different nuclei comparable.
    """

    kind = RDCS
    medium: str = ""
    id: int = 0
    scale: float = nan

    def cells(
        self, molecule: Molecule, atoms: list[int], number_of: Callable[[str], int]
    ) -> dict[str, Any]:
        return {
            "atoms": atoms,
            "medium": number_of(self.medium),
            "rdc_ids": self.id,
            "rdc_scales": self.scale,
        }
