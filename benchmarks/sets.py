"""The NMR data sets, by their places in the data folder."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import molconf
from common import data, listed


class Set(NamedTuple):
    name: str
    files: list[Path]
    deposited: Path
    options: dict[str, Any]

    @property
    def entry(self) -> str:
        return Path(self.name).name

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


def archive_sets(kind: str) -> list[Set]:
    """The archive's small proteins ("peptide") or nucleic acids ("nucleotide")."""
    entries = listed("entries")["archive"][kind].split()
    return [named(f"archive/{name}", "*.mr* *.str*", "*.[pc][di][bf]*") for name in entries]
