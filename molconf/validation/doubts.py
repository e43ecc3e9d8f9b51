"""Reasons not to trust models, and the verdict that they add up to."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from molconf._codes import UNCODED, Note, code_of
from molconf._errors import listing, plural
from molconf.chemistry.molecule import links_of, metal_atoms, residues_of
from molconf.experiment.experiment import derived_dihedrals
from molconf.experiment.kinds import KINDS
from molconf.experiment.restraints import Restraints, atom_pairs_of, rows_of

_MANY_VIOLATIONS = 0.02  # of the distance restraints
_UNMET = 0.5  # Å in every model, for a note
_FAR_FROM_MET = 1.5  # Å in every model, for a doubt
_ONE_FOLD = 2.0  # Å of backbone scatter about the mean
_STRAINED_BOND = 0.1  # Å
_MANY_TWISTED = 0.25  # of the dihedrals, by over 5°
_WRONG_PREDICTIONS = 2  # dihedrals from the shifts that a right model may break
_WORST_Q = 0.7
_MANY_UNUSED = 0.25  # of the restraints
_MANY_OUTLIERS = 5.0  # % of the ordered residues
_FEWEST_OUTLIERS = 1.5  # residues per model
_WORST_CLASHSCORE = 20.0  # overlaps for 1,000 atoms; well-refined NMR structures stay under this
_LEAST_DP = 0.58
_GOOD_DP = 0.7  # what the score's authors ask of an accurate structure
# The reasons for skipping that lose a restraint. The others skip what is none, or is switched off.
_LOSSES = ("unsupported", "unmatched", "incomplete", "in_gap", UNCODED)

Figures = Mapping[str, Any]


class Doubt(NamedTuple):
    """What is wrong, and what to do about it."""

    text: Note
    advice: str

    def as_note(self) -> Note:
        """Return both sentences as one note, with the doubt's code."""
        return Note(self.text.code, f"{self.text} {self.advice}")


def doubts_from(figures: Figures, restraints: Restraints | None, method: str) -> list[Doubt]:
    """Return the doubts that the figures of any models raise, whoever calculated them."""
    doubts: list[Doubt] = []
    if restraints is not None and restraints.kind != "contacts":  # false predictions are let go
        doubts += _broken_distances(figures, restraints, method)
    if restraints is not None and restraints.kind != "bounds":
        doubts += [
            *_free_metals(restraints),
            *_broken_angles(figures, restraints),
            *_bad_geometry(figures),
        ]
        doubts += unused_restraints(restraints)
    if (scatter := figures.get("precision", {}).get("backbone") or 0.0) > _ONE_FOLD:
        doubts.append(
            Doubt(
                Note(
                    "shape_open",
                    "The shape is not fully determined: even the best-ordered half of the backbone"
                    f" differs by {scatter:.1f} Å among the models.",
                ),
                "Add restraints between residues that are far apart in the sequence.",
            )
        )
    return doubts


def unmet_restraints(figures: Figures, restraints: Restraints | None, method: str) -> list[Doubt]:
    """Return only the doubts about how the models meet their restraints."""
    if restraints is None or restraints.kind == "contacts":
        return []
    broken = _broken_distances(figures, restraints, method)
    return [*broken, *_broken_angles(figures, restraints), *unused_restraints(restraints)]


def _is_far_from_met(figures: Figures) -> bool:
    unmet = figures["violations"]["unmet"]
    return bool(unmet) and unmet[0]["least"] > _FAR_FROM_MET


def _broken_distances(figures: Figures, restraints: Restraints, method: str) -> Iterator[Doubt]:
    violations = figures["violations"]
    total = max(len(restraints.distances), 1)
    advice = "Check them in their files."
    if method not in ("preeedm", "assign", "complete"):
        advice = "Check them, or fold with --method preeedm, which sets false restraints aside."
    if _is_far_from_met(figures):
        unmet = violations["unmet"]
        worst = "{atoms} [{place}] by {least:.1f} Å".format(**unmet[0])
        named = listing((f"{row['restraint']} by {row['least']:.1f} Å" for row in unmet), 3)
        yield Doubt(
            Note(
                "restraints_unmet",
                f"No model meets {plural(len(unmet), 'restraint')}, such as {worst}.",
            ),
            f"{advice} The worst: {named}.",
        )
    if (share := violations["fewest_over_0.5"] / total) > _MANY_VIOLATIONS:
        text = Note(
            "many_violations",
            f"Even the best model breaks {share:.1%} of the distance restraints by over 0.5 Å.",
        )
        yield Doubt(text, advice)


def _broken_angles(figures: Figures, restraints: Restraints) -> Iterator[Doubt]:
    if twisted := figures.get("dihedral_violations"):
        counts = figures["restraints"]
        total = counts["dihedrals"] + counts["dihedral_choices"]
        share = twisted["over_5"] / total
        are_predicted = derived_dihedrals(restraints).sum() == total
        least = _WRONG_PREDICTIONS if are_predicted else 0
        if share > _MANY_TWISTED and twisted["over_5"] > least:
            yield Doubt(
                Note(
                    "dihedrals_violated",
                    f"The models break {share:.0%} of the dihedral restraints by over 5°.",
                ),
                "Check their numbering, and widen ranges that are narrower than their error.",
            )
    for kind in KINDS:
        if (prediction := kind.prediction) and kind.name in figures:
            rms = figures[kind.name]["rms"]
            if rms > prediction.largest_rms:
                text = f"The {kind.noun}s lie {prediction.misfit.format(rms)}."
                yield Doubt(Note(prediction.doubt, text), prediction.advice)
    for medium in figures.get("rdcs", ()):
        if medium["q"] > _WORST_Q:
            yield Doubt(
                Note(
                    "rdcs_violated",
                    f"The RDCs of medium {medium['medium']} do not fit (Q {medium['q']:.2f}).",
                ),
                "Check their numbering and signs.",
            )


def _bad_geometry(figures: Figures) -> Iterator[Doubt]:
    quality = figures["quality"]
    advice = "Look for false or too tight restraints near them."
    share = quality["phi_psi_outliers"] or 0.0
    if share > _MANY_OUTLIERS and share / 100 * quality["phi_psi_count"] > _FEWEST_OUTLIERS:
        yield Doubt(
            Note("phi_psi_outliers", f"{share:.0f}% of the ordered residues are φ/ψ outliers."),
            advice,
        )
    if (score := quality["overlaps"] or 0.0) > _WORST_CLASHSCORE:
        yield Doubt(Note("clashes", f"Many atoms overlap: the clashscore is {score:.0f}."), advice)
    if (inverted := figures["geometry"]["inverted_centres"]) >= 1:
        yield Doubt(
            Note("inverted_centres", f"{inverted:.3g} chiral centres per model are inverted."),
            advice,
        )


def unused_restraints(restraints: Restraints) -> Iterator[Doubt]:
    """Yield a doubt if many restraints were lost in reading or matching."""
    unused = len(restraints.unmatched) + sum(
        count for reason, count in restraints.skipped.items() if code_of(reason) in _LOSSES
    )
    total = unused + sum(len(rows_of(restraints, kind)) for kind in KINDS)
    if unused > _MANY_UNUSED * total:
        yield Doubt(
            Note("restraints_unused", f"{unused / total:.0%} of the restraints could not be used."),
            "The account of the inputs says why. Convert or correct them.",
        )


def _free_metals(restraints: Restraints) -> Iterator[Doubt]:
    molecule = restraints.molecule
    free = (
        metal_atoms(molecule) & (np.bincount(molecule.residue_index) == 1)[molecule.residue_index]
    )
    free[links_of(molecule)] = free[atom_pairs_of(restraints)] = False
    # Links that a finished model does not declare are unknown, not absent.
    if free.any() and molecule.links is not None:
        ions = listing(residues_of(molecule)[place] for place in molecule.residue_index[free])
        yield Doubt(
            Note(
                "metal_unbound",
                f"Nothing binds the metal {ions}, so its site was built without it.",
            ),
            "Name its ligands, as in --link 12:SG-101:ZN.",
        )


def unexplained_peaks(scores: Figures | None) -> list[Doubt]:
    """Return a doubt if models do not clearly explain the peaks."""
    if scores is None:
        return []
    advice = "The report shows where. Noisy lists lower the score too; molconf assign tells which."
    if (dp := scores["dp"]) is None:
        text = "These lists cannot give a DP score: they lack the peaks within residues."
        return [Doubt(Note("no_dp", text), "Pick those peaks too, or fold with molconf assign.")]
    if dp < _LEAST_DP:
        text = f"They explain the peaks badly, with a DP score of {dp:.2f}."
        return [Doubt(Note("low_dp", text), advice)]
    if dp < _GOOD_DP:
        text = f"The DP score of {dp:.2f} is borderline: models that are partly wrong reach it too."
        return [Doubt(Note("borderline_dp", text), advice)]
    return []


def remarks_from(figures: Figures) -> list[Note]:
    """Faults that are worth a note, but leave the fold standing."""
    remarks = []
    if (unmet := figures.get("violations", {}).get("unmet")) and not _is_far_from_met(figures):
        remarks.append(
            Note(
                "restraints_missed",
                f"No model comes within {_UNMET} Å of {plural(len(unmet), 'restraint')}:"
                f" {listing((row['restraint'] for row in unmet), 3)}.",
            )
        )
    if strained := figures["geometry"]["strained_bonds"]:
        remarks.append(
            Note(
                "strained_bonds",
                f"Over {_STRAINED_BOND} Å from their ideal length in some model:"
                f" {listing(strained, 3)}.",
            )
        )
    return remarks


def verdict_of(
    doubts: Sequence[Doubt],
    expected_error: float | None,
    restraints: Restraints | None,
    scores: Figures | None,
    model_count: int,
) -> dict[str, Any]:
    """Return two or three sentences, the next steps, and every doubt."""
    is_one = model_count == 1
    if doubts:
        text = f"Do not trust {'this model' if is_one else 'these models'} yet. {doubts[0].text}"
        advice = list(dict.fromkeys(doubt.advice for doubt in doubts))
    elif restraints is None and scores:
        subject = "The model explains" if is_one else "The models explain"
        text = f"{subject} the peaks, with a DP score of {scores['dp']:.2f}."
        advice = ["See where peaks are unexplained, then refine with molconf assign --start."]
    elif restraints is None:
        text = "Only the geometry was judged."
        advice = ["Give the restraints too, to see whether the models meet them."]
    elif expected_error is None:
        text = "The model meets its restraints." if is_one else "The models meet their restraints."
        advice = ["Fold the restraints to learn how firmly they fix the shape."]
    else:
        size = f"{expected_error:.1f} Å" if expected_error >= 0.05 else "under 0.1 Å"
        text = "The model meets the data." if is_one else "The models agree and meet the data."
        part = "of what was not held " if restraints.held else ""
        text += (
            f" The ordered core {part}is likely {size} from {error_measured_against(restraints)}."
        )
        advice = ["Look over the report, then use the models."]
    return {
        "trusted": (restraints is not None or bool(scores)) and not doubts,
        "text": text,
        "advice": advice,
        "warnings": [doubt.text for doubt in doubts],
        "codes": [doubt.text.code for doubt in doubts],
    }


def error_measured_against(restraints: Restraints) -> str:
    """Return what the expected error was calibrated on."""
    if restraints.kind == "bounds":
        return "the structure that the distances came from"
    return "a deposited ensemble of the same data"
