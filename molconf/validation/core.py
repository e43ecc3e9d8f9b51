"""The ordered core of an ensemble, and its precision."""

import numpy as np

from molconf.chemistry.molecule import Molecule, backbone_atoms, heavy_atoms, trace_atoms
from molconf.edm.superposition import deviation, ordered_core, rmsd, superpose
from molconf.numerics.arrays import Flags, Floats

ORDERED = 1.5  # Å of spread


def ordered_atoms(molecule: Molecule, models: Floats) -> Flags:
    """The atoms of the residues that keep their place from model to model."""
    if trace_atoms(molecule).sum() < 3:
        return ordered_core(models, ORDERED)
    core = ordered_core(models[:, trace_atoms(molecule)], ORDERED)
    return np.isin(molecule.residue_index, molecule.residue_index[trace_atoms(molecule)][core])


def superposed_on_core(molecule: Molecule, models: Floats) -> Floats:
    """Each model on the first, by the backbone of the ordered residues."""
    core = ordered_atoms(molecule, models)
    core = core & backbone_atoms(molecule) if (core & backbone_atoms(molecule)).sum() > 3 else core
    return np.array([superpose(model, models[0], on=core) for model in models])


def precision(models: Floats, chosen: Flags) -> float:
    """The mean RMSD of the models from their mean, over these atoms."""
    fitted = np.array([superpose(model, models[0, chosen]) for model in models[:, chosen]])
    return float(np.mean([deviation(model, fitted.mean(0)) for model in fitted]))


def distance_between(molecule: Molecule, models: Floats, others: Floats) -> float:
    """The RMSD of two ensembles' means in Å, over the trace of the first one's ordered core."""
    core = ordered_atoms(molecule, models) & trace_atoms(molecule)
    core = core if core.sum() > 3 else heavy_atoms(molecule)
    means = (
        np.mean([superpose(model[core], models[0, core]) for model in own], axis=0)
        for own in (models, others)
    )
    return rmsd(*means)
