"""What the cycles found, and whether a fold that chose its own restraints can be trusted."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from molconf._codes import Note
from molconf.chemistry.molecule import residues_of
from molconf.experiment.restraints import Restraints, contacts_of
from molconf.experiment.spectra import FATES, MOST_AXES, PEAK, AssignedPeaks, PeakList
from molconf.experiment.stereo import with_either_name
from molconf.noesy.candidates import Candidates
from molconf.noesy.evidence import Evidence
from molconf.noesy.resonances import Resonances, shift_table
from molconf.noesy.restraining import Selected
from molconf.noesy.shift_dihedrals import predictions_for
from molconf.noesy.shifts import odd_backbone_shifts
from molconf.numerics.arrays import Flags, Floats, Indices, records
from molconf.validation.core import distance_between
from molconf.validation.doubts import Doubt

_SURE = 0.8
_HOPELESS = 0.1
_BROKEN = 1.0  # Å
_LEAST_CONFIRMED = 0.65  # of the long-range restraints that were sure before there was a fold
_LEAST_EXPLAINED = 0.5  # of the cross peaks that match any shifts
_LEAST_COMPLETE = 0.7  # of the protons have shifts; fewer raise a doubt
_WELL_ASSIGNED = 0.85  # of the protons
_MOST_APART = 3.0  # Å between independent runs
# Later cycles only confirm themselves. So shares of the distance from the first cycle's fold, and
# from the other runs, count as error.
_DRIFT_SHARE = 0.2
_DISAGREEMENT_SHARE = 0.6
_FEW_DISTANT = 1.5  # long-range restraints for each residue
_ODD_MISS = 0.02  # ppm between a shift and its peaks
_ODD_PEAKS = 5  # peaks that must show it
_LARGE_LIST = 0.15  # the share of all peaks from which a list can be the cause
_MANY_STRAY = 0.25  # of a list's peaks, which lie on no strip
_FEW_EXPLAINED = 0.6  # of a list's peaks


class Assigned(NamedTuple):
    """The last assignment with its models; the first cycle's; and the other runs' models."""

    evidence: Evidence
    choice: Selected
    rows: Indices
    models: Floats
    first: Restraints
    first_models: Floats
    rivals: Sequence[Floats]


def judge_assignment(assigned: Assigned) -> tuple[dict[str, Any], list[Doubt], float]:
    """Return the summary's figures, the doubts, and the error in Å that the search leaves open."""
    evidence = assigned.evidence
    final = assigned.models
    candidates = evidence.candidates
    resonances = evidence.resonances
    molecule = resonances.molecule
    drift = distance_between(molecule, final, assigned.first_models)
    gaps = [distance_between(molecule, final, rival) for rival in assigned.rivals]
    disagreement = float(np.sqrt(np.mean(np.square(gaps)))) if gaps else None
    explained = np.bincount(candidates.peak, assigned.choice.kept, len(candidates.intensity)) > 0
    peaks = [
        (spectrum.peaks.source, peak)
        for spectrum in candidates.spectra
        for peak in spectrum.peaks.peaks
    ]
    figures = {
        "peaks": len(peaks),
        "diagonal_or_water": int(candidates.artefact.sum()),
        "assigned": int(explained.sum()),
        "excluded": int(candidates.excluded.sum()),
        "shift_completeness": resonances.completeness,
        "deuterated": bool(resonances.deuterated),
        "drift": drift,
        "disagreement": disagreement,
        "confirmed": share_confirmed(assigned.first, final),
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
            for source, peak in compress(
                peaks, ~explained & ~candidates.artefact & ~candidates.excluded
            )
        ],
        "suspect_shifts": [
            *odd_backbone_shifts(molecule, resonances.values),
            *_odd_protons(assigned, candidates, resonances),
        ],
        "proposed_shifts": _proposed_shifts(evidence),
        "predicted_dihedrals": _predicted_dihedrals(resonances),
    }
    share = explained.sum() / len(np.unique(candidates.peak))
    doubts = [Doubt(text, _likely_cause(assigned, explained)) for text in _faults(figures, share)]
    # After a start there are no other runs, and the fold from scratch stands in for them.
    error = np.hypot(_DRIFT_SHARE * drift, _DISAGREEMENT_SHARE * (disagreement or drift))
    return figures, doubts, float(error)


def _faults(figures: Mapping[str, Any], explained: float) -> Iterator[Note]:
    if (confirmed := figures["confirmed"]) < _LEAST_CONFIRMED:
        yield (
            Note(
                "noes_unconfirmed",
                f"The fold may be wrong: it meets only {confirmed:.0%} of the long-range NOEs that"
                " were clear without it.",
            )
        )
    if (apart := figures["disagreement"] or 0.0) > _MOST_APART:
        yield Note(
            "runs_disagree", f"The fold may be wrong: independent runs end {apart:.1f} Å apart."
        )
    if explained < _LEAST_EXPLAINED:
        yield Note(
            "peaks_unexplained",
            f"The fold explains only {explained:.0%} of the cross peaks that match any shifts.",
        )
    if (complete := figures["shift_completeness"]) < _LEAST_COMPLETE:
        yield Note(
            "few_shifts",
            f"Only {complete:.0%} of the protons have shifts, so many peaks may be misassigned.",
        )


def _likely_cause(assigned: Assigned, explained: Flags) -> str:
    """Return the advice that goes with the first of the usual causes that the data show."""
    candidates = assigned.evidence.candidates
    resonances = assigned.evidence.resonances
    if resonances.completeness < _WELL_ASSIGNED:
        return "Assign more side chains; nine protons in ten are wanted."
    for number, spectrum in enumerate(candidates.spectra):
        in_list = (candidates.spectrum == number) & ~candidates.artefact
        name = Path(spectrum.peaks.title).name
        if (
            in_list.sum() > _LARGE_LIST * len(in_list)
            and (stray := np.mean(candidates.strip[in_list] == 0)) > _MANY_STRAY
        ):
            return (
                f"{stray:.0%} of the peaks of {name} lie on no known shifts. Check that the shifts"
                " were measured under its conditions, and remove its noise."
            )
        if (
            in_list.sum() > _LARGE_LIST * len(in_list)
            and (share := explained[in_list].mean()) < _FEW_EXPLAINED
        ):
            return (
                f"Only {share:.0%} of the peaks of {name} fit the fold. Remove its noise, and check"
                " the shifts that look wrong."
            )
    distant = (np.ptp(contacts_of(assigned.first), axis=1) > 4).sum()
    if distant < _FEW_DISTANT * len(residues_of(resonances.molecule)):
        return (
            f"Only {distant} long-range NOEs are clear without a fold. Pick weaker peaks, add RDCs"
            " or PREs, or give a predicted model with --start."
        )
    if len(resonances.members) > 1:
        return "It is unclear which NOEs join the subunits. Add a filtered NOESY, or use --start."
    return "The clear NOEs do not fit one chain. If the sample is a dimer, add --copies 2."


def share_confirmed(first: Restraints, models: Floats, within: float = _BROKEN) -> float:
    """Return the share of the clear long-range restraints that the models meet `within` Å.

    `first` holds the restraints that were assigned without a fold. An atom that the models lack is
    NaN, and meets none.
    """
    if not len(first.distances):
        return 1.0
    sure = (np.ptp(contacts_of(first), axis=1) > 4) & (first.distances["weight"] >= _SURE)
    absent = 1e3 * np.arange(1, models.shape[1] + 1)[:, None]
    either = with_either_name(first)
    misses = [either.violations(np.where(np.isnan(model), absent, model)) for model in models]
    return float((np.median(misses, axis=0) < within)[sure].mean()) if sure.any() else 1.0


def _proposed_shifts(evidence: Evidence) -> list[dict[str, Any]]:
    molecule = evidence.experiment.molecule
    table = shift_table(evidence.resonances, evidence.confidence)[0]
    return [
        {
            "atom": f"{residues_of(molecule)[molecule.residue_index[atom]]} {name.decode()}",
            "shift": round(value, 3),
            "confidence": round(confidence, 2),
        }
        for atom, name, value, confidence in np.sort(
            table[np.isfinite(table["confidence"])]
        ).tolist()
    ]


def _predicted_dihedrals(resonances: Resonances) -> list[dict[str, Any]]:
    residues = residues_of(resonances.molecule)
    return [
        {
            "residue": str(residues[place]),
            **dict(zip(("phi", "psi"), map(round, prediction.angles))),
            **dict(zip(("phi_error", "psi_error"), map(round, prediction.half_ranges))),
            "confidence": round(float(prediction.confidence), 2),
            "sure": bool(prediction.is_sure),
        }
        for place, prediction in predictions_for(resonances.molecule, resonances.values)
    ]


def _odd_protons(assigned: Assigned, candidates: Candidates, resonances: Resonances) -> list[str]:
    """Name the protons whose peaks all lie to one side, or that show none where many should be."""
    sure = assigned.choice.probabilities > _SURE
    count = len(resonances.shift)
    ends = candidates.ends[sure].ravel()
    misses = candidates.misses[sure].ravel()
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
    """Return what became of each peak. `listed` are all of the experiment's spectra."""
    evidence = assigned.evidence
    choice = assigned.choice
    candidates = evidence.candidates
    shifts = shift_table(evidence.resonances, evidence.confidence)[0]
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
    order = _likeliest_last(choice)
    peaks["probability"][candidates.peak[order]] = choice.probabilities[order]
    peaks["shifts"][candidates.peak[order]] = _shift_rows(evidence, order)
    lists = [(s.peaks.title, s.axes.elements(), s.axes.bonds()) for s in candidates.spectra]
    places = (
        next(k for k, one in enumerate(listed) if one is spectrum.peaks)
        for spectrum in candidates.spectra
    )
    return AssignedPeaks(tuple(lists), peaks, shifts, tuple(places))


def _likeliest_last(choice: Selected) -> Indices:
    order = np.argsort(choice.probabilities)
    return order[choice.kept[order]]


def _shift_rows(evidence: Evidence, chosen: Indices) -> Indices:
    """Return for some candidates the row of the table of shifts on each axis, or -1."""
    candidates = evidence.candidates
    heavy = shift_table(evidence.resonances, evidence.confidence)[1]
    rows = np.full((len(chosen), MOST_AXES), -1)
    for number, spectrum in enumerate(candidates.spectra):
        in_list = candidates.spectrum[candidates.peak[chosen]] == number
        for (proton, bonded), ends in zip(spectrum.axes, candidates.ends[chosen[in_list]].T):
            if proton:
                rows[in_list, proton.axis] = ends
            if bonded:
                rows[in_list, bonded[0].axis] = heavy[ends]
    return rows


def assignments_by_peak(assigned: Assigned) -> list[list[tuple[int, ...]]]:
    """Return each peak's assignments as rows of the table of shifts, the likeliest first."""
    candidates = assigned.evidence.candidates
    order = _likeliest_last(assigned.choice)[::-1]
    found: list[dict[tuple[int, ...], None]] = [{} for _ in candidates.intensity]
    for peak, rows in zip(candidates.peak[order], _shift_rows(assigned.evidence, order).tolist()):
        found[peak][tuple(rows)] = None
    return list(map(list, found))


def _fates(candidates: Candidates, choice: Selected) -> Indices:
    """Return for each peak, the first of `FATES` that applies."""

    def total(values: Floats | Flags) -> np.ndarray:
        return np.bincount(candidates.peak, values, len(candidates.intensity))

    cases = [
        total(choice.kept) > 0,
        candidates.artefact,
        total(candidates.match) == 0,
        total(choice.probabilities) < _HOPELESS,
    ]
    fates = np.select(cases, range(len(cases)), len(cases))
    return np.where(candidates.excluded, FATES.index("excluded"), fates)
