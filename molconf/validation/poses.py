"""How far to trust docked poses."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from molconf._codes import Note
from molconf.numerics.arrays import Floats, Indices
from molconf.validation.doubts import Doubt

_MOST_BROKEN = 0.5  # of the restraints on atoms, of which some may well be false
_FIXED_BY_DATA = 5.0  # Å
# Chosen on the complexes that benchmarks/dock.py does not set aside.
_LEAST_SHARE = 0.55
_LEFT_OPEN = 10.0  # Å; the energy is calibrated only where residues are known to touch
_ADD_DATA = "Compare the first few poses, and add restraints that tell them apart."


@dataclass(frozen=True, eq=False)
class Docked:
    """What `molconf.dock` found beside the models.

    Attributes:
        parts: For each atom, the number of its part, from 0.
        links: The distance restraints that join parts, by their indices.
        space: Places (points, 3) that the restraints allow for the centres of the later parts.
    """

    parts: Indices
    links: Indices
    space: Floats


def doubts_on_poses(
    poses: Sequence[dict[str, Any]], spread: float, link_count: int, are_lists: bool
) -> list[Doubt]:
    """Return the doubts about the first pose.

    Args:
        poses: The summary's entries.
        spread: Å by which the restraints alone leave it open.
        link_count, are_lists: How many restraints join the parts, and whether most of them say
            that residues touch.
    """
    first = poses[0]
    doubts = []
    if len(first["broken"]) > (0 if are_lists else _MOST_BROKEN * link_count):
        text = f"It breaks {len(first['broken'])} of the {link_count} restraints between the parts."
        advice = "Check those restraints. If a part changes its shape, try --flexible."
        doubts.append(Doubt(Note("restraints_unmet", text), advice))
    if spread > _LEFT_OPEN and not are_lists:
        text = "The restraints do not fix the pose."
        doubts.append(Doubt(Note("pose_open", text), _ADD_DATA))
    if first["share"] < _LEAST_SHARE:
        text = (
            f"Other poses score nearly as well: the first has {first['share']:.0%} of the weight."
        )
        doubts.append(Doubt(Note("pose_rivalled", text), _ADD_DATA))
    return doubts


def verdict_on_poses(spread: float, doubts: Sequence[Doubt]) -> dict[str, Any]:
    """Return the entries of a verdict that differ for docked poses."""
    if spread <= _FIXED_BY_DATA:
        data = (
            f"The restraints alone fix it to about {spread:.0f} Å; the rest is the energy's choice."
        )
    else:
        data = (
            f"Poses that meet the restraints as well lie about {spread:.0f} Å from it, so the"
            " choice among them rests only on the energy."
        )
    if doubts:
        return {"text": f"Do not trust the first pose yet. {doubts[0].text} {data}"}
    advice = ["Look over the report, then use the first model."]
    return {"trusted": True, "text": f"The first pose stands out. {data}", "advice": advice}
