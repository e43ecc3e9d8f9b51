"""From the sizes of peaks to upper limits."""

import numpy as np
from scipy.spatial.distance import cdist

from molconf.noesy.candidates import Candidates
from molconf.noesy.resonances import Resonances
from molconf.numerics.arrays import Floats

_POWER = 1 / 8  # 1/6 for two spins alone; spin diffusion flattens it
_MARGIN = 1.38  # a limit over the distance that the size suggests
_LIMITS = (2.8, 6.0)  # Å
UNSIZED = 5.0  # Å
_USUAL = 3.2  # Å; the median distance, where too few peaks say better
_SURE, _FEWEST, _STRIP_PRIOR = 0.7, 10, 8


def lengths_in(models: Floats, candidates: Candidates, resonances: Resonances) -> Floats:
    """For each model and candidate, the r⁻⁶-summed distance between its two groups."""
    first, second = resonances.group[candidates.ends].T
    protons = [np.unique(members.indices) for members in resonances.members]
    lengths = np.zeros((len(models), len(first)))
    for subunit, (members, others) in enumerate(zip(resonances.members, protons)):
        own = candidates.subunit == subunit
        for row, model in zip(lengths, models):
            inverse = 1 / np.maximum(cdist(model[protons[0]], model[others], "sqeuclidean"), 3.0)
            sums = (
                members[:, others]
                @ (resonances.members[0][:, protons[0]] @ (inverse * inverse * inverse)).T
            )
            row[own] = sums[second[own], first[own]] ** (-1 / 6)
    return lengths


def upper_limits(
    candidates: Candidates, resonances: Resonances, probabilities: Floats, lengths: Floats
) -> Floats:
    """For each peak. Each list has its own scale, and each strip departs from it a little.

    `lengths` is NaN for the candidates whose distances the models do not know.
    """
    sized = candidates.intensity > 0
    suggested = -_POWER * np.log(np.where(sized, candidates.intensity, 1.0))
    whole = (np.bincount(resonances.group)[resonances.group] == 1)[candidates.ends].all(1)
    sure = (probabilities > _SURE) & sized[candidates.peak] & np.isfinite(lengths) & whole
    strip = np.zeros(len(sized), np.int64)
    order = np.argsort(probabilities)
    strip[candidates.peak[order]] = resonances.group[candidates.ends[order, 0]]
    for number in range(len(candidates.spectra)):
        peaks = (candidates.spectrum == number) & sized & ~candidates.artefact
        own = sure & peaks[candidates.peak]
        if own.sum() < _FEWEST:
            suggested[peaks] += np.log(_USUAL) - np.median(suggested[peaks]) if peaks.any() else 0.0
            continue
        misses = np.log(lengths[own]) - suggested[candidates.peak[own]]
        scale = np.median(misses)
        strips = strip[candidates.peak[own]]
        count = len(resonances.residue)
        departures = np.bincount(strips, np.clip(misses - scale, -0.3, 0.3), count) / (
            np.bincount(strips, None, count) + _STRIP_PRIOR
        )
        suggested[peaks] += scale + departures[strip[peaks]]
    return np.where(sized, np.clip(_MARGIN * np.exp(suggested), *_LIMITS), UNSIZED)
