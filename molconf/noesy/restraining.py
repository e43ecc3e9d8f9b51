"""Turn the chosen candidates of each peak into one restraint."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from molconf.chemistry.prochiral import pair_numbers
from molconf.experiment.kinds.geometry import DISTANCES
from molconf.experiment.restraints import Restraints, sides_of
from molconf.noesy.candidates import Candidates
from molconf.noesy.resonances import Resonances
from molconf.numerics.arrays import Flags, Floats, Indices, products, records


class Selected(NamedTuple):
    """Which candidates stand; and for each peak its upper limit and how sure it is."""

    kept: Flags
    upper: Floats
    confidence: Floats
    probabilities: Floats  # of each candidate


def with_peaks(
    other_restraints: Restraints, candidates: Candidates, resonances: Resonances, choice: Selected
) -> tuple[Restraints, Indices]:
    """Return `other_restraints` with the peaks' restraints; also each peak's row among them, or -1.

    Peaks that say the same, as a peak and its transpose do, share one restraint.
    """
    peak, contacts = _contacts(candidates, resonances, choice.kept)
    peaks, starts = np.unique(peak, return_index=True)
    # A sum of random codes stands for a set of contacts.
    distinct, contact_numbers = np.unique(_keys(contacts), return_inverse=True)
    codes = np.random.default_rng(0).integers(2**63, size=len(distinct), dtype=np.uint64)
    _, first, same = np.unique(np.add.reduceat(codes[contact_numbers], starts), True, True)
    first, restraint = np.unique(first[same], return_inverse=True)
    subunits = len(resonances.members)
    leading = np.isin(peak, peaks[first])
    owners = np.searchsorted(peaks[first], peak[leading])
    owners, pairs, sides = _atom_pairs(resonances, owners, contacts[leading])

    table = records(DISTANCES.columns, len(first), target=np.nan)
    table["upper"] = (np.bincount(restraint, choice.upper[peaks]) / np.bincount(restraint)).round(2)
    np.maximum.at(table["weight"], restraint, choice.confidence[peaks])
    files = np.array(
        [other_restraints.files.index(spectrum.peaks.source) for spectrum in candidates.spectra]
    )
    lines = np.array([one.line for spectrum in candidates.spectra for one in spectrum.peaks.peaks])
    table["file"] = files[candidates.spectrum[peaks[first]]]
    table["line"] = lines[peaks[first]]
    row_of = np.full(len(choice.upper), -1)
    row_of[peaks] = len(other_restraints.distances) + subunits * restraint
    restraints = replace(
        other_restraints,
        distances=np.r_[other_restraints.distances, np.repeat(table, subunits)],
        pairs=np.r_[other_restraints.pairs, pairs],
        stereo=np.r_[sides_of(other_restraints), sides],
        starts=np.r_[
            other_restraints.starts, other_restraints.starts[-1] + np.cumsum(np.bincount(owners))
        ],
        ids=other_restraints.ids[:0],
    )
    return restraints, row_of


def _keys(rows: Indices) -> Indices:
    """Return a number for each row, in their lexical order."""
    return np.ravel_multi_index(tuple(rows.T), tuple(rows.max(0, initial=0) + 1))


def _contacts(
    candidates: Candidates, resonances: Resonances, kept: Flags
) -> tuple[Indices, Indices]:
    """Return each peak's distinct contacts: two resonances,
    and how many subunits apart they lie.
    """
    a, b = candidates.ends[kept].T
    step = candidates.subunit[kept]
    back = -step % len(resonances.members)
    peak = candidates.peak[kept]
    turned = (b < a) | ((a == b) & (back < step))
    rows = np.c_[peak, np.where(turned[:, None], np.c_[b, a, back], np.c_[a, b, step])]
    geminal = (step == 0) & (resonances.group[a] == resonances.group[b])  # they say nothing
    rows = rows[~np.isin(peak, peak[geminal])]
    rows = rows[np.unique(_keys(rows), return_index=True)[1]]
    return rows[:, 0], rows[:, 1:]


def _atom_pairs(
    resonances: Resonances, owners: Indices, contacts: Indices
) -> tuple[Indices, Indices, Indices]:
    """Return the restraint, the atoms and `Restraints.stereo` of each pair, in every subunit."""
    members = resonances.members
    groups = resonances.group[contacts[:, :2]]
    starts = members[0].indptr
    protons = np.array([subunit_members.indices for subunit_members in members], np.int64)
    contact, places = products(np.diff(starts)[groups])
    slots = starts[groups[contact]] + places
    resonance_of = np.full(len(resonances.molecule), -1)
    sizes = np.array([len(atoms) for atoms in resonances.atoms])
    resonance_of[np.concatenate(resonances.atoms)] = np.repeat(np.arange(len(sizes)), sizes)
    ends = contacts[contact, :2]
    whole = sizes == np.diff(starts)[resonances.group]
    sides = np.where(whole[ends], 0, np.where(resonance_of[protons[0][slots]] == ends, 1, 2))
    is_named = np.isin(pair_numbers(resonances.molecule), resonances.stereospecific)
    named_sides = sides * is_named[protons[0][slots]]
    meant = (named_sides < 2).all(1)
    contact = contact[meant]
    slots = slots[meant]
    sides = (sides - named_sides)[meant]
    rows = np.concatenate(
        [
            np.c_[
                owners[contact] * len(members) + subunit,
                protons[subunit, slots[:, 0]],
                protons[(subunit + contacts[contact, 2]) % len(members), slots[:, 1]],
            ]
            for subunit in range(len(members))
        ]
    )
    # A pair that two contacts name with different sides is meant under either naming.
    _, first, same = np.unique(_keys(rows), True, True)
    sides = np.tile(sides, (len(members), 1))
    disputed = np.transpose(
        [np.bincount(same, end, len(first)) for end in (sides != sides[first][same]).T]
    )
    return rows[first, 0], rows[first, 1:], sides[first] * (disputed == 0)
