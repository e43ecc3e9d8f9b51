"""What the colours of a view or picture mean."""

from typing import NamedTuple

import numpy as np

from molconf._errors import InputError, require_choice
from molconf.numerics.arrays import Floats
from molconf.validation.findings import Findings

COLOURS = ("#2166ac", "#67a9cf", "#fdd47a", "#ef8a47", "#b2182b")
REFERENCE = "#b8bcc2"


class Colouring(NamedTuple):
    """`values` has one for each atom, and colours run from 0 to `top`."""

    name: str
    values: Floats
    top: float

    @property
    def legend(self) -> str:
        if self.name == "chain":
            return "Blue to red along the sequence."
        meaning = (
            "distance from the reference" if self.name == "error" else "spread among the models"
        )
        return f"Coloured by {meaning}, from blue (0) to red ({self.top:g} Å or more)."


def colouring_of(findings: Findings, name: str = "auto") -> Colouring:
    require_choice("colour", name, ("auto", "error", "spread", "chain"))
    comparison, several = findings.comparison, len(findings.coordinates) > 1
    if name == "auto":
        name = "spread" if several else "chain" if comparison is None else "error"
    if name == "chain":
        return Colouring(name, np.linspace(0, 1, len(findings.molecule)), 1.0)
    if name == "spread":
        values = findings.spread
    elif comparison is None:
        raise InputError(
            "Colouring by error needs a reference. Give one, or colour by spread or chain."
        )
    else:
        values = np.zeros(len(findings.molecule))
        values[comparison.atoms] = comparison.errors
    return Colouring(name, values, float(np.ceil(2 * np.clip(3 * np.median(values), 0.5, 20)) / 2))
