"""What the cycles found, and whether a fold that chose its own restraints can be trusted."""

from collections.abc import Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from molconf.chemistry.molecule import heavy_atoms, trace_atoms
from molconf.edm.superposition import rmsd, superpose
from molconf.experiment.restraints import Restraints, contacts_of
from molconf.experiment.spectra import MOST_AXES, PEAK, AssignedPeaks, PeakList
from molconf.noesy.candidates import Candidates
from molconf.noesy.resonances import Resonances, shift_table
from molconf.noesy.restraining import Selected
from molconf.noesy.shifts import odd_backbone_shifts
from molconf.numerics.arrays import Flags, Floats, Indices, records
from molconf.validation.core import ordered_atoms
from molconf.validation.doubts import Doubt

_SURE, _HOPELESS = 0.8, 0.1
_BROKEN = 1.0  # Å
_LEAST_CONFIRMED = 0.65  # of the long-range restraints that were sure before there was a fold
_LEAST_EXPLAINED, _LEAST_COMPLETE = 0.5, 0.7
_MOST_DRIFT = 6.0  # Å from the first cycle's fold
_DRIFT_SHARE = 0.3  # of that drift counts as error, since later cycles only confirm themselves
_ODD_MISS, _ODD_PEAKS = 0.02, 5  # ppm, over so many peaks
_CHECK = "Check the peak lists for noise and the shifts for gaps, or add dihedrals and RDCs."


class Assigned(NamedTuple):
    """The last assignment with its models, and the restraints and the models of the first cycle."""

    candidates: Candidates
    resonances: Resonances
    choice: Selected
    rows: Indices
    models: Floats
    first: Restraints
    first_models: Floats


def judge_assignment(
    assigned: Assigned, values: Floats
) -> tuple[dict[str, Any], list[Doubt], float]:
    """The summary's figures, the doubts, and the error in Å that the drift adds."""
    candidates, resonances, final = assigned.candidates, assigned.resonances, assigned.models
    molecule = resonances.molecule
    core = ordered_atoms(molecule, final) & trace_atoms(molecule)
    core = core if core.sum() > 3 else heavy_atoms(molecule)
    means = (
        np.mean([superpose(m[core], final[0, core]) for m in models], axis=0)
        for models in (assigned.first_models, final)
    )
    drift, confirmed = rmsd(*means), _confirmed(assigned.first, final)
    explained = np.bincount(candidates.peak, assigned.choice.kept, len(candidates.intensity)) > 0
    share = explained.sum() / max((~candidates.artefact).sum(), 1)
    checks = [
        (
            confirmed < _LEAST_CONFIRMED,
            (
                f"The fold may be wrong: it meets only {confirmed:.0%} of the long-range NOEs that"
                " were clear without it."
            ),
            _CHECK,
        ),
        (
            drift > _MOST_DRIFT,
            f"The fold may be wrong: it lies {drift:.1f} Å from that of the first cycle.",
            _CHECK,
        ),
        (
            share < _LEAST_EXPLAINED,
            f"The fold explains only {share:.0%} of the cross peaks.",
            _CHECK,
        ),
        (
            resonances.completeness < _LEAST_COMPLETE,
            (
                f"Only {resonances.completeness:.0%} of the protons have shifts, so many peaks may"
                " be misassigned."
            ),
            "Assign more side chains; nine protons in ten are wanted.",
        ),
    ]
    peaks = [
        (spectrum.peaks.source, peak)
        for spectrum in candidates.spectra
        for peak in spectrum.peaks.peaks
    ]
    figures = {
        "peaks": len(peaks),
        "diagonal_or_water": int(candidates.artefact.sum()),
        "assigned": int(explained.sum()),
        "shift_completeness": resonances.completeness,
        "drift": drift,
        "confirmed": confirmed,
        "lists": [
            {
                "source": spectrum.peaks.title,
                "peaks": len(spectrum.positions),
                "assigned": int(explained[candidates.spectrum == number].sum()),
                "axes": spectrum.axes.describe(),
                "proton_tolerance": spectrum.proton_tolerance,
                "heavy_tolerance": spectrum.heavy_tolerance,
            }
            for number, spectrum in enumerate(candidates.spectra)
        ],
        "unexplained": [
            f"peak {peak.id} at {', '.join(f'{shift:g}' for shift in peak.position)} ppm [{source},"
            f" line {peak.line}]"
            for source, peak in compress(peaks, ~explained & ~candidates.artefact)
        ],
        "suspect_shifts": [
            *odd_backbone_shifts(molecule, values),
            *_odd_protons(assigned, candidates, resonances),
        ],
    }
    doubts = [Doubt(text, advice) for failed, text, advice in checks if failed]
    return figures, doubts, _DRIFT_SHARE * drift


def _confirmed(first: Restraints, models: Floats) -> float:
    if not len(first.distances):
        return 1.0
    sure = (np.ptp(contacts_of(first), axis=1) > 4) & (first.distances["weight"] >= _SURE)
    met = np.median([first.violations(model) for model in models], axis=0) < _BROKEN
    return float(met[sure].mean()) if sure.any() else 1.0


def _odd_protons(assigned: Assigned, candidates: Candidates, resonances: Resonances) -> list[str]:
    """Those whose peaks all lie to one side, and those that show none where others show many."""
    sure, count = assigned.choice.probabilities > _SURE, len(resonances.shift)
    ends, misses = candidates.ends[sure].ravel(), candidates.misses[sure].ravel()
    seen = np.bincount(ends, None, count)
    mean = np.bincount(ends, misses, count) / np.maximum(seen, 1)
    odd = [
        f"{resonances.label(k)}: its {seen[k]} peaks lie {mean[k]:+.3f} ppm from its shift"
        for k in np.flatnonzero((np.abs(mean) > _ODD_MISS) & (seen >= _ODD_PEAKS)).tolist()
    ]
    residue = resonances.residue[resonances.group]
    usual = np.bincount(residue, seen)[residue] / np.bincount(residue)[residue]
    used = np.bincount(
        resonances.group[candidates.ends[assigned.choice.kept]].ravel(),
        None,
        len(resonances.residue),
    )
    silent = (used[resonances.group] == 0) & (usual > _ODD_PEAKS)
    return odd + [
        f"{resonances.label(k)}: no peak lies at its shift of {resonances.shift[k]:.3f} ppm"
        for k in np.flatnonzero(silent).tolist()
    ]


def peak_table(assigned: Assigned, listed: Sequence[PeakList]) -> AssignedPeaks:
    """What became of each peak. `listed` are all of the experiment's spectra."""
    candidates, choice = assigned.candidates, assigned.choice
    shifts, heavy = shift_table(assigned.resonances)
    stated = [peak for spectrum in candidates.spectra for peak in spectrum.peaks.peaks]
    peaks = records(
        PEAK,
        len(stated),
        list=candidates.spectrum,
        id=[peak.id for peak in stated],
        line=[peak.line for peak in stated],
        restraint=assigned.rows,
        position=[(*peak.position, 0.0, 0.0)[:MOST_AXES] for peak in stated],
        size=np.concatenate([spectrum.peaks.intensities for spectrum in candidates.spectra]),
        shifts=-1,
        fate=_fates(candidates, choice),
    )
    order = np.argsort(choice.probabilities)
    order, lists = order[choice.kept[order]], []
    peaks["probability"][candidates.peak[order]] = choice.probabilities[order]
    for number, spectrum in enumerate(candidates.spectra):
        own = order[candidates.spectrum[candidates.peak[order]] == number]
        for (proton, bonded), ends in zip(spectrum.axes, candidates.ends[own].T):
            if proton:
                peaks["shifts"][candidates.peak[own], proton.axis] = ends
            if bonded:
                peaks["shifts"][candidates.peak[own], bonded[0].axis] = heavy[ends]
        lists.append((spectrum.peaks.title, spectrum.axes.elements(), spectrum.axes.bonds()))
    places = (
        next(k for k, one in enumerate(listed) if one is spectrum.peaks)
        for spectrum in candidates.spectra
    )
    return AssignedPeaks(tuple(lists), peaks, shifts, tuple(places))


def _fates(candidates: Candidates, choice: Selected) -> Indices:
    """For each peak, the first of `FATES` that applies."""

    def total(values: Floats | Flags) -> np.ndarray:
        return np.bincount(candidates.peak, values, len(candidates.intensity))

    cases = [
        total(choice.kept) > 0,
        candidates.artefact,
        total(candidates.match) == 0,
        total(choice.probabilities) < _HOPELESS,
    ]
    return np.select(cases, range(len(cases)), len(cases))
