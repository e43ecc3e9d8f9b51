"""Guess whether a list of a complex is filtered, where the user has not said so.

A filtered NOESY shows NOEs between molecules, and lacks the strong ones within each residue.
"""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from molconf._codes import Note
from molconf.noesy.list_kinds import ListKind, joins_molecules
from molconf.noesy.spectra import Spectrum, pairs_in, sample_of
from molconf.noesy.strips import Bond, nearby_protons, stands_out

_FILTERED = re.compile(r"(?<!un)(?<!no)(?<!non)(?<!non.)(?<!not.)filt|unlabel|intermol", re.I)
_MOST_UNFILTERED = 0.5  # of the peaks of a list that is called filtered
_MOST_UNFILTERED_IF_UNNAMED = 0.2
_FEWEST_PEAKS = 30  # in a shorter list, the local peaks may be absent by chance


def with_guessed_filter(
    fitted_as: Callable[[ListKind], Spectrum], kind: ListKind
) -> tuple[Spectrum, list[Note]]:
    """Return a list as a filtered or a plain spectrum, with a note on any guess.

    What a project file calls it counts if the peaks agree. The file's own name only earns a hint.
    """
    plain = fitted_as(kind)
    peaks = plain.peaks
    name = peaks.name or Path(peaks.source).name
    is_called_so = bool(_FILTERED.search(f"{peaks.name} {peaks.experiment}"))
    if is_called_so or _lacks_local_peaks(plain):
        filtered = fitted_as(kind._replace(is_filtered=True))
        most = _MOST_UNFILTERED if is_called_so else _MOST_UNFILTERED_IF_UNNAMED
        if _share_unfiltered(filtered) <= most:
            reason = "is called filtered" if is_called_so else "has no NOEs within its residues"
            text = f"{peaks.title} {reason}, so its NOEs were taken to join molecules."
            return filtered, [Note("list_filtered", f"{text} --list {name}=plain overrules that.")]
    if is_called_so or _FILTERED.search(name):
        text = (
            f"{peaks.title} was taken as a plain NOESY, since its peaks do not show a filter. If it"
            f" holds only NOEs between molecules, add --list {name}=filtered."
        )
        return plain, [Note("list_filtered", text)]
    return plain, []


def _lacks_local_peaks(spectrum: Spectrum) -> bool:
    """Return whether the strips show their own and the next residues no more than by chance."""
    first, second = spectrum.axes
    resonances = spectrum.resonances
    # The methyls of a deuterated sample have few local neighbours in any list.
    if not (first.proton and first.heavy and second.proton) or resonances.deuterated:
        return False
    positions = sample_of(spectrum).positions
    peak, partner = nearby_protons(Bond(first.proton, first.heavy[0]), positions, resonances, 1)
    misses = second.proton.misses(positions[peak, second.proton.axis], resonances.shift[partner])
    return len(np.unique(peak)) >= _FEWEST_PEAKS and not stands_out(peak, misses)


def _share_unfiltered(spectrum: Spectrum) -> float:
    """Return the share of the matched peaks that speak against a filter."""
    resonances = spectrum.resonances
    peak, ends, _ = pairs_in(sample_of(spectrum))
    if len(resonances.members) > 1:
        is_within = np.ptp(resonances.residue[resonances.group[ends]], axis=1) == 0
        against = np.unique(peak[is_within])
    else:
        against = np.setdiff1d(peak, peak[joins_molecules(resonances, ends)])
    return len(against) / max(len(np.unique(peak)), 1)
