"""What became of a start model: where the data overruled it, and where they said nothing."""

from typing import Any

import numpy as np
import scipy

from molconf.chemistry.molecule import residues_of, trace_atoms
from molconf.chemistry.selection import residue_ranges
from molconf.edm.superposition import deviation, ordered_core, superpose
from molconf.experiment.copies import first_twins
from molconf.experiment.restraints import Restraints, contacts_of
from molconf.experiment.start import StartModel
from molconf.numerics.arrays import Floats
from molconf.validation.core import ordered_atoms

_MOVED = 2.5  # Å
_DISTANT_RESIDUES = 3  # apart in the sequence
_WINDOW = 3  # residues over which restraints are averaged
_FEW_RESTRAINTS = 0.5  # for each residue


def start_figures(
    start: StartModel, restraints: Restraints, models: Floats, errors: Floats
) -> dict[str, Any]:
    """Return how far the models moved from their start, and where.

    `errors` holds each residue's expected error in Å. A residue is overruled if it moved by more
    than that can explain. It is only repeated if it stayed, though hardly any restraint ties it to
    distant residues.
    """
    molecule = restraints.molecule
    trace = np.flatnonzero(trace_atoms(molecule) & np.isfinite(start.coordinates[0, :, 0]))
    start_trace = start.coordinates[0, trace]
    places = molecule.residue_index[trace]
    core = ordered_atoms(molecule, models)[trace] | (len(trace) < 8)
    mean_trace = np.mean(
        [superpose(model[trace], start_trace, on=core) for model in models], axis=0
    )
    alike = ordered_core(np.array([start_trace, mean_trace]), _MOVED / 4)
    moved = np.linalg.norm(superpose(mean_trace, start_trace, on=alike) - start_trace, axis=1)
    contacts = first_twins(molecule)[contacts_of(restraints)]
    ties = contacts[np.ptp(contacts, axis=1) >= _DISTANT_RESIDUES].ravel()
    counts = scipy.ndimage.uniform_filter1d(
        np.bincount(ties, None, len(residues_of(molecule))).astype(float), _WINDOW
    )
    tied = counts[first_twins(molecule)[places]] >= _FEW_RESTRAINTS

    def ranges(chosen: np.ndarray) -> list[str]:
        return residue_ranges(molecule, places[chosen]) if chosen.any() else []

    return {
        "source": start.source,
        "identity": start.identity,
        "rmsd": deviation(mean_trace[core], start_trace[core]),
        "overruled": ranges(tied & (moved > np.maximum(_MOVED, 2 * errors[places]))),
        "repeated": ranges(~tied & (moved <= _MOVED)),
    }
