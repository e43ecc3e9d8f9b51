"""From the sizes of peaks to upper limits."""

import numpy as np

from molconf.noesy.candidates import Candidates
from molconf.noesy.resonances import Resonances
from molconf.numerics.arrays import Floats

_POWER = 1 / 8  # 1/6 for two spins alone; spin diffusion flattens it
_MARGIN = 1.38  # a limit over the distance that the size suggests
_LIMITS = (2.8, 6.0)  # Å
UNSIZED = 5.0  # Å
_USUAL = 3.2  # Å; the median distance, where too few peaks say better
_USUAL_REACH = 5.1  # Å; nine in ten clear local peaks lie within it
_MOST_STRETCH = 1.4  # the largest factor on a list's limits
_SURE = 0.7
_FEWEST = 10
_STRIP_PRIOR = 8
_CLEAR_SHARE = 0.8  # of its peak's probability, for a candidate to be clear


def upper_limits(
    candidates: Candidates, resonances: Resonances, probabilities: Floats, lengths: Floats
) -> Floats:
    """Return each peak's upper limit in Å."""
    sized = candidates.intensity > 0
    suggested = -_POWER * np.log(np.where(sized, candidates.intensity, 1.0))
    whole = (np.bincount(resonances.group)[resonances.group] == 1)[candidates.ends].all(1)
    sure = (probabilities > _SURE) & sized[candidates.peak] & np.isfinite(lengths) & whole
    strip = np.zeros(len(sized), np.int64)
    order = np.argsort(probabilities)
    strip[candidates.peak[order]] = resonances.group[candidates.ends[order, 0]]
    for number in range(len(candidates.spectra)):
        peaks = (candidates.spectrum == number) & sized & ~candidates.artefact
        sure_of_peaks = sure & peaks[candidates.peak]
        if sure_of_peaks.sum() < _FEWEST:
            suggested[peaks] += np.log(_USUAL) - np.median(suggested[peaks]) if peaks.any() else 0.0
            continue
        misses = np.log(lengths[sure_of_peaks]) - suggested[candidates.peak[sure_of_peaks]]
        scale = np.median(misses)
        strips = strip[candidates.peak[sure_of_peaks]]
        count = len(resonances.residue)
        departures = np.bincount(strips, np.clip(misses - scale, -0.3, 0.3), count) / (
            np.bincount(strips, None, count) + _STRIP_PRIOR
        )
        suggested[peaks] += scale + departures[strip[peaks]]
    return np.where(sized, np.clip(_MARGIN * np.exp(suggested), *_LIMITS), UNSIZED)


def spin_diffusion(
    candidates: Candidates, resonances: Resonances, probabilities: Floats, bare: Floats
) -> Floats:
    """Return for each peak, how much farther than usual its list reaches, as after a long mixing
    time.

    It is judged by the peaks within a few residues, whose lengths in `bare` chains are known.
    """
    stretch = np.ones(len(candidates.spectra))
    peak = candidates.peak
    apart = np.ptp(resonances.residue[resonances.group[candidates.ends]], axis=1)
    clear = probabilities > _CLEAR_SHARE * np.bincount(peak, probabilities)[peak]
    clear &= (apart <= 2) & (candidates.subunit == 0) & (candidates.match > 3)
    # Deuteration leaves so few near pairs that distant ones make up any list.
    for number in range(0 if resonances.deuterated else len(stretch)):
        if (clear_in_list := clear & (candidates.spectrum[peak] == number)).sum() > 6 * _FEWEST:
            reach = np.quantile(np.quantile(bare[:, clear_in_list], 0.25, axis=0), 0.9)
            stretch[number] = np.clip(reach / _USUAL_REACH, 1.0, _MOST_STRETCH)
    return stretch[candidates.spectrum]
