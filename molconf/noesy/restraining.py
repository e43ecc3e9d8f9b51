"""Turn the chosen candidates of each peak into one restraint."""

from collections import defaultdict
from dataclasses import replace
from itertools import groupby, product
from math import nan
from typing import NamedTuple

import numpy as np

from molconf.experiment.restraints import DISTANCE, Restraints, merged_sides, sides_of
from molconf.noesy.candidates import Candidates
from molconf.noesy.resonances import Resonances
from molconf.numerics.arrays import Flags, Floats, Indices


class Selected(NamedTuple):
    """Which candidates stand; and for each peak its upper limit and how sure it is."""

    kept: Flags
    upper: Floats
    confidence: Floats
    probabilities: Floats  # of each candidate


def with_peaks(
    given: Restraints, candidates: Candidates, resonances: Resonances, choice: Selected
) -> tuple[Restraints, Indices]:
    """`given` and the peaks' restraints; also each peak's row among them, or -1.

    Peaks that say the same, as a peak and its transpose do, share one restraint.
    """
    meanings: dict[frozenset[tuple[int, int, int]], list[int]] = defaultdict(list)
    subunits, group = len(resonances.members), resonances.group.tolist()
    rows = np.c_[candidates.peak, candidates.ends, candidates.subunit][choice.kept].tolist()
    for peak, own in groupby(rows, lambda row: row[0]):
        meaning = frozenset(min((a, b, k), (b, a, -k % subunits)) for _, a, b, k in own)
        if all(k or group[a] != group[b] for a, b, k in meaning):  # geminal pairs say nothing
            meanings[meaning].append(peak)
    atoms = [np.split(members.indices, members.indptr[1:-1]) for members in resonances.members]
    protons = [[own.tolist() for own in subunit] for subunit in atoms]
    sides = _sides(resonances, protons[0])
    places = [
        (given.files.index(spectrum.peaks.source), peak.line)
        for spectrum in candidates.spectra
        for peak in spectrum.peaks.peaks
    ]
    row_of, pairs, sizes = np.full(len(choice.upper), -1), [], []
    table: list[tuple[float, ...]] = []
    for meaning, peaks in meanings.items():
        row_of[peaks] = len(given.distances) + len(table)
        upper, weight = choice.upper[peaks].mean(), choice.confidence[peaks].max()
        for subunit in range(subunits):
            found: dict[tuple[int, int], tuple[int, int]] = {}
            for a, b, k in sorted(meaning):
                these = protons[subunit][group[a]]
                those = protons[(subunit + k) % subunits][group[b]]
                for ends, side in zip(product(these, those), product(sides[a], sides[b])):
                    found[ends] = merged_sides(found.get(ends, side), side)
            pairs += [(*ends, *side) for ends, side in found.items()]
            sizes.append(len(found))
            table.append((0.0, round(upper, 2), weight, *places[peaks[0]], nan))
    columns = np.array(pairs, np.int64).reshape(-1, 4)
    restraints = replace(
        given,
        distances=np.r_[given.distances, np.array(table, DISTANCE)],
        pairs=np.r_[given.pairs, columns[:, :2]],
        stereo=np.r_[sides_of(given), columns[:, 2:]],
        starts=np.r_[given.starts, given.starts[-1] + np.cumsum(sizes, dtype=np.int64)],
        ids=given.ids[:0],
    )
    return restraints, row_of


def _sides(resonances: Resonances, protons: list[list[int]]) -> list[list[int]]:
    """For each resonance, `Restraints.stereo` of its group's protons."""
    return [
        [
            0 if len(own) == len(protons[group]) else 1 if atom in own else 2
            for atom in protons[group]
        ]
        for own, group in zip(resonances.atoms, resonances.group.tolist())
    ]
