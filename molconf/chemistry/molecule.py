"""Which atoms there are, and what they are called. A molecule holds no coordinates."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from molconf.chemistry import naming
from molconf.chemistry.templates import Template, bundled_templates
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


def split_resnum(resnum: str) -> tuple[int, str] | None:
    """The number and the insertion code, if it has that form.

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
    _components: tuple[Template, ...] = ()
    _ids: tuple[str, ...] = ()  # the labels of plain points

    @classmethod
    def _from_rows(
        cls, rows: Iterable[Sequence[str]], components: tuple[Template, ...] = ()
    ) -> "Molecule":
        """From (chain, resnum, resname, name, element); a template's element overrules a row's."""
        chain, resnum, resname, name, element = (np.array(column) for column in zip(*rows))
        molecule = cls(chain, resnum, resname, name, element.astype("U2"), _components=components)
        for residue in molecule._residues:
            known = residue.template.index if residue.template else {}
            for standard, atom in residue.atoms.items():
                if residue.template and standard in known:
                    molecule.element[atom] = residue.template.elements[known[standard]]
                elif residue.template or molecule.element[atom] in ("", "X"):
                    molecule.element[atom] = naming.element_of(standard, residue.resname)
        return molecule

    @classmethod
    def _from_points(cls, ids: Sequence[str]) -> "Molecule":
        """Nameless points as residues of one atom, numbered by their ids if those are numbers."""
        numbers = (
            ids
            if all(k.isascii() and k.isdigit() and len(k) < 9 for k in ids)
            else map(str, range(1, len(ids) + 1))
        )
        return replace(
            cls._from_rows(("A", number, "PNT", "C", "C") for number in numbers), _ids=tuple(ids)
        )

    def __len__(self) -> int:
        return len(self.name)

    @cached_property
    def labels(self) -> list[str]:
        """One label an atom, such as "A 12 GLY CA"."""
        if self._ids:
            return list(self._ids)
        columns = (getattr(self, column).tolist() for column in COLUMNS[:4])
        return [" ".join(parts).strip() for parts in zip(*columns)]

    @cached_property
    def residue_index(self) -> Indices:
        """For each atom, the place of its residue, from 0."""
        changes = [column[1:] != column[:-1] for column in (self.chain, self.resnum, self.resname)]
        return np.r_[0, np.cumsum(np.any(changes, axis=0))]

    @cached_property
    def _residues(self) -> list[Residue]:
        library = bundled_templates() | {template.name: template for template in self._components}
        starts = np.flatnonzero(np.diff(self.residue_index, prepend=-1)).tolist()
        names, residues = self.name.tolist(), []
        for start, end in zip(starts, [*starts[1:], len(self)]):
            own, resname = tuple(names[start:end]), str(self.resname[start])
            standard = naming.standard_residue(resname, library)
            if standard in ("A", "C", "G", "U") and not {"O2'", "O2*"} & set(own) and len(own) > 6:
                standard = "D" + standard  # old files name DNA as RNA is named now
            template = library.get(standard)
            if template is not None:
                own = naming.standard_atoms(own, template)
            atoms = dict(zip(own, range(start, end)))
            residues.append(
                Residue(str(self.chain[start]), str(self.resnum[start]), resname, template, atoms)
            )
        return residues

    @cached_property
    def _standard_names(self) -> Names:
        names = self.name.astype("U16")
        for residue in self._residues:
            names[list(residue.atoms.values())] = list(residue.atoms)
        return names

    @property
    def _links(self) -> Indices:
        return np.zeros((0, 2), np.int64) if self.links is None else self.links

    @cached_property
    def _kinds(self) -> Names:
        return np.array([residue.kind for residue in self._residues])[self.residue_index]

    @cached_property
    def _heavy(self) -> Flags:
        return ~np.isin(self.element, ["H", "D"])

    def _backbone(
        self, peptide: str = "N CA C O", nucleotide: str = "P O5' C5' C4' C3' O3'"
    ) -> Flags:
        names, kinds = self._standard_names, self._kinds
        in_peptide = (kinds == "peptide") & np.isin(names, peptide.split())
        return in_peptide | ((kinds == "nucleotide") & np.isin(names, nucleotide.split()))

    @cached_property
    def _trace(self) -> Flags:
        """One atom a residue: CA or C4'."""
        return self._backbone("CA", "C4'")

    def _take(self, chosen: Flags | Indices) -> "Molecule":
        """Some of the atoms. What was known about links is not carried over."""
        columns = {column: getattr(self, column)[chosen] for column in COLUMNS}
        return replace(self, links=None, cis=(), **columns)

    def __repr__(self) -> str:
        return f"Molecule({len(self)} atoms, {len(self._residues)} residues)"
