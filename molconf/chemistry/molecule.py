"""Which atoms there are, and what they are called. A molecule holds no coordinates."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from molconf._memory import remembered
from molconf.chemistry import naming
from molconf.chemistry.templates import BACKBONE_ONLY, METALS, Template, bundled_templates
from molconf.numerics.arrays import Flags, Indices

Names = NDArray[np.str_]
COLUMNS = ("chain", "resnum", "resname", "name", "element")


class Residue(NamedTuple):
    """`atoms` maps standard atom names to atom numbers."""

    chain: str
    resnum: str
    resname: str
    template: Template | None
    atoms: dict[str, int]

    @property
    def kind(self) -> str:
        """ "peptide", "nucleotide" or "other"; without a template, by its backbone's names."""
        if self.template is not None:
            return self.template.kind
        if "N" in self.atoms and "C" in self.atoms:
            return "peptide"
        return "nucleotide" if "O3'" in self.atoms and "C4'" in self.atoms else "other"

    def __str__(self) -> str:
        return f"{self.chain} {self.resnum} ({self.resname})".strip()


def has_template(residue: Residue) -> bool:
    """Return whether all of a residue's chemistry is known, and not only its backbone."""
    return residue.template is not None and residue.template.letter != BACKBONE_ONLY


def split_resnum(resnum: str) -> tuple[int, str] | None:
    """Return the number and the insertion code, if it has that form.

    >>> split_resnum("-3"), split_resnum("52A"), split_resnum("x")
    ((-3, ''), (52, 'A'), None)
    """
    parts = re.fullmatch(r"([-+]?[0-9]{1,9})([A-Za-z]?)", resnum)
    return (int(parts[1]), parts[2]) if parts else None


@dataclass(frozen=True, eq=False, repr=False)
class Molecule:
    """Atoms as parallel columns; the atoms of a residue are adjacent.

    Attributes:
        resnum: The residue number as text, with any insertion code.
        links: The bonds between residues, as pairs of atom numbers, if they are known.
        cis: The nitrogen atoms of cis peptide bonds.
    """

    chain: Names
    resnum: Names
    resname: Names
    name: Names
    element: Names
    links: Indices | None = None
    cis: tuple[int, ...] = ()

    def __len__(self) -> int:
        return len(self.name)

    @cached_property
    def labels(self) -> list[str]:
        """One label an atom, such as "A 12 GLY CA"."""
        if ids_of(self):
            return list(ids_of(self))
        columns = (getattr(self, column).tolist() for column in COLUMNS[:4])
        return [" ".join(parts).strip() for parts in zip(*columns)]

    @cached_property
    def residue_index(self) -> Indices:
        """For each atom, the place of its residue, from 0."""
        changes = [column[1:] != column[:-1] for column in (self.chain, self.resnum, self.resname)]
        return np.r_[0, np.cumsum(np.any(changes, axis=0))]

    def __repr__(self) -> str:
        return f"Molecule({len(self)} atoms, {len(residues_of(self))} residues)"


@dataclass(frozen=True, eq=False, repr=False)
class AnnotatedMolecule(Molecule):
    """A molecule with the user's templates, or with the labels of plain points."""

    components: tuple[Template, ...] = ()
    ids: tuple[str, ...] = ()


def components_of(molecule: Molecule) -> tuple[Template, ...]:
    """Return the templates that came with it, beside the bundled ones."""
    return getattr(molecule, "components", ())


def ids_of(molecule: Molecule) -> tuple[str, ...]:
    """Return the labels of bare points; empty for atoms that have names."""
    return getattr(molecule, "ids", ())


def molecule_from_rows(
    rows: Iterable[Sequence[str]], components: tuple[Template, ...] = ()
) -> AnnotatedMolecule:
    """Return the molecule that has an atom for each (chain, resnum, resname, name, element).

    A template's element overrules a row's.
    """
    chain, resnum, resname, name, element = (np.array(column) for column in zip(*rows))
    molecule = AnnotatedMolecule(
        chain, resnum, resname, name, element.astype("U2"), components=components
    )
    for residue in residues_of(molecule):
        known = residue.template.index if residue.template else {}
        for standard, atom in residue.atoms.items():
            if residue.template and standard in known:
                molecule.element[atom] = residue.template.elements[known[standard]]
            elif residue.template or molecule.element[atom] in ("", "X"):
                molecule.element[atom] = naming.element_of(standard, residue.resname)
    return molecule


def molecule_from_points(ids: Sequence[str]) -> Molecule:
    """Return a molecule with a residue of one atom for each point.

    The residues are numbered by the points' ids, if those are numbers.
    """
    numbers = (
        ids
        if all(k.isascii() and k.isdigit() and len(k) < 9 for k in ids)
        else map(str, range(1, len(ids) + 1))
    )
    return replace(
        molecule_from_rows(("A", number, "PNT", "C", "C") for number in numbers), ids=tuple(ids)
    )


@remembered
def residues_of(molecule: Molecule) -> list[Residue]:
    """Return the residues in order. A residue's index in this list is called its place."""
    library = bundled_templates() | {
        template.name: template for template in components_of(molecule)
    }
    starts = np.flatnonzero(np.diff(molecule.residue_index, prepend=-1)).tolist()
    names = molecule.name.tolist()
    residues = []
    for start, end in zip(starts, [*starts[1:], len(molecule)]):
        residue_names = tuple(names[start:end])
        resname = str(molecule.resname[start])
        standard = naming.standard_residue(resname, library)
        if (
            standard in ("A", "C", "G", "U")
            and not {"O2'", "O2*"} & set(residue_names)
            and len(residue_names) > 6
        ):
            standard = "D" + standard  # old files name DNA as RNA is named now
        template = library.get(standard)
        if template is not None:
            residue_names = naming.standard_atoms(residue_names, template)
        atoms = dict(zip(residue_names, range(start, end)))
        residues.append(
            Residue(
                str(molecule.chain[start]), str(molecule.resnum[start]), resname, template, atoms
            )
        )
    return residues


@remembered
def standard_names(molecule: Molecule) -> Names:
    """Return each atom's name as its template spells it."""
    names = molecule.name.astype("U16")
    for residue in residues_of(molecule):
        names[list(residue.atoms.values())] = list(residue.atoms)
    return names


def links_of(molecule: Molecule) -> Indices:
    """Return the known bonds between residues, as pairs of atoms of shape (links, 2)."""
    return np.zeros((0, 2), np.int64) if molecule.links is None else molecule.links


@remembered
def polymer_kinds(molecule: Molecule) -> Names:
    """Return for each atom, "peptide", "nucleotide" or "other"."""
    return np.array([residue.kind for residue in residues_of(molecule)])[molecule.residue_index]


def is_small_molecule(molecule: Molecule) -> bool:
    """Return whether named atoms are one residue, or hold no polymer."""
    is_one = len(residues_of(molecule)) == 1
    return not ids_of(molecule) and (is_one or bool((polymer_kinds(molecule) == "other").all()))


@remembered
def heavy_atoms(molecule: Molecule) -> Flags:
    """Return for each atom whether it is neither hydrogen nor deuterium."""
    return ~np.isin(molecule.element, ["H", "D"])


def backbone_atoms(
    molecule: Molecule, peptide: str = "N CA C O", nucleotide: str = "P O5' C5' C4' C3' O3'"
) -> Flags:
    """Return for each atom whether it has one of these names in a peptide or a nucleotide."""
    names = standard_names(molecule)
    kinds = polymer_kinds(molecule)
    in_peptide = (kinds == "peptide") & np.isin(names, peptide.split())
    return in_peptide | ((kinds == "nucleotide") & np.isin(names, nucleotide.split()))


@remembered
def trace_atoms(molecule: Molecule) -> Flags:
    """Return for each atom whether it is the CA of a peptide or the C4' of a nucleotide."""
    return backbone_atoms(molecule, "CA", "C4'")


def take_atoms(molecule: Molecule, chosen: Flags | Indices) -> Molecule:
    """Return a molecule of the `chosen` atoms, which are flags or indices.
    Its links are unknown.
    """
    columns = {column: getattr(molecule, column)[chosen] for column in COLUMNS}
    return replace(molecule, links=None, cis=(), **columns)


def part_of(molecule: Molecule, chosen: Flags) -> Molecule:
    """Return a molecule of the `chosen` atoms, with the links and cis peptides among them."""
    part = take_atoms(molecule, chosen)
    if molecule.links is None:
        return part
    numbers = np.cumsum(chosen) - 1
    cis = tuple(int(numbers[atom]) for atom in molecule.cis if chosen[atom])
    return replace(part, links=numbers[molecule.links[chosen[molecule.links].all(1)]], cis=cis)


@remembered
def metal_atoms(molecule: Molecule) -> Flags:
    """Return for each atom whether its element is a metal."""
    return np.isin(molecule.element, [metal.capitalize() for metal in METALS])
