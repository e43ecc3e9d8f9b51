"""Known parts whose places against each other are to be found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from molconf._errors import InputError
from molconf.chemistry.molecule import COLUMNS, AnnotatedMolecule, Molecule, components_of, links_of
from molconf.numerics.arrays import Flags, Floats, Indices


@dataclass(frozen=True, eq=False)
class Complex:
    """The parts as one molecule. Each part's atoms are adjacent, and in a frame of their own.

    Attributes:
        conformers: For each part, its models as (models, atoms of the part, 3) in Å.
        sources: For each part, the name of its file.
        flexible: For each atom, whether it may move against its part.
        are_copies: All parts are copies of the first.
    """

    molecule: Molecule
    conformers: Sequence[Floats]
    sources: Sequence[str]
    flexible: Flags
    are_copies: bool = False

    @cached_property
    def parts(self) -> Indices:
        """For each atom, the number of its part, from 0."""
        return np.repeat(np.arange(len(self.sources)), [xyz.shape[1] for xyz in self.conformers])

    def coordinates(self, choices: Sequence[int] | Indices) -> Floats:
        """Return all atoms as (atoms, 3), with the chosen conformer of each part, unmoved."""
        return np.concatenate([xyz[k] for xyz, k in zip(self.conformers, choices)])


def joined_molecules(
    molecules: Sequence[Molecule], renamings: Sequence[Mapping[str, str]]
) -> Molecule:
    """Return one molecule that holds them all, with each one's chains renamed."""
    renamed = [
        replace(one, chain=np.array([names[chain] for chain in one.chain.tolist()]))
        for one, names in zip(molecules, renamings)
    ]
    offsets = np.cumsum([0, *map(len, molecules)]).tolist()
    components = {one.name: one for molecule in molecules for one in components_of(molecule)}
    for template in (one for molecule in molecules for one in components_of(molecule)):
        if template.bonds != components[template.name].bonds:
            raise InputError(
                f"Two different molecules are called {template.name}. Write one as PDB under"
                " another name, and define it with --component."
            )
    chain, resnum, resname, name, element = (
        np.concatenate([getattr(one, column) for one in renamed]) for column in COLUMNS
    )
    return AnnotatedMolecule(
        chain,
        resnum,
        resname,
        name,
        element,
        links=np.concatenate([links_of(one) + at for one, at in zip(molecules, offsets)]),
        cis=tuple(atom + at for one, at in zip(molecules, offsets) for atom in one.cis),
        components=tuple(components.values()),
    )
