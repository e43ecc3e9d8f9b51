"""What a kind of restraint declares about itself."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from math import nan
from typing import Any, ClassVar, NamedTuple

import numpy as np

from molconf._codes import Reason
from molconf.chemistry.molecule import Molecule
from molconf.experiment.mention import Mentions
from molconf.numerics.arrays import Floats, Records, records

# Every row has these. `file` is an index into `Restraints.files`.
SOURCE_COLUMNS = [("weight", "f8"), ("file", "i8"), ("line", "i8")]
MEASURED_COLUMNS = [("value", "f8"), ("error", "f8"), *SOURCE_COLUMNS]


class Prediction(NamedTuple):
    """How models are judged against a table that has a measured `value` in each row.

    Attributes:
        values: Takes the rows and models (m, atoms, 3), and returns the values (m, rows).
        label: The heading of its line in the summary.
        misfit: Describes an rms misfit, which fills the braces.
        largest_rms: A misfit above this raises a doubt, with the code `doubt` and this `advice`.
    """

    values: Callable[[Records, Floats], Floats]
    label: str
    misfit: str
    largest_rms: float
    doubt: str
    advice: str


@dataclass(frozen=True, eq=False)
class Kind:
    """One kind of restraint.

    Attributes:
        name: Its table in `Restraints`, and its key in the JSON and in saved runs.
        noun: What messages call one of them.
        columns: The type of its table.
        formats: Those that molconf can write it in, the most usual first.
        beside: Further arrays of `Restraints` with one value for each row, and their types.
        counted_by: A column whose equal values make rows one restraint, if there is one.
        has_images: Whether each row holds for every subunit of a symmetric oligomer by itself.
        prediction: How models are judged, for a kind that has no figures of its own.
    """

    name: str
    noun: str
    columns: np.dtype
    formats: tuple[str, ...]
    beside: Mapping[str, type] = field(default_factory=dict)
    counted_by: str | None = None
    has_images: bool = False
    prediction: Prediction | None = None

    def empty(self) -> Records:
        """Return a table without rows."""
        return records(self.columns, 0)

    def count(self, rows: Records) -> int:
        """Return how many restraints these rows are."""
        return len(np.unique(rows[self.counted_by]) if self.counted_by else rows)


class Unusable(Exception):
    """A measurement's atoms were found, but molconf cannot restrain them."""

    def __init__(self, what: str) -> None:
        self.reason = Reason("unsupported", what)


@dataclass(frozen=True)
class Measurement(ABC):
    """A value with an error on a few single atoms, as a file states it."""

    kind: ClassVar[Kind]
    atoms: tuple[Mentions, ...]
    line: int
    value: float
    error: float = nan
    weight: float = 1.0

    @abstractmethod
    def cells(
        self, molecule: Molecule, atoms: list[int], number_of: Callable[[str], int]
    ) -> dict[str, Any]:
        """Return the values of its kind's own columns and of the arrays beside them, by name.

        Args:
            molecule: The molecule that the restraints are on.
            atoms: The index of each atom that it names.
            number_of: Numbers the names that a file gives to sets of measurements, from 0.

        Raises:
            Unusable: If molconf cannot restrain these atoms.
        """
