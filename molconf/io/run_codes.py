"""The codes of a saved run's notes, doubts and reasons; and their migration from version 3."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from molconf._codes import UNCODED, Note, Reason, code_of
from molconf.experiment.experiment import Experiment, experiment_of
from molconf.validation.findings import Findings

# Versions 1 to 3 kept only the words of a reason. The first of these that it holds gives its code.
_OLD_REASONS = {
    "weight zero": "switched_off",
    "marked as": "switched_off",
    "itself": "trivial",
    "contacts under": "trivial",
    "lower-scoring": "low_confidence",
    "TALOS": "low_confidence",
    "in favour of the peaks": "superseded",
    "pseudocontact": "unsupported",
    "proton shifts": "unsupported",
    "shifts": "other_data",
    "resonances": "unassigned",
    "match no atom": "unmatched",
}


def codes_in(findings: Findings) -> dict[str, str]:
    """Return the code of every note, doubt and reason in a run, by its text."""
    texts = [*findings.notes, *(text for text, _ in findings.doubts)]
    if findings.restraints is not None:
        experiment = experiment_of(findings.restraints)
        texts += [*experiment.notes, *experiment.skipped]
        texts += [reason for account in experiment.inputs for reason in account.skipped]
    return {text: code_of(text) for text in texts}


def with_codes(fields: dict[str, Any], codes: Mapping[str, str] | None) -> dict[str, Any]:
    """Return the fields of a run with their codes put back. Versions 1 to 3 have no `codes`."""

    def notes(texts: Iterable[str]) -> tuple[Note, ...]:
        return tuple(Note((codes or {}).get(text, UNCODED), text) for text in texts)

    def reasons(counts: Mapping[str, int]) -> dict[str, int]:
        return {
            Reason(codes[text] if codes else _old_code(text), text): count
            for text, count in counts.items()
        }

    restraints = fields["restraints"]
    if restraints is not None:
        restraints = replace(
            restraints, notes=notes(restraints.notes), skipped=reasons(restraints.skipped)
        )
    if isinstance(restraints, Experiment):
        inputs = (one._replace(skipped=reasons(one.skipped)) for one in restraints.inputs)
        restraints = replace(restraints, inputs=tuple(inputs))
    doubts = tuple((*notes([text]), advice) for text, advice in fields.get("doubts", ()))
    return fields | {"restraints": restraints, "notes": notes(fields["notes"]), "doubts": doubts}


def _old_code(reason: str) -> str:
    return next((code for words, code in _OLD_REASONS.items() if words in reason), "unsupported")
