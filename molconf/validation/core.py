"""The ordered core of an ensemble, and its precision."""

import numpy as np

from molconf.chemistry.molecule import Molecule, backbone_atoms, heavy_atoms, trace_atoms
from molconf.edm.superposition import deviation, ordered_core, rmsd, superpose
from molconf.experiment.restraints import Restraints, contacts_of
from molconf.numerics.arrays import Flags, Floats, Indices

ORDERED = 1.5  # Å of spread
OPEN_ERROR = 1.7  # Å of expected error, beyond which the data leave a fold open
_SEVERAL = 3


def ordered_atoms(molecule: Molecule, models: Floats) -> Flags:
    """Return for each atom whether its residue keeps its place among `models` (models, atoms,
    3).
    """
    if trace_atoms(molecule).sum() < 3:
        return ordered_core(models, ORDERED)
    core = ordered_core(models[:, trace_atoms(molecule)], ORDERED)
    return np.isin(molecule.residue_index, molecule.residue_index[trace_atoms(molecule)][core])


def superposed_on_core(molecule: Molecule, models: Floats) -> Floats:
    """Return the models superposed on the first, by the backbone of the ordered residues."""
    core = ordered_atoms(molecule, models)
    core = core & backbone_atoms(molecule) if (core & backbone_atoms(molecule)).sum() > 3 else core
    return np.array([superpose(model, models[0], on=core) for model in models])


def distances_from_mean(models: Floats, chosen: Flags) -> Floats:
    """Return the RMSD of each model from the mean of the models, over these atoms."""
    fitted = np.array([superpose(model, models[0, chosen]) for model in models[:, chosen]])
    return np.array([deviation(model, fitted.mean(0)) for model in fitted])


def precision(models: Floats, chosen: Flags) -> float:
    """The mean RMSD of the models from their mean, over these atoms."""
    return float(distances_from_mean(models, chosen).mean())


def restrained_trace(restraints: Restraints) -> Indices:
    """Return the trace atoms of the residues that several long-range restraints hold; else all of
    them.
    """
    molecule = restraints.molecule
    contacts = contacts_of(restraints)
    trace = np.flatnonzero(
        trace_atoms(molecule) if trace_atoms(molecule).any() else heavy_atoms(molecule)
    )
    counts = np.bincount(contacts[np.ptp(contacts, axis=1) > 4].ravel(), minlength=len(molecule))
    held = trace[counts[molecule.residue_index[trace]] >= _SEVERAL]
    return held if len(held) > len(trace) / 4 else trace


def distance_between(
    molecule: Molecule, models: Floats, others: Floats, atoms: Indices | None = None
) -> float:
    """The RMSD of two ensembles' means in Å, over `atoms` or the first one's ordered trace."""
    if atoms is None:
        core = ordered_atoms(molecule, models) & trace_atoms(molecule)
        atoms = np.flatnonzero(core if core.sum() > 3 else heavy_atoms(molecule))
    means = (
        np.mean([superpose(model[atoms], models[0, atoms]) for model in ensemble], axis=0)
        for ensemble in (models, others)
    )
    return rmsd(*means)
