"""A molecule with known coordinates: an input to simulate from, a reference, a model to check."""

from dataclasses import dataclass, replace

import numpy as np

from molconf._codes import Note
from molconf._errors import InputError, require_choice
from molconf.chemistry.links import with_links_from_shape
from molconf.chemistry.molecule import (
    Molecule,
    backbone_atoms,
    heavy_atoms,
    residues_of,
    take_atoms,
    trace_atoms,
)
from molconf.chemistry.sequence import AtomPlace, Chains, Place, chains_of
from molconf.numerics.arrays import Flags, Floats

ATOM_CHOICES = ("all", "heavy", "backbone", "ca")


@dataclass(frozen=True, eq=False)
class Structure:
    """`coordinates` has shape (models, atoms, 3). `links` and `cis` are those its file declares."""

    molecule: Molecule
    coordinates: Floats
    source: str
    notes: tuple[Note, ...] = ()
    links: tuple[tuple[AtomPlace, AtomPlace], ...] = ()
    cis: tuple[Place, ...] = ()
    b_factors: Floats | None = None

    def take(self, chosen: Flags, note: Note | None = None) -> "Structure":
        if chosen.all():
            return self
        notes = self.notes + ((note,) if note else ())
        molecule = take_atoms(self.molecule, chosen)
        coordinates = self.coordinates[:, chosen]
        b_factors = None if self.b_factors is None else self.b_factors[chosen]
        return replace(
            self, molecule=molecule, coordinates=coordinates, notes=notes, b_factors=b_factors
        )

    def narrowed(self, atoms: str) -> "Structure":
        """Only the heavy atoms, the backbone, or CA (C4' in nucleic acids)."""
        require_choice("atoms", atoms.lower(), ATOM_CHOICES)
        molecule = self.molecule
        chosen = {
            "all": lambda: np.ones(len(molecule), bool),
            "heavy": lambda: heavy_atoms(molecule),
            "backbone": lambda: backbone_atoms(molecule),
            "ca": lambda: trace_atoms(molecule),
        }[atoms.lower()]()
        if not chosen.any():
            raise InputError(f"{self.source}: --atoms {atoms} selects no atoms. Use --atoms all.")
        return self.take(chosen)


def declared_chains(structure: Structure) -> Chains:
    """Its sequence and declared links. No coordinate plays a part."""
    chains = chains_of(structure.molecule)
    monomers = tuple(
        replace(m, cis=True)
        if (m.chain, m.resnum) in structure.cis and m.resname in ("PRO", "DPR", "HYP")
        else m
        for m in chains.monomers
    )
    return replace(chains, monomers=monomers, links=(*chains.links, *structure.links))


def with_all_links(structure: Structure) -> Molecule:
    """The molecule with its declared links and those that its first model shows."""
    molecule = structure.molecule
    number = {
        (r.chain, r.resnum, name): atom
        for r in residues_of(molecule)
        for name, atom in r.atoms.items()
    }
    links = {
        tuple(sorted(number[end] for end in link))
        for link in structure.links
        if {*link} <= number.keys()
    }
    ordered = [
        link[::-1] if molecule.name[link[0]] in ("N", "P") else link for link in sorted(links)
    ]
    return with_links_from_shape(
        replace(molecule, links=np.array(ordered, np.int64).reshape(-1, 2)),
        structure.coordinates[0],
    )
