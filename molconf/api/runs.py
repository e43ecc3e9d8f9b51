"""What `fold` and `assign` do before and after their calculation."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib.metadata import version
from typing import Any

import numpy as np

from molconf._errors import listing, require_count
from molconf.api.ensemble import Ensemble
from molconf.chemistry.molecule import Molecule, has_template, residues_of
from molconf.chemistry.structure import Structure
from molconf.edm.superposition import rmsd
from molconf.experiment.restraints import Restraints
from molconf.io.inputs import Input, Source
from molconf.io.structures.reading import Choice
from molconf.io.structures.writing import check_model_path
from molconf.io.text.files import FilePath, check_outputs, suffix_of
from molconf.protocols.outcome import Outcome
from molconf.validation import comparison
from molconf.validation.core import superposed_on_core
from molconf.validation.findings import doubts_about


def seeds_from(seed: int) -> list[np.random.SeedSequence]:
    """One stream to simulate with and one to solve with, so that neither knows the other."""
    require_count("seed", seed, 0)
    return np.random.SeedSequence(seed).spawn(2)


def ensemble_of(
    outcome: Outcome, restraints: Restraints, known: Structure | None, options: dict[str, Any]
) -> Ensemble:
    molecule, result = outcome.molecule, outcome.result
    models = (
        outcome.models if len(outcome.models) == 1 else superposed_on_core(molecule, outcome.models)
    )
    compared = None if known is None else comparison.compare(molecule, models, known)
    details = dict(outcome.details)
    if compared is not None and result is not None and result.start is not None:
        solver = result.coordinates if result.unrefined is None else result.unrefined
        start, unrefined = (
            rmsd(xyz[compared.atoms], compared.reference) for xyz in (result.start, solver)
        )
        compared, details["start_rmsd"] = replace(compared, unrefined_rmsd=unrefined), start
    solved = {
        name: getattr(result, name)
        for name in ("unrefined", "loose", "alternatives", "radius")
        if result
    }
    ensemble = Ensemble(
        molecule=molecule,
        coordinates=models,
        source=listing(restraints.files, 3),
        restraints=replace(restraints, molecule=molecule),
        comparison=compared,
        energies=outcome.energies,
        history=outcome.history,
        outliers=outcome.outliers,
        dihedral_outliers=outcome.dihedral_outliers,
        expected_error=outcome.expected_error,
        residue_errors=outcome.residue_errors,
        doubts=outcome.doubts,
        details=details,
        attempts=outcome.attempts,
        options={name: _plain(value) for name, value in options.items()},
        versions={name: version(name) for name in ("molconf", "numpy", "scipy", "numba", "gemmi")},
        notes=restraints.notes
        + (_unknown_residues(molecule) if options.get("chemistry", True) else ())
        + outcome.notes,
        **solved,
    )
    return replace(ensemble, converged=not doubts_about(ensemble))


def _unknown_residues(molecule: Molecule) -> tuple[str, ...]:
    names = sorted(
        {r.resname for r in residues_of(molecule) if not has_template(r) and len(r.atoms) > 1}
    )
    note = (
        f"No template for {listing(names)}: apart from any backbone, placed by restraints alone."
        " --component supplies one, as CIF, CYANA .lib or SMILES."
    )
    return (note,) if names else ()


def _plain(value: Any) -> Any:
    """As a saved run gives it back: JSON holds no NumPy scalars, and its lists become tuples."""
    if isinstance(value, Mapping):
        return {name: _plain(inner) for name, inner in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return tuple(map(_plain, value))
    return value.item() if isinstance(value, np.generic) else value


def reference_for(molecule: Molecule, reference: Source, choice: Choice) -> Structure:
    """It is read before the work, so that a wrong one is refused at once."""
    known = Input(reference).structure(replace(choice, model=None, chains=None, ligands=True))
    comparison.paired_atoms(molecule, known)
    return known


def check_model_output(
    output: FilePath | None, molecule: Molecule, inputs: Sequence[Source]
) -> None:
    if output is not None:
        check_outputs([output], [path for path in inputs if isinstance(path, str | os.PathLike)])
        if suffix_of(output) != ".csv":
            check_model_path(output, molecule)
