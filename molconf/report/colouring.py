"""What the colours of a view or picture mean."""

from typing import NamedTuple

import numpy as np

from molconf._errors import InputError, require_choice
from molconf.chemistry.molecule import heavy_atoms
from molconf.numerics.arrays import Floats
from molconf.validation.built import GUESS_ERROR
from molconf.validation.findings import Findings

COLOURS = ("#2166ac", "#67a9cf", "#fdd47a", "#ef8a47", "#b2182b")
REFERENCE = "#b8bcc2"


_OF_PEAKS = ("unexplained", "missing")
_TITLES = {
    "built": "what was built",
    "part": "part",
    "expected": "expected error",
    "spread": "spread among the models",
    "error": "distance from the reference",
    "unexplained": "peaks that the model does not explain",
    "missing": "expected peaks that are missing",
    "chain": "place in the sequence",
}


class Colouring(NamedTuple):
    """`values` has one for each atom, and colours run from 0 to `top`."""

    name: str
    values: Floats
    top: float

    @property
    def title(self) -> str:
        return _TITLES[self.name]

    @property
    def legend(self) -> str:
        if self.name == "chain":
            return "Blue to red along the sequence."
        if self.name == "part":
            return "The first part is blue, and the last is red."
        if self.name == "built":
            return "Given atoms are blue. Built ones are yellow, or red if they are only a guess."
        unit = "for a residue," if self.name in _OF_PEAKS else "Å"
        atoms = " over a residue's atoms" if self.name in ("spread", "error") else ""
        return (
            f"Coloured by {self.title}{atoms}, from blue (0) to red ({self.top:g} {unit} or more)."
        )


def colourings_for(findings: Findings) -> list[str]:
    """Return the colourings that apply, the most telling first."""
    scored = "peak_scores" in findings.details
    applies = {
        "built": findings.built is not None,
        "part": findings.docked is not None,
        "unexplained": scored and not findings.attempts,
        "spread": len(findings.coordinates) > 1 and findings.docked is None,
        "error": findings.comparison is not None,
        "expected": findings.expected_error is not None,
    }
    names = [name for name in applies if applies[name]]
    return list(dict.fromkeys([*names, *_OF_PEAKS * scored, "chain"]))


def colouring_of(findings: Findings, name: str = "auto") -> Colouring:
    """By its name; "auto" takes the most telling."""
    require_choice("colour", name, ("auto", *_TITLES))
    comparison = findings.comparison
    name = colourings_for(findings)[0] if name == "auto" else name
    if name == "chain":
        return Colouring(name, np.linspace(0, 1, len(findings.molecule)), 1.0)
    if name == "part":
        if findings.docked is None:
            raise InputError("Only dock places parts. Colour by spread or chain.")
        return Colouring(name, findings.docked.parts / findings.docked.parts.max(), 1.0)
    if name == "built":
        if findings.built is None:
            raise InputError("Only complete builds onto a structure. Colour by spread or chain.")
        errors = findings.residue_errors[findings.molecule.residue_index]
        shade = np.clip(errors / GUESS_ERROR / 2, 0.0, 0.5) + 0.5
        is_shown = findings.built.atoms & heavy_atoms(findings.molecule)
        return Colouring(name, np.where(is_shown, shade, 0.0), 1.0)
    if name == "spread":
        values = findings.by_residue().get("spread", findings.spread)[
            findings.molecule.residue_index
        ]
    elif name in _OF_PEAKS:
        if "peak_scores" not in findings.details:
            raise InputError("This colouring needs peaks. Give them to check, or colour by chain.")
        counts = np.array(findings.details["peak_scores"][f"{name}_by_residue"])
        values = counts[findings.molecule.residue_index]
        return Colouring(name, values, float(max(np.ceil(np.quantile(counts, 0.95)), 3)))
    elif name == "expected":
        if findings.expected_error is None:
            raise InputError(
                "Only fold and assign give an expected error. Colour by spread or chain."
            )
        values = findings.residue_errors[findings.molecule.residue_index]
    elif comparison is None:
        raise InputError(
            "Colouring by error needs a reference. Give one, or colour by spread or chain."
        )
    else:
        values = np.nan_to_num(findings.by_residue()["rmsd"])[findings.molecule.residue_index]
    return Colouring(name, values, float(np.ceil(2 * np.clip(3 * np.median(values), 0.5, 20)) / 2))
