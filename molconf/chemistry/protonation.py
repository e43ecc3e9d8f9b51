"""Add the hydrogens that a model lacks."""

from dataclasses import replace

import numpy as np

from molconf.chemistry.building import build_molecule
from molconf.chemistry.hydrogens import parents_of, with_ideal_hydrogens
from molconf.chemistry.molecule import (
    COLUMNS,
    Molecule,
    components_of,
    has_template,
    heavy_atoms,
    residues_of,
)
from molconf.chemistry.sequence import chains_of
from molconf.numerics.arrays import Floats, Indices


def with_missing_hydrogens(molecule: Molecule, models: Floats) -> tuple[Molecule, Floats, Indices]:
    """Build the hydrogens of the residues that have none on carbon. No given atom moves.

    A residue that has polar hydrogens keeps its protonation, and gains only those on carbon.

    Args:
        molecule: With its links, so that a chain's ends can be told from its bonds.
        models: Of shape (models, atoms, 3), in Å.

    Returns:
        The molecule and the models with the new atoms, and each given atom's number there.
    """
    whole = build_molecule(chains_of(molecule), {}, components_of(molecule))
    counterparts = {residue[:2]: residue for residue in residues_of(whole)}
    on_carbon = ~heavy_atoms(whole) & (whole.element[parents_of(whole)] == "C")
    placed = np.full((len(models), len(whole), 3), np.nan)
    wanted = []  # the place of a residue, and the number of a hydrogen in `whole`
    for place, residue in enumerate(residues_of(molecule)):
        full = counterparts[residue[:2]].atoms
        shared = [name for name in residue.atoms if name in full]
        placed[:, [full[name] for name in shared]] = models[:, [residue.atoms[n] for n in shared]]
        if has_template(residue) and not any(on_carbon[full[name]] for name in shared):
            is_bare = heavy_atoms(molecule)[list(residue.atoms.values())].all()
            wanted += [
                (place, atom)
                for name, atom in full.items()
                if name not in residue.atoms
                and (on_carbon[atom] or (is_bare and not heavy_atoms(whole)[atom]))
            ]
    ideal = np.array([with_ideal_hydrogens(whole, xyz) for xyz in placed])
    places, added = np.array(wanted, np.int64).reshape(-1, 2).T
    known = np.isfinite(ideal[:, added]).all((0, 2))  # not those whose heavy atoms are missing
    places = places[known]
    added = added[known]
    first_atoms = np.searchsorted(molecule.residue_index, places)
    order = np.argsort(np.r_[molecule.residue_index, places], kind="stable")
    columns = {
        name: np.r_[
            getattr(molecule, name),
            getattr(whole, name)[added]
            if name in ("name", "element")
            else getattr(molecule, name)[first_atoms],
        ][order]
        for name in COLUMNS
    }
    numbers = np.argsort(order)[: len(molecule)]
    links = None if molecule.links is None else numbers[molecule.links]
    protonated = replace(
        molecule, links=links, cis=tuple(numbers[list(molecule.cis)].tolist()), **columns
    )
    return protonated, np.concatenate([models, ideal[:, added]], axis=1)[:, order], numbers
