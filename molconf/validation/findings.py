"""Models with everything that is known about them, and its summary as plain data."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from molconf._errors import listing
from molconf._memory import remembered
from molconf.chemistry.molecule import Molecule, residues_of
from molconf.geometry.result import NOTABLE_PART, Alternative, doubt_about
from molconf.geometry.superposition import spread
from molconf.numerics.arrays import Floats, Indices
from molconf.restraints.restraints import Restraints
from molconf.validation.comparison import Comparison
from molconf.validation.figures import Validation, residue_ranges, validate

_MOST_LISTED = 20
_ONE_FOLD = 2.0  # Å of backbone scatter about the mean


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Findings:
    """See `molconf.Ensemble`, which adds the ways to write and show it."""

    molecule: Molecule
    coordinates: Floats
    source: str
    restraints: Restraints | None = None
    comparison: Comparison | None = None
    energies: Floats = field(default_factory=lambda: np.zeros(0))
    history: Floats = field(default_factory=lambda: np.zeros(0))
    unrefined: Floats | None = None
    outliers: Indices = field(default_factory=lambda: np.zeros(0, np.int64))
    loose: Indices = field(default_factory=lambda: np.zeros(0, np.int64))
    alternatives: tuple[Alternative, ...] = ()
    radius: float | None = None
    converged: bool = True
    attempts: int = 0
    seconds: float = 0.0
    options: Mapping[str, Any] = field(default_factory=dict)
    versions: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def rmsd(self) -> float | None:
        """From the reference over all paired atoms, averaged over the models; None without one."""
        return None if self.comparison is None else self.comparison.rmsd

    @property
    def spread(self) -> Floats:
        """Each atom's root-mean-square distance from its mean position, in Å."""
        return spread(self.coordinates)

    def by_residue(self) -> dict[str, Floats]:
        """For each residue, where they apply: the first model's "rmsd" and the models' "spread"."""
        residue, found = self.molecule.residue_index, {}
        if self.comparison is not None:
            found["rmsd"] = residue[self.comparison.atoms], self.comparison.errors
        if len(self.coordinates) > 1:
            found["spread"] = residue, self.spread
        count = residue[-1] + 1
        with np.errstate(invalid="ignore"):
            return {
                name: np.sqrt(np.bincount(at, values**2, count) / np.bincount(at, None, count))
                for name, (at, values) in found.items()
            }

    def summary(self) -> dict[str, Any]:
        """The figures as plain data, which `--json` prints. docs/formats.md lists the keys."""
        molecule, comparison, restraints = self.molecule, self.comparison, self.restraints
        summary: dict[str, Any] = {
            "source": self.source,
            "atoms": len(molecule),
            "residues": len(residues_of(molecule)),
            "models": len(self.coordinates),
            "simulated": restraints is not None and restraints.simulated,
        }
        if self.attempts:
            summary |= {
                "method": self.options["method"],
                "seed": self.options["seed"],
                "seconds": self.seconds,
            }
            summary |= {
                "converged": self.converged,
                "attempts": self.attempts,
                "energies": self.energies.tolist(),
            }
        if comparison is not None:
            summary |= comparison.summary()
        if self.radius is not None:
            summary["radius"] = self.radius
        summary |= validation_of(self).figures
        if restraints is not None:
            summary["unmatched"] = list(restraints.unmatched)
            summary["outliers"] = [restraints.describe(pair) for pair in self.outliers]
        if self.attempts and restraints is not None and restraints.kind == "bounds":
            summary["loose_atoms"] = [molecule.labels[atom] for atom in self.loose]
            summary["alternatives"] = [
                self._described(other) for other in self.alternatives[:_MOST_LISTED]
            ]
        return summary | {"notes": [*self.notes, *self._doubts()]}

    def _described(self, other: Alternative) -> dict[str, Any]:
        places = np.unique(self.molecule.residue_index[other.points])
        where = residue_ranges(self.molecule, places)
        return {
            "motion": other.motion,
            "atoms": len(other.points),
            "residues": where,
            "shift": other.shift,
            "cost": other.cost,
        }

    def _doubts(self) -> list[str]:
        doubts = []
        if notable := [other for other in self.alternatives if len(other.points) >= NOTABLE_PART]:
            part = self._described(notable[0])
            where = ", ".join(part["residues"][:4]) + (
                " and more" if len(part["residues"]) > 4 else ""
            )
            doubts.append(doubt_about(notable[0], f"atoms ({where})", " Å"))
        scatter = validation_of(self).figures.get("precision", {}).get("backbone") or 0.0
        if scatter > _ONE_FOLD:
            doubts.append(
                "The shape is not fully determined: even the best-ordered half of the backbone"
                f" differs by {scatter:.1f} Å among the models."
            )
        if len(self.loose):
            doubts.append(
                "Too few restraints fix"
                f" {listing((self.molecule.labels[k] for k in self.loose), 3)}."
            )
        if len(self.outliers) and self.restraints is not None:
            doubts.append(
                f"{len(self.outliers):,} restraints were judged false and set aside, such as"
                f" {self.restraints.describe(self.outliers[0])}."
            )
        return doubts


@remembered
def validation_of(findings: Findings) -> Validation:
    return validate(findings.molecule, findings.coordinates, findings.restraints, findings.outliers)
