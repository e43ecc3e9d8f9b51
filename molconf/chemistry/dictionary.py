"""The bundled copy of the wwPDB Chemical Component Dictionary.

It is a folder of xz files, each named after the first of its components. A file holds one line of
JSON with everything but coordinates, and then the coordinates as steps along bonds, which pack
well. `scripts/make_dictionary.py` writes it.
"""

import json
import lzma
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

import molconf_datasets
from molconf.chemistry.templates import Template
from molconf.numerics.arrays import Indices

_STEP = 0.01  # Å; the coordinates' precision, which moves a bond's length by 0.004 Å rms


def dictionary_template(name: str) -> Template | None:
    """Return the dictionary's definition of a component, or None if it has none."""
    paths = sorted(molconf_datasets.COMPONENTS.glob("_*.xz"), key=lambda path: path.stem)
    if not (place := bisect_right(paths, f"_{name}", key=lambda path: path.stem)):
        return None
    entries, steps = _opened(paths[place - 1])
    start = 0
    for entry in entries:
        end = start + len(entry[3].split("\t"))
        if entry[0] == name:
            return _template(entry, steps[start:end])
        start = end
    return None


def packed(templates: Sequence[Template]) -> tuple[str, bytes]:
    """Return the name and the content of a file for these templates, which are sorted by name."""
    entries = []
    steps = []
    for template in templates:
        # Each bond's atoms are stored as differences, which repeat from ligand to ligand.
        bonds = np.array(template.bonds, np.int64).reshape(-1, 3)
        bonds[:, 1] -= bonds[:, 0]
        bonds[:, 0] = np.diff(bonds[:, 0], prepend=0)
        elements = [
            "" if element == atom[0] else element
            for atom, element in zip(template.atoms, template.elements)
        ]
        names = ("\t".join(words) for words in (template.atoms, elements))
        header = [template.name, template.kind, template.letter, *names]
        entries.append([*header, bonds.ravel().tolist(), template.stereocentres])
        grid = np.round((template.xyz - template.xyz[0]) / _STEP).astype(np.int64)
        steps.append(grid - grid[list(_parents(len(grid), template.bonds))])
    # The offset leaves the high byte of most steps at zero, and each byte gets its own plane.
    planes = (np.concatenate(steps) + 128).astype("<i2").reshape(-1, 1).view(np.uint8).T
    content = json.dumps(entries, separators=(",", ":")).encode() + b"\n" + planes.tobytes()
    # The underscore keeps a name such as AUX or PRN usable on Windows.
    return f"_{templates[0].name}.xz", lzma.compress(content, preset=6 | lzma.PRESET_EXTREME)


@lru_cache(maxsize=4)
def _opened(path: Path) -> tuple[list[list[Any]], Indices]:
    content = lzma.decompress(path.read_bytes())
    header, planes = content.split(b"\n", 1)
    steps = np.frombuffer(planes, np.uint8).reshape(2, -1).T.copy().view("<i2")
    return json.loads(header), steps.reshape(-1, 3).astype(np.int64) - 128


def _template(entry: Sequence[Any], steps: Indices) -> Template:
    name, kind, letter, atom_names, elements, differences, stereocentres = entry
    atoms = tuple(atom_names.split("\t"))
    table = np.array(differences, np.int64).reshape(-1, 3)
    table[:, 0] = np.cumsum(table[:, 0])
    table[:, 1] += table[:, 0]
    bonds = tuple((first, second, order) for first, second, order in table.tolist())
    grid = steps.copy()
    for atom, parent in enumerate(_parents(len(atoms), bonds)):
        grid[atom] += grid[parent]
    return Template(
        name=name,
        kind=kind,
        letter=letter,
        atoms=atoms,
        elements=tuple(element or atom[0] for atom, element in zip(atoms, elements.split("\t"))),
        xyz=np.asarray(grid * _STEP, float).round(2),
        bonds=bonds,
        stereocentres=tuple(stereocentres),
    )


def _parents(count: int, bonds: Sequence[Sequence[int]]) -> Iterator[int]:
    """Yield for each atom an earlier one that is bonded to it, or else the one before it."""
    earlier = {max(a, b): min(a, b) for a, b, _ in bonds}
    return (earlier.get(atom, max(atom - 1, 0)) for atom in range(count))
