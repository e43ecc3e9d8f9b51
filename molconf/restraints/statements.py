"""Restraints as a file states them, before they are matched to atoms."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf, nan
from typing import NamedTuple

from molconf.chemistry.sequence import Chains


class Mention(NamedTuple):
    """Some atoms by name. An empty field matches everything; `name` may hold wildcards."""

    chain: str = ""
    resnum: str = ""
    resname: str = ""
    name: str = ""
    centroid: bool = False
    without: tuple["Mention", ...] = ()


Selection = tuple[Mention, ...]


class Distance(NamedTuple):
    alternatives: list[tuple[Selection, Selection]]
    line: int
    lower: float = 0.0
    upper: float = inf
    target: float = nan
    weight: float = 1.0


class Dihedral(NamedTuple):
    """Four selections, or one residue and the `angle`'s name."""

    atoms: tuple[Selection, ...]
    line: int
    lower: float
    upper: float
    weight: float = 1.0
    angle: str = ""


@dataclass
class Statements:
    """One file's restraints, with its sequence if it has one. `skipped` counts by reason."""

    source: str
    format: str
    distances: list[Distance] = field(default_factory=list)
    dihedrals: list[Dihedral] = field(default_factory=list)
    chains: Chains | None = None
    skipped: Counter[str] = field(default_factory=Counter)
    simulated: bool = False
    notes: list[str] = field(default_factory=list)

    def mentions(self) -> Iterator[Mention]:
        for distance in self.distances:
            for first, second in distance.alternatives:
                yield from first + second
        for dihedral in self.dihedrals:
            for selection in dihedral.atoms:
                yield from selection
