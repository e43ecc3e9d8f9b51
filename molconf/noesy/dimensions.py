"""Where the shifts of a NOE's two ends appear on the axes of a spectrum."""

from typing import NamedTuple

import numpy as np

from molconf.numerics.arrays import Floats, Indices

_MOST_FOLDS = 3


class Dimension(NamedTuple):
    """A nucleus appears on `axis` at `scale` × its shift + `offset`, in ppm.

    It may also appear a multiple of `width` from there, or reflected in one of `mirrors`.
    """

    axis: int
    element: str
    scale: float = 1.0
    offset: float = 0.0
    width: float = 0.0
    mirrors: tuple[float, ...] = ()

    def misses(self, positions: Floats, shifts: Floats) -> Floats:
        """Return how far positions on this axis lie from the nearest image of the shifts."""
        true = self.scale * shifts + self.offset
        miss = positions - true
        if self.width:
            miss = miss - self.width * np.rint(miss / self.width)
        for edge in self.mirrors:
            reflected = 2 * edge - positions - true
            miss = np.where(np.abs(reflected) < np.abs(miss), reflected, miss)
        return miss / self.scale

    def near(self, positions: Floats, shifts: Floats, reach: float) -> tuple[Indices, Indices]:
        """Return every position with every shift that it misses by under `reach`, in order."""
        true = self.scale * shifts + self.offset
        folds = range(-_MOST_FOLDS, _MOST_FOLDS + 1) if self.width else (0,)
        images = np.concatenate(
            [*(true + k * self.width for k in folds), *(2 * edge - true for edge in self.mirrors)]
        )
        order = np.argsort(images)
        low, high = np.searchsorted(
            images[order], [positions - reach * self.scale, positions + reach * self.scale]
        )
        counts = high - low
        within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts - low, counts)
        keys = np.repeat(np.arange(len(positions)), counts) * len(shifts)
        keys += order[within] % len(shifts)
        return np.divmod(np.unique(keys) if self.mirrors else keys, len(shifts))

    def remarks(self) -> list[str]:
        """Return what is unusual about it."""
        least, digits = (0.01, 3) if self.element == "H" else (0.1, 2)
        return [
            *([f"stretched {self.scale:.2f} times"] if self.scale != 1 else []),
            *([f"aliased by {self.width:.2f} ppm"] if self.width else []),
            *(f"mirrored at {edge:.2f} ppm" for edge in self.mirrors),
            *([f"offset {self.offset:+.{digits}f} ppm"] if abs(self.offset) >= least else []),
        ]


class End(NamedTuple):
    """One end of a NOE: its proton, the atom bonded to that, or both.

    `heavy` has two entries where one axis holds both carbon and nitrogen.
    """

    proton: Dimension | None
    heavy: tuple[Dimension, ...] = ()

    @property
    def leading(self) -> Dimension:
        """The dimension that tells resonances apart best."""
        return self.proton or self.heavy[0]


class Axes(NamedTuple):
    """Both ends. The first has a proton, and in an edited spectrum a heavy atom too."""

    first: End
    second: End

    def elements(self) -> tuple[str, ...]:
        """Of each axis, in order."""
        found = {
            dimension.axis: dimension.element
            for end in self
            for dimension in (*end.heavy[::-1], end.leading)
        }
        return tuple(found[axis] for axis in sorted(found))

    def bonds(self) -> tuple[tuple[int, int], ...]:
        """Return the axes of each proton and of the atom that it is bonded to."""
        return tuple(
            (end.proton.axis, end.heavy[0].axis) for end in self if end.proton and end.heavy
        )

    def describe(self) -> str:
        """For the summary."""
        parts = []
        for end in self:
            on = f"the H of axis {end.proton.axis + 1}" if end.proton else "the other H"
            parts += [
                ", ".join([f"axis {one.axis + 1} is {one.element} on {on}", *one.remarks()])
                for one in end.heavy
            ]
        parts += [
            f"axis {end.proton.axis + 1} is {', '.join(end.proton.remarks())}"
            for end in self
            if end.proton and end.proton.remarks()
        ]
        return "; ".join(parts) or "both axes are protons"
