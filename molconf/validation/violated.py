"""The violated restraints of an ensemble, as pairs of atoms that a viewer can draw."""

from typing import Any, NamedTuple

import numpy as np

from molconf.experiment.restraints import Restraints, atom_pairs_of, sites_of
from molconf.numerics.arrays import Floats, Indices, pair_lengths
from molconf.validation.findings import Findings, validation_of
from molconf.validation.fit import describe_violation

_MOST = 200
_LISTED = 0.1  # Å, on average


class Violated(NamedTuple):
    """Its mean violation in Å, its nearest two atoms and their places, and its description."""

    size: float
    atoms: Indices
    ends: Floats
    facts: dict[str, Any]


def nearest_pair(restraints: Restraints, sites: Floats, row: int) -> int:
    """Return which of `restraints.pairs` is the shortest of one restraint, among the `sites`."""
    pair_rows = np.arange(*restraints.starts[row : row + 2])
    return int(pair_rows[pair_lengths(sites, *restraints.pairs[pair_rows].T).argmin()])


def violated_restraints(findings: Findings, xyz: Floats) -> list[Violated]:
    """Return the violated restraints, the worst first.

    Each is given by the pair of its atoms that is nearest in the model `xyz` (atoms, 3).
    """
    if (restraints := findings.restraints) is None or findings.docked:
        return []
    validation = validation_of(findings)
    sites = sites_of(restraints, xyz)
    found = []
    sizes = validation.violations
    for k in np.argsort(-sizes)[: min(_MOST, (sizes > _LISTED).sum())]:
        pair = nearest_pair(restraints, sites, k)
        facts = describe_violation(restraints, validation.violating_lengths, findings.peaks, k)
        ends = sites[restraints.pairs[pair]]
        found.append(Violated(float(sizes[k]), atom_pairs_of(restraints)[pair], ends, facts))
    return found
