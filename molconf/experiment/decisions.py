"""What the spectroscopist has decided about single peaks: to fix an assignment, or to exclude one.

A decision is a tag of its peak, so it travels with the peak through NEF files and saved runs.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from molconf._errors import InputError
from molconf.chemistry import naming
from molconf.chemistry.molecule import Molecule, residues_of
from molconf.chemistry.prochiral import partners_of
from molconf.experiment.experiment import Account, Experiment
from molconf.experiment.mention import Mention, is_floating
from molconf.experiment.spectra import Atoms, Peak, PeakList

FIX = "fix"
EXCLUDE = "exclude"
_TAG = "molconf_decision"
_SAME_POSITION = 0.002  # ppm; tables round to three decimals


class Decision(NamedTuple):
    """One edited row of a table of peaks. `label` names an atom on each axis, to `FIX` it."""

    line: int
    list_name: str
    peak_id: int
    position: tuple[float, ...]
    verb: str
    label: tuple[Mention, ...]


def decision_on(peak: Peak) -> str:
    """Return `FIX`, `EXCLUDE`, or "" if the peak is left to molconf."""
    return next((verb for tag, verb in peak.tags if tag == _TAG and verb in (FIX, EXCLUDE)), "")


def with_decisions(
    experiment: Experiment, source: str, decisions: Sequence[Decision]
) -> Experiment:
    """Return the experiment with the decisions of the table `source` on its peaks."""
    changed: dict[int, dict[int, Peak]] = defaultdict(dict)
    for decision in decisions:
        place = f"{source}, line {decision.line}"
        number, row = _find_peak(experiment.spectra, decision, place)
        peak = experiment.spectra[number].peaks[row]
        tags = (*(tag for tag in peak.tags if tag[0] != _TAG), (_TAG, decision.verb))
        peak = peak._replace(tags=tags)
        if decision.verb == FIX:
            atoms = tuple(_atoms_of(experiment.molecule, one, place) for one in decision.label)
            peak = peak._replace(labels=(decision.label,), assignments=(atoms,))
        changed[number][row] = peak
    spectra = (
        listed._replace(peaks=tuple(changed[k].get(*one) for one in enumerate(listed.peaks)))
        for k, listed in enumerate(experiment.spectra)
    )
    account = Account(source, "table of peaks", {"decisions": len(decisions)})
    return replace(experiment, spectra=tuple(spectra), inputs=(*experiment.inputs, account))


def _find_peak(spectra: Sequence[PeakList], decision: Decision, place: str) -> tuple[int, int]:
    """A list that was written back has another name, so the position decides."""
    axes = len(decision.position)
    found = [
        (Path(listed.title).name != decision.list_name, peak.id != decision.peak_id, number, row)
        for number, listed in enumerate(spectra)
        for row, peak in enumerate(listed.peaks)
        if len(peak.position) >= axes
        and all(abs(a - b) < _SAME_POSITION for a, b in zip(peak.position, decision.position))
    ]
    if not found:
        raise InputError(
            f"{place}: no list has peak {decision.peak_id} at this position. Give the list"
            f" {decision.list_name} too, or clear the decision."
        )
    return min(found)[2:]


def _atoms_of(molecule: Molecule, mention: Mention, place: str) -> Atoms:
    """A name with x or y stands for both halves; the peak's position then chooses."""
    atoms = [
        residue.atoms[name]
        for residue in residues_of(molecule)
        if residue.resnum == mention.resnum and mention.chain in ("", residue.chain)
        if mention.resname in ("", residue.resname)
        for name in naming.atoms_named(mention.name, list(residue.atoms))
    ]
    if not atoms:
        spelt = " ".join(filter(None, mention[:4]))
        raise InputError(f"{place}: the molecule has no atom {spelt}. Correct the assignment.")
    partners = partners_of(molecule)[atoms] if is_floating(mention) else atoms
    return tuple(np.union1d(atoms, partners).tolist())
