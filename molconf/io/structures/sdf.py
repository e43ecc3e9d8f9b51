"""Small molecules as MDL molfiles and SDF: V2000 and V3000 are read, and V2000 is written."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import gemmi
import numpy as np

from molconf._errors import InputError, listing
from molconf.chemistry.conformers import small_template, template_from_drawing
from molconf.chemistry.molecule import Molecule, has_template, links_of, residues_of
from molconf.chemistry.templates import Template
from molconf.io.text.files import FilePath, Text
from molconf.io.text.format import Format
from molconf.numerics.arrays import Floats

_COUNTS = re.compile(r"^[ \d]{6}.*V[23]000[ \t]*$", re.M)
_HEADER_LINES = 3
_MOST = 999  # atoms or bonds in V2000
_AROMATIC = 4
_VALENCES = {"N": 3, "O": 2, "S": 2}


class SmallMolecule(NamedTuple):
    """A template, with conformers as (conformers, atoms, 3) in Å.

    `is_generated` says that the input had no conformer, so RDKit made one.
    """

    template: Template
    conformers: Floats
    is_generated: bool = False


class _Record(NamedTuple):
    line: int
    elements: list[str]
    xyz: list[list[float]]
    bonds: list[tuple[int, int, int]]


def read_sdf(text: Text) -> SmallMolecule:
    """Read one molecule. Further records must be conformers of it."""
    first, *others = records = list(_records(text))
    for other in others:
        if (other.elements, sorted(other.bonds)) != (first.elements, sorted(first.bonds)):
            raise text.error(other.line, "this is another molecule. Give one molecule in a file.")
    conformers = np.array([record.xyz for record in records])
    lines = text.content.split("\n")
    is_flat = not conformers[0, :, 2].any() and "3D" not in lines[max(first.line - 3, 0)]
    if is_flat and len(first.elements) > 3:
        drawing = "\n".join([""] * _HEADER_LINES + lines[first.line - 1 :])
        template = template_from_drawing(drawing, text.source)
        return SmallMolecule(template, template.xyz[None], is_generated=True)
    return SmallMolecule(small_template(first.elements, conformers[0], first.bonds), conformers)


def _records(text: Text) -> Iterator[_Record]:
    lines = text.content.split("\n")
    starts = [text.line_at(found.start()) for found in _COUNTS.finditer(text.content)]
    if not starts:
        raise InputError(
            f"{text.source} has no line of counts that ends in V2000. Export it again."
        )
    for start in starts:
        rows = _v3000_rows if "V3000" in lines[start - 1] else _v2000_rows
        record = _Record(start, [], [], [])
        number = start
        try:
            for number, is_atom, cells in rows(lines, start):  # noqa: B007
                _add_row(record, is_atom, cells)
        except (ValueError, IndexError):
            raise text.error(number, "this is no atom or bond. Export the file again.") from None
        if not record.elements:
            raise text.error(start, "this molecule has no atoms. Export the file again.")
        yield record


def _add_row(record: _Record, is_atom: bool, cells: Sequence[str]) -> None:
    if is_atom:
        element = gemmi.Element(cells[0].strip())
        record.xyz.append([float(cells[k]) for k in (1, 2, 3)])
        record.elements.append("H" if element.is_hydrogen else element.name)
        if element.name == "X" or not np.isfinite(record.xyz[-1]).all():
            raise ValueError
        return
    first, second = sorted(int(cell) - 1 for cell in cells[1:3])
    if not 0 <= first < second < len(record.elements):
        raise ValueError
    record.bonds.append((first, second, 2 if int(cells[0]) == _AROMATIC else min(int(cells[0]), 3)))


def _v2000_rows(lines: list[str], start: int) -> Iterator[tuple[int, bool, list[str]]]:
    """Yield each line's number, whether it is an atom, and its element or order with the rest."""
    atoms, bonds = int(lines[start - 1][:3]), int(lines[start - 1][3:6])
    for k in range(atoms + bonds):
        line = lines[start + k] if start + k < len(lines) else ""
        if k < atoms:
            yield start + k + 1, True, [line[31:34], line[:10], line[10:20], line[20:30]]
        else:
            yield start + k + 1, False, [line[6:9], line[:3], line[3:6]]


def _v3000_rows(lines: list[str], start: int) -> Iterator[tuple[int, bool, list[str]]]:
    block = ""
    numbers: dict[str, str] = {}
    continues = False
    for number, line in enumerate(lines[start:], start + 1):
        words = line.split()[2:]
        if line.startswith("M  END"):
            return
        if words[:1] in (["BEGIN"], ["END"]):
            block = words[1] if words[0] == "BEGIN" else ""
        elif block == "ATOM" and not continues:
            numbers[words[0]] = str(len(numbers) + 1)
            yield number, True, words[1:5]
        elif block == "BOND" and not continues:
            yield number, False, [words[1], *(numbers.get(end, "0") for end in words[2:4])]
        continues = line.rstrip().endswith("-")
    raise ValueError


def require_sdf_can_hold(path: FilePath, molecule: Molecule) -> None:
    """Refuse a molecule that is too large, or whose bonds are not known."""
    unknown = {r.resname for r in residues_of(molecule) if not has_template(r) and len(r.atoms) > 1}
    if unknown:
        raise InputError(
            f"{path}: SDF needs the bonds of {listing(sorted(unknown))}. Define them with"
            " --component, or write .pdb."
        )
    if max(len(molecule), len(_bonds_of(molecule))) > _MOST:
        raise InputError(f"{path}: SDF holds up to {_MOST} atoms and bonds. Write .pdb or .cif.")


def _bonds_of(molecule: Molecule) -> list[tuple[int, int, int]]:
    bonds = [(a, b, 1) for a, b in links_of(molecule).tolist()]
    for residue in residues_of(molecule):
        names = residue.template.atoms if residue.template else ()
        for a, b, order in residue.template.bonds if residue.template else ():
            if names[a] in residue.atoms and names[b] in residue.atoms:
                bonds.append((residue.atoms[names[a]], residue.atoms[names[b]], order))
        if residue.kind == "peptide":  # a free amino end has hydrogens that no template lists
            ends = (
                residue.atoms[h] for h in ("H1", "H2", "H3") if h in residue.atoms.keys() - {*names}
            )
            bonds += [(residue.atoms["N"], atom, 1) for atom in ends]
    return bonds


def sdf_text(molecule: Molecule, models: Floats) -> str:
    """Return a record for each model. Charges follow from the bonds, if there are hydrogens."""
    bonds = _bonds_of(molecule)
    elements = molecule.element.tolist()
    valences = np.zeros(len(molecule), int)
    for a, b, order in bonds:
        valences[[a, b]] += order
    charges = [
        f"M  CHG  1{k + 1:4d}{charge:4d}"
        for k, element in enumerate(elements)
        if (charge := valences[k] - _VALENCES.get(element, valences[k])) in (-1, 1)
        and (charge > 0 or "H" in elements)
    ]
    lines = []
    for number, xyz in enumerate(models.tolist(), 1):
        lines += [f"Model {number}", f"  molconf{'3D':>13}", ""]
        lines.append(f"{len(xyz):3d}{len(bonds):3d}  0  0  0  0  0  0  0  0999 V2000")
        lines += [
            f"{x:10.4f}{y:10.4f}{z:10.4f} {e:<3} 0{'  0' * 11}"
            for (x, y, z), e in zip(xyz, elements)
        ]
        lines += [f"{a + 1:3d}{b + 1:3d}{order:3d}  0" for a, b, order in bonds]
        lines += [*charges, "M  END", "$$$$"]
    return "\n".join([*lines, ""])


SDF = Format(
    "SDF",
    "structure",
    lambda text: bool(_COUNTS.search(text.content[:2_000])),
    read_sdf,
    (".sdf", ".mol"),
)
