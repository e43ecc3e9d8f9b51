"""Models with everything that is known about them, and its summary as plain data."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from molconf._codes import Note, code_of, codes_of
from molconf._errors import listing, plural
from molconf._memory import remembered
from molconf.chemistry.molecule import Molecule, is_small_molecule, residues_of
from molconf.chemistry.selection import Selection, residue_ranges
from molconf.edm.result import Alternative, doubt_about, is_notable
from molconf.edm.superposition import spread
from molconf.experiment.experiment import accounts_of
from molconf.experiment.restraints import Restraints, describe_dihedral
from molconf.experiment.spectra import AssignedPeaks
from molconf.numerics.arrays import Floats, Indices
from molconf.validation.built import Built, verdict_on_pieces
from molconf.validation.comparison import Comparison
from molconf.validation.domains import judged_domains
from molconf.validation.doubts import (
    Doubt,
    doubts_from,
    remarks_from,
    unexplained_peaks,
    unmet_restraints,
    unused_restraints,
    verdict_of,
)
from molconf.validation.figures import Validation, validate
from molconf.validation.poses import Docked, verdict_on_poses

_MOST_LISTED = 20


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
    expected_error: float | None = None
    residue_errors: Floats = field(default_factory=lambda: np.zeros(0))
    dihedral_outliers: Indices = field(default_factory=lambda: np.zeros(0, np.int64))
    doubts: tuple[tuple[str, str], ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    peaks: AssignedPeaks | None = None
    built: Built | None = None
    docked: Docked | None = None

    @property
    def rmsd(self) -> float | None:
        """From the reference over all paired atoms, averaged over the models; None without one."""
        return None if self.comparison is None else self.comparison.rmsd

    @property
    def spread(self) -> Floats:
        """Each atom's root-mean-square distance from its mean position, in Å."""
        return spread(self.coordinates)

    def by_residue(self) -> dict[str, Floats]:
        """Return arrays with a value in Å for each residue, where they apply.

        "rmsd" is the first model's distance from the reference, and "spread" is among the models.
        """
        residue = self.molecule.residue_index
        found = {}
        if self.comparison is not None:
            found["rmsd"] = residue[self.comparison.atoms], self.comparison.errors
        if len(self.coordinates) > 1 and self.docked is None:
            found["spread"] = residue, self.spread
        count = residue[-1] + 1
        with np.errstate(invalid="ignore"):
            return {
                name: np.sqrt(np.bincount(at, values**2, count) / np.bincount(at, None, count))
                for name, (at, values) in found.items()
            }

    def summary(self) -> dict[str, Any]:
        """Return the figures as plain data, which `--json` prints.

        docs/formats.md lists the keys.
        """
        molecule = self.molecule
        comparison = self.comparison
        restraints = self.restraints
        figures = validation_of(self).figures
        doubts = doubts_about(self)
        summary: dict[str, Any] = {
            "source": self.source,
            "verdict": _verdict(self, doubts),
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
        if self.expected_error is not None:
            summary["expected_error"] = self.expected_error
            summary["expected_error_by_residue"] = self.residue_errors.round(3).tolist()
        summary |= figures | json.loads(json.dumps(self.details))
        if errors := summary.pop("domain_errors", None):
            codes = [doubt.text.code for doubt in doubts]
            summary["domains"] = judged_domains(summary.get("domains", ()), errors, codes)
        if (complete := validation_of(self).completeness) is not None:
            summary["completeness_by_residue"] = [
                None if np.isnan(c) else round(c, 1) for c in complete.tolist()
            ]
        if restraints is not None:
            summary.setdefault("inputs", accounts_of(restraints))
            summary["unmatched"] = list(restraints.unmatched)
            summary["outliers"] = [restraints.describe(pair) for pair in self.outliers]
            summary["dihedral_outliers"] = [
                describe_dihedral(restraints, row)
                for row in restraints.dihedrals[self.dihedral_outliers]
            ]
        if model_input := summary.pop("model_input", None):
            summary["inputs"] = [*summary.get("inputs", ()), model_input]
        if self.attempts and restraints is not None and restraints.kind == "bounds":
            summary["loose_atoms"] = [molecule.labels[atom] for atom in self.loose]
            summary["alternatives"] = [
                _described(molecule, other) for other in self.alternatives[:_MOST_LISTED]
            ]
        remarks = _remarks(self, summary) + ([] if self.docked else remarks_from(figures))
        notes = [*self.notes, *remarks, *(doubt.as_note() for doubt in doubts)]
        return summary | {"notes": notes, "note_codes": codes_of(notes)}


def _verdict(findings: Findings, doubts: list[Doubt]) -> dict[str, Any]:
    scores = findings.details.get("peak_scores")
    count = len(findings.coordinates)
    verdict = verdict_of(doubts, findings.expected_error, findings.restraints, scores, count)
    if findings.attempts and not doubts and is_small_molecule(findings.molecule):
        verdict["text"] += " The error of a small molecule is not estimated."
        verdict["advice"] = ["Compare several --models to see how firmly the data fix its shape."]
    if findings.built is not None:
        verdict |= verdict_on_pieces(findings.details["built"], doubts)
    if findings.docked is not None:
        verdict |= verdict_on_poses(findings.details["data_spread"], doubts)
    return verdict


def _described(molecule: Molecule, other: Alternative) -> dict[str, Any]:
    return {
        "motion": other.motion,
        "atoms": len(other.points),
        "residues": residue_ranges(molecule, np.unique(molecule.residue_index[other.points])),
        "shift": other.shift,
        "cost": other.cost,
    }


def _remarks(findings: Findings, summary: Mapping[str, Any]) -> list[Note]:
    remarks = [
        Note("rdcs_scaled", f"RDCs of medium {medium['medium']}: {'; '.join(medium['scaling'])}.")
        for medium in summary.get("rdcs", ())
        if medium["scaling"]
    ]
    if len(findings.loose):
        loose = listing((findings.molecule.labels[k] for k in findings.loose), 3)
        remarks.append(Note("atoms_loose", f"Too few restraints fix {loose}."))
    if false := [*summary.get("outliers", ()), *summary.get("dihedral_outliers", ())]:
        remarks.append(
            Note(
                "restraints_false",
                f"{plural(len(false), 'restraint')} {'were' if false[1:] else 'was'} judged false"
                f" and set aside{', such as' if false[1:] else ':'} {false[0]}.",
            )
        )
    return remarks


def doubts_about(findings: Findings) -> list[Doubt]:
    """Return the doubts that the models show, then those that only their calculation showed."""
    method = findings.options.get("method", "")
    figures = validation_of(findings).figures
    if findings.docked is not None:  # the parts are given, and false links are expected
        doubts = list(unused_restraints(findings.restraints)) if findings.restraints else []
    elif findings.built is None:
        doubts = doubts_from(figures, findings.restraints, method)
    else:  # the given atoms are not molconf's to doubt
        doubts = unmet_restraints(figures, findings.restraints, method)
    doubts += [] if findings.attempts else unexplained_peaks(findings.details.get("peak_scores"))
    doubts += [Doubt(Note(code_of(text), text), advice) for text, advice in findings.doubts]
    if notable := [
        other for other in findings.alternatives if is_notable(other, len(findings.molecule))
    ]:
        where = listing(_described(findings.molecule, notable[0])["residues"], 4)
        text = doubt_about(notable[0], f"atoms ({where})", " Å")
        doubts.append(Doubt(text, "Add distances between that part and the rest."))
    if not (doubts or findings.converged):
        doubts.append(
            Doubt(
                Note("search_unsettled", "The run has not converged."), "Fold again to learn why."
            )
        )
    return doubts


@remembered
def validation_of(findings: Findings) -> Validation:
    """Return the figures of the findings. They are worked out once.

    Docked poses are rivals, and no ensemble, so the figures are those of the first.
    """
    molecule = findings.molecule
    selected = findings.options.get("select")
    return validate(
        molecule,
        findings.coordinates[:1] if findings.docked else findings.coordinates,
        findings.restraints,
        findings.outliers,
        findings.dihedral_outliers,
        findings.peaks,
        Selection.parse(selected).atoms_of(molecule, findings.source) if selected else None,
    )
