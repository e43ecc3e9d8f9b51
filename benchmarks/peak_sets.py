"""The sets of NOESY peaks that the data folder's table lists."""

import csv
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from common import data
from molconf.experiment.experiment import Experiment
from molconf.io.gathering import Reading
from molconf.io.inputs import Input, choice_of
from molconf.io.spectra.project import project_from

# No constant was fitted to these.
SET_ASIDE = ("2ln3", "1xpv", "2l1p", "2krk", "2ln3_thin", "1brv", "2loj_false", "2kw6", "2kw5")


class PeakSet(NamedTuple):
    name: str
    kind: str
    spoilt: str
    files: list[Path]
    options: dict[str, Any]
    reference: Path

    def experiment(self) -> Experiment:
        """Without the restraints that a NEF project holds beside its peaks."""
        reading = Reading(choice_of(), **self.options)
        found = project_from([Input(path) for path in self.files], reading, False)
        return replace(found, dihedrals=found.dihedrals[:0]) if self.spoilt else found


def peak_sets() -> dict[str, PeakSet]:
    root, sets = data("nmr"), {}
    for row in csv.DictReader((root / "peak_sets.tsv").read_text().splitlines(), delimiter="\t"):
        patterns, *flags = row["arguments"].split(" --")
        options = {
            name: int(value) if name == "copies" else root / value
            for name, value in map(str.split, flags)
        }
        files = [path for pattern in patterns.split() for path in sorted(root.glob(pattern))]
        own = row["name"], row["kind"], row["spoil"], files, options, root / row["reference"]
        sets[row["name"]] = PeakSet(*own)
    return sets
