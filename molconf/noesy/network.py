"""Weigh candidates before any fold is known, by how the other peaks support them.

This is network anchoring (Herrmann, Güntert and Wüthrich, 2002), as a logistic model.
"""

import numpy as np
from scipy import sparse
from scipy.ndimage import uniform_filter
from scipy.special import expit

from molconf.noesy.candidates import Candidates
from molconf.noesy.resonances import Resonances
from molconf.numerics.arrays import Flags, Floats, pair_keys

_LOCAL = 4  # residues; models of the bare chain know these distances
# False peaks, and those of unassigned protons: in each window of a strip, and for each resonance
# that happens to lie there.
_NOISE, _CROWDED_NOISE = 0.016, 0.033
_PASSES = 4
# The log odds of a contact: a constant, and a factor for each of `_evidence`. They were fitted to
# deposited structures, and benchmarks/peaks.py guards them.
_CONSTANT, _FACTORS = -4.4, (3.9, 1.5, -0.9, 1.8)
_ACROSS = -1.5  # for a contact between subunits


def assignment_probabilities(candidates: Candidates, prior: Floats) -> Floats:
    """The probability that each candidate is the cause of its peak."""
    score = np.where(candidates.given, 1e3, candidates.match * prior)
    count = len(candidates.intensity)
    chance = _NOISE * candidates.strip + _CROWDED_NOISE * np.bincount(
        candidates.peak, candidates.match, count
    )
    return score / (np.bincount(candidates.peak, score, count) + chance + 1e-12)[candidates.peak]


def is_local(candidates: Candidates, resonances: Resonances) -> Flags:
    apart = np.ptp(resonances.residue[resonances.group[candidates.ends]], axis=1)
    return (apart <= _LOCAL) & (candidates.subunit == 0)


def network_anchoring(
    candidates: Candidates, resonances: Resonances, in_bare_chain: Floats
) -> Floats:
    """The probability of each candidate's contact. `in_bare_chain` is that of the local ones."""
    local = is_local(candidates, resonances)
    least = np.where(local, in_bare_chain, 0.0)
    offset = _CONSTANT + _ACROSS * (candidates.subunit > 0)
    prior = least + (1 - least) * expit(offset + 1)
    for _ in range(_PASSES):
        evidence = _evidence(candidates, resonances, assignment_probabilities(candidates, prior))
        prior = least + (1 - least) * expit(offset + evidence @ _FACTORS) * np.where(
            local, 0.3, 1.0
        )
    return prior


def _evidence(candidates: Candidates, resonances: Resonances, probabilities: Floats) -> Floats:
    """From other peaks: on the same protons, their residues, those nearby, and a third proton."""
    first, second = resonances.group[candidates.ends].T
    count, residue = len(resonances.residue), resonances.residue
    size = residue.max() + 1
    pairs = pair_keys(np.c_[first, second], count)
    seen = np.bincount(pairs, probabilities, count**2)
    _, own_pair = np.unique(candidates.peak * count**2 + pairs, return_inverse=True)
    same = seen[pairs] - np.bincount(own_pair, probabilities)[own_pair]
    contacts = np.minimum(seen, 1.0).reshape(count, count)
    contacts = np.maximum(contacts, contacts.T) * (1 - np.eye(count))
    gathering = sparse.csr_array((np.ones(count), (residue, np.arange(count))), (size, count))
    between = gathering @ (gathering @ contacts).T
    keys = pair_keys(np.c_[residue[first], residue[second]], size)
    _, own_residues = np.unique(candidates.peak * size**2 + keys, return_inverse=True)
    from_peak = (
        np.bincount(own_residues, probabilities)[own_residues]
        - np.bincount(own_pair, probabilities)[own_pair]
    )
    near = between[residue[first], residue[second]] - contacts[first, second] - from_peak
    distant = np.sqrt(between) * (np.abs(np.arange(size) - np.arange(size)[:, None]) > 2)
    nearby = 25 * uniform_filter(distant, 5, mode="constant") - distant
    around = nearby[residue[first], residue[second]]
    third = (contacts @ contacts)[first, second]
    return np.log1p(np.maximum(np.c_[same, near, around, third], 0.0))
