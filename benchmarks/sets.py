"""The NMR data sets, by their places in the data folder."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import molconf
from common import data
from molconf.chemistry.molecule import residues_of

ENTRIES = 60


class Set(NamedTuple):
    name: str
    files: list[Path]
    deposited: Path
    options: dict[str, Any]

    def fold(self, **more: Any) -> molconf.Ensemble:
        return molconf.fold(self.files, reference=self.deposited, **self.options, **more)


def named(folder: str, files: str, deposited: str) -> Set:
    """Files that hold no sequence take the names and numbering of the deposited models."""
    place = data("nmr", folder)
    paths = [path for pattern in files.split() for path in sorted(place.glob(pattern))]
    lacking = not any(re.search(r"\.(nef|str|seq|fasta|rr)", path.name) for path in paths)
    reference = next(place.glob(deposited))
    return Set(folder, paths, reference, {"sequence": reference} if lacking else {})


def nef_set(name: str) -> Set:
    return named(f"nef/{name}", "*.nef.gz", "*.[pc][di][bf].gz")


def nef_sets() -> list[Set]:
    return [nef_set(path.name) for path in sorted(data("nmr", "nef").iterdir())]


def archive_sets() -> list[Set]:
    folders = sorted(path.name for path in data("nmr", "archive").iterdir())
    return [named(f"archive/{name}", "*.mr* *.str*", "*.[pc][di][bf]*") for name in folders]


def suitable_entries(kind: str) -> Iterator[Set]:
    """The archive's small proteins ("peptide") or nucleic acids ("nucleotide") with enough data."""
    (fewest, most), count = {"peptide": (30, 100), "nucleotide": (12, 50)}[kind], 0
    for one in archive_sets():
        try:
            restraints = molconf.read_restraints(one.files, **one.options)
        except molconf.InputError:
            continue
        kinds = [residue.kind for residue in residues_of(restraints.molecule)]
        size = kinds.count(kind)
        if (
            fewest <= size <= most
            and size > len(kinds) / 2
            and len(restraints.distances) >= 4 * size
        ):
            yield one
            if (count := count + 1) == ENTRIES:
                return
