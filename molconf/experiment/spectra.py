"""NOESY peaks and chemical shifts: as files state them, and once they are assigned."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from molconf.numerics.arrays import Records

MOST_AXES = 4
PEAK = np.dtype(
    [
        *((name, "i8") for name in ("list", "id", "line", "restraint")),
        ("position", "f8", MOST_AXES),
        ("size", "f8"),
        ("shifts", "i8", MOST_AXES),
    ]
)
SHIFT = np.dtype([("atom", "i8"), ("name", "S8"), ("value", "f8")])


class Peak(NamedTuple):
    """`size` is a volume or a height, or NaN. Each label names an atom on every axis, or None."""

    id: int
    line: int
    position: tuple[float, ...]
    size: float
    labels: tuple[tuple[Any, ...], ...] = ()


class PeakList(NamedTuple):
    """Where the file says so: the element on each axis, and whether it is another experiment."""

    source: str
    name: str
    peaks: list[Peak]
    elements: tuple[str, ...] = ()
    other_experiment: str = ""

    @property
    def title(self) -> str:
        return f"{self.source} ({self.name})" if self.name else self.source


@dataclass(frozen=True, eq=False)
class AssignedPeaks:
    """What became of each peak.

    Attributes:
        lists: For each list: its title, the element on each axis, and the pairs of bonded axes.
        peaks: A row a peak. `restraint` is its row of distances, and `shifts` its likeliest row
            of shifts on each axis; -1 stands for none.
        shifts: A row a resonance: one of its atoms, its name in NEF, and its value.
    """

    lists: tuple[tuple[str, tuple[str, ...], tuple[tuple[int, int], ...]], ...]
    peaks: Records
    shifts: Records
