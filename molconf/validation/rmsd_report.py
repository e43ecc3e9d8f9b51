"""Compare two structures model by model and residue by residue."""

from dataclasses import replace
from typing import Any

import numpy as np

from molconf._errors import InputError
from molconf.chemistry.molecule import backbone_atoms, heavy_atoms, residues_of, trace_atoms
from molconf.chemistry.structure import Structure
from molconf.edm.superposition import carry, deviation
from molconf.numerics.arrays import Flags, Floats, Indices
from molconf.validation.comparison import Comparison, compare, paired_atoms
from molconf.validation.similarity import lddt_terms, tm_score


def compare_in_detail(
    judged: Structure,
    reference: Structure,
    measured: Flags,
    fitted: Flags | None,
    mirror: bool,
    reference_model: int | None,
) -> Comparison:
    """Superpose each model on some atoms, and measure on others.

    Args:
        judged, reference: The two structures.
        measured, fitted: Flags for the judged atoms. Without `fitted`, the measured ones are
            fitted.
        mirror: Allow the mirror image.
        reference_model: The one to compare with, from 1. By default each model has its own, if
            both structures have equally many, and otherwise the first.
    """
    molecule = judged.molecule
    count = len(judged.coordinates)
    partners_by_model = _reference_models(count, reference, reference_model)
    whole = compare(molecule, judged.coordinates, reference, mirror, measured)
    paired, partners = paired_atoms(molecule, reference)
    on = (measured if fitted is None else fitted)[paired]
    if fitted is not None and on.sum() < 3:
        raise InputError(f"{reference.source} has under three of the atoms to fit on. Select more.")
    known = reference.coordinates[partners_by_model][:, partners]
    superposed = np.array(
        [
            carry(xyz, xyz[paired[on]], truth[on], mirror=mirror)
            for xyz, truth in zip(judged.coordinates, known)
        ]
    )
    atoms = whole.atoms
    known = known[:, measured[paired]]
    models = superposed[:, atoms]
    backbone, trace, heavy = (
        flags(molecule)[atoms] for flags in (backbone_atoms, trace_atoms, heavy_atoms)
    )
    residues = molecule.residue_index[atoms]
    # What the model lacks counts against its TM-score, unless a part was selected.
    is_whole = measured[trace_atoms(molecule)].all()
    length = trace_atoms(reference.molecule).sum() if is_whole else trace.sum()
    kept, counted = np.array(
        [lddt_terms(xyz[heavy], truth[heavy], residues[heavy]) for xyz, truth in zip(models, known)]
    ).transpose(1, 0, 2)
    by_model: dict[str, list[Any]] = {
        "model": list(range(1, count + 1)),
        "reference_model": (partners_by_model + 1).tolist(),
        "rmsd": list(map(deviation, models, known)),
    }
    if backbone.sum() >= 3:
        on_own_fit = (
            xyz if fitted is not None else carry(xyz, xyz, truth)
            for xyz, truth in zip(models[:, backbone], known[:, backbone])
        )
        by_model["backbone_rmsd"] = list(map(deviation, on_own_fit, known[:, backbone]))
    if counted.any(1).all():
        by_model["lddt"] = (kept.sum(1) / counted.sum(1)).tolist()
    if trace.sum() >= 3:
        by_model["tm_score"] = [tm_score(a[trace], b[trace], length) for a, b in zip(models, known)]
    squares = ((models - known) ** 2).sum(2).mean(0)
    places = np.unique(residues)
    labelled = [residues_of(molecule)[place] for place in places]
    by_residue = {
        **{
            name: [getattr(one, name) for one in labelled]
            for name in ("chain", "resnum", "resname")
        },
        "rmsd": _ratios(residues, squares, np.ones(len(atoms)), places, 0.5),
        "backbone_rmsd": _ratios(residues, squares * backbone, backbone.astype(float), places, 0.5),
        "lddt": _ratios(residues[heavy], kept.sum(0), counted.sum(0), places, 1.0),
    }
    detailed = replace(
        whole,
        rmsd=float(np.mean(by_model["rmsd"])),
        backbone_rmsd=float(np.mean(by_model["backbone_rmsd"])) if backbone.sum() >= 3 else None,
        by_model=by_model,
        by_residue=by_residue,
        superposed=superposed,
    )
    if fitted is None and not partners_by_model[0]:
        return detailed
    placed = carry(known[0], models[0], judged.coordinates[0, atoms], mirror=mirror)
    errors = np.linalg.norm(models[0] - known[0], axis=1)
    return replace(detailed, reference=placed, errors=errors, core_rmsd=None)


def _reference_models(count: int, reference: Structure, number: int | None) -> Indices:
    """Return for each model the index of the reference's model that it is compared with."""
    available = len(reference.coordinates)
    if number is None:
        return np.arange(count) if count == available else np.zeros(count, np.int64)
    if not 1 <= number <= available:
        raise InputError(
            f"{reference.source} has {available} model(s), so there is no model {number}. Count"
            " from 1."
        )
    return np.full(count, number - 1)


def _ratios(
    residues: Indices, above: Floats, below: Floats, places: Indices, power: float
) -> list[float | None]:
    """Return for each place a power of the ratio of two sums over its atoms, or None."""
    sums = (np.bincount(residues, values, places[-1] + 1)[places] for values in (above, below))
    return [float((a / b) ** power) if b else None for a, b in zip(*sums)]
