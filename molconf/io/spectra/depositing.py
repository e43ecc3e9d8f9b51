"""Peak labels and list names as the wwPDB's checks demand them."""

from dataclasses import replace

from molconf.chemistry.hydrogens import parents_of
from molconf.experiment.experiment import Experiment
from molconf.experiment.mention import Mention
from molconf.experiment.spectra import Peak, PeakList

_EITHER = Mention(name="x")  # makes the writer name a prochiral half as x or y


def with_numbered_shift_lists(experiment: Experiment) -> Experiment:
    """Rename the shift lists 1, 2 and so on.

    The wwPDB's converter renames any other list, and the spectra then fail to find it.
    """
    lists = (
        shift_list._replace(name=str(k)) for k, shift_list in enumerate(experiment.shift_lists, 1)
    )
    return replace(experiment, shift_lists=tuple(lists)) if experiment.spectra else experiment


def without_impossible_labels(experiment: Experiment) -> tuple[Experiment, int]:
    """Unlabel each peak that names an atom on another element's axis, and count them."""
    element = experiment.molecule.element
    spectra = []
    count = 0
    for listed in experiment.spectra:
        wrong = [
            any(
                atoms and axis.element and element[atoms[0]] != axis.element
                for assignment in peak.assignments
                for axis, atoms in zip(listed.axes, assignment)
            )
            for peak in listed.peaks
        ]
        peaks = (
            peak._replace(labels=(), assignments=()) if is_wrong else peak
            for peak, is_wrong in zip(listed.peaks, wrong)
        )
        spectra.append(listed._replace(peaks=tuple(peaks)))
        count += sum(wrong)
    return replace(experiment, spectra=tuple(spectra)), count


def with_bonded_labels(experiment: Experiment) -> Experiment:
    """Name one bond on each pair of bonded axes. The wwPDB refuses HD% beside CD%."""
    parents = parents_of(experiment.molecule).tolist()
    known = {
        atom
        for shift_list in experiment.shift_lists
        for shift in shift_list.shifts
        for atom in shift.atoms
    }

    def bonded(peak: Peak, proton: int, heavy: int) -> Peak:
        labels = list(map(list, peak.labels))
        assignments = list(map(list, peak.assignments))
        for label, atoms in zip(labels, assignments):
            carriers = sorted({parents[atom] for atom in atoms[proton]})
            if not carriers:
                label[heavy] = None
                atoms[heavy] = ()
            elif len(carriers) > 1 or len(atoms[heavy]) != 1:
                carrier = max(carriers, key=known.__contains__)
                atoms[proton] = tuple(atom for atom in atoms[proton] if parents[atom] == carrier)
                atoms[heavy] = (carrier,)
                label[heavy] = _EITHER
                label[proton] = _EITHER if len(carriers) > 1 else label[proton]
        return peak._replace(
            labels=tuple(map(tuple, labels)), assignments=tuple(map(tuple, assignments))
        )

    def relabelled(listed: PeakList) -> PeakList:
        for first, second, kind, _ in listed.transfers:
            if kind == "onebond" and max(first, second) < len(listed.axes):
                ends = (first, second) if listed.axes[first].element == "H" else (second, first)
                listed = listed._replace(peaks=tuple(bonded(peak, *ends) for peak in listed.peaks))
        return listed

    return replace(experiment, spectra=tuple(map(relabelled, experiment.spectra)))
