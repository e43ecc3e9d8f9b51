"""A molecule with known coordinates: an input to simulate from, a reference, a model to check."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from molconf._codes import Note, Reason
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
_IMINO_ACIDS = ("PRO", "DPR", "HYP")


@dataclass(frozen=True, eq=False)
class Structure:
    """A molecule with coordinates, and what its file declares.

    Attributes:
        coordinates: Of shape (models, atoms, 3), in Å.
        links, cis: The declared bonds, and the residues that follow a cis peptide bond.
        b_factors, occupancies: Of the first model's atoms.
        ends: The residues after which the file ends a chain.
        titles: The accessions of each chain's protein.
        has_plddt: Whether the header says that the B column holds pLDDT; None if it is silent.
        skipped: How many of the file's atoms were left out, by reason.
        sequences: The residue names of each chain in the sample, as SEQRES or its entity has them.
        ligands: The residues that belong to no polymer, waters included.
        cell, space_group: Of a crystal: a, b and c in Å, and the three angles in degrees.
    """

    molecule: Molecule
    coordinates: Floats
    source: str
    notes: tuple[Note, ...] = ()
    links: tuple[tuple[AtomPlace, AtomPlace], ...] = ()
    cis: tuple[Place, ...] = ()
    b_factors: Floats | None = None
    ends: tuple[Place, ...] = ()
    titles: Mapping[str, str] = field(default_factory=dict)
    has_plddt: bool | None = None
    skipped: Counter[Reason] = field(default_factory=Counter)
    occupancies: Floats | None = None
    sequences: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    ligands: frozenset[Place] = frozenset()
    cell: tuple[float, ...] = ()
    space_group: str = ""

    def take(self, chosen: Flags, note: Note | None = None) -> "Structure":
        """Return a copy with only the `chosen` atoms, and with a `note` on the others."""
        if chosen.all():
            return self
        notes = self.notes + ((note,) if note else ())
        molecule = take_atoms(self.molecule, chosen)
        coordinates = self.coordinates[:, chosen]
        b_factors = None if self.b_factors is None else self.b_factors[chosen]
        others = int((~chosen).sum()) * len(coordinates)
        return replace(
            self,
            molecule=molecule,
            coordinates=coordinates,
            notes=notes,
            b_factors=b_factors,
            occupancies=None if self.occupancies is None else self.occupancies[chosen],
            skipped=self.skipped + Counter({Reason("not_chosen", "other atoms"): others}),
        )

    def narrowed(self, atoms: str) -> "Structure":
        """Return only the heavy atoms, the backbone, or CA (C4' in nucleic acids)."""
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
    """Return a structure's sequence and declared links. No coordinate plays a part."""
    chains = chains_of(structure.molecule)
    monomers = list(chains.monomers)
    for place, monomer in enumerate(monomers):
        if (monomer.chain, monomer.resnum) in structure.cis and monomer.resname in _IMINO_ACIDS:
            monomer = replace(monomer, cis=True)
        if place and (monomers[place - 1].chain, monomers[place - 1].resnum) in structure.ends:
            monomer = replace(monomer, joined=False)
        monomers[place] = monomer
    return replace(
        chains,
        monomers=tuple(monomers),
        links=(*chains.links, *structure.links),
        notes=tuple(note for note in structure.notes if note.code != "atoms_left_out"),
        titles=structure.titles,
        skipped=structure.skipped,
    )


def with_all_links(structure: Structure) -> Molecule:
    """Return the molecule with its declared links and those that its first model shows."""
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
