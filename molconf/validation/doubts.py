"""Reasons not to trust models, and the verdict that they add up to."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from molconf._errors import listing, plural
from molconf.experiment.restraints import Restraints

_MANY_VIOLATIONS = 0.02
_UNMET, _FAR_FROM_MET = 0.5, 1.5  # Å in every model
_ONE_FOLD = 2.0  # Å of backbone scatter about the mean
_STRAINED_BOND = 0.1  # Å


class Doubt(NamedTuple):
    """What is wrong, and what to do about it."""

    text: str
    advice: str

    def __str__(self) -> str:
        return f"{self.text} {self.advice}"


def doubts_from(
    figures: Mapping[str, Any], restraints: Restraints | None, method: str
) -> list[Doubt]:
    """What anyone's models show by themselves."""
    doubts = [] if restraints is None else _conflicts(figures, restraints, method)
    if (scatter := figures.get("precision", {}).get("backbone") or 0.0) > _ONE_FOLD:
        doubts.append(
            Doubt(
                "The shape is not fully determined: even the best-ordered half of the backbone"
                f" differs by {scatter:.1f} Å among the models.",
                "Add restraints between residues that are far apart in the sequence.",
            )
        )
    return doubts


def _conflicts(figures: Mapping[str, Any], restraints: Restraints, method: str) -> list[Doubt]:
    if restraints.kind == "contacts":  # many predictions are false, and are let go
        return []
    violations, total = figures["violations"], max(len(restraints.distances), 1)
    advice = "Check them in their files."
    if method != "preeedm":
        advice = "Check them, or fold with --method preeedm, which sets false restraints aside."
    doubts, unmet = [], violations["unmet"]
    if unmet and unmet[0]["least"] > _FAR_FROM_MET:
        named = listing((f"{row['restraint']} by {row['least']:.1f} Å" for row in unmet), 3)
        doubts.append(Doubt(f"No model meets {plural(len(unmet), 'restraint')}: {named}.", advice))
    if (share := violations["fewest_over_0.5"] / total) > _MANY_VIOLATIONS:
        text = f"Even the best model breaks {share:.1%} of the distance restraints by over 0.5 Å."
        doubts.append(Doubt(text, advice))
    return doubts


def remarks_from(figures: Mapping[str, Any], doubts: Sequence[Doubt]) -> list[str]:
    """Faults that are worth a note, but leave the fold standing."""
    remarks = []
    unmet = figures.get("violations", {}).get("unmet", [])
    if unmet and not any(doubt.text.startswith("No model meets") for doubt in doubts):
        remarks.append(
            f"No model comes within {_UNMET} Å of {plural(len(unmet), 'restraint')}:"
            f" {listing((row['restraint'] for row in unmet), 3)}."
        )
    if strained := figures["geometry"]["strained_bonds"]:
        remarks.append(
            f"Over {_STRAINED_BOND} Å from their ideal length in some model:"
            f" {listing(strained, 3)}."
        )
    return remarks


def verdict_of(
    doubts: Sequence[Doubt], expected_error: float | None, judged: bool
) -> dict[str, Any]:
    """`judged` says whether there were restraints to judge the models by."""
    error = ""
    if expected_error is not None:
        error = f" The ordered core is likely {expected_error:.1f} Å from the truth."
        error = error.replace("0.0 Å", "under 0.1 Å")
    if doubts:
        text = f"Do not trust these models yet. {doubts[0].text}"
        advice = list(dict.fromkeys(doubt.advice for doubt in doubts))
    elif not judged:
        text = "Only the geometry was judged."
        advice = ["Give the restraints too, to see whether the models meet them."]
    elif expected_error is None:
        text = "The models meet their restraints."
        advice = ["Fold the restraints to learn how firmly they fix the shape."]
    else:
        text = f"The models agree and meet the data.{error}"
        advice = ["Look over the report, then use the models."]
    return {
        "trusted": judged and not doubts,
        "text": text,
        "advice": advice,
        "warnings": [d.text for d in doubts],
    }
