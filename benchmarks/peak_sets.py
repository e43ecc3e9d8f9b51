"""The sets of NOESY peaks that entries.toml lists."""

import gzip
import io
from pathlib import Path
from typing import Any, NamedTuple

import pynmrstar

from common import data, listed
from molconf.experiment.experiment import Experiment
from molconf.io.gathering import Reading
from molconf.io.inputs import Input, choice_of
from molconf.io.spectra.project import project_from


class PeakSet(NamedTuple):
    name: str
    kind: str
    files: list[Path]
    options: dict[str, Any]
    reference: Path

    def sources(self) -> list[Any]:
        """The files, with a NEF project stripped of the restraints that lie beside its peaks."""
        return [without_restraints(path) if ".nef" in path.name else path for path in self.files]

    def experiment(self) -> Experiment:
        reading = Reading(choice_of(), **self.options)
        return project_from([Input(source) for source in self.sources()], reading, False)


def without_restraints(project: Path) -> io.StringIO:
    entry = pynmrstar.Entry.from_string(gzip.decompress(project.read_bytes()).decode())
    for frame in list(entry):
        if "restraint" in frame.tag_prefix:
            entry.remove_saveframe(frame)
    return io.StringIO(entry.format(show_comments=False))


def _matching(patterns: str) -> list[Path]:
    return [path for pattern in patterns.split() for path in sorted(data("nmr").glob(pattern))]


def peak_sets() -> dict[str, PeakSet]:
    """Those that the data folder holds."""
    sets = {}
    for name, row in listed("entries")["peaks"].items():
        options = {"copies": row["copies"]} if "copies" in row else {}
        if "sequence" in row:
            options["sequence"] = data("nmr", row["sequence"])
        if files := _matching(row["files"]):
            sets[name] = PeakSet(name, row["kind"], files, options, *_matching(row["reference"]))
    return sets
