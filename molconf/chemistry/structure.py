"""A molecule with known coordinates: an input to simulate from, a reference, a model to check."""

from dataclasses import dataclass, replace

import numpy as np

from molconf._errors import InputError, require_choice
from molconf.chemistry.molecule import (
    Molecule,
    backbone_atoms,
    heavy_atoms,
    take_atoms,
    trace_atoms,
)
from molconf.numerics.arrays import Flags, Floats

ATOM_CHOICES = ("all", "heavy", "backbone", "ca")


@dataclass(frozen=True, eq=False)
class Structure:
    """`coordinates` has shape (models, atoms, 3)."""

    molecule: Molecule
    coordinates: Floats
    source: str
    notes: tuple[str, ...] = ()

    def take(self, chosen: Flags, note: str | None = None) -> "Structure":
        if chosen.all():
            return self
        notes = self.notes + ((note,) if note else ())
        molecule = take_atoms(self.molecule, chosen)
        return replace(
            self, molecule=molecule, coordinates=self.coordinates[:, chosen], notes=notes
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
