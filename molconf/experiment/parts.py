"""The restraints on a part of a molecule."""

from dataclasses import replace
from typing import Any

import numpy as np

from molconf._codes import Reason
from molconf.chemistry.molecule import Molecule
from molconf.experiment.kinds import KINDS
from molconf.experiment.restraints import AnyRestraints, rows_of, with_distances
from molconf.numerics.arrays import Flags

_OUTSIDE = Reason("not_chosen", "restraints that reach outside the selection")


def restraints_within(restraints: AnyRestraints, chosen: Flags, part: Molecule) -> AnyRestraints:
    """Return the restraints whose atoms are all chosen. The others are counted as skipped.

    Args:
        restraints: Those on the whole molecule.
        chosen: For each of its atoms, whether it is in the part.
        part: The molecule of the chosen atoms, in their order.
    """
    has_centroid = np.array([chosen[list(group)].all() for group in restraints.centroids], bool)
    has_site = np.r_[chosen, has_centroid]
    numbers = np.cumsum(has_site) - 1
    missing_before = np.r_[0, np.cumsum(~has_site[restraints.pairs].all(1))]
    inside = with_distances(restraints, np.diff(missing_before[restraints.starts]) == 0)
    tables: dict[str, Any] = {}
    for kind in KINDS:
        rows = rows_of(restraints, kind)
        if "atoms" not in (kind.columns.names or ()):
            continue
        kept = chosen[rows["atoms"]].all(1)
        if kind.counted_by:
            kept &= ~np.isin(rows[kind.counted_by], rows[kind.counted_by][~kept])
        tables[kind.name] = rows[kept]
        tables[kind.name]["atoms"] = numbers[rows["atoms"][kept]]
        for name in kind.beside:
            values = getattr(restraints, name)
            tables[name] = values[kept] if len(values) == len(rows) else values[:0]
    inside = replace(
        inside,
        molecule=part,
        pairs=numbers[inside.pairs],
        centroids=tuple(
            tuple(numbers[list(group)].tolist())
            for group, is_whole in zip(restraints.centroids, has_centroid)
            if is_whole
        ),
        symmetry=1,
        held=restraints.held and restraints.held.within(chosen),
        **tables,
    )
    lost = sum(k.count(rows_of(restraints, k)) - k.count(rows_of(inside, k)) for k in KINDS)
    return replace(inside, skipped={**inside.skipped, _OUTSIDE: lost}) if lost else inside
