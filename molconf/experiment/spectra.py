"""NOESY peaks and chemical shifts: as files state them, and once they are assigned."""

from dataclasses import dataclass
from math import nan
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from molconf.experiment.mention import Mention
from molconf.numerics.arrays import Floats, Records

MOST_AXES = 4
PEAK = np.dtype(
    [
        *((name, "i8") for name in ("list", "id", "line", "restraint")),
        ("position", "f8", MOST_AXES),
        ("size", "f8"),
        ("shifts", "i8", MOST_AXES),
        ("probability", "f8"),
        ("fate", "i8"),
    ]
)
SHIFT = np.dtype([("atom", "i8"), ("name", "S8"), ("value", "f8"), ("confidence", "f8")])
FATES = (
    "assigned",
    "on the diagonal or the water",
    "matches no shifts",
    "matches only protons that lie too far apart",
    "as likely noise",
    "unexplained",  # in runs that kept no reason
    "excluded",
)


Tags = tuple[tuple[str, str], ...]  # NEF tags that molconf only hands on
Atoms = tuple[int, ...]


class Shift(NamedTuple):
    """A chemical shift in ppm. XEASY's peaks name it by its `number`.

    Attributes:
        atoms: Those that it was matched to, if any.
        ambiguity: The BMRB's code, or 0. With 2 or 3, its name may be its prochiral partner's.
        stated: The file's own name for the atom, if molconf has renamed it as x or y.
    """

    atom: Mention
    line: int
    value: float
    uncertainty: float = nan
    number: int = 0
    tags: Tags = ()
    atoms: Atoms = ()
    ambiguity: int = 0
    stated: str = ""


class ShiftList(NamedTuple):
    """The shifts of one sample. A list in a file of its own has no `name`.

    `text` is the whole of an XEASY file, so that it can be written back.
    """

    source: str
    name: str
    shifts: tuple[Shift, ...]
    tags: Tags = ()
    text: str = ""


class Peak(NamedTuple):
    """One peak, with its position in ppm.

    Each label is an assignment: on every axis a `Mention`, an XEASY atom number or None.
    `assignments` are the same as atoms.
    """

    id: int
    line: int
    position: tuple[float, ...]
    volume: float = nan
    height: float = nan
    labels: tuple[tuple[Any, ...], ...] = ()
    tags: Tags = ()
    assignments: tuple[tuple[Atoms, ...], ...] = ()


class Axis(NamedTuple):
    """What a file says of an axis, in ppm and MHz.

    `folding` is "circular", "mirror" or "none". `first` is the edge of the spectral window with the
    highest shift, and `absolute` says whether peaks are listed at their true shifts.
    """

    element: str = ""
    width: float = nan
    first: float = nan
    folding: str = ""
    frequency: float = nan
    absolute: bool | None = None
    tags: Tags = ()


class PeakList(NamedTuple):
    """The peaks of one spectrum.

    Attributes:
        name: Within its file. A list in a file of its own has none.
        transfers: Two axes, counted from 0; NEF's word for the transfer; and its further tags.
        experiment: Its type, in the file's words.
        shift_list: Its own list among `Experiment.shift_lists`, or -1.
        shift_list_name: The name by which the file refers to that list.
        text, label_columns: The file as it came, and the columns of its labels, counted from 0.
    """

    source: str
    name: str
    format: str
    peaks: tuple[Peak, ...]
    axes: tuple[Axis, ...]
    transfers: tuple[tuple[int, int, str, Tags], ...] = ()
    experiment: str = ""
    shift_list: int = -1
    shift_list_name: str = ""
    tags: Tags = ()
    text: str = ""
    label_columns: tuple[int, ...] = ()

    @property
    def title(self) -> str:
        return f"{self.source} ({self.name})" if self.name else self.source

    @property
    def intensities(self) -> Floats:
        """Volumes or heights, whichever more peaks have, so that all are on one scale; else 0."""
        columns = np.nan_to_num([(peak.volume, peak.height) for peak in self.peaks]).reshape(-1, 2)
        volumes, heights = np.count_nonzero(columns, axis=0)
        # NMRView's volume is a sum over a box, which overlap spoils more than it does the height.
        use_heights = heights > volumes or (heights == volumes and self.format == "NMRView")
        return columns[:, int(use_heights)]


@dataclass(frozen=True, eq=False)
class AssignedPeaks:
    """What became of each peak.

    Attributes:
        lists: For each list: its title, the element on each axis, and the pairs of bonded axes.
        spectra: For each list, its place among `Experiment.spectra`.
        peaks: A row a peak. `restraint` is its row of distances, and `shifts` its likeliest row
            of shifts on each axis; -1 stands for none. `probability` is that of this assignment,
            and `fate` indexes `FATES`.
        shifts: A row a resonance: one of its atoms, its name in NEF, and its value. `confidence`
            is NaN unless molconf proposed the shift.
    """

    lists: tuple[tuple[str, tuple[str, ...], tuple[tuple[int, int], ...]], ...]
    peaks: Records
    shifts: Records
    spectra: tuple[int, ...] = ()

    def behind(self, restraint: int) -> list[str]:
        """Return the peaks that gave a distance restraint, by their numbers and lists."""
        source_peaks = self.peaks[self.peaks["restraint"] == restraint][["id", "list"]].tolist()
        return [
            f"peak {peak} of {Path(self.lists[number][0]).name}" for peak, number in source_peaks
        ]
