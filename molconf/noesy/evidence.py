"""The spectra with their resonances and candidates: all that the assignment works from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from molconf._codes import Note
from molconf._errors import listing, plural
from molconf.chemistry.hydrogens import parents_of
from molconf.chemistry.prochiral import partners_of
from molconf.experiment.experiment import Experiment
from molconf.experiment.spectra import Shift
from molconf.noesy.candidates import Candidates, candidates_of
from molconf.noesy.missing import crossed_methyls, propose_shifts
from molconf.noesy.project import resonances_of_list
from molconf.noesy.resonances import Resonances, resonances_of
from molconf.noesy.spectra import Spectrum
from molconf.numerics.arrays import Floats, Indices

_ACCEPTED = 0.75  # the least confidence of a proposed shift
_MOST_ROUNDS = 4  # each shift that is found helps to find its neighbours


@dataclass(frozen=True, eq=False)
class Evidence:
    """`confidence` is that of each atom's shift if molconf proposed it, and else NaN."""

    experiment: Experiment
    resonances: Resonances
    candidates: Candidates
    confidence: Floats


def evidence_of(
    experiment: Experiment,
    spectra: Sequence[Spectrum],
    resonances: Resonances,
) -> Evidence:
    """Pair each methyl with the carbon on which its strip lies, and list the candidates."""
    if len(carbons := crossed_methyls(spectra, resonances)):
        values = resonances.values.copy()
        values[carbons] = values[partners_of(experiment.molecule)[carbons]]
        resonances, spectra = _with_values(experiment, spectra, resonances, values)
        labels = listing(experiment.molecule.labels[atom] for atom in np.sort(carbons))
        note = Note(
            "methyls_crossed",
            f"The strips show these carbons on the other methyl of their pair: {labels}.",
        )
        experiment = replace(_with_crossed(experiment, carbons), notes=(*experiment.notes, note))
    candidates = candidates_of(spectra)
    if capped := int(candidates.is_capped.sum()):
        text = (
            f"So many pairs of protons suit {plural(capped, 'peak')} that only the nearest matches"
            " were weighed. Narrower --tolerances, or 4-D lists, leave fewer."
        )
        experiment = replace(experiment, notes=(*experiment.notes, Note("candidates_capped", text)))
    unproposed = np.full(len(experiment.molecule), np.nan)
    return Evidence(experiment, resonances, candidates, unproposed)


def _with_crossed(experiment: Experiment, carbons: Indices) -> Experiment:
    """Move the shifts of these carbons to their partners, so that CGx is bonded to HGx%."""
    partners = partners_of(experiment.molecule)

    def moved(shift: Shift) -> Shift:
        if len(shift.atoms) != 1 or shift.atoms[0] not in carbons:
            return shift
        atom = shift.atom._replace(name=shift.atom.name.translate(str.maketrans("xyXY", "yxyx")))
        stated = shift.stated or shift.atom.name
        return shift._replace(atom=atom, atoms=(int(partners[shift.atoms[0]]),), stated=stated)

    lists = (
        shift_list._replace(shifts=tuple(map(moved, shift_list.shifts)))
        for shift_list in experiment.shift_lists
    )
    return replace(experiment, shift_lists=tuple(lists))


def with_proposed_shifts(evidence: Evidence, models: Floats) -> Evidence:
    """Add the missing shifts that the strips and the models (models, atoms, 3) make likely.

    If there are none, the same object is returned.
    """
    resonances = evidence.resonances
    spectra = evidence.candidates.spectra
    parents = parents_of(resonances.molecule)
    confidence = evidence.confidence.copy()
    for _ in range(_MOST_ROUNDS):
        proposed = [
            p for p in propose_shifts(spectra, resonances, models) if p.confidence > _ACCEPTED
        ]
        if not proposed:
            break
        values = resonances.values.copy()
        for atoms, shift, heavy_shift, chance in proposed:
            unknown = parents[atoms][np.isnan(values[parents[atoms]])]
            values[atoms] = shift
            values[unknown] = heavy_shift
            confidence[atoms] = confidence[unknown] = chance
        resonances, spectra = _with_values(evidence.experiment, spectra, resonances, values)
    if resonances is evidence.resonances:
        return evidence
    candidates = candidates_of(spectra)
    return replace(evidence, resonances=resonances, candidates=candidates, confidence=confidence)


def _with_values(
    experiment: Experiment, spectra: Sequence[Spectrum], old: Resonances, values: Floats
) -> tuple[Resonances, list[Spectrum]]:
    new = resonances_of(old.molecule, values, len(old.members), "", old.deuterated)
    new = replace(new, stereospecific=old.stereospecific)
    return new, [
        s._replace(resonances=resonances_of_list(experiment, s.peaks, new)) for s in spectra
    ]
